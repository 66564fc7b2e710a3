"""Grids of days by times of day become long tables, with a row for each product."""

import re
from collections.abc import Sequence
from dataclasses import replace

from revenue_index.prices.read import limits
from revenue_index.prices.read.cells import Cell, Sheet
from revenue_index.prices.read.numbers import is_missing, is_number
from revenue_index.prices.read.stamps import clock_of, numbered_products, stamp_of
from revenue_index.prices.read.table import MAX_TITLE_ROWS, Table

_BLOCKS_A_DAY = 6
_QUARTERS_A_DAY = 96


def _times_of_day(labels: Sequence[Cell]) -> tuple[str, dict[int, Cell]]:
    """A heading for the times that the labels name, and each time by its label's position."""
    if numbered := numbered_products(labels):
        return "hour", {position: str(count) for count, position in enumerate(numbered)}
    clocks = {position: label for position, label in enumerate(labels) if isinstance(label, str) and clock_of(label)}
    return "time", clocks if len(clocks) >= _BLOCKS_A_DAY else {}


def _cell(row: list[Cell], column: int) -> Cell:
    return row[column] if column < len(row) else ""


def _products(time_heading: str, times: dict[int, Cell], values: dict[int, Cell]) -> list[int]:
    """The positions of one day's products. Numbered ones stop where the day does, which tells its length."""
    positions = list(times)
    while time_heading == "hour" and positions and is_missing(values[positions[-1]]):
        positions.pop()
    return positions


def times_in_rows(table: Table) -> Table:
    """A table with a column for each time of day as a long one. Any other comes back as it is."""
    time_heading, times = _times_of_day(table.headings)
    if not times:
        return table
    date = table.date_columns[0]
    kept = [date, *(column for column in table.labels if column not in times)]
    limits.check_size(len(table.rows) * len(times), len(table.rows) * len(times) * (len(kept) + 2))
    rows, lines = [], []
    for row, line in zip(table.rows, table.lines, strict=True):
        beside, values = [_cell(row, column) for column in kept], {column: _cell(row, column) for column in times}
        day = [[*beside, times[column], values[column]] for column in _products(time_heading, times, values)]
        rows += day
        lines += [line] * len(day)
    # The grid's corner is where a unit would stand.
    corner = re.sub(r"^column \d+$", "", table.headings[date])
    return replace(
        table,
        headings=[*(table.headings[column] for column in kept), time_heading, f"value {corner}".strip()],
        units=[*(table.units[column] for column in kept), "", table.units[min(times)]],
        rows=rows,
        lines=lines,
        date_columns=[0],
    )


def days_in_rows(sheet: Sheet) -> Sheet:
    """A sheet with a column for each day as a long one. Any other comes back as it is."""
    header = next((i for i, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]) if _names_days(row)), None)
    if header is None:
        return sheet
    body, body_lines = sheet.rows[header + 1 :], sheet.lines[header + 1 :]
    time_heading, times = _times_of_day([str(row[0]) for row in body[: 2 * _QUARTERS_A_DAY]])
    if not times or len(body) > 2 * _QUARTERS_A_DAY:
        return sheet
    corner, *days = sheet.rows[header]
    limits.check_size(len(days) * len(times))
    rows = [*sheet.rows[:header], [f"date {corner}".strip(), time_heading, f"value {corner}".strip()]]
    lines = sheet.lines[: header + 1]
    for column, day in enumerate(days, start=1):
        values = {position: _cell(body[position], column) for position in times}
        for position in _products(time_heading, times, values) if day != "" else ():
            rows.append([day, times[position], values[position]])
            lines.append(body_lines[position])
    return replace(sheet, rows=rows, lines=lines)


def _names_days(row: list[Cell]) -> bool:
    days = [cell for cell in row[1:] if cell != ""]
    return len(days) > 1 and not stamp_of(row[0]) and all(stamp_of(day) and not is_number(day) for day in days)
