"""Threads for work that releases the interpreter lock: the kernel and the solver."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from revenue_index.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Called with the units of work done and their total.
Progress = Callable[[int, int], None]


def thread_count(threads: int | None) -> int:
    """Return the given number, or one thread for each core that this process may use."""
    if threads is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if threads < 1:
        raise InputError(f"threads is {threads}, but must be at least 1.")
    return threads


def threads_each(threads: int | None, tasks: Sequence[object]) -> int:
    """Return the threads that are left for each task. Tasks side by side keep cores busier than one task's days do."""
    return max(1, thread_count(threads) // len(tasks))


def map_threads(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], threads: int | None, progress: Progress | None = None
) -> Iterator[Outcome]:
    """Yield the outcomes in the order of the tasks, whichever thread finishes first."""
    count = min(thread_count(threads), len(tasks))
    pool = ThreadPoolExecutor(count) if count > 1 else None
    try:
        for done, outcome in enumerate(pool.map(work, tasks) if pool else map(work, tasks), start=1):
            if progress:
                progress(done, len(tasks))
            yield outcome
    finally:
        if pool:
            pool.shutdown(cancel_futures=True)


def map_spans(work: Callable[[slice], object], count: int, fewest: int, threads: int | None) -> None:
    """Share `count` items out in even spans, one for each thread, but of no fewer than `fewest`."""
    parts = max(1, min(thread_count(threads), count // fewest))
    spans = [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]
    list(map_threads(work, spans, parts))
