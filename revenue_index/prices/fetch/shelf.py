"""Where downloads are kept: one plain table a month, in which a day's new prices replace its old ones."""

from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.config import FileSettings
from revenue_index.errors import InputError, RevenueIndexError
from revenue_index.output import write_files
from revenue_index.prices.assemble import traded_rows
from revenue_index.prices.folders import DOWNLOAD_PREFIX, market_folders
from revenue_index.prices.model import MarketPrices
from revenue_index.prices.read.file import read_file
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.plain import plain_bytes
from revenue_index.zones import ZONES


class ShelfError(RevenueIndexError):
    """A month's file cannot be replaced. The text names it."""


def shelve(zone_folder: Path, prices: MarketPrices, reading: FileRows) -> None:
    """Merge the reading's rows for the days of `prices`, which lie in one month, into that month's file."""
    home = next(iter(market_folders(zone_folder, prices.market)), zone_folder / prices.market)
    path = home / f"{DOWNLOAD_PREFIX}{prices.days[0].astype('datetime64[M]')}.csv"
    start_s, values = traded_rows(prices, reading)
    rows = np.isin(calendar.day_of(start_s), prices.days)
    sources = [reading.publisher] * int(rows.sum())
    head, *lines = plain_bytes(prices.market, start_s[rows], values[rows], sources).splitlines()
    try:
        old = path.read_bytes() if path.exists() else b""
        lines += _other_days(path, old, head, prices)
        # A stable sort by day keeps the autumn's repeated hour in order.
        content = b"\n".join([head, *sorted(lines, key=lambda line: line[:10]), b""])
        if content != old:
            write_files(home, {path.name: content})
    except (OSError, RevenueIndexError) as error:
        # The writer's own message names only the folder.
        cause = error if isinstance(error, OSError) else error.__context__ or error
        raise ShelfError(
            f"{path} cannot be written ({getattr(cause, 'strerror', None) or cause}). "
            "Close it in other programs, and check the permissions and the free space"
        ) from None


def _other_days(path: Path, content: bytes, head: bytes, replacing: MarketPrices) -> list[bytes]:
    market = replacing.market
    if not content:
        return []
    try:
        reading = read_file(path, market, FileSettings(), ZONES[replacing.zone])
    except InputError:
        path.replace(path.with_name(f".{path.name}.damaged"))  # hidden from readers; its days count as missing
        return []
    lines = content.splitlines()
    if lines[0] != head or not reading.publisher:  # saved again by a spreadsheet
        lines = plain_bytes(market, reading.start_s, reading.values, ["unknown"] * len(reading.start_s)).splitlines()
    gone = {str(day).encode() for day in replacing.days}
    return [line for line in lines[1:] if line[:10] not in gone]
