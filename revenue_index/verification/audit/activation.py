"""The audit of activated aFRR energy."""

from collections.abc import Iterator

import numpy as np

from revenue_index.arrays import Floats
from revenue_index.verification.audit import connection
from revenue_index.verification.audit.evidence import SAME_PRICE, Evidence, Finding, Periods

# The legs, in the order in which they happen within a quarter-hour.
_RECOVERY = 0
_UP = 1
_DOWN = 2


class _Activation:
    """The claimed flows at the cells, beside their prices and limits. Tables have a row for each leg."""

    def __init__(self, evidence: Evidence) -> None:
        settings = evidence.settings
        battery = evidence.battery
        calls = evidence.prices(evidence.market.name)
        self.settings = settings
        self.quarters = Periods.from_prices(calls)
        self._quarters_per_day = calls.counts

        reference = evidence.prices(settings.reference)
        reference_price = reference.values[Periods.from_prices(reference).row_at(calls.start_s), 0]
        up_price, down_price = calls.values.T
        markup = settings.markup * np.abs(reference_price)
        self.price = np.array([reference_price, up_price, down_price])
        self.up_is_due = up_price + SAME_PRICE >= reference_price + markup
        self.down_is_due = down_price - SAME_PRICE <= reference_price - markup

        self.sold_mwh = np.array([leg.sold_mwh for leg in evidence.stage(evidence.market.name).legs])
        self.in_mwh = (-self.sold_mwh).clip(min=0) * battery.efficiency
        self.out_mwh = self.sold_mwh.clip(min=0) / battery.efficiency
        self.charged_mwh = self.in_mwh.sum(axis=0)
        self.discharged_mwh = self.out_mwh.sum(axis=0)
        self.flow_mwh = self.in_mwh - self.out_mwh
        self.net_mwh = self.flow_mwh.sum(axis=0)

        # Levels count from the day's start.
        level_before_mwh = self.quarters.running_sum(self.net_mwh) - self.net_mwh
        self.level_after_mwh = level_before_mwh + np.cumsum(self.flow_mwh, axis=0)
        self.lowest_mwh = settings.capacity_share * (battery.soc_min - battery.soc_start) * battery.energy_mwh
        self.highest_mwh = settings.capacity_share * (battery.soc_max - battery.soc_start) * battery.energy_mwh

        charge_mw, discharge_mw = connection.trading_mw(battery, self.quarters)
        self.depth_mwh = battery.depth_of_discharge * battery.energy_mwh
        self.cycles_mwh = battery.cycles_per_day * battery.energy_mwh
        self.step_in_mwh = (settings.power_share * charge_mw / 4).clip(max=self.depth_mwh)
        self.step_out_mwh = (settings.power_share * discharge_mw / 4).clip(max=self.depth_mwh)

    def rest_of_day(self, values: Floats) -> Floats:
        """Sum the values of the quarters that follow each one on its day."""
        whole_day = np.repeat(self.quarters.daily_sum(values), self._quarters_per_day)
        return whole_day - self.quarters.running_sum(values)


def check(evidence: Evidence) -> Iterator[Finding]:
    """Check the calls, the recovery trades, the limits and the revenue."""
    name = evidence.market.name
    claimed = _Activation(evidence)
    quarters = claimed.quarters
    for check_name, excess_mwh in _excess_by_quarter_mwh(claimed).items():
        yield Finding(name, check_name, evidence.days, quarters.daily_most(excess_mwh))

    moved_mwh = np.maximum(quarters.daily_sum(claimed.charged_mwh), quarters.daily_sum(claimed.discharged_mwh))
    yield Finding(name, "cycles", evidence.days, moved_mwh - claimed.cycles_mwh)
    yield Finding(name, "balance", evidence.days, np.abs(quarters.daily_sum(claimed.net_mwh)))

    cash_eur = (np.nan_to_num(claimed.price) * claimed.sold_mwh).sum(axis=0)
    yield evidence.revenue(name, evidence.settings.capture_rate * quarters.daily_sum(cash_eur))


def _excess_by_quarter_mwh(claimed: _Activation) -> dict[str, Floats]:
    """Measure by how much each quarter breaks each condition."""
    too_low_mwh = claimed.lowest_mwh - claimed.level_after_mwh
    too_high_mwh = claimed.level_after_mwh - claimed.highest_mwh
    too_much_in_mwh = claimed.charged_mwh - claimed.step_in_mwh
    too_much_out_mwh = claimed.discharged_mwh - claimed.step_out_mwh

    called_share = claimed.settings.called_share
    too_much_up_mwh = claimed.out_mwh[_UP] - called_share * claimed.step_out_mwh
    too_much_down_mwh = claimed.in_mwh[_DOWN] - called_share * claimed.step_in_mwh

    wrong_way_mwh = claimed.in_mwh[_UP] + claimed.out_mwh[_DOWN]
    undue_up_mwh = np.where(claimed.up_is_due, 0, claimed.out_mwh[_UP])
    undue_down_mwh = np.where(claimed.down_is_due, 0, claimed.in_mwh[_DOWN])

    return {
        "the rule": np.abs(claimed.flow_mwh - _due_flows_mwh(claimed)).max(axis=0),
        "soc": np.maximum(too_low_mwh, too_high_mwh).max(axis=0),
        "dod": np.maximum(claimed.charged_mwh, claimed.discharged_mwh) - claimed.depth_mwh,
        "power": np.maximum(too_much_in_mwh, too_much_out_mwh),
        "called share": np.maximum(too_much_up_mwh, too_much_down_mwh),
        "in the money": wrong_way_mwh + undue_up_mwh + undue_down_mwh,
    }


def _due_flows_mwh(claimed: _Activation) -> Floats:
    """Derive the flows that the rule prescribes. Given the level before each leg, it leaves no choice."""
    settings = claimed.settings
    # The rest of the day must be able to bring the level back to its start.
    lowest_recoverable_mwh = -claimed.rest_of_day(claimed.step_in_mwh)
    highest_recoverable_mwh = claimed.rest_of_day(claimed.step_out_mwh)

    band_low_mwh = np.maximum(settings.recovery_band * claimed.lowest_mwh, lowest_recoverable_mwh)
    band_high_mwh = np.minimum(settings.recovery_band * claimed.highest_mwh, highest_recoverable_mwh)
    before_mwh = claimed.level_after_mwh[_DOWN] - claimed.net_mwh
    to_band_mwh = before_mwh.clip(band_low_mwh, band_high_mwh) - before_mwh
    recovery_mwh = to_band_mwh.clip(-claimed.step_out_mwh, claimed.step_in_mwh)

    up_limits_mwh = [
        settings.called_share * (claimed.step_out_mwh - claimed.out_mwh[_RECOVERY]),
        claimed.level_after_mwh[_RECOVERY] - np.maximum(claimed.lowest_mwh, lowest_recoverable_mwh),
        claimed.cycles_mwh - claimed.quarters.running_sum(claimed.discharged_mwh) + claimed.out_mwh[_UP],
    ]
    up_mwh = np.min(up_limits_mwh, axis=0).clip(min=0) * claimed.up_is_due

    down_limits_mwh = [
        settings.called_share * (claimed.step_in_mwh - claimed.in_mwh[_RECOVERY]),
        np.minimum(claimed.highest_mwh, highest_recoverable_mwh) - claimed.level_after_mwh[_UP],
        claimed.cycles_mwh - claimed.quarters.running_sum(claimed.charged_mwh) + claimed.in_mwh[_DOWN],
    ]
    down_mwh = np.min(down_limits_mwh, axis=0).clip(min=0) * claimed.down_is_due

    return np.array([recovery_mwh, -up_mwh, down_mwh])
