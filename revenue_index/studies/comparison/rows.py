"""What a model gives back: a row, or the reason why it has none."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from revenue_index.arrays import Floats

FIXED_STACK = "stack, physical"
FREE_STACK = "cooptimised, no FCR"
ALL_RESERVES = "cooptimised, both"


class Search(NamedTuple):
    """How far a model's solver got, by day."""

    gap_eur: Floats  # how much more the optimum may earn; zero unless the search stopped at its limit
    found_eur: Floats


@dataclass(frozen=True)
class Row:
    """One model's result for the whole battery, over all days."""

    revenue_eur: float  # after the capture rates
    charged_mwh: float  # at the cells
    assumptions: str
    caveat: str = ""  # its market's, which the file gives after the assumptions
    search: Search | None = None  # if it uses the solver


RowJob = Callable[[], Row]


class LeftOutError(Exception):
    """The model cannot follow one of the index's settings, so it gets no row."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason
