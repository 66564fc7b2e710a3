"""Bytes and text from users' files, however they were saved."""

import codecs
import re
import tomllib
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
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder.", "Name a file.")
        size = path.stat().st_size
        if size <= max_mb * 1e6:
            with path.open("rb") as file:
                # A pipe reports no size.
                content = file.read() if size else file.read(max_mb * 10**6 + 1)
            if len(content) <= max_mb * 1e6:
                return content
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.", "Check the path.") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}).",
            "Check its permissions, and close any program that has it open.",
        ) from None
    raise InputError(f"{path}: larger than the limit of {max_mb} MB.", "Check that it is the right file, or split it.")


def _encoding(content: bytes) -> str:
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
    """Text with `\\n` line ends. What is not Unicode is taken as Windows' Western code page."""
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
    place = re.search(r"line (\d+)", problem)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write numbers with a decimal point, as in 0.95."
    if "\\" in line:
        return "Write paths with / or in single quotes."
    if re.search("[“”„‘’\xa0]", line):
        return "Use straight quotes and plain spaces."
    return "Write one key = value per line, with text in quotes."
