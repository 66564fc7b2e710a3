"""Inferring which rows and columns of a table hold the wanted prices. Cells count as well as headings."""

import re

import numpy as np

from revenue_index.arrays import Ints
from revenue_index.calendar import DAY_S
from revenue_index.catalogue import LABELS, QUOTES, of_kind
from revenue_index.errors import InputError, shown
from revenue_index.prices.read.file_rows import FileRows, each_once
from revenue_index.prices.read.headings import (
    EXCHANGES,
    LOOSE_KINDS,
    OTHER_PRICES,
    RETAIL,
    check_euro,
    check_label,
    check_zone,
    foreign_currency,
    foreign_zone,
    kinds_in,
    named_direction,
    named_kind,
    names_price,
    names_quantity,
    names_zone,
    require_euro,
    to_key,
    to_words,
    unknown_words,
    without_direction,
    wrong_kind,
    wrong_zone,
)
from revenue_index.prices.read.plan import AmbiguousError, Entry, Format, Origin, Plan, overrulable, place, rows_key
from revenue_index.prices.read.stamps import parse_clock, parse_stamp
from revenue_index.prices.read.table import ONE_ROW_EACH, Table, filtered_columns, keep_rows
from revenue_index.prices.read.times import HOUR_HEADING, TIME_HEADING, counts_products
from revenue_index.prices.read.timezones import timezone_in
from revenue_index.prices.read.values import is_missing, is_number, market_units, named_unit
from revenue_index.zones import DEFAULT_ZONE, ZONES, Zone

_ZONE = (
    r"^(?:(?:price|market|delivery|bidding) ?)?(?:area|zone)(?: ?(?:code|name))?$"
    r"|^(?:country|land|bzn|region|gebotszone|map ?code)$| bidding ?zone$"
)
_MARKET = (
    r"^(?:index|auction|auktion|market|markt|product|produkt|(?:reserve ?)?type|typ|series|sequence|variable)"
    r"(?: ?name)?$"
)
_UNIT = r"^(?:price ?)?(?:units?|einheit|uom)$"
_CURRENCY = r"currency|währung|waehrung|^ccy$"
_PRICE_UNIT = re.compile(r"\S{1,5} ?/ ?[mk]wh?(?:/h)?", re.IGNORECASE)
_PART_OF_HOUR = r"(?:\w\w)?:?(?:00|15|30|45)(?: ?min)?|(?:q|qh|quarter|viertel\w*) ?[1-4]"
_LONGEST_CODE = 8
_MOST_ZONES = 100

_NO_VALUES = rf"^(?:|index|id|nr\.?|no\.?|#|unnamed: \d+|source|currency|sequence|time|zeit|uhrzeit)$|{HOUR_HEADING}"
_SAMPLE_ROWS = 200
# The markets that have a price for each direction.
TWO_WAY = [market for market, quote in QUOTES.items() if len(quote.columns) == 2]


def _labels_every_row(table: Table, column: int) -> bool:
    """Return whether a column is filled in every row, unlike a column of remarks."""
    return "" not in table.column(column)


def infer_zone_rows(table: Table, zone: Zone, plan: Plan) -> Table:
    """Return the rows of the wanted zone, if a column tells zones apart, and refuse a table of other zones."""
    filtered = filtered_columns(table, plan)
    columns = sorted({*table.find(_ZONE), *table.labels} - filtered)
    # The column that names the zone goes first, since a country's name beside it is less exact.
    columns.sort(key=lambda column: not any(names_zone(label, zone) for label in table.labels.get(column, ())))
    is_found = any(names_zone(label, zone) for column in filtered for label in table.labels.get(column, ()))
    for column in columns:
        labels = [cell for cell in dict.fromkeys(table.column(column)) if isinstance(cell, str) and cell]
        home = [label for label in labels if names_zone(label, zone)]
        if re.search(_ZONE, table.keys[column]):
            is_zone = not all(timezone_in(label) and not foreign_zone(label, zone) for label in labels)
        else:
            others = [label for label in labels if label not in home]
            are_zones = (foreign_zone(label, zone) and (home or len(label) <= _LONGEST_CODE) for label in others)
            is_zone = all(are_zones) and _labels_every_row(table, column)
        if is_zone and home:
            table, is_found = keep_rows(table, column, home, plan), True
        elif is_zone and labels:
            error = wrong_zone(shown(labels[0]), zone)
            if any(names_zone(label, other) for label in labels[:_MOST_ZONES] for other in ZONES.values()):
                raise error
            if not is_found:
                raise overrulable(error, rows_key(table.name(column)), labels)
    return table


def infer_market_rows(table: Table, market: str, zone: Zone, plan: Plan) -> Table:
    """Return the market's rows, if a column tells markets apart. Without a `column` setting, refuse other markets."""
    stated = plan.stated("column")
    for column, labels in table.labels.items():
        if column in filtered_columns(table, plan):
            continue
        if stated and to_key(stated) not in table.keys and to_key(stated) in map(to_key, labels):
            del plan.decisions["column"]  # it names a series that is stacked in rows
            return keep_rows(table, column, [stated], plan, Origin.SETTING)
        kinds = {label: named_kind(label, market) for label in labels}
        if not (re.search(_MARKET, table.keys[column]) or (all(kinds.values()) and _labels_every_row(table, column))):
            continue
        if market in kinds.values():
            table = keep_rows(table, column, [label for label in labels if kinds[label] == market], plan)
        elif not stated:
            for label in filter(kinds.get, labels):
                check_label(label, market, zone)
    return table


def check_title(table: Table, market: str, zone: Zone) -> None:
    """Refuse a table whose title, or whose mark of an ENTSO-E export, names another zone or market."""
    check_zone(zone, " ".join(table.headings[column] for column in table.find(r"^bzn\|")))
    try:
        check_label(table.title, market, zone)
    except InputError as error:
        raise overrulable(error, "column", map(table.name, value_columns(table))) from None


def one_series(table: Table, rows: FileRows) -> FileRows:
    """Return the rows in order and each once. If a time has two values, ask which of the table's series is meant."""
    try:
        return each_once(rows)
    except InputError:
        for column, labels in table.labels.items():
            if 1 < len(labels) < len(table.rows) and _labels_every_row(table, column) and not parse_clock(labels[0]):
                problem = f"it holds several series for the same times: {', '.join(map(shown, labels[:6]))}."
                key = "column" if isinstance(table.lines[0], Entry) else rows_key(table.name(column))
                choices = [label for label in labels if named_kind(label) != RETAIL]
                raise AmbiguousError(problem, key, choices, "To choose it", "Only one can count.") from None
        raise


def _direction_column(table: Table) -> str | None:
    """Return the column that names a direction in every row, if there is one and the headings name none."""
    if {0, 1} <= set(map(named_direction, table.headings)):
        return None
    found = (c for c, labels in table.labels.items() if None not in map(named_direction, labels))
    return next((table.name(column) for column in found if _labels_every_row(table, column)), None)


def row_directions(table: Table, heading: str) -> Ints:
    """Return 0 for each row of the positive direction, and 1 for each of the negative one."""
    cells = table.column(table.named(heading))
    sides = {cell: named_direction(str(cell)) for cell in dict.fromkeys(cells)}
    for cell in (cell for cell, side in sides.items() if side is None):
        problem = f"{place(table.lines[cells.index(cell)])}: {shown(cell)} is no direction."
        raise InputError(problem, "Write pos or neg.")
    return np.array([sides[cell] for cell in cells])


def infer_price_columns(table: Table, market: str, zone: Zone, plan: Plan, form: Format) -> list[int]:
    """Decide which columns hold the market's prices, and return them. Remark on words that were not understood."""
    stated, is_two_way = plan.stated("column"), market in TWO_WAY
    if is_two_way:
        plan.decide("direction_column", _direction_column(table))
    elif QUOTES[market].products == "blocks" and not stated and _direction_column(table):
        raise wrong_kind(TWO_WAY[0], market)
    if is_two_way and not plan.settings.direction_column:
        columns = _price_pair(table, market, zone, plan)
    elif stated:
        columns = [table.named(stated)]
    elif form.price_column is not None:
        columns = [form.price_column]
    else:
        columns = [one_price(table, market, zone, value_columns(table, plan))]
    if plan.stated("column") is None and not form.publisher:
        _remark_on_words(table, columns, market, zone, plan)
    for key, column in zip(("column", "negative_column"), columns, strict=False):
        plan.decide(key, table.name(column), Origin.FILE if form.price_column is None else Origin.FORMAT)
    return columns


def _remark_on_words(table: Table, columns: list[int], market: str, zone: Zone, plan: Plan) -> None:
    """Take the price column as an assumption if its heading, or any text around it, may mean some other price."""
    name = table.name(columns[0])
    taken = f"the column {shown(name)} is taken for the {LABELS[market]} price of {zone.title}"
    labels = [str(table.rows[0][column]) for column in table.labels if column < len(table.rows[0])]
    for text in filter(None, (table.sheet, table.notes.strip(), *labels)):
        kinds = kinds_in(text, market)
        others = [kind for kind in kinds if kind in OTHER_PRICES]
        if text is table.sheet:  # a title that says as much is refused
            others += [LABELS[kind] for kind in kinds if kind in LABELS and market not in kinds]
            others += filter(None, [foreign_zone(text, zone)])
        if others:
            plan.assume("column", [name], f"{taken}, though {shown(text)} suggests {others[0]}.")
    unknown = dict.fromkeys(word for column in columns for word in unknown_words(table.described(column), market, zone))
    if words := ", ".join(map(shown, list(unknown)[:4])):
        plan.assume("column", [name], f"{taken}, though its heading says {words}, which is not understood.")


def unit_texts(table: Table, column: int) -> list[str]:
    """Return all that speaks of a column's unit: its heading, then labels beside it. Refuse another currency."""
    texts = [table.described(column)]
    for beside, labels in table.labels.items():
        labels = [label for label in labels if not is_missing(label)]
        if re.search(_CURRENCY, table.keys[beside]):
            for label in labels:
                require_euro(label)
        elif re.search(_UNIT, table.keys[beside]) or all(map(_is_unit, labels)):
            check_euro(" ".join(labels))
            if len({named_unit(label) or label.lower() for label in labels}) > 1:
                raise InputError(f"the column {table.listed([beside])} names several units.", "Use one throughout.")
        else:
            continue
        texts += labels[:1]
    return texts


def unit_columns(table: Table) -> list[int]:
    """Return the columns whose heading announces a unit or a currency."""
    return table.find(f"{_UNIT}|{_CURRENCY}")


def _is_unit(label: str) -> bool:
    return bool(_PRICE_UNIT.fullmatch(label) or (len(label) <= 3 and foreign_currency(label)))


def value_columns(table: Table, plan: Plan | None = None) -> list[int]:
    """Return the columns that hold numbers other than times and counts, and that no setting of the plan calls times."""
    times = [table.named(name) for name in map(plan.stated, ("time_column", "clock_column")) if name] if plan else []
    return [column for column in range(len(table.headings)) if column not in times and _holds_values(table, column)]


def _holds_values(table: Table, column: int) -> bool:
    key, is_priced = table.keys[column], names_price(table.headings[column])
    if _holds_times(table, column) or counts_products(table, column) or (re.search(_NO_VALUES, key) and not is_priced):
        return False
    cells = [cell for cell in table.column(column) if cell != ""][:_SAMPLE_ROWS]
    if any(map(is_number, cells)):
        return True
    is_priced = is_priced or named_kind(table.headings[column]) is not None
    if all(map(is_missing, cells)):
        return is_priced
    # Prices that cannot be read are still prices, for their fault to be told. Names such as DK1 are not.
    return is_priced and not all(re.fullmatch(r"[^\W\d]\S*(?: \D+)?", str(cell)) for cell in cells)


def _holds_times(table: Table, column: int) -> bool:
    """Return whether a column holds times. A number needs a time's heading, or must be close to its row's time."""
    first = table.date_columns[0]
    if column not in table.date_columns:
        return False
    if column == first:
        return len(table.date_columns) == 1 or not names_price(table.headings[column])
    if re.search(TIME_HEADING, table.keys[column]) and not names_price(table.headings[column]):
        return True
    pairs = [(parse_stamp(row[first]), parse_stamp(row[column])) for row in table.rows[:3] if column < len(row)]
    return all(one and other and abs(one.day_first_s - other.day_first_s) <= DAY_S for one, other in pairs)


def one_price(table: Table, market: str, zone: Zone, every: list[int]) -> int:
    """Return the one of these columns that holds the market's price for the zone, or refuse the table."""
    priced = {column for column in every if names_price(table.described(column))}
    possible = [c for c in every if c in priced or not names_quantity(table.described(c))]
    home = [column for column in possible if not foreign_zone(table.headings[column], zone)]
    euro = [column for column in home if not foreign_currency(table.described(column))]
    kinds = _kinds(table, euro, market)
    neutral = [column for column in euro if kinds[column] is None]
    others = [c for c in euro if kinds[c] and (c in priced or kinds[c] in of_kind("wholesale"))]
    # A nameless column is the price only if no other column is some other price.
    is_alone = not others and len(euro) == len(possible)
    of_market = [column for column in euro if kinds[column] == market]
    of_zone = [column for column in euro if names_zone(table.headings[column], zone)]
    if of_market and zone is not DEFAULT_ZONE:  # a column that names no zone may well be the default zone's
        rivals = [column for column in of_zone if column in neutral and column in priced]
        of_market = [column for column in of_market if column in of_zone] or of_market + rivals
    candidates = (
        of_market
        or [column for column in neutral if column in of_zone]
        or [column for column in neutral if column in priced]
        or [column for column in neutral if is_alone or re.search(EXCHANGES, to_words(table.headings[column]))]
    )
    in_fitting_unit = [c for c in candidates if named_unit(table.described(c)) in (None, *market_units(market))]
    candidates = in_fitting_unit or candidates
    if len(candidates) == 1:
        return candidates[0]
    names = map(table.name, candidates)
    if candidates:
        problem = f"the price may be in any of the columns {table.listed(candidates)}."
        if sum(bool(re.fullmatch(_PART_OF_HOUR, table.keys[column])) for column in candidates) == 4:
            raise InputError("it has a column for each quarter of an hour.", ONE_ROW_EACH)
        raise AmbiguousError(problem, "column", names)
    if others or (euro and len(euro) == len(home)):
        column = (others or euro)[0]
        kind = kinds[column] or "something else"
        error = wrong_kind(kind if kind in LABELS else f"{kind} ({table.listed([column])})", market)
        loose = [column for column in euro if kinds[column] is None] or [c for c in euro if kinds[c] in LOOSE_KINDS]
        raise overrulable(error, "column", map(table.name, loose))
    for column in home:
        check_euro(table.described(column))
    for column in possible:
        if found := foreign_zone(table.headings[column], zone):
            choices = [table.name(column)] if len(possible) == 1 else []
            raise overrulable(wrong_zone(found, zone), "column", choices)
    problem = f"none of its columns ({table.listed(every or range(len(table.headings)))}) holds a price."
    if every:
        raise AmbiguousError(problem, "column", map(table.name, every), "If one does, despite its name")
    raise InputError(problem, f"Get a file with {LABELS[market]} prices, or check the setting heading_row.")


def _kinds(table: Table, columns: list[int], market: str) -> dict[int, str | None]:
    """Return what each column's heading names. A pair of directions names a two-way reserve."""
    sides = {column: named_direction(table.headings[column]) for column in columns}
    has_pair = {0, 1} <= set(sides.values())
    paired = {column: TWO_WAY[0] for column, side in sides.items() if has_pair and side is not None}
    return {column: named_kind(table.headings[column], market) or paired.get(column) for column in columns}


def _price_pair(table: Table, market: str, zone: Zone, plan: Plan) -> list[int]:
    """Return the columns of the positive and the negative price. One that is stated brings its counterpart."""
    stated, negative = plan.stated("column"), plan.stated("negative_column")
    if stated and negative:
        return [table.named(stated), table.named(negative)]
    if negative:
        others = [column for column in value_columns(table) if column != table.named(negative)]
        positive = [column for column in others if named_direction(table.headings[column]) == 0]
        return [one_price(table, market, zone, positive or others), table.named(negative)]
    plan.decisions.pop("column", None)  # it may name the negative price, or be meant for other markets' files
    every = value_columns(table)
    sides = [[c for c in every if named_direction(table.headings[c]) == side] for side in (0, 1)]
    if not all(sides):
        raise InputError(
            f"{LABELS[market]} needs one column of positive and one of negative prices, but it has "
            f"{table.listed(every) or 'none'}.",
            f"Call them {' and '.join(QUOTES[market].columns)}, or set column and negative_column, "
            "and check that it is in the right folder.",
        )
    # With only one pair there is nothing to choose, and a pattern's column may well be meant for other markets.
    is_stated = stated is not None and to_key(stated) in table.keys
    if not is_stated and all(len(side) == 1 for side in sides):
        for (column,) in sides:
            check_label(table.headings[column], market, zone)
            if QUOTES[market].is_sparse:  # called energy comes in the same pairs as its price
                one_price(table, market, zone, [column])
        return [column for (column,) in sides]
    chosen = table.named(stated) if stated else one_price(table, market, zone, sides[0])
    rest = without_direction(table.headings[chosen])
    alike = [[c for c in side if without_direction(table.headings[c]) == rest] or side for side in sides]
    if any(len(side) != 1 for side in alike):
        raise InputError(
            f"no column is the counterpart of {shown(table.headings[chosen])}.",
            f"Call the two {' and '.join(QUOTES[market].columns)}, or set column and negative_column.",
        )
    plan.decide("column", stated and table.name(alike[0][0]), Origin.SETTING)
    return [column for (column,) in alike]
