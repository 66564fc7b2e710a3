"""Commands that publish the index, look into its past and recompute it."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import revenue_index as ri
from revenue_index.cli import options, terminal
from revenue_index.cli.terminal import figure, print_table, say
from revenue_index.errors import RevenueIndexError, counted

if TYPE_CHECKING:
    from revenue_index.results.rerun import Rerun

_PUBLICATION = options.RESULTS / "publication"
_MOST_MOVED = 30  # rows in the table of `rerun`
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


def rerun(
    folder: options.ResultDir, data: options.OtherData = None, config: options.Config = None, zones: _RerunZones = None
) -> None:
    """Recompute a result or a publication, and say what differs."""
    settings = options.Common(config=config).settings() if config else None
    outcome = ri.rerun(folder, data, settings=settings, zone=zones or None)

    for difference in outcome.differences:
        typer.echo(f"Differs: {difference}.")
    if outcome.identical:
        _print_identical(outcome)
        return

    _print_moved_values(outcome)
    if not outcome.differences:
        typer.echo(
            "\nInputs, settings and versions are as recorded, so the stored files were changed after they were written."
        )
    raise typer.Exit(1)


def _print_identical(outcome: "Rerun") -> None:
    in_zones = f" in {len(outcome.zones)} zones" if len(outcome.zones) > 1 else ""
    verdict = f"The result is identical: all {outcome.values:,} values{in_zones} came out the same"
    typer.echo(terminal.sentence(verdict, outcome.generated))


def _print_moved_values(outcome: "Rerun") -> None:
    """Print the values that moved most. One that appeared or vanished counts as the largest move."""
    moved = outcome.moved
    sizes = moved["change_eur_per_mw"].abs().fillna(float("inf"))
    largest = moved.loc[sizes.nlargest(_MOST_MOVED).index].sort_index()

    keys = ["day", "battery", "market"]
    if len(outcome.zones) > 1:
        keys.insert(0, "zone")
    amounts = largest.filter(like="eur_per_mw").map(figure, decimals=4)
    rows = largest[keys].join(amounts).to_numpy()

    title = f"{counted(len(moved), 'value')} on {counted(moved['day'].nunique(), 'day')} moved, in EUR/MW"
    if len(moved) > _MOST_MOVED:
        title += f"; the largest {_MOST_MOVED}"
    print_table(terminal.titled(title, outcome.generated), [*keys, "stored", "rerun", "change"], rows, range(len(keys)))
