"""An asset's outages and curtailments, as limits on import and export that change over time."""

import re

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints
from revenue_index.calendar import DAY_S, QUARTER_S
from revenue_index.config import Settings
from revenue_index.errors import InputError, counted, shown
from revenue_index.notices import Notice
from revenue_index.prices.read.headings import to_key
from revenue_index.prices.read.plan import Plan
from revenue_index.prices.read.stamps import parse_clock, parse_stamp, parse_stamps
from revenue_index.prices.read.table import Table, filtered_columns, keep_rows, note_unused_columns
from revenue_index.prices.read.timezones import infer_timezone, place_stamps, timezone_in
from revenue_index.prices.read.values import infer_decimal, is_missing, is_number
from revenue_index.studies.benchmark.owner_table import Source, read_owner_table

_START = r"(?:\w+ )?(?:start|beginn?|from|von|ab)(?:time|date|zeit|datum)?\b.*"
_END = r"(?:\w+ )?(?:ende?|to|until|till|bis|stop|finish)(?:time|date|zeit|datum)?\b.*"
_CANCELLED = r"(?:cancel+ed|withdrawn|dismissed|revoked|rejected|deleted"
_CANCELLED += r"|storniert|storno|abgesagt|zurückgezogen|entfallen|annul\w+|geannuleerd)\b.*"
_NEVER_S = 1 << 40
Changes = tuple[tuple[int, float, float], ...]


def read_outages(source: Source, settings: Settings) -> tuple[Changes, tuple[Notice, ...]]:
    """Return the limits from each quarter-hour on which they change, and what there is to say about the table."""
    return read_owner_table(source, "the limits", settings, _START, "start, max_import_mw and max_export_mw", _read)


def _read(table: Table, plan: Plan) -> Changes:
    """Return the table's changes of the limits. Without any end, each row holds until the next."""
    start = table.named(stated) if (stated := plan.stated("time_column")) else table.find(f"^{_START}$")[0]
    plan.decide("time_column", table.name(start))
    limits = [_limit_column(table, direction) for direction in ("import", "export")]
    ends = [column for column in table.find(f"^{_END}$") if column != start][:1]
    _refuse_other_times(table, [start, *ends])
    table = _without_cancelled(table, plan)
    note_unused_columns(table, plan, [*limits, *ends])
    if not table.rows:
        return ()
    infer_decimal([cell for column in limits for cell in table.column(column)], table.lines, plan, table.usual_decimal)
    limits_mw = np.column_stack([table.numbers(column, plan.settings.decimal) for column in limits])
    if (negative := (limits_mw < 0).any(axis=1)).any():
        raise InputError(f"line {table.lines[negative.argmax()]}: a limit is below zero.", "Write both without a sign.")
    limits_mw[np.isnan(limits_mw)] = np.inf  # an empty cell is no limit
    start_s = _moments_s(table, start, plan)
    if ends and not all(map(is_missing, table.column(ends[0]))):
        end_s = _ends_s(table, ends[0], start_s, plan)
    else:
        order, end_s = _in_order(table, start_s), np.full(len(start_s), _NEVER_S)
        end_s[order[:-1]] = start_s[order[1:]]
        if ends and len(start_s) > 1:
            plan.remarks.append(Notice("no_ends", "no row has an end, so each holds until the next."))
    for row in np.flatnonzero((end_s == _NEVER_S) & np.isfinite(limits_mw).any(axis=1))[:3]:
        which = f"line {table.lines[row]}" if ends else "its last row"
        plan.remarks.append(Notice("open_limit", f"{which} holds for good, from {calendar.iso_stamp(start_s[row])}."))
    return _changes(start_s, end_s, limits_mw)


def _without_cancelled(table: Table, plan: Plan) -> Table:
    """Return the rows that no column marks as cancelled, and remark on the others."""
    for column in sorted(set(range(len(table.headings))) - filtered_columns(table, plan)):
        cells = table.column(column)
        is_cancelled = [bool(re.fullmatch(_CANCELLED, to_key(cell))) for cell in cells]
        if any(is_cancelled):
            first = is_cancelled.index(True)
            problem = (
                f"{counted(sum(is_cancelled), 'row')} with {shown(cells[first])} under {table.listed([column])} "
                f"{'is' if sum(is_cancelled) == 1 else 'are'} left out, from line {table.lines[first]} on."
            )
            plan.remarks.append(Notice("cancelled_rows", problem))
            kept = dict.fromkeys(cell for cell, cancelled in zip(cells, is_cancelled, strict=True) if not cancelled)
            table = keep_rows(table, column, list(kept), plan)
    return table


def _changes(start_s: Ints, end_s: Ints, limits_mw: Floats) -> Changes:
    """Return the limits from each change on. A quarter-hour takes the lowest limit of any span that touches it."""
    start_s, end_s = start_s // QUARTER_S * QUARTER_S, -(-end_s // QUARTER_S) * QUARTER_S
    edges_s = np.unique([start_s, end_s])
    lowest_mw = np.full((len(edges_s), 2), np.inf)
    for first, end, own_mw in zip(edges_s.searchsorted(start_s), edges_s.searchsorted(end_s), limits_mw, strict=True):
        lowest_mw[first:end] = np.minimum(lowest_mw[first:end], own_mw)
    return tuple(zip(edges_s.tolist(), *lowest_mw.T.tolist(), strict=True))


def _limit_column(table: Table, direction: str) -> int:
    """Return the column of the limit on import or on export."""
    wanted = ["max", direction, "mw"]
    columns = [c for c in range(len(table.keys)) if re.findall(r"[^\W_]+", to_key(table.described(c))) == wanted]
    if len(columns) != 1:
        raise InputError(
            f"it needs one column called max_{direction}_mw, but has {table.listed(range(len(table.keys)))}.",
            "Give both limits in MW: 0 in both is an outage, and an empty cell is no limit.",
        )
    return columns[0]


def _refuse_other_times(table: Table, used: list[int]) -> None:
    """Refuse an end or a duration that would go unread, since a limit might then hold for months."""
    for column, key in enumerate(table.keys):
        texts = [cell for cell in table.column(column) if cell != "" and not is_number(cell)]
        is_time = bool(texts) and all(parse_stamp(cell) or parse_clock(cell) for cell in texts)
        if column not in used and (is_time or re.search("duration|dauer|hours|stunden", key)):
            raise InputError(
                f"the column {shown(table.headings[column])} holds times that would not be read.",
                "Give only start, and end if you like, each with its date and time in one cell, like 2025-01-31 13:45.",
            )


def _moments_s(table: Table, column: int, plan: Plan) -> Ints:
    """Return a column's moments. A time zone that the start, the end or the title names counts for both."""
    stamps = parse_stamps(table.column(column), table.lines, plan)
    headings = map(table.described, (column, *table.find(f"^(?:{_START}|{_END})$")))
    named = next(filter(None, map(timezone_in, (*headings, table.title))), None)
    if not named and np.isnan(stamps.offset_s).any():
        plan.assume("timezone", [calendar.TIMEZONE_NAME, "UTC"], "its times are read as German time.")
    rows = np.arange(len(table.rows), dtype=float)[:, None]
    infer_timezone(stamps, rows, table.lines, plan, named or plan.settings.timezone)
    placed = place_stamps(stamps, rows, table.lines, plan.stated("timezone") or named or plan.settings.timezone)
    if not placed.usable.all():
        row = int(placed.usable.argmin())
        raise InputError(
            f"line {table.lines[row]}: the clocks change at {shown(table.column(column)[row])}.",
            "Add its UTC offset, like +02:00.",
        )
    return placed.moment_s


def _ends_s(table: Table, column: int, start_s: Ints, plan: Plan) -> Ints:
    """Return each row's end. A row without one has not ended."""
    cells = table.column(column)
    has_end, end_s = np.array([not is_missing(cell) for cell in cells]), np.full(len(cells), _NEVER_S)
    end_s[has_end] = _moments_s(table.where(has_end), column, plan)
    # A cell of a workbook or a DataFrame shows midnight whether or not it was given.
    all_at_midnight = not (calendar.wall_s(end_s[has_end]) % DAY_S).any()
    for cell, line in zip(table.where(has_end).column(column), np.array(table.lines)[has_end], strict=True):
        if ":" not in str(cell) or (all_at_midnight and not isinstance(cell, str)):
            raise InputError(
                f"line {line}: it ends on a day, which may or may not be included.",
                "Give the end as text with its time, like 2025-01-31 24:00.",
            )
    if (reversed_rows := end_s <= start_s).any():
        raise InputError(f"line {table.lines[reversed_rows.argmax()]}: it does not end after its start.", "Correct it.")
    return end_s


def _in_order(table: Table, start_s: Ints) -> Ints:
    """Return the order of the rows by their start, or refuse two with the same one."""
    order = start_s.argsort(kind="stable")
    if (twice := np.flatnonzero(np.diff(start_s[order]) == 0)).size:
        first, second = (table.lines[row] for row in order[twice[0] : twice[0] + 2])
        raise InputError(f"lines {first} and {second} have the same start.", "Keep one.")
    return order
