"""Turning clock readings into moments: the time zone, the skipped spring hour and the repeated autumn one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Bools, Floats, Ints
from revenue_index.calendar import DAY_S, HOUR_S, TIMEZONE_NAME
from revenue_index.errors import shown
from revenue_index.notices import Notice
from revenue_index.prices.read.file_rows import check_years
from revenue_index.prices.read.headings import to_key, to_words
from revenue_index.prices.read.plan import AmbiguousError, Plan, place
from revenue_index.prices.read.stamps import Stamps

_NO_TIME = np.iinfo(np.int64).min
_LISBON = "Europe/Lisbon"
_FIXED_ZONES = {"Etc/GMT-1": "UTC+1 all year", "UTC": ""}
_ZONES = {TIMEZONE_NAME: "", **_FIXED_ZONES}
_ANY_ZONE = "Any other time zone can be set by its name, like Europe/London."
_LOCAL = r"\b(?:local|lokal|lokalzeit|ortszeit)\b"
# Words of a time's heading that say nothing about whose clock it is.
_TIME_WORDS = (
    r"(?:local|lokale?|orts|date|datum|day|tag|time|stamp|stempel|zeit|uhr|hours?|stunde|clock|period|interval|mtu"
    r"|delivery|liefer|start|begin(?:n|ning)?|end(?:e|ing)?|from|von|to|bis|in|of|at|ts|dt|column){1,3}"
)
_CENTRAL_CITIES = "berlin amsterdam brussels paris vienna zurich copenhagen oslo stockholm madrid rome prague warsaw"
_OTHER_CITIES = "london dublin lisbon helsinki tallinn riga vilnius bucharest athens sofia"
_CITIES = dict.fromkeys(_CENTRAL_CITIES.split(), TIMEZONE_NAME) | {
    city: f"Europe/{city.title()}" for city in _OTHER_CITIES.split()
}
# By their hours ahead of UTC. Their clocks all change at the same moment.
_WINTER_TIMES = (
    ("WET", "Portuguese", "Europe/Lisbon"),
    ("CET", "German", TIMEZONE_NAME),
    ("EET", "local", "Europe/Helsinki"),
)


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
        return TIMEZONE_NAME
    if re.search(_LOCAL, words):
        return local_time or TIMEZONE_NAME
    if re.search(r"\bees?t\b", words):
        return "Europe/Helsinki"
    # These are also words, so they count only where capitals set them off, or right after a word for time.
    capitals = r"[(\[]WES?T\b" if heading.isupper() else r"(?<![A-Za-z])WES?T(?![A-Za-z])"
    if re.search(capitals, heading) or re.search(r"(?:time|stamp|date|start) +wes?t\b(?! \w)", words):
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
    is_agreed = stated and (named in (None, stated) or (named, stated) == (TIMEZONE_NAME, "Etc/GMT-1"))
    if is_agreed or not (naive := np.isnan(stamps.offset_s) | in_summer).any():
        return
    timezone = named or TIMEZONE_NAME
    early_s = _localised_s(wall_s, timezone, True)
    if stated:
        if (_localised_s(wall_s, stated, True) != early_s)[naive].any():
            problem = f"it says that its times are in {named}, but the settings have them read in {stated}."
            plan.remarks.append(Notice("timezone_overruled", problem))
        return
    if problem := _skipped_hour(naive & (early_s == _NO_TIME), wall_s, values, lines, timezone):
        causes = "Either that hour is a filler among local times, or the times do not change in summer."
        raise AmbiguousError(f"{problem}. {causes}", "timezone", {timezone: "drops the filler", **_FIXED_ZONES})
    if named or _proves_german_time(wall_s[naive], (early_s != _localised_s(wall_s, timezone, False))[naive], lines):
        plan.decide("timezone", timezone)
    plan.assume("timezone", _ZONES, "no time zone is named, so the times are read as German time.", _ANY_ZONE)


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
    clock = _clock_text(wall_s[row])
    return f"{place(lines[row])}: {clock} does not exist in {timezone}, where the clocks went forward"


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
            taken = f"of two rows with the same time on {day} the upper is taken as the later"
            remedy = "If they were sorted by time instead, add UTC offsets to them."
            placed.notices.append(Notice("repeated_hour_assumed", f"the rows run newest first, so {taken}.", remedy))
        return
    placed.usable[rows] = False
    if not np.isnan(values[rows]).all():
        problem = f"the hour that repeats on {day} is not there twice in order, so it is left out."
        remedy = "Add UTC offsets to its times, or give both hours with the rows in order."
        placed.notices.append(Notice("repeated_hour_dropped", problem, remedy))


def _proves_german_time(wall_s: Ints, repeated: Bools, lines: Sequence[int]) -> bool:
    """Return whether a clock change in the rows proves German time. Ask for the zone if they speak against it."""
    known_s = np.unique(wall_s)
    doubled = len(np.unique(wall_s[repeated])) < repeated.sum()
    if repeated.any() and not doubled:
        day = _clock_text(wall_s[repeated][0])[:10]
        problem = f"no time zone is named, and the hour that repeats in German time on {day} is there only once."
        choices = {TIMEZONE_NAME: "leaves that day incomplete", **_FIXED_ZONES}
        raise AmbiguousError(problem, "timezone", choices, "To name the zone")
    jumps = (known_s[1:] % DAY_S == 3 * HOUR_S) & (np.diff(known_s) > HOUR_S) & (np.diff(known_s) <= 2 * HOUR_S)
    if doubled or (_localised_s(known_s[1:][jumps] - HOUR_S, TIMEZONE_NAME, True) == _NO_TIME).any():
        return True
    if known_s[0] % DAY_S >= 22 * HOUR_S:
        where, first = place(lines[int(wall_s.argmin())]), _clock_text(known_s[0])
        problem = f"{where}: no time zone is named, and a first time of {first} looks like UTC."
        raise AmbiguousError(problem, "timezone", dict(reversed(_ZONES.items())), "To name that or any other time zone")
    return False


def assume_loose_timezone(
    named: str | None, heading: str, notes: str, stamps: Stamps, local_time: str | None, plan: Plan
) -> None:
    """Take a named time zone as an assumption if the word for it may mean something else."""
    words = to_key(f"{heading} {notes}")
    others = [word for word in re.findall(r"[^\W\d]+", to_words(heading)) if not re.fullmatch(_TIME_WORDS, word)]
    if others and re.search(_LOCAL, to_key(heading)) and not timezone_in(re.sub(_LOCAL, "", to_key(heading))):
        problem = f"local time is taken to mean {named}, though its heading also says {shown(others[0])}."
        plan.assume("timezone", [named, "Europe/London"], problem, _ANY_ZONE)
    if named == _LISBON != local_time and "lisbon" not in words:
        plan.assume("timezone", [named, TIMEZONE_NAME], "the word WET or WEST is taken to mean Portuguese time.")
    says_only_cet = named == TIMEZONE_NAME and set(re.findall(r"\b(?:ces?t|mes?z)\b", words)) in ({"cet"}, {"mez"})
    # Rows across a clock change show which it is.
    if says_only_cet and (calendar.utc_offset_s(stamps.wall_s.clip(0, 7 * 10**9)) != HOUR_S).all():
        choices = {TIMEZONE_NAME: "", "Etc/GMT-1": _FIXED_ZONES["Etc/GMT-1"]}
        plan.assume("timezone", choices, "CET on these summer days is taken to mean German summer time.")


def auction_clock_s(stamps: Stamps, timezone: str | None) -> Ints:
    """Return what the auction's Central European clock shows at each reading."""
    naive, moment_s = np.isnan(stamps.offset_s), stamps.wall_s - np.nan_to_num(stamps.offset_s).astype(np.int64)
    if naive.any():
        local_s = _localised_s(stamps.wall_s, timezone or TIMEZONE_NAME, True)
        moment_s = np.where(naive & (local_s != _NO_TIME), local_s, moment_s)
    return calendar.wall_s(moment_s.clip(0))


def timezone_in_title(title: str, local_time: str | None) -> str | None:
    """Return a time zone that is said of the times or the prices, and not one beside the time of the export."""
    subject = r"time ?zone|zeitzone|\btz|times|time in|time ?stamps?|zeit(?:en|stempel|angaben)"
    subject += r"|(?:prices|preise)(?= \()"
    said = re.findall(rf"(?:{subject})(?: are| sind)?(?: in)?\W+(\S+)", title, re.IGNORECASE)
    return next(filter(None, (timezone_in(words, local_time) for words in said)), None)
