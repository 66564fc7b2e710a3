"""The nightly publication, and a reader's check of it."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import revenue_index as ri
from benchmarks.measure import COMMAND, NIGHT_EXIT_CODES, Usage, best_usage, measure_process, show
from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import ONE_DAY
from revenue_index.catalogue import DEFAULT_MARKETS, QUOTES
from revenue_index.prices.model import MarketPrices
from revenue_index.zones import ZONES
from tests.helpers import write

_HISTORY_FACTOR = 10
_ROUNDS = 3
_QUARTERS_PER_HOUR = 4
_NEW_GERMAN_DAY = np.datetime64("2026-08-02")
_NEW_DAY_OF_EVERY_ZONE = np.datetime64("2025-12-31")


def publish(test_data: Path) -> None:
    """Time `publish --no-fetch`. Each time is also given as a multiple of a German night with a new day."""
    real = test_data / "market_data"
    germany = _measure_nights(real, _NEW_GERMAN_DAY)
    base_s = germany["a new day"].seconds
    _show_nights("Germany", germany, base_s)

    with tempfile.TemporaryDirectory() as folder:
        last_day = _write_long_history(real, Path(folder))
        _show_nights("ten times its history", _measure_nights(Path(folder), last_day), base_s)

    zone_options = [f"--zone={name}" for name, zone in ZONES.items() if zone.is_at_smard]
    _show_nights(f"{len(zone_options)} zones", _measure_nights(real, _NEW_DAY_OF_EVERY_ZONE, *zone_options), base_s)


def site_check(test_data: Path) -> None:
    """Time `rerun` on a copy of the site of all zones, beside `run --zone all`. It fails unless all is identical."""
    data = test_data / "market_data"
    options = ["--data", data, "--zone", "all", "--to", _NEW_GERMAN_DAY]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        publication = folder / "publication"
        measure_process(*COMMAND, "publish", "--no-fetch", *options, "--out", publication, exit_codes=NIGHT_EXIT_CODES)
        copy = shutil.copytree(publication / "site", folder / "copy")

        runs = []
        checks = []
        for _ in range(_ROUNDS):
            runs.append(measure_process(*COMMAND, "run", *options, "--out", folder / "result"))
            checks.append(measure_process(*COMMAND, "rerun", copy, "--data", data))

    run = best_usage(runs)
    for label, usage in {"run --zone all": run, "rerun of the site's copy": best_usage(checks)}.items():
        show(label, f"{usage.seconds:5.1f} s   {usage.seconds / run.seconds:5.2f} x   {usage.peak_mb:4.0f} MB")


def _measure_nights(data: Path, new_day: np.datetime64, *options: str) -> dict[str, Usage]:
    """Publish three nights in a row: up to the day before, then the new day, and then nothing new."""
    last_days = {"first": new_day - ONE_DAY, "a new day": new_day, "nothing new": new_day}
    with tempfile.TemporaryDirectory() as out:
        command = [*COMMAND, "publish", "--no-fetch", "--data", data, "--out", out, *options]
        return {
            night: measure_process(*command, "--to", last_day, exit_codes=NIGHT_EXIT_CODES)
            for night, last_day in last_days.items()
        }


def _show_nights(case: str, nights: dict[str, Usage], base_s: float) -> None:
    for night, usage in nights.items():
        show(f"{case}: {night}", f"{usage.seconds:5.1f} s   {usage.seconds / base_s:5.2f} x   {usage.peak_mb:4.0f} MB")


def _write_long_history(real: Path, folder: Path) -> np.datetime64:
    """Repeat each market's German prices over ten times its days. Return the future day on which they all end."""
    prices = ri.load_prices(real, markets=DEFAULT_MARKETS)
    day_ahead_days = prices["da"].days
    last_day = day_ahead_days[0] + _HISTORY_FACTOR * len(day_ahead_days) * ONE_DAY

    for name, market in prices.markets.items():
        day_count = _HISTORY_FACTOR * len(market.days)
        days = calendar.day_range(last_day - (day_count - 1) * ONE_DAY, last_day)
        _write_repeated_prices(market, days, folder / name)
    return last_day


def _write_repeated_prices(market: MarketPrices, days: Days, folder: Path) -> None:
    """Fill the days with a market's prices, over and over, and write one file for each year."""
    quote = QUOTES[market.market]
    if quote.products == "blocks":
        start_s, _ = calendar.block_grid(days)
        values = market.values
    else:
        start_s, _ = calendar.quarter_grid(days)
        quarters_per_product = (_QUARTERS_PER_HOUR * market.hours).astype(int)
        values = np.repeat(market.values, quarters_per_product, axis=0)

    table = pd.DataFrame(np.resize(values, (len(start_s), len(quote.columns))), columns=quote.columns)
    utc_minutes = np.datetime_as_string(start_s.astype("datetime64[s]"), unit="m")
    table.insert(0, "start", np.char.add(utc_minutes, "+00:00"))

    years = np.datetime_as_string(calendar.day_of(start_s), unit="Y")
    for year, rows in table.groupby(years):
        write(folder / f"{year}.csv", rows.to_csv(index=False, lineterminator="\n"))
