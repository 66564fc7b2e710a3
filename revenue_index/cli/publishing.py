"""Commands that publish the index, and look into its past."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from revenue_index.cli import options as o
from revenue_index.cli.terminal import say
from revenue_index.errors import RevenueIndexError

_PUBLICATION = o.RESULTS / "publication"


def publish(
    data: o.Data = o.DATA,
    out: o.Out = _PUBLICATION,
    first: o.First = None,
    last: o.Last = None,
    config: o.Config = None,
    batteries: o.Batteries = None,
    markets: o.Markets = None,
    zones: o.Zones = None,
    no_ageing: o.NoAgeing = False,
    no_fetch: Annotated[bool, typer.Option("--no-fetch", help="Use only the prices that are in the folder.")] = False,
    restate: Annotated[
        bool, typer.Option("--restate", help="Restate the history under changed settings or a new method.")
    ] = False,
    day: o.DaySheet = None,
    withdraw: Annotated[
        list[str] | None, typer.Option(metavar="DAY", help="Take this day back, until its prices change. Repeatable.")
    ] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why it is withdrawn. The site shows it.")] = None,
    reinstate: Annotated[
        list[str] | None, typer.Option(metavar="DAY", help="Publish a withdrawn day again as it is. Repeatable.")
    ] = None,
) -> None:
    """The nightly job: fetch, compute, audit, store, publish."""
    from revenue_index.publishing import publish as nightly

    def log(line: str) -> None:
        say(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {line}")

    try:
        status = nightly.publish(
            data,
            out,
            None,
            markets or None,
            settings=o.settings_from(config, batteries, no_ageing, zones),
            first_day=first,
            last_day=last,
            fetch=not no_fetch,
            restate=restate,
            day_sheet=day,
            log=log,
            withdraw=withdraw,
            reason=reason,
            reinstate=reinstate,
        )
    except RevenueIndexError as error:
        log(f"error: {error}")
        log(f"done: stopped, exit code {error.exit_code}")
        raise typer.Exit(error.exit_code) from None
    log(f"done: {status.state}, exit code {status.exit_code}")
    raise typer.Exit(status.exit_code)


def history(
    folder: Annotated[
        Path, typer.Argument(metavar="PUBLICATION_DIR", help="The folder that `publish` writes.")
    ] = _PUBLICATION,
    as_of: Annotated[
        str | None, typer.Option(metavar="WHEN", help="As it stood at a time, or at the end of a day.")
    ] = None,
    restatements: Annotated[bool, typer.Option("--restatements", help="List the values that were restated.")] = False,
    zones: o.Zones = None,
) -> None:
    """Print a publication's earlier values or restatements."""
    from revenue_index.output import csv_bytes
    from revenue_index.results.history import read_published, read_restatements

    read = read_restatements if restatements else read_published
    typer.echo(csv_bytes(read(folder, as_of, zone=zones or None)), nl=False)
