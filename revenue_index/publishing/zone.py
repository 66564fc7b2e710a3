"""Updating one zone: reading its prices, and storing what is new, corrected or withdrawn. The site is left alone."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.calendar import ONE_DAY
from revenue_index.catalogue import QUOTES, SERIES
from revenue_index.config import Settings
from revenue_index.config.settings import markets_in, required_inputs
from revenue_index.errors import InputError, counted
from revenue_index.index.compute import left_out_notices
from revenue_index.markets.valuation import absent_marginal_notice
from revenue_index.notices import Notice
from revenue_index.prices.load import load_folder, no_prices_message
from revenue_index.prices.model import NO_DAYS, Prices
from revenue_index.prices.quality import doubt_notices
from revenue_index.publishing import advice
from revenue_index.publishing.changes import FROM_ZEROS, Changes, Scope, find_changes
from revenue_index.publishing.site import STALE, Outcome, as_last_shown, measure_optimum, read_state
from revenue_index.publishing.status import FAILED, LATE, OK, ZoneLog
from revenue_index.publishing.withdrawals import (
    Request,
    Withdrawals,
    check_request,
    days_reached,
    lost_withdrawals,
    plan_withdrawals,
    waiting_notices,
)
from revenue_index.results.layout import Layout
from revenue_index.results.provenance import InputHashes, RunRecord, SeriesSettings, new_definitions, settings_in_force
from revenue_index.results.published import published_day, published_summary
from revenue_index.results.store import Definition, Store, has_values, lost_store, open_store
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import Zone


@dataclass(frozen=True)
class Options:
    """What the operator asks of a run, whatever the zone."""

    data: Path
    layout: Layout
    settings: Settings
    markets: list[str]  # a zone may lack some
    markets_are_named: bool
    first: np.datetime64 | None
    last: np.datetime64 | None
    fetches: bool
    restate: bool
    request: Request
    sheet_day: np.datetime64 | None

    @property
    def flags(self) -> str:
        """Return the options that keep a repeated command from downloading or publishing more than this run."""
        span = (f" --{name} {day}" for name, day in (("from", self.first), ("to", self.last)) if day is not None)
        return " --no-fetch" * (not self.fetches) + "".join(span)

    @property
    def due_day(self) -> np.datetime64:
        """Return the last day that must have its values."""
        return calendar.today() - ONE_DAY if self.last is None else self.last


@dataclass(frozen=True)
class Plan:
    """What a run is to compute for one zone, as far as its store tells."""

    markets: list[str]  # those that the operator chose
    scopes: dict[str, Scope]  # for those, and for the other markets that a withdrawal or reinstatement reaches
    in_force: SeriesSettings
    definitions: list[Definition]  # those that the store lacks
    is_first_run: bool  # of this release, for this zone


def plan_zone(options: Options, zone: Zone) -> Plan:
    """Return the zone's plan. Changed settings and mistyped days are refused here, before anything is downloaded."""
    request, markets = options.request, markets_in(zone, options.markets, options.settings)
    last = calendar.today() + ONE_DAY if options.last is None else options.last
    scopes = dict.fromkeys(markets, Scope(options.first, last, request.reinstate))
    with open_store(options.layout, zone.name, create=True, check_integrity=False) as store:
        in_force = settings_in_force(store, options.settings, markets, options.restate)
        definitions = new_definitions(store, in_force, options.restate)
        check_request(store, request)
        # A request reaches every value that rests on its days' prices, whatever markets and span the run has.
        for (battery, market), days in days_reached(store, request).items():
            if battery in options.settings.batteries:
                scope = scopes.get(market, Scope(None, None, NO_DAYS))
                scopes[market] = replace(scope, others=np.union1d(scope.others, days))
                _, definition = store.current_definitions()[battery, market]
                in_force.setdefault((battery, market), Settings(**definition.settings))
        return Plan(markets, scopes, in_force, definitions, store.is_outdated or not store.definitions())


def read_zone(options: Options, zone: Zone, plan: Plan, log: ZoneLog) -> Prices:
    """Return the prices that the plan needs. A bad file is reported and left out."""
    problems: list[Notice] = []
    needed = {name for (_, market), own in plan.in_force.items() for name in required_inputs([market], own, zone)}
    prices = load_folder(options.data, options.settings, [name for name in QUOTES if name in needed], problems, zone)
    counts = ", ".join(f"{market} {len(each.days):,}" for market, each in prices.markets.items())
    log.step("read", f"{counted(len(prices.files), 'file')}; complete days: {counts}")
    log.fault(problems)
    return prices


def update_zone(options: Options, plan: Plan, prices: Prices, log: ZoneLog) -> Outcome | None:
    """Bring the zone's store up to date, and return what its site is to show; or None if no value passed the audit."""
    layout, zone, hashes = options.layout, prices.bidding_zone, InputHashes(prices)
    with open_store(layout, zone.name, create=True) as store:
        withdrawals = plan_withdrawals(store, prices, options.request, options.settings)
        changes = find_changes(store, hashes, plan.in_force, plan.scopes, withdrawals, options.restate)
        left = store.standing()["eur_per_mw"].count() - len(withdrawals.entries) + len(changes.entries)
        if withdrawals.entries and not left:
            problem = "that would withdraw every published value."
            log.fault([Notice("nothing_left", problem, "Publish another day first, or take the site down.")])
            return update_zone(replace(options, request=replace(options.request, withdraw=NO_DAYS)), plan, prices, log)
        log.warn([*prices.notices, *filter(None, [zone.licence_warning])])
        _report_changes(options, plan, store, prices, changes, log)
        _store(options, plan, store, prices, changes, withdrawals, log)
        _report_request(options, zone, changes, withdrawals, log)
        if not store.definitions():
            if changes.failures:
                return None
            raise _nothing_to_publish(options.data, prices, changes)
        summary = published_summary(store, prices)
        log.warn([*lost_withdrawals(layout, store), *advice.site_notices_with_remedies(summary)])
        if options.last is None:
            log.warn(advice.future_notices(store, prices, calendar.today() + ONE_DAY))
        log.note(left_out_notices(prices, plan.markets, options.settings))
        late = _report_late(options, plan.markets, store, prices, summary, log)
        measured, failures = measure_optimum(store, summary, read_state(layout, zone.name).optimum, hashes)
        log.fault(failures, FAILED)
        sheet = None
        if options.sheet_day is not None:
            try:
                sheet = published_day(store, prices, options.sheet_day, summary.lead_battery, plan.markets)
            except InputError as error:
                log.warn([error.notice.followed_by("Until then, the site has no sheet for --day.")])
    log.status.meet(LATE if late else OK)
    return Outcome(replace(summary, late=late, ended_markets=_ended_markets(options, summary)), measured, sheet)


def _report_changes(options: Options, plan: Plan, store: Store, prices: Prices, changes: Changes, log: ZoneLog) -> None:
    days = f", on {calendar.describe_days(changes.days)}" if changes.entries else ""
    log.step("compute", f"{counted(changes.checked, 'value')} new or changed{days}")
    near = np.union1d(changes.days - ONE_DAY, changes.days)  # a day may be a copy of the one before
    nearby = replace(prices, markets={market: each.on(near) for market, each in prices.markets.items()})
    log.warn([*changes.warnings, *doubt_notices(nearby, prices.markets, changes.days)])
    log.warn(advice.full_lot_notices(plan.in_force, options.settings, prices))
    if store.format_version == 1:  # which knew no mix
        log.warn(advice.headline_notices(plan.markets, options.settings, store.zone))
    log.fault(changes.errors)
    log.step("audit", f"{len(changes.entries):,} of {changes.checked:,} passed")
    log.fault(changes.failures, FAILED)


def _store(
    options: Options, plan: Plan, store: Store, prices: Prices, changes: Changes, withdrawals: Withdrawals, log: ZoneLog
) -> None:
    """Append the withdrawals and the changes in one transaction, unless the run would add nothing."""
    problem = "values published from those zeros still stand."
    notices = [replace(notice, problem=problem) for notice in changes.warnings if notice.code == FROM_ZEROS.code]
    for market, each in prices.markets.items():
        notices += doubt_notices(prices, [market], np.setdiff1d(each.days, withdrawals.blocked_days(market)))
    before = RunRecord.latest(store.runs(newest_first=True))
    record = RunRecord.from_prices(prices, options.settings, notices).after(before)
    # A first definition waits for its first value, so that a market without prices fixes no settings.
    valued = {entry[:2] for entry in changes.entries} | store.current_definitions().keys()
    definitions = [each for each in plan.definitions if (each.battery, each.market) in valued]
    entries, migrates = [*withdrawals.entries.values(), *changes.entries], store.is_outdated
    if entries or definitions or withdrawals.new_marks or migrates or (before and not record.shows_the_same_as(before)):
        store.append(calendar.now(), record.to_json(), definitions, entries, withdrawals.new_marks)
    if migrates:
        log.step("upgrade", "the store has a new format now, which earlier releases cannot open")
    replaced = log.status.replaced_values = sum(bool(entry.reason) for entry in changes.entries)
    log.status.new_values, log.status.withdrawn_values = len(changes.entries) - replaced, len(withdrawals.entries)
    log.step("store", f"{log.status.new_values:,} new and {replaced:,} replaced values")


def _report_request(options: Options, zone: Zone, changes: Changes, withdrawals: Withdrawals, log: ZoneLog) -> None:
    """Say what was withdrawn, which days of the request had no effect, and which values still wait."""
    request, entries = options.request, withdrawals.entries.values()
    if len(request.withdraw):
        markets = ", ".join(name for name in SERIES if name in {entry.market for entry in entries}) or "any market"
        log.step("withdraw", f"{counted(len(entries), 'value')} in {markets}")
    reinstated = [prices.day for prices, mark in withdrawals.new_marks.items() if not mark.reason]
    if reinstated:
        log.step("reinstate", calendar.describe_days(np.array(reinstated, NO_DAYS.dtype)))
    not_back = f"not reinstated, as it is not withdrawn in {zone.name} or has no prices. For another zone, add --zone"
    for asked, done, outcome in (
        (request.withdraw, [entry.day for entry in entries], "already withdrawn, and its first reason stays"),
        (request.reinstate, [*reinstated, *changes.days], not_back),
    ):
        if len(days := np.setdiff1d(asked, np.array(done, NO_DAYS.dtype))):
            log.warn([Notice("no_effect", f"{calendar.describe_days(days)}: {outcome}.")])
    log.warn(waiting_notices(changes.waiting, zone, options.flags))


def _nothing_to_publish(data: Path, prices: Prices, changes: Changes) -> InputError:
    if changes.errors:
        return InputError(changes.errors[0])
    if any(len(each.days) for each in prices.markets.values()):
        remedy = f"See `revenue-index data{prices.bidding_zone.option}`."
        return InputError(f"{data}: no chosen day and market has all its prices.", remedy)
    return InputError(no_prices_message(data, list(prices.markets), prices.bidding_zone))


def _report_late(
    options: Options, markets: list[str], store: Store, prices: Prices, summary: ZoneSummary, log: ZoneLog
) -> dict[str, str]:
    """Put each market's latest day and late days into the status, and return the late days in words."""
    settings, with_a_past, in_words = options.settings, {market for _, market in store.current_definitions()}, {}
    for market in markets:
        published = [summary.days_with_values(name, market) for name in settings.batteries]
        latest = max((days[-1] for days in published if len(days)), default=None)
        log.status.latest_day[market] = None if latest is None else str(latest)
        is_expected = options.markets_are_named or market in with_a_past
        if not (is_expected or advice.can_have_prices(market, settings, prices, options.fetches)):
            continue
        missing = advice.missing_days(published, options.first, options.due_day, settings.publish.late_days)
        late = advice.late_among(missing, market, settings, store, prices)
        absent = advice.without_marginal_prices(late, market, settings, prices)
        if len(absent) and not options.markets_are_named:
            late = np.setdiff1d(late, absent)
            if not absent_marginal_notice(prices, market, settings):
                problem = "it is left out, as there are no marginal aFRR prices for these days."
                remedy = f"To get them, run `revenue-index fetch{store.zone.option}`."
                days = calendar.iso_days(absent)
                log.note([Notice("no_marginal_prices", problem, remedy, store.zone.name, market, days)])
        if len(late):
            log.status.late[market], in_words[market] = list(calendar.iso_days(late)), calendar.describe_days(late)
            line = f"{market} is missing on {in_words[market]}."
            if latest is None or latest + ONE_DAY < late[0]:
                line += "" if latest is None else f" Its latest day is {latest}."
                line += " If it has no source, leave it out with --market or [publish] markets."
                line += " If all prices end earlier, give their last day with --to."
            log.step("late", line)
    return in_words


def _ended_markets(options: Options, summary: ZoneSummary) -> dict[str, str]:
    """Return the last day of each market that has had no value for as long as a day counts as late."""
    limit = str(options.due_day - options.settings.publish.late_days)
    return {market: day for market, day in summary.latest_days.items() if day <= limit}


def keep_zone(options: Options, zone: Zone, log: ZoneLog | None) -> Outcome | None:
    """Return what the site is to show of a zone that the run does not update, or None if it has no values.

    `log` is None for a zone that failed, since its error is already reported.
    """
    layout = options.layout
    if not has_values(layout, zone.name):
        # The top zone has no folder of its own to move away, so it is dropped as soon as its store is.
        if layout.is_on_site(zone.name) and layout.link(zone.name):
            raise lost_store(layout, zone.name)
        return None
    with open_store(layout, zone.name) as store:
        summary, state = published_summary(store), read_state(layout, zone.name)
        measured, _ = measure_optimum(store, summary, state.optimum, None)
    last_days = summary.latest_days
    summary = replace(as_last_shown(layout, summary), late=state.late, ended_markets=_ended_markets(options, summary))
    is_stale = (last := max(last_days.values())) < str(options.due_day)
    if log:
        log.status.state, log.status.latest_day = "stale" if is_stale else "left out", dict(last_days)
    if not is_stale:
        return Outcome(summary, measured)
    if log:
        problem = f"{zone.name} is left out of this run, and stays on the site as stale since {last}."
        log.warn([Notice("stale", problem, f"To catch it up, add --zone {zone.name}.", zone.name)])
    # These words stay the same from night to night, so that the pages are rebuilt only once.
    late = {market: f"since {calendar.to_day(day) + ONE_DAY}" for market, day in last_days.items()}
    stale = Notice(STALE, f"{zone.title} is stale: it has no values after {last}.", zone=zone.name)
    return Outcome(replace(summary, late=late, notices=[stale, *summary.notices]), measured)
