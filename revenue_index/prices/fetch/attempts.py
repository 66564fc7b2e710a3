"""Counting the runs that have asked in vain for a day."""

import json
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from revenue_index.arrays import Days
from revenue_index.output import json_bytes, write_files
from revenue_index.versions import PACKAGE_VERSION

ATTEMPTS_FILE = ".fetch-attempts.json"
MOST_ATTEMPTS = 3


class Attempts:
    """How many runs have asked in vain for each old day, so that no day is downloaded again for ever.

    The count is a hidden file in the data folder. Without it, or under another release, it starts again.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / ATTEMPTS_FILE
        self._stamp = {"format_version": 1, "package_version": PACKAGE_VERSION}
        self._counts: dict[str, Counter[np.datetime64]] = {}
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            stored = json.loads(self.path.read_bytes())
            if self._stamp.items() <= stored.items():
                self._counts = {
                    key: Counter({np.datetime64(day, "D"): int(count) for day, count in days.items()})
                    for key, days in stored["attempts"].items()
                }

    def exhausted(self, key: str) -> Days:
        """Return the days of a market, such as "NL/da", that are no longer asked for."""
        return sorted_days(day for day, count in self._counts.get(key, {}).items() if count >= MOST_ATTEMPTS)

    def add(self, key: str, days: Days) -> None:
        """Count one more run for each of the days, and save the counts."""
        self._counts.setdefault(key, Counter()).update(days)
        attempts = {key: {str(day): count for day, count in own.items()} for key, own in self._counts.items()}
        write_files(self.path.parent, {self.path.name: json_bytes(self._stamp | {"attempts": attempts})})


def sorted_days(days: Iterable[object]) -> Days:
    return np.sort(np.array(list(days), dtype="datetime64[D]"))
