"""Planning on expected prices, and settling at the real ones. The backtest and measured capture rates share this."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days, Floats, Ints, group_sums
from revenue_index.calendar import DAY_S, ONE_DAY, QUARTER_S
from revenue_index.catalogue import QUOTES
from revenue_index.markets.products import split_into_quarters
from revenue_index.markets.shapes import Capacity, Pass
from revenue_index.prices.model import MarketPrices

Planned = TypeVar("Planned", bound=Pass | Capacity)
_CLOCK_QUARTERS = DAY_S // QUARTER_S


def _clock_quarters(prices: MarketPrices) -> tuple[Ints, Ints, Ints]:
    """Find the day and the place on the local clock of each quarter-hour, with the products' offsets into them."""
    start_s, offsets = split_into_quarters(prices)
    quarters_per_day = np.diff(offsets[prices.offsets])
    day = np.repeat(np.arange(len(prices.days)), quarters_per_day)
    clock_quarter = calendar.wall_s(start_s) % DAY_S // QUARTER_S
    return day, clock_quarter, offsets


def by_clock(prices: MarketPrices, *, keep_first: bool) -> Floats:
    """Tabulate the prices by day, quarter-hour of the local clock and column.

    A time that was skipped has NaN. Of a time that came twice, the first price is kept or else the second.
    """
    day, quarter, offsets = _clock_quarters(prices)
    quarter_prices = np.repeat(prices.values, np.diff(offsets), axis=0)
    table = np.full((len(prices.days), _CLOCK_QUARTERS, prices.values.shape[1]), np.nan)

    # numpy does not say which of two values for one place stays, so each place is written once.
    place = day * _CLOCK_QUARTERS + quarter
    kept = ~pd.Index(place).duplicated(keep="first" if keep_first else "last")
    table[day[kept], quarter[kept]] = quarter_prices[kept]
    return table


def expecting(real: MarketPrices, table: Floats) -> MarketPrices:
    """Price the real products at the mean of their quarters' prices in a table like that of `by_clock`."""
    day, quarter, offsets = _clock_quarters(real)
    sums = [group_sums(column[day, quarter], offsets) for column in np.moveaxis(table, 2, 0)]
    means = np.column_stack(sums) / np.diff(offsets)[:, None]
    return replace(real, values=means)


def like_the_day_before(prices: MarketPrices, days: Days) -> MarketPrices:
    """Price the products of the days, each at the day before's price for the same time on the local clock."""
    real = prices.on(days)
    before = prices.on(days - ONE_DAY)
    if not len(days):
        return real
    if QUOTES[prices.market].products == "blocks":
        return _like_blocks_before(real, before)

    table = by_clock(before, keep_first=True)
    for day, quarter in np.argwhere(np.isnan(table[:, :, 0])):  # the hour that spring skips
        table[day, quarter] = table[day, quarter - 1]
    return expecting(real, table)


def _like_blocks_before(real: MarketPrices, before: MarketPrices) -> MarketPrices:
    """Price each block like the same block a day earlier. The price of one product for a whole day is shared out."""
    day = np.repeat(np.arange(len(real.days)), real.counts)
    block = np.arange(len(day)) - real.offsets[day]
    block_before = np.minimum(block, before.counts[day] - 1)

    price_before = before.values[before.offsets[day] + block_before]
    share = before.counts / real.counts
    return replace(real, values=price_before * share[day, None])


def settle(planned: Planned, real: MarketPrices) -> Planned:
    """Settle a stage that was planned on expected prices at the real ones."""
    if isinstance(planned, Pass):
        return replace(planned, products=real, planned_on=planned.products)
    return replace(planned, products=real)
