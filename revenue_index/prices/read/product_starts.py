"""Which columns of a long table hold the time, and when each row's product starts."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Bools, Floats, Ints
from revenue_index.calendar import DAY_S, HOUR_S, QUARTER_S
from revenue_index.config import FileSettings
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice
from revenue_index.prices.read.advice import AmbiguousError
from revenue_index.prices.read.cells import Cell
from revenue_index.prices.read.layout import Layout
from revenue_index.prices.read.numbers import is_number, parse_numbers
from revenue_index.prices.read.stamps import Stamps, clock_of, parse_stamps, stamp_of
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.time_zones import place_stamps, refuse_unnamed_time, zone_in
from revenue_index.prices.read.words import key_of

_START = r"\b(?:start|begin|beginn|beginning|anfang|von|from)\b|links|start\b|^start"
_END = (
    r"\b(?:end|ende|ending|bis|to|until)\b|rechts|"
    r"(?:delivery|period|interval|time|date|hour)end\b|^end(?:time|date|zeit)"
)
TIME_HEADING = r"time|date|datum|zeit|stamp|\bday\b|\btag\b|\bmtu\b|unix|epoch|utc|" + f"{_START}|{_END}"
HOUR_HEADING = r"^(?:hour|stunde|hour of day|hour ending|lieferstunde)$"
_FEWEST_HOURS = 23  # in a day


@dataclass(frozen=True)
class _TimeColumns:
    date: int
    clock: int | None
    zone: int | None
    heading: str


def _time_columns(table: Table, options: FileSettings) -> _TimeColumns:
    first, keys = table.rows[0], table.keys
    if options.time_column:
        date = table.named(options.time_column)
    else:
        # A load of 45,000 MW would pass for a serial date, so a number needs a fitting heading or to be first.
        dated = [c for c in table.date_columns if c < len(first) and not is_number(first[c])]
        dated = dated or [c for c in table.date_columns if re.search(TIME_HEADING, keys[c])] or table.date_columns[:1]
        date = _best_date_column(table, dated)
    clocks = [
        column
        for column, cell in enumerate(first[: len(keys)])
        if column != date and clock_of(cell) and (not isinstance(cell, float) or re.search(TIME_HEADING, keys[column]))
    ]
    clocks = clocks or table.find(HOUR_HEADING) or [c for c in range(len(keys)) if counts_products(table, c)]
    clock = min(clocks, key=lambda column: bool(re.search(_END, keys[column])), default=None)
    if clock is not None and _has_times(table, date):
        clock = None
    zone = min(
        table.find(r"zeitzone|time ?zone|^tz$"),
        # Of two, the start's is the one that is named so, or else the next to its right.
        key=lambda column: (bool(re.search(_END, keys[column])), (column - (clock or date)) % len(keys)),
        default=None,
    )
    parts = [table.described(column) for column in (date, clock) if column is not None]
    return _TimeColumns(date, clock, zone, " ".join(parts))


def _has_times(table: Table, column: int) -> bool:
    stamps = (stamp_of(row[column]) for row in table.rows[:200] if column < len(row))
    return any(stamp and np.fmax(stamp[0], stamp[1]) % DAY_S for stamp in stamps)


def _best_date_column(table: Table, dated: list[int]) -> int:
    """Starts before ends, times before bare dates, and a known zone before an unknown one."""

    def rank(column: int) -> tuple[bool, ...]:
        key = table.keys[column]
        stamp = stamp_of(table.rows[0][column]) if column < len(table.rows[0]) else None
        has_offset = stamp is not None and not np.isnan(stamp.offset_s)
        return (
            bool(re.search(_END, key)),
            not _has_times(table, column),
            not re.search(_START + "|delivery|liefer", key),
            not (has_offset or zone_in(key) == "UTC"),
        )

    best = [column for column in dated if rank(column) == min(map(rank, dated))]
    if len(best) > 1 and any(table.column(column) != table.column(best[0]) for column in best):
        problem = f"the time may be in any of the columns {table.listed(best)}."
        raise AmbiguousError(problem, "time_column", [table.headings[column] for column in best])
    return best[0]


def read_starts(
    table: Table, values: Floats, options: FileSettings, layout: Layout
) -> tuple[Ints, Bools, list[Notice]]:
    """When each row's product starts, which rows can be used, and any notices."""
    time = _time_columns(table, options)
    stamps = parse_stamps(
        table.column(time.date),
        table.lines,
        clocks=None if time.clock is None else _clocks(table, time),
        stated_day_first=options.day_first,
        usual_day_first=layout.day_first,
    )
    local_time = table.zone.local_time
    in_heading = zone_in(time.heading, local_time) if layout.trusts_time_heading else None
    named_zone = layout.timezone or in_heading or _zone_in_title(table.remarks, local_time)
    if time.zone is not None and np.isnan(stamps.offset_s).any():
        stamps = _with_zone_labels(stamps, table, time.zone)
    if not (options.timezone or named_zone):
        refuse_unnamed_time(stamps, table.lines, table.zone)
    if not (stamps.wall_s % DAY_S).any() and len(np.unique(stamps.wall_s)) * 2 < len(stamps.wall_s):
        raise InputError(
            f"the column {shown(table.headings[time.date])} has dates, but no time of day is beside them.",
            "Add a column with each product's start, like 13:45.",
        )
    stamps, key = _with_late_midnights(stamps), key_of(time.heading)
    is_numbered = time.clock is not None and _is_numbered(table, time.clock)
    are_starts = stamps.are_ranges or is_numbered or (bool(re.search(_START, key)) and not re.search(_END, key))
    # The user overrules a heading, but neither what the cells show nor the plain table's own "start".
    if options.stamps == "end" and (stamps.are_ranges or is_numbered or key == "start"):
        raise InputError(
            f'the settings say stamps = "end", but {shown(time.heading.strip())} holds starts.',
            "Narrow their pattern, or rename the column.",
        )
    says_start = are_starts or bool(layout.publisher)
    are_ends = options.stamps == "end" or (not options.stamps and not says_start and bool(re.search(_END, key)))
    if are_ends:
        return _starts_from_ends(stamps, values, table.lines, options.timezone, named_zone)
    if not (options.stamps or says_start):
        _refuse_likely_ends(stamps, table)
    placed = place_stamps(stamps, values, table.lines, options.timezone, named_zone)
    return placed.moment_s, placed.usable, placed.notices


def counts_products(table: Table, column: int) -> bool:
    """Whether a column numbers the first date's rows from 0 or 1, and nothing else tells their times."""
    date, width = table.date_columns[0], max(table.date_columns[0], column)
    rows = [row for row in table.rows[:_FEWEST_HOURS] if len(row) > width]
    numbers = [str(row[column]).removesuffix(".0").lstrip("0") or "0" for row in rows if row[date] == rows[0][date]]
    if not any(numbers == [str(first + count) for count in range(_FEWEST_HOURS)] for first in (0, 1)):
        return False
    if table.find(HOUR_HEADING) or any(clock_of(cell) for cell in rows[1] if not is_number(cell)):
        return False
    # Unlike a row number, it starts again with the next date.
    later = next((row for row in table.rows if len(row) > width and row[date] != rows[0][date]), rows[0])
    return bool(later[column] == rows[0][column])


def _is_numbered(table: Table, column: int) -> bool:
    cells = table.column(column)[:3]
    return counts_products(table, column) or (
        bool(re.search(HOUR_HEADING, table.keys[column]))
        and all(map(is_number, cells))
        and not all(map(clock_of, cells))
    )


def _clocks(table: Table, time: _TimeColumns) -> list[Cell]:
    """The times of day, also from hours or quarter-hours that are numbered from 0 or 1 through a day of any length."""
    cells, dates = table.column(time.clock or 0), table.column(time.date)
    if not _is_numbered(table, time.clock or 0):
        return cells
    numbers = parse_numbers(cells, table.lines, None, ".")
    per_hour = 4 if numbers.max() >= 4 * _FEWEST_HOURS - 1 else 1
    by_day = pd.Series(numbers - min(numbers.min(), 1)).groupby(pd.factorize(np.array(dates, dtype=object))[0])
    wrong = ~np.isin(numbers, range(25 * per_hour + 1))
    if per_hour > 1 and by_day.size().between(_FEWEST_HOURS, 25).any():
        raise InputError("some days are numbered by hours and others by quarter-hours.", "Put them into two files.")
    if wrong.any() or (numbers.min() != 0 and numbers.max() < _FEWEST_HOURS):
        row = int(wrong.argmax())
        raise InputError(
            f"line {table.lines[row]}: {shown(cells[row])} does not tell the hour.",
            "Number whole days from 0 or 1, or write each product's start, like 13:45.",
        )
    hours, day_hours = (numbers - min(numbers.min(), 1)) / per_hour, by_day.transform("size") / per_hour
    counted_through = by_day.transform("max") + 1 == by_day.transform("size")
    shift = 1 * ((day_hours == 23) & (hours >= 2)) - 1 * ((day_hours == 25) & (hours >= 3))
    changes_clock = {date: _may_change_clock(date) for date in set(dates)}
    counted_through &= np.array([changes_clock[date] for date in dates])
    return [timedelta(hours=hour) for hour in hours + shift * counted_through]


def _may_change_clock(date: Cell) -> bool:
    """On any other day, 23 numbered hours are a day that lacks its last."""
    stamp = stamp_of(date)
    days = [datetime.fromtimestamp(0, UTC) + timedelta(seconds=s) for s in (stamp or ())[:2] if not np.isnan(s)]
    return any(day.month in (3, 10) and day.day >= 25 and day.isoweekday() == 7 for day in days)


def _with_late_midnights(stamps: Stamps) -> Stamps:
    """Where 00:00 closes each date's rows, it is the midnight that ends that date."""
    wall_s = stamps.wall_s
    late = (wall_s % DAY_S == 0) & (np.diff(wall_s, prepend=wall_s[0]) <= -(DAY_S - calendar.BLOCK_S))
    rolled_s = wall_s + DAY_S * late
    return replace(stamps, wall_s=rolled_s) if (np.diff(rolled_s) >= -HOUR_S).all() else stamps


def _zone_in_title(title: str, local_time: str | None) -> str | None:
    """A zone that is said of the times or the prices, and not one beside the time of the export."""
    subject = (
        r"time ?zone|zeitzone|\btz|times|time in|time ?stamps?|zeit(?:en|stempel|angaben)|(?:prices|preise)(?= \()"
    )
    said = re.findall(rf"(?:{subject})(?: are| sind)?(?: in)?\W+(\S+)", title, re.IGNORECASE)
    return next(filter(None, (zone_in(words, local_time) for words in said)), None)


def _with_zone_labels(stamps: Stamps, table: Table, column: int) -> Stamps:
    cells = table.column(column)
    labels = {cell: clock_of(f"00:00 {cell}") for cell in set(cells)}
    for cell, label in labels.items():
        if label is None and zone_in(str(cell)) != calendar.ZONE_NAME:
            raise InputError(
                f"line {table.lines[cells.index(cell)]}: unknown time zone {shown(cell)}.", "Write UTC, CET or CEST."
            )
    offset_s = np.array([label.offset_s if (label := labels[cell]) else np.nan for cell in cells])
    says_cet = np.array([bool((label := labels[cell]) and label.says_cet) for cell in cells])
    unknown = np.isnan(stamps.offset_s)
    return replace(stamps, offset_s=np.where(unknown, offset_s, stamps.offset_s), says_cet=unknown & says_cet)


def lengths_s(ends_s: Ints) -> Ints:
    """Each product's length, from the closest stamps of its day, since a history may change its resolution."""
    day = (ends_s - 1) // DAY_S
    known_s = np.unique(ends_s)
    steps_s, step_day = np.diff(known_s), (known_s[1:] - 1) // DAY_S
    usual_s = int(steps_s.min()) if len(steps_s) else HOUR_S
    if usual_s != QUARTER_S:
        return np.full(len(ends_s), usual_s)
    return np.where(np.isin(day, step_day[steps_s == QUARTER_S]), QUARTER_S, HOUR_S)


def _starts_from_ends(
    stamps: Stamps, values: Floats, lines: list[int], stated_zone: str | None, named_zone: str | None
) -> tuple[Ints, Bools, list[Notice]]:
    """Some write the spring day's second hour as ending at 02:00, others at 03:00. Both are read."""
    try:
        placed = place_stamps(stamps, values, lines, stated_zone, named_zone)
    except InputError:
        placed = None
    if placed is not None and placed.usable.all():
        wall_s = calendar.wall_s(placed.moment_s)
        length_s = lengths_s(wall_s)
        if length_s[0] <= HOUR_S:
            return placed.moment_s - length_s, placed.usable, placed.notices
        start_wall_s = wall_s - calendar.BLOCK_S if length_s[0] <= calendar.BLOCK_S else wall_s - length_s
        return start_wall_s - calendar.utc_offset_s(start_wall_s - 2 * HOUR_S), placed.usable, placed.notices
    starts = replace(stamps, wall_s=stamps.wall_s - lengths_s(stamps.wall_s))
    placed = place_stamps(starts, values, lines, stated_zone, named_zone)
    return placed.moment_s, placed.usable, placed.notices


def _refuse_likely_ends(stamps: Stamps, table: Table) -> None:
    """Times that run from just after midnight to midnight mark the ends of whole days."""
    clocks_s = [stamps.wall_s]
    if stamps.wall_s.min() % DAY_S:
        clocks_s.append(
            calendar.wall_s(np.clip(stamps.wall_s - np.nan_to_num(stamps.offset_s).astype(np.int64), 0, 7 * 10**9))
        )
    for clock_s in clocks_s:
        if (
            len(clock_s) > 2
            and clock_s.min() % DAY_S in (QUARTER_S, HOUR_S, calendar.BLOCK_S)
            and clock_s.max() % DAY_S == 0
        ):
            raise AmbiguousError(
                f"line {table.lines[clock_s.argmin()]}: the times run from just after midnight to midnight, so "
                "they may mark each product's end and not its start.",
                "stamps",
                ["end", "start"],
            )
