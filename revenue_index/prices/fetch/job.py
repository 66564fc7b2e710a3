"""Downloading one market in one zone. Each source is asked for what those before it left open."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.catalogue import FIRST_MARKET
from revenue_index.errors import InputError
from revenue_index.notices import Notice
from revenue_index.prices.fetch.folder import DownloadFolder
from revenue_index.prices.fetch.repeats import OtherZones, RepeatGuard
from revenue_index.prices.fetch.report import FetchReport
from revenue_index.prices.model import NO_DAYS
from revenue_index.prices.quality import EARLY_QUARTER_HOURS
from revenue_index.prices.sources.source import OutageError, RestrictedError, SetupError, Source, SourceError

# Where among the open windows to ask after 0, 1, 2, ... failures in a row, from 0 for the oldest to 1 for the newest.
# Looking elsewhere tells a run of bad days from an outage. If all fail, the source is left until the next run.
_POSITION_AFTER_FAILURES = (1.0, 1.0, 1.0, 0.5, 0.0)

RequestError = SourceError | InputError  # the request failed, or its reply cannot be read


class MarketJob:
    """The download of one market in one zone, which fills in its report."""

    def __init__(self, report: FetchReport, folder: DownloadFolder, sources: list[Source], others: OtherZones) -> None:
        self.report = report
        self.day_count = len(folder.wanted)  # how many days it sets out to get

        self._folder = folder
        self._sources = sources
        self._others = others
        for source in sources:
            source.announce(folder.wanted)

        self._answered = NO_DAYS  # a source replied for these days, with or without prices
        self._lost = NO_DAYS  # a request for these days failed
        self._unheard = NO_DAYS  # those of them for which another try may bring a reply that can be used
        self._is_set_up_wrongly = False
        # The user gets one notice for each cause, however many days it hit.
        self._days_by_cause: dict[Notice, set[str]] = {}

    @property
    def has_downloads(self) -> bool:
        """Tell whether any day of this market was ever downloaded."""
        return self._folder.has_downloads

    def run(self) -> Iterator[int]:
        """Ask the sources in turn, and yield the number of days dealt with after each request."""
        days = self._folder.wanted
        dealt_with = 0
        try:
            for source in self._sources:
                for still_open in self._ask(source, source.offered(days)):
                    dealt_with = max(dealt_with, self.day_count - still_open)
                    yield dealt_with
                self._folder.end_turn(source.publisher, self._unheard)
                days = np.union1d(self._days_for_fallback(), np.setdiff1d(days, source.offered(days)))
            self._note(self._folder.finish(self._answered))
        finally:
            self._others.forget(self.report.zone)
            self._fill_report()

    def _days_for_fallback(self) -> Days:
        """Choose the days to ask the next source for.

        A day without prices that is not due yet is among them only after a failure or a doubt.
        """
        folder = self._folder
        in_trouble = np.union1d(self._lost, folder.doubted)
        is_expected = (folder.wanted <= folder.due) | np.isin(folder.wanted, folder.held)
        return folder.wanted[is_expected | np.isin(folder.wanted, in_trouble)]

    def _ask(self, source: Source, days: Days) -> Iterator[int]:
        """Ask one source for the days, and yield the number still open after each request."""
        if not len(days):
            return
        if source.market != FIRST_MARKET or source.zone.is_confirmed or source.replies_name_zone:
            yield from self._ask_by_window(source, days, self._folder)
            return

        guard = RepeatGuard(self._folder, source.zone, self._others)
        yield from self._ask_by_window(source, days, guard)
        self._note_from(source, guard.finish())

    def _ask_by_window(self, source: Source, days: Days, receiver: DownloadFolder | RepeatGuard) -> Iterator[int]:
        """Request one window after another, until none is open or the source turns out to be down."""
        try:
            windows = source.windows(days)
        except SourceError as error:
            self._lose(source, error, days)
            return

        failures_in_a_row = 0
        while windows:
            position = round(_POSITION_AFTER_FAILURES[failures_in_a_row] * (len(windows) - 1))
            window = windows[position]
            try:
                self._download(source, window, receiver)
            except OutageError as outage:
                self._lose(source, outage, np.concatenate(windows))
                return
            except (SourceError, InputError) as error:
                failures_in_a_row += 1
                smaller_windows = source.after_failure(window)
                windows[position : position + 1] = smaller_windows
                if not smaller_windows:
                    self._lose(source, error, window)
                if failures_in_a_row == len(_POSITION_AFTER_FAILURES) and windows:
                    self._lose(source, _repeated_failure(error), np.concatenate(windows))
                    return
            else:
                failures_in_a_row = 0
                still_wanted = np.intersect1d(window, self._folder.wanted)
                windows[position : position + 1] = source.after_gap(window, still_wanted)
            yield sum(len(open_window) for open_window in windows)

    def _download(self, source: Source, window: Days, receiver: DownloadFolder | RepeatGuard) -> None:
        """Request one window, and hand its rows to the receiver."""
        days = calendar.iso_days(window)
        for rows in source.download(window):
            # The folder reports early quarter-hours itself, and only for the days that it keeps.
            notices = [replace(notice, days=days) for notice in rows.notices if notice.code != EARLY_QUARTER_HOURS]
            self._note_from(source, notices)
            self._note_from(source, receiver.accept(rows))
        self._answered = np.union1d(self._answered, window)

    def _lose(self, source: Source, error: RequestError, days: Days) -> None:
        """Record that the source failed to give these days."""
        self._lost = np.union1d(self._lost, days)
        if isinstance(error, InputError | RestrictedError):  # the same reply would come again
            self._answered = np.union1d(self._answered, days)
        else:
            self._unheard = np.union1d(self._unheard, days)
        if isinstance(error, SetupError):
            self._is_set_up_wrongly = True

        notice = _failure_notice(error)
        place = source.publisher.name
        if notice.code == OutageError.code:
            place = f"outage at {place}"
        self._note([replace(notice.within(place), days=calendar.iso_days(days))])

    def _note_from(self, source: Source, notices: Iterable[Notice]) -> None:
        self._note(notice.within(source.publisher.name) for notice in notices)

    def _note(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            cause = replace(notice, days=())
            self._days_by_cause.setdefault(cause, set()).update(notice.days)

    def _fill_report(self) -> None:
        report = self.report
        folder = self._folder
        report.new = folder.new
        report.corrected = folder.corrected
        report.missing = folder.missing

        for cause, days in self._days_by_cause.items():
            if cause.code == RestrictedError.code:  # of no interest where another source had the prices
                days = days & set(calendar.iso_days(folder.lacking))
            if days:
                report.add(replace(cause, days=tuple(sorted(days))))

        # A day that one source gave is no failure, even if its prices are doubted.
        due_days = np.setdiff1d(folder.wanted[folder.wanted <= folder.due], folder.delivered)
        has_lost_due_days = bool(np.isin(due_days, self._lost).any())
        has_unwritten_days = len(folder.unwritten) > 0
        report.failed = has_unwritten_days or has_lost_due_days
        report.needs_action = has_unwritten_days or (has_lost_due_days and self._is_set_up_wrongly)


def _failure_notice(error: RequestError) -> Notice:
    """Say why a request brought nothing. The reader's remedy is meant for a user's file, and is left out."""
    if isinstance(error, InputError):
        return Notice("bad_reply", "the reply is not kept:", causes=(error.notice.public(),))
    return error.notice


def _repeated_failure(last_error: RequestError) -> OutageError:
    """Make the outage that too many failures in a row amount to."""
    problem = f"{len(_POSITION_AFTER_FAILURES)} requests in a row failed:"
    return OutageError(problem, causes=(_failure_notice(last_error),))
