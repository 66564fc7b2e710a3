"""Any one file as the plain table."""

from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.notices import Notice
from revenue_index.prices.assemble import join_files, traded_rows, zeros_notice
from revenue_index.prices.model import Prices
from revenue_index.prices.quality import doubt_notices
from revenue_index.prices.read.file import read_file, settings_pattern
from revenue_index.prices.read.file_rows import plain_bytes
from revenue_index.zones import GERMANY, Zone


def convert_file(path: Path, market: str, options: FileSettings, zone: Zone = GERMANY) -> tuple[bytes, list[Notice]]:
    """The file as the plain table, and any notices. Incomplete days stay, as another file may complete them."""
    rows = read_file(path, market, options, zone)
    prices, notices, zero_days = join_files(
        market, {str(path): rows}, real_zeros=[str(path)] if options.zeros_are_real else [], zone=zone
    )
    for days in zero_days.values():
        rows = rows.without(days)
        notices.append(zeros_notice(days).in_file(path, settings_pattern(path, market, zone)))
    start_s, values = traded_rows(prices, rows)
    if np.isnan(values).all():
        raise InputError(
            notices[-1] if zero_days else f"{path}: it holds no prices. Download it again, for days that have some."
        )
    if len(short := np.setdiff1d(calendar.day_of(start_s), prices.days)):
        notices.append(
            Notice("incomplete", f"not every product has a price on {calendar.describe_days(short)}.", file=str(path))
        )
    notices += doubt_notices(Prices({market: prices}, zone=zone.name), [market], prices.days)
    return plain_bytes(market, start_s, values), [*rows.notices, *notices]
