"""A file's bytes become sheets of cells."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd

from revenue_index.errors import InputError
from revenue_index.text import decode

MAX_ROWS = 5_000_000
MAX_CELLS = 50_000_000
MAX_UNPACKED_MB = 500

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


def is_binary_table(content: bytes) -> bool:
    return content.startswith((b"PK", b"PAR1", _OLD_EXCEL))


def read_sheets(content: bytes) -> list[Sheet]:
    if content.startswith(b"PAR1"):
        return [_parquet_sheet(content)]
    if is_binary_table(content):
        return _workbook_sheets(content)
    return [text_sheet(decode(content))]


def _check_size(rows: int, cells: int) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS:
        limit = f"{MAX_ROWS:,} rows" if rows > MAX_ROWS else f"{MAX_CELLS:,} cells"
        raise InputError(f"it has more than the limit of {limit}. Split it, or remove what is not needed.")


def _sheet(numbered: Iterable[tuple[int, list[Cell]]], name: str = "", separator: str = "") -> Sheet:
    sheet = Sheet([], [], name, separator)
    for line, row in numbered:
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in row]
        if cells.count("") < len(cells):
            sheet.rows.append(cells)
            sheet.lines.append(line)
    return sheet


def text_sheet(text: str) -> Sheet:
    _check_size(text.count("\n"), 0)
    if declared := re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text)
    if separator == '"':
        raise InputError("line 1: a quote cannot be the separator. Remove the line.")
    _check_size(0, text.count(separator))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        sheet = _sheet(((reader.line_num, row) for row in reader), separator=separator)
    except csv.Error:
        raise InputError(
            f"line {reader.line_num}: a cell is far too long, perhaps after a quote that is never closed. "
            "Mend the quote, or save the file again."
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


@contextmanager
def _damage_explained(kind: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException:  # the readers raise many kinds, and a Rust panic is not even an Exception
        raise InputError(
            f"this {kind} is damaged, cut off or locked with a password. Save or download it again."
        ) from None


def unpacked(content: bytes) -> dict[str, bytes]:
    """The files in a ZIP archive, which is also what a workbook is."""
    with _damage_explained("workbook or archive"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        if sum(member.file_size for member in members) > MAX_UNPACKED_MB * 1e6:
            raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_MB} MB. Split it.")
        # Reading no more than the declared size keeps an understated one harmless.
        return {member.filename: archive.open(member).read(member.file_size + 1) for member in members}


def _check_extent(xml: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away would exhaust the memory."""
    columns = 0
    for letters in set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*><', xml)):
        columns = max(columns, sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1])))
    # Short and narrow sheets are the rule, and need no count of their rows.
    digits = rb"4" if columns > 26 * 27 else rb"5" if columns else rb"7"
    rows = max(map(int, re.findall(rb' r="[A-Z]{1,3}(\d{%s,})"[^>/]*><' % digits, xml)), default=0)
    _check_size(rows, rows * columns)


def _workbook_sheets(content: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    if content.startswith(b"PK"):
        for name, xml in unpacked(content).items():
            if "worksheets/" in name:
                _check_extent(xml)
    with _damage_explained("workbook"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return [
            _sheet(enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), start=1), name)
            for name in book.sheet_names
        ]


def _parquet_sheet(content: bytes) -> Sheet:
    try:
        from pyarrow import BufferReader, parquet
    except ImportError:
        raise InputError("reading Parquet needs pyarrow. Run `pip install pyarrow`, or save it as CSV.") from None
    with _damage_explained("Parquet file"):
        file = parquet.ParquetFile(BufferReader(content))
        _check_size(file.metadata.num_rows, file.metadata.num_rows * file.metadata.num_columns)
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
