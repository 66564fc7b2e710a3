"""The prices that were public before a delivery day's first auction, which is FCR's at 08:00 on the day before."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from revenue_index.calendar import ONE_DAY
from revenue_index.catalogue import MARKETS
from revenue_index.prices.model import MarketPrices, Prices


def last_public_day(market: str, day: np.datetime64) -> np.datetime64:
    """Find the last day whose prices in the market are all public when the delivery day's first auction closes.

    The auctions for the day before are over by then. But that day is still running, so prices that arise at delivery
    end a day earlier.
    """
    entry = MARKETS.get(market)
    arises_at_delivery = entry is not None and (entry.is_continuous or entry.kind == "activation")
    days_back = 2 if arises_at_delivery else 1
    return day - days_back * ONE_DAY


class PublicPrices:
    """Reveals prices day by day, in rising order of the days. Nothing that it hands out leads to a later price."""

    def __init__(self, prices: Prices) -> None:
        self._zone = prices.zone
        self._seed = prices.seed
        self._markets = {name: _RevealedMarket(real) for name, real in prices.markets.items()}

    def before_auctions_for(self, day: np.datetime64) -> Prices:
        """Give what was public for that delivery day. The files and warnings stay out, as they tell of later days."""
        markets = {name: market.up_to(last_public_day(name, day)) for name, market in self._markets.items()}
        return Prices(markets, seed=self._seed, zone=self._zone)


class _RevealedMarket:
    """One market's prices, revealed from the first day on."""

    def __init__(self, real: MarketPrices) -> None:
        self._real = real
        self._days = _RevealedArray(real.days)
        self._offsets = _RevealedArray(real.offsets)
        self._start_s = _RevealedArray(real.start_s)
        self._hours = _RevealedArray(real.hours)
        self._values = _RevealedArray(real.values)

    def up_to(self, last_day: np.datetime64) -> MarketPrices:
        day_count = int(np.searchsorted(self._real.days, last_day, side="right"))
        row_count = int(self._real.offsets[day_count])
        return replace(
            self._real,
            days=self._days.first(day_count),
            offsets=self._offsets.first(day_count + 1),
            start_s=self._start_s.first(row_count),
            hours=self._hours.first(row_count),
            values=self._values.first(row_count),
            incomplete={},
        )


class _RevealedArray:
    """A copy of an array that holds only the rows asked for so far.

    A slice of the real array would carry the later rows in its `base`, and a new copy for each day would be slow.
    """

    def __init__(self, real: NDArray[Any]) -> None:
        self._real = real
        self._copy = np.zeros_like(real)
        self._copied_rows = 0

    def first(self, row_count: int) -> NDArray[Any]:
        new_rows = slice(self._copied_rows, row_count)
        self._copy[new_rows] = self._real[new_rows]
        self._copied_rows = row_count

        rows = self._copy[:row_count]
        rows.flags.writeable = False
        return rows
