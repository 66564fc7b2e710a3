"""A file's bytes become sheets of cells."""

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from revenue_index.errors import InputError
from revenue_index.prices.read import limits
from revenue_index.prices.read.archives import damage_explained, decompressed, unpacked
from revenue_index.text import decode

_SEPARATORS = "\t;|,"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"

# Text, a number, a date, a time, or "" if empty.
Cell = Any


@dataclass(frozen=True)
class Sheet:
    rows: list[list[Cell]]
    lines: list[int]  # each row's number in the file; empty rows are left out
    name: str = ""
    separator: str = ""  # of a text file
    usual_decimal: str | None = None  # what the file's form implies


def is_binary_table(content: bytes) -> bool:
    return content.startswith((b"PK", b"PAR1", _OLD_EXCEL))


def read_sheets(content: bytes) -> list[Sheet]:
    content = decompressed(content)
    if content.startswith(b"PAR1"):
        return [_parquet_sheet(content)]
    if is_binary_table(content):
        return _workbook_sheets(content)
    return [text_sheet(decode(content))]


def _sheet(numbered: Iterable[tuple[int, list[Cell]]], name: str = "", separator: str = "") -> Sheet:
    sheet = Sheet([], [], name, separator, "." if separator == "," else None)
    for line, row in numbered:
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in row]
        if cells.count("") < len(cells):
            sheet.rows.append(cells)
            sheet.lines.append(line)
    return sheet


def text_sheet(text: str) -> Sheet:
    limits.check_size(text.count("\n"))
    if declared := re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text)
    if separator == '"':
        raise InputError("line 1: a quote cannot be the separator.", "Remove the line.")
    limits.check_size(0, text.count(separator) + text.count("\n"))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        sheet = _sheet(((reader.line_num, row) for row in reader), separator=separator)
    except csv.Error:
        raise InputError(
            f"line {reader.line_num}: a cell is far too long, perhaps after a quote that is never closed.",
            "Mend the quote, or save the file again.",
        ) from None
    # A spreadsheet that did not split the columns saves each whole line as one quoted cell.
    if text.lstrip().startswith('"') and all(row.count("") == len(row) - 1 for row in sheet.rows):
        inner = "\n".join(max(row) for row in sheet.rows)
        if len(sheet.rows) > 1 and '""""' not in inner and any(mark in inner for mark in _SEPARATORS):
            return text_sheet(inner)
    return sheet


def _separator(text: str) -> str:
    """The first of the usual separators that splits most lines. The comma is last, as it also marks decimals."""
    lines = [re.sub(r'"[^"]*"', '""', line).strip(" ") for line in text[:200_000].split("\n")[:400] if line.strip()]
    split = {separator: sum(separator in line for line in lines) for separator in (*_SEPARATORS, " ")}
    if split["|"] < split[","]:
        del split["|"]  # as in "BZN|DE-LU"
    for separator, count in split.items():
        # Titles may outnumber the rows of a short table.
        if 2 * count > len(lines) or (count >= 2 and len(lines) < 20 and separator in lines[-1]):
            return separator
    return ","


def _check_extent(xml: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away would exhaust the memory."""
    columns = 0
    for letters in set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*><', xml)):
        columns = max(columns, sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1])))
    # Short and narrow sheets are the rule, and need no count of their rows.
    digits = rb"4" if columns > 26 * 27 else rb"5" if columns else rb"7"
    rows = max(map(int, re.findall(rb' r="[A-Z]{1,3}(\d{%s,})"[^>/]*><' % digits, xml)), default=0)
    limits.check_size(0, rows * columns)


def _workbook_sheets(content: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    if content.startswith(b"PK"):
        _check_parts([xml for name, xml in unpacked(content).items() if "worksheets/" in name])
    sheets, cells = [], 0
    with damage_explained("workbook"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            cells += (last_row + 1) * (last_column + 1)
            limits.check_size(0, cells)
            sheets.append(_sheet(enumerate(sheet.to_python(skip_empty_area=False), start=1), name))
    return sheets


def _check_parts(sheets_xml: list[bytes]) -> None:
    filled = sum(xml.count(b"</c>") for xml in sheets_xml)
    limits.check_count(filled, limits.MAX_WORKBOOK_CELLS, "cells in a workbook")
    limits.check_size(sum(xml.count(b"</c></row>") for xml in sheets_xml))
    for xml in sheets_xml:
        _check_extent(xml)


def _parquet_sheet(content: bytes) -> Sheet:
    try:
        from pyarrow import BufferReader, parquet
    except ImportError:
        raise InputError("reading Parquet needs pyarrow.", "Run `pip install pyarrow`, or save it as CSV.") from None
    with damage_explained("Parquet file"):
        file = parquet.ParquetFile(BufferReader(content))
        limits.check_size(file.metadata.num_rows, file.metadata.num_rows * file.metadata.num_columns)
        return frame_sheet(file.read(use_threads=False).to_pandas(use_threads=False))


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    """A DataFrame's cells under its headings. An index of times becomes the first column."""
    if frame.index.dtype.kind not in "iu" or frame.index.name:
        frame = frame.reset_index(names=[name or "time" for name in frame.index.names], allow_duplicates=True)
    columns = []
    for _, column in frame.items():
        # By way of text, single-precision 80.1 stays 80.1.
        exact = column.astype(str).astype(float) if column.dtype == "float32" else column
        columns.append(exact.astype(object).where(column.notna(), "").tolist())
    rows = [[str(name) for name in frame.columns], *map(list, zip(*columns, strict=True))]
    return _sheet(enumerate(rows, start=1))
