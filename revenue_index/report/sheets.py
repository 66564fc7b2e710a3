"""What all worksheets share: text that stays text, headings, tables and print set-up."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from revenue_index.names import GENERATED_NOTICE

Worksheet = Any
_font = partial(Font, name="Calibri", family=2, size=11)

TEXT, DAY, MONTH, MINUTE = "General", "yyyy-mm-dd", "mmm yyyy", "yyyy-mm-dd hh:mm"
WHOLE, ONE_DECIMAL, MONEY, FINE, PERCENT = "#,##0", "#,##0.0", "#,##0.00", "#,##0.0000", "0.0%"
TITLE_FONT, SECTION_FONT = _font(size=16, bold=True), _font(size=12, bold=True)
NOTE_FONT, ALERT_FONT = _font(color="555555"), _font(bold=True, color="B34700")
_HEADING_FONT, _HEADING_FILL = _font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F3A4D")


@dataclass(frozen=True)
class Column:
    heading: str
    values: Any  # anything that makes a Series
    form: str = TEXT


def new_book(title: str) -> Workbook:
    book = Workbook()
    book.remove(book.active)
    book.properties.title, book.properties.creator = title, "revenue-index"
    return book


def book_bytes(book: Workbook) -> bytes:
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def new_sheet(book: Workbook, name: str, generated: bool, widths: Sequence[float] = ()) -> Worksheet:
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
    if isinstance(value, str):
        cell.value = ILLEGAL_CHARACTERS_RE.sub("", value)
        cell.data_type = "s"
        if value.startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True  # so that editing the cell does not run it either
    else:
        cell.value = value.item() if isinstance(value, np.generic) else value
    if form != TEXT:
        cell.number_format = form
    if font:
        cell.font = font
    return cell


def put_paragraph(sheet: Worksheet, row: int, text: str, columns: int, font: Font | None = None) -> None:
    """Text wrapped across the first columns. Merged cells do not fit their height by themselves."""
    put(sheet, row, 1, text, font=font).alignment = Alignment(wrap_text=True, vertical="top")
    sheet.merge_cells(start_row=row, start_column=1, end_row=row, end_column=columns)
    width = sum(sheet.column_dimensions[get_column_letter(column)].width for column in range(1, columns + 1))
    sheet.row_dimensions[row].height = 15 * (1 + len(text) // width)


def put_headings(sheet: Worksheet, row: int, headings: Sequence[str], left: Sequence[int] = (0,)) -> None:
    """`left` numbers the columns of text, from 0."""
    for position, heading in enumerate(headings):
        cell = put(sheet, row, position + 1, heading or " ", font=_HEADING_FONT)
        cell.fill = _HEADING_FILL
        cell.alignment = Alignment(wrap_text=True, vertical="top", horizontal="left" if position in left else "right")
    sheet.row_dimensions[row].height = 15 * max(heading.count("\n") + 1 for heading in headings) + 3


def put_table(sheet: Worksheet, row: int, columns: Sequence[Column]) -> int:
    """Headings in `row` and the values under them. Returns the last row."""
    left = [position for position, column in enumerate(columns) if column.form == TEXT]
    put_headings(sheet, row, [column.heading for column in columns], left)
    values: list[object] = []
    for position, column in enumerate(columns, start=1):
        values = pd.Series(column.values).tolist()
        for offset, value in enumerate(values, start=1):
            put(sheet, row + offset, position, value, column.form)
    return row + len(values)


def data_sheet(book: Workbook, name: str, columns: Sequence[Column], generated: bool) -> Worksheet:
    """A sheet of one table from A1, so that pandas and previews read it as it is."""
    if generated:
        columns = [*columns, Column("Prices", ["generated"] * len(columns[0].values))]
    sheet = new_sheet(book, name, generated, [_width(column) for column in columns])
    if sum(sheet.column_dimensions[letter].width for letter in sheet.column_dimensions) < 130:
        sheet.page_setup.orientation = "portrait"
    last_row = put_table(sheet, 1, columns)
    for cell in sheet[1]:
        cell.alignment = Alignment(wrap_text=True, vertical="top", horizontal="center")
    keys = next((position for position, column in enumerate(columns) if column.form not in (TEXT, DAY, MONTH, "0")), 1)
    sheet.freeze_panes = f"{get_column_letter(min(keys, 2) + 1)}2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{last_row}"
    sheet.print_title_rows = "1:1"
    for position, column in enumerate(columns, start=1):
        if column.form == TEXT:  # clear of a right-aligned neighbour
            indented = Alignment(indent=1, horizontal="left")
            for (cell,) in sheet.iter_rows(min_row=2, min_col=position, max_col=position):
                cell.alignment = indented
    return sheet


def _width(column: Column) -> float:
    longest = max(map(len, column.heading.split("\n"))) + 4  # room for the filter's button
    if column.form == TEXT:
        longest = max([longest, *(len(str(value)) + 3 for value in set(column.values))])
    return min(max(longest, 18 if column.form == MINUTE else 12), 90)
