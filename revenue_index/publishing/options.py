"""What the operator asks of a run, and what that means for one zone."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.calendar import ONE_DAY
from revenue_index.config import Settings
from revenue_index.prices.model import NO_DAYS
from revenue_index.publishing.changes import DaysToUpdate
from revenue_index.publishing.request import Request
from revenue_index.results.layout import Layout
from revenue_index.results.provenance import SeriesSettings
from revenue_index.results.store import Definition
from revenue_index.zones import Zone


@dataclass(frozen=True)
class PublishOptions:
    """What the operator asks of a run, whatever the zone."""

    data: Path
    layout: Layout
    settings: Settings
    markets: list[str]  # a zone may lack some
    markets_are_named: bool  # True if the operator chose them, and did not leave them to the default
    first: np.datetime64 | None
    last: np.datetime64 | None
    fetches: bool
    restate: bool
    request: Request
    sheet_day: np.datetime64 | None
    existing: bool  # True if the operator expects the publication to be there already

    @property
    def limiting_flags(self) -> list[str]:
        """List the flags that keep a repeated command from downloading or publishing more than this run."""
        flags = []
        if not self.fetches:
            flags.append("--no-fetch")
        if self.first is not None:
            flags.append(f"--from {self.first}")
        if self.last is not None:
            flags.append(f"--to {self.last}")
        return flags

    @property
    def due_day(self) -> np.datetime64:
        """Return the last day that must have its values."""
        return calendar.today() - ONE_DAY if self.last is None else self.last

    @property
    def last_allowed_day(self) -> np.datetime64:
        """Return the last day that may get values."""
        return calendar.today() + ONE_DAY if self.last is None else self.last

    def without_withdrawal(self) -> "PublishOptions":
        """Return the same options, but with no day to withdraw."""
        return replace(self, request=replace(self.request, withdraw=NO_DAYS))


@dataclass(frozen=True)
class ZonePlan:
    """What a run is to compute for one zone, as far as its store tells."""

    zone: Zone
    markets: list[str]  # those that the operator chose
    days_to_update: dict[str, DaysToUpdate]  # for those, and for the markets that the request reaches
    in_force: SeriesSettings
    new_definitions: list[Definition]  # those that the store lacks
    is_new: bool  # True if the store is empty
    is_upgrade: bool  # True if the store has an older format

    @property
    def is_first_run(self) -> bool:
        """Tell whether this release has never published the zone."""
        return self.is_new or self.is_upgrade
