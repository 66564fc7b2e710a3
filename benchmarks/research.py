"""Large sweeps."""

import tempfile
from pathlib import Path

from benchmarks.measure import COMMAND, measure_process, show

THOUSAND_BATTERIES = [
    "--from=2022-01-01",
    "--to=2022-12-31",
    "--vary=energy_mwh=0.5:5.4:0.1",
    "--vary=cycles_per_day=0.6:2.5:0.1",
]


def sweep(test_data: Path) -> None:
    """Time `sweep` over 2022 in the default markets."""
    with tempfile.TemporaryDirectory() as folder:
        command = [*COMMAND, "sweep", "--data", test_data / "market_data", "--out", folder, *THOUSAND_BATTERIES]
        small = measure_process(*command)
        large = measure_process(*command, "--vary", "efficiency=0.9:0.99:0.01")

    for label, usage in {"1,000 batteries": small, "10,000 batteries": large}.items():
        time = f"{usage.seconds:5.1f} s   {usage.seconds / small.seconds:4.1f} x"
        memory = f"{usage.peak_mb:4.0f} MB   {usage.peak_mb / small.peak_mb:4.2f} x"
        show(label, f"{time}   {memory}")
