"""The unit of a series of power or energy, and its conversion to MW."""

import re
from collections.abc import Sequence

from revenue_index.arrays import Floats
from revenue_index.errors import shown
from revenue_index.notices import Notice
from revenue_index.prices.read.headings import to_words
from revenue_index.prices.read.plan import AmbiguousError

_IN_MW = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3, "TW": 1e6}
# The units of power and of energy, by their spelling in lower case.
POWER_UNITS = {unit.lower(): unit for power in _IN_MW for unit in (power, f"{power}h")}

_PER = r"(?:/|\b(?:per|pro|je)\b)"
# Such as "20 MW", "kWel" or "MWh/h". A year before a unit is no size.
_QUANTITY = re.compile(
    rf"(?P<under>{_PER} ?)?(?:(?<![\w.,])(?P<size>(?!20[1-9]\d\b)\d+(?:[.,]\d+)?)[ -]?|\b)"
    rf"(?P<unit>[kmgt]?wh?)(?: ?(?:p|peak|el|e|th|ac|dc))?\b(?: ?{_PER} ?(?P<per>\d* ?[^\W\d]+))?"
)
_UNIT_IN_TITLE = r"\b(?:in|unit|einheit)\b\W+([kmgt]wh?\b\S*)"
_OTHER_QUANTITY = r"(?<!/)(?<!per )\b(?:[kmg] ?va(?:r|h|rh)?|[mgtp]j|mmbtu|therms?)\b"
_PER_HOUR = ("h", "hr", "hour", "std", "stunde", "heure")
_PER_ROW = r"step|row|interval|intervall|period|zeitschritt"
_PER_OTHER_TIME = r"\d+ ?(?:min|h)\w*|a|y|yr|year|jahr|d|day|tag|month|monat|week|woche|quarter|viertelstunde"
_MONEY = r"price|preis|€|\b(?:eur|euro|ct|cents?)\b"
_COST = rf"(?:cost|coût|kosten|prix|prijs|precio|tarif|fee|entgelt|revenue|erlös).*{_PER} ?kwh"


def names_money(text: str) -> bool:
    """Tell whether a heading names a price or a cost."""
    return bool(re.search(f"{_MONEY}|{_COST}", to_words(text)))


def power_unit(texts: Sequence[str], title: str) -> str | None:
    """Find the unit of power or energy that a heading and its labels name. A ratio or anything else has none."""
    quantities = [quantity for text in texts for quantity in _quantities(text)]
    if not quantities:
        quantities = _quantities(" ".join(re.findall(_UNIT_IN_TITLE, to_words(title))))
    if not quantities:
        _refuse_other_quantity(" ".join(texts))
        return None
    return _only_unit(quantities, texts[0])


def _only_unit(quantities: list[re.Match[str]], heading: str) -> str | None:
    """Find the one unit that the quantities name, or ask which is meant. A ratio has none."""
    # "PV 20 MW park [kW]" gives the park's size, and then its unit.
    without_size = [quantity for quantity in quantities if not quantity["size"]]
    if any(map(_is_ratio, without_size)):
        return None

    units = list(dict.fromkeys(map(_unit_of, without_size or quantities)))
    may_be_only_a_size = not without_size and units != ["MW"]  # MW would change no value
    is_per_other_time = any(re.fullmatch(_PER_OTHER_TIME, quantity["per"] or "") for quantity in quantities)
    if len(units) == 1 and not may_be_only_a_size and not is_per_other_time:
        return units[0]

    choices = {unit: "in each row" if unit.endswith("h") else "" for unit in units}
    choices["MW"] = "as it is"
    raise AmbiguousError(f"the unit of {shown(heading.strip())} is unclear.", "unit", choices, "To name it")


def _quantities(text: str) -> list[re.Match[str]]:
    """Find each power or energy in a text."""
    words = re.sub(r"(?<=\b[kmgt]w) ?[ ·*⋅] ?h\b", "h", to_words(text))
    quantities = []
    for match in _QUANTITY.finditer(words):
        # A lone W within a heading is more often short for a word, as in "w/o".
        has_prefix = not match["unit"].startswith("w")
        ends_heading_or_bracket = re.match(r"$|[\])]", words[match.end() :])
        if has_prefix or ends_heading_or_bracket:
            quantities.append(match)
    return quantities


def _refuse_other_quantity(text: str) -> None:
    if other := re.search(_OTHER_QUANTITY, to_words(text)):
        problem = f"its values are in {shown(other[0])}, which is not converted."
        raise AmbiguousError(problem, "unit", {"kW": "", "MW": "as it is"}, "To take them as power", "Give them in MW.")


def _is_ratio(quantity: re.Match[str]) -> bool:
    """Tell whether a quantity divides something, or is divided by anything but a time."""
    if quantity["under"]:
        return True
    divisor = quantity["per"]
    if not divisor or divisor in _PER_HOUR:
        return False
    return not re.fullmatch(f"{_PER_ROW}|{_PER_OTHER_TIME}", divisor)


def _unit_of(quantity: re.Match[str]) -> str:
    unit = POWER_UNITS[quantity["unit"]]
    return unit.removesuffix("h") if quantity["per"] in _PER_HOUR else unit


def in_mw(values: Floats, hours: Floats, unit: str | None) -> tuple[Floats, list[Notice]]:
    """Convert a power, or an energy in each row of so many hours, to MW. Give a notice if that changes it."""
    if unit is None or unit == "MW":
        return values, []
    if unit in _IN_MW:
        converted = values * _IN_MW[unit]
        source = unit
    else:
        converted = values * (_IN_MW[unit.removesuffix("h")] / hours)
        source = f"{unit} in each row"
    return converted, [Notice("unit_converted", f"its values are converted from {source} to MW.")]
