"""Headings and labels in one spelling, so that patterns need not know every way to write them."""

import re
import unicodedata

_GLUED = re.compile(r"(?<=[a-zäöü]{2})(?=[A-Z])|(?<=\d)(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=Pr(?:ice|eis)|kW)")
_WATTS = re.compile(r"\b(?:(k)ilo|(m)ega|(g)iga)?watts?(?P<hours>[ -]?(?:hours?|stunden?|heures?|uur))?\b")
_PER = re.compile(r"\b(?:par|por|pr\.?|za) (?=[mk]wh?\b)|\bpar (?=heure)")
_AUCTION = r"(?:\bida\b|intraday.?au[ck]tion)"


def key_of(heading: object) -> str:
    """A heading in lower case, with single spaces for underscores and runs of blanks."""
    return " ".join(unicodedata.normalize("NFKC", str(heading)).lower().replace("_", " ").split())


def unglued(heading: object) -> str:
    """With spaces in `SpotPriceDKK`, but none in `kWh` or `aFRR`."""
    return _GLUED.sub(" ", str(heading))


def with_short_units(key: str) -> str:
    """`par kilowattheure` becomes `per kwh`."""
    return _PER.sub("per ", _WATTS.sub(lambda found: found.expand(r"\1\2\3w") + "h" * bool(found["hours"]), key))


def words_of(heading: object) -> str:
    """The key with glued words apart, and with numbered markets in one form: `IntradayAuction2` becomes `ida2`."""
    words = with_short_units(key_of(unglued(heading))).replace("intra day", "intraday")
    words = re.sub(rf"(?:{_AUCTION}|\bida)[ #(-]*(?:sequence )*([1-3])\b(?! ?(?:h|min)\b)", r"ida\1", words)
    words = re.sub(r"\bid[ -](\d)\b", r"id\1", words)
    # "Intraday auction IDA2" names one auction, and not also the first.
    return re.sub(_AUCTION, "intraday", words) if re.search(r"\bida\d\b", words) else words
