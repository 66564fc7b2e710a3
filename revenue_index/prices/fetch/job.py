"""Asking one market's sources in turn, the newest days first, and reporting how it went."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.catalogue import FIRST_MARKET
from revenue_index.config import Settings
from revenue_index.errors import InputError
from revenue_index.notices import texts
from revenue_index.prices.fetch.folder import DownloadFolder, Remarks
from revenue_index.prices.load import load_folder
from revenue_index.prices.model import NO_DAYS
from revenue_index.prices.quality import DayMeans
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.sources.source import OutageError, SetupError, Source, SourceError
from revenue_index.zones import GERMANY, ZONES, Zone

# Where in the open windows to ask after 0, 1, 2, ... failures in a row, from 0 for the oldest to 1 for the newest.
# Looking elsewhere tells a run of bad days from an outage. If all fail, the source is left until the next run.
_PLACES = (1.0, 1.0, 1.0, 0.5, 0.0)


@dataclass
class FetchReport:
    """What one zone's download of a market did. `missing` leaves out today and tomorrow unless they were asked for."""

    market: str
    new: Days = field(default_factory=NO_DAYS.copy)
    corrected: Days = field(default_factory=NO_DAYS.copy)
    missing: Days = field(default_factory=NO_DAYS.copy)
    problems: list[str] = field(default_factory=list)  # failures and notices
    bad_files: list[str] = field(default_factory=list)  # in the folder; their days count as missing
    failed: bool = False  # a source failed and no other one made up for it, or what arrived could not be written
    needs_action: bool = False  # it failed, and waiting will not help: `problems` has the remedy
    zone: str = GERMANY.name
    is_among_zones: bool = False  # then Germany is named too

    @property
    def name(self) -> str:
        return f"{self.zone} {self.market}" if self.is_among_zones or self.zone != GERMANY.name else self.market

    def __str__(self) -> str:
        missing = f"; missing: {calendar.describe_days(self.missing)}" if len(self.missing) else ""
        return f"{self.name}: {len(self.new):,} new and {len(self.corrected):,} corrected days{missing}"


# A source that differs from another zone on none of this many days is not believed. True runs have reached five.
_FEWEST_DAYS_IF_ALL = 7


class KnownPrices:
    """The day-ahead prices of every zone in the folder, each read when it is first needed."""

    def __init__(self, folder: Path, settings: Settings) -> None:
        self._folder, self._settings = folder, settings
        self._marks: dict[str, DayMeans] = {}

    def forget(self, zone: Zone) -> None:
        self._marks.pop(zone.name, None)

    def beside(self, zone: Zone) -> Iterator[tuple[str, DayMeans]]:
        """Those of the zones whose prices cannot truly be this one's for weeks."""
        for name, other in ZONES.items():
            if other is not zone and name not in zone.twins and zone.name not in other.twins:
                if name not in self._marks:
                    prices = load_folder(self._folder, self._settings, [FIRST_MARKET], [], other)
                    self._marks[name] = DayMeans.from_prices(prices[FIRST_MARKET])
                yield name, self._marks[name]


class RepeatGuard:
    """Stands between one source and a zone's stock.

    Neighbours do share their prices for a few days, so a short reply proves nothing. One that has only another
    zone's prices is held back until the source has given all of its replies.
    """

    def __init__(self, stock: DownloadFolder, zone: Zone, known: KnownPrices) -> None:
        self._stock, self._zone, self._known = stock, zone, known
        self._held: list[tuple[FileRows, str]] = []
        self._differs_from: set[str] = set()

    def take(self, reading: FileRows) -> Remarks:
        marks, same_as = DayMeans.from_prices(self._stock.open_to_doubt(reading)), None
        for name, other in self._known.beside(self._zone):
            if len(marks.repeated_from(other)):
                return [self._stock.refusal(_doubt(name), marks.days)]
            _, is_same = marks.compared_with(other)
            if not is_same.all():
                self._differs_from.add(name)
            elif len(is_same):
                same_as = same_as or name
        if same_as is None:
            return self._stock.take(reading)
        self._held.append((reading, same_as))
        return []

    def finish(self) -> Remarks:
        remarks: Remarks = []
        for name in dict.fromkeys(name for _, name in self._held):
            readings = [reading for reading, same_as in self._held if same_as == name]
            marks = DayMeans.joined([DayMeans.from_prices(self._stock.open_to_doubt(reading)) for reading in readings])
            other = dict(self._known.beside(self._zone))[name]
            never_differs = name not in self._differs_from and len(marks.compared_with(other)[0]) >= _FEWEST_DAYS_IF_ALL
            if never_differs or len(marks.repeated_from(other)):
                remarks.append(self._stock.refusal(_doubt(name), marks.days))
            else:
                remarks += [remark for reading in readings for remark in self._stock.take(reading)]
        return remarks


def _doubt(name: str) -> str:
    return f"it repeats the prices in the folder of {name}"


class MarketJob:
    def __init__(self, report: FetchReport, stock: DownloadFolder, sources: list[Source], known: KnownPrices) -> None:
        self.report, self._stock, self._sources, self._known = report, stock, sources, known
        self.asked = len(stock.wanted)
        self._lost = NO_DAYS  # to a failure
        self._is_set_up_wrongly = False
        self._notes: dict[str, Days] = {}  # one line for each cause, however many days it hit
        report.bad_files = list(texts(stock.bad_files))

    def run(self) -> Iterator[int]:
        """Ask each source for what those before it left open. Yields the number of days dealt with."""
        stock, days, settled = self._stock, self._stock.wanted, 0
        try:
            for source in self._sources:
                for still_open in self._ask(source, days) if len(days) else ():
                    settled = max(settled, self.asked - still_open)
                    yield settled
                # Only a failure or a doubt is reason to ask a fallback for days that are known, or not yet due.
                in_trouble = np.intersect1d(stock.wanted, np.union1d(self._lost, stock.doubted))
                days = np.union1d(stock.lacking, in_trouble)
        finally:
            self._known.forget(ZONES[self.report.zone])
            self._fill_report()

    def _ask(self, source: Source, days: Days) -> Iterator[int]:
        """Yields the number of days still open after each request."""
        windows, failures = [days], 0
        # Germany's sources are confirmed, and no other zone's folder may stop its downloads.
        is_guarded = source.zone is not GERMANY and source.market == FIRST_MARKET
        guard = RepeatGuard(self._stock, source.zone, self._known) if is_guarded else None
        try:
            windows = source.windows(days)
            while windows:
                place = round(_PLACES[failures] * (len(windows) - 1))
                window = windows[place]
                try:
                    self._download(source, window, guard or self._stock)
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
                    windows[place : place + 1] = source.after_gap(window, np.intersect1d(window, self._stock.wanted))
                yield sum(map(len, windows))
        except SourceError as error:
            self._lose(source, error, np.concatenate(windows))
        self._remark(source, guard.finish() if guard else [])

    def _download(self, source: Source, window: Days, taker: DownloadFolder | RepeatGuard) -> None:
        for reading in source.download(window):
            notices = [(str(warning).rstrip("."), window) for warning in reading.notices]
            self._remark(source, notices + taker.take(reading))

    def _remark(self, source: Source, remarks: Remarks) -> None:
        for remark, days in remarks:
            self._note(f"{source.publisher}: {remark}", days)

    def _lose(self, source: Source, error: Exception, days: Days) -> None:
        self._lost = np.union1d(self._lost, days)
        self._is_set_up_wrongly |= isinstance(error, SetupError)
        is_outage = isinstance(error, OutageError) and not isinstance(error, SetupError)
        self._note(f"{'outage at ' if is_outage else ''}{source.publisher}: {_cause(error)}", days)

    def _note(self, text: str, days: Days) -> None:
        self._notes[text] = np.union1d(self._notes.get(text, NO_DAYS), days)

    def _fill_report(self) -> None:
        report, stock = self.report, self._stock
        report.new, report.corrected, report.missing = stock.new, stock.corrected, stock.missing
        report.problems += [
            f"{report.name}, {calendar.describe_days(days, 2)}: {text}." for text, days in self._notes.items()
        ]
        is_short = bool(np.isin(stock.wanted[stock.wanted <= stock.due], self._lost).any())
        report.needs_action = len(stock.unwritten) > 0 or (is_short and self._is_set_up_wrongly)
        report.failed = is_short or report.needs_action


def _cause(error: Exception) -> str:
    if isinstance(error, InputError):  # a reader's remedy is meant for a file
        return f"the reply is not kept: {error.notice.problem.rstrip('.')}"
    return str(error)
