"""Telling by its content whose file this is, and handing it to that reader."""

import json
from dataclasses import replace

import numpy as np

from revenue_index.catalogue import QUOTES
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.prices.file_rows import FileRows
from revenue_index.prices.publishers import ember, energy_charts, entsoe, epex, netztransparenz, regelleistung, smard
from revenue_index.prices.tables import cells
from revenue_index.prices.tables.layout import Layout
from revenue_index.prices.tables.long_table import read_long_table
from revenue_index.prices.tables.table import Table, find_table
from revenue_index.text import decode

_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}


def read_any(content: bytes, market: str, options: FileSettings, name: str = "") -> FileRows:
    """The rows of any supported file. `name` only serves where the content cannot tell."""
    if content.startswith(b"PK") and not any(part.encode() in content for part in _WORKBOOK_PARTS):
        return _read_archive(content, market, options)
    if cells.is_binary_table(content):
        return read_sheets(cells.read_sheets(content), market, options, name)
    text = decode(content)
    head = text[:2000].lstrip()
    if not text.strip():
        raise InputError("it is empty. Download it again, or remove it.")
    if head.startswith("<"):
        return entsoe.read_xml(text, market)
    if head.startswith("{") or "".join(head.split()).startswith(("[{", "[[", "[]")):
        return _read_json(text, market, options, name)
    return read_sheets([cells.text_sheet(text)], market, options, name)


def read_sheets(sheets: list[cells.Sheet], market: str, options: FileSettings, name: str = "") -> FileRows:
    table = find_table(sheets, options.sheet)
    if table is None or not table.rows:
        return FileRows(np.empty(0, np.int64), np.empty((0, len(QUOTES[market].columns))))
    if rows := regelleistung.read_results(table, market, options) or epex.read_auction(table, market, options, name):
        return rows
    table, layout = _long_layout(table, market, name)
    return read_long_table(table, market, options, layout)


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


def _read_json(text: str, market: str, options: FileSettings, name: str) -> FileRows:
    try:
        content = json.loads(text, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this JSON is damaged or cut off ({error}). Download it again.") from None
    if rows := energy_charts.read_json(content, market, options) or smard.read_json(content, market, name):
        return rows
    raise InputError("this JSON holds no prices in SMARD's or Energy-Charts' form. Move it out of the folder.")


def _read_archive(content: bytes, market: str, options: FileSettings) -> FileRows:
    parts = []
    nothing: InputError = InputError("this archive is empty. Download it again, or remove it.")
    for name, member in cells.unpacked(content).items():
        if name.startswith("__MACOSX/"):
            continue
        if member.startswith(b"PK"):
            raise InputError(f"this archive holds the workbook or archive {name}. Unpack it into the folder.")
        try:
            parts.append(read_any(member, market, options, name.rpartition("/")[2]))
        except entsoe.NoPricesError as error:
            nothing = error
        except InputError as error:
            raise InputError(f"in {name}: {error}") from None
    if not parts:
        raise nothing
    return replace(
        parts[0],
        start_s=np.concatenate([rows.start_s for rows in parts]),
        values=np.concatenate([rows.values for rows in parts]),
        warnings=tuple(dict.fromkeys(warning for rows in parts for warning in rows.warnings)),
        lines=None,
        stopgap_days=tuple(day for rows in parts for day in rows.stopgap_days),
        may_be_exaa=any(rows.may_be_exaa for rows in parts),
    )
