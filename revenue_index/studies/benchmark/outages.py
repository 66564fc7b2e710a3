"""An asset's outages and curtailments, as limits on import and export that change over time."""

import re

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints
from revenue_index.calendar import DAY_S, QUARTER_S
from revenue_index.config import FileSettings, Settings
from revenue_index.errors import InputError, shown
from revenue_index.notices import Advice, Notice
from revenue_index.prices.read.headings import key_of
from revenue_index.prices.read.stamps import clock_of, parse_stamps, stamp_of
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.times import place_stamps, zone_in
from revenue_index.prices.read.values import is_missing, is_number, parse_numbers
from revenue_index.studies.benchmark.owner_table import Source, opened, table_under

_START = r"(?:\w+ )?(?:start|beginn?|from|von|ab)(?:time|date|zeit|datum)?\b.*"
_END = r"(?:\w+ )?(?:ende?|to|until|till|bis|stop|finish)(?:time|date|zeit|datum)?\b.*"
_NEVER_S = 1 << 40
Changes = tuple[tuple[int, float, float], ...]


def read_outages(source: Source, settings: Settings) -> tuple[Changes, list[Notice]]:
    """The limits from each quarter-hour on which they change, and any warnings."""
    with opened(source, "the limits", settings) as (sheets, options, name):
        table = table_under(sheets, _START, options, "start, max_import_mw and max_export_mw")
        limits_mw = np.column_stack([_limit_mw(table, direction, options) for direction in ("import", "export")])
        _refuse_other_times(table)
        start_s, warnings = _moments_s(table, _START, options)
        if table.find(f"^{_END}$"):
            end_s = _ends_s(table, start_s, options)
        else:
            order = _in_order(table, start_s)
            start_s, limits_mw, end_s = start_s[order], limits_mw[order], np.append(start_s[order][1:], _NEVER_S)
            if np.isfinite(limits_mw[-1]).any():
                warnings.append(
                    Notice("open_limit", f"its last row holds for good, from {calendar.iso_stamp(start_s[-1])}.")
                )
    name_only = name.replace("\\", "/").rpartition("/")[2]
    return _changes(start_s, end_s, limits_mw), [notice.in_file(name, name_only) for notice in warnings]


def _changes(start_s: Ints, end_s: Ints, limits_mw: Floats) -> Changes:
    """A quarter-hour takes the lowest limit of any span that touches it."""
    start_s, end_s = start_s // QUARTER_S * QUARTER_S, -(-end_s // QUARTER_S) * QUARTER_S
    edges_s = np.unique([start_s, end_s])
    lowest_mw = np.full((len(edges_s), 2), np.inf)
    for first, end, own_mw in zip(edges_s.searchsorted(start_s), edges_s.searchsorted(end_s), limits_mw, strict=True):
        lowest_mw[first:end] = np.minimum(lowest_mw[first:end], own_mw)
    return tuple(zip(edges_s.tolist(), *lowest_mw.T.tolist(), strict=True))


def _limit_mw(table: Table, direction: str, options: FileSettings) -> Floats:
    """An empty cell is no limit."""
    wanted = ["max", direction, "mw"]
    columns = [c for c in range(len(table.keys)) if re.findall(r"[^\W_]+", key_of(table.described(c))) == wanted]
    if len(columns) != 1:
        raise InputError(
            f"it needs one column called max_{direction}_mw, but has {table.listed(range(len(table.keys)))}.",
            "Give both limits in MW: 0 in both is an outage, and an empty cell is no limit.",
        )
    limit_mw = parse_numbers(table.column(columns[0]), table.lines, options.decimal, table.usual_decimal)
    if (negative := limit_mw < 0).any():
        raise InputError(f"line {table.lines[negative.argmax()]}: a limit is below zero.", "Write both without a sign.")
    return np.where(np.isnan(limit_mw), np.inf, limit_mw)


def _refuse_other_times(table: Table) -> None:
    """An end or a duration that went unread would let a limit hold for months."""
    starts, ends = (table.find(f"^{heading}$") for heading in (_START, _END))
    for column, key in enumerate(table.keys):
        texts = [cell for cell in table.column(column) if cell != "" and not is_number(cell)]
        is_time = bool(texts) and all(stamp_of(cell) or clock_of(cell) for cell in texts)
        if column not in (*starts[:1], *ends[:1]) and (is_time or re.search("duration|dauer|hours|stunden", key)):
            raise InputError(
                f"the column {shown(table.headings[column])} holds times that would not be read.",
                "Give only start, and end if you like, each with its date and time in one cell, like 2025-01-31 13:45.",
            )


def _moments_s(table: Table, heading: str, options: FileSettings) -> tuple[Ints, list[Notice]]:
    column, timed = table.find(f"^{heading}$")[0], table.find(f"^(?:{_START}|{_END})$")
    stamps = parse_stamps(table.column(column), table.lines, stated_day_first=options.day_first)
    named = next(filter(None, (zone_in(text) for text in (*map(table.described, (column, *timed)), table.title))), None)
    rows = np.arange(len(table.rows), dtype=float)[:, None]
    placed = place_stamps(stamps, rows, table.lines, options.timezone, named or calendar.ZONE_NAME)
    if not placed.usable.all():
        row = int(placed.usable.argmin())
        raise InputError(
            f"line {table.lines[row]}: the clocks change at {shown(table.column(column)[row])}.",
            "Add its UTC offset, like +02:00.",
        )
    if named or options.timezone or not np.isnan(stamps.offset_s).any():
        return placed.moment_s, []
    advice = Advice.among("To confirm or change that", "timezone", [calendar.ZONE_NAME, "UTC"])
    return placed.moment_s, [Notice("timezone_assumed", "its times are read as German time.", advice=advice)]


def _ends_s(table: Table, start_s: Ints, options: FileSettings) -> Ints:
    """A row without an end has not ended."""
    cells = table.column(table.find(f"^{_END}$")[0])
    has_end, end_s = np.array([not is_missing(cell) for cell in cells]), np.full(len(cells), _NEVER_S)
    if not has_end.any():
        return end_s
    end_s[has_end] = _moments_s(table.where(has_end), _END, options)[0]
    # A cell of a workbook or a DataFrame shows midnight whether or not it was given.
    all_at_midnight = not (calendar.wall_s(end_s[has_end]) % DAY_S).any()
    for cell, line in zip(
        table.where(has_end).column(table.find(f"^{_END}$")[0]), np.array(table.lines)[has_end], strict=True
    ):
        if ":" not in str(cell) or (all_at_midnight and not isinstance(cell, str)):
            raise InputError(
                f"line {line}: it ends on a day, which may or may not be included.",
                "Give the end as text with its time, like 2025-01-31 24:00.",
            )
    if (reversed_rows := end_s <= start_s).any():
        raise InputError(f"line {table.lines[reversed_rows.argmax()]}: it does not end after its start.", "Correct it.")
    return end_s


def _in_order(table: Table, start_s: Ints) -> Ints:
    order = start_s.argsort(kind="stable")
    if (twice := np.flatnonzero(np.diff(start_s[order]) == 0)).size:
        first, second = (table.lines[row] for row in order[twice[0] : twice[0] + 2])
        raise InputError(f"lines {first} and {second} have the same start.", "Keep one.")
    return order
