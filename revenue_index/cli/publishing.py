"""Commands that publish the index, look into its past and recompute it."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

import revenue_index as ri
from revenue_index.cli import options as o
from revenue_index.cli import terminal
from revenue_index.cli.terminal import figure, print_table, say
from revenue_index.errors import RevenueIndexError, counted

_PUBLICATION = o.RESULTS / "publication"


@o.with_common()
@o.without_blas()
def publish(
    common: o.Common,
    out: o.Out = _PUBLICATION,
    no_fetch: Annotated[bool, o.switch("--no-fetch", "Use only the prices that are in the folder.")] = False,
    restate: Annotated[
        bool, o.switch("--restate", "Restate the history under changed settings or a new method.")
    ] = False,
    day: o.DaySheet = None,
    withdraw: Annotated[o.Texts, o.option("DAY", "Take back what rests on this day's prices. Repeatable.")] = None,
    reason: Annotated[str | None, o.option("TEXT", "Why it is withdrawn. The site shows it.")] = None,
    reinstate: Annotated[
        o.Texts, o.option("DAY", "Vouch for a withdrawn day's prices as they are. Repeatable.")
    ] = None,
    exact: Annotated[bool, typer.Option("--exact", hidden=True)] = False,  # only to say why it is refused
) -> None:
    """Run the nightly job: fetch, compute, audit, store, publish."""

    from revenue_index.publishing.status import refusal_in_status

    def log(line: str) -> None:
        say(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {line}")

    try:
        with refusal_in_status(out):
            settings = common.settings()
        status = ri.publish(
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
    as_of: Annotated[str | None, o.option("WHEN", "As it stood at a time, or at the end of a day.")] = None,
    restatements: Annotated[bool, o.switch("--restatements", "List the values that were restated.")] = False,
    zones: o.Zones = None,
) -> None:
    """Print a publication's earlier values or restatements."""
    from revenue_index.output import csv_bytes
    from revenue_index.results.layout import Layout

    read = ri.read_restatements if restatements else ri.read_published
    typer.echo(csv_bytes(read(folder, as_of, zone=zones or None)), nl=False)
    if not zones and len(stored := Layout.publication(folder).zones_with_stores()) > 1:
        say(f"This is one zone's table. For another, add --zone with one of {', '.join(stored)}, or all.")


_MOST_MOVED = 30
_Zones = Annotated[o.Texts, o.option("NAME", "Only this zone. Repeatable. By default, all.", "--zone")]


def rerun(folder: o.ResultDir, data: o.OtherData = None, config: o.Config = None, zones: _Zones = None) -> None:
    """Recompute a result or a publication, and say what differs."""
    again = ri.rerun(folder, data, settings=o.Common(config=config).settings() if config else None, zone=zones or None)
    zone_column = ["zone"] if len(again.zones) > 1 else []
    for difference in again.differences:
        typer.echo(f"Differs: {difference}.")
    if again.identical:
        where = f" in {len(again.zones)} zones" if zone_column else ""
        verdict = f"The result is identical: all {again.values:,} values{where} came out the same"
        typer.echo(terminal.titled(verdict, again.generated).rstrip(".") + ".")
        return
    moved = again.moved
    largest = moved.loc[moved["change_eur_per_mw"].abs().fillna(float("inf")).nlargest(_MOST_MOVED).index].sort_index()
    keys = [*zone_column, "day", "battery", "market"]
    amounts = largest.filter(like="eur_per_mw").map(figure, decimals=4)
    rows = largest[keys].join(amounts).to_numpy()
    title = f"{counted(len(moved), 'value')} on {counted(moved['day'].nunique(), 'day')} moved, in EUR/MW"
    title += f"; the largest {_MOST_MOVED}" if len(moved) > _MOST_MOVED else ""
    print_table(terminal.titled(title, again.generated), [*keys, "stored", "rerun", "change"], rows, range(len(keys)))
    if not again.differences:
        typer.echo(
            "\nInputs, settings and versions are as recorded, so the stored files were changed after they were written."
        )
    raise typer.Exit(1)
