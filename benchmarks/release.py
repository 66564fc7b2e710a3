"""Today's code beside the last release, taken from the git history and run in turns."""

import io
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.measure import COMMAND, NIGHT_EXIT_CODES, Usage, best_usage, measure_process, show
from benchmarks.research import THOUSAND_BATTERIES

RELEASE = "d54ed13"
CHECKOUT = Path(__file__).parent.parent
ROUNDS = 5


class TimedCommand(NamedTuple):
    """The arguments of a command to time, and of one that fills its output folder beforehand."""

    arguments: list[object]
    preparation: list[object] | None = None


def release(test_data: Path) -> None:
    """Measure the last release and today's code: seconds then and now, their ratio, and peak MB then and now."""
    with tempfile.TemporaryDirectory() as folder:
        released_code = Path(folder)
        _unpack_release(released_code)
        for label, command in _commands(test_data / "market_data").items():
            then, now = _measure_in_turns(command, [released_code, CHECKOUT])
            times = f"{then.seconds:5.2f} s   {now.seconds:5.2f} s   {now.seconds / then.seconds:4.2f} x"
            show(label, f"{times}   {then.peak_mb:4.0f} MB   {now.peak_mb:4.0f} MB")


def _commands(data: Path) -> dict[str, TimedCommand]:
    def night_with_a_new_day(*options: str) -> TimedCommand:
        publish = ["publish", "--no-fetch", "--data", data, *options]
        return TimedCommand([*publish, "--to=2026-08-02"], preparation=[*publish, "--to=2026-08-01"])

    return {
        "--help": TimedCommand(["run", "--help"]),
        "run, one day": TimedCommand(["run", "--data", data, "--from=2025-06-01", "--to=2025-06-01"]),
        "run": TimedCommand(["run", "--data", data]),
        "a night with a new day": night_with_a_new_day(),
        "a new day in all zones": night_with_a_new_day("--zone=all"),
        "sweep, 1,000 batteries": TimedCommand(["sweep", "--data", data, *THOUSAND_BATTERIES]),
    }


def _unpack_release(folder: Path) -> None:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


def _measure_in_turns(command: TimedCommand, checkouts: list[Path]) -> list[Usage]:
    """Run the command with the code of each checkout in turn, always on a fresh copy of its prepared folder."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        prepared = {checkout: scratch / f"prepared-{number}" for number, checkout in enumerate(checkouts)}
        for checkout in checkouts:
            prepared[checkout].mkdir()
            if command.preparation:
                _run(checkout, command.preparation, prepared[checkout])

        # An unmeasured round fills the caches, since compiling the kernels would set the peak of memory.
        for checkout in checkouts:
            _run_on_copy(checkout, command.arguments, prepared[checkout])

        usages: dict[Path, list[Usage]] = {checkout: [] for checkout in checkouts}
        for _ in range(ROUNDS):
            for checkout in checkouts:
                usages[checkout].append(_run_on_copy(checkout, command.arguments, prepared[checkout]))
    return [best_usage(usages[checkout]) for checkout in checkouts]


def _run_on_copy(checkout: Path, arguments: list[object], prepared: Path) -> Usage:
    out = prepared.with_name("out")
    shutil.copytree(prepared, out, symlinks=True)
    usage = _run(checkout, arguments, out)
    shutil.rmtree(out)
    return usage


def _run(checkout: Path, arguments: list[object], out: Path) -> Usage:
    return measure_process(*COMMAND, *arguments, "--out", out, exit_codes=NIGHT_EXIT_CODES, cwd=checkout)
