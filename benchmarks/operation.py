import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import revenue_index as ri
from benchmarks.measure import COMMAND, process, show
from revenue_index import calendar
from revenue_index.calendar import ONE_DAY
from revenue_index.catalogue import DEFAULT_MARKETS, QUOTES
from revenue_index.zones import ZONES
from tests.helpers import write


def publish(test_data: Path) -> None:
    """`revenue-index publish --no-fetch`, with times also as a share of the first night with a new day"""
    real = test_data / "market_data"
    zones = [f"--zone={name}" for name, zone in ZONES.items() if zone.is_open]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        cases = {
            "Germany": (real, [], np.datetime64("2026-08-02")),
            "ten times its history": (folder / "data", [], _ten_times(real, folder / "data")),
            f"{len(zones)} zones": (real, zones, np.datetime64("2025-12-31")),  # each of them has that day
        }
        base_s = None
        for case, (data, options, new_day) in cases.items():
            command = [*COMMAND, "publish", "--no-fetch", "--data", data, "--out", folder / "out", *options, "--to"]
            # Some markets end earlier, and so are late.
            first, news, no_news = (process(*command, day, ok=(0, 3)) for day in (new_day - ONE_DAY, new_day, new_day))
            base_s = base_s or news[0]
            for night, (seconds, peak_mb) in {"first": first, "a new day": news, "nothing new": no_news}.items():
                show(f"{case}: {night}", f"{seconds:5.1f} s   {seconds / base_s:5.2f} x   {peak_mb:4.0f} MB")
            shutil.rmtree(folder / "out")


def _ten_times(real: Path, folder: Path) -> np.datetime64:
    """Repeat each market's German prices over ten times its days. Returns the future day on which all end."""
    prices = ri.load_prices(real, markets=DEFAULT_MARKETS)
    last = prices["da"].days[0] + 10 * len(prices["da"].days) * ONE_DAY
    for market, own in prices.markets.items():
        start_s, _ = calendar.quarter_grid(calendar.day_range(last - (10 * len(own.days) - 1) * ONE_DAY, last))
        if QUOTES[market].products == "blocks":
            start_s, values = start_s[calendar.wall_s(start_s) % calendar.BLOCK_S == 0], own.values
        else:
            values = np.repeat(own.values, (4 * own.hours).astype(int), axis=0)
        table = pd.DataFrame(np.resize(values, (len(start_s), values.shape[1])), columns=QUOTES[market].columns)
        table.insert(
            0, "start", np.char.add(start_s.astype("datetime64[s]").astype("datetime64[m]").astype(str), "+00:00")
        )
        for year, rows in table.groupby(calendar.day_of(start_s).astype("datetime64[Y]").astype(str)):
            write(folder / market / f"{year}.csv", rows.to_csv(index=False, lineterminator="\n"))
    return last
