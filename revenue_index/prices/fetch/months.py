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

_UNKNOWN_SOURCE = "unknown"  # for rows whose column `source` the user has removed


def merge_into(path: Path, prices: MarketPrices, rows: FileRows, zone: Zone) -> None:
    """Put a reply's rows for the days of `prices` into their month's plain table, in place of any earlier ones."""
    start_s, values = traded_rows(prices, rows)
    new = FileRows(start_s, values).on(prices.days)
    new_sources = [rows.publisher] * len(new.start_s)

    old_content = path.read_bytes() if path.exists() else b""
    old = _read_month(path, prices.market, zone) if old_content else FileRows.empty(prices.market)
    kept = old.without(prices.days)
    kept_days = calendar.day_of(kept.start_s).astype(str).tolist()
    kept_sources = [old.sources_by_day.get(day, _UNKNOWN_SOURCE) for day in kept_days]

    start_s = np.concatenate([kept.start_s, new.start_s])
    values = np.vstack([kept.values, new.values])
    sources = np.array(kept_sources + new_sources)
    order = start_s.argsort()

    content = plain_bytes(prices.market, start_s[order], values[order], sources[order].tolist())
    if content != old_content:
        write_files(path.parent, {path.name: content})


def _read_month(path: Path, market: str, zone: Zone) -> FileRows:
    """Read a month's file, however it was saved. A damaged file is set aside, and its days count as missing."""
    try:
        return read_file(path, market, FileSettings(), zone)
    except InputError:
        path.replace(path.with_name(f".{path.name}.damaged"))
        return FileRows.empty(market)
