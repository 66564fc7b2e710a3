"""A grid of all quarter-hours or blocks of some days, on which the rows of several files are laid."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Days, Floats, Ints, group_sums
from revenue_index.calendar import QUARTER_S
from revenue_index.errors import InputError
from revenue_index.prices.read.file_rows import SAME_PRICE


@dataclass
class PriceGrid:
    """Prices in cells, one for every quarter-hour or every block of a span of days, with the file that gave each."""

    days: Days
    start_s: Ints  # of each cell
    offsets: Ints  # the cells of `days[i]` are `offsets[i]` to `offsets[i + 1]`
    file_names: list[str]
    values: Floats  # NaN where no file has a price
    file_numbers: Ints  # for each cell, the position in `file_names` of the file that first priced it

    @classmethod
    def blank(cls, days: Days, file_names: list[str], columns: int, *, by_block: bool = False) -> "PriceGrid":
        """Make a grid without any price."""
        start_s, offsets = calendar.block_grid(days) if by_block else calendar.quarter_grid(days)
        values = np.full((len(start_s), columns), np.nan)
        return cls(days, start_s, offsets, file_names, values, np.zeros(len(start_s), np.int64))

    @property
    def first_cells(self) -> Ints:
        """Return each day's first cell."""
        return self.offsets[:-1]

    @property
    def cells_per_day(self) -> Ints:
        """Count each day's cells, which a clock change alters."""
        return np.diff(self.offsets)

    def lay(self, file_number: int, start_s: Ints, values: Floats) -> None:
        """Put a file's rows on the grid, or refuse them if another file has other prices there."""
        cells = self.cells_at(start_s)
        known = self.values[cells]
        is_blank = np.isnan(known)
        if is_blank.all():  # as a rule, files do not overlap
            self.file_numbers[cells] = file_number
            self.values[cells] = values
            return

        clashes = np.argwhere(np.abs(known - values) > SAME_PRICE)
        if len(clashes):
            row, column = clashes[0]
            raise self.conflict(cells[row], known[row, column], self.file_names[file_number], values[row, column])

        self.file_numbers[cells[is_blank.all(axis=1)]] = file_number
        self.values[cells] = np.where(is_blank, values, known)

    def cells_at(self, start_s: Ints) -> Ints:
        """Find the cells that start at these times."""
        if self.start_s[1] - self.start_s[0] == QUARTER_S:
            cells: Ints = (start_s - self.start_s[0]) // QUARTER_S
            return cells
        return self.start_s.searchsorted(start_s)  # blocks differ in length when the clocks change

    def file_of(self, cell: int) -> str:
        """Name the file that gave a cell its price."""
        return self.file_names[int(self.file_numbers[cell])]

    def conflict(self, cell: int, price: float, other_file: str, other_price: float) -> InputError:
        """Make the error for a file that disagrees with the one that has priced the cell."""
        when = calendar.iso_stamp(self.start_s[cell])
        problem = f"{self.file_of(cell)} and {other_file} disagree at {when}: {price:.10g} against {other_price:.10g}."
        return InputError(problem, "Remove the outdated file, or its overlapping rows.", code="files_disagree")

    def priced(self) -> Bools:
        """Mark the cells that have a price in every column."""
        priced: Bools = np.logical_not(np.isnan(self.values).any(axis=1))
        return priced

    def whole_day(self, is_marked: Bools) -> Bools:
        """Mark the days all of whose cells are marked."""
        whole: Bools = np.logical_and.reduceat(is_marked, self.first_cells)
        return whole

    def count(self, is_marked: Bools) -> Ints:
        """Count each day's marked cells."""
        return group_sums(is_marked, self.offsets).astype(np.int64)

    def spread(self, is_marked_day: Bools) -> Bools:
        """Mark all cells of the marked days."""
        return np.repeat(is_marked_day, self.cells_per_day)

    def first_time(self, day: int, is_marked: Bools) -> str:
        """Give the time of a day's first marked cell, such as "13:45"."""
        first = self.offsets[day]
        end = self.offsets[day + 1]
        cell = first + np.argmax(is_marked[first:end])
        return f"{datetime.fromtimestamp(int(self.start_s[cell]), calendar.TIMEZONE):%H:%M}"
