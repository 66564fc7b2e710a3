"""Writing downloaded days into their month's plain table."""

from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.output import write_files
from revenue_index.prices.assemble import traded_rows
from revenue_index.prices.model import MarketPrices
from revenue_index.prices.read.file import read_file
from revenue_index.prices.read.file_rows import FileRows, plain_bytes
from revenue_index.zones import Zone

_UNKNOWN_SOURCE = "unknown"


def merge_into(path: Path, prices: MarketPrices, rows: FileRows, zone: Zone) -> None:
    """Put a reply's rows for the days of `prices` into their month's plain table, in place of any earlier ones."""
    start_s, values = traded_rows(prices, rows)
    is_wanted = np.isin(calendar.day_of(start_s), prices.days)
    sources = [rows.publisher] * int(is_wanted.sum())
    heading, *new_lines = plain_bytes(prices.market, start_s[is_wanted], values[is_wanted], sources).splitlines()

    old_content = path.read_bytes() if path.exists() else b""
    old_lines = _old_lines(path, old_content, heading, prices.market, zone)
    replaced_days = {str(day).encode() for day in prices.days}
    kept_lines = [line for line in old_lines if _day_of(line) not in replaced_days]

    # A stable sort by day keeps the autumn's repeated hour in order.
    lines = sorted(new_lines + kept_lines, key=_day_of)
    content = b"\n".join([heading, *lines]) + b"\n"
    if content != old_content:
        write_files(path.parent, {path.name: content})


def _day_of(line: bytes) -> bytes:
    """Return the day with which a line of the plain table starts."""
    return line[: len("2025-01-31")]


def _old_lines(path: Path, content: bytes, heading: bytes, market: str, zone: Zone) -> list[bytes]:
    """Read the rows of a month's file as plain lines. A damaged file is set aside, and its days count as missing."""
    if not content:
        return []
    try:
        rows = read_file(path, market, FileSettings(), zone)
    except InputError:
        path.replace(path.with_name(f".{path.name}.damaged"))
        return []

    old_heading, *lines = content.splitlines()
    if old_heading == heading and rows.publisher:
        return lines

    # A spreadsheet has saved the file again, so its rows are put back into the plain form.
    sources = [_UNKNOWN_SOURCE] * len(rows.start_s)
    _, *lines = plain_bytes(market, rows.start_s, rows.values, sources).splitlines()
    return lines
