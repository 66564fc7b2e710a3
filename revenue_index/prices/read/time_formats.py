"""The setting `time_format`: reading times in a stated format, and suggesting formats for an unknown one."""

import re
from dataclasses import replace
from datetime import datetime
from functools import lru_cache

from revenue_index.errors import InputError, shown
from revenue_index.prices.read.cells import Sheet
from revenue_index.prices.read.plan import at_line
from revenue_index.prices.read.reshape import MAX_TITLE_ROWS
from revenue_index.prices.read.stamps import MONTH_NAMES, Cell, month_number, parse_stamp
from revenue_index.prices.read.values import is_number

_MONTH_CODES = ("%b", "%B")
_WEEKDAY_CODES = ("%a", "%A")
# What the parts of a format match. Any other code is a number of one or two digits.
_PATTERNS = {
    "%Y": r"(\d{4})",
    "%f": r"(\d{1,6})",
    "%j": r"(\d{1,3})",
    "%z": r"(Z|[+-][\d:]+)",
    "*": ".*?",
    " ": r"\s+",
    **dict.fromkeys((*_MONTH_CODES, *_WEEKDAY_CODES, "%p"), r"([^\W\d]+)"),
}
# These two keep the search of a long cell short.
_MOST_WILDCARDS = 2
_LONGEST_TIME = 200

_NUMBER_OR_MONTH = re.compile(rf"(\d+|(?<![^\W\d])(?:{'|'.join(MONTH_NAMES)})[^\W\d]*)", re.IGNORECASE)
_COMPACT_FORMATS = ("%Y%m%d%H", "%Y%m%d%H%M", "%d%m%Y%H%M", "%d%m%Y")
_DATE_ORDERS = ("Ymd", "dmY", "mdY", "dmy", "ymd", "mdy")
_LONGEST_SUGGESTION = 80
_LIKELY_YEARS = range(1991, 2100)


def with_time_format(sheet: Sheet, time_format: str | None) -> Sheet:
    """Turn the columns that fit the format into times. No cell there is read in another format."""
    if not time_format:
        return sheet
    for first_row, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        columns = [column for column, cell in enumerate(row) if parse_time(cell, time_format)]
        if columns:
            return _with_times(sheet, first_row, columns, time_format)

    if len(sheet.rows) > 1:
        for cell in sheet.rows[-1]:
            if isinstance(cell, str) and parse_stamp(cell) and not is_number(cell):
                raise _misfit(cell, sheet.lines[-1], time_format, "Correct the setting.")
    return sheet


def _with_times(sheet: Sheet, first_row: int, columns: list[int], time_format: str) -> Sheet:
    rows = [list(row) for row in sheet.rows]
    for row, line in zip(rows[first_row:], sheet.lines[first_row:], strict=True):
        for column in columns:
            if column >= len(row):
                break
            moment = parse_time(row[column], time_format)
            if moment:
                row[column] = moment
            elif parse_stamp(row[column]):
                raise _misfit(row[column], line, time_format, "Correct the cell or the setting.")
    return replace(sheet, rows=rows)


def _misfit(cell: Cell, line: int, time_format: str, remedy: str) -> InputError:
    problem = f"{shown(cell)} does not fit the time_format {time_format!r}."
    return InputError(problem, remedy, code="time_format_misfit", places=at_line(line))


def parse_time(cell: Cell, time_format: str) -> datetime | None:
    """Read the time that a cell holds in this format, or give None if it holds none."""
    pattern, codes = _compile(time_format)
    match = pattern.fullmatch(str(cell)[:_LONGEST_TIME].removesuffix(".0"))
    has_year = "%Y" in codes or "%y" in codes
    if not match or not has_year:
        return None

    # strptime knows only English names, so it gets months as numbers, and no weekdays.
    fields = {}
    for code, text in zip(codes, match.groups(), strict=True):
        if code in _MONTH_CODES:
            fields["%m"] = str(month_number(text))
        elif code not in _WEEKDAY_CODES:
            fields[code] = text
    try:
        return datetime.strptime(" ".join(fields.values()), " ".join(fields))
    except (ValueError, re.error):
        return None


@lru_cache(maxsize=16)
def _compile(time_format: str) -> tuple[re.Pattern[str], list[str]]:
    """Build a pattern with a group for each code of the format, and list those codes."""
    if time_format.count("*") > _MOST_WILDCARDS:
        problem = "the setting time_format has more than two *."
        raise InputError(problem, "Write the text that they stand for.", code="bad_time_format")

    pattern = ""
    codes = []
    for part in re.findall(r"%.|.", time_format):
        is_code = len(part) == 2
        if is_code:
            codes.append(part)
        pattern += _PATTERNS.get(part, r"(\d\d?)" if is_code else re.escape(part))
    return re.compile(pattern, re.IGNORECASE), codes


def suggest_time_formats(cell: Cell) -> list[str]:
    """Find the formats that read a cell as a time, if it looks like one."""
    lead, *parts = _NUMBER_OR_MONTH.split(str(cell)[:_LONGEST_SUGGESTION])
    fields = parts[::2]
    texts_after = parts[1::2]
    if len(fields) == 1:
        candidates = list(_COMPACT_FORMATS)
    elif len(fields) >= 3:
        lead = re.sub(r"[^\W\d]+", "*", lead, count=1)  # such as the weekday
        candidates = [lead + _format_for(order, fields, texts_after) for order in _DATE_ORDERS]
    else:
        return []
    return [time_format for time_format in candidates if _gives_likely_year(cell, time_format)]


def _format_for(date_order: str, fields: list[str], texts_after: list[str]) -> str:
    """Write the format in which the fields are a date in this order, and then a time of day."""
    time_format = ""
    for letter, field, text_after in zip(f"{date_order}HMS", fields, texts_after, strict=False):
        time_format += _code_for(letter, field)
        if letter in "HM" and text_after.strip() in ("-", "–"):  # the product's end follows
            return f"{time_format}{text_after}*"
        if letter in "MS" and text_after.endswith("+"):
            return f"{time_format}{text_after.removesuffix('+')}%z*"
        time_format += text_after
    return time_format


def _code_for(letter: str, field: str) -> str:
    if letter != "m" or field.isdigit():
        return f"%{letter}"
    return "%b" if len(field) == len("jan") else "%B"


def _gives_likely_year(cell: Cell, time_format: str) -> bool:
    moment = parse_time(cell, time_format)
    return moment is not None and moment.year in _LIKELY_YEARS
