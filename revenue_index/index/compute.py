"""Computing the index: every day, battery and market."""

from dataclasses import replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import DayLike
from revenue_index.catalogue import MARKETS, Markets, choose_markets, with_stages
from revenue_index.config import Settings
from revenue_index.config.settings import Batteries, choose_markets_in, markets_in, required_inputs, with_batteries
from revenue_index.errors import InputError, NothingToValueError, expect
from revenue_index.index.result import Result, daily_frame
from revenue_index.markets.shapes import Valuation
from revenue_index.markets.valuation import (
    absent_marginal_notice,
    eur_per_mw,
    inputs_on,
    priced_days,
    valuation_notices,
    value,
)
from revenue_index.notices import Notice
from revenue_index.parallel import map_threads, threads_each
from revenue_index.prices.model import MarketPrices, Prices
from revenue_index.zones import ALL, DEFAULT_ZONE


def compute(
    prices: Prices,
    batteries: Batteries = None,
    markets: Markets = None,
    *,
    settings: Settings | None = None,
    first_day: DayLike | None = None,
    last_day: DayLike | None = None,
    threads: int | None = None,
    exact: bool = False,
) -> Result:
    """Compute the index, in EUR per MW of installed power, for every day, battery and market.

    Parameters
    ----------
    prices : Prices
        From `load_prices`, `make_prices` or `generate_prices`.
    batteries : batteries by name, or names, optional
        Names are those of `settings`, or 1h1c to 4h2c. By default, all batteries of `settings`.
    markets : name or names, optional
        By default da, ida1, id1, fcr, afrr, cross, mix and backtest; ida2, id3, tb and afrr_energy only when named.
        One that the prices' zone lacks is left out, and by default so is the backtest without marginal prices.
    settings : Settings, optional
    first_day, last_day : day, optional
        Both included, like "2025-01-31". By default, the first and last day with prices.
    threads : int, optional
        By default one for each core. The result is the same for any number.
    exact : bool
        Take the optimum of each pass and of the mix, in place of the greedy result. That is slower, and the values
        may move with the solver's version, so they are not for publication.

    Examples
    --------
    >>> site = ri.Battery(energy_mwh=20, power_mw=10)
    >>> result = ri.compute(ri.generate_prices(), {"site": site}, ["da", "mix"], last_day="2025-01-31")
    >>> result.summary[["market", "days"]].head(2).to_numpy().tolist()
    [['da', 31], ['mix', 31]]
    """
    settings = with_batteries(settings, batteries)
    if markets is not None:
        markets = choose_markets(markets)

    chosen = markets_to_value(prices, markets, settings)
    days = days_to_value(prices, chosen, settings, first_day, last_day)
    result = compute_days(prices, settings, chosen, days, threads, exact=exact)
    return replace(result, left_out=left_out_notices(prices, markets, settings))


def markets_to_value(prices: Prices, markets: Markets, settings: Settings) -> list[str]:
    """Choose the wanted markets that the prices' zone has. A default one without its marginal prices is left out."""
    expect(prices, Prices, "load_prices(folder) or make_prices(...)")
    names_zones = settings.zone != (DEFAULT_ZONE.name,)
    covers_prices = prices.zone in settings.zone or ALL in settings.zone
    if names_zones and not covers_prices:
        raise InputError(
            f"the prices are for {prices.zone}, but the settings name {', '.join(settings.zone)}.",
            "Pass the settings to load_prices too, or leave out their zone.",
            code="prices_of_other_zone",
        )

    chosen = choose_markets_in(prices.bidding_zone, choose_markets(markets), settings)
    if markets is not None:
        return list(chosen)
    return [market for market in chosen if not absent_marginal_notice(prices, market, settings)]


def left_out_notices(prices: Prices, markets: Markets, settings: Settings) -> tuple[Notice, ...]:
    """Say how to get the marginal prices, for each wanted market that lacks only those."""
    notices = []
    for market in markets_in(prices.bidding_zone, markets, settings):
        notice = absent_marginal_notice(prices, market, settings)
        if notice and len(priced_days(prices, MARKETS[market].plans_like, settings)):
            notices.append(notice)
    return tuple(notices)


def days_to_value(
    prices: Prices,
    markets: list[str],
    settings: Settings,
    first_day: DayLike | None = None,
    last_day: DayLike | None = None,
) -> Days:
    """List every day of the span, or refuse a span in which none of the markets has a value."""
    first, last = calendar.to_bounds(first_day, last_day)
    inputs = required_inputs(markets, settings, prices.bidding_zone)
    priced = np.concatenate([priced_days(prices, market, settings) for market in markets])
    if not len(priced):
        coverage = "; ".join(describe_coverage(name, prices[name]) for name in inputs)
        raise NothingToValueError(
            f"no day has all the prices for {', '.join(markets)} ({coverage}).",
            "Add price files or run `revenue-index fetch`; `revenue-index data` shows what is there.",
        )

    # The default span includes incomplete days, so that they show as gaps.
    incomplete = [np.array(list(prices[name].incomplete), priced.dtype) for name in inputs]
    with_any_price = np.concatenate([priced, *incomplete])
    if first is None:
        first = with_any_price.min()
    if last is None:
        last = with_any_price.max()

    is_in_span = (priced >= first) & (priced <= last)
    if not is_in_span.any():
        raise NothingToValueError(
            f"none of the chosen days has all the prices for {', '.join(markets)}.",
            f"There are prices for {calendar.describe_days(priced)}; choose among those.",
        )
    return calendar.day_range(first, last)


def describe_coverage(name: str, prices: MarketPrices) -> str:
    """Say which days there are prices for under that name, or else why the first day is incomplete."""
    if len(prices.days):
        return f"{name}: {calendar.describe_days(prices.days, 2)}"
    if prices.incomplete:
        day, reason = next(iter(prices.incomplete.items()))
        return f"{name}: {day} has {reason}"
    return f"{name}: no prices"


def compute_days(
    prices: Prices,
    settings: Settings,
    markets: list[str],
    days: Days,
    threads: int | None = None,
    *,
    exact: bool = False,
) -> Result:
    """Compute the index for any sorted days."""
    inputs = {market: inputs_on(prices, market, settings, days) for market in markets}
    return compute_inputs(prices, settings, inputs, days, threads, exact=exact)


def compute_inputs(
    prices: Prices,
    settings: Settings,
    inputs: dict[str, dict[str, MarketPrices]],
    days: Days,
    threads: int | None = None,
    *,
    exact: bool = False,
) -> Result:
    """Value each market on its inputs, which are like those from `inputs_on`."""
    markets = list(inputs)
    names = list(settings.batteries)
    table = {series: np.full((len(days), len(names)), np.nan) for series in with_stages(markets)}

    cases: list[tuple[str, str]] = []
    for market in markets:
        has_prices = all(len(market_prices.days) for market_prices in inputs[market].values())
        if has_prices:
            cases += [(name, market) for name in names]

    def fill_in(case: tuple[str, str]) -> Valuation:
        """Put one battery's values in one market into the table, and return its valuation."""
        name, market = case
        battery = settings.batteries[name]
        try:
            valuation = value(market, inputs[market], battery, settings, threads_each(threads, cases), exact=exact)
        except InputError as error:
            raise InputError(error.notice.within(f"battery {name!r}")) from None

        by_series = eur_per_mw(valuation, market, battery, settings)
        rows = np.searchsorted(days, valuation.days)
        for series, values in by_series.items():
            table[series][rows, names.index(name)] = values
        return replace(valuation, notices=tuple(valuation_notices(valuation, battery, by_series)))

    valuations = dict(zip(cases, map_threads(fill_in, cases, threads), strict=True))
    return Result(daily_frame(days, names, table), settings, prices, days, tuple(markets), valuations, exact)
