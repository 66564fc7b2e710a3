"""Whole commands, each in a process of its own."""

import sys
import tempfile
from pathlib import Path

import pandas as pd

import revenue_index as ri
from benchmarks.measure import COMMAND, Usage, best_usage, measure_process, show
from revenue_index.catalogue import DEFAULT_MARKETS, INPUTS
from tests.helpers import ROOT, write
from tests.stand_in import fcr_rows, workbook

_ROUNDS = 7
_FEW_ROUNDS = 3
_WORKBOOKS = 1000
_BLOCKS_PER_DAY = 6

# The yardstick for a run. It is given the files that the run reads.
_PARSING_SCRIPT = """import sys, numba, pandas
for path in sys.argv[1:]:
    pandas.to_datetime(pandas.read_csv(path)["start"], utc=True, format="ISO8601")
"""


def whole_run(test_data: Path) -> None:
    """Time `run` on all German prices, beside a script that imports pandas and numba and parses them."""
    _run_beside_script(test_data / "market_data", "{market}/*.csv")


def zones(test_data: Path) -> None:
    """Time `run` on all zones, beside a script that imports pandas and numba and parses their prices."""
    _run_beside_script(test_data / "market_data", "**/{market}/*.csv", "--zone", "all")


def contracts(test_data: Path) -> None:
    """Time `contracts` on all German prices, beside `run` with its report for the same battery."""
    choice = ["--data", test_data / "market_data", "--config", ROOT / "examples/asset/site.toml"]
    with tempfile.TemporaryDirectory() as folder:
        commands = {
            "run": [*COMMAND, "run", *choice, "--out", Path(folder) / "index"],
            "report": [*COMMAND, "report", Path(folder) / "index"],
            "contracts": [*COMMAND, "contracts", *choice, "--out", Path(folder) / "contracts"],
        }
        seconds = {}
        for name, command in commands.items():
            seconds[name] = best_usage([measure_process(*command) for _ in range(_FEW_ROUNDS)]).seconds

    with_report = seconds["run"] + seconds["report"]
    show("run and report", f"{with_report:5.2f} s")
    show("contracts", f"{seconds['contracts']:5.2f} s   {seconds['contracts'] / with_report:4.2f} x")


def _run_beside_script(data: Path, pattern: str, *options: str) -> None:
    files: list[Path] = []
    for market in (*DEFAULT_MARKETS, *INPUTS):
        files += data.glob(pattern.format(market=market))

    script_label = f"the script, on {len(files)} files"
    run_label = "run, with a warm cache"
    with tempfile.TemporaryDirectory() as folder:
        commands = {
            script_label: [sys.executable, "-c", _PARSING_SCRIPT, *files],
            run_label: [*COMMAND, "run", "--data", data, "--out", Path(folder) / "out", *options],
            "--help": [*COMMAND, "--help"],
        }
        cold_run = measure_process(*commands[run_label], NUMBA_CACHE_DIR=folder)
        usages: dict[str, list[Usage]] = {label: [] for label in commands}
        for _ in range(_ROUNDS):
            for label, command in commands.items():
                usages[label].append(measure_process(*command, NUMBA_CACHE_DIR=folder))

    best = {label: best_usage(usages[label]) for label in commands}
    for label, usage in best.items():
        ratio = usage.seconds / best[script_label].seconds
        show(label, f"{usage.seconds:5.2f} s   {ratio:4.2f} x   {usage.peak_mb:4.0f} MB")
    show("compiling, on the first run", f"{cold_run.seconds - best[run_label].seconds:5.2f} s")


def reading(test_data: Path) -> None:
    """Time `data` on 1,000 daily FCR workbooks, without the cache and with it."""
    table = ri.load_prices(test_data / "market_data", markets="fcr").table("fcr")
    prices = table.set_index("start")["price_eur_per_mw"].head(_WORKBOOKS * _BLOCKS_PER_DAY)

    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "data"
        for day, blocks in prices.groupby(pd.DatetimeIndex(prices.index).date):
            write(data / "fcr" / f"{day}.xlsx", workbook(fcr_rows(blocks)))
        command = [*COMMAND, "data", "--data", data]
        first_s = measure_process(*command, REVENUE_INDEX_CACHE=folder).seconds
        again_s = measure_process(*command, REVENUE_INDEX_CACHE=folder).seconds

    show("the first time", f"{first_s:5.2f} s")
    show("again", f"{again_s:5.2f} s   {again_s / first_s:4.2f} x")
