"""Any table with a row for each product: a user's own, or a publisher's with the help of its `Layout`."""

from dataclasses import replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Floats, Ints
from revenue_index.catalogue import QUOTES
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.notices import Advice, Notice
from revenue_index.prices.read import labels
from revenue_index.prices.read.columns import TWO_WAY, one_price, price_pair
from revenue_index.prices.read.file_rows import SAME_PRICE, FileRows, had_daily_products
from revenue_index.prices.read.headings import wrong_kind
from revenue_index.prices.read.layout import Layout
from revenue_index.prices.read.numbers import parse_numbers
from revenue_index.prices.read.product_starts import read_starts
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.units import in_standard_unit, settled_unit


def read_long_table(table: Table, market: str, options: FileSettings, layout: Layout) -> FileRows:
    """Pick the rows, then the columns; read the times; bring the prices to the market's products and unit."""
    table = labels.market_rows(labels.home_rows(table), market, refuse_others=not options.column)
    if not table.rows:
        return FileRows.empty(market, layout.publisher)
    columns, values = _prices(table, market, options, layout)
    units = [_unit(table, column, market, options) for column in columns]
    read = _starts_by_direction if QUOTES[market].is_sparse else read_starts
    start_s, usable, notices = read(table, values, options, layout)
    rows = FileRows(start_s, values, layout.publisher, tuple(notices), np.array(table.lines), layout.may_be_exaa)
    rows = rows.where(usable)
    if QUOTES[market].products == "blocks":
        rows = _each_block_once(rows, market, is_unit_open=units[0][0] == "EUR/MW" and not options.unit)
    values, notices = rows.values.copy(), list(rows.notices)
    for side, (unit, overruled) in enumerate(units):
        values[:, [side]], converted = in_standard_unit(
            market, rows.start_s, values[:, [side]], unit or layout.unit, table.zone
        )
        notices += overruled + converted
    return _with_wrong_days(replace(rows, values=values, notices=tuple(dict.fromkeys(notices))), layout)


def _prices(table: Table, market: str, options: FileSettings, layout: Layout) -> tuple[list[int], Floats]:
    """For each of the market's price columns, the table's column and its numbers."""
    is_two_way = market in TWO_WAY
    directions = labels.directions(table) if is_two_way or QUOTES[market].products == "blocks" else None
    if directions and not is_two_way and not options.column:
        raise wrong_kind(TWO_WAY[0], market)
    if is_two_way and not directions:
        columns = price_pair(table, market, options.column)
    elif options.column:
        columns = [table.named(options.column)]
    else:
        columns = [one_price(table, market) if layout.price_column is None else layout.price_column]
    decimal = layout.decimal or table.usual_decimal
    values = np.column_stack([parse_numbers(table.column(c), table.lines, options.decimal, decimal) for c in columns])
    if directions and is_two_way:
        return columns * 2, np.where(np.array(directions, dtype=float)[:, None] == [0, 1], values, np.nan)
    return columns, values


def _starts_by_direction(
    table: Table, values: Floats, options: FileSettings, layout: Layout
) -> tuple[Ints, Bools, list[Notice]]:
    """With a row for each direction, a time that comes twice is not the autumn's repeated hour."""
    sides = np.array(labels.directions(table) or [0] * len(table.rows))
    start_s, usable, notices = np.zeros(len(sides), np.int64), np.zeros(len(sides), np.bool_), []
    for side in np.unique(sides):
        own = sides == side
        start_s[own], usable[own], notes = read_starts(table.where(own), values[own], options, layout)
        notices += notes
    return start_s, usable, notices


def _unit(table: Table, column: int, market: str, options: FileSettings) -> tuple[str | None, list[Notice]]:
    quote = QUOTES[market]
    # The plain table's headings are no guess, and a pattern in the settings easily matches more than was meant.
    if table.headings[column] in quote.columns and options.unit not in (None, quote.unit):
        raise InputError(
            f"the settings give the unit {options.unit}, but this is a plain table in {quote.unit}.",
            "Narrow their pattern, or rename the column.",
        )
    return settled_unit(labels.unit_texts(table, column), table.remarks, options.unit)


def _each_block_once(rows: FileRows, market: str, *, is_unit_open: bool) -> FileRows:
    """Hours or quarter-hours that only repeat their block's price become the block. Other rows stay, to be refused."""
    steps_s = np.diff(np.unique(rows.start_s))
    is_fine = len(steps_s) and steps_s.min() <= calendar.HOUR_S
    if not is_fine or had_daily_products(market, calendar.day_of(rows.start_s)).any():
        return rows
    blocks, first, position = np.unique(
        calendar.wall_s(rows.start_s) // calendar.BLOCK_S, return_index=True, return_inverse=True
    )
    values = np.full((len(blocks), rows.values.shape[1]), np.nan)
    np.fmax.at(values, position, rows.values)
    if (values[position] - rows.values > SAME_PRICE).any():
        return rows
    day, block = np.divmod(blocks, calendar.DAY_S // calendar.BLOCK_S)
    warning = Notice(
        "block_repeated",
        "its rows repeat one price within each four-hour block, so it counts once a block.",
        advice=Advice.among("If EUR/MW is for each hour", "unit", ["EUR/MW/h"]) if is_unit_open else None,
    )
    return replace(
        rows,
        start_s=calendar.clock_moment_s(day.astype("datetime64[D]"), block * calendar.BLOCK_S // calendar.HOUR_S),
        values=values,
        lines=None if rows.lines is None else rows.lines[first],
        notices=(*rows.notices, warning),
    )


def _with_wrong_days(rows: FileRows, layout: Layout) -> FileRows:
    days = tuple(day for day in layout.wrong_days if np.datetime64(day) in rows.days())
    notices = tuple(
        Notice(
            "wrong_day",
            f"on {day}, {layout.wrong_days[day]}.",
            "That day counts only if no other file has it; add SMARD's prices for it.",
            days=(day,),
        )
        for day in days
    )
    return replace(rows, notices=rows.notices + notices, stopgap_days=days)
