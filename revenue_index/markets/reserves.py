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

_FCR_HOURS = 0.25  # of full delivery in each direction, from the PQ-Bedingungen


def value(case: ValuationCase) -> Valuation:
    """Value the capacity that the battery sells in the market's blocks."""
    name = case.market.name
    sold = sell(case.inputs[name], case.battery, case.settings)
    notices = _fcr_notices(case, sold.power_mw.max()) if isinstance(case.settings, Fcr) else ()
    return Valuation({name: sold}, notices)


def _fcr_notices(case: ValuationCase, sold_mw: float) -> tuple[Notice, ...]:
    """Warn of a share that has no effect on FCR, and of more FCR than the battery has the energy for."""
    name = case.market.name
    notices = []
    if case.settings.capacity_share != 1:
        problem = f"markets.{name}.capacity_share has no effect, as {case.market.label} is sized by power."
        notices.append(Notice("idle_setting", problem, "Set power_share."))

    battery = case.battery
    each_way_mwh = (battery.soc_max - battery.soc_min) * battery.energy_mwh / 2
    if _FCR_HOURS * sold_mw > each_way_mwh * (1 + TOLERANCE):
        problem = (
            f"it sells {sold_mw:g} MW, but the battery holds 15 minutes in each direction for only "
            f"{each_way_mwh / _FCR_HOURS:g} MW, so this overstates what it can earn."
        )
        remedy = f"Go by the mix, which counts that energy, or lower markets.{name}.power_share."
        notices.append(Notice("fcr_energy", problem, remedy, market=name))
    return tuple(notices)


def sell(blocks: MarketPrices, battery: Battery, settings: Fcr | Afrr) -> Capacity:
    """Sell the reserve in each block, within the connection's limits."""
    sold_mw = power_sold_mw(battery, settings, grid_over(battery, blocks))
    return Capacity(blocks, np.full(len(blocks.hours), sold_mw))


def power_sold_mw(battery: Battery, settings: Fcr | Afrr, grid: GridLimits) -> Values:
    """Compute the power to sell. aFRR is sold in both directions, and each gets half of the usable energy."""
    offered_mw = grid.reserve_power_mw(battery) * settings.power_share
    if isinstance(settings, Fcr):
        return np.minimum(offered_mw / settings.power_factor, grid.reserve_mw)

    usable_mwh = settings.capacity_share * (battery.soc_max - battery.soc_min) * battery.energy_mwh
    by_energy_mw = usable_mwh / 2 / settings.energy_hours
    return np.minimum(offered_mw, min(by_energy_mw, grid.reserve_mw))
