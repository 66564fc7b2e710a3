"""Checks for days whose prices are complete but hard to believe. Such days are flagged, never changed."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Days, Ints, containing, group_sums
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


def doubtful_days(prices: MarketPrices) -> dict[str, Days]:
    """Return the days under each doubt that applies to any."""
    return _flagged_days(prices, _flags(prices))


def doubt_notices(prices: Prices, markets: Iterable[str], days: Days) -> list[Notice]:
    """Return a notice for each market and doubt that applies to any of the days."""
    notices, remedy = [], "They are used as given; check them at their source."
    for market in markets:
        for doubt, flagged in doubtful_days(prices[market]).items():
            if among := calendar.iso_days(np.intersect1d(flagged, days)):
                notices.append(Notice("doubtful", f"{doubt}.", remedy, prices.zone, market, among))
    return notices


def shorter_products_notices(downloaded: MarketPrices) -> list[Notice]:
    """Return one notice if a source has quarter-hours on days for which the catalogue has hourly products."""
    zone, is_auction = ZONES[downloaded.zone], QUOTES[downloaded.market].products == "auction"
    is_early = calendar.traded_hours(downloaded.days, zone) & (downloaded.hours[downloaded.offsets[:-1]] < 1)
    if zone.has_exaa or not is_auction or not is_early.any():
        return []
    problem = f"the auction in {zone.title} seems to have turned to quarter-hours, and they are valued as such."
    days = calendar.iso_days(downloaded.days[is_early])
    return [Notice("shorter_products", problem, zone=zone.name, market=downloaded.market, days=days)]


def download_doubts(prices: MarketPrices) -> tuple[dict[str, Days], dict[str, Days]]:
    """Return the days that pass for placeholders, and those that are only unusual, by their doubt.

    Nobody has looked at a download, so it meets more doubts than a user's file.
    """
    flags, products, plausible = _flags(prices), QUOTES[prices.market].products, ZONES[prices.zone].plausible
    if products == "auction":
        is_hourly = prices.hours[prices.offsets[:-1]] == 1
        traded_quarters = ~calendar.traded_hours(prices.days, ZONES[prices.zone])
        flags[_HOURLY_MEANS] = is_hourly & traded_quarters
        # Where there is no second auction to mistake them for, early quarter-hours mean that the market has changed.
        unusual = {_OTHER_AUCTION: ~is_hourly & ~traded_quarters & ZONES[prices.zone].has_exaa}
    elif products == "blocks":
        # Scarcity has no ceiling here, and a few blocks may well clear alike.
        flags[_MANY_ZEROS] = _has_many_zeros(prices, plausible)
        one_price = (_different_prices(prices) == 1) & (prices.counts > 1) & (not plausible.has_thin_reserves)
        unusual = {_TOO_HIGH: flags.pop(_TOO_HIGH), _COPIED: flags.pop(_COPIED), _ONE_PRICE: one_price}
    elif QUOTES[prices.market].is_sparse:
        unusual = {doubt: flags.pop(doubt) for doubt in (_TOO_HIGH, _ZEROS_FOR_EMPTY, _ONE_DIRECTION)}
    else:
        # An intraday price can reach its limit, but not pass it.
        beyond_limit = _on_any(prices, np.abs(prices.price) > _PRICE_LIMIT)
        unusual = {_EXTREME: flags[_EXTREME] & ~beyond_limit}
        flags[_EXTREME] &= beyond_limit
    if prices.market in of_kind("wholesale"):
        unusual[_PARTLY_HOURLY] = _repeated_hours(prices) >= _MANY_REPEATED_HOURS
        if products == "auction":
            unusual[_PARTLY_HOURLY] &= traded_quarters
    return _flagged_days(prices, flags), _flagged_days(prices, unusual)


def _flagged_days(prices: MarketPrices, flags: dict[str, Bools]) -> dict[str, Days]:
    return {doubt: prices.days[flag] for doubt, flag in flags.items() if flag.any()}


def _on_any(prices: MarketPrices, products: Bools) -> Bools:
    """Return whether each day has any of the marked products."""
    return group_sums(products, prices.offsets) > 0


def _flags(prices: MarketPrices) -> dict[str, Bools]:
    """Return, for each doubt that any file can raise, whether it applies to each day."""
    quote, plausible = QUOTES[prices.market], ZONES[prices.zone].plausible
    flags = _call_flags(prices) if quote.is_sparse else {}
    if quote.is_sparse:
        prices = replace(prices, values=np.nan_to_num(prices.values))
    level = group_sums(np.abs(prices.values).mean(axis=1), prices.offsets) / prices.counts
    flags |= {ALL_ZERO: level == 0, _TOO_HIGH: level > quote.highest_level, _COPIED: _is_copied(prices) & (level > 0)}
    if quote.products == "blocks" and plausible.has_thin_reserves:
        flags[_TOO_HIGH] = level > _THIN_FACTOR * quote.highest_level
        flags[_COPIED] &= _different_prices(prices) > _FEW_BIDS
    if prices.market not in of_kind("wholesale"):
        return flags

    changes = np.diff(prices.price, prepend=0.0) != 0
    changes[prices.offsets[:-1]] = False
    changes_within_hours = _on_any(prices, changes & (prices.start_s % calendar.HOUR_S != 0))
    flags |= {
        _TOO_LOW: (level > 0) & (level < plausible.lowest_level),
        _MANY_ZEROS: (level > 0) & _has_many_zeros(prices, plausible),
        _EXTREME: _on_any(prices, np.abs(prices.price) >= _PRICE_LIMIT),
        HOURLY: _on_any(prices, changes) & ~changes_within_hours & (quote.products == "quarters"),
    }
    # These say much the same as each other and as the doubts about zeros, so a day gets only the first.
    zero_run, stuck = _runs(prices, changes, plausible)
    few_prices = _different_prices(prices) < plausible.fewest_prices
    explained = flags[ALL_ZERO] | flags[_MANY_ZEROS]
    for doubt, flag in {_ZERO_RUN: zero_run, _FEW_PRICES: few_prices, _STUCK: stuck}.items():
        flags[doubt] = flag & ~explained
        explained = explained | flag
    return flags


def _call_flags(prices: MarketPrices) -> dict[str, Bools]:
    """Return the doubts about activation prices, where a zero counts as a call and an empty column as none."""
    up, down = (_on_any(prices, ~np.isnan(column)) for column in prices.values.T)
    zeros = group_sums((prices.values == 0).any(axis=1), prices.offsets)
    return {_ZEROS_FOR_EMPTY: zeros >= _MANY_ZERO_CALLS, _ONE_DIRECTION: up != down}


def _is_copied(prices: MarketPrices) -> Bools:
    """Return whether each day has the same prices as the day before."""
    counts = prices.counts
    day_before = np.maximum(np.arange(len(prices.values)) - np.repeat(counts, counts), 0)
    copied = ~_on_any(prices, (prices.values != prices.values[day_before]).any(axis=1))
    copied[:1] = False
    # One product a day may well clear at the same price twice.
    copied[1:] &= (np.diff(prices.days.view(np.int64)) == 1) & (np.diff(counts) == 0) & (counts[1:] > 1)
    return copied


def _has_many_zeros(prices: MarketPrices, plausible: Plausible) -> Bools:
    zeros = np.max([group_sums(column == 0, prices.offsets) for column in prices.values.T], axis=0)
    many: Bools = zeros >= plausible.zero_share * prices.counts
    return many


def _repeated_hours(prices: MarketPrices) -> Ints:
    """Return how many of each day's hours have one price, other than zero, in four quarters."""
    ends_hour = prices.start_s % calendar.HOUR_S == 3 * calendar.QUARTER_S
    is_repeated = np.logical_and.reduce([prices.price == np.roll(prices.price, back) for back in (1, 2, 3)])
    return group_sums(ends_hour & is_repeated & (prices.price != 0), prices.offsets).astype(np.int64)


def _different_prices(prices: MarketPrices) -> Ints:
    """Return each day's number of different prices, in the column that has the fewest."""
    is_product = np.arange(prices.counts.max(initial=0)) < prices.counts[:, None]
    by_day = np.full((*is_product.shape, prices.values.shape[1]), np.nan)
    by_day[is_product] = prices.values
    rises = np.diff(np.sort(by_day, axis=1), axis=1) > 0
    different: Ints = 1 + rises.sum(axis=1).min(axis=1)
    return different


def _runs(prices: MarketPrices, changes: Bools, plausible: Plausible) -> tuple[Bools, Bools]:
    """Return whether each day has a run of zeros beside a high price, and whether another price is stuck."""
    begins = changes.copy()
    begins[prices.offsets[:-1]] = True
    firsts = np.flatnonzero(begins)
    price, day = prices.price[firsts], containing(prices.offsets, firsts)
    hours = group_sums(prices.hours, np.append(firsts, len(begins)))
    follows = changes[firsts]  # another run of the same day
    before = np.where(follows, np.roll(price, 1), -np.inf)
    after = np.where(np.roll(follows, -1), np.roll(price, -1), -np.inf)
    beside_high = np.zeros(len(firsts), np.bool_)
    for shortest_hours, highest_price in plausible.zero_runs:
        beside_high |= (hours >= shortest_hours) & (np.maximum(before, after) > highest_price)
    days = np.arange(len(prices.days))
    stuck = (price != 0) & (hours >= plausible.stuck_hours)
    return np.isin(days, day[(price == 0) & beside_high]), np.isin(days, day[stuck])
