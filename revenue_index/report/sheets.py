"""What all worksheets share: text that stays text, headings, tables, and print set-up."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from openpyxl.cell.cell import Cell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.filters import AutoFilter
from openpyxl.worksheet.table import Table, TableColumn, TableStyleInfo

from revenue_index.index.periods import ENOUGH_DAYS, is_thin
from revenue_index.names import GENERATED_NOTICE
from revenue_index.report.xlsx import Book, Cells, legal_text
from revenue_index.report.xlsx import book_bytes as book_bytes

Worksheet = Any
_font = partial(Font, name="Calibri", family=2, size=11)

TEXT, DAY, MONTH, MINUTE = "General", "yyyy-mm-dd", "mmm yyyy", "yyyy-mm-dd hh:mm"
WHOLE, ONE_DECIMAL, MONEY, FINE, PERCENT = "#,##0", "#,##0.0", "#,##0.00", "#,##0.0000", "0.0%"
TITLE_FONT, SECTION_FONT = _font(size=16, bold=True), _font(size=12, bold=True)
NOTE_FONT, ALERT_FONT = _font(color="555555"), _font(bold=True, color="B34700")
_HEADING_FONT, _HEADING_FILL = _font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F3A4D")
CAVEAT_FONT, LINK_FONT = _font(color="B34700"), _font(color="0563C1", underline="single")
_THIN_FONT = _font(italic=True, color="666666")
_RUNS = ("=", "+", "-", "@")  # text that starts so would run as a formula once its cell is edited
_LONGEST_HEADING = 240  # a table allows 255, and a repeated heading needs room for its number

MOST_ROWS = 2**20 - 1  # under a sheet's headings
THIN_NOTE = f"* Rests on less than {ENOUGH_DAYS * 100:g} % of its period's days"


@dataclass(frozen=True)
class Column:
    heading: str
    values: Any  # anything that makes a Series
    form: str = TEXT
    thin: Sequence[bool] | None = None  # which of its figures are marked as resting on few days


@dataclass(frozen=True)
class Formula:
    """With the value that it gives, for readers that do not calculate. Nothing else is written as a formula."""

    text: str
    value: Any


def are_thin(days: Any, period_days: Any) -> list[bool]:
    """Return for each figure whether its days are too few for its period."""
    return [is_thin(*pair) for pair in np.broadcast(days, period_days)]


def new_book(title: str) -> Book:
    """Return a workbook without sheets."""
    book = Book()
    book.remove(book.active)
    book.properties.title, book.properties.creator = legal_text(title), "revenue-index"
    return book


def new_sheet(book: Book, name: str, generated: bool, widths: Sequence[float] = ()) -> Worksheet:
    """Add a sheet that prints one page wide, and return it."""
    sheet = book.create_sheet(name)
    sheet.page_setup.orientation, sheet.page_setup.paperSize = "landscape", sheet.PAPERSIZE_A4
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    sheet.oddFooter.left.text = GENERATED_NOTICE if generated else "revenue-index"
    sheet.oddFooter.right.text = "&A, page &P of &N"
    for column, width in enumerate(widths, start=1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    return sheet


def put(sheet: Worksheet, row: int, column: int, value: object, form: str = TEXT, font: Font | None = None) -> Any:
    """Write a value. Text is never taken for a formula, and a missing value leaves the cell empty."""
    if value is None or value != value or value == "":
        return None
    cell = sheet.cell(row, column)
    if isinstance(value, Formula):
        cell.value = f"={value.text}"
        sheet.parent.formula_values[sheet.title][cell.coordinate] = value.value
    elif isinstance(value, str):
        cell.value = legal_text(value)
        cell.data_type = "s"
        if value.startswith(_RUNS):
            cell.quotePrefix = True
    else:
        cell.value = value.item() if isinstance(value, np.generic) else value
    if form != TEXT:
        cell.number_format = form
    if font:
        cell.font = font
    return cell


def put_paragraph(sheet: Worksheet, row: int, text: str, columns: int, font: Font | None = None) -> None:
    """Write text wrapped across the first columns. Merged cells do not fit their height by themselves."""
    if not text:
        return
    put(sheet, row, 1, text, font=font).alignment = Alignment(wrap_text=True, vertical="top")
    sheet.merge_cells(start_row=row, start_column=1, end_row=row, end_column=columns)
    width = sum(sheet.column_dimensions[get_column_letter(column)].width for column in range(1, columns + 1))
    sheet.row_dimensions[row].height = wrapped_height(text, width, font)


def put_sections(sheet: Worksheet, row: int, sections: Mapping[str, Sequence[str]], columns: int) -> int:
    """Write paragraphs under their titles, where there are any, and return the next free row."""
    for title, paragraphs in sections.items():
        if paragraphs:
            put(sheet, row, 1, title, font=SECTION_FONT)
            for offset, paragraph in enumerate(paragraphs, start=1):
                put_paragraph(sheet, row + offset, paragraph, columns)
            row += len(paragraphs) + 2
    return row


def wrapped_height(text: str, width: float, font: Font | None = None) -> float:
    """Return the height in points of text that is wrapped at a width in characters of the usual font."""
    scale = font.sz / 11 if font else 1
    lines = sum(len(textwrap.wrap(line, int(width / scale))) or 1 for line in text.split("\n"))
    return float(min(15 * scale * lines + 3, 409))


def put_headings(sheet: Worksheet, row: int, headings: Sequence[str], left: Sequence[int] = (0,)) -> None:
    """Write a row of headings. `left` numbers the columns of text, from 0."""
    for position, heading in enumerate(headings):
        cell = put(sheet, row, position + 1, heading or " ", font=_HEADING_FONT)
        cell.fill = _HEADING_FILL
        cell.alignment = Alignment(wrap_text=True, vertical="top", horizontal="left" if position in left else "right")
    sheet.row_dimensions[row].height = 15 * max(heading.count("\n") + 1 for heading in headings) + 3


def put_table(sheet: Worksheet, row: int, columns: Sequence[Column]) -> int:
    """Write headings in `row` and a few rows of values under them, and return the last row."""
    left = [position for position, column in enumerate(columns) if column.form == TEXT]
    put_headings(sheet, row, [column.heading for column in columns], left)
    values: list[object] = []
    for position, column in enumerate(columns, start=1):
        values = pd.Series(column.values).tolist()
        for offset, value in enumerate(values):
            is_marked = column.thin is not None and column.thin[offset]
            put(sheet, row + 1 + offset, position, value, *_look(column, is_marked))
    return row + len(values)


def _look(column: Column, is_marked: bool) -> tuple[str, Font | None]:
    """Return a figure's format and font. The mark is part of the format, so that the number stays a number."""
    if is_marked:
        return f'{column.form}"*"', _THIN_FONT
    return column.form + "_*" * (column.thin is not None and any(column.thin)), None


def thin_column(thin: Mapping[str, Sequence[bool]]) -> Column:
    """Return a column that names each row's marked figures, for filters and for programs."""
    rows = zip(*thin.values(), strict=True)
    names = [", ".join(name for name, is_marked in zip(thin, row, strict=True) if is_marked) for row in rows]
    return Column(THIN_NOTE.replace(" of its", "\nof its"), names)


def data_sheet(
    book: Book, name: str, columns: Sequence[Column], generated: bool, later: Sequence[Column] = ()
) -> Worksheet:
    """Add a sheet of one Excel table from A1, which pandas and previews read as it is, and return it.

    Generated prices are named after `columns`, and `later` ones follow, so that adding those moves nothing.
    """
    prices = [Column("Prices", ["generated"] * len(columns[0].values))] * generated
    columns = _within_a_sheet([replace(each, values=pd.Series(each.values)) for each in (*columns, *prices, *later)])
    widths, headings = [_width(column) for column in columns], _distinct([column.heading for column in columns])
    sheet = new_sheet(book, name, generated, widths)
    if sum(widths) < 130:
        sheet.page_setup.orientation = "portrait"
    put_headings(sheet, 1, headings)
    for cell in sheet[1]:
        cell.alignment = Alignment(wrap_text=True, vertical="top", horizontal="center")
    keys = next((position for position, column in enumerate(columns) if column.form not in (TEXT, DAY, MONTH, "0")), 1)
    sheet.freeze_panes = f"{get_column_letter(min(keys, 2) + 1)}2"
    sheet.print_title_rows = "1:1"
    if rows := len(columns[0].values):  # Excel refuses a table without rows
        book.bodies[name] = [Cells(column.values, _styles(sheet, column)) for column in columns]
        sheet.add_table(_table(name, headings, rows))
    return sheet


def _within_a_sheet(columns: list[Column]) -> list[Column]:
    if (rows := len(columns[0].values)) <= MOST_ROWS:
        return columns
    last = slice(-MOST_ROWS, None)
    kept = [replace(each, values=each.values.iloc[last], thin=each.thin and each.thin[last]) for each in columns]
    note = f"A sheet holds only the last {MOST_ROWS:,} of these {rows:,} rows. The CSV file has all."
    return [*kept, Column("Note", pd.Series([note] + [""] * (MOST_ROWS - 1)))]


def _distinct(headings: Sequence[str]) -> list[str]:
    """Return the headings so that they differ by more than their case, as a table needs."""
    found: dict[str, str] = {}
    for heading in headings:
        text = stem = legal_text(heading)[:_LONGEST_HEADING].strip() or "Column"
        number = 1
        while text.casefold() in found:
            number += 1
            text = f"{stem} ({number})"
        found[text.casefold()] = text
    return list(found.values())


def _table(name: str, headings: Sequence[str], rows: int) -> Table:
    cells = f"A1:{get_column_letter(len(headings))}{rows + 1}"
    return Table(
        displayName=re.sub(r"\W", "_", name) + "_table",  # a short name alone might be read as a reference
        ref=cells,
        autoFilter=AutoFilter(cells),
        tableColumns=[TableColumn(id=number, name=heading) for number, heading in enumerate(headings, start=1)],
        tableStyleInfo=TableStyleInfo("TableStyleLight1", showRowStripes=True),
    )


def _styles(sheet: Worksheet, column: Column) -> Any:
    """Return each cell's style: the usual one, or one for marked figures and text that looks like a formula."""
    usual, other = Cell(sheet), Cell(sheet)
    if column.form == TEXT:
        usual.alignment = other.alignment = Alignment(indent=1, horizontal="left")  # clear of a neighbour's digits
        other.quotePrefix = True
        risky = [text for text in column.values.unique() if isinstance(text, str) and text.startswith(_RUNS)]
        is_other = column.values.isin(risky).to_numpy()
    else:
        usual.number_format = _look(column, False)[0]
        other.number_format, other.font = _look(column, True)
        is_other = np.zeros(len(column.values), bool) if column.thin is None else column.thin
    return np.where(is_other, other.style_id, usual.style_id)


def _width(column: Column) -> float:
    longest = max(map(len, column.heading.split("\n"))) + 4  # room for the filter's button
    if column.form == TEXT:
        longest = max([longest, *(len(str(value)) + 3 for value in column.values.unique())])
    return min(max(longest, 18 if column.form == MINUTE else 12), 110)
