"""`report`: the workbook, the charts and the page of a stored result."""

from pathlib import Path
from typing import Annotated

import typer

from revenue_index.cli import options as o
from revenue_index.cli.terminal import say
from revenue_index.errors import InputError


def report(
    folder: o.ResultDir,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default the result folder, or `report` in a publication.")
    ] = None,
    day: o.DaySheet = None,
    battery: Annotated[str | None, typer.Option(metavar="NAME", help="The battery for --day.")] = None,
    markets: o.Markets = None,
    data: o.OtherData = None,
) -> None:
    """Make the Excel report, the charts and the page from a result."""
    from revenue_index.output import write_files
    from revenue_index.publishing.origin import publication_of, stored_contents, stored_day
    from revenue_index.report.files import report_files
    from revenue_index.report.folder import MANIFEST, WORKBOOK, old_charts

    contents, home, chosen = stored_contents(folder), publication_of(folder), None
    out = out or (home / "report" if home else folder)
    if (battery or markets) and not day:
        raise InputError("--battery and --market choose what the day sheet shows. Add --day, or leave them out.")
    if (out / MANIFEST).exists() and not out.samefile(folder):
        raise InputError(f"{out}: this holds another result. Choose another --out.")
    if day:
        chosen = stored_day(folder, day, battery or contents.lead_battery, markets or None, data)
    files = report_files(contents, chosen)
    if (out / MANIFEST).exists():
        files = {
            name: content for name, content in files.items() if not (name.endswith(".csv") and (out / name).exists())
        }
    write_files(out, files, remove=old_charts(out))
    say(f"Open {out / WORKBOOK} or {out / 'index.html'}. The charts are in {out / 'charts'}.")
