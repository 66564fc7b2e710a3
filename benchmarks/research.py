"""Large sweeps, and the backtest on a user's own inputs."""

import sys
import tempfile
from pathlib import Path

import revenue_index as ri
from benchmarks.measure import COMMAND, Usage, best_usage, measure_process, show

THOUSAND_BATTERIES = [
    "--from=2022-01-01",
    "--to=2022-12-31",
    "--vary=energy_mwh=0.5:5.4:0.1",
    "--vary=cycles_per_day=0.6:2.5:0.1",
]

_ROUNDS = 3
_FUNCTION_SCRIPT = """import sys, revenue_index as ri
ri.backtest(ri.load_prices(sys.argv[1]), bids=lambda starts, known: [(10, 10)] * len(starts), batteries="2h2c")
"""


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


def own_backtest(test_data: Path) -> None:
    """Time `backtest` for 2h2c on all German days, from files and with a trivial function, beside `run`."""
    data = test_data / "market_data"
    prices = ri.load_prices(data, markets="mix")

    with tempfile.TemporaryDirectory() as folder:
        forecast = Path(folder) / "forecast.csv"
        bids = Path(folder) / "bids.csv"
        prices.table("da").to_csv(forecast, index=False)
        prices.table("afrr").to_csv(bids, index=False)

        options = ["--data", data, "--battery", "2h2c", "--out", Path(folder) / "out"]
        commands = {
            "run": [*COMMAND, "run", *options],
            "backtest, from two files": [*COMMAND, "backtest", *options, f"--forecast=da={forecast}", "--bids", bids],
            "ri.backtest, with a trivial function": [sys.executable, "-c", _FUNCTION_SCRIPT, data],
        }
        usages: dict[str, list[Usage]] = {label: [] for label in commands}
        for _ in range(_ROUNDS):
            for label, command in commands.items():
                usages[label].append(measure_process(*command))

    best = {label: best_usage(usages[label]) for label in commands}
    for label, usage in best.items():
        show(label, f"{usage.seconds:5.2f} s   {usage.seconds / best['run'].seconds:4.2f} x   {usage.peak_mb:4.0f} MB")
