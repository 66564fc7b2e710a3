"""What is asked of a download, whatever the zone and the market."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from revenue_index.catalogue import Markets
from revenue_index.config import Settings
from revenue_index.prices.fetch.doubts import FindWithdrawn, nothing_withdrawn


@dataclass(frozen=True)
class FetchOptions:
    """What is asked of a download, whatever the zone and the market."""

    data: Path
    settings: Settings
    markets: Markets
    first: np.datetime64 | None  # the first and the last day, where the user gives them
    last: np.datetime64 | None
    named_zones: tuple[str, ...]  # as the user chose them, so perhaps with "all"
    again: bool = False  # True to ask for confirmed and given-up days too
    find_withdrawn: FindWithdrawn = nothing_withdrawn
