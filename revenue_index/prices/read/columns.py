"""Which columns hold values, and which of them the market's price. Their cells count as well as their headings."""

import re

from revenue_index.calendar import DAY_S
from revenue_index.catalogue import LABELS, QUOTES, of_kind
from revenue_index.errors import InputError, shown
from revenue_index.prices.read.headings import (
    check_euro,
    check_label,
    check_zone,
    direction_of,
    foreign_currency,
    foreign_zone,
    is_home,
    key_of,
    kind_of,
    names_price,
    names_quantity,
    require_euro,
    without_direction,
    wrong_kind,
    wrong_zone,
)
from revenue_index.prices.read.plan import AmbiguousError
from revenue_index.prices.read.stamps import stamp_of
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.times import HOUR_HEADING, TIME_HEADING, counts_products, zone_in
from revenue_index.prices.read.values import is_missing, is_number, unit_of, units_of
from revenue_index.zones import GERMANY

_ZONE = (
    r"^(?:(?:price|market|delivery|bidding) ?)?(?:area|zone)(?: ?(?:code|name))?$"
    r"|^(?:country|land|bzn|region|gebotszone|map ?code)$"
)
_MARKET = (
    r"^(?:index|auction|auktion|market|markt|product|produkt|(?:reserve ?)?type|typ|series|sequence|variable)"
    r"(?: ?name)?$"
)
_UNIT = r"^(?:price ?)?(?:units?|einheit|uom)$"
_CURRENCY = r"currency|währung|waehrung|^ccy$"
_PRICE_UNIT = re.compile(r"\S{1,5} ?/ ?[mk]wh?(?:/h)?", re.IGNORECASE)
_LONGEST_CODE = 8


def _labels_every_row(table: Table, column: int) -> bool:
    """Unlike a column of remarks."""
    return "" not in table.column(column)


def home_rows(table: Table) -> Table:
    """The rows of the wanted zone, if a column tells zones apart."""
    for column in sorted({*table.find(_ZONE), *table.labels}):
        cells = table.column(column)
        labels = [cell for cell in dict.fromkeys(cells) if isinstance(cell, str) and cell]
        home = {label for label in labels if is_home(label, table.zone)}
        if re.search(_ZONE, table.keys[column]):
            is_zone = not all(zone_in(label) and not foreign_zone(label, table.zone) for label in labels)
        else:
            others = [label for label in labels if label not in home]
            are_zones = (foreign_zone(label, table.zone) and (home or len(label) <= _LONGEST_CODE) for label in others)
            is_zone = all(are_zones) and _labels_every_row(table, column)
        if is_zone and home:
            table = table.where(cell in home for cell in cells)
        elif is_zone and labels:
            raise wrong_zone(shown(labels[0]), table.zone)
    return table


def market_rows(table: Table, market: str, *, refuse_others: bool) -> Table:
    """The market's rows, if a column tells markets apart. Such a column and the title must agree with the folder."""
    if refuse_others:
        check_label(table.title, market, table.zone)
    for column, labels in table.labels.items():
        kinds = {label: kind_of(label, market) for label in labels}
        is_named = bool(re.search(_MARKET, table.keys[column]))
        if not (is_named or (all(kinds.values()) and _labels_every_row(table, column))):
            continue
        if market in kinds.values():
            table = table.where(kinds.get(cell) == market for cell in table.column(column))
        elif refuse_others:
            for label in filter(kinds.get, labels):
                check_label(label, market, table.zone)
    return table


def row_directions(table: Table) -> list[int | None] | None:
    """Each row's direction, if a column names one in every row and the headings do not."""
    if {0, 1} <= set(map(direction_of, table.headings)):
        return None
    for column, labels in table.labels.items():
        sides = {label: direction_of(label) for label in labels}
        if None not in sides.values() and _labels_every_row(table, column):
            return [sides.get(cell) for cell in table.column(column)]
    return None


def unit_texts(table: Table, column: int) -> list[str]:
    """All that speaks of a column's unit: its heading, then any labels beside it. Another currency is refused."""
    texts = [table.described(column)]
    for beside, labels in table.labels.items():
        labels = [label for label in labels if not is_missing(label)]
        if re.search(_CURRENCY, table.keys[beside]):
            for label in labels:
                require_euro(label)
        elif re.search(_UNIT, table.keys[beside]) or all(map(_is_unit, labels)):
            check_euro(" ".join(labels))
            if len({unit_of(label) or label.lower() for label in labels}) > 1:
                raise InputError(f"the column {table.listed([beside])} names several units.", "Use one throughout.")
        else:
            continue
        texts += labels[:1]
    return texts


def _is_unit(label: str) -> bool:
    return bool(_PRICE_UNIT.fullmatch(label) or (len(label) <= 3 and foreign_currency(label)))


_NO_VALUES = rf"^(?:|index|id|nr\.?|no\.?|#|unnamed: \d+|source|currency|sequence|time|zeit|uhrzeit)$|{HOUR_HEADING}"
_SAMPLE_ROWS = 200
# The markets that have a price for each direction.
TWO_WAY = [market for market, quote in QUOTES.items() if len(quote.columns) == 2]


def value_columns(table: Table) -> list[int]:
    return [column for column in range(len(table.headings)) if _holds_values(table, column)]


def _holds_values(table: Table, column: int) -> bool:
    key, is_priced = table.keys[column], names_price(table.headings[column])
    if _holds_times(table, column) or counts_products(table, column) or (re.search(_NO_VALUES, key) and not is_priced):
        return False
    cells = [cell for cell in table.column(column) if cell != ""][:_SAMPLE_ROWS]
    if any(map(is_number, cells)):
        return True
    if all(map(is_missing, cells)):
        return is_priced or kind_of(table.headings[column]) is not None
    # Prices that cannot be read are still prices, for their fault to be told. Names such as DK1 are not.
    return is_priced and not all(re.fullmatch(r"[^\W\d]\S*(?: \D+)?", str(cell)) for cell in cells)


def _holds_times(table: Table, column: int) -> bool:
    """A number may pass for a date, so it needs a time's heading or to stay close to its row's time."""
    first = table.date_columns[0]
    if column not in table.date_columns:
        return False
    if column == first:
        return len(table.date_columns) == 1 or not names_price(table.headings[column])
    if re.search(TIME_HEADING, table.keys[column]) and not names_price(table.headings[column]):
        return True
    pairs = [(stamp_of(row[first]), stamp_of(row[column])) for row in table.rows[:3] if column < len(row)]
    return all(one and other and abs(one.day_first_s - other.day_first_s) <= DAY_S for one, other in pairs)


def one_price(table: Table, market: str, among: list[int] | None = None) -> int:
    """The one column that holds the market's price for the wanted zone."""
    every = value_columns(table) if among is None else among
    priced = {column for column in every if names_price(table.described(column))}
    possible = [c for c in every if c in priced or not names_quantity(table.described(c))]
    home = [column for column in possible if not foreign_zone(table.headings[column], table.zone)]
    euro = [column for column in home if not foreign_currency(table.described(column))]
    kinds = _kinds(table, euro, market)
    neutral = [column for column in euro if kinds[column] is None]
    others = [
        column for column in euro if kinds[column] and (column in priced or kinds[column] in of_kind("wholesale"))
    ]
    # A nameless column is the price only if no other column is some other price.
    is_alone = not others and len(euro) == len(possible)
    of_market = [column for column in euro if kinds[column] == market]
    of_zone = [column for column in euro if is_home(table.headings[column], table.zone)]
    if of_market and table.zone is not GERMANY:  # a column that names no zone may well be Germany's
        rivals = [column for column in of_zone if column in neutral and column in priced]
        of_market = [column for column in of_market if column in of_zone] or of_market + rivals
    candidates = (
        of_market
        or [column for column in neutral if column in of_zone]
        or [column for column in neutral if column in priced]
        or (neutral if is_alone else [])
    )
    candidates = [c for c in candidates if unit_of(table.described(c)) in (None, *units_of(market))] or candidates
    if len(candidates) == 1:
        return candidates[0]
    names = [table.headings[column] for column in candidates]
    if candidates:
        raise AmbiguousError(f"the price may be in any of the columns {table.listed(candidates)}.", "column", names)
    if others or (euro and len(euro) == len(home)):
        column = (others or euro)[0]
        kind = kinds[column] or "something else"
        raise wrong_kind(kind if kind in LABELS else f"{kind} ({table.listed([column])})", market)
    for column in home:
        check_euro(table.described(column))
    for column in possible:
        check_zone(table.zone, table.headings[column])
    problem = f"none of its columns ({table.listed(every or range(len(table.headings)))}) holds a price."
    if every:
        raise AmbiguousError(problem, "column", [table.headings[c] for c in every], "If one does, despite its name")
    raise InputError(f"{problem} Get a file with {LABELS[market]} prices.")


def _kinds(table: Table, columns: list[int], market: str) -> dict[int, str | None]:
    """What each heading names. A pair of directions names a two-way reserve."""
    sides = {column: direction_of(table.headings[column]) for column in columns}
    has_pair = {0, 1} <= set(sides.values())
    return {
        column: kind_of(table.headings[column], market) or (TWO_WAY[0] if has_pair and side is not None else None)
        for column, side in sides.items()
    }


def price_pair(table: Table, market: str, stated: str | None) -> list[int]:
    """The columns of the positive and the negative price. A stated one brings its counterpart."""
    every = value_columns(table)
    sides = [[c for c in every if direction_of(table.headings[c]) == side] for side in (0, 1)]
    if not all(sides):
        raise InputError(
            f"{LABELS[market]} needs one column of positive and one of negative prices, but it has "
            f"{table.listed(every) or 'none'}.",
            f"Call them {' and '.join(QUOTES[market].columns)}, and check that it is in the right folder.",
        )
    # With only one pair there is nothing to choose, and a pattern's column may well be meant for other markets.
    is_stated = stated is not None and key_of(stated) in table.keys
    if not is_stated and all(len(side) == 1 for side in sides):
        for (column,) in sides:
            check_label(table.headings[column], market, table.zone)
            if QUOTES[market].is_sparse:  # called energy comes in the same pairs as its price
                one_price(table, market, [column])
        return [column for (column,) in sides]
    chosen = table.named(stated) if stated else one_price(table, market, sides[0])
    rest = without_direction(table.headings[chosen])
    alike = [[c for c in side if without_direction(table.headings[c]) == rest] or side for side in sides]
    if any(len(side) != 1 for side in alike):
        raise InputError(
            f"no column is the counterpart of {shown(table.headings[chosen])}.",
            f"Call the two {' and '.join(QUOTES[market].columns)}.",
        )
    return [column for (column,) in alike]
