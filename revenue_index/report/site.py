"""Writing a site: the tables, workbook, charts and page of one zone or several."""

from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path

import numpy as np

from revenue_index.calendar import DayLike
from revenue_index.catalogue import column_name, with_stages
from revenue_index.errors import InputError, expect
from revenue_index.index.result import Result
from revenue_index.output import csv_bytes, json_bytes, write_files
from revenue_index.report.charts.index import chart_files, zones_chart_files
from revenue_index.report.charts.studies import day_chart_files
from revenue_index.report.page.data import code_files, data_file, index_figures, zones_file
from revenue_index.report.page.render import page_bytes
from revenue_index.report.workbook import workbook_bytes
from revenue_index.results.folder import compute_day, table_files, write_result
from revenue_index.results.layout import (
    BIDS,
    MANIFEST,
    RESTATEMENTS,
    TABLES,
    WORKBOOK,
    ZONE_TABLE,
    Layout,
    has_zone_table,
    old_page_files,
)
from revenue_index.results.ranking import Ranking
from revenue_index.results.summary import ZoneSummary

Files = dict[str, bytes]  # by name


def write_site(
    layout: Layout,
    zones: Mapping[str, ZoneSummary],
    days: Mapping[str, Result] | None = None,
    *,
    only: Collection[str] | None = None,
    staging: Path | None = None,
) -> dict[str, Files]:
    """Write each zone's folder and then the top, each whole or not at all, and return their files by `layout.link`.

    `days` has a result of one day and battery for any zone, which adds a sheet and a chart with its raw prices.
    `only` names the links to write, where "" is the top. `staging` is as for `write_files`.
    """
    links = [link for link in dict.fromkeys(["", *map(layout.link, zones)]) if only is None or link in only]
    # All is made before anything is written, and the top is written last, so that no link leads nowhere.
    parts = {link: site_files(layout, zones, link, days or {}) for link in links}
    for link in sorted(parts, key=lambda link: not link):
        folder, files = layout.site / link, parts[link]
        outdated = old_page_files(folder)
        if (folder / MANIFEST).exists():
            # A result's own tables stay as they are, also if a spreadsheet has saved them again.
            files = {name: content for name, content in files.items() if not _is_own_table(folder, name)}
        elif has_zone_table(folder) or (folder / "assets/page.js").exists():
            outdated += [*TABLES, BIDS, RESTATEMENTS, ZONE_TABLE]  # of an earlier site
        write_files(folder, files, remove=outdated, staging=staging)
    return parts


def _is_own_table(folder: Path, name: str) -> bool:
    return name in (*TABLES, BIDS) and (folder / name).exists()


def site_files(layout: Layout, zones: Mapping[str, ZoneSummary], link: str, days: Mapping[str, Result]) -> Files:
    """Return the files of the top or of one zone's folder, and last the page that links to them.

    The top ranks the zones, unless it shows the only one. A zone's folder has few pictures, to keep a night short.
    """
    summary = next((each for zone, each in zones.items() if layout.link(zone) == link), None)
    ranking = Ranking(zones) if not link and (len(zones) > 1 or summary is None) else None
    day = days.get(summary.zone) if summary else None
    files = code_files().copy()
    if summary:
        files |= table_files(summary) | data_file(summary) | chart_files(summary, are_few=bool(link))
        if summary.restatements is not None:
            files[RESTATEMENTS] = csv_bytes(summary.restatements)
        if day:
            _check_day(summary, day)
            files |= day_chart_files(day)
    if ranking:
        files[ZONE_TABLE] = csv_bytes(ranking.table, ranking.generated, ranking.exact)
        files |= zones_chart_files(ranking) | zones_file(ranking, layout)
    figures = index_figures(summary, ranking, layout)
    files |= {WORKBOOK: workbook_bytes(summary, day, ranking), "index.json": json_bytes(figures)}
    return files | {"index.html": page_bytes(summary, ranking, figures, files, is_within_site=bool(link))}


def _check_day(summary: ZoneSummary, day: Result) -> None:
    """Refuse a day that was computed from other prices than the report, since its sheet would contradict it."""
    (battery,) = day.settings.batteries
    for series in with_stages(day.markets):
        values = summary.values(battery, series) if column_name(series) in summary.daily else None
        stated = np.nan if values is None else values.get(day.daily["day"].iloc[0], np.nan)
        if not np.isclose(stated, day.daily[column_name(series)].iloc[0], rtol=0, atol=1e-5, equal_nan=True):
            raise InputError(
                f"{day.days[0]}: these prices and settings do not give the result's value for {series}.",
                f"Choose a day from {summary.span}, name its prices with --data, or leave it out with --market.",
            )


def write_report(
    result: Result, folder: str | PathLike[str], *, day: DayLike | None = None, battery: str | None = None
) -> None:
    """Write the result folder with the workbook, the charts and the page.

    Parameters
    ----------
    result : Result
        From `compute`.
    folder : path
        Where to write. Open its `index.html`.
    day : day, optional
        Add a sheet and a chart with that day's raw prices and schedule.
    battery : str, optional
        The battery for `day`: by default 2h2c, or else the first.

    Examples
    --------
    >>> result = ri.compute(ri.generate_prices(), "2h2c", "da", last_day="2025-01-07")
    >>> ri.write_report(result, "results/week", day="2025-01-03")
    """
    expect(result, Result, "compute(prices)")
    summary = ZoneSummary.from_result(result)
    days = {} if day is None else {summary.zone: compute_day(result, day, battery or summary.lead_battery)}
    files = site_files(Layout(Path(folder), summary.zone), {summary.zone: summary}, "", days)
    write_result(result, folder, extra=files)
