"""Delivery days in Europe/Berlin.

A name ending in `_s` holds seconds since 1970 in UTC, and `wall_s` the same count read off the local clock.
"""

from datetime import UTC, date, datetime
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import ArrayLike

from revenue_index import notices
from revenue_index.arrays import Bools, Days, Ints, containing, to_offsets
from revenue_index.errors import InputError, shown
from revenue_index.zones import Zone

TIMEZONE_NAME = "Europe/Berlin"
TIMEZONE = ZoneInfo(TIMEZONE_NAME)
QUARTER_S = 900
HOUR_S = 3600
DAY_S = 86400
BLOCK_S = 4 * HOUR_S
ONE_DAY = np.timedelta64(1, "D")
DAYS_PER_YEAR = 365
FIRST_YEAR, LAST_YEAR = 1970, 2199

FIRST_FOUR_HOUR_FCR = np.datetime64("2020-07-01")

DayLike = date | str | np.datetime64


def now() -> datetime:
    """Return the present moment. Tests replace this function to set the clock."""
    return datetime.now(UTC)


def today() -> np.datetime64:
    """Return the delivery day that is running."""
    return np.datetime64(now().astimezone(TIMEZONE).date())


def to_day(value: DayLike) -> np.datetime64:
    """Return a day that a user gave as a date, a time or text."""
    if isinstance(value, datetime):
        value = (value.astimezone(TIMEZONE) if value.tzinfo else value).date()
    if isinstance(value, np.datetime64):
        value = str(value.astype("datetime64[D]"))
    try:
        day = value if isinstance(value, date) else date.fromisoformat(value.strip())
    except (ValueError, AttributeError):
        raise InputError(f"{shown(value)} is not a day.", "Write it like 2025-01-31.") from None
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise InputError(f"{day} is outside the years {FIRST_YEAR} to {LAST_YEAR}.", "Check the year.")
    return np.datetime64(day)


def as_days(times: ArrayLike) -> Days:
    """Return a table's column of days as an array."""
    return np.asarray(times).astype("datetime64[D]")


def day_range(first: np.datetime64, last: np.datetime64) -> Days:
    """Return every day from `first` to `last`, both included."""
    if first > last:
        raise InputError(f"the first day, {first}, is after the last, {last}.", "Swap or correct them.")
    return np.arange(first, last + ONE_DAY, dtype="datetime64[D]")


def to_bounds(first: DayLike | None, last: DayLike | None) -> tuple[np.datetime64 | None, np.datetime64 | None]:
    """Return a user's first and last day, either of which may be open."""
    start, end = (None if day is None else to_day(day) for day in (first, last))
    if start is not None and end is not None:
        day_range(start, end)  # refuses a reversed span
    return start, end


def traded_hours(days: Days, zone: Zone) -> Bools:
    """Return whether the zone's day-ahead auction traded hours, and not quarter-hours, on each day."""
    hourly: Bools = days < np.datetime64(zone.quarter_hours_since or f"{LAST_YEAR + 2}-01-01")
    return hourly


def is_among(days: Days, others: Days) -> Bools:
    """Return whether each of the days is among the others. This is several times as fast as `np.isin`."""
    if not len(others):
        return np.zeros(len(days), np.bool_)
    numbers = others.view(np.int64)
    before = numbers.min() - 1
    listed = np.zeros(numbers.max() - before + 2, np.bool_)  # with one day more at each end, for all days beyond
    listed[numbers - before] = True
    found: Bools = listed.take(days.view(np.int64) - before, mode="clip")
    return found


def common_days(days: Days, others: Days) -> Days:
    """Return those of the days that are among the others, in their own order."""
    return days[is_among(days, others)]


def _offset_s(moment_s: int) -> int:
    offset = datetime.fromtimestamp(max(moment_s, 0), TIMEZONE).utcoffset()
    return int(offset.total_seconds()) if offset else 0


@cache
def _offset_changes(year: int) -> list[tuple[int, int]]:
    """Return the year's start and each of its clock changes, each with the UTC offset from then on."""
    first_s, end_s = (int(datetime(y, 1, 1, tzinfo=UTC).timestamp()) for y in (year, year + 1))
    changes = [(first_s, _offset_s(first_s))]
    for day_s in range(first_s, end_s, DAY_S):
        if (offset_s := _offset_s(day_s + DAY_S)) != changes[-1][1]:
            hours_s = range(day_s, day_s + DAY_S + 1, HOUR_S)
            changes.append((next(s for s in hours_s if _offset_s(s) == offset_s), offset_s))
    return changes


def utc_offset_s(moments_s: Ints) -> Ints:
    """Return how far Central European time is ahead of UTC at each moment."""
    if not len(moments_s):
        return moments_s
    ends = np.array([moments_s.min(), moments_s.max()], dtype="datetime64[s]")
    first, last = (ends.astype("datetime64[Y]").astype(int) + 1970).tolist()
    changes = np.array([change for year in range(first, last + 1) for change in _offset_changes(year)])
    offsets_s: Ints = changes[containing(changes[:, 0], moments_s), 1]
    return offsets_s


def wall_s(moments_s: Ints) -> Ints:
    """Return what the local clock shows at each moment."""
    return moments_s + utc_offset_s(moments_s)


def day_of(moments_s: Ints) -> Days:
    """Return the delivery day in which each moment lies."""
    return (wall_s(moments_s) // DAY_S).astype("datetime64[D]")


def clock_moment_s(days: Days, hour: Ints | int = 0) -> Ints:
    """Return when the clock shows a full hour on each day. It is not for 01:00 to 03:00, where the clocks change."""
    clock_s = days.astype("datetime64[s]").astype(np.int64) + hour * HOUR_S
    return clock_s - utc_offset_s(clock_s - 2 * HOUR_S)


def quarter_grid(days: Days) -> tuple[Ints, Ints]:
    """Return the start of every quarter-hour of the days, and the days' offsets into them."""
    first_s = clock_moment_s(days)
    counts = (clock_moment_s(days + ONE_DAY) - first_s) // QUARTER_S
    offsets = to_offsets(counts)
    return np.repeat(first_s - offsets[:-1] * QUARTER_S, counts) + np.arange(offsets[-1]) * QUARTER_S, offsets


def block_grid(days: Days) -> tuple[Ints, Ints]:
    """Return the start of every four-hour block, which follows the local clock, and the days' offsets into them."""
    hours = np.arange(0, 24, BLOCK_S // HOUR_S)
    start_s = clock_moment_s(np.repeat(days, len(hours)), np.tile(hours, len(days)))
    return start_s, np.arange(len(days) + 1) * len(hours)


def iso_stamp(moment_s: int | np.integer) -> str:
    """Return a moment as local time with its offset, such as "2025-01-31T13:45+01:00"."""
    return datetime.fromtimestamp(int(moment_s), TIMEZONE).isoformat(timespec="minutes")


def consecutive_runs(days: Days) -> list[Days]:
    """Return sorted days in runs, cut wherever one is left out."""
    return np.split(days, np.flatnonzero(np.diff(days.astype(np.int64)) > 1) + 1) if len(days) else []


def describe_days(days: Days, most: int = 4) -> str:
    """Return days as at most so many spans, such as "2025-01-01 to 2025-01-05, 2025-02-01"."""
    return notices.describe_days(iso_days(days), most)


def iso_days(days: Days) -> tuple[str, ...]:
    """Return the days sorted and each once, in the form that a notice holds them in."""
    return tuple(np.unique(days).astype(str).tolist())
