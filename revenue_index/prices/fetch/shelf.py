"""Where downloads are kept: one plain table a month, in which a day's new prices replace its old ones."""

from pathlib import Path

import numpy as np

from revenue_index.arrays import Days
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.output import write_files
from revenue_index.prices.load import market_folders, read_file
from revenue_index.prices.model import InputFile, MarketPrices
from revenue_index.prices.plain import plain_bytes

_PREFIX = "fetched-"


def is_download(file: InputFile) -> bool:
    return file.name.partition("/")[2].startswith(_PREFIX)


def shelve(folder: Path, prices: MarketPrices, publisher: str) -> None:
    """Merge complete days into their months' files. A file that would not change is not touched."""
    home = next(iter(market_folders(folder, prices.market)), folder / prices.market)
    months = prices.days.astype("datetime64[M]")
    for month in np.unique(months):
        path = home / f"{_PREFIX}{month}.csv"
        new = prices.on(prices.days[months == month])
        head, *lines = plain_bytes(new.market, new.start_s, new.values, [publisher] * len(new.start_s)).splitlines()
        old = path.read_bytes() if path.exists() else b""
        lines += _other_days(path, old, head, new.market, new.days)
        # A stable sort by day keeps the autumn's repeated hour in order.
        content = b"\n".join([head, *sorted(lines, key=lambda line: line[:10]), b""])
        if content != old:
            write_files(home, {path.name: content})


def _other_days(path: Path, content: bytes, head: bytes, market: str, replaced: Days) -> list[bytes]:
    if not content:
        return []
    try:
        reading = read_file(path, market, FileSettings())
    except InputError:
        path.replace(path.with_name(f".{path.name}.damaged"))  # hidden from readers; its days count as missing
        return []
    lines = content.splitlines()
    if lines[0] != head or not reading.publisher:  # saved again by a spreadsheet
        lines = plain_bytes(market, reading.start_s, reading.values, ["unknown"] * len(reading.start_s)).splitlines()
    gone = {str(day).encode() for day in replaced}
    return [line for line in lines[1:] if line[:10] not in gone]
