"""Commands that publish the index, look into its past and recompute it."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

import revenue_index as ri
from revenue_index.cli import options
from revenue_index.cli.rerun import print_rerun
from revenue_index.cli.terminal import say
from revenue_index.errors import RevenueIndexError

_PUBLICATION = options.RESULTS / "publication"
_PARTLY_CHECKED = 3  # the exit code of a rerun that found nothing wrong, but lacked some of the publisher's prices
_RerunDir = Annotated[
    Path, typer.Argument(metavar="RESULT_DIR", help="A result folder, a publication or a copy of a site.")
]
_RerunData = Annotated[
    Path | None, options.option("DIR", "The prices, if they have moved. For a copy of a site, your own.", "--data")
]
_RerunZones = Annotated[options.Texts, options.option("NAME", "Only this zone. Repeatable. By default, all.", "--zone")]


@options.with_common()
def publish(
    common: options.Common,
    out: options.Out = _PUBLICATION,
    no_fetch: Annotated[bool, options.switch("--no-fetch", "Use only the prices that are in the folder.")] = False,
    restate: Annotated[
        bool, options.switch("--restate", "Restate the history under changed settings or a new method.")
    ] = False,
    day: options.DaySheet = None,
    withdraw: Annotated[
        options.Texts, options.option("DAY", "Take back what rests on this day's prices. Repeatable.")
    ] = None,
    reason: Annotated[str | None, options.option("TEXT", "Why it is withdrawn. The site shows it.")] = None,
    reinstate: Annotated[
        options.Texts, options.option("DAY", "Vouch for a withdrawn day's prices as they are. Repeatable.")
    ] = None,
    existing: Annotated[bool, options.switch("--existing", "Refuse to begin a new publication.")] = False,
    exact: Annotated[bool, typer.Option("--exact", hidden=True)] = False,  # only to say why it is refused
) -> None:
    """Run the nightly job: fetch, compute, audit, store, publish."""
    from revenue_index.publishing.log import errors_reported

    def log(line: str) -> None:
        say(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {line}")

    try:
        with errors_reported(out, log):
            settings = common.settings(public=True)
            run_night = ri.publish  # loads the libraries, which can fail too
        status = run_night(
            common.data,
            out,
            markets=common.markets or None,
            settings=settings,
            **common.span,
            fetch=not no_fetch,
            restate=restate,
            day_sheet=day,
            log=log,
            withdraw=withdraw,
            reason=reason,
            reinstate=reinstate,
            exact=exact,
            existing=existing,
        )
    except RevenueIndexError as error:  # it is in the log already
        log(f"done: stopped, exit code {error.exit_code}")
        raise typer.Exit(error.exit_code) from None
    log(f"done: {status.state}, exit code {status.exit_code}")
    raise typer.Exit(status.exit_code)


def history(
    folder: Annotated[
        Path, typer.Argument(metavar="PUBLICATION_DIR", help="The folder that `publish` writes.")
    ] = _PUBLICATION,
    as_of: Annotated[str | None, options.option("WHEN", "As it stood at a time, or at the end of a day.")] = None,
    restatements: Annotated[bool, options.switch("--restatements", "List the values that were restated.")] = False,
    zones: options.Zones = None,
) -> None:
    """Print a publication's earlier values or restatements."""
    from revenue_index.output import csv_bytes
    from revenue_index.results.layout import Layout

    read = ri.read_restatements if restatements else ri.read_published
    table = read(folder, as_of, zone=zones or None)
    typer.echo(csv_bytes(table), nl=False)

    stored_zones = Layout.publication(folder).zones_with_stores()
    if not zones and len(stored_zones) > 1:
        say(f"This is one zone's table. For another, add --zone with one of {', '.join(stored_zones)}, or all.")


def rerun(folder: _RerunDir, data: _RerunData = None, config: options.Config = None, zones: _RerunZones = None) -> None:
    """Recompute a result, a publication or a copy of a site, and say what differs."""
    settings = options.Common(config=config).settings() if config else None
    outcome = ri.rerun(folder, data, settings=settings, zone=zones or None)
    print_rerun(outcome)

    if len(outcome.moved) or len(outcome.changed_rows):
        raise typer.Exit(1)
    if outcome.unchecked_values:
        raise typer.Exit(_PARTLY_CHECKED)
