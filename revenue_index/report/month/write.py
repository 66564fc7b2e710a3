"""Writing a month's report, from a result or from what was stored."""

from collections.abc import Mapping
from datetime import date
from os import PathLike
from pathlib import Path

from revenue_index.errors import InputError
from revenue_index.index.result import Result
from revenue_index.output import csv_bytes, write_files
from revenue_index.report.month.content import MonthReport, MonthReporter, PageLinks
from revenue_index.report.month.page import page_bytes
from revenue_index.report.month.slides import slide_files
from revenue_index.report.month.tables import bridge_table
from revenue_index.report.month.workbook import workbook_bytes
from revenue_index.results.layout import BRIDGE_TABLE, MONTH_FILES, MONTH_WORKBOOK, Layout, check_is_no_site, month_link
from revenue_index.results.month.dates import Month
from revenue_index.results.stored import open_results
from revenue_index.results.summary import ZoneSummary
from revenue_index.zones import Zones


def month_files(report: MonthReport, links: PageLinks, *, is_full: bool = True) -> dict[str, bytes]:
    """Make a month's files, and last the page that links to them. Only a full report has the workbook and slides."""
    files = {BRIDGE_TABLE: csv_bytes(bridge_table(report.figures), report.generated, report.exact)}
    if is_full:
        files = {MONTH_WORKBOOK: workbook_bytes(report), **files, **slide_files(report)}
    return files | {"index.html": page_bytes(report, list(files), links)}


def write_month_report(
    source: Result | str | PathLike[str],
    month: str | date,
    out: str | PathLike[str] | None = None,
    *,
    battery: str | None = None,
    market: str | None = None,
    zone: Zones = None,
) -> Path:
    """Write one month's report: a page, a workbook, pictures for slides, and bridge.csv. It needs no prices.

    Parameters
    ----------
    source : Result or path
        A result from `compute`, a result folder, a folder of zones, or a publication.
    month : str or date
        Like "2026-07", or any day of the month.
    out : path, optional
        The folder in which to put `months/2026-07/`. By default the result folder, or `report` in a publication.
        It is needed for a `Result`.
    battery : str, optional
        The battery to show in full: by default 2h2c, or else the first.
    market : str, optional
        The market to show in full: by default the mix with its backtest, or else the first that has values.
    zone : names, optional
        By default all zones that the folder holds. Each gets a report, which sets the zones side by side.

    Returns
    -------
    pathlib.Path
        The report's folder; among several zones, that of the first. Open its `index.html`.

    Examples
    --------
    >>> result = ri.compute(ri.generate_prices(), "2h2c", "fcr", last_day="2025-02-28")
    >>> folder = ri.write_month_report(result, "2025-02", "results/fcr")
    >>> sorted(path.name for path in folder.iterdir())
    ['bridge.csv', 'charts', 'index.html', 'month.xlsx']
    """
    wanted = Month.parse(month)
    layout, summaries = _open(source, None if out is None else Path(out), zone)
    reporter = MonthReporter(summaries)

    # Among several zones, one without a value is left out. If none has any, the first says why.
    zones = [name for name in summaries if reporter.has_values(name, wanted, battery, market)]
    reports = [reporter.report(name, wanted, battery, market) for name in zones or list(summaries)[:1]]
    files_by_link = {layout.link(report.zone): month_files(report, PageLinks()) for report in reports}

    # If the top has no zone of its own, it gets the first zone's report, so that the address is always the same.
    first_files, *_ = files_by_link.values()
    files_by_link.setdefault("", first_files)
    for link, files in files_by_link.items():
        write_files(layout.site / link / month_link(str(wanted)), files, remove=MONTH_FILES)
    return layout.site / month_link(str(wanted))


def _open(
    source: Result | str | PathLike[str], out: Path | None, zones: Zones
) -> tuple[Layout, Mapping[str, ZoneSummary]]:
    """Summarise the source's zones, and lay out their reports."""
    if isinstance(source, Result):
        if out is None:
            raise InputError("a result has no folder of its own.", "Name one with `out`.", code="no_output_folder")
        check_is_no_site(out)
        return Layout(out, source.prices.zone), {source.prices.zone: ZoneSummary.from_result(source)}

    if not isinstance(source, str | PathLike):
        raise InputError(
            f"expected a Result or a folder, not {type(source).__name__}.", "Get one from compute(prices)."
        )

    stored = open_results(Path(source), zones)
    summaries = stored.summaries()
    for zone, summary in summaries.items():
        if summary.streams is None or summary.price_statistics is None:
            raise _no_volumes_error(stored.layout, zone)
    return stored.report_layout(out), summaries


def _no_volumes_error(layout: Layout, zone: str) -> InputError:
    """Say how to get the volumes into what an earlier release stored."""
    if layout.is_publication:
        path = layout.store(zone)
        remedy = "Run `revenue-index publish` for this zone once, which adds them and restates nothing."
    else:
        path = layout.folder(zone)
        remedy = "Run `revenue-index run` again to write them."
    problem = "it has no volumes and price statistics, which a monthly report needs. Earlier releases kept none."
    return InputError(problem, remedy, code="no_volumes", file=str(path))
