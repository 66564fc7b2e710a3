"""What the audit of one battery in one market looks at."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from revenue_index.arrays import Days, Floats, Ints
from revenue_index.catalogue import Market, column_name
from revenue_index.config.settings import inputs_with_lags, required_inputs, series_settings
from revenue_index.index.result import Result
from revenue_index.prices.model import MarketPrices
from revenue_index.prices.own_inputs import OwnInputs

_DAY = np.timedelta64(1, "D")
_QUARTER_S = 900
HOUR_S = 3600
_RELATIVE_ROUNDING = 1e-10  # of a day's revenue
# A price that misses a bid by no more than this meets it.
SAME_PRICE = 1e-6


class Finding(NamedTuple):
    """The outcome of one check on one series."""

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
        # Each day's first value also takes away the sum of the day before.
        closed = np.nan_to_num(values)
        closed[self.first[1:]] -= self.daily_sum(closed)[:-1]
        return np.cumsum(closed)

    def quarters(self) -> tuple["Periods", Ints]:
        """Return the quarter-hours within the periods, and the period of each."""
        period = np.repeat(np.arange(len(self.hours)), np.rint(4 * self.hours).astype(np.int64))
        first = np.flatnonzero(np.diff(period, prepend=-1))
        start_s = self.start_s[period] + _QUARTER_S * (np.arange(len(period)) - first[period])
        return Periods(first[self.first], start_s, np.full(len(period), 0.25)), period

    def local_start(self) -> pd.DatetimeIndex:
        """Convert each period's start to the local clock."""
        return pd.to_datetime(self.start_s, unit="s", utc=True).tz_convert("Europe/Berlin")

    def row_at(self, moments_s: Ints) -> Ints:
        """Return the period in which each moment lies."""
        return np.searchsorted(self.start_s, moments_s, side="right") - 1

    def mean_price(self, prices: MarketPrices) -> Floats:
        """Return the time-weighted price over each period, looked up afresh."""
        first = np.searchsorted(prices.start_s, self.start_s)
        end = np.searchsorted(prices.start_s, self.start_s + self.hours * HOUR_S)
        weighted = np.append(prices.values[:, 0] * prices.hours, 0.0)

        # Every second sum runs from one period's end to the next one's start, and is dropped.
        sums = np.add.reduceat(weighted, np.column_stack([first, end]).ravel())
        mean: Floats = sums[::2] / self.hours
        return mean


def _priced_rows(result: Result, market: str) -> Ints:
    """Find which of the result's days have every price that the market needs."""
    day_numbers = result.days.view(np.int64)  # numpy finds whole numbers much faster than days
    is_priced = np.full(len(day_numbers), True)
    for name, days_before in inputs_with_lags(market, result.settings, result.prices.bidding_zone):
        is_priced &= np.isin(day_numbers - days_before, result.prices[name].days.view(np.int64))
    return np.flatnonzero(is_priced)


class Evidence:
    """One battery's settings, raw prices and claimed results in one market."""

    def __init__(self, result: Result, name: str, market: Market, own: OwnInputs) -> None:
        self._result = result
        self._name = name
        self._daily = result.daily[result.daily["battery"] == name]

        self.market = market
        self.own = own
        self.exact = result.exact
        self.battery = result.settings.batteries[name]
        self.settings = series_settings(result.settings, market.name)
        self.plan_settings = series_settings(result.settings, market.plans_like or market.name)
        self.inputs = required_inputs([market.name], result.settings, result.prices.bidding_zone)

        if not result.settings.ageing:
            self.ageing_eur_per_mwh = 0.0
        elif self.battery.given_ageing_eur_per_mwh is not None:
            self.ageing_eur_per_mwh = self.battery.given_ageing_eur_per_mwh
        else:
            life_cycles = 365 * self.battery.service_life_years * self.battery.cycles_per_day
            self.ageing_eur_per_mwh = 1000 * self.battery.cost_eur_per_kwh / life_cycles

        # The days that must have a value, and where they stand among the result's.
        self.rows = _priced_rows(result, market.name)
        self.days = result.days[self.rows]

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
        """Check the stated values against the expected ones. A value without prices fails, as does a missing one."""
        expected = np.full(len(self._result.days), np.nan)
        expected[self.rows] = expected_eur / self.battery.power_mw
        stated = self.stated(series)

        both_missing = np.isnan(expected) & np.isnan(stated)
        error = np.where(both_missing, 0.0, np.abs(stated - expected))
        rounding = _RELATIVE_ROUNDING * np.abs(np.nan_to_num(expected))
        return Finding(series, "revenue", self._result.days, error - rounding)
