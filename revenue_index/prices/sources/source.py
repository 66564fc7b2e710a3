"""What all publishers' downloads share: how a source is asked for days, and how it can fail."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Protocol

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days, Ints
from revenue_index.calendar import ONE_DAY, QUARTER_S
from revenue_index.catalogue import of_kind
from revenue_index.config import FetchSettings
from revenue_index.errors import RevenueIndexError
from revenue_index.notices import Notice
from revenue_index.prices.read.file_rows import FileRows, checked
from revenue_index.zones import Zone

Reader = Callable[[bytes, str, Zone], FileRows]  # reads a reply as it would a file, for a market and a zone


class Client(Protocol):
    """A connection to one server. Only downloads load the HTTP library behind it."""

    settings: FetchSettings
    last_answer: str  # such as "HTTP 200"

    def get(self, path: str, query: Mapping[str, str] | None = None) -> bytes:
        """Return the body of a successful reply."""

    def get_once(self, path: str, query: Mapping[str, str] | None = None) -> bytes:
        """Return the body as `get` does, but ask only once in a run."""


class SourceError(RevenueIndexError):
    """A request failed. The text never holds a query, which is where tokens are."""


class StatusError(SourceError):
    """A server answered with an HTTP status other than success."""

    def __init__(self, host: str, status: int, body: bytes) -> None:
        super().__init__(f"{host} answers HTTP {status}")
        self.status = status
        self.body = body


class OutageError(SourceError):
    """The source as a whole is unusable for now."""


class SetupError(OutageError):
    """The source stays unusable until the user acts. The text holds the remedy."""


class RestrictedError(SetupError):
    """A reply states terms that the user has not accepted. It matters only if no other source has those days."""


class Source(ABC):
    """One publisher's download of one market in one zone. A window is the sorted days of one request."""

    publisher: str  # as the credits name it
    stated_licence = ""  # by its latest reply

    def __init__(self, market: str, client: Client, zone: Zone, read: Reader) -> None:
        self.market, self.client, self.zone, self._reader = market, client, zone, read

    @abstractmethod
    def windows(self, days: Days) -> list[Days]:
        """Return the wanted days cut into windows, the oldest first."""

    def after_failure(self, days: Days) -> list[Days]:
        """Return smaller windows to ask for in place of one that failed, so that a bad day costs no other."""
        return []

    def after_gap(self, days: Days, lacking: Days) -> list[Days]:
        """Return other windows that may hold what the reply for `days` lacked."""
        return []

    @abstractmethod
    def download(self, days: Days) -> Iterator[FileRows]:
        """Yield what the source has for one window. A day that it lacks is no error."""

    def _read(self, path: str, query: Mapping[str, str] | None = None) -> FileRows:
        """Return the rows of one reply."""
        body = self._get(path, query)
        if body.strip():
            return self._parsed(body)
        return replace(FileRows.empty(self.market), notices=(Notice("empty_reply", "the reply is empty."),))

    def _read_if_there(self, path: str, query: Mapping[str, str] | None = None) -> Iterator[FileRows]:
        """Yield the rows of one reply, or nothing if the server answers 404."""
        try:
            yield self._read(path, query)
        except StatusError as error:
            if error.status != 404:
                raise

    def _get(self, path: str, query: Mapping[str, str] | None) -> bytes:
        return self.client.get(path, query)

    def _parsed(self, body: bytes) -> FileRows:
        rows = replace(self._reader(body, self.market, self.zone), publisher=self.publisher)
        return checked(self.market, _in_quarter_hours(rows, self.market), self.zone)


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


def check_days(rows: FileRows, days: Days) -> FileRows:
    """Return the rows, or refuse those of other days: a server that ignores the span is not one without prices."""
    found = calendar.day_of(rows.start_s)
    if len(found) and (found.max() < days[0] - ONE_DAY or found.min() > days[-1] + ONE_DAY):
        raise OutageError("it answers with other days than were asked for")
    return rows


def group_days(days: Days, keys: Ints | Days) -> list[Days]:
    """Return the sorted days in runs that share a key."""
    return np.split(days, np.flatnonzero(keys[1:] != keys[:-1]) + 1) if len(days) else []


def mondays(days: Days) -> Days:
    """Return the Monday of each day's week."""
    return days - (days.astype(np.int64) + 3) % 7 * ONE_DAY  # 1970 began on a Thursday


def _in_quarter_hours(rows: FileRows, market: str) -> FileRows:
    """Return the rows with shorter wholesale products as quarter-hour means, so that such a change stops no night."""
    within_s = rows.start_s % QUARTER_S
    step_s = int(np.gcd.reduce(within_s, initial=QUARTER_S))
    is_grid = step_s % 60 == 0 and (np.diff(rows.start_s) > 0).all()
    if market not in of_kind("wholesale") or step_s == QUARTER_S or not is_grid:
        return rows
    start_s, first, counts = np.unique(rows.start_s - within_s, return_index=True, return_counts=True)
    means = np.add.reduceat(rows.values, first) / counts[:, None]
    # On a day of the shorter products, a quarter-hour that lacks one of them has no price.
    is_shorter = np.isin(calendar.day_of(start_s), calendar.day_of(rows.start_s[within_s > 0]))
    means[is_shorter & (counts != QUARTER_S // step_s)] = np.nan
    problem = f"its products now last {step_s // 60} minutes, and are kept as quarter-hour means, which earn less."
    rows = replace(rows, start_s=start_s, values=means.round(6), lines=None)
    notices = (*rows.notices, Notice("shorter_products", problem))
    return replace(rows, publisher=f"{rows.publisher} (as quarter-hour means)", notices=notices)
