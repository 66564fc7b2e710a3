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
    zone: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this zone. By default all that it holds.")
    ] = None,
) -> None:
    """Make the Excel report, the charts and the page from a result, of one zone or several."""
    from revenue_index.report.site import write_site
    from revenue_index.results.layout import WORKBOOK
    from revenue_index.results.stored import open_results

    if (battery or markets) and not day:
        raise InputError("--battery and --market choose what the day sheet shows.", "Add --day, or leave them out.")
    stored = open_results(folder, zone)
    summaries, layout, days = stored.summaries(), stored.report_layout(out), {}
    if day:
        if (top := layout.top_zone) is None:
            raise InputError("--day shows one zone's prices.", "Choose that zone with --zone.")
        days[top] = stored.zones[top].day(day, battery or summaries[top].lead_battery, markets or None, data)
    write_site(layout, summaries, days)
    say(f"Open {layout.site / WORKBOOK} or {layout.site / 'index.html'}. The charts are in {layout.site / 'charts'}.")
