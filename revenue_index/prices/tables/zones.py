"""All that the readers know of bidding zones: how files name Germany and the others, and Germany's price level."""

import re

import numpy as np

from revenue_index.errors import InputError
from revenue_index.prices.tables.words import key_of, unglued

# How publishers start the headings of the zone's columns.
SMARD_NAME = r"(?:deutschland/luxemburg|germany/luxembourg)"
REGELLEISTUNG_NAME = r"(?:germany|de)"
# From a first day up to another: a size in EUR/MWh that one price in twenty passes, over any so many days.
LOWEST_PEAKS = (
    (np.datetime64("1970-01-01"), np.datetime64("2200-01-01"), 3, 30.0),
    (np.datetime64("2021-09-01"), np.datetime64("2023-01-01"), 7, 90.0),
)

_HOME = re.compile(r"\bde\b(?!-?at)|\bde.?at.?lu\b|\bdeu\b|\bger\b|germany|deutschland|10y1001a1001a(?:82h|63l)")
_ABROAD = re.compile(
    r"bzn\|[\w-]+"
    r"|\b(?:austria|österreich|belgium|belgien|switzerland|schweiz|czech\w*|tschechien|denmark|dänemark|spain"
    r"|finland|france|frankreich|great britain|hungary|ungarn|italy|italien|netherlands|niederlande|norway"
    r"|norwegen|poland|polen|sweden|schweden|slovenia|slowenien)\b|portugal|slovakia|romania|estonia|latvia|lithuania|greece"
)
_CODES = r"AT|BE|BG|CH|CZ|DK[12]?|EE|ES|FI|FR|GB|GR|HR|HU|IE|IT|LT|LV|ME|MK|NL|NO[1-5]|PL|PT|RO|RS|SE[1-4]|SI|SK|UK"
# Some codes are words too, so one counts in brackets, beside an underscore, or in capitals among other text.
_MARKED_CODE = re.compile(rf"(?<=\()({_CODES})\b|(?<=_)({_CODES})(?![a-z\d])|(?<![a-z])({_CODES})(?=_)", re.IGNORECASE)
_CAPITAL_CODE = re.compile(rf"\b(?:{_CODES})\b")
NAMES_BY_EIC = {
    "10YAT-APG------L": "Austria",
    "10YBE----------2": "Belgium",
    "10YCH-SWISSGRIDZ": "Switzerland",
    "10YFI-1--------U": "Finland",
    "10YFR-RTE------C": "France",
    "10YNL----------L": "the Netherlands",
}


def is_home(text: str) -> bool:
    """Whether the text names the zone whose prices are wanted."""
    return bool(_HOME.search(key_of(unglued(text))))


def foreign_zone(text: str) -> str | None:
    if is_home(text):
        return None
    text = unglued(text)
    found = _ABROAD.search(key_of(text)) or _MARKED_CODE.search(text) or _CAPITAL_CODE.search(text)
    return found[0].upper() if found else None


def wrong_zone(zone: str) -> InputError:
    return InputError(f"it holds prices for {zone}, not for Germany (DE-LU). Get that zone's prices.")


def check_zone(*texts: str) -> None:
    """Refuse another zone. The first of the texts that names one counts."""
    for text in texts:
        if is_home(text):
            return
        if zone := foreign_zone(text):
            raise wrong_zone(zone)
