"""Opening a file's container (archive, workbook, Parquet, text or JSON) to get sheets of cells.

Nothing is unpacked beyond the limits, whatever size it declares.
"""

import bz2
import csv
import gzip
import io
import lzma
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import pandas as pd

from revenue_index.errors import InputError
from revenue_index.prices.read.plan import Entry
from revenue_index.prices.read.stamps import Cell, parse_stamp
from revenue_index.text import (
    MAX_ARCHIVED_FILES,
    MAX_UNPACKED_MB,
    MAX_WORKBOOK_CELLS,
    check_count,
    check_size,
    check_unpacked,
    decode,
)

_OPENERS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_WORKBOOK_PARTS = (b"[Content_Types].xml", b"mimetype")

_SEPARATORS = "\t;|,"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_DEEPEST = 8
_MOST_LABELS = 20
Record = dict[str, Cell]


@contextmanager
def damage_explained(kind: str) -> Iterator[None]:
    """Turn any failure of a library within into a message about a damaged file."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException:  # the readers raise many kinds, and a Rust panic is not even an Exception
        problem = f"this {kind} is damaged, cut off or locked with a password."
        raise InputError(problem, "Save or download it again.") from None


def is_archive(content: bytes) -> bool:
    """Return whether the content is a ZIP file other than a workbook."""
    return content.startswith(b"PK") and not any(part in content for part in _WORKBOOK_PARTS)


def is_packed(content: bytes) -> bool:
    """Return whether the content is ZIP, gzip, bzip2 or xz."""
    return content.startswith((b"PK", *_OPENERS))


def decompressed(content: bytes) -> bytes:
    """Return what is inside gzip, bzip2 or xz, and any other content as it is."""
    for mark, opener in _OPENERS.items():
        if content.startswith(mark):
            with damage_explained("compressed file"), opener(io.BytesIO(content)) as file:
                inner = file.read(int(MAX_UNPACKED_MB * 1e6) + 1)
            check_unpacked(len(inner))
            return inner
    return content


def unpacked(content: bytes) -> dict[str, bytes]:
    """Return the files in a ZIP archive by name. A workbook is such an archive too."""
    with damage_explained("workbook or archive"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        check_count(len(members), MAX_ARCHIVED_FILES, "files")
        check_unpacked(sum(member.file_size for member in members))
        # Reading no more than the declared size keeps an understated one harmless.
        return {member.filename: archive.open(member).read(member.file_size + 1) for member in members}


@dataclass(frozen=True)
class Sheet:
    """The cells of a worksheet or a text file, without its empty rows."""

    rows: list[list[Cell]]
    lines: list[int]  # each row's number in the file; empty rows are left out
    name: str = ""
    separator: str = ""  # of a text file
    usual_decimal: str | None = None  # what the file's form implies


def is_binary_table(content: bytes) -> bool:
    """Return whether the content is a workbook or Parquet."""
    return content.startswith((b"PK", b"PAR1", _OLD_EXCEL))


def read_sheets(content: bytes) -> list[Sheet]:
    """Return the sheets of a workbook, a Parquet file or a text."""
    content = decompressed(content)
    if content.startswith(b"PAR1"):
        return [_parquet_sheet(content)]
    if is_binary_table(content):
        return _workbook_sheets(content)
    return [text_sheet(decode(content))]


def _sheet(numbered: Iterable[tuple[int, list[Cell]]], name: str = "", separator: str = "") -> Sheet:
    """Return a sheet of the numbered rows, with trimmed cells and without empty rows."""
    sheet = Sheet([], [], name, separator, "." if separator == "," else None)
    for line, row in numbered:
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in row]
        if cells.count("") < len(cells):
            sheet.rows.append(cells)
            sheet.lines.append(line)
    return sheet


def text_sheet(text: str) -> Sheet:
    """Return the cells of a text, split by the separator that it declares or shows."""
    check_size(text.count("\n"))
    if declared := re.match(r'"?sep=(.)"?.*', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text)
    if separator == '"':
        raise InputError("line 1: a quote cannot be the separator.", "Remove the line.")
    check_size(0, text.count(separator) + text.count("\n"))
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
    """Return the first of the usual separators that splits most lines. The comma is last, as it marks decimals too."""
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
    """Refuse a sheet with a far-off cell, since it is loaded as a full rectangle and would exhaust the memory."""
    columns = 0
    for letters in set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*><', xml)):
        columns = max(columns, sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1])))
    # Short and narrow sheets are the rule, and need no count of their rows.
    digits = rb"4" if columns > 26 * 27 else rb"5" if columns else rb"7"
    rows = max(map(int, re.findall(rb' r="[A-Z]{1,3}(\d{%s,})"[^>/]*><' % digits, xml)), default=0)
    check_size(0, rows * columns)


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
            check_size(0, cells)
            sheets.append(_sheet(enumerate(sheet.to_python(skip_empty_area=False), start=1), name))
    return [_split_lines(sheet) for sheet in sheets]


def _split_lines(sheet: Sheet) -> Sheet:
    """Return a worksheet whose one column holds the lines of a CSV file as that table, and any other as it is."""
    if len(sheet.rows) < 3 or not all(len(row) == 1 and isinstance(row[0], str) for row in sheet.rows):
        return sheet
    if not all(re.search(r"\d\d:\d\d.*[,;\t]-?\d", row[0][:200]) for row in sheet.rows[-2:]):
        return sheet
    return replace(text_sheet("\n".join(row[0] for row in sheet.rows)), name=sheet.name)


def _check_parts(sheets_xml: list[bytes]) -> None:
    """Refuse worksheets that are past the limits, before they are parsed."""
    filled = sum(xml.count(b"</c>") for xml in sheets_xml)
    check_count(filled, MAX_WORKBOOK_CELLS, "cells in a workbook")
    check_size(sum(xml.count(b"</c></row>") for xml in sheets_xml))
    for xml in sheets_xml:
        _check_extent(xml)


def _parquet_sheet(content: bytes) -> Sheet:
    try:
        from pyarrow import BufferReader, parquet
    except ImportError:
        raise InputError("reading Parquet needs pyarrow.", "Run `pip install pyarrow`, or save it as CSV.") from None
    with damage_explained("Parquet file"):
        file = parquet.ParquetFile(BufferReader(content))
        check_size(file.metadata.num_rows, file.metadata.num_rows * file.metadata.num_columns)
        return frame_sheet(file.read(use_threads=False).to_pandas(use_threads=False))


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    """Return a DataFrame's cells under its headings. An index of times becomes the first column."""
    if frame.index.dtype.kind not in "iu" or frame.index.name:
        frame = frame.reset_index(names=[name or "time" for name in frame.index.names], allow_duplicates=True)
    columns = []
    for _, column in frame.items():
        # By way of text, single-precision 80.1 stays 80.1.
        exact = column.astype(str).astype(float) if column.dtype == "float32" else column
        columns.append(exact.astype(object).where(column.notna(), "").tolist())
    rows = [[str(name) for name in frame.columns], *map(list, zip(*columns, strict=True))]
    return _sheet(enumerate(rows, start=1))


def json_sheet(content: Any) -> Sheet | None:
    """Return JSON's longest series as a sheet, or None. Text around it, such as a currency, stands in every row."""
    # Series of one form belong together, as one for each day or each zone.
    by_form: dict[frozenset[str], list[Record]] = defaultdict(list)
    for records, labels in _tables(content, {}, 0):
        if _is_dated(records):
            by_form[frozenset(records[0])] += [labels | record for record in records]
    if not by_form:
        return None
    most = max(map(len, by_form.values()))
    chosen = [record for records in by_form.values() if len(records) == most for record in records]
    headings = list(dict.fromkeys(key for record in chosen for key in record))
    check_size(len(chosen), len(chosen) * len(headings))
    rows = [[record.get(key, "") for key in headings] for record in chosen]
    return Sheet([headings, *rows], list(map(Entry, range(len(rows) + 1))), usual_decimal=".")


def _is_dated(records: list[Record]) -> bool:
    return bool(records) and len(records[0]) > 1 and any(map(parse_stamp, records[0].values()))


def _tables(content: Any, labels: Record, depth: int) -> Iterator[tuple[list[Record], Record]]:
    """Yield every way to see records in the content, with the text that stands around them."""
    if depth > _DEEPEST:
        return
    if isinstance(content, list):
        yield [_flat(each) for each in content if _is_series(each)], labels
        for each in content:
            if isinstance(each, dict) and _holds_list(each, depth):
                yield from _tables(each, labels, depth + 1)
    elif isinstance(content, dict):
        # A part without lists, such as "meta", speaks of the series beside it.
        about = {key: part for key, part in content.items() if not _is_long(part) and not _holds_list(part, depth)}
        texts = ((key, text) for key, text in _flat(about).items() if isinstance(text, str) and not _is_time(key, text))
        labels = labels | dict(islice(texts, _MOST_LABELS))
        records = _side_by_side(content)
        yield records, labels
        for key, part in () if records else content.items():
            if _is_series(part):  # its key may be all that names the zone or the market
                yield from _tables(part, labels | {f"key {depth + 1}": key}, depth + 1)


def _is_series(part: Any) -> bool:
    return isinstance(part, list | dict)


def _holds_list(part: Any, depth: int) -> bool:
    if isinstance(part, dict) and depth <= _DEEPEST:
        return any(_holds_list(each, depth + 1) for each in part.values())
    return isinstance(part, list)


def _is_long(part: Any) -> bool:
    return isinstance(part, dict) and len(part) > _MOST_LABELS


def _is_time(*texts: str) -> bool:
    return any(map(parse_stamp, texts))


def _side_by_side(content: dict[str, Any]) -> list[Record]:
    """Return records from values under their times, from rows under "columns", or from lists of one length."""
    if content and all(map(parse_stamp, content)) and list not in map(type, content.values()):
        return [{"time": time} | _flat(each if _is_series(each) else {"value": each}) for time, each in content.items()]
    names, data, index = content.get("columns"), content.get("data"), content.get("index")
    if isinstance(names, list) and isinstance(data, list) and all(isinstance(row, list) for row in data):
        if isinstance(index, list) and len(index) == len(data) and all(map(parse_stamp, index)):
            names, data = ["time", *names], [[time, *row] for time, row in zip(index, data, strict=True)]
        return [_flat(dict(zip(map(str, names), row, strict=False))) for row in data]
    lists = {key: dict(enumerate(part)) for key, part in content.items() if isinstance(part, list)}
    parts = lists or {key: part for key, part in content.items() if isinstance(part, dict)}
    columns = {key: part for key, part in parts.items() if part and not any(map(_is_series, part.values()))}
    keys = max(columns.values(), key=len, default={}).keys()
    columns = {name: column for name, column in columns.items() if column.keys() == keys}
    by_time = bool(keys) and not lists and all(map(parse_stamp, keys))
    rows = {key: {name: column[key] for name, column in columns.items()} for key in keys}
    records = [_flat({"time": key} | row if by_time else row) for key, row in rows.items()]
    return records if _is_dated(records) else []


def _flat(record: dict[str, Any] | list[Any], prefix: str = "", depth: int = 0) -> Record:
    """Return a record without nesting. Nested keys are joined, as in `entryPerArea GER`."""
    items = record.items() if isinstance(record, dict) else ((f"column {i + 1}", each) for i, each in enumerate(record))
    flat: Record = {}
    for key, value in items:
        if isinstance(value, dict) and depth < _DEEPEST:
            flat |= _flat(value, f"{prefix}{key} ", depth + 1)
        elif not _is_series(value):
            flat[prefix + key] = "" if value is None else value.strip() if isinstance(value, str) else value
    return flat
