"""Made-up prices, and ways to run the product."""

import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import revenue_index as ri
from revenue_index.config import FileSettings
from revenue_index.notices import texts
from revenue_index.prices.read.file import read_file
from revenue_index.zones import DEFAULT_ZONE

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "revenue_index"]
TIMEZONE = "Europe/Berlin"
# The battery of the method's check values.
SITE = ri.Battery(
    energy_mwh=20,
    power_mw=10,
    connection={
        "max_import_mw": 8,
        "max_reserve_mw": 5,
        "windows": [
            {"months": [4, 5, 6, 7, 8, 9], "start": "10:00", "end": "16:00", "max_export_mw": 0},
            {"months": [11, 12, 1, 2], "start": "17:00", "end": "20:00", "max_import_mw": 2},
        ],
    },
)


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def run_process(*arguments, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)
    return Outcome(done.returncode, done.stdout, done.stderr)


def starts(first, last=None, step="15min"):
    """The products' starts from the first day to the last. Blocks of "4h" follow the local clock."""
    end = pd.Timestamp(last or first) + pd.Timedelta(days=1)
    if step == "4h":
        return pd.date_range(first, end, freq=step, inclusive="left").tz_localize(TIMEZONE)
    return pd.date_range(pd.Timestamp(first, tz=TIMEZONE), end.tz_localize(TIMEZONE), freq=step, inclusive="left")


def day_of(values, day="2025-01-15", step="h", rest=50.0):
    """One day's prices: `values` is a list for the first products, or a dict by position."""
    series = pd.Series(rest, starts(day, step=step), dtype=float)
    for position, value in values.items() if isinstance(values, dict) else enumerate(values):
        series.iloc[position] = value
    return series


def noise(first, last=None, step="15min", seed=0):
    index = starts(first, last, step)
    return pd.Series(np.random.default_rng(seed).normal(80, 60, len(index)).round(2), index)


def plain_text(series, heading="price_eur_per_mwh"):
    rows = (f"{start.isoformat(timespec='minutes')},{price}\n" for start, price in series.items())
    return f"start,{heading}\n" + "".join(rows)


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def write_market_data(folder, prices, first, last, markets=("da", "ida1", "id1", "fcr", "afrr", "afrr_marginal")):
    for market in markets:
        table = prices.table(market).set_index("start").loc[first:last]
        table.index = table.index.map(lambda start: start.isoformat(timespec="minutes"))
        write(folder / market / "prices.csv", table.to_csv(lineterminator="\n"))
    return folder


def read_back(path, market="da", **options):
    """A file's first price column as a Series, and its warnings."""
    reading = read_file(path, market, FileSettings(**options), DEFAULT_ZONE)
    index = pd.to_datetime(reading.start_s, unit="s", utc=True).tz_convert(TIMEZONE)
    return pd.Series(reading.values[:, 0], index).dropna(), texts(reading.notices)


def assert_same(found, expected):
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found.to_numpy(), expected.to_numpy(), rtol=0, atol=1e-9)


def value(prices, market, battery=None, series=None, **settings):
    """The one value of a one-day result."""
    result = ri.compute(prices, {"b": battery or ri.Battery()}, market, settings=ri.Settings(**settings))
    return result.daily[f"{series or market}_eur_per_mw"].item()


def snapshot(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def blocks(day, price):
    return pd.Series(price, starts(day, step="4h"), dtype=float)


def afrr(day, positive, negative):
    return pd.DataFrame({"pos_eur_per_mw_h": blocks(day, positive), "neg_eur_per_mw_h": blocks(day, negative)})
