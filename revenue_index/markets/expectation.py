"""Planning on expected prices, and settling at the real ones.

`plan_and_settle` is the one path for the backtest, a user's own forecasts and measured capture rates. The functions
after it supply expected prices, each as the real products at other prices.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Days, Floats, Ints, Values, group_sums
from revenue_index.calendar import DAY_S, ONE_DAY, QUARTER_S
from revenue_index.catalogue import QUOTES
from revenue_index.markets.mix_kernel import BLOCKS
from revenue_index.markets.products import mean_price_over, split_into_quarters
from revenue_index.markets.shapes import Capacity, Pass, Shape, Valuation, ValuationCase
from revenue_index.prices.model import MarketPrices

_CLOCK_QUARTERS = DAY_S // QUARTER_S


def plan_and_settle(
    plan: Callable[[ValuationCase], Valuation], case: ValuationCase, expected: Mapping[str, MarketPrices]
) -> Valuation:
    """Plan with the expected prices in place of the real ones, and settle each stage that is decided in advance."""
    planned = plan(replace(case, inputs={**case.inputs, **expected}))

    stages: dict[str, Shape] = {}
    for series, stage in planned.chosen.items():
        stages[series] = _settle(stage, case.inputs[stage.products.market])
    return replace(planned, stages=stages, follows_rule=True)


def _settle(planned: Pass | Capacity, real: MarketPrices) -> Pass | Capacity:
    """Put the real prices on a stage that was planned on expected ones."""
    if isinstance(planned, Capacity):
        return replace(planned, products=real)

    trades_longer_products = len(planned.products.hours) < len(real.hours)
    if trades_longer_products:
        real = replace(planned.products, values=mean_price_over(planned.products, real)[:, None])
    return replace(planned, products=real, planned_on=planned.products)


def like_the_day_before(prices: MarketPrices, days: Days) -> MarketPrices:
    """Price the products of the days, each at the day before's price for the same time on the local clock."""
    real = prices.on(days)
    before = prices.on(days - ONE_DAY)
    if not len(days):
        return real
    if _has_blocks(prices):
        return _like_blocks(real, before)

    table = _by_clock(before, keep_first=True)
    for day, quarter in np.argwhere(np.isnan(table[:, :, 0])):  # the hour that spring skips
        table[day, quarter] = table[day, quarter - 1]
    return _like_clock_table(real, table)


def like_recent_days(real: MarketPrices, history_days: int) -> MarketPrices:
    """Price each product at the mean for its time of day over the days before. A day without any is left out."""
    blocks_paid_for = _blocks_paid_for(real)
    comparable = replace(real, values=real.values / blocks_paid_for)
    table = _by_clock(comparable, keep_first=False)

    day_numbers = (real.days - real.days[0]).astype(np.int64)
    priced_days = pd.DataFrame(table.reshape(len(day_numbers), -1), day_numbers)
    every_day = priced_days.reindex(range(day_numbers[-1] + 1))
    recent_means = every_day.shift(1).rolling(history_days, min_periods=1).mean().to_numpy()

    expected = _like_clock_table(real, recent_means[day_numbers].reshape(table.shape))
    return replace(expected, values=expected.values * blocks_paid_for).on(whole_days(expected))


def like_forecast(real: MarketPrices, forecast: MarketPrices) -> MarketPrices:
    """Price the real products by a forecast that covers their days, in products of any length."""
    forecast = forecast.on(real.days)
    if np.array_equal(forecast.start_s, real.start_s):
        return replace(real, values=forecast.values)
    if _has_blocks(real):
        return _like_blocks(real, forecast)

    _, forecast_offsets = split_into_quarters(forecast)
    _, offsets = split_into_quarters(real)
    return _like_quarters(real, np.repeat(forecast.values, np.diff(forecast_offsets), axis=0), offsets)


def whole_days(expected: MarketPrices) -> Days:
    """Find the days on which every product has an expected price."""
    is_lacking = np.isnan(expected.values.sum(axis=1))
    days: Days = expected.days[group_sums(is_lacking, expected.offsets) == 0]
    return days


def _has_blocks(prices: MarketPrices) -> bool:
    return QUOTES[prices.market].products == "blocks"


def _blocks_paid_for(prices: MarketPrices) -> Values:
    """Count the blocks that each price pays for: all of a day's where a reserve was one product, and otherwise one."""
    if not _has_blocks(prices):
        return 1.0
    return np.repeat(BLOCKS / prices.counts, prices.counts)[:, None]


def _clock_quarters(prices: MarketPrices) -> tuple[Ints, Ints, Ints]:
    """Find the day and the place on the local clock of each quarter-hour, with the products' offsets into them."""
    start_s, offsets = split_into_quarters(prices)
    quarters_per_day = np.diff(offsets[prices.offsets])
    day = np.repeat(np.arange(len(prices.days)), quarters_per_day)
    clock_quarter = calendar.wall_s(start_s) % DAY_S // QUARTER_S
    return day, clock_quarter, offsets


def _by_clock(prices: MarketPrices, *, keep_first: bool) -> Floats:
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


def _like_clock_table(real: MarketPrices, table: Floats) -> MarketPrices:
    """Price the real products at the mean of their quarters' prices in a table like that of `_by_clock`."""
    day, quarter, offsets = _clock_quarters(real)
    return _like_quarters(real, table[day, quarter], offsets)


def _like_quarters(real: MarketPrices, quarter_prices: Floats, offsets: Ints) -> MarketPrices:
    """Price the real products at the mean of their quarter-hours, into which the offsets point."""
    sums = [group_sums(column, offsets) for column in quarter_prices.T]
    means = np.column_stack(sums) / np.diff(offsets)[:, None]
    return replace(real, values=means)


def _like_blocks(real: MarketPrices, source: MarketPrices) -> MarketPrices:
    """Price each block like the same block of the source's matching day. A whole day's one price is shared out."""
    day = np.repeat(np.arange(len(real.days)), real.counts)
    block = np.arange(len(day)) - real.offsets[day]
    source_block = np.minimum(block, source.counts[day] - 1)

    source_price = source.values[source.offsets[day] + source_block]
    share = source.counts / real.counts
    return replace(real, values=source_price * share[day, None])
