"""Lists of times and prices in JSON."""

from collections.abc import Sequence

import numpy as np

from revenue_index.errors import InputError, shown
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.numbers import is_number, parse_numbers
from revenue_index.prices.read.stamps import stamp_of


def read_points(times: object, prices: object, publisher: str) -> FileRows:
    """Times in Unix seconds or milliseconds, or as text with an offset. `null` is a missing price."""
    if not isinstance(times, list) or not isinstance(prices, list) or len(times) != len(prices):
        raise InputError("its lists of times and prices do not match.", "Download it again.")
    start_s = np.empty(len(times), np.int64)
    for position, (moment, price) in enumerate(zip(times, prices, strict=True)):
        stamp = stamp_of(moment)
        if stamp is None or np.isnan(stamp.day_first_s - stamp.offset_s):
            raise InputError(f"entry {position + 1}: {shown(moment)} is not a time with a zone.", "Download it again.")
        if price is not None and not is_number(price):
            raise InputError(f"entry {position + 1}: {shown(price)} is not a number.", "Download it again.")
        start_s[position] = round(stamp.day_first_s - stamp.offset_s)
    cells: Sequence[object] = ["" if price is None else price for price in prices]
    values = parse_numbers(cells, range(1, len(cells) + 1), None, ".")
    return FileRows(start_s, values[:, None], publisher, may_be_exaa=True)
