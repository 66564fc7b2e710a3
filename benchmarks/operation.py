import tempfile
from pathlib import Path

from benchmarks.measure import COMMAND, process, show


def publish(test_data: Path) -> None:
    """`revenue-index publish --no-fetch` on all real prices"""
    with tempfile.TemporaryDirectory() as folder:
        command = [*COMMAND, "publish", "--no-fetch", "--data", test_data / "market_data", "--out", folder, "--to"]
        first_s = None
        nights = {
            "the first publication": "2026-08-21",
            "a night with a new day": "2026-08-22",
            "a night with nothing new": "2026-08-22",
        }
        for label, last_day in nights.items():
            seconds, peak_mb = process(*command, last_day, ok=(0, 3))  # some markets end earlier, and so are late
            first_s = first_s or seconds
            show(label, f"{seconds:5.1f} s   {seconds / first_s:4.2f} x   {peak_mb:4.0f} MB")
