"""Capture rates, measured: plan each day on what was known before it, and settle at the real prices."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from revenue_index.calendar import DAYS_PER_YEAR, common_days
from revenue_index.catalogue import BY_GATE, FIRST_MARKET, MARKETS, SERIES, of_kind
from revenue_index.config import Settings
from revenue_index.config.settings import file_settings, required_inputs
from revenue_index.errors import InputError, expect
from revenue_index.index.result import Result
from revenue_index.markets.expectation import like_recent_days, whole_days
from revenue_index.markets.shapes import Capacity, Pass, Valuation
from revenue_index.markets.valuation import inputs_on, value_in_advance
from revenue_index.names import choose
from revenue_index.prices.load import make_prices
from revenue_index.prices.model import MarketPrices
from revenue_index.prices.read.file_rows import MAX_PRICE
from revenue_index.prices.read.time_series import TimeSeries, load_series

Forecast: TypeAlias = pd.Series | TimeSeries | str | PathLike[str]
Forecasts = Mapping[str, Forecast]
Stages = dict[str, Pass | Capacity]  # by series

_MOST_HISTORY_DAYS = 366


def measure_capture(result: Result, forecasts: Forecasts | None = None, *, history_days: int = 7) -> pd.DataFrame:
    """Measure the capture rate of a plan made in advance, by year: the share of the index that it earns.

    Day-ahead is planned on the mean of the `history_days` days before, at the same time of day, and the mix on
    such means of all its prices. Intraday markets are planned on the day's day-ahead prices. Both revenues
    cover the same days and ignore the settings' capture rates, so `capture_rate` can go straight into the settings.
    The year "all" sums up.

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
    _check_has_hindsight(result.markets)

    tables = []
    for (battery, series), stages in plans(result, forecasts, history_days).items():
        daily = _planned_beside_perfect(result, battery, series, stages)
        years = pd.DatetimeIndex(daily.index).strftime("%Y")
        for period in (years, np.full(len(daily), "all")):
            tables.append(_capture_table(battery, series, daily.set_axis(period)))

    if not tables:
        raise InputError(
            "no day can be planned.",
            "Day-ahead needs earlier day-ahead prices, intraday markets need those of the "
            "same day, and a forecast must cover whole days. Add them, and choose a wholesale market.",
            code="nothing_to_plan",
        )
    return pd.concat(tables, ignore_index=True)


def _check_has_hindsight(markets: tuple[str, ...]) -> None:
    """Refuse to measure nothing but a backtest."""
    if all(MARKETS[market].plans_like for market in markets):
        raise InputError(
            "the backtest is planned without hindsight already, so it has no capture rate.",
            "To try a forecast in it, run `revenue-index backtest --forecast da=FILE`. For a capture rate, choose the "
            "mix or a wholesale market.",
            code="no_hindsight",
        )


def _planned_beside_perfect(result: Result, battery: str, series: str, stages: Stages) -> pd.DataFrame:
    """Tabulate by day what the stages earn [EUR/MW], and what they earn with perfect foresight."""
    days = next(iter(stages.values())).products.days
    power_mw = result.settings.batteries[battery].power_mw
    perfect_stages = result.valuations[battery, SERIES[series].name].chosen

    daily = pd.DataFrame(0.0, index=days, columns=["planned", "perfect"])
    for name, stage in stages.items():
        daily["planned"] += stage.revenue_eur() / power_mw
        daily["perfect"] += perfect_stages[name].on(days).revenue_eur() / power_mw
    return daily


def _capture_table(battery: str, series: str, daily: pd.DataFrame) -> pd.DataFrame:
    """Make the rows of capture.csv from daily revenues that are indexed by their period."""
    periods = daily.groupby(level=0)
    annualised = periods.mean() * DAYS_PER_YEAR
    positive_perfect = annualised["perfect"].where(annualised["perfect"] > 0)
    columns = {
        "battery": battery,
        "market": series,
        "year": annualised.index,
        "days": periods.size(),
        "planned_eur_per_mw_year": annualised["planned"],
        "perfect_eur_per_mw_year": annualised["perfect"],
        "capture_rate": annualised["planned"] / positive_perfect,
    }
    return pd.DataFrame(columns)


def plans(result: Result, forecasts: Forecasts | None = None, history_days: int = 7) -> dict[tuple[str, str], Stages]:
    """Plan each market on forecasts, and return the settled stages by battery and by the series that gets a rate."""
    if not 1 <= history_days <= _MOST_HISTORY_DAYS:
        raise InputError(f"history_days is {history_days}, but should be between 1 and {_MOST_HISTORY_DAYS}.")
    own_forecasts = load_forecasts(forecasts or {}, result.settings)

    by_market = {market: _plan_market(result, market, own_forecasts, history_days) for market in result.markets}

    planned = {}
    for battery, market in product(result.settings.batteries, result.markets):
        valuation = by_market[market].get(battery)
        if valuation is None:
            continue
        if valuation.uses:  # its stages are chosen together, so they share one rate
            planned[battery, market] = valuation.chosen
        else:
            for series, schedule in valuation.passes.items():
                planned[battery, series] = {series: schedule}
    return planned


def _plan_market(
    result: Result, market: str, own_forecasts: dict[str, TimeSeries], history_days: int
) -> dict[str, Valuation]:
    """Plan one market for each battery. There is no plan if it trades nothing with hindsight, or has no forecast."""
    settings = result.settings
    perfect = result.valuations.get((next(iter(settings.batteries)), market))
    if perfect is None or not perfect.passes or perfect.follows_rule:
        return {}

    # Reserves are sold before any auction, so a choice of uses knows nothing of the day.
    is_blind = perfect.uses is not None
    expected = {}
    for name in required_inputs([market], settings, result.prices.bidding_zone):
        real = result.prices[name]
        if name in own_forecasts:
            expected[name] = _like_series(real, own_forecasts[name])
        elif is_blind or name == FIRST_MARKET:
            expected[name] = like_recent_days(real, history_days)
        elif name in BY_GATE:
            expected[name] = _like_series(real, TimeSeries.of_market(result.prices[FIRST_MARKET]))

    days = perfect.days
    for prices in expected.values():
        days = common_days(days, prices.days)
    if not len(days):
        return {}

    inputs = inputs_on(result.prices, market, settings, days)
    expected = {name: prices.on(days) for name, prices in expected.items()}
    return {
        name: value_in_advance(market, inputs, expected, battery, settings, exact=result.exact)
        for name, battery in settings.batteries.items()
    }


def _like_series(real: MarketPrices, forecast: TimeSeries) -> MarketPrices:
    """Price the real products at a series' mean over each, on the days that it covers."""
    means = forecast.mean_over(real.start_s, real.hours)
    expected = replace(real, values=means[:, None])
    return expected.on(whole_days(expected))


def load_forecasts(forecasts: Forecasts, settings: Settings) -> dict[str, TimeSeries]:
    """Read the user's forecasts from their files or Series, by market."""
    loaded = {}
    for market, forecast in forecasts.items():
        choose("forecast market", market, of_kind("wholesale"))
        loaded[market] = _load_forecast(forecast, settings)
    return loaded


def _load_forecast(forecast: Forecast, settings: Settings) -> TimeSeries:
    if isinstance(forecast, TimeSeries):
        return forecast
    if not isinstance(forecast, str | PathLike):
        # The first is the market whose products may be hours or quarter-hours, as a forecast's may.
        return TimeSeries.of_market(make_prices(**{FIRST_MARKET: forecast})[FIRST_MARKET])

    path = Path(forecast)
    series = load_series(path, file_settings(settings, path.name), is_price=True)
    if (np.abs(series.values) > MAX_PRICE).any():
        raise InputError(f"a price is beyond the limit of ±{MAX_PRICE:,.0f}.", "Correct it.", file=str(path))
    return series
