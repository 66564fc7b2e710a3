"""One market's folder during a download: which days it wants, which downloaded days it accepts, and where they go."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import DAYS_PER_YEAR, ONE_DAY
from revenue_index.config import Settings
from revenue_index.config.fetch import market_key
from revenue_index.errors import RevenueIndexError
from revenue_index.notices import Notice
from revenue_index.output import clear_leftovers
from revenue_index.prices.assemble import assemble, join_files
from revenue_index.prices.fetch.attempts import MOST_ATTEMPTS, Attempts
from revenue_index.prices.fetch.months import merge_into
from revenue_index.prices.fetch.sources import AVAILABILITY, first_offered_day
from revenue_index.prices.folders import (
    DOWNLOAD_PREFIX,
    SHARED_FOLDERS,
    is_download,
    market_folders,
    settings_for_file,
    zone_folder,
)
from revenue_index.prices.load import load_folder
from revenue_index.prices.model import NO_DAYS, InputFile, MarketPrices, sorted_days
from revenue_index.prices.quality import download_doubts, shorter_products_notices
from revenue_index.prices.read.file import read_file
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.zones import Zone

# Sources fill their gaps within weeks. An older day is given up after a few runs that bring nothing better.
_PATIENT_DAYS = 30

Bounds = tuple[np.datetime64 | None, np.datetime64 | None]  # the first and the last day, where the user gives them


class _Quality(IntEnum):
    """How far a day's prices can be believed."""

    PLACEHOLDER = 0
    UNUSUAL = 1
    SOUND = 2


@dataclass(frozen=True)
class _Doubt:
    """The gravest doubt about a day's prices."""

    quality: _Quality
    reason: str


class DownloadFolder:
    """One market's days during a download. `wanted` shrinks as sound days arrive."""

    def __init__(
        self, folder: Path, market: str, zone: Zone, settings: Settings, bounds: Bounds, attempts: Attempts
    ) -> None:
        self._folder = folder
        self._market = market
        self._zone = zone
        self._settings = settings
        self._attempts = attempts
        self._zone_folder = zone_folder(folder, zone)
        self._key = market_key(market, zone)
        self._true_days = sorted_days(settings.fetch.true_days.get(self._key, ()))

        # Read what the folder has.
        for market_folder in market_folders(self._zone_folder, market):
            clear_leftovers(market_folder)
        self.bad_files: list[Notice] = []
        present = load_folder(folder, settings, [market], self.bad_files, zone)
        prices = present[market]
        doubts = self._doubts(prices)

        # Find the span of days to look at. Only days up to `due` can be missing.
        today = calendar.today()
        first, last = bounds
        self.due = today - ONE_DAY if last is None else last
        if last is None:
            last = today + AVAILABILITY[market].days_ahead * ONE_DAY
        newest_past_day = min(last, today)
        if first is None:
            first = self._usual_first_day(present.files, newest_past_day)
        days = self._safe_days(max(first, first_offered_day(market, zone)), last, present.files, prices)

        # Ask for the days that the folder lacks, and again for downloads that are recent or doubted.
        recent = _recent_days(days, newest_past_day, settings.fetch.recent_days)
        asked_again = np.union1d(recent, np.intersect1d(days, sorted_days(doubts)))
        # A correction to a day in the user's own files would only be a conflict.
        asked_again = np.setdiff1d(asked_again, self._days_in_own_files(present.files, asked_again))
        self._open = np.union1d(np.setdiff1d(days, prices.days), asked_again)

        # Leave out old days for which earlier runs have asked in vain.
        old = np.setdiff1d(days[days < today - _PATIENT_DAYS * ONE_DAY], recent)
        self._may_be_given_up = np.setdiff1d(old, self._true_days)
        given_up = np.intersect1d(attempts.exhausted(self._key), self._may_be_given_up)
        self.wanted = np.setdiff1d(self._open, given_up)

        # Remember the prices that a download may replace, and how good it must be for that.
        held = prices.on(self._open)
        self._hashes_before = dict(zip(held.days, held.day_hashes(), strict=True))
        self._hashes = dict(self._hashes_before)
        self._least_quality = {day: _quality_on(day, doubts) for day in held.days}
        self._sound_days = np.setdiff1d(held.days, sorted_days(doubts))
        self._days_before = prices.on(self.wanted - ONE_DAY)

        self.doubted = NO_DAYS  # a source gave these days, but was not believed
        self.unwritten = NO_DAYS  # these days arrived, but their file could not be written

    @property
    def new(self) -> Days:
        """List the days that the folder has gained."""
        return sorted_days(self._hashes.keys() - self._hashes_before.keys())

    @property
    def corrected(self) -> Days:
        """List the days whose prices have been replaced by others."""
        return sorted_days(day for day, before in self._hashes_before.items() if self._hashes[day] != before)

    @property
    def missing(self) -> Days:
        """List the due days that have no prices at all."""
        return np.setdiff1d(self._open[self._open <= self.due], sorted_days(self._hashes))

    @property
    def lacking(self) -> Days:
        """List the due days that are still asked for, and have no sound prices."""
        return np.setdiff1d(self.wanted[self.wanted <= self.due], self._sound_days)

    def accept(self, rows: FileRows) -> list[Notice]:
        """Keep the wanted days of a reply, and return what to tell the user."""
        prices = self._with_days_before(rows)
        doubts = self._doubts(prices)
        prices = prices.on(np.intersect1d(self.wanted, calendar.day_of(rows.start_s)))

        notices = []
        changed_hashes = {}
        for day, day_hash in zip(prices.days, prices.day_hashes(), strict=True):
            if not self._is_good_enough(day, _quality_on(day, doubts)):
                notices.append(self.refuse(doubts[day].reason, sorted_days([day])))
                continue

            self._least_quality[day] = _Quality.SOUND  # a later source has to do better
            if day_hash == self._hashes.get(day):
                continue
            changed_hashes[day] = day_hash
            if day in doubts:
                problem = f"kept until a source has likelier prices: {doubts[day].reason}."
                notices.append(Notice("unusual", problem, days=(str(day),)))

        doubted = np.intersect1d(prices.days, sorted_days(doubts))
        sound = np.setdiff1d(prices.days, doubted)
        self.doubted = np.union1d(self.doubted, doubted)
        self.wanted = np.setdiff1d(self.wanted, sound)

        notices += shorter_products_notices(prices.on(sorted_days(changed_hashes)))
        notices += self._write(prices, changed_hashes, rows)
        return notices

    def refuse(self, reason: str, days: Days) -> Notice:
        """Note that a source was not believed about these days, and return the notice that says so."""
        self.doubted = np.union1d(self.doubted, days)
        remedy = f"If the prices are true, list the day for {self._key} under [fetch.true_days]."
        return Notice("not_kept", f"the reply is not kept: {reason}.", remedy, days=calendar.iso_days(days))

    def open_to_doubt(self, rows: FileRows) -> MarketPrices:
        """Assemble a reply's complete days, without those that the user has called true."""
        prices, _ = assemble(self._market, {"reply": rows.without(self._true_days)}, self._zone)
        return prices

    def count_attempt(self, answered: Days) -> list[Notice]:
        """Count this run for the old days that sources answered in vain, and report those that are now given up."""
        in_vain = np.intersect1d(self.lacking, answered)
        in_vain = np.intersect1d(in_vain, self._may_be_given_up)
        if not len(in_vain):
            return []
        self._attempts.add(self._key, in_vain)

        given_up = np.intersect1d(in_vain, self._attempts.exhausted(self._key))
        if not len(given_up):
            return []
        problem = f"no source had sound prices in {MOST_ATTEMPTS} runs, so these days are not asked for again."
        remedy = f"To ask once more, delete {self._attempts.path}."
        return [Notice("given_up", problem, remedy, days=calendar.iso_days(given_up))]

    def _is_good_enough(self, day: np.datetime64, quality: _Quality) -> bool:
        """Tell whether to keep a day. A placeholder is never kept, and an unusual day replaces no sound one."""
        if quality is _Quality.PLACEHOLDER:
            return False
        return quality >= self._least_quality.get(day, _Quality.UNUSUAL)

    def _usual_first_day(self, files: Iterable[InputFile], last: np.datetime64) -> np.datetime64:
        """Find where a download starts by default: a year before `last`, or on the files' first day if that is earlier.

        Prices that come in one workbook with another market's, as aFRR's two kinds do, start with those too.
        """
        if self._market in SHARED_FOLDERS:
            partner = load_folder(self._folder, self._settings, [SHARED_FOLDERS[self._market]], [], self._zone)
            files = [*files, *partner.files]

        first_days = [file.days[0] for file in files if len(file.days)]
        first: np.datetime64 = min([last - DAYS_PER_YEAR * ONE_DAY, *first_days])
        return first

    def _safe_days(
        self, first: np.datetime64, last: np.datetime64, files: tuple[InputFile, ...], prices: MarketPrices
    ) -> Days:
        """List the days of the span whose download cannot clash with a file that the user has yet to mend."""
        # Download nothing while local files conflict, since we cannot tell which days are missing.
        has_any_prices = len(prices.days) > 0 or bool(prices.incomplete)
        is_in_conflict = bool(files) and bool(self.bad_files) and not has_any_prices
        if first > last or is_in_conflict:
            return NO_DAYS

        days = calendar.day_range(first, last)
        # An unreadable file of the user's may hold any older day.
        if any(not is_download(problem.file) for problem in self.bad_files):
            return days[days >= self.due]
        return days

    def _days_in_own_files(self, files: Iterable[InputFile], days: Days) -> Days:
        """Find those of the days that the user's own files hold in full."""
        rows_by_file = {}
        real_zeros = []
        for file in files:
            if is_download(file.name) or not np.isin(file.days, days).any():
                continue
            options = settings_for_file(self._settings, file.name, self._zone)
            rows_by_file[file.name] = read_file(self._folder / file.name, self._market, options, self._zone).on(days)
            if options.zeros_are_real:
                real_zeros.append(file.name)

        prices, _, _ = join_files(self._market, rows_by_file, real_zeros=real_zeros, zone=self._zone)
        return prices.days

    def _with_days_before(self, rows: FileRows) -> MarketPrices:
        """Assemble a reply's complete days with the folder's days before them, so that a copied day can be seen."""
        days = np.unique(calendar.day_of(rows.start_s))
        before = self._days_before.on(np.setdiff1d(days - ONE_DAY, days))
        both = {"reply": rows, "folder": FileRows(before.start_s, before.values)}
        prices, _ = assemble(self._market, both, self._zone)
        return prices

    def _doubts(self, prices: MarketPrices) -> dict[np.datetime64, _Doubt]:
        """Find each day's gravest doubt. A day that the user has called true has none."""
        placeholders, unusual = download_doubts(prices)
        doubts: dict[np.datetime64, _Doubt] = {}
        for quality, days_by_reason in ((_Quality.PLACEHOLDER, placeholders), (_Quality.UNUSUAL, unusual)):
            for reason, days in days_by_reason.items():
                for day in np.setdiff1d(days, self._true_days):
                    doubts.setdefault(day, _Doubt(quality, reason))
        return doubts

    def _write(self, prices: MarketPrices, hashes: dict[np.datetime64, str], rows: FileRows) -> list[Notice]:
        """Write the days of `hashes`, the newest month first, and report each month that cannot be written."""
        existing = market_folders(self._zone_folder, self._market)
        market_folder = existing[0] if existing else self._zone_folder / self._market
        all_days = sorted_days(hashes)
        months = all_days.astype("datetime64[M]")

        notices = []
        for month in np.unique(months)[::-1]:
            days = all_days[months == month]
            path = market_folder / f"{DOWNLOAD_PREFIX}{month}.csv"
            try:
                merge_into(path, prices.on(days), rows, self._zone)
            except (OSError, RevenueIndexError) as error:
                notices.append(_unwritten_notice(path, days, error))
                self.unwritten = np.union1d(self.unwritten, days)
            else:
                self._hashes.update({day: hashes[day] for day in days})
        return notices


def _recent_days(days: Days, newest_past_day: np.datetime64, count: int) -> Days:
    """Select the last `count` days up to the newest past one, and any later ones. A count of zero selects none."""
    if count == 0:
        return NO_DAYS
    return days[days > newest_past_day - count * ONE_DAY]


def _quality_on(day: np.datetime64, doubts: dict[np.datetime64, _Doubt]) -> _Quality:
    return doubts[day].quality if day in doubts else _Quality.SOUND


def _unwritten_notice(path: Path, days: Days, error: OSError | RevenueIndexError) -> Notice:
    """Say that a month's file cannot be written, with the system's reason."""
    # The writer's own error names only the folder, so the reason comes from the error behind it.
    cause: BaseException = error
    if isinstance(error, RevenueIndexError) and error.__context__:
        cause = error.__context__
    reason = cause.strerror if isinstance(cause, OSError) and cause.strerror else cause

    remedy = "Close it in other programs, and check the permissions and the free space."
    return Notice("unwritten", f"{path} cannot be written ({reason}).", remedy, days=calendar.iso_days(days))
