import tempfile
from pathlib import Path

from benchmarks.measure import COMMAND, process, show

THOUSAND_BATTERIES = [
    *("--from", "2022-01-01", "--to", "2022-12-31"),
    *("--vary", "energy_mwh=0.5:5.4:0.1", "--vary", "cycles_per_day=0.6:2.5:0.1"),
]


def sweep(test_data: Path) -> None:
    """`revenue-index sweep` over 2022 and the default markets"""
    with tempfile.TemporaryDirectory() as folder:
        command = [*COMMAND, "sweep", "--data", test_data / "market_data", "--out", folder, *THOUSAND_BATTERIES]
        small = process(*command)
        large = process(*command, "--vary", "efficiency=0.9:0.99:0.01")
    for count, (seconds, peak_mb) in ((1000, small), (10_000, large)):
        show(
            f"{count:,} batteries",
            f"{seconds:5.1f} s   {seconds / small[0]:4.1f} x   {peak_mb:4.0f} MB   {peak_mb / small[1]:4.2f} x",
        )
