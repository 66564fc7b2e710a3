"""Commands that publish the index and report on it."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from revenue_index.cli import options as o
from revenue_index.cli.terminal import say
from revenue_index.errors import InputError, RevenueIndexError

_PUBLICATION = o.RESULTS / "publication"
DaySheet = Annotated[
    str | None,
    typer.Option("--day", metavar="DAY", help="Add a sheet and a chart with this day's raw prices and schedule."),
]


def publish(
    data: o.Data = o.DATA,
    out: o.Out = _PUBLICATION,
    first: o.First = None,
    last: o.Last = None,
    config: o.Config = None,
    batteries: o.Batteries = None,
    markets: o.Markets = None,
    no_ageing: o.NoAgeing = False,
    no_fetch: Annotated[bool, typer.Option("--no-fetch", help="Use only the prices that are in the folder.")] = False,
    restate: Annotated[
        bool, typer.Option("--restate", help="Restate the history under changed settings or a new method.")
    ] = False,
    day: DaySheet = None,
) -> None:
    """The nightly job: fetch, compute, audit, store, publish."""
    from revenue_index.publishing import nightly

    def log(line: str) -> None:
        say(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} {line}")

    try:
        status = nightly.publish(
            data,
            out,
            None,
            markets or None,
            settings=o.settings_from(config, batteries, no_ageing),
            first_day=first,
            last_day=last,
            fetch=not no_fetch,
            restate=restate,
            day_sheet=day,
            log=log,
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
) -> None:
    """Print a publication's earlier values or restatements."""
    from revenue_index.output import csv_bytes
    from revenue_index.publishing.history import read_published, read_restatements

    typer.echo(csv_bytes((read_restatements if restatements else read_published)(folder, as_of)), nl=False)


def report(
    folder: o.ResultDir,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default the result folder, or `report` in a publication.")
    ] = None,
    day: DaySheet = None,
    battery: Annotated[str | None, typer.Option(metavar="NAME", help="The battery for --day.")] = None,
    markets: o.Markets = None,
    data: o.OtherData = None,
) -> None:
    """Make the Excel report, the charts and the page from a result."""
    from revenue_index.index.compute import compute
    from revenue_index.output import write_files
    from revenue_index.publishing.rerun import origin_of, publication_of, stored_contents
    from revenue_index.report.files import report_files
    from revenue_index.report.folder import MANIFEST, WORKBOOK, old_charts

    contents, home, chosen = stored_contents(folder), publication_of(folder), None
    out = out or (home / "report" if home else folder)
    if (battery or markets) and not day:
        raise InputError("--battery and --market choose what the day sheet shows. Add --day, or leave them out.")
    if (out / MANIFEST).exists() and not out.samefile(folder):
        raise InputError(f"{out}: this holds another result. Choose another --out.")
    if day:
        origin = origin_of(folder)
        names = [battery or contents.lead_battery]
        chosen = compute(
            origin.prices(data), names, markets or origin.markets, settings=origin.settings, first_day=day, last_day=day
        )
    files = report_files(contents, chosen)
    if (out / MANIFEST).exists():
        files = {
            name: content for name, content in files.items() if not (name.endswith(".csv") and (out / name).exists())
        }
    write_files(out, files, remove=old_charts(out))
    say(f"Open {out / WORKBOOK} or {out / 'index.html'}. The charts are in {out / 'charts'}.")
