"""What a market's folder holds, which days it wants, and which downloaded days it takes."""

from collections.abc import Iterable
from enum import IntEnum
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import DAYS_PER_YEAR, ONE_DAY
from revenue_index.config import FileSettings, Settings
from revenue_index.config.fetch import market_key
from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.notices import Notice
from revenue_index.output import clear_leftovers, write_files
from revenue_index.prices.assemble import assemble, join_files, traded_rows
from revenue_index.prices.fetch.sources import OFFERS, first_day_of
from revenue_index.prices.folders import DOWNLOAD_PREFIX, is_download, market_folders, settings_for_file, zone_folder
from revenue_index.prices.load import load_folder
from revenue_index.prices.model import NO_DAYS, InputFile, MarketPrices
from revenue_index.prices.quality import download_doubts
from revenue_index.prices.read.file import read_file
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.plain import plain_bytes
from revenue_index.zones import ZONES, Zone

# What the user is told, and of which days.
Remarks = list[tuple[str, Days]]


class _Belief(IntEnum):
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
        first: np.datetime64 | None,
        last: np.datetime64 | None,
    ) -> None:
        self._folder, self._market, self._zone = folder, market, zone
        self._home, self._key = zone_folder(folder, zone), market_key(market, zone)
        self._true_days = np.array(settings.fetch.true_days.get(self._key, ()), dtype="datetime64[D]")
        for home in market_folders(self._home, market):
            clear_leftovers(home)
        self.bad_files: list[Notice] = []
        have = load_folder(folder, settings, [market], self.bad_files, zone)
        own, today, offer = have[market], calendar.today(), OFFERS[market]

        self.due = today - ONE_DAY if last is None else last
        last = today + offer.days_ahead * ONE_DAY if last is None else last
        if first is None:
            year_ago = min(last, today) - DAYS_PER_YEAR * ONE_DAY
            first = min([year_ago, *(file.days[0] for file in have.files if len(file.days))])
        first = max(first, first_day_of(market, zone))
        # While files conflict, no day is known, and a download would only add a third voice.
        in_conflict = bool(have.files) and not (len(own.days) or own.incomplete) and bool(self.bad_files)
        days = calendar.day_range(first, last) if first <= last and not in_conflict else NO_DAYS
        if not all(is_download(problem.file) for problem in self.bad_files):
            # An unreadable file may hold any older day, and would meet a download of it once it is mended.
            days = days[days >= self.due]

        doubts = self._doubts(own)
        recent_days = settings.fetch.recent_days
        recent = (days > min(last, today) - recent_days * ONE_DAY) & (recent_days > 0)
        again = recent | np.isin(days, _as_days(doubts))
        # The user's own files are never second-guessed: a correction there would only be a conflict.
        again &= ~np.isin(days, self._users_days(have.files, days[again], settings))
        self.wanted = days[~np.isin(days, own.days) | again]

        asked_again = own.on(self.wanted)
        self._hashes_before = dict(zip(asked_again.days, asked_again.day_hashes(), strict=True))
        self._hashes = dict(self._hashes_before)
        # The least that a download must be to replace each day.
        self._bars = {day: doubts[day][0] if day in doubts else _Belief.SOUND for day in asked_again.days}
        self._days_before = own.on(self.wanted - ONE_DAY)
        self._sound_days = np.setdiff1d(asked_again.days, _as_days(doubts))
        self.doubted = NO_DAYS  # a source gave these, but was not believed
        self.unwritten = NO_DAYS

    @property
    def new(self) -> Days:
        return _as_days(self._hashes.keys() - self._hashes_before.keys())

    @property
    def corrected(self) -> Days:
        return _as_days(day for day, before in self._hashes_before.items() if self._hashes[day] != before)

    @property
    def missing(self) -> Days:
        days = np.setdiff1d(np.union1d(self.wanted, self.unwritten), _as_days(self._hashes))
        return days[days <= self.due]

    @property
    def lacking(self) -> Days:
        """The days that are due, and have no sound prices."""
        return np.setdiff1d(self.wanted[self.wanted <= self.due], self._sound_days)

    def refusal(self, doubt: str, days: Days) -> tuple[str, Days]:
        """Note that a source was not believed about these days, and say so."""
        self.doubted = np.union1d(self.doubted, days)
        remedy = f"If the prices are true, list the day for {self._key} under [fetch.true_days]"
        return f"the reply is not kept: {doubt}. {remedy}", days

    def open_to_doubt(self, reading: FileRows) -> MarketPrices:
        """The reading's complete days, but for those that the user vouches for."""
        return assemble(self._market, {"reply": reading.without(self._true_days)}, self._zone)[0]

    def take(self, reading: FileRows) -> Remarks:
        """Keep the reading's wanted days. A placeholder is never kept, and an unusual day replaces no sound one."""
        prices = self._beside_days_before(reading)
        doubts = self._doubts(prices)
        prices = prices.on(np.intersect1d(self.wanted, calendar.day_of(reading.start_s)))
        remarks: Remarks = []
        to_write = {}
        for day, day_hash in zip(prices.days, prices.day_hashes(), strict=True):
            belief, doubt = doubts.get(day, (_Belief.SOUND, ""))
            if belief < max(self._bars.get(day, _Belief.UNUSUAL), _Belief.UNUSUAL):
                remarks.append(self.refusal(doubt, _as_days([day])))
                continue
            self._bars[day] = _Belief.SOUND  # a later source has to do better
            if day_hash != self._hashes.get(day):
                to_write[day] = day_hash
                if doubt:
                    remarks.append((f"kept until a source has likelier prices: {doubt}", _as_days([day])))
        doubted = np.intersect1d(prices.days, _as_days(doubts))
        self.doubted = np.union1d(self.doubted, doubted)
        self.wanted = np.setdiff1d(self.wanted, np.setdiff1d(prices.days, doubted))
        return remarks + self._write(prices, to_write, reading)

    def _write(self, prices: MarketPrices, hashes: dict[np.datetime64, str], reading: FileRows) -> Remarks:
        remarks: Remarks = []
        months = _as_days(hashes).astype("datetime64[M]")
        for month in np.unique(months)[::-1]:
            days = _as_days(hashes)[months == month]
            try:
                shelve(self._home, prices.on(days), reading)
            except ShelfError as error:
                self.unwritten = np.union1d(self.unwritten, days)
                remarks.append((str(error), days))
            else:
                self._hashes |= {day: hashes[day] for day in days}
        return remarks

    def _users_days(self, files: Iterable[InputFile], days: Days, settings: Settings) -> Days:
        """Those of `days` that the user's own files hold in full."""
        own = [file.name for file in files if not is_download(file.name) and np.isin(file.days, days).any()]
        options = {name: settings_for_file(settings, name, self._zone) for name in own}
        rows = {name: read_file(self._folder / name, self._market, options[name], self._zone).on(days) for name in own}
        real_zeros = [name for name in own if options[name].zeros_are_real]
        return join_files(self._market, rows, real_zeros=real_zeros, zone=self._zone)[0].days

    def _beside_days_before(self, reading: FileRows) -> MarketPrices:
        """The reading's complete days with the folder's days before them, against which a copy shows."""
        days = np.unique(calendar.day_of(reading.start_s))
        before = self._days_before.on(np.setdiff1d(days - ONE_DAY, days))
        return assemble(
            self._market, {"reply": reading, "folder": FileRows(before.start_s, before.values)}, self._zone
        )[0]

    def _doubts(self, prices: MarketPrices) -> dict[np.datetime64, tuple[_Belief, str]]:
        """Each doubted day's gravest doubt."""
        doubts: dict[np.datetime64, tuple[_Belief, str]] = {}
        for belief, found in zip((_Belief.PLACEHOLDER, _Belief.UNUSUAL), download_doubts(prices), strict=True):
            for doubt, days in found.items():
                for day in np.setdiff1d(days, self._true_days):
                    doubts.setdefault(day, (belief, doubt))
        return doubts


def _as_days(days: Iterable[np.datetime64]) -> Days:
    return np.array(sorted(days), dtype="datetime64[D]")


class ShelfError(RevenueIndexError):
    """A month's file cannot be replaced. The text names it."""


def shelve(zone_folder: Path, prices: MarketPrices, reading: FileRows) -> None:
    """Merge the reading's rows for the days of `prices`, which lie in one month, into that month's file."""
    home = next(iter(market_folders(zone_folder, prices.market)), zone_folder / prices.market)
    path = home / f"{DOWNLOAD_PREFIX}{prices.days[0].astype('datetime64[M]')}.csv"
    start_s, values = traded_rows(prices, reading)
    rows = np.isin(calendar.day_of(start_s), prices.days)
    sources = [reading.publisher] * int(rows.sum())
    head, *lines = plain_bytes(prices.market, start_s[rows], values[rows], sources).splitlines()
    try:
        old = path.read_bytes() if path.exists() else b""
        lines += _other_days(path, old, head, prices)
        # A stable sort by day keeps the autumn's repeated hour in order.
        content = b"\n".join([head, *sorted(lines, key=lambda line: line[:10]), b""])
        if content != old:
            write_files(home, {path.name: content})
    except (OSError, RevenueIndexError) as error:
        # The writer's own message names only the folder.
        cause = error if isinstance(error, OSError) else error.__context__ or error
        raise ShelfError(
            f"{path} cannot be written ({getattr(cause, 'strerror', None) or cause}). "
            "Close it in other programs, and check the permissions and the free space"
        ) from None


def _other_days(path: Path, content: bytes, head: bytes, replacing: MarketPrices) -> list[bytes]:
    market = replacing.market
    if not content:
        return []
    try:
        reading = read_file(path, market, FileSettings(), ZONES[replacing.zone])
    except InputError:
        path.replace(path.with_name(f".{path.name}.damaged"))  # hidden from readers; its days count as missing
        return []
    lines = content.splitlines()
    if lines[0] != head or not reading.publisher:  # saved again by a spreadsheet
        lines = plain_bytes(market, reading.start_s, reading.values, ["unknown"] * len(reading.start_s)).splitlines()
    gone = {str(day).encode() for day in replacing.days}
    return [line for line in lines[1:] if line[:10] not in gone]
