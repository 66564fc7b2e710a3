"""The rows of one file before they are joined into days: their checks, and the plain table that holds them.

A plain table that is exactly in form is read here, without importing any other reader.
"""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Days, Floats, Ints, to_offsets
from revenue_index.catalogue import LABELS, QUOTES
from revenue_index.errors import InputError
from revenue_index.notices import Notice
from revenue_index.prices.read.plan import Plan, place
from revenue_index.text import check_size
from revenue_index.zones import Zone

# Far above any market's cap, and low enough for the kernel's whole-number ranking.
MAX_PRICE = 1e6
# Prices that differ by no more than this are the same.
SAME_PRICE = 1e-6
# The reserves that once had one product a day, and the first day of their blocks.
_FIRST_BLOCKS = {"fcr": calendar.FIRST_FOUR_HOUR_FCR}

_FIRST_S, _END_S = (
    int(np.datetime64(f"{year}-01-01", "s").astype(np.int64)) for year in (calendar.FIRST_YEAR, calendar.LAST_YEAR + 1)
)

# Downloads carry their publisher in one more column.
SOURCE_COLUMN = "source"
_STAMP = np.frombuffer(b"0000-00-00T00:00+00:00\0", np.uint8)
_STAMP_MAX = np.frombuffer(b"2999-19-39T29:59+19:59\0", np.uint8)


@dataclass(frozen=True, eq=False)
class FileRows:
    """The products that one file holds, with what there is to say about it."""

    start_s: Ints
    values: Floats  # a column for each of the market's price columns; NaN where the file has no price
    publisher: str = ""
    notices: tuple[Notice, ...] = ()
    lines: Ints | None = None  # where each row stands in the file
    # Set by a reader that cannot tell the coupled auction from EXAA's, other than by the product length.
    may_be_exaa: bool = False
    stopgap_days: tuple[str, ...] = ()  # days that give way to any other file's
    plan: Plan = field(default_factory=Plan)

    @classmethod
    def empty(cls, market: str, publisher: str = "") -> "FileRows":
        """Return rows without any product."""
        return cls(np.empty(0, np.int64), np.empty((0, len(QUOTES[market].columns))), publisher)

    def days(self) -> Days:
        """Return the days that have any price."""
        days = calendar.day_of(self.start_s[~np.isnan(self.values).all(axis=1)])
        return np.unique(days[np.diff(days.view(np.int64), prepend=-1) != 0])  # few are left to sort

    def where(self, keep: Bools) -> "FileRows":
        """Return the rows for which `keep` is true."""
        lines = None if self.lines is None else self.lines[keep]
        return replace(self, start_s=self.start_s[keep], values=self.values[keep], lines=lines)

    def on(self, days: Days) -> "FileRows":
        """Return the rows on these days."""
        return self.where(self._is_on(days))

    def without(self, days: Days) -> "FileRows":
        """Return the rows on all other days."""
        return self.where(~self._is_on(days)) if len(days) else self

    def _is_on(self, days: Days) -> Bools:
        return calendar.is_among(calendar.day_of(self.start_s), days)


def had_daily_products(market: str, days: Days) -> Bools:
    """Return which of the days had one product of this reserve in place of blocks."""
    early: Bools = days < _FIRST_BLOCKS[market] if market in _FIRST_BLOCKS else np.zeros(len(days), np.bool_)
    return early


def checked(market: str, rows: FileRows, zone: Zone) -> FileRows:
    """Return the rows in order and each once, or refuse them if they cannot be this market's products."""
    start_s, values = rows.start_s, rows.values

    def refuse(wrong: Bools, problem: str) -> None:
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(_place(rows.lines, row) + problem.format(calendar.iso_stamp(start_s[row])))

    check_years(start_s, rows.lines)
    refuse(
        np.fmax.reduce(np.abs(values), axis=1) > MAX_PRICE,
        f"the price at {{}} is beyond the limit of ±{MAX_PRICE:,.0f}. Correct it, or leave the cell empty.",
    )
    if QUOTES[market].products == "blocks":
        refuse(
            calendar.wall_s(start_s) % calendar.BLOCK_S != 0,
            f"{{}} is not the start of a four-hour {LABELS[market]} block (00:00, 04:00, ... German time). "
            "Give one row per block, and check the time zone.",
        )
    refuse(
        start_s % calendar.QUARTER_S != 0, "{} is not the start of an hour or quarter-hour. Give one row per product."
    )
    rows = each_once(rows)
    if QUOTES[market].products != "blocks":
        rows = replace(rows, notices=rows.notices + _check_resolution(market, rows, zone))
    if not QUOTES[market].is_sparse:
        return rows
    _refuse_capacity_prices(rows)
    return _with_empty_quarters(rows)


def _refuse_capacity_prices(rows: FileRows) -> None:
    """Refuse activation prices that change only from block to block, as capacity prices do."""
    changes = (np.diff(rows.values, axis=0) != 0).any(axis=1)
    starts_block = calendar.wall_s(rows.start_s[1:]) % calendar.BLOCK_S == 0
    if changes.sum() >= 3 and starts_block[changes].all():
        raise InputError(
            "its prices change only from one four-hour block to the next, so they are for capacity and not for "
            "activated energy.",
            "Move it to the folder afrr.",
        )


def _with_empty_quarters(rows: FileRows) -> FileRows:
    """Return the rows with the quarters filled in that were left out as empty. A day without a row stays a hole."""
    steps = np.diff(rows.start_s, append=rows.start_s[-1:] + calendar.QUARTER_S) // calendar.QUARTER_S
    counts = np.where(steps * calendar.QUARTER_S <= 23 * calendar.HOUR_S, steps, 1)
    if (counts == 1).all():
        return rows
    check_size(int(counts.sum()))
    offsets = to_offsets(counts)
    values = np.full((offsets[-1], rows.values.shape[1]), np.nan)
    values[offsets[:-1]] = rows.values
    quarters = np.repeat(rows.start_s // calendar.QUARTER_S - offsets[:-1], counts) + np.arange(offsets[-1])
    return replace(rows, start_s=quarters * calendar.QUARTER_S, values=values)


def check_years(moments_s: Ints, lines: Ints | Sequence[int] | None) -> None:
    """Refuse a time outside the years that the calendar covers."""
    if (outside := (moments_s < _FIRST_S) | (moments_s >= _END_S)).any():
        years = f"{calendar.FIRST_YEAR} to {calendar.LAST_YEAR}"
        raise InputError(f"{_place(lines, int(outside.argmax()))}the time is outside the years {years}.", "Correct it.")


def _place(lines: Ints | Sequence[int] | None, row: int) -> str:
    return "" if lines is None else f"{place(lines[row])}: "


def each_once(rows: FileRows) -> FileRows:
    """Return the rows in order and each once, or refuse two different prices for one time."""
    if (np.diff(rows.start_s) > 0).all():
        return replace(rows, lines=None)
    start_s, position = np.unique(rows.start_s, return_inverse=True)
    values = np.full((len(start_s), rows.values.shape[1]), np.nan)
    np.fmax.at(values, position, rows.values)
    clash = np.argwhere(values[position] - rows.values > SAME_PRICE)
    if len(clash):
        row, column = clash[0]
        highest = values[position[row], column]
        other = int(np.argmax((position == position[row]) & (rows.values[:, column] == highest)))
        lines = "" if rows.lines is None else "lines {} and {}: ".format(*sorted(rows.lines[[row, other]]))
        when, both = calendar.iso_stamp(rows.start_s[row]), f"{rows.values[row, column]:.10g} and {highest:.10g}"
        raise InputError(f"{lines}{when} has two prices, {both}.", "Remove the wrong row.")
    return replace(rows, start_s=start_s, values=values, lines=None)


def _check_resolution(market: str, rows: FileRows, zone: Zone) -> tuple[Notice, ...]:
    """Refuse products of the wrong length, and return a notice about quarter-hours on days that traded hours."""
    priced = ~np.isnan(rows.values[:, 0]) | QUOTES[market].is_sparse
    start_s, price = rows.start_s[priced], rows.values[priced, 0]
    if len(start_s) < 3:
        return ()
    step_s, products = int(np.diff(start_s).min()), QUOTES[market].products
    if step_s >= 23 * calendar.HOUR_S:
        problem = "it holds daily means or longer ones, not the price of each product."
        raise InputError(problem, "Get the prices by hour or quarter-hour.")
    if step_s != calendar.QUARTER_S and (products != "auction" or step_s != calendar.HOUR_S):
        wanted = "hours or quarter-hours" if products == "auction" else "quarter-hours"
        found = "hourly" if step_s == calendar.HOUR_S else f"{step_s // 60}-minute"
        raise InputError(
            f"it holds {found} prices, but {LABELS[market]} products are {wanted}.",
            "Get the prices in that resolution, and check that the file is in the right market's folder.",
        )
    if products != "auction":
        return ()
    uneven_s = start_s[1:][(np.diff(start_s // calendar.HOUR_S) == 0) & (np.abs(np.diff(price)) > SAME_PRICE)]
    days = calendar.day_of(uneven_s)
    early = days[calendar.traded_hours(days, zone)]
    if not len(early):
        return ()
    traded = f"traded hours before {zone.quarter_hours_since}" if zone.quarter_hours_since else "trades hours"
    problem = f"prices differ by quarter-hour on {calendar.describe_days(early)}, but the day-ahead auction {traded}."
    if rows.may_be_exaa and zone.has_exaa:
        raise InputError(problem, "This is another auction (EXAA). Get the hourly prices, sequence 1.")
    others = "EXAA's or an intraday auction's" if zone.has_exaa else "an intraday auction's or another zone's"
    remedy = f"They are used as given; check that they are not {others}."
    return (Notice("early_quarter_hours", problem, remedy, days=calendar.iso_days(early)),)


def plain_bytes(market: str, start_s: Ints, values: Floats, sources: Sequence[str] | None = None) -> bytes:
    """Return the plain table. A row without a price is left out, unless it says that nothing happened."""
    lines = [",".join(["start", *QUOTES[market].columns, *([SOURCE_COLUMN] if sources else [])])]
    for row, (moment_s, prices) in enumerate(zip(start_s.tolist(), values.tolist(), strict=True)):
        cells = ["" if price != price else repr(price + 0.0).removesuffix(".0") for price in prices]
        if any(cells) or QUOTES[market].is_sparse:
            lines.append(",".join([calendar.iso_stamp(moment_s), *cells, *([sources[row]] if sources else [])]))
    return ("\n".join(lines) + "\n").encode()


def read_exact(market: str, content: bytes) -> FileRows | None:
    """Return the rows of a plain table, or None if anything is unusual, so that the general reader takes over."""
    header, _, body = content.partition(b"\n")
    headings = header.rstrip(b"\r").decode("ascii", errors="replace").split(",")
    columns = list(QUOTES[market].columns)
    has_source = headings[-1] == SOURCE_COLUMN
    if headings[: len(headings) - has_source] != ["start", *columns] or not body[:1].isdigit():
        return None
    lines = body.rstrip().count(b"\n") + 1
    check_size(lines + 1)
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
    named = dict(zip(("column", "negative_column"), columns, strict=False))
    plan = Plan.from_format(publisher=publisher, time_column="start", **named, unit=QUOTES[market].unit)
    return FileRows(start_s, values, publisher, lines=np.arange(2, len(rows) + 2), plan=plan)


def _moments_s(characters: np.ndarray[tuple[int, ...], np.dtype[np.uint8]]) -> Ints | None:
    """Return the moments of ISO times that are given as rows of bytes, or None if any is not exactly in form."""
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
