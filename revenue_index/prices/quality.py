"""Checks for days whose prices are complete but hard to believe. Such days are flagged, never changed."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Days, Floats, Ints, containing, group_sums
from revenue_index.catalogue import QUOTES, of_kind
from revenue_index.notices import Notice
from revenue_index.prices.model import MarketPrices, Prices
from revenue_index.zones import ZONES, Plausible

EARLY_QUARTER_HOURS = "early_quarter_hours"  # the code of a reader's notice
ALL_ZERO = "all prices are zero"
_TOO_LOW = "implausibly low level (EUR/kWh instead of EUR/MWh?)"
_TOO_HIGH = "implausibly high level (another unit, or no price at all?)"
HOURLY = "all quarters of each hour have one price (hourly prices repeated?)"
_MANY_ZEROS = "half of the prices or more are zero (missing ones filled in?)"
_EXTREME = "a price of ±9,999 or beyond (a placeholder?)"
_COPIED = "the same prices as the day before"
_FEW_PRICES = "only a few different prices (a placeholder?)"
_ZERO_RUN = "a run of zeros beside high prices (missing ones filled in?)"
_STUCK = "one price for many hours on end (a gap filled with the last price?)"
_HOURLY_MEANS = "hourly prices, though the auction traded quarter-hours"
_PARTLY_HOURLY = "one price in all quarters of half of the hours or more (hourly prices repeated?)"
_OTHER_AUCTION = "quarter-hourly prices, though the auction traded hours (another auction's?)"
_ONE_PRICE = "one price in all blocks"
_ZEROS_FOR_EMPTY = "many prices of zero (in place of empty cells?)"
_ONE_DIRECTION = "no price at all in one direction"

# The highest price that an intraday market allows, and a common placeholder.
_PRICE_LIMIT = 9999.0
# A thin reserve market's level may be this many times a deep one's highest. Dutch FCR has been.
_THIN_FACTOR = 20
_FEW_BIDS = 3  # a day's prices that are set by so few may well come again
_MANY_ZERO_CALLS = 12  # a day
_MANY_REPEATED_HOURS = 12  # a day; true days have up to 4 in Germany, and 10 in Spain


_Flags = dict[str, Bools]  # for each doubt, whether it applies to each day


def doubtful_days(prices: MarketPrices) -> dict[str, Days]:
    """Find the days under each doubt that applies to any."""
    return _flagged_days(prices, _flags(prices))


def doubt_notices(prices: Prices, markets: Iterable[str], days: Days) -> list[Notice]:
    """Make a notice for each market and doubt that applies to any of the days."""
    remedy = "They are used as given; check them at their source."
    notices = []
    for market in markets:
        for doubt, flagged_days in doubtful_days(prices[market]).items():
            doubted = calendar.iso_days(np.intersect1d(flagged_days, days))
            if doubted:
                notices.append(Notice("doubtful", f"{doubt}.", remedy, prices.zone, market, doubted))
    return notices


def shorter_products_notices(downloaded: MarketPrices) -> list[Notice]:
    """Make one notice if a source has quarter-hours on days for which the catalogue has hourly products."""
    zone = ZONES[downloaded.zone]
    if zone.has_exaa or QUOTES[downloaded.market].products != "auction":
        return []

    is_unexpected = calendar.traded_hours(downloaded.days, zone) & (downloaded.first_product_hours < 1)
    if not is_unexpected.any():
        return []
    problem = f"the auction in {zone.title} seems to have turned to quarter-hours, and they are valued as such."
    days = calendar.iso_days(downloaded.days[is_unexpected])
    return [Notice("shorter_products", problem, zone=zone.name, market=downloaded.market, days=days)]


def download_doubts(prices: MarketPrices) -> tuple[dict[str, Days], dict[str, Days]]:
    """Find the days that pass for placeholders, and those that are only unusual, by their doubt.

    Nobody has looked at a download, so it meets more doubts than a user's file.
    """
    quote = QUOTES[prices.market]
    if quote.products == "auction":
        placeholders, unusual = _auction_download_flags(prices)
    elif quote.products == "blocks":
        placeholders, unusual = _reserve_download_flags(prices)
    elif quote.is_sparse:
        placeholders, unusual = _set_apart(_flags(prices), _TOO_HIGH, _ZEROS_FOR_EMPTY, _ONE_DIRECTION)
    else:
        placeholders, unusual = _intraday_download_flags(prices)
    return _flagged_days(prices, placeholders), _flagged_days(prices, unusual)


def _auction_download_flags(prices: MarketPrices) -> tuple[_Flags, _Flags]:
    """Flag placeholders and unusual days in a download of day-ahead prices."""
    zone = ZONES[prices.zone]
    is_hourly = prices.first_product_hours == 1
    traded_hours = calendar.traded_hours(prices.days, zone)

    placeholders = _flags(prices)
    placeholders[_HOURLY_MEANS] = is_hourly & ~traded_hours

    unusual = {}
    # Where there is no second auction to mistake them for, early quarter-hours mean that the market has changed.
    if zone.has_exaa:
        unusual[_OTHER_AUCTION] = ~is_hourly & traded_hours
    unusual[_PARTLY_HOURLY] = _has_many_repeated_hours(prices) & ~traded_hours
    return placeholders, unusual


def _reserve_download_flags(prices: MarketPrices) -> tuple[_Flags, _Flags]:
    """Flag placeholders and unusual days in a download of capacity prices."""
    plausible = ZONES[prices.zone].plausible
    # Scarcity has no ceiling here, and a few blocks may well clear alike.
    placeholders, unusual = _set_apart(_flags(prices), _TOO_HIGH, _COPIED)
    placeholders[_MANY_ZEROS] = _has_many_zeros(prices, plausible)
    if not plausible.has_thin_reserves:
        unusual[_ONE_PRICE] = (_count_different_prices(prices) == 1) & (prices.counts > 1)
    return placeholders, unusual


def _intraday_download_flags(prices: MarketPrices) -> tuple[_Flags, _Flags]:
    """Flag placeholders and unusual days in a download of intraday prices."""
    # An intraday price can reach its limit, but not pass it.
    placeholders = _flags(prices)
    reaches_limit = placeholders[_EXTREME]
    passes_limit = _on_any(prices, np.abs(prices.price) > _PRICE_LIMIT)

    placeholders[_EXTREME] = passes_limit
    unusual = {_EXTREME: reaches_limit & ~passes_limit, _PARTLY_HOURLY: _has_many_repeated_hours(prices)}
    return placeholders, unusual


def _set_apart(flags: _Flags, *doubts: str) -> tuple[_Flags, _Flags]:
    """Split the flags into all others and those of the named doubts."""
    others = {doubt: flag for doubt, flag in flags.items() if doubt not in doubts}
    named = {doubt: flags[doubt] for doubt in doubts}
    return others, named


def _flagged_days(prices: MarketPrices, flags: _Flags) -> dict[str, Days]:
    return {doubt: prices.days[flag] for doubt, flag in flags.items() if flag.any()}


def _on_any(prices: MarketPrices, is_marked: Bools) -> Bools:
    """Mark the days that have any of the marked products."""
    return group_sums(is_marked, prices.offsets) > 0


def _flags(prices: MarketPrices) -> _Flags:
    """Flag the days under each doubt that any file can raise."""
    quote = QUOTES[prices.market]
    plausible = ZONES[prices.zone].plausible

    flags = {}
    if quote.is_sparse:
        flags.update(_activation_flags(prices))
        prices = replace(prices, values=np.nan_to_num(prices.values))

    level = group_sums(np.abs(prices.values).mean(axis=1), prices.offsets) / prices.counts
    flags[ALL_ZERO] = level == 0
    flags[_TOO_HIGH] = level > quote.highest_level
    flags[_COPIED] = _is_copied(prices) & (level > 0)

    if quote.products == "blocks" and plausible.has_thin_reserves:
        flags[_TOO_HIGH] = level > _THIN_FACTOR * quote.highest_level
        flags[_COPIED] &= _count_different_prices(prices) > _FEW_BIDS
    if prices.market in of_kind("wholesale"):
        flags.update(_wholesale_flags(prices, level, plausible))
    return flags


def _wholesale_flags(prices: MarketPrices, level: Floats, plausible: Plausible) -> _Flags:
    """Flag the days under the doubts about wholesale prices. `level` is each day's mean absolute price."""
    is_change = np.diff(prices.price, prepend=0.0) != 0  # from the product before, within a day
    is_change[prices.offsets[:-1]] = False

    flags = {
        _TOO_LOW: (level > 0) & (level < plausible.lowest_level),
        _MANY_ZEROS: (level > 0) & _has_many_zeros(prices, plausible),
        _EXTREME: _on_any(prices, np.abs(prices.price) >= _PRICE_LIMIT),
    }
    if QUOTES[prices.market].products == "quarters":
        is_within_hour = prices.start_s % calendar.HOUR_S != 0
        flags[HOURLY] = _on_any(prices, is_change) & ~_on_any(prices, is_change & is_within_hour)

    # These say much the same as each other and as the doubts about zeros, so a day gets only the first.
    has_zero_run, is_stuck = _flag_runs(prices, is_change, plausible)
    has_few_prices = _count_different_prices(prices) < plausible.fewest_prices
    is_explained = (level == 0) | flags[_MANY_ZEROS]
    for doubt, flag in ((_ZERO_RUN, has_zero_run), (_FEW_PRICES, has_few_prices), (_STUCK, is_stuck)):
        flags[doubt] = flag & ~is_explained
        is_explained = is_explained | flag
    return flags


def _activation_flags(prices: MarketPrices) -> _Flags:
    """Flag the doubts about activation prices, where a zero counts as a call and an empty cell as none."""
    is_called = ~np.isnan(prices.values)
    has_upward_calls = _on_any(prices, is_called[:, 0])
    has_downward_calls = _on_any(prices, is_called[:, 1])
    zeros = group_sums((prices.values == 0).any(axis=1), prices.offsets)
    return {_ZEROS_FOR_EMPTY: zeros >= _MANY_ZERO_CALLS, _ONE_DIRECTION: has_upward_calls != has_downward_calls}


def _is_copied(prices: MarketPrices) -> Bools:
    """Mark the days that have the same prices as the day before."""
    counts = prices.counts
    rows = np.arange(len(prices.values))
    rows_a_day_earlier = np.maximum(rows - np.repeat(counts, counts), 0)
    differs = (prices.values != prices.values[rows_a_day_earlier]).any(axis=1)

    follows_like_day = np.zeros(len(prices.days), np.bool_)
    follows_like_day[1:] = (np.diff(prices.days) == calendar.ONE_DAY) & (np.diff(counts) == 0)

    # One product a day may well clear at the same price twice.
    return ~_on_any(prices, differs) & follows_like_day & (counts > 1)


def _has_many_zeros(prices: MarketPrices, plausible: Plausible) -> Bools:
    """Mark the days on which any column has an implausible share of zeros."""
    zeros_by_column = [group_sums(column == 0, prices.offsets) for column in prices.values.T]
    has_many: Bools = np.max(zeros_by_column, axis=0) >= plausible.zero_share * prices.counts
    return has_many


def _has_many_repeated_hours(prices: MarketPrices) -> Bools:
    """Mark the days on which many hours have one price, other than zero, in all four quarters."""
    price = prices.price
    ends_hour = prices.start_s % calendar.HOUR_S == calendar.HOUR_S - calendar.QUARTER_S
    equals_three_before = (price == np.roll(price, 1)) & (price == np.roll(price, 2)) & (price == np.roll(price, 3))
    repeated_hours = group_sums(ends_hour & equals_three_before & (price != 0), prices.offsets)
    return repeated_hours >= _MANY_REPEATED_HOURS


def _count_different_prices(prices: MarketPrices) -> Ints:
    """Count each day's different prices, in the column that has the fewest."""
    # Lay the prices out by day, product and column, and pad the shorter days with NaN.
    most_products = prices.counts.max(initial=0)
    is_product = np.arange(most_products) < prices.counts[:, None]
    by_day = np.full((len(prices.days), most_products, prices.values.shape[1]), np.nan)
    by_day[is_product] = prices.values

    is_rise = np.diff(np.sort(by_day, axis=1), axis=1) > 0
    counts: Ints = 1 + is_rise.sum(axis=1).min(axis=1)
    return counts


def _flag_runs(prices: MarketPrices, is_change: Bools, plausible: Plausible) -> tuple[Bools, Bools]:
    """Mark the days with a run of zeros beside a high price, and those on which another price is stuck.

    A run is a stretch of products with one price, within a day.
    """
    starts_run = is_change.copy()
    starts_run[prices.offsets[:-1]] = True
    first_rows = np.flatnonzero(starts_run)

    run_price = prices.price[first_rows]
    run_day = containing(prices.offsets, first_rows)
    run_hours = group_sums(prices.hours, np.append(first_rows, len(starts_run)))

    has_run_before = is_change[first_rows]
    has_run_after = np.roll(has_run_before, -1)
    price_before = np.where(has_run_before, np.roll(run_price, 1), -np.inf)
    price_after = np.where(has_run_after, np.roll(run_price, -1), -np.inf)
    neighbour_price = np.maximum(price_before, price_after)

    is_long_beside_high = np.zeros(len(first_rows), np.bool_)
    for shortest_hours, highest_price in plausible.zero_runs:
        is_long_beside_high |= (run_hours >= shortest_hours) & (neighbour_price > highest_price)
    is_zero_run = (run_price == 0) & is_long_beside_high
    is_stuck = (run_price != 0) & (run_hours >= plausible.stuck_hours)

    days = np.arange(len(prices.days))
    return np.isin(days, run_day[is_zero_run]), np.isin(days, run_day[is_stuck])
