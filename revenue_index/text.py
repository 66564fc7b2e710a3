"""Bytes and text from users' files, however they were saved, and limits on how much a file may hold.

At these limits, reading a file takes less than a minute and 4 GB.
"""

import codecs
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from revenue_index.errors import InputError

MAX_FILE_MB = 256
MAX_SETTINGS_MB = 1

MAX_ROWS = 1_000_000
MAX_CELLS = 15_000_000
MAX_UNPACKED_MB = 256
# A cell in a workbook, a value in JSON and an element in XML cost more than a cell of text.
MAX_WORKBOOK_CELLS = 5_000_000
MAX_JSON_VALUES = 3_000_000
MAX_XML_ELEMENTS = 2_000_000
MAX_ARCHIVED_FILES = 5_000

USUAL_ENCODING = "utf-8"
_WINDOWS_WESTERN = "cp1252"

_BYTES_PER_MB = 10**6
# How much of a file's start is looked at to tell its encoding, and its format.
_ENCODING_SAMPLE_BYTES = 200
_FORMAT_SAMPLE_CHARACTERS = 2000
_DOS_END_OF_FILE = "\x1a"

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, max_mb: int = MAX_FILE_MB) -> bytes:
    """Read a file, or raise an error that says why it cannot be read."""
    try:
        if path.is_dir():
            raise InputError("this is a folder.", "Name a file.", code="not_a_file", file=str(path))
        return _read_within_limit(path, max_mb)
    except FileNotFoundError:
        raise InputError("there is no such file.", "Check the path.", code="no_such_file", file=str(path)) from None
    except OSError as error:
        remedy = "Check its permissions, and close any program that has it open."
        raise InputError(f"cannot be read ({error.strerror}).", remedy, code="cannot_read", file=str(path)) from None


def _read_within_limit(path: Path, max_mb: int) -> bytes:
    max_bytes = max_mb * _BYTES_PER_MB
    size = path.stat().st_size
    if size <= max_bytes:
        with path.open("rb") as file:
            # A pipe reports no size, so it is read until just past the limit.
            content = file.read() if size else file.read(max_bytes + 1)
        if len(content) <= max_bytes:
            return content

    remedy = "Check that it is the right file, or split it."
    raise InputError(f"larger than the limit of {max_mb} MB.", remedy, code="too_large", file=str(path))


def infer_encoding(content: bytes) -> str:
    """Tell a text's encoding. What is not Unicode is taken as Windows' Western code page."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding

    # In UTF-16, one of the two bytes of each ASCII character is zero.
    sample = content[:_ENCODING_SAMPLE_BYTES]
    half_of_characters = len(sample) // 4
    if sample[1::2].count(0) > half_of_characters:
        return "utf-16-le"
    if sample[::2].count(0) > half_of_characters:
        return "utf-16-be"

    try:
        content.decode(USUAL_ENCODING)
    except UnicodeDecodeError:
        return _WINDOWS_WESTERN
    return USUAL_ENCODING


def decode(content: bytes, stated_encoding: str | None = None) -> str:
    """Decode a file's content, with Unix line ends. Its encoding is inferred, unless it is stated."""
    encoding = stated_encoding or infer_encoding(content)
    # Windows' Western code page is the last resort, so a letter that it lacks must not cost the file.
    errors = "replace" if encoding == _WINDOWS_WESTERN else "strict"
    try:
        text = content.removeprefix(codecs.BOM_UTF8).decode(encoding, errors)
    except UnicodeDecodeError as error:
        place = f"byte {error.start}"
        if stated_encoding:
            remedy = "Correct the setting encoding, or narrow its pattern."
            raise InputError(f"{place}: the text is not in {encoding}.", remedy, code="setting_misfit") from None
        raise InputError(f"{place}: the text is damaged.", "Save or download it again.", code="damaged_text") from None
    if "\0" in text:
        raise InputError(
            "this is not a text file, or it is damaged.", "Save or download it again.", code="damaged_text"
        )

    text = text.replace("\ufeff", "")  # files that were joined have byte-order marks in the middle
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip(_DOS_END_OF_FILE)


def read_toml(path: Path) -> dict[str, Any]:
    """Read the tables of a TOML file."""
    content = read_bytes(path, MAX_SETTINGS_MB)
    try:
        return _parse_toml(decode(content))
    except InputError as error:
        raise InputError(error.notice.in_file(path, path.name)) from None


def _parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        remedy = "Check that it is the right file."
        raise InputError("brackets are nested too deeply.", remedy, code="bad_toml") from None
    except ValueError as error:
        remedy = _toml_remedy(_failed_line(text, error))
        raise InputError(f"not valid TOML: {error}.", remedy, code="bad_toml") from None


def _failed_line(text: str, error: ValueError) -> str:
    """Find the line at which tomllib stopped. Before Python 3.14, it gives the number only in its message."""
    match = re.search(r"line (\d+)", str(error))
    if not match:
        return ""
    line_number = int(match[1])
    return text.split("\n")[line_number - 1]


def _toml_remedy(line: str) -> str:
    """Suggest how to correct a line that is not valid TOML."""
    if re.search(r"=\s*[\d.,]+\s*%", line):
        return "Write shares as fractions, such as 0.08 for 8 %."
    if re.search(r"=\s*[1-9]\d{0,2}([, ']\d{3}\b|\s*k)", line):
        return "Write numbers in full and without separators, as in 130000, and with a decimal point, as in 0.95."
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write numbers with a decimal point, as in 0.95."
    if "\\" in line:
        return "Write paths with / or in single quotes."
    if re.search("[“”„‘’\xa0]", line):
        return "Use straight quotes and plain spaces."
    return "Write one key = value per line, with text in quotes."


def check_count(count: int, limit: int, things: str) -> None:
    """Refuse more things than the limit."""
    if count > limit:
        problem = f"it has more than the limit of {limit:,} {things}."
        raise InputError(problem, "Split it, or remove what is not needed.", code="too_large")


def check_size(rows: int, cells: int = 0) -> None:
    """Refuse too many rows or cells."""
    check_count(rows, MAX_ROWS, "rows")
    check_count(cells, MAX_CELLS, "cells")


def check_unpacked(size_bytes: int) -> None:
    """Refuse content that unpacks to too much."""
    if size_bytes > MAX_UNPACKED_MB * _BYTES_PER_MB:
        raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_MB} MB.", "Split it.", code="too_large")


def check_texts(texts: Iterable[str]) -> None:
    """Refuse a file, or an archive's files together, past a limit. It only counts characters, and parses nothing."""
    xml_elements = 0
    json_values = 0
    rows = 0
    cells = 0
    for text in texts:
        if is_xml(text):
            xml_elements += text.count("<") - text.count("</")
        elif is_json(text):
            json_values += text.count(",") + text.count("\n{")
        else:
            line_count = text.count("\n")
            rows += line_count
            cells += line_count + _count_separators(text, line_count)

    check_count(xml_elements, MAX_XML_ELEMENTS, "elements")
    check_count(json_values, MAX_JSON_VALUES, "values")
    check_size(rows, cells)


def _count_separators(text: str, line_count: int) -> int:
    """Count the separators between a table's cells. If most lines have another one, commas mark decimals."""
    other_separators = max(text.count(separator) for separator in "\t;|")
    if other_separators > line_count / 2:
        return other_separators
    return text.count(",")


def is_xml(text: str) -> bool:
    """Return whether the text starts like XML."""
    return text[:_FORMAT_SAMPLE_CHARACTERS].lstrip().startswith("<")


def is_json(text: str) -> bool:
    """Return whether the text starts like a JSON object, or like a list of objects or lists."""
    without_spaces = "".join(text[:_FORMAT_SAMPLE_CHARACTERS].split())
    return without_spaces.startswith(("{", "[{", "[[", "[]"))
