"""What a model gives back: a row, or the reason why it has none."""

from collections.abc import Callable
from dataclasses import dataclass

FIXED_STACK = "stack, physical"
FREE_STACK = "cooptimised, no FCR"
ALL_RESERVES = "cooptimised, both"


@dataclass(frozen=True)
class Row:
    """One model's result for the whole battery, over all days."""

    revenue_eur: float  # after the capture rates
    charged_mwh: float  # at the cells
    assumptions: str
    caveat: str = ""  # its market's, which the file gives after the assumptions


RowJob = Callable[[], Row]


class LeftOutError(Exception):
    """The model cannot follow one of the index's settings, so it gets no row."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason
