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

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, max_mb: int = MAX_FILE_MB) -> bytes:
    """Return a file's content, or say why it cannot be read."""
    try:
        if path.is_dir():
            raise InputError("this is a folder.", "Name a file.", file=str(path))
        size = path.stat().st_size
        if size <= max_mb * 1e6:
            with path.open("rb") as file:
                # A pipe reports no size.
                content = file.read() if size else file.read(max_mb * 10**6 + 1)
            if len(content) <= max_mb * 1e6:
                return content
    except FileNotFoundError:
        raise InputError("there is no such file.", "Check the path.", file=str(path)) from None
    except OSError as error:
        raise InputError(
            f"cannot be read ({error.strerror}).",
            "Check its permissions, and close any program that has it open.",
            file=str(path),
        ) from None
    raise InputError(
        f"larger than the limit of {max_mb} MB.", "Check that it is the right file, or split it.", file=str(path)
    )


def _encoding(content: bytes) -> str:
    """Return the encoding that a byte-order mark or the place of zero bytes shows, or else UTF-8."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[::2].count(0) > len(head) // 4:
        return "utf-16-be"
    return "utf-8"


def decode(content: bytes) -> str:
    """Return the text, with Unix line ends. What is not Unicode is taken as Windows' Western code page."""
    encoding = _encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"byte {error.start}: the text is damaged.", "Save or download it again.") from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("this is not a text file, or it is damaged.", "Save or download it again.")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_toml(path: Path) -> dict[str, Any]:
    """Return the tables of a TOML file."""
    content = read_bytes(path, MAX_SETTINGS_MB)
    try:
        text = decode(content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: brackets are nested too deeply.", "Check that it is the right file.") from None
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}. {_toml_remedy(text, str(error))}") from None


def _toml_remedy(text: str, problem: str) -> str:
    """Return the likely cure for the line that the TOML parser stopped at."""
    place = re.search(r"line (\d+)", problem)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write numbers with a decimal point, as in 0.95."
    if "\\" in line:
        return "Write paths with / or in single quotes."
    if re.search("[“”„‘’\xa0]", line):
        return "Use straight quotes and plain spaces."
    return "Write one key = value per line, with text in quotes."


MAX_ROWS = 1_000_000
MAX_CELLS = 15_000_000
MAX_UNPACKED_MB = 256
# A cell in a workbook, a value in JSON and an element in XML cost more than a cell of text.
MAX_WORKBOOK_CELLS = 5_000_000
MAX_JSON_VALUES = 3_000_000
MAX_XML_ELEMENTS = 2_000_000
MAX_ARCHIVED_FILES = 5_000


def check_count(count: int, limit: int, things: str) -> None:
    """Refuse more things than the limit."""
    if count > limit:
        raise InputError(
            f"it has more than the limit of {limit:,} {things}.", "Split it, or remove what is not needed."
        )


def check_size(rows: int, cells: int = 0) -> None:
    """Refuse too many rows or cells."""
    check_count(rows, MAX_ROWS, "rows")
    check_count(cells, MAX_CELLS, "cells")


def check_unpacked(size_bytes: int) -> None:
    """Refuse content that unpacks to too much."""
    if size_bytes > MAX_UNPACKED_MB * 1e6:
        raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_MB} MB.", "Split it.")


def check_texts(texts: Iterable[str]) -> None:
    """Refuse a file, or an archive's files together, past a limit. It only counts marks, and parses nothing."""
    elements = values = rows = cells = 0
    for text in texts:
        if is_xml(text):
            elements += text.count("<") - text.count("</")
        elif is_json(text):
            values += text.count(",") + text.count("\n{")
        else:
            lines, separators = text.count("\n"), max(map(text.count, "\t;|"))
            rows += lines
            # Beside another separator, commas mark decimals.
            cells += lines + (separators if 2 * separators > lines else text.count(","))
    check_count(elements, MAX_XML_ELEMENTS, "elements")
    check_count(values, MAX_JSON_VALUES, "values")
    check_size(rows, cells)


def is_xml(text: str) -> bool:
    return text[:2000].lstrip().startswith("<")


def is_json(text: str) -> bool:
    return "".join(text[:2000].split()).startswith(("{", "[{", "[[", "[]"))
