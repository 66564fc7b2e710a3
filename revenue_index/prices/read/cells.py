"""Opening a text, a workbook, a Parquet file or a DataFrame as sheets of cells."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from revenue_index.config.files import Layout
from revenue_index.errors import InputError
from revenue_index.prices.read.containers import ZIP_MARK, damage_explained, decompressed, unpacked
from revenue_index.prices.read.plan import at_line
from revenue_index.prices.read.stamps import Cell
from revenue_index.text import MAX_WORKBOOK_CELLS, check_count, check_size, decode

_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_PARQUET_MARK = b"PAR1"

_SEPARATORS = "\t;|,"  # the comma is last, as it marks decimals too
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?.*', re.IGNORECASE)
_SAMPLE_LETTERS = 200_000
_SAMPLE_LINES = 400
_SHORT_TABLE_LINES = 20
_TIME_AND_NUMBER = re.compile(r"\d\d:\d\d.*[,;\t]-?\d")

# How xlsx, ods and xls each say that a workbook counts its days from 1904.
_XML_SAYS_1904 = re.compile(rb"""date1904=["'](?:1|true)|<table:null-date[^>]*1904-01-01""")
_XLS_SAYS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00"  # the record Date1904, and the start of the next one

_LETTERS = 26
_TWO_LETTER_COLUMNS = _LETTERS * (_LETTERS + 1)  # up to ZZ


@dataclass(frozen=True)
class Sheet:
    """The cells of a worksheet or a text file, without its empty rows."""

    rows: list[list[Cell]]
    lines: list[int]  # each row's number in the file
    name: str = ""
    separator: str = ""  # of a text file
    usual_decimal: str | None = None  # what the file's form implies
    date_system: int | None = None  # 1904, if the workbook counts its days from that year
    layout: Layout = "rows"  # what the file's was, once the sheet is reshaped
    derived_names: Mapping[int, str] = field(default_factory=dict)  # see `Table.derived_names`


def is_binary_table(content: bytes) -> bool:
    """Tell whether the content is a workbook or Parquet."""
    return content.startswith((ZIP_MARK, _PARQUET_MARK, _OLD_EXCEL_MARK))


def read_sheets(content: bytes, separator: str | None = None, encoding: str | None = None) -> list[Sheet]:
    """Open a workbook, a Parquet file or a text. A text's separator and encoding are inferred, unless given."""
    content = decompressed(content)
    if content.startswith(_PARQUET_MARK):
        return [_parquet_sheet(content)]
    if is_binary_table(content):
        return [_with_lines_split(sheet, separator) for sheet in _workbook_sheets(content)]
    return [text_sheet(decode(content, encoding), separator)]


def _sheet(numbered_rows: Iterable[tuple[int, list[Cell]]]) -> Sheet:
    """Collect numbered rows into a sheet, with trimmed cells and without empty rows."""
    rows = []
    lines = []
    for line, row in numbered_rows:
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in row]
        if cells.count("") < len(cells):
            rows.append(cells)
            lines.append(line)
    return Sheet(rows, lines)


def text_sheet(text: str, separator: str | None = None) -> Sheet:
    """Split a text into cells, by the given separator, or else by the one that the text declares or shows."""
    check_size(text.count("\n"))
    declared = _DECLARED_SEPARATOR.match(text)
    if declared:
        text = text[declared.end() :]
        sheet = _split(text, separator or declared[1])
    else:
        sheet = _split(text, separator or _infer_separator(text))

    unquoted = _unquoted_lines(sheet) if text.lstrip().startswith('"') else None
    return text_sheet(unquoted, separator) if unquoted else sheet


def _split(text: str, separator: str) -> Sheet:
    if separator == '"':
        raise InputError("a quote cannot be the separator.", "Remove the line.", code="bad_quote", places=at_line(1))
    check_size(0, text.count(separator) + text.count("\n"))

    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        sheet = _sheet((reader.line_num, row) for row in reader)
    except csv.Error:
        raise InputError(
            "a cell is far too long, perhaps after a quote that is never closed.",
            "Mend the quote, or save the file again.",
            code="bad_quote",
            places=at_line(reader.line_num),
        ) from None
    return replace(sheet, separator=separator, usual_decimal="." if separator == "," else None)


def _unquoted_lines(sheet: Sheet) -> str | None:
    """Recover the text that a spreadsheet saved without splitting it, with each whole line as one quoted cell."""
    has_one_cell_each = all(row.count("") == len(row) - 1 for row in sheet.rows)
    if len(sheet.rows) < 2 or not has_one_cell_each:
        return None
    text = "\n".join("".join(row) for row in sheet.rows)
    is_quoted_over_and_over = '""""' in text
    if is_quoted_over_and_over or not any(separator in text for separator in _SEPARATORS):
        return None
    return text


def _infer_separator(text: str) -> str:
    """Find the first of the usual separators that splits most lines."""
    sample = text[:_SAMPLE_LETTERS].split("\n")[:_SAMPLE_LINES]
    lines = [re.sub(r'"[^"]*"', '""', line).strip(" ") for line in sample if line.strip()]
    line_counts = {separator: sum(separator in line for line in lines) for separator in (*_SEPARATORS, " ")}
    if line_counts["|"] < line_counts[","]:
        del line_counts["|"]  # as in "BZN|DE-LU"

    for separator, count in line_counts.items():
        if count > len(lines) / 2:
            return separator
        # Titles may outnumber the rows of a short table.
        if count >= 2 and len(lines) < _SHORT_TABLE_LINES and separator in lines[-1]:
            return separator
    return ","


def _workbook_sheets(content: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    if content.startswith(ZIP_MARK):
        parts = unpacked(content)
        _check_worksheets([xml for name, xml in parts.items() if "worksheets/" in name])
        counts_from_1904 = any(
            _XML_SAYS_1904.search(parts.get(name, b"")) for name in ("xl/workbook.xml", "content.xml")
        )
    else:
        counts_from_1904 = _XLS_SAYS_1904 in content

    sheets = []
    cell_count = 0
    with damage_explained("workbook"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for name in book.sheet_names:
            worksheet = book.get_sheet_by_name(name)
            last_row, last_column = worksheet.end or (0, 0)
            cell_count += (last_row + 1) * (last_column + 1)
            check_size(0, cell_count)
            sheet = _sheet(enumerate(worksheet.to_python(skip_empty_area=False), start=1))
            sheets.append(replace(sheet, name=name, date_system=1904 if counts_from_1904 else None))
    return sheets


def _check_worksheets(worksheets_xml: list[bytes]) -> None:
    """Refuse worksheets that are past the limits, before they are parsed."""
    filled_cells = sum(xml.count(b"</c>") for xml in worksheets_xml)
    check_count(filled_cells, MAX_WORKBOOK_CELLS, "cells in a workbook")
    check_size(sum(xml.count(b"</c></row>") for xml in worksheets_xml))
    for xml in worksheets_xml:
        _check_extent(xml)


def _check_extent(xml: bytes) -> None:
    """Refuse a sheet with a far-off cell, since it is loaded as a full rectangle and would exhaust the memory."""
    columns_after_z = set(re.findall(rb' r="([A-Z]{2,3})\d+"[^>/]*><', xml))
    if not columns_after_z:
        return  # even a sheet's million rows are then few enough cells
    width = max(_column_number(letters) for letters in columns_after_z)

    # Only a row number with this many digits can take the sheet past the limit, which spares most of the search.
    digits = 4 if width > _TWO_LETTER_COLUMNS else 5
    far_rows = re.findall(rb' r="[A-Z]{1,3}(\d{%d,})"[^>/]*><' % digits, xml)
    check_size(0, width * max(map(int, far_rows), default=0))


def _column_number(letters: bytes) -> int:
    """Count a column from its letters: A is 1, and AA is 27."""
    number = 0
    for letter in letters:
        number = number * _LETTERS + letter - ord("A") + 1
    return number


def _with_lines_split(sheet: Sheet, separator: str | None) -> Sheet:
    """Split a worksheet whose one column holds the lines of a CSV file, and leave any other as it is."""
    is_one_column_of_text = all(len(row) == 1 and isinstance(row[0], str) for row in sheet.rows)
    if len(sheet.rows) < 3 or not is_one_column_of_text:
        return sheet
    lines = [row[0] for row in sheet.rows]
    if not all(_TIME_AND_NUMBER.search(line[:200]) for line in lines[-2:]):
        return sheet
    return replace(text_sheet("\n".join(lines), separator), name=sheet.name)


def _parquet_sheet(content: bytes) -> Sheet:
    try:
        from pyarrow import BufferReader, parquet
    except ImportError:
        remedy = "Run `pip install pyarrow`, or save it as CSV."
        raise InputError("reading Parquet needs pyarrow.", remedy, code="needs_pyarrow") from None

    with damage_explained("Parquet file"):
        file = parquet.ParquetFile(BufferReader(content))
        check_size(file.metadata.num_rows, file.metadata.num_rows * file.metadata.num_columns)
        return frame_sheet(file.read(use_threads=False).to_pandas(use_threads=False))


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    """Put a DataFrame's cells under its headings. An index of times becomes the first column."""
    only_counts_rows = frame.index.dtype.kind in "iu" and not frame.index.name
    if not only_counts_rows:
        frame = frame.reset_index(names=[name or "time" for name in frame.index.names], allow_duplicates=True)

    headings = [str(name) for name in frame.columns]
    columns = [_column_cells(column) for _, column in frame.items()]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return _sheet(enumerate([headings, *rows], start=1))


def _column_cells(column: pd.Series) -> list[Cell]:
    # By way of text, single-precision 80.1 stays 80.1.
    exact = column.astype(str).astype(float) if column.dtype == "float32" else column
    cells: list[Cell] = exact.astype(object).where(column.notna(), "").tolist()
    return cells
