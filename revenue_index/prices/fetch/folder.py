"""One market's folder during a download: which days it wants, which downloaded days it accepts, and where they go."""

from collections.abc import Iterable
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
from revenue_index.prices.fetch.attempts import MOST_ATTEMPTS, Attempts, sorted_days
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
from revenue_index.prices.model import NO_DAYS, InputFile, MarketPrices
from revenue_index.prices.quality import download_doubts, shorter_products_notices
from revenue_index.prices.read.file import read_file
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.zones import Zone

_PATIENT_DAYS = 30

Bounds = tuple[np.datetime64 | None, np.datetime64 | None]  # the first and the last day, where the user gives them


class _Quality(IntEnum):
    """How far a day's prices can be believed."""

    PLACEHOLDER = 0
    UNUSUAL = 1
    SOUND = 2


class DownloadFolder:
    """One market's days during a download. `wanted` shrinks as sound days arrive."""

    def __init__(
        self,
        folder: Path,
        market: str,
        zone: Zone,
        settings: Settings,
        bounds: tuple[np.datetime64 | None, np.datetime64 | None],
        attempts: Attempts,
    ) -> None:
        self._folder, self._market, self._zone, self._attempts = folder, market, zone, attempts
        self._home, self._key = zone_folder(folder, zone), market_key(market, zone)
        self._true_days = sorted_days(settings.fetch.true_days.get(self._key, ()))
        for home in market_folders(self._home, market):
            clear_leftovers(home)
        self.bad_files: list[Notice] = []
        present = load_folder(folder, settings, [market], self.bad_files, zone)
        prices, today = present[market], calendar.today()

        first, last = bounds
        self.due = today - ONE_DAY if last is None else last
        last = today + AVAILABILITY[market].days_ahead * ONE_DAY if last is None else last
        first = self._usual_first_day(present.files, min(last, today), settings) if first is None else first
        days = self._safe_days(max(first, first_offered_day(market, zone)), last, present.files, prices)

        doubts, recent_days = self._doubts(prices), settings.fetch.recent_days
        is_recent = (days > min(last, today) - recent_days * ONE_DAY) & (recent_days > 0)
        is_asked_again = is_recent | np.isin(days, sorted_days(doubts))
        # A correction to a day in the user's own files would only be a conflict.
        is_asked_again &= ~np.isin(days, self._days_in_own_files(present.files, days[is_asked_again], settings))
        self._open = days[~np.isin(days, prices.days) | is_asked_again]
        self._old = days[~is_recent & (days < today - _PATIENT_DAYS * ONE_DAY)]
        given_up = np.setdiff1d(np.intersect1d(attempts.exhausted(self._key), self._old), self._true_days)
        self.wanted = np.setdiff1d(self._open, given_up)

        held = prices.on(self._open)
        self._hashes_before = dict(zip(held.days, held.day_hashes(), strict=True))
        self._hashes = dict(self._hashes_before)
        # The least that a download must be to replace each day.
        self._least_quality = {day: doubts[day][0] if day in doubts else _Quality.SOUND for day in held.days}
        self._days_before = prices.on(self.wanted - ONE_DAY)
        self._sound_days = np.setdiff1d(held.days, sorted_days(doubts))
        self.doubted = NO_DAYS  # a source gave these, but was not believed
        self.unwritten = NO_DAYS

    @property
    def new(self) -> Days:
        """Return the days that the folder has gained."""
        return sorted_days(self._hashes.keys() - self._hashes_before.keys())

    @property
    def corrected(self) -> Days:
        """Return the days whose prices have been replaced by others."""
        return sorted_days(day for day, before in self._hashes_before.items() if self._hashes[day] != before)

    @property
    def missing(self) -> Days:
        """Return the due days that have no prices at all."""
        return np.setdiff1d(self._open[self._open <= self.due], sorted_days(self._hashes))

    @property
    def lacking(self) -> Days:
        """Return the due days that are still asked for, and have no sound prices."""
        return np.setdiff1d(self.wanted[self.wanted <= self.due], self._sound_days)

    def accept(self, rows: FileRows) -> list[Notice]:
        """Keep the wanted days of a reply, and return what to tell the user.

        A placeholder is never kept, and an unusual day replaces no sound one.
        """
        prices = self._with_days_before(rows)
        doubts = self._doubts(prices)
        prices = prices.on(np.intersect1d(self.wanted, calendar.day_of(rows.start_s)))
        notices, to_write = [], {}
        for day, day_hash in zip(prices.days, prices.day_hashes(), strict=True):
            quality, doubt = doubts.get(day, (_Quality.SOUND, ""))
            if quality < max(self._least_quality.get(day, _Quality.UNUSUAL), _Quality.UNUSUAL):
                notices.append(self.refuse(doubt, sorted_days([day])))
                continue
            self._least_quality[day] = _Quality.SOUND  # a later source has to do better
            if day_hash != self._hashes.get(day):
                to_write[day] = day_hash
                if doubt:
                    problem = f"kept until a source has likelier prices: {doubt}."
                    notices.append(Notice("unusual", problem, days=(str(day),)))
        doubted = np.intersect1d(prices.days, sorted_days(doubts))
        self.doubted = np.union1d(self.doubted, doubted)
        self.wanted = np.setdiff1d(self.wanted, np.setdiff1d(prices.days, doubted))
        notices += shorter_products_notices(prices.on(sorted_days(to_write)))
        return notices + self._write(prices, to_write, rows)

    def refuse(self, doubt: str, days: Days) -> Notice:
        """Note that a source was not believed about these days, and return the notice that says so."""
        self.doubted = np.union1d(self.doubted, days)
        remedy = f"If the prices are true, list the day for {self._key} under [fetch.true_days]."
        return Notice("not_kept", f"the reply is not kept: {doubt}.", remedy, days=calendar.iso_days(days))

    def open_to_doubt(self, rows: FileRows) -> MarketPrices:
        """Return a reply's complete days, without those that the user has called true."""
        return assemble(self._market, {"reply": rows.without(self._true_days)}, self._zone)[0]

    def count_attempt(self, answered: Days) -> list[Notice]:
        """Count this run for the old days that sources answered in vain, and return a notice for any that it ends."""
        in_vain = np.intersect1d(np.intersect1d(self.lacking, self._old), answered)
        if not len(in_vain := np.setdiff1d(in_vain, self._true_days)):
            return []
        self._attempts.add(self._key, in_vain)
        ended = calendar.iso_days(np.intersect1d(in_vain, self._attempts.exhausted(self._key)))
        problem = f"no source had sound prices in {MOST_ATTEMPTS} runs, so these days are not asked for again."
        remedy = f"To ask once more, delete {self._attempts.path}."
        return [Notice("given_up", problem, remedy, days=ended)] if ended else []

    def _usual_first_day(self, files: Iterable[InputFile], last: np.datetime64, settings: Settings) -> np.datetime64:
        """Return the day a year before `last`, or the first day of the prices that these belong with."""
        if partner := SHARED_FOLDERS.get(self._market):
            files = [*files, *load_folder(self._folder, settings, [partner], [], self._zone).files]
        first: np.datetime64 = min([last - DAYS_PER_YEAR * ONE_DAY, *(day for file in files for day in file.days[:1])])
        return first

    def _safe_days(
        self, first: np.datetime64, last: np.datetime64, files: tuple[InputFile, ...], prices: MarketPrices
    ) -> Days:
        """Return the days of the span whose download cannot clash with a file that the user has yet to mend."""
        # Download nothing while local files conflict, since we cannot tell which days are missing.
        is_in_conflict = bool(files and self.bad_files) and not (len(prices.days) or prices.incomplete)
        days = NO_DAYS if first > last or is_in_conflict else calendar.day_range(first, last)
        # An unreadable file of the user's may hold any older day.
        return days if all(is_download(problem.file) for problem in self.bad_files) else days[days >= self.due]

    def _days_in_own_files(self, files: Iterable[InputFile], days: Days, settings: Settings) -> Days:
        """Return those of the days that the user's own files hold in full."""
        own = [file.name for file in files if not is_download(file.name) and np.isin(file.days, days).any()]
        options = {name: settings_for_file(settings, name, self._zone) for name in own}
        rows = {name: read_file(self._folder / name, self._market, options[name], self._zone).on(days) for name in own}
        real_zeros = [name for name in own if options[name].zeros_are_real]
        return join_files(self._market, rows, real_zeros=real_zeros, zone=self._zone)[0].days

    def _with_days_before(self, rows: FileRows) -> MarketPrices:
        """Return a reply's complete days with the folder's days before them, against which a copied day shows."""
        days = np.unique(calendar.day_of(rows.start_s))
        before = self._days_before.on(np.setdiff1d(days - ONE_DAY, days))
        return assemble(self._market, {"reply": rows, "folder": FileRows(before.start_s, before.values)}, self._zone)[0]

    def _doubts(self, prices: MarketPrices) -> dict[np.datetime64, tuple[_Quality, str]]:
        """Return each doubted day's quality, with its gravest doubt."""
        doubts: dict[np.datetime64, tuple[_Quality, str]] = {}
        for quality, found in zip((_Quality.PLACEHOLDER, _Quality.UNUSUAL), download_doubts(prices), strict=True):
            for doubt, days in found.items():
                for day in np.setdiff1d(days, self._true_days):
                    doubts.setdefault(day, (quality, doubt))
        return doubts

    def _write(self, prices: MarketPrices, hashes: dict[np.datetime64, str], rows: FileRows) -> list[Notice]:
        """Write the days of `hashes` month by month, and return a notice for each month that cannot be written."""
        home = next(iter(market_folders(self._home, self._market)), self._home / self._market)
        notices, months = [], sorted_days(hashes).astype("datetime64[M]")
        for month in np.unique(months)[::-1]:
            days, path = sorted_days(hashes)[months == month], home / f"{DOWNLOAD_PREFIX}{month}.csv"
            try:
                merge_into(path, prices.on(days), rows, self._zone)
            except (OSError, RevenueIndexError) as error:
                # The writer's own message names only the folder.
                cause = error if isinstance(error, OSError) else error.__context__ or error
                problem = f"{path} cannot be written ({getattr(cause, 'strerror', None) or cause})."
                remedy = "Close it in other programs, and check the permissions and the free space."
                notices.append(Notice("unwritten", problem, remedy, days=calendar.iso_days(days)))
                self.unwritten = np.union1d(self.unwritten, days)
            else:
                self._hashes |= {day: hashes[day] for day in days}
        return notices
