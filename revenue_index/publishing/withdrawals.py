"""The rule for withdrawing and reinstating days.

1. A withdrawal marks the prices behind a day's published values as bad: a market, a day, and what the prices were.
   It also marks the day's present prices of the markets that it covers, where no value has ever rested on them.
2. A reinstatement vouches for a day's prices as they are now, and lifts their marks.
3. Every published value that rests on marked prices is withdrawn, for any battery or market.
4. No value is computed from marked prices.

A mark outlasts a correction, so a source that goes back to the bad prices changes nothing.
"""

from dataclasses import dataclass, replace
from datetime import date
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from revenue_index.arrays import Days, Floats
from revenue_index.catalogue import SERIES
from revenue_index.config import Settings
from revenue_index.prices.assemble import SAME_MEAN
from revenue_index.prices.model import NO_DAYS, MarketPrices, Prices, sorted_days
from revenue_index.publishing.request import Request, price_uses
from revenue_index.results.provenance import InputHashes, with_zero_days
from revenue_index.results.store import DayPrices, Mark, PriceRows, Store, StoreEntry, with_values

Marks = dict[DayPrices, Mark]
_LIFTED = Mark(reason="")
# A correction moves a price by a cent at least. Less is the same price, rounded in another way.
_SAME_PRICE = 0.0099


@dataclass(frozen=True)
class Withdrawals:
    """What the marks and the operator's request mean for one run."""

    entries: dict[int, StoreEntry]  # those that withdraw a value, by that value's id
    new_marks: Marks  # to be stored; one without a reason lifts a mark
    blocked: set[tuple[str, date]]  # the markets and days whose present prices are marked

    def blocked_days(self, market: str) -> Days:
        """List the days on which the market's own present prices are marked."""
        return np.array(sorted(day for name, day in self.blocked if name == market), NO_DAYS.dtype)

    @property
    def reinstated_days(self) -> Days:
        """List the days on which the run lifts a mark."""
        days = {prices.day for prices, mark in self.new_marks.items() if mark == _LIFTED}
        return np.array(sorted(days), NO_DAYS.dtype)


def plan_withdrawals(store: Store, prices: Prices, request: Request, settings: Settings) -> Withdrawals:
    """Apply the four steps of the rule. Nothing is stored yet."""
    published = with_values(store.standing())
    stored_marks = store.marks()

    # 1. Mark the prices behind the withdrawn days. Prices that are marked already keep their first reason.
    bad_prices = _prices_to_mark(published, request) | _unused_prices_to_mark(store, prices, request)
    marks = dict.fromkeys(sorted(bad_prices), Mark(request.stored_reason)) | stored_marks
    marks = _with_copies_of_prices(marks, prices)

    # 2. Lift the marks of the present prices on the reinstated days.
    uncorrected = [marked for marked, mark in marks.items() if _is_uncorrected(marked, mark, prices)]
    lifted = [marked for marked in uncorrected if request.reinstates(marked, settings, store.zone)]

    # 3. Withdraw the values that rest on the bad prices.
    entries = _withdrawing_entries(published, bad_prices, request)

    # 4. Block the present prices that are still marked.
    blocked = {(marked.market, marked.day) for marked in uncorrected if marked not in lifted}

    changed_marks = {marked: mark for marked, mark in marks.items() if mark != stored_marks.get(marked)}
    return Withdrawals(entries, changed_marks | dict.fromkeys(lifted, _LIFTED), blocked)


def withdrawn_days(marks: Marks, market_prices: MarketPrices) -> Days:
    """Find the days on which one market's prices are marked ones, be they in the folder or in a source's reply."""
    prices = Prices({market_prices.market: market_prices}, zone=market_prices.zone)
    return sorted_days({marked.day for marked, mark in marks.items() if _is_uncorrected(marked, mark, prices)})


def _prices_to_mark(published: pd.DataFrame, request: Request) -> set[DayPrices]:
    """Find the bad prices. They are those behind the published values, as the folder may hold a correction by now."""
    uses = price_uses(published, request.withdraw)
    return {use.prices for use in uses if request.covers(use.prices.market, use.valued_market)}


def _unused_prices_to_mark(store: Store, prices: Prices, request: Request) -> set[DayPrices]:
    """Find the withdrawn days' prices on which no entry rests yet, so that a market that is added later avoids them."""
    if not len(request.withdraw):
        return set()

    used = {(use.prices.market, use.prices.day) for use in price_uses(store.standing(), request.withdraw)}
    markets = [market for market in prices.markets if request.markets is None or market in request.markets]
    unused = set()
    for market, day in product(markets, request.withdraw.tolist()):
        present = _present_prices(prices, market, day)
        if present is not None and (market, day) not in used:
            unused.add(present.identity)
    return unused


def _withdrawing_entries(
    published: pd.DataFrame, bad_prices: set[DayPrices], request: Request
) -> dict[int, StoreEntry]:
    """Make an entry without a value for each published value that rests on the bad prices."""
    bad_ids = [use.entry_id for use in price_uses(published, request.withdraw) if use.prices in bad_prices]

    entries = {}
    for value in published[published["id"].isin(bad_ids)].itertuples():
        entries[value.id] = StoreEntry(
            battery=value.battery,
            market=SERIES[value.series].name,
            day=f"{value.day:%Y-%m-%d}",
            series=value.series,
            eur_per_mw=None,
            input_hash=value.input_hash,
            reason=request.stored_reason,
        )
    return entries


class _PresentPrices(NamedTuple):
    """One market's prices for one day, as the folder has them now."""

    identity: DayPrices
    rows: PriceRows


def _present_prices(prices: Prices, market: str, day: date) -> _PresentPrices | None:
    """Look up the market's prices for the day, or return None if it has none."""
    one_day = prices[market].on(np.array([day], NO_DAYS.dtype))
    if not len(one_day.days):
        return None

    (fingerprint,) = InputHashes(replace(prices, markets={market: one_day})).fingerprints(market)
    rows = [[None if np.isnan(price) else price for price in row] for row in one_day.values.tolist()]
    return _PresentPrices(DayPrices(market, day, fingerprint), rows)


def _with_copies_of_prices(marks: Marks, prices: Prices) -> Marks:
    """Give each mark a copy of its prices, if it lacks one and the folder still has them."""
    lacking = [marked for marked, mark in marks.items() if mark.values is None]
    if not lacking:
        return marks

    # A day of only zeros counts as missing, but an earlier release may have published it.
    prices = with_zero_days(prices)
    completed = dict(marks)
    for marked in lacking:
        present = _present_prices(prices, marked.market, marked.day)
        if present is not None and present.identity == marked:
            completed[marked] = Mark(marks[marked].reason, present.rows)
    return completed


def _is_uncorrected(marked: DayPrices, mark: Mark, prices: Prices) -> bool:
    """Tell whether the folder still has the marked prices, perhaps rounded otherwise or at another resolution."""
    present = _present_prices(prices, marked.market, marked.day)
    if present is None:
        return False
    if mark.values is None:
        # Without stored prices, treat a change of resolution as the same bad prices.
        return present.identity == marked or present.identity.products != marked.products
    return _are_same_prices(mark.values, present.rows)


def _are_same_prices(old: PriceRows, new: PriceRows) -> bool:
    """Compare two versions of a day's prices, at the coarser of their resolutions."""
    tolerance = _SAME_PRICE if len(old) == len(new) else SAME_MEAN
    products = min(len(old), len(new))
    return np.allclose(_means(old, products), _means(new, products), rtol=0, atol=tolerance, equal_nan=True)


def _means(rows: PriceRows, products: int) -> Floats:
    """Average a day's prices into so many products of equal length."""
    values = np.array(rows, dtype=float)
    means: Floats = values.reshape(products, -1, values.shape[1]).mean(axis=1)
    return means
