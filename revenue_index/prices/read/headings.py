"""What the words of a heading, a label or a title say about the currency, the zone, the market and the direction.

Any currency but the euro is refused, as there is no certain rate to convert it by.
"""

import re
import unicodedata
from functools import lru_cache

from revenue_index.catalogue import FIRST_MARKET, LABELS, MARKETS, QUOTES
from revenue_index.errors import InputError, shown
from revenue_index.zones import ZONES, Zone

# Spelling

_GLUED = re.compile(r"(?<=[a-zäöü]{2})(?=[A-Z])|(?<=\d)(?=[A-Z][a-z])|(?<=[A-Z]{2})(?=Pr(?:ice|eis)|kW)")
_WATTS = re.compile(r"\b(?:(k)ilo|(m)ega|(g)iga)?watts?(?P<hours>[ -]?(?:hours?|stunden?|heures?|uur))?\b")
_OTHER_PER = re.compile(r"\b(?:par|por|pr\.?|za) (?=[mk]wh?\b)|\bpar (?=heure)")
_AUCTION = r"(?:\bida\b|intraday.?au[ck]tion)"


def to_key(heading: object) -> str:
    """Put a heading into lower case, with single spaces for underscores and runs of blanks."""
    text = unicodedata.normalize("NFKC", str(heading)).lower()
    return " ".join(text.replace("_", " ").split())


def unglued(heading: object) -> str:
    """Put spaces into `SpotPriceDKK`, but none into `kWh` or `aFRR`."""
    return _GLUED.sub(" ", str(heading))


def with_short_units(key: str) -> str:
    """Abbreviate the units in a key: `par kilowattheure` becomes `per kwh`."""
    return _OTHER_PER.sub("per ", _WATTS.sub(_short_unit, key))


def _short_unit(match: re.Match[str]) -> str:
    power = match.expand(r"\1\2\3w")
    return f"{power}h" if match["hours"] else power


@lru_cache(maxsize=4096, typed=True)
def to_words(heading: object) -> str:
    """Spell a heading with glued words apart and markets in one form: `IntradayAuction2` becomes `ida2`."""
    words = with_short_units(to_key(unglued(heading))).replace("intra day", "intraday")
    words = re.sub(rf"(?:{_AUCTION}|\bida)[ #(-]*(?:sequence )*([1-3])\b(?! ?(?:h|min)\b)", r"ida\1", words)
    words = re.sub(r"\bid[ -](\d)\b", r"id\1", words)
    # "Intraday auction IDA2" names one auction, and not also the first.
    return re.sub(_AUCTION, "intraday", words) if re.search(r"\bida\d\b", words) else words


# Currencies

_ISO_CODES = (
    "gbp|usd|chf|dkk|sek|nok|pln|czk|huf|ron|bgn|uah|rsd|isk|hrk|mkd|mdl|byn|jpy|cny|inr|aud|cad|nzd|brl|mxn|zar|krw"
    "|sgd|hkd|aed|kzt|clp|thb|twd|myr|vnd|egp|ngn|pkr|qar|azn|uzs"
)
_CURRENCY_NAMES = (
    r"dollars?|pounds?|pence|franken|francs?|sfr|rappen|kronen?|kron[eo]r|øre|öre|zł|z[lł]otys?|kč|forints?"
    r"|hryvnias?|грн|лв|руб|(?:kr|lei|zl)(?=\.?(?:$|[\])]))"
)
# These are also words or abbreviations, so they count only where a currency would stand.
_WORD_CODES = "TRY|ALL|RUB|BAM|GEL|MAD|PEN|ARS|PHP|IDR|ILS|KES|SAR|AMD"
_PER_UNIT = r" ?(?:/|per |pro |je ) ?[mk]wh?\b"
_IN_WORDS = re.compile(
    rf"(?:\b|(?<=price)|(?<=preis))(?:{_ISO_CODES})(?=\b|(?:per)?[mk]wh|price|preis)|\b(?:{_CURRENCY_NAMES})\b"
    rf"|\b(?:{_WORD_CODES.lower()}|cop|kr|ore|p|rp|ft|lei|zl|tl|kn|din|fr(?=\.))(?=\.?{_PER_UNIT})"
)
_IN_CAPITALS = re.compile(
    rf"(?:[\[(]|\b(?:in|[Pp]rice|[Pp]reis)[ _])({_WORD_CODES})\b|(?<![A-Za-z])(?!EUR|CTS|.WH)([A-Z]{{3}}) ?/ ?[MkK][Ww]"
)
_DATABASE_KEY_MARK = re.compile(r"\$(?=[a-z]{3})")  # as in "$date"
_CURRENCY_SIGNS = "Sc"  # Unicode's category
_EURO = re.compile(r"€|\beuro?s?\b")


def foreign_currency(text: str) -> str | None:
    """Find a currency other than the euro in a text: by its name, by its code in capitals, or by its sign."""
    if match := _IN_WORDS.search(to_words(text)):
        return match[0].upper()
    if match := _IN_CAPITALS.search(unglued(text)):
        return match[1] or match[2]
    for sign in _DATABASE_KEY_MARK.sub("", text):
        if unicodedata.category(sign) == _CURRENCY_SIGNS and sign not in "€¢":
            return sign
    return None


def names_euro(text: str) -> bool:
    """Tell whether the text names the euro."""
    return bool(_EURO.search(to_words(text)))


def wrong_currency(currency: str) -> InputError:
    """Build the refusal of prices in another currency."""
    return InputError(f"its prices are in {currency}.", "Get them in EUR.", code="wrong_currency")


def check_euro(text: str) -> None:
    """Refuse a heading, a title or a cell that names another currency. It need not name any."""
    if currency := foreign_currency(text):
        raise wrong_currency(currency)


def require_euro(field: str) -> None:
    """Refuse a currency field that holds anything but the euro, even a currency that is not known."""
    check_euro(field)
    names_cents = re.match(r"(?:ct|cents?)\b", field, re.IGNORECASE)
    if field and not names_euro(field) and not names_cents:
        raise wrong_currency(shown(field))


# Zones

_ZONE_NAMES = {
    name: re.compile(rf"\b(?:{zone.headings}|{zone.label.lower()}|{zone.eic.lower()})\b|^{name.lower()}$")
    for name, zone in ZONES.items()
}
# Areas outside the catalogue, and countries that have several zones.
_OTHER_AREAS = re.compile(
    r"bzn\|[\w-]+|\b(?:denmark|dänemark|danmark|italy|italien|italia|norway|norwegen|norge|sweden|schweden|sverige"
    r"|great britain|großbritannien|united kingdom|slovakia|slowakei|bulgaria|bulgarien|croatia|kroatien|ireland"
    r"|irland|serbia|serbien|sicil(?:y|ia)|sardinia|sardegna|calabria)\b"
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
# As in "NO_2" or "dk_1". In small letters, "no_2" more likely means "number 2".
_SPLIT_CODE = re.compile(r"(?<![A-Za-z])(NO|(?i:DK|SE))_([1-5])(?!\d)")
_ENGLISH_WORDS = ("AT", "BE")


def _zone_code(zone: Zone) -> str:
    return zone.name.removesuffix("-LU")


@lru_cache(maxsize=4096)
def _named_zones(text: str) -> dict[str, str]:
    """Find the code of each area that the text names, with the words that name it."""
    text = _OF.sub("of", unglued(text).strip())
    text = _SPLIT_CODE.sub(r"\1\2", text)
    key = to_key(text)
    outside_catalogue = {words.removeprefix("bzn|").upper(): words for words in _OTHER_AREAS.findall(key)}

    by_name = {}
    for name, pattern in _ZONE_NAMES.items():
        if match := pattern.search(key):
            by_name[_zone_code(ZONES[name])] = match[0]
    if by_name.keys() == {"DE"}:  # the AT of DE-AT-LU is not today's Austria
        text = re.sub(r"DE.?AT.?LU", "", text, flags=re.IGNORECASE)

    named = outside_catalogue | by_name
    for pattern in _CODE_FORMS:
        codes = [match[0].upper() for match in pattern.finditer(text)]
        named |= {code: code for code in codes if code not in by_name}
    return named


def names_zone(text: str, zone: Zone) -> bool:
    """Tell whether the text names the wanted zone. Its code in small letters counts if nothing else is named."""
    named = _named_zones(text)
    code = _zone_code(zone)
    if named or code in _ENGLISH_WORDS:
        return code in named
    return code.lower() in re.split(r"\W+", to_key(unglued(text)))


def foreign_zone(text: str, zone: Zone) -> str | None:
    """Find the words for another area, if the text names one and not the wanted zone."""
    named = _named_zones(text)
    if not named or _zone_code(zone) in named:
        return None
    first_words, *_ = named.values()
    return first_words.upper()


def title_for_eic(eic: str) -> str | None:
    """Look up the title of the zone with this ENTSO-E code, if there is one."""
    return next((zone.title for zone in ZONES.values() if zone.eic == eic), None)


def wrong_zone(other: str, zone: Zone) -> InputError:
    """Build the refusal of another zone's prices."""
    return InputError(
        f"it holds prices for {other}, not for {zone.title}.", "Get that zone's prices.", code="wrong_zone"
    )


def check_zone(zone: Zone, *texts: str) -> None:
    """Refuse another zone. The first of the texts that names one counts."""
    for text in texts:
        if _zone_code(zone) in _named_zones(text):
            return
        if other := foreign_zone(text, zone):
            raise wrong_zone(other, zone)


# Markets, other kinds of price, and directions


def _market_patterns(*, is_default: bool, is_by_quarter: bool | None = None) -> list[tuple[str, str]]:
    """List patterns from the catalogue, later markets first, as "intraday auction IDA2" is not the first auction."""
    names = [name for name in QUOTES if name in MARKETS and MARKETS[name].is_default == is_default]
    if is_by_quarter is not None:
        names = [name for name in names if (QUOTES[name].products == "quarters") == is_by_quarter]
    names.sort(key=lambda name: MARKETS[name].gate, reverse=True)
    return [(QUOTES[name].headings, name) for name in names]


# The kinds of price that are no market's, as messages call them.
RETAIL = "a retail price, or one with taxes or fees"
FUEL = "a price of fuel or carbon"
_EXAA = "the EXAA auction"
_FORECAST = "a forecast"
_EXTREME = "a lowest or highest price"
_OTHER_INTRADAY = "another intraday price"

_FUELS = r"(?:erd)?gas|ttf|coal|kohle|co2|eua|carbon"
_TAXES = (
    r"vat|tax(?:es)?|fees?|levies|surcharges?|mw ?st|ust|steuern?|abgaben|umlagen|btw|tva|iva|moms|mva|alv|dph"
    r"|mehrwertsteuer|umsatzsteuer|arvonlisäver\w*"
)
_WITHOUT = r"ex[ck]l\w*|ex|without|before|net of|no|ohne|zzgl|vor|hors|sin|zonder|uten|utan|bez"
_WITHOUT_TAXES = (
    rf"\b(?:{_WITHOUT})\W+(?:(?:{_TAXES}|and|und)\b\W*)+"  # excl. VAT and fees
    rf"|\b(?:{_TAXES})\W+(?:excluded|free|0 ?%)"  # VAT 0 %
)
_RETAIL_WORDS = (
    rf"\b(?:{_TAXES}|gross|brutto\w*|ttc|pvpc|retail|consumer|household|all.in"
    r"|end(?:kunden|preis)\w*|tariff?s?|netzentgelt\w*)\b"
)
# Patterns with the kind that each names. The first match counts, so what is not wanted comes before what it resembles.
_KINDS = (
    (r"exaa|\bsequence ?2\b", _EXAA),
    (r"\bid.?aep|\bre ?bap|ausgleichsenergie|imbalance", "ID-AEP or an imbalance price"),
    (_RETAIL_WORDS, RETAIL),
    (r"\b(?:forecast|prognose|forward curve|[hq]?pfc)\b", _FORECAST),
    (rf"^(?!.*(?:power|electric|strom|s[cz]enario)).*\b(?:{_FUELS})(?:\b|preis|price)", FUEL),
    (r"\b(?:low|high|lower|upper|niedrigst\w*|höchst\w*|min|max|minimum|maximum)\b(?<!\d min)", _EXTREME),
    (r"(?:\bid ?\d\b|intraday).*\b60 ?min|\b60 ?min.*\bid ?\d\b", "an intraday price of hourly products"),
    *_market_patterns(is_default=False),
    (r"\bida ?3\b", "IDA3"),
    (r"\bid ?full\b", "IDFull"),
    *_market_patterns(is_default=True, is_by_quarter=True),
    (r"intraday|continuous|kontinuierlich", _OTHER_INTRADAY),
    *_market_patterns(is_default=True, is_by_quarter=False),
    (r"\bmfrr\b|\bmrl\b|minutenreserve", "mFRR"),
    (r"\bsequence ?1\b", FIRST_MARKET),
)
# The three prices of aFRR.
_CAPACITY = "afrr"
_ACTIVATION = "afrr_energy"
_MARGINAL = "afrr_marginal"
_CAPACITY_WORDS = r"capacity|kapazit|leistungspreis|vorhalt|(?:eur|€) ?(?:/|per|pro)? ?mw\b"
_AVERAGE_WORDS = r"\b(?:average|avg|mean|mittel\w*|mittlere\w*|durchschnitt\w*)\b"
_MARGINAL_WORDS = rf"{QUOTES[_MARGINAL].headings}|\bmax(?:imum)?\b|highest|höchst"
EXCHANGES = r"nord ?pool|\b(?:epex|eex|omie|gme|spot)\b"
# Words that say nothing against a column's being the wanted price. German joins up to three of them.
_ORDINARY_WORD = re.compile(
    r"(?:prices?|preise?|prijs|prix|precio|prezzo|preço|cena|pris|hinta|values?|werte?|column|euros?|eur|cents?|cts?"
    r"|[mk]whe?|mw|per|pro|spot|market|markt|marché|mercado|auction|auktion|wholesale|großhandels|börsen?|exchange"
    r"|electricity|power|energy|strom|el|net|netto|hourly|quarter|hour|stunden?|minutes?|min|sequence|bzn|index"
    r"|capacity|leistungs|arbeits|activation|settlement|clearing|block|entry|areas?|data"
    r"|date|datum|fecha|hora|day|tag|delivery|liefer|time|zeit){1,3}|[hc]|in|je|of|for|the|and|und|de"
)
# Words that a heading or a title may well use in another sense.
OTHER_PRICES = (RETAIL, _FORECAST, FUEL)
LOOSE_KINDS = (*OTHER_PRICES, _EXTREME, _OTHER_INTRADAY)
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
    """List each market, or description of another price, that the text speaks of. The likeliest comes first.

    A bare "aFRR" means activation or marginal prices where those are `wanted`.
    """
    words = re.sub(_WITHOUT_TAXES, "", to_words(text))
    kinds = [kind for pattern, kind in _KINDS if re.search(pattern, words)]
    if wanted == _MARGINAL:
        return _kinds_if_marginal_is_wanted(words, kinds)
    if wanted == _ACTIVATION:
        return _kinds_if_activation_is_wanted(words, kinds)
    return kinds


def _kinds_if_marginal_is_wanted(words: str, kinds: list[str]) -> list[str]:
    if re.search(_AVERAGE_WORDS, words):
        return [_CAPACITY]
    if re.search(_MARGINAL_WORDS, words):
        return [kind for kind in kinds if kind not in (_CAPACITY, *LOOSE_KINDS)] or [_MARGINAL]
    return [_MARGINAL if kind == _CAPACITY else kind for kind in kinds]


def _kinds_if_activation_is_wanted(words: str, kinds: list[str]) -> list[str]:
    if re.search(_CAPACITY_WORDS, words) and _ACTIVATION not in kinds:
        return kinds or [_CAPACITY]
    return [_ACTIVATION if kind == _CAPACITY else kind for kind in kinds]


def named_kind(heading: str, wanted: str | None = None) -> str | None:
    """Find the market or other kind of price that a heading most likely names."""
    kinds = kinds_in(heading, wanted)
    return kinds[0] if kinds else None


def definite_kinds(text: str, wanted: str | None = None) -> list[str]:
    """List the kinds in a text, without those that a title may well mention in passing."""
    return [kind for kind in kinds_in(text, wanted) if kind not in LOOSE_KINDS]


def names_price(heading: str) -> bool:
    """Tell whether a heading has a word for a price or its unit."""
    return bool(_PRICE.search(to_words(heading)))


def names_quantity(heading: str) -> bool:
    """Tell whether a heading has a word for a volume, a load or another quantity."""
    return bool(_NO_PRICE.search(to_words(heading)))


def named_direction(text: str) -> int | None:
    """Give 0 for positive and 1 for negative, or None if the text names neither or both."""
    sides = [side for side, pattern in enumerate(_DIRECTIONS) if re.search(pattern, to_words(text))]
    return sides[0] if len(sides) == 1 else None


def without_direction(text: str) -> str:
    """Drop the words for a direction from a heading."""
    return re.sub("|".join(_DIRECTIONS), "", to_words(text))


def unknown_words(heading: str, market: str, zone: Zone) -> list[str]:
    """List the words of a price's heading that are not about the market, the zone, a price or its unit."""
    quote = QUOTES[market]
    parts_of_code = [rf"\b{part}\b" for part in zone.name.lower().split("-")]
    known = [_WITHOUT_TAXES, quote.headings, _ZONE_NAMES[zone.name].pattern, *parts_of_code, EXCHANGES, *_DIRECTIONS]
    is_afrr = quote.unit.endswith("/h") or quote.is_sparse
    if is_afrr:
        known.append(QUOTES[_CAPACITY].headings)
        known.append(_MARGINAL_WORDS if market == _MARGINAL else _AVERAGE_WORDS)

    rest = re.sub("|".join(known), " ", to_words(_SPLIT_CODE.sub(r"\1\2", heading)))
    return [word for word in re.findall(r"[^\W\d]+", rest) if not _ORDINARY_WORD.fullmatch(word)]


def check_label(text: str, market: str, zone: Zone) -> None:
    """Refuse a title, or a label beside the prices, that names another zone or only other markets."""
    check_zone(zone, text)
    kinds = definite_kinds(text, market)
    if kinds and (market not in kinds or kinds[0] == _EXAA):
        raise wrong_kind(kinds[0], market)


def wrong_kind(kind: str, market: str) -> InputError:
    """Build the refusal of another market's prices, or of some other kind of price."""
    remedy = f"Move it to the folder {kind}." if kind in LABELS else "Move it out of the folder."
    return InputError(f"it holds {LABELS.get(kind, kind)}, not {LABELS[market]} prices.", remedy, code="wrong_kind")


def reserve_remedy(market: str) -> tuple[str, str]:
    """Say what is wanted in place of some other table about reserves, and where to get it."""
    if market == _ACTIVATION:
        return "ENTSO-E's activation prices", "Get them with `revenue-index fetch --market afrr_energy`."
    return "the capacity results", "Download the result overview of the capacity market from regelleistung.net."
