"""The audit of activated aFRR energy."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from revenue_index.verification.audit import connection
from revenue_index.verification.audit.evidence import Evidence, Finding, Periods


def check(evidence: Evidence) -> Iterator[Finding]:
    """Yield the findings on the calls, the recovery trades, the limits and the revenue."""
    name, terms, battery = evidence.market.name, evidence.terms, evidence.battery
    calls, reference = evidence.prices(name), evidence.prices(terms.reference)
    quarters = Periods.from_prices(calls)
    price, (up_price, down_price) = (
        reference.values[Periods.from_prices(reference).row_at(calls.start_s), 0],
        calls.values.T,
    )

    # A row each for recovery, up and down, in the order in which they happen.
    sold_mwh = np.array([leg.sold_mwh for leg in evidence.stage(name).legs])
    in_mwh, out_mwh = (-sold_mwh).clip(min=0) * battery.efficiency, sold_mwh.clip(min=0) / battery.efficiency
    charged_mwh, discharged_mwh, net_mwh = in_mwh.sum(axis=0), out_mwh.sum(axis=0), (in_mwh - out_mwh).sum(axis=0)
    levels_mwh = quarters.running_sum(net_mwh) - net_mwh + np.cumsum(in_mwh - out_mwh, axis=0)
    lowest_mwh, highest_mwh = (
        terms.capacity_share * (end - battery.soc_start) * battery.energy_mwh
        for end in (battery.soc_min, battery.soc_max)
    )
    step_in_mwh, step_out_mwh = (
        (terms.power_share * mw / 4).clip(max=battery.depth_of_discharge * battery.energy_mwh)
        for mw in connection.trading_mw(battery, quarters)
    )
    up_is_due = up_price + 1e-6 >= price + terms.markup * np.abs(price)
    down_is_due = down_price - 1e-6 <= price - terms.markup * np.abs(price)
    undue_mwh = in_mwh[1] + out_mwh[2] + np.where(up_is_due, 0, out_mwh[1]) + np.where(down_is_due, 0, in_mwh[2])
    beyond_share_mwh = np.maximum(
        out_mwh[1] - terms.called_share * step_out_mwh, in_mwh[2] - terms.called_share * step_in_mwh
    )

    # Given where each quarter began, the rule leaves no choice.
    before_mwh, recovered_mwh, called_up_mwh = levels_mwh[2] - net_mwh, levels_mwh[0], levels_mwh[1]
    day_sum_mwh = partial(np.repeat, repeats=calls.counts)
    reach_in_mwh, reach_out_mwh = (
        day_sum_mwh(quarters.daily_sum(step_mwh)) - quarters.running_sum(step_mwh)
        for step_mwh in (step_in_mwh, step_out_mwh)
    )
    band_mwh = (
        np.maximum(terms.recovery_band * lowest_mwh, -reach_in_mwh),
        np.minimum(terms.recovery_band * highest_mwh, reach_out_mwh),
    )
    due_recovery_mwh = (before_mwh.clip(*band_mwh) - before_mwh).clip(-step_out_mwh, step_in_mwh)
    cycles_mwh = battery.cycles_per_day * battery.energy_mwh
    up_limits_mwh = [
        terms.called_share * (step_out_mwh - out_mwh[0]),
        recovered_mwh - np.maximum(lowest_mwh, -reach_in_mwh),
        cycles_mwh - quarters.running_sum(discharged_mwh) + out_mwh[1],
    ]
    down_limits_mwh = [
        terms.called_share * (step_in_mwh - in_mwh[0]),
        np.minimum(highest_mwh, reach_out_mwh) - called_up_mwh,
        cycles_mwh - quarters.running_sum(charged_mwh) + in_mwh[2],
    ]
    due_mwh = [
        due_recovery_mwh,
        -np.min(up_limits_mwh, axis=0).clip(min=0) * up_is_due,
        np.min(down_limits_mwh, axis=0).clip(min=0) * down_is_due,
    ]
    by_quarter_mwh = {
        "the rule": np.abs(in_mwh - out_mwh - due_mwh).max(axis=0),
        "soc": np.maximum(lowest_mwh - levels_mwh, levels_mwh - highest_mwh).max(axis=0),
        "dod": np.maximum(charged_mwh, discharged_mwh) - battery.depth_of_discharge * battery.energy_mwh,
        "power": np.maximum(charged_mwh - step_in_mwh, discharged_mwh - step_out_mwh),
        "called share": beyond_share_mwh,
        "in the money": undue_mwh,
    }
    for check_name, excess_mwh in by_quarter_mwh.items():
        yield Finding(name, check_name, evidence.days, quarters.daily_most(excess_mwh))
    moved_mwh = np.maximum(quarters.daily_sum(charged_mwh), quarters.daily_sum(discharged_mwh))
    yield Finding(name, "cycles", evidence.days, moved_mwh - battery.cycles_per_day * battery.energy_mwh)
    yield Finding(name, "balance", evidence.days, np.abs(quarters.daily_sum(net_mwh)))

    cash_eur = (np.nan_to_num([price, up_price, down_price]) * sold_mwh).sum(axis=0)
    yield evidence.revenue(name, terms.capture_rate * quarters.daily_sum(cash_eur))
