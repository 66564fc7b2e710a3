"""Downloading every zone's markets. Each source is asked for what those before it left open, and no trouble spreads."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import DayLike
from revenue_index.catalogue import FIRST_MARKET, choose_prices
from revenue_index.config import Settings
from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.notices import Notice
from revenue_index.output import clear_leftovers, locked
from revenue_index.parallel import Progress
from revenue_index.prices.fetch import sources
from revenue_index.prices.fetch.folder import Attempts, DownloadFolder
from revenue_index.prices.fetch.report import FetchReport
from revenue_index.prices.folders import choose_zones
from revenue_index.prices.load import load_folder
from revenue_index.prices.model import NO_DAYS
from revenue_index.prices.quality import EARLY_QUARTER_HOURS, DayMeans
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.sources.source import OutageError, RestrictedError, SetupError, Source, SourceError
from revenue_index.zones import ZONES, Zone, zone_names

# Where in the open windows to ask after 0, 1, 2, ... failures in a row, from 0 for the oldest to 1 for the newest.
# Looking elsewhere tells a run of bad days from an outage. If all fail, the source is left until the next run.
_PLACES = (1.0, 1.0, 1.0, 0.5, 0.0)
# A source that differs from another zone on none of this many days is not believed. True runs have reached five.
_FEWEST_DAYS_IF_ALL = 7
_OTHER_TERMS = "other_terms"  # the code of a notice


class OtherZones:
    """The day-ahead prices of every zone in the folder, each read when it is first needed."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self._folder, self._settings = folder, settings
        self._means: dict[str, DayMeans] = {}

    def forget(self, zone: str) -> None:
        """Read the zone again when it is next needed, as its folder has changed."""
        self._means.pop(zone, None)

    def beside(self, zone: Zone) -> Iterator[tuple[str, DayMeans]]:
        """Yield the name and means of each zone whose prices cannot truly be this one's for weeks."""
        for name, other in ZONES.items():
            if other is not zone and name not in zone.twins and zone.name not in other.twins:
                if name not in self._means:
                    prices = load_folder(self._folder, self._settings, [FIRST_MARKET], [], other)
                    self._means[name] = DayMeans.from_prices(prices[FIRST_MARKET])
                yield name, self._means[name]


class RepeatGuard:
    """Keeps another zone's prices out of a folder, since a reply need not name its zone.

    Neighbours do share their prices for a few days, so a short reply proves nothing. One that has only another
    zone's prices is held back until the source has given all of its replies.
    """

    def __init__(self, folder: DownloadFolder, zone: Zone, others: OtherZones) -> None:
        self._folder, self._zone, self._others = folder, zone, others
        self._held: dict[str, list[FileRows]] = {}  # by the zone that they repeat
        self._differs_from: set[str] = set()

    def accept(self, rows: FileRows) -> list[Notice]:
        """Pass a reply on to the folder, refuse it or hold it back, and return what to tell the user."""
        means, same_as = self._means(rows), None
        for name, other in self._others.beside(self._zone):
            if len(means.repeated_from(other)):
                return [self._refuse(name, means)]
            _, is_same = means.compared_with(other)
            if not is_same.all():
                self._differs_from.add(name)
            elif len(is_same):
                same_as = same_as or name
        if same_as is None:
            return self._folder.accept(rows)
        self._held.setdefault(same_as, []).append(rows)
        return []

    def finish(self) -> list[Notice]:
        """Settle the replies that were held back, and return what to tell the user."""
        notices = []
        for name, replies in self._held.items():
            means, other = DayMeans.joined(list(map(self._means, replies))), dict(self._others.beside(self._zone))[name]
            never_differs = name not in self._differs_from and len(means.compared_with(other)[0]) >= _FEWEST_DAYS_IF_ALL
            if never_differs or len(means.repeated_from(other)):
                notices.append(self._refuse(name, means))
            else:
                notices += [notice for rows in replies for notice in self._folder.accept(rows)]
        return notices

    def _means(self, rows: FileRows) -> DayMeans:
        return DayMeans.from_prices(self._folder.open_to_doubt(rows))

    def _refuse(self, name: str, means: DayMeans) -> Notice:
        return self._folder.refuse(f"it repeats the prices in the folder of {name}", means.days)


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


def fetch(
    folder: str | PathLike[str] = "market_data",
    markets: Iterable[str] | str | None = None,
    *,
    settings: Settings | None = None,
    first_day: DayLike | None = None,
    last_day: DayLike | None = None,
    progress: Progress | None = None,
    zone: Iterable[str] | str | None = None,
) -> list[FetchReport]:
    """Download the days that the folder lacks or doubts, and recent downloads again, the newest first.

    Parameters
    ----------
    folder : path
        The data folder, with a folder for each market.
    markets : names, optional
        The markets whose prices are needed. By default, the default markets.
    settings : Settings, optional
        Its `fetch` part chooses the sources.
    first_day, last_day : day, optional
        Delivery days, both included. By default the span runs up to tomorrow, from a year ago or from the
        folder's first day if that is earlier.
    progress : callable, optional
        Called with the number of days dealt with, and their total.
    zone : names, optional
        Bidding zones, by default those of the settings. "all" is every open zone, and every zone that has files.
        Name them in one call: they then share each server's pace, and the reserve workbooks.

    Returns
    -------
    list of FetchReport
        One for each zone and market with a source. A failing one raises nothing: see `FetchReport.failed`.

    Examples
    --------
    >>> reports = ri.fetch("downloads", ["da", "fcr"], first_day="2025-10-01", last_day="2025-10-03", zone="NL")
    >>> print(*reports, sep="; ")
    NL da: 3 new and 0 corrected days; NL fcr: 3 new and 0 corrected days
    """
    folder, settings = Path(folder), settings or Settings()
    bounds = calendar.to_bounds(first_day or settings.fetch.first_day, last_day)
    markets, names = choose_prices(markets), zone_names(settings.zone if zone is None else zone)
    zones = choose_zones(folder, names, downloading=True)
    wanted = [(each.name, market) for each in zones for market in sources.markets_to_download(each, markets, settings)]
    reports = [FetchReport(market, zone=name, is_among_zones=len(zones) > 1) for name, market in wanted]
    with ExitStack() as stack:
        clients = stack.enter_context(sources.open_clients(settings.fetch))
        if len(reports) == 1:  # with no other market to serve, a wrong setting is an error at once
            sources.open_sources(reports[0].market, settings.fetch, clients, ZONES[reports[0].zone])
        stack.enter_context(locked(folder, "fetch"))
        clear_leftovers(folder)
        jobs, others, attempts = [], OtherZones(folder, settings), Attempts(folder)
        for report in reports:
            area = ZONES[report.zone]
            try:
                offered = sources.open_sources(report.market, settings.fetch, clients, area)
            except InputError as error:
                report.add(error.notice)
                report.has_source = False
                # A closed zone is among "all" only for the user's own files, so nobody has asked to download it.
                report.failed = report.needs_action = area.name in names or area.is_open
                continue
            with _failing_alone(report):
                own = DownloadFolder(folder, report.market, area, settings, bounds, attempts)
                jobs.append(MarketJob(report, own, offered, others))
        total, done = sum(job.asked for job in jobs), 0
        for job in jobs:
            with _failing_alone(job.report):
                for settled in job.run():
                    if progress:
                        progress(done + settled, total)
            done += job.asked
    return reports


@contextmanager
def _failing_alone(report: FetchReport) -> Iterator[None]:
    """Put an error into the report, so that it stops no other zone or market."""
    try:
        yield
    except (RevenueIndexError, OSError) as error:
        report.add(Notice("download_failed", str(error)))
        report.failed = report.needs_action = True
