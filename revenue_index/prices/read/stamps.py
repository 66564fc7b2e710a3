"""Reading cells as clock readings: the day and time that they show, and the UTC offset if they give one."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from revenue_index.arrays import Bools, Floats, Ints
from revenue_index.calendar import DAY_S, HOUR_S, QUARTER_S
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice
from revenue_index.prices.read.plan import AmbiguousError, Origin, Plan, place

# Text, a number, a date, a time, or "" if empty.
Cell = Any

_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_1970 = 25569
# Excel holds times as fractions of a day, which drift when rounded or filled down.
_DRIFT_S = 5
_QUARTERS_DRIFT_S = 59

# Each abbreviation's hours ahead of UTC.
_ZONES = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "cet": 1,
    "mez": 1,
    "cest": 2,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
}
# How each month's name begins in the languages of western Europe. Mardi, martes and marraskuu are not March.
_MONTHS = (
    *("jan|jän|ene|gen", "feb|f[eé]v", "mar(?!di|te|r)|mär|mr[zt]|mae|maar", "apr|a[vb]r", "ma[yijg]|mei"),
    *("jun|juin|giu", "jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckut]t", "nov", "d[eéi]c|de[sz]"),
)
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,? )?"
_DATE = re.compile(
    _WEEKDAY + r"(\d{1,4}[-./] ?\d{1,2}[-./] ?\d{1,4}|\d{1,2}\.?[- ]?[a-zä]{3,9}\.?(?:[- ,]+\d{2,4}|\d{4})"
    r"|[a-zä]{3,9}\.? \d{1,2}(?:st|nd|rd|th)?,? \d{4}|(?:19|20|21)\d{6}(?=$|[t ]|\d{4}$|\d{6}$))"
    r"(?:\. |\.$)?(?:[t ,_]*)(.*)"
)
_CLOCK = re.compile(
    r"(?:(?P<hour>\d{1,2})(?P<repeat>[ab](?=:))?(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?"
    r"|(?= ?(?:[ap]\.?m|uhr))))? ?(?:(?P<half>[ap])\.?m\.?|uhr|h)? ?\(?(?P<zone>z|utc|gmt|[cew]es?t|mes?z)?"
    r"(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?(?:\[[\w/]+\])?)?\)?"
)
# "00:00 - 00:15" is a product. Without the spaces, only an end past any UTC offset tells it from one.
_RANGE = re.compile(r" (?:-|–|bis|to) |–|/(?=\d{4}-)")
_BLOCK = re.compile(r"(?:(?:pos|neg|negpos)[_ ])?(\d\d?) ?[-_–] ?(\d\d?)(?: ?(?:h|uhr|[ab]))?")
_NUMBERED = re.compile(r"(?:h|he|hour|stunde|h?ora|heure|uur|q|qh|period)?[ _]?(\d\d?|100)(?:\.? ?(?:h|uhr|stunde))?")

# What the parts of a `time_format` match. Any other code is a number of one or two digits.
_FORMAT_CODES = {
    "%Y": r"(\d{4})",
    "%f": r"(\d{1,6})",
    "%j": r"(\d{1,3})",
    "%z": r"(Z|[+-][\d:]+)",
    "*": ".*?",
    " ": r"\s+",
}
_FORMAT_CODES |= dict.fromkeys(("%a", "%A", "%b", "%B", "%p"), r"([^\W\d]+)")


class Stamp(NamedTuple):
    """What one cell says of a time, in seconds since 1970 on its own clock."""

    day_first_s: float  # the clock reading if 01/02 is 1 February; NaN if there is no such day
    month_first_s: float
    offset_s: float  # NaN if not given
    says_cet: bool = False
    is_range: bool = False


@dataclass(frozen=True, eq=False)
class Stamps:
    """The clock readings of a column, once the order of day and month is settled."""

    wall_s: Ints
    offset_s: Floats
    says_cet: Bools  # "CET" means UTC+1 to some writers and German time to others. So with EET and WET
    are_ranges: bool


def _midnight_s(year: int, month: int, day: int) -> float:
    try:
        return float((date(year + 2000 if year < 100 else year, month, day).toordinal() - _EPOCH) * DAY_S)
    except ValueError:
        return math.nan


def _month(name: str) -> int:
    """Return the number of the month with this name, or 0."""
    return next((number for number, start in enumerate(_MONTHS, 1) if re.match(start, name.lower())), 0)


@lru_cache(maxsize=4096)
def _date_s(text: str) -> tuple[float, float]:
    """Return a date's midnight with the day first and with the month first, or NaN where there is no such day."""
    parts = re.findall(r"\d+", text)
    numbers = [int(part) for part in parts]
    if month := re.search(r"[a-zä]{3,}", text):
        numbers = [numbers[1], _month(month[0]), numbers[0]]
    elif len(parts) == 1:
        numbers = [int(text[:4]), int(text[4:6]), int(text[6:])]
    elif len(parts[0]) != 4:
        first, second, year = numbers
        if len(parts[2]) not in (2, 4) or ("-" in text and len(parts[2]) == 2):
            return math.nan, math.nan  # 24-01-02 could be read in three ways
        if "." not in text:
            return _midnight_s(year, second, first), _midnight_s(year, first, second)
        numbers.reverse()
    midnight_s = _midnight_s(*numbers)
    return midnight_s, midnight_s


@lru_cache(maxsize=4096)
def _clock(text: str) -> Stamp | None:
    """Return what a text says of a time of day and its offset, or None."""
    # The order of the rows tells "02:15 A" from "02:15 B".
    start, *end = _RANGE.split(re.sub(r"(?<=:\d\d) ?[ab]$", "", text), maxsplit=1)
    if not (found := _CLOCK.fullmatch(start.strip())):
        return None
    hour, minute = int(found["hour"] or 0), int(found["minute"] or 0)
    second = float((found["second"] or "0").replace(",", "."))
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p") if 1 <= hour <= 12 else 99
    seconds = hour * HOUR_S + minute * 60 + second
    if minute > 59 or second >= 60 or seconds > DAY_S:
        return None
    offset_s = _ZONES.get(found["zone"], math.nan) * HOUR_S
    if found["repeat"]:
        offset_s = HOUR_S * (2 if found["repeat"] == "a" else 1)
    if found["sign"]:
        offset_s = (int(found["hours"]) * HOUR_S + int(found["minutes"] or 0) * 60) * int(found["sign"] + "1")
    says_cet = found["zone"] in ("cet", "mez", "eet", "wet") and not found["sign"]
    return Stamp(seconds, seconds, offset_s, says_cet, bool(end))


def _from_number(number: float) -> Stamp | None:
    """Return the reading of an Excel serial date or of Unix time, or None."""
    if 30_000 < number < 110_000:  # an Excel serial date
        seconds = (number - _EXCEL_1970) * DAY_S
        return Stamp(seconds, seconds, math.nan)
    for per_second in (1, 1e3, 1e6, 1e9):  # Unix time
        if 6e8 < number / per_second < 7e9:
            return Stamp(number / per_second, number / per_second, 0)
    return None


def _text(cell: str) -> str:
    return " ".join(cell.lower().split()).removeprefix("'")


def _compact_range(text: str) -> str:
    """Put spaces into "00:00-00:15", where the part after the dash is the product's end and not an offset."""
    if "-" in text and (found := re.search(r"(?<![\d:t])(\d\d?):(\d\d)-(\d\d?):(\d\d)$", text)):
        minutes = (int(found[3]) - int(found[1])) * 60 + int(found[4]) - int(found[2])
        if minutes % 1440 in (15, 60, 240):
            return " - ".join(text.rsplit("-", 1))
    return text


def parse_stamp(cell: Cell) -> Stamp | None:
    """Return what a cell says if it holds a date, with or without a time, or else None."""
    if isinstance(cell, str):
        text = _text(cell)
        if found := _DATE.fullmatch(text):
            day_first_s, month_first_s = _date_s(found[1])
            # After an ISO date, "00:00-04:00" has an offset.
            clock = _clock(found[2] if "-" in found[1] else _compact_range(found[2]))
            if clock and not (math.isnan(day_first_s) and math.isnan(month_first_s)):
                return Stamp(day_first_s + clock[0], month_first_s + clock[0], *clock[2:])
        return _from_number(float(text.replace(",", "."))) if re.fullmatch(r"\d{5,19}([.,]\d+)?", text) else None
    if isinstance(cell, date):
        seconds, offset = (cell.toordinal() - _EPOCH) * float(DAY_S), None
        if isinstance(cell, datetime):
            seconds, offset = seconds + _since_midnight_s(cell), cell.utcoffset()
        return Stamp(seconds, seconds, math.nan if offset is None else offset.total_seconds())
    if isinstance(cell, int | float) and math.isfinite(cell):
        return parse_stamp(str(int(cell))) if cell > 1e7 else _from_number(cell)
    return None


def _since_midnight_s(clock: time | datetime) -> float:
    return clock.hour * HOUR_S + clock.minute * 60 + clock.second + clock.microsecond / 1e6


def parse_clock(cell: Cell) -> Stamp | None:
    """Return what a cell says if it holds only a time of day, or else None. A bare 1 to 24 may count hours."""
    if isinstance(cell, str):
        if block := _BLOCK.fullmatch(_text(cell)):
            return _clock(f"{block[1]}:00 - {block[2]}:00") if (int(block[2]) - int(block[1])) % 24 in (1, 4) else None
        looks_like_clock = re.match(r"\d\d?[abAB]?[:h]\d\d|\d\d? ?[apAP]\.?[mM]", cell)
        return _clock(_compact_range(_text(cell))) if looks_like_clock else None
    if isinstance(cell, time) or (isinstance(cell, datetime) and cell.year <= 1900):
        seconds = _since_midnight_s(cell)
    elif isinstance(cell, timedelta):
        seconds = cell.total_seconds()
    elif isinstance(cell, float) and 0 <= cell < 1:
        seconds = cell * DAY_S
    else:
        return None
    return Stamp(seconds, seconds, math.nan)


def period_number(cell: Cell) -> str:
    """Return a cell as text, with a period such as HE02 or H2Q1 as its number within the day."""
    text = _text(str(cell)).removesuffix(".0")
    if found := re.fullmatch(r"h(\d\d?) ?q([1-4])", text):
        return str(4 * (int(found[1]) - 1) + int(found[2]))
    return found[1] if (found := _NUMBERED.fullmatch(text)) else text


def numbered_products(labels: Sequence[Cell]) -> list[int]:
    """Return the positions of the labels that count a day's hours or quarter-hours from 0 or 1, if some do."""
    texts = enumerate(map(period_number, labels))
    numbers = {position: int(text) for position, text in texts if re.fullmatch("[0-9]{1,3}", text)}
    counts_up = any(list(numbers.values()) == list(range(first, first + len(numbers))) for first in (0, 1))
    return list(numbers) if counts_up and len(numbers) in (24, 25, 96, 100) else []


def read_times(cells: Sequence[Cell], lines: Sequence[int], *, is_clock: bool = False) -> Floats:
    """Return a row with the fields of a `Stamp` for each date, or for each time of day."""
    parse, example = (parse_clock, "13:45") if is_clock else (parse_stamp, "2025-01-31 13:45")
    stamps = [parse(cell) for cell in cells]
    if None in stamps:
        row = stamps.index(None)
        found = f"{shown(cells[row])} is not a valid time"
        if cells[row] == "":
            problem = f"{place(lines[row])}: the {'time' if is_clock else 'date'} is empty."
            raise InputError(problem, "Fill it in every row.")
        setting = "" if is_clock else ", give its form in the setting time_format"
        raise InputError(f"{place(lines[row])}: {found}.", f"Write it like {example}{setting}, or remove the row.")
    return np.fromiter(chain.from_iterable(filter(None, stamps)), np.float64).reshape(-1, len(Stamp._fields))


def parse_stamps(
    dates: Sequence[Cell], lines: Sequence[int], plan: Plan | None = None, usual_day_first: bool | None = None
) -> Stamps:
    """Return the clock readings of a column of dates, and add the order of day and month to the plan."""
    readings, plan = read_times(dates, lines), plan or Plan()
    infer_day_first(readings, dates, lines, plan, usual_day_first)
    return to_stamps(readings, dates, lines, plan.settings.day_first)


def infer_day_first(
    readings: Floats, dates: Sequence[Cell], lines: Sequence[int], plan: Plan, usual: bool | None
) -> None:
    """Decide whether the day or the month comes first, if that matters. `usual` is the publisher's habit."""
    differ, misfits = readings[:, 0] != readings[:, 1], np.isnan(readings[:, :2]).sum(axis=0)
    if misfits.any():
        if any(isinstance(cell, date) and cell.month != cell.day <= 12 for cell in dates):
            problem = "some of its dates are text and others are not, so a spreadsheet may have swapped day and month."
            plan.remarks.append(Notice("swapped_dates", problem, "Check the days up to the 12th."))  # no setting helps
        plan.decide("day_first", bool(misfits[0] <= misfits[1]))
    elif differ.any():
        plan.decide("day_first", usual, Origin.FORMAT)
        if "day_first" not in plan.decisions:
            row = int(differ.argmax())
            problem = f"{place(lines[row])}: in {shown(dates[row])}, the day or the month may come first."
            raise AmbiguousError(problem, "day_first", [True, False])


def to_stamps(readings: Floats, dates: Sequence[Cell], lines: Sequence[int], day_first: bool | None) -> Stamps:
    """Return the readings in one order of day and month, or refuse a date that does not fit it."""
    seconds = readings[:, int(day_first is False)]
    if np.isnan(seconds).any():
        row, first = int(np.isnan(seconds).argmax()), "day" if day_first else "month"
        problem = f"{place(lines[row])}: {shown(dates[row])} is no date if the {first} comes first."
        raise InputError(problem, "Write all dates in one order, and check the setting day_first.")
    return Stamps(_without_drift(seconds), readings[:, 2], readings[:, 3] > 0, bool(readings[:, 4].any()))


def _without_drift(seconds: Floats) -> Ints:
    """Return the times without Excel's drift: as quarter-hours if all are close to one, and else to the minute."""
    quarter_s, minute_s = (np.rint(seconds / step_s) * step_s for step_s in (QUARTER_S, 60))
    if (np.abs(seconds - quarter_s) <= _QUARTERS_DRIFT_S).all():
        return quarter_s.astype(np.int64)
    return np.where(np.abs(seconds - minute_s) <= _DRIFT_S, minute_s, seconds).astype(np.int64)


@lru_cache(maxsize=16)
def _format_pattern(time_format: str) -> tuple[re.Pattern[str], list[str]]:
    """Return a pattern with a group for each code of the format, and those codes."""
    if time_format.count("*") > 2:
        raise InputError("the setting time_format has more than two *.", "Write the text that they stand for.")
    parts = re.findall(r"%.|.", time_format)
    pattern = "".join(_FORMAT_CODES.get(part, r"(\d\d?)" if len(part) == 2 else re.escape(part)) for part in parts)
    return re.compile(pattern, re.IGNORECASE), [part for part in parts if len(part) == 2]


def parse_time(cell: Cell, time_format: str) -> datetime | None:
    """Return the time that a cell holds in this format, or None if it holds none."""
    pattern, codes = _format_pattern(time_format)
    if not (found := pattern.fullmatch(str(cell)[:200].removesuffix(".0"))) or not {"%Y", "%y"} & set(codes):
        return None
    # strptime knows only English names, so it gets months as numbers, and no weekdays.
    fields = {
        "%m" if code in ("%b", "%B") else code: str(_month(text)) if code in ("%b", "%B") else text
        for code, text in zip(codes, found.groups(), strict=True)
        if code not in ("%a", "%A")
    }
    try:
        return datetime.strptime(" ".join(fields.values()), " ".join(fields))
    except (ValueError, re.error):
        return None


def suggest_time_formats(cell: Cell) -> list[str]:
    """Return the formats that read a cell as a time, if it looks like one."""
    parts = re.split(rf"(?i)(\d+|(?<![^\W\d])(?:{'|'.join(_MONTHS)})[^\W\d]*)", str(cell)[:80])
    fields, formats = parts[1::2], []
    if len(fields) == 1:
        formats = ["%Y%m%d%H", "%Y%m%d%H%M", "%d%m%Y%H%M", "%d%m%Y"]
    for order in ("Ymd", "dmY", "mdY", "dmy", "ymd", "mdy") if len(fields) >= 3 else ():
        text = re.sub(r"[^\W\d]+", "*", parts[0], count=1)  # such as the weekday
        for code, field, after in zip(f"{order}HMS", fields, parts[2::2], strict=False):
            text += f"%{code}" if field.isdigit() or code != "m" else "%b" if len(field) == 3 else "%B"
            if code in "HM" and after.strip() in ("-", "–"):  # the product's end follows
                text += f"{after}*"
                break
            if code in "MS" and after.endswith("+"):
                text += f"{after[:-1]}%z*"
                break
            text += after
        formats.append(text)
    return [each for each in formats if (moment := parse_time(cell, each)) and 1990 < moment.year < 2100]
