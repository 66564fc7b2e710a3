"""Capture rates, measured: plan each day on what was known before it, and settle at the real prices."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Floats, group_sums
from revenue_index.calendar import DAY_S, DAYS_PER_YEAR, QUARTER_S
from revenue_index.catalogue import FIRST_MARKET, of_kind
from revenue_index.config import Settings
from revenue_index.config.settings import file_settings
from revenue_index.errors import InputError, expect
from revenue_index.index.compute import compute_days
from revenue_index.index.result import Result
from revenue_index.markets.shapes import Pass
from revenue_index.names import choose
from revenue_index.prices.file_rows import MAX_PRICE
from revenue_index.prices.load import make_prices
from revenue_index.prices.model import MarketPrices
from revenue_index.prices.time_series import TimeSeries, load_series

Forecasts = Mapping[str, pd.Series | TimeSeries | str | PathLike[str]]


def measure_capture(result: Result, forecasts: Forecasts | None = None, *, history_days: int = 7) -> pd.DataFrame:
    """The share of the perfect-foresight revenue that a plan made in advance earns, by battery, market and year.

    Day-ahead is planned on the mean of the `history_days` days before, at the same time of day. Intraday markets
    are planned on the day's day-ahead prices. Both revenues are before any capture rate and cover the same
    days, so `capture_rate` can go straight into the settings. The year "all" sums up.

    Parameters
    ----------
    forecasts : your own, by market: a Series in EUR/MWh indexed by start with a time zone, or a file.
    """
    expect(result, Result, "compute(prices)")
    passes = plans(result, forecasts, history_days)
    parts = []
    for (battery, series), plan in passes.items():
        days = plan.products.days
        perfect = result.passes[battery, series].on(days)
        settled = replace(plan, products=perfect.products)
        power_mw = result.settings.batteries[battery].power_mw
        daily = pd.DataFrame({"planned": settled.revenue_eur(), "perfect": perfect.revenue_eur()}) / power_mw
        for years in (days.astype("datetime64[Y]").astype(str), np.full(len(days), "all")):
            groups = daily.groupby(years)
            means = groups.mean() * DAYS_PER_YEAR
            columns = {
                "battery": battery,
                "market": series,
                "year": means.index,
                "days": groups.size(),
                "planned_eur_per_mw_year": means["planned"],
                "perfect_eur_per_mw_year": means["perfect"],
                "capture_rate": means["planned"] / means["perfect"].where(means["perfect"] > 0),
            }
            parts.append(pd.DataFrame(columns))
    if not parts:
        raise InputError(
            "no day can be planned. Day-ahead needs earlier day-ahead prices, intraday markets need those of the "
            "same day, and a forecast must cover whole days. Add them, and choose a wholesale market."
        )
    return pd.concat(parts, ignore_index=True)


def plans(result: Result, forecasts: Forecasts | None = None, history_days: int = 7) -> dict[tuple[str, str], Pass]:
    """The schedules that the method gives when it sees forecasts in place of the wholesale prices."""
    if not 1 <= history_days <= 366:
        raise InputError(f"history_days is {history_days}, but should be between 1 and 366.")
    own = load_forecasts(forecasts or {}, result.settings)
    prices, believed = result.prices, {}
    for market in of_kind("wholesale"):
        real = prices[market]
        if not len(real.days):
            continue
        forecast = own.get(market) or (
            _recent_mean(real, history_days) if market == FIRST_MARKET else TimeSeries.of_market(prices[FIRST_MARKET])
        )
        expected = forecast.mean_over(real.start_s, real.hours)
        covered = real.days[~np.isnan(group_sums(expected, real.offsets))]
        believed[market] = replace(real, values=expected[:, None]).on(covered)
    blind = replace(prices, markets={**prices.markets, **believed})
    return compute_days(blind, result.settings, list(result.markets), result.days).passes


def load_forecasts(forecasts: Forecasts, settings: Settings) -> dict[str, TimeSeries]:
    loaded = {}
    for market, given in forecasts.items():
        choose("forecast market", market, of_kind("wholesale"))
        if isinstance(given, TimeSeries):
            loaded[market] = given
        elif isinstance(given, str | PathLike):
            loaded[market] = load_series(Path(given), file_settings(settings, Path(given).name), is_price=True)
            if (np.abs(loaded[market].values) > MAX_PRICE).any():
                raise InputError(f"{given}: a price is beyond the limit of ±{MAX_PRICE:,.0f}. Correct it.")
        else:
            # The first is the market whose products may be hours or quarter-hours, as a forecast's may.
            loaded[market] = TimeSeries.of_market(make_prices(**{FIRST_MARKET: given})[FIRST_MARKET])
    return loaded


def _recent_mean(real: MarketPrices, history_days: int) -> TimeSeries:
    """For each quarter-hour, the mean price at that time of day over the days before."""
    days = calendar.day_range(real.days[0], real.days[-1])
    start_s, offsets = calendar.quarter_grid(days)
    day, quarter = (np.repeat(np.arange(len(days)), np.diff(offsets)), calendar.wall_s(start_s) % DAY_S // QUARTER_S)
    by_clock = np.full((len(days), DAY_S // QUARTER_S), np.nan)
    by_clock[day, quarter] = TimeSeries.of_market(real).mean_over(start_s, np.full(len(start_s), 0.25))
    expected: Floats = pd.DataFrame(by_clock).shift(1).rolling(history_days, min_periods=1).mean().to_numpy()
    return TimeSeries(start_s, start_s + QUARTER_S, expected[day, quarter])
