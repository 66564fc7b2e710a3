"""Finding the unit of prices, and bringing them to the unit of the plain table."""

import re
from collections.abc import Sequence

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints
from revenue_index.calendar import BLOCK_S, DAY_S, HOUR_S
from revenue_index.catalogue import LABELS, QUOTES
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice
from revenue_index.prices.read.file_rows import had_daily_products
from revenue_index.prices.read.headings import (
    check_euro,
    foreign_currency,
    names_euro,
    to_key,
    to_words,
    with_short_units,
    wrong_currency,
)
from revenue_index.prices.read.plan import AmbiguousError, FilePlan, overrulable
from revenue_index.zones import Plausible, Zone

EUR_PER_MWH = {"EUR/MWh": 1.0, "ct/kWh": 10.0, "EUR/kWh": 1000.0}  # what one of each unit is worth
_PER_BLOCK = "EUR/MW"
_PER_HOUR = "EUR/MW/h"
_RESERVE_UNITS = {_PER_BLOCK: "per block", _PER_HOUR: "per hour"}

_DECIMALS = 8  # of a converted price, which removes the noise of the multiplication
_LARGEST_CONVERTED = 1e12  # far beyond the limit of prices, and small enough not to overflow
# The size that one price in twenty passes tells a unit. Below these, prices are or may be for a kWh.
_PEAK_QUANTILE = 0.95
_PEAK_OF_EUR_PER_KWH = 1
_PEAK_OF_CT_PER_KWH = 30

_CENTS = r"\b(?:euro)?(?:ct|cts|cents?)\b"
_SCALED_EUROS = rf"{_CENTS}|\b[kt](?:eur\b|€)"
_SCALED_PER_MWH = re.compile(rf"(?:{_SCALED_EUROS}) ?(?:/|per|pro|je) ?mwh|mwh in {_CENTS}")
_CENTS_IN_ANY_LANGUAGE = re.compile(
    r"(?:cts?|cent(?:s|im[eo]s?|esimi|euro?)?|\bc|snt)\b|¢|(?:ct|cents?)(?:per|pro)?kwh"
)
_EUROS_PER_MW = re.compile(r"(?:eur|euro|€) (?:per |pro |je )?mw\b(?: (?:per|pro|je|and|und|x))? ?(?P<rest>.*)")
_HOUR = re.compile(r"(?:h|hr|hour|std|stunde)\b")
_HOURLY = re.compile(r"(?<!4.)\b(?:hourly|stündlich)")
_BLOCK_OR_NO_PERIOD = re.compile(r"$|4 h|block|product|produkt|pos|neg|up|down|de\b|ger|deu")
# Of energy, but not converted: the heating value or the period behind them is seldom certain.
_OTHER_PRICE_UNIT = re.compile(
    r"(?:euro?|€|ct|cents?) ?(?:/|per|pro|je)? ?(?:[gmk]j|therms?|mmbtu|[gt]?wh|gcal)\b"
    r"|(?:ct|cents?) ?(?:/|per|pro|je) ?mwh"
)
_UNIT_WITH_FACTOR = re.compile(
    r"(?<![\w.,:/-])(?:0[.,]0*1|1[.,]?0+|1/10+|1e-?\d|10\^-?\d) ?[x*]? ?(?:euro?|€|ct|cents?) ?/ ?[mk]wh?",
    re.IGNORECASE,
)
_PER_MINUTES = re.compile(r"MW ?/ ?(?!60|240)\d+ ?min", re.IGNORECASE)
_UNIT_IN_TITLE = re.compile(
    r"(?:euro?|€|ct|cent) ?(?:/|per|pro|je) ?[mk]w"
    r"(?:h|\)?(?: ?[/*·] ?| and | und )(?:h|stunde)|\)? (?:per|pro|je) (?:4 ?)?\w+|\b(?!\)? ?/))",
    re.IGNORECASE,
)


def market_units(market: str) -> tuple[str, ...]:
    """List the units that the market's prices may come in."""
    return tuple(EUR_PER_MWH if QUOTES[market].unit in EUR_PER_MWH else _RESERVE_UNITS)


def named_unit(heading: str) -> str | None:
    """Find the unit that a heading names. A unit that it names only in part is never completed."""
    check_euro(heading)
    key = with_short_units(to_key(heading))
    words = " ".join(re.findall(r"[a-z]+|\d+|[€¢]", key))
    words = re.sub(r"\b([km]) (wh?)\b", r"\1\2", words)
    if "mwh" in words:
        return None if _SCALED_PER_MWH.search(key) else "EUR/MWh"
    if "kwh" in words:
        return _unit_per_kwh(words)
    return _reserve_unit(words, key)


def _unit_per_kwh(words: str) -> str | None:
    if _CENTS_IN_ANY_LANGUAGE.search(words):
        return "ct/kWh"
    return "EUR/kWh" if re.search(r"eur|€", words) else None


def _reserve_unit(words: str, key: str) -> str | None:
    match = _EUROS_PER_MW.search(words)
    if not match:
        return None
    if _HOUR.match(match["rest"]):
        return _PER_HOUR
    if _HOURLY.search(key):  # which may be said of the price, or only of the rows
        return None
    return _PER_BLOCK if _BLOCK_OR_NO_PERIOD.match(match["rest"]) else None


def unit_in_title(title: str) -> str | None:
    """Find the unit of a price in the text around a table."""
    match = _UNIT_IN_TITLE.search(title)
    return named_unit(match[0]) if match else None


def infer_unit(texts: Sequence[str], title: str, plan: FilePlan, key: str = "unit") -> None:
    """Decide the unit that a price's heading and labels name, or else the title. Refuse another currency."""
    named = _named_units(texts)
    _refuse_what_no_unit_mends(" ".join(texts), title, plan, has_unit=bool(named))

    stated = plan.stated(key) or plan.stated("unit")
    if stated:
        for named_otherwise in named:
            if named_otherwise != stated:
                problem = f"it says {named_otherwise}, but is read as {stated}, as the settings say."
                plan.remarks.append(Notice("unit_overruled", problem))
        return

    if len(named) > 1:
        raise AmbiguousError(f"it names the units {' and '.join(named)}.", "unit", named)
    if not named:
        _refuse_unclear_unit(texts, title)
    unit = named[0] if named else unit_in_title(title)
    positive_unit = plan.settings.unit  # if this is the negative price
    if unit is None and positive_unit:
        plan.assume(key, [positive_unit], f"{shown(texts[0].strip())} names no unit, and gets the positive price's.")
    elif unit != positive_unit:
        plan.decide(key, unit)


def _named_units(texts: Sequence[str]) -> list[str]:
    """List the units that the texts name each on its own, or else the one that they name together."""
    units = [named_unit(text) for text in texts]
    if not any(units):
        units = [named_unit(" ".join(texts))]
    return [unit for unit in dict.fromkeys(units) if unit]


def _refuse_what_no_unit_mends(text: str, title: str, plan: FilePlan, *, has_unit: bool) -> None:
    """Refuse another currency in the title, a price for some minutes, and a unit with a factor."""
    currency = foreign_currency(title)
    if currency and not names_euro(text) and not plan.stated("currency"):
        raise overrulable(wrong_currency(currency), "currency", ["EUR"])
    if period := _PER_MINUTES.search(text):
        remedy = "Convert them to EUR/MW/h, and say so in the heading."
        raise InputError(f"its prices are per {shown(period[0])}.", remedy, code="wrong_unit")
    if scaled := _UNIT_WITH_FACTOR.search(text if has_unit else f"{text} {title}"):
        remedy = "Multiply them out, and name the unit alone."
        raise InputError(f"its prices are in {shown(scaled[0])}.", remedy, code="wrong_unit")


def _refuse_unclear_unit(texts: Sequence[str], title: str) -> None:
    """Refuse a unit that is not converted, and ask about one that is named only in part."""
    text = " ".join(texts)
    if other := _OTHER_PRICE_UNIT.search(to_words(f"{text} {title}")):
        remedy = "Convert them to EUR/MWh, and say so in the heading."
        raise InputError(f"its prices are in {shown(other[0])}.", remedy, code="wrong_unit")
    if re.search(rf"k ?wh|{_SCALED_EUROS}", to_words(text)):
        raise AmbiguousError(f"the unit of {shown(texts[0].strip())} is unclear.", "unit", ["ct/kWh", "EUR/kWh"])


def infer_currency(text: str, zone: Zone, plan: FilePlan) -> None:
    """Remark on prices that are taken as euros without a word, where the country has a currency of its own."""
    if zone.currency == "EUR" or plan.stated("unit") or names_euro(text):
        return
    problem = f"no currency is named, so the prices are taken as euros and not as {zone.currency}."
    plan.assume("currency", ["EUR"], problem, f"If they are in {zone.currency}, get them in EUR.")


def assume_unit(market: str, start_s: Ints, values: Floats, plausible: Plausible | None, plan: FilePlan) -> None:
    """Take prices without a unit as EUR/MWh, unless they can hardly be. A fuel or a fee has no `plausible` level."""
    if QUOTES[market].unit in _RESERVE_UNITS:
        raise AmbiguousError("no unit is named, and the prices may be per block or per hour.", "unit", _RESERVE_UNITS)
    if plausible:
        _refuse_cents(start_s, values, plausible)
    peak = _peak(values)
    if peak < _PEAK_OF_EUR_PER_KWH:
        raise _too_low(values, "EUR/kWh")

    doubt = ", though they are low enough for ct/kWh" if peak < _PEAK_OF_CT_PER_KWH else ""
    plan.assume("unit", list(EUR_PER_MWH), f"no unit is named, so the prices are read as EUR/MWh{doubt}.")


def _refuse_cents(start_s: Ints, values: Floats, plausible: Plausible) -> None:
    """Refuse a run of days that is as cheap as prices in ct/kWh are. One windy day may truly be."""
    days = calendar.day_of(start_s)
    is_priced = ~np.isnan(values[:, 0])
    for first, end, fewest_days, lowest_peak in plausible.lowest_peaks:
        is_within = is_priced & (days >= np.datetime64(first)) & (days < np.datetime64(end))
        is_long_enough = len(np.unique(days[is_within])) >= fewest_days
        if is_long_enough and _PEAK_OF_EUR_PER_KWH <= _peak(values[is_within]) < lowest_peak:
            raise _too_low(values[is_within], "ct/kWh")


def _peak(values: Floats) -> float:
    """Find the size that one price in twenty passes. Zeros and missing prices say nothing of a unit."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.quantile(sizes, _PEAK_QUANTILE)) if len(sizes) else np.inf


def _too_low(values: Floats, likely_unit: str) -> AmbiguousError:
    problem = f"no unit is named, and prices around {np.nanmedian(np.abs(values)):.2g} look like {likely_unit}."
    return AmbiguousError(problem, "unit", [likely_unit, "EUR/MWh"], "To name it")


def conversion_notices(market: str, *units: str | None) -> list[Notice]:
    """Give a notice for each of the units that is not the plain table's."""
    standard = QUOTES[market].unit
    return [
        Notice("unit_converted", f"its prices are converted from {_spelled_out(unit)} to {_spelled_out(standard)}.")
        for unit in units
        if unit and unit != standard
    ]


def _spelled_out(unit: str) -> str:
    return f"{unit} per block" if unit == _PER_BLOCK else unit


def in_standard_unit(market: str, start_s: Ints, values: Floats, unit: str | None) -> Floats:
    """Convert prices to the unit of the plain table, or refuse a unit that does not fit the market."""
    _check_unit_fits(market, start_s, unit)
    if unit == QUOTES[market].unit:
        return values

    values = np.clip(values, -_LARGEST_CONVERTED, _LARGEST_CONVERTED)
    if unit in EUR_PER_MWH:
        return np.round(values * EUR_PER_MWH[unit], _DECIMALS)
    hours = _product_hours(market, start_s, values)[:, None]
    if unit == _PER_BLOCK:
        return values / hours
    return np.round(values * hours, _DECIMALS)


def _check_unit_fits(market: str, start_s: Ints, unit: str | None) -> None:
    fitting = market_units(market)
    if unit in fitting:
        return
    are_blocks = (calendar.wall_s(start_s) % BLOCK_S == 0).all()
    if unit == "EUR/MWh" and are_blocks:
        problem = f"its prices are in {unit}, which is a unit of energy, but {LABELS[market]} prices are for capacity."
        raise AmbiguousError(problem, "unit", _RESERVE_UNITS, "If they are, to name their unit")
    raise InputError(
        f"its prices are in {unit}, but {LABELS[market]} prices are in {' or '.join(fitting)}.",
        "Check that it is in the right market's folder.",
        code="wrong_unit",
    )


def _product_hours(market: str, start_s: Ints, values: Floats) -> Floats:
    """Find each product's true length: a block, or a whole day where that was one product and has only one price."""
    days = calendar.day_of(start_s)
    is_priced = ~np.isnan(values).all(axis=1)
    is_after_midnight = calendar.wall_s(start_s) % DAY_S != 0
    is_daily = had_daily_products(market, days) & ~np.isin(days, days[is_priced & is_after_midnight])

    # The clocks change at night, so within a day's first block.
    clock_change_s = calendar.utc_offset_s(start_s + BLOCK_S) - calendar.utc_offset_s(start_s)
    hours: Floats = (np.where(is_daily, DAY_S, BLOCK_S) - clock_change_s) / HOUR_S
    return hours
