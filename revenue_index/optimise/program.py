"""A linear program, written in whole arrays. It always maximises."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from revenue_index.arrays import Bools, Floats, Ints, Values, to_offsets


class Term(NamedTuple):
    """`factor` times each of the `variables`. The i-th goes into row `rows[i]`, or by default row i."""

    variables: Ints
    factor: Values = 1.0
    rows: Ints | None = None

    def total(self) -> "Term":
        """Return the term with all of its entries in one row."""
        return self._replace(rows=np.zeros(len(self.variables), np.int64))


class Columns(NamedTuple):
    """The coefficients that are not zero, column by column, as in SciPy's CSC form."""

    factors: Floats
    rows: Ints
    offsets: Ints  # where each column starts, and last their total


class Builder(Protocol):
    """What constraints are written to: a program, or an asset's part of one."""

    def variables(self, count: int, lower: Values = 0.0, upper: Values = np.inf) -> Ints: ...

    def binaries(self, count: int) -> Ints: ...

    def constrain(self, terms: Sequence[Term], lower: Values = -np.inf, upper: Values = np.inf) -> Ints: ...


def row_count(terms: Sequence[Term]) -> int:
    """Count the rows that the terms reach."""
    counts = []
    for term in terms:
        if term.rows is None:
            counts.append(len(term.variables))
        else:
            counts.append(int(term.rows.max(initial=-1)) + 1)
    return max(counts)


def _appended(array: NDArray[Any], count: int, values: Values) -> NDArray[Any]:
    """Append values to an array. The result is a view of a larger buffer, so that many additions copy little."""
    length = len(array) + count
    buffer = array.base
    if buffer is None or len(buffer) < length:
        buffer = np.empty(2 * length, array.dtype)
        buffer[: len(array)] = array
    buffer[len(array) : length] = values
    return buffer[:length]


class Program:
    """Gains and bounds are plain arrays: change them in place, and the solver follows."""

    def __init__(self) -> None:
        self.gain: Floats = np.empty(0)
        self.lower: Floats = np.empty(0)
        self.upper: Floats = np.empty(0)
        self.is_binary: Bools = np.empty(0, np.bool_)
        self.row_lower: Floats = np.empty(0)
        self.row_upper: Floats = np.empty(0)
        self._entries: list[tuple[Ints, Ints, Floats]] = []  # rows, variables and factors

    def variables(self, count: int, lower: Values = 0.0, upper: Values = np.inf) -> Ints:
        """Add variables within these bounds, and return their numbers."""
        first = len(self.gain)
        self.gain = _appended(self.gain, count, 0.0)
        self.lower = _appended(self.lower, count, lower)
        self.upper = _appended(self.upper, count, upper)
        self.is_binary = _appended(self.is_binary, count, False)
        return np.arange(first, first + count)

    def binaries(self, count: int) -> Ints:
        """Add variables that are 0 or 1, and return their numbers."""
        variables = self.variables(count, upper=1.0)
        self.is_binary[variables] = True
        return variables

    def fix(self, variables: Ints | Bools, values: Values) -> None:
        """Hold the variables at these values."""
        self.lower[variables] = values
        self.upper[variables] = values

    def constrain(self, terms: Sequence[Term], lower: Values = -np.inf, upper: Values = np.inf) -> Ints:
        """Add the rows `lower <= sum of the terms <= upper`, and return their numbers."""
        first = len(self.row_lower)
        count = row_count(terms)
        self.row_lower = _appended(self.row_lower, count, lower)
        self.row_upper = _appended(self.row_upper, count, upper)

        rows = np.arange(first, first + count)
        for term in terms:
            self.extend(rows, term)
        return rows

    def extend(self, rows: Ints, term: Term) -> None:
        """Add a term to existing rows."""
        count = len(term.variables)
        target = rows[:count] if term.rows is None else rows[term.rows]
        factors = np.broadcast_to(term.factor, count).astype(float)
        self._entries.append((target, term.variables, factors))

    def columns(self) -> Columns:
        """Collect the constraints' coefficients by variable. Entries for the same variable and row are added up."""
        entries = self._entries or [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
        rows, variables, factors = (np.concatenate(part) for part in zip(*entries, strict=True))

        # Number the matrix's cells column by column, so that sorting them also sorts the columns.
        height = len(self.row_lower)
        cells, cell_of_entry = np.unique(variables * height + rows, return_inverse=True)
        sums = np.bincount(cell_of_entry, factors).astype(float)

        is_filled = sums != 0
        variables, rows = np.divmod(cells[is_filled], height)
        column_lengths = np.bincount(variables, minlength=len(self.gain))
        return Columns(sums[is_filled], rows, to_offsets(column_lengths))

    def copy(self) -> "Program":
        """Return a copy that can be changed by itself."""
        twin = copy.copy(self)
        for name, value in vars(self).items():
            setattr(twin, name, value.copy())
        return twin
