"""Any table with a row for each product: a user's own, or a publisher's with the help of its `Layout`."""

import re
from dataclasses import replace

import numpy as np

from revenue_index.catalogue import QUOTES
from revenue_index.config import FileSettings
from revenue_index.errors import InputError, shown
from revenue_index.prices.file_rows import FileRows, set_in_settings
from revenue_index.prices.tables import headings
from revenue_index.prices.tables.layout import Layout
from revenue_index.prices.tables.numbers import is_missing, is_number, parse_numbers
from revenue_index.prices.tables.product_starts import HOUR_HEADING, TIME_HEADING, read_starts
from revenue_index.prices.tables.stamps import clock_of
from revenue_index.prices.tables.table import Table
from revenue_index.prices.tables.time_zones import zone_in
from revenue_index.prices.tables.units import in_standard_unit

_MAX_VALUE = 1e9
_ZONE_COLUMN = r"^(?:area|country|land|zone|bidding ?zone|bzn|region|market ?area|gebotszone|map ?code)$"
_OTHER_COLUMN = r"^(?:|index|id|nr\.?|no\.?|#|unnamed: \d+|source|currency|sequence)$"
_MARKET_COLUMN = r"^(?:index|auction|auktion|market|markt|product|produkt|type|typ|series)$"
_UNIT_COLUMN = r"^(?:unit|einheit)$"


def read_long_table(table: Table, market: str, options: FileSettings, layout: Layout) -> FileRows:
    table = _german_rows(table)
    if not table.rows:
        return FileRows(np.empty(0, np.int64), np.empty((0, len(QUOTES[market].columns))), layout.publisher)
    if not options.column:
        table = _market_rows(table, market)
    columns = _price_columns(table, market, options, layout)
    decimal = layout.decimal or table.usual_decimal
    values = np.column_stack([parse_numbers(table.column(c), table.lines, options.decimal, decimal) for c in columns])
    start_s, usable, warnings = read_starts(table, values, options, layout)
    start_s, values = start_s[usable], values[usable]
    for side, column in enumerate(columns):
        unit = _unit(table, column, options) or layout.unit
        values[:, [side]], unit_warnings = in_standard_unit(market, start_s, values[:, [side]], unit)
        warnings += unit_warnings
    lines = np.array(table.lines)[usable]
    rows = FileRows(start_s, values, layout.publisher, tuple(warnings), lines, layout.may_be_exaa)
    return _with_wrong_days(rows, layout)


def _with_wrong_days(rows: FileRows, layout: Layout) -> FileRows:
    days = tuple(day for day in layout.wrong_days if np.datetime64(day) in rows.days())
    warnings = tuple(
        f"on {day}, {layout.wrong_days[day]}. That day counts only if no other file has it; add SMARD's prices for it."
        for day in days
    )
    return replace(rows, warnings=rows.warnings + warnings, stopgap_days=days)


def read_column(table: Table, options: FileSettings, is_price: bool) -> tuple[FileRows, str]:
    """One column with its times, whatever it says of markets: a forecast, or a load profile.

    A price comes in EUR/MWh. Anything else comes as it is, with its heading for the caller to read the unit from.
    """
    numeric = [column for column in range(len(table.headings)) if _holds_numbers(table, column)]
    if not options.column and len(numeric) != 1:
        raise InputError(
            f"it needs one column of values, but has {table.listed(numeric) or 'none'}. "
            f"To choose one, {set_in_settings('column')}."
        )
    column = table.named(options.column) if options.column else numeric[0]
    values = parse_numbers(table.column(column), table.lines, options.decimal, table.usual_decimal)[:, None]
    if (huge := np.abs(values[:, 0]) > _MAX_VALUE).any():
        raise InputError(f"line {table.lines[huge.argmax()]}: the value is beyond ±{_MAX_VALUE:g}. Correct it.")
    start_s, usable, warnings = read_starts(table, values, options, Layout())
    heading = f"{table.headings[column]} {table.units[column]}"
    if is_price or options.unit or headings.names_money(heading):
        values, unit_warnings = in_standard_unit("da", start_s, values, _unit(table, column, options))
        warnings, heading = warnings + unit_warnings, ""
    lines = np.array(table.lines)[usable]
    return FileRows(start_s[usable], values[usable], warnings=tuple(warnings), lines=lines), heading


def _market_rows(table: Table, market: str) -> Table:
    """The title, and any column that names each row's market, must agree with the folder."""
    headings.check_label(table.title, market)
    for column in table.find(_MARKET_COLUMN):
        kinds = {cell: headings.kind_of(cell) for cell in set(table.column(column)) if isinstance(cell, str)}
        if market in kinds.values():
            table = table.where(kinds.get(cell) == market for cell in table.column(column))
        else:
            for label in sorted(filter(kinds.get, kinds)):
                headings.check_label(label, market)
    return table


def _german_rows(table: Table) -> Table:
    for column in table.find(r"^(?:currency|währung)$"):
        headings.check_euro(" ".join(map(str, set(table.column(column)))))
    for column in table.find(_ZONE_COLUMN):
        cells = table.column(column)
        zones = {cell: headings.is_germany(cell) for cell in cells if isinstance(cell, str) and cell}
        if any(zones.values()):
            table = table.where(zones.get(cell, False) for cell in cells)
        elif zones and not all(map(zone_in, zones)):
            raise headings.wrong_zone(shown(next(iter(zones))))
    return table


def _price_columns(table: Table, market: str, options: FileSettings, layout: Layout) -> list[int]:
    if options.column and market != "afrr":
        return [table.named(options.column)]
    if layout.price_column is not None:
        return [layout.price_column]
    numeric = [column for column in range(len(table.headings)) if _holds_numbers(table, column)]
    if sum(bool(clock_of(heading)) for heading in table.headings) > 5:
        raise InputError(
            "it has a column for each time of day. Give one row for each product, with its start and price."
        )
    sides = [
        [c for c in numeric if re.search(side, table.keys[c])]
        for side in (r"\bpos|\bup\b|\(\+\)", r"\bneg|\bdown\b|\(-\)")
    ]
    if market == "afrr":
        if any(len(side) != 1 for side in sides):
            raise InputError(
                f"aFRR needs one column of positive and one of negative prices, but it has {table.listed(numeric)}. "
                "Call them pos_eur_per_mw_h and neg_eur_per_mw_h, and check that it is in the right folder."
            )
        for (column,) in sides:
            headings.check_label(table.headings[column], market)
        return [sides[0][0], sides[1][0]]
    if all(sides):
        raise headings.wrong_kind("afrr", market)
    return [
        numeric[headings.choose_price([table.headings[c] for c in numeric], [table.units[c] for c in numeric], market)]
    ]


def _holds_numbers(table: Table, column: int) -> bool:
    key = table.keys[column]
    if re.search(r"price|preis|/ ?[mk]wh|\beur\b|€", key):
        return True
    if re.search(f"{_OTHER_COLUMN}|{HOUR_HEADING}", key) or (
        column in table.date_columns and re.search(TIME_HEADING, key)
    ):
        return False
    if column == table.date_columns[0] or re.fullmatch(r"time|zeit|uhrzeit", key):
        return False
    cells = [cell for cell in table.column(column) if cell != ""][:200]
    return any(map(is_number, cells)) or (all(map(is_missing, cells)) and headings.kind_of(key) is not None)


def _unit(table: Table, column: int, options: FileSettings) -> str | None:
    named = headings.unit_of(f"{table.headings[column]} {table.units[column]}")
    for unit_column in table.find(_UNIT_COLUMN):
        if len(units := {headings.unit_of(cell) for cell in set(table.column(unit_column)) if cell} - {None}) > 1:
            raise InputError(f"the column {table.listed([unit_column])} names several units. Use one throughout.")
        named = named or next(iter(units), None)
    if options.unit and named and options.unit != named:
        raise InputError(f"the settings give the unit {options.unit}, but the file says {named}. Correct one of them.")
    if not (options.unit or named) and headings.may_be_per_kwh(f"{table.headings[column]} {table.units[column]}"):
        remedy = set_in_settings('unit = "ct/kWh" or "EUR/kWh"')
        raise InputError(f"the unit of {table.listed([column])} is unclear. To name it, {remedy}.")
    in_title = re.search(r"(?:eur|€|ct|cent) ?/ ?[mk]wh", table.title, re.IGNORECASE)
    return options.unit or named or (headings.unit_of(in_title[0]) if in_title else None)
