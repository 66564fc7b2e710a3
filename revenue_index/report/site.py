"""All of a report's files."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.calendar import DayLike
from revenue_index.catalogue import column_name, with_stages
from revenue_index.errors import InputError, expect
from revenue_index.index.compute import compute
from revenue_index.index.result import Result
from revenue_index.output import csv_bytes, json_bytes
from revenue_index.report.charts.canvas import picture_files, styled
from revenue_index.report.charts.day import charted_series, day_chart
from revenue_index.report.charts.pictures import chart_files, few_chart_files, zones_chart_files
from revenue_index.report.page.assets import code_files, data_file, zones_file
from revenue_index.report.page.figures import headline, overview_figures, zone_figures
from revenue_index.report.page.render import overview_bytes, page_bytes
from revenue_index.report.workbook import workbook_bytes, zones_workbook_bytes
from revenue_index.results.folder import WORKBOOK, ZONE_TABLE, table_files, write_result
from revenue_index.results.ranking import Ranking
from revenue_index.results.summary import ZoneSummary


def report_files(contents: ZoneSummary, day: Result | None = None, *, is_within_site: bool = False) -> dict[str, bytes]:
    """One zone's tables, workbook, charts and, last, the page that links to them.

    `day` is a result of one day and battery. It adds that day's sheet and chart, which show raw prices.
    If `contents.zones` is filled, the files lie at the root of a site whose other zones are in `<zone>/`, and cover
    them all. With `is_within_site` they lie in `<zone>/` below such a root, and have few pictures.
    """
    if day is not None:
        _check_day(contents, day)
    ranking = Ranking(contents.zones) if len(contents.zones) > 1 and not is_within_site else None
    files, figures = table_files(contents), headline(contents)
    if contents.restatements is not None:
        files["restatements.csv"] = csv_bytes(contents.restatements)
    if ranking:
        folders = {zone: "" if zone == contents.zone else f"{zone}/" for zone in ranking.zones}
        files |= _ranking_files(ranking, folders)
        figures["zones"] = zone_figures(ranking, folders)
    files |= {WORKBOOK: workbook_bytes(contents, day), "index.json": json_bytes(figures)}
    files |= few_chart_files(contents) if is_within_site else chart_files(contents)
    files |= (day_chart_files(day) if day else {}) | code_files() | data_file(contents)
    return files | {"index.html": page_bytes(contents, figures, files, ranking, is_within_site)}


def overview_files(zones: Mapping[str, ZoneSummary]) -> dict[str, bytes]:
    """The root of a site in which every zone is in its own folder, `<zone>/`."""
    ranking, folders = Ranking(zones), {zone: f"{zone}/" for zone in zones}
    figures = overview_figures(ranking, folders)
    files = _ranking_files(ranking, folders) | code_files()
    files |= {WORKBOOK: zones_workbook_bytes(zones), "index.json": json_bytes(figures)}
    return files | {"index.html": overview_bytes(ranking, figures, files)}


def _ranking_files(ranking: Ranking, folders: dict[str, str]) -> dict[str, bytes]:
    table = csv_bytes(ranking.table, ranking.generated)
    return {ZONE_TABLE: table} | zones_chart_files(ranking) | zones_file(ranking, folders)


def day_chart_files(day: Result) -> dict[str, bytes]:
    if not charted_series(day):
        return {}
    with styled():
        return picture_files("charts/day", day_chart(day, next(iter(day.settings.batteries))))


def _check_day(contents: ZoneSummary, day: Result) -> None:
    """A sheet from other prices than the report's would contradict it."""
    (battery,) = day.settings.batteries
    for series in with_stages(day.markets):
        values = contents.values(battery, series) if column_name(series) in contents.daily else None
        stated = np.nan if values is None else values.get(day.daily["day"].iloc[0], np.nan)
        if not np.isclose(stated, day.daily[column_name(series)].iloc[0], rtol=0, atol=1e-5, equal_nan=True):
            raise InputError(
                f"{day.days[0]}: these prices and settings do not give the result's value for {series}.",
                f"Choose a day from {contents.span}, name its prices with --data, or leave it out with --market.",
            )


def one_day(result: Result, day: DayLike, battery: str) -> Result:
    day = calendar.to_day(day)
    return compute(result.prices, [battery], result.markets, settings=result.settings, first_day=day, last_day=day)


def write_report(
    result: Result, folder: str | PathLike[str], *, day: DayLike | None = None, battery: str | None = None
) -> None:
    """Write the result folder with the workbook, the charts and the page.

    Parameters
    ----------
    result : Result
    folder : path
    day : day, optional
        Adds a sheet and a chart with that day's raw prices and schedule.
    battery : str, optional
        The battery for `day`: by default 2h2c, or else the first.

    Examples
    --------
    >>> result = ri.compute(ri.generate_prices(), "2h2c", "da", last_day="2025-01-07")
    >>> ri.write_report(result, "results/week", day="2025-01-03")
    """
    expect(result, Result, "compute(prices)")
    contents = ZoneSummary.from_result(result)
    chosen = None if day is None else one_day(result, day, battery or contents.lead_battery)
    write_result(result, Path(folder), extra=report_files(contents, chosen))
