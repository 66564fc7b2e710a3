"""One market's folder during a download: which days it wants, which downloaded days it accepts, and where they go.

The rule:

1. A day is asked for while it is missing, doubtful or withdrawn, and until a download made `recent_days` after it has
   confirmed it.
2. Sound prices are replaced or confirmed only by the source that gave them, or by one before it in the order. A later
   source only fills gaps, and replaces doubtful or withdrawn days.
3. A source confirms nothing while one before it fails, as that one may have a correction.
4. Patience ends when a day is 30 days old: it is given up after three more runs in vain, with a warning.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import DAYS_PER_YEAR, ONE_DAY
from revenue_index.config.fetch import market_key
from revenue_index.errors import RevenueIndexError
from revenue_index.notices import Notice
from revenue_index.output import clear_leftovers
from revenue_index.prices.assemble import assemble, join_files
from revenue_index.prices.fetch.attempts import MOST_ATTEMPTS, Attempts
from revenue_index.prices.fetch.confirmations import Confirmations
from revenue_index.prices.fetch.doubts import WITHDRAWN, Doubt, Doubts, Quality, find_doubts, quality_on
from revenue_index.prices.fetch.months import merge_into
from revenue_index.prices.fetch.options import FetchOptions
from revenue_index.prices.fetch.report import command_to_ask_again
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
from revenue_index.prices.publishers import Publisher
from revenue_index.prices.quality import shorter_products_notices
from revenue_index.prices.read.file import read_file
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.zones import Zone

# Sources fill their gaps and mend their outages within weeks.
_PATIENCE = 30 * ONE_DAY


class DownloadFolder:
    """One market's days during a download. `wanted` shrinks as sound days arrive."""

    def __init__(self, options: FetchOptions, market: str, zone: Zone, attempts: Attempts) -> None:
        self._options = options
        self._market = market
        self._zone = zone
        self._attempts = attempts
        self._key = market_key(market, zone)
        self._true_days = sorted_days(options.settings.fetch.true_days.get(self._key, ()))

        # Read what the folder has.
        self._market_folder = _tidy_market_folder(zone_folder(options.data, zone), market)
        self.bad_files: list[Notice] = []
        present = load_folder(options.data, options.settings, [market], self.bad_files, zone)
        prices = present[market]
        doubts = self._doubts(prices)
        self._last_priced_days = prices.days[-1:]
        self._sources = _sources_of_downloads(present.files)
        self._confirmations = Confirmations(self._market_folder, sorted_days(self._sources))

        # Find the span of days to look at. Only days up to `due` can be missing.
        today = calendar.today()
        self.due = today - ONE_DAY if options.last is None else options.last
        last = today + AVAILABILITY[market].days_ahead * ONE_DAY if options.last is None else options.last
        self._horizon = min(last, today)
        first = self._usual_first_day(present.files) if options.first is None else options.first
        first = max(first, first_offered_day(market, zone, options.settings.fetch))
        days = self._safe_days(first, last, present.files, prices)

        # Ask for the days that the folder lacks, and again for the downloads that are not settled.
        unsettled = days if options.again else np.union1d(self._unconfirmed(), sorted_days(doubts))
        asked_again = np.intersect1d(days, unsettled)
        # A correction to a day in the user's own files would only be a conflict.
        asked_again = np.setdiff1d(asked_again, self._days_in_own_files(present.files, asked_again))
        self._open = np.union1d(np.setdiff1d(days, prices.days), asked_again)

        # Leave out old days for which earlier runs have asked in vain.
        first_young_day = today - _PATIENCE
        attempts.forget(self._key, np.setdiff1d(days, self._open), first_young_day)
        self._may_be_given_up = self._without_those_asked_for(days[days < first_young_day])
        given_up = np.intersect1d(attempts.exhausted(self._key), self._may_be_given_up)
        self.wanted = np.setdiff1d(self._open, given_up)

        # Remember the prices that a download may replace, and how good it must be for that.
        held = prices.on(self._open)
        self._hashes_before = dict(zip(held.days, held.day_hashes(), strict=True))
        self._hashes = dict(self._hashes_before)
        self._quality = {day: quality_on(day, doubts) for day in held.days}
        self._days_before = prices.on(self.wanted - ONE_DAY)

        self._earlier_sources: set[str] = set()  # the names of those that have had their turn
        self._unheard = NO_DAYS  # one of them could not be asked about these days
        self._confirmed = NO_DAYS  # their sound prices came from a source that may confirm them

        self.doubted = NO_DAYS  # a source gave these days, but was not believed
        self.delivered = NO_DAYS  # a source gave these days, whatever became of them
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
    def has_downloads(self) -> bool:
        """Tell whether any of the folder's days was downloaded, in this run or before."""
        return bool(self._sources)

    @property
    def held(self) -> Days:
        """List the open days that have prices, sound or not."""
        return sorted_days(self._hashes)

    @property
    def lacking(self) -> Days:
        """List the due days that are still asked for, and have no sound prices."""
        sound = sorted_days(day for day, quality in self._quality.items() if quality is Quality.SOUND)
        return np.setdiff1d(self.wanted[self.wanted <= self.due], sound)

    def accept(self, rows: FileRows) -> list[Notice]:
        """Keep those of a reply's wanted days that the rule allows, and return what to tell the user."""
        prices = self._with_days_before(rows)
        doubts = self._doubts(prices)
        prices = prices.on(np.intersect1d(self.wanted, calendar.day_of(rows.start_s)))

        notices = []
        taken = {}
        for day, day_hash in zip(prices.days, prices.day_hashes(), strict=True):
            is_taken = quality_on(day, doubts) >= self._least_quality(day, rows.publisher)
            if is_taken:
                taken[day] = day_hash
            notices += self._day_notices(day, day_hash, doubts.get(day), is_taken)

        changed = sorted_days(day for day, day_hash in taken.items() if day_hash != self._hashes.get(day))
        notices += shorter_products_notices(prices.on(changed))
        # Equal prices from another source are written too, as the credit and the right to correct them pass to it.
        recredited = sorted_days(day for day in taken if self._sources.get(day) != rows.publisher)
        notices += self._write(prices.on(np.union1d(changed, recredited)), rows)

        kept = np.setdiff1d(sorted_days(taken), self.unwritten)
        self._hashes.update({day: taken[day] for day in kept})
        self._sources.update(dict.fromkeys(kept, rows.publisher))
        self._quality.update({day: quality_on(day, doubts) for day in kept})

        doubted = np.intersect1d(prices.days, sorted_days(doubts))
        self.doubted = np.union1d(self.doubted, doubted)
        self.delivered = np.union1d(self.delivered, prices.days)
        self.wanted = np.setdiff1d(self.wanted, np.setdiff1d(prices.days, doubted))

        sound = np.setdiff1d(kept, doubted)
        self._confirmed = np.union1d(self._confirmed, np.setdiff1d(sound, self._unheard))
        return notices

    def end_turn(self, publisher: Publisher, unheard: Days) -> None:
        """Note that a source has had its turn, and about which days it could not be asked."""
        self._earlier_sources |= {publisher.name, publisher.as_quarter_hour_means().name}
        self._unheard = np.union1d(self._unheard, unheard)

    def refuse(self, reason: str, days: Days) -> Notice:
        """Note that a source was not believed about these days, and return the notice that says so."""
        self.doubted = np.union1d(self.doubted, days)
        remedy = f"If the prices are true, list the day for {self._key} under [fetch.true_days]."
        return Notice("not_kept", f"the reply is not kept: {reason}.", remedy, days=calendar.iso_days(days))

    def open_to_doubt(self, rows: FileRows) -> MarketPrices:
        """Assemble a reply's complete days, without those that the user has called true."""
        prices, _ = assemble(self._market, {"reply": rows.without(self._true_days)}, self._zone)
        return prices

    def finish(self, answered: Days) -> list[Notice]:
        """Save what this run has confirmed and what it asked for in vain, and report the days that are now given up."""
        if len(self.held):
            self._save_confirmations()

        still_open = np.union1d(self.lacking, np.intersect1d(self._open, self._unconfirmed()))
        in_vain = np.intersect1d(np.intersect1d(still_open, answered), self._may_be_given_up)
        self._attempts.add(self._key, in_vain)

        # The last days of a market that has ended can never be confirmed from far enough, which is no news.
        given_up = np.intersect1d(np.setdiff1d(in_vain, self._confirmed), self._attempts.exhausted(self._key))
        if not len(given_up):
            return []
        problem = (
            f"no source gave or confirmed sound prices in {MOST_ATTEMPTS} runs, so these days are not asked for again."
        )
        remedy = f"To ask once more, run `{command_to_ask_again(given_up, self._zone, [self._market])}`."
        return [Notice("given_up", problem, remedy, days=calendar.iso_days(given_up))]

    def _save_confirmations(self) -> None:
        # No source has prices for the future, so a clock that is ahead cannot move this date past the newest day.
        newest_day = np.union1d(self._last_priced_days, self.held)[-1]
        date = min(calendar.today(), newest_day)

        changed = np.union1d(self.new, self.corrected)
        self._confirmations.record(np.setdiff1d(changed, self._confirmed), None)
        self._confirmations.record(self._confirmed, date)

    def _unconfirmed(self) -> Days:
        return self._confirmations.unconfirmed(self._options.settings.fetch.recent_days, self._horizon)

    def _without_those_asked_for(self, days: Days) -> Days:
        """Leave out the days that the user asks for: the span's recent ones, those called true, or all of them."""
        if self._options.again:
            return NO_DAYS
        last_before_recent = self._horizon - self._options.settings.fetch.recent_days * ONE_DAY
        return np.setdiff1d(days[days <= last_before_recent], self._true_days)

    def _least_quality(self, day: np.datetime64, source: str) -> int:
        """Find how good a source's prices for a day must be to be kept. A placeholder never is."""
        held_quality = self._quality.get(day, Quality.PLACEHOLDER)
        held_source = self._sources.get(day)
        if held_source != source and held_source in self._earlier_sources:
            return held_quality + 1  # a later source has to do better, and nothing is better than sound
        return max(held_quality, Quality.UNUSUAL)

    def _day_notices(self, day: np.datetime64, day_hash: str, doubt: Doubt | None, is_taken: bool) -> list[Notice]:
        """Say why a reply's day is not kept, or is kept in spite of a doubt."""
        days = sorted_days([day])
        differs = day_hash != self._hashes.get(day)
        if doubt is WITHDRAWN:
            return []  # the publication reports the days that wait for a correction
        if doubt and not is_taken:
            return [self.refuse(doubt.reason, days)]
        if doubt and differs:
            problem = f"kept until a source has likelier prices: {doubt.reason}."
            return [Notice("unusual", problem, days=calendar.iso_days(days))]
        if differs and not is_taken:
            problem = f"its prices differ from those of {self._sources[day]}, which comes before it and so is kept."
            return [Notice("sources_disagree", problem, days=calendar.iso_days(days))]
        return []

    def _usual_first_day(self, files: Iterable[InputFile]) -> np.datetime64:
        """Find where a download starts by default: a year back, or on the files' first day if that is earlier.

        Prices that come in one workbook with another market's, as aFRR's two kinds do, start with those too.
        """
        if self._market in SHARED_FOLDERS:
            partner_market = SHARED_FOLDERS[self._market]
            partner = load_folder(self._options.data, self._options.settings, [partner_market], [], self._zone)
            files = [*files, *partner.files]

        first_days = [file.days[0] for file in files if len(file.days)]
        first: np.datetime64 = min([self._horizon - DAYS_PER_YEAR * ONE_DAY, *first_days])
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
            options = settings_for_file(self._options.settings, file.name, self._zone)
            rows = read_file(self._options.data / file.name, self._market, options, self._zone)
            rows_by_file[file.name] = rows.on(days)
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

    def _doubts(self, prices: MarketPrices) -> Doubts:
        return find_doubts(prices, self._true_days, self._options.find_withdrawn)

    def _write(self, prices: MarketPrices, rows: FileRows) -> list[Notice]:
        """Write the days of `prices`, the newest month first, and report each month that cannot be written."""
        months = prices.days.astype("datetime64[M]")
        notices = []
        for month in np.unique(months)[::-1]:
            days = prices.days[months == month]
            path = self._market_folder / f"{DOWNLOAD_PREFIX}{month}.csv"
            try:
                merge_into(path, prices.on(days), rows, self._zone)
            except (OSError, RevenueIndexError) as error:
                notices.append(_unwritten_notice(path, days, error))
                self.unwritten = np.union1d(self.unwritten, days)
        return notices


def _tidy_market_folder(home: Path, market: str) -> Path:
    """Remove what a killed run left in the market's folders, and return the one that takes the downloads."""
    existing = market_folders(home, market)
    for market_folder in existing:
        clear_leftovers(market_folder)
    return existing[0] if existing else home / market


def _sources_of_downloads(files: Iterable[InputFile]) -> dict[np.datetime64, str]:
    """Find the name of the source that gave each downloaded day."""
    sources = {}
    for file in files:
        if is_download(file.name):
            sources.update({day: file.publisher_on(day) for day in file.days})
    return sources


def _unwritten_notice(path: Path, days: Days, error: OSError | RevenueIndexError) -> Notice:
    """Say that a month's file cannot be written, with the system's reason."""
    # The writer's own error names only the folder, so the reason comes from the error behind it.
    cause: BaseException = error
    if isinstance(error, RevenueIndexError) and error.__context__:
        cause = error.__context__
    reason = cause.strerror if isinstance(cause, OSError) and cause.strerror else cause

    remedy = "Close it in other programs, and check the permissions and the free space."
    return Notice("unwritten", f"{path} cannot be written ({reason}).", remedy, days=calendar.iso_days(days))
