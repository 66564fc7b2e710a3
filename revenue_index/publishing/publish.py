"""The nightly job, in four phases over all zones: download, read, store, site. No zone's failure stops another."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path

from revenue_index import calendar
from revenue_index.calendar import DayLike
from revenue_index.catalogue import FIRST_MARKET, MARKETS, Markets, choose_markets, choose_prices
from revenue_index.config import Settings
from revenue_index.config.settings import Batteries, with_batteries
from revenue_index.config.site import SiteSettings, unlinked_addresses
from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.notices import Notice
from revenue_index.output import clear_leftovers, locked
from revenue_index.prices.fetch.options import FetchOptions
from revenue_index.prices.folders import choose_zones, is_extra_zone, zones_with_markets
from revenue_index.prices.load import with_repeat_notices
from revenue_index.prices.model import Prices
from revenue_index.prices.publishers import SMARD, publishers_of
from revenue_index.publishing.existing import check_publication_exists
from revenue_index.publishing.log import RunLog, WriteLine, ZoneLog, errors_reported, notice_of
from revenue_index.publishing.options import PublishOptions, ZonePlan
from revenue_index.publishing.request import Request, SomeDays
from revenue_index.publishing.site import ZoneContent, update_site
from revenue_index.publishing.status import PublishStatus, record_start, save_status, unfinished_run_notices
from revenue_index.publishing.withdrawals import Marks, withdrawn_days
from revenue_index.publishing.zone import keep_zone, plan_zone, read_zone, stored_content, update_zone
from revenue_index.results.layout import Layout, check_is_no_site
from revenue_index.results.store import DayPrices, open_store
from revenue_index.zones import ALL, ZONES, Zones, zone_names

_EXACT_IS_REFUSED = Notice(
    "exact_refused",
    "exact values are not published: equally good schedules can differ in revenue, so they may move with the "
    "solver's version, and a published value must come out the same for everyone.",
    "Leave out --exact, or use `revenue-index run --exact`. The page shows the share of the optimum.",
)


def publish(
    data: str | PathLike[str],
    out: str | PathLike[str],
    batteries: Batteries = None,
    markets: Markets = None,
    *,
    settings: Settings | None = None,
    first_day: DayLike | None = None,
    last_day: DayLike | None = None,
    fetch: bool = True,
    restate: bool = False,
    day_sheet: DayLike | None = None,
    log: Callable[[str], None] = lambda line: None,
    withdraw: SomeDays = None,
    reason: str | None = None,
    reinstate: SomeDays = None,
    zone: Zones = None,
    exact: bool = False,
    existing: bool = False,
) -> PublishStatus:
    """Bring the publication in `out` up to date with the prices in `data`.

    A late market, a bad file or a failed audit shows in the status, and does not hold back the rest. What
    stops a zone is raised if only one is chosen. Among several it shows in the status, and the others go on.

    Parameters
    ----------
    data, out : path
        The data folder, and the publication's folder.
    batteries : batteries by name, or names, optional
        By default those of `settings`. A published one that is left out is marked as ended.
    markets : names, optional
        These are always due. By default, those of `settings.publish`; if that names none, the default markets,
        each of which is due only if it has a source, files or a published past.
    settings : Settings, optional
        Where they leave `partial_trades` open, a published series keeps its own.
    first_day, last_day : day, optional
        Both included. The last is also the one that is due. By default yesterday is due, and tomorrow is the last.
    fetch : bool
        Download first.
    restate : bool
        Accept changed settings, today's defaults or a new method version, and restate the history under them.
    day_sheet : day, optional
        Put this day's raw prices and schedule into the site's workbook and charts.
    log : callable, optional
        Takes one line for each step.
    withdraw : day or days, optional
        Mark the prices behind these days' published values as bad, and take back every value that rests on them.
        With `markets`, mark only the prices of those markets.
    reason : str, optional
        Why they are withdrawn. The site shows it.
    reinstate : day or days, optional
        Vouch for these days' prices as they are now, and publish the values that wait on them.
    zone : names, optional
        Bidding zones, by default those of `settings`. "all" is every zone that has files or is published, and with
        `fetch` every open zone too. `withdraw` and `reinstate` take one zone only.
    exact : bool
        Exact values are refused, since they may move with the solver's version.
    existing : bool
        Refuse to begin a new publication, before anything is downloaded or written. A zone can still be added,
        with a warning.

    Returns
    -------
    PublishStatus

    Examples
    --------
    >>> Path("prices/fcr").mkdir(parents=True)
    >>> ri.generate_prices().table("fcr").head(12).to_csv("prices/fcr/generated.csv", index=False)
    >>> status = ri.publish("prices", "publication", "2h2c", "fcr", last_day="2025-01-03", fetch=False)
    >>> status.state, status.latest_day, status.late
    ('late', {'fcr': '2025-01-02'}, {'fcr': ['2025-01-03']})
    """
    with errors_reported(Path(out), log):
        if exact:
            raise InputError(_EXACT_IS_REFUSED)
        check_is_no_site(Path(out))
        if existing:
            check_publication_exists(Layout.publication(Path(out)))

        settings = with_batteries(settings, batteries)
        named_markets = _named_markets(markets, has_request=withdraw is not None or reinstate is not None)
        valued_markets = [name for name in named_markets or () if name in MARKETS]
        first, last = calendar.to_bounds(first_day, last_day)
        options = PublishOptions(
            data=Path(data),
            layout=Layout.publication(Path(out)),
            settings=settings,
            markets=valued_markets or list(settings.publish.markets),
            markets_are_named=bool(valued_markets) or "markets" in settings.publish.model_fields_set,
            first=first,
            last=last,
            fetches=fetch,
            restate=restate,
            request=Request.checked(withdraw, reason, reinstate, named_markets),
            sheet_day=None if day_sheet is None else calendar.to_day(day_sheet),
            existing=existing,
        )
        named_zones = zone_names(settings.zone if zone is None else zone)
        chosen = _choose_zones(options, named_zones, log)

        with locked(Path(out), "publish"):
            clear_leftovers(Path(out))
            run_log = _run(options, named_zones, chosen, log)
            status = run_log.final_status()
            save_status(Path(out), status)

    _raise_failure(run_log, chosen)
    return status


def _named_markets(markets: Markets, has_request: bool) -> list[str] | None:
    """Check the markets that the operator has named, if any."""
    if markets is None:
        return None
    # An input without a value of its own can be named, so that its prices alone are withdrawn or reinstated.
    return choose_prices(markets) if has_request else choose_markets(markets)


def _choose_zones(options: PublishOptions, names: tuple[str, ...], write: WriteLine) -> list[str]:
    """Choose the zones to update. Under "all", a published zone whose files are gone is late, and not forgotten."""
    layout = options.layout
    if ALL in names:
        names += tuple(name for name in layout.published_zones() if layout.is_on_site(name))

    da_sources = options.settings.fetch.da_sources if options.fetches else ()
    chosen = choose_zones(options.data, names, downloading_from=da_sources)
    if len(options.request.days) and len(chosen) > 1:
        raise InputError(
            "a day is withdrawn or reinstated in one zone at a time. Nothing was changed.",
            f"Give only one --zone, of {', '.join(zone.name for zone in chosen)}; the others stay on the site.",
            code="one_zone_only",
        )

    zones, notices = zones_with_markets(chosen, options.markets, options.settings)
    for notice in notices:
        write(f"zones: {notice}")
    return [zone.name for zone in zones]


def _run(options: PublishOptions, named_zones: tuple[str, ...], chosen: list[str], write: WriteLine) -> RunLog:
    """Run the phases. Whatever happens ends up in the log that is returned, so that the status can be saved."""
    log = RunLog(write, zone_names([*chosen, *options.layout.published_zones()]))
    try:
        log.common.note(unfinished_run_notices(options.layout.root))
        log.common.warn(record_start(options.layout.root, log.started_at))
        log.common.warn(_unlinked_address_notices(options.settings.site))

        plans = _plan_zones(options, chosen, log)
        if options.fetches and plans:
            _download_zones(options, named_zones, {name: log.zones[name] for name in plans})
            unavailable = _unavailable_zones(options, named_zones, plans, log)
            chosen = [name for name in chosen if name not in unavailable]
            plans = {name: plan for name, plan in plans.items() if name not in unavailable}
        prices = _read_zones(options, plans, log)
        updated = _update_zones(options, plans, prices, log)

        left_out = _keep_left_out_zones(options, chosen, log)
        if updated or not options.layout.site.exists():  # the stores alone are enough to bring back a lost site
            failed = _keep_failed_zones(options, [name for name in chosen if name not in updated])
            update_site(options.layout, updated | left_out | failed, options.settings.site, log)
    except BaseException as error:
        log.common.stop(error)
    return log


def _unlinked_address_notices(site: SiteSettings) -> list[Notice]:
    """Warn of each address under `[site]` that does not become a link. That is no reason to stop a night."""
    remedy = "Write it in full, starting with https:// or, for a contact, with mailto:."
    return [
        Notice("not_a_link", f"site.{key} is no address that the site links to.", remedy)
        for key in unlinked_addresses(site)
    ]


def _raise_failure(log: RunLog, chosen: list[str]) -> None:
    """Raise what stopped the whole run. If only one zone is chosen, also raise what kept it off the site."""
    failures = [log.common.failure]
    if len(chosen) == 1:
        failures += [log.zones[chosen[0]].failure, log.first_page_failure]

    for failure in failures:
        if failure is not None:
            raise failure


def _plan_zones(options: PublishOptions, chosen: list[str], log: RunLog) -> dict[str, ZonePlan]:
    """Plan each chosen zone. Here and in the later phases, a zone that fails is left out of the result."""
    plans = {}
    for name in chosen:
        with log.zones[name].isolated():
            plans[name] = plan_zone(options, ZONES[name])
    return plans


def _download_zones(options: PublishOptions, named_zones: tuple[str, ...], logs: Mapping[str, ZoneLog]) -> None:
    """Download for all these zones at once. A failure stops none, as what is in the folder can still be published."""
    try:
        _download(options, named_zones, logs)
    except Exception:
        # Only asking for each zone alone shows which of them an unexpected error belongs to.
        for name, log in logs.items():
            try:
                _download(options, named_zones, {name: log})
            except Exception as error:
                log.step("fetch", "not done")
                log.exception(error)


def _download(options: PublishOptions, named_zones: tuple[str, ...], logs: Mapping[str, ZoneLog]) -> None:
    """Make one download, and report it in each zone's log. Only an unexpected error is raised."""
    from revenue_index.prices.fetch.run import download  # a run without downloads never loads the HTTP client

    marks = {name: _standing_marks(options, name) for name in logs}
    fetch_options = FetchOptions(
        data=options.data,
        settings=options.settings,
        markets=options.markets,
        first=options.first,
        last=options.last,
        named_zones=named_zones,
        find_withdrawn=lambda prices: withdrawn_days(marks[prices.zone], prices),
    )
    try:
        reports = download(fetch_options, [ZONES[name] for name in logs])
    except (RevenueIndexError, OSError) as error:
        for log in logs.values():
            log.step("fetch", "not done")
            log.warn([notice_of(error)])
        return

    for name, log in logs.items():
        zone_reports = [report for report in reports if report.zone == name]
        outcomes = [f"{report.market}: {report.outcome}" for report in zone_reports]
        log.step("fetch", ". ".join(outcomes) if outcomes else "no market has a source")
        for report in zone_reports:
            # To lack a token or a licence is no fault, since the operator's own files may have the prices.
            if report.needs_action and report.has_source:
                log.fault(report.notices)
            else:
                log.warn(report.notices)


def _unavailable_zones(
    options: PublishOptions, named_zones: tuple[str, ...], plans: Mapping[str, ZonePlan], log: RunLog
) -> list[str]:
    """Find the extra zones of "all" that still have neither files nor a published past, and warn of them."""
    with_files = [zone.name for zone in choose_zones(options.data, (ALL,))]
    unavailable = []
    for name, plan in plans.items():
        is_new = name not in with_files and not options.layout.is_on_site(name)
        if is_new and is_extra_zone(plan.zone, named_zones):
            unavailable.append(name)

    if len(unavailable) == len(plans):
        return []  # a run that has nothing at all must fail
    if unavailable:
        problem = f"left out, as no prices could be downloaded yet: {', '.join(unavailable)}."
        remedy = "To see why, run `revenue-index fetch --check --zone all`. To stop trying, name the zones."
        log.common.warn([Notice("zones_unavailable", problem, remedy)])
    return unavailable


def _standing_marks(options: PublishOptions, zone: str) -> Marks:
    """Read the zone's marks on bad prices, without those that this run is asked to lift."""
    try:
        with open_store(options.layout, zone, create=True, check_integrity=False) as store:
            marks = store.marks()
    except RevenueIndexError:
        return {}  # the zone's update reports it

    def is_lifted(marked: DayPrices) -> bool:
        return options.request.reinstates(marked, options.settings, ZONES[zone])

    return {marked: mark for marked, mark in marks.items() if not is_lifted(marked)}


def _read_zones(options: PublishOptions, plans: Mapping[str, ZonePlan], log: RunLog) -> dict[str, Prices]:
    """Read each zone's prices, and check that no zone repeats another's."""
    prices = {}
    for name, plan in plans.items():
        with log.zones[name].isolated():
            prices[name] = read_zone(options, plan, log.zones[name])

    if any(plans[name].is_first_run and _may_be_smards(zone_prices) for name, zone_prices in prices.items()):
        log.common.note([Notice("smard_reservation", SMARD.reservation)])

    try:
        return with_repeat_notices(options.data, prices, options.settings)
    except Exception as error:  # in another zone's files, which must not stop these
        problem = "the zones' prices were not compared with each other:"
        log.common.warn([Notice("zones_not_compared", problem, causes=(notice_of(error),))])
        return prices


def _may_be_smards(prices: Prices) -> bool:
    """Tell whether any day-ahead prices are SMARD's, or name no source in a zone that SMARD publishes."""
    for file in prices.files:
        if any(publisher.reservation == SMARD.reservation for publisher in publishers_of(file.publisher)):
            return True
        if file.market == FIRST_MARKET and not file.publisher and prices.bidding_zone.is_at_smard:
            return True
    return False


def _update_zones(
    options: PublishOptions, plans: Mapping[str, ZonePlan], prices: dict[str, Prices], log: RunLog
) -> dict[str, ZoneContent]:
    """Update each zone's store. Its prices are taken out of `prices`, so that their memory is freed."""
    contents = {}
    for name in list(prices):
        with log.zones[name].isolated():
            content = update_zone(options, plans[name], prices.pop(name), log.zones[name])
            if content is not None:
                contents[name] = content
    return contents


def _keep_left_out_zones(options: PublishOptions, chosen: list[str], log: RunLog) -> dict[str, ZoneContent]:
    """Read the published zones that the run leaves out. One that never had a value is dropped from the status."""
    left_out = [name for name in log.zones if name not in chosen]
    contents = {}
    for name in left_out:
        with log.zones[name].isolated():
            content = keep_zone(options, ZONES[name], log.zones[name])
            if content is None:
                del log.zones[name]
            else:
                contents[name] = content
    return contents


def _keep_failed_zones(options: PublishOptions, failed: list[str]) -> dict[str, ZoneContent]:
    """Read what the failed zones had published before, as far as their stores can be read."""
    contents = {}
    for name in failed:
        with suppress(Exception):  # the zone's error is already in its log
            content = stored_content(options, ZONES[name])
            if content is not None:
                contents[name] = content
    return contents
