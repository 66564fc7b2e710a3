"""Telling by its content whose file this is, and handing it to that reader."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Floats, Ints
from revenue_index.catalogue import QUOTES
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.notices import Advice, Notice
from revenue_index.prices.assemble import assemble
from revenue_index.prices.folders import is_data
from revenue_index.prices.read.cells import (
    Sheet,
    decompressed,
    is_archive,
    is_binary_table,
    is_packed,
    json_sheet,
    read_sheets,
    text_sheet,
    unpacked,
)
from revenue_index.prices.read.columns import (
    TWO_WAY,
    home_rows,
    market_rows,
    one_price,
    price_pair,
    row_directions,
    unit_texts,
)
from revenue_index.prices.read.file_rows import SAME_PRICE, FileRows, checked, had_daily_products
from revenue_index.prices.read.headings import wrong_kind
from revenue_index.prices.read.plan import Layout
from revenue_index.prices.read.table import Table, read_table, times_in_rows
from revenue_index.prices.read.times import read_starts
from revenue_index.prices.read.values import in_standard_unit, parse_numbers, settled_unit
from revenue_index.prices.sources import ember, energy_charts, entsoe, epex, netztransparenz, regelleistung, smard
from revenue_index.text import check_size, check_texts, decode, is_json, is_xml
from revenue_index.zones import GERMANY, Zone


def read_any(content: bytes, market: str, options: FileSettings, name: str = "", zone: Zone = GERMANY) -> FileRows:
    """The rows of any supported file. `name` only serves where the content cannot tell."""
    content = decompressed(content)
    if is_archive(content):
        return _read_archive(content, market, options, zone)
    if is_binary_table(content):
        return read_price_sheets(read_sheets(content), market, options, name, zone)
    text = decode(content)
    if not text or text.isspace():
        raise InputError("it is empty.", "Download it again, or remove it.")
    check_texts([text])
    if is_xml(text):
        return entsoe.read_xml(text, market, zone)
    if is_json(text):
        return _read_json(_parsed_json(text), market, options, name, zone)
    return read_price_sheets([text_sheet(text)], market, options, name, zone)


def read_price_sheets(
    sheets: list[Sheet], market: str, options: FileSettings, name: str = "", zone: Zone = GERMANY
) -> FileRows:
    def read(table: Table | None, options: FileSettings) -> FileRows:
        if table is None or not table.rows:
            return FileRows.empty(market)
        table = replace(table, zone=zone)
        if rows := regelleistung.read_results(table, market, options) or epex.read_auction(
            table, market, options, name
        ):
            return rows
        table, layout = _long_layout(times_in_rows(table), market, name)
        return read_long_table(table, market, options, layout)

    def is_sound(rows: FileRows) -> bool:
        prices = assemble(market, {name: checked(market, rows, zone)}, zone)[0]
        return bool(len(prices.days) and np.nanmedian(np.abs(prices.values)) <= QUOTES[market].highest_level)

    return read_table(sheets, options, read, is_sound)


def _long_layout(table: Table, market: str, name: str) -> tuple[Table, Layout]:
    if (
        narrowed := entsoe.recognise(table, market)
        or epex.recognise_index(table, market, name)
        or energy_charts.recognise(table, market)
    ):
        return narrowed
    for publisher in (netztransparenz, smard, ember):
        if layout := publisher.layout_of(table, market):
            return table, layout
    return table, Layout()


def _parsed_json(text: str) -> Any:
    try:
        if re.match(r"\s*\{.*\}\s*\n\{", text):  # JSON Lines
            return [json.loads(line, parse_int=float) for line in text.split("\n") if line.strip()]
        return json.loads(text, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this JSON is damaged or cut off ({error}).", "Download it again.") from None


def _read_json(content: Any, market: str, options: FileSettings, name: str, zone: Zone) -> FileRows:
    if rows := energy_charts.read_json(content, market, options, zone) or smard.read_json(content, market, name, zone):
        return rows
    if (sheet := json_sheet(content)) is None:
        raise InputError("this JSON holds no prices with their times.", "Move it out of the folder.")
    try:
        return replace(read_price_sheets([sheet], market, options, name, zone), lines=None)
    except InputError as error:
        problem = re.sub(r"\bline (?=\d+:)", "entry ", error.notice.problem)
        raise InputError(replace(error.notice, problem=problem)) from None


def _read_archive(content: bytes, market: str, options: FileSettings, zone: Zone) -> FileRows:
    members = {name: each for name, each in unpacked(content).items() if all(map(is_data, name.split("/")))}
    for name, member in members.items():
        if is_packed(member) or is_binary_table(member):
            raise InputError(f"this archive holds the workbook or archive {name}.", "Unpack it into the folder.")
    check_texts(member.decode("latin-1").lstrip("ï»¿") for member in members.values())
    parts: list[FileRows] = []
    nothing: InputError = InputError("this archive is empty.", "Download it again, or remove it.")
    for name, member in members.items():
        try:
            parts.append(read_any(member, market, options, name.rpartition("/")[2], zone))
        except entsoe.NoPricesError as error:
            nothing = error
        except InputError as error:
            raise InputError(error.notice.within(f"in {name}")) from None
        check_size(sum(len(rows.start_s) for rows in parts))
    if not parts:
        raise nothing
    return replace(
        parts[0],
        start_s=np.concatenate([rows.start_s for rows in parts]),
        values=np.concatenate([rows.values for rows in parts]),
        notices=tuple(dict.fromkeys(warning for rows in parts for warning in rows.notices)),
        lines=None,
        may_be_exaa=any(rows.may_be_exaa for rows in parts),
        stopgap_days=tuple(day for rows in parts for day in rows.stopgap_days),
    )


def read_long_table(table: Table, market: str, options: FileSettings, layout: Layout) -> FileRows:
    """Pick the rows, then the columns; read the times; bring the prices to the market's products and unit."""
    table = market_rows(home_rows(table), market, refuse_others=not options.column)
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
    directions = row_directions(table) if is_two_way or QUOTES[market].products == "blocks" else None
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
    sides = np.array(row_directions(table) or [0] * len(table.rows))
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
    return settled_unit(unit_texts(table, column), table.remarks, options.unit)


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
