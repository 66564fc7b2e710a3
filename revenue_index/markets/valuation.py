"""One battery in one market, whatever its kind."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from revenue_index.arrays import Days, Floats
from revenue_index.calendar import common_days
from revenue_index.catalogue import MARKETS, for_kind
from revenue_index.config import Battery, Settings
from revenue_index.config.settings import ageing_cost_eur_per_mwh, required_inputs, series_settings
from revenue_index.errors import counted
from revenue_index.markets import activation, mix, reserves, spread, stack, wholesale
from revenue_index.markets.connection import connection_notices
from revenue_index.markets.shapes import Case, Valuation
from revenue_index.notices import Notice
from revenue_index.prices.model import MarketPrices, Prices
from revenue_index.zones import Zone

_CENT = 0.01
VALUATIONS: dict[str, Callable[[Case], Valuation]] = {
    "wholesale": wholesale.value,
    "reserve": reserves.value,
    "stack": stack.value,
    "mix": mix.value,
    "spread": spread.value,
    "activation": activation.value,
}


def priced_days(prices: Prices, market: str, settings: Settings) -> Days:
    """The days on which the market has every price that it needs."""
    return reduce(common_days, (prices[name].days for name in required_inputs([market], settings, prices.bidding_zone)))


def since_it_began(days: Days, market: str, settings: Settings, zone: Zone) -> Days:
    """Those of the days on which the zone had every market that this one is valued on. No other day is a gap."""
    for name in required_inputs([market], settings, zone):
        if first := (zone.reserves or {}).get(name):
            days = days[days >= np.datetime64(first)]
    return days


def inputs_on(prices: Prices, market: str, settings: Settings, days: Days) -> dict[str, MarketPrices]:
    """The prices that the market needs, for those of the days that have them all."""
    days = common_days(priced_days(prices, market, settings), days)
    return {name: prices[name].on(days) for name in required_inputs([market], settings, prices.bidding_zone)}


def capture_rate(settings: Settings, series: str) -> float:
    rate: float = series_settings(settings, series).capture_rate
    return rate


def value(
    market: str, inputs: dict[str, MarketPrices], battery: Battery, settings: Settings, threads: int | None = 1
) -> Valuation:
    """What the battery does on the days of `inputs`, which come from `inputs_on`."""
    entry, ageing_eur_per_mwh = MARKETS[market], ageing_cost_eur_per_mwh(settings, battery)
    valuation = for_kind(VALUATIONS, entry.kind, "valuation")
    return valuation(Case(entry, series_settings(settings, market), inputs, battery, ageing_eur_per_mwh, threads))


def valuation_notices(valuation: Valuation, battery: Battery, eur_per_mw: dict[str, Floats]) -> list[Notice]:
    """Its own, those about the connection, and the days on which a pass on top of another lost money."""
    found = [*valuation.notices, *connection_notices(battery)]
    for series, done in valuation.passes.items():
        if done.base_mwh is not None and (losing := eur_per_mw[series] < -_CENT).any():
            found.append(
                Notice(
                    "losing_days",
                    f"{series} loses money on {counted(losing.sum(), 'day')}, "
                    f"at worst {-eur_per_mw[series].min():,.2f} "
                    "EUR/MW: at negative prices, undoing an earlier flow is worth less than its spread says.",
                    "Check that efficiency is one way; the lower it is, the more this costs.",
                )
            )
    return found


def eur_per_mw(valuation: Valuation, market: str, battery: Battery, settings: Settings) -> dict[str, Floats]:
    """By series and day, after the capture rates. A stage that is left out earns nothing."""
    stages = {series: np.zeros(len(valuation.days)) for series in MARKETS[market].stage_names}
    for series, stage in valuation.stages.items():
        # Adding zero turns -0.0 into 0.0.
        stages[series] = stage.revenue_eur() * (capture_rate(settings, series) / battery.power_mw) + 0.0
    return stages | {market: np.sum(list(stages.values()), axis=0)}
