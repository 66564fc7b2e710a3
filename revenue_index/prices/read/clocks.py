"""Reading each row's clock from its columns of date, time of day and time zone, by the settings alone."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from revenue_index.arrays import Bools, Floats, Ints
from revenue_index.calendar import BLOCK_S, DAY_S, HOUR_S, TIMEZONE_NAME
from revenue_index.config import FileSettings
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice
from revenue_index.prices.read.plan import at_line
from revenue_index.prices.read.stamps import (
    Cell,
    Readings,
    Stamp,
    Stamps,
    check_dates,
    parse_clock,
    period_number,
    read_dates,
    to_stamps,
)
from revenue_index.prices.read.table import Table, cell_at
from revenue_index.prices.read.time_columns import FEWEST_HOURS
from revenue_index.prices.read.timezones import timezone_in
from revenue_index.prices.read.values import is_number

_MOST_HOURS = 25  # in a day
_CHANGING_HOUR = 2  # from 02:00, which spring skips and autumn repeats
_SUNDAY = 6
_FIRST_DAY_OF_LAST_WEEK = 25  # in a month of 31 days
_MARCH = 3
_OCTOBER = 10


@dataclass(frozen=True)
class Numbering:
    """How a column numbers the periods of each day."""

    period_minutes: Literal[15, 60]
    first_period: Literal[0, 1]

    @property
    def per_hour(self) -> int:
        """Count the periods in an hour."""
        return 60 // self.period_minutes


def row_stamps(table: Table, settings: FileSettings) -> Stamps:
    """Read each row's clock."""
    dates = table.column(table.named(str(settings.time_column)))
    stamps = to_stamps(row_readings(table, settings), dates, table.lines, settings.day_first)
    if settings.closing_midnight:
        return replace(stamps, wall_s=with_closing_midnights_s(stamps.wall_s))
    return stamps


def with_closing_midnights_s(wall_s: Ints) -> Ints:
    """Move each 00:00 that follows the evening of its own date to the end of that date."""
    steps_s = np.diff(wall_s, prepend=wall_s[0])
    is_closing = (wall_s % DAY_S == 0) & (steps_s <= BLOCK_S - DAY_S)
    return np.where(is_closing, wall_s + DAY_S, wall_s)


def row_readings(table: Table, settings: FileSettings) -> Readings:
    """Join each row's date, time of day and time zone. The order of day and month is still open."""
    date = table.named(str(settings.time_column))
    readings = column_dates(table, date, settings.date_system)
    check_dates(readings, table.column(date), table.lines)

    if settings.clock_column:
        clock = table.named(settings.clock_column)
        if settings.period_minutes and settings.first_period is not None:
            numbering = Numbering(settings.period_minutes, settings.first_period)
            readings = _on_dates(period_clocks(table, clock, readings, numbering), readings)
        else:
            readings = _on_dates(checked_clocks(table, clock), readings)

    if settings.timezone_column and np.isnan(readings.offset_s).any():
        readings = _with_timezone_labels(readings, table, table.named(settings.timezone_column))
    return readings


def column_dates(table: Table, column: int, date_system: int | None) -> Readings:
    """Read a column of dates, with NaN for a cell that holds none."""
    key = ("dates", column, date_system)
    if key not in table.parsed:
        table.parsed[key] = read_dates(table.column(column), date_system)
    readings: Readings = table.parsed[key]
    return readings


def column_clocks(table: Table, column: int) -> Readings:
    """Read a column of times of day, with NaN for a cell that holds none."""
    key = ("clocks", column)
    if key not in table.parsed:
        table.parsed[key] = Readings.of(map(parse_clock, table.column(column)))
    readings: Readings = table.parsed[key]
    return readings


def checked_clocks(table: Table, column: int) -> Readings:
    """Read a column of times of day, and refuse a cell that holds none."""
    clocks = column_clocks(table, column)
    unreadable = np.flatnonzero(np.isnan(clocks.either_s))
    if len(unreadable):
        row = unreadable[0]
        raise InputError(bad_clock(table.column(column)[row], table.lines[row]))
    return clocks


def bad_clock(cell: Cell, line: int) -> Notice:
    """Say why a cell is no time of day, and how to mend it."""
    if cell == "":
        return Notice("bad_time", "the time is empty.", "Fill it in.", places=at_line(line))
    return Notice("bad_time", f"{shown(cell)} is not a valid time.", "Write it like 13:45.", places=at_line(line))


def _on_dates(clocks: Readings, dates: Readings) -> Readings:
    """Put times of day on their dates, in place of any time that the dates have."""
    return Readings(
        day_first_s=dates.day_first_s // DAY_S * DAY_S + clocks.day_first_s,
        month_first_s=dates.month_first_s // DAY_S * DAY_S + clocks.month_first_s,
        offset_s=np.fmax(dates.offset_s, clocks.offset_s),
        says_cet=dates.says_cet | clocks.says_cet,
        is_range=dates.is_range | clocks.is_range,
    )


def _with_timezone_labels(readings: Readings, table: Table, column: int) -> Readings:
    """Give the readings without an offset that of their row's label, such as CEST."""
    cells = table.column(column)
    by_label = {label: parse_clock(f"00:00 {label}") for label in table.distinct(column)}
    for label, stamp in by_label.items():
        if stamp is None and timezone_in(str(label)) != TIMEZONE_NAME:
            raise InputError(
                f"unknown time zone {shown(label)}.",
                'Write UTC, CET or CEST, or set timezone_column = "" and name the timezone.',
                code="unknown_timezone",
                places=at_line(table.lines[cells.index(label)]),
            )

    labels = Readings.of(by_label[cell] for cell in cells)
    is_naive = np.isnan(readings.offset_s)
    return replace(
        readings,
        offset_s=np.where(is_naive, labels.offset_s, readings.offset_s),
        says_cet=np.where(is_naive, labels.says_cet, readings.says_cet),
    )


def is_numbered(table: Table, column: int) -> bool:
    """Tell whether a column of times of day holds the numbers of periods."""
    cells = [cell_at(row, column) for row in table.rows[:2] if column < len(row)]
    return all(is_number(period_number(cell)) for cell in cells) and not all(map(parse_clock, cells))


def period_numbers(table: Table, column: int) -> Floats:
    """Read a column of periods as their numbers, with infinity for a cell that holds none."""
    texts = {cell: period_number(cell) for cell in table.distinct(column)}
    numbers = {cell: float(text) if text.isdecimal() else np.inf for cell, text in texts.items()}
    return np.array([numbers[cell] for cell in table.column(column)])


def unknown_period(table: Table, column: int, row: int) -> InputError:
    """Build the refusal of a period's number that tells no time."""
    return InputError(
        f"{shown(table.column(column)[row])} does not tell the hour.",
        "Number each day's rows from 0 or 1, straight through a clock change, or write each start like 13:45.",
        code="bad_period",
        places=at_line(table.lines[row]),
    )


def counted_hours(table: Table, column: int, numbering: Numbering) -> Floats:
    """Find how many hours after midnight each period starts, and refuse a number that no day has."""
    numbers = period_numbers(table, column)
    is_impossible = (numbers < numbering.first_period) | (numbers > _MOST_HOURS * numbering.per_hour)
    if is_impossible.any():
        raise unknown_period(table, column, int(is_impossible.argmax()))
    return (numbers - numbering.first_period) / numbering.per_hour


def period_clocks(table: Table, column: int, dates: Readings, numbering: Numbering) -> Readings:
    """Turn the numbers of periods into what the clock shows, counted from the midnight of each row's date."""
    hours = counted_hours(table, column, numbering)
    # A time that was worked out from the number has the 25th hour on the next date.
    times_of_day_s = dates.either_s % DAY_S
    is_dated_late = times_of_day_s.any() & (hours * HOUR_S == times_of_day_s + DAY_S)
    days_late = is_dated_late.astype(np.int64)

    shift_hours = _clock_change_hours(hours, dates, days_late, numbering)
    clocks_s = (hours + shift_hours) * HOUR_S - days_late * DAY_S
    return Readings.of(Stamp(clock_s, clock_s) for clock_s in clocks_s.tolist())


def _clock_change_hours(hours: Floats, dates: Readings, days_late: Ints, numbering: Numbering) -> Ints:
    """Find how far the clock is ahead of each row's count, on a day that is counted straight through a clock change."""
    days_either_way = [seconds // DAY_S - days_late for seconds in (dates.day_first_s, dates.month_first_s)]
    day = dates.either_s // DAY_S - days_late
    rows = pd.DataFrame({"hours": hours, "is_changing_hour": hours // 1 == _CHANGING_HOUR}).groupby(day)
    day_length_hours = rows["hours"].transform("max").to_numpy() + 1 / numbering.per_hour
    has_changing_hour = rows["is_changing_hour"].transform("any").to_numpy()

    # On any other day, 23 numbered hours are a day that lacks its last.
    may_change = np.logical_or(*map(may_change_clock, days_either_way))
    is_short_day = may_change & (day_length_hours == FEWEST_HOURS) & has_changing_hour
    is_long_day = may_change & (day_length_hours == _MOST_HOURS)
    is_ahead = is_short_day & (hours >= _CHANGING_HOUR)
    is_behind = is_long_day & (hours >= _CHANGING_HOUR + 1)
    return np.select([is_ahead, is_behind], [1, -1], default=0)


def may_change_clock(days: Floats) -> Bools:
    """Tell which days, counted from 1970, are the last Sunday of March or October."""
    dates = pd.DatetimeIndex(np.nan_to_num(days).astype(np.int64).astype("datetime64[D]"))
    is_last_sunday = (dates.day_of_week == _SUNDAY) & (dates.day >= _FIRST_DAY_OF_LAST_WEEK)
    return np.asarray(is_last_sunday & dates.month.isin([_MARCH, _OCTOBER]))
