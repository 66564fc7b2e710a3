"""The plain table: writing it, and a fast way to read it when it is exactly in form."""

import io
import re
from collections.abc import Sequence

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints
from revenue_index.catalogue import QUOTES
from revenue_index.prices.read import limits
from revenue_index.prices.read.file_rows import FileRows

# Downloads carry their publisher in one more column.
SOURCE_COLUMN = "source"
_STAMP = np.frombuffer(b"0000-00-00T00:00+00:00\0", np.uint8)
_STAMP_MAX = np.frombuffer(b"2999-19-39T29:59+19:59\0", np.uint8)


def plain_bytes(market: str, start_s: Ints, values: Floats, sources: Sequence[str] | None = None) -> bytes:
    """The plain table. A row without a price is left out, unless it says that nothing happened."""
    lines = [",".join(["start", *QUOTES[market].columns, *([SOURCE_COLUMN] if sources else [])])]
    for row, (moment_s, prices) in enumerate(zip(start_s.tolist(), values.tolist(), strict=True)):
        cells = ["" if price != price else repr(price + 0.0).removesuffix(".0") for price in prices]
        if any(cells) or QUOTES[market].is_sparse:
            lines.append(",".join([calendar.iso_stamp(moment_s), *cells, *([sources[row]] if sources else [])]))
    return ("\n".join(lines) + "\n").encode()


def read_exact(market: str, content: bytes) -> FileRows | None:
    """The rows, or None if anything at all is unusual: the general reader then takes over."""
    header, _, body = content.partition(b"\n")
    headings = header.rstrip(b"\r").decode("ascii", errors="replace").split(",")
    columns = list(QUOTES[market].columns)
    has_source = headings[-1] == SOURCE_COLUMN
    if headings[: len(headings) - has_source] != ["start", *columns] or not body[:1].isdigit():
        return None
    lines = body.rstrip().count(b"\n") + 1
    limits.check_size(lines + 1)
    fields = [("start", f"S{len(_STAMP)}"), ("values", "f8", (len(columns),))]
    if has_source:
        fields.append((SOURCE_COLUMN, "S80"))
    is_sparse = QUOTES[market].is_sparse
    if is_sparse:
        body = re.sub(rb",(?=[,\r\n]|\Z)", b",nan", body)
    try:
        rows = np.loadtxt(io.BytesIO(body), np.dtype(fields), delimiter=",", comments=None, ndmin=1)
    except ValueError:
        return None
    start_s = _moments_s(np.ascontiguousarray(rows["start"]).view(np.uint8).reshape(len(rows), -1))
    values = np.ascontiguousarray(rows["values"])
    if start_s is None or len(rows) != lines or (np.isinf(values) if is_sparse else ~np.isfinite(values)).any():
        return None
    if QUOTES[market].products == "blocks" and (np.abs(np.diff(start_s)) <= calendar.HOUR_S).any():
        return None
    publisher = b", ".join(np.unique(rows[SOURCE_COLUMN])).decode("latin-1") if has_source else ""
    return FileRows(start_s, values, publisher, lines=np.arange(2, len(rows) + 2))


def _moments_s(characters: np.ndarray[tuple[int, ...], np.dtype[np.uint8]]) -> Ints | None:
    digits = characters - _STAMP  # wraps around below "0", so one comparison checks both ends
    if (digits > _STAMP_MAX - _STAMP).any():
        return None

    def pair(first: int) -> Ints:
        return np.asarray(digits[:, first] * 10 + digits[:, first + 1], dtype=np.int64)

    month, day, hour = pair(5), pair(8), pair(11)
    months = (pair(0) * 100 + pair(2) - 1970) * 12 + month - 1
    first_days = np.arange(months.min(), months.max() + 2).astype("datetime64[M]").astype("datetime64[D]")
    first_day, next_first_day = (first_days.view(np.int64)[months - months.min() + i] for i in (0, 1))
    if ((month < 1) | (month > 12) | (day < 1) | (day > next_first_day - first_day) | (hour > 23)).any():
        return None
    minutes: Ints = ((first_day + day - 1) * 24 + hour - pair(17)) * 60 + pair(14) - pair(20)
    return minutes * 60
