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

# Where in the open windows to ask after 0, 1, 2, ... failures in a row, from 0 for the oldest to 1 for the newest.
# Looking elsewhere tells a run of bad days from an outage. If all fail, the source is left until the next run.
_PLACES = (1.0, 1.0, 1.0, 0.5, 0.0)
_OTHER_TERMS = "other_terms"  # the code of a notice


class MarketJob:
    """The download of one market in one zone, which fills in its report."""

    def __init__(self, report: FetchReport, folder: DownloadFolder, sources: list[Source], others: OtherZones) -> None:
        self.report, self._folder, self._sources, self._others = report, folder, sources, others
        self.asked = len(folder.wanted)
        self._answered = NO_DAYS  # a source replied, whatever it had
        self._lost = NO_DAYS  # to a failure
        self._is_set_up_wrongly = False
        self._days_by_cause: dict[Notice, set[str]] = {}  # one line for each cause, however many days it hit
        report.bad_file_notices = list(dict.fromkeys(folder.bad_files))

    def run(self) -> Iterator[int]:
        """Ask the sources in turn, and yield the number of days dealt with after each request."""
        folder, days, settled = self._folder, self._folder.wanted, 0
        try:
            for source in self._sources:
                for still_open in self._ask(source, days) if len(days) else ():
                    settled = max(settled, self.asked - still_open)
                    yield settled
                # Only a failure or a doubt is reason to ask a fallback for days that are known, or not yet due.
                in_trouble = np.intersect1d(folder.wanted, np.union1d(self._lost, folder.doubted))
                days = np.union1d(folder.lacking, in_trouble)
            self._note(folder.count_attempt(self._answered))
        finally:
            self._others.forget(self.report.zone)
            self._fill_report()

    def _ask(self, source: Source, days: Days) -> Iterator[int]:
        """Ask one source for the days, and yield the number still open after each request."""
        windows, failures = [days], 0
        is_guarded = source.market == FIRST_MARKET and not source.zone.is_confirmed
        guard = RepeatGuard(self._folder, source.zone, self._others) if is_guarded else None
        try:
            windows = source.windows(days)
            while windows:
                place = round(_PLACES[failures] * (len(windows) - 1))
                window = windows[place]
                try:
                    self._download(source, window, guard or self._folder)
                except OutageError:
                    raise
                except (SourceError, InputError) as error:
                    failures += 1
                    windows[place : place + 1] = smaller = source.after_failure(window)
                    if not smaller:
                        self._lose(source, error, window)
                    if failures == len(_PLACES) and windows:
                        raise OutageError(f"{failures} requests in a row failed: {_cause(error)}") from None
                else:
                    failures = 0
                    windows[place : place + 1] = source.after_gap(window, np.intersect1d(window, self._folder.wanted))
                yield sum(map(len, windows))
        except SourceError as error:
            self._lose(source, error, np.concatenate(windows))
        self._note(guard.finish() if guard else [], source)

    def _download(self, source: Source, window: Days, receiver: DownloadFolder | RepeatGuard) -> None:
        for rows in source.download(window):
            # The folder tells of quarter-hours itself, and only for the days that it keeps.
            own = [notice for notice in rows.notices if notice.code != EARLY_QUARTER_HOURS]
            self._note([replace(notice, days=calendar.iso_days(window)) for notice in own], source)
            self._note(receiver.accept(rows), source)
        self._answered = np.union1d(self._answered, window)

    def _lose(self, source: Source, error: SourceError | InputError, days: Days) -> None:
        self._lost = np.union1d(self._lost, days)
        if isinstance(error, InputError | RestrictedError):  # the same reply would come again
            self._answered = np.union1d(self._answered, days)
        self._is_set_up_wrongly |= isinstance(error, SetupError)
        is_outage = isinstance(error, OutageError) and not isinstance(error, SetupError)
        problem = f"{'outage at ' if is_outage else ''}{source.publisher}: {_cause(error)}."
        code = _OTHER_TERMS if isinstance(error, RestrictedError) else "source_failed"
        self._note([Notice(code, problem, days=calendar.iso_days(days))])

    def _note(self, notices: Iterable[Notice], source: Source | None = None) -> None:
        for notice in notices:
            cause = replace(notice.within(source.publisher) if source else notice, days=())
            self._days_by_cause.setdefault(cause, set()).update(notice.days)

    def _fill_report(self) -> None:
        report, folder = self.report, self._folder
        report.new, report.corrected, report.missing = folder.new, folder.corrected, folder.missing
        for cause, days in self._days_by_cause.items():
            if cause.code == _OTHER_TERMS:  # of no interest where another source had the prices
                days &= set(calendar.iso_days(folder.lacking))
            if days:
                report.add(replace(cause, days=tuple(sorted(days))))
        is_short = bool(np.isin(folder.wanted[folder.wanted <= folder.due], self._lost).any())
        report.needs_action = len(folder.unwritten) > 0 or (is_short and self._is_set_up_wrongly)
        report.failed = is_short or report.needs_action


def _cause(error: SourceError | InputError) -> str:
    """Return why a request brought nothing. A reader's remedy is meant for a file, and is left out."""
    return f"the reply is not kept: {error.notice.problem.rstrip('.')}" if isinstance(error, InputError) else str(error)
