"""Which columns hold values, and which of them the market's price. Their cells count as well as their headings."""

import re

from revenue_index.calendar import DAY_S
from revenue_index.catalogue import LABELS, QUOTES, of_kind
from revenue_index.errors import InputError, shown
from revenue_index.prices.read import headings, zones
from revenue_index.prices.read.advice import AmbiguousError
from revenue_index.prices.read.currencies import check_euro, foreign_currency
from revenue_index.prices.read.numbers import is_missing, is_number
from revenue_index.prices.read.product_starts import HOUR_HEADING, TIME_HEADING, counts_products
from revenue_index.prices.read.stamps import stamp_of
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.units import unit_of, units_of
from revenue_index.prices.read.words import key_of
from revenue_index.zones import GERMANY

_NO_VALUES = rf"^(?:|index|id|nr\.?|no\.?|#|unnamed: \d+|source|currency|sequence|time|zeit|uhrzeit)$|{HOUR_HEADING}"
_SAMPLE_ROWS = 200
# The markets that have a price for each direction.
TWO_WAY = [market for market, quote in QUOTES.items() if len(quote.columns) == 2]


def value_columns(table: Table) -> list[int]:
    return [column for column in range(len(table.headings)) if _holds_values(table, column)]


def _holds_values(table: Table, column: int) -> bool:
    key, is_priced = table.keys[column], headings.names_price(table.headings[column])
    if _holds_times(table, column) or counts_products(table, column) or (re.search(_NO_VALUES, key) and not is_priced):
        return False
    cells = [cell for cell in table.column(column) if cell != ""][:_SAMPLE_ROWS]
    if any(map(is_number, cells)):
        return True
    if all(map(is_missing, cells)):
        return is_priced or headings.kind_of(table.headings[column]) is not None
    # Prices that cannot be read are still prices, for their fault to be told. Names such as DK1 are not.
    return is_priced and not all(re.fullmatch(r"[^\W\d]\S*(?: \D+)?", str(cell)) for cell in cells)


def _holds_times(table: Table, column: int) -> bool:
    """A number may pass for a date, so it needs a time's heading or to stay close to its row's time."""
    first = table.date_columns[0]
    if column not in table.date_columns:
        return False
    if column == first:
        return len(table.date_columns) == 1 or not headings.names_price(table.headings[column])
    if re.search(TIME_HEADING, table.keys[column]) and not headings.names_price(table.headings[column]):
        return True
    pairs = [(stamp_of(row[first]), stamp_of(row[column])) for row in table.rows[:3] if column < len(row)]
    return all(one and other and abs(one.day_first_s - other.day_first_s) <= DAY_S for one, other in pairs)


def one_price(table: Table, market: str, among: list[int] | None = None) -> int:
    """The one column that holds the market's price for the wanted zone."""
    every = value_columns(table) if among is None else among
    priced = {column for column in every if headings.names_price(table.described(column))}
    possible = [c for c in every if c in priced or not headings.names_quantity(table.described(c))]
    home = [column for column in possible if not zones.foreign_zone(table.headings[column], table.zone)]
    euro = [column for column in home if not foreign_currency(table.described(column))]
    kinds = _kinds(table, euro, market)
    neutral = [column for column in euro if kinds[column] is None]
    others = [
        column for column in euro if kinds[column] and (column in priced or kinds[column] in of_kind("wholesale"))
    ]
    # A nameless column is the price only if no other column is some other price.
    is_alone = not others and len(euro) == len(possible)
    of_market = [column for column in euro if kinds[column] == market]
    of_zone = [column for column in euro if zones.is_home(table.headings[column], table.zone)]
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
        raise headings.wrong_kind(kind if kind in LABELS else f"{kind} ({table.listed([column])})", market)
    for column in home:
        check_euro(table.described(column))
    for column in possible:
        zones.check_zone(table.zone, table.headings[column])
    problem = f"none of its columns ({table.listed(every or range(len(table.headings)))}) holds a price."
    if every:
        raise AmbiguousError(problem, "column", [table.headings[c] for c in every], "If one does, despite its name")
    raise InputError(f"{problem} Get a file with {LABELS[market]} prices.")


def _kinds(table: Table, columns: list[int], market: str) -> dict[int, str | None]:
    """What each heading names. A pair of directions names a two-way reserve."""
    sides = {column: headings.direction_of(table.headings[column]) for column in columns}
    has_pair = {0, 1} <= set(sides.values())
    return {
        column: headings.kind_of(table.headings[column], market)
        or (TWO_WAY[0] if has_pair and side is not None else None)
        for column, side in sides.items()
    }


def price_pair(table: Table, market: str, stated: str | None) -> list[int]:
    """The columns of the positive and the negative price. A stated one brings its counterpart."""
    every = value_columns(table)
    sides = [[c for c in every if headings.direction_of(table.headings[c]) == side] for side in (0, 1)]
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
            headings.check_label(table.headings[column], market, table.zone)
            if QUOTES[market].is_sparse:  # called energy comes in the same pairs as its price
                one_price(table, market, [column])
        return [column for (column,) in sides]
    chosen = table.named(stated) if stated else one_price(table, market, sides[0])
    rest = headings.without_direction(table.headings[chosen])
    alike = [[c for c in side if headings.without_direction(table.headings[c]) == rest] or side for side in sides]
    if any(len(side) != 1 for side in alike):
        raise InputError(
            f"no column is the counterpart of {shown(table.headings[chosen])}.",
            f"Call the two {' and '.join(QUOTES[market].columns)}.",
        )
    return [column for (column,) in alike]
