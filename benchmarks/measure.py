"""Timing functions and whole processes."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

COMMAND = [sys.executable, "-m", "revenue_index"]
# Some markets' prices end earlier than others, so a night exits with code 3 to say that they are late.
NIGHT_EXIT_CODES = (0, 3)

_ROUNDS = 6
_BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024

# A child's peak memory starts at its parent's size, so this small script is the parent of each measured process.
# The system knows only the largest single process's peak, so the sum of all is sampled. Shared libraries count in each.
_LAUNCHER = """
import contextlib, resource, subprocess, sys, threading, time
import psutil

sums = [0]

def sample():
    while True:
        with contextlib.suppress(psutil.Error):
            sums.append(sum(child.memory_info().rss for child in psutil.Process().children(recursive=True)))
        time.sleep(0.1)

threading.Thread(target=sample, daemon=True).start()
start = time.perf_counter()
exit_code = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL).returncode
seconds = time.perf_counter() - start
print(exit_code, seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, max(sums))
"""


class Usage(NamedTuple):
    """The time and the memory that a process took, with all its children."""

    seconds: float
    peak_mb: float


class Timed(NamedTuple):
    """A function to time, how often to call it in each round, and how many days one call values."""

    work: Callable[[], object]
    repeats: int
    days: int = 1


def best_s(work: Callable[[], object], repeats: int = 5) -> float:
    """Call a function several times, and return its shortest time."""
    times_s = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - start)
    return min(times_s)


def best_of_each_s(cases: dict[str, Timed]) -> dict[str, float]:
    """Find each case's shortest time, divided by its days. They take turns, so that a slow spell hits all alike."""
    times_s: dict[str, list[float]] = {label: [] for label in cases}
    for _ in range(_ROUNDS):
        for label, case in cases.items():
            times_s[label].append(best_s(case.work, case.repeats) / case.days)
    return {label: min(times_s[label]) for label in cases}


def measure_process(
    *command: object, exit_codes: tuple[int, ...] = (0,), cwd: Path | None = None, **variables: str
) -> Usage:
    """Run a command with these further environment variables. An exit code that is not listed is an error."""
    # An installed package has its bytecode, so let Python write it here too.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables
    launcher = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
    finished = subprocess.run(launcher, capture_output=True, text=True, cwd=cwd, env=environment, check=True)

    exit_code, seconds, largest_peak, summed_bytes = finished.stdout.split()
    if int(exit_code) not in exit_codes:
        raise RuntimeError(finished.stderr)
    peak_bytes = max(int(largest_peak) * _BYTES_PER_RSS_UNIT, int(summed_bytes))
    return Usage(float(seconds), peak_mb=peak_bytes / 1e6)


def best_usage(usages: Sequence[Usage]) -> Usage:
    """Take the shortest time of several runs, and the highest peak of memory."""
    return Usage(min(usage.seconds for usage in usages), max(usage.peak_mb for usage in usages))


def show(label: str, text: str) -> None:
    """Print one line of results."""
    print(f"  {label:<52}{text}", flush=True)


def show_beside_lp(seconds_per_day: dict[str, float], lp_s: float) -> None:
    """Print each case's microseconds a day, and its speed as a multiple of the linear program's."""
    for label, day_s in seconds_per_day.items():
        show(label, f"{day_s * 1e6:10,.1f}   {lp_s / day_s:7.2f} x the LP's speed")
