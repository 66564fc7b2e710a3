"""The unit of a series that is no market's price: prices come in EUR/MWh, and power and energy in MW."""

import re
from collections.abc import Sequence

from revenue_index.arrays import Floats
from revenue_index.errors import shown
from revenue_index.notices import Notice
from revenue_index.prices.read.advice import AmbiguousError
from revenue_index.prices.read.words import words_of

_MEGA = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
POWER_UNITS = {unit.lower(): unit for power in _MEGA for unit in (power, f"{power}h")}
_PER = r"(?:/|\b(?:per|pro|je)\b)"
# Such as "20 MW", "kWel" or "MWh/h". A year before a unit is no size.
_QUANTITY = re.compile(
    rf"(?P<under>{_PER} ?)?(?:(?<![\w.,])(?P<size>(?!20[1-9]\d\b)\d+(?:[.,]\d+)?)[ -]?|\b)"
    rf"(?P<unit>[kmg]?wh?)(?: ?(?:p|peak|el|e|th|ac|dc))?\b(?: ?{_PER} ?(?P<per>\d* ?[^\W\d]+))?"
)
_PER_HOUR = ("h", "hr", "hour", "std", "stunde", "heure")
_PER_ROW = r"step|row|interval|intervall|period|zeitschritt"
_PER_OTHER_TIME = r"\d+ ?(?:min|h)\w*|a|y|yr|year|jahr|d|day|tag|month|monat|week|woche|quarter|viertelstunde"
_MONEY = r"price|preis|€|\b(?:eur|euro|ct|cents?)\b"
_COST = rf"(?:cost|coût|kosten|prix|prijs|precio|tarif|fee|entgelt|revenue|erlös).*{_PER} ?kwh"


def names_money(text: str) -> bool:
    return bool(re.search(f"{_MONEY}|{_COST}", words_of(text)))


def power_unit(texts: Sequence[str], title: str) -> str | None:
    """The power or energy that a heading and its labels name. None stands for a ratio, or for anything else."""
    in_title = re.findall(r"\b(?:in|unit|einheit)\b\W+([kmg]wh?\b\S*)", words_of(title))
    found = [match for text in texts for match in _quantities(text)] or _quantities(" ".join(in_title))
    # "PV 20 MW park [kW]" gives the park's size, and then its unit.
    measures = [match for match in found if not match["size"]]
    if any(match["under"] or _is_ratio(match["per"]) for match in measures):
        return None
    units = list(dict.fromkeys(_unit(match) for match in measures or found))
    is_certain = len(units) == 1 and (bool(measures) or units == ["MW"])
    if not units or (is_certain and not any(re.fullmatch(_PER_OTHER_TIME, match["per"] or "") for match in found)):
        return next(iter(units), None)
    meanings = {unit: "in each row" if unit.endswith("h") else "" for unit in units} | {"MW": "as it is"}
    raise AmbiguousError(f"the unit of {shown(texts[0].strip())} is unclear.", "unit", meanings, "To name it")


def _quantities(text: str) -> list[re.Match[str]]:
    words = re.sub(r"(?<=\b[kmg]w) ?[ ·*⋅] ?h\b", "h", words_of(text))
    # A lone W within a heading is more often short for a word, as in "w/o".
    return [
        match
        for match in _QUANTITY.finditer(words)
        if match["unit"][0] != "w" or re.match(r"$|[\])]", words[match.end() :])
    ]


def _is_ratio(per: str | None) -> bool:
    return bool(per) and per not in _PER_HOUR and not re.fullmatch(f"{_PER_ROW}|{_PER_OTHER_TIME}", per or "")


def _unit(match: re.Match[str]) -> str:
    unit = POWER_UNITS[match["unit"]]
    return unit.removesuffix("h") if match["per"] in _PER_HOUR else unit


def in_mw(values: Floats, hours: Floats, unit: str | None) -> tuple[Floats, list[Notice]]:
    """A power, or an energy in each row of so many hours, in MW. With a warning if that converts it."""
    if unit in (None, "MW"):
        return values, []
    power = str(unit).removesuffix("h")
    if power == unit:
        return values * _MEGA[power], [Notice("unit_converted", f"its values are converted from {unit} to MW.")]
    return values * (_MEGA[power] / hours), [
        Notice("unit_converted", f"its values are converted from {unit} in each row to MW.")
    ]
