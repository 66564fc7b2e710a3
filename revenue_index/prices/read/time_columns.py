"""Inferring which columns hold each row's date, time of day and time zone."""

import re
from collections.abc import Callable

import numpy as np

from revenue_index.errors import InputError
from revenue_index.prices.read.headings import names_quantity
from revenue_index.prices.read.plan import AmbiguousError, FilePlan
from revenue_index.prices.read.stamps import counts_up, parse_clock, parse_stamp, period_number, read_dates
from revenue_index.prices.read.table import ONE_ROW_EACH, Table, cell_at
from revenue_index.prices.read.timezones import timezone_in
from revenue_index.prices.read.values import is_number

START_HEADING = r"\b(?:start|begin|beginn|beginning|anfang|von|from)\b|links|start\b|^start"
END_HEADING = (
    r"\b(?:end|ende|ending|bis|to|until)\b|rechts|"
    r"(?:delivery|period|interval|time|date|hour)end\b|^end(?:time|date|zeit)"
)
TIME_HEADING = rf"time|date|datum|zeit|stamp|\bday\b|\btag\b|\bmtu\b|unix|epoch|utc|{START_HEADING}|{END_HEADING}"
HOUR_HEADING = r"^(?:hour|stunde|hour of day|hour ending|lieferstunde)$"
_TIMEZONE_HEADING = r"zeitzone|time ?zone|^tz$"
FEWEST_HOURS = 23  # in a day
NEARLY_ALL = 0.9  # of the rows, which leaves room for gaps and clock changes
_SAMPLE_ROWS = 200


def infer_time_columns(table: Table, plan: FilePlan) -> None:
    """Decide the columns of the date, the time of day and the time zone."""
    if not plan.settings.time_column:
        plan.decide("time_column", table.name(_infer_date_column(table, plan)))
    date = table.named(str(plan.settings.time_column))

    clock = None if has_times(table, date) else find_clock_column(table, date)
    if clock is not None:
        plan.decide("clock_column", table.name(clock))
    timezone = _find_timezone_column(table, date, clock)
    if timezone is not None:
        plan.decide("timezone_column", table.name(timezone))


def has_times(table: Table, column: int) -> bool:
    """Tell whether a column of dates has times of day too."""
    stamps = (parse_stamp(cell_at(row, column)) for row in table.rows[:_SAMPLE_ROWS])
    return any(stamp.time_of_day_s for stamp in stamps if stamp)


def marks_end(table: Table, column: int) -> bool:
    """Tell whether a column's heading says that its times are ends."""
    return bool(re.search(END_HEADING, table.keys[column]))


def has_time_heading(table: Table, column: int) -> bool:
    """Tell whether a column's heading has a word for a date or a time."""
    return bool(re.search(TIME_HEADING, table.keys[column]))


def _infer_date_column(table: Table, plan: FilePlan) -> int:
    """Narrow the columns of dates down by each preference in turn, and ask if different ones are left."""
    columns = _likely_date_columns(table)
    for is_preferred in _DATE_COLUMN_PREFERENCES:
        if len(columns) > 1:
            columns = [column for column in columns if is_preferred(table, column)] or columns

    date, *others = columns
    if any(table.column(other) != table.column(date) for other in others):
        start = _start_beside_end(table, columns)
        if start is None:
            problem = f"the time may be in any of the columns {table.listed(columns)}."
            raise AmbiguousError(problem, "time_column", map(table.name, columns))
        plan.decide("stamps", "start")
        return start

    is_quantity = names_quantity(table.keys[date]) and not has_time_heading(table, date)
    if is_quantity and is_number(cell_at(table.rows[0], date)):
        problem = f"none of its columns ({table.listed(table.all_columns)}) holds a date."
        raise InputError(problem, ONE_ROW_EACH, code="no_date")
    return date


def _likely_date_columns(table: Table) -> list[int]:
    """List the columns of dates. A load of 45,000 MW looks like one, so a number needs a heading or to be first."""
    first_row = table.rows[0]
    written_out = [
        column for column in table.date_columns if column < len(first_row) and not is_number(first_row[column])
    ]
    headed = [column for column in table.date_columns if has_time_heading(table, column)]
    return written_out or headed or table.date_columns[:1]


def _is_no_end(table: Table, column: int) -> bool:
    return not marks_end(table, column)


def _varies(table: Table, column: int) -> bool:
    """Tell a column of products' times from one that repeats, say, the start of the export."""
    return len(table.distinct(column)) > 1


def _is_called_start(table: Table, column: int) -> bool:
    return bool(re.search(f"{START_HEADING}|delivery|liefer", table.keys[column]))


def _has_certain_timezone(table: Table, column: int) -> bool:
    stamp = parse_stamp(cell_at(table.rows[0], column))
    has_offset = stamp is not None and not np.isnan(stamp.offset_s)
    return has_offset or timezone_in(table.keys[column]) == "UTC"


# The strongest comes first. Each only chooses among the columns that those before it have left.
_DATE_COLUMN_PREFERENCES: tuple[Callable[[Table, int], bool], ...] = (
    _is_no_end,
    has_times,
    _varies,
    _is_called_start,
    _has_certain_timezone,
)


def _start_beside_end(table: Table, columns: list[int]) -> int | None:
    """Find the starts among two columns, if the other column holds where each next product starts."""
    if len(columns) != 2:
        return None
    moments_s = {}
    for column in columns:
        readings = read_dates(table.column(column), date_system=None)
        moments_s[column] = readings.either_s - np.nan_to_num(readings.offset_s)

    for start, end in (columns, columns[::-1]):
        starts_s, first_rows = np.unique(moments_s[start], return_index=True)
        ends_s = moments_s[end][first_rows]
        if len(starts_s) > 2 and (ends_s[:-1] == starts_s[1:]).mean() > NEARLY_ALL:
            return start
    return None


def find_clock_column(table: Table, date: int) -> int | None:
    """Find a column that gives a time of day or a period's number. Starts are preferred to ends."""
    for find_columns in (_columns_of_clocks, _columns_called_hour, _columns_that_count):
        columns = find_columns(table, date)
        if columns:
            return min(columns, key=lambda column: marks_end(table, column))
    return None


def _columns_of_clocks(table: Table, date: int) -> list[int]:
    columns = []
    for column in table.all_columns:
        cell = cell_at(table.rows[0], column)
        # A price below 1 would pass for a fraction of a day, so a number needs a fitting heading.
        if column != date and parse_clock(cell) and (not isinstance(cell, float) or has_time_heading(table, column)):
            columns.append(column)
    return columns


def _columns_called_hour(table: Table, date: int) -> list[int]:
    return table.find(HOUR_HEADING)


def _columns_that_count(table: Table, date: int) -> list[int]:
    return [column for column in table.all_columns if counts_products(table, column)]


def counts_products(table: Table, column: int) -> bool:
    """Tell whether a column numbers the first date's rows from 0 or 1, while nothing else tells their times."""
    date = table.date_columns[0]
    first_rows = table.rows[:FEWEST_HOURS]
    if len(first_rows) < FEWEST_HOURS:
        return False
    first_date = cell_at(first_rows[0], date)
    numbers = [period_number(cell_at(row, column)) for row in first_rows if cell_at(row, date) == first_date]
    if len(numbers) < FEWEST_HOURS or not all(re.fullmatch("[0-9]{1,3}", number) for number in numbers):
        return False
    if not counts_up([int(number) for number in numbers]):
        return False

    has_clock = any(parse_clock(cell) for cell in first_rows[1] if not is_number(cell))
    if has_clock or table.find(HOUR_HEADING):
        return False

    # Unlike a row's number, it starts again with the next date.
    later_rows = (row for row in table.rows if len(row) > max(date, column) and row[date] != first_date)
    first_of_next_date = next(later_rows, first_rows[0])
    return bool(first_of_next_date[column] == first_rows[0][column])


def _find_timezone_column(table: Table, date: int, clock: int | None) -> int | None:
    """Find the column of time zones. Of two, the start's is not called an end, or else the next right of the time."""
    time = date if clock is None else clock
    columns = [column for column in table.find(_TIMEZONE_HEADING) if column not in (date, clock)]

    def rank(column: int) -> tuple[bool, int]:
        steps_to_the_right = (column - time) % len(table.headings)
        return marks_end(table, column), steps_to_the_right

    return min(columns, key=rank, default=None)
