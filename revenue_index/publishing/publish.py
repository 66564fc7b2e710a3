"""The nightly job, in four phases over all zones: download, read, store, site. No zone's failure stops another."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from revenue_index import calendar
from revenue_index.calendar import DayLike
from revenue_index.catalogue import MARKETS, Markets, choose_markets, choose_prices
from revenue_index.config import Settings
from revenue_index.config.settings import Batteries, with_batteries
from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.notices import Notice
from revenue_index.output import clear_leftovers, locked
from revenue_index.prices.folders import choose_zones, zones_with_markets
from revenue_index.prices.load import with_repeat_notices
from revenue_index.publishing.site import update_site
from revenue_index.publishing.status import (
    FAILED,
    PublishStatus,
    ZoneLog,
    describe_error,
    refusal_in_status,
    save_status,
    timestamp,
)
from revenue_index.publishing.withdrawals import Request, SomeDays
from revenue_index.publishing.zone import Options, keep_zone, plan_zone, read_zone, update_zone
from revenue_index.results.layout import Layout
from revenue_index.zones import ALL, SMARD_RESERVATION, ZONES, Zones, zone_names

Found = TypeVar("Found")
_EXACT_IS_REFUSED = Notice(
    "bad_input",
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
    with refusal_in_status(Path(out)):
        if exact:
            raise InputError(_EXACT_IS_REFUSED)
        settings = with_batteries(settings, batteries)
        # An input without a value of its own can be named, so that its prices alone are withdrawn or reinstated.
        choose = choose_markets if withdraw is None and reinstate is None else choose_prices
        named = None if markets is None else choose(markets)
        valued = [name for name in named or () if name in MARKETS]
        first, last = calendar.to_bounds(first_day, last_day)
        options = Options(
            data=Path(data),
            layout=Layout.publication(Path(out)),
            settings=settings,
            markets=valued or list(settings.publish.markets),
            markets_are_named=bool(valued) or "markets" in settings.publish.model_fields_set,
            first=first,
            last=last,
            fetches=fetch,
            restate=restate,
            request=Request.checked(withdraw, reason, reinstate, named),
            sheet_day=None if day_sheet is None else calendar.to_day(day_sheet),
        )
        chosen = _choose_zones(options, zone_names(settings.zone if zone is None else zone), log)
    with locked(Path(out), "publish"):
        clear_leftovers(Path(out))
        return _run(options, chosen, log)


def _choose_zones(options: Options, names: tuple[str, ...], write: Callable[[str], None]) -> list[str]:
    """Return the zones to update. Under "all", a published zone whose files are gone is late, and not forgotten."""
    layout = options.layout
    if ALL in names:
        names += tuple(filter(layout.is_on_site, layout.published_zones()))
    chosen = choose_zones(options.data, names, downloading=options.fetches)
    if len(options.request.days) and len(chosen) > 1:
        raise InputError(
            "a day is withdrawn or reinstated in one zone at a time. Nothing was changed.",
            f"Give only one --zone, of {', '.join(zone.name for zone in chosen)}; the others stay on the site.",
        )
    zones, notices = zones_with_markets(chosen, options.markets, options.settings)
    for notice in notices:
        write(f"zones: {notice}")
    return [zone.name for zone in zones]


def _run(options: Options, chosen: list[str], write: Callable[[str], None]) -> PublishStatus:
    """Run the phases, and save the status whatever happens. What stops a run of only one zone is raised."""
    layout, started_at = options.layout, timestamp()
    known = zone_names([*chosen, *layout.published_zones()])
    is_plain = known == (layout.top_zone,)  # then the lines need not name their zone
    logs = {name: ZoneLog(write, "" if is_plain else f"{name} ", raises=chosen == [name]) for name in known}
    common = ZoneLog(write, raises=len(chosen) == 1)  # for what concerns no single zone
    try:
        _run_phases(options, chosen, logs, common)
    except BaseException as error:
        common.raises = True
        common.stop(error)
    for log in (common, *logs.values()):
        if log.failure and log.raises:
            with suppress(RevenueIndexError):
                save_status(layout, started_at, logs, common)
            raise log.failure
    return save_status(layout, started_at, logs, common)


def _run_phases(options: Options, chosen: list[str], logs: dict[str, ZoneLog], common: ZoneLog) -> None:
    def each_zone(names: Iterable[str], step: Callable[[str], Found | None]) -> dict[str, Found]:
        """Return what the step gives for each zone. A zone for which it fails is stopped, and is left out."""
        found = {}
        for name in list(names):
            with logs[name].isolated():
                if (value := step(name)) is not None:
                    found[name] = value
        return found

    plans = each_zone(chosen, lambda name: plan_zone(options, ZONES[name]))
    if any(plan.is_first_run and ZONES[name].is_open for name, plan in plans.items()):
        common.note([SMARD_RESERVATION])
    if options.fetches and plans:
        _download(options, {name: logs[name] for name in plans})
    prices = each_zone(plans, lambda name: read_zone(options, ZONES[name], plans[name], logs[name]))
    try:
        prices = with_repeat_notices(options.data, prices, options.settings)
    except Exception as error:  # in another zone's files, which must not stop these
        common.warn([f"the zones' prices were not compared with each other: {describe_error(error)}"])
    outcomes = each_zone(prices, lambda name: update_zone(options, plans[name], prices.pop(name), logs[name]))
    left_out = [name for name in logs if name not in chosen]
    kept = each_zone(left_out, lambda name: keep_zone(options, ZONES[name], logs[name]))
    for name in left_out:
        if name not in kept and not logs[name].failure:
            del logs[name]  # it never had a value
    if outcomes:
        for name in set(chosen) - outcomes.keys():
            with suppress(Exception):  # the zone's error is already in its log
                if outcome := keep_zone(options, ZONES[name], None):
                    kept[name] = outcome
        update_site(options.layout, outcomes | kept, logs, common)


def _download(options: Options, logs: Mapping[str, ZoneLog]) -> None:
    """Download for all these zones at once. A failure stops none, as what is in the folder can still be published."""
    from revenue_index.prices.fetch.run import fetch  # a run without downloads never loads the HTTP client

    days: dict[str, Any] = {"first_day": options.first, "last_day": options.last}
    try:
        reports = fetch(options.data, options.markets, settings=options.settings, zone=list(logs), **days)
    except Exception as error:
        for name, log in logs.items():
            if isinstance(error, RevenueIndexError | OSError):
                log.step("fetch", "not done")
                log.warn([str(error)])
            elif len(logs) > 1:  # only asking for each zone alone shows whose fault it was
                _download(options, {name: log})
            else:
                log.step("fetch", "not done")
                log.fault([describe_error(error)], FAILED)
        return
    for name, log in logs.items():
        own = [report for report in reports if report.zone == name]
        log.step("fetch", ". ".join(str(report).removeprefix(log.prefix) for report in own) or "no market has a source")
        for report in own:
            # To lack a token or a licence is no fault, since the operator's own files may have the prices.
            (log.fault if report.needs_action and report.has_source else log.warn)(report.problems)
