"""Activated aFRR energy, estimated by a rule: bid around the reference price, deliver when called, and recover.

Source: the later method of ISEA's Battery Revenue Index, in outline. See "aFRR energy" in docs/method.md.
"""

from typing import NamedTuple

import numpy as np

from revenue_index.arrays import Bools, Floats, Ints, group_sums
from revenue_index.config.markets import Wholesale
from revenue_index.markets.accounting import grid_mwh
from revenue_index.markets.compilation import helper, kernel_array, run_compiled
from revenue_index.markets.connection import grid_over
from revenue_index.markets.limits import Limits, battery_limits
from revenue_index.markets.products import nesting
from revenue_index.markets.shapes import CellFlows, Leg, Positions, Valuation, ValuationCase

# A price that misses the bid by no more than this, in EUR/MWh, meets it.
_SAME_PRICE = 1e-6


class Quarters(NamedTuple):
    """The quarter-hours of all days. Those of day `i` are rows `offsets[i]` to `offsets[i + 1]`."""

    offsets: Ints
    is_called_up: Floats  # 1 or 0
    is_called_down: Floats
    charge_step_mwh: Floats  # the most that the quarter may charge
    discharge_step_mwh: Floats


class ActivationRules(NamedTuple):
    """The battery's limits, and the rule's settings."""

    below_mwh: float  # the room on either side of the start
    above_mwh: float
    charge_limit_mwh: float
    recovery_band: float
    called_share: float


@helper
def _sum_later_steps(step_mwh: Floats, first: int, end: int, later_mwh: Floats) -> None:
    """Fill `later_mwh` with the sum of the steps after each of the day's quarters."""
    later_mwh[end - 1 - first] = 0.0
    for row in range(end - 1, first, -1):
        later_mwh[row - 1 - first] = later_mwh[row - first] + step_mwh[row]


def follow_calls(
    quarters: Quarters, rules: ActivationRules, flow_mwh: Floats, later_in_mwh: Floats, later_out_mwh: Floats
) -> None:
    """Fill the three rows of `flow_mwh` with what recovery, up calls and down calls move into the cells.

    The last two arguments are scratch space for what the rest of a day could charge and discharge. The level never
    moves further from the start than that, so that each day can end where it began.
    """
    for day in range(len(quarters.offsets) - 1):
        first = quarters.offsets[day]
        end = quarters.offsets[day + 1]
        _sum_later_steps(quarters.charge_step_mwh, first, end, later_in_mwh)
        _sum_later_steps(quarters.discharge_step_mwh, first, end, later_out_mwh)

        level = charged = discharged = 0.0
        for row in range(first, end):
            step_in = quarters.charge_step_mwh[row]
            step_out = quarters.discharge_step_mwh[row]
            later_in = later_in_mwh[row - first]
            later_out = later_out_mwh[row - first]

            # Trade back into the recovery band.
            band_low = -min(rules.recovery_band * rules.below_mwh, later_in)
            band_high = min(rules.recovery_band * rules.above_mwh, later_out)
            recharge = min(step_in, max(band_low - level, 0.0))
            release = min(step_out, max(level - band_high, 0.0))
            level = level + recharge - release
            charged += recharge
            discharged += release

            # Discharge for an up call.
            footroom = level + min(rules.below_mwh, later_in)
            room = min(footroom, rules.charge_limit_mwh - discharged)
            called = rules.called_share * (step_out - release)
            up = quarters.is_called_up[row] * max(min(called, room), 0.0)
            level -= up
            discharged += up

            # Charge for a down call.
            headroom = min(rules.above_mwh, later_out) - level
            room = min(headroom, rules.charge_limit_mwh - charged)
            called = rules.called_share * (step_in - recharge)
            down = quarters.is_called_down[row] * max(min(called, room), 0.0)
            level += down
            charged += down

            flow_mwh[0, row] = recharge - release
            flow_mwh[1, row] = -up
            flow_mwh[2, row] = down


def value(case: ValuationCase) -> Valuation:
    """Value the calls that meet the battery's bids, and the trades that recover its SOC."""
    settings = case.settings
    calls = case.inputs[case.market.name]
    reference = case.inputs[settings.reference]

    reference_price = np.repeat(reference.price, np.diff(nesting(reference, calls)))
    markup = settings.markup * np.abs(reference_price)
    up_bid = reference_price + markup
    down_bid = reference_price - markup

    up_price, down_price = calls.values.T
    is_called_up = up_price >= up_bid - _SAME_PRICE
    is_called_down = down_price <= down_bid + _SAME_PRICE

    shares = Wholesale(power_share=settings.power_share, capacity_share=settings.capacity_share)
    limits = battery_limits(case.battery, shares, 0.0, grid_over(case.battery, calls))
    flow_mwh = _flows_mwh(case, limits, is_called_up, is_called_down)

    recovery_mwh, up_mwh, down_mwh = grid_mwh(flow_mwh, limits.efficiency)
    recovery = Leg("recovery", "Recovery", reference_price, recovery_mwh)
    up = Leg("up", "Up", up_price, up_mwh, up_bid)
    down = Leg("down", "Down", down_price, down_mwh, down_bid)

    daily_eur = group_sums(recovery.cash_eur() + up.cash_eur() + down.cash_eur(), calls.offsets)
    positions = Positions(calls, (recovery, up, down), daily_eur, CellFlows(limits.start_mwh, flow_mwh))
    return Valuation({case.market.name: positions})


def _flows_mwh(case: ValuationCase, limits: Limits, is_called_up: Bools, is_called_down: Bools) -> Floats:
    """Run the kernel, and return the flows into the cells: a row each for recovery, up calls and down calls."""
    calls = case.inputs[case.market.name]
    charge_step_mwh, discharge_step_mwh = limits.steps_mwh(calls.hours)
    quarters = Quarters(
        offsets=calls.offsets.copy(),
        is_called_up=kernel_array(is_called_up),
        is_called_down=kernel_array(is_called_down),
        charge_step_mwh=kernel_array(charge_step_mwh),
        discharge_step_mwh=kernel_array(discharge_step_mwh),
    )
    rules = ActivationRules(
        below_mwh=float(limits.below_mwh),
        above_mwh=float(limits.above_mwh),
        charge_limit_mwh=float(limits.charge_limit_mwh),
        recovery_band=float(case.settings.recovery_band),
        called_share=float(case.settings.called_share),
    )

    flow_mwh = np.empty((3, len(calls.hours)))
    longest_day = calls.counts.max()
    run_compiled(follow_calls, quarters, rules, flow_mwh, np.empty(longest_day), np.empty(longest_day))
    return flow_mwh
