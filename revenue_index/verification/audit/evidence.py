"""What the audit of one battery in one market looks at."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from revenue_index.arrays import Days, Floats, Ints
from revenue_index.catalogue import Market, column_name
from revenue_index.config.settings import inputs_with_lags, required_inputs, series_settings
from revenue_index.index.result import Result
from revenue_index.prices.model import MarketPrices

_DAY = np.timedelta64(1, "D")


class Finding(NamedTuple):
    series: str
    check: str
    days: Days
    excess: Floats  # by how much each day exceeds what is allowed


@dataclass(frozen=True, eq=False)
class Periods:
    """Products or blocks, day after day."""

    first: Ints  # each day's first row
    start_s: Ints
    hours: Floats

    @classmethod
    def from_prices(cls, prices: MarketPrices) -> "Periods":
        """Return the periods of the market's products."""
        return cls(prices.offsets[:-1], prices.start_s, prices.hours)

    def daily_sum(self, values: Floats) -> Floats:
        """Return each day's sum of the values."""
        sums: Floats = np.add.reduceat(values, self.first)
        return sums

    def daily_most(self, values: Floats) -> Floats:
        """Return each day's highest value."""
        most: Floats = np.maximum.reduceat(values, self.first)
        return most

    def running_sum(self, values: Floats) -> Floats:
        """Return the sum since each day's start. A faulty day does not spoil the days after it."""
        closed = np.nan_to_num(values)
        closed[self.first[1:]] -= self.daily_sum(closed)[:-1]
        return np.cumsum(closed)

    def quarters(self) -> tuple["Periods", Ints]:
        """Return the quarter-hours within the periods, and the period of each."""
        period = np.repeat(np.arange(len(self.hours)), np.rint(4 * self.hours).astype(np.int64))
        first = np.flatnonzero(np.diff(period, prepend=-1))
        start_s = self.start_s[period] + 900 * (np.arange(len(period)) - first[period])
        return Periods(first[self.first], start_s, np.full(len(period), 0.25)), period

    def row_at(self, moments_s: Ints) -> Ints:
        """Return the period in which each moment lies."""
        return np.searchsorted(self.start_s, moments_s, side="right") - 1

    def mean_price(self, prices: MarketPrices) -> Floats:
        """Return the time-weighted price over each period, looked up afresh."""
        first = np.searchsorted(prices.start_s, self.start_s)
        end = np.searchsorted(prices.start_s, self.start_s + self.hours * 3600)
        weighted = np.append(prices.values[:, 0] * prices.hours, 0.0)
        mean: Floats = np.add.reduceat(weighted, np.column_stack([first, end]).ravel())[::2] / self.hours
        return mean


class Evidence:
    def __init__(self, result: Result, name: str, market: Market) -> None:
        self._result, self._name, self.market, self.exact = result, name, market, result.exact
        self._daily = result.daily[result.daily["battery"] == name]
        self.battery, self.terms = result.settings.batteries[name], series_settings(result.settings, market.name)
        life_cycles = 365 * self.battery.service_life_years * self.battery.cycles_per_day
        self.ageing_eur_per_mwh = 1000 * self.battery.cost_eur_per_kwh / life_cycles if result.settings.ageing else 0.0
        self.inputs = required_inputs([market.name], result.settings, result.prices.bidding_zone)
        self.plan_terms = series_settings(result.settings, market.plans_like or market.name)
        needed = inputs_with_lags(market.name, result.settings, result.prices.bidding_zone)
        numbers = result.days.view(np.int64)  # numpy finds whole numbers much faster than days
        priced = np.all([np.isin(numbers - lag, result.prices[each].days.view(np.int64)) for each, lag in needed], 0)
        # The days that must have a value, and where they stand among the result's.
        self.days, self.rows = result.days[priced], np.flatnonzero(priced)

    def prices(self, market: str, days_before: int = 0) -> MarketPrices:
        """Return the market's raw prices for the audited days, or for earlier ones."""
        return self._result.prices[market].on(self.days - days_before * _DAY)

    def stage(self, series: str) -> Any:
        """Return what the valuation claims to have done."""
        return self._result.stages[self._name, series]

    def stated(self, series: str) -> Floats:
        """Return the series' values in the daily table."""
        return np.array(self._daily[column_name(series)], dtype=float)

    def revenue(self, series: str, expected_eur: Floats) -> Finding:
        """Return the finding on the stated values. A value without prices fails, as do prices without one."""
        expected = np.full(len(self._result.days), np.nan)
        expected[self.rows] = expected_eur / self.battery.power_mw
        stated = self.stated(series)
        error = np.where(np.isnan(expected) & np.isnan(stated), 0.0, np.abs(stated - expected))
        return Finding(series, "revenue", self._result.days, error - 1e-10 * np.abs(np.nan_to_num(expected)))
