"""`fetch`: downloading prices."""

from typing import TYPE_CHECKING, Annotated

import typer

from revenue_index.catalogue import LABELS, choose_markets
from revenue_index.cli import options as o
from revenue_index.cli.terminal import progress_bar, say, warn
from revenue_index.errors import InputError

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
) -> None:
    """Download the prices that are missing. By default, those of the last year."""
    from revenue_index.config.settings import changed
    from revenue_index.prices.fetch import run

    settings = o.settings_from(config)
    if intraday:
        settings = changed(settings, fetch=settings.fetch.model_copy(update={"intraday": True}))
    if markets:
        _check_sources(markets, settings)
    with progress_bar("Downloading") as progress:
        reports = run.fetch(data, markets or None, settings=settings, first_day=first, last_day=last, progress=progress)
    for report in reports:
        say(str(report))
        warn(report.problems)
        for problem in report.bad_files:
            say(f"error: {problem}")
    failed = [report for report in reports if report.failed]
    for needs_action, remedy in ((True, "the warnings say what to do"), (False, "run it again later")):
        if names := [report.market for report in failed if report.needs_action == needs_action]:
            say(f"error: {', '.join(names)} could not be completed. What arrived is kept; {remedy}.")
    raise typer.Exit(1 if failed else 2 if any(report.bad_files for report in reports) else 0)


def _check_sources(markets: list[str], settings: "Settings") -> None:
    """Warn of the named markets' prices that cannot be downloaded, or refuse if that is all of them."""
    from revenue_index.config.settings import inputs_of
    from revenue_index.prices.fetch.sources import OFFERS, has_source

    needed = inputs_of(choose_markets(markets), settings)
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
