"""The audit of a wholesale pass."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from revenue_index.arrays import Floats, Values
from revenue_index.config import Battery
from revenue_index.verification.audit import connection
from revenue_index.verification.audit.evidence import HOUR_S, Evidence, Finding, Periods

# Spreads meet the hurdle after each of their two prices is rounded to a millionth.
_ROUNDING_EUR_PER_MWH = 2e-6


@dataclass(frozen=True, eq=False)
class Schedule:
    """A pass's flows, with its prices looked up afresh."""

    series: str
    periods: Periods
    price: Floats
    flow_mwh: Floats
    earlier_mwh: Values = 0.0
    expected_price: Floats | None = None  # if it was planned on other prices than it is paid

    @classmethod
    def claimed(cls, evidence: Evidence, series: str, market: str) -> "Schedule":
        """Return the schedule that the valuation claims for the series."""
        claimed = evidence.stage(series)
        periods = Periods.from_prices(claimed.products)
        return cls(series, periods, periods.mean_price(evidence.prices(market)), claimed.flow_mwh)

    @property
    def total_mwh(self) -> Floats:
        """Return the flow of this pass and any earlier one together."""
        return self.flow_mwh + self.earlier_mwh

    def soc(self, battery: Battery) -> Floats:
        """Return the state of charge at the end of each product."""
        return battery.soc_start + self.periods.running_sum(self.total_mwh) / battery.energy_mwh


def check(evidence: Evidence) -> Iterator[Finding]:
    """Check a wholesale market's products, limits and revenue."""
    name = evidence.market.name
    settings = evidence.settings
    schedule = Schedule.claimed(evidence, name, name)
    yield check_products(evidence, schedule, name, settings.delivery_hours)
    yield from check_limits(evidence, schedule, settings.power_share, settings.capacity_share)
    yield check_revenue(evidence, schedule, settings.capture_rate)


def check_products(evidence: Evidence, schedule: Schedule, market: str, delivery_hours: float | None = None) -> Finding:
    """Check that the schedule trades the market's own products, or the longer ones of its settings."""
    prices = evidence.prices(market)
    periods = Periods.from_prices(prices)
    if not delivery_hours:
        group = prices.start_s
    elif delivery_hours <= 1:
        group = prices.start_s // int(HOUR_S * delivery_hours)
    else:
        group = np.asarray(periods.local_start().hour // delivery_hours)

    is_start = np.diff(group, prepend=-1) != 0
    is_start[periods.first] = True
    is_claimed = np.isin(prices.start_s, schedule.periods.start_s, assume_unique=True)
    is_wrong = is_start != is_claimed
    return Finding(schedule.series, "products", evidence.days, periods.daily_sum(is_wrong.astype(float)))


def _below_the_hurdle_mwh(evidence: Evidence, schedule: Schedule) -> Floats:
    """Measure each day's purchases that no sale pays for with their ageing, however they are paired."""
    planned_price = schedule.price if schedule.expected_price is None else schedule.expected_price
    traded = np.flatnonzero(np.nan_to_num(schedule.flow_mwh))
    flow_mwh = schedule.flow_mwh[traded]
    price = planned_price[traded]
    day = np.searchsorted(schedule.periods.first, traded, side="right") - 1

    efficiency = evidence.battery.efficiency
    cost = price / efficiency + evidence.ageing_eur_per_mwh - _ROUNDING_EUR_PER_MWH
    gain = price * efficiency
    eur_per_mwh = np.where(flow_mwh > 0, cost, gain)

    # From the dearest trade down, the sales so far must always cover the purchases so far.
    dearest_first = np.lexsort((-eur_per_mwh, day))
    unpaid_mwh = pd.Series(flow_mwh[dearest_first]).groupby(day).cumsum().to_numpy()
    most_mwh = np.zeros(len(evidence.days))
    np.maximum.at(most_mwh, day, unpaid_mwh)
    return most_mwh


def check_limits(
    evidence: Evidence, schedule: Schedule, power_share: float = 1.0, capacity_share: float = 1.0
) -> Iterator[Finding]:
    """Check the schedule's limits, for these shares of the battery."""
    battery = evidence.battery
    periods = schedule.periods
    total_mwh = schedule.total_mwh

    soc = schedule.soc(battery)
    unshared_soc = (1 - capacity_share) * battery.soc_start
    lowest_soc = unshared_soc + capacity_share * battery.soc_min
    highest_soc = unshared_soc + capacity_share * battery.soc_max
    size_mwh = np.maximum(np.abs(total_mwh), np.abs(schedule.flow_mwh))
    excess_mwh = {
        "soc": periods.daily_most(np.maximum(lowest_soc - soc, soc - highest_soc)) * battery.energy_mwh,
        "balance": np.abs(periods.daily_sum(total_mwh)),
        "dod": periods.daily_most(size_mwh) - battery.depth_of_discharge * battery.energy_mwh,
        "power": periods.daily_most(size_mwh - battery.power_mw * power_share * periods.hours),
        "cycles": periods.daily_sum(total_mwh.clip(min=0)) - battery.cycles_per_day * battery.energy_mwh,
    }

    # Beside other stages, an optimum may trade below the hurdle: to make room for a reserve, or to undo earlier losses.
    is_optimum = evidence.exact and schedule.expected_price is None
    if not (is_optimum and evidence.market.stages):
        excess_mwh["ageing"] = _below_the_hurdle_mwh(evidence, schedule)

    if battery.connection:
        charge_mw, discharge_mw = connection.trading_mw(battery, periods)
        too_much_in_mwh = total_mwh - power_share * charge_mw * periods.hours
        too_much_out_mwh = -total_mwh - power_share * discharge_mw * periods.hours
        excess_mwh["connection"] = periods.daily_most(np.maximum(too_much_in_mwh, too_much_out_mwh))

    for name, excess in excess_mwh.items():
        yield Finding(schedule.series, name, evidence.days, excess)


def drawn_mwh(flow_mwh: Values, battery: Battery) -> Floats:
    """Convert a flow at the cells into what is drawn from the grid."""
    return np.where(np.greater(flow_mwh, 0), flow_mwh / battery.efficiency, flow_mwh * battery.efficiency)


def check_revenue(evidence: Evidence, schedule: Schedule, capture_rate: float) -> Finding:
    """Check that the stated values are what the schedule earns."""
    bought_mwh = drawn_mwh(schedule.total_mwh, evidence.battery) - drawn_mwh(schedule.earlier_mwh, evidence.battery)
    cost_eur = schedule.periods.daily_sum(schedule.price * bought_mwh)
    return evidence.revenue(schedule.series, -capture_rate * cost_eur)


def check_reservation(
    evidence: Evidence, schedule: Schedule, check: str, blocks: Periods, taken_mw: Floats, kept_mwh: Floats
) -> Finding:
    """Check that trading leaves the reserves their power and energy, at both ends of every quarter-hour.

    The amounts have an entry for each block, or else two rows of them: upward, and then downward.
    """
    battery = evidence.battery
    quarters, product = schedule.periods.quarters()
    block = blocks.row_at(quarters.start_s)
    up_mw, down_mw = np.broadcast_to(taken_mw[..., block], (2, len(block)))
    up_mwh, down_mwh = np.broadcast_to(kept_mwh[..., block], (2, len(block)))
    flow_mw = schedule.total_mwh / schedule.periods.hours
    flow_mwh = flow_mw[product] / 4

    end_mwh = battery.soc_start * battery.energy_mwh + quarters.running_sum(flow_mwh)
    start_mwh = end_mwh - flow_mwh
    footroom_mwh = np.minimum(end_mwh, start_mwh) - battery.soc_min * battery.energy_mwh
    headroom_mwh = battery.soc_max * battery.energy_mwh - np.maximum(end_mwh, start_mwh)
    beyond_energy_mwh = np.maximum(up_mwh - footroom_mwh, down_mwh - headroom_mwh)
    beyond_charging_mwh = flow_mwh.clip(min=0) - (battery.power_mw - down_mw) / 4
    beyond_discharging_mwh = (-flow_mwh).clip(min=0) - (battery.power_mw - up_mw) / 4
    excess_mwh = np.max([beyond_energy_mwh, beyond_charging_mwh, beyond_discharging_mwh], axis=0)

    if battery.connection:
        import_mw, export_mw = connection.limits_mw(battery, quarters)
        imported_mwh = drawn_mwh(flow_mwh, battery)
        beyond_import_mwh = imported_mwh.clip(min=0) - (import_mw - down_mw) / 4
        beyond_export_mwh = (-imported_mwh).clip(min=0) - (export_mw - up_mw) / 4
        excess_mwh = np.max([excess_mwh, beyond_import_mwh, beyond_export_mwh], axis=0)

    return Finding(schedule.series, check, evidence.days, quarters.daily_most(excess_mwh))
