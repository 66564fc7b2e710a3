"""The ENTSO-E Transparency Platform: its exports and its API, whose XML documents `entsoe_xml` reads."""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from http import HTTPStatus

import numpy as np

from revenue_index.arrays import Days
from revenue_index.calendar import DAY_S
from revenue_index.errors import InputError
from revenue_index.prices import publishers
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.headings import named_kind, names_zone, to_key, wrong_zone
from revenue_index.prices.read.plan import FilePlan, Format, Origin
from revenue_index.prices.read.row_filters import infer_zone_rows
from revenue_index.prices.read.table import Table, keep_rows
from revenue_index.prices.read.timezones import timezone_in
from revenue_index.prices.sources.entsoe_xml import (
    AFRR_BUSINESS_TYPE,
    ONLY_OTHER_AUCTIONS,
    STANDARD_PRODUCT,
    NoPricesError,
)
from revenue_index.prices.sources.source import (
    OutageError,
    SetupError,
    SourceError,
    SpanSource,
    StatusError,
    check_days,
    span_s,
)
from revenue_index.zones import Zone

PUBLISHER = publishers.ENTSOE.name
TOKEN_VARIABLE = "ENTSOE_API_KEY"


def recognise(table: Table, market: str, zone: Zone, plan: FilePlan) -> tuple[Table, Format] | None:
    """Recognise an export, and keep its rows for the wanted zone and auction."""
    if not table.find(r"^mtu\b"):
        return None
    for column in table.find(r"^bzn\|"):
        if not names_zone(table.headings[column], zone):
            raise wrong_zone(table.listed([column]), zone)
    kinds = [named_kind(heading) for heading in table.headings]
    if market not in kinds:
        return None

    # The old workbook names its time zone only at the end of its title.
    _, _, end_of_title = table.title.rpartition(" - ")
    timezone = timezone_in(end_of_title) if table.find("^mtu$") else None
    form = Format(PUBLISHER, timezone=timezone, day_first=True, decimal=".", unit="EUR/MWh", may_be_exaa=True)
    day_ahead = table.find(r"^day.?ahead price")
    if not day_ahead or kinds[day_ahead[0]] != market:
        return table, form

    table = infer_zone_rows(table, zone, plan)  # another zone's sequences say nothing of this one's
    return _first_sequence(table, plan), replace(form, price_column=day_ahead[0])


def _first_sequence(table: Table, plan: FilePlan) -> Table:
    """Keep the rows of the coupled auction, which is sequence 1 or has no sequence."""
    for column in table.find("^sequence$"):
        labels = [label for label in table.distinct(column) if _sequence_number(label) in ("", "1")]
        if not labels:
            raise InputError(f"it holds {ONLY_OTHER_AUCTIONS}.", "Export sequence 1.", code="wrong_kind")
        table = keep_rows(table, column, labels, plan, Origin.FORMAT)
    return table


def _sequence_number(label: object) -> str:
    return re.sub(r"without|sequence|\s|\.0$", "", to_key(label))


class Entsoe(SpanSource):
    """The API's day-ahead prices, which need a token."""

    publisher = publishers.ENTSOE
    longest_days = 28  # short enough for the tightest limit seen, and for one page of series

    def download(self, days: Days) -> Iterator[FileRows]:
        start_s, end_s = span_s(days)
        query = {"securityToken": token(), **self._query(start_s, end_s)}
        try:
            yield check_days(self._read("/api", query), days)
        except NoPricesError:
            return
        except InputError:
            # The reader's message may quote the reply, and the reply may quote the token.
            problem = f"it holds no valid {self.market} prices of {self.zone.name} for those days."
            raise InputError(problem, code="no_valid_prices") from None
        except StatusError as error:
            if b"No matching data" in error.body:
                return
            if not (_is_span_too_long(error) and len(days) > 1):
                raise _as_failure(error) from None
            for half in reversed(self.after_failure(days)):
                yield from self.download(half)

    def _query(self, start_s: int, end_s: int) -> dict[str, str]:
        return {
            "documentType": "A44",
            "in_Domain": self.zone.eic,
            "out_Domain": self.zone.eic,
            "contract_MarketAgreement.type": "A01",
            "periodStart": _query_time(start_s),
            "periodEnd": _query_time(end_s),
        }


class EntsoeActivations(Entsoe):
    """The API's prices of activated aFRR."""

    longest_days = 90  # 92 UTC days are known to work

    def _query(self, start_s: int, end_s: int) -> dict[str, str]:
        # Replies come in whole UTC days, and a delivery day lies in two of them.
        utc_start_s = start_s // DAY_S * DAY_S
        utc_end_s = math.ceil(end_s / DAY_S) * DAY_S
        _, area_code = self.zone.activation_area
        return {
            "documentType": "A84",
            "processType": "A16",
            "businessType": AFRR_BUSINESS_TYPE,
            "standard_MarketProduct": STANDARD_PRODUCT,
            "controlArea_Domain": area_code,
            "periodStart": _query_time(utc_start_s),
            "periodEnd": _query_time(utc_end_s),
        }


def _query_time(moment_s: int) -> str:
    """Write a Unix time as the API wants it: in UTC, like 202501142300."""
    return f"{np.datetime64(moment_s, 's').item():%Y%m%d%H%M}"


def _is_span_too_long(error: StatusError) -> bool:
    """Tell whether the API refused a request for its length, which it says in one of two ways."""
    names_limit = b"maximum allowed" in error.body or b"allowed maximum" in error.body
    return error.status == HTTPStatus.BAD_REQUEST and names_limit


def _as_failure(error: StatusError) -> SourceError:
    """Decide whether a status means a wrong token, one failed request or an outage."""
    if error.status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return SetupError(replace(error.notice, code=SetupError.code, remedy=f"Check the token in {TOKEN_VARIABLE}."))
    if error.status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        return error
    # Unlike elsewhere, a 404 here is an outage and not a missing day.
    return OutageError.from_failure(error)


def token() -> str:
    """Read the user's token for the API from the environment, or "" if there is none."""
    return os.environ.get(TOKEN_VARIABLE, "").strip()
