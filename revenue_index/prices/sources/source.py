"""What all publishers' downloads share: how a source is asked for days, and how it can fail."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from http import HTTPStatus
from typing import Protocol

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days, Ints
from revenue_index.calendar import ONE_DAY, QUARTER_S
from revenue_index.catalogue import of_kind
from revenue_index.config import FetchSettings
from revenue_index.errors import RevenueIndexError
from revenue_index.notices import Notice
from revenue_index.prices.publishers import Publisher
from revenue_index.prices.read.file_rows import FileRows, checked
from revenue_index.zones import Zone

Reader = Callable[[bytes, str, Zone], FileRows]  # reads a reply as it would a file, for a market and a zone
Query = Mapping[str, str]

_MINUTE_S = 60
_MEAN_DECIMALS = 6
_DAYS_PER_WEEK = 7
_WEEKDAY_OF_EPOCH = 3  # 1970 began on a Thursday, and Monday is 0


class ServerClient(Protocol):
    """What a source needs of a server's client. Only downloads load the HTTP library behind it."""

    settings: FetchSettings
    last_answer: str  # such as "HTTP 200"
    announced_days: dict[str, Days]  # by zone, the days that this run may ask for, where one call serves all zones

    def get(self, path: str, query: Query | None = None) -> bytes:
        """Request a path, and return the body of the successful reply."""

    def get_once(self, path: str, query: Query | None = None) -> bytes:
        """Request a path as `get` does, but only once in a run."""


class SourceError(RevenueIndexError):
    """A request failed. Its notice never holds the query, which may contain a token."""

    code = "source_failed"


class StatusError(SourceError):
    """A server answered with an HTTP status other than success."""

    def __init__(self, host: str, status: int, body: bytes) -> None:
        super().__init__(f"{host} answers HTTP {status}.")
        self.status = status
        self.body = body


class OutageError(SourceError):
    """The source as a whole is unusable for now."""

    code = "source_outage"

    @classmethod
    def from_failure(cls, failure: SourceError) -> "OutageError":
        """Treat one request's failure as an outage of the whole source."""
        return cls(replace(failure.notice, code=cls.code))


class SetupError(OutageError):
    """The source stays unusable until the user follows the notice's remedy."""

    code = "source_setup"


class RestrictedError(SetupError):
    """A reply states terms that the user has not accepted. It matters only if no other source has those days."""

    code = "other_terms"


class Source(ABC):
    """One publisher's download of one market in one zone. A window is the sorted days of one request."""

    publisher: Publisher
    stated_licence = ""  # the terms that its latest reply named, if any
    first_day = np.datetime64(f"{calendar.FIRST_YEAR}-01-01")  # it is not asked for earlier days
    replies_name_zone = False  # True if a reply cannot be taken for another zone's

    def __init__(self, market: str, client: ServerClient, zone: Zone, read: Reader) -> None:
        self.market = market
        self.client = client
        self.zone = zone
        self._reader = read

    def offered(self, days: Days) -> Days:
        """Select those of the days that it can be asked for."""
        return days[days >= self.first_day]

    def announce(self, days: Days) -> None:  # noqa: B027 - most sources have no use for it
        """Learn which days it may be asked for, before any zone's download begins."""

    @abstractmethod
    def windows(self, days: Days) -> list[Days]:
        """Cut the wanted days into windows, the oldest first."""

    def after_failure(self, days: Days) -> list[Days]:
        """Split a window that failed into smaller ones, so that one bad day costs no other."""
        return []

    def after_gap(self, days: Days, lacking: Days) -> list[Days]:
        """Suggest other windows that may hold what the reply for `days` lacked."""
        return []

    @abstractmethod
    def download(self, days: Days) -> Iterator[FileRows]:
        """Yield what the source has for one window. A day that it lacks is no error."""

    def _read(self, path: str, query: Query | None = None) -> FileRows:
        """Request a path, and read the reply's rows."""
        body = self._get(path, query)
        if not body.strip():
            notice = Notice("empty_reply", "the reply is empty.")
            return replace(FileRows.empty(self.market), notices=(notice,))
        return self._parse(body)

    def _read_if_there(self, path: str, query: Query | None = None) -> Iterator[FileRows]:
        """Yield the rows of one reply, or nothing if the server answers 404."""
        try:
            yield self._read(path, query)
        except StatusError as error:
            if error.status != HTTPStatus.NOT_FOUND:
                raise

    def _get(self, path: str, query: Query | None) -> bytes:
        return self.client.get(path, query)

    def _parse(self, body: bytes) -> FileRows:
        """Read and check a reply's rows, and credit them to their publisher."""
        rows = self._rows_of(body)

        # If a market turns to shorter products, averaging them keeps the nightly run going.
        is_averaged = self.market in of_kind("wholesale") and _has_shorter_products(rows)
        if is_averaged:
            rows = _quarter_hour_means(rows)
        rows = checked(self.market, rows, self.zone)

        publisher = self._publisher_of(body)
        if is_averaged:
            publisher = publisher.as_quarter_hour_means()
        return replace(rows, publisher=publisher.name)

    def _rows_of(self, body: bytes) -> FileRows:
        return self._reader(body, self.market, self.zone)

    def _publisher_of(self, body: bytes) -> Publisher:
        """Decide whose credit and terms apply to a reply."""
        return self.publisher


class SpanSource(Source):
    """A source that is asked for any span of days, up to a limit."""

    longest_days: int

    def windows(self, days: Days) -> list[Days]:
        return cut_into_spans(days, self.longest_days)

    def after_failure(self, days: Days) -> list[Days]:
        return np.array_split(days, 2) if len(days) > 1 else []


class DailyFileSource(Source):
    """A source whose files serve several zones, and which answers 404 for a day that it lacks."""

    _MOST_NOT_FOUND = 8  # so many 404s for past days, without any other reply, are a failure

    def __init__(self, market: str, client: ServerClient, zone: Zone, read: Reader) -> None:
        super().__init__(market, client, zone, read)
        self._has_answered = False
        self._days_not_found = 0

    def _get(self, path: str, query: Query | None) -> bytes:
        body = self.client.get_once(path, query)
        self._has_answered = True
        return body

    def _count_if_never_answered(self, day: np.datetime64) -> None:
        """Count a past day for which there was no file, and fail once there are too many of them."""
        if not self._has_answered and day < calendar.today():
            self._days_not_found += 1
            if self._days_not_found >= self._MOST_NOT_FOUND:
                raise SourceError("it answers HTTP 404 for every day, as if its address had changed.")


def cut_into_spans(days: Days, longest_days: int) -> list[Days]:
    """Cut sorted days into groups that each lie within so many days, the oldest first."""
    newest_first = []
    while len(days):
        cut = np.searchsorted(days, days[-1] - longest_days * ONE_DAY, side="right")
        newest_first.append(days[cut:])
        days = days[:cut]
    return newest_first[::-1]


def span_s(days: Days) -> tuple[int, int]:
    """Find the Unix times at which the first of the days starts and the last one ends."""
    start_s, end_s = calendar.clock_moment_s(np.array([days[0], days[-1] + ONE_DAY])).tolist()
    return start_s, end_s


def check_days(rows: FileRows, days: Days) -> FileRows:
    """Refuse a reply that lies wholly outside the days asked for, which would otherwise pass for missing prices."""
    replied = calendar.day_of(rows.start_s)
    if not len(replied):
        return rows

    is_too_early = replied.max() < days[0] - ONE_DAY
    is_too_late = replied.min() > days[-1] + ONE_DAY
    if is_too_early or is_too_late:
        raise OutageError("it answers with other days than were asked for.")
    return rows


def group_days(days: Days, keys: Ints | Days) -> list[Days]:
    """Split the sorted days into runs that share a key."""
    if not len(days):
        return []
    run_starts = np.flatnonzero(keys[1:] != keys[:-1]) + 1
    return np.split(days, run_starts)


def single_days(days: Days) -> list[Days]:
    """Make a window of each day."""
    return group_days(days, days)


def mondays(days: Days) -> Days:
    """Find the Monday of each day's week."""
    weekdays = (days.astype(np.int64) + _WEEKDAY_OF_EPOCH) % _DAYS_PER_WEEK
    return days - weekdays * ONE_DAY


def _step_s(rows: FileRows) -> int:
    """Find the longest step, up to a quarter-hour, on whose grid all rows start."""
    return int(np.gcd.reduce(rows.start_s % QUARTER_S, initial=QUARTER_S))


def _has_shorter_products(rows: FileRows) -> bool:
    """Tell whether the rows are, in order, products of whole minutes that last less than a quarter-hour."""
    step_s = _step_s(rows)
    is_ascending = bool((np.diff(rows.start_s) > 0).all())
    return step_s < QUARTER_S and step_s % _MINUTE_S == 0 and is_ascending


def _quarter_hour_means(rows: FileRows) -> FileRows:
    """Average shorter products to quarter-hours, and add a notice that says so."""
    step_s = _step_s(rows)
    into_quarter_s = rows.start_s % QUARTER_S
    start_s, first_rows, counts = np.unique(rows.start_s - into_quarter_s, return_index=True, return_counts=True)
    means = np.add.reduceat(rows.values, first_rows) / counts[:, None]

    # On a day of the shorter products, a quarter-hour that lacks one of them has no price.
    shorter_days = calendar.day_of(rows.start_s[into_quarter_s > 0])
    is_on_shorter_day = np.isin(calendar.day_of(start_s), shorter_days)
    means[is_on_shorter_day & (counts != QUARTER_S // step_s)] = np.nan

    minutes = step_s // _MINUTE_S
    problem = f"its products now last {minutes} minutes, and are kept as quarter-hour means, which earn less."
    notices = (*rows.notices, Notice("shorter_products", problem))
    return replace(rows, start_s=start_s, values=means.round(_MEAN_DECIMALS), lines=None, notices=notices)
