"""A table as an owner keeps it: found by its headings, below any title, and without its totals."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from revenue_index.config import FileSettings, Settings
from revenue_index.config.settings import file_settings
from revenue_index.errors import InputError, shown, unknown_name
from revenue_index.prices.read.cells import Sheet, frame_sheet, read_sheets
from revenue_index.prices.read.file import about_file
from revenue_index.prices.read.headings import key_of
from revenue_index.prices.read.plan import AmbiguousError
from revenue_index.prices.read.stamps import Cell
from revenue_index.prices.read.table import MAX_TITLE_ROWS, Table
from revenue_index.prices.read.values import is_number
from revenue_index.text import read_bytes

Source: TypeAlias = str | PathLike[str] | pd.DataFrame
_TOTAL = re.compile(r"\b(?:total|subtotal|sum|summe|zwischensumme|gesamt\w*|insgesamt|mean|average|durchschnitt)\b")


@contextmanager
def opened(source: Source, what: str, settings: Settings) -> Iterator[tuple[list[Sheet], FileSettings, str]]:
    """The sheets, their settings and their name, which any error within carries too."""
    if isinstance(source, pd.DataFrame):
        with about_file(what, what):
            yield [frame_sheet(source)], file_settings(settings, what), what
        return
    if not isinstance(source, str | PathLike):
        raise InputError(f"{what}: give a file's path or a DataFrame, not {type(source).__name__}.")
    path = Path(source)
    content = read_bytes(path)
    with about_file(path, path.name):
        yield read_sheets(content), file_settings(settings, path.name), str(path)


def table_under(sheets: list[Sheet], heading: str, options: FileSettings, needed: str) -> Table:
    """The one table that has a heading of this pattern. `needed` says what it should look like."""
    if options.sheet is not None and any(sheet.name for sheet in sheets):
        names = [sheet.name for sheet in sheets]
        if not (sheets := [sheet for sheet in sheets if key_of(sheet.name) == key_of(options.sheet)]):
            raise InputError(unknown_name("sheet", options.sheet, names))
    tables = [table for sheet in sheets if (table := _table_of(sheet, heading))]
    if len(tables) > 1:
        names = [table.sheet for table in tables]
        raise AmbiguousError(f"the sheets {', '.join(map(shown, names[:6]))} each hold such a table.", "sheet", names)
    if not tables or not tables[0].rows:
        raise InputError("no table is found.", f"It needs the columns {needed}, and rows under them.")
    return tables[0]


def _table_of(sheet: Sheet, heading: str) -> Table | None:
    def is_headings(row: list[Cell]) -> bool:
        texts = [cell for cell in row if cell != ""]
        named = any(re.fullmatch(heading, key_of(cell)) for cell in texts)
        return named and len(texts) > 1 and all(isinstance(cell, str) and not re.match(r"\d", cell) for cell in texts)

    top = next((i for i, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]) if is_headings(row)), None)
    if top is None:
        return None
    headings = [str(cell) for cell in sheet.rows[top]]
    title = " ".join(str(cell) for row in sheet.rows[:top] for cell in row)
    rows, lines = sheet.rows[top + 1 :], sheet.lines[top + 1 :]
    units = [""] * len(headings)
    if rows and not any(re.search(r"\d", str(cell)) for cell in rows[0]):
        units[: len(rows[0])] = map(str, rows[0])
    for row, line in zip(rows, lines, strict=True):
        if sheet.separator and any(row[len(headings) :]):
            raise InputError(
                f"line {line}: there are {len(row)} cells under {len(headings)} headings.",
                f"Put a number that holds a {sheet.separator!r} in quotes.",
            )
    table = Table(headings, units, title, rows, lines, [], sheet.usual_decimal, sheet.name)
    key_column = table.find(f"^(?:{heading})$")[0]
    table = table.where(not _is_note(row, key_column) for row in rows)
    if "" in (keys := table.column(key_column)):
        raise InputError(
            f"line {table.lines[keys.index('')]}: {shown(headings[key_column])} is empty.",
            "Fill it in, or if the row is a total, write Total there.",
        )
    return table


def _is_note(row: list[Cell], key_column: int) -> bool:
    """A total, a comment or repeated headings. A row with a date of its own is none of them, whatever else it says."""
    key = key_of(row[key_column]) if key_column < len(row) else ""
    if re.search(r"\d", key):
        return bool(_TOTAL.search(key)) or key.startswith("#")
    label = " ".join(key_of(cell) for cell in row[: key_column + 1] if isinstance(cell, str))
    is_total = bool(_TOTAL.search(key if key else label))
    return is_total or label.startswith("#") or not any(map(is_number, row))
