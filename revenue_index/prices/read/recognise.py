"""Reading any file of prices: recognise its publisher by its content, infer a plan for it, and apply the plan."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Floats
from revenue_index.catalogue import QUOTES
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.notices import Advice, Notice
from revenue_index.prices.assemble import assemble
from revenue_index.prices.folders import is_data
from revenue_index.prices.read import plain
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
    check_title,
    infer_market_rows,
    infer_price_columns,
    infer_zone_rows,
    one_series,
    row_directions,
    unit_columns,
    unit_texts,
)
from revenue_index.prices.read.file_rows import FileRows, checked, each_once, had_daily_products
from revenue_index.prices.read.finding import read_table
from revenue_index.prices.read.plan import Decision, Format, Origin, Plan
from revenue_index.prices.read.reshape import times_in_rows
from revenue_index.prices.read.table import Table, note_unused_columns
from revenue_index.prices.read.times import infer_times, read_starts
from revenue_index.prices.read.values import (
    assume_unit,
    conversion_notices,
    in_standard_unit,
    infer_currency,
    infer_decimal,
    infer_unit,
)
from revenue_index.prices.sources import ember, energy_charts, entsoe, epex, netztransparenz, omie, regelleistung, smard
from revenue_index.text import check_size, check_texts, decode, is_json, is_xml
from revenue_index.zones import Zone

# The publishers' readers, in the order in which they are asked. Each takes the content, the market, the zone and the
# plan, and returns None for anyone else's file.
_JSON_READERS = (energy_charts.read_json, smard.read_json)
_TABLE_READERS = (regelleistung.read_results, epex.read_auction)  # for tables of a shape of their own
_FORMATS = (plain, entsoe, epex, energy_charts, netztransparenz, smard, ember)  # with a row for each product


def read_any(content: bytes, market: str, options: FileSettings, zone: Zone, name: str = "") -> FileRows:
    """Return the rows of any supported file, with its plan. `name` only serves where the content cannot tell."""
    rows = _read_content(decompressed(content), market, options, zone, name)
    if not rows.plan.decisions:
        rows = replace(rows, plan=Plan.from_format(publisher=rows.publisher))
    if options.publisher is None:
        return rows
    rows.plan.decisions["publisher"] = Decision(options.publisher, Origin.SETTING)
    return replace(rows, publisher=options.publisher)


def _read_content(content: bytes, market: str, options: FileSettings, zone: Zone, name: str) -> FileRows:
    """Return the rows of an archive, a workbook, XML, JSON or a table in text."""
    if is_archive(content):
        return _read_archive(content, market, options, zone)
    if is_binary_table(content):
        return read_price_sheets(read_sheets(content), market, options, zone, name)
    text = decode(content)
    if not text or text.isspace():
        raise InputError("it is empty.", "Download it again, or remove it.")
    check_texts([text])
    if is_xml(text):
        return entsoe.read_xml(text, market, zone)
    if is_json(text):
        return _read_json(_parsed_json(text), market, options, name, zone)
    if rows := plain.read_csv(text, market, Plan.from_settings(options)):
        return rows
    sheet = text_sheet(text)
    return omie.read_sheet(sheet, market, zone) or read_price_sheets([sheet], market, options, zone, name)


def read_price_sheets(sheets: list[Sheet], market: str, options: FileSettings, zone: Zone, name: str = "") -> FileRows:
    """Return the rows of the sheets' table, in a publisher's format or in anyone's."""

    def read(table: Table | None, plan: Plan) -> FileRows:
        if table is None or not table.rows:
            return FileRows.empty(market)
        plan.file_name, may_be_published = name, plan.stated("publisher") != ""
        for reader in _TABLE_READERS:
            if may_be_published and (rows := reader(table, market, zone, plan)):
                return rows
        table = times_in_rows(table)
        found = (publisher.recognise(table, market, zone, plan) for publisher in _FORMATS if may_be_published)
        table, form = next(filter(None, found), (table, Format()))
        return _read_long_table(table, market, zone, plan, form)

    def is_sound(rows: FileRows) -> bool:
        prices = assemble(market, {name: checked(market, rows, zone)}, zone)[0]
        return bool(len(prices.days) and np.nanmedian(np.abs(prices.values)) <= QUOTES[market].highest_level)

    return read_table(sheets, options, read, is_sound)


def _parsed_json(text: str) -> Any:
    """Return the content of JSON or JSON Lines."""
    try:
        if re.match(r"\s*\{.*\}\s*\n\{", text):  # JSON Lines
            return [json.loads(line, parse_int=float) for line in text.split("\n") if line.strip()]
        return json.loads(text, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this JSON is damaged or cut off ({error}).", "Download it again.") from None


def _read_json(content: Any, market: str, options: FileSettings, name: str, zone: Zone) -> FileRows:
    """Return the rows of a publisher's JSON, or else of its longest series."""
    plan = Plan.from_settings(options)
    plan.file_name = name
    for reader in _JSON_READERS:
        if rows := reader(content, market, zone, plan):
            return rows
    if (sheet := json_sheet(content)) is None:
        raise InputError(
            "this JSON holds no prices with their times.",
            "Give each price its time, like 2025-01-31T13:45+01:00, or move it out of the folder.",
        )
    return replace(read_price_sheets([sheet], market, options, zone, name), lines=None)


def _read_archive(content: bytes, market: str, options: FileSettings, zone: Zone) -> FileRows:
    """Return the rows of all files in a ZIP archive, with the plan of the first."""
    members = {name: each for name, each in unpacked(content).items() if all(map(is_data, name.split("/")))}
    members = {name: members[name] for name in omie.latest_versions(members)}
    for name, member in members.items():
        if is_packed(member) or is_binary_table(member):
            raise InputError(f"this archive holds the workbook or archive {name}.", "Unpack it into the folder.")
    check_texts(member.decode("latin-1").lstrip("ï»¿") for member in members.values())
    parts: list[FileRows] = []
    nothing: InputError = InputError("this archive is empty.", "Download it again, or remove it.")
    for name, member in members.items():
        try:
            parts.append(read_any(member, market, options, zone, name.rpartition("/")[2]))
        except entsoe.NoPricesError as error:
            nothing = error
        except InputError as error:
            raise InputError(error.notice.within(f"in {name}")) from None
        check_size(sum(len(rows.start_s) for rows in parts))
    if not parts:
        raise nothing
    joined = replace(
        parts[0],
        start_s=np.concatenate([rows.start_s for rows in parts]),
        values=np.concatenate([rows.values for rows in parts]),
        notices=tuple(dict.fromkeys(warning for rows in parts for warning in rows.notices)),
        lines=None,
        may_be_exaa=any(rows.may_be_exaa for rows in parts),
        stopgap_days=tuple(day for rows in parts for day in rows.stopgap_days),
    )
    try:
        return each_once(joined)
    except InputError as error:
        remedy = f"Unpack only the files for {zone.title} into the folder, and take the archive out."
        raise InputError(f"the files in this archive disagree: {error.notice.problem}", remedy) from None


def _read_long_table(table: Table, market: str, zone: Zone, plan: Plan, form: Format) -> FileRows:
    """Return the rows of a table with a row for each product, with one notice for all that its plan has to say."""
    table = infer_plan(table, market, zone, plan, form)
    rows = apply_plan(table, market, plan.settings)
    units = () if form.publisher and not plan.stated("unit") else (plan.settings.unit, plan.settings.negative_unit)
    notices = plan.report(*rows.notices, *conversion_notices(market, *units))
    rows = replace(rows, publisher=form.publisher, notices=notices, may_be_exaa=form.may_be_exaa, plan=plan)
    if form.source_by_line and rows.lines is not None:
        rows = plain.with_sources(rows, [form.source_by_line[line] for line in rows.lines.tolist()])
    return _with_wrong_days(rows, form)


def infer_plan(table: Table, market: str, zone: Zone, plan: Plan, form: Format) -> Table:
    """Complete the plan for a table of prices, and return the rows that it keeps. All guesses are made here."""
    plan.decide("publisher", form.publisher or None, Origin.FORMAT)
    table = infer_zone_rows(table, zone, plan)
    if not plan.stated("column"):
        check_title(table, market, zone)
    table = infer_market_rows(table, market, zone, plan)
    columns = infer_price_columns(table, market, zone, plan, form)
    cells = [cell for column in columns for cell in table.column(column)]
    infer_decimal(cells, table.lines, plan, form.decimal or table.usual_decimal)
    values, quote = _prices(table, market, plan.settings), QUOTES[market]
    # The plain table's headings are no guess, and a pattern in the settings easily matches more than was meant.
    for key, column in zip(("unit", "negative_unit"), columns, strict=False):
        if table.headings[column] in quote.columns and plan.stated(key) not in (None, quote.unit):
            raise InputError(
                f"the settings give the unit {plan.stated(key)}, but this is a plain table in {quote.unit}.",
                "Narrow their pattern, or rename the column.",
            )
    texts = [unit_texts(table, column) for column in columns]
    for key, own_texts in zip(("unit", "negative_unit"), texts, strict=False):
        infer_unit(own_texts, table.notes, plan, key)
    plan.decide("unit", form.unit, Origin.FORMAT)
    for own in _time_series_rows(table, market, plan.settings):
        infer_times(table.where(own), values[own], zone, plan, form)
    if "unit" not in plan.decisions:
        rows = _timed_rows(table, market, plan.settings)
        assume_unit(market, rows.start_s, rows.values, zone.plausible, plan)
    if not form.publisher:
        infer_currency(" ".join([*texts[0], table.notes]), zone, plan)
    note_unused_columns(table, plan, unit_columns(table))
    return table


def apply_plan(table: Table, market: str, settings: FileSettings) -> FileRows:
    """Return the market's products in the plain table's unit, by the settings alone."""
    rows = _timed_rows(table, market, settings)
    if QUOTES[market].products == "blocks":
        rows = _each_block_once(rows, market, settings.unit)
    units = (settings.unit, settings.negative_unit or settings.unit)[: rows.values.shape[1]]
    sides = [in_standard_unit(market, rows.start_s, rows.values[:, [side]], unit) for side, unit in enumerate(units)]
    return replace(rows, values=np.hstack(sides))


def _prices(table: Table, market: str, settings: FileSettings) -> Floats:
    """Return each row's prices as the table gives them, with a column for each of the market's directions."""
    values = table.numbers(table.named(str(settings.column)), settings.decimal)[:, None]
    if market not in TWO_WAY:
        return values
    if settings.direction_column:
        return np.where(row_directions(table, settings.direction_column)[:, None] == [0, 1], values, np.nan)
    return np.column_stack([values, table.numbers(table.named(str(settings.negative_column)), settings.decimal)])


def _time_series_rows(table: Table, market: str, settings: FileSettings) -> list[Bools]:
    """Return the sets of rows whose times belong together.

    With a row for each direction, a quarter-hour that comes twice is not the autumn's repeated hour.
    """
    if not (QUOTES[market].is_sparse and settings.direction_column):
        return [np.ones(len(table.rows), np.bool_)]
    sides = row_directions(table, settings.direction_column)
    return [sides == side for side in np.unique(sides)]


def _timed_rows(table: Table, market: str, settings: FileSettings) -> FileRows:
    """Return the rows that have a place in time, with their prices as the table gives them."""
    values, notices = _prices(table, market, settings), []
    start_s, usable = np.zeros(len(values), np.int64), np.zeros(len(values), np.bool_)
    for own in _time_series_rows(table, market, settings):
        placed = read_starts(table.where(own), values[own], settings)
        start_s[own], usable[own] = placed.moment_s, placed.usable
        notices += placed.notices
    rows = FileRows(start_s, values, notices=tuple(notices), lines=np.array(table.lines)).where(usable)
    if table.labels:
        one_series(table, rows)
    return rows


def _each_block_once(rows: FileRows, market: str, unit: str | None) -> FileRows:
    """Return rows that only repeat their block's price as one row a block. Other rows stay, to be refused."""
    steps_s = np.diff(np.unique(rows.start_s))
    is_fine = len(steps_s) and steps_s.min() <= calendar.HOUR_S
    if not is_fine or had_daily_products(market, calendar.day_of(rows.start_s)).any():
        return rows
    day, clock_s = np.divmod(calendar.wall_s(rows.start_s) // calendar.BLOCK_S * calendar.BLOCK_S, calendar.DAY_S)
    block_s = calendar.clock_moment_s(day.astype("datetime64[D]"), clock_s // calendar.HOUR_S)
    try:
        blocks = each_once(replace(rows, start_s=block_s))
    except InputError:  # the prices within a block differ
        return rows
    lines = None if rows.lines is None else rows.lines[np.unique(block_s, return_index=True)[1]]
    problem = "its rows repeat one price within each four-hour block, so it counts once a block."
    advice = Advice.among("If EUR/MW is for each hour", "unit", ["EUR/MW/h"]) if unit == "EUR/MW" else None
    return replace(blocks, lines=lines, notices=(*rows.notices, Notice("block_repeated", problem, advice=advice)))


def _with_wrong_days(rows: FileRows, form: Format) -> FileRows:
    """Return the rows with a notice for each day on which the publisher's prices are known to be wrong."""
    days = tuple(day for day in form.wrong_days if np.datetime64(day) in rows.days())
    remedy = "That day counts only if no other file has it; add SMARD's prices for it."
    notices = tuple(Notice("wrong_day", f"on {day}, {form.wrong_days[day]}.", remedy, days=(day,)) for day in days)
    return replace(rows, notices=rows.notices + notices, stopgap_days=days)
