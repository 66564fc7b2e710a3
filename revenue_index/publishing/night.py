"""One night of one store: fetch, compute what is new or changed, audit, and store. It leaves the site alone."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import ONE_DAY
from revenue_index.catalogue import series_in
from revenue_index.config import Settings
from revenue_index.config.settings import inputs_of
from revenue_index.errors import InputError, RevenueIndexError, counted
from revenue_index.index.result import Result
from revenue_index.prices.doubts import doubt_warnings
from revenue_index.prices.load import load_folder, no_prices_message
from revenue_index.prices.model import NO_DAYS, Prices
from revenue_index.publishing import advice
from revenue_index.publishing.changes import Changes, Scope, find_changes
from revenue_index.publishing.contents import contents_of
from revenue_index.publishing.day_sheet import published_day
from revenue_index.publishing.definitions import Terms, new_definitions, terms_in_force
from revenue_index.publishing.due import can_have_prices, late_days
from revenue_index.publishing.input_hashes import InputHashes
from revenue_index.publishing.record import Record, latest_record, new_record
from revenue_index.publishing.status import PublishStatus, timestamp
from revenue_index.publishing.store import Entry, Store, open_store
from revenue_index.publishing.withdrawals import (
    Request,
    check_request,
    withdrawing_entries,
    withdrawn_days,
    withdrawn_entries,
)
from revenue_index.report.contents import Contents


@dataclass
class Night:
    data: Path
    out: Path  # the store's folder, whose lock the caller holds
    settings: Settings
    markets: list[str]
    markets_are_named: bool
    first: np.datetime64 | None
    last: np.datetime64 | None
    fetches: bool
    restate: bool
    request: Request
    sheet_day: np.datetime64 | None
    log: Callable[[str], None]
    status: PublishStatus = field(default_factory=lambda: PublishStatus(timestamp()))
    audit_failed: bool = False

    @property
    def exit_code(self) -> int:
        return 1 if self.audit_failed else 2 if self.status.errors else 3 if self.status.late else 0

    def run(self) -> tuple[Contents, Result | None] | None:
        """What the site is to show, with the day for its sheet; or None if no value has ever passed the audit."""
        with open_store(self.out, create=True) as store:
            # What has to be refused is refused before any download.
            terms = terms_in_force(store, self.settings, self.markets, self.restate)
            new_definitions(store, terms, self.restate)
            check_request(store, self.request)
            if self.fetches:
                self._fetch()
            prices = self._read()
            hashes = InputHashes(prices)
            changes = self._compute(store, prices, hashes, terms)
            self._store(store, prices, changes)
            if len(self.request.withdraw):
                self._withdraw(store, prices, hashes, changes)
            if not store.definitions():
                if self.audit_failed:
                    return None
                raise self._nothing_to_publish(prices, changes)
            if self.last is None:
                self._note(advice.future_advice(store, prices, calendar.today() + ONE_DAY))
            contents = contents_of(store, prices)
            self._find_late(store, prices, contents)
            return contents, self._sheet(store, prices, contents)

    def _step(self, name: str, summary: str, warnings: Iterable[str] = (), errors: Iterable[str] = ()) -> None:
        self.log(f"{name}: {summary}")
        self._note(warnings, errors)

    def _note(self, warnings: Iterable[str] = (), errors: Iterable[str] = ()) -> None:
        for kind, lines, kept in (("warning", warnings, self.status.warnings), ("error", errors, self.status.errors)):
            for line in lines:
                kept.append(line)
                self.log(f"{kind}: {line}")

    def _fetch(self) -> None:
        from revenue_index.prices.fetch.run import fetch

        try:
            reports = fetch(self.data, self.markets, settings=self.settings, first_day=self.first, last_day=self.last)
        except (RevenueIndexError, OSError) as error:  # what is already in the folder can still be published
            self._step("fetch", "not done", [str(error)])
        else:
            passing = [problem for report in reports if not report.needs_action for problem in report.problems]
            lasting = [problem for report in reports if report.needs_action for problem in report.problems]
            self._step("fetch", ". ".join(map(str, reports)) or "no market has a source", passing, lasting)

    def _read(self) -> Prices:
        problems: list[str] = []
        prices = load_folder(self.data, self.settings, inputs_of(self.markets, self.settings), problems)
        counts = ", ".join(f"{market} {len(each.days):,}" for market, each in prices.markets.items())
        self._step("read", f"{counted(len(prices.files), 'file')}; complete days: {counts}", prices.warnings, problems)
        return prices

    def _compute(self, store: Store, prices: Prices, hashes: InputHashes, terms: Terms) -> Changes:
        last = calendar.today() + ONE_DAY if self.last is None else self.last
        changes = find_changes(
            store, prices, hashes, terms, Scope(self.first, last, self.restate, self.request.reinstate)
        )
        warnings = [
            *changes.warnings,
            *_doubts_on(prices, _days_of(changes.entries)),
            *advice.full_lot_advice(terms, self.settings, prices),
        ]
        if store.is_outdated:
            warnings += advice.headline_advice(self.markets, self.settings)
        if len(idle := np.setdiff1d(self.request.reinstate, _days_of(changes.entries))):
            warnings.append(f"{calendar.describe_days(idle)}: not reinstated, as it is not withdrawn or has no prices.")
        self._step("compute", f"{counted(changes.checked, 'value')} new or changed", warnings, changes.errors)
        self._step("audit", f"{len(changes.entries):,} of {changes.checked:,} passed", errors=changes.failures)
        self.audit_failed = bool(changes.failures)
        return changes

    def _store(self, store: Store, prices: Prices, changes: Changes) -> None:
        before = latest_record(store)
        has_other_batteries = before and before["settings"]["batteries"].keys() != self.settings.batteries.keys()
        if changes.entries or changes.definitions or has_other_batteries or store.is_outdated:
            record = self._record(store, prices, changes.from_zeros, changes.entries)
            store.append(calendar.now(), record, changes.definitions, changes.entries)
        self.status.replaced_values = sum(bool(entry.reason) for entry in changes.entries)
        self.status.new_values = len(changes.entries) - self.status.replaced_values
        self._step("store", f"{self.status.new_values:,} new and {self.status.replaced_values:,} replaced values")

    def _withdraw(self, store: Store, prices: Prices, hashes: InputHashes, changes: Changes) -> None:
        try:
            entries = withdrawing_entries(store, self.request, hashes)
        except InputError as error:
            self._step("withdraw", "not done", errors=[str(error)])
            return
        if entries:
            store.append(calendar.now(), self._record(store, prices, changes.from_zeros, entries), [], entries)
        self.status.withdrawn_values = len(entries)
        markets = ", ".join(dict.fromkeys(entry.market for entry in entries)) or "any market"
        self._step("withdraw", f"{counted(len(entries), 'value')} in {markets}")
        if len(idle := np.setdiff1d(self.request.withdraw, _days_of(entries))):
            self._note([f"{calendar.describe_days(idle)}: already withdrawn, and its first reason stays."])

    def _record(self, store: Store, prices: Prices, from_zeros: dict[str, Days], entries: Sequence[Entry]) -> Record:
        """Its notes leave out the days that are withdrawn once the entries are stored."""
        withdrawn, notes = withdrawn_entries(store), []
        for market, each in prices.markets.items():
            own = [entry for entry in entries if entry.series == market]
            still_out = np.setdiff1d(withdrawn_days(withdrawn, [market]), _days_of(own))
            out = np.union1d(still_out, _days_of([entry for entry in own if entry.eur_per_mw is None]))
            notes += doubt_warnings(prices, [market], np.setdiff1d(each.days, out))
            if len(days := np.setdiff1d(from_zeros.get(market, NO_DAYS), out)):
                notes.append(
                    f"{market}, {calendar.describe_days(days)}: values published from those zeros still stand."
                )
        return new_record(store, self.settings, prices, notes)

    def _nothing_to_publish(self, prices: Prices, changes: Changes) -> InputError:
        if changes.errors:
            return InputError(changes.errors[0])
        if any(len(each.days) for each in prices.markets.values()):
            return InputError(f"{self.data}: no chosen day and market has all its prices. See `revenue-index data`.")
        return InputError(no_prices_message(self.data, list(prices.markets)))

    def _find_late(self, store: Store, prices: Prices, contents: Contents) -> None:
        with_a_past = {market for _, market in store.current_definitions()}
        withdrawn, standing = withdrawn_entries(store), store.standing()
        # A day of which nothing is left is late nowhere, not even in a market that never had it.
        days_left = standing.loc[standing["day"].isin(withdrawn["day"]) & standing["eur_per_mw"].notna(), "day"]
        wholly_out = calendar.as_days(withdrawn.loc[~withdrawn["day"].isin(days_left), "day"])
        for market in self.markets:
            published = [_published_days(contents, name, market) for name in self.settings.batteries]
            latest = max((days[-1] for days in published if len(days)), default=None)
            self.status.latest_day[market] = None if latest is None else str(latest)
            is_expected = self.markets_are_named or market in with_a_past
            if not (is_expected or can_have_prices(market, self.settings, prices, self.fetches)):
                continue
            out = np.union1d(wholly_out, withdrawn_days(withdrawn, [market, *inputs_of([market], self.settings)]))
            late = np.setdiff1d(late_days(published, self.first, self.last, self.settings.publish.late_days), out)
            if len(late):
                self.status.late[market] = [str(day) for day in late]
                contents.late[market] = calendar.describe_days(late)
                never = " If it has no source, leave it out with --market or [publish] markets." * (latest is None)
                self.log(f"late: {market} is missing on {contents.late[market]}.{never}")

    def _sheet(self, store: Store, prices: Prices, contents: Contents) -> Result | None:
        if self.sheet_day is None:
            return None
        try:
            return published_day(store, prices, self.sheet_day, contents.lead_battery, self.markets)
        except InputError as error:
            self._note([f"{error} Until then, the site has no sheet for --day."])
            return None


def _days_of(entries: Iterable[Entry]) -> Days:
    return np.array(sorted({entry.day for entry in entries}), NO_DAYS.dtype)


def _doubts_on(prices: Prices, days: Days) -> list[str]:
    near = np.union1d(days - ONE_DAY, days)  # a day may be a copy of the one before
    nearby = replace(prices, markets={market: each.on(near) for market, each in prices.markets.items()})
    return doubt_warnings(nearby, prices.markets, days)


def _published_days(contents: Contents, battery: str, market: str) -> Days:
    if market not in series_in(contents.daily.columns):
        return NO_DAYS
    return calendar.as_days(contents.values(battery, market).dropna().index)
