"""A grid of all quarter-hours or blocks of some days, on which the rows of several files are laid."""

from dataclasses import dataclass

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Days, Floats, Ints, group_sums
from revenue_index.calendar import QUARTER_S
from revenue_index.errors import InputError
from revenue_index.prices.read.file_rows import SAME_PRICE


@dataclass
class PriceGrid:
    """Prices laid on every quarter-hour, or every block, of a span of days, with the file that gave each."""

    days: Days
    start_s: Ints
    offsets: Ints
    names: list[str]
    values: Floats
    owner: Ints

    @classmethod
    def blank(cls, days: Days, names: list[str], columns: int, by_block: bool = False) -> "PriceGrid":
        start_s, offsets = calendar.block_grid(days) if by_block else calendar.quarter_grid(days)
        values = np.full((len(start_s), columns), np.nan)
        return cls(days, start_s, offsets, names, values, np.zeros(len(start_s), np.int64))

    def lay(self, file: int, start_s: Ints, values: Floats) -> None:
        """Put a file's rows on the grid, or refuse them if another file has other prices there."""
        is_by_quarter = self.start_s[1] - self.start_s[0] == QUARTER_S
        cells = (start_s - self.start_s[0]) // QUARTER_S if is_by_quarter else self.start_s.searchsorted(start_s)
        known = self.values[cells]
        if np.isnan(known).all():  # as a rule, files do not overlap
            self.owner[cells], self.values[cells] = file, values
            return
        clash = np.argwhere(np.abs(known - values) > SAME_PRICE)
        if len(clash):
            row, column = clash[0]
            raise self.conflict(cells[row], known[row, column], self.names[file], values[row, column])
        self.owner[cells[np.isnan(known).all(axis=1)]] = file
        self.values[cells] = np.where(np.isnan(known), values, known)

    def conflict(self, cell: int, price: float, other_name: str, other_price: float) -> InputError:
        files, when = f"{self.names[self.owner[cell]]} and {other_name}", calendar.iso_stamp(self.start_s[cell])
        problem = f"{files} disagree at {when}: {price:.10g} against {other_price:.10g}."
        return InputError(problem, "Remove the outdated file, or its overlapping rows.")

    def priced(self) -> Bools:
        priced: Bools = np.logical_not(np.isnan(self.values).any(axis=1))
        return priced

    def whole_day(self, cells: Bools) -> Bools:
        """Return whether each day has the property in all of its quarter-hours."""
        whole: Bools = np.logical_and.reduceat(cells, self.offsets[:-1])
        return whole

    def count(self, cells: Bools) -> Ints:
        """Return in how many of its quarter-hours each day has the property."""
        return group_sums(cells, self.offsets).astype(np.int64)

    def first_time(self, day: int, cells: Bools) -> str:
        first, end = self.offsets[day : day + 2]
        return calendar.iso_stamp(self.start_s[first + np.argmax(cells[first:end])])[11:16]

    def spread(self, by_day: Bools) -> Bools:
        """Return each day's value once for each of its cells."""
        return np.repeat(by_day, np.diff(self.offsets))
