"""What a reader should know about a user's forecasts and bids: days left out, signs of hindsight, an odd unit."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Bools, Days, group_sums
from revenue_index.catalogue import BACKTEST, LABELS, MARKETS, QUOTES
from revenue_index.config import Settings
from revenue_index.errors import counted
from revenue_index.index.result import gap_reasons, gap_table
from revenue_index.markets.expectation import like_forecast, like_the_day_before
from revenue_index.notices import Notice
from revenue_index.prices.model import MarketPrices, Prices
from revenue_index.studies.own_backtest.inputs import Role

# The codes of two notices.
EQUALS_REAL_PRICES = "equals_real_prices"
ODD_LEVEL = "odd_level"

_SAME_PRICE = 0.0051  # a copy of the real prices may be rounded to the cent
_ODD_FACTOR = 3  # the nearest units, a price by the hour and one by the block, are a factor of 4 apart

Given = Mapping[Role, MarketPrices]


def left_out_days(
    given: Given, prices: Prices, settings: Settings, span: Days, backtest_days: Days
) -> tuple[pd.DataFrame, list[Notice]]:
    """Tabulate each day of the span that is left out, with what it lacks, and sum that up in notices."""
    by_cause = {}
    notices = []
    for role, covered in given.items():
        uncovered = np.setdiff1d(backtest_days, covered.days)
        by_cause[role.name] = uncovered, [covered.incomplete.get(day, "not given") for day in uncovered]
        if len(uncovered):
            problem = f"not given for the whole day, which leaves out {counted(len(uncovered), 'day')}."
            notices.append(Notice("not_covered", problem, market=role.name, days=calendar.iso_days(uncovered)))

    unvalued = np.setdiff1d(span, backtest_days)
    by_cause[BACKTEST] = unvalued, gap_reasons(prices, BACKTEST, settings, unvalued)
    if len(unvalued):
        problem = f"prices of the day or the day before are missing, which leaves out {counted(len(unvalued), 'day')}."
        notices.append(Notice("no_backtest", problem, market=BACKTEST, days=calendar.iso_days(unvalued)))

    return gap_table(by_cause).rename(columns={"market": "input"}), notices


def hindsight_notices(given: Given, prices: Prices, days: Days) -> Iterator[Notice]:
    """Warn of each input that equals the real prices on whole days. For aFRR, the marginal prices count too."""
    for role, expected in given.items():
        markets = [role.market]
        if MARKETS[role.market].marginal:
            markets.append(MARKETS[role.market].marginal)

        for market in markets:
            equal_days = _days_foreseen(expected.on(days), prices[market])
            if len(equal_days):
                problem = (
                    f"every value equals the real price ({LABELS[market]}) on {len(equal_days):,} of "
                    f"{counted(len(days), 'day')}. That is hindsight, so nobody could have earned this gain."
                )
                remedy = "Check that it was made before the day's auctions, and that its times are right."
                yield Notice(EQUALS_REAL_PRICES, problem, remedy, market=role.name, days=calendar.iso_days(equal_days))


def level_notices(given: Given, prices: Prices, days: Days) -> Iterator[Notice]:
    """Warn of each input whose level is so far from the real prices' that it is more likely in another unit."""
    for role, expected in given.items():
        real = prices[role.market].on(days)
        values = like_forecast(real, expected).values
        is_priced = (values != 0) & (real.values != 0)  # a bid of 0 only keeps a block out
        if not is_priced.any():
            continue

        level = np.median(np.abs(values[is_priced]))
        real_level = np.median(np.abs(real.values[is_priced]))
        if not 1 / _ODD_FACTOR <= level / real_level <= _ODD_FACTOR:
            problem = (
                f"its typical value is {level:.4g}, but the real prices' is {real_level:.4g} "
                f"{QUOTES[role.market].unit}, so it may be in another unit."
            )
            yield Notice(ODD_LEVEL, problem, "It is used as given; check it.", market=role.name)


def _days_foreseen(expected: MarketPrices, real: MarketPrices) -> Days:
    """Find the days on which all real prices were expected, in the real products or as means over longer ones."""
    on_the_days = real.on(expected.days)
    in_real_products = _is_same_all_day(like_forecast(on_the_days, expected), on_the_days)
    in_own_products = _is_same_all_day(like_forecast(expected, on_the_days), expected)
    equal_days = expected.days[in_real_products | in_own_products]

    # A day that repeats the day before can be foreseen by anyone.
    after_priced_day = calendar.common_days(equal_days, real.days + calendar.ONE_DAY)
    if not len(after_priced_day):
        return equal_days
    is_repeat = _is_same_all_day(like_the_day_before(real, after_priced_day), real.on(after_priced_day))
    return np.setdiff1d(equal_days, after_priced_day[is_repeat])


def _is_same_all_day(first: MarketPrices, second: MarketPrices) -> Bools:
    """Tell for each day whether two sets of prices for the same products agree throughout."""
    largest_difference = np.abs(first.values - second.values).max(axis=1)
    is_same: Bools = group_sums(largest_difference > _SAME_PRICE, first.offsets) == 0
    return is_same
