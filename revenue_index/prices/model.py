"""Prices by delivery day: only complete days, as one flat array with day offsets."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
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
_HASH_UNITS_PER_EUR = 1e6  # a fingerprint rounds prices to this fraction of a euro
_HASH_LETTERS = 16


def sorted_days(days: Iterable[object]) -> Days:
    """Collect days, given as dates or as text, into a sorted array."""
    return np.sort(np.array(list(days), dtype="datetime64[D]"))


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
        """Make prices without any day."""
        return cls(
            market,
            days=NO_DAYS,
            offsets=np.zeros(1, np.int64),
            start_s=np.empty(0, np.int64),
            hours=np.empty(0),
            values=np.empty((0, len(QUOTES[market].columns))),
            incomplete={},
            zone=zone,
        )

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
        """Find the row at which each four-hour block of each day starts. The last entry is the number of rows."""
        block_start_s, _ = calendar.block_grid(self.days)
        return np.append(np.searchsorted(self.start_s, block_start_s), len(self.start_s))

    @property
    def first_product_hours(self) -> Floats:
        """Return the length of each day's first product."""
        return self.hours[self.offsets[:-1]]

    def rows_on(self, days: Days) -> Bools:
        """Mark each product that lies on one of the days."""
        return np.repeat(calendar.is_among(self.days, days), self.counts)

    def on(self, days: Days) -> MarketPrices:
        """Select the prices of those of the days that have any."""
        keep = calendar.is_among(self.days, days)
        if keep.all():
            return self

        rows = self._rows_of(keep)
        return replace(
            self,
            days=self.days[keep],
            offsets=to_offsets(self.counts[keep]),
            start_s=self.start_s[rows],
            hours=self.hours[rows],
            values=self.values[rows],
        )

    def _rows_of(self, is_kept: Bools) -> slice | Bools:
        """Index the rows of the marked days. One run of days gets a slice, which needs no copy."""
        kept = np.flatnonzero(is_kept)
        if len(kept) and kept[-1] - kept[0] + 1 == len(kept):
            return slice(self.offsets[kept[0]], self.offsets[kept[-1] + 1])
        return np.repeat(is_kept, self.counts)

    def day_hashes(self) -> list[str]:
        """Compute a fingerprint of each day's products, which is the same from any file and on any machine."""
        whole_values = np.nan_to_num(np.rint(self.values * _HASH_UNITS_PER_EUR), nan=_EMPTY_CELL)
        rows = np.column_stack([self.start_s, whole_values]).astype("<i8", order="C")

        hashes = []
        for first, end in pairwise(self.offsets.tolist()):
            hashes.append(hashlib.sha256(rows[first:end].data).hexdigest()[:_HASH_LETTERS])
        return hashes


@dataclass(frozen=True, eq=False)
class InputFile:
    """A file that prices were read from."""

    name: str  # within the data folder, such as "da/2024.csv" or "NL/da/2024.csv"
    market: str
    sha256: str
    publisher: str  # one or several names, which `publishers_of` looks up
    days: Days
    plan: str = ""  # how it was read, in a line
    sources_by_day: Mapping[str, str] = field(default_factory=dict)  # what a plain table's column `source` says

    def publisher_on(self, day: np.datetime64) -> str:
        """Name who published the file's prices for one day, or return "" if that is not known."""
        if self.sources_by_day:
            return self.sources_by_day.get(str(day), "")
        return self.publisher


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
        if market in self.markets:
            return self.markets[market]
        return MarketPrices.empty(market, self.zone)

    def __repr__(self) -> str:
        days = ", ".join(f"{name}: {len(prices.days)} days" for name, prices in self.markets.items())
        kind = "Generated prices" if self.generated else "Prices"
        return f"<{kind} of {self.zone}, {days}>"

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


def publishers_on(files: Iterable[InputFile], market: str, day: np.datetime64) -> list[str]:
    """Name who published a market's prices for one day, as far as the files tell."""
    names = {file.publisher_on(day) for file in files if file.market == market and day in file.days}
    return sorted(names - {""})


def local_times(moments_s: Ints, timezone: str = calendar.TIMEZONE_NAME) -> pd.DatetimeIndex:
    """Convert Unix times to local ones, by default Central European."""
    return pd.DatetimeIndex(moments_s.astype("datetime64[s]"), tz="UTC").tz_convert(timezone)
