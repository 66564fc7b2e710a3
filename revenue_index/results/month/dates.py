"""A calendar month, and the months that a publication reports."""

import re
from calendar import monthrange
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days, Floats
from revenue_index.errors import InputError, shown
from revenue_index.results.summary import ZoneSummary

MONTHS_PER_YEAR = 12
_ISO_MONTH = re.compile(r"([0-9]{4})-(0?[1-9]|1[0-2])")


class Month(NamedTuple):
    """A calendar month. As text it is like "2026-07"."""

    year: int
    number: int

    @classmethod
    def parse(cls, value: str | date) -> "Month":
        """Read a month that a user gave as text, or as any day within it."""
        if isinstance(value, date):
            return cls(value.year, value.month)

        match = _ISO_MONTH.fullmatch(str(value).strip())
        if match is None or not calendar.FIRST_YEAR <= int(match[1]) <= calendar.LAST_YEAR:
            raise InputError(f"{shown(value)} is not a month.", "Write it like 2026-07.", code="bad_month")
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"

    def shifted(self, months: int) -> "Month":
        """Go so many months forward, or back if that is negative."""
        years, position = divmod(self.number - 1 + months, MONTHS_PER_YEAR)
        return Month(self.year + years, position + 1)

    @property
    def with_compared(self) -> tuple["Month", "Month", "Month"]:
        """Return this month, the month before, and the same month of the year before."""
        return self, self.shifted(-1), self.shifted(-MONTHS_PER_YEAR)

    @property
    def length(self) -> int:
        """Count its days."""
        _, length = monthrange(self.year, self.number)
        return length

    @property
    def first_day(self) -> date:
        """Return its first day."""
        return date(self.year, self.number, 1)

    @property
    def last_day(self) -> date:
        """Return its last day."""
        return date(self.year, self.number, self.length)

    @property
    def days(self) -> Days:
        """List its days."""
        days: Days = np.datetime64(self.first_day) + np.arange(self.length)
        return days

    @property
    def words(self) -> str:
        """Word it, such as "July 2026"."""
        return f"{self.first_day:%B %Y}"

    @property
    def short_words(self) -> str:
        """Word it for a heading, such as "Jul 2026"."""
        return f"{self.first_day:%b %Y}"

    def words_beside(self, reported: "Month") -> str:
        """Word it within the report of a month. That report's own year goes without saying."""
        return f"{self.first_day:%B}" if self.year == reported.year else self.words


@cache
def day_hours(month: Month) -> Floats:
    """List the true hours of each of the month's days."""
    starts_s = calendar.clock_moment_s(np.append(month.days, month.days[-1] + calendar.ONE_DAY))
    return np.diff(starts_s) / calendar.HOUR_S


def whole_months(summary: ZoneSummary) -> list[Month]:
    """List the months that lie wholly within the zone's days, and in which its lead battery has any value.

    Withdrawn days count among the zone's days, so that withdrawing its first or last day removes no report.
    """
    first_day = summary.current["day"].min()
    last_day = summary.last_day
    if summary.restatements is not None and len(summary.restatements):
        first_day = min(first_day, summary.restatements["day"].min())
        last_day = max(last_day, summary.restatements["day"].max())

    days = np.concatenate([summary.days_with_values(summary.lead_battery, market) for market in summary.markets])
    months = [Month.parse(start) for start in np.unique(days.astype("datetime64[M]")).tolist()]
    return [month for month in months if first_day.date() <= month.first_day and month.last_day <= last_day.date()]
