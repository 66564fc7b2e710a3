"""How much a file may hold. At these limits, reading it takes less than a minute and 4 GB."""

from collections.abc import Iterable

from revenue_index.errors import InputError

MAX_ROWS = 1_000_000
MAX_CELLS = 15_000_000
MAX_UNPACKED_MB = 256
# A cell in a workbook, a value in JSON and an element in XML cost more than a cell of text.
MAX_WORKBOOK_CELLS = 5_000_000
MAX_JSON_VALUES = 3_000_000
MAX_XML_ELEMENTS = 2_000_000
MAX_ARCHIVED_FILES = 5_000


def check_count(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(
            f"it has more than the limit of {limit:,} {things}.", "Split it, or remove what is not needed."
        )


def check_size(rows: int, cells: int = 0) -> None:
    check_count(rows, MAX_ROWS, "rows")
    check_count(cells, MAX_CELLS, "cells")


def check_unpacked(size_bytes: int) -> None:
    if size_bytes > MAX_UNPACKED_MB * 1e6:
        raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_MB} MB.", "Split it.")


def check_texts(texts: Iterable[str]) -> None:
    """One file, or all of an archive's together. It only counts marks, so nothing is parsed first."""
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
