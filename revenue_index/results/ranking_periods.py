"""The periods over which zones can be ranked."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from revenue_index.arrays import Days, Floats
from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.errors import counted
from revenue_index.index.periods import is_thin

LATEST = str(DAYS_PER_YEAR)  # the name of the last 365 days
OVERLAP = "overlap"  # the name of the days that lie within every zone's span

Span = tuple[date, date]  # a first and a last day


@dataclass(frozen=True)
class RankingPeriod:
    """A run of days over which zones are ranked, the same for every market."""

    name: str  # for `--period` and the page's address
    label: str  # fits after "over"
    first_day: date
    last_day: date

    @property
    def days(self) -> int:
        """Count the period's days."""
        return (self.last_day - self.first_day).days + 1

    @property
    def is_short(self) -> bool:
        """Tell whether the period has too few days to stand for a year."""
        return is_thin(self.days, DAYS_PER_YEAR)

    @property
    def words(self) -> str:
        """Word the period with its dates, such as "2025 (2025-01-01 to 2025-12-31)"."""
        return f"{self.label} ({self.first_day} to {self.last_day})"

    def select(self, days: Days, values: Floats) -> tuple[Days, Floats]:
        """Select those of the sorted days that lie in the period, with their values."""
        start = days.searchsorted(np.datetime64(self.first_day))
        stop = days.searchsorted(np.datetime64(self.last_day), side="right")
        return days[start:stop], values[start:stop]


def usual_periods(spans: Collection[Span]) -> list[RankingPeriod]:
    """List the last 365 days and then the calendar years, the newest first. Each is cut to the zones' days."""
    first_day = min(first for first, _ in spans)
    last_day = max(last for _, last in spans)

    periods = [_latest_period(first_day, last_day)]
    for year in range(last_day.year, first_day.year - 1, -1):
        periods.append(_year_period(year, first_day, last_day))
    return periods


def overlap_period(spans: Collection[Span]) -> RankingPeriod | None:
    """Find the days that lie within every zone's span, if there are any."""
    first_day = max(first for first, _ in spans)
    last_day = min(last for _, last in spans)
    if first_day > last_day:
        return None
    return RankingPeriod(OVERLAP, "the span that all zones cover", first_day, last_day)


def _latest_period(first_day: date, last_day: date) -> RankingPeriod:
    """Take the last 365 days, or all days of a shorter run."""
    days = min((last_day - first_day).days + 1, DAYS_PER_YEAR)
    return RankingPeriod(LATEST, f"the last {counted(days, 'day')}", last_day - timedelta(days - 1), last_day)


def _year_period(year: int, first_day: date, last_day: date) -> RankingPeriod:
    """Take the days of a calendar year that lie between the first and the last day."""
    whole_year = (date(year, 1, 1), date(year, 12, 31))
    span = (max(whole_year[0], first_day), min(whole_year[1], last_day))
    label = str(year) if span == whole_year else f"part of {year}"
    return RankingPeriod(str(year), label, *span)
