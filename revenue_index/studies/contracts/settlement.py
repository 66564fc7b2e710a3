"""What each contract pays, month by month. Every period in a contract is made of calendar months.

Source: this project's own rules. See "What an owner keeps" in docs/method.md.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from revenue_index.arrays import Days, Floats, Ints
from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.config.owner import AssetTerms, ContractTerms

_FREQUENCIES = {"month": "M", "quarter": "Q", "year": "Y"}
_MONTHS_PER_QUARTER = 3
_MONTHS_PER_YEAR = 12
HALF_CENT = 0.005  # a floor that adds less has not paid


@dataclass(frozen=True)
class MonthRun:
    """Some months on end, by their positions among the replayed months."""

    label: str
    first: int
    last: int  # included

    def total(self, by_month: Floats | Ints) -> float:
        """Sum a figure over these months."""
        return float(by_month[self.first : self.last + 1].sum())


@dataclass(frozen=True, eq=False)
class ReplayedMonths:
    """The months that have any day with a value, and how many such days each has."""

    months: pd.PeriodIndex
    days: Ints

    @classmethod
    def of(cls, days: Days) -> "ReplayedMonths":
        """Count the days in each of their months."""
        months, day_counts = np.unique(days.astype("datetime64[M]"), return_counts=True)
        return cls(pd.PeriodIndex(months.astype(str), freq="M"), day_counts)

    def periods(self, length: str) -> list[MonthRun]:
        """Group the months by calendar "month", "quarter" or "year". The span may cut a period short."""
        periods = self.months.asfreq(_FREQUENCIES[length])
        runs = []
        for period in periods.unique():
            positions = np.flatnonzero(periods == period)
            runs.append(MonthRun(str(period), int(positions[0]), int(positions[-1])))
        return runs

    def whole_quarters(self) -> list[MonthRun]:
        """List the calendar quarters in which every day has a value."""
        return [run for run in self.periods("quarter") if self._is_whole(run, _MONTHS_PER_QUARTER)]

    def whole_twelve_months(self) -> list[MonthRun]:
        """List each run of twelve months in which every day has a value, labelled by its last month."""
        ends = range(_MONTHS_PER_YEAR - 1, len(self.months))
        runs = [MonthRun(str(self.months[last]), last + 1 - _MONTHS_PER_YEAR, last) for last in ends]
        return [run for run in runs if self._is_whole(run, _MONTHS_PER_YEAR)]

    def _is_whole(self, run: MonthRun, month_count: int) -> bool:
        calendar_months = pd.period_range(self.months[run.first], self.months[run.last])
        return len(calendar_months) == month_count and run.total(self.days) == sum(calendar_months.days_in_month)


@dataclass(frozen=True, eq=False)
class BatteryHistory:
    """One battery's values, summed over the replayed days of each month [EUR/MW]."""

    revenue: Floats
    reserve_pay: Floats  # the part of the revenue that is pay for standing by
    swap_indices: dict[str, Floats]  # by market


def merchant_eur_per_mw(history: BatteryHistory, asset: AssetTerms) -> Floats:
    """Compute what the owner keeps in each month without a contract."""
    return asset.kept_share * history.revenue


def contract_eur_per_mw(
    contract: ContractTerms, replayed: ReplayedMonths, history: BatteryHistory, asset: AssetTerms
) -> Floats:
    """Compute what the owner keeps in each month under a contract."""
    net = merchant_eur_per_mw(history, asset)
    accrued = _accrued_eur_per_mw(contract, replayed)
    if contract.kind == "toll":
        return asset.availability * accrued
    if contract.kind == "swap":
        return net + contract.share * (accrued - history.swap_indices[contract.index])

    kept = net.copy()
    for period, shortfall in floor_shortfalls(contract, replayed, history, asset).items():
        top_up = max(shortfall, 0)
        upside = max(-shortfall, 0)
        kept[period.last] += top_up - contract.upside_share * upside
    return kept


def floor_shortfalls(
    floor: ContractTerms, replayed: ReplayedMonths, history: BatteryHistory, asset: AssetTerms
) -> dict[MonthRun, float]:
    """Compute how far the net revenue lies below the floor in each period [EUR/MW]. Above it, that is negative."""
    by_month = asset.availability * _accrued_eur_per_mw(floor, replayed) - merchant_eur_per_mw(history, asset)
    return {period: period.total(by_month) for period in replayed.periods(floor.settle)}


def _accrued_eur_per_mw(contract: ContractTerms, replayed: ReplayedMonths) -> Floats:
    return contract.eur_per_mw_year * replayed.days / DAYS_PER_YEAR
