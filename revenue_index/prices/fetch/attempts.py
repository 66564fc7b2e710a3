"""Counting the runs that have asked in vain for a day."""

import json
from collections import Counter
from pathlib import Path

import numpy as np

from revenue_index.arrays import Days
from revenue_index.output import json_bytes, write_files
from revenue_index.prices.model import sorted_days
from revenue_index.versions import PACKAGE_VERSION

ATTEMPTS_FILE = ".fetch-attempts.json"
MOST_ATTEMPTS = 3
_FORMAT_VERSION = 1

_Counts = dict[str, Counter[np.datetime64]]  # by market, such as "NL/da", and by day


class Attempts:
    """How many runs have asked in vain for each old day, so that no day is downloaded again for ever.

    The count is a hidden file in the data folder. Without it, or under another release, it starts again.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / ATTEMPTS_FILE
        try:
            self._counts = _read_counts(self.path)
        except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            self._counts = {}  # the file is missing or damaged

    def exhausted(self, key: str) -> Days:
        """List the days of a market, such as "NL/da", that are no longer asked for."""
        counts = self._counts.get(key, Counter())
        return sorted_days(day for day, count in counts.items() if count >= MOST_ATTEMPTS)

    def add(self, key: str, days: Days) -> None:
        """Count one more run for each of the days, and save the counts."""
        if len(days):
            self._counts.setdefault(key, Counter()).update(days)
            _write_counts(self.path, self._counts)

    def forget(self, key: str, settled: Days, first_young_day: np.datetime64) -> None:
        """Drop the counts of the settled days, and of young ones, which only a wrong clock can have taken for old."""
        counts = self._counts.get(key, Counter())
        outdated = [day for day in counts if day >= first_young_day or day in settled]
        for day in outdated:
            del counts[day]
        if outdated:
            _write_counts(self.path, self._counts)


def _read_counts(path: Path) -> _Counts:
    """Read the counts, unless another release wrote them."""
    stored = json.loads(path.read_bytes())
    if stored["format_version"] != _FORMAT_VERSION or stored["package_version"] != PACKAGE_VERSION:
        return {}

    counts = {}
    for key, count_by_day in stored["attempts"].items():
        counts[key] = Counter({np.datetime64(day, "D"): int(count) for day, count in count_by_day.items()})
    return counts


def _write_counts(path: Path, counts: _Counts) -> None:
    attempts = {}
    for key, count_by_day in counts.items():
        attempts[key] = {str(day): count for day, count in count_by_day.items()}

    content = {"format_version": _FORMAT_VERSION, "package_version": PACKAGE_VERSION, "attempts": attempts}
    write_files(path.parent, {path.name: json_bytes(content)})
