"""`fetch`: downloading prices."""

from typing import Annotated

import typer

from revenue_index.cli import options as o
from revenue_index.cli.terminal import progress_bar, say, warn
from revenue_index.errors import InputError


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
    if markets and not settings.fetch.intraday and set(markets) <= {"ida1", "id1"}:
        raise InputError("IDA1 and ID1 are exchange data without an open licence. To download them, add --intraday.")
    with progress_bar("Downloading") as progress:
        reports = run.fetch(data, markets or None, settings=settings, first_day=first, last_day=last, progress=progress)
    for report in reports:
        say(str(report))
        warn(report.problems)
        for problem in report.bad_files:
            say(f"error: {problem}")
    if failed := [report.market for report in reports if report.failed]:
        say(f"error: {', '.join(failed)} could not be completed. What arrived is kept; run it again later.")
    raise typer.Exit(1 if failed else 2 if any(report.bad_files for report in reports) else 0)
