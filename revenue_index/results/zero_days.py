"""Wholesale days of only zeros, which count as missing but had a value in results and stores of format 1."""

from dataclasses import replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import to_offsets
from revenue_index.catalogue import QUOTES
from revenue_index.prices.model import NO_DAYS, MarketPrices, Prices
from revenue_index.prices.quality import ALL_ZERO


def with_zero_days(prices: Prices) -> Prices:
    """The prices as `zeros_are_real` gives them, except that a file with the true prices of such a day still wins."""
    return replace(prices, markets={name: _filled(each) for name, each in prices.markets.items()})


def _filled(prices: MarketPrices) -> MarketPrices:
    zero_days = np.array([day for day, reason in prices.incomplete.items() if reason == ALL_ZERO], NO_DAYS.dtype)
    if not len(zero_days):
        return prices
    # An auction's day with one price in each hour is read as hourly.
    quarters = 4 if QUOTES[prices.market].products == "auction" else 1
    added_s = calendar.quarter_grid(zero_days)[0][::quarters]
    start_s = np.append(prices.start_s, added_s)
    order = start_s.argsort()
    days, counts = np.unique(calendar.day_of(start_s), return_counts=True)
    return replace(
        prices,
        days=days,
        offsets=to_offsets(counts),
        start_s=start_s[order],
        hours=np.append(prices.hours, np.full(len(added_s), quarters / 4))[order],
        values=np.vstack([prices.values, np.zeros((len(added_s), 1))])[order],
        incomplete={day: reason for day, reason in prices.incomplete.items() if reason != ALL_ZERO},
    )
