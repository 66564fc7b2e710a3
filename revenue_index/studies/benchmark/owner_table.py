"""A table as an owner keeps it: found by its headings, below any title, and without its totals."""

import re
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from revenue_index.config import Settings
from revenue_index.config.settings import file_settings
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice
from revenue_index.prices.read.cells import Sheet, frame_sheet, read_sheets
from revenue_index.prices.read.file import about_file
from revenue_index.prices.read.finding import Read, check_widths, only_table, read_table, stated_heading_rows
from revenue_index.prices.read.headings import to_key
from revenue_index.prices.read.plan import FilePlan, at_line
from revenue_index.prices.read.reshape import MAX_TITLE_ROWS
from revenue_index.prices.read.stamps import Cell
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.values import is_number
from revenue_index.text import read_bytes

Source: TypeAlias = str | PathLike[str] | pd.DataFrame
_TOTAL = re.compile(r"\b(?:total|subtotal|sum|summe|zwischensumme|gesamt\w*|insgesamt|mean|average|durchschnitt)\b")
_MOST_COLUMNS = 12  # in a message


def read_owner_table(
    source: Source, what: str, settings: Settings, heading: str, needed: str, read: Callable[[Table, FilePlan], Read]
) -> tuple[Read, tuple[Notice, ...]]:
    """Find an owner's table and read it with `read`. Return that result, and the notices about the table.

    The table is the one with a `heading` of this pattern, or with the time column of the settings. `what` names a
    DataFrame in messages, and `needed` says which columns the table should have.
    """
    if isinstance(source, pd.DataFrame):
        path = name = what
    elif isinstance(source, str | PathLike):
        path = str(Path(source))
        name = Path(source).name
    else:
        problem = f"give a file's path or a DataFrame, not {type(source).__name__}."
        raise InputError(problem, code="not_a_table", places=(what,))

    def find(sheets: list[Sheet], plan: FilePlan) -> Table | None:
        stated = plan.stated("time_column")
        pattern = re.escape(to_key(stated)) if stated else heading
        tables = [_headed_table(sheet, pattern, plan) for sheet in sheets]
        return only_table([table for table in tables if table], plan)

    def read_with_report(table: Table | None, plan: FilePlan) -> tuple[Read, tuple[Notice, ...]]:
        if table is None or not table.rows:
            remedy = f"It needs the columns {needed}, and rows under them. The setting time_column may name the first."
            raise InputError("no table is found.", remedy, code="no_table")
        result = read(table, plan)
        if plan.unused_columns:
            plan.remarks.append(_unused_columns_notice(plan.unused_columns))
        return result, tuple(notice.in_file(path, name) for notice in plan.report())

    with about_file(path, name):
        options = file_settings(settings, name)
        if isinstance(source, pd.DataFrame):
            sheets = [frame_sheet(source)]
        else:
            sheets = read_sheets(read_bytes(Path(source)), options.separator, options.encoding)
        return read_table(sheets, options, read_with_report, find=find)


def _unused_columns_notice(columns: Sequence[str]) -> Notice:
    names = [shown(column) for column in columns[:_MOST_COLUMNS]]
    if len(columns) > _MOST_COLUMNS:
        names.append("...")
    return Notice("unused_columns", f"these columns are not used: {', '.join(names)}.")


def _headed_table(sheet: Sheet, heading: str, plan: FilePlan) -> Table | None:
    """Find the table under the first row of headings that has one of this pattern, and drop its totals."""
    candidates = stated_heading_rows(sheet, plan) or range(min(len(sheet.rows), MAX_TITLE_ROWS))
    top = next((row for row in candidates if _is_heading_row(sheet.rows[row], heading)), None)
    if top is None:
        return None

    table = _table_below(sheet, top)
    if sheet.separator:
        check_widths(table, sheet.separator)

    key_column = table.find(f"^(?:{heading})$")[0]
    table = table.where(not _is_note(row, key_column) for row in table.rows)
    for line, key in zip(table.lines, table.column(key_column), strict=True):
        if key == "":
            raise InputError(
                f"{shown(table.headings[key_column])} is empty.",
                "Fill it in, or if the row is a total, write Total there.",
                code="row_without_time",
                places=at_line(line),
            )
    return table


def _is_heading_row(row: list[Cell], heading: str) -> bool:
    """Check whether the row has several cells, all of them words, and one of this pattern."""
    cells = [cell for cell in row if cell != ""]
    are_words = all(isinstance(cell, str) and not re.match(r"\d", cell) for cell in cells)
    has_heading = any(re.fullmatch(heading, to_key(cell)) for cell in cells)
    return len(cells) > 1 and are_words and has_heading


def _table_below(sheet: Sheet, top: int) -> Table:
    """Make a table whose headings are in row `top`. The rows above it are its title."""
    headings = [str(cell) for cell in sheet.rows[top]]
    title = " ".join(str(cell) for row in sheet.rows[:top] for cell in row)
    rows = sheet.rows[top + 1 :]
    lines = sheet.lines[top + 1 :]

    units = [""] * len(headings)
    if rows and not any(_has_digit(str(cell)) for cell in rows[0]):  # a row without digits gives the units
        units[: len(rows[0])] = [str(cell) for cell in rows[0]]
    return Table(
        headings, units, title, rows, lines, [], sheet.usual_decimal, sheet.name, heading_lines=[sheet.lines[top]]
    )


def _is_note(row: list[Cell], key_column: int) -> bool:
    """Check whether a row is a total, a comment or repeated headings, rather than data."""
    key = to_key(row[key_column]) if key_column < len(row) else ""
    if _has_digit(key):  # a date, unless it is one like "Total 2025"
        return bool(_TOTAL.search(key)) or key.startswith("#")

    label = " ".join(to_key(cell) for cell in row[: key_column + 1] if isinstance(cell, str))
    is_total = bool(_TOTAL.search(key or label))
    is_comment = label.startswith("#")
    has_numbers = any(is_number(cell) for cell in row)
    return is_total or is_comment or not has_numbers


def _has_digit(text: str) -> bool:
    return bool(re.search(r"\d", text))
