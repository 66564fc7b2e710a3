"""Joining the rows of many files into one market's complete days."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Days, Floats, Ints, containing, group_sums, offsets_of
from revenue_index.calendar import HOUR_S, QUARTER_S
from revenue_index.catalogue import QUOTES
from revenue_index.errors import InputError, counted
from revenue_index.prices.file_rows import SAME_PRICE, FileRows, had_daily_products
from revenue_index.prices.model import MarketPrices

# An hourly mean and the quarters behind it are each rounded to the cent.
_SAME_MEAN = 0.0101


@dataclass
class _Grid:
    """Prices laid on every quarter-hour of a span of days, with the file that gave each."""

    days: Days
    start_s: Ints
    offsets: Ints
    names: list[str]
    values: Floats
    owner: Ints

    @classmethod
    def blank(cls, days: Days, names: list[str], columns: int) -> "_Grid":
        start_s, offsets = calendar.quarter_grid(days)
        values = np.full((len(start_s), columns), np.nan)
        return cls(days, start_s, offsets, names, values, np.zeros(len(start_s), np.int64))

    def lay(self, file: int, start_s: Ints, values: Floats) -> None:
        cells = (start_s - self.start_s[0]) // QUARTER_S
        known = self.values[cells]
        clash = np.argwhere(np.abs(known - values) > SAME_PRICE)
        if len(clash):
            row, column = clash[0]
            raise self.conflict(cells[row], known[row, column], self.names[file], values[row, column])
        self.owner[cells[np.isnan(known).all(axis=1)]] = file
        self.values[cells] = np.where(np.isnan(known), values, known)

    def conflict(self, cell: int, price: float, other_name: str, other_price: float) -> InputError:
        return InputError(
            f"{self.names[self.owner[cell]]} and {other_name} disagree at "
            f"{calendar.iso_stamp(self.start_s[cell])}: {price:.10g} against {other_price:.10g}. "
            "Remove the outdated file, or its overlapping rows."
        )

    def priced(self) -> Bools:
        priced: Bools = np.logical_not(np.isnan(self.values).any(axis=1))
        return priced

    def whole_day(self, cells: Bools) -> Bools:
        """Whether each day has the property in all of its quarter-hours."""
        whole: Bools = np.logical_and.reduceat(cells, self.offsets[:-1])
        return whole

    def spread(self, by_day: Bools) -> Bools:
        return np.repeat(by_day, np.diff(self.offsets))


def assemble(market: str, by_file: Mapping[str, FileRows]) -> tuple[MarketPrices, list[str]]:
    """The market's prices and any warnings, from checked rows by file name."""
    by_file = {name: rows for name, rows in by_file.items() if len(rows.start_s)}
    if not by_file:
        return MarketPrices.empty(market), []
    ends = calendar.day_of(np.concatenate([rows.start_s[[0, -1]] for rows in by_file.values()]))
    grid = _Grid.blank(calendar.day_range(ends.min(), ends.max()), list(by_file), len(QUOTES[market].columns))
    if QUOTES[market].products == "auction":
        is_product, warnings = _lay_day_ahead(grid, list(by_file.values()))
    else:
        for file, rows in enumerate(by_file.values()):
            grid.lay(file, rows.start_s, rows.values)
        is_product = (
            _blocks(market, grid) if QUOTES[market].products == "blocks" else np.ones(len(grid.start_s), np.bool_)
        )
        warnings = []
    return _complete_days(market, grid, is_product), warnings


def _blocks(market: str, grid: _Grid) -> Bools:
    is_block: Bools = calendar.wall_s(grid.start_s) % calendar.BLOCK_S == 0
    is_midnight = np.zeros_like(is_block)
    is_midnight[grid.offsets[:-1]] = True
    daily = had_daily_products(market, grid.days) & grid.whole_day(is_midnight | ~grid.priced())
    is_block &= is_midnight | ~grid.spread(daily)
    return is_block


def _lay_day_ahead(grid: _Grid, by_file: list[FileRows]) -> tuple[Bools, list[str]]:
    """Lay quarter-hourly and hourly rows apart, check them against each other, and prefer the quarters."""
    hourly = _Grid.blank(grid.days, grid.names, 1)
    early_days = grid.days < calendar.FIRST_QUARTER_HOURLY_DA
    for file, rows in enumerate(by_file):
        day = containing(grid.start_s[grid.offsets[:-1]], rows.start_s)
        # While hours were traded, an export by quarter-hours may leave each hour's other three rows empty.
        off_hour = (rows.start_s % HOUR_S != 0) & ~(early_days[day] & np.isnan(rows.values[:, 0]))
        # A lone row is the inclusive end of a longer file, and says nothing of the product length.
        by_hour = ~np.isin(day, day[off_hour]) & ((np.bincount(day)[day] > 1) | early_days[day])
        grid.lay(file, rows.start_s[~by_hour], rows.values[~by_hour])
        hourly.lay(file, rows.start_s[by_hour], rows.values[by_hour])

    early = grid.spread(early_days)
    quarters, hours = grid.values.reshape(-1, 4), np.repeat(hourly.values[::4, 0], 4)
    comparable = np.where(early, grid.values[:, 0], np.repeat(quarters.mean(axis=1), 4))
    if (clash := np.abs(comparable - hours) > np.where(early, SAME_PRICE, _SAME_MEAN)).any():
        cell = int(clash.argmax())
        raise grid.conflict(cell, comparable[cell], grid.names[hourly.owner[cell // 4 * 4]], hours[cell])

    means = ~early_days & ~grid.whole_day(grid.priced()) & grid.whole_day(~np.isnan(hours))
    use_hours = grid.spread(means) | (early & ~grid.priced())
    grid.values[use_hours, 0] = hours[use_hours]
    # Hourly rows that fall short of a day still show in its count of products.
    only_hours = grid.spread(grid.whole_day(~grid.priced()))
    grid.values[only_hours, 0] = hours[only_hours]

    first = np.repeat(quarters[:, 0], 4)
    same = (grid.values[:, 0] == first) | (np.isnan(first) & ~grid.priced())
    is_product = ~grid.spread(grid.whole_day(same)) | (grid.start_s % HOUR_S == 0)

    # Quarters that only repeat each hour's price are means too, unless the whole day has one price.
    varies = ~grid.whole_day(grid.values[:, 0] == np.repeat(grid.values[grid.offsets[:-1], 0], np.diff(grid.offsets)))
    owners = np.where(means, hourly.owner[grid.offsets[:-1]], grid.owner[grid.offsets[:-1]])
    means |= ~early_days & grid.whole_day(same & grid.priced()) & varies
    warnings = [
        f"{grid.names[file]}: the prices for {calendar.describe_days(grid.days[means & (owners == file)])} are "
        f"hourly means of quarter-hour products (traded since {calendar.FIRST_QUARTER_HOURLY_DA}), "
        "which understates the revenue. Add the quarter-hourly prices."
        for file in np.unique(owners[means])
    ]
    return is_product, warnings


def _complete_days(market: str, grid: _Grid, is_product: Bools) -> MarketPrices:
    priced = grid.priced() & is_product
    expected = group_sums(is_product, grid.offsets).astype(np.int64)
    found = group_sums(priced, grid.offsets).astype(np.int64)
    complete = found == expected
    incomplete = {}
    for day in np.flatnonzero(~complete & (found > 0)):
        first, end = grid.offsets[day : day + 2]
        lacking = first + np.argmax(is_product[first:end] & ~priced[first:end])
        incomplete[grid.days[day]] = (
            f"no price for {expected[day] - found[day]} of {counted(expected[day], 'product')}, "
            f"the first at {calendar.iso_stamp(grid.start_s[lacking])[11:16]}"
        )
    cells = np.flatnonzero(is_product)
    hours = np.diff(cells, append=len(is_product)) * (QUARTER_S / HOUR_S)
    keep = grid.spread(complete)[cells]
    return MarketPrices(
        market,
        grid.days[complete],
        offsets_of(expected[complete]),
        grid.start_s[cells[keep]],
        hours[keep],
        grid.values[cells[keep]],
        incomplete,
    )


def traded_rows(prices: MarketPrices, rows: FileRows) -> tuple[Ints, Floats]:
    """A file's priced rows, but hours in place of quarters for its complete days from when hours were traded."""
    early = prices.on(prices.days[prices.days < calendar.FIRST_QUARTER_HOURLY_DA])
    rest = ~np.isin(calendar.day_of(rows.start_s), early.days) & ~np.isnan(rows.values).all(axis=1)
    start_s = np.append(early.start_s, rows.start_s[rest])
    order = start_s.argsort()
    return start_s[order], np.vstack([early.values, rows.values[rest]])[order]
