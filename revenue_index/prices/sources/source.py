"""What all publishers' downloads share: how a source is asked for days, and how it can fail."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from typing import Protocol

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days, Ints
from revenue_index.calendar import ONE_DAY
from revenue_index.catalogue import QUOTES
from revenue_index.config import FetchSettings
from revenue_index.errors import RevenueIndexError
from revenue_index.notices import Notice
from revenue_index.prices.read.file_rows import FileRows, checked
from revenue_index.zones import Zone

Reader = Callable[[bytes, str, Zone], FileRows]  # reads a reply as it would a file, for a market and a zone


class Client(Protocol):
    """A connection to one server. Only downloads load the HTTP library behind it."""

    settings: FetchSettings

    def get(self, path: str, query: Mapping[str, str] | None = None) -> bytes:
        """Return the body of a successful reply."""

    def get_once(self, path: str, query: Mapping[str, str] | None = None) -> bytes:
        """Return the body as `get` does, but ask only once in a run."""


class SourceError(RevenueIndexError):
    """A request failed. The text never holds a query, which is where tokens are."""


class StatusError(SourceError):
    def __init__(self, host: str, status: int, body: bytes) -> None:
        super().__init__(f"{host} answers HTTP {status}")
        self.status = status
        self.body = body


class OutageError(SourceError):
    """The source as a whole is unusable for now."""


class SetupError(OutageError):
    """The source stays unusable until the user acts. The text holds the remedy."""


class Source(ABC):
    publisher: str

    def __init__(self, market: str, client: Client, zone: Zone, read: Reader) -> None:
        self.market, self.client, self.zone, self._reader = market, client, zone, read

    @abstractmethod
    def windows(self, days: Days) -> list[Days]:
        """The wanted days, cut into what is asked for at once. Here and below, windows are in the days' order."""

    def after_failure(self, days: Days) -> list[Days]:
        """Smaller windows to ask for in place of one that failed, so that a bad day costs no other."""
        return []

    def after_gap(self, days: Days, lacking: Days) -> list[Days]:
        """Other windows that may hold what the reply for `days` lacked."""
        return []

    @abstractmethod
    def download(self, days: Days) -> Iterator[FileRows]:
        """What the source has for one window. A day that it lacks is no error."""

    def _read(self, path: str, query: Mapping[str, str] | None = None) -> FileRows:
        body = self._get(path, query)
        if body.strip():
            return self._parsed(body)
        no_prices = np.empty((0, len(QUOTES[self.market].columns)))
        return FileRows(np.empty(0, np.int64), no_prices, notices=(Notice("empty", "the reply is empty."),))

    def _get(self, path: str, query: Mapping[str, str] | None) -> bytes:
        return self.client.get(path, query)

    def _parsed(self, body: bytes) -> FileRows:
        rows = checked(self.market, self._reader(body, self.market, self.zone), self.zone)
        return replace(rows, publisher=self.publisher)

    def _if_there(self, path: str, query: Mapping[str, str] | None = None) -> Iterator[FileRows]:
        try:
            yield self._read(path, query)
        except StatusError as error:
            if error.status != 404:
                raise


def check_days(reading: FileRows, days: Days) -> FileRows:
    """A server that ignores the span and repeats one page must not pass for one that has no prices."""
    found = calendar.day_of(reading.start_s)
    if len(found) and (found.max() < days[0] - ONE_DAY or found.min() > days[-1] + ONE_DAY):
        raise OutageError("it answers with other days than were asked for")
    return reading


def group_days(days: Days, keys: Ints | Days) -> list[Days]:
    return [
        np.array([day for _, day in group]) for _, group in groupby(zip(keys, days, strict=True), lambda pair: pair[0])
    ]


class SpanSource(Source):
    """A source that is asked for any span of days, up to a limit."""

    longest_days: int

    def windows(self, days: Days) -> list[Days]:
        windows = []
        while len(days):
            cut = np.searchsorted(days, days[-1] - self.longest_days * ONE_DAY, side="right")
            windows.append(days[cut:])
            days = days[:cut]
        return windows[::-1]

    def after_failure(self, days: Days) -> list[Days]:
        return np.array_split(days, 2) if len(days) > 1 else []
