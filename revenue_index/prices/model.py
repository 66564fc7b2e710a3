"""Prices by delivery day: only complete days, as one flat array with day offsets."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from revenue_index import calendar, display
from revenue_index.arrays import Bools, Days, Floats, Ints, to_offsets
from revenue_index.calendar import DayLike
from revenue_index.catalogue import QUOTES
from revenue_index.names import choose
from revenue_index.notices import Notice, texts
from revenue_index.zones import DEFAULT_ZONE, ZONES, Zone

if TYPE_CHECKING:
    from matplotlib.axes import Axes
NO_DAYS: Days = np.array([], dtype="datetime64[D]")
_EMPTY_CELL = -(2.0**62)  # in a fingerprint, as NaN has no whole number


@dataclass(frozen=True, eq=False)
class MarketPrices:
    """One market's products. Those of `days[i]` are rows `offsets[i]` to `offsets[i + 1]`."""

    market: str
    days: Days
    offsets: Ints
    start_s: Ints
    hours: Floats
    values: Floats  # a column for each of the market's price columns; NaN only in a sparse market
    incomplete: Mapping[np.datetime64, str]  # days left out, and why
    zone: str

    @classmethod
    def empty(cls, market: str, zone: str) -> MarketPrices:
        """Return prices without any day."""
        values = np.empty((0, len(QUOTES[market].columns)))
        return cls(market, NO_DAYS, np.zeros(1, np.int64), np.empty(0, np.int64), np.empty(0), values, {}, zone)

    @cached_property
    def price(self) -> Floats:
        """Return the first column, which is the only one except for aFRR."""
        return np.ascontiguousarray(self.values[:, 0])

    @cached_property
    def counts(self) -> Ints:
        """Return each day's number of products."""
        return np.diff(self.offsets)

    @cached_property
    def block_offsets(self) -> Ints:
        """Return the row at which each four-hour block of each day starts, and last the number of rows."""
        return np.append(np.searchsorted(self.start_s, calendar.block_grid(self.days)[0]), len(self.start_s))

    def rows_on(self, days: Days) -> Bools:
        """Return whether each product lies on one of the days."""
        return np.repeat(calendar.is_among(self.days, days), self.counts)

    def on(self, days: Days) -> MarketPrices:
        """Return the prices for those of the days that have them."""
        keep = calendar.is_among(self.days, days)
        if keep.all():
            return self
        kept = np.flatnonzero(keep)
        is_one_run = len(kept) and kept[-1] - kept[0] < len(kept)  # which needs no copy
        rows = slice(*self.offsets[[kept[0], kept[-1] + 1]]) if is_one_run else np.repeat(keep, self.counts)
        return replace(
            self,
            days=self.days[keep],
            offsets=to_offsets(self.counts[keep]),
            start_s=self.start_s[rows],
            hours=self.hours[rows],
            values=self.values[rows],
        )

    def day_hashes(self) -> list[str]:
        """Return a fingerprint of each day's products, whichever file or machine they came from."""
        micros = np.nan_to_num(np.rint(self.values * 1e6), nan=_EMPTY_CELL)
        rows = np.column_stack([self.start_s, micros]).astype("<i8", order="C")
        return [hashlib.sha256(rows[first:end].data).hexdigest()[:16] for first, end in pairwise(self.offsets.tolist())]


@dataclass(frozen=True, eq=False)
class InputFile:
    """A file that prices were read from."""

    name: str  # within the data folder, such as "da/2024.csv" or "NL/da/2024.csv"
    market: str
    sha256: str
    publisher: str
    days: Days
    plan: str = ""  # how it was read, in a line


@dataclass(frozen=True, eq=False, repr=False)
class Prices:
    """The prices of all markets. Get them from `load_prices`, `make_prices` or `generate_prices`.

    `table(market)` gives the plain table. `warnings` holds what a user should know about the files, and `zone` names
    their bidding zone.
    """

    markets: Mapping[str, MarketPrices]
    notices: tuple[Notice, ...] = ()
    files: tuple[InputFile, ...] = ()
    folder: Path | None = None
    seed: int | None = None  # set if the prices are generated
    zone: str = DEFAULT_ZONE.name

    def __getitem__(self, market: str) -> MarketPrices:
        return self.markets.get(market) or MarketPrices.empty(market, self.zone)

    def __repr__(self) -> str:
        days = ", ".join(f"{name}: {len(prices.days)} days" for name, prices in self.markets.items())
        return f"<{'Generated prices' if self.generated else 'Prices'} of {self.zone}, {days}>"

    def _repr_html_(self) -> str:
        return display.to_html(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return what a user should know about the files."""
        return texts(self.notices)

    @property
    def bidding_zone(self) -> Zone:
        """Return the zone's entry in the catalogue."""
        return ZONES[self.zone]

    @property
    def generated(self) -> bool:
        """Return whether the prices are generated, and not market data."""
        return self.seed is not None

    def plot(
        self,
        market: str | None = None,
        first_day: DayLike | None = None,
        last_day: DayLike | None = None,
        *,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot one market's prices, product by product, in Central European time.

        Parameters
        ----------
        market : str, optional
            By default day-ahead, or else the first that has prices.
        first_day, last_day : day, optional
            Both included. By default, all days.
        ax : matplotlib.axes.Axes, optional
            By default, those of a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> ri.generate_prices().plot("da", "2025-06-09", "2025-06-15").get_ylabel()
        'EUR/MWh'
        """
        return display.plot(self, ax, market=market, first_day=first_day, last_day=last_day)

    def table(self, market: str) -> pd.DataFrame:
        """Return the market's complete days, with the columns of the plain table.

        Parameters
        ----------
        market : str
            A market with prices of its own, such as "da" or "fcr".

        Returns
        -------
        DataFrame
            `start` in Central European time, and the prices, whose columns name their unit: EUR/MWh, EUR/MW per
            block (FCR) or EUR/MW per hour (aFRR). Activation prices are NaN where nothing was called.

        Examples
        --------
        >>> list(ri.generate_prices().table("afrr"))
        ['start', 'pos_eur_per_mw_h', 'neg_eur_per_mw_h']
        """
        choose("market", market, QUOTES)
        prices = self[market]
        table = pd.DataFrame(prices.values, columns=list(QUOTES[market].columns), copy=True)
        table.insert(0, "start", local_times(prices.start_s))
        return table


def local_times(moments_s: Ints, timezone: str = calendar.TIMEZONE_NAME) -> pd.DatetimeIndex:
    """Return Unix times as local ones, by default Central European."""
    return pd.DatetimeIndex(moments_s.astype("datetime64[s]"), tz="UTC").tz_convert(timezone)
