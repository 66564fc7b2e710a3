"""Bringing a sheet into long form, with a date in every row: grids, split dates and times in a stated format."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from revenue_index.calendar import DAY_S
from revenue_index.errors import InputError, shown
from revenue_index.prices.read.cells import Sheet
from revenue_index.prices.read.headings import to_key
from revenue_index.prices.read.plan import place
from revenue_index.prices.read.stamps import Cell, numbered_products, parse_clock, parse_stamp, parse_time
from revenue_index.prices.read.table import Table, cell_at
from revenue_index.prices.read.values import is_missing, is_number
from revenue_index.text import check_size

MAX_TITLE_ROWS = 100
_DATE_PARTS = (("year", "jahr"), ("month", "monat"), ("day", "tag"))
SUMMARY_WORDS = re.compile(
    r"^(?:total|sum|summe|gesamt|mean|average|avg|mittel|durchschnitt|moyenne|min|max|count|anzahl)", re.I
)
_BLOCKS_A_DAY = 6
_QUARTERS_A_DAY = 96


def with_time_format(sheet: Sheet, time_format: str | None) -> Sheet:
    """Return the sheet with the columns that fit the format as times. No cell there is read in another format."""
    if not time_format:
        return sheet
    for top, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        if columns := [column for column, cell in enumerate(row) if parse_time(cell, time_format)]:
            rows = [list(row) for row in sheet.rows]
            for row, line in zip(rows[top:], sheet.lines[top:], strict=True):
                for column in (column for column in columns if column < len(row)):
                    if not (moment := parse_time(row[column], time_format)) and parse_stamp(row[column]):
                        problem = f"{place(line)}: {shown(row[column])} does not fit the time_format {time_format!r}."
                        raise InputError(problem, "Correct the cell or the setting.")
                    row[column] = moment or row[column]
            return replace(sheet, rows=rows)
    last_row = sheet.rows[-1] if len(sheet.rows) > 1 else []
    for cell in last_row:
        if isinstance(cell, str) and parse_stamp(cell) and not is_number(cell):
            problem = f"{place(sheet.lines[-1])}: {shown(cell)} does not fit the time_format {time_format!r}."
            raise InputError(problem, "Correct the setting.")
    return sheet


def dated_columns(row: list[Cell]) -> list[int]:
    """Return the columns in which a row holds a date."""
    return [column for column, cell in enumerate(row) if cell != "" and parse_stamp(cell)]


def count_filled(row: list[Cell]) -> int:
    """Return how many of a row's cells are not empty."""
    return len(row) - row.count("")


def times_of_day(labels: Sequence[Cell]) -> tuple[str, dict[int, Cell]]:
    """Return a heading for the times that the labels name, and each time by its label's position."""
    if numbered := numbered_products(labels):
        return "hour", {position: str(count) for count, position in enumerate(numbered)}
    clocks = {position: label for position, label in enumerate(labels) if isinstance(label, str) and parse_clock(label)}
    return "time", clocks if len(clocks) >= _BLOCKS_A_DAY else {}


def day_products(time_heading: str, times: dict[int, Cell], values: dict[int, Cell]) -> list[int]:
    """Return the positions of one day's products. Numbered ones stop where the day does, which tells its length."""
    positions = list(times)
    while time_heading == "hour" and positions and is_missing(values[positions[-1]]):
        positions.pop()
    return positions


def days_in_rows(sheet: Sheet) -> Sheet:
    """Return a sheet with a column for each day as a long one, and any other as it is."""
    top = sheet.rows[: MAX_TITLE_ROWS + 2 * _QUARTERS_A_DAY + 1]
    margin = min((next(i for i, cell in enumerate(row) if cell != "") for row in top if count_filled(row)), default=0)
    header = next((i for i, row in enumerate(top[:MAX_TITLE_ROWS]) if _names_days(row[margin:])), None)
    if header is None:
        return sheet
    body, body_lines = [row[margin:] for row in top[header + 1 :]], sheet.lines[header + 1 :]
    time_heading, times = times_of_day([str(row[0]) for row in body[: 2 * _QUARTERS_A_DAY]])
    if not times or len(body) > 2 * _QUARTERS_A_DAY:
        return sheet
    corner, *days = sheet.rows[header][margin:]
    check_size(len(days) * len(times))
    rows = [*sheet.rows[:header], [f"date {corner}".strip(), time_heading, f"value {corner}".strip()]]
    lines = sheet.lines[: header + 1]
    for column, day in enumerate(days, start=1):
        values = {position: cell_at(body[position], column) for position in times}
        for position in day_products(time_heading, times, values) if parse_stamp(day) else ():
            rows.append([day, times[position], values[position]])
            lines.append(body_lines[position])
    return replace(sheet, rows=rows, lines=lines)


def dates_from_parts(sheet: Sheet) -> Sheet:
    """Return a sheet that has columns for year, month and day in place of dates with dates, and any other as it is."""
    for top, (row, below) in enumerate(pairwise(sheet.rows[:20])):
        keys = [to_key(cell) for cell in row[:50]]
        parts = [next((i for i, key in enumerate(keys) if key in names), -1) for names in _DATE_PARTS]
        if -1 in parts or dated_columns(below):
            continue
        rows = sheet.rows[:top]
        for each in sheet.rows[top:]:
            year, month, day = (str(cell_at(each, part)).removesuffix(".0") for part in parts)
            date = f"{year}-{month}-{day}" if month.isdigit() else f"{day} {month} {year}".strip()
            rows.append([date, *(cell for column, cell in enumerate(each) if column not in parts)])
        return replace(sheet, rows=rows)
    return sheet


def dates_into_rows(sheet: Sheet) -> Sheet:
    """Return a sheet that gives each date a line above that day's times as a long one, and any other as it is."""
    undated = (row for row in sheet.rows[:20] if not dated_columns(row))
    clocks = (c for row in undated for c, cell in enumerate(row[:5]) if isinstance(cell, str) and parse_clock(cell))
    column = next(clocks, None)
    if column is None:
        return sheet
    rows, lines, day = [], [], None
    for row, line in zip(sheet.rows, sheet.lines, strict=True):
        cell = next(each for each in row if each != "") if count_filled(row) == 1 else cell_at(row, column)
        if day is None and parse_clock(cell) and any(map(is_number, row)):
            return sheet  # these prices would be lost among the titles
        if (stamp := parse_stamp(cell)) and not stamp.is_range and np.fmax(*stamp[:2]) % DAY_S == 0:
            day = str(cell).removesuffix(" 00:00:00")  # any number beside it is that day's mean or sum
        else:
            is_product = day and parse_clock(cell_at(row, column))
            rows.append([*row[:column], f"{day} {cell}", *row[column + 1 :]] if is_product else row)
            lines.append(line)
    # In any other table, a midnight is a product.
    has_other_times = any(parse_stamp(cell_at(row, column)) for row in sheet.rows[-3:])
    return sheet if has_other_times else replace(sheet, rows=rows, lines=lines)


def _names_days(row: list[Cell]) -> bool:
    days = [cell for cell in row[1:] if cell != "" and not SUMMARY_WORDS.match(str(cell))]
    return len(days) > 1 and not parse_stamp(row[0]) and all(parse_stamp(day) and not is_number(day) for day in days)


def times_in_rows(table: Table) -> Table:
    """Return a table with a column for each time of day as a long one, and any other as it is."""
    # Above the times, a further row of headings may name each group of them, such as a direction or a zone.
    parts = table.heading_rows or [[heading] for heading in table.headings]
    time_heading, times = times_of_day(table.headings)
    groups = dict.fromkeys(times, "")
    if not times:
        time_heading, times = times_of_day([each[-1] for each in parts])
        groups = {column: " ".join(parts[column][:-1]).strip() for column in times}
    if not times:
        return table
    date = table.date_columns[0]
    kept = [date, *(column for column in table.labels if column not in times)]
    check_size(len(table.rows) * len(times), len(table.rows) * len(times) * (len(kept) + 2))
    rows, lines = [], []
    for row, line in zip(table.rows, table.lines, strict=True):
        beside, values = [cell_at(row, column) for column in kept], {column: cell_at(row, column) for column in times}
        day = [[*beside, times[c], values[c], groups[c]] for c in day_products(time_heading, times, values)]
        rows += day
        lines += [line] * len(day)
    # The grid's corner is where a unit would stand.
    corner = re.sub(r"^column \d+$", "", table.headings[date])
    headings = [time_heading, f"value {corner}".strip(), "series" if any(groups.values()) else ""]
    return replace(
        table,
        headings=[*(table.headings[column] for column in kept), *headings],
        units=[*(table.units[column] for column in kept), "", table.units[min(times)], ""],
        heading_rows=(),
        rows=rows,
        lines=lines,
        date_columns=[0],
    )
