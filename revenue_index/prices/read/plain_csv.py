"""The plain table as `convert` and the downloads write it: `start`, the market's prices, and perhaps `source`.

pandas parses it. Most folders hold nothing else, so this module imports none of the other readers.
"""

import io
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Floats, Ints
from revenue_index.catalogue import QUOTES
from revenue_index.prices.read.file_rows import MAX_PRICE, SOURCE_COLUMN, START_COLUMN, FileRows, is_outside_calendar
from revenue_index.prices.read.plan import FilePlan, Origin
from revenue_index.text import USUAL_ENCODING, check_texts, decode, infer_encoding

_UTC_OFFSET = re.compile(r"[+-]\d\d:\d\d")
_UTC_OFFSET_LENGTH = len("+01:00")
_FIRST_LINE_OF_ROWS = 2
# Before version 3.1, pandas may change a number's last digit unless it is told not to.
_PANDAS_VERSION = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_NUMBERS = {"float_precision": "round_trip"} if _PANDAS_VERSION < (3, 1) else {}


def read_content(content: bytes, market: str, plan: FilePlan) -> FileRows | None:
    """Read a file that is a plain table from its first byte. Give None for any other, as `read_csv` does."""
    if not content.startswith(f"{START_COLUMN},".encode()) or infer_encoding(content) != USUAL_ENCODING:
        return None
    text = decode(content, USUAL_ENCODING)
    check_texts([text])
    return read_csv(text, market, plan)


def read_csv(text: str, market: str, plan: FilePlan) -> FileRows | None:
    """Read a plain table as it was written. Give None if anything is unusual, or if a setting bears on it."""
    quote = QUOTES[market]
    required = [START_COLUMN, *quote.columns]
    headings = text[: text.find("\n")].split(",")
    if headings not in (required, [*required, SOURCE_COLUMN]) or plan.decisions:
        return None

    try:
        frame = _parse_cells(text, quote.columns)
        start_s = _parse_starts(frame[START_COLUMN])
    except ValueError:
        return None
    values = np.column_stack([frame[heading].to_numpy() for heading in quote.columns])
    if not _are_products(market, start_s, values):
        return None

    plan.decide("time_column", START_COLUMN, Origin.FORMAT)
    for key, heading in zip(("column", "negative_column"), quote.columns, strict=False):
        plan.decide(key, heading, Origin.FORMAT)
    plan.decide("unit", quote.unit, Origin.FORMAT)
    rows = FileRows(start_s, values, lines=frame.index.to_numpy() + _FIRST_LINE_OF_ROWS, plan=plan)
    if SOURCE_COLUMN in headings:
        return with_sources(rows, frame[SOURCE_COLUMN].fillna("").tolist())
    return rows


def _parse_cells(text: str, price_headings: Sequence[str]) -> pd.DataFrame:
    """Parse the rows that are not blank. Each keeps its position in the index, which gives its line."""
    types = {SOURCE_COLUMN: "object", **dict.fromkeys(price_headings, "float64")}
    frame = pd.read_csv(
        io.BytesIO(text.encode()),
        dtype=types,
        keep_default_na=False,
        na_values="",
        skip_blank_lines=False,
        **_EXACT_NUMBERS,
    )
    if not isinstance(frame.index, pd.RangeIndex):
        raise ValueError("the rows have more cells than there are headings")
    is_blank = frame.isna().to_numpy().all(axis=1)
    return frame[~is_blank] if is_blank.any() else frame


def _parse_starts(cells: pd.Series) -> Ints:
    """Parse ISO times with UTC offsets. pandas would take a time without one as UTC."""
    endings = cells.astype(str).str.slice(-_UTC_OFFSET_LENGTH).unique()
    if not all(_UTC_OFFSET.fullmatch(str(ending)) for ending in endings):
        raise ValueError("a time has no UTC offset")
    times = pd.DatetimeIndex(pd.to_datetime(cells, format="ISO8601", utc=True, cache=False))
    start_s: Ints = times.as_unit("s").asi8
    return start_s


def _are_products(market: str, start_s: Ints, values: Floats) -> bool:
    """Check that each row can be a product as it stands. Otherwise a plan has something to decide about the rows."""
    if not len(start_s) or is_outside_calendar(start_s).any() or (np.abs(values) > MAX_PRICE).any():
        return False
    if QUOTES[market].products == "blocks":
        return not (calendar.wall_s(start_s) % calendar.BLOCK_S).any()
    return not (start_s % calendar.QUARTER_S).any()


def with_sources(rows: FileRows, sources: Sequence[str]) -> FileRows:
    """Credit the publishers that the rows name, and note each day's."""
    credits = pd.DataFrame({"day": calendar.day_of(rows.start_s).view(np.int64), "source": np.array(sources, object)})
    names_by_day: dict[str, set[str]] = {}
    for day_number, source in credits.drop_duplicates().itertuples(index=False):
        name = " ".join(source.split())  # an editor may have changed its spaces, and its terms go by the exact name
        if name:
            day = str(np.datetime64(day_number, "D"))
            names_by_day.setdefault(day, set()).add(name)

    sources_by_day = {day: ", ".join(sorted(names)) for day, names in names_by_day.items()}
    publisher = ", ".join(sorted(set().union(*names_by_day.values())))
    rows.plan.decide("publisher", publisher or None, Origin.FORMAT)
    return replace(rows, publisher=publisher, sources_by_day=sources_by_day)
