"""Saving a workbook with the two things that openpyxl leaves out: formulas' values, and speed on long tables.

openpyxl writes every part of the file. Both are then filled into the sheets' XML, whose form is fixed by the format.
"""

import io
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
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
_DAY_ZERO = np.datetime64("1899-12-30")
_ROWS_AT_ONCE = 5_000
_COMPRESSION = 3  # twice as fast as the usual 6, for a file that is a tenth larger


@dataclass(frozen=True)
class Cells:
    """One column under a heading, with the number of each cell's style."""

    values: pd.Series
    styles: NDArray[Any]


class Book(Workbook):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__()
        self.formula_values: dict[str, dict[str, object]] = defaultdict(dict)  # by sheet and cell
        self.bodies: dict[str, Sequence[Cells]] = {}  # by sheet, all that is under its first row


def legal_text(text: str) -> str:
    """Return the text without what XML forbids, and no longer than a cell holds."""
    return _NOT_IN_XML.sub("", text)[:_LONGEST_TEXT]


def book_bytes(book: Book) -> bytes:
    """Return the workbook's file, with its formulas' values and its long tables filled in."""
    plain, filled = io.BytesIO(), io.BytesIO()
    book.save(plain)
    titles = {sheet.path.lstrip("/"): sheet.title for sheet in book}
    with ZipFile(plain) as source, ZipFile(filled, "w", ZIP_DEFLATED, compresslevel=_COMPRESSION) as target:
        for name in source.namelist():
            xml, title = source.read(name).decode(), titles.get(name, "")
            xml = _with_values(xml, book.formula_values[title]) if title else xml
            with target.open(name, "w") as part:
                for piece in _with_body(xml, book.bodies[title]) if title in book.bodies else [xml]:
                    part.write(piece.encode())
    return filled.getvalue()


def _with_values(xml: str, values: dict[str, object]) -> str:
    def fill(cell: re.Match[str]) -> str:
        place, attributes, formula = cell.groups()
        value = values[place]
        kind, text = (' t="str"', escape(legal_text(value))) if isinstance(value, str) else ("", _number(value))
        return f'<c r="{place}"{attributes}{kind}>{formula}<v>{text}</v></c>'

    xml, count = _FORMULA_CELL.subn(fill, xml)
    if count != len(values):
        raise RuntimeError("this version of openpyxl writes formulas in an unknown form")
    return xml


def _number(value: Any) -> str:
    return repr(float(to_excel(value) if isinstance(value, date) else value) + 0.0).removesuffix(".0")


def _with_body(xml: str, columns: Sequence[Cells]) -> Iterator[str]:
    """Yield the sheet's XML in pieces, so that a long table is never in memory at once."""
    count, letters = len(columns[0].values), [get_column_letter(n + 1) for n in range(len(columns))]
    head, tail = xml.split("</sheetData>")
    yield re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="A1:{letters[-1]}{count + 1}"', head, count=1)
    for first in range(0, count, _ROWS_AT_ONCE):
        span = slice(first, first + _ROWS_AT_ONCE)
        rows = [str(row + 2) for row in range(count)[span]]
        cells = []
        for letter, column in zip(letters, columns, strict=True):
            own = zip(rows, column.styles[span].tolist(), _contents(column.values.iloc[span]), strict=True)
            cells.append([content and f'<c r="{letter}{row}" s="{style}"{content}</c>' for row, style, content in own])
        starts, ends = [f'<row r="{row}">' for row in rows], ["</row>"] * len(rows)
        yield "".join(map("".join, zip(starts, *cells, ends, strict=True)))
    yield "</sheetData>" + tail


def _contents(values: pd.Series) -> list[str]:
    """Return for each cell the end of its opening tag and what it holds, or nothing for a missing value."""
    if values.dtype.kind == "M":
        values = (values - _DAY_ZERO) / np.timedelta64(1, "D")
    if values.dtype.kind in "fiu":  # days, zeros and counts come again and again, and are formatted once
        codes, numbers = pd.factorize(values.to_numpy() + 0)  # adding zero turns -0.0 into 0.0
        cells = [f"><v>{number!r}</v>" if math.isfinite(number) else "" for number in numbers.tolist()]
        return list(np.array([*cells, ""], dtype=object)[codes])
    items = values.tolist()
    texts = {text: _content(text) for text in set(items) if isinstance(text, str)}
    return [texts[item] if isinstance(item, str) else _content(item) for item in items]


def _content(value: Any) -> str:
    if isinstance(value, str):
        return f' t="inlineStr"><is><t xml:space="preserve">{escape(legal_text(value))}</t></is>' if value else ""
    if isinstance(value, bool | np.bool_):
        return f' t="b"><v>{int(value)}</v>'
    return "" if pd.isna(value) or value in (math.inf, -math.inf) else f"><v>{_number(value)}</v>"
