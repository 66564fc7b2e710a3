"""The audit of a wholesale pass."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from revenue_index.arrays import Floats, Values
from revenue_index.config import Battery
from revenue_index.verification.audit import connection
from revenue_index.verification.audit.evidence import Evidence, Finding, Periods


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
    """Yield the findings on a wholesale market's products, limits and revenue."""
    name, terms = evidence.market.name, evidence.terms
    schedule = Schedule.claimed(evidence, name, name)
    yield check_products(evidence, schedule, name, terms.delivery_hours)
    yield from check_limits(evidence, schedule, terms.power_share, terms.capacity_share)
    yield check_revenue(evidence, schedule, terms.capture_rate)


def check_products(evidence: Evidence, schedule: Schedule, market: str, delivery_hours: float | None = None) -> Finding:
    """Check that the schedule trades the market's own products, or the longer ones of its settings."""
    prices = evidence.prices(market)
    group = prices.start_s
    if delivery_hours and delivery_hours <= 1:
        group = prices.start_s // int(3600 * delivery_hours)
    elif delivery_hours:
        group = pd.to_datetime(prices.start_s, unit="s", utc=True).tz_convert("Europe/Berlin").hour // delivery_hours
    is_start = np.diff(np.asarray(group), prepend=-1) != 0
    is_start[prices.offsets[:-1]] = True
    is_claimed = np.isin(prices.start_s, schedule.periods.start_s, assume_unique=True)
    return Finding(
        schedule.series,
        "products",
        evidence.days,
        Periods.from_prices(prices).daily_sum(1.0 * (is_start != is_claimed)),
    )


def _below_the_hurdle_mwh(evidence: Evidence, schedule: Schedule) -> Floats:
    """Return each day's purchases that no sale pays for with their ageing, however they are paired."""
    efficiency, traded = evidence.battery.efficiency, np.flatnonzero(np.nan_to_num(schedule.flow_mwh))
    seen = schedule.price if schedule.expected_price is None else schedule.expected_price
    flow_mwh, price = schedule.flow_mwh[traded], seen[traded]
    day = np.searchsorted(schedule.periods.first, traded, side="right") - 1
    # Spreads meet the hurdle after rounding to a millionth.
    worth = np.where(flow_mwh > 0, price / efficiency + evidence.ageing_eur_per_mwh - 2e-6, price * efficiency)
    order = np.lexsort((-worth, day))
    unpaid_mwh = pd.Series(flow_mwh[order]).groupby(day).cumsum().to_numpy()
    most_mwh = np.zeros(len(evidence.days))
    np.maximum.at(most_mwh, day, unpaid_mwh)
    return most_mwh


def check_limits(
    evidence: Evidence, schedule: Schedule, power_share: float = 1.0, capacity_share: float = 1.0
) -> Iterator[Finding]:
    """Yield the findings on the schedule's limits, for these shares of the battery."""
    battery, periods, total_mwh = evidence.battery, schedule.periods, schedule.total_mwh
    soc, kept = schedule.soc(battery), (1 - capacity_share) * battery.soc_start
    lowest, highest = (kept + capacity_share * end for end in (battery.soc_min, battery.soc_max))
    size_mwh = np.maximum(np.abs(total_mwh), np.abs(schedule.flow_mwh))
    excess_mwh = {
        "soc": periods.daily_most(np.maximum(lowest - soc, soc - highest)) * battery.energy_mwh,
        "balance": np.abs(periods.daily_sum(total_mwh)),
        "dod": periods.daily_most(size_mwh) - battery.depth_of_discharge * battery.energy_mwh,
        "power": periods.daily_most(size_mwh - battery.power_mw * power_share * periods.hours),
        "cycles": periods.daily_sum(total_mwh.clip(min=0)) - battery.cycles_per_day * battery.energy_mwh,
    }
    # Beside other stages, an optimum may trade below the hurdle: to make room for a reserve, or to undo earlier losses.
    if not (evidence.exact and evidence.market.stages and schedule.expected_price is None):
        excess_mwh["ageing"] = _below_the_hurdle_mwh(evidence, schedule)
    if battery.connection:
        charge_mwh, discharge_mwh = (power_share * mw * periods.hours for mw in connection.trading_mw(battery, periods))
        excess_mwh["connection"] = periods.daily_most(np.maximum(total_mwh - charge_mwh, -total_mwh - discharge_mwh))
    for name, excess in excess_mwh.items():
        yield Finding(schedule.series, name, evidence.days, excess)


def drawn_mwh(flow_mwh: Values, battery: Battery) -> Floats:
    """Return what is drawn from the grid for a flow at the cells."""
    return np.where(np.greater(flow_mwh, 0), flow_mwh / battery.efficiency, flow_mwh * battery.efficiency)


def check_revenue(evidence: Evidence, schedule: Schedule, capture_rate: float) -> Finding:
    """Return the finding on whether the stated values are what the schedule earns."""
    bought_mwh = drawn_mwh(schedule.total_mwh, evidence.battery) - drawn_mwh(schedule.earlier_mwh, evidence.battery)
    return evidence.revenue(schedule.series, -capture_rate * schedule.periods.daily_sum(schedule.price * bought_mwh))


def check_reservation(
    evidence: Evidence, schedule: Schedule, check: str, blocks: Periods, taken_mw: Floats, kept_mwh: Floats
) -> Finding:
    """Check that trading leaves the reserves their power and energy, at both ends of every quarter-hour."""
    battery, periods = evidence.battery, schedule.periods
    quarters, product = periods.quarters()
    flow_mwh, block = (schedule.total_mwh / periods.hours)[product] / 4, blocks.row_at(quarters.start_s)

    end_mwh = battery.soc_start * battery.energy_mwh + quarters.running_sum(flow_mwh)
    fullest_mwh, emptiest_mwh = np.maximum(end_mwh, end_mwh - flow_mwh), np.minimum(end_mwh, end_mwh - flow_mwh)
    free_mwh = np.minimum(
        emptiest_mwh - battery.soc_min * battery.energy_mwh, battery.soc_max * battery.energy_mwh - fullest_mwh
    )
    beyond_power_mwh = np.abs(flow_mwh) - (battery.power_mw - taken_mw[block]) / 4
    excess_mwh = np.maximum(kept_mwh[block] - free_mwh, beyond_power_mwh)
    if battery.connection:
        drawn = drawn_mwh(flow_mwh, battery)
        for sign, limit_mw in zip((1, -1), connection.limits_mw(battery, quarters), strict=True):
            excess_mwh = np.maximum(excess_mwh, (sign * drawn).clip(min=0) - (limit_mw - taken_mw[block]) / 4)
    return Finding(schedule.series, check, evidence.days, quarters.daily_most(excess_mwh))
