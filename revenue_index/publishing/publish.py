"""The nightly job."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path

from revenue_index import calendar
from revenue_index.calendar import DayLike
from revenue_index.catalogue import Markets, choose_markets
from revenue_index.config import Settings
from revenue_index.config.settings import Batteries, choose_markets_in, markets_in, with_batteries
from revenue_index.errors import InputError
from revenue_index.output import clear_leftovers, locked
from revenue_index.prices.folders import choose_zones
from revenue_index.publishing.order import Order
from revenue_index.publishing.run import Run
from revenue_index.publishing.status import PublishStatus
from revenue_index.publishing.withdrawals import SomeDays, request_of
from revenue_index.results.layout import is_on_site
from revenue_index.zones import ALL, ZONES, Zone, Zones, zone_names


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
        Take these back until their prices change, for every battery. With `markets`, only in those and in the
        markets that are valued on their prices.
    reason : str, optional
        Why they are withdrawn. The site shows it.
    reinstate : day or days, optional
        Publish these withdrawn days again, though their prices have not changed.
    zone : names, optional
        Bidding zones, by default those of `settings`. "all" is every zone that has files or is published, and with
        `fetch` every open zone too. `withdraw` and `reinstate` take one zone only.

    Returns
    -------
    PublishStatus

    Examples
    --------
    ``publish("market_data", "results/publication", zone=["DE-LU", "NL"]).zones["NL"].latest_day``

    ``publish("market_data", "results/publication", withdraw="2025-10-26", reason="a placeholder at the source")``
    """
    settings = with_batteries(settings, batteries)
    named = None if markets is None else choose_markets(markets)
    first, last = calendar.to_bounds(first_day, last_day)
    order = Order(
        data=Path(data),
        out=Path(out),
        settings=settings,
        markets=named or list(settings.publish.markets),
        markets_are_named=named is not None or "markets" in settings.publish.model_fields_set,
        first=first,
        last=last,
        fetches=fetch,
        restate=restate,
        request=request_of(withdraw, reason, reinstate, named),
        sheet_day=None if day_sheet is None else calendar.to_day(day_sheet),
    )
    zones = _zones_to_run(order, zone_names(settings.zone if zone is None else zone), log)
    with locked(order.out, "publish"):
        clear_leftovers(order.out)
        return Run(order, zones, log).complete()


def _zones_to_run(order: Order, names: tuple[str, ...], log: Callable[[str], None]) -> list[Zone]:
    if ALL in names:  # a published zone whose files are gone is late, and not forgotten
        names += tuple(zone.name for zone in ZONES.values() if is_on_site(order.out, zone))
    chosen = choose_zones(order.data, names, downloading=order.fetches)
    if len(order.request.days) and len(chosen) > 1:
        raise InputError(
            "a day is withdrawn or reinstated in one zone at a time.",
            "Nothing was changed. Give only one --zone, of "
            f"{', '.join(zone.name for zone in chosen)}; the others stay on the site.",
        )
    zones = [zone for zone in chosen if markets_in(zone, order.markets, order.settings)]
    if not zones:
        choose_markets_in(chosen[0], order.markets, order.settings)  # says what the zone has
    if lacking := [zone.name for zone in chosen if zone not in zones]:
        log(f"zones: left out, as they have no such market: {', '.join(lacking)}")
    return zones
