"""What a heading says of its column: the market, the bidding zone and the unit."""

import re
from collections.abc import Callable, Sequence

from revenue_index.catalogue import LABELS, MARKETS, QUOTES, Market, Quote, of_kind
from revenue_index.errors import InputError, shown
from revenue_index.prices.file_rows import set_in_settings
from revenue_index.prices.tables.table import key_of


def _named(wanted: Callable[[Market, Quote], bool]) -> list[tuple[str, str]]:
    """The catalogue's headings, later markets first: "intraday auction IDA2" is not the first such auction."""
    by_gate = sorted(QUOTES, key=lambda name: -MARKETS[name].gate)
    return [(QUOTES[name].headings, name) for name in by_gate if wanted(MARKETS[name], QUOTES[name])]


# The first match counts, so what is not wanted comes before what it resembles.
_KINDS = (
    (r"exaa", "the EXAA auction"),
    (r"\bid.?aep|rebap|ausgleichsenergie|imbalance", "ID-AEP or an imbalance price"),
    (r"\b(?:forecast|prognose)\b", "a forecast"),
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
)
_VAGUE = ("a forecast", "a lowest or highest price", "another intraday price")
_PRICE = re.compile(r"price|preis|€|\beur\b|/ ?[mk]wh")
_NO_PRICE = re.compile(r"\b(?:volumes?|volumen|menge|load|last|power|leistung|generation|erzeugung|co2|gas|[mkg]wh?)\b")
_GERMANY = re.compile(r"\bde\b(?!-?at)|\bde.?at.?lu\b|\bdeu\b|\bger\b|germany|deutschland|10y1001a1001a(?:82h|63l)")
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
_CURRENCY = re.compile(r"\b(?:gbp|usd|chf|dkk|sek|nok|pln|czk|huf|ron|bgn)\b|[£$]")
EUR_PER_MWH = {"EUR/MWh": 1.0, "ct/kWh": 10.0, "EUR/kWh": 1000.0}


def kind_of(heading: str) -> str | None:
    """A market's name, a description of some other price, or None if the heading does not say."""
    key = key_of(heading)
    return next((kind for pattern, kind in _KINDS if re.search(pattern, key)), None)


def is_germany(text: str) -> bool:
    return bool(_GERMANY.search(key_of(text)))


def foreign_zone(text: str) -> str | None:
    if is_germany(text):
        return None
    found = _ABROAD.search(key_of(text)) or _MARKED_CODE.search(text) or _CAPITAL_CODE.search(text)
    return found[0].upper() if found else None


def check_label(text: str, market: str) -> None:
    """Refuse a title, or a label beside the prices, that names another zone or only other markets."""
    if zone := foreign_zone(text):
        raise wrong_zone(zone)
    kinds = [kind for pattern, kind in _KINDS if re.search(pattern, key_of(text)) and kind not in _VAGUE]
    if kinds and (market not in kinds or kinds[0] == "the EXAA auction"):
        raise wrong_kind(kinds[0], market)


def wrong_zone(zone: str) -> InputError:
    return InputError(f"it holds prices for {zone}, not for Germany (DE-LU). Get that zone's prices.")


def wrong_kind(found: str, market: str) -> InputError:
    remedy = f"Move it to the folder {found}" if found in LABELS else "Move it out of the folder"
    return InputError(f"it holds {LABELS.get(found, found)}, not {LABELS[market]} prices. {remedy}.")


def check_euro(text: str) -> None:
    if found := _CURRENCY.search(key_of(text)):
        raise InputError(f"its prices are in {found[0].upper()}. Get them in EUR.")


def unit_of(heading: str) -> str | None:
    """The unit that a heading names, or None. One that it names only in part is never completed."""
    key = key_of(heading)
    check_euro(key)
    words = re.sub(r"\b([km]) (wh?)\b", r"\1\2", " ".join(re.findall(r"[a-z]+|\d+|[€¢]", key)))
    if "mwh" in words:
        return "EUR/MWh"
    if "kwh" in words:
        if re.search(r"(?:ct|cents?|\bc|¢)\b|(?:ct|cents?)(?:per|pro)?kwh", words):
            return "ct/kWh"
        return "EUR/kWh" if re.search(r"eur|€", words) else None
    if not (found := re.search(r"(?:eur|euro|€) (?:per |pro )?mw\b(?: (?:per|pro|je|and|und|x))? ?(.*)", words)):
        return None
    if re.match(r"(?:h|hr|hour|std|stunde)\b", found[1]):
        return "EUR/MW/h"
    return "EUR/MW" if re.match(r"$|4 h|block|product|produkt|pos|neg|up|down|de\b|ger|deu", found[1]) else None


def names_money(heading: str) -> bool:
    return bool(re.search(r"price|preis|€|\b(?:eur|euro|ct|cents?)\b", key_of(heading)))


def may_be_per_kwh(heading: str) -> bool:
    return bool(re.search(r"k ?wh|\b(?:ct|cents?)\b", key_of(heading)))


def choose_price(headings: Sequence[str], units: Sequence[str], market: str) -> int:
    """The one column that holds the market's German price."""
    kinds = [kind_of(heading) for heading in headings]
    priced = [bool(_PRICE.search(key_of(f"{h} {unit}"))) for h, unit in zip(headings, units, strict=True)]
    columns = [
        column
        for column, heading in enumerate(headings)
        if priced[column] or not _NO_PRICE.search(key_of(f"{heading} {units[column]}"))
    ]
    german = [column for column in columns if not foreign_zone(headings[column])]
    neutral = [column for column in german if kinds[column] is None]
    others = [
        column for column in german if kinds[column] and (priced[column] or kinds[column] in of_kind("wholesale"))
    ]
    candidates = (
        [column for column in german if kinds[column] == market]
        or [column for column in neutral if is_germany(headings[column])]
        or [column for column in neutral if priced[column]]
        or ([] if others or len(german) < len(columns) else neutral)
    )
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        names = ", ".join(shown(headings[column]) for column in candidates[:6])
        remedy = set_in_settings(f'column = "{headings[candidates[0]]}"')
        raise InputError(f"the price may be in any of the columns {names}. To choose one, {remedy}.")
    if german:
        column = (others or german)[0]
        kind = kinds[column] or "something else"
        raise wrong_kind(kind if kind in LABELS else f"{kind} ({shown(headings[column])})", market)
    if columns:
        raise wrong_zone(foreign_zone(headings[columns[0]]) or "another zone")
    raise InputError(
        f"none of its columns ({', '.join(map(shown, headings[:6])) or 'it has only times'}) holds a price. "
        f"Get a file with {LABELS[market]} prices, or {set_in_settings('column')}."
    )
