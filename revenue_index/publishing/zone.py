"""One zone's night: planning it, reading its prices, and storing what is new, corrected or withdrawn."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.calendar import ONE_DAY
from revenue_index.catalogue import QUOTES
from revenue_index.config import Settings
from revenue_index.config.settings import markets_in, required_inputs
from revenue_index.errors import InputError, counted
from revenue_index.index.result import Result
from revenue_index.notices import Notice
from revenue_index.optimise.search_limit import SEARCH_LIMIT
from revenue_index.prices.load import load_folder, no_prices_notice
from revenue_index.prices.model import Prices
from revenue_index.prices.quality import doubt_notices
from revenue_index.publishing.changes import FROM_ZEROS, Changes, DaysToUpdate, find_changes
from revenue_index.publishing.lateness import MarketProgress, ended_markets, late_in_words, market_progress
from revenue_index.publishing.log import ZoneLog
from revenue_index.publishing.measures import add_missing_measures
from revenue_index.publishing.old_site import findings_on_old_site
from revenue_index.publishing.optimum import measure_optimum
from revenue_index.publishing.options import PublishOptions, ZonePlan
from revenue_index.publishing.reporting import UpdateReporter
from revenue_index.publishing.request import check_days_were_published, days_reached
from revenue_index.publishing.site import STALE, ZoneContent
from revenue_index.publishing.status import FAILED
from revenue_index.publishing.withdrawals import Withdrawals, plan_withdrawals
from revenue_index.results.findings import new_gap_causes, stored_findings
from revenue_index.results.provenance import InputHashes, RunRecord, new_definitions, settings_in_force
from revenue_index.results.published import published_day, published_summary, summary_of_values, with_findings
from revenue_index.results.store import Findings, Store, has_values, lost_store, open_store
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import Zone


def plan_zone(options: PublishOptions, zone: Zone) -> ZonePlan:
    """Plan the zone's update. Changed settings and mistyped days are refused here, before anything is downloaded."""
    wanted_markets = markets_in(zone, options.markets, options.settings)
    chosen_days = DaysToUpdate(options.first, options.last_allowed_day, options.request.reinstate)

    with open_store(options.layout, zone.name, create=True) as store:
        markets = _markets_to_update(options, wanted_markets, store)
        days_to_update = dict.fromkeys(markets, chosen_days)
        in_force = settings_in_force(store, options.settings, markets, options.restate)
        definitions = new_definitions(store, in_force, options.restate)
        check_days_were_published(store, options.request)

        # A request reaches every value that rests on its days' prices, whatever markets and span the run has.
        for (battery, market), days in days_reached(store, options.request).items():
            if battery not in options.settings.batteries:
                continue
            planned = days_to_update.get(market, DaysToUpdate())
            days_to_update[market] = replace(planned, others=np.union1d(planned.others, days))
            _, definition = store.current_definitions()[battery, market]
            in_force.setdefault((battery, market), Settings(**definition.settings))

        is_new = not store.definitions()
        return ZonePlan(zone, markets, days_to_update, in_force, definitions, is_new, is_upgrade=store.is_outdated)


def _markets_to_update(options: PublishOptions, wanted: list[str], store: Store) -> list[str]:
    """Keep a withdrawal or a reinstatement from starting a market's history by the way.

    Beside such a request, `--market da` says whose prices are meant. It also asks for that market's values only in the
    night's own list, which has all the published markets.
    """
    if not len(options.request.days):
        return wanted

    published = {market for _, market in store.current_definitions()}
    if not options.markets_are_named:
        return [market for market in wanted if market in published]
    if published <= set(wanted):
        return wanted
    return [market for market in wanted if market in published or market not in QUOTES]


def read_zone(options: PublishOptions, plan: ZonePlan, log: ZoneLog) -> Prices:
    """Read the prices that the plan needs. A bad file is reported and left out."""
    needed: set[str] = set()
    for (_, market), settings in plan.in_force.items():
        needed.update(required_inputs([market], settings, plan.zone))
    markets = [market for market in QUOTES if market in needed]

    problems: list[Notice] = []
    prices = load_folder(options.data, options.settings, markets, problems, plan.zone)

    counts = ", ".join(f"{market} {len(market_prices.days):,}" for market, market_prices in prices.markets.items())
    log.step("read", f"{counted(len(prices.files), 'file')}; complete days: {counts}")
    log.fault(problems)
    return prices


def _with_all_markets(options: PublishOptions, prices: Prices, log: ZoneLog) -> Prices:
    """Add the prices that the run does not value, if there is a request: it may mark them too, or lift their marks."""
    if not len(options.request.days):
        return prices

    problems: list[Notice] = []
    unread = [market for market in QUOTES if market not in prices.markets]
    others = load_folder(options.data, options.settings, unread, problems, prices.bidding_zone)
    log.warn(problems)
    return replace(prices, markets={**prices.markets, **others.markets})


def update_zone(options: PublishOptions, plan: ZonePlan, prices: Prices, log: ZoneLog) -> ZoneContent | None:
    """Bring the zone's store up to date, and return what its site is to show; or None if no value passed the audit."""
    hashes = InputHashes(prices)
    with open_store(options.layout, plan.zone.name, create=True, check_integrity=False) as store:
        report = UpdateReporter(options, plan, store, prices, log)

        # 1. Decide what to withdraw, then compute and audit what is new or corrected.
        withdrawals = plan_withdrawals(
            store, _with_all_markets(options, prices, log), options.request, options.settings
        )
        changes = find_changes(store, hashes, plan.in_force, plan.days_to_update, withdrawals, options.restate)
        if _withdraws_everything(store, withdrawals, changes):
            report.refused_withdrawal()
            return update_zone(options.without_withdrawal(), plan, prices, log)
        report.clock()
        report.computed(changes)
        report.returning(changes, withdrawals)

        # 2. Store both in one transaction.
        needs_migration = store.is_outdated
        record = _record_run(options.settings, prices, withdrawals, changes)
        taken_over = findings_on_old_site(options.layout, store) if needs_migration else None
        _append(store, plan, record, withdrawals, changes, taken_over)
        report.stored(changes, withdrawals, needs_migration)
        if not store.definitions():
            if changes.failures:
                return None
            raise _nothing_to_publish(options.data, prices, changes)

        # 3. Add the volumes that the values lack. Then read back what stands now, and see what is late.
        add_missing_measures(store, hashes)
        summary = summary_of_values(store)
        progress = [market_progress(options, market, store, prices, summary) for market in plan.markets]
        report.published(summary)
        report.progress(progress)

        # 4. Store why days are missing and how near the last ones come to their optimum. The site shows what is stored.
        known = stored_findings(store, summary)
        optimum, notices = measure_optimum(store, summary, known.optimum, hashes)
        log.warn(notice for notice in notices if notice.code == SEARCH_LIMIT)
        log.fault([notice for notice in notices if notice.code != SEARCH_LIMIT], FAILED)
        gap_causes = new_gap_causes(summary, prices, known.gap_causes)
        store.add_findings(Findings(gap_causes, optimum, _shown_as_late(options, plan, progress, known)))
        summary = with_findings(summary, store, stored_findings(store, summary))
        day_sheet = _day_sheet(options, plan, store, prices, summary, log)

    summary = replace(summary, ended_markets=ended_markets(options, summary))
    return ZoneContent(summary, day_sheet)


def _shown_as_late(
    options: PublishOptions, plan: ZonePlan, progress: list[MarketProgress], known: Findings
) -> dict[str, str]:
    """Word the late days for the page. A request for some markets' prices leaves the other markets as late as ever."""
    late = late_in_words(progress)
    if not len(options.request.days):
        return late
    return {market: days for market, days in known.late.items() if market not in plan.markets} | late


def _withdraws_everything(store: Store, withdrawals: Withdrawals, changes: Changes) -> bool:
    """Tell whether the withdrawals would leave the store without any value."""
    values_left = store.standing()["eur_per_mw"].count() - len(withdrawals.entries) + len(changes.entries)
    return bool(withdrawals.entries) and not values_left


def _record_run(settings: Settings, prices: Prices, withdrawals: Withdrawals, changes: Changes) -> RunRecord:
    """Describe the run for the store, with the notices about its prices that the site is to show."""
    notices = []
    for warning in changes.warnings:
        if warning.code == FROM_ZEROS.code:
            problem = "values published from those zeros still stand."
            notices.append(Notice(warning.code, problem, market=warning.market, days=warning.days))

    for market, market_prices in prices.markets.items():
        usable_days = np.setdiff1d(market_prices.days, withdrawals.blocked_days(market))
        notices += doubt_notices(prices, [market], usable_days)
    return RunRecord.from_prices(prices, settings, notices)


def _append(
    store: Store,
    plan: ZonePlan,
    record: RunRecord,
    withdrawals: Withdrawals,
    changes: Changes,
    findings: Findings | None,
) -> None:
    """Append the run to the store, unless it would add nothing."""
    previous = RunRecord.latest(store.runs(newest_first=True))
    record = record.after(previous)
    entries = [*withdrawals.entries.values(), *changes.entries]

    # A first definition waits for its first value, so that a market without prices fixes no settings.
    valued = {(entry.battery, entry.market) for entry in changes.entries} | store.current_definitions().keys()
    definitions = [new for new in plan.new_definitions if (new.battery, new.market) in valued]

    has_new_rows = bool(entries or definitions or withdrawals.new_marks)
    changes_the_site = previous is not None and not record.shows_the_same_as(previous)
    now = calendar.now()
    corrects_the_times = store.run_times(next_run=now) != store.run_times()
    if has_new_rows or changes_the_site or corrects_the_times or store.is_outdated:
        store.append(now, record.to_json(), definitions, entries, withdrawals.new_marks, findings)


def _nothing_to_publish(data: Path, prices: Prices, changes: Changes) -> InputError:
    """Explain why a zone has no value at all."""
    if changes.errors:
        return InputError(changes.errors[0])

    if any(len(market_prices.days) for market_prices in prices.markets.values()):
        remedy = f"See `revenue-index data{prices.bidding_zone.option}`."
        return InputError("no chosen day and market has all its prices.", remedy, code="no_full_day", file=str(data))
    return InputError(no_prices_notice(data, list(prices.markets), prices.bidding_zone))


def _day_sheet(
    options: PublishOptions, plan: ZonePlan, store: Store, prices: Prices, summary: ZoneSummary, log: ZoneLog
) -> Result | None:
    """Compute the day of `--day` in detail. If that cannot be done, the site goes without it."""
    if options.sheet_day is None:
        return None
    try:
        return published_day(store, prices, options.sheet_day, summary.lead_battery, plan.markets)
    except InputError as error:
        log.warn([error.notice.followed_by("Until then, the site has no sheet for --day.")])
        return None


def stored_content(options: PublishOptions, zone: Zone) -> ZoneContent | None:
    """Read what the site is to show of a zone that the run does not update, or return None if it has no values."""
    layout = options.layout
    if not has_values(layout, zone.name):
        # Germany's files are in the site's root, so a missing store removes it without an error.
        if zone.name != layout.top_zone and layout.is_on_site(zone.name):
            raise lost_store(layout, zone.name)
        return None

    with open_store(layout, zone.name) as store:
        summary = published_summary(store)
        if store.is_outdated:
            summary = with_findings(summary, store, findings_on_old_site(layout, store))

    summary = replace(summary, ended_markets=ended_markets(options, summary))
    if _is_stale(options, summary):
        summary = _marked_as_stale(summary, zone)
    return ZoneContent(summary)


def keep_zone(options: PublishOptions, zone: Zone, log: ZoneLog) -> ZoneContent | None:
    """Keep a published zone on the site although the run leaves it out, and warn once it is stale."""
    content = stored_content(options, zone)
    if content is None:
        return None

    log.status.state = "left out"
    log.status.latest_day = dict(content.summary.latest_days)
    if _is_stale(options, content.summary):
        log.status.state = "stale"
        last_day = _last_valued_day(content.summary)
        problem = f"{zone.name} is left out of this run, and stays on the site as stale since {last_day}."
        log.warn([Notice(STALE, problem, f"To catch it up, add --zone {zone.name}.", zone.name)])
    return content


def _last_valued_day(summary: ZoneSummary) -> str:
    return max(summary.latest_days.values())


def _is_stale(options: PublishOptions, summary: ZoneSummary) -> bool:
    return _last_valued_day(summary) < str(options.due_day)


def _marked_as_stale(summary: ZoneSummary, zone: Zone) -> ZoneSummary:
    """Say on the zone's page that it is stale. The words stay the same each night, so the page is rebuilt only once."""
    late = {market: f"since {calendar.to_day(day) + ONE_DAY}" for market, day in summary.latest_days.items()}
    problem = f"{zone.title} is stale: it has no values after {_last_valued_day(summary)}."
    return replace(summary, late=late, notices=[Notice(STALE, problem, zone=zone.name), *summary.notices])
