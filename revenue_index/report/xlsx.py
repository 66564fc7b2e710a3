"""Saving a workbook with the two things that openpyxl leaves out: formulas' values, and speed on long tables.

openpyxl writes every part of the file. Both are then filled into the sheets' XML, whose form is fixed by the format.
"""

import io
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from openpyxl import Workbook
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import to_excel

_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TEXT = 32_767
_FORMULA_CELL = re.compile(r'<c r="(\w+)"([^>]*)>(<f>[^<]*</f>)<v(?: ?/>|></v>)</c>')
_DIMENSION = re.compile(r'<dimension ref="[^"]*"')
_TIME_OF_SAVING = re.compile(r"<dcterms:(created|modified)\b.*?</dcterms:\1>")
_PROPERTIES = "docProps/core.xml"
_DAY_ZERO = np.datetime64("1899-12-30")
_FIRST_BODY_ROW = 2
_ROWS_AT_ONCE = 5_000
_COMPRESSION = 3  # twice as fast as the usual 6, for a file that is a tenth larger


@dataclass(frozen=True)
class StyledColumn:
    """One column under a heading, with the number of each cell's style."""

    values: pd.Series
    styles: NDArray[Any]


class Book(Workbook):  # type: ignore[misc]
    """A workbook that also holds what `book_bytes` fills in after openpyxl has saved it."""

    def __init__(self) -> None:
        super().__init__()
        self.formula_values: dict[str, dict[str, object]] = defaultdict(dict)  # by sheet and cell
        self.bodies: dict[str, Sequence[StyledColumn]] = {}  # by sheet, all that is under its first row


def legal_text(text: str) -> str:
    """Remove the characters that XML forbids, and cut the text to what a cell holds."""
    return _NOT_IN_XML.sub("", text)[:_LONGEST_TEXT]


def book_bytes(book: Book) -> bytes:
    """Save the workbook, with its formulas' values and its long tables filled in.

    The time of saving is left out, so that the same workbook always gives the same bytes.
    """
    plain = io.BytesIO()
    book.save(plain)
    titles = {sheet.path.lstrip("/"): sheet.title for sheet in book}

    filled = io.BytesIO()
    with ZipFile(plain) as source, ZipFile(filled, "w", ZIP_DEFLATED, compresslevel=_COMPRESSION) as target:
        for name in source.namelist():
            xml = source.read(name).decode()
            if name == _PROPERTIES:
                xml = _TIME_OF_SAVING.sub("", xml)
            pieces = _fill_sheet(xml, book, titles[name]) if name in titles else [xml]
            with target.open(name, "w") as part:
                for piece in pieces:
                    part.write(piece.encode())
    return filled.getvalue()


def _fill_sheet(xml: str, book: Book, title: str) -> Iterable[str]:
    """Complete one sheet's XML, and return it in pieces."""
    xml = _with_formula_values(xml, book.formula_values[title])
    if title in book.bodies:
        return _with_body(xml, book.bodies[title])
    return [xml]


def _with_formula_values(xml: str, values: dict[str, object]) -> str:
    """Give each formula's cell its value. `values` has them by coordinate, such as "B7"."""

    def fill(cell: re.Match[str]) -> str:
        coordinate, attributes, formula = cell.groups()
        value = values[coordinate]
        if isinstance(value, str):
            attributes += ' t="str"'
            text = escape(legal_text(value))
        else:
            text = _number(value)
        return f'<c r="{coordinate}"{attributes}>{formula}<v>{text}</v></c>'

    xml, count = _FORMULA_CELL.subn(fill, xml)
    if count != len(values):
        raise RuntimeError("this version of openpyxl writes formulas in an unknown form")
    return xml


def _number(value: Any) -> str:
    """Format a number or a date as a cell stores it."""
    if isinstance(value, date):
        value = to_excel(value)
    number = float(value) + 0.0  # adding zero turns -0.0 into 0.0
    return repr(number).removesuffix(".0")


def _with_body(xml: str, columns: Sequence[StyledColumn]) -> Iterator[str]:
    """Put the columns under the sheet's headings. The XML comes in pieces, so that it is never in memory at once."""
    row_count = len(columns[0].values)
    last_cell = f"{get_column_letter(len(columns))}{row_count + 1}"
    head, tail = xml.split("</sheetData>")

    yield _DIMENSION.sub(f'<dimension ref="A1:{last_cell}"', head, count=1)
    for start in range(0, row_count, _ROWS_AT_ONCE):
        yield _rows_xml(columns, start, min(start + _ROWS_AT_ONCE, row_count))
    yield "</sheetData>" + tail


def _rows_xml(columns: Sequence[StyledColumn], start: int, stop: int) -> str:
    """Build the XML of the body's rows from `start` up to `stop`, counted from 0."""
    rows = [str(position + _FIRST_BODY_ROW) for position in range(start, stop)]

    cells_by_column = []
    for number, column in enumerate(columns, start=1):
        letter = get_column_letter(number)
        styles = column.styles[start:stop].tolist()
        contents = _contents(column.values.iloc[start:stop])
        cells = [
            f'<c r="{letter}{row}" s="{style}"{content}</c>' if content else ""
            for row, style, content in zip(rows, styles, contents, strict=True)
        ]
        cells_by_column.append(cells)

    cells_by_row = zip(*cells_by_column, strict=True)
    return "".join(f'<row r="{row}">{"".join(cells)}</row>' for row, cells in zip(rows, cells_by_row, strict=True))


def _contents(values: pd.Series) -> list[str]:
    """Format a column as `_content` formats one value. Values repeat a lot, so each is formatted only once."""
    if values.dtype.kind == "M":
        values = (values - _DAY_ZERO) / np.timedelta64(1, "D")

    if values.dtype.kind in "fiu":
        codes, numbers = pd.factorize(values.to_numpy() + 0)  # adding zero turns -0.0 into 0.0
        contents = [f"><v>{number!r}</v>" if math.isfinite(number) else "" for number in numbers.tolist()]
        contents.append("")  # NaN has the code -1, which picks this last one
        return list(np.array(contents, dtype=object)[codes])

    items = values.tolist()
    content_by_text = {item: _content(item) for item in set(items) if isinstance(item, str)}
    return [content_by_text[item] if isinstance(item, str) else _content(item) for item in items]


def _content(value: Any) -> str:
    """Build the end of a cell's opening tag and what the cell holds, or "" for a missing value."""
    if isinstance(value, str):
        if not value:
            return ""
        return f' t="inlineStr"><is><t xml:space="preserve">{escape(legal_text(value))}</t></is>'
    if isinstance(value, bool | np.bool_):
        return f' t="b"><v>{int(value)}</v>'
    if pd.isna(value) or value in (math.inf, -math.inf):
        return ""
    return f"><v>{_number(value)}</v>"
