"""Leaving out the odd row that cannot be read, so that it costs its day and not the whole file.

The setting `max_bad_rows` says how many that may be. If there are more, each function here leaves the table as it is
or asks for that setting, and the ordinary checks then refuse the file.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from revenue_index import calendar
from revenue_index.errors import counted, shown
from revenue_index.notices import Notice
from revenue_index.prices.read import clocks
from revenue_index.prices.read.file_rows import MAX_PRICE, FileRows, is_outside_calendar
from revenue_index.prices.read.finding import overfull_rows, too_many_cells
from revenue_index.prices.read.plan import AmbiguousError, FilePlan, Origin, at_line, place
from revenue_index.prices.read.stamps import Cell, bad_date, is_near_quarter_hour
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.values import bad_number, currency_in_cell, fitting_decimals

_USUAL_MAX_BAD_ROWS = 2
# With a larger share of bad rows, the table is misunderstood rather than damaged.
_LARGEST_BAD_SHARE = 0.1


def without_overfull_rows(table: Table, plan: FilePlan) -> Table:
    """Leave out the odd row that has more cells than there are headings."""
    rows = overfull_rows(table, table.separator) if table.separator else []
    if _are_few(len(rows), len(table.rows)) and _tolerate(
        table, rows, too_many_cells(table, rows[0], table.separator), plan
    ):
        return _without(table, rows)
    return table


def without_bad_times(table: Table, date: int, clock: int | None, plan: FilePlan) -> Table:
    """Leave out the odd row whose time is bad, and any day whose times cannot be told without a bad row."""
    table = _without_unreadable_times(table, date, clock, plan)
    if table.bad_rows and table.layout == "rows" and clock is not None and clocks.is_numbered(table, clock):
        return _without_doubtful_clock_changes(table, date, clock, plan.settings.date_system)
    return table


def _without_doubtful_clock_changes(table: Table, date: int, clock: int, date_system: int | None) -> Table:
    """Leave out each day of a clock change to which a bad row may belong.

    Only such a day's whole count of periods shows how they are numbered, so a gap could move its prices by an hour.
    """
    days = clocks.column_dates(table, date, date_system).either_s // calendar.DAY_S
    numbers = clocks.period_numbers(table, clock)
    changing_days = days[clocks.may_change_clock(days)]

    bad_table = replace(table, rows=list(table.bad_rows))
    bad_dates_s = clocks.column_dates(bad_table, date, date_system).either_s
    doubtful_days = []
    for date_s, number in zip(bad_dates_s, clocks.period_numbers(bad_table, clock), strict=True):
        if np.isnan(date_s) or is_outside_calendar(date_s):
            possible_days = np.setdiff1d(days, days[numbers == number])
        else:
            possible_days = np.array([date_s // calendar.DAY_S])
        doubtful_days += np.intersect1d(possible_days, changing_days).tolist()
    return table.where(~np.isin(days, doubtful_days))


def _without_unreadable_times(table: Table, date: int, clock: int | None, plan: FilePlan) -> Table:
    """Leave out the odd row whose date or time of day cannot be read, or cannot be a product's."""
    seconds = clocks.column_dates(table, date, plan.settings.date_system).either_s
    has_no_date = np.isnan(seconds)
    if clock is not None and not clocks.is_numbered(table, clock):
        seconds = seconds // calendar.DAY_S * calendar.DAY_S + clocks.column_clocks(table, clock).either_s
    rows = np.flatnonzero(is_outside_calendar(seconds) | ~is_near_quarter_hour(seconds)).tolist()
    if not _are_few(len(rows), len(table.rows)):
        return table

    first = rows[0]
    line = table.lines[first]
    if has_no_date[first]:
        fault = bad_date(table.column(date)[first], line)
    elif clock is not None and np.isnan(seconds[first]):
        fault = clocks.bad_clock(table.column(clock)[first], line)
    else:
        time = " ".join(str(table.column(column)[first]) for column in (date, clock) if column is not None)
        fault = Notice("bad_time", f"no product starts or ends at {shown(time)}.", "Correct it.", places=at_line(line))
    return _without(table, rows) if _tolerate(table, rows, fault, plan) else table


def without_bad_prices(table: Table, columns: Sequence[int], plan: FilePlan) -> Table:
    """Empty the odd price that cannot be read. Its row stays, as its time tells how to read the others."""
    decimal = plan.settings.decimal
    bad_cells = []
    for column in columns:
        numbers = table.try_numbers(column, decimal)
        beyond_limit = np.flatnonzero(np.abs(numbers.values) > MAX_PRICE).tolist()
        bad_cells += [(row, column) for row in (*numbers.bad_rows, *beyond_limit)]
    if not _are_few(len(bad_cells), len(table.rows) * len(columns)) or _is_decimal_in_doubt(table, columns, decimal):
        return table

    row, column = min(bad_cells)
    cell = table.column(column)[row]
    if row in table.try_numbers(column, decimal).bad_rows:
        fault = bad_number(cell, table.lines[row], decimal)
    else:
        fault = _beyond_limit(cell, table.lines[row])
    if currency_in_cell(cell):  # which then is most likely that of all prices
        return table
    if not _tolerate(table, sorted({row for row, _ in bad_cells}), fault, plan):
        return table

    rows = [list(cells) for cells in table.rows]
    for row, column in bad_cells:
        rows[row][column] = ""
    return replace(table, rows=rows)


def _is_decimal_in_doubt(table: Table, columns: Sequence[int], decimal: str | None) -> bool:
    """Tell whether a bad price may be right about the decimal mark, which would change prices such as 85,125."""
    cells = [cell for column in columns for cell in table.column(column) if isinstance(cell, str)]
    marks_by_cell = [fitting_decimals(cell) for cell in cells if "." in cell or "," in cell]
    has_ambiguous_prices = any(len(marks) > 1 for marks in marks_by_cell)

    votes = [marks[0] for marks in marks_by_cell if len(marks) == 1]
    votes_against = len(votes) - votes.count(decimal or ".")
    return has_ambiguous_prices and votes_against > _LARGEST_BAD_SHARE * len(votes)


def _beyond_limit(cell: Cell, line: int) -> Notice:
    problem = f"the price {shown(cell)} is beyond the limit of ±{MAX_PRICE:,.0f}."
    return Notice("price_beyond_limit", problem, "Correct it, or leave the cell empty.", places=at_line(line))


def _are_few(bad_count: int, count: int) -> bool:
    return 0 < bad_count <= _LARGEST_BAD_SHARE * count


def _without(table: Table, rows: list[int]) -> Table:
    kept = table.where(~np.isin(np.arange(len(table.rows)), rows))
    return replace(kept, bad_rows=[*table.bad_rows, *(table.rows[row] for row in rows)])


def _tolerate(table: Table, rows: list[int], first_fault: Notice, plan: FilePlan) -> bool:
    """Add these bad rows to the plan, with a warning, if it has room for them."""
    stated = plan.stated("max_bad_rows")
    if stated == 0:
        return False
    lines = list(dict.fromkeys(table.lines[row] for row in rows))  # one line of a grid holds many products
    count = len(plan.bad_lines) + len(lines)
    if count > (stated or _USUAL_MAX_BAD_ROWS):
        lead = f"To lose only the days of its {counted(count, 'bad row')}"
        raise AmbiguousError(first_fault, "max_bad_rows", [count], lead)

    plan.decide("max_bad_rows", _USUAL_MAX_BAD_ROWS, Origin.ASSUMED)
    plan.bad_lines += lines
    plan.remarks.append(replace(first_fault, code="bad_rows").followed_by(_outcome(lines)))
    return True


def _outcome(lines: list[int]) -> str:
    _, *other_lines = lines
    if not other_lines:
        return "Until then, that row is left out, and its day is missing."
    others = place(other_lines[0])
    if len(other_lines) > 1:
        others = f"{len(other_lines):,} more from {others} on"
    return f"Until then, that row and {others} are left out, and their days are missing."


def without_days_of_bad_rows(rows: FileRows, bad_lines: list[int], rows_per_quarter: int) -> FileRows:
    """Drop the days of bad rows from activation prices, where a gap would otherwise mean that nothing was called."""
    if not bad_lines or rows.lines is None:
        return rows
    days = calendar.day_of(rows.start_s)
    lost_days = days[np.isin(rows.lines, bad_lines)]

    has_undated_row = not np.isin(bad_lines, rows.lines).all()
    if has_undated_row:  # it may belong to any day that lacks a row
        distinct_days, row_counts = np.unique(days, return_counts=True)
        _, offsets = calendar.quarter_grid(distinct_days)
        lost_days = np.append(lost_days, distinct_days[row_counts < np.diff(offsets) * rows_per_quarter])
    return rows.without(np.unique(lost_days))
