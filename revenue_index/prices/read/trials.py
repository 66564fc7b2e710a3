"""Reading a file's table, and trying each setting on it before a message advises one."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from revenue_index.config import FileSettings
from revenue_index.prices.read.advice import AmbiguousError, with_tried_advice
from revenue_index.prices.read.cells import Sheet
from revenue_index.prices.read.reshape import days_in_rows
from revenue_index.prices.read.table import Table, find_table

# More than a year of quarter-hours, so that a trial meets both clock changes.
_TRIAL_ROWS = 40_000
_TRIAL_CELLS = 400_000
Read = TypeVar("Read")


def read_table(
    sheets: list[Sheet],
    options: FileSettings,
    read: Callable[[Table | None, FileSettings], Read],
    is_sound: Callable[[Read], bool],
) -> Read:
    """What `read` makes of the sheets' table. If it is ambiguous, the error advises what gives a sound result."""
    sheets = [days_in_rows(sheet) for sheet in sheets]
    try:
        return read(find_table(sheets, options.sheet), options)
    except AmbiguousError as doubt:
        samples = [_sample(sheet) for sheet in sheets]
        is_sample = any(len(part.rows) < len(sheet.rows) for part, sheet in zip(samples, sheets, strict=True))
        raise with_tried_advice(
            doubt, options, lambda tried: is_sound(read(find_table(samples, tried.sheet), tried)), is_sample=is_sample
        ) from None


def _sample(sheet: Sheet) -> Sheet:
    count = min(_TRIAL_ROWS, _TRIAL_CELLS // max(map(len, sheet.rows[:200]), default=1))
    return replace(sheet, rows=sheet.rows[:count], lines=sheet.lines[:count])
