"""`fetch`: downloading prices."""

from typing import TYPE_CHECKING, Annotated

import typer

from revenue_index.catalogue import LABELS
from revenue_index.cli import options as o
from revenue_index.cli.terminal import progress_bar, say, warn
from revenue_index.errors import InputError
from revenue_index.zones import Zone

if TYPE_CHECKING:
    from revenue_index.config import Settings


def fetch(
    data: o.Data = o.DATA,
    first: o.First = None,
    last: o.Last = None,
    config: o.Config = None,
    markets: o.Markets = None,
    intraday: Annotated[
        bool, typer.Option("--intraday", help="Also get IDA1 and ID1: exchange data without an open licence.")
    ] = False,
    zones: o.Zones = None,
    private_use: Annotated[
        bool, typer.Option("--private-use", help="Also get zones that Energy-Charts offers for private use only.")
    ] = False,
) -> None:
    """Download the prices that are missing. By default, those of the last year."""
    from revenue_index.config.settings import changed
    from revenue_index.prices.fetch import run
    from revenue_index.prices.folders import choose_zones

    settings = o.settings_from(config, zones=zones)
    turned_on = {key: True for key, is_on in {"intraday": intraday, "private_use": private_use}.items() if is_on}
    settings = changed(settings, fetch=settings.fetch.model_copy(update=turned_on))
    if markets:
        _check_sources(markets, settings, choose_zones(data, settings.zone, downloading=True))
    with progress_bar("Downloading") as progress:
        reports = run.fetch(data, markets or None, settings=settings, first_day=first, last_day=last, progress=progress)
    for report in reports:
        say(str(report))
        warn(report.problems)
        for problem in report.bad_files:
            say(f"error: {problem}")
    failed = [report for report in reports if report.failed]
    for needs_action, remedy in ((True, "the warnings say what to do"), (False, "run it again later")):
        if names := [report.name for report in failed if report.needs_action == needs_action]:
            say(f"error: {', '.join(names)} could not be completed. What arrived is kept; {remedy}.")
    raise typer.Exit(1 if failed else 2 if any(report.bad_files for report in reports) else 0)


def _check_sources(markets: list[str], settings: "Settings", zones: list[Zone]) -> None:
    """Warn of the named markets' prices that cannot be downloaded, or refuse if that is all of them."""
    from revenue_index.config.settings import choose_markets_in, inputs_of, markets_in
    from revenue_index.prices.fetch.sources import OFFERS, has_source

    offered = {zone: markets_in(zone, markets, settings) for zone in zones}
    if not any(offered.values()):
        choose_markets_in(zones[0], markets, settings)  # says what the zone has
    needed = list(dict.fromkeys(name for zone, own in offered.items() for name in inputs_of(own, settings, zone)))
    problems = [
        f"{LABELS[market]} is exchange data without an open licence. To download it, add --intraday."
        if market in OFFERS
        else f"{LABELS[market]} has no source to download from. Put your own files into the folder {market}."
        for market in needed
        if not has_source(market, settings)
    ]
    if len(problems) == len(needed):
        raise InputError(" ".join(problems))
    warn(problems)
