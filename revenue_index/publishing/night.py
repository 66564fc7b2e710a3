"""One zone's night: read, compute what is new or changed, audit, and store. It leaves the site alone."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import ONE_DAY
from revenue_index.catalogue import series_in
from revenue_index.config.settings import markets_in, required_inputs
from revenue_index.errors import InputError, counted
from revenue_index.index.result import Result
from revenue_index.markets.valuation import since_it_began
from revenue_index.notices import Notice
from revenue_index.prices.load import load_folder, no_prices_message, zone_option
from revenue_index.prices.model import NO_DAYS, Prices
from revenue_index.prices.quality import doubt_notices
from revenue_index.publishing import advice
from revenue_index.publishing.changes import Changes, Scope, find_changes
from revenue_index.publishing.due import can_have_prices, late_days
from revenue_index.publishing.input_hashes import InputHashes
from revenue_index.publishing.order import Order
from revenue_index.publishing.status import FAILED, LATE, OK
from revenue_index.publishing.withdrawals import (
    check_request,
    withdrawing_entries,
    withdrawn_days,
    withdrawn_entries,
)
from revenue_index.publishing.zone_log import ZoneLog
from revenue_index.results.day_sheet import published_day
from revenue_index.results.definitions import Terms, new_definitions, terms_in_force
from revenue_index.results.published import published_summary
from revenue_index.results.record import Record, latest_record, new_record, shows_otherwise
from revenue_index.results.store import Entry, Store, open_store
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import Zone


class Night:
    def __init__(self, order: Order, zone: Zone, log: ZoneLog) -> None:
        self.zone, self.log = zone, log
        self._order, self._settings, self._status = order, order.settings, log.status
        self._markets = markets_in(zone, order.markets, order.settings)

    def check(self) -> None:
        """Refuse now what `run` would refuse, so that nothing is downloaded for it."""
        with open_store(self._order.out, self.zone, create=True) as store:
            self._terms(store)

    def read(self) -> Prices:
        problems: list[Notice] = []
        inputs = required_inputs(self._markets, self._settings, self.zone)
        prices = load_folder(self._order.data, self._settings, inputs, problems, self.zone)
        counts = ", ".join(f"{market} {len(each.days):,}" for market, each in prices.markets.items())
        self.log.step("read", f"{counted(len(prices.files), 'file')}; complete days: {counts}")
        self.log.warn([*prices.warnings, *filter(None, [self.zone.licence_warning])])
        self.log.fault(problems)
        return prices

    def run(self, prices: Prices) -> tuple[ZoneSummary, Result | None] | None:
        """What the site is to show, with the day for its sheet; or None if no value has ever passed the audit."""
        with open_store(self._order.out, self.zone, create=True) as store:
            hashes = InputHashes(prices)
            changes = self._compute(store, prices, hashes, self._terms(store))
            self._store(store, prices, changes)
            if len(self._order.request.withdraw):
                self._withdraw(store, prices, hashes, changes)
            if not store.definitions():
                if changes.failures:
                    return None
                raise self._nothing_to_publish(prices, changes)
            if self._order.last is None:
                self.log.warn(advice.future_advice(store, prices, calendar.today() + ONE_DAY))
            contents = published_summary(store, prices)
            self._find_late(store, prices, contents)
            sheet = self._sheet(store, prices, contents)
        self._status.meet(LATE if self._status.late else OK)
        return contents, sheet

    def _terms(self, store: Store) -> Terms:
        terms = terms_in_force(store, self._settings, self._markets, self._order.restate)
        new_definitions(store, terms, self._order.restate)
        check_request(store, self._order.request)
        return terms

    def _compute(self, store: Store, prices: Prices, hashes: InputHashes, terms: Terms) -> Changes:
        order, reinstate = self._order, self._order.request.reinstate
        last = calendar.today() + ONE_DAY if order.last is None else order.last
        changes = find_changes(store, prices, hashes, terms, Scope(order.first, last, order.restate, reinstate))
        days = _days_of(changes.entries)
        self.log.step("compute", f"{counted(changes.checked, 'value')} new or changed")
        self.log.warn([*changes.warnings, *_doubts_on(prices, days)])
        self.log.warn(advice.full_lot_advice(terms, self._settings, prices))
        if store.is_outdated:
            self.log.warn(advice.headline_advice(self._markets, self._settings, self.zone))
        if len(idle := np.setdiff1d(reinstate, days)):
            self.log.warn([f"{calendar.describe_days(idle)}: not reinstated, as it is not withdrawn or has no prices."])
        self.log.fault(changes.errors)
        self.log.step("audit", f"{len(changes.entries):,} of {changes.checked:,} passed")
        self.log.fault(changes.failures, FAILED)
        return changes

    def _store(self, store: Store, prices: Prices, changes: Changes) -> None:
        before, record = latest_record(store), self._record(store, prices, changes.from_zeros, changes.entries)
        migrates = store.is_outdated
        if changes.entries or changes.definitions or migrates or (before and shows_otherwise(before, record)):
            store.append(calendar.now(), record, changes.definitions, changes.entries)
        if migrates:
            self.log.step("upgrade", "the store has a new format now, which earlier releases cannot open")
        replaced = self._status.replaced_values = sum(bool(entry.reason) for entry in changes.entries)
        self._status.new_values = len(changes.entries) - replaced
        self.log.step("store", f"{self._status.new_values:,} new and {replaced:,} replaced values")

    def _withdraw(self, store: Store, prices: Prices, hashes: InputHashes, changes: Changes) -> None:
        try:
            entries = withdrawing_entries(store, self._order.request, hashes)
        except InputError as error:
            self.log.step("withdraw", "not done")
            self.log.fault([str(error)])
            return
        if entries:
            store.append(calendar.now(), self._record(store, prices, changes.from_zeros, entries), [], entries)
        self._status.withdrawn_values = len(entries)
        markets = ", ".join(dict.fromkeys(entry.market for entry in entries)) or "any market"
        self.log.step("withdraw", f"{counted(len(entries), 'value')} in {markets}")
        if len(idle := np.setdiff1d(self._order.request.withdraw, _days_of(entries))):
            self.log.warn([f"{calendar.describe_days(idle)}: already withdrawn, and its first reason stays."])

    def _record(self, store: Store, prices: Prices, from_zeros: dict[str, Days], entries: Sequence[Entry]) -> Record:
        """Its notes leave out the days that are withdrawn once the entries are stored."""
        withdrawn, notes = withdrawn_entries(store), []
        for market, each in prices.markets.items():
            own = [entry for entry in entries if entry.series == market]
            still_out = np.setdiff1d(withdrawn_days(withdrawn, [market]), _days_of(own))
            out = np.union1d(still_out, _days_of([entry for entry in own if entry.eur_per_mw is None]))
            notes += doubt_notices(prices, [market], np.setdiff1d(each.days, out))
            if len(days := np.setdiff1d(from_zeros.get(market, NO_DAYS), out)):
                problem = "values published from those zeros still stand."
                notes.append(Notice("from_zeros", problem, market=market, days=calendar.iso_days(days)))
        return new_record(store, self._settings, prices, notes)

    def _nothing_to_publish(self, prices: Prices, changes: Changes) -> InputError:
        if changes.errors:
            return InputError(changes.errors[0])
        if any(len(each.days) for each in prices.markets.values()):
            return InputError(
                f"{self._order.data}: no chosen day and market has all its prices.",
                f"See `revenue-index data{zone_option(self.zone)}`.",
            )
        return InputError(no_prices_message(self._order.data, list(prices.markets), self.zone))

    def _find_late(self, store: Store, prices: Prices, contents: ZoneSummary) -> None:
        with_a_past = {market for _, market in store.current_definitions()}
        withdrawn, standing = withdrawn_entries(store), store.standing()
        # A day of which nothing is left is late nowhere, not even in a market that never had it.
        days_left = standing.loc[standing["day"].isin(withdrawn["day"]) & standing["eur_per_mw"].notna(), "day"]
        wholly_out = calendar.as_days(withdrawn.loc[~withdrawn["day"].isin(days_left), "day"])
        for market in self._markets:
            published = [_published_days(contents, name, market) for name in self._settings.batteries]
            latest = max((days[-1] for days in published if len(days)), default=None)
            self._status.latest_day[market] = None if latest is None else str(latest)
            is_expected = self._order.markets_are_named or market in with_a_past
            if not (is_expected or can_have_prices(market, self._settings, prices, self._order.fetches)):
                continue
            inputs = required_inputs([market], self._settings, self.zone)
            out = np.union1d(wholly_out, withdrawn_days(withdrawn, [market, *inputs]))
            missing = late_days(published, self._order.first, self._order.due_day, self._settings.publish.late_days)
            late = since_it_began(np.setdiff1d(missing, out), market, self._settings, self.zone)
            if len(late):
                self._status.late[market] = [str(day) for day in late]
                contents.late[market] = calendar.describe_days(late)
                self.log.say(f"late: {market} is missing on {contents.late[market]}.{_hint(latest, late[0])}")

    def _sheet(self, store: Store, prices: Prices, contents: ZoneSummary) -> Result | None:
        if self._order.sheet_day is None:
            return None
        try:
            return published_day(store, prices, self._order.sheet_day, contents.lead_battery, self._markets)
        except InputError as error:
            self.log.warn([f"{error} Until then, the site has no sheet for --day."])
            return None


def _hint(latest: np.datetime64 | None, first_late: np.datetime64) -> str:
    """For a market that was never published, or has been missing for longer than it counts as late."""
    if latest is not None and latest + ONE_DAY >= first_late:
        return ""
    since = "" if latest is None else f" Its latest day is {latest}."
    return f"{since} If it has no source, leave it out with --market or [publish] markets."


def _days_of(entries: Iterable[Entry]) -> Days:
    return np.array(sorted({entry.day for entry in entries}), NO_DAYS.dtype)


def _doubts_on(prices: Prices, days: Days) -> list[Notice]:
    near = np.union1d(days - ONE_DAY, days)  # a day may be a copy of the one before
    nearby = replace(prices, markets={market: each.on(near) for market, each in prices.markets.items()})
    return doubt_notices(nearby, prices.markets, days)


def _published_days(contents: ZoneSummary, battery: str, market: str) -> Days:
    if market not in series_in(contents.daily.columns):
        return NO_DAYS
    return calendar.as_days(contents.values(battery, market).dropna().index)
