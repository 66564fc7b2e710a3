"""Any currency but the euro is refused, as there is no certain rate to convert it by."""

import re
import unicodedata

from revenue_index.errors import InputError, shown
from revenue_index.prices.read.words import unglued, words_of

_CODES = (
    "gbp|usd|chf|dkk|sek|nok|pln|czk|huf|ron|bgn|uah|rsd|isk|hrk|mkd|mdl|byn|jpy|cny|inr|aud|cad|nzd|brl|mxn|zar|krw"
    "|sgd|hkd|aed|kzt|clp|thb|twd|myr|vnd|egp|ngn|pkr|qar|azn|uzs"
)
_NAMES = (
    r"dollars?|pounds?|pence|franken|francs?|sfr|rappen|kronen?|kron[eo]r|øre|öre|zł|z[lł]otys?|kč|forints?"
    r"|hryvnias?|грн|лв|руб|(?:kr|lei|zl)(?=\.?(?:$|[\])]))"
)
# These are also words or abbreviations, so they count only where a currency would stand.
_WORD_CODES = "TRY|ALL|RUB|BAM|GEL|MAD|PEN|ARS|PHP|IDR|ILS|KES|SAR|AMD"
_PER_UNIT = r" ?(?:/|per |pro |je ) ?[mk]wh?\b"
_IN_WORDS = re.compile(
    rf"(?:\b|(?<=price)|(?<=preis))(?:{_CODES})(?=\b|(?:per)?[mk]wh|price|preis)|\b(?:{_NAMES})\b"
    rf"|\b(?:{_WORD_CODES.lower()}|cop|kr|ore|p|rp|ft|lei|zl|tl|kn|din|fr(?=\.))(?=\.?{_PER_UNIT})"
)
_IN_CAPITALS = re.compile(
    rf"(?:[\[(]|\b(?:in|[Pp]rice|[Pp]reis)[ _])({_WORD_CODES})\b|(?<![A-Za-z])(?!EUR|CTS|.WH)([A-Z]{{3}}) ?/ ?[MkK][Ww]"
)
_EURO = re.compile(r"€|\beuro?s?\b")


def foreign_currency(text: str) -> str | None:
    if found := _IN_WORDS.search(words_of(text)):
        return found[0].upper()
    if found := _IN_CAPITALS.search(unglued(text)):
        return found[1] or found[2]
    return next((sign for sign in text if unicodedata.category(sign) == "Sc" and sign not in "€¢"), None)


def names_euro(text: str) -> bool:
    return bool(_EURO.search(words_of(text)))


def wrong_currency(currency: str) -> InputError:
    return InputError(f"its prices are in {currency}.", "Get them in EUR.")


def check_euro(text: str) -> None:
    """For a heading, a title or a cell, which need not name a currency."""
    if currency := foreign_currency(text):
        raise wrong_currency(currency)


def require_euro(field: str) -> None:
    """For a field that holds the currency, so that even an unknown one is refused."""
    check_euro(field)
    if field and not names_euro(field) and not re.match(r"(?:ct|cents?)\b", field, re.IGNORECASE):
        raise wrong_currency(shown(field))
