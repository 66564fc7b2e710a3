"""A table as an owner keeps it: found by its headings, below any title, and without its totals."""

import re
from collections.abc import Callable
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
from revenue_index.prices.read.plan import Plan
from revenue_index.prices.read.reshape import MAX_TITLE_ROWS
from revenue_index.prices.read.stamps import Cell
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.values import is_number
from revenue_index.text import read_bytes

Source: TypeAlias = str | PathLike[str] | pd.DataFrame
_TOTAL = re.compile(r"\b(?:total|subtotal|sum|summe|zwischensumme|gesamt\w*|insgesamt|mean|average|durchschnitt)\b")


def read_owner_table(
    source: Source, what: str, settings: Settings, heading: str, needed: str, read: Callable[[Table, Plan], Read]
) -> tuple[Read, tuple[Notice, ...]]:
    """Return what `read` makes of an owner's table, and its plan's report, which names any unused columns.

    The table is the one with a `heading` of this pattern, or with the time column of the settings. `what` names a
    DataFrame in messages, and `needed` says which columns the table should have.
    """
    if not isinstance(source, pd.DataFrame | str | PathLike):
        raise InputError(f"{what}: give a file's path or a DataFrame, not {type(source).__name__}.")
    path, name = (what, what) if isinstance(source, pd.DataFrame) else (str(Path(source)), Path(source).name)

    def find(sheets: list[Sheet], plan: Plan) -> Table | None:
        pattern = re.escape(to_key(stated)) if (stated := plan.stated("time_column")) else heading
        return only_table([table for sheet in sheets if (table := _headed_table(sheet, pattern, plan))], plan)

    def read_with_report(table: Table | None, plan: Plan) -> tuple[Read, tuple[Notice, ...]]:
        if table is None or not table.rows:
            remedy = f"It needs the columns {needed}, and rows under them. The setting time_column may name the first."
            raise InputError("no table is found.", remedy)
        result = read(table, plan)
        if unused := ", ".join(map(shown, plan.unused_columns[:12])) + ", ..." * (len(plan.unused_columns) > 12):
            plan.remarks.append(Notice("unused_columns", f"these columns are not used: {unused}."))
        return result, tuple(notice.in_file(path, name) for notice in plan.report())

    with about_file(path, name):
        sheets = [frame_sheet(source)] if isinstance(source, pd.DataFrame) else read_sheets(read_bytes(Path(source)))
        return read_table(sheets, file_settings(settings, name), read_with_report, find=find)


def _headed_table(sheet: Sheet, heading: str, plan: Plan) -> Table | None:
    """Return the table under the first row of headings that has one of this pattern, without its totals."""

    def is_headings(row: list[Cell]) -> bool:
        texts = [cell for cell in row if cell != ""]
        named = any(re.fullmatch(heading, to_key(cell)) for cell in texts)
        return named and len(texts) > 1 and all(isinstance(cell, str) and not re.match(r"\d", cell) for cell in texts)

    candidates = stated_heading_rows(sheet, plan) or range(min(len(sheet.rows), MAX_TITLE_ROWS))
    top = next((i for i in candidates if is_headings(sheet.rows[i])), None)
    if top is None:
        return None
    headings = [str(cell) for cell in sheet.rows[top]]
    title = " ".join(str(cell) for row in sheet.rows[:top] for cell in row)
    rows, lines = sheet.rows[top + 1 :], sheet.lines[top + 1 :]
    units = [""] * len(headings)
    if rows and not any(re.search(r"\d", str(cell)) for cell in rows[0]):
        units[: len(rows[0])] = map(str, rows[0])
    table = Table(
        headings, units, title, rows, lines, [], sheet.usual_decimal, sheet.name, heading_lines=[sheet.lines[top]]
    )
    if sheet.separator:
        check_widths(table, sheet.separator)
    key_column = table.find(f"^(?:{heading})$")[0]
    table = table.where(not _is_note(row, key_column) for row in rows)
    if "" in (keys := table.column(key_column)):
        raise InputError(
            f"line {table.lines[keys.index('')]}: {shown(headings[key_column])} is empty.",
            "Fill it in, or if the row is a total, write Total there.",
        )
    return table


def _is_note(row: list[Cell], key_column: int) -> bool:
    """Return whether a row is a total, a comment or repeated headings. A row with a date of its own is not."""
    key = to_key(row[key_column]) if key_column < len(row) else ""
    if re.search(r"\d", key):
        return bool(_TOTAL.search(key)) or key.startswith("#")
    label = " ".join(to_key(cell) for cell in row[: key_column + 1] if isinstance(cell, str))
    is_total = bool(_TOTAL.search(key if key else label))
    return is_total or label.startswith("#") or not any(map(is_number, row))
