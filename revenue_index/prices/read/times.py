"""Clock readings become moments: the time zone, the missing spring hour and the repeated autumn one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Bools, Floats, Ints
from revenue_index.calendar import DAY_S, HOUR_S, QUARTER_S, ZONE_NAME
from revenue_index.config import FileSettings
from revenue_index.errors import InputError, shown
from revenue_index.notices import Advice, Notice
from revenue_index.prices.read.file_rows import check_years
from revenue_index.prices.read.headings import key_of
from revenue_index.prices.read.plan import AmbiguousError, Layout
from revenue_index.prices.read.stamps import Cell, Stamps, clock_of, parse_stamps, stamp_of
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.values import is_number, parse_numbers
from revenue_index.zones import Zone

_NO_TIME = np.iinfo(np.int64).min
_FIXED_ZONES = {"Etc/GMT-1": "UTC+1 all year", "UTC": ""}
_ZONES = {ZONE_NAME: "", **_FIXED_ZONES}
_CENTRAL_CITIES = "berlin amsterdam brussels paris vienna zurich copenhagen oslo stockholm madrid rome prague warsaw"
_OTHER_CITIES = "london dublin lisbon helsinki tallinn riga vilnius bucharest athens sofia"
_CITIES = dict.fromkeys(_CENTRAL_CITIES.split(), ZONE_NAME) | {
    city: f"Europe/{city.title()}" for city in _OTHER_CITIES.split()
}
# By their hours ahead of UTC. Their clocks all change at the same moment.
_WINTER_TIMES = (
    ("WET", "Portuguese", "Europe/Lisbon"),
    ("CET", "German", ZONE_NAME),
    ("EET", "local", "Europe/Helsinki"),
)


@dataclass(frozen=True, eq=False)
class Moments:
    moment_s: Ints
    usable: Bools  # false for an empty row in the missing hour, and for a repeated hour that cannot be placed
    notices: list[Notice]


def zone_in(heading: str, local_time: str | None = None) -> str | None:
    """The time zone that a heading or a cell names."""
    words = re.sub(r"[_()\[\]]", " ", heading.lower())
    # A city says more than the offset beside it, as in Windows' "(UTC+01:00) Amsterdam, Berlin".
    if city := re.search(rf"(?:europe/|utc\+0\d:00\)? )({'|'.join(_CITIES)})", heading.lower()):
        return _CITIES[city[1]]
    if found := re.search(r"\b(?:utc|gmt) ?([+-]\d\d?)(?::?00)?\b", words):
        return f"Etc/GMT{-int(found[1]):+d}" if abs(int(found[1])) <= 12 else None
    if re.search(r"\b(ces?t|mes?z|berlin)\b", words):
        return ZONE_NAME
    if re.search(r"\b(local|lokal|lokalzeit|ortszeit)\b", words):
        return local_time or ZONE_NAME
    if re.search(r"\bees?t\b", words):
        return "Europe/Helsinki"
    if re.search(r"\bwes?t\b", words):
        return "Europe/Lisbon"
    if re.search(r"\bbst\b", words):
        return "Europe/London"
    return "UTC" if re.search(r"\butc|utc\b|\bgmt\b", words) else None


def refuse_unnamed_time(stamps: Stamps, lines: Sequence[int], zone: Zone) -> None:
    """Where the clocks differ from the auction's, a time without a zone may be on either."""
    if zone.local_time and (naive := np.isnan(stamps.offset_s)).any():
        raise AmbiguousError(
            f"line {lines[int(naive.argmax())]}: no time zone is named, and the times of {zone.title} may be local or "
            "Central European, like the auction's.",
            "timezone",
            {zone.local_time: "local time", ZONE_NAME: "Central European", "UTC": ""},
        )


def _localised_s(wall_s: Ints, zone: str, summer: bool) -> Ints:
    times = pd.DatetimeIndex(wall_s.astype("datetime64[s]"))
    moments_s: Ints = times.tz_localize(zone, ambiguous=np.full(len(times), summer), nonexistent="NaT").asi8
    return moments_s


def _reads(wall_s: int | np.integer) -> str:
    return str(np.datetime64(int(wall_s), "s").astype("datetime64[m]")).replace("T", " ")


def place_stamps(
    stamps: Stamps, values: Floats, lines: Sequence[int], stated_zone: str | None, named_zone: str | None
) -> Moments:
    """A stamp's own offset counts first, then the user's zone, then the one that the file names."""
    wall_s, offset_s = stamps.wall_s, stamps.offset_s.copy()
    check_years(wall_s, lines)
    moment_s = wall_s - np.nan_to_num(offset_s).astype(np.int64)
    if (in_summer := stamps.says_cet & (calendar.utc_offset_s(moment_s) != HOUR_S)).any():
        if not stated_zone:
            row = int(in_summer.argmax())
            hours = int(offset_s[row]) // HOUR_S
            label, meaning, local = _WINTER_TIMES[hours]
            problem = f"line {lines[row]}: {label} in summer may mean {meaning} time or UTC+{hours}."
            raise AmbiguousError(problem, "timezone", {local: "", f"Etc/GMT-{hours}": f"UTC+{hours} all year"})
        offset_s[stamps.says_cet] = np.nan
    naive = np.isnan(offset_s)
    placed = Moments(wall_s - np.nan_to_num(offset_s).astype(np.int64), np.ones(len(wall_s), np.bool_), [])
    if not naive.any():
        return placed

    zone = stated_zone or named_zone or ZONE_NAME
    early_s, late_s = (_localised_s(wall_s, zone, summer) for summer in (True, False))
    # To some writers, CET is UTC+1 all year.
    may_contradict = named_zone not in (None, zone) and (named_zone, zone) != (ZONE_NAME, "Etc/GMT-1")
    if may_contradict and (_localised_s(wall_s, str(named_zone), True) != early_s)[naive].any():
        placed.notices.append(
            Notice(
                "timezone_overruled",
                f"it says that its times are in {named_zone}, but the settings have them read in {zone}.",
            )
        )
    skipped = naive & (early_s == _NO_TIME)
    if (impossible := skipped & ~np.isnan(values).all(axis=1)).any():
        row = int(impossible.argmax())
        problem = f"line {lines[row]}: {_reads(wall_s[row])} does not exist in {zone}, where the clocks went forward"
        if not stated_zone:
            raise AmbiguousError(
                f"{problem}. Either that hour is a filler among local times, or the times do not change in summer.",
                "timezone",
                {zone: "drops the filler", **_FIXED_ZONES},
            )
        placed.notices.append(
            Notice(
                "filler_dropped",
                f"{problem}, so that hour is dropped as a filler.",
                "If the file's times do not change in summer, correct the setting timezone.",
            )
        )
    placed.usable[skipped] = False
    placed.moment_s[naive] = early_s[naive]
    repeated = naive & (early_s != late_s)
    for day in np.unique(wall_s[repeated] // DAY_S):
        _place_repeats(placed, np.flatnonzero(repeated & (wall_s // DAY_S == day)), wall_s, late_s, values)
    if not (stated_zone or named_zone):
        placed.notices.extend(_check_german_time(wall_s[naive], repeated[naive], lines))
    return placed


def _place_repeats(placed: Moments, rows: Ints, wall_s: Ints, late_s: Ints, values: Floats) -> None:
    """Only the order of the rows tells the autumn day's two hours from 02:00 apart."""
    day_rows = np.flatnonzero(wall_s // DAY_S == wall_s[rows[0]] // DAY_S)
    inside = np.isin(day_rows, rows)
    # With the repeated hour taken as one point in time, an ordered day only rises or only falls.
    steps = np.diff(np.where(inside, wall_s[rows].min(), wall_s[day_rows]))
    rising, falling = bool((steps >= 0).all()), bool((steps <= 0).all())
    pairs = [rows[wall_s[rows] == moment] for moment in np.unique(wall_s[rows])]
    alike = all(len(pair) > 1 and (values[pair] == values[pair[0]]).all() for pair in pairs)
    day = _reads(wall_s[rows[0]])[:10]
    if alike or ((rising or falling) and all(len(pair) == 2 for pair in pairs)):
        second = [pair[-1 if rising else 0] for pair in pairs]
        placed.moment_s[second] = late_s[second]
        if not alike and not rising and any(pair[1] - pair[0] == 1 for pair in pairs):
            placed.notices.append(
                Notice(
                    "repeated_hour_assumed",
                    f"the rows run newest first, so of two rows with the same time on {day} the upper is taken as "
                    "the later.",
                    "If they were sorted by time instead, add UTC offsets to them.",
                )
            )
        return
    placed.usable[rows] = False
    if not np.isnan(values[rows]).all():
        placed.notices.append(
            Notice(
                "repeated_hour_dropped",
                f"the hour that repeats on {day} is not there twice in order, so it is left out.",
                "Add UTC offsets to its times, or give both hours with the rows in order.",
            )
        )


def _check_german_time(wall_s: Ints, repeated: Bools, lines: Sequence[int]) -> list[Notice]:
    """With no zone named, German time is taken if the rows prove it, and refused if they speak against it."""
    known_s = np.unique(wall_s)
    doubled = len(np.unique(wall_s[repeated])) < repeated.sum()
    if repeated.any() and not doubled:
        raise AmbiguousError(
            f"no time zone is named, and the hour that repeats in German time on "
            f"{_reads(wall_s[repeated][0])[:10]} is there only once.",
            "timezone",
            {ZONE_NAME: "leaves that day incomplete", **_FIXED_ZONES},
            "To name the zone",
        )
    jumps = (known_s[1:] % DAY_S == 3 * HOUR_S) & (np.diff(known_s) > HOUR_S) & (np.diff(known_s) <= 2 * HOUR_S)
    if doubled or (_localised_s(known_s[1:][jumps] - HOUR_S, ZONE_NAME, True) == _NO_TIME).any():
        return []
    if known_s[0] % DAY_S >= 22 * HOUR_S:
        raise AmbiguousError(
            f"line {lines[int(wall_s.argmin())]}: no time zone is named, and a first time of {_reads(known_s[0])} "
            "looks like UTC.",
            "timezone",
            dict(reversed(_ZONES.items())),
            "To name the zone",
        )
    advice = Advice.among("To confirm or change that", "timezone", _ZONES)
    return [Notice("timezone_assumed", "no time zone is named, so the times are read as German time.", advice=advice)]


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
