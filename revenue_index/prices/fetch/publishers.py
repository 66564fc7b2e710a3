"""Each source's addresses, pace and span limits. Replies go through the same readers as files."""

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import groupby

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days, Ints, containing
from revenue_index.calendar import ONE_DAY
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.prices.fetch.http import Client, OutageError, SourceError, StatusError
from revenue_index.prices.file_rows import FileRows, checked
from revenue_index.prices.publishers import energy_charts, entsoe, regelleistung, smard
from revenue_index.prices.recognise import read_any

TOKEN_VARIABLE = "ENTSOE_API_KEY"


class Source(ABC):
    publisher: str

    def __init__(self, market: str, client: Client) -> None:
        self.market, self.client = market, client

    @abstractmethod
    def windows(self, days: Days) -> list[Days]:
        """The wanted days, cut into what is asked for at once."""

    @abstractmethod
    def download(self, days: Days) -> Iterator[FileRows]:
        """What the source has for one window. A day that it lacks is no error."""

    def _read(self, path: str, query: Mapping[str, str] | None = None) -> FileRows:
        return self._parsed(self.client.get(path, query))

    def _parsed(self, body: bytes) -> FileRows:
        return checked(self.market, read_any(body, self.market, FileSettings()))

    def _if_there(self, path: str, query: Mapping[str, str] | None = None) -> Iterator[FileRows]:
        try:
            yield self._read(path, query)
        except StatusError as error:
            if error.status != 404:
                raise


def _of_days(reading: FileRows, days: Days) -> FileRows:
    """A server that ignores the span and repeats one page must not pass for one that has no prices."""
    found = calendar.day_of(reading.start_s)
    if len(found) and (found.max() < days[0] - ONE_DAY or found.min() > days[-1] + ONE_DAY):
        raise InputError("it holds other days than were asked for.")
    return reading


def _grouped(days: Days, keys: Ints | Days) -> list[Days]:
    return [
        np.array([day for _, day in group]) for _, group in groupby(zip(keys, days, strict=True), lambda pair: pair[0])
    ]


def _within(days: Days, span: int) -> list[Days]:
    windows = []
    while len(days):
        cut = np.searchsorted(days, days[0] + span * ONE_DAY)
        windows.append(days[:cut])
        days = days[cut:]
    return windows


class Smard(Source):
    publisher = smard.PUBLISHER
    _FOLDER = f"/app/chart_data/{smard.DAY_AHEAD_FILTER}/DE-LU"

    @cached_property
    def _weeks_s(self) -> Ints:
        try:
            stamps_ms = json.loads(self.client.get(f"{self._FOLDER}/index_quarterhour.json"))["timestamps"]
            return np.sort(np.array(stamps_ms, dtype=np.int64).reshape(len(stamps_ms))) // 1000
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            raise OutageError("its list of weeks is not readable") from None

    def _week_of(self, days: Days) -> Ints:
        return containing(self._weeks_s, calendar.clock_moment_s(days))

    def windows(self, days: Days) -> list[Days]:
        days = days[self._week_of(days) >= 0]
        return _grouped(days, self._week_of(days))

    def download(self, days: Days) -> Iterator[FileRows]:
        week_ms = self._weeks_s[self._week_of(days)[0]] * 1000
        return self._if_there(f"{self._FOLDER}/{smard.DAY_AHEAD_FILTER}_DE-LU_quarterhour_{week_ms}.json")


class EnergyChartsApi(Source):
    publisher = f"{smard.PUBLISHER} via Energy-Charts"

    def windows(self, days: Days) -> list[Days]:
        return _within(days, 366)  # it allows two requests a minute, so each asks for much

    def download(self, days: Days) -> Iterator[FileRows]:
        query = {"bzn": "DE-LU", "start": str(days[0]), "end": str(days[-1])}
        return (_of_days(reading, days) for reading in self._if_there("/price", query))


class EnergyChartsFiles(Source):
    publisher = f"EPEX SPOT via {energy_charts.PUBLISHER}"

    def windows(self, days: Days) -> list[Days]:
        return _grouped(days, (days.astype(np.int64) + 3) // 7)  # 1970 began on a Thursday

    def download(self, days: Days) -> Iterator[FileRows]:
        year, week, _ = days[0].item().isocalendar()
        try:
            yield from self._if_there(f"/charts/price_spot_market/data/de/week_15min_{year}_{week:02}.json")
        except energy_charts.SeriesMissingError:
            return


class Entsoe(Source):
    publisher = entsoe.PUBLISHER
    _ZONE = "10Y1001A1001A82H"

    def windows(self, days: Days) -> list[Days]:
        return _within(days, 28)  # short enough for the tightest limit seen, and for one page of series

    def download(self, days: Days) -> Iterator[FileRows]:
        start, end = (
            moment.item().strftime("%Y%m%d%H%M")
            for moment in calendar.clock_moment_s(np.array([days[0], days[-1] + ONE_DAY])).astype("datetime64[s]")
        )
        query = {
            "securityToken": token(),
            "documentType": "A44",
            "in_Domain": self._ZONE,
            "out_Domain": self._ZONE,
            "contract_MarketAgreement.type": "A01",
            "periodStart": start,
            "periodEnd": end,
        }
        try:
            yield _of_days(self._read("/api", query), days)
        except entsoe.NoPricesError:
            return
        except InputError:
            # The reader's message may quote the reply, and the reply may quote the token.
            raise InputError("it holds no valid German day-ahead prices for those days.") from None
        except StatusError as error:
            if b"No matching data" in error.body:
                return
            if (
                error.status == 400
                and len(days) > 1
                and (b"maximum allowed" in error.body or b"allowed maximum" in error.body)
            ):
                for half in np.array_split(days, 2):
                    yield from self.download(half)
                return
            # Unlike elsewhere, a 404 here is an outage and not a missing day.
            hint = f"; check the token in {TOKEN_VARIABLE}" if error.status in (401, 403) else ""
            raise OutageError(f"{error}{hint}") from None


class Regelleistung(Source):
    publisher = regelleistung.PUBLISHER
    _API = "/apps/crds/api/v2/tenders"
    # From this many days on, the month's file is tried first.
    _MANY_DAYS = 8

    def windows(self, days: Days) -> list[Days]:
        months = _grouped(days, days.astype("datetime64[M]"))
        return [part for month in months for part in ([month] if len(month) >= self._MANY_DAYS else _within(month, 1))]

    def download(self, days: Days) -> Iterator[FileRows]:
        product = "FCR" if self.market == "fcr" else "aFRR"
        if len(days) > 1:
            month = days[0].astype("datetime64[M]")
            first, last = (
                month.astype("datetime64[D]"),
                (month + np.timedelta64(1, "M")).astype("datetime64[D]") - ONE_DAY,
            )
            try:
                reading = self._read(f"{self._API}/files/RESULT_OVERVIEW_CAPACITY_MARKET_{product}_{first}_{last}.xlsx")
            except (StatusError, InputError):
                pass  # the running month has no file yet
            else:
                yield reading
                days = np.setdiff1d(days, calendar.day_of(reading.start_s))
        failure, not_found = None, 0
        for day in days:
            query = {"deliveryDate": str(day), "productType": product, "market": "CAPACITY", "exportFormat": "xlsx"}
            try:
                found = list(self._if_there(f"{self._API}/results/aggregated", query))
            except (StatusError, InputError) as error:
                if failure:
                    raise
                failure = error  # one bad day does not cost the rest of its month
                continue
            yield from found
            not_found = 0 if found else not_found + int(day < calendar.today())
            if not_found == self._MANY_DAYS:
                raise SourceError(
                    f"it answers HTTP 404 for {not_found} past days in a row, as if its address had changed"
                )
        if failure:
            raise failure

    def _parsed(self, body: bytes) -> FileRows:
        if not body.startswith(b"PK"):
            raise InputError("it is not a workbook.")
        return super()._parsed(body)


def token() -> str:
    return os.environ.get(TOKEN_VARIABLE, "").strip()
