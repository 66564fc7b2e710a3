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
FIRST_YEAR = 1970
LAST_YEAR = 2199
_EPOCH_YEAR = 1970  # numpy counts years from this one

FIRST_FOUR_HOUR_FCR = np.datetime64("2020-07-01")

DayLike = date | str | np.datetime64


def now() -> datetime:
    """Return the present moment. Tests replace this function to set the clock."""
    return datetime.now(UTC)


def today() -> np.datetime64:
    """Return the current delivery day."""
    return np.datetime64(now().astimezone(TIMEZONE).date())


def to_day(value: DayLike) -> np.datetime64:
    """Parse a day that a user gave as a date, a time or text."""
    if isinstance(value, datetime):
        local_time = value.astimezone(TIMEZONE) if value.tzinfo else value
        value = local_time.date()
    if isinstance(value, np.datetime64):
        value = str(value.astype("datetime64[D]"))

    try:
        day = value if isinstance(value, date) else date.fromisoformat(value.strip())
    except (ValueError, AttributeError):
        raise InputError(f"{shown(value)} is not a day.", "Write it like 2025-01-31.", code="bad_day") from None
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise InputError(f"{day} is outside the years {FIRST_YEAR} to {LAST_YEAR}.", "Check the year.", code="bad_day")
    return np.datetime64(day)


def as_days(times: ArrayLike) -> Days:
    """Convert a table's column of days to an array."""
    return np.asarray(times).astype("datetime64[D]")


def day_range(first: np.datetime64, last: np.datetime64) -> Days:
    """Return every day from `first` to `last`, both included."""
    _check_order(first, last)
    return np.arange(first, last + ONE_DAY, dtype="datetime64[D]")


def _check_order(first: np.datetime64, last: np.datetime64) -> None:
    if first > last:
        problem = f"the first day, {first}, is after the last, {last}."
        raise InputError(problem, "Swap or correct them.", code="reversed_days")


def to_bounds(first: DayLike | None, last: DayLike | None) -> tuple[np.datetime64 | None, np.datetime64 | None]:
    """Parse a user's first and last day, either of which may be None."""
    first_day = None if first is None else to_day(first)
    last_day = None if last is None else to_day(last)
    if first_day is not None and last_day is not None:
        _check_order(first_day, last_day)
    return first_day, last_day


def traded_hours(days: Days, zone: Zone) -> Bools:
    """Return whether the zone's day-ahead auction traded hours, and not quarter-hours, on each day."""
    if not zone.quarter_hours_since:
        return np.ones(np.shape(days), np.bool_)
    hourly: Bools = days < np.datetime64(zone.quarter_hours_since)
    return hourly


def is_among(days: Days, others: Days) -> Bools:
    """Return whether each of the days is among the others."""
    # For integers, numpy uses a lookup table. For dates it would sort, which is much slower.
    return np.isin(days.view(np.int64), others.view(np.int64))


def common_days(days: Days, others: Days) -> Days:
    """Return those of the days that are among the others, in their own order."""
    return days[is_among(days, others)]


def _offset_s(moment_s: int) -> int:
    offset = datetime.fromtimestamp(max(moment_s, 0), TIMEZONE).utcoffset()
    return int(offset.total_seconds()) if offset else 0


def _new_year_s(year: int) -> int:
    return int(datetime(year, 1, 1, tzinfo=UTC).timestamp())


@cache
def _offset_changes(year: int) -> list[tuple[int, int]]:
    """List the year's start and each of its clock changes, each with the UTC offset from then on."""
    first_s = _new_year_s(year)
    changes = [(first_s, _offset_s(first_s))]
    for day_s in range(first_s, _new_year_s(year + 1), DAY_S):
        next_offset_s = _offset_s(day_s + DAY_S)
        if next_offset_s != _offset_s(day_s):
            hours_s = range(day_s, day_s + DAY_S + 1, HOUR_S)
            change_s = next(hour_s for hour_s in hours_s if _offset_s(hour_s) == next_offset_s)
            changes.append((change_s, next_offset_s))
    return changes


def _utc_year(moment_s: np.integer) -> int:
    years_since_epoch = np.datetime64(int(moment_s), "s").astype("datetime64[Y]").astype(int)
    return _EPOCH_YEAR + int(years_since_epoch)


def utc_offset_s(moments_s: Ints) -> Ints:
    """Return how far Central European time is ahead of UTC at each moment."""
    if not len(moments_s):
        return moments_s

    changes = []
    for year in range(_utc_year(moments_s.min()), _utc_year(moments_s.max()) + 1):
        changes += _offset_changes(year)
    change_moments_s, offsets_s = np.array(changes).T
    offsets_at_moments_s: Ints = offsets_s[containing(change_moments_s, moments_s)]
    return offsets_at_moments_s


def wall_s(moments_s: Ints) -> Ints:
    """Return what the local clock shows at each moment."""
    return moments_s + utc_offset_s(moments_s)


def day_of(moments_s: Ints) -> Days:
    """Return the delivery day in which each moment lies."""
    return (wall_s(moments_s) // DAY_S).astype("datetime64[D]")


def clock_moment_s(days: Days, hour: Ints | int = 0) -> Ints:
    """Return when the clock shows a full hour on each day. It is not for 01:00 to 03:00, where the clocks change."""
    clock_s = days.astype("datetime64[s]").astype(np.int64) + hour * HOUR_S
    # The clock is at most two hours ahead of UTC, which is close enough to look up the offset.
    return clock_s - utc_offset_s(clock_s - 2 * HOUR_S)


def quarter_grid(days: Days) -> tuple[Ints, Ints]:
    """Return the start of every quarter-hour of the days, and the days' offsets into them."""
    first_s = clock_moment_s(days)
    counts = (clock_moment_s(days + ONE_DAY) - first_s) // QUARTER_S
    offsets = to_offsets(counts)

    quarter_of_day = np.arange(offsets[-1]) - np.repeat(offsets[:-1], counts)
    start_s = np.repeat(first_s, counts) + quarter_of_day * QUARTER_S
    return start_s, offsets


def block_grid(days: Days) -> tuple[Ints, Ints]:
    """Return the start of every four-hour block, which follows the local clock, and the days' offsets into them."""
    hours = np.arange(0, 24, BLOCK_S // HOUR_S)
    start_s = clock_moment_s(np.repeat(days, len(hours)), np.tile(hours, len(days)))
    offsets = np.arange(len(days) + 1) * len(hours)
    return start_s, offsets


def iso_stamp(moment_s: int | np.integer) -> str:
    """Format a moment as local time with its offset, such as "2025-01-31T13:45+01:00"."""
    return datetime.fromtimestamp(int(moment_s), TIMEZONE).isoformat(timespec="minutes")


def consecutive_runs(days: Days) -> list[Days]:
    """Split sorted days into runs of consecutive ones."""
    if not len(days):
        return []
    follows_gap = np.diff(days.astype(np.int64)) > 1
    return np.split(days, np.flatnonzero(follows_gap) + 1)


def describe_days(days: Days, most: int = 4) -> str:
    """Describe days as at most `most` spans, such as "2025-01-01 to 2025-01-05, 2025-02-01"."""
    return notices.describe_days(iso_days(days), most)


def iso_days(days: Days) -> tuple[str, ...]:
    """Return the days sorted and each once, in the form that a notice holds them in."""
    return tuple(np.unique(days).astype(str).tolist())
