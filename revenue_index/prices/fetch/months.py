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


def merge_into(path: Path, prices: MarketPrices, rows: FileRows, zone: Zone) -> None:
    """Put a reply's rows for the days of `prices` into their month's plain table, in place of any earlier ones."""
    start_s, values = traded_rows(prices, rows)
    is_wanted = np.isin(calendar.day_of(start_s), prices.days)
    sources = [rows.publisher] * int(is_wanted.sum())
    heading, *lines = plain_bytes(prices.market, start_s[is_wanted], values[is_wanted], sources).splitlines()
    old = path.read_bytes() if path.exists() else b""
    replaced = {str(day).encode() for day in prices.days}
    lines += [line for line in _old_lines(path, old, heading, prices.market, zone) if line[:10] not in replaced]
    # A stable sort by day keeps the autumn's repeated hour in order.
    content = b"\n".join([heading, *sorted(lines, key=lambda line: line[:10]), b""])
    if content != old:
        write_files(path.parent, {path.name: content})


def _old_lines(path: Path, content: bytes, heading: bytes, market: str, zone: Zone) -> list[bytes]:
    """Return the rows of a month's file as plain lines. A damaged file is set aside, and its days count as missing."""
    if not content:
        return []
    try:
        rows = read_file(path, market, FileSettings(), zone)
    except InputError:
        path.replace(path.with_name(f".{path.name}.damaged"))
        return []
    lines = content.splitlines()
    if lines[0] != heading or not rows.publisher:  # a spreadsheet has saved it again
        lines = plain_bytes(market, rows.start_s, rows.values, ["unknown"] * len(rows.start_s)).splitlines()
    return lines[1:]
