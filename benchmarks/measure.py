"""Timing functions and whole processes."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

COMMAND = [sys.executable, "-m", "revenue_index"]


def best_s(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def best_of_each_s(works: list[Callable[[], object]], repeats: list[int], rounds: int = 6) -> list[float]:
    """In turns, so that a slow spell of the machine falls on all alike."""
    times = [[best_s(work, count) for work, count in zip(works, repeats, strict=True)] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def process(
    *command: object, ok: tuple[int, ...] = (0,), cwd: Path | None = None, **variables: str
) -> tuple[float, float]:
    """Seconds and peak MB. A fresh helper starts the process, since a child's peak begins at its parent's size."""
    helper = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "code = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode;"
        "print(code, time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    done = subprocess.run(
        [sys.executable, "-c", helper, *map(str, command)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables,  # an installed package has its bytecode too
        check=True,
    )
    code, seconds, peak = done.stdout.split()
    if int(code) not in ok:
        raise RuntimeError(done.stderr)
    return float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024) / 1e6


def show(label: str, text: str) -> None:
    print(f"  {label:<52}{text}", flush=True)
