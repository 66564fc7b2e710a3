"""What the operator asks of a run, whatever the zone."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.calendar import ONE_DAY
from revenue_index.config import Settings
from revenue_index.publishing.withdrawals import Request


@dataclass(frozen=True)
class Order:
    data: Path
    out: Path
    settings: Settings
    markets: list[str]  # a zone may lack some
    markets_are_named: bool
    first: np.datetime64 | None
    last: np.datetime64 | None
    fetches: bool
    restate: bool
    request: Request
    sheet_day: np.datetime64 | None

    @property
    def due_day(self) -> np.datetime64:
        return calendar.today() - ONE_DAY if self.last is None else self.last
