"""What all worksheets share: text that stays text, headings, tables, and print set-up."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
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
from revenue_index.report.xlsx import Book, StyledColumn, legal_text
from revenue_index.report.xlsx import book_bytes as book_bytes

Worksheet = Any
_FONT_SIZE = 11
_font = partial(Font, name="Calibri", family=2, size=_FONT_SIZE)

# Number formats.
TEXT = "General"
DAY = "yyyy-mm-dd"
MONTH = "mmm yyyy"
MINUTE = "yyyy-mm-dd hh:mm"
PLAIN_NUMBER = "0"  # a year, or a battery's number
WHOLE = "#,##0"
ONE_DECIMAL = "#,##0.0"
MONEY = "#,##0.00"
FINE = "#,##0.0000"
PERCENT = "0.0%"
_KEY_FORMS = (TEXT, DAY, MONTH, PLAIN_NUMBER)  # of the columns that say what a row is about

TITLE_FONT = _font(size=16, bold=True)
SECTION_FONT = _font(size=12, bold=True)
NOTE_FONT = _font(color="555555")
ALERT_FONT = _font(bold=True, color="B34700")
CAVEAT_FONT = _font(color="B34700")
LINK_FONT = _font(color="0563C1", underline="single")
_THIN_FONT = _font(italic=True, color="666666")
_HEADING_FONT = _font(bold=True, color="FFFFFF")
_HEADING_FILL = PatternFill("solid", fgColor="1F3A4D")

# Heights are in points.
_LINE_HEIGHT = 15
_ROW_PADDING = 3
_TALLEST_ROW = 409  # Excel's limit

# Widths are in characters.
LABEL_WIDTH = 34  # of the first column of a sheet that is laid out for reading
FIGURE_WIDTH = 15  # of its other columns
_NARROWEST = 12
_NARROWEST_WITH_MINUTES = 18
_WIDEST = 110
_FILTER_BUTTON_WIDTH = 4
_TEXT_MARGIN = 3
_PORTRAIT_WIDTH = 130  # a wider table is printed in landscape

_FORMULA_STARTS = ("=", "+", "-", "@")  # text that starts so would run as a formula once its cell is edited
_LONGEST_HEADING = 240  # a table allows 255, and a repeated heading needs room for its number
_MOST_FROZEN_COLUMNS = 2

MOST_ROWS = 2**20 - 1  # under a sheet's headings
THIN_NOTE = f"* Rests on less than {ENOUGH_DAYS * 100:g} % of its period's days"
_THIN_HEADING = THIN_NOTE.replace(" of its", "\nof its")


@dataclass(frozen=True)
class Column:
    """A column of a table, with its heading and its number format."""

    heading: str
    values: Any  # anything that makes a Series
    form: str = TEXT
    thin: Sequence[bool] | None = None  # which of its figures are marked as resting on few days


@dataclass(frozen=True)
class Formula:
    """A formula with its value, for readers that do not calculate. Nothing else is written as a formula."""

    text: str
    value: Any


def are_thin(days: Any, period_days: Any) -> list[bool]:
    """Check for each figure whether its days are too few for its period."""
    return [is_thin(count, length) for count, length in np.broadcast(days, period_days)]


def new_book(title: str) -> Book:
    """Create a workbook without sheets."""
    book = Book()
    book.remove(book.active)
    book.properties.title = legal_text(title)
    book.properties.creator = "revenue-index"
    return book


def new_sheet(book: Book, name: str, generated: bool, widths: Sequence[float] = ()) -> Worksheet:
    """Add a sheet that prints one page wide, and return it."""
    sheet = book.create_sheet(name)
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.paperSize = sheet.PAPERSIZE_A4
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.fitToHeight = 0
    sheet.oddFooter.left.text = GENERATED_NOTICE if generated else "revenue-index"
    sheet.oddFooter.right.text = "&A, page &P of &N"
    _set_widths(sheet, widths)
    return sheet


def lay_out_for_reading(sheet: Worksheet, columns: int) -> None:
    """Give the sheet an upright page without grid lines, with a wide column of labels and then columns of figures."""
    _set_widths(sheet, [LABEL_WIDTH] + [FIGURE_WIDTH] * (columns - 1))
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation = "portrait"


def _set_widths(sheet: Worksheet, widths: Sequence[float]) -> None:
    for column, width in enumerate(widths, start=1):
        sheet.column_dimensions[get_column_letter(column)].width = width


def is_missing(value: object) -> bool:
    """Check whether the value leaves a cell empty: None, NaN, NaT or empty text."""
    is_nan = value != value
    return value is None or is_nan or value == ""


def put(sheet: Worksheet, row: int, column: int, value: object, form: str = TEXT, font: Font | None = None) -> Any:
    """Write a value and return its cell. Text is never taken for a formula, and a missing value is not written."""
    if is_missing(value):
        return None

    cell = sheet.cell(row, column)
    if isinstance(value, Formula):
        cell.value = f"={value.text}"
        sheet.parent.formula_values[sheet.title][cell.coordinate] = value.value
    elif isinstance(value, str):
        cell.value = legal_text(value)
        cell.data_type = "s"
        if _looks_like_formula(value):
            cell.quotePrefix = True
    elif isinstance(value, np.generic):
        cell.value = value.item()
    else:
        cell.value = value

    if form != TEXT:
        cell.number_format = form
    if font:
        cell.font = font
    return cell


def _looks_like_formula(value: object) -> bool:
    return isinstance(value, str) and value.startswith(_FORMULA_STARTS)


def put_paragraph(sheet: Worksheet, row: int, text: str, columns: int, font: Font | None = None) -> None:
    """Write text wrapped across the first columns."""
    if not text:
        return
    cell = put(sheet, row, 1, text, font=font)
    cell.alignment = Alignment(wrap_text=True, vertical="top")
    sheet.merge_cells(start_row=row, start_column=1, end_row=row, end_column=columns)

    # Merged cells do not fit their height by themselves.
    width = sum(sheet.column_dimensions[get_column_letter(column)].width for column in range(1, columns + 1))
    sheet.row_dimensions[row].height = wrapped_height(text, width, font)


def put_sections(sheet: Worksheet, row: int, sections: Mapping[str, Sequence[str]], columns: int) -> int:
    """Write paragraphs under their titles, and return the next free row. An empty section is left out."""
    for title, paragraphs in sections.items():
        if not paragraphs:
            continue
        put(sheet, row, 1, title, font=SECTION_FONT)
        for offset, paragraph in enumerate(paragraphs, start=1):
            put_paragraph(sheet, row + offset, paragraph, columns)
        row += len(paragraphs) + 2  # with the title and an empty row
    return row


def wrapped_height(text: str, width: float, font: Font | None = None) -> float:
    """Estimate the height in points of text that is wrapped at a width in characters of the usual font."""
    scale = font.sz / _FONT_SIZE if font else 1
    characters = int(width / scale)
    lines = sum(max(len(textwrap.wrap(line, characters)), 1) for line in text.split("\n"))
    return float(min(_LINE_HEIGHT * scale * lines + _ROW_PADDING, _TALLEST_ROW))


def put_headings(sheet: Worksheet, row: int, headings: Sequence[str], left: Sequence[int] = (0,)) -> None:
    """Write a row of headings. `left` has the positions of those to align left, counted from 0."""
    for position, heading in enumerate(headings):
        cell = put(sheet, row, position + 1, heading or " ", font=_HEADING_FONT)
        cell.fill = _HEADING_FILL
        side = "left" if position in left else "right"
        cell.alignment = Alignment(wrap_text=True, vertical="top", horizontal=side)

    lines = max(heading.count("\n") + 1 for heading in headings)
    sheet.row_dimensions[row].height = _LINE_HEIGHT * lines + _ROW_PADDING


def put_table(sheet: Worksheet, row: int, columns: Sequence[Column]) -> int:
    """Write headings in `row` and a few rows of values under them, and return the last row."""
    text_positions = [position for position, column in enumerate(columns) if column.form == TEXT]
    put_headings(sheet, row, [column.heading for column in columns], left=text_positions)

    for number, column in enumerate(columns, start=1):
        for position, value in enumerate(pd.Series(column.values).tolist()):
            if column.thin is not None and column.thin[position]:
                put(sheet, row + 1 + position, number, value, _marked_form(column), _THIN_FONT)
            else:
                put(sheet, row + 1 + position, number, value, _unmarked_form(column))
    return row + max(len(column.values) for column in columns)


def _marked_form(column: Column) -> str:
    """Add a star to the column's number format, so that a marked figure stays a number."""
    return f'{column.form}"*"'


def _unmarked_form(column: Column) -> str:
    """Leave room for a star if any figure of the column has one, so that the digits line up."""
    has_marks = column.thin is not None and any(column.thin)
    return f"{column.form}_*" if has_marks else column.form


def thin_column(thin: Mapping[str, Sequence[bool]]) -> Column:
    """Build a column that names each row's marked figures, for filters and for programs."""
    cells = []
    for marks in zip(*thin.values(), strict=True):
        cells.append(", ".join(compress(thin, marks)))
    return Column(_THIN_HEADING, cells)


def note_column(note: str, rows: int) -> Column:
    """Build a column that holds a note on the whole table in its first row."""
    return Column("Note", pd.Series([note] + [""] * (rows - 1)))


def data_sheet(
    book: Book, name: str, columns: Sequence[Column], generated: bool, later: Sequence[Column] = ()
) -> Worksheet:
    """Add a sheet of one Excel table from A1, which pandas and previews read as it is, and return it.

    If the prices are generated, a column after `columns` says so. The `later` columns come last, so that adding one
    moves no released column.
    """
    origin = [Column("Prices", ["generated"] * len(columns[0].values))] if generated else []
    columns = [replace(column, values=pd.Series(column.values)) for column in (*columns, *origin, *later)]
    columns = _cut_to_a_sheet(columns)

    widths = [_width(column) for column in columns]
    sheet = new_sheet(book, name, generated, widths)
    if sum(widths) < _PORTRAIT_WIDTH:
        sheet.page_setup.orientation = "portrait"

    headings = _distinct([column.heading for column in columns])
    put_headings(sheet, 1, headings)
    for cell in sheet[1]:
        cell.alignment = Alignment(wrap_text=True, vertical="top", horizontal="center")
    sheet.freeze_panes = f"{get_column_letter(_frozen_columns(columns) + 1)}2"
    sheet.print_title_rows = "1:1"

    rows = len(columns[0].values)
    if rows:  # Excel refuses a table without rows
        book.bodies[name] = [StyledColumn(column.values, _styles(sheet, column)) for column in columns]
        sheet.add_table(_table(name, headings, rows))
    return sheet


def _frozen_columns(columns: Sequence[Column]) -> int:
    """Count the columns that stay in view: those before the first figures, or one if there are no figures."""
    for position, column in enumerate(columns):
        if column.form not in _KEY_FORMS:
            return min(position, _MOST_FROZEN_COLUMNS)
    return 1


def _cut_to_a_sheet(columns: list[Column]) -> list[Column]:
    """Keep only the last rows of a table that is too long for a sheet, and say so in a further column."""
    rows = len(columns[0].values)
    if rows <= MOST_ROWS:
        return columns

    kept = []
    for column in columns:
        thin = None if column.thin is None else column.thin[-MOST_ROWS:]
        kept.append(replace(column, values=column.values.tail(MOST_ROWS), thin=thin))
    note = f"A sheet holds only the last {MOST_ROWS:,} of these {rows:,} rows. The CSV file has all."
    return [*kept, note_column(note, MOST_ROWS)]


def _distinct(headings: Sequence[str]) -> list[str]:
    """Number repeated headings, since those of a table must differ by more than their case."""
    distinct = []
    taken = set()
    for heading in headings:
        stem = legal_text(heading)[:_LONGEST_HEADING].strip() or "Column"
        text = stem
        number = 1
        while text.casefold() in taken:
            number += 1
            text = f"{stem} ({number})"
        taken.add(text.casefold())
        distinct.append(text)
    return distinct


def _table(name: str, headings: Sequence[str], rows: int) -> Table:
    """Define the Excel table over a sheet's headings and rows."""
    cells = f"A1:{get_column_letter(len(headings))}{rows + 1}"
    return Table(
        displayName=re.sub(r"\W", "_", name) + "_table",  # a short name alone might be read as a reference
        ref=cells,
        autoFilter=AutoFilter(cells),
        tableColumns=[TableColumn(id=number, name=heading) for number, heading in enumerate(headings, start=1)],
        tableStyleInfo=TableStyleInfo("TableStyleLight1", showRowStripes=True),
    )


def _styles(sheet: Worksheet, column: Column) -> Any:
    """Find the number of each cell's style."""
    if column.form == TEXT:
        return _text_styles(sheet, column)
    return _figure_styles(sheet, column)


def _text_styles(sheet: Worksheet, column: Column) -> Any:
    """Style a column of text. A cell that looks like a formula is quoted, so that it stays text when edited."""
    indented = Alignment(indent=1, horizontal="left")  # clear of a neighbour's digits
    plain = Cell(sheet)
    plain.alignment = indented
    quoted = Cell(sheet)
    quoted.alignment = indented
    quoted.quotePrefix = True

    risky = [value for value in column.values.unique() if _looks_like_formula(value)]
    return np.where(column.values.isin(risky), quoted.style_id, plain.style_id)


def _figure_styles(sheet: Worksheet, column: Column) -> Any:
    """Style a column of numbers or dates, marking the figures that rest on few days."""
    plain = Cell(sheet)
    plain.number_format = _unmarked_form(column)
    marked = Cell(sheet)
    marked.number_format = _marked_form(column)
    marked.font = _THIN_FONT

    is_marked = np.zeros(len(column.values), bool) if column.thin is None else column.thin
    return np.where(is_marked, marked.style_id, plain.style_id)


def _width(column: Column) -> float:
    """Choose a width in characters that fits the column's heading and its text."""
    needed = [len(line) + _FILTER_BUTTON_WIDTH for line in column.heading.split("\n")]
    if column.form == TEXT:
        needed += [len(str(value)) + _TEXT_MARGIN for value in column.values.unique()]
    narrowest = _NARROWEST_WITH_MINUTES if column.form == MINUTE else _NARROWEST
    return min(max(narrowest, *needed), _WIDEST)
