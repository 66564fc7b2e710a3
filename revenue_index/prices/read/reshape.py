"""The layouts of a table, and how each is brought into a row for each product.

Each layout has one function. It gives None for a table that does not have that layout, so trying them in turn is the
inference. If the setting `layout` names one, only that one is tried, and it asks for less evidence.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from revenue_index.errors import InputError
from revenue_index.prices.read.cells import Sheet
from revenue_index.prices.read.headings import to_key
from revenue_index.prices.read.plan import FilePlan, place
from revenue_index.prices.read.stamps import Cell, numbered_products, parse_clock, parse_stamp, period_number
from revenue_index.prices.read.table import GRID_CELLS, Table, cell_at, place_name
from revenue_index.prices.read.values import is_missing, is_number
from revenue_index.text import check_size

MAX_TITLE_ROWS = 100
SUMMARY_WORDS = re.compile(
    r"^(?:total|sum|summe|gesamt|mean|average|avg|mittel|durchschnitt|moyenne|min|max|count|anzahl)", re.IGNORECASE
)

_DATE_PART_HEADINGS = (("year", "jahr"), ("month", "monat"), ("day", "tag"))
_DATE_PART_JOINER = " + "  # as in time_column = "Year + Month + Day"
_BLOCKS_A_DAY = 6
_MOST_ROWS_OF_A_GRID = 2 * 96  # a day's quarter-hours, with room for totals and notes
# How far the signs of a layout are looked for.
_TOP_ROWS = 20
_LEFT_COLUMNS_FOR_DATE_PARTS = 50
_LEFT_COLUMNS_FOR_TIMES = 5
_LAST_ROWS = 3


def dated_columns(row: list[Cell]) -> list[int]:
    """Find the columns in which a row holds a date."""
    return [column for column, cell in enumerate(row) if cell != "" and parse_stamp(cell)]


def count_filled(row: list[Cell]) -> int:
    """Count a row's cells that are not empty."""
    return len(row) - row.count("")


def first_filled(row: list[Cell]) -> int:
    """Find the column of a row's first cell that is not empty."""
    return next((column for column, cell in enumerate(row) if cell != ""), 0)


def with_dated_rows(sheet: Sheet, plan: FilePlan) -> Sheet:
    """Give each of a sheet's rows its date, if its layout keeps the dates elsewhere. The sheet notes that layout."""
    sheet = _with_joined_dates(sheet, plan.stated("time_column")) or sheet
    stated = plan.stated("layout")
    for layout, reshape in (("days_in_columns", _from_days_in_columns), ("dates_above_times", _from_dates_above_times)):
        if stated in (None, layout):
            reshaped = reshape(sheet, is_stated=stated == layout)
            if reshaped:
                return reshaped
    return sheet


def infer_layout(table: Table, plan: FilePlan) -> Table:
    """Decide the layout of a table of dated rows, and give each product a row. Refuse a layout that does not fit."""
    stated = plan.stated("layout")
    if table.layout == "rows" and stated in (None, "times_in_columns"):
        table = _from_times_in_columns(table) or table
    if stated not in (None, table.layout):
        problem = f'the settings say layout = "{stated}", but it has no such table.'
        raise InputError(problem, "Correct the setting, or narrow its pattern.", code="layout_misfit")
    plan.decide("layout", table.layout)
    return table


def _with_joined_dates(sheet: Sheet, time_column: str | None) -> Sheet | None:
    """Join the columns for the year, the month and the day: those that the setting names, or else the usual ones."""
    stated_parts = (time_column or "").split(_DATE_PART_JOINER)
    is_stated = len(stated_parts) == len(_DATE_PART_HEADINGS)
    wanted = [(to_key(part),) for part in stated_parts] if is_stated else _DATE_PART_HEADINGS

    for top, (row, row_below) in enumerate(pairwise(sheet.rows[:_TOP_ROWS])):
        parts = _find_columns(row[:_LEFT_COLUMNS_FOR_DATE_PARTS], wanted)
        if parts and (is_stated or not dated_columns(row_below)):
            rows = sheet.rows[:top] + [_with_joined_date(each_row, parts) for each_row in sheet.rows[top:]]
            name = _DATE_PART_JOINER.join(row[column] for column in parts)
            return replace(sheet, rows=rows, derived_names={0: name})
    return None


def _find_columns(headings: list[Cell], wanted: Sequence[Sequence[str]]) -> list[int] | None:
    """Find a column for each group of keys, or give None if one has none."""
    keys = [to_key(heading) if isinstance(heading, str) else None for heading in headings]
    columns = []
    for group in wanted:
        matches = [column for column, key in enumerate(keys) if key in group]
        if not matches:
            return None
        columns.append(matches[0])
    return columns


def _with_joined_date(row: list[Cell], parts: list[int]) -> list[Cell]:
    year, month, day = (str(cell_at(row, column)).removesuffix(".0") for column in parts)
    date = f"{year}-{month}-{day}" if month.isdigit() else f"{day} {month} {year}".strip()
    other_cells = [cell for column, cell in enumerate(row) if column not in parts]
    return [date, *other_cells]


@dataclass(frozen=True)
class _TimeAxis:
    """The times of day along one edge of a grid."""

    times: dict[int, Cell]  # by their row or column
    are_numbered: bool

    @classmethod
    def find(cls, labels: Sequence[Cell]) -> "_TimeAxis | None":
        """Find the labels that number a day's periods, or else those that give times of day."""
        numbered = numbered_products(labels)
        if numbered:
            return cls({position: period_number(labels[position]) for position in numbered}, are_numbered=True)
        clocks = {position: label for position, label in enumerate(labels) if _is_clock_text(label)}
        return cls(clocks, are_numbered=False) if len(clocks) >= _BLOCKS_A_DAY else None

    @property
    def heading(self) -> str:
        return "hour" if self.are_numbered else "time"

    def products(self, cells: Sequence[Cell]) -> list[int]:
        """List the positions of one day's products. Numbered ones stop where the day does, which tells its length."""
        positions = list(self.times)
        while self.are_numbered and positions and is_missing(cell_at(cells, positions[-1])):
            positions.pop()
        return positions


def _is_clock_text(cell: Cell) -> bool:
    return isinstance(cell, str) and parse_clock(cell) is not None


def _from_days_in_columns(sheet: Sheet, *, is_stated: bool) -> Sheet | None:
    """Reshape a grid that has a column for each day, and a row for each time of day."""
    top_rows = sheet.rows[: MAX_TITLE_ROWS + 1 + _MOST_ROWS_OF_A_GRID]
    margin = min(map(first_filled, top_rows), default=0)
    fewest_days = 1 if is_stated else 2
    headers = (top for top, row in enumerate(top_rows[:MAX_TITLE_ROWS]) if _names_days(row[margin:], fewest_days))
    header = next(headers, None)
    if header is None:
        return None

    body = [row[margin:] for row in top_rows[header + 1 :]]
    body_lines = sheet.lines[header + 1 :]
    axis = _TimeAxis.find([str(cell_at(row, 0)) for row in body])
    if axis is None or len(body) > _MOST_ROWS_OF_A_GRID:
        return None

    corner, *days = sheet.rows[header][margin:]
    check_size(len(days) * len(axis.times))
    rows = [*sheet.rows[:header], [f"date {corner}".strip(), axis.heading, f"value {corner}".strip()]]
    lines = sheet.lines[: header + 1]
    for column, day in enumerate(days, start=1):
        if not parse_stamp(day):
            continue  # such as a column of means
        cells = [cell_at(row, column) for row in body]
        for position in axis.products(cells):
            rows.append([day, axis.times[position], cells[position]])
            lines.append(body_lines[position])

    names = {0: place(sheet.lines[header]), 1: str(corner) or place_name(margin), 2: GRID_CELLS}
    return replace(sheet, rows=rows, lines=lines, layout="days_in_columns", derived_names=names)


def _names_days(row: list[Cell], fewest_days: int) -> bool:
    """Tell whether a row heads a grid: after its corner, it holds only dates, and perhaps words such as "Mean"."""
    days = [cell for cell in row[1:] if cell != "" and not SUMMARY_WORDS.match(str(cell))]
    if len(days) < fewest_days or parse_stamp(row[0]):
        return False
    return all(parse_stamp(day) and not is_number(day) for day in days)


def _from_dates_above_times(sheet: Sheet, *, is_stated: bool) -> Sheet | None:
    """Reshape a list that gives each date a line above that day's times, as a pivot table does."""
    column = _column_of_undated_times(sheet)
    if column is None:
        return None
    # In any other table, a line that says midnight is a product.
    ends_with_dates = any(parse_stamp(cell_at(row, column)) for row in sheet.rows[-_LAST_ROWS:])
    if ends_with_dates and not is_stated:
        return None
    return _with_dates_beside_times(sheet, column)


def _with_dates_beside_times(sheet: Sheet, column: int) -> Sheet | None:
    """Put the date from above before each time of day in the column. Give None if no time has a date above it."""
    rows = []
    lines = []
    undated_lines = []
    day = None
    has_products = False
    for row, line in zip(sheet.rows, sheet.lines, strict=True):
        cell = row[first_filled(row)] if count_filled(row) == 1 else cell_at(row, column)
        if _is_bare_date(cell):
            day = str(cell).removesuffix(" 00:00:00")  # any number beside it is that day's mean or sum
            continue
        is_timed = parse_clock(cell_at(row, column)) is not None
        if is_timed and day:
            rows.append([*row[:column], f"{day} {cell}", *row[column + 1 :]])
            has_products = True
        else:
            rows.append(row)
        lines.append(line)
        if is_timed and not day and any(map(is_number, row)):
            undated_lines.append(line)

    if not has_products:
        return None
    if undated_lines:
        raise _no_date_above(undated_lines)
    return replace(sheet, rows=rows, lines=lines, layout="dates_above_times")


def _column_of_undated_times(sheet: Sheet) -> int | None:
    for row in sheet.rows[:_TOP_ROWS]:
        columns = [column for column, cell in enumerate(row[:_LEFT_COLUMNS_FOR_TIMES]) if _is_clock_text(cell)]
        if columns and not dated_columns(row):
            return columns[0]
    return None


def _is_bare_date(cell: Cell) -> bool:
    stamp = parse_stamp(cell)
    return stamp is not None and not stamp.is_range and stamp.time_of_day_s == 0


def _no_date_above(lines: list[int]) -> InputError:
    return InputError(
        "there is no date for these rows, though later days have theirs above their times.",
        f"Put their date on a line of its own above {place(lines[0])}.",
        code="no_date",
        places=(f"lines {lines[0]} to {lines[-1]}",),
    )


def _from_times_in_columns(table: Table) -> Table | None:
    """Reshape a grid that has a row for each day, and a column for each time of day."""
    if axis := _TimeAxis.find(table.headings):
        return _with_row_for_each_time(table, axis, groups={})

    # Above the times, a further row of headings may name each group of them, such as a direction or a zone.
    if axis := _TimeAxis.find([parts[-1] for parts in table.heading_rows]):
        groups = {column: " ".join(table.heading_rows[column][:-1]).strip() for column in axis.times}
        return _with_row_for_each_time(table, axis, groups)
    return None


def _with_row_for_each_time(table: Table, axis: _TimeAxis, groups: dict[int, str]) -> Table:
    """Give each cell of a grid a row, with its day's date and labels, its time and its column's group."""
    date = table.date_columns[0]
    kept = [date, *(column for column in table.labels if column not in axis.times)]
    product_count = len(table.rows) * len(axis.times)
    check_size(product_count, product_count * (len(kept) + 2))
    rows = []
    lines = []
    for row, line in zip(table.rows, table.lines, strict=True):
        kept_cells = [cell_at(row, column) for column in kept]
        for column in axis.products(row):
            rows.append([*kept_cells, axis.times[column], cell_at(row, column), groups.get(column, "")])
            lines.append(line)

    names = [*map(table.name, kept), place(table.heading_lines[-1]), GRID_CELLS]
    has_groups = any(groups.values())
    if has_groups:
        names.append(place(table.heading_lines[0]))
    corner = re.sub(r"^column \d+$", "", table.headings[date])  # which is where a unit would stand
    derived_headings = [axis.heading, f"value {corner}".strip(), "series" if has_groups else ""]
    dropped = [column for column in table.all_columns if column not in kept and column not in axis.times]
    return replace(
        table,
        headings=[*(table.headings[column] for column in kept), *derived_headings],
        units=[*(table.units[column] for column in kept), "", table.units[min(axis.times)], ""],
        heading_rows=(),
        rows=rows,
        lines=lines,
        date_columns=[0],
        layout="times_in_columns",
        derived_names=dict(enumerate(names)),
        dropped_headings=[table.headings[column] for column in dropped if table.headings[column]],
    )
