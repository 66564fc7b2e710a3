"""Moving between products of different lengths."""

from dataclasses import replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints, containing, group_sums, to_offsets
from revenue_index.prices.model import MarketPrices


def lengthened(prices: MarketPrices, delivery_hours: float | None) -> MarketPrices:
    """Join products into ones of at least `delivery_hours`, at the mean price. Longer ones follow the local clock."""
    if delivery_hours is None or not (prices.hours < delivery_hours).any():
        return prices

    clock_s = calendar.wall_s(prices.start_s) if delivery_hours > 1 else prices.start_s
    long_product = clock_s // round(delivery_hours * calendar.HOUR_S)
    first_rows = np.flatnonzero(np.diff(long_product, prepend=long_product[0] - 1))
    bounds = np.append(first_rows, len(long_product))

    hours = group_sums(prices.hours, bounds)
    mean_price = group_sums(prices.price * prices.hours, bounds) / hours
    return replace(
        prices,
        offsets=np.searchsorted(bounds, prices.offsets),
        start_s=prices.start_s[first_rows],
        hours=hours,
        values=mean_price[:, None],
    )


def usual_hours(products: MarketPrices) -> Floats:
    """Find each day's product length. It is the last product's, which a clock change never touches."""
    return products.hours[products.offsets[1:] - 1]


def nesting(long: MarketPrices, short: MarketPrices) -> Ints:
    """Find the offsets of the long products into the short ones that they hold. Both cover the same days."""
    if (short.hours == 0.25).all():  # counting is faster than searching
        return to_offsets((4 * long.hours).astype(np.int64))
    return np.append(np.searchsorted(short.start_s, long.start_s), len(short.start_s))


def mean_price_over(long: MarketPrices, short: MarketPrices) -> Floats:
    """Average the short products' prices within each long one."""
    return group_sums(short.price * short.hours, nesting(long, short)) / long.hours


def split_into_quarters(products: MarketPrices) -> tuple[Ints, Ints]:
    """Find the start of each quarter-hour within the products, and the products' offsets into them."""
    counts = (4 * products.hours).astype(np.int64)
    offsets = to_offsets(counts)
    within = np.arange(offsets[-1]) - np.repeat(offsets[:-1], counts)
    return np.repeat(products.start_s, counts) + within * calendar.QUARTER_S, offsets


def highest_within(products: MarketPrices, blocks: MarketPrices, values: Floats) -> Floats:
    """Find, for each product, the highest value of the blocks that it overlaps."""
    start_s, offsets = split_into_quarters(products)
    by_quarter = values[containing(blocks.start_s, start_s)]
    highest: Floats = np.maximum.reduceat(by_quarter, offsets[:-1])
    return highest
