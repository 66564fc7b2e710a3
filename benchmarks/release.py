"""Today's code beside the last release, taken from the git history and run in turns."""

import io
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

from benchmarks.measure import COMMAND, process, show
from benchmarks.research import THOUSAND_BATTERIES

RELEASE = "573cad8"
CHECKOUT = Path(__file__).parent.parent
ROUNDS = 5


def release(test_data: Path) -> None:
    """seconds for the last release, seconds now, and their ratio. Each has its own default markets"""
    data = ["--data", test_data / "market_data"]
    night = ["publish", "--no-fetch", *data, "--to"]
    same = [f"--market={name}" for name in ("da", "ida1", "id1", "fcr", "afrr", "cross", "mix")]
    # Each case has the command that prepares its folder, if any, and the one that is timed.
    cases = {
        "--help": (None, ["run", "--help"]),
        "run, one day": (None, ["run", *data, "--from", "2025-06-01", "--to", "2025-06-01"]),
        "run": (None, ["run", *data]),
        "a night with a new day": ([*night, "2026-08-01"], [*night, "2026-08-02"]),
        "the same, in the release's markets": ([*night, "2026-08-01", *same], [*night, "2026-08-02", *same]),
        "a new day in all zones": ([*night, "2026-08-01", "--zone=all"], [*night, "2026-08-02", "--zone=all"]),
        "sweep, 1,000 batteries": (None, ["sweep", *data, *THOUSAND_BATTERIES]),
    }
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=CHECKOUT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "code", filter="data")
        codes = {"then": folder / "code", "now": CHECKOUT}
        for label, (prepare, timed) in cases.items():
            for name, code in codes.items():
                (folder / name).mkdir()
                if prepare:
                    _seconds(code, prepare, folder / name)
            times: dict[str, list[float]] = {name: [] for name in codes}
            for _ in range(ROUNDS):
                for name, code in codes.items():
                    shutil.copytree(folder / name, folder / "out", symlinks=True)
                    times[name].append(_seconds(code, timed, folder / "out"))
                    shutil.rmtree(folder / "out")
            then_s, now_s = map(min, times.values())
            show(label, f"{then_s:5.2f} s   {now_s:5.2f} s   {now_s / then_s:4.2f} x")
            for name in codes:
                shutil.rmtree(folder / name)


def _seconds(code: Path, arguments: list[object], out: Path) -> float:
    # Some markets end earlier, so a night says with code 3 that they are late.
    return process(*COMMAND, *arguments, "--out", out, ok=(0, 3), cwd=code)[0]
