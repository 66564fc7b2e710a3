"""When each row's product starts. `infer_times` makes every guess, and `read_starts` applies the settings."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints
from revenue_index.calendar import BLOCK_S, DAY_S, HOUR_S, QUARTER_S, TIMEZONE_NAME
from revenue_index.config import FileSettings
from revenue_index.errors import InputError, shown
from revenue_index.notices import describe_days
from revenue_index.prices.read import clocks
from revenue_index.prices.read.clocks import Numbering
from revenue_index.prices.read.file_rows import check_years
from revenue_index.prices.read.headings import to_key
from revenue_index.prices.read.plan import AmbiguousError, FilePlan, Format, Origin, at_line, place
from revenue_index.prices.read.stamps import Readings, Stamps, check_dates, infer_day_first
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.time_columns import (
    END_HEADING,
    FEWEST_HOURS,
    HOUR_HEADING,
    NEARLY_ALL,
    START_HEADING,
    find_clock_column,
    has_times,
    infer_time_columns,
    marks_end,
)
from revenue_index.prices.read.timezones import (
    Moments,
    assume_loose_timezone,
    auction_clock_s,
    infer_timezone,
    keeps_german_time,
    place_stamps,
    timezone_in,
    timezone_in_title,
)
from revenue_index.zones import Zone

_PERIOD_HEADING = rf"{HOUR_HEADING}|^(?:period[eo]?|période|hora|heure|ora|uur|quarter|interval|position)$"
_FEWEST_QUARTERS = 4 * FEWEST_HOURS
_DRIFT_S = 60  # by which a time may fall short of its period's start


@dataclass(frozen=True)
class _Times:
    """A table whose times are being inferred. Each property follows the plan as it stands."""

    table: Table
    values: Floats
    zone: Zone | None
    plan: FilePlan
    form: Format

    @property
    def date_column(self) -> int:
        return self.table.named(str(self.plan.settings.time_column))

    @property
    def clock_column(self) -> int | None:
        name = self.plan.settings.clock_column
        return self.table.named(name) if name else None

    @property
    def heading(self) -> str:
        """Join the headings of the date and the time of day."""
        columns = [self.date_column, self.clock_column]
        return " ".join(self.table.described(column) for column in columns if column is not None)

    @property
    def local_time(self) -> str | None:
        return self.zone.local_time if self.zone else None

    @property
    def named_timezone(self) -> str | None:
        """Find the time zone that the publisher's format, the heading or the title names."""
        in_heading = timezone_in(self.heading, self.local_time) if self.form.trusts_time_heading else None
        return self.form.timezone or in_heading or timezone_in_title(self.table.notes, self.local_time)

    @property
    def known_timezone(self) -> str | None:
        return self.plan.stated("timezone") or self.named_timezone

    @property
    def dates(self) -> Readings:
        dates = clocks.column_dates(self.table, self.date_column, self.plan.settings.date_system)
        check_dates(dates, self.table.column(self.date_column), self.table.lines)
        return dates

    @property
    def stamps(self) -> Stamps:
        return clocks.row_stamps(self.table, self.plan.settings)


def infer_times(table: Table, values: Floats, zone: Zone | None, plan: FilePlan, form: Format) -> None:
    """Decide where the times stand, how they are written, their time zone, and whether they are starts or ends."""
    infer_time_columns(table, plan)
    times = _Times(table, values, zone, plan, form)
    for rule in _RULES:
        rule(times)


def _prefer_counted_periods(times: _Times) -> None:
    """Go by numbered periods where the time column was merely worked out from them, and so misses a clock change."""
    table = times.table
    plan = times.plan
    likely_timezone = times.known_timezone or times.local_time or TIMEZONE_NAME
    if plan.is_decided("clock_column") or not keeps_german_time(likely_timezone):
        return
    for column in table.find(_PERIOD_HEADING):
        misses_s = _missed_clock_changes_s(times, column)
        if misses_s is None or not misses_s.any():
            continue
        # No clock has a 25th hour. But 23 hours may also be a day in UTC that lacks its last.
        has_25_hours = (misses_s < 0).any()
        if has_25_hours:
            plan.decide("clock_column", table.name(column))
            return
        raise _ask_which_clock(times, column, int(np.flatnonzero(misses_s)[0]))


def _missed_clock_changes_s(times: _Times, column: int) -> Floats | None:
    """Find how far the clock is ahead of each time, if the times just add a column's periods to midnight."""
    table = times.table
    dates = times.dates
    if not clocks.is_numbered(table, column) or not np.isnan(dates.offset_s).all():
        return None
    try:
        numbering = _infer_numbering(table, column, dates)
        counted_s = clocks.counted_hours(table, column, numbering) * HOUR_S
    except InputError:
        return None
    times_of_day_s = dates.either_s % DAY_S
    if (counted_s % DAY_S != times_of_day_s).any():
        return None
    return clocks.period_clocks(table, column, dates, numbering).either_s - times_of_day_s


def _decide_numbering(times: _Times) -> None:
    """Decide the length and the first number of numbered periods."""
    column = times.clock_column
    plan = times.plan
    if column is None or not clocks.is_numbered(times.table, column):
        return
    numbering = _infer_numbering(times.table, column, times.dates, plan.settings)
    plan.decide("period_minutes", numbering.period_minutes)
    plan.decide("first_period", numbering.first_period)


def _infer_numbering(table: Table, column: int, dates: Readings, stated: FileSettings | None = None) -> Numbering:
    """Infer how a column numbers its periods, as far as the settings leave that open."""
    stated = stated or FileSettings()
    numbers = clocks.period_numbers(table, column)
    highest = numbers[np.isfinite(numbers)].max(initial=0)

    period_minutes = stated.period_minutes
    if period_minutes is None:
        period_minutes = 15 if highest >= _FEWEST_QUARTERS - 1 else 60
        _, rows_per_day = np.unique(dates.either_s // DAY_S, return_counts=True)
        has_day_of_hours = np.isin(rows_per_day, (23, 24, 25)).any()
        if period_minutes == 15 and has_day_of_hours:
            problem = "some days are numbered by hours and others by quarter-hours."
            raise InputError(problem, "Put them into two files.", code="mixed_periods")

    first_period = stated.first_period
    if first_period is None:
        first_period = 0 if numbers.min() == 0 else 1
        # A few low numbers may count anything, unless they come from the edge of a whole day's grid.
        if first_period == 1 and numbers.max() < FEWEST_HOURS and table.layout == "rows":
            raise clocks.unknown_period(table, column, 0)
    return Numbering(period_minutes, first_period)


def _decide_day_first(times: _Times) -> None:
    """Decide whether the day or the month comes first."""
    table = times.table
    readings = clocks.row_readings(table, times.plan.settings)
    infer_day_first(readings, table.column(times.date_column), table.lines, times.plan, times.form.day_first)


def _decide_closing_midnight(times: _Times) -> None:
    """Take a 00:00 after the evening as the end of its date, if that puts the rows in order."""
    wall_s = times.stamps.wall_s
    moved_s = clocks.with_closing_midnights_s(wall_s)
    is_in_order = (np.diff(moved_s) >= -HOUR_S).all()  # but for the autumn's repeated hour
    if is_in_order and (moved_s != wall_s).any():
        times.plan.decide("closing_midnight", True)


def _weigh_named_timezone(times: _Times) -> None:
    """Take the publisher's time zone, remark on a loose word for one, and ask where a zone keeps two clocks."""
    stamps = times.stamps
    plan = times.plan
    if not stamps.is_naive.any():
        return
    plan.decide("timezone", times.form.timezone, Origin.FORMAT)
    assume_loose_timezone(times.named_timezone, times.heading, times.table.notes, stamps, times.local_time, plan)
    if times.zone and times.local_time and not times.known_timezone:
        raise AmbiguousError(
            f"no time zone is named, and the times of {times.zone.title} may be local or Central European, like the "
            "auction's.",
            "timezone",
            {times.local_time: "local time", TIMEZONE_NAME: "Central European", "UTC": ""},
            places=at_line(times.table.lines[int(stamps.is_naive.argmax())]),
        )


def _require_times_of_day(times: _Times) -> None:
    """Refuse dates that come several times each without a time of day, and years that the calendar lacks."""
    table = times.table
    wall_s = times.stamps.wall_s
    has_only_midnights = not (wall_s % DAY_S).any()
    if has_only_midnights and len(wall_s) > 2 * len(np.unique(wall_s)):
        problem = f"the column {table.listed([times.date_column])} has dates, but no time of day is beside them."
        others = [table.name(column) for column in table.all_columns if column != times.date_column]
        choices = others if times.clock_column is None else []
        remedy = "Add a column with each product's start, like 13:45."
        raise AmbiguousError(problem, "clock_column", choices, "If a column has it", remedy)
    check_years(wall_s, table.lines)


def _take_named_start_or_end(times: _Times) -> None:
    """Decide whether the times are starts or ends, if their publisher, their cells or their heading tells."""
    plan = times.plan
    key = to_key(times.heading)
    is_numbered = times.clock_column is not None and clocks.is_numbered(times.table, times.clock_column)
    cells_show_starts = times.stamps.are_ranges or is_numbered

    # The user overrules a heading, but neither what the cells show nor the plain table's own "start".
    if plan.stated("stamps") == "end" and (cells_show_starts or key == "start"):
        holder = shown(key) if times.table.layout == "rows" else "the grid"
        problem = f'the settings say stamps = "end", but {holder} holds starts.'
        raise InputError(problem, "Narrow their pattern, or rename the column.", code="setting_misfit")

    if times.form.publisher:
        plan.decide("stamps", "start", Origin.FORMAT)
    elif cells_show_starts:
        plan.decide("stamps", "start")
    elif re.search(END_HEADING, key):
        plan.decide("stamps", "end")
    elif re.search(START_HEADING, key):
        plan.decide("stamps", "start")


def _compare_second_clock(times: _Times) -> None:
    """Ask or remark if a second column gives other times of day than the time column."""
    table = times.table
    plan = times.plan
    column = _find_second_clock(times)
    if column is None:
        return
    lags = _lags_in_periods(times, column)
    if not lags or any(not lag.any() for lag in lags):
        return

    closest = min(lags, key=np.count_nonzero)
    row = int(np.flatnonzero(closest)[0])
    if not plan.is_decided("stamps") and any((lag == 1).mean() > NEARLY_ALL for lag in lags):
        problem = f"{_disagreement(times, column)}, as if the first marked each product's end."
        raise AmbiguousError(problem, "stamps", ["end", "start"], places=at_line(table.lines[row]))

    agree_on_most_rows = (closest == 0).mean() > 0.5
    if agree_on_most_rows and times.stamps.is_naive.any() and not times.named_timezone:
        raise _ask_which_clock(times, column, row)

    problem = f"{_disagreement(times, column)} in {place(table.lines[row])}, and the first is used."
    plan.assume("clock_column", {"": _by_time_column(times), table.name(column): ""}, problem)


def _find_second_clock(times: _Times) -> int | None:
    """Find a column of starts beside a time column that has times of day too, unless the plan leaves no doubt."""
    table = times.table
    plan = times.plan
    is_settled = times.form.publisher or plan.stated("stamps") or plan.settings.stamps == "end"
    if is_settled or plan.is_decided("clock_column") or not has_times(table, times.date_column):
        return None
    column = find_clock_column(table, times.date_column)
    if column is None or marks_end(table, column):
        return None
    return column


def _lags_in_periods(times: _Times, column: int) -> list[Floats]:
    """Count how many periods each time lies after a second column's: as written, and on the auction's clock."""
    table = times.table
    try:
        if clocks.is_numbered(table, column):
            numbering = _infer_numbering(table, column, times.dates)
            second_s = clocks.period_clocks(table, column, times.dates, numbering).either_s
        else:
            second_s = clocks.checked_clocks(table, column).either_s
    except InputError:
        return []
    distinct_s = np.unique(second_s.round(-1))
    if len(distinct_s) < 2:
        return []

    period_s = np.diff(distinct_s).min()
    stamps = times.stamps
    both_clocks_s = (stamps.wall_s, auction_clock_s(stamps, times.known_timezone))
    return [(clock_s - second_s + _DRIFT_S) % DAY_S // period_s for clock_s in both_clocks_s]


def _disagreement(times: _Times, column: int) -> str:
    return f"the times in {shown(times.plan.settings.time_column)} and {shown(times.table.name(column))} disagree"


def _by_time_column(times: _Times) -> str:
    return f"to go by {shown(times.plan.settings.time_column)}"


def _ask_which_clock(times: _Times, column: int, row: int) -> AmbiguousError:
    choices = {times.table.name(column): "", "": _by_time_column(times)}
    places = at_line(times.table.lines[row])
    return AmbiguousError(f"{_disagreement(times, column)}.", "clock_column", choices, places=places)


def _take_starts_otherwise(times: _Times) -> None:
    """Take the times as starts. Those from midnight on show it, and those up to midnight may be ends."""
    plan = times.plan
    stamps = times.stamps
    if plan.is_decided("stamps"):
        return
    if _starts_at_midnight(stamps.wall_s):
        plan.decide("stamps", "start")
        return

    auction_s = auction_clock_s(stamps, times.known_timezone)
    for clock_s in (stamps.wall_s, auction_s):
        if _may_be_ends(clock_s, times.table.lines, plan.bad_lines):
            as_starts = {"start": "gives whole auction days", "end": ""}
            raise AmbiguousError(
                "the times run from just after midnight to midnight, so they may mark each product's end and not its "
                "start.",
                "stamps",
                as_starts if _starts_at_midnight(auction_s) else ["end", "start"],
                places=at_line(times.table.lines[int(clock_s.argmin())]),
            )
    if _starts_at_midnight(auction_s):
        plan.decide("stamps", "start")
    plan.assume("stamps", ["start", "end"], "the times are taken to mark the start of each period.")


def _starts_at_midnight(clock_s: Ints) -> bool:
    return bool(clock_s.min() % DAY_S == 0)


def _may_be_ends(clock_s: Ints, lines: list[int], bad_lines: list[int]) -> bool:
    """Tell whether the times run from one product after midnight to midnight. A bad row may have held either."""

    def is_beside_bad_row(row: np.intp) -> bool:
        return any(abs(line - lines[row]) <= len(bad_lines) for line in bad_lines)

    starts_one_product_late = clock_s.min() % DAY_S in (QUARTER_S, HOUR_S, BLOCK_S)
    ends_at_midnight = clock_s.max() % DAY_S == 0
    may_start_late = starts_one_product_late or is_beside_bad_row(clock_s.argmin())
    may_end_at_midnight = ends_at_midnight or is_beside_bad_row(clock_s.argmax())
    return bool(len(clock_s) > 2 and may_start_late and may_end_at_midnight)


def _decide_timezone(times: _Times) -> None:
    """Decide the time zone of times without an offset."""
    stamps = times.stamps
    lines = times.table.lines
    if times.plan.settings.stamps == "end":
        with suppress(AmbiguousError):  # the spring day's second hour may be written as ending at 02:00
            infer_timezone(stamps, times.values, lines, times.plan, times.named_timezone)
            return
        stamps = _one_product_earlier(stamps)
    infer_timezone(stamps, times.values, lines, times.plan, times.named_timezone)


def _assume_order_of_repeated_hour(times: _Times) -> None:
    """Take the lower of two rows with the same time as the earlier, where the rows run newest first."""
    if not (np.diff(times.stamps.wall_s) < 0).any():
        return
    days = read_starts(times.table, times.values, times.plan.settings).days_of_doubtful_order
    if days:
        problem = (
            f"the rows run newest first, so of two rows with the same time on {describe_days(sorted(days))} the upper "
            "is taken as the later."
        )
        times.plan.assume("repeated_hour", ["lower_first", "upper_first"], problem)


# The rules run in this order. Each may rely on what those before it have decided, and none changes such a decision.
_RULES: tuple[Callable[[_Times], None], ...] = (
    # What the clock shows in each row.
    _prefer_counted_periods,
    _decide_numbering,
    _decide_day_first,
    _decide_closing_midnight,
    _weigh_named_timezone,
    _require_times_of_day,
    # Whether that is a product's start or its end.
    _take_named_start_or_end,
    _compare_second_clock,
    _take_starts_otherwise,
    # Which moment that is.
    _decide_timezone,
    _assume_order_of_repeated_hour,
)


def read_starts(table: Table, values: Floats, settings: FileSettings) -> Moments:
    """Find when each row's product starts, by the settings alone."""
    stamps = clocks.row_stamps(table, settings)
    moments = place_stamps(stamps, values, table.lines, settings.timezone, settings.repeated_hour)
    if settings.stamps != "end":
        return moments
    if moments.usable.all():
        return replace(moments, moment_s=_starts_of_ends_s(moments.moment_s))
    # Some write the spring day's second hour as ending at 02:00, which no clock shows. Its start does exist.
    return place_stamps(_one_product_earlier(stamps), values, table.lines, settings.timezone, settings.repeated_hour)


def _one_product_earlier(stamps: Stamps) -> Stamps:
    return replace(stamps, wall_s=stamps.wall_s - lengths_s(stamps.wall_s))


def _starts_of_ends_s(ends_s: Ints) -> Ints:
    """Go back from each product's end to its start. Blocks and days go by the clock, so their true length varies."""
    wall_s = calendar.wall_s(ends_s)
    length_s = lengths_s(wall_s)
    if length_s[0] <= HOUR_S:
        return ends_s - length_s
    start_wall_s = wall_s - np.maximum(length_s, BLOCK_S)
    about_then_s = start_wall_s - 2 * HOUR_S  # near enough to tell the offset, as no block starts at a clock change
    return start_wall_s - calendar.utc_offset_s(about_then_s)


def lengths_s(ends_s: Ints) -> Ints:
    """Find each product's length from the closest times of its day, since a history may change its resolution."""
    distinct_s = np.unique(ends_s)
    steps_s = np.diff(distinct_s)
    shortest_s = int(steps_s.min()) if len(steps_s) else HOUR_S
    if shortest_s != QUARTER_S:
        return np.full(len(ends_s), shortest_s)

    # An end at midnight belongs to the day before.
    days_of_quarters = (distinct_s[1:][steps_s == QUARTER_S] - 1) // DAY_S
    return np.where(np.isin((ends_s - 1) // DAY_S, days_of_quarters), QUARTER_S, HOUR_S)
