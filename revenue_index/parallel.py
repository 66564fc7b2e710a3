"""Threads for work that releases the interpreter lock: the kernel and the solver."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

from revenue_index.errors import InputError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Called with the units of work done and their total.
Progress = Callable[[int, int], None]


def thread_count(threads: int | None) -> int:
    """Return the given number, or one thread for each core that this process may use."""
    if threads is None:
        return _usable_cores()
    if threads < 1:
        raise InputError(f"threads is {threads}, but must be at least 1.")
    return threads


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):  # only Linux has it
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def threads_each(threads: int | None, tasks: Sequence[object]) -> int:
    """Divide the threads among tasks that run side by side, and return how many each task may use itself."""
    return max(1, thread_count(threads) // len(tasks))


def map_threads(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], threads: int | None, progress: Progress | None = None
) -> Iterator[Outcome]:
    """Do the work for each task, and yield the outcomes in the order of the tasks."""
    count = min(thread_count(threads), len(tasks))
    if count <= 1:
        yield from _with_progress(map(work, tasks), len(tasks), progress)
        return

    pool = ThreadPoolExecutor(count)
    try:
        yield from _with_progress(pool.map(work, tasks), len(tasks), progress)
    finally:
        pool.shutdown(cancel_futures=True)  # after an error, the tasks that have not started are dropped


def _with_progress(outcomes: Iterator[Outcome], total: int, progress: Progress | None) -> Iterator[Outcome]:
    for done, outcome in enumerate(outcomes, start=1):
        if progress:
            progress(done, total)
        yield outcome


def map_spans(work: Callable[[slice], object], count: int, fewest: int, threads: int | None) -> None:
    """Split `count` items into one span for each thread, and do the work for each. A span has at least `fewest`."""
    span_count = max(1, min(thread_count(threads), count // fewest))
    edges = [count * number // span_count for number in range(span_count + 1)]
    spans = [slice(start, stop) for start, stop in pairwise(edges)]
    list(map_threads(work, spans, span_count))
