"""Deciding which days to ask for, and keeping what is sound."""

from collections.abc import Iterable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import DAYS_PER_YEAR, ONE_DAY, DayLike
from revenue_index.catalogue import choose_markets
from revenue_index.config import Settings
from revenue_index.config.settings import inputs_of
from revenue_index.errors import InputError
from revenue_index.output import clear_leftovers, locked
from revenue_index.parallel import Progress
from revenue_index.prices.assemble import assemble
from revenue_index.prices.doubts import ALL_ZERO, HOURLY, doubtful_days
from revenue_index.prices.fetch import shelf
from revenue_index.prices.fetch.http import OutageError, SourceError
from revenue_index.prices.fetch.publishers import Source
from revenue_index.prices.fetch.sources import open_clients, sources_of
from revenue_index.prices.file_rows import FileRows
from revenue_index.prices.load import is_download, load_folder, market_folders
from revenue_index.prices.model import NO_DAYS

# The zone DE-LU, and reserve results in today's form, begin on these days.
_FIRST_DAYS = {"fcr": np.datetime64("2019-07-01"), "afrr": np.datetime64("2018-07-12")}
_FIRST_WHOLESALE_DAY = np.datetime64("2018-10-01")
# A source that fails this many requests in a row is left alone until the next run.
_PATIENCE = 3


@dataclass
class FetchReport:
    """What one market's download did. `missing` leaves out today and tomorrow unless they were asked for."""

    market: str
    new: Days = field(default_factory=NO_DAYS.copy)
    corrected: Days = field(default_factory=NO_DAYS.copy)
    missing: Days = field(default_factory=NO_DAYS.copy)
    problems: list[str] = field(default_factory=list)
    bad_files: list[str] = field(default_factory=list)  # in the folder; their days count as missing
    failed: bool = False  # a source failed, and no other one made up for it

    def __str__(self) -> str:
        missing = f"; missing: {calendar.describe_days(self.missing)}" if len(self.missing) else ""
        return f"{self.market}: {len(self.new):,} new and {len(self.corrected):,} corrected days{missing}"


def fetch(
    folder: str | PathLike[str] = "market_data",
    markets: Iterable[str] | str | None = None,
    *,
    settings: Settings | None = None,
    first_day: DayLike | None = None,
    last_day: DayLike | None = None,
    progress: Progress | None = None,
) -> list[FetchReport]:
    """Download the days that the folder lacks, and recent downloads again. One report for each market with a source.

    By default the span runs up to tomorrow, from a year ago or from the folder's first day if that is earlier.
    A failing source raises nothing: see `FetchReport.failed`.
    """
    folder, settings = Path(folder), settings or Settings()
    first, last = calendar.to_bounds(first_day or settings.fetch.first_day, last_day)
    with ExitStack() as stack:
        clients = {name: stack.enter_context(closing(client)) for name, client in open_clients(settings.fetch).items()}
        wanted = inputs_of(choose_markets(markets), settings)
        sources = {market: found for market in wanted if (found := sources_of(market, settings.fetch, clients))}
        stack.enter_context(locked(folder, "fetch"))
        for home in [folder, *(home for market in sources for home in market_folders(folder, market))]:
            clear_leftovers(home)
        jobs = [_MarketJob(folder, market, settings, first, last) for market in sources]
        total, done = sum(len(job.wanted) for job in jobs), 0
        for job in jobs:
            for settled in job.run(sources[job.report.market]):
                if progress:
                    progress(done + settled, total)
            done += job.asked
    return [job.report for job in jobs]


class _MarketJob:
    def __init__(
        self, folder: Path, market: str, settings: Settings, first: np.datetime64 | None, last: np.datetime64 | None
    ) -> None:
        self.folder, self.report = folder, FetchReport(market)
        have = load_folder(folder, settings, [market], self.report.bad_files)
        own, today = have[market], calendar.today()
        files = [file for file in have.files if file.market == market]
        self._due = today - ONE_DAY if last is None else last
        last = (today if market == "id1" else today + ONE_DAY) if last is None else last
        if first is None:
            first = min(
                [min(last, today) - DAYS_PER_YEAR * ONE_DAY, *(file.days[0] for file in files if len(file.days))]
            )
        first = max(first, _FIRST_DAYS.get(market, _FIRST_WHOLESALE_DAY))
        # While files conflict, no day is known, and a download would only add a third voice.
        in_conflict = bool(files) and not (len(own.days) or own.incomplete) and bool(self.report.bad_files)
        days = calendar.day_range(first, last) if first <= last and not in_conflict else NO_DAYS
        # The user's own files are never second-guessed: a correction there would only be a conflict.
        users = np.concatenate([NO_DAYS, *(file.days for file in files if not is_download(file.name))])
        recent = (
            (days > min(last, today) - settings.fetch.recent_days * ONE_DAY)
            & ~np.isin(days, users)
            & (settings.fetch.recent_days > 0)
        )
        self.wanted = days[~np.isin(days, own.days) | recent]
        if not all(is_download(problem.partition(": ")[0]) for problem in self.report.bad_files):
            # An unreadable file may hold any older day, and would meet a download of it once it is mended.
            self.wanted = self.wanted[self.wanted >= self._due]
        self.asked = len(self.wanted)
        asked_again = own.on(self.wanted)
        self._known_days = asked_again.days
        self._known = dict(zip(asked_again.days, asked_again.day_hashes(), strict=True))

    def run(self, sources: list[Source]) -> Iterable[int]:
        """Ask each source for what those before it left open. Yields the number of days dealt with."""
        report, lost = self.report, NO_DAYS
        for position, source in enumerate(sources):
            if position and not len(lost):
                # Only a failure is reason to ask a fallback for days that are known, or not yet due.
                self.wanted = self.wanted[(self.wanted <= self._due) & ~np.isin(self.wanted, self._known_days)]
            unanswered, failures = self.wanted, 0
            try:
                for window in source.windows(self.wanted) if len(self.wanted) else []:
                    try:
                        for reading in source.download(window):
                            self._keep(source, reading)
                    except OutageError:
                        raise
                    except (SourceError, InputError) as error:
                        self._note(source, error, window)
                        lost, failures = np.union1d(lost, window), failures + 1
                    else:
                        failures = 0
                    unanswered = unanswered[unanswered > window[-1]]
                    yield self.asked - len(unanswered)
                    if failures == _PATIENCE and len(unanswered):
                        raise OutageError(f"{_PATIENCE} requests in a row failed")
            except SourceError as error:
                self._note(source, error, unanswered)
                lost = np.union1d(lost, unanswered)
        open_days = self.wanted[self.wanted <= self._due]
        report.missing = open_days[~np.isin(open_days, self._known_days)]
        report.failed = bool(np.isin(open_days, lost).any())

    def _note(self, source: Source, error: Exception, days: Days) -> None:
        cause = (
            f"the reply is not kept: {str(error).split('. ')[0].rstrip('.')}"
            if isinstance(error, InputError)
            else error
        )
        kind = "outage at " if isinstance(error, OutageError) else ""
        self.report.problems.append(
            f"{self.report.market}, {calendar.describe_days(days, 2)}: {kind}{source.publisher}: {cause}."
        )

    def _keep(self, source: Source, reading: FileRows) -> None:
        report = self.report
        prices = assemble(report.market, {source.publisher: reading})[0].on(self.wanted)
        unsound = {doubt: days for doubt, days in doubtful_days(prices).items() if doubt in (ALL_ZERO, HOURLY)}
        # Hourly means of quarter-hour products would pass for the day's prices and never be asked for again.
        means = prices.days[(prices.days >= calendar.FIRST_QUARTER_HOURLY_DA) & (report.market == "da")]
        means = np.setdiff1d(means, calendar.day_of(reading.start_s[reading.start_s % calendar.HOUR_S != 0]))
        if len(means):
            unsound["it has hourly means, not the quarter-hour products"] = means
        for doubt, days in unsound.items():
            self._note(source, InputError(doubt), days)
            prices = prices.on(np.setdiff1d(prices.days, days))
        known = np.array([self._known.get(day, "") for day in prices.days], dtype=str)
        changed = known != np.array(prices.day_hashes(), dtype=str)
        shelf.shelve(self.folder, prices.on(prices.days[changed]), reading, source.publisher)
        report.new = np.union1d(report.new, prices.days[known == ""])
        report.corrected = np.union1d(report.corrected, prices.days[changed & (known != "")])
        self.wanted = np.setdiff1d(self.wanted, prices.days)
