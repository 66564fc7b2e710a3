"""Telling the parts of one sheet apart: its title, headings, row of units, rows of data and notes."""

import re
from itertools import takewhile

from revenue_index.prices.read.cells import Sheet
from revenue_index.prices.read.headings import RETAIL, kinds_in, to_key
from revenue_index.prices.read.reshape import MAX_TITLE_ROWS, SUMMARY_WORDS, count_filled, dated_columns
from revenue_index.prices.read.stamps import Cell, numbered_products, parse_stamp
from revenue_index.prices.read.table import Table, cell_at, place_name
from revenue_index.prices.read.values import is_missing, is_number

_UNIT = re.compile(
    r"^[\[(].*[\])]$|/ ?[mk]wh?|^(?:[mkg]wh?|eur|€|%|utc|ces?t|mes?z|units?|einheit|-)$|\(mw\)|yyyy|jjjj"
)
_ABOUT_ROWS = re.compile(r"price|preis|value|werte|unit|einheit|currency|währung|time|zeit|/ ?[mk]w", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#{3,}")  # such as #VALUE!, or a date in too narrow a column
_ROWS_UNDER_TITLE = 5  # in which its headings are expected

Rows = list[list[Cell]]


def dated_table(sheet: Sheet, stated_headings: list[int] | None) -> Table | None:
    """Find a sheet's table of dated rows. `stated_headings` are the positions of its heading rows, if they are set."""
    rows = sheet.rows
    first_data = _first_data_row(rows, stated_headings)
    if first_data is None:
        return None

    dated = dated_columns(rows[first_data])
    date = dated[0]
    heading_rows = _infer_heading_rows(rows, first_data, date) if stated_headings is None else stated_headings
    if heading_rows:
        title_rows = rows[: heading_rows[0]]
        body_start = heading_rows[-1] + 1
        parts = _column_headings(rows, heading_rows, date)
    else:
        title_rows = rows[:first_data]
        body_start = first_data
        parts = [[place_name(column)] for column in range(len(rows[first_data]))]

    units = []
    if body_start < first_data and _is_units(rows[body_start]):
        units = [str(cell) for cell in rows[body_start]]
        body_start += 1

    table = Table(
        headings=[_joined(column_parts) for column_parts in parts],
        units=units + [""] * (len(parts) - len(units)),
        title=_joined([cell for row in title_rows for cell in row]),
        rows=rows[body_start:],
        lines=sheet.lines[body_start:],
        date_columns=[column for column in dated if column < len(parts)] or [0],
        usual_decimal=sheet.usual_decimal,
        sheet=sheet.name,
        heading_rows=parts,
        heading_lines=[sheet.lines[position] for position in heading_rows],
        footer=_footer(rows, date),
        separator=sheet.separator,
        layout=sheet.layout,
        derived_names=sheet.derived_names,
    )
    return table.where(not _is_note(row, table.date_columns[0]) for row in table.rows)


def _joined(cells: list[Cell]) -> str:
    return " ".join(str(cell) for cell in cells if cell != "")


def _first_data_row(rows: Rows, stated_headings: list[int] | None) -> int | None:
    start = stated_headings[-1] + 1 if stated_headings else 0
    for position in range(start, min(len(rows), start + MAX_TITLE_ROWS)):
        # Below the stated headings, nothing can be a title.
        if dated_columns(rows[position]) and (stated_headings or not _is_dated_title(rows, position)):
            return position
    return None


def _is_dated_title(rows: Rows, position: int) -> bool:
    """Tell whether a row with a date is a title, such as "Exported on, 2025-01-31", and not the first row of data."""
    row = rows[position]
    if len(row) < 2 or str(row[0]).startswith("#"):
        return True

    width = count_filled(row)
    has_headings_below = _widest_headings(rows[position + 1 : position + 1 + _ROWS_UNDER_TITLE]) >= width
    has_headings_above = _widest_headings(rows[:position]) >= max(2, width)
    if has_headings_below and not has_headings_above:
        return True

    dated = dated_columns(row)
    has_number = any(is_number(cell) for column, cell in enumerate(row) if column not in dated)
    starts_with_label = dated[0] > 0 and isinstance(row[0], str) and row[0] != "" and not is_number(row[0])
    return starts_with_label and not has_number and (width <= 2 or position == 0)


def _widest_headings(rows: Rows) -> int:
    """Count the most filled cells in any of the rows that may be headings, or give 0 if none may."""
    possible = (row for row in rows if len(row) > 1 and not dated_columns(row) and not any(map(is_number, row)))
    return max(map(count_filled, possible), default=0)


def _is_units(row: list[Cell]) -> bool:
    keys = [to_key(cell) for cell in row if cell != ""]
    units = [key for key in keys if _UNIT.search(key)]
    return len(units) > len(keys) / 2


def _infer_heading_rows(rows: Rows, first_data: int, date: int) -> list[int]:
    """Find the positions of the heading rows above the first row of data, without any row of units."""
    possible = [position for position in range(first_data) if _may_be_headings(rows[position], date)]
    if not possible:
        return []

    lowest = possible[-1]
    heading_rows = [lowest]
    if lowest - 1 in possible and _is_units(rows[lowest]) and _leaves_time_unnamed(rows[lowest], date):
        # Under a merged cell, the row says more than units: it tells the columns apart.
        is_under_merged_cell = count_filled(rows[lowest - 1][date + 1 :]) < count_filled(rows[lowest][date + 1 :])
        heading_rows = [lowest - 1, lowest] if is_under_merged_cell else [lowest - 1]

    while heading_rows[0] - 1 in possible:
        above = heading_rows[0] - 1
        headings = [" ".join(parts).strip() for parts in _column_headings(rows, heading_rows, date)]
        if not _heads_groups(rows[above], headings, date):
            break
        heading_rows.insert(0, above)
    return heading_rows


def _may_be_headings(row: list[Cell], date: int) -> bool:
    is_wide = len(row) > 1 and (count_filled(row) > 1 or row[0] == "")
    has_numbers = any(map(is_number, row[date + 1 :]))
    return is_wide and (not has_numbers or bool(numbered_products(row)))


def _leaves_time_unnamed(row: list[Cell], date: int) -> bool:
    """Tell whether the row leaves the naming of the time column to the row above it."""
    key = to_key(cell_at(row, date))
    return key == "" or bool(_UNIT.search(key))


def _heads_groups(row: list[Cell], headings_below: list[str], date: int) -> bool:
    """Tell whether a row is the upper part of the headings: without it they repeat, or leave the time out."""
    group_count = count_filled(row[date + 1 :])
    if not group_count or dated_columns(row) or len(row) > len(headings_below):
        return False

    names = [name for name in headings_below if name]
    if len(set(names)) < len(names):
        return True
    if row[date] == "":
        return group_count > 1
    return not cell_at(headings_below, date)


def _column_headings(rows: Rows, heading_rows: list[int], date: int) -> list[list[str]]:
    """List each column's headings from top to bottom."""
    *upper_positions, lowest_position = heading_rows
    lowest = [str(cell) for cell in rows[lowest_position]]
    upper = [_unmerged(rows[position], len(lowest), date) for position in upper_positions]
    return [list(parts) for parts in zip(*upper, lowest, strict=False)]


def _unmerged(row: list[Cell], width: int, date: int) -> list[str]:
    """Repeat each merged cell's text in all its columns. The date's heading is never merged with a price's."""
    cells = [str(cell_at(row, column)) for column in range(width)]
    for column in range(date + 2, width):
        if not cells[column]:
            cells[column] = cells[column - 1]
    return cells


def _is_note(row: list[Cell], date: int) -> bool:
    """Tell whether a row is a comment, repeated headings or a total, so that no price is lost without it."""
    cell = cell_at(row, date)
    if not isinstance(cell, str):
        return False
    is_footnote = cell[1:2] == ")"
    if cell[:1].isdigit() and not is_footnote:
        return False
    if _is_comment(row):
        return True
    if parse_stamp(cell):
        return False
    return bool(SUMMARY_WORDS.match(cell or str(row[0]))) or not any(map(is_number, row))


def _is_comment(row: list[Cell]) -> bool:
    first_cell = str(row[0])
    return first_cell.startswith("#") and not is_missing(first_cell) and not _SPREADSHEET_ERROR.fullmatch(first_cell)


def _footer(rows: Rows, date: int) -> str:
    """Join the notes under the rows that speak of their values or times."""
    from_the_end = reversed(rows[-MAX_TITLE_ROWS:])
    notes = takewhile(lambda row: count_filled(row) <= 2 and _is_note(row, date), from_the_end)
    texts = [_joined(row) for row in notes]
    return " ".join(text for text in texts if _ABOUT_ROWS.search(text) or RETAIL in kinds_in(text))
