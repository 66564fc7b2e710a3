"""Capture rates, measured: plan each day on what was known before it, and settle at the real prices."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from revenue_index.arrays import group_sums
from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.catalogue import BY_GATE, FIRST_MARKET, SERIES, of_kind
from revenue_index.config import Settings
from revenue_index.config.settings import file_settings, required_inputs
from revenue_index.errors import InputError, expect
from revenue_index.index.compute import compute_days
from revenue_index.index.result import Result
from revenue_index.markets.expectation import by_clock, expecting, settle
from revenue_index.markets.shapes import Capacity, Pass
from revenue_index.names import choose
from revenue_index.prices.load import make_prices
from revenue_index.prices.model import MarketPrices
from revenue_index.prices.read.file_rows import MAX_PRICE
from revenue_index.prices.read.time_series import TimeSeries, load_series

Forecasts = Mapping[str, pd.Series | TimeSeries | str | PathLike[str]]


def measure_capture(result: Result, forecasts: Forecasts | None = None, *, history_days: int = 7) -> pd.DataFrame:
    """Return the share of the perfect-foresight revenue that a plan made in advance earns, by year.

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
            daily["planned"] += settle(planned, perfect.products).revenue_eur() / power_mw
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
    """Return the stages that the method gives when it sees forecasts in place of prices, by battery and series."""
    if not 1 <= history_days <= 366:
        raise InputError(f"history_days is {history_days}, but should be between 1 and 366.")
    own, prices, planned = load_forecasts(forecasts or {}, result.settings), result.prices, {}
    for market in result.markets:
        valuations = [each for (_, name), each in result.valuations.items() if name == market]
        if not valuations or not valuations[0].passes or valuations[0].follows_rule:
            continue
        # Reserves are sold before any auction, so a choice of uses knows nothing of the day.
        is_blind = valuations[0].uses is not None
        expected = {}
        for name in required_inputs([market], result.settings, prices.bidding_zone):
            if name in own:
                expected[name] = _forecast(prices[name], own[name])
            elif is_blind or name == FIRST_MARKET:
                expected[name] = _recent_means(prices[name], history_days)
            elif name in BY_GATE:
                expected[name] = _forecast(prices[name], TimeSeries.of_market(prices[FIRST_MARKET]))
        on_forecasts = replace(prices, markets={**prices.markets, **expected})
        blind = compute_days(on_forecasts, result.settings, [market], result.days, exact=result.exact)
        for (battery, _), valuation in blind.valuations.items():
            if is_blind:
                planned[battery, market] = valuation.chosen
            else:
                planned |= {(battery, series): {series: done} for series, done in valuation.passes.items()}
    return {key: planned[key] for battery in result.settings.batteries for key in planned if key[0] == battery}


def _forecast(real: MarketPrices, forecast: TimeSeries) -> MarketPrices:
    """Return the real products at a forecast's prices, on the days that it covers."""
    return _on_whole_days(replace(real, values=forecast.mean_over(real.start_s, real.hours)[:, None]))


def _on_whole_days(expected: MarketPrices) -> MarketPrices:
    """Return the days on which every product has an expected price."""
    return expected.on(expected.days[~np.isnan(group_sums(expected.values.sum(axis=1), expected.offsets))])


def load_forecasts(forecasts: Forecasts, settings: Settings) -> dict[str, TimeSeries]:
    """Return the user's forecasts by market, read from their files or Series."""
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


def _recent_means(real: MarketPrices, history_days: int) -> MarketPrices:
    """Return the products at the mean price of the same time of day, over the days before, where there are any."""
    rows = (real.days - real.days[0]).astype(np.int64)
    table = by_clock(real, keep_first=False)
    every_day = pd.DataFrame(table.reshape(len(rows), -1), rows).reindex(range(rows[-1] + 1))
    means = every_day.shift(1).rolling(history_days, min_periods=1).mean().to_numpy()[rows]
    return _on_whole_days(expecting(real, means.reshape(table.shape)))
