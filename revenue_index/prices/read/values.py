"""Reading cells as numbers."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from revenue_index.arrays import Floats
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.headings import foreign_currency, wrong_currency
from revenue_index.prices.read.plan import AmbiguousError, FilePlan, RecordNumber, at_line, place
from revenue_index.prices.read.stamps import Cell, parse_stamp

_MISSING = {"", "-", "--", "n.a.", "n.a", "na", "n/a", "n.e.", "n/e", "nan", "null", "none", "#n/a", "#nv", "k.a."}
_TO_ASCII_MARKS = str.maketrans("−–—－．，", "----.,")
_DECORATION = re.compile(r"^(?:€|eur|')\s*|\s*(?:€|eur)$|(?<=^-)\s*€?\s*|(?<=\d)[\s'’](?=\d{3}\b)")
_UNDECORATED = re.compile(r"-?[\d.,]+")
_THOUSANDS_MARKS = {".": ",", ",": "."}  # by the decimal mark
_ENOUGH_VOTES = 101


def _number_pattern(decimal: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:\{_THOUSANDS_MARKS[decimal]}\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:\{decimal}\d*)?|\{decimal}\d+)(?:e[+-]?\d+)?")


_NUMBER_PATTERNS = {decimal: _number_pattern(decimal) for decimal in _THOUSANDS_MARKS}


class Numbers(NamedTuple):
    """A column's cells as numbers."""

    values: Floats  # NaN where a value is missing, or cannot be read
    bad_rows: list[int]  # the positions of the cells that cannot be read


def _bare(text: str) -> str:
    """Strip a number's text of currency signs and spaces, and put any minus in front."""
    if _UNDECORATED.fullmatch(text):
        return text
    text = _DECORATION.sub("", text.lower().translate(_TO_ASCII_MARKS))
    if text in _MISSING:
        return text
    is_accountants_negative = text.endswith("-") or (text.startswith("(") and text.endswith(")"))
    if is_accountants_negative:
        return "-" + _DECORATION.sub("", text.removesuffix("-").strip("()"))
    return text


def is_missing(cell: Cell) -> bool:
    """Tell whether a cell is empty, or says that it has no value."""
    return isinstance(cell, str) and _bare(cell) in _MISSING


def is_number(cell: Cell) -> bool:
    """Tell whether a cell holds a number, with either decimal mark."""
    if isinstance(cell, str):
        return bool(fitting_decimals(cell))
    return isinstance(cell, int | float | Decimal) and not isinstance(cell, bool)


def fitting_decimals(cell: str) -> list[str]:
    """List the decimal marks with which a text is a number."""
    text = _bare(cell)
    return [decimal for decimal, pattern in _NUMBER_PATTERNS.items() if pattern.fullmatch(text)]


def _text_value(cell: str, decimal: str) -> float | None:
    """Read a text as a number with this decimal mark. Give NaN if it is missing, and None if it is no number."""
    text = _bare(cell)
    if text in _MISSING:
        return math.nan
    if not _NUMBER_PATTERNS[decimal].fullmatch(text):
        return None
    return float(text.replace(_THOUSANDS_MARKS[decimal], "").replace(",", "."))


def infer_decimal(cells: Sequence[Cell], lines: Sequence[int], plan: FilePlan, usual: str | None) -> None:
    """Decide the decimal mark by the first cells that fit only one. `usual` settles a column of cells like 1.234."""
    if plan.is_decided("decimal"):
        return

    votes: list[str] = []
    ambiguous_cells = []
    for cell in cells:
        if not (isinstance(cell, str) and ("." in cell or "," in cell)):
            continue
        decimals = fitting_decimals(cell)
        if len(decimals) > 1:
            ambiguous_cells.append(cell)
        else:
            votes += decimals
        if len(votes) == _ENOUGH_VOTES:
            break

    if votes:
        plan.decide("decimal", max(_NUMBER_PATTERNS, key=votes.count))
    elif ambiguous_cells and usual:
        plan.decide("decimal", usual)
    elif ambiguous_cells:
        cell = ambiguous_cells[0]
        line = lines[cells.index(cell) % len(lines)]  # the cells may be those of several columns
        problem = f"{shown(cell)} may be {_text_value(cell, '.'):g} or {_text_value(cell, ','):g}."
        raise AmbiguousError(problem, "decimal", ".,", "To say which mark is the decimal one", places=at_line(line))


def try_numbers(cells: Sequence[Cell], decimal: str | None) -> Numbers:
    """Read the cells as numbers with this decimal mark, and note which cannot be read."""
    texts = {cell for cell in cells if isinstance(cell, str)}
    by_text = {text: _text_value(text, decimal or ".") for text in texts}
    values = [by_text[cell] if isinstance(cell, str) else _typed_value(cell) for cell in cells]
    bad_rows = [row for row, value in enumerate(values) if value is None]
    return Numbers(np.array(values, dtype=np.float64), bad_rows)  # numpy turns None into NaN


def _typed_value(cell: Cell) -> float | None:
    return float(cell) if is_number(cell) else None


def check_numbers(numbers: Numbers, cells: Sequence[Cell], lines: Sequence[int], decimal: str | None) -> None:
    """Refuse the first cell that cannot be read as a number."""
    if numbers.bad_rows:
        row = numbers.bad_rows[0]
        raise InputError(bad_number(cells[row], lines[row], decimal, is_first_row=row == 0))


def currency_in_cell(cell: Cell) -> str | None:
    """Find a currency other than the euro beside a cell's number."""
    return foreign_currency(re.sub(r"[\d.,]+", " ", cell)) if isinstance(cell, str) else None


def bad_number(cell: Cell, line: int, decimal: str | None, *, is_first_row: bool = False) -> Notice:
    """Say why a cell is no number, and how to mend it."""
    if currency := currency_in_cell(cell):
        return wrong_currency(currency).notice.within(place(line))
    if not isinstance(cell, str):
        problem = f"{shown(cell)} is not a number; a spreadsheet may have made a date of it."
        return Notice("bad_number", problem, "Correct it, or leave the cell empty.", places=at_line(line))

    if is_number(cell):
        remedy = f"The decimal mark is {decimal or '.'!r}; use it here too, or leave the cell empty."
    else:
        remedy = "Write the number alone, with any unit in the heading, or leave the cell empty."
    if is_first_row and not re.search(r"\d", cell):
        remedy += " If it is a heading, give its line in the setting heading_row."
    return Notice("bad_number", f"{shown(cell)} is not a number.", remedy, places=at_line(line))


def parse_numbers(cells: Sequence[Cell], lines: Sequence[int], stated: str | None, usual: str | None) -> Floats:
    """Read the cells as numbers, with the stated decimal mark or else the one that they show."""
    plan = FilePlan.from_format(decimal=stated)
    infer_decimal(cells, lines, plan, usual)
    numbers = try_numbers(cells, plan.settings.decimal)
    check_numbers(numbers, cells, lines, plan.settings.decimal)
    return numbers.values


def read_points(times: object, prices: object, publisher: str) -> FileRows:
    """Read the lists of times and prices in a publisher's JSON. Times are Unix time or have an offset."""
    if not isinstance(times, list) or not isinstance(prices, list) or len(times) != len(prices):
        raise InputError("its lists of times and prices do not match.", "Download it again.", code="damaged_file")

    entries = [RecordNumber(number) for number in range(1, len(times) + 1)]
    start_s = []
    for entry, moment, price in zip(entries, times, prices, strict=True):
        stamp = parse_stamp(moment)
        if stamp is None or math.isnan(stamp.day_first_s - stamp.offset_s):
            problem = f"{shown(moment)} is not a time with a zone."
            raise InputError(problem, "Download it again.", code="bad_time", places=at_line(entry))
        if price is not None and not is_number(price):
            problem = f"{shown(price)} is not a number."
            raise InputError(problem, "Download it again.", code="bad_number", places=at_line(entry))
        start_s.append(round(stamp.day_first_s - stamp.offset_s))

    cells = ["" if price is None else price for price in prices]
    values = parse_numbers(cells, entries, stated=None, usual=".")
    return FileRows(np.array(start_s, dtype=np.int64), values[:, None], publisher, may_be_exaa=True)
