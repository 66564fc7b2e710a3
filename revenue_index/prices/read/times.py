"""When each row's product starts: the columns of its time, its time zone, and the days on which clocks change."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Bools, Floats, Ints
from revenue_index.calendar import DAY_S, HOUR_S, QUARTER_S, ZONE_NAME
from revenue_index.config import FileSettings
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice
from revenue_index.prices.read.file_rows import check_years
from revenue_index.prices.read.headings import to_key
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
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.values import is_number, parse_numbers
from revenue_index.zones import Zone

_NO_TIME = np.iinfo(np.int64).min
_LISBON = "Europe/Lisbon"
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

_START = r"\b(?:start|begin|beginn|beginning|anfang|von|from)\b|links|start\b|^start"
_END = (
    r"\b(?:end|ende|ending|bis|to|until)\b|rechts|"
    r"(?:delivery|period|interval|time|date|hour)end\b|^end(?:time|date|zeit)"
)
TIME_HEADING = r"time|date|datum|zeit|stamp|\bday\b|\btag\b|\bmtu\b|unix|epoch|utc|" + f"{_START}|{_END}"
HOUR_HEADING = r"^(?:hour|stunde|hour of day|hour ending|lieferstunde)$"
_FEWEST_HOURS = 23  # in a day


@dataclass(frozen=True, eq=False)
class Moments:
    """The rows' moments in Unix seconds, and what there is to say about them."""

    moment_s: Ints
    usable: Bools  # false for an empty row in the missing hour, and for a repeated hour that cannot be placed
    notices: list[Notice]


def timezone_in(heading: str, local_time: str | None = None) -> str | None:
    """Return the time zone that a heading or a cell names, or None."""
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
    # These are also words, so they count only where capitals set them off, or right after a word for time.
    if re.search(r"[(\[]WES?T\b" if heading.isupper() else r"(?<![A-Za-z])WES?T(?![A-Za-z])", heading) or re.search(
        r"(?:time|stamp|date|start) +wes?t\b(?! \w)", words
    ):
        return _LISBON
    if re.search(r"\bbst\b", words):
        return "Europe/London"
    return "UTC" if re.search(r"\butc|utc\b|\bgmt\b", words) else None


def _localised_s(wall_s: Ints, timezone: str, summer: bool) -> Ints:
    """Return the readings' moments in a time zone. `summer` chooses in the repeated hour; the skipped one has none."""
    times = pd.DatetimeIndex(wall_s.astype("datetime64[s]"))
    moments_s: Ints = times.tz_localize(timezone, ambiguous=np.full(len(times), summer), nonexistent="NaT").asi8
    return moments_s


def _clock_text(wall_s: int | np.integer) -> str:
    return str(np.datetime64(int(wall_s), "s").astype("datetime64[m]")).replace("T", " ")


def infer_timezone(stamps: Stamps, values: Floats, lines: Sequence[int], plan: Plan, named: str | None) -> None:
    """Decide the time zone of readings without an offset: the user's, else the `named` one, else German time."""
    wall_s, stated = stamps.wall_s, plan.stated("timezone")
    check_years(wall_s, lines)
    if (in_summer := _winter_time_in_summer(stamps)).any() and not stated:
        row = int(in_summer.argmax())
        hours = int(stamps.offset_s[row]) // HOUR_S
        label, meaning, local = _WINTER_TIMES[hours]
        problem = f"{place(lines[row])}: {label} in summer may mean {meaning} time or UTC+{hours}."
        raise AmbiguousError(problem, "timezone", {local: "", f"Etc/GMT-{hours}": f"UTC+{hours} all year"})
    # To some writers, CET is UTC+1 all year.
    is_agreed = stated and (named in (None, stated) or (named, stated) == (ZONE_NAME, "Etc/GMT-1"))
    if is_agreed or not (naive := np.isnan(stamps.offset_s) | in_summer).any():
        return
    timezone = named or ZONE_NAME
    early_s = _localised_s(wall_s, timezone, True)
    if stated:
        if (_localised_s(wall_s, stated, True) != early_s)[naive].any():
            problem = f"it says that its times are in {named}, but the settings have them read in {stated}."
            plan.remarks.append(Notice("timezone_overruled", problem))
        return
    if problem := _skipped_hour(naive & (early_s == _NO_TIME), wall_s, values, lines, timezone):
        raise AmbiguousError(
            f"{problem}. Either that hour is a filler among local times, or the times do not change in summer.",
            "timezone",
            {timezone: "drops the filler", **_FIXED_ZONES},
        )
    if named or _proves_german_time(wall_s[naive], (early_s != _localised_s(wall_s, timezone, False))[naive], lines):
        plan.decide("timezone", timezone)
    plan.assume("timezone", _ZONES, "no time zone is named, so the times are read as German time.")


def _winter_time_in_summer(stamps: Stamps) -> Bools:
    """Return which readings say CET, EET or WET on a day of summer time."""
    if not stamps.says_cet.any():
        return stamps.says_cet
    moment_s = stamps.wall_s - np.nan_to_num(stamps.offset_s).astype(np.int64)
    in_summer: Bools = stamps.says_cet & (calendar.utc_offset_s(moment_s) != HOUR_S)
    return in_summer


def _skipped_hour(skipped: Bools, wall_s: Ints, values: Floats, lines: Sequence[int], timezone: str) -> str:
    """Return a phrase about the first row that has a value in the hour that spring skips, or "" if there is none."""
    if not (impossible := skipped & ~np.isnan(values).all(axis=1)).any():
        return ""
    row = int(impossible.argmax())
    return (
        f"{place(lines[row])}: {_clock_text(wall_s[row])} does not exist in {timezone}, where the clocks went forward"
    )


def place_stamps(stamps: Stamps, values: Floats, lines: Sequence[int], timezone: str | None) -> Moments:
    """Return the moment of each reading. Its own offset counts first, and then the time zone."""
    wall_s, offset_s = stamps.wall_s, stamps.offset_s.copy()
    if _winter_time_in_summer(stamps).any():
        offset_s[stamps.says_cet] = np.nan
    naive = np.isnan(offset_s)
    placed = Moments(wall_s - np.nan_to_num(offset_s).astype(np.int64), np.ones(len(wall_s), np.bool_), [])
    if not naive.any():
        return placed
    early_s, late_s = (_localised_s(wall_s, str(timezone), summer) for summer in (True, False))
    skipped = naive & (early_s == _NO_TIME)
    if problem := _skipped_hour(skipped, wall_s, values, lines, str(timezone)):
        remedy = "If the file's times do not change in summer, correct the setting timezone."
        placed.notices.append(Notice("filler_dropped", f"{problem}, so that hour is dropped as a filler.", remedy))
    placed.usable[skipped] = False
    placed.moment_s[naive] = early_s[naive]
    repeated = naive & (early_s != late_s)
    for day in np.unique(wall_s[repeated] // DAY_S):
        _place_repeats(placed, np.flatnonzero(repeated & (wall_s // DAY_S == day)), wall_s, late_s, values)
    return placed


def _place_repeats(placed: Moments, rows: Ints, wall_s: Ints, late_s: Ints, values: Floats) -> None:
    """Tell the autumn day's two hours from 02:00 apart by the order of the rows, or mark them as unusable."""
    day_rows = np.flatnonzero(wall_s // DAY_S == wall_s[rows[0]] // DAY_S)
    inside = np.isin(day_rows, rows)
    # With the repeated hour taken as one point in time, an ordered day only rises or only falls.
    steps = np.diff(np.where(inside, wall_s[rows].min(), wall_s[day_rows]))
    rising, falling = bool((steps >= 0).all()), bool((steps <= 0).all())
    pairs = [rows[wall_s[rows] == moment] for moment in np.unique(wall_s[rows])]
    alike = all(len(pair) > 1 and (values[pair] == values[pair[0]]).all() for pair in pairs)
    day = _clock_text(wall_s[rows[0]])[:10]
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


def _proves_german_time(wall_s: Ints, repeated: Bools, lines: Sequence[int]) -> bool:
    """Return whether a clock change in the rows proves German time. Ask for the zone if they speak against it."""
    known_s = np.unique(wall_s)
    doubled = len(np.unique(wall_s[repeated])) < repeated.sum()
    if repeated.any() and not doubled:
        raise AmbiguousError(
            f"no time zone is named, and the hour that repeats in German time on "
            f"{_clock_text(wall_s[repeated][0])[:10]} is there only once.",
            "timezone",
            {ZONE_NAME: "leaves that day incomplete", **_FIXED_ZONES},
            "To name the zone",
        )
    jumps = (known_s[1:] % DAY_S == 3 * HOUR_S) & (np.diff(known_s) > HOUR_S) & (np.diff(known_s) <= 2 * HOUR_S)
    if doubled or (_localised_s(known_s[1:][jumps] - HOUR_S, ZONE_NAME, True) == _NO_TIME).any():
        return True
    if known_s[0] % DAY_S >= 22 * HOUR_S:
        raise AmbiguousError(
            f"{place(lines[int(wall_s.argmin())])}: no time zone is named, "
            f"and a first time of {_clock_text(known_s[0])} "
            "looks like UTC.",
            "timezone",
            dict(reversed(_ZONES.items())),
            "To name the zone",
        )
    return False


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
    clocks = [
        column
        for column, cell in enumerate(first[: len(keys)])
        if column != date
        and parse_clock(cell)
        and (not isinstance(cell, float) or re.search(TIME_HEADING, keys[column]))
    ]
    clocks = clocks or table.find(HOUR_HEADING) or [c for c in range(len(keys)) if counts_products(table, c)]
    clock = min(clocks, key=lambda column: bool(re.search(_END, keys[column])), default=None)
    clock, second = (None, clock) if clock is not None and _has_times(table, date) else (clock, None)
    timezone = min(
        table.find(r"zeitzone|time ?zone|^tz$"),
        # Of two, the start's is the one that is named so, or else the next to its right.
        key=lambda column: (bool(re.search(_END, keys[column])), (column - (clock or date)) % len(keys)),
        default=None,
    )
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

    best = [column for column in dated if rank(column) == min(map(rank, dated))]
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
    named = form.timezone or in_heading or _timezone_in_title(table.notes, local_time)
    if (naive := np.isnan(stamps.offset_s)).any():
        plan.decide("timezone", form.timezone, Origin.FORMAT)
        _assume_loose_timezone(named, to_key(f"{heading} {table.notes}"), stamps, local_time, plan)
        if zone and local_time and not (settings.timezone or named):
            raise AmbiguousError(
                f"{place(table.lines[int(naive.argmax())])}: no time zone is named, and the times of {zone.title} may "
                "be local or Central European, like the auction's.",
                "timezone",
                {local_time: "local time", ZONE_NAME: "Central European", "UTC": ""},
            )
    if not (stamps.wall_s % DAY_S).any() and len(np.unique(stamps.wall_s)) * 2 < len(stamps.wall_s):
        raise AmbiguousError(
            f"the column {shown(table.headings[date])} has dates, but no time of day is beside them.",
            "clock_column",
            [table.name(column) for column in range(len(table.headings)) if column != date and not clock],
            "If a column has it",
            "Add a column with each product's start, like 13:45.",
        )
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


def _assume_loose_timezone(named: str | None, words: str, stamps: Stamps, local_time: str | None, plan: Plan) -> None:
    """Take a named time zone as an assumption if the word for it may mean something else."""
    if named == _LISBON != local_time and "lisbon" not in words:
        plan.assume("timezone", [named, ZONE_NAME], "the word WET or WEST is taken to mean Portuguese time.")
    says_only_cet = named == ZONE_NAME and set(re.findall(r"\b(?:ces?t|mes?z)\b", words)) in ({"cet"}, {"mez"})
    # Rows across a clock change show which it is.
    if says_only_cet and (calendar.utc_offset_s(stamps.wall_s.clip(0, 7 * 10**9)) != HOUR_S).all():
        choices = {ZONE_NAME: "", "Etc/GMT-1": _FIXED_ZONES["Etc/GMT-1"]}
        plan.assume("timezone", choices, "CET on these summer days is taken to mean German summer time.")


def _infer_start_or_end(key: str, shows_starts: bool, plan: Plan, form: Format) -> None:
    """Decide whether the times are starts or ends, if their cells, their heading or their publisher tells."""
    # The user overrules a heading, but neither what the cells show nor the plain table's own "start".
    if plan.stated("stamps") == "end" and (shows_starts or key == "start"):
        raise InputError(
            f'the settings say stamps = "end", but {shown(key)} holds starts.',
            "Narrow their pattern, or rename the column.",
        )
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
    clocks_s = (stamps.wall_s, _auction_clock_s(stamps, settings.timezone or named))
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


def _auction_clock_s(stamps: Stamps, timezone: str | None) -> Ints:
    """Return what the auction's Central European clock shows at each reading."""
    naive, moment_s = np.isnan(stamps.offset_s), stamps.wall_s - np.nan_to_num(stamps.offset_s).astype(np.int64)
    if naive.any():
        local_s = _localised_s(stamps.wall_s, timezone or ZONE_NAME, True)
        moment_s = np.where(naive & (local_s != _NO_TIME), local_s, moment_s)
    return calendar.wall_s(moment_s.clip(0))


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
    cells = [row[column] for row in table.rows[:3] if column < len(row)]
    return all(is_number(period_number(cell)) for cell in cells) and not all(map(parse_clock, cells))


def _clocks(table: Table, column: int, dates: Floats) -> list[Cell]:
    """Return a column's times of day, also from periods that are numbered through a day of any length."""
    cells = table.column(column)
    if not _is_numbered(table, column):
        return cells
    texts = {cell: period_number(cell) for cell in set(cells)}
    numbers = parse_numbers([texts[cell] for cell in cells], table.lines, None, ".")
    days = dates[:, :2] // DAY_S  # with the day first, and with the month first
    per_hour = 4 if numbers.max() >= 4 * _FEWEST_HOURS - 1 else 1
    by_day = pd.Series(numbers - min(numbers.min(), 1)).groupby(np.where(np.isnan(days[:, 0]), days[:, 1], days[:, 0]))
    wrong = ~np.isin(numbers, range(25 * per_hour + 1))
    if per_hour > 1 and by_day.size().between(_FEWEST_HOURS, 25).any():
        raise InputError("some days are numbered by hours and others by quarter-hours.", "Put them into two files.")
    if wrong.any() or (numbers.min() != 0 and numbers.max() < _FEWEST_HOURS):
        row = int(wrong.argmax())
        raise InputError(
            f"{place(table.lines[row])}: {shown(cells[row])} does not tell the hour.",
            "Number whole days from 0 or 1, or write each product's start, like 13:45.",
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


def _timezone_in_title(title: str, local_time: str | None) -> str | None:
    """Return a time zone that is said of the times or the prices, and not one beside the time of the export."""
    subject = (
        r"time ?zone|zeitzone|\btz|times|time in|time ?stamps?|zeit(?:en|stempel|angaben)|(?:prices|preise)(?= \()"
    )
    said = re.findall(rf"(?:{subject})(?: are| sind)?(?: in)?\W+(\S+)", title, re.IGNORECASE)
    return next(filter(None, (timezone_in(words, local_time) for words in said)), None)


def _timezone_labels(table: Table, column: int) -> Floats:
    """Return each row's UTC offset in seconds, and whether its label is one of winter time such as CET."""
    cells = table.column(column)
    labels = {cell: parse_clock(f"00:00 {cell}") for cell in set(cells)}
    for cell, label in labels.items():
        if label is None and timezone_in(str(cell)) != ZONE_NAME:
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
    clocks_s = [stamps.wall_s, *([_auction_clock_s(stamps, timezone)] if stamps.wall_s.min() % DAY_S else [])]
    for clock_s in clocks_s:
        if clock_s.min() % DAY_S == 0:
            plan.decide("stamps", "start")
        elif (
            len(clock_s) > 2
            and clock_s.min() % DAY_S in (QUARTER_S, HOUR_S, calendar.BLOCK_S)
            and clock_s.max() % DAY_S == 0
        ):
            raise AmbiguousError(
                f"{place(lines[int(clock_s.argmin())])}: the times run from just after midnight to midnight, so "
                "they may mark each product's end and not its start.",
                "stamps",
                {"end": "", "start": ""}
                if clocks_s[-1].min() % DAY_S
                else {"start": "gives whole auction days", "end": ""},
            )
    plan.assume("stamps", ["start", "end"], "the times are taken to mark the start of each period.")
