"""The rows of one file before they are joined into days: their checks, and the plain table that holds them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Days, Floats, Ints, to_offsets
from revenue_index.calendar import BLOCK_S, HOUR_S, QUARTER_S
from revenue_index.catalogue import LABELS, QUOTES
from revenue_index.errors import InputError
from revenue_index.notices import Notice
from revenue_index.prices.read.plan import FilePlan, place
from revenue_index.text import check_size
from revenue_index.zones import Zone

# Far above any market's cap, and low enough for the kernel's whole-number ranking.
MAX_PRICE = 1e6
# Prices that differ by no more than this are the same.
SAME_PRICE = 1e-6
SHORTEST_DAY_S = 23 * HOUR_S

START_COLUMN = "start"
SOURCE_COLUMN = "source"  # of a download: who published each row

# The reserves that once had one product a day, and the first day of their blocks.
_FIRST_BLOCKS = {"fcr": calendar.FIRST_FOUR_HOUR_FCR}
_FIRST_S = int(np.datetime64(f"{calendar.FIRST_YEAR}-01-01", "s").astype(np.int64))
_END_S = int(np.datetime64(f"{calendar.LAST_YEAR + 1}-01-01", "s").astype(np.int64))
# Fewer rows, or fewer changes of the price, show no pattern.
_FEWEST_FOR_PATTERN = 3

Lines = Ints | Sequence[int] | None  # where each row stands in its file, if that is known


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
    sources_by_day: Mapping[str, str] = field(default_factory=dict)  # what a plain table's column `source` says
    plan: FilePlan = field(default_factory=FilePlan)

    @classmethod
    def empty(cls, market: str, publisher: str = "") -> "FileRows":
        """Make rows without any product."""
        values = np.empty((0, len(QUOTES[market].columns)))
        return cls(np.empty(0, np.int64), values, publisher)

    @property
    def is_priced(self) -> Bools:
        """Tell which rows have any price."""
        is_priced: Bools = np.logical_not(np.isnan(self.values).all(axis=1))
        return is_priced

    def days(self) -> Days:
        """List the days that have any price."""
        days = calendar.day_of(self.start_s[self.is_priced])
        starts_run = np.diff(days.view(np.int64), prepend=-1) != 0
        return np.unique(days[starts_run])  # which leaves few to sort

    def where(self, keep: Bools) -> "FileRows":
        """Keep the rows for which `keep` is true."""
        lines = None if self.lines is None else self.lines[keep]
        return replace(self, start_s=self.start_s[keep], values=self.values[keep], lines=lines)

    def on(self, days: Days) -> "FileRows":
        """Keep the rows on these days."""
        return self.where(self._is_on(days))

    def without(self, days: Days) -> "FileRows":
        """Keep the rows on all other days."""
        return self.where(~self._is_on(days)) if len(days) else self

    def with_notices(self, *notices: Notice) -> "FileRows":
        """Add notices after those that the rows have."""
        return replace(self, notices=(*self.notices, *notices))

    def _is_on(self, days: Days) -> Bools:
        return calendar.is_among(calendar.day_of(self.start_s), days)


def had_daily_products(market: str, days: Days) -> Bools:
    """Tell which of the days had one product of this reserve in place of blocks."""
    if market not in _FIRST_BLOCKS:
        return np.zeros(len(days), np.bool_)
    is_early: Bools = days < _FIRST_BLOCKS[market]
    return is_early


def checked(market: str, rows: FileRows, zone: Zone) -> FileRows:
    """Put the rows in order and each once, or refuse them if they cannot be this market's products."""
    quote = QUOTES[market]
    check_years(rows.start_s, rows.lines)
    _check_price_limit(rows)
    if quote.products == "blocks":
        _check_block_starts(market, rows)
        return each_once(rows)

    _check_quarter_starts(rows)
    rows = each_once(rows)
    products = rows if quote.is_sparse else rows.where(~np.isnan(rows.values[:, 0]))
    if len(products.start_s) >= _FEWEST_FOR_PATTERN:
        _check_resolution(market, products.start_s)
        if quote.products == "auction":
            rows = rows.with_notices(*_check_early_quarter_hours(products, zone))
    if quote.is_sparse:
        _refuse_capacity_prices(rows)
        rows = _with_empty_quarters(rows)
    return rows


def is_outside_calendar(moments_s: Ints | Floats) -> Bools:
    """Tell which times lie outside the years that the calendar covers."""
    return (moments_s < _FIRST_S) | (moments_s >= _END_S)


def check_years(moments_s: Ints, lines: Lines) -> None:
    """Refuse a time outside the years that the calendar covers."""
    is_outside = is_outside_calendar(moments_s)
    if is_outside.any():
        problem = f"the time is outside the years {calendar.FIRST_YEAR} to {calendar.LAST_YEAR}."
        raise InputError(problem, "Correct it.", code="bad_year", places=_first_place(is_outside, lines))


def _check_price_limit(rows: FileRows) -> None:
    is_beyond = np.fmax.reduce(np.abs(rows.values), axis=1) > MAX_PRICE
    if is_beyond.any():
        raise InputError(
            f"the price at {_first_time(is_beyond, rows)} is beyond the limit of ±{MAX_PRICE:,.0f}.",
            "Correct it, or leave the cell empty.",
            code="price_beyond_limit",
            places=_first_place(is_beyond, rows.lines),
        )


def _check_block_starts(market: str, rows: FileRows) -> None:
    is_within_block = calendar.wall_s(rows.start_s) % BLOCK_S != 0
    if is_within_block.any():
        raise InputError(
            f"{_first_time(is_within_block, rows)} is not the start of a four-hour {LABELS[market]} block "
            "(00:00, 04:00, ... German time).",
            "Give one row per block, and check the time zone.",
            code="not_a_block",
            places=_first_place(is_within_block, rows.lines),
        )


def _check_quarter_starts(rows: FileRows) -> None:
    is_within_quarter = rows.start_s % QUARTER_S != 0
    if is_within_quarter.any():
        raise InputError(
            f"{_first_time(is_within_quarter, rows)} is not the start of an hour or quarter-hour.",
            "Give one row per product.",
            code="not_a_quarter_hour",
            places=_first_place(is_within_quarter, rows.lines),
        )


def _first_time(is_wrong: Bools, rows: FileRows) -> str:
    return calendar.iso_stamp(rows.start_s[is_wrong.argmax()])


def _first_place(is_wrong: Bools, lines: Lines) -> tuple[str, ...]:
    """Name the line of the first wrong row, if the lines are known."""
    if lines is None:
        return ()
    return (place(lines[int(is_wrong.argmax())]),)


def each_once(rows: FileRows) -> FileRows:
    """Put the rows in order and each once, or refuse two different prices for one time."""
    if (np.diff(rows.start_s) > 0).all():
        return replace(rows, lines=None)

    start_s, product_of_row = np.unique(rows.start_s, return_inverse=True)
    highest = np.full((len(start_s), rows.values.shape[1]), np.nan)
    np.fmax.at(highest, product_of_row, rows.values)
    clashes = np.argwhere(highest[product_of_row] - rows.values > SAME_PRICE)
    if len(clashes):
        row, column = clashes[0]
        raise _two_prices(rows, row, column)
    return replace(rows, start_s=start_s, values=highest, lines=None)


def _two_prices(rows: FileRows, row: int, column: int) -> InputError:
    """Build the refusal of a row for whose time another row has a higher price."""
    prices = rows.values[:, column]
    same_time = np.flatnonzero(rows.start_s == rows.start_s[row])
    other_row = same_time[np.nanargmax(prices[same_time])]
    places = []
    if rows.lines is not None:
        first_line, second_line = sorted(rows.lines[[row, other_row]])
        places.append(f"lines {first_line} and {second_line}")
    return InputError(
        f"{calendar.iso_stamp(rows.start_s[row])} has two prices, {prices[row]:.10g} and {prices[other_row]:.10g}.",
        "Correct the time or the price that is wrong.",
        code="two_prices",
        places=tuple(places),
    )


def _check_resolution(market: str, start_s: Ints) -> None:
    """Refuse products of the wrong length."""
    step_s = int(np.diff(start_s).min())
    if step_s >= SHORTEST_DAY_S:
        problem = "it holds daily means or longer ones, not the price of each product."
        raise InputError(problem, "Get the prices by hour or quarter-hour.", code="wrong_resolution")

    may_be_hourly = QUOTES[market].products == "auction"
    if step_s == QUARTER_S or (step_s == HOUR_S and may_be_hourly):
        return
    resolution = "hourly" if step_s == HOUR_S else f"{step_s // 60}-minute"
    wanted = "hours or quarter-hours" if may_be_hourly else "quarter-hours"
    raise InputError(
        f"it holds {resolution} prices, but {LABELS[market]} products are {wanted}.",
        "Get the prices in that resolution, and check that the file is in the right market's folder.",
        code="wrong_resolution",
    )


def _check_early_quarter_hours(rows: FileRows, zone: Zone) -> list[Notice]:
    """Warn of day-ahead prices that differ by quarter-hour while hours were traded. Refuse them if they are EXAA's."""
    is_same_hour = np.diff(rows.start_s // HOUR_S) == 0
    price_changes = np.abs(np.diff(rows.values[:, 0])) > SAME_PRICE
    uneven_days = calendar.day_of(rows.start_s[1:][is_same_hour & price_changes])
    early_days = uneven_days[calendar.traded_hours(uneven_days, zone)]
    if not len(early_days):
        return []

    traded = f"traded hours before {zone.quarter_hours_since}" if zone.quarter_hours_since else "trades hours"
    days = calendar.describe_days(early_days)
    problem = f"prices differ by quarter-hour on {days}, but the day-ahead auction {traded}."
    if rows.may_be_exaa and zone.has_exaa:
        remedy = "This is another auction (EXAA). Get the hourly prices, sequence 1."
        raise InputError(problem, remedy, code="wrong_kind")

    suspects = "EXAA's or an intraday auction's" if zone.has_exaa else "an intraday auction's or another zone's"
    remedy = f"They are used as given; check that they are not {suspects}."
    return [Notice("early_quarter_hours", problem, remedy, days=calendar.iso_days(early_days))]


def _refuse_capacity_prices(rows: FileRows) -> None:
    """Refuse activation prices that change only from block to block, as capacity prices do."""
    changes = (np.diff(rows.values, axis=0) != 0).any(axis=1)
    starts_block = calendar.wall_s(rows.start_s[1:]) % BLOCK_S == 0
    if changes.sum() >= _FEWEST_FOR_PATTERN and starts_block[changes].all():
        raise InputError(
            "its prices change only from one four-hour block to the next, so they are for capacity and not for "
            "activated energy.",
            "Move it to the folder afrr.",
            code="wrong_kind",
        )


def _with_empty_quarters(rows: FileRows) -> FileRows:
    """Fill in the quarters that were left out as empty. A day without a row stays a hole."""
    steps_s = np.diff(rows.start_s, append=rows.start_s[-1:] + QUARTER_S)
    quarters_per_row = np.where(steps_s <= SHORTEST_DAY_S, steps_s // QUARTER_S, 1)
    if (quarters_per_row == 1).all():
        return rows

    count = int(quarters_per_row.sum())
    check_size(count)
    new_positions = to_offsets(quarters_per_row)[:-1]
    values = np.full((count, rows.values.shape[1]), np.nan)
    values[new_positions] = rows.values
    quarters_after_row = np.arange(count) - np.repeat(new_positions, quarters_per_row)
    start_s = np.repeat(rows.start_s, quarters_per_row) + quarters_after_row * QUARTER_S
    return replace(rows, start_s=start_s, values=values)


def plain_bytes(market: str, start_s: Ints, values: Floats, sources: Sequence[str] | None = None) -> bytes:
    """Write the plain table. A row without a price is left out, unless it says that nothing was called."""
    quote = QUOTES[market]
    headings = [START_COLUMN, *quote.columns]
    if sources:
        headings.append(SOURCE_COLUMN)

    lines = [",".join(headings)]
    for row, (moment_s, prices) in enumerate(zip(start_s.tolist(), values.tolist(), strict=True)):
        price_cells = [_price_cell(price) for price in prices]
        if not any(price_cells) and not quote.is_sparse:
            continue
        cells = [calendar.iso_stamp(moment_s), *price_cells]
        if sources:
            cells.append(_text_cell(sources[row]))
        lines.append(",".join(cells))
    return ("\n".join(lines) + "\n").encode()


def _price_cell(price: float) -> str:
    if math.isnan(price):
        return ""
    return repr(price + 0.0).removesuffix(".0")  # adding zero turns -0.0 into 0.0


def _text_cell(text: str) -> str:
    if "," in text or '"' in text:
        return '"' + text.replace('"', '""') + '"'
    return text
