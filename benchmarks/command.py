import sys
import tempfile
from pathlib import Path

import pandas as pd

import revenue_index as ri
from benchmarks.measure import COMMAND, process, show
from revenue_index.catalogue import DEFAULT_MARKETS, INPUTS
from tests.helpers import write
from tests.stand_in import fcr_rows, workbook

# It is given the files that the run reads.
PARSE = """import sys, numba, pandas
for path in sys.argv[1:]:
    pandas.to_datetime(pandas.read_csv(path)["start"], utc=True, format="ISO8601")
"""


def _beside_the_script(data: Path, pattern: str, *options: str) -> None:
    files = [path for market in (*DEFAULT_MARKETS, *INPUTS) for path in data.glob(pattern.format(market))]
    with tempfile.TemporaryDirectory() as folder:
        run = [*COMMAND, "run", "--data", data, "--out", Path(folder) / "out", *options]
        commands = {
            f"the script, on {len(files)} files": [sys.executable, "-c", PARSE, *files],
            "run, with a warm cache": run,
            "--help": [*COMMAND, "--help"],
        }
        cold_s, _ = process(*run, NUMBA_CACHE_DIR=folder)
        rounds = [[process(*command, NUMBA_CACHE_DIR=folder) for command in commands.values()] for _ in range(7)]
    best = [min(column) for column in zip(*rounds, strict=True)]
    for label, (seconds, peak_mb) in zip(commands, best, strict=True):
        show(label, f"{seconds:5.2f} s   {seconds / best[0][0]:4.2f} x   {peak_mb:4.0f} MB")
    show("compiling, on the first run", f"{cold_s - best[1][0]:5.2f} s")


def whole_run(test_data: Path) -> None:
    """`revenue-index run` on all German prices, beside a script that imports pandas and numba and parses them"""
    _beside_the_script(test_data / "market_data", "{}/*.csv")


def zones(test_data: Path) -> None:
    """the same for all zones"""
    _beside_the_script(test_data / "market_data", "**/{}/*.csv", "--zone", "all")


def reading(test_data: Path) -> None:
    """`revenue-index data` on 1,000 daily FCR workbooks"""
    prices = ri.load_prices(test_data / "market_data", markets="fcr").table("fcr").set_index("start").iloc[:6000, 0]
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "data"
        for day, blocks in prices.groupby(pd.DatetimeIndex(prices.index).date):
            write(data / "fcr" / f"{day}.xlsx", workbook(fcr_rows(blocks)))
        first_s, again_s = (process(*COMMAND, "data", "--data", data, REVENUE_INDEX_CACHE=folder)[0] for _ in range(2))
    show("the first time", f"{first_s:5.2f} s")
    show("again", f"{again_s:5.2f} s   {again_s / first_s:4.2f} x")
