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
from revenue_index.catalogue import BY_GATE, FIRST_MARKET, SERIES, of_kind
from revenue_index.config import Settings
from revenue_index.config.settings import file_settings, required_inputs
from revenue_index.errors import InputError, expect
from revenue_index.index.compute import compute_days
from revenue_index.index.result import Result
from revenue_index.markets.shapes import Capacity, Pass
from revenue_index.names import choose
from revenue_index.prices.load import make_prices
from revenue_index.prices.model import MarketPrices
from revenue_index.prices.read.file_rows import MAX_PRICE
from revenue_index.prices.read.time_series import TimeSeries, load_series

Forecasts = Mapping[str, pd.Series | TimeSeries | str | PathLike[str]]


def measure_capture(result: Result, forecasts: Forecasts | None = None, *, history_days: int = 7) -> pd.DataFrame:
    """The share of the perfect-foresight revenue that a plan made in advance earns, by battery, market and year.

    Day-ahead is planned on the mean of the `history_days` days before, at the same time of day, and the mix on
    such means of all its prices. Intraday markets are planned on the day's day-ahead prices. Both revenues are
    before any capture rate and cover the same days, so `capture_rate` can go straight into the settings. The year
    "all" sums up.

    Parameters
    ----------
    result : Result
        From `compute`.
    forecasts : mapping, optional
        Your own, by wholesale market: a Series [EUR/MWh] indexed by start with a time zone, or a file.
    history_days : int
        From 1 to 366 [days].

    Examples
    --------
    >>> table = ri.measure_capture(ri.compute(ri.generate_prices(), "2h2c", "mix"))
    >>> table[["market", "year", "days"]].to_numpy().tolist()
    [['mix', '2025', 364], ['mix', 'all', 364]]
    """
    expect(result, Result, "compute(prices)")
    parts = []
    for (battery, series), plan in plans(result, forecasts, history_days).items():
        days, power_mw = next(iter(plan.values())).products.days, result.settings.batteries[battery].power_mw
        daily = pd.DataFrame(0.0, index=range(len(days)), columns=["planned", "perfect"])
        for name, planned in plan.items():
            perfect = result.valuations[battery, SERIES[series].name].chosen[name].on(days)
            daily["planned"] += replace(planned, products=perfect.products).revenue_eur() / power_mw
            daily["perfect"] += perfect.revenue_eur() / power_mw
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
            "no day can be planned.",
            "Day-ahead needs earlier day-ahead prices, intraday markets need those of the "
            "same day, and a forecast must cover whole days. Add them, and choose a wholesale market.",
        )
    return pd.concat(parts, ignore_index=True)


def plans(
    result: Result, forecasts: Forecasts | None = None, history_days: int = 7
) -> dict[tuple[str, str], dict[str, Pass | Capacity]]:
    """By battery and series: the stages that the method gives when it sees forecasts in place of prices."""
    if not 1 <= history_days <= 366:
        raise InputError(f"history_days is {history_days}, but should be between 1 and 366.")
    own, prices, planned = load_forecasts(forecasts or {}, result.settings), result.prices, {}
    for market in result.markets:
        valuations = [each for (_, name), each in result.valuations.items() if name == market]
        if not valuations or not valuations[0].passes:
            continue
        # Reserves are sold before any auction, so a choice of uses knows nothing of the day.
        is_blind = valuations[0].uses is not None
        believed = {}
        for name in required_inputs([market], result.settings, prices.bidding_zone):
            if name in own:
                believed[name] = _believed(prices[name], [own[name]])
            elif is_blind or name == FIRST_MARKET:
                believed[name] = _believed(prices[name], _recent_means(prices[name], history_days))
            elif name in BY_GATE:
                believed[name] = _believed(prices[name], [TimeSeries.of_market(prices[FIRST_MARKET])])
        blind = compute_days(
            replace(prices, markets={**prices.markets, **believed}), result.settings, [market], result.days
        )
        for (battery, _), valuation in blind.valuations.items():
            if is_blind:
                planned[battery, market] = valuation.chosen
            else:
                planned |= {(battery, series): {series: done} for series, done in valuation.passes.items()}
    return {key: planned[key] for battery in result.settings.batteries for key in planned if key[0] == battery}


def _believed(real: MarketPrices, forecasts: list[TimeSeries]) -> MarketPrices:
    """The real products at the forecast prices, one series for each column, on the days that those cover."""
    expected = np.column_stack([forecast.mean_over(real.start_s, real.hours) for forecast in forecasts])
    covered = real.days[~np.isnan(group_sums(expected.sum(axis=1), real.offsets))]
    return replace(real, values=expected).on(covered)


def load_forecasts(forecasts: Forecasts, settings: Settings) -> dict[str, TimeSeries]:
    loaded = {}
    for market, given in forecasts.items():
        choose("forecast market", market, of_kind("wholesale"))
        if isinstance(given, TimeSeries):
            loaded[market] = given
        elif isinstance(given, str | PathLike):
            loaded[market] = load_series(Path(given), file_settings(settings, Path(given).name), is_price=True)
            if (np.abs(loaded[market].values) > MAX_PRICE).any():
                raise InputError(f"{given}: a price is beyond the limit of ±{MAX_PRICE:,.0f}.", "Correct it.")
        else:
            # The first is the market whose products may be hours or quarter-hours, as a forecast's may.
            loaded[market] = TimeSeries.of_market(make_prices(**{FIRST_MARKET: given})[FIRST_MARKET])
    return loaded


def _recent_means(real: MarketPrices, history_days: int) -> list[TimeSeries]:
    """For each column and quarter-hour, the mean price at that time of day over the days before."""
    days = calendar.day_range(real.days[0], real.days[-1])
    start_s, offsets = calendar.quarter_grid(days)
    day, quarter = np.repeat(np.arange(len(days)), np.diff(offsets)), calendar.wall_s(start_s) % DAY_S // QUARTER_S
    means = []
    for column in real.values.T:
        by_clock = np.full((len(days), DAY_S // QUARTER_S), np.nan)
        series = replace(TimeSeries.of_market(real), values=column)
        by_clock[day, quarter] = series.mean_over(start_s, np.full(len(start_s), 0.25))
        expected: Floats = pd.DataFrame(by_clock).shift(1).rolling(history_days, min_periods=1).mean().to_numpy()
        means.append(TimeSeries(start_s, start_s + QUARTER_S, expected[day, quarter]))
    return means
