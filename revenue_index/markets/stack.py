"""The cross-market stack: aFRR, then day-ahead, then ID1 on top, and financial trading."""

import numpy as np

from revenue_index.arrays import Floats
from revenue_index.config import Battery
from revenue_index.config.markets import Cross
from revenue_index.errors import InputError
from revenue_index.markets import reserves, wholesale
from revenue_index.markets.kernel import TOLERANCE
from revenue_index.markets.limits import Limits, limits_of
from revenue_index.markets.products import mean_price_over, nesting
from revenue_index.markets.wholesale import Pass
from revenue_index.prices.model import MarketPrices


def stack_limits(battery: Battery, cross: Cross, ageing_eur_per_mwh: float) -> tuple[Limits, Limits]:
    """The limits of the day-ahead and ID1 stages. Refuses shares that promise more than the battery has."""
    afrr_mw = reserves.afrr_power_mw(battery, cross.afrr)
    for stage, share in (("id1", cross.id1.power_share), ("financial", cross.financial.power_share)):
        if afrr_mw + share * battery.power_mw > battery.power_mw * (1 + TOLERANCE):
            raise InputError(
                f"the stack sells {afrr_mw:g} MW of aFRR and trades {share * battery.power_mw:g} MW, but the "
                f"battery has {battery.power_mw:g} MW. Lower cross.afrr.power_share or cross.{stage}.power_share."
            )
    reserved_mwh, slack_mwh = afrr_mw * cross.afrr.reserve_hours, TOLERANCE * battery.energy_mwh
    low_mwh = battery.soc_min * battery.energy_mwh + reserved_mwh
    high_mwh = battery.soc_max * battery.energy_mwh - reserved_mwh
    if not low_mwh - slack_mwh <= battery.soc_start * battery.energy_mwh <= high_mwh + slack_mwh:
        raise InputError(
            f"soc_start is {battery.soc_start:g}, but the stack's aFRR needs an SOC of at least "
            f"{low_mwh / battery.energy_mwh:g} and at most {high_mwh / battery.energy_mwh:g}. "
            "Change soc_start, lower cross.afrr.power_share, or leave out the market cross."
        )
    da, id1 = (
        limits_of(battery, stage, ageing_eur_per_mwh).within(low_mwh, high_mwh) for stage in (cross.da, cross.id1)
    )
    if da.low_mwh < id1.low_mwh - slack_mwh or da.high_mwh > id1.high_mwh + slack_mwh:
        raise InputError(
            "the stack's day-ahead window is wider than that of its ID1 stage, which carries the day-ahead "
            "flows too. Lower cross.da.capacity_share or raise cross.id1.capacity_share."
        )
    return da, id1


def trade_on_top(da: Pass, id1: MarketPrices, limits: Limits, threads: int | None) -> Pass:
    """The ID1 stage, over the day-ahead flows spread evenly in time."""
    base_mwh = np.repeat(da.flow_mwh / da.products.hours, np.diff(nesting(da.products, id1))) * id1.hours
    return wholesale.trade(id1, limits, base_mwh, threads)


def financial_eur_per_mw(da: MarketPrices, id1: MarketPrices) -> Floats:
    """By day-ahead product: what one MW earns if it is closed in ID1 and the direction is always right."""
    gain: Floats = da.hours * np.abs(da.price - mean_price_over(da, id1))
    return gain
