"""Downloading OMIE's daily files of marginal prices, which `omie.py` reads."""

from collections.abc import Iterator

import numpy as np

from revenue_index.arrays import Days
from revenue_index.prices import publishers
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.sources.source import DailyFileSource, check_days, single_days

_LAST_VERSION = 9  # so that a server that answers to any name is no endless loop


class Omie(DailyFileSource):
    """A file for each day, with Spain and Portugal in it. A reissued file has the next number."""

    publisher = publishers.OMIE
    replies_name_zone = True

    def windows(self, days: Days) -> list[Days]:
        return single_days(days)

    def download(self, days: Days) -> Iterator[FileRows]:
        (day,) = days
        newest = None
        for version in range(1, _LAST_VERSION + 1):
            rows = self._version(day, version)
            if rows is not None:
                newest = rows
            elif version > 1:  # a reissue may have taken the first one's place
                break

        if newest is None:
            self._count_if_never_answered(day)
        else:
            yield check_days(newest, days)

    def _version(self, day: np.datetime64, version: int) -> FileRows | None:
        """Download one version of a day's file, or return None if there is no such file."""
        query = {"parents": "marginalpdbc", "filename": f"marginalpdbc_{day.item():%Y%m%d}.{version}"}
        for rows in self._read_if_there("/en/file-download", query):
            if len(rows.start_s):
                return rows
        return None
