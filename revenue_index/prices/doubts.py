"""Days whose prices are complete but hard to believe. They are flagged, never changed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Days, Ints, containing, group_sums
from revenue_index.catalogue import QUOTES, of_kind
from revenue_index.prices.model import MarketPrices, Prices
from revenue_index.zones import ZONES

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
_OTHER_AUCTION = "quarter-hourly prices, though the auction traded hours (another auction's?)"
_ONE_PRICE = "one price in all blocks"

# The highest price that an intraday market allows, and a common placeholder.
_PRICE_LIMIT = 9999.0


@dataclass(frozen=True)
class Plausible:
    """What a true day looks like in a bidding zone. Every threshold that depends on the zone is here."""

    lowest_level: float  # of a wholesale day's mean absolute price, in EUR/MWh
    zero_share: float  # no true day has this share of zeros
    fewest_prices: int  # different ones in a wholesale day
    fewest_reserve_prices: int
    stuck_hours: float  # no price but zero lasts this long
    # Pairs of hours and EUR/MWh: zeros that last this long do not stand beside a higher price.
    zero_runs: tuple[tuple[float, float], ...]


# Each is clear of what 2021 to 2026 saw, which stands beside it.
GERMANY = Plausible(
    lowest_level=0.5,  # 0.76
    zero_share=0.5,  # 8 hours on end
    fewest_prices=13,  # 17
    fewest_reserve_prices=2,  # 3
    stuck_hours=8,  # 4
    zero_runs=((1, 100), (2, 50)),  # 91.49 and 25.33
)


def doubtful_days(prices: MarketPrices, plausible: Plausible = GERMANY) -> dict[str, Days]:
    """The days under each doubt that applies to any."""
    return _days_of(prices, _flags(prices, plausible))


def doubt_warnings(prices: Prices, markets: Iterable[str], days: Days) -> list[str]:
    return [
        f"{market}, {calendar.describe_days(among)}: {doubt}. They are used as given; check them at their source."
        for market in markets
        for doubt, flagged in doubtful_days(prices[market]).items()
        if len(among := np.intersect1d(flagged, days))
    ]


def download_doubts(prices: MarketPrices, plausible: Plausible = GERMANY) -> tuple[dict[str, Days], dict[str, Days]]:
    """The days that pass for placeholders, and those that are only unusual, by their doubt.

    Nobody has looked at a download, so it meets more doubts than a user's file.
    """
    flags, products = _flags(prices, plausible), QUOTES[prices.market].products
    if products == "auction":
        is_hourly = prices.hours[prices.offsets[:-1]] == 1
        traded_quarters = ~calendar.traded_hours(prices.days, ZONES[prices.zone])
        flags[_HOURLY_MEANS] = is_hourly & traded_quarters
        unusual = {_OTHER_AUCTION: ~is_hourly & ~traded_quarters}
    elif products == "blocks":
        # Scarcity has no ceiling here, and a few blocks may well clear alike.
        flags[_MANY_ZEROS] = _has_many_zeros(prices, plausible)
        one_price = (_different_prices(prices) < plausible.fewest_reserve_prices) & (prices.counts > 1)
        unusual = {_TOO_HIGH: flags.pop(_TOO_HIGH), _COPIED: flags.pop(_COPIED), _ONE_PRICE: one_price}
    elif QUOTES[prices.market].is_sparse:
        unusual = {_TOO_HIGH: flags.pop(_TOO_HIGH)}
    else:
        # An intraday price can reach its limit, but not pass it.
        beyond_limit = _on_any(prices, np.abs(prices.price) > _PRICE_LIMIT)
        unusual = {_EXTREME: flags[_EXTREME] & ~beyond_limit}
        flags[_EXTREME] &= beyond_limit
    return _days_of(prices, flags), _days_of(prices, unusual)


def _days_of(prices: MarketPrices, flags: dict[str, Bools]) -> dict[str, Days]:
    return {doubt: prices.days[flag] for doubt, flag in flags.items() if flag.any()}


def _on_any(prices: MarketPrices, products: Bools) -> Bools:
    return group_sums(products, prices.offsets) > 0


def _flags(prices: MarketPrices, plausible: Plausible) -> dict[str, Bools]:
    quote = QUOTES[prices.market]
    if quote.is_sparse:
        prices = replace(prices, values=np.nan_to_num(prices.values))
    level = group_sums(np.abs(prices.values).mean(axis=1), prices.offsets) / prices.counts
    flags = {ALL_ZERO: level == 0, _TOO_HIGH: level > quote.highest_level, _COPIED: _is_copied(prices) & (level > 0)}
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


def _is_copied(prices: MarketPrices) -> Bools:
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


def _different_prices(prices: MarketPrices) -> Ints:
    """Each day's number of different prices, in the column that has the fewest."""
    is_product = np.arange(prices.counts.max(initial=0)) < prices.counts[:, None]
    by_day = np.full((*is_product.shape, prices.values.shape[1]), np.nan)
    by_day[is_product] = prices.values
    rises = np.diff(np.sort(by_day, axis=1), axis=1) > 0
    different: Ints = 1 + rises.sum(axis=1).min(axis=1)
    return different


def _runs(prices: MarketPrices, changes: Bools, plausible: Plausible) -> tuple[Bools, Bools]:
    """The days with a run of zeros beside a high price, and those with a long run of another price."""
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
