"""An asset's outages and curtailments, as limits on import and export that change over time."""

import re
from itertools import pairwise

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints
from revenue_index.calendar import DAY_S, QUARTER_S
from revenue_index.config import Settings
from revenue_index.errors import InputError, counted, shown
from revenue_index.notices import Notice
from revenue_index.prices.read.headings import to_key
from revenue_index.prices.read.plan import FilePlan, at_line, at_lines
from revenue_index.prices.read.stamps import Cell, parse_clock, parse_stamp, parse_stamps
from revenue_index.prices.read.table import Table, filtered_columns, keep_rows, note_unused_columns
from revenue_index.prices.read.timezones import infer_timezone, place_stamps, timezone_in
from revenue_index.prices.read.values import infer_decimal, is_missing, is_number
from revenue_index.studies.benchmark.owner_table import Source, read_owner_table

_START = r"(?:\w+ )?(?:start|beginn?|from|von|ab)(?:time|date|zeit|datum)?\b.*"
_END = r"(?:\w+ )?(?:ende?|to|until|till|bis|stop|finish)(?:time|date|zeit|datum)?\b.*"
_DURATION = "duration|dauer|hours|stunden"
_CANCELLED = (
    r"(?:cancel+ed|withdrawn|dismissed|revoked|rejected|deleted"
    r"|storniert|storno|abgesagt|zurückgezogen|entfallen|annul\w+|geannuleerd)\b.*"
)
_NEVER_S = 1 << 40  # the end of a limit that has none
_MOST_OPEN_LIMITS = 3  # that are warned of

# Each moment [s since 1970] from which new limits hold, with those on import and on export [MW].
Changes = tuple[tuple[int, float, float], ...]


def read_outages(source: Source, settings: Settings) -> tuple[Changes, tuple[Notice, ...]]:
    """Read the limits from each quarter-hour on which they change, with the notices about their table."""
    return read_owner_table(source, "the limits", settings, _START, "start, max_import_mw and max_export_mw", _read)


def _read(table: Table, plan: FilePlan) -> Changes:
    """Read the table's changes of the limits. If no row has an end, each holds until the next."""
    stated = plan.stated("time_column")
    start_column = table.named(stated) if stated else table.find(f"^{_START}$")[0]
    plan.decide("time_column", table.name(start_column))
    limit_columns = [_limit_column(table, "import"), _limit_column(table, "export")]
    end_column = next((column for column in table.find(f"^{_END}$") if column != start_column), None)
    time_columns = [start_column] if end_column is None else [start_column, end_column]

    _refuse_other_times(table, time_columns)
    table = _without_cancelled(table, plan)
    note_unused_columns(table, plan, [*limit_columns, *time_columns])
    if not table.rows:
        return ()

    limits_mw = _limits_mw(table, limit_columns, plan)
    start_s = _moments_s(table, start_column, plan)
    if end_column is not None and not all(is_missing(cell) for cell in table.column(end_column)):
        end_s = _stated_ends_s(table, end_column, start_s, plan)
    else:
        end_s = _next_starts_s(table, start_s)
        if end_column is not None and len(start_s) > 1:
            plan.remarks.append(Notice("no_ends", "no row has an end, so each holds until the next."))

    is_open = (end_s == _NEVER_S) & np.isfinite(limits_mw).any(axis=1)
    for row in np.flatnonzero(is_open)[:_MOST_OPEN_LIMITS]:
        problem = f"this limit holds for good, from {calendar.iso_stamp(start_s[row])}."
        plan.remarks.append(Notice("open_limit", problem, places=at_line(table.lines[row])))
    return _changes(start_s, end_s, limits_mw)


def _limit_column(table: Table, direction: str) -> int:
    """Find the column of the limit on import or on export."""
    all_columns = range(len(table.keys))
    columns = []
    for column in all_columns:
        words = re.findall(r"[^\W_]+", to_key(table.described(column)))
        if words == ["max", direction, "mw"]:
            columns.append(column)

    if len(columns) != 1:
        raise InputError(
            f"it needs one column called max_{direction}_mw, but has {table.listed(all_columns)}.",
            "Give both limits in MW: 0 in both is an outage, and an empty cell is no limit.",
            code="no_limit_column",
        )
    return columns[0]


def _refuse_other_times(table: Table, time_columns: list[int]) -> None:
    """Refuse an end or a duration that would go unread, since a limit might then hold for months."""
    for column, key in enumerate(table.keys):
        if column in time_columns:
            continue
        texts = [cell for cell in table.column(column) if cell != "" and not is_number(cell)]
        holds_times = bool(texts) and all(parse_stamp(cell) or parse_clock(cell) for cell in texts)
        if holds_times or re.search(_DURATION, key):
            raise InputError(
                f"the column {shown(table.headings[column])} holds times that would not be read.",
                "Give only start, and end if you like, each with its date and time in one cell, like 2025-01-31 13:45.",
                code="unread_times",
            )


def _without_cancelled(table: Table, plan: FilePlan) -> Table:
    """Drop the rows that any column marks as cancelled, and remark on them. The user's own filters take precedence."""
    unfiltered = set(range(len(table.headings))) - filtered_columns(table, plan)
    for column in sorted(unfiltered):
        cells = table.column(column)
        cancelled_rows = [row for row, cell in enumerate(cells) if _says_cancelled(cell)]
        if not cancelled_rows:
            continue

        first = cancelled_rows[0]
        verb = "is" if len(cancelled_rows) == 1 else "are"
        problem = (
            f"{counted(len(cancelled_rows), 'row')} with {shown(cells[first])} under {table.listed([column])} "
            f"{verb} left out, from line {table.lines[first]} on."
        )
        plan.remarks.append(Notice("cancelled_rows", problem))
        kept_values = [cell for cell in dict.fromkeys(cells) if not _says_cancelled(cell)]
        table = keep_rows(table, column, kept_values, plan)
    return table


def _says_cancelled(cell: Cell) -> bool:
    return bool(re.fullmatch(_CANCELLED, to_key(cell)))


def _limits_mw(table: Table, columns: list[int], plan: FilePlan) -> Floats:
    """Read each row's limits on import and export. An empty cell is no limit."""
    cells = [cell for column in columns for cell in table.column(column)]
    infer_decimal(cells, table.lines, plan, table.usual_decimal)
    limits_mw = np.column_stack([table.numbers(column, plan.settings.decimal) for column in columns])
    _remark_on_unknown_limits(table, columns, plan)

    is_negative = (limits_mw < 0).any(axis=1)
    if is_negative.any():
        places = at_line(table.lines[is_negative.argmax()])
        raise InputError("a limit is below zero.", "Write both without a sign.", code="negative_limit", places=places)
    return np.where(np.isnan(limits_mw), np.inf, limits_mw)


def _remark_on_unknown_limits(table: Table, columns: list[int], plan: FilePlan) -> None:
    """Warn of limits such as "n/a". They count as no limit, but may well mean that the asset was not available."""
    marks_by_line = {}
    for column in columns:
        for line, cell in zip(table.lines, table.column(column), strict=True):
            if cell != "" and is_missing(cell):
                marks_by_line[line] = cell
    if not marks_by_line:
        return

    first_line = min(marks_by_line)
    problem = (
        f"a limit such as {shown(marks_by_line[first_line])} is taken as no limit in "
        f"{counted(len(marks_by_line), 'row')}, from line {first_line} on."
    )
    plan.remarks.append(
        Notice("unknown_limit", problem, "Write 0 for an outage, or leave the cell empty for no limit.")
    )


def _named_timezone(table: Table, column: int) -> str | None:
    """Find a time zone in the column's heading, or else in that of the start or the end, or else in the title."""
    time_columns = [column, *table.find(f"^(?:{_START}|{_END})$")]
    for text in [*map(table.described, time_columns), table.title]:
        if timezone := timezone_in(text):
            return timezone
    return None


def _moments_s(table: Table, column: int, plan: FilePlan) -> Ints:
    """Read a column's times as seconds since 1970."""
    stamps = parse_stamps(table.column(column), table.lines, plan)
    named_timezone = _named_timezone(table, column)
    if not named_timezone and np.isnan(stamps.offset_s).any():
        plan.assume("timezone", [calendar.TIMEZONE_NAME, "UTC"], "its times are read as German time.")

    # Placing the times compares the rows' values to find repeats, so each row gets a value of its own.
    row_values = np.arange(len(table.rows), dtype=float)[:, None]
    infer_timezone(stamps, row_values, table.lines, plan, named_timezone or plan.settings.timezone)
    timezone = plan.stated("timezone") or named_timezone or plan.settings.timezone
    placed = place_stamps(stamps, row_values, table.lines, timezone)
    if not placed.usable.all():
        row = int(placed.usable.argmin())
        raise InputError(
            f"the clocks change at {shown(table.column(column)[row])}.",
            "Add its UTC offset, like +02:00.",
            code="time_at_clock_change",
            places=at_line(table.lines[row]),
        )
    return placed.moment_s


def _stated_ends_s(table: Table, column: int, start_s: Ints, plan: FilePlan) -> Ints:
    """Read each row's end. A row without one has not ended."""
    has_end = np.array([not is_missing(cell) for cell in table.column(column)])
    ended = table.where(has_end)
    end_s = np.full(len(has_end), _NEVER_S)
    end_s[has_end] = _moments_s(ended, column, plan)

    # A cell of a workbook or a DataFrame shows midnight whether or not it was given.
    all_at_midnight = not (calendar.wall_s(end_s[has_end]) % DAY_S).any()
    for cell, line in zip(ended.column(column), ended.lines, strict=True):
        has_no_time = ":" not in str(cell)
        may_have_no_time = all_at_midnight and not isinstance(cell, str)
        if has_no_time or may_have_no_time:
            raise InputError(
                "it ends on a day, which may or may not be included.",
                "Give the end as text with its time, like 2025-01-31 24:00.",
                code="end_without_time",
                places=at_line(line),
            )

    is_reversed = end_s <= start_s
    if is_reversed.any():
        places = at_line(table.lines[is_reversed.argmax()])
        raise InputError("it does not end after its start.", "Correct it.", code="end_before_start", places=places)
    return end_s


def _next_starts_s(table: Table, start_s: Ints) -> Ints:
    """End each row where the next one in time starts. Two rows with the same start are refused."""
    order = start_s.argsort(kind="stable")
    end_s = np.full(len(start_s), _NEVER_S)
    for row, next_row in pairwise(order):
        if start_s[row] == start_s[next_row]:
            places = at_lines(table.lines[row], table.lines[next_row])
            raise InputError("they have the same start.", "Keep one.", code="repeated_start", places=places)
        end_s[row] = start_s[next_row]
    return end_s


def _changes(start_s: Ints, end_s: Ints, limits_mw: Floats) -> Changes:
    """Turn the spans into changes. A quarter-hour takes the lowest limit of any span that touches it."""
    start_s = start_s - start_s % QUARTER_S  # rounded down
    end_s = end_s + -end_s % QUARTER_S  # rounded up
    edges_s = np.unique([start_s, end_s])
    first_edges = edges_s.searchsorted(start_s)
    end_edges = edges_s.searchsorted(end_s)

    lowest_mw = np.full((len(edges_s), 2), np.inf)
    for first, end, span_mw in zip(first_edges, end_edges, limits_mw, strict=True):
        lowest_mw[first:end] = np.minimum(lowest_mw[first:end], span_mw)

    import_mw, export_mw = lowest_mw.T.tolist()
    return tuple(zip(edges_s.tolist(), import_mw, export_mw, strict=True))
