"""The yardstick for the kernels: a day as a bare HiGHS model without binaries, solved again for each day's prices."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import highspy
import numpy as np

import revenue_index as ri
from revenue_index.arrays import Floats

QUARTERS_PER_DAY = 96
LABEL = "HiGHS, one model re-solved"

_QUARTERS_PER_HOUR = 4
_BLOCKS_PER_DAY = 6
_QUARTERS_PER_BLOCK = QUARTERS_PER_DAY // _BLOCKS_PER_DAY


class _Storage(NamedTuple):
    charge_mwh: Any
    discharge_mwh: Any
    level_mwh: list[Any]  # before each quarter-hour, and after the last


def trading_lp(battery: ri.Battery) -> highspy.Highs:
    """Build a day of trading. Its first columns are each quarter-hour's charge, and then its discharge."""
    highs = _quiet_highs()
    _add_storage(highs, battery)
    return highs


def mix_lp(battery: ri.Battery) -> highspy.Highs:
    """Build a day of trading with any amounts of both reserves. Its last columns are FCR and aFRR by block."""
    highs = _quiet_highs()
    storage = _add_storage(highs, battery)

    rules = ri.Settings().mix
    most_afrr_mw = min(battery.energy_mwh / (2 * rules.afrr.energy_hours), battery.power_mw)
    fcr_mw = highs.addVariables(_BLOCKS_PER_DAY, lb=0)
    afrr_mw = highs.addVariables(_BLOCKS_PER_DAY, lb=0, ub=most_afrr_mw)

    for block in range(_BLOCKS_PER_DAY):
        first = block * _QUARTERS_PER_BLOCK
        end = first + _QUARTERS_PER_BLOCK
        held_mw = afrr_mw[block] + rules.fcr.power_factor * fcr_mw[block]
        held_mwh = rules.afrr.reserve_hours * afrr_mw[block] + rules.fcr.reserve_hours * fcr_mw[block]
        for quarter in range(first, end):
            highs.addConstr(_QUARTERS_PER_HOUR * storage.charge_mwh[quarter] + held_mw <= battery.power_mw)
            highs.addConstr(_QUARTERS_PER_HOUR * storage.discharge_mwh[quarter] + held_mw <= battery.power_mw)
        for level_mwh in storage.level_mwh[first : end + 1]:
            highs.addConstr(held_mwh + level_mwh <= battery.energy_mwh)
            highs.addConstr(held_mwh - level_mwh <= 0)
    return highs


def trading_costs(price_eur_per_mwh: Floats, battery: ri.Battery) -> Floats:
    """Compute the costs of the charge and discharge columns, from one row of prices for each day."""
    charge_costs = price_eur_per_mwh / battery.efficiency + battery.ageing_eur_per_mwh
    discharge_costs = -price_eur_per_mwh * battery.efficiency
    return np.hstack([charge_costs, discharge_costs])


def solve_days(highs: highspy.Highs, costs_by_day: Iterable[Floats]) -> float:
    """Solve the model with each day's costs for its first columns, and return the total revenue less ageing in EUR."""
    total_eur = 0.0
    for costs in costs_by_day:
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        highs.run()
        total_eur -= highs.getObjectiveValue()
    return total_eur


def _quiet_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    return highs


def _add_storage(highs: highspy.Highs, battery: ri.Battery) -> _Storage:
    most_mwh = battery.power_mw / _QUARTERS_PER_HOUR
    charge_mwh = highs.addVariables(QUARTERS_PER_DAY, lb=0, ub=most_mwh)
    discharge_mwh = highs.addVariables(QUARTERS_PER_DAY, lb=0, ub=most_mwh)

    start_mwh = battery.soc_start * battery.energy_mwh
    inner_levels_mwh = highs.addVariables(QUARTERS_PER_DAY - 1, lb=0, ub=battery.energy_mwh)
    level_mwh = [start_mwh, *inner_levels_mwh, start_mwh]

    for quarter in range(QUARTERS_PER_DAY):
        net_charge_mwh = charge_mwh[quarter] - discharge_mwh[quarter]
        highs.addConstr(net_charge_mwh + level_mwh[quarter] - level_mwh[quarter + 1] == 0)
    highs.addConstr(highs.qsum(charge_mwh) <= battery.cycles_per_day * battery.energy_mwh)
    return _Storage(charge_mwh, discharge_mwh, level_mwh)
