"""Energinet, the Danish grid operator: its API has the day-ahead prices of Germany and five Nordic zones."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from revenue_index.arrays import Days
from revenue_index.errors import InputError
from revenue_index.prices import publishers
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.values import read_points
from revenue_index.prices.sources.source import Query, Source, check_days, cut_into_spans, span_s
from revenue_index.zones import ZONES

_PATH = "/dataset/DayAheadPrices"
_LONGEST_DAYS = 190  # for all six zones, such a reply has about 15 MB
_CENT_DECIMALS = 2


class Energinet(Source):
    """The API's day-ahead prices. It refuses more than a few quick calls, so each call serves all zones."""

    publisher = publishers.ENERGINET
    first_day = np.datetime64("2025-10-01")  # earlier hours were in a data set that it has retired
    replies_name_zone = True

    def announce(self, days: Days) -> None:
        if len(self.offered(days)):
            self.client.announced_days[self.zone.name] = self.offered(days)

    def windows(self, days: Days) -> list[Days]:
        windows = [np.intersect1d(span, days) for span in self._shared_spans(days)]
        return [window for window in windows if len(window)]

    def download(self, days: Days) -> Iterator[FileRows]:
        span = next(span for span in self._shared_spans(days) if days[0] in span)
        start_s, end_s = span_s(span)
        areas = [ZONES[name].energinet_area for name in self.client.announced_days or ZONES]
        query = {
            "start": _query_time(start_s),
            "end": _query_time(end_s),
            "timezone": "UTC",  # otherwise it reads the times as Danish
            "filter": json.dumps({"PriceArea": [area for area in areas if area]}, separators=(",", ":")),
            "limit": "0",  # otherwise it sends 100 rows
        }
        yield check_days(self._read(_PATH, query), span)

    def _shared_spans(self, days: Days) -> list[Days]:
        """Cut the days that any zone wants into the spans of the calls."""
        all_days = np.unique(np.concatenate([days, *self.client.announced_days.values()]))
        return cut_into_spans(all_days, _LONGEST_DAYS)

    def _get(self, path: str, query: Query | None) -> bytes:
        return self.client.get_once(path, query)

    def _rows_of(self, body: bytes) -> FileRows:
        try:
            records = [record for record in _records(body) if record["PriceArea"] == self.zone.energinet_area]
            times = [f"{record['TimeUTC'].removesuffix('Z')}Z" for record in records]
            prices = [record["DayAheadPriceEUR"] for record in records]
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError("it is not a list of times, areas and prices.", code="not_records") from None
        if not records:
            return FileRows.empty(self.market)

        # Its numbers carry noise beyond the cent, such as 92.540001, which would pass for a correction.
        rows = read_points(times, prices, self.publisher.name)
        return FileRows(rows.start_s, rows.values.round(_CENT_DECIMALS), rows.publisher)


def _records(body: bytes) -> Any:
    """Parse a reply's records, and refuse a reply that holds fewer than it counts."""
    reply = json.loads(body)
    records = reply["records"]
    total = reply.get("total") or 0
    if total > len(records):
        raise InputError(f"it holds only {len(records):,} of its {total:,} rows.", code="cut_short")
    return records


def _query_time(moment_s: int) -> str:
    """Write a Unix time as the API wants it: in UTC, like 2025-10-25T22:00."""
    return str(np.datetime64(moment_s, "s").astype("datetime64[m]"))
