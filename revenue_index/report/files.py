"""All of a report's files."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.calendar import DayLike
from revenue_index.catalogue import column_of, series_of
from revenue_index.errors import InputError, expect
from revenue_index.index.compute import compute
from revenue_index.index.result import Result
from revenue_index.index.zone_ranking import zone_table
from revenue_index.output import csv_bytes, json_bytes
from revenue_index.report.canvas import picture_files, styled
from revenue_index.report.charts.index import chart_files
from revenue_index.report.contents import Contents
from revenue_index.report.day_chart import charted_series, day_chart
from revenue_index.report.folder import WORKBOOK, table_files, write_result
from revenue_index.report.page.render import headline, page_bytes
from revenue_index.report.workbook import workbook_bytes
from revenue_index.report.zone_folder import ZONE_TABLE


def report_files(contents: Contents, day: Result | None = None, *, is_within_site: bool = False) -> dict[str, bytes]:
    """One zone's tables, workbook, charts and, last, the page that links to them.

    `day` is a result of one day and battery. It adds that day's sheet and chart, which show raw prices.
    If `contents.zones` is filled, the files lie at the root of a site whose other zones are in `<zone>/`, and cover
    them all. With `is_within_site` they lie in `<zone>/` below such a root.
    """
    files = table_files(contents)
    if contents.restatements is not None:
        files["restatements.csv"] = csv_bytes(contents.restatements)
    if contents.zones and not is_within_site:
        files |= _zone_table_file(contents.zones)
    if day is not None:
        _check_day(contents, day)
    figures = headline(contents)
    files |= {WORKBOOK: workbook_bytes(contents, day), "index.json": json_bytes(figures)}
    page = page_bytes(contents, figures, sorted(files, key=lambda name: name != WORKBOOK))
    return files | chart_files(contents) | (day_chart_files(day) if day else {}) | {"index.html": page}


def overview_files(zones: Mapping[str, Contents]) -> dict[str, bytes]:
    """The root of a site in which every zone is in its own folder, `<zone>/`."""
    figures = {"zones": {zone: headline(contents) for zone, contents in zones.items()}}
    links = "".join(f'<li><a href="{zone}/index.html">{zone}</a></li>' for zone in zones)
    page = f"<!doctype html><title>Battery revenue index</title><ul>{links}</ul>"
    return _zone_table_file(zones) | {"index.json": json_bytes(figures), "index.html": page.encode()}


def _zone_table_file(zones: Mapping[str, Contents]) -> dict[str, bytes]:
    table = zone_table({zone: contents.current for zone, contents in zones.items()})
    return {ZONE_TABLE: csv_bytes(table, any(contents.generated for contents in zones.values()))}


def day_chart_files(day: Result) -> dict[str, bytes]:
    if not charted_series(day):
        return {}
    with styled():
        return picture_files("charts/day", day_chart(day, next(iter(day.settings.batteries))))


def _check_day(contents: Contents, day: Result) -> None:
    """A sheet from other prices than the report's would contradict it."""
    (battery,) = day.settings.batteries
    for series in series_of(day.markets):
        values = contents.values(battery, series) if column_of(series) in contents.daily else None
        stated = np.nan if values is None else values.get(day.daily["day"].iloc[0], np.nan)
        if not np.isclose(stated, day.daily[column_of(series)].iloc[0], rtol=0, atol=1e-5, equal_nan=True):
            raise InputError(
                f"{day.days[0]}: these prices and settings do not give the result's value for {series}. "
                f"Choose a day from {contents.span}, name its prices with --data, or leave it out with --market."
            )


def one_day(result: Result, day: DayLike, battery: str) -> Result:
    day = calendar.to_day(day)
    return compute(result.prices, [battery], result.markets, settings=result.settings, first_day=day, last_day=day)


def write_report(
    result: Result, folder: str | PathLike[str], *, day: DayLike | None = None, battery: str | None = None
) -> None:
    """Write the result folder with the workbook, the charts and the page.

    `day` adds a sheet and a chart with that day's raw prices and schedule, for `battery` (by default 2h2c, or
    else the first).
    """
    expect(result, Result, "compute(prices)")
    contents = Contents.of(result)
    chosen = None if day is None else one_day(result, day, battery or contents.lead_battery)
    write_result(result, Path(folder), extra=report_files(contents, chosen))
