"""Reading cells as numbers, and bringing prices to the unit of the plain table."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints
from revenue_index.calendar import HOUR_S
from revenue_index.catalogue import LABELS, QUOTES
from revenue_index.errors import InputError, shown
from revenue_index.notices import Notice
from revenue_index.prices.read.file_rows import FileRows, had_daily_products
from revenue_index.prices.read.headings import (
    check_euro,
    foreign_currency,
    names_euro,
    to_key,
    to_words,
    with_short_units,
    wrong_currency,
)
from revenue_index.prices.read.plan import AmbiguousError, Plan, overrulable, place
from revenue_index.prices.read.stamps import Cell, parse_stamp
from revenue_index.zones import Plausible, Zone

_MISSING = {"", "-", "--", "n.a.", "n.a", "na", "n/a", "n.e.", "n/e", "nan", "null", "none", "#n/a", "#nv", "k.a."}
_DASHES = str.maketrans("−–—", "---")
_DECORATION = re.compile(r"^(?:€|eur|')\s*|\s*(?:€|eur)$|(?<=^-)\s*€?\s*|(?<=\d)[\s'’](?=\d{3}\b)")
_ENOUGH_VOTES = 101
_UNDECORATED = re.compile(r"-?[\d.,]+")
_FORMS = {
    mark: re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{other}\d{{3}})+)(?:\{mark}\d*)?|\{mark}\d+)(?:e[+-]?\d+)?")
    for mark, other in (".,", ",.")
}

EUR_PER_MWH = {"EUR/MWh": 1.0, "ct/kWh": 10.0, "EUR/kWh": 1000.0}
_PER_BLOCK, _PER_HOUR = "EUR/MW", "EUR/MW/h"
_RESERVE_UNITS = {_PER_BLOCK: "per block", _PER_HOUR: "per hour"}
_CENTS = r"\b(?:euro)?(?:ct|cts|cents?)\b"
_SCALED = rf"{_CENTS}|\b[kt](?:eur\b|€)"
# Of energy, but not converted: the heating value or the period behind them is seldom certain.
_OTHER_PRICE_UNIT = re.compile(
    r"(?:euro?|€|ct|cents?) ?(?:/|per|pro|je)? ?(?:[gmk]j|therms?|mmbtu|[gt]?wh|gcal)\b"
    r"|(?:ct|cents?) ?(?:/|per|pro|je) ?mwh"
)
_FACTOR = re.compile(
    r"(?<![\w.,:/-])(?:0[.,]0*1|1[.,]?0+|1/10+|1e-?\d|10\^-?\d) ?[x*]? ?(?:euro?|€|ct|cents?) ?/ ?[mk]wh?", re.I
)
_PER_MINUTES = re.compile(r"MW ?/ ?(?!60|240)\d+ ?min", re.IGNORECASE)
_IN_TITLE = re.compile(
    r"(?:euro?|€|ct|cent) ?(?:/|per|pro|je) ?[mk]w"
    r"(?:h|\)?(?: ?[/*·] ?| and | und )(?:h|stunde)|\)? (?:per|pro|je) (?:4 ?)?\w+|\b(?!\)? ?/))",
    re.IGNORECASE,
)


def _bare(text: str) -> str:
    """Return a number's text without currency signs and spaces, and with any minus in front."""
    if _UNDECORATED.fullmatch(text):
        return text
    text = _DECORATION.sub("", text.lower().translate(_DASHES))
    if len(text) > 1 and (text.endswith("-") or (text[0], text[-1]) == ("(", ")")):  # accountants' negatives
        return text if text == "--" else "-" + _DECORATION.sub("", text.removesuffix("-").strip("()"))
    return text


def is_missing(cell: Cell) -> bool:
    """Return whether a cell is empty, or says that it has no value."""
    return isinstance(cell, str) and _bare(cell) in _MISSING


def is_number(cell: Cell) -> bool:
    """Return whether a cell holds a number, with either decimal mark."""
    if isinstance(cell, str):
        return any(form.fullmatch(_bare(cell)) for form in _FORMS.values())
    return isinstance(cell, int | float | Decimal) and not isinstance(cell, bool)


def _value(text: str, mark: str) -> float | None:
    """Return the number that a bare text is with this decimal mark, or None."""
    if not _FORMS[mark].fullmatch(text):
        return None
    return float(text.replace("," if mark == "." else ".", "").replace(",", "."))


def infer_decimal(cells: Sequence[Cell], lines: Sequence[int], plan: Plan, usual: str | None) -> None:
    """Decide the decimal mark by the first cells that fit only one. `usual` settles a column of cells like 1.234."""
    if "decimal" in plan.decisions:
        return
    votes: list[str] = []
    doubtful = None
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(_bare(cell))]
            votes += fitting if len(fitting) == 1 else []
            doubtful = doubtful or (cell if len(fitting) == 2 else None)
            if len(votes) == _ENOUGH_VOTES:
                break
    if doubtful and not (votes or usual):
        one, other = (_value(_bare(doubtful), mark) for mark in _FORMS)
        line = lines[cells.index(doubtful) % len(lines)]  # the cells may be those of several columns
        problem = f"{place(line)}: {shown(doubtful)} may be {one:g} or {other:g}."
        raise AmbiguousError(problem, "decimal", ".,", "To say which mark is the decimal one")
    plan.decide("decimal", max(_FORMS, key=votes.count) if votes else doubtful and usual)


def read_numbers(cells: Sequence[Cell], lines: Sequence[int], decimal: str | None) -> Floats:
    """Return the cells as numbers with this decimal mark, and NaN where a value is missing."""
    mark = decimal or "."
    texts = {cell: _bare(cell) for cell in cells if isinstance(cell, str)}
    numbers = {cell: math.nan if text in _MISSING else _value(text, mark) for cell, text in texts.items()}
    for cell in (cell for cell, number in numbers.items() if number is None):
        where = place(lines[cells.index(cell)])
        if currency := foreign_currency(re.sub(r"[\d.,]+", " ", cell)):
            raise InputError(wrong_currency(currency).notice.within(where))
        alone = "Write the number alone, with any unit in the heading"
        remedy = f"The decimal mark is {mark!r}; use it here too" if is_number(cell) else alone
        may_be_heading = cell is cells[0] and not re.search(r"\d", cell)
        heading = " If it is a heading, give its line in the setting heading_row." * may_be_heading
        raise InputError(f"{where}: {shown(cell)} is not a number.", f"{remedy}, or leave the cell empty.{heading}")
    for cell in {type(cell): cell for cell in reversed(cells)}.values():  # the first of each type
        if not isinstance(cell, str) and not is_number(cell):
            line = lines[list(map(type, cells)).index(type(cell))]
            raise InputError(
                f"{place(line)}: {shown(cell)} is not a number; a spreadsheet may have made a date of it.",
                "Correct it, or leave the cell empty.",
            )
    return np.array([numbers.get(cell, cell) for cell in cells], dtype=np.float64)


def parse_numbers(cells: Sequence[Cell], lines: Sequence[int], stated: str | None, usual: str | None) -> Floats:
    """Return the cells as numbers, with the stated decimal mark or else the one that they show."""
    plan = Plan.from_format(decimal=stated)
    infer_decimal(cells, lines, plan, usual)
    return read_numbers(cells, lines, plan.settings.decimal)


def market_units(market: str) -> tuple[str, ...]:
    """Return the units that the market's prices may come in."""
    return tuple(EUR_PER_MWH if QUOTES[market].unit in EUR_PER_MWH else _RESERVE_UNITS)


def named_unit(heading: str) -> str | None:
    """Return the unit that a heading names, or None. A unit that it names only in part is never completed."""
    check_euro(heading)
    key = with_short_units(to_key(heading))
    words = re.sub(r"\b([km]) (wh?)\b", r"\1\2", " ".join(re.findall(r"[a-z]+|\d+|[€¢]", key)))
    if "mwh" in words:
        return None if re.search(rf"(?:{_SCALED}) ?(?:/|per|pro|je) ?mwh|mwh in {_CENTS}", key) else "EUR/MWh"
    if "kwh" in words:
        if re.search(r"(?:cts?|cent(?:s|im[eo]s?|esimi|euro?)?|\bc|snt)\b|¢|(?:ct|cents?)(?:per|pro)?kwh", words):
            return "ct/kWh"
        return "EUR/kWh" if re.search(r"eur|€", words) else None
    if not (found := re.search(r"(?:eur|euro|€) (?:per |pro |je )?mw\b(?: (?:per|pro|je|and|und|x))? ?(.*)", words)):
        return None
    if re.match(r"(?:h|hr|hour|std|stunde)\b", found[1]):
        return _PER_HOUR
    if re.search(r"(?<!4.)\b(?:hourly|stündlich)", key):  # of the price, or only of the rows
        return None
    return _PER_BLOCK if re.match(r"$|4 h|block|product|produkt|pos|neg|up|down|de\b|ger|deu", found[1]) else None


def infer_unit(texts: Sequence[str], title: str, plan: Plan, key: str = "unit") -> None:
    """Decide the unit that a price's heading and labels name, or else the title. Refuse another currency."""
    together = " ".join(texts)
    named = list(dict.fromkeys(filter(None, map(named_unit, texts)))) or list(filter(None, [named_unit(together)]))
    if not names_euro(together) and not plan.stated("currency") and (currency := foreign_currency(title)):
        raise overrulable(wrong_currency(currency), "currency", ["EUR"])
    if period := _PER_MINUTES.search(together):  # neither unit of a reserve would be right, so no setting helps
        remedy = "Convert them to EUR/MW/h, and say so in the heading."
        raise InputError(f"its prices are per {shown(period[0])}.", remedy)
    if scaled := _FACTOR.search(f"{together} {'' if named else title}"):
        raise InputError(f"its prices are in {shown(scaled[0])}.", "Multiply them out, and name the unit alone.")
    if stated := plan.stated(key) or plan.stated("unit"):
        for unit in (unit for unit in named if unit != stated):
            problem = f"it says {unit}, but is read as {stated}, as the settings say."
            plan.remarks.append(Notice("unit_overruled", problem))
        return
    if len(named) > 1:
        raise AmbiguousError(f"it names the units {' and '.join(named)}.", "unit", named)
    if not named and (other := _OTHER_PRICE_UNIT.search(to_words(f"{together} {title}"))):
        raise InputError(f"its prices are in {shown(other[0])}.", "Convert them to EUR/MWh, and say so in the heading.")
    if not named and re.search(rf"k ?wh|{_SCALED}", to_words(together)):
        raise AmbiguousError(f"the unit of {shown(texts[0].strip())} is unclear.", "unit", ["ct/kWh", "EUR/kWh"])
    found = named[0] if named else unit_in_title(title)
    if found is None and plan.settings.unit:  # only the positive price names one
        problem = f"{shown(texts[0].strip())} names no unit, and gets the positive price's."
        plan.assume(key, [plan.settings.unit], problem)
    elif found != plan.settings.unit:
        plan.decide(key, found)


def unit_in_title(title: str) -> str | None:
    """Return the unit of a price that the text around a table names, or None."""
    found = _IN_TITLE.search(title)
    return named_unit(found[0]) if found else None


def infer_currency(text: str, zone: Zone, plan: Plan) -> None:
    """Remark on prices that are taken as euros without a word, where the country has a currency of its own."""
    if zone.currency != "EUR" and not (plan.stated("unit") or names_euro(text)):
        problem = f"no currency is named, so the prices are taken as euros and not as {zone.currency}."
        plan.assume("currency", ["EUR"], problem, f"If they are in {zone.currency}, get them in EUR.")


def assume_unit(market: str, start_s: Ints, values: Floats, plausible: Plausible | None, plan: Plan) -> None:
    """Take prices without a unit as EUR/MWh, unless they can hardly be. A fuel or a fee has no `plausible` level."""
    if QUOTES[market].unit in _RESERVE_UNITS:
        raise AmbiguousError("no unit is named, and the prices may be per block or per hour.", "unit", _RESERVE_UNITS)
    if plausible:
        _refuse_cents(start_s, values, plausible)
    if (peak := _peak(values)) < 1:
        raise _too_low(values, "EUR/kWh")
    doubt = ", though they are low enough for ct/kWh" if peak < 30 else ""
    plan.assume("unit", list(EUR_PER_MWH), f"no unit is named, so the prices are read as EUR/MWh{doubt}.")


def conversion_notices(market: str, *units: str | None) -> list[Notice]:
    """Return a notice for each of the units that is not the plain table's."""
    names, standard = {_PER_BLOCK: f"{_PER_BLOCK} per block"}, QUOTES[market].unit
    others, target = [unit for unit in units if unit and unit != standard], names.get(standard, standard)
    problems = [f"its prices are converted from {names.get(unit, unit)} to {target}." for unit in others]
    return [Notice("unit_converted", problem) for problem in problems]


def in_standard_unit(market: str, start_s: Ints, values: Floats, unit: str | None) -> Floats:
    """Return the prices in the unit of the plain table, or refuse a unit that does not fit the market."""
    standard, fitting = QUOTES[market].unit, market_units(market)
    if unit == "EUR/MWh" and standard in _RESERVE_UNITS and _are_blocks(start_s):
        problem = f"its prices are in {unit}, which is a unit of energy, but {LABELS[market]} prices are for capacity."
        raise AmbiguousError(problem, "unit", _RESERVE_UNITS, "If they are, to name their unit")
    if unit not in fitting:
        raise InputError(
            f"its prices are in {unit}, but {LABELS[market]} prices are in {' or '.join(fitting)}.",
            "Check that it is in the right market's folder.",
        )
    if unit == standard:
        return values
    values = np.clip(values, -1e12, 1e12)
    if unit in EUR_PER_MWH:
        return np.round(values * EUR_PER_MWH[unit], 8)
    hours = _product_hours(market, start_s)[:, None]
    return values / hours if unit == _PER_BLOCK else np.round(values * hours, 8)


def _are_blocks(start_s: Ints) -> bool:
    return bool((calendar.wall_s(start_s) % calendar.BLOCK_S == 0).all())


def _product_hours(market: str, start_s: Ints) -> Floats:
    """Return the true length of the blocks that start at these moments, or of the days if each has one product."""
    change_s = calendar.utc_offset_s(start_s + calendar.BLOCK_S) - calendar.utc_offset_s(start_s)
    days = calendar.day_of(start_s)
    is_daily = had_daily_products(market, days) & (len(np.unique(days)) == len(days))
    hours: Floats = (np.where(is_daily, calendar.DAY_S, calendar.BLOCK_S) - change_s) / HOUR_S
    return hours


def _peak(values: Floats) -> float:
    """Return the size that one price in twenty passes. Zeros and missing prices say nothing of a unit."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.quantile(sizes, 0.95)) if len(sizes) else np.inf


def _too_low(values: Floats, likely: str) -> AmbiguousError:
    problem = f"no unit is named, and prices around {np.nanmedian(np.abs(values)):.2g} look like {likely}."
    return AmbiguousError(problem, "unit", [likely, "EUR/MWh"], "To name it")


def _refuse_cents(start_s: Ints, values: Floats, plausible: Plausible) -> None:
    """Refuse a run of days that is as cheap as prices in ct/kWh are. One windy day may truly be."""
    days, is_priced = calendar.day_of(start_s), ~np.isnan(values[:, 0])
    for first, end, fewest_days, lowest_peak in plausible.lowest_peaks:
        within = is_priced & (days >= np.datetime64(first)) & (days < np.datetime64(end))
        if len(np.unique(days[within])) >= fewest_days and 1 <= _peak(values[within]) < lowest_peak:
            raise _too_low(values[within], "ct/kWh")


def read_points(times: object, prices: object, publisher: str) -> FileRows:
    """Return the rows of JSON's lists of times and prices. Times are Unix time or have an offset."""
    if not isinstance(times, list) or not isinstance(prices, list) or len(times) != len(prices):
        raise InputError("its lists of times and prices do not match.", "Download it again.")
    start_s = np.empty(len(times), np.int64)
    for position, (moment, price) in enumerate(zip(times, prices, strict=True)):
        stamp = parse_stamp(moment)
        if stamp is None or np.isnan(stamp.day_first_s - stamp.offset_s):
            raise InputError(f"entry {position + 1}: {shown(moment)} is not a time with a zone.", "Download it again.")
        if price is not None and not is_number(price):
            raise InputError(f"entry {position + 1}: {shown(price)} is not a number.", "Download it again.")
        start_s[position] = round(stamp.day_first_s - stamp.offset_s)
    cells: Sequence[object] = ["" if price is None else price for price in prices]
    values = parse_numbers(cells, range(1, len(cells) + 1), None, ".")
    return FileRows(start_s, values[:, None], publisher, may_be_exaa=True)
