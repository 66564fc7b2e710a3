"""Reading cells as clock readings: the day and time that they show, and the UTC offset if they give one."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from revenue_index.arrays import Bools, Floats, Ints
from revenue_index.calendar import DAY_S, HOUR_S, QUARTER_S
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice
from revenue_index.prices.read.plan import AmbiguousError, FilePlan, Origin, at_line

# Text, a number, a date, a time, or "" if empty.
Cell = Any

_ORDINAL_OF_1970 = date(1970, 1, 1).toordinal()
_SERIAL_OF_1970 = 25569  # in Excel's usual date system, which starts in 1900
_DAYS_FROM_1900_TO_1904 = 1462
_SERIAL_DATES = (30_000, 110_000)  # the years 1982 to 2201
_UNIX_SECONDS = (6e8, 7e9)  # the years 1989 to 2191
_UNIX_TICKS_PER_SECOND = (1, 1e3, 1e6, 1e9)
_LOWEST_COMPACT_DATE = 1e7  # such as 20250131
# Excel holds times as fractions of a day, which drift when rounded or filled down.
_MINUTE_DRIFT_S = 5
_QUARTER_DRIFT_S = 59
_PRODUCT_MINUTES = (15, 60, 240)
_PERIODS_A_DAY = (24, 25, 96, 100)  # with and without room for the autumn's extra hour

_HOURS_AHEAD_OF_UTC = {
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
_WINTER_TIMES = ("cet", "mez", "eet", "wet")
_REPEATED_HOUR_OFFSETS_S = {"a": 2 * HOUR_S, "b": HOUR_S}  # as in "2A:00" and "2B:00"

# How each month's name begins in the languages of western Europe.
MONTH_NAMES = (
    "jan|jän|ene|gen",
    "feb|f[eé]v",
    "mar(?!di|te|r)|mär|mr[zt]|mae|maar",  # but not mardi, martes or marraskuu
    "apr|a[vb]r",
    "ma[yijg]|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|ao[uû]|ago",
    "se[pt]",
    "o[ckut]t",
    "nov",
    "d[eéi]c|de[sz]",
)
_DATE_FORMS = (
    r"\d{1,4}[-./] ?\d{1,2}[-./] ?\d{1,4}",  # 2025-01-31, 31.01.25
    r"\d{1,2}\.?[- ]?[a-zä]{3,9}\.?(?:[- ,]+\d{2,4}|\d{4})",  # 31 jan 2025
    r"[a-zä]{3,9}\.? \d{1,2}(?:st|nd|rd|th)?,? \d{4}",  # jan 31st, 2025
    r"(?:19|20|21)\d{6}(?=$|[t ]|\d{4}$|\d{6}$)",  # 20250131
)
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,? )?"
_DATE = re.compile(rf"{_WEEKDAY}(?P<date>{'|'.join(_DATE_FORMS)})(?:\. |\.$)?[t ,_]*(?P<clock>.*)")
_TIME_AS_NUMBER = re.compile(r"\d{5,19}([.,]\d+)?")
_CLOCK = re.compile(
    r"(?:(?P<hour>\d{1,2})(?P<repeat>[ab](?=:))?"
    r"(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?(?:[ap]\.?m|uhr))))?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|h)?"
    r" ?\(?(?P<zone>z|utc|gmt|[cew]es?t|mes?z)?"
    r"(?:(?P<sign>[+-])(?P<offset_hours>[01]?\d)(?::?(?P<offset_minutes>[0-5]\d))?(?:\[[\w/]+\])?)?\)?"
)
_STARTS_LIKE_CLOCK = re.compile(r"\d\d?[abAB]?[:h]\d\d|\d\d? ?[apAP]\.?[mM]")
# The order of the rows tells "02:15 A" from "02:15 B", so the letter is dropped.
_LETTER_AFTER_CLOCK = re.compile(r"(?<=:\d\d) ?[ab](?=$| [-–] )")
_RANGE_MARK = re.compile(r" (?:-|–|bis|to) |–|/(?=\d{4}-)")
_COMPACT_RANGE = re.compile(r"(?<![\d:t])(\d\d?):(\d\d)-(\d\d?):(\d\d)$")
# Such as "00-04", "POS_00_04" or "02a - 02b".
_RANGE_OF_HOURS = re.compile(
    r"(?:(?:pos|neg|negpos)[_ ])?(?P<start>\d\d?)(?P<repeat>[ab])? ?[-_–] ?(?P<end>\d\d?)(?: ?(?:h|uhr|[ab]))?"
)
_PERIOD = re.compile(r"(?:h|he|hour|stunde|h?ora|heure|uur|q|qh|period)?[ _]?(\d\d?|100)(?:\.? ?(?:h|uhr|stunde))?")
_QUARTER_OF_HOUR = re.compile(r"h(?P<hour>\d\d?) ?q(?P<quarter>[1-4])")


class Stamp(NamedTuple):
    """What one cell says of a time, in seconds since 1970 on its own clock."""

    day_first_s: float  # the clock reading if 01/02 is 1 February; NaN if there is no such day
    month_first_s: float
    offset_s: float = math.nan  # from UTC; NaN if not given
    says_cet: bool = False
    is_range: bool = False

    @property
    def time_of_day_s(self) -> float:
        """Give the seconds since midnight, which do not depend on the order of day and month."""
        return float(np.fmax(self.day_first_s, self.month_first_s) % DAY_S)


_UNREADABLE = Stamp(math.nan, math.nan)


@dataclass(frozen=True, eq=False)
class Readings:
    """The fields of a `Stamp` for each cell of a column."""

    day_first_s: Floats
    month_first_s: Floats
    offset_s: Floats
    says_cet: Bools
    is_range: Bools

    @classmethod
    def of(cls, stamps: Iterable[Stamp | None]) -> "Readings":
        """Collect the stamps of a column, among which None stands for a cell that cannot be read."""
        numbers = np.fromiter(chain.from_iterable(stamp or _UNREADABLE for stamp in stamps), np.float64)
        day_first_s, month_first_s, offset_s, says_cet, is_range = numbers.reshape(-1, len(Stamp._fields)).T
        return cls(day_first_s, month_first_s, offset_s, says_cet > 0, is_range > 0)

    @property
    def either_s(self) -> Floats:
        """Give each reading in an order of day and month that fits it, and NaN for a cell that cannot be read."""
        return np.where(np.isnan(self.day_first_s), self.month_first_s, self.day_first_s)


@dataclass(frozen=True, eq=False)
class Stamps:
    """The clock readings of a column, once the order of day and month is settled."""

    wall_s: Ints
    offset_s: Floats
    says_cet: Bools  # "CET" means UTC+1 to some writers and German time to others. So with EET and WET
    are_ranges: bool

    @property
    def is_naive(self) -> Bools:
        """Tell which readings have no UTC offset."""
        return np.isnan(self.offset_s)


def parse_stamp(cell: Cell) -> Stamp | None:
    """Read a cell that holds a date, with or without a time. Give None for any other."""
    if isinstance(cell, str):
        return _stamp_of_text(_normalised(cell))
    if isinstance(cell, date):
        return _stamp_of_date(cell)
    if isinstance(cell, int | float) and math.isfinite(cell):
        return _stamp_of_text(str(int(cell))) if cell > _LOWEST_COMPACT_DATE else _stamp_of_number(cell)
    return None


def _normalised(cell: str) -> str:
    return " ".join(cell.lower().split()).removeprefix("'")


def _stamp_of_text(text: str) -> Stamp | None:
    match = _DATE.fullmatch(text)
    if match:
        day_first_s, month_first_s = _midnights_s(match["date"])
        # After an ISO date, "00:00-04:00" is a time with an offset, and no range.
        clock = _parse_clock_text(match["clock"] if "-" in match["date"] else _with_spaced_range(match["clock"]))
        if clock and not (math.isnan(day_first_s) and math.isnan(month_first_s)):
            seconds = clock.day_first_s
            return Stamp(day_first_s + seconds, month_first_s + seconds, clock.offset_s, clock.says_cet, clock.is_range)
    if _TIME_AS_NUMBER.fullmatch(text):
        return _stamp_of_number(float(text.replace(",", ".")))
    return None


def _stamp_of_date(cell: date) -> Stamp:
    seconds = (cell.toordinal() - _ORDINAL_OF_1970) * float(DAY_S)
    if not isinstance(cell, datetime):
        return Stamp(seconds, seconds)
    seconds += _since_midnight_s(cell)
    offset = cell.utcoffset()
    return Stamp(seconds, seconds, math.nan if offset is None else offset.total_seconds())


def _stamp_of_number(number: float) -> Stamp | None:
    """Read an Excel serial date or Unix time."""
    if _SERIAL_DATES[0] < number < _SERIAL_DATES[1]:
        seconds = (number - _SERIAL_OF_1970) * DAY_S
        return Stamp(seconds, seconds)
    for ticks_per_second in _UNIX_TICKS_PER_SECOND:
        seconds = number / ticks_per_second
        if _UNIX_SECONDS[0] < seconds < _UNIX_SECONDS[1]:
            return Stamp(seconds, seconds, offset_s=0)
    return None


def is_serial_date(cell: Cell) -> bool:
    """Tell whether a cell is a number that counts days, as spreadsheets do."""
    text = str(cell)
    if not _TIME_AS_NUMBER.fullmatch(text):
        return False
    return _SERIAL_DATES[0] < float(text.replace(",", ".")) < _SERIAL_DATES[1]


@lru_cache(maxsize=4096)
def _midnights_s(text: str) -> tuple[float, float]:
    """Find a date's midnight with the day first and with the month first. Either is NaN if there is no such day."""
    parts = re.findall(r"\d+", text)
    numbers = [int(part) for part in parts]
    month_name = re.search(r"[a-zä]{3,}", text)
    if month_name:
        day, year = numbers
        midnight_s = _midnight_s(year, month_number(month_name[0]), day)
    elif len(parts) == 1:
        midnight_s = _midnight_s(int(text[:4]), int(text[4:6]), int(text[6:]))
    elif len(parts[0]) == 4:
        midnight_s = _midnight_s(*numbers)
    else:
        return _midnights_with_year_last_s(text, parts)
    return midnight_s, midnight_s


def _midnights_with_year_last_s(text: str, parts: list[str]) -> tuple[float, float]:
    first, second, year = map(int, parts)
    year_digits = len(parts[-1])
    if year_digits not in (2, 4) or ("-" in text and year_digits == 2):
        return math.nan, math.nan  # 24-01-02 could be read in three ways
    day_first_s = _midnight_s(year, second, first)
    if "." in text:  # nobody writes the month first with dots
        return day_first_s, day_first_s
    return day_first_s, _midnight_s(year, first, second)


def _midnight_s(year: int, month: int, day: int) -> float:
    if year < 100:
        year += 2000
    try:
        return float((date(year, month, day).toordinal() - _ORDINAL_OF_1970) * DAY_S)
    except ValueError:
        return math.nan


def month_number(name: str) -> int:
    """Find the number of the month with this name, or 0 if there is none."""
    for number, beginning in enumerate(MONTH_NAMES, start=1):
        if re.match(beginning, name.lower()):
            return number
    return 0


def parse_clock(cell: Cell) -> Stamp | None:
    """Read a cell that holds only a time of day. Give None for any other, also for a bare 1 to 24."""
    if isinstance(cell, str):
        return _clock_of_text(cell)
    if isinstance(cell, time) or (isinstance(cell, datetime) and cell.year <= 1900):  # Excel's day zero
        seconds = _since_midnight_s(cell)
    elif isinstance(cell, timedelta):
        seconds = cell.total_seconds()
    elif isinstance(cell, float) and 0 <= cell < 1:
        seconds = cell * DAY_S
    else:
        return None
    return Stamp(seconds, seconds)


def _clock_of_text(cell: str) -> Stamp | None:
    text = _normalised(cell)
    hours = _RANGE_OF_HOURS.fullmatch(text)
    if hours:
        length = (int(hours["end"]) - int(hours["start"])) % 24
        is_first_of_repeated_hour = hours["repeat"] == "a" and length == 0
        if length in (1, 4) or is_first_of_repeated_hour:
            return _parse_clock_text(f"{hours['start']}:00 - {hours['end']}:00")
        return None
    if _STARTS_LIKE_CLOCK.match(cell):
        return _parse_clock_text(_with_spaced_range(text))
    return None


def _with_spaced_range(text: str) -> str:
    """Put spaces into "00:00-00:15", where the part after the dash is the product's end and not an offset."""
    match = _COMPACT_RANGE.search(text) if "-" in text else None
    if not match:
        return text
    start_hour, start_minute, end_hour, end_minute = map(int, match.groups())
    minutes = (end_hour - start_hour) * 60 + end_minute - start_minute
    if minutes % (24 * 60) not in _PRODUCT_MINUTES:
        return text
    return " - ".join(text.rsplit("-", maxsplit=1))


@lru_cache(maxsize=4096)
def _parse_clock_text(text: str) -> Stamp | None:
    """Read a time of day with its offset. Of a range, such as "00:00 - 00:15", the start counts."""
    start, *end = _RANGE_MARK.split(_LETTER_AFTER_CLOCK.sub("", text), maxsplit=1)
    match = _CLOCK.fullmatch(start.strip())
    seconds = _clock_seconds(match) if match else None
    if match is None or seconds is None:
        return None
    says_cet = match["zone"] in _WINTER_TIMES and not match["sign"]
    return Stamp(seconds, seconds, _clock_offset_s(match), says_cet, is_range=bool(end))


def _clock_seconds(match: re.Match[str]) -> float | None:
    """Count a clock's seconds since midnight, or give None if no clock shows that time."""
    hour = int(match["hour"] or 0)
    minute = int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if match["half"] == "p" else 0)

    seconds = hour * HOUR_S + minute * 60 + second
    if minute >= 60 or second >= 60 or seconds > DAY_S:
        return None
    return seconds


def _clock_offset_s(match: re.Match[str]) -> float:
    if match["sign"]:
        offset_s = int(match["offset_hours"]) * HOUR_S + int(match["offset_minutes"] or 0) * 60
        return offset_s if match["sign"] == "+" else -offset_s
    if match["repeat"]:
        return _REPEATED_HOUR_OFFSETS_S[match["repeat"]]
    return _HOURS_AHEAD_OF_UTC.get(match["zone"], math.nan) * HOUR_S


def _since_midnight_s(clock: time | datetime) -> float:
    return clock.hour * HOUR_S + clock.minute * 60 + clock.second + clock.microsecond / 1e6


def period_number(cell: Cell) -> str:
    """Turn a period such as HE02 or H2Q1 into its number within the day, and any other cell into its text."""
    text = _normalised(str(cell)).removesuffix(".0")
    if match := _QUARTER_OF_HOUR.fullmatch(text):
        return str(4 * (int(match["hour"]) - 1) + int(match["quarter"]))
    if match := _PERIOD.fullmatch(text):
        return match[1]
    return text


def counts_up(numbers: Sequence[int]) -> bool:
    """Tell whether numbers count up in ones from 0 or 1."""
    return any(list(numbers) == list(range(first, first + len(numbers))) for first in (0, 1))


def numbered_products(labels: Sequence[Cell]) -> list[int]:
    """Find the positions of the labels that count a day's hours or quarter-hours from 0 or 1, if some do."""
    texts = [period_number(label) for label in labels]
    positions = [position for position, text in enumerate(texts) if re.fullmatch("[0-9]{1,3}", text)]
    numbers = [int(texts[position]) for position in positions]
    return positions if len(numbers) in _PERIODS_A_DAY and counts_up(numbers) else []


def read_dates(cells: Sequence[Cell], date_system: int | None) -> Readings:
    """Read a column of dates, with NaN for a cell that holds none."""
    readings = Readings.of(map(parse_stamp, cells))
    if date_system != 1904:
        return readings
    shift_s = np.array([is_serial_date(cell) for cell in cells]) * _DAYS_FROM_1900_TO_1904 * DAY_S
    return replace(readings, day_first_s=readings.day_first_s + shift_s, month_first_s=readings.month_first_s + shift_s)


def check_dates(readings: Readings, cells: Sequence[Cell], lines: Sequence[int]) -> None:
    """Refuse the first cell of a column of dates that holds none."""
    unreadable = np.flatnonzero(np.isnan(readings.either_s))
    if len(unreadable):
        row = unreadable[0]
        raise InputError(bad_date(cells[row], lines[row]))


def bad_date(cell: Cell, line: int) -> Notice:
    """Say why a cell is no date, and how to mend it."""
    if cell == "":
        return Notice("no_date", "the date is empty.", "Fill it in.", places=at_line(line))
    if parse_clock(cell) or re.fullmatch(r"-?\d+([.,]\d+)?", str(cell)):
        problem = f"there is no date for this row, only {shown(cell)}."
        return Notice("no_date", problem, "Give each row its date, like 2025-01-31.", places=at_line(line))
    remedy = "Write it like 2025-01-31 13:45, or give its form in the setting time_format."
    return Notice("bad_time", f"{shown(cell)} is not a valid time.", remedy, places=at_line(line))


def parse_stamps(
    dates: Sequence[Cell], lines: Sequence[int], plan: FilePlan | None = None, usual_day_first: bool | None = None
) -> Stamps:
    """Read a column of dates, and add the order of day and month to the plan."""
    plan = plan or FilePlan()
    readings = read_dates(dates, plan.settings.date_system)
    check_dates(readings, dates, lines)
    infer_day_first(readings, dates, lines, plan, usual_day_first)
    return to_stamps(readings, dates, lines, plan.settings.day_first)


def infer_day_first(
    readings: Readings, dates: Sequence[Cell], lines: Sequence[int], plan: FilePlan, usual: bool | None
) -> None:
    """Decide whether the day or the month comes first, if that matters. `usual` is the publisher's habit."""
    misfits_if_day_first = np.isnan(readings.day_first_s).sum()
    misfits_if_month_first = np.isnan(readings.month_first_s).sum()
    if misfits_if_day_first or misfits_if_month_first:
        if any(_may_be_swapped(cell) for cell in dates):
            problem = "some of its dates are text and others are not, so a spreadsheet may have swapped day and month."
            plan.remarks.append(Notice("swapped_dates", problem, "Check the days up to the 12th."))  # no setting helps
        plan.decide("day_first", bool(misfits_if_day_first <= misfits_if_month_first))
        return

    ambiguous_rows = np.flatnonzero(readings.day_first_s != readings.month_first_s)
    if not len(ambiguous_rows):
        return
    plan.decide("day_first", usual, Origin.FORMAT)
    if not plan.is_decided("day_first"):
        row = ambiguous_rows[0]
        problem = f"in {shown(dates[row])}, the day or the month may come first."
        raise AmbiguousError(problem, "day_first", [True, False], places=at_line(lines[row]))


def _may_be_swapped(cell: Cell) -> bool:
    return isinstance(cell, date) and cell.day <= 12 and cell.day != cell.month


def to_stamps(readings: Readings, dates: Sequence[Cell], lines: Sequence[int], day_first: bool | None) -> Stamps:
    """Take the readings in one order of day and month, and refuse a date that does not fit it."""
    seconds = readings.month_first_s if day_first is False else readings.day_first_s
    misfits = np.flatnonzero(np.isnan(seconds))
    if len(misfits):
        row = misfits[0]
        raise InputError(
            f"{shown(dates[row])} is no date if the {'day' if day_first else 'month'} comes first.",
            "Write all dates in one order, and check the setting day_first.",
            code="mixed_dates",
            places=at_line(lines[row]),
        )
    return Stamps(_without_drift(seconds), readings.offset_s, readings.says_cet, bool(readings.is_range.any()))


def is_near_quarter_hour(seconds: Floats) -> Bools:
    """Tell which times are a quarter-hour, but for Excel's drift."""
    return np.abs(seconds - _rounded(seconds, QUARTER_S)) <= _QUARTER_DRIFT_S


def _without_drift(seconds: Floats) -> Ints:
    """Remove Excel's drift: round to quarter-hours if all times are close to one, and else to close minutes."""
    if is_near_quarter_hour(seconds).all():
        return _rounded(seconds, QUARTER_S).astype(np.int64)
    minutes_s = _rounded(seconds, 60)
    return np.where(np.abs(seconds - minutes_s) <= _MINUTE_DRIFT_S, minutes_s, seconds).astype(np.int64)


def _rounded(seconds: Floats, step_s: int) -> Floats:
    return np.rint(seconds / step_s) * step_s
