"""OMIE, the exchange of Spain and Portugal: its files of marginal prices and its day reports."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Ints
from revenue_index.calendar import DAY_S, HOUR_S, ONE_DAY, QUARTER_S
from revenue_index.errors import InputError
from revenue_index.prices import publishers
from revenue_index.prices.read.cells import Sheet
from revenue_index.prices.read.file_rows import FileRows, check_years
from revenue_index.prices.read.headings import names_zone, to_key, wrong_kind, wrong_zone
from revenue_index.prices.read.plan import FilePlan, at_line
from revenue_index.prices.read.stamps import Cell, parse_stamp, parse_stamps, period_number
from revenue_index.prices.read.units import in_standard_unit, named_unit
from revenue_index.prices.read.values import parse_numbers
from revenue_index.zones import Zone

PUBLISHER = publishers.OMIE.name
_PRICE_COLUMNS = {"PT": 4, "ES": 5}  # of a `marginalpdbc` file, after the year, the month, the day and the period
_TITLE_ROWS = 2  # of a day report that was saved as a workbook; as text it has one
_MOST_HOURS = 25  # in a day
_AGAIN = "Download it again."


class _PricePoint(NamedTuple):
    """One price as a file writes it."""

    line: int
    day: Cell
    period: str
    price: Cell


def read_sheet(sheet: Sheet, market: str, zone: Zone) -> FileRows | None:
    """Read the zone's day-ahead prices in one of OMIE's files. Give None if it is no such file."""
    title_cells = [cell for row in sheet.rows[:_TITLE_ROWS] for cell in row]
    title = to_key(" ".join(map(str, title_cells)))
    is_report = title.startswith("omie") and "precio del mercado diario" in title
    is_marginal_file = bool(sheet.rows) and to_key(" ".join(map(str, sheet.rows[0]))) == "marginalpdbc"
    if not (is_report or is_marginal_file):
        return None
    if market != "da":
        raise wrong_kind("da", market)
    if zone.name not in _PRICE_COLUMNS:
        raise wrong_zone("Spain and Portugal", zone)

    points = _report_points(sheet, title_cells, zone) if is_report else _marginal_points(sheet, zone)
    if not points:
        raise InputError(f"this file of OMIE has no prices for {zone.title}.", _AGAIN, code="damaged_file")
    lines = [point.line for point in points]
    start_s = _starts_s(points)
    prices = parse_numbers([point.price for point in points], lines, stated=None, usual="," if is_report else ".")
    unit = named_unit(title) or "EUR/MWh"
    values = in_standard_unit(market, start_s, prices[:, None], unit)
    plan = FilePlan.from_format(publisher=PUBLISHER, timezone=calendar.TIMEZONE_NAME, unit=unit)
    return FileRows(start_s, values, PUBLISHER, lines=np.array(lines), plan=plan)


def _starts_s(points: list[_PricePoint]) -> Ints:
    """Find when each point's period starts, and refuse a day that is not counted through."""
    lines = [point.line for point in points]
    wall_s = parse_stamps([point.day for point in points], lines, usual_day_first=True).wall_s
    check_years(wall_s, lines)
    days = (wall_s // DAY_S).astype("datetime64[D]")

    start_s = np.empty(len(points), np.int64)
    for day in np.unique(days):
        rows = np.flatnonzero(days == day)
        first_s, end_s = calendar.clock_moment_s(np.array([day, day + ONE_DAY]))
        day_starts_s = np.arange(first_s, end_s, QUARTER_S if len(rows) > _MOST_HOURS else HOUR_S)
        expected_periods = [str(number) for number in range(1, len(day_starts_s) + 1)]
        if [points[row].period for row in rows] != expected_periods:
            problem = f"the periods of {day} do not count that whole day from 1."
            raise InputError(problem, _AGAIN, code="damaged_file", places=at_line(lines[rows[0]]))
        start_s[rows] = day_starts_s
    return start_s


def _marginal_points(sheet: Sheet, zone: Zone) -> list[_PricePoint]:
    """Read a `marginalpdbc` file, which has a line for each period and ends with a star."""
    if sheet.rows[-1][0] != "*":
        raise InputError("this file of OMIE is cut off, as its last line is not *.", _AGAIN, code="damaged_file")
    points = []
    for row, line in zip(sheet.rows, sheet.lines, strict=True):
        if len(row) <= max(_PRICE_COLUMNS.values()):
            continue
        year, month, day, period = (str(cell).removesuffix(".0") for cell in row[:4])
        if year.isdigit():
            points.append(_PricePoint(line, f"{year}-{month}-{day}", period, row[_PRICE_COLUMNS[zone.name]]))
    return points


def _report_points(sheet: Sheet, title_cells: list[Cell], zone: Zone) -> list[_PricePoint]:
    """Read a day report, which has a column for each period and a row for each country."""
    dates = [cell for cell in title_cells if parse_stamp(cell)]
    if not dates:
        problem = "there is no date for its rows of prices, as this report of OMIE does not name its day."
        remedy = "Write the day into its first line, like 2025-01-31, or download the day's marginalpdbc file."
        raise InputError(problem, remedy, code="no_date")
    day = dates[-1]  # the day of issue comes first

    heading_rows = (row for row in sheet.rows if row[0] == "" and period_number(row[1]) == "1")
    _, *periods = next(heading_rows, [""])
    points = []
    for (label, *prices), line in zip(sheet.rows, sheet.lines, strict=True):
        if to_key(label).startswith("precio marginal") and names_zone(label, zone):
            filled = [
                (period, price) for period, price in zip(periods, prices, strict=False) if "" not in (period, price)
            ]
            points += [_PricePoint(line, day, period_number(period), price) for period, price in filled]
    return points


def latest_versions(names: Iterable[str]) -> list[str]:
    """List the files' names without the earlier versions of a `marginalpdbc` file."""
    versions_by_stem: dict[str, list[str]] = {}
    for name in names:
        stem = re.sub(r"(marginalpdbc_\d{8})\.\d+$", r"\1", name, flags=re.IGNORECASE)
        versions_by_stem.setdefault(stem, []).append(name)
    # The longer name has the higher number.
    return [max(versions, key=lambda name: (len(name), name)) for versions in versions_by_stem.values()]
