"""Days whose prices are complete but hard to believe. They are flagged, never changed."""

from collections.abc import Iterable

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days, group_sums
from revenue_index.catalogue import QUOTES, of_kind
from revenue_index.prices.model import MarketPrices, Prices

ALL_ZERO = "all prices are zero"
_TOO_LOW = "implausibly low level (EUR/kWh instead of EUR/MWh?)"
_TOO_HIGH = "implausibly high level (another unit, or no price at all?)"
HOURLY = "all quarters of each hour have one price (hourly prices repeated?)"
_MANY_ZEROS = "half of the prices or more are zero (missing ones filled in?)"
_EXTREME = "a price of ±9,999 or beyond (a placeholder?)"
_COPIED = "the same prices as the day before"

# Of a day's mean absolute price, well clear of what 2021 to 2026 saw.
_LOWEST_WHOLESALE = 0.5


def doubtful_days(prices: MarketPrices) -> dict[str, Days]:
    """The days under each doubt that applies to any."""
    counts, quote = prices.counts, QUOTES[prices.market]
    level = group_sums(np.abs(prices.values).mean(axis=1), prices.offsets) / counts
    day_before = np.maximum(np.arange(len(prices.values)) - np.repeat(counts, counts), 0)
    copied = group_sums((prices.values != prices.values[day_before]).any(axis=1), prices.offsets) == 0
    copied[:1] = False
    # One product a day may well clear at the same price twice.
    copied[1:] &= (np.diff(prices.days.view(np.int64)) == 1) & (np.diff(counts) == 0) & (counts[1:] > 1)
    is_wholesale = prices.market in of_kind("wholesale")
    changes = np.diff(prices.price, prepend=0.0) != 0
    changes[prices.offsets[:-1]] = False
    within_hours = group_sums(changes & (prices.start_s % calendar.HOUR_S != 0), prices.offsets) > 0
    flags = {
        ALL_ZERO: level == 0,
        _TOO_LOW: (level > 0) & (level < _LOWEST_WHOLESALE) & is_wholesale,
        _TOO_HIGH: level > quote.highest_level,
        _MANY_ZEROS: (level > 0) & (group_sums(prices.price == 0, prices.offsets) >= counts / 2) & is_wholesale,
        _EXTREME: (group_sums(np.abs(prices.price) >= 9999, prices.offsets) > 0) & is_wholesale,
        HOURLY: (group_sums(changes, prices.offsets) > 0) & ~within_hours & (quote.products == "quarters"),
        _COPIED: copied & (level > 0),
    }
    return {doubt: prices.days[flag] for doubt, flag in flags.items() if flag.any()}


def doubt_warnings(prices: Prices, markets: Iterable[str], days: Days) -> list[str]:
    return [
        f"{market}, {calendar.describe_days(among)}: {doubt}. They are used as given; check them at their source."
        for market in markets
        for doubt, flagged in doubtful_days(prices[market]).items()
        if len(among := np.intersect1d(flagged, days))
    ]
