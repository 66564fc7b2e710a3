"""Clock readings become moments: the time zone, the missing spring hour and the repeated autumn one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Bools, Floats, Ints
from revenue_index.calendar import DAY_S, HOUR_S, ZONE_NAME
from revenue_index.notices import Advice, Notice
from revenue_index.prices.read.advice import AmbiguousError
from revenue_index.prices.read.file_rows import check_years
from revenue_index.prices.read.stamps import Stamps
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
