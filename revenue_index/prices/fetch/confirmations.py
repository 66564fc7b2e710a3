"""When each downloaded day was last confirmed by its source."""

import json
from pathlib import Path

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import ONE_DAY
from revenue_index.output import json_bytes, write_files
from revenue_index.prices.model import sorted_days

CONFIRMATIONS_FILE = ".fetch-confirmations.json"
_FORMAT_VERSION = 1

_Dates = dict[np.datetime64, np.datetime64 | None]  # by delivery day; None if no download has confirmed it yet


class Confirmations:
    """The date on which each of a market's downloaded days was last confirmed.

    The dates are a hidden file in the market's folder, so they move with its prices. Which source gave a day is in the
    prices' own column `source`.
    """

    def __init__(self, market_folder: Path, downloaded: Days) -> None:
        self._path = market_folder / CONFIRMATIONS_FILE
        try:
            stored = _read_dates(self._path)
        except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            stored = {}  # the file is missing or damaged

        self._dates: _Dates = {day: stored[day] for day in downloaded if day in stored}
        undated = [day for day in downloaded if day not in stored]
        if undated:
            # An earlier release kept no dates, and a killed run leaves none. Such days are taken as confirmed by the
            # last download, which cannot have been earlier than the eve of its newest day.
            self.record(sorted_days(undated), min(downloaded[-1] - ONE_DAY, calendar.today()))

    def unconfirmed(self, recent_days: int, horizon: np.datetime64) -> Days:
        """List the days that no download made `recent_days` after them has confirmed, as seen from `horizon`."""
        if recent_days == 0:
            return sorted_days([])

        days = sorted_days(self._dates)
        dates = np.array([self._dates[day] for day in days], days.dtype)
        is_confirmed = np.minimum(dates, horizon) >= days + recent_days * ONE_DAY
        return days[~is_confirmed]

    def record(self, days: Days, date: np.datetime64 | None) -> None:
        """Save the date on which these days were confirmed, or None for new prices that nothing has confirmed."""
        dates = self._dates | dict.fromkeys(days, date)
        if dates != self._dates:
            _write_dates(self._path, dates)
            self._dates = dates


def _read_dates(path: Path) -> _Dates:
    """Read the dates, unless they have another format."""
    stored = json.loads(path.read_bytes())
    if stored["format_version"] != _FORMAT_VERSION:
        return {}

    dates: _Dates = {}
    for day, date in stored["confirmed_on"].items():
        dates[np.datetime64(day, "D")] = None if date is None else np.datetime64(date, "D")
    return dates


def _write_dates(path: Path, dates: _Dates) -> None:
    confirmed_on = {str(day): None if dates[day] is None else str(dates[day]) for day in sorted(dates)}
    content = {"format_version": _FORMAT_VERSION, "confirmed_on": confirmed_on}
    write_files(path.parent, {path.name: json_bytes(content)})
