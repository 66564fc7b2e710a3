"""When each row's product starts: which columns hold its time, and whether they mark its start or its end."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints
from revenue_index.calendar import DAY_S, HOUR_S, QUARTER_S, TIMEZONE_NAME
from revenue_index.config import FileSettings
from revenue_index.errors import InputError, shown
from revenue_index.prices.read.file_rows import check_years
from revenue_index.prices.read.headings import names_quantity, to_key
from revenue_index.prices.read.plan import AmbiguousError, Format, Origin, Plan, place
from revenue_index.prices.read.stamps import (
    Cell,
    Stamps,
    infer_day_first,
    parse_clock,
    parse_stamp,
    period_number,
    read_times,
    to_stamps,
)
from revenue_index.prices.read.table import ONE_ROW_EACH, Table, cell_at
from revenue_index.prices.read.timezones import (
    Moments,
    assume_loose_timezone,
    auction_clock_s,
    infer_timezone,
    place_stamps,
    timezone_in,
    timezone_in_title,
)
from revenue_index.prices.read.values import is_number
from revenue_index.zones import Zone

_START = r"\b(?:start|begin|beginn|beginning|anfang|von|from)\b|links|start\b|^start"
_END = (
    r"\b(?:end|ende|ending|bis|to|until)\b|rechts|"
    r"(?:delivery|period|interval|time|date|hour)end\b|^end(?:time|date|zeit)"
)
TIME_HEADING = r"time|date|datum|zeit|stamp|\bday\b|\btag\b|\bmtu\b|unix|epoch|utc|" + f"{_START}|{_END}"
HOUR_HEADING = r"^(?:hour|stunde|hour of day|hour ending|lieferstunde)$"
_FEWEST_HOURS = 23  # in a day


def _infer_time_columns(table: Table, plan: Plan) -> int | None:
    """Decide the columns of the date, the time of day and the time zone. Return a second time of day, if any."""
    first, keys = table.rows[0], table.keys
    if stated := plan.stated("time_column"):
        date = table.named(stated)
    else:
        # A load of 45,000 MW would pass for a serial date, so a number needs a fitting heading or to be first.
        dated = [c for c in table.date_columns if c < len(first) and not is_number(first[c])]
        dated = dated or [c for c in table.date_columns if re.search(TIME_HEADING, keys[c])] or table.date_columns[:1]
        date = _best_date_column(table, dated)
        if names_quantity(keys[date]) and not re.search(TIME_HEADING, keys[date]) and is_number(cell_at(first, date)):
            raise InputError(f"none of its columns ({table.listed(range(len(keys)))}) holds a date.", ONE_ROW_EACH)
    clocks = [column for column, cell in enumerate(first[: len(keys)]) if column != date and parse_clock(cell)]
    clocks = [c for c in clocks if not isinstance(first[c], float) or re.search(TIME_HEADING, keys[c])]
    clocks = clocks or table.find(HOUR_HEADING) or [c for c in range(len(keys)) if counts_products(table, c)]
    clock = min(clocks, key=lambda column: bool(re.search(_END, keys[column])), default=None)
    clock, second = (None, clock) if clock is not None and _has_times(table, date) else (clock, None)
    zones = [column for column in table.find(r"zeitzone|time ?zone|^tz$") if column not in (date, clock)]
    # Of two, the start's is the one that is named so, or else the next to its right.
    zones.sort(key=lambda column: (column - (date if clock is None else clock)) % len(keys))
    timezone = min(zones, key=lambda column: bool(re.search(_END, keys[column])), default=None)
    for key, column in {"time_column": date, "clock_column": clock, "timezone_column": timezone}.items():
        plan.decide(key, None if column is None else table.name(column))
    return None if "clock_column" in plan.decisions else second


def _has_times(table: Table, column: int) -> bool:
    """Return whether a column of dates has times of day too."""
    stamps = (parse_stamp(row[column]) for row in table.rows[:200] if column < len(row))
    return any(stamp and np.fmax(stamp[0], stamp[1]) % DAY_S for stamp in stamps)


def _best_date_column(table: Table, dated: list[int]) -> int:
    """Return the time column: starts before ends, times before dates, and a known time zone before an unknown one."""

    def rank(column: int) -> tuple[bool, ...]:
        key = table.keys[column]
        stamp = parse_stamp(table.rows[0][column]) if column < len(table.rows[0]) else None
        has_offset = stamp is not None and not np.isnan(stamp.offset_s)
        return (
            bool(re.search(_END, key)),
            not _has_times(table, column),
            all(row[column:][:1] == table.rows[0][column:][:1] for row in table.rows),  # such as the export's span
            not re.search(_START + "|delivery|liefer", key),
            not (has_offset or timezone_in(key) == "UTC"),
        )

    ranks = {column: rank(column) for column in dated}
    lowest = min(ranks.values())
    best = [column for column in dated if ranks[column] == lowest]
    if len(best) > 1 and any(table.column(column) != table.column(best[0]) for column in best):
        problem = f"the time may be in any of the columns {table.listed(best)}."
        raise AmbiguousError(problem, "time_column", map(table.name, best))
    return best[0]


def infer_times(table: Table, values: Floats, zone: Zone | None, plan: Plan, form: Format) -> None:
    """Decide where the times stand, how they are written, their time zone, and whether they are starts or ends."""
    second = _infer_time_columns(table, plan)
    settings, local_time = plan.settings, zone.local_time if zone else None
    date, *clock = (table.named(name) for name in (settings.time_column, settings.clock_column) if name)
    infer_day_first(_readings(table, settings), table.column(date), table.lines, plan, form.day_first)
    stamps, heading = _stamps(table, plan.settings), " ".join(map(table.described, (date, *clock)))
    in_heading = timezone_in(heading, local_time) if form.trusts_time_heading else None
    named = form.timezone or in_heading or timezone_in_title(table.notes, local_time)
    if (naive := np.isnan(stamps.offset_s)).any():
        plan.decide("timezone", form.timezone, Origin.FORMAT)
        assume_loose_timezone(named, heading, table.notes, stamps, local_time, plan)
        if zone and local_time and not (settings.timezone or named):
            raise AmbiguousError(
                f"{place(table.lines[int(naive.argmax())])}: no time zone is named, and the times of {zone.title} may "
                "be local or Central European, like the auction's.",
                "timezone",
                {local_time: "local time", TIMEZONE_NAME: "Central European", "UTC": ""},
            )
    if not (stamps.wall_s % DAY_S).any() and len(np.unique(stamps.wall_s)) * 2 < len(stamps.wall_s):
        problem = f"the column {shown(table.headings[date])} has dates, but no time of day is beside them."
        others = [table.name(column) for column in range(len(table.headings)) if column != date and not clock]
        remedy = "Add a column with each product's start, like 13:45."
        raise AmbiguousError(problem, "clock_column", others, "If a column has it", remedy)
    check_years(stamps.wall_s, table.lines)
    shows_starts = stamps.are_ranges or any(_is_numbered(table, column) for column in clock)
    _infer_start_or_end(to_key(heading), shows_starts, plan, form)
    if second is not None and not form.publisher and plan.stated("stamps") is None and plan.settings.stamps != "end":
        _compare_clocks(table, stamps, second, named, plan)
    if "stamps" not in plan.decisions:
        _assume_starts(stamps, table.lines, settings.timezone or named, plan)
    if plan.settings.stamps == "end":
        with suppress(AmbiguousError):  # the spring day's second hour may be written as ending at 02:00
            return infer_timezone(stamps, values, table.lines, plan, named)
        stamps = replace(stamps, wall_s=stamps.wall_s - lengths_s(stamps.wall_s))
    return infer_timezone(stamps, values, table.lines, plan, named)


def _infer_start_or_end(key: str, shows_starts: bool, plan: Plan, form: Format) -> None:
    """Decide whether the times are starts or ends, if their cells, their heading or their publisher tells."""
    # The user overrules a heading, but neither what the cells show nor the plain table's own "start".
    if plan.stated("stamps") == "end" and (shows_starts or key == "start"):
        problem = f'the settings say stamps = "end", but {shown(key)} holds starts.'
        raise InputError(problem, "Narrow their pattern, or rename the column.")
    if form.publisher:
        plan.decide("stamps", "start", Origin.FORMAT)
    elif shows_starts or re.search(f"{_START}|{_END}", key):
        plan.decide("stamps", "end" if re.search(_END, key) and not shows_starts else "start")


def _compare_clocks(table: Table, stamps: Stamps, column: int, named: str | None, plan: Plan) -> None:
    """Ask or remark if a second column gives other times of day than the time column."""
    settings = plan.settings
    try:
        other_s = read_times(_clocks(table, column, _readings(table, settings)), table.lines, is_clock=True)[:, 0]
    except InputError:
        return
    if len(distinct_s := np.unique(other_s.round(-1))) < 2 or re.search(_END, table.keys[column]):
        return
    step_s = np.diff(distinct_s).min()
    clocks_s = (stamps.wall_s, auction_clock_s(stamps, settings.timezone or named))
    # How many of the second column's periods the time lies after it. A minute makes up for drift.
    lags = [(clock_s - other_s + 60) % DAY_S // step_s for clock_s in clocks_s]
    if not (lag := min(lags, key=np.count_nonzero)).any():
        return
    name, other = shown(settings.time_column), table.name(column)
    problem = f"{place(table.lines[int((lag != 0).argmax())])}: the times in {name} and {shown(other)} disagree"
    if "stamps" not in plan.decisions and any((each == 1).mean() > 0.9 for each in lags):
        raise AmbiguousError(f"{problem}, as if the first marked each product's end.", "stamps", ["end", "start"])
    if np.isnan(stamps.offset_s).any() and not named and (lag == 0).mean() > 0.5:
        raise AmbiguousError(f"{problem}.", "clock_column", {other: "", "": f"to go by {name}"})
    plan.assume("clock_column", {"": f"to go by {name}", other: ""}, f"{problem}, and the first is used.")


def read_starts(table: Table, values: Floats, settings: FileSettings) -> Moments:
    """Return when each row's product starts, by the settings alone."""
    stamps, lines, timezone = _stamps(table, settings), table.lines, settings.timezone
    placed = place_stamps(stamps, values, lines, timezone)
    if settings.stamps != "end":
        return placed
    # Some write the spring day's second hour as ending at 02:00, others at 03:00. Both are read.
    if not placed.usable.all():
        return place_stamps(replace(stamps, wall_s=stamps.wall_s - lengths_s(stamps.wall_s)), values, lines, timezone)
    wall_s = calendar.wall_s(placed.moment_s)
    length_s = lengths_s(wall_s)
    if length_s[0] <= HOUR_S:
        return replace(placed, moment_s=placed.moment_s - length_s)
    start_wall_s = wall_s - calendar.BLOCK_S if length_s[0] <= calendar.BLOCK_S else wall_s - length_s
    return replace(placed, moment_s=start_wall_s - calendar.utc_offset_s(start_wall_s - 2 * HOUR_S))


def _readings(table: Table, settings: FileSettings) -> Floats:
    """Return the fields of a `Stamp` for each row, from its date, its time of day and its time zone."""
    names = date, clock, timezone = settings.time_column, settings.clock_column, settings.timezone_column
    if names not in table.parsed:
        readings = read_times(table.column(table.named(str(date))), table.lines)
        if clock:
            times = read_times(_clocks(table, table.named(clock), readings), table.lines, is_clock=True)
            readings[:, :2] = readings[:, :2] // DAY_S * DAY_S + times[:, :2]
            readings[:, 2:] = np.fmax(readings[:, 2:], times[:, 2:])
        if timezone and (unknown := np.isnan(readings[:, 2])).any():
            readings[unknown, 2:4] = _timezone_labels(table, table.named(timezone))[unknown]
        table.parsed[names] = readings
    return table.parsed[names]


def _stamps(table: Table, settings: FileSettings) -> Stamps:
    """Return each row's clock reading."""
    dates = table.column(table.named(str(settings.time_column)))
    return _with_late_midnights(to_stamps(_readings(table, settings), dates, table.lines, settings.day_first))


def counts_products(table: Table, column: int) -> bool:
    """Return whether a column numbers the first date's rows from 0 or 1, and nothing else tells their times."""
    date, width = table.date_columns[0], max(table.date_columns[0], column)
    rows = [row for row in table.rows[:_FEWEST_HOURS] if len(row) > width]
    numbers = [period_number(row[column]).lstrip("0") or "0" for row in rows if row[date] == rows[0][date]]
    if not any(numbers == [str(first + count) for count in range(_FEWEST_HOURS)] for first in (0, 1)):
        return False
    if table.find(HOUR_HEADING) or any(parse_clock(cell) for cell in rows[1] if not is_number(cell)):
        return False
    # Unlike a row number, it starts again with the next date.
    later = next((row for row in table.rows if len(row) > width and row[date] != rows[0][date]), rows[0])
    return bool(later[column] == rows[0][column])


def _is_numbered(table: Table, column: int) -> bool:
    """Return whether a column of times of day holds the numbers of periods."""
    cells = [row[column] for row in table.rows[:2] if column < len(row)]
    return all(is_number(period_number(cell)) for cell in cells) and not all(map(parse_clock, cells))


def _clocks(table: Table, column: int, dates: Floats) -> list[Cell]:
    """Return a column's times of day, also from periods that are numbered through a day of any length."""
    cells = table.column(column)
    if not _is_numbered(table, column):
        return cells
    texts = {cell: period_number(cell) for cell in set(cells)}
    numbers = np.array([float(texts[cell]) if texts[cell].isdecimal() else np.inf for cell in cells])
    days = dates[:, :2] // DAY_S  # with the day first, and with the month first
    per_hour = 4 if numbers[np.isfinite(numbers)].max(initial=0) >= 4 * _FEWEST_HOURS - 1 else 1
    by_day = pd.Series(numbers - min(numbers.min(), 1)).groupby(np.where(np.isnan(days[:, 0]), days[:, 1], days[:, 0]))
    wrong = ~np.isin(numbers, range(25 * per_hour + 1))
    if per_hour > 1 and by_day.size().between(_FEWEST_HOURS, 25).any():
        raise InputError("some days are numbered by hours and others by quarter-hours.", "Put them into two files.")
    if wrong.any() or (numbers.min() != 0 and numbers.max() < _FEWEST_HOURS):
        row = int(wrong.argmax())
        raise InputError(
            f"{place(table.lines[row])}: {shown(cells[row])} does not tell the hour.",
            "Number each day's rows from 0 or 1, straight through a clock change, or write each start like 13:45.",
        )
    hours, day_hours = (numbers - min(numbers.min(), 1)) / per_hour, by_day.transform("size") / per_hour
    counted_through = by_day.transform("max") + 1 == by_day.transform("size")
    shift = 1 * ((day_hours == 23) & (hours >= 2)) - 1 * ((day_hours == 25) & (hours >= 3))
    # On a day that cannot have a clock change, 23 numbered hours are a day that lacks its last.
    sundays = [day for day in np.unique(days[days % 7 == 3]) if _may_change_clock(day)]
    counted_through &= np.isin(days, sundays).any(axis=1)
    return [timedelta(hours=hour) for hour in hours + shift * counted_through]


def _may_change_clock(sunday: float) -> bool:
    """Return whether a Sunday, in days since 1970, is the last of March or October."""
    day = datetime.fromtimestamp(0, UTC) + timedelta(days=sunday)
    return day.month in (3, 10) and day.day >= 25


def _with_late_midnights(stamps: Stamps) -> Stamps:
    """Return the readings with 00:00 as the end of its date, where it closes each date's rows."""
    wall_s = stamps.wall_s
    late = (wall_s % DAY_S == 0) & (np.diff(wall_s, prepend=wall_s[0]) <= -(DAY_S - calendar.BLOCK_S))
    rolled_s = wall_s + DAY_S * late
    return replace(stamps, wall_s=rolled_s) if (np.diff(rolled_s) >= -HOUR_S).all() else stamps


def _timezone_labels(table: Table, column: int) -> Floats:
    """Return each row's UTC offset in seconds, and whether its label is one of winter time such as CET."""
    cells = table.column(column)
    labels = {cell: parse_clock(f"00:00 {cell}") for cell in set(cells)}
    for cell, label in labels.items():
        if label is None and timezone_in(str(cell)) != TIMEZONE_NAME:
            raise InputError(
                f"{place(table.lines[cells.index(cell)])}: unknown time zone {shown(cell)}.",
                'Write UTC, CET or CEST, or set timezone_column = "" and name the timezone.',
            )
    return np.array([label[2:4] if (label := labels[cell]) else (np.nan, False) for cell in cells], dtype=float)


def lengths_s(ends_s: Ints) -> Ints:
    """Return each product's length from the closest times of its day, since a history may change its resolution."""
    day = (ends_s - 1) // DAY_S
    known_s = np.unique(ends_s)
    steps_s, step_day = np.diff(known_s), (known_s[1:] - 1) // DAY_S
    usual_s = int(steps_s.min()) if len(steps_s) else HOUR_S
    if usual_s != QUARTER_S:
        return np.full(len(ends_s), usual_s)
    return np.where(np.isin(day, step_day[steps_s == QUARTER_S]), QUARTER_S, HOUR_S)


def _assume_starts(stamps: Stamps, lines: Sequence[int], timezone: str | None, plan: Plan) -> None:
    """Take the times as starts. Those from midnight on show it, and those up to midnight may be ends."""
    clocks_s = [stamps.wall_s, *([auction_clock_s(stamps, timezone)] if stamps.wall_s.min() % DAY_S else [])]
    for clock_s in clocks_s:
        first_s, ends_at_midnight = clock_s.min() % DAY_S, clock_s.max() % DAY_S == 0
        if first_s == 0:
            plan.decide("stamps", "start")
        elif len(clock_s) > 2 and first_s in (QUARTER_S, HOUR_S, calendar.BLOCK_S) and ends_at_midnight:
            problem = f"{place(lines[int(clock_s.argmin())])}: the times run from just after midnight to midnight"
            problem += ", so they may mark each product's end and not its start."
            as_starts = {"start": "gives whole auction days", "end": ""}
            raise AmbiguousError(problem, "stamps", ["end", "start"] if clocks_s[-1].min() % DAY_S else as_starts)
    plan.assume("stamps", ["start", "end"], "the times are taken to mark the start of each period.")
