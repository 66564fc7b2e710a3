"""Array types, and sums over flat arrays that hold many days."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Days = NDArray[np.datetime64]
# One number for all rows, or one for each.
Values = Floats | float


def to_offsets(counts: Ints) -> Ints:
    """Return where each group starts, and last the total: group `i` is `flat[offsets[i]:offsets[i + 1]]`."""
    return np.concatenate(([0], np.cumsum(counts))).astype(np.int64)


def group_sums(values: Floats | Bools, offsets: Ints) -> Floats:
    """Return the sum of each group. No group may be empty."""
    sums: Floats = np.add.reduceat(values, offsets[:-1], dtype=np.float64)
    return sums


def containing(starts: Ints, moments: Ints) -> Ints:
    """Return, for each moment, the index of the last of the sorted `starts` at or before it."""
    return np.searchsorted(starts, moments, side="right") - 1
