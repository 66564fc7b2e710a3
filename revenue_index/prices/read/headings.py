"""What a heading says of its column: the market, the direction, and whether it is a price at all."""

import re
from collections.abc import Callable

from revenue_index.catalogue import FIRST_MARKET, LABELS, MARKETS, QUOTES, Market, Quote
from revenue_index.errors import InputError
from revenue_index.prices.read.words import words_of
from revenue_index.prices.read.zones import check_zone
from revenue_index.zones import Zone


def _named(wanted: Callable[[Market, Quote], bool]) -> list[tuple[str, str]]:
    """The catalogue's headings, later markets first: "intraday auction IDA2" is not the first such auction."""
    by_gate = sorted((name for name in QUOTES if name in MARKETS), key=lambda name: -MARKETS[name].gate)
    return [(QUOTES[name].headings, name) for name in by_gate if wanted(MARKETS[name], QUOTES[name])]


_FUELS = r"(?:erd)?gas|ttf|coal|kohle|co2|eua|carbon"
# The first match counts, so what is not wanted comes before what it resembles.
_KINDS = (
    (r"exaa|\bsequence ?2\b", "the EXAA auction"),
    (r"\bid.?aep|rebap|ausgleichsenergie|imbalance", "ID-AEP or an imbalance price"),
    (r"\b(?:forecast|prognose)\b", "a forecast"),
    (rf"^(?!.*(?:power|electric|strom|s[cz]enario)).*\b(?:{_FUELS})(?:\b|preis|price)", "a price of fuel or carbon"),
    (
        r"\b(?:low|high|lower|upper|niedrigst\w*|höchst\w*|min|max|minimum|maximum)\b(?<!\d min)",
        "a lowest or highest price",
    ),
    (r"(?:\bid ?\d\b|intraday).*\b60 ?min|\b60 ?min.*\bid ?\d\b", "an intraday price of hourly products"),
    *_named(lambda market, _: not market.is_default),
    (r"\bida ?3\b", "IDA3"),
    (r"\bid ?full\b", "IDFull"),
    *_named(lambda market, quote: market.is_default and quote.products == "quarters"),
    (r"intraday|continuous|kontinuierlich", "another intraday price"),
    *_named(lambda market, quote: market.is_default and quote.products != "quarters"),
    (r"\bmfrr\b|\bmrl\b", "mFRR"),
    (r"\bsequence ?1\b", FIRST_MARKET),
)
_CAPACITY, _ACTIVATION = "afrr", "afrr_energy"
_CAPACITY_WORDS = r"capacity|kapazit|leistungspreis|vorhalt|(?:eur|€) ?(?:/|per|pro)? ?mw\b"
_VAGUE = ("a forecast", "a price of fuel or carbon", "a lowest or highest price", "another intraday price")
_PRICE = re.compile(
    r"price|preis|prijs|\b(?:prix|precio|prezzo|preço|cena|(?:spot|el)?pris|hinta)\b"
    r"|€|\beuros?\b|\beur\b|(?:/|\b(?:per|pro|je)\b) ?[mk]wh"
)
_NO_PRICE = re.compile(
    r"\b(?:volumes?|volumen|menge|umsatz|load|(?:netz|residual)?last|demand|consumption|verbrauch|power|leistung"
    r"|generation|erzeugung|wind|solar|pv|temperature?|percentage|co2|gas|[mkg]wh?)\b"
)
# The positive direction, then the negative one.
_DIRECTIONS = (
    r"\b(?:pos(?:itive?)?|up(?:wards?)?|hausse|opregel\w*)\b|\(\+\)|(?:^|(?<=afrr)|(?<=srl))\+(?!\S)",
    r"\b(?:neg(?:ative?)?|down(?:wards?)?|baisse|afregel\w*)\b|\(-\)|(?:^|(?<=afrr)|(?<=srl))-(?!\S)",
)


def kinds_in(text: str, wanted: str | None = None) -> list[str]:
    """Each market's name, or description of some other price, that the text speaks of. The likeliest is first.

    Where activation prices are wanted, a bare "aFRR" means those, and any word for capacity does not.
    """
    words = words_of(text)
    kinds = [kind for pattern, kind in _KINDS if re.search(pattern, words)]
    if wanted != _ACTIVATION:
        return kinds
    if re.search(_CAPACITY_WORDS, words) and wanted not in kinds:
        return kinds or [_CAPACITY]
    return [wanted if kind == _CAPACITY else kind for kind in kinds]


def kind_of(heading: str, wanted: str | None = None) -> str | None:
    return next(iter(kinds_in(heading, wanted)), None)


def definite_kinds(text: str, wanted: str | None = None) -> list[str]:
    """Without those that a title may well mention in passing."""
    return [kind for kind in kinds_in(text, wanted) if kind not in _VAGUE]


def names_price(heading: str) -> bool:
    return bool(_PRICE.search(words_of(heading)))


def names_quantity(heading: str) -> bool:
    return bool(_NO_PRICE.search(words_of(heading)))


def direction_of(text: str) -> int | None:
    """0 for positive and 1 for negative. "IMPORT(-)_EXPORT(+)" names both, and so neither."""
    sides = [side for side, pattern in enumerate(_DIRECTIONS) if re.search(pattern, words_of(text))]
    return sides[0] if len(sides) == 1 else None


def without_direction(text: str) -> str:
    return re.sub("|".join(_DIRECTIONS), "", words_of(text))


def check_label(text: str, market: str, zone: Zone) -> None:
    """Refuse a title, or a label beside the prices, that names another zone or only other markets."""
    check_zone(zone, text)
    kinds = definite_kinds(text, market)
    if kinds and (market not in kinds or kinds[0] == "the EXAA auction"):
        raise wrong_kind(kinds[0], market)


def wrong_kind(found: str, market: str) -> InputError:
    remedy = f"Move it to the folder {found}" if found in LABELS else "Move it out of the folder"
    return InputError(f"it holds {LABELS.get(found, found)}, not {LABELS[market]} prices. {remedy}.")
