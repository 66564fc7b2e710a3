"""One battery in one market."""

from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from revenue_index.arrays import Days, Floats, group_sums
from revenue_index.calendar import common_days
from revenue_index.config import Battery, Settings
from revenue_index.config.settings import ageing_cost_eur_per_mwh
from revenue_index.markets import reserves, stack, wholesale
from revenue_index.markets.limits import limits_of
from revenue_index.markets.products import lengthened
from revenue_index.markets.wholesale import Pass
from revenue_index.names import STAGES, inputs_of
from revenue_index.prices.model import MarketPrices, Prices


@dataclass(frozen=True, eq=False)
class Valuation:
    days: Days
    eur_per_mw: dict[str, Floats]  # by series, after the capture rate
    passes: dict[str, Pass] = field(default_factory=dict)


def priced_days(prices: Prices, market: str) -> Days:
    """The days on which the market has every price that it needs."""
    return reduce(common_days, (prices[name].days for name in inputs_of([market])))


def inputs_on(prices: Prices, market: str, days: Days) -> dict[str, MarketPrices]:
    """The prices that the market needs, for those of the days that have them all."""
    if market == "cross":
        days = common_days(days, priced_days(prices, market))
    return {name: prices[name].on(days) for name in inputs_of([market])}


def capture_rate(settings: Settings, series: str) -> float:
    group = settings.cross if series in STAGES else settings.markets
    rate: float = getattr(group, series.removeprefix("cross_")).capture_rate
    return rate


def reserve_power_mw(settings: Settings, battery: Battery, series: str) -> float:
    if series == "fcr":
        return reserves.fcr_power_mw(battery, settings.markets.fcr)
    return reserves.afrr_power_mw(battery, settings.markets.afrr if series == "afrr" else settings.cross.afrr)


def value(
    market: str, inputs: dict[str, MarketPrices], battery: Battery, settings: Settings, threads: int | None = 1
) -> Valuation:
    """The battery's revenue on the days of `inputs`, which come from `inputs_on`."""
    ageing_eur_per_mwh = ageing_cost_eur_per_mwh(settings, battery)
    passes: dict[str, Pass] = {}
    revenue_eur: dict[str, Floats] = {}
    if market == "cross":
        cross = settings.cross
        da_limits, id1_limits = stack.stack_limits(battery, cross, ageing_eur_per_mwh)
        da, id1 = lengthened(inputs["da"], cross.da.delivery_hours), inputs["id1"]
        passes["cross_da"] = first = wholesale.trade(da, da_limits, threads=threads)
        passes["cross_id1"] = stack.trade_on_top(first, lengthened(id1, cross.id1.delivery_hours), id1_limits, threads)
        afrr_mw = reserve_power_mw(settings, battery, "cross_afrr")
        revenue_eur["cross_afrr"] = reserves.revenue_eur(inputs["afrr"], afrr_mw)
        financial_mw = battery.power_mw * cross.financial.power_share
        revenue_eur["cross_financial"] = financial_mw * group_sums(stack.financial_eur_per_mw(da, id1), da.offsets)
    elif market in ("fcr", "afrr"):
        revenue_eur[market] = reserves.revenue_eur(inputs[market], reserve_power_mw(settings, battery, market))
    else:
        shares = getattr(settings.markets, market)
        products = lengthened(inputs[market], shares.delivery_hours)
        passes[market] = wholesale.trade(products, limits_of(battery, shares, ageing_eur_per_mwh), threads=threads)

    revenue_eur |= {series: done.revenue_eur() for series, done in passes.items()}
    eur_per_mw = {
        series: eur * (capture_rate(settings, series) / battery.power_mw) + 0.0  # adding zero turns -0.0 into 0.0
        for series, eur in revenue_eur.items()
    }
    if market == "cross":
        eur_per_mw["cross"] = np.sum([eur_per_mw[stage] for stage in STAGES], axis=0)
    return Valuation(next(iter(inputs.values())).days, eur_per_mw, passes)
