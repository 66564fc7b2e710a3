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
FEWEST_DAYS = 14
_SAME_MEAN_EUR_PER_MWH = 0.0051  # what rounding to the cent can move a mean by


@dataclass(frozen=True, eq=False)
class DayMeans:
    """Two means of each day's prices, which stay the same if quarter-hours are averaged to hours."""

    days: Days
    means: Floats

    @classmethod
    def from_prices(cls, prices: MarketPrices) -> "DayMeans":
        if not len(prices.days):
            return cls(NO_DAYS, np.empty((0, 2)))
        worth = prices.price * prices.hours
        is_odd_hour = prices.start_s // calendar.HOUR_S % 2
        sums = [group_sums(each, prices.offsets) for each in (worth, worth * is_odd_hour)]
        return cls(prices.days, np.column_stack(sums) / [25, 13])  # the most hours that each sums

    @classmethod
    def joined(cls, parts: list["DayMeans"]) -> "DayMeans":
        days, first = np.unique(np.concatenate([part.days for part in parts]), return_index=True)
        return cls(days, np.vstack([part.means for part in parts])[first])

    def compared_with(self, other: "DayMeans") -> tuple[Days, Bools]:
        """Return the days that both have, and whether their prices are the same on each."""
        numbers = self.days.view(np.int64), other.days.view(np.int64)
        _, own, others = np.intersect1d(*numbers, assume_unique=True, return_indices=True)
        is_close = np.abs(self.means[own] - other.means[others]) <= _SAME_MEAN_EUR_PER_MWH
        return self.days[own], is_close[:, 0] & is_close[:, 1]

    def repeated_from(self, other: "DayMeans") -> Days:
        """Return the days in long runs of equal prices. A day that either lacks ends no run."""
        common, same = self.compared_with(other)
        run = np.cumsum(~same)[same]
        days: Days = common[same][np.bincount(run)[run] >= FEWEST_DAYS]
        return days


def repeat_notices(by_zone: Mapping[str, Prices]) -> dict[str, list[Notice]]:
    """Return each zone's notices that it repeats another's wholesale prices. Countries do share reserve prices."""
    warnings: dict[str, list[Notice]] = {name: [] for name in by_zone}
    for market in of_kind("wholesale"):
        priced = {name: prices[market] for name, prices in by_zone.items() if len(prices[market].days)}
        means_by_zone = {name: DayMeans.from_prices(own) for name, own in priced.items()}
        for name, other in permutations(means_by_zone, 2):
            if not ZONES[name].is_confirmed and len(days := means_by_zone[name].repeated_from(means_by_zone[other])):
                problem = f"the prices of {name} repeat those of {other}."
                remedy = "Check that each zone's folder holds its own prices."
                warnings[name].append(Notice("repeats_zone", problem, remedy, name, market, calendar.iso_days(days)))
    return warnings
