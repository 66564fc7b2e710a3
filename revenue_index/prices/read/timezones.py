"""Turning clock readings into moments: the time zone, the skipped spring hour and the repeated autumn one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Bools, Floats, Ints
from revenue_index.calendar import DAY_S, HOUR_S, TIMEZONE_NAME
from revenue_index.errors import shown
from revenue_index.notices import Notice, describe_days
from revenue_index.prices.read.file_rows import check_years
from revenue_index.prices.read.headings import to_key, to_words
from revenue_index.prices.read.plan import AmbiguousError, FilePlan, at_line
from revenue_index.prices.read.stamps import Stamps

_NO_TIME = np.iinfo(np.int64).min  # pandas' NaT
_LATEST_S = 7 * 10**9  # in the year 2191, which the calendar still covers
_MIDNIGHT_IN_UTC_S = 22 * HOUR_S  # the earliest that a German day starts
_LISBON = "Europe/Lisbon"
_HELSINKI = "Europe/Helsinki"
_UTC_PLUS_ONE = "Etc/GMT-1"
# The choices that are advised, each with its meaning.
_FIXED_ZONES = {_UTC_PLUS_ONE: "UTC+1 all year", "UTC": ""}
_LIKELY_ZONES = {TIMEZONE_NAME: "", **_FIXED_ZONES}

_LOCAL = r"\b(?:local|lokal|lokalzeit|ortszeit)\b"
_CENTRAL_EUROPEAN = r"\b(?:ces?t|mes?z)\b"
# Words of a time's heading that say nothing about whose clock it is.
_TIME_WORDS = (
    r"(?:local|lokale?|orts|date|datum|day|tag|time|stamp|stempel|zeit|uhr|hours?|stunde|clock|period|interval|mtu"
    r"|delivery|liefer|start|begin(?:n|ning)?|end(?:e|ing)?|from|von|to|bis|in|of|at|ts|dt|column){1,3}"
)
# In a title, the word after one of these speaks of the rows, and not of the time of the export.
_SAID_OF_ROWS = re.compile(
    r"(?:time ?zone|zeitzone|\btz|times|time in|time ?stamps?|zeit(?:en|stempel|angaben)|(?:prices|preise)(?= \())"
    r"(?: are| sind)?(?: in)?\W+(\S+)",
    re.IGNORECASE,
)
_CENTRAL_CITIES = "berlin amsterdam brussels paris vienna zurich copenhagen oslo stockholm madrid rome prague warsaw"
_OTHER_CITIES = "london dublin lisbon helsinki tallinn riga vilnius bucharest athens sofia"
_TIMEZONE_BY_CITY = {
    **dict.fromkeys(_CENTRAL_CITIES.split(), TIMEZONE_NAME),
    **{city: f"Europe/{city.title()}" for city in _OTHER_CITIES.split()},
}
_CITY = re.compile(rf"(?:europe/|utc\+0\d:00\)? )({'|'.join(_TIMEZONE_BY_CITY)})")
_UTC_WITH_OFFSET = re.compile(r"\b(?:utc|gmt) ?([+-]\d\d?)(?::?00)?\b")
_MOST_OFFSET_HOURS = 12


class _WinterTime(NamedTuple):
    abbreviation: str
    whose: str
    timezone: str


# By their hours ahead of UTC. Their clocks all change at the same moment.
_WINTER_TIMES = {
    0: _WinterTime("WET", "Portuguese", _LISBON),
    1: _WinterTime("CET", "German", TIMEZONE_NAME),
    2: _WinterTime("EET", "local", _HELSINKI),
}


@dataclass(eq=False)
class Moments:
    """The rows' moments in Unix seconds, and what there is to say about them."""

    moment_s: Ints
    usable: Bools  # false for a row in the skipped hour, and for a repeated hour that cannot be placed
    notices: list[Notice] = field(default_factory=list)
    days_of_doubtful_order: list[str] = field(default_factory=list)  # on which the setting repeated_hour matters


def timezone_in(heading: str, local_time: str | None = None) -> str | None:
    """Find the time zone that a heading or a cell names."""
    words = re.sub(r"[_()\[\]]", " ", heading.lower())
    # A city says more than the offset beside it, as in Windows' "(UTC+01:00) Amsterdam, Berlin".
    if city := _CITY.search(heading.lower()):
        return _TIMEZONE_BY_CITY[city[1]]
    if offset := _UTC_WITH_OFFSET.search(words):
        hours = int(offset[1])
        return f"Etc/GMT{-hours:+d}" if abs(hours) <= _MOST_OFFSET_HOURS else None  # these names reverse the sign
    if re.search(rf"{_CENTRAL_EUROPEAN}|\bberlin\b", words):
        return TIMEZONE_NAME
    if re.search(_LOCAL, words):
        return local_time or TIMEZONE_NAME
    if re.search(r"\bees?t\b", words):
        return _HELSINKI
    if _names_western_european_time(heading, words):
        return _LISBON
    if re.search(r"\bbst\b", words):
        return "Europe/London"
    return "UTC" if re.search(r"\butc|utc\b|\bgmt\b", words) else None


def _names_western_european_time(heading: str, words: str) -> bool:
    """Look for WET or WEST. As words too, they count only if capitals set them off, or right after a word for time."""
    set_off = r"[(\[]WES?T\b" if heading.isupper() else r"(?<![A-Za-z])WES?T(?![A-Za-z])"
    return bool(re.search(set_off, heading) or re.search(r"(?:time|stamp|date|start) +wes?t\b(?! \w)", words))


def timezone_in_title(title: str, local_time: str | None) -> str | None:
    """Find a time zone that is said of the times or the prices, and not one beside the time of the export."""
    for word in _SAID_OF_ROWS.findall(title):
        if timezone := timezone_in(word, local_time):
            return timezone
    return None


def keeps_german_time(timezone: str) -> bool:
    """Tell whether a time zone has the German clock in winter and in summer, as Europe/Madrid has."""
    wall_s = np.array(["2025-01-15", "2025-07-15"], "datetime64[s]").astype(np.int64)
    return np.array_equal(_localised_s(wall_s, timezone), _localised_s(wall_s, TIMEZONE_NAME))


def assume_loose_timezone(
    named: str | None, heading: str, notes: str, stamps: Stamps, local_time: str | None, plan: FilePlan
) -> None:
    """Take a named time zone as an assumption if the word for it may mean something else."""
    key = to_key(heading)
    says_only_local = re.search(_LOCAL, key) and not timezone_in(re.sub(_LOCAL, "", key))
    other_words = [word for word in re.findall(r"[^\W\d]+", to_words(heading)) if not re.fullmatch(_TIME_WORDS, word)]
    if says_only_local and other_words:
        problem = f"local time is taken to mean {named}, though its heading also says {shown(other_words[0])}."
        plan.assume("timezone", [named], problem, "If it is another place's, name that place's time zone.")

    all_words = to_key(f"{heading} {notes}")
    if named == _LISBON and local_time != _LISBON and "lisbon" not in all_words:
        plan.assume("timezone", [named, TIMEZONE_NAME], "the word WET or WEST is taken to mean Portuguese time.")

    says_only_cet = named == TIMEZONE_NAME and set(re.findall(_CENTRAL_EUROPEAN, all_words)) in ({"cet"}, {"mez"})
    # Rows across a clock change show which it is.
    if says_only_cet and _is_summer(stamps.wall_s.clip(0, _LATEST_S)).all():
        choices = {TIMEZONE_NAME: "", _UTC_PLUS_ONE: _FIXED_ZONES[_UTC_PLUS_ONE]}
        plan.assume("timezone", choices, "CET on these summer days is taken to mean German summer time.")


def infer_timezone(stamps: Stamps, values: Floats, lines: Sequence[int], plan: FilePlan, named: str | None) -> None:
    """Decide the time zone of readings without an offset: the user's, else the `named` one, else German time."""
    check_years(stamps.wall_s, lines)
    says_winter_in_summer = _says_winter_time_in_summer(stamps)
    needs_timezone = stamps.is_naive | says_winter_in_summer
    if not needs_timezone.any():
        return
    stated = plan.stated("timezone")
    if stated:
        _remark_on_overruled_timezone(stamps.wall_s[needs_timezone], named, stated, plan)
        return
    if says_winter_in_summer.any():
        raise _ask_about_winter_time(stamps, int(says_winter_in_summer.argmax()), lines)

    timezone = named or TIMEZONE_NAME
    is_skipped = stamps.is_naive & (_localised_s(stamps.wall_s, timezone) == _NO_TIME)
    filler = _first_priced_row(is_skipped, values)
    if filler is not None:
        problem = (
            f"{_does_not_exist(stamps.wall_s[filler], timezone)}. Either that hour is a filler among local times, or "
            "the times do not change in summer."
        )
        choices = {timezone: "drops the filler", **_FIXED_ZONES}
        raise AmbiguousError(problem, "timezone", choices, places=at_line(lines[filler]))

    naive_lines = [line for line, is_naive in zip(lines, stamps.is_naive, strict=True) if is_naive]
    if named or _proves_german_time(stamps.wall_s[stamps.is_naive], naive_lines):
        plan.decide("timezone", timezone)
    plan.assume("timezone", _LIKELY_ZONES, "no time zone is named, so the times are read as German time.")


def _remark_on_overruled_timezone(wall_s: Ints, named: str | None, stated: str, plan: FilePlan) -> None:
    takes_cet_as_fixed = named == TIMEZONE_NAME and stated == _UTC_PLUS_ONE  # as some writers mean it
    if named is None or takes_cet_as_fixed:
        return
    if (_localised_s(wall_s, stated) != _localised_s(wall_s, named)).any():
        problem = f"it says that its times are in {named}, but the settings have them read in {stated}."
        plan.remarks.append(Notice("timezone_overruled", problem))


def _ask_about_winter_time(stamps: Stamps, row: int, lines: Sequence[int]) -> AmbiguousError:
    hours = int(stamps.offset_s[row]) // HOUR_S
    winter_time = _WINTER_TIMES[hours]
    problem = f"{winter_time.abbreviation} in summer may mean {winter_time.whose} time or UTC+{hours}."
    choices = {winter_time.timezone: "", f"Etc/GMT-{hours}": f"UTC+{hours} all year"}
    return AmbiguousError(problem, "timezone", choices, places=at_line(lines[row]))


def _proves_german_time(wall_s: Ints, lines: Sequence[int]) -> bool:
    """Tell whether a clock change in the rows proves German time. Ask for the zone if they speak against it."""
    is_repeated = _localised_s(wall_s, TIMEZONE_NAME) != _localised_s(wall_s, TIMEZONE_NAME, in_summer=False)
    repeated_s = wall_s[is_repeated]
    if len(np.unique(repeated_s)) < len(repeated_s):
        return True
    if len(repeated_s):
        day = _day_text(repeated_s[0])
        problem = f"no time zone is named, and the hour that repeats in German time on {day} is there only once."
        choices = {TIMEZONE_NAME: "leaves that day incomplete", **_FIXED_ZONES}
        raise AmbiguousError(problem, "timezone", choices, "To name the zone")

    if _skips_spring_hour(wall_s):
        return True
    if wall_s.min() % DAY_S >= _MIDNIGHT_IN_UTC_S:
        problem = f"no time zone is named, and a first time of {_clock_text(wall_s.min())} looks like UTC."
        choices = dict(reversed(_LIKELY_ZONES.items()))
        places = at_line(lines[int(wall_s.argmin())])
        raise AmbiguousError(problem, "timezone", choices, "To name that or any other time zone", places=places)
    return False


def _skips_spring_hour(wall_s: Ints) -> bool:
    """Tell whether the rows jump to 03:00 on a day when German clocks do."""
    distinct_s = np.unique(wall_s)
    steps_s = np.diff(distinct_s)
    jumps_to_three = (distinct_s[1:] % DAY_S == 3 * HOUR_S) & (steps_s > HOUR_S) & (steps_s <= 2 * HOUR_S)
    left_out_s = distinct_s[1:][jumps_to_three] - HOUR_S
    return bool((_localised_s(left_out_s, TIMEZONE_NAME) == _NO_TIME).any())


def place_stamps(
    stamps: Stamps, values: Floats, lines: Sequence[int], timezone: str | None, repeated_hour: str | None = None
) -> Moments:
    """Find the moment of each reading. Its own offset counts first, and then the time zone."""
    wall_s = stamps.wall_s
    moments = Moments(_by_own_offset_s(stamps), usable=np.ones(len(wall_s), np.bool_))
    needs_timezone = stamps.is_naive
    if _says_winter_time_in_summer(stamps).any():
        needs_timezone = needs_timezone | stamps.says_cet
    if not needs_timezone.any():
        return moments

    timezone = str(timezone)
    early_s = _localised_s(wall_s, timezone)
    late_s = _localised_s(wall_s, timezone, in_summer=False)
    moments.moment_s[needs_timezone] = early_s[needs_timezone]

    is_skipped = needs_timezone & (early_s == _NO_TIME)
    moments.usable[is_skipped] = False
    filler = _first_priced_row(is_skipped, values)
    if filler is not None:
        problem = f"{_does_not_exist(wall_s[filler], timezone)}, so that hour is dropped as a filler."
        remedy = "If the file's times do not change in summer, correct the setting timezone."
        moments.notices.append(Notice("filler_dropped", problem, remedy, places=at_line(lines[filler])))

    is_repeated = needs_timezone & (early_s != late_s)
    is_later = _find_later_repeats(moments, wall_s, values, is_repeated, repeated_hour)
    moments.moment_s[is_later] = late_s[is_later]
    return moments


@dataclass(frozen=True)
class _RepeatedHour:
    """The rows of one autumn day's hour from 02:00, which the clock shows twice."""

    rows: Ints
    pairs: list[Ints]  # the rows with the same time, from top to bottom
    steps_s: Ints  # between the whole day's rows, with this hour taken as one point in time

    @classmethod
    def find(cls, wall_s: Ints, is_repeated: Bools, is_on_day: Bools) -> "_RepeatedHour":
        rows = np.flatnonzero(is_repeated & is_on_day)
        pairs = [rows[wall_s[rows] == clock_s] for clock_s in np.unique(wall_s[rows])]
        steps_s = np.diff(np.where(is_repeated, wall_s[rows].min(), wall_s)[is_on_day])
        return cls(rows, pairs, steps_s)

    @property
    def upper_rows(self) -> list[int]:
        return [pair[0] for pair in self.pairs]

    @property
    def lower_rows(self) -> list[int]:
        return [pair[-1] for pair in self.pairs]

    @property
    def is_there_twice(self) -> bool:
        return all(len(pair) == 2 for pair in self.pairs)

    @property
    def runs_oldest_first(self) -> bool:
        return self.is_there_twice and bool((self.steps_s >= 0).all())

    @property
    def runs_newest_first(self) -> bool:
        return self.is_there_twice and bool((self.steps_s <= 0).all())

    @property
    def may_be_sorted(self) -> bool:
        """Tell whether a pair stands together, as after sorting by time, which keeps each pair in its old order."""
        return any(lower - upper == 1 for upper, lower in self.pairs)

    def has_equal_prices(self, values: Floats) -> bool:
        return all(len(pair) > 1 and (values[pair] == values[pair[0]]).all() for pair in self.pairs)


def _find_later_repeats(
    moments: Moments, wall_s: Ints, values: Floats, is_repeated: Bools, repeated_hour: str | None
) -> Bools:
    """Tell each autumn day's second hour from 02:00 from its first by the order of the rows, or mark both unusable."""
    is_later = np.zeros(len(wall_s), np.bool_)
    lost_days = []
    days = wall_s // DAY_S
    for day in np.unique(days[is_repeated]):
        hour = _RepeatedHour.find(wall_s, is_repeated, days == day)
        if hour.has_equal_prices(values) or hour.runs_oldest_first:
            is_later[hour.lower_rows] = True
        elif hour.runs_newest_first and hour.may_be_sorted:
            moments.days_of_doubtful_order.append(_day_text(day * DAY_S))
            is_later[hour.lower_rows if repeated_hour == "upper_first" else hour.upper_rows] = True
        elif hour.runs_newest_first:
            is_later[hour.upper_rows] = True
        else:
            moments.usable[hour.rows] = False
            if not np.isnan(values[hour.rows]).all():
                lost_days.append(_day_text(day * DAY_S))

    if lost_days:
        problem = f"the hour that repeats on {describe_days(lost_days)} is not there twice in order, so it is left out."
        remedy = "Add UTC offsets to its times, or give both hours with the rows in order."
        moments.notices.append(Notice("repeated_hour_dropped", problem, remedy, days=tuple(lost_days)))
    return is_later


def auction_clock_s(stamps: Stamps, timezone: str | None) -> Ints:
    """Find what the auction's Central European clock shows at each reading."""
    moment_s = _by_own_offset_s(stamps)
    if stamps.is_naive.any():
        localised_s = _localised_s(stamps.wall_s, timezone or TIMEZONE_NAME)
        moment_s = np.where(stamps.is_naive & (localised_s != _NO_TIME), localised_s, moment_s)
    return calendar.wall_s(moment_s.clip(0))


def _by_own_offset_s(stamps: Stamps) -> Ints:
    """Find the readings' moments by their own offsets. One without an offset is taken as UTC."""
    return stamps.wall_s - np.nan_to_num(stamps.offset_s).astype(np.int64)


def _localised_s(wall_s: Ints, timezone: str, *, in_summer: bool = True) -> Ints:
    """Find the readings' moments in a time zone. `in_summer` chooses in the repeated hour; the skipped one has none."""
    times = pd.DatetimeIndex(wall_s.astype("datetime64[s]"))
    moments_s: Ints = times.tz_localize(timezone, ambiguous=np.full(len(times), in_summer), nonexistent="NaT").asi8
    return moments_s


def _is_summer(moments_s: Ints) -> Bools:
    is_summer: Bools = calendar.utc_offset_s(moments_s) != HOUR_S
    return is_summer


def _says_winter_time_in_summer(stamps: Stamps) -> Bools:
    """Tell which readings say CET, EET or WET on a day of summer time."""
    if not stamps.says_cet.any():
        return stamps.says_cet
    return stamps.says_cet & _is_summer(_by_own_offset_s(stamps))


def _first_priced_row(is_candidate: Bools, values: Floats) -> int | None:
    rows = np.flatnonzero(is_candidate & ~np.isnan(values).all(axis=1))
    return int(rows[0]) if len(rows) else None


def _does_not_exist(wall_s: int | np.integer, timezone: str) -> str:
    return f"{_clock_text(wall_s)} does not exist in {timezone}, where the clocks went forward"


def _clock_text(wall_s: int | np.integer) -> str:
    return f"{np.datetime64(int(wall_s), 's').item():%Y-%m-%d %H:%M}"


def _day_text(wall_s: int | np.integer) -> str:
    return f"{np.datetime64(int(wall_s), 's').item():%Y-%m-%d}"
