"""Activated aFRR energy, estimated by a rule: bid around the reference price, deliver when called, and recover.

Source: the later method of ISEA's Battery Revenue Index, in outline. See "aFRR energy" in docs/method.md.
"""

from typing import NamedTuple

import numpy as np

from revenue_index.arrays import Floats, Ints, group_sums
from revenue_index.config.markets import Wholesale
from revenue_index.markets.accounting import grid_mwh
from revenue_index.markets.compilation import kernel_array, run_compiled
from revenue_index.markets.connection import grid_over
from revenue_index.markets.limits import battery_limits
from revenue_index.markets.products import nesting
from revenue_index.markets.shapes import CellFlows, Leg, Positions, Valuation, ValuationCase

# A price that misses the bid by no more than this, in EUR/MWh, meets it.
_SAME_PRICE = 1e-6


class Quarters(NamedTuple):
    offsets: Ints
    is_called_up: Floats  # 1 or 0
    is_called_down: Floats
    charge_step_mwh: Floats
    discharge_step_mwh: Floats


class ActivationRules(NamedTuple):
    below_mwh: float  # the room on either side of the start
    above_mwh: float
    charge_limit_mwh: float
    recovery_band: float
    called_share: float


def follow_calls(quarters: Quarters, rules: ActivationRules, flow_mwh: Floats, reach_mwh: Floats) -> None:
    """Fill the three rows of `flow_mwh` with what recovery, up calls and down calls move into the cells.

    `reach_mwh` is scratch space for what the quarters that follow could charge, and could discharge.
    """
    for day in range(len(quarters.offsets) - 1):
        first, end = quarters.offsets[day], quarters.offsets[day + 1]
        reach_mwh[0, end - 1 - first] = reach_mwh[1, end - 1 - first] = 0.0
        for row in range(end - 1, first, -1):
            reach_mwh[0, row - 1 - first] = reach_mwh[0, row - first] + quarters.charge_step_mwh[row]
            reach_mwh[1, row - 1 - first] = reach_mwh[1, row - first] + quarters.discharge_step_mwh[row]

        level = charged = discharged = 0.0
        for row in range(first, end):
            step_in, step_out = quarters.charge_step_mwh[row], quarters.discharge_step_mwh[row]
            reach_in, reach_out = reach_mwh[0, row - first], reach_mwh[1, row - first]

            recharge = min(step_in, max(-min(rules.recovery_band * rules.below_mwh, reach_in) - level, 0.0))
            release = min(step_out, max(level - min(rules.recovery_band * rules.above_mwh, reach_out), 0.0))
            level, charged, discharged = level + recharge - release, charged + recharge, discharged + release

            room = min(level + min(rules.below_mwh, reach_in), rules.charge_limit_mwh - discharged)
            up = quarters.is_called_up[row] * max(min(rules.called_share * (step_out - release), room), 0.0)
            level, discharged = level - up, discharged + up

            room = min(min(rules.above_mwh, reach_out) - level, rules.charge_limit_mwh - charged)
            down = quarters.is_called_down[row] * max(min(rules.called_share * (step_in - recharge), room), 0.0)
            level, charged = level + down, charged + down

            flow_mwh[0, row], flow_mwh[1, row], flow_mwh[2, row] = recharge - release, -up, down


def value(case: ValuationCase) -> Valuation:
    """Return the calls and the recovery trades, with their prices."""
    calls, reference, terms = case.inputs[case.market.name], case.inputs[case.terms.reference], case.terms
    price = np.repeat(reference.price, np.diff(nesting(reference, calls)))
    up_price, down_price = calls.values.T
    up_bid, down_bid = price + terms.markup * np.abs(price), price - terms.markup * np.abs(price)

    shares = Wholesale(power_share=terms.power_share, capacity_share=terms.capacity_share)
    limits = battery_limits(case.battery, shares, 0.0, grid_over(case.battery, calls))
    is_called = (up_price >= up_bid - _SAME_PRICE, down_price <= down_bid + _SAME_PRICE)
    quarters = Quarters(calls.offsets.copy(), *map(kernel_array, (*is_called, *limits.steps_mwh(calls.hours))))
    rules = ActivationRules(
        below_mwh=float(limits.start_mwh - limits.low_mwh),
        above_mwh=float(limits.high_mwh - limits.start_mwh),
        charge_limit_mwh=float(limits.charge_limit_mwh),
        recovery_band=float(terms.recovery_band),
        called_share=float(terms.called_share),
    )
    flow_mwh = np.empty((3, len(price)))
    run_compiled(follow_calls, quarters, rules, flow_mwh, np.empty((2, calls.counts.max())))

    recovery_mwh, up_mwh, down_mwh = grid_mwh(flow_mwh, limits.efficiency)
    legs = (
        Leg("recovery", "Recovery", price, recovery_mwh),
        Leg("up", "Up", up_price, up_mwh, up_bid),
        Leg("down", "Down", down_price, down_mwh, down_bid),
    )
    daily_eur = group_sums(sum((leg.cash_eur() for leg in legs[1:]), legs[0].cash_eur()), calls.offsets)
    return Valuation({case.market.name: Positions(calls, legs, daily_eur, CellFlows(limits.start_mwh, flow_mwh))})
