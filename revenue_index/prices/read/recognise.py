"""Reading any file of prices: open it, recognise its publisher by its content, and hand it to that format's reader."""

from dataclasses import replace
from typing import Any

import numpy as np

from revenue_index.catalogue import QUOTES
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.prices.assemble import assemble
from revenue_index.prices.folders import is_data
from revenue_index.prices.read import plain, plain_csv
from revenue_index.prices.read.bad_rows import without_overfull_rows
from revenue_index.prices.read.cells import Sheet, is_binary_table, read_sheets, text_sheet
from revenue_index.prices.read.containers import decompressed, is_archive, is_packed, unpacked
from revenue_index.prices.read.file_rows import FileRows, checked, each_once
from revenue_index.prices.read.finding import check_widths, find_unchecked_table, read_table
from revenue_index.prices.read.json_cells import find_series, infer_series, json_sheet, parse_json
from revenue_index.prices.read.long_table import read_long_table
from revenue_index.prices.read.plan import Decision, FilePlan, Format, Origin
from revenue_index.prices.read.reshape import infer_layout
from revenue_index.prices.read.table import Table
from revenue_index.prices.sources import (
    ember,
    energy_charts,
    entsoe,
    entsoe_xml,
    epex,
    netztransparenz,
    omie,
    regelleistung,
    smard,
)
from revenue_index.text import USUAL_ENCODING, check_size, check_texts, decode, infer_encoding, is_json, is_xml
from revenue_index.zones import Zone

# The formats' readers, in the order in which they are asked. Each takes the content, the market, the zone and the
# plan, and gives None for anyone else's file.
_JSON_READERS = (energy_charts.read_json, smard.read_json)
_TABLE_READERS = (regelleistung.read_results, epex.read_auction)  # for tables of a shape of their own
_FORMATS = (plain, entsoe, epex, energy_charts, netztransparenz, smard, ember)  # with a row for each product

_BYTE_ORDER_MARK = "ï»¿"  # as Latin-1 shows it


def read_any(content: bytes, market: str, options: FileSettings, zone: Zone, name: str = "") -> FileRows:
    """Read the rows of any supported file, with its plan. `name` only serves where the content cannot tell."""
    content = decompressed(content)
    rows = _read_content(content, market, options, zone, name)
    if not rows.plan.decisions:
        rows = replace(rows, plan=FilePlan.from_format(publisher=rows.publisher))
    if not is_binary_table(content):  # nor an archive
        _note_encoding(content, options, rows.plan)
    if options.publisher is None:
        return rows
    rows.plan.decisions["publisher"] = Decision(options.publisher, Origin.SETTING)
    return replace(rows, publisher=options.publisher)


def _note_encoding(content: bytes, options: FileSettings, plan: FilePlan) -> None:
    """Add a text's encoding to its plan, unless it is UTF-8 as usual."""
    plan.decide("encoding", options.encoding, Origin.SETTING)
    inferred = infer_encoding(content)
    if inferred != USUAL_ENCODING:
        plan.decide("encoding", inferred, Origin.FILE if inferred.startswith("utf") else Origin.ASSUMED)


def _read_content(content: bytes, market: str, options: FileSettings, zone: Zone, name: str) -> FileRows:
    """Read an archive, a workbook, XML, JSON or a table in text."""
    if is_archive(content):
        return _read_archive(content, market, options, zone)
    if is_binary_table(content):
        return _read_sheets(read_sheets(content, options.separator), market, options, zone, name)

    text = decode(content, options.encoding)
    if not text or text.isspace():
        raise InputError("it is empty.", "Download it again, or remove it.", code="empty_file")
    check_texts([text])
    if is_xml(text):
        return entsoe_xml.read_xml(text, market, zone)
    if is_json(text):
        return _read_json(parse_json(text), market, options, zone, name)
    if rows := plain_csv.read_csv(text, market, FilePlan.from_settings(options)):
        return rows
    return _read_sheets([text_sheet(text, options.separator)], market, options, zone, name)


def _read_sheets(sheets: list[Sheet], market: str, options: FileSettings, zone: Zone, name: str) -> FileRows:
    for sheet in sheets:
        if rows := omie.read_sheet(sheet, market, zone):  # its files have no table of dated rows
            return rows
    return read_price_sheets(sheets, market, options, zone, name)


def read_price_sheets(sheets: list[Sheet], market: str, options: FileSettings, zone: Zone, name: str = "") -> FileRows:
    """Read the sheets' table, in a publisher's format or in anyone's."""

    def find(sheets: list[Sheet], plan: FilePlan) -> Table | None:
        table = find_unchecked_table(sheets, plan)
        if table and table.separator:
            table = without_overfull_rows(table, plan)
            check_widths(table, table.separator)
        return table

    def read(table: Table | None, plan: FilePlan) -> FileRows:
        if table is None or not table.rows:
            return FileRows.empty(market)
        plan.file_name = name
        return _read_price_table(table, market, zone, plan)

    def is_sound(rows: FileRows) -> bool:
        prices, _ = assemble(market, {name: checked(market, rows, zone)}, zone)
        return bool(len(prices.days) and np.nanmedian(np.abs(prices.values)) <= QUOTES[market].highest_level)

    return read_table(sheets, options, read, is_sound, find)


def _read_price_table(table: Table, market: str, zone: Zone, plan: FilePlan) -> FileRows:
    is_anyones = plan.stated("publisher") == ""
    if is_anyones:
        return read_long_table(infer_layout(table, plan), market, zone, plan, Format())

    for reader in _TABLE_READERS:
        if rows := reader(table, market, zone, plan):
            return rows
    table = infer_layout(table, plan)
    for publisher in _FORMATS:
        if recognised := publisher.recognise(table, market, zone, plan):
            table, form = recognised
            return read_long_table(table, market, zone, plan, form)
    return read_long_table(table, market, zone, plan, Format())


def _read_json(content: Any, market: str, options: FileSettings, zone: Zone, name: str) -> FileRows:
    """Read a publisher's JSON, or else one of its series."""
    plan = FilePlan.from_settings(options)
    plan.file_name = name
    for reader in _JSON_READERS:
        if rows := reader(content, market, zone, plan):
            return rows

    series = find_series(content)
    if not series:
        raise InputError(
            "this JSON holds no prices with their times.",
            "Give each price its time, like 2025-01-31T13:45+01:00, or move it out of the folder.",
            code="no_table",
        )
    infer_series(series, plan)
    rows = read_price_sheets([json_sheet(series, plan.settings.series)], market, options, zone, name)
    if plan.is_decided("series"):
        rows.plan.decisions["series"] = plan.decisions["series"]
    return replace(rows.with_notices(*plan.report()), lines=None)


def _read_archive(content: bytes, market: str, options: FileSettings, zone: Zone) -> FileRows:
    """Read all files in a ZIP archive. The plan is that of the first."""
    parts: list[FileRows] = []
    why_empty = InputError("this archive is empty.", "Download it again, or remove it.", code="empty_file")
    for path, member in _archived_files(content).items():
        try:
            parts.append(read_any(member, market, options, zone, name=path.rpartition("/")[2]))
        except entsoe_xml.NoPricesError as error:
            why_empty = error
        except InputError as error:
            raise InputError(error.notice.within(f"in {path}")) from None
        check_size(sum(len(rows.start_s) for rows in parts))
    if not parts:
        raise why_empty

    try:
        return each_once(_joined(parts))
    except InputError as error:
        remedy = f"Unpack only the files for {zone.title} into the folder, and take the archive out."
        raise InputError(replace(error.notice.within("the files in this archive disagree"), remedy=remedy)) from None


def _archived_files(content: bytes) -> dict[str, bytes]:
    """Unpack the files that may hold prices, by their path. Refuse an archive that is nested or past the limits."""
    members = unpacked(content)
    paths = [path for path in members if all(is_data(part) for part in path.split("/"))]
    members = {path: members[path] for path in omie.latest_versions(paths)}
    for path, member in members.items():
        if is_packed(member) or is_binary_table(member):
            problem = f"this archive holds the workbook or archive {path}."
            raise InputError(problem, "Unpack it into the folder.", code="nested_archive")
    check_texts(member.decode("latin-1").removeprefix(_BYTE_ORDER_MARK) for member in members.values())
    return members


def _joined(parts: list[FileRows]) -> FileRows:
    """Join the rows of several files, and credit all their publishers."""
    publishers = dict.fromkeys(name for rows in parts for name in rows.publisher.split(", ") if name)
    return replace(
        parts[0],
        start_s=np.concatenate([rows.start_s for rows in parts]),
        values=np.concatenate([rows.values for rows in parts]),
        publisher=", ".join(publishers),
        notices=tuple(dict.fromkeys(notice for rows in parts for notice in rows.notices)),
        lines=None,
        may_be_exaa=any(rows.may_be_exaa for rows in parts),
        stopgap_days=tuple(day for rows in parts for day in rows.stopgap_days),
        sources_by_day={day: source for rows in parts for day, source in rows.sources_by_day.items()},
    )
