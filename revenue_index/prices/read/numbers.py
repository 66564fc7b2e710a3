"""A column of cells becomes numbers. The decimal mark is decided once for the whole column."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from revenue_index.arrays import Floats
from revenue_index.errors import InputError, shown
from revenue_index.prices.read.advice import AmbiguousError
from revenue_index.prices.read.cells import Cell
from revenue_index.prices.read.currencies import foreign_currency, wrong_currency

_MISSING = {"", "-", "--", "n.a.", "n.a", "na", "n/a", "n.e.", "n/e", "nan", "null", "none", "#n/a", "#nv", "k.a."}
_DASHES = str.maketrans("−–—", "---")
_DECORATION = re.compile(r"^(?:€|eur|')\s*|\s*(?:€|eur)$|(?<=^-)\s*€?\s*|(?<=\d)[\s'’](?=\d{3}\b)")
_UNDECORATED = re.compile(r"-?[\d.,]+")
_FORMS = {
    mark: re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{other}\d{{3}})+)(?:\{mark}\d*)?|\{mark}\d+)(?:e[+-]?\d+)?")
    for mark, other in (".,", ",.")
}


def _bare(text: str) -> str:
    if _UNDECORATED.fullmatch(text):
        return text
    text = _DECORATION.sub("", text.lower().translate(_DASHES))
    if len(text) > 1 and (text.endswith("-") or (text[0], text[-1]) == ("(", ")")):  # accountants' negatives
        return text if text == "--" else "-" + _DECORATION.sub("", text.removesuffix("-").strip("()"))
    return text


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and _bare(cell) in _MISSING


def is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        return any(form.fullmatch(_bare(cell)) for form in _FORMS.values())
    return isinstance(cell, int | float | Decimal) and not isinstance(cell, bool)


def _value(text: str, mark: str) -> float | None:
    if not _FORMS[mark].fullmatch(text):
        return None
    return float(text.replace("," if mark == "." else ".", "").replace(",", "."))


def parse_numbers(cells: Sequence[Cell], lines: Sequence[int], stated: str | None, usual: str | None) -> Floats:
    """NaN where a value is missing. `stated` is the user's decimal mark; `usual` only settles a doubt."""
    texts = {cell: _bare(cell) for cell in cells if isinstance(cell, str)}
    by_mark = {
        mark: {cell: math.nan if text in _MISSING else _value(text, mark) for cell, text in texts.items()}
        for mark in (stated or ".,")
    }
    unread = {mark: [cell for cell, value in read.items() if value is None] for mark, read in by_mark.items()}
    fitting = [mark for mark in by_mark if not unread[mark]]
    if not fitting:
        mark = min(unread, key=lambda mark: len(unread[mark]))
        cell = unread[mark][0]
        if currency := foreign_currency(re.sub(r"[\d.,]+", " ", cell)):
            raise InputError(f"line {lines[cells.index(cell)]}: {wrong_currency(currency)}")
        remedy = f"Other rows use {mark!r} for decimals; use it here too" if is_number(cell) else "Correct it"
        raise InputError(
            f"line {lines[cells.index(cell)]}: {shown(cell)} is not a number. {remedy}, or leave the cell empty."
        )
    mark = usual if usual is not None and usual in fitting else fitting[0]
    if len(fitting) == 2 and usual is None:
        for cell, text in texts.items():
            if text not in _MISSING and by_mark["."][cell] != by_mark[","][cell]:
                raise AmbiguousError(
                    f"line {lines[cells.index(cell)]}: {shown(cell)} may be {by_mark['.'][cell]:g} or "
                    f"{by_mark[','][cell]:g}.",
                    "decimal",
                    ".,",
                    "To say which mark is the decimal one",
                )
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        if not isinstance(cell, str) and not is_number(cell):
            raise InputError(
                f"line {lines[row]}: {shown(cell)} is not a number; a spreadsheet may have turned a price into a date.",
                "Correct it, or leave the cell empty.",
            )
        values[row] = by_mark[mark][cell] if isinstance(cell, str) else cell
    return values
