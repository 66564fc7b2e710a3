"""Reserves: capacity revenue from FCR and aFRR. Activated energy and the 1 MW minimum bid are left out.

Source: ISEA's Battery Revenue Index (Brucksch and van Ouwerkerk). See "Reserves" in docs/method.md.
"""

import numpy as np

from revenue_index.arrays import Values
from revenue_index.config import Battery
from revenue_index.config.markets import Afrr, Fcr
from revenue_index.markets.connection import GridLimits, grid_over
from revenue_index.markets.limits import TOLERANCE
from revenue_index.markets.shapes import Capacity, Valuation, ValuationCase
from revenue_index.notices import Notice
from revenue_index.prices.model import MarketPrices

_FCR_HOURS = 0.25  # of full delivery in each direction, which the transmission operators ask for


def value(case: ValuationCase) -> Valuation:
    """Return the capacity that the battery sells in the market's blocks."""
    name, notices = case.market.name, []
    if isinstance(case.terms, Fcr) and case.terms.capacity_share != 1:
        label = case.market.label
        problem = f"markets.{name}.capacity_share has no effect, as {label} is sized by power."
        notices.append(Notice("idle_setting", problem, "Set power_share."))
    sold = sell(case.inputs[name], case.battery, case.terms)
    each_way_mwh = (case.battery.soc_max - case.battery.soc_min) * case.battery.energy_mwh / 2
    if isinstance(case.terms, Fcr) and _FCR_HOURS * sold.power_mw.max() > each_way_mwh * (1 + TOLERANCE):
        problem = (
            f"it sells {sold.power_mw.max():g} MW, but the battery holds 15 minutes in each direction for only "
            f"{each_way_mwh / _FCR_HOURS:g} MW, so this overstates what it can earn."
        )
        remedy = f"Go by the mix, which counts that energy, or lower markets.{name}.power_share."
        notices.append(Notice("fcr_energy", problem, remedy, market=name))
    return Valuation({name: sold}, tuple(notices))


def sell(blocks: MarketPrices, battery: Battery, terms: Fcr | Afrr) -> Capacity:
    """Return the power that is sold in each block, within the connection's limits."""
    sold_mw = power_sold_mw(battery, terms, grid_over(battery, blocks))
    return Capacity(blocks, np.full(len(blocks.hours), sold_mw))


def power_sold_mw(battery: Battery, terms: Fcr | Afrr, grid: GridLimits) -> Values:
    """Return the power to sell. aFRR is sold in both directions, and each gets half of the usable energy."""
    offered_mw = grid.reserve_power_mw(battery) * terms.power_share
    if isinstance(terms, Fcr):
        return np.minimum(offered_mw / terms.power_factor, grid.reserve_mw)
    usable_mwh = terms.capacity_share * (battery.soc_max - battery.soc_min) * battery.energy_mwh
    return np.minimum(offered_mw, min(usable_mwh / 2 / terms.energy_hours, grid.reserve_mw))
