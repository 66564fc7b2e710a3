"""Which bidding zone a heading, a label or a title names."""

import re

from revenue_index.errors import InputError
from revenue_index.prices.read.words import key_of, unglued
from revenue_index.zones import ZONES, Zone

_WORDS = {
    name: re.compile(rf"\b(?:{zone.headings}|{zone.label.lower()}|{zone.eic.lower()})\b|^{name.lower()}$")
    for name, zone in ZONES.items()
}
# Areas outside the catalogue, and countries that have several zones.
_OTHER_WORDS = re.compile(
    r"bzn\|[\w-]+|\b(?:denmark|dänemark|danmark|italy|italien|italia|norway|norwegen|norge|sweden|schweden|sverige"
    r"|great britain|großbritannien|united kingdom|slovakia|slowakei|bulgaria|bulgarien|croatia|kroatien|ireland"
    r"|irland|serbia|serbien)\b"
)
# The "of" in PRECIO DE MERCADO is not Germany.
_OF = re.compile(r"(?<=[ _])de(?=[ _](?:march[eé]|mercado|l['’a]))", re.IGNORECASE)
_CODES = r"AT|BE|BG|CH|CZ|DE|DK[12]?|EE|ES|FI|FR|GB|GR|HR|HU|IE|IT|LT|LV|ME|MK|NL|NO[1-5]|PL|PT|RO|RS|SE[1-4]|SI|SK|UK"
# Some codes are words too, so one counts in brackets, beside an underscore, or in capitals among other text.
_MARKED_CODE = re.compile(rf"(?<=\()({_CODES})\b|(?<=_)({_CODES})(?![a-z\d])|(?<![a-z])({_CODES})(?=_)", re.IGNORECASE)
_CAPITAL_CODE = re.compile(rf"\b(?:{_CODES})\b")
# These are no words, so they count in any letter case.
_PLAIN_CODE = re.compile(r"\b(?:CZ|DK[12]|NL|SE[1-4])\b|^DE$", re.IGNORECASE)
_CODE_AFTER_PRICE = re.compile(rf"(?:(?<=price )|(?<=preis )|(?<=ahead ))(?:{_CODES})(?= ?(?:$|[\[(]))", re.IGNORECASE)
_CODE_FORMS = (_MARKED_CODE, _CAPITAL_CODE, _PLAIN_CODE, _CODE_AFTER_PRICE)
_ENGLISH_WORDS = ("AT", "BE")


def _code_of(zone: Zone) -> str:
    return zone.name.removesuffix("-LU")


def _named(text: str) -> dict[str, str]:
    """The code of each area that the text names, with the words for it."""
    text = _OF.sub("of", unglued(text).strip())
    key = key_of(text)
    by_words = {_code_of(ZONES[name]): found[0] for name, words in _WORDS.items() if (found := words.search(key))}
    if by_words.keys() == {"DE"}:  # the AT of DE-AT-LU is not today's Austria
        text = re.sub(r"DE.?AT.?LU", "", text, flags=re.IGNORECASE)
    codes = [found[0].upper() for code in _CODE_FORMS for found in code.finditer(text)]
    others = {word.removeprefix("bzn|").upper(): word for word in _OTHER_WORDS.findall(key)}
    return others | by_words | {code: code for code in codes if code not in by_words}


def is_home(text: str, zone: Zone) -> bool:
    """Whether the text names the wanted zone. Its code in small letters does if nothing else is named."""
    named, code = _named(text), _code_of(zone)
    if named or code in _ENGLISH_WORDS:
        return code in named
    return code.lower() in re.split(r"\W+", key_of(unglued(text)))


def foreign_zone(text: str, zone: Zone) -> str | None:
    """The words for another area, if the text names one and not the wanted zone."""
    named = _named(text)
    return None if not named or _code_of(zone) in named else next(iter(named.values())).upper()


def title_of(eic: str) -> str | None:
    return next((zone.title for zone in ZONES.values() if zone.eic == eic), None)


def wrong_zone(found: str, zone: Zone) -> InputError:
    return InputError(f"it holds prices for {found}, not for {zone.title}.", "Get that zone's prices.")


def check_zone(zone: Zone, *texts: str) -> None:
    """Refuse another zone. The first of the texts that names one counts."""
    for text in texts:
        if _code_of(zone) in _named(text):
            return
        if found := foreign_zone(text, zone):
            raise wrong_zone(found, zone)
