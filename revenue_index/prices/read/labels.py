"""Columns that label each row with its zone, market, direction or unit. They are told by heading or by values."""

import re

from revenue_index.errors import InputError, shown
from revenue_index.prices.read import headings, zones
from revenue_index.prices.read.currencies import check_euro, foreign_currency, require_euro
from revenue_index.prices.read.numbers import is_missing
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.time_zones import zone_in
from revenue_index.prices.read.units import unit_of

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
        home = {label for label in labels if zones.is_home(label, table.zone)}
        if re.search(_ZONE, table.keys[column]):
            is_zone = not all(zone_in(label) and not zones.foreign_zone(label, table.zone) for label in labels)
        else:
            others = [label for label in labels if label not in home]
            are_zones = (
                zones.foreign_zone(label, table.zone) and (home or len(label) <= _LONGEST_CODE) for label in others
            )
            is_zone = all(are_zones) and _labels_every_row(table, column)
        if is_zone and home:
            table = table.where(cell in home for cell in cells)
        elif is_zone and labels:
            raise zones.wrong_zone(shown(labels[0]), table.zone)
    return table


def market_rows(table: Table, market: str, *, refuse_others: bool) -> Table:
    """The market's rows, if a column tells markets apart. Such a column and the title must agree with the folder."""
    if refuse_others:
        headings.check_label(table.title, market, table.zone)
    for column, labels in table.labels.items():
        kinds = {label: headings.kind_of(label, market) for label in labels}
        is_named = bool(re.search(_MARKET, table.keys[column]))
        if not (is_named or (all(kinds.values()) and _labels_every_row(table, column))):
            continue
        if market in kinds.values():
            table = table.where(kinds.get(cell) == market for cell in table.column(column))
        elif refuse_others:
            for label in filter(kinds.get, labels):
                headings.check_label(label, market, table.zone)
    return table


def directions(table: Table) -> list[int | None] | None:
    """Each row's direction, if a column names one in every row and the headings do not."""
    if {0, 1} <= set(map(headings.direction_of, table.headings)):
        return None
    for column, labels in table.labels.items():
        sides = {label: headings.direction_of(label) for label in labels}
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
