"""Telling by its content whose file this is, and handing it to that reader."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from revenue_index.catalogue import QUOTES
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.prices.assemble import assemble
from revenue_index.prices.folders import is_data
from revenue_index.prices.read import archives, cells, limits
from revenue_index.prices.read.file_rows import FileRows, checked
from revenue_index.prices.read.json_records import json_sheet
from revenue_index.prices.read.layout import Layout
from revenue_index.prices.read.long_table import read_long_table
from revenue_index.prices.read.reshape import times_in_rows
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.trials import read_table
from revenue_index.prices.sources import ember, energy_charts, entsoe, epex, netztransparenz, regelleistung, smard
from revenue_index.text import decode
from revenue_index.zones import GERMANY, Zone


def read_any(content: bytes, market: str, options: FileSettings, name: str = "", zone: Zone = GERMANY) -> FileRows:
    """The rows of any supported file. `name` only serves where the content cannot tell."""
    content = archives.decompressed(content)
    if archives.is_archive(content):
        return _read_archive(content, market, options, zone)
    if cells.is_binary_table(content):
        return read_sheets(cells.read_sheets(content), market, options, name, zone)
    text = decode(content)
    if not text or text.isspace():
        raise InputError("it is empty.", "Download it again, or remove it.")
    limits.check_texts([text])
    if limits.is_xml(text):
        return entsoe.read_xml(text, market, zone)
    if limits.is_json(text):
        return _read_json(_parsed_json(text), market, options, name, zone)
    return read_sheets([cells.text_sheet(text)], market, options, name, zone)


def read_sheets(
    sheets: list[cells.Sheet], market: str, options: FileSettings, name: str = "", zone: Zone = GERMANY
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
        return replace(read_sheets([sheet], market, options, name, zone), lines=None)
    except InputError as error:
        problem = re.sub(r"\bline (?=\d+:)", "entry ", error.notice.problem)
        raise InputError(replace(error.notice, problem=problem)) from None


def _read_archive(content: bytes, market: str, options: FileSettings, zone: Zone) -> FileRows:
    members = {name: each for name, each in archives.unpacked(content).items() if all(map(is_data, name.split("/")))}
    for name, member in members.items():
        if archives.is_packed(member) or cells.is_binary_table(member):
            raise InputError(f"this archive holds the workbook or archive {name}.", "Unpack it into the folder.")
    limits.check_texts(member.decode("latin-1").lstrip("ï»¿") for member in members.values())
    parts: list[FileRows] = []
    nothing: InputError = InputError("this archive is empty.", "Download it again, or remove it.")
    for name, member in members.items():
        try:
            parts.append(read_any(member, market, options, name.rpartition("/")[2], zone))
        except entsoe.NoPricesError as error:
            nothing = error
        except InputError as error:
            raise InputError(error.notice.within(f"in {name}")) from None
        limits.check_size(sum(len(rows.start_s) for rows in parts))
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
