"""Each source's addresses, pace and span limits. Replies go through the same readers as files."""

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import groupby

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days, Ints, containing
from revenue_index.calendar import DAY_S, ONE_DAY
from revenue_index.catalogue import LABELS, QUOTES
from revenue_index.config import FileSettings
from revenue_index.errors import InputError
from revenue_index.notices import Notice
from revenue_index.prices.fetch.failures import OutageError, SetupError, SourceError, StatusError
from revenue_index.prices.fetch.http import Client
from revenue_index.prices.read.file_rows import FileRows, checked
from revenue_index.prices.read.recognise import read_any
from revenue_index.prices.sources import energy_charts, entsoe, entsoe_xml, regelleistung, smard
from revenue_index.zones import GERMANY, Zone

TOKEN_VARIABLE = "ENTSOE_API_KEY"
PRIVATE_USE = "add --private-use to `fetch`, or set private_use = true under [fetch]"


class Source(ABC):
    publisher: str

    def __init__(self, market: str, client: Client, zone: Zone) -> None:
        self.market, self.client, self.zone = market, client, zone

    @abstractmethod
    def windows(self, days: Days) -> list[Days]:
        """The wanted days, cut into what is asked for at once. Here and below, windows are in the days' order."""

    def after_failure(self, days: Days) -> list[Days]:
        """Smaller windows to ask for in place of one that failed, so that a bad day costs no other."""
        return []

    def after_gap(self, days: Days, lacking: Days) -> list[Days]:
        """Other windows that may hold what the reply for `days` lacked."""
        return []

    @abstractmethod
    def download(self, days: Days) -> Iterator[FileRows]:
        """What the source has for one window. A day that it lacks is no error."""

    def _read(self, path: str, query: Mapping[str, str] | None = None) -> FileRows:
        body = self._get(path, query)
        if body.strip():
            return self._parsed(body)
        no_prices = np.empty((0, len(QUOTES[self.market].columns)))
        return FileRows(np.empty(0, np.int64), no_prices, notices=(Notice("empty", "the reply is empty."),))

    def _get(self, path: str, query: Mapping[str, str] | None) -> bytes:
        return self.client.get(path, query)

    def _parsed(self, body: bytes) -> FileRows:
        rows = checked(self.market, read_any(body, self.market, FileSettings(), zone=self.zone), self.zone)
        return replace(rows, publisher=self.publisher)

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
        raise OutageError("it answers with other days than were asked for")
    return reading


def _grouped(days: Days, keys: Ints | Days) -> list[Days]:
    return [
        np.array([day for _, day in group]) for _, group in groupby(zip(keys, days, strict=True), lambda pair: pair[0])
    ]


class _SpanSource(Source):
    """A source that is asked for any span of days, up to a limit."""

    longest_days: int

    def windows(self, days: Days) -> list[Days]:
        windows = []
        while len(days):
            cut = np.searchsorted(days, days[-1] - self.longest_days * ONE_DAY, side="right")
            windows.append(days[cut:])
            days = days[:cut]
        return windows[::-1]

    def after_failure(self, days: Days) -> list[Days]:
        return np.array_split(days, 2) if len(days) > 1 else []


class Smard(Source):
    publisher = smard.PUBLISHER

    @property
    def _region(self) -> str:
        """The filter chooses the zone. Which region goes with another zone's filter is not documented."""
        return GERMANY.name if self.zone is GERMANY else "DE"

    @property
    def _folder(self) -> str:
        return f"/app/chart_data/{self.zone.smard_filter}/{self._region}"

    @cached_property
    def _weeks_s(self) -> Ints:
        try:
            stamps_ms = json.loads(self.client.get(f"{self._folder}/index_quarterhour.json"))["timestamps"]
            return np.sort(np.array(stamps_ms, dtype=np.int64).reshape(len(stamps_ms))) // 1000
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
            raise OutageError("its list of weeks is not readable") from None

    def _week_of(self, days: Days) -> Ints:
        return containing(self._weeks_s, calendar.clock_moment_s(days))

    def windows(self, days: Days) -> list[Days]:
        days = days[self._week_of(days) >= 0]
        days = days[days < calendar.day_of(self._weeks_s[self._week_of(days)]) + 7 * ONE_DAY]  # of a listed week
        return _grouped(days, self._week_of(days))

    def download(self, days: Days) -> Iterator[FileRows]:
        week_ms = self._weeks_s[self._week_of(days)[0]] * 1000
        # It lists this week, so a 404 is a failure.
        yield self._read(f"{self._folder}/{self.zone.smard_filter}_{self._region}_quarterhour_{week_ms}.json")


class EnergyChartsApi(_SpanSource):
    longest_days = 370  # it allows two requests a minute, so one covers a first download's year

    def __init__(self, market: str, client: Client, zone: Zone) -> None:
        super().__init__(market, client, zone)
        self.publisher = f"{smard.PUBLISHER} via Energy-Charts" if zone.is_open else energy_charts.PUBLISHER

    def _parsed(self, body: bytes) -> FileRows:
        rows, is_restricted = super()._parsed(body), False
        with suppress(ValueError, AttributeError):  # it is no reply of the API, and states no terms
            is_restricted = energy_charts.is_restricted(json.loads(body))
        if is_restricted and not self.client.settings.private_use:
            raise SetupError(f"the reply is not kept, as its terms are not CC BY 4.0. To accept them, {PRIVATE_USE}")
        return replace(rows, publisher=energy_charts.PUBLISHER) if is_restricted else rows

    def download(self, days: Days) -> Iterator[FileRows]:
        query = {"bzn": self.zone.name, "start": str(days[0]), "end": str(days[-1])}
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


class Entsoe(_SpanSource):
    publisher = entsoe.PUBLISHER
    longest_days = 28  # short enough for the tightest limit seen, and for one page of series

    def _query(self, start_s: int, end_s: int) -> dict[str, str]:
        domains = {"in_Domain": self.zone.eic, "out_Domain": self.zone.eic}
        return {"documentType": "A44", **domains, "contract_MarketAgreement.type": "A01", **_period(start_s, end_s)}

    def download(self, days: Days) -> Iterator[FileRows]:
        start_s, end_s = calendar.clock_moment_s(np.array([days[0], days[-1] + ONE_DAY])).tolist()
        query = {"securityToken": token(), **self._query(start_s, end_s)}
        try:
            yield _of_days(self._read("/api", query), days)
        except entsoe_xml.NoPricesError:
            return
        except InputError:
            # The reader's message may quote the reply, and the reply may quote the token.
            raise InputError(f"it holds no valid {self.market} prices of {self.zone.name} for those days.") from None
        except StatusError as error:
            if b"No matching data" in error.body:
                return
            if (
                error.status == 400
                and len(days) > 1
                and (b"maximum allowed" in error.body or b"allowed maximum" in error.body)
            ):
                for half in reversed(self.after_failure(days)):
                    yield from self.download(half)
                return
            if error.status in (401, 403):
                raise SetupError(f"{error}; check the token in {TOKEN_VARIABLE}") from None
            if error.status >= 500:
                raise
            # Unlike elsewhere, a 404 here is an outage and not a missing day.
            raise OutageError(str(error)) from None


class EntsoeActivations(Entsoe):
    longest_days = 90  # 92 UTC days are known to work

    def _query(self, start_s: int, end_s: int) -> dict[str, str]:
        """Replies come in UTC days, and a delivery day lies in two of them."""
        period = _period(start_s - start_s % DAY_S, end_s + -end_s % DAY_S)
        kind = {"documentType": "A84", "processType": "A16", "businessType": "A96"}
        return {**kind, "controlArea_Domain": entsoe_xml.ACTIVATION_AREA, **period}


def _period(start_s: int, end_s: int) -> dict[str, str]:
    start, end = (f"{np.datetime64(moment_s, 's').item():%Y%m%d%H%M}" for moment_s in (start_s, end_s))
    return {"periodStart": start, "periodEnd": end}


class Regelleistung(Source):
    publisher = regelleistung.PUBLISHER
    _API = "/apps/crds/api/v2/tenders"
    # From this many days on, the month's file is tried first.
    _MANY_DAYS = 8

    def __init__(self, market: str, client: Client, zone: Zone) -> None:
        super().__init__(market, client, zone)
        self._has_answered, self._not_found = False, 0

    def windows(self, days: Days) -> list[Days]:
        running_month = calendar.today().astype("datetime64[M]")
        windows = []
        for month in _grouped(days, days.astype("datetime64[M]")):
            has_file = month[0] < running_month
            windows += [month] if has_file and len(month) >= self._MANY_DAYS else _grouped(month, month)
        return windows

    def after_failure(self, days: Days) -> list[Days]:
        return self.after_gap(days, days)

    def after_gap(self, days: Days, lacking: Days) -> list[Days]:
        return _grouped(lacking, lacking) if len(days) > 1 else []

    def download(self, days: Days) -> Iterator[FileRows]:
        product = LABELS[self.market]
        if len(days) > 1:
            month = days[0].astype("datetime64[M]")
            first, end = np.array([month, month + np.timedelta64(1, "M")]).astype("datetime64[D]")
            yield self._read(
                f"{self._API}/files/RESULT_OVERVIEW_CAPACITY_MARKET_{product}_{first}_{end - ONE_DAY}.xlsx"
            )
            return
        query = {"deliveryDate": str(days[0]), "productType": product, "market": "CAPACITY", "exportFormat": "xlsx"}
        yield from self._if_there(f"{self._API}/results/aggregated", query)
        if not self._has_answered and days[0] < calendar.today():
            self._not_found += 1
            if self._not_found >= self._MANY_DAYS:
                raise SourceError("it answers HTTP 404 for every day, as if its address had changed")

    def _get(self, path: str, query: Mapping[str, str] | None) -> bytes:
        body = self.client.get_once(path, query)  # a workbook holds every country
        self._has_answered = True
        return body

    def _parsed(self, body: bytes) -> FileRows:
        if not body.startswith(b"PK"):
            raise InputError("it is not a workbook.")
        return super()._parsed(body)


def token() -> str:
    return os.environ.get(TOKEN_VARIABLE, "").strip()
