"""Writing a site: the tables, workbook, charts and page of one zone or several."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np

from revenue_index.calendar import DayLike
from revenue_index.catalogue import column_name, with_stages
from revenue_index.config.site import SiteSettings
from revenue_index.errors import InputError, expect
from revenue_index.index.result import Result
from revenue_index.output import csv_bytes, json_bytes, write_files
from revenue_index.report.charts.day import day_chart_files
from revenue_index.report.charts.drawer import ChartDrawer
from revenue_index.report.charts.index import zone_charts
from revenue_index.report.charts.zones import zones_chart_files
from revenue_index.report.datapackage import datapackage_bytes
from revenue_index.report.feed import feed_bytes
from revenue_index.report.imprint import Imprint
from revenue_index.report.page.data import code_files, data_file, index_figures, zones_file
from revenue_index.report.page.render import page_bytes
from revenue_index.report.second_process import Jobs
from revenue_index.report.workbook import workbook_bytes
from revenue_index.results.folder import compute_day, table_files, write_result
from revenue_index.results.layout import (
    DATAPACKAGE,
    FEED,
    LONG_TABLE,
    MANIFEST,
    OPTIONAL_TABLES,
    RESTATEMENTS,
    TABLES,
    WORKBOOK,
    ZONE_TABLE,
    Layout,
    has_zone_table,
    holds_result,
    old_page_files,
)
from revenue_index.results.long_table import long_table_bytes
from revenue_index.results.ranking import Ranking
from revenue_index.results.site_manifest import files_to_check, manifest_bytes
from revenue_index.results.summary import ZoneSummary

Files = dict[str, bytes]  # by name

_TOP = ""  # the link of the site's top folder
_TOLERANCE_EUR_PER_MW = 1e-5  # stored values are rounded
_FEWEST_ROWS_FOR_SECOND_PROCESS = 3000  # of daily.csv, in all zones: about two years of four batteries


def write_site(
    layout: Layout,
    zones: Mapping[str, ZoneSummary],
    days: Mapping[str, Result] | None = None,
    *,
    period: str | None = None,
    site: SiteSettings | None = None,
) -> None:
    """Write each zone's folder and then the top, each whole or not at all.

    `days` has a result of one day and battery for any zone, which adds a sheet and a chart with its raw prices.
    `period` names the period over which the zones are ranked at first.
    With `site`, it is a publication's: it says who publishes it and when, and has the files for programs.
    """
    make_files = partial(site_files, layout, days=days or {}, period=period, site=site)
    with closing(Jobs()) as jobs:
        get_help_if_large(jobs, zones.values())
        folder_jobs = {}
        for zone, summary in zones.items():
            link = layout.link(zone)
            if link != _TOP:
                folder_jobs[link] = jobs.add(partial(make_files, {zone: summary}, link))

        top_files = make_files(zones, _TOP, drawer=ChartDrawer(jobs))
        folders = {link: jobs.outcome(job) for link, job in folder_jobs.items()}

    # All is made before anything is written, and the top is written last, so that no link leads nowhere.
    for link, files in folders.items():
        write_folder(layout.site / link, files)
    write_folder(layout.site, top_files)


def get_help_if_large(jobs: Jobs, summaries: Iterable[ZoneSummary]) -> None:
    """Start the second process for a site of these zones, unless it is too small to be worth the start."""
    if sum(len(summary.daily) for summary in summaries) >= _FEWEST_ROWS_FOR_SECOND_PROCESS:
        jobs.start_second_process(__name__)


def write_folder(folder: Path, files: Files, staging: Path | None = None) -> None:
    """Write one folder of the site, and remove what an earlier site left there."""
    outdated = old_page_files(folder)
    is_result_folder = MANIFEST not in files and holds_result(folder)  # only a publication brings a manifest
    is_earlier_site = has_zone_table(folder) or (folder / "assets/page.js").exists()

    if is_result_folder:
        # A result's own tables stay as they are, also if a spreadsheet has saved them again.
        kept = [name for name in (*TABLES, *OPTIONAL_TABLES) if (folder / name).exists()]
        files = {name: content for name, content in files.items() if name not in kept}
    elif is_earlier_site:
        outdated += [*TABLES, *OPTIONAL_TABLES, RESTATEMENTS, ZONE_TABLE]
    write_files(folder, files, remove=outdated, staging=staging)


def site_files(
    layout: Layout,
    zones: Mapping[str, ZoneSummary],
    link: str,
    days: Mapping[str, Result],
    period: str | None = None,
    site: SiteSettings | None = None,
    drawer: ChartDrawer | None = None,
) -> Files:
    """Make the files of the top or of one zone's folder, and last the page that links to them.

    The top ranks the zones, unless it shows the only one. A zone's folder has few pictures, to keep a night short.
    """
    is_top = link == _TOP
    summaries_by_link = {layout.link(zone): summary for zone, summary in zones.items()}
    summary = summaries_by_link.get(link)
    drawer = drawer or ChartDrawer()
    files = code_files().copy()

    day = None
    if summary is not None:
        day = days.get(summary.zone)
        drawer.begin(zone_charts(summary, are_few=not is_top))
        files |= _zone_files(summary, day)

    ranking = None
    if is_top and (len(zones) > 1 or summary is None):
        ranking = Ranking(zones, period)
        files |= _ranking_files(ranking, layout)

    imprint = None
    if site is not None:
        imprint = Imprint(site, list(zones.values()) if is_top else [summaries_by_link[link]], link)
        if is_top:
            files[LONG_TABLE] = long_table_bytes(zones.values())
            files[FEED] = feed_bytes(imprint, layout)

    figures = index_figures(summary, ranking, layout)
    workbook = workbook_bytes(summary, day, ranking)
    files |= drawer.files()  # as late as can be, since a second process may be drawing meanwhile

    if imprint is not None:
        files[MANIFEST] = _manifest(summary, imprint, files)
        files[DATAPACKAGE] = datapackage_bytes(imprint, files, summary.reported_months if summary else [])
    files[WORKBOOK] = workbook
    files["index.json"] = json_bytes(figures)
    files["index.html"] = page_bytes(summary, ranking, figures, files, is_within_site=not is_top, imprint=imprint)
    return files


def _manifest(summary: ZoneSummary | None, imprint: Imprint, files: Files) -> bytes:
    """Make the folder's manifest. A top without a zone of its own only lists the zones and their files."""
    zones = [shown.zone for shown in imprint.summaries]
    if summary is None:
        return manifest_bytes(None, zones, files_to_check(None, zones, files), origins=None, ended={})
    needed = files_to_check(summary.zone, zones, files)
    return manifest_bytes(summary.zone, zones, needed, summary.origins, summary.ended)


def _zone_files(summary: ZoneSummary, day: Result | None) -> Files:
    """Make one zone's tables, the data of its page, and the day's chart."""
    files = table_files(summary)
    files |= data_file(summary)
    if summary.restatements is not None:
        files[RESTATEMENTS] = csv_bytes(summary.restatements)
    if day is not None:
        _check_day(summary, day)
        files |= day_chart_files(day)
    return files


def _ranking_files(ranking: Ranking, layout: Layout) -> Files:
    """Make the ranking's table, its chart and the data of its page."""
    files = {ZONE_TABLE: csv_bytes(ranking.table, ranking.generated, ranking.exact)}
    files |= zones_chart_files(ranking)
    files |= zones_file(ranking, layout)
    return files


def _check_day(summary: ZoneSummary, day: Result) -> None:
    """Refuse a day that was computed from other prices than the report, since its sheet would contradict it."""
    (battery,) = day.settings.batteries
    computed = day.daily.iloc[0]
    for series in with_stages(day.markets):
        column = column_name(series)
        reported = np.nan
        if column in summary.daily:
            reported = summary.values(battery, series).get(computed["day"], np.nan)

        if not np.isclose(reported, computed[column], rtol=0, atol=_TOLERANCE_EUR_PER_MW, equal_nan=True):
            raise InputError(
                f"{day.days[0]}: these prices and settings do not give the result's value for {series}.",
                f"Choose a day from {summary.span}, name its prices with --data, or leave it out with --market.",
                code="day_differs",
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
    days = {}
    if day is not None:
        days[summary.zone] = compute_day(result, day, battery or summary.lead_battery)

    layout = Layout(Path(folder), summary.zone)
    with closing(Jobs()) as jobs:
        get_help_if_large(jobs, [summary])
        files = site_files(layout, {summary.zone: summary}, _TOP, days, drawer=ChartDrawer(jobs))
    write_result(result, folder, extra=files)
