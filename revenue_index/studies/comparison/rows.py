"""What a model gives back: a row, or the reason why it has none."""

from dataclasses import dataclass

FIXED_STACK = "stack, physical"
FREE_STACK = "cooptimised, no FCR"
ALL_RESERVES = "cooptimised, both"


@dataclass(frozen=True)
class Row:
    """For the whole battery, over all days."""

    revenue_eur: float  # after the capture rates
    charged_mwh: float  # at the cells
    assumptions: str


class LeftOutError(Exception):
    """The model cannot honour a term. The message says which."""
