"""Comparing zones by the means of their days, to find one zone's prices in another's folder."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Days, Floats, group_sums
from revenue_index.catalogue import of_kind
from revenue_index.notices import Notice
from revenue_index.prices.model import NO_DAYS, MarketPrices, Prices
from revenue_index.zones import ZONES

# Neighbours share whole days while their border has room, but not this many in a row: 2024 to 2026 saw five.
_FEWEST_REPEATED_DAYS = 14
_SAME_MEAN_EUR_PER_MWH = 0.0051  # what rounding to the cent can move a mean by
# The longest day has so many hours. Dividing by these keeps every day's rounding within the tolerance.
_MOST_HOURS = 25
_MOST_ODD_HOURS = 13


@dataclass(frozen=True, eq=False)
class DayMeans:
    """Two means of each day's prices, which stay the same if quarter-hours are averaged to hours."""

    days: Days
    means: Floats  # a column for all hours, and one for every second hour

    @classmethod
    def from_prices(cls, prices: MarketPrices) -> "DayMeans":
        """Compute the means of each complete day."""
        if not len(prices.days):
            return cls(NO_DAYS, np.empty((0, 2)))

        weighted_price = prices.price * prices.hours
        is_odd_hour = prices.start_s // calendar.HOUR_S % 2
        of_all_hours = group_sums(weighted_price, prices.offsets) / _MOST_HOURS
        of_odd_hours = group_sums(weighted_price * is_odd_hour, prices.offsets) / _MOST_ODD_HOURS
        return cls(prices.days, np.column_stack([of_all_hours, of_odd_hours]))

    @classmethod
    def joined(cls, parts: list["DayMeans"]) -> "DayMeans":
        """Join several spans of days. For a day that several have, the first counts."""
        all_days = np.concatenate([part.days for part in parts])
        all_means = np.vstack([part.means for part in parts])
        days, first_rows = np.unique(all_days, return_index=True)
        return cls(days, all_means[first_rows])

    def compared_with(self, other: "DayMeans") -> tuple[Days, Bools]:
        """Find the days that both have, and mark those on which their prices are the same."""
        # Whole numbers sort faster than dates.
        _, rows, other_rows = np.intersect1d(
            self.days.view(np.int64), other.days.view(np.int64), assume_unique=True, return_indices=True
        )
        is_close = np.abs(self.means[rows] - other.means[other_rows]) <= _SAME_MEAN_EUR_PER_MWH
        return self.days[rows], is_close[:, 0] & is_close[:, 1]

    def repeated_from(self, other: "DayMeans") -> Days:
        """Find the days in long runs of equal prices. A day that either lacks ends no run."""
        common_days, is_same = self.compared_with(other)
        same_days = common_days[is_same]
        run_numbers = np.cumsum(~is_same)[is_same]  # each day that differs starts a new run
        run_lengths = np.bincount(run_numbers)
        repeated: Days = same_days[run_lengths[run_numbers] >= _FEWEST_REPEATED_DAYS]
        return repeated


def repeat_notices(by_zone: Mapping[str, Prices]) -> dict[str, list[Notice]]:
    """Warn for each zone where it repeats another's wholesale prices. Countries do share reserve prices."""
    notices: dict[str, list[Notice]] = {zone: [] for zone in by_zone}
    for market in of_kind("wholesale"):
        means = {
            zone: DayMeans.from_prices(prices[market]) for zone, prices in by_zone.items() if len(prices[market].days)
        }
        for zone, other in permutations(means, 2):
            if ZONES[zone].is_confirmed:
                continue
            days = means[zone].repeated_from(means[other])
            if len(days):
                problem = f"the prices of {zone} repeat those of {other}."
                remedy = "Check that each zone's folder holds its own prices."
                notices[zone].append(Notice("repeats_zone", problem, remedy, zone, market, calendar.iso_days(days)))
    return notices
