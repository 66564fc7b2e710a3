"""The ENTSO-E Transparency Platform: its exports, its XML documents (A44 and A84) and its API."""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from http import HTTPStatus
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from revenue_index.arrays import Days, Floats, Ints
from revenue_index.calendar import DAY_S, HOUR_S, QUARTER_S
from revenue_index.catalogue import QUOTES
from revenue_index.errors import InputError, shown
from revenue_index.prices import publishers
from revenue_index.prices.read.columns import infer_zone_rows
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.headings import (
    named_kind,
    names_zone,
    require_euro,
    title_for_eic,
    to_key,
    wrong_kind,
    wrong_zone,
)
from revenue_index.prices.read.plan import Format, Origin, Plan
from revenue_index.prices.read.table import Table, keep_rows
from revenue_index.prices.read.timezones import timezone_in
from revenue_index.prices.sources.source import (
    OutageError,
    SetupError,
    SourceError,
    SpanSource,
    StatusError,
    check_days,
    span_s,
)
from revenue_index.text import check_size
from revenue_index.zones import Zone

PUBLISHER = publishers.ENTSOE.name
TOKEN_VARIABLE = "ENTSOE_API_KEY"
ONLY_OTHER_AUCTIONS = "another auction (such as EXAA, sequence 2) but not sequence 1"


def recognise(table: Table, market: str, zone: Zone, plan: Plan) -> tuple[Table, Format] | None:
    """Return an export's rows for the wanted auction and their format, or None for anyone else's table."""
    if not table.find(r"^mtu\b"):
        return None
    for column in table.find(r"^bzn\|"):
        if not names_zone(table.headings[column], zone):
            raise wrong_zone(table.listed([column]), zone)
    kinds = [named_kind(heading) for heading in table.headings]
    if market not in kinds:
        return None
    # The old workbook names its time zone only at the end of its title.
    timezone = timezone_in(table.title.rpartition(" - ")[2]) if table.find("^mtu$") else None
    form = Format(PUBLISHER, timezone=timezone, day_first=True, decimal=".", unit="EUR/MWh", may_be_exaa=True)
    if not (prices := table.find(r"^day.?ahead price")) or kinds[prices[0]] != market:
        return table, form
    table = infer_zone_rows(table, zone, plan)  # another zone's sequences say nothing of this one's
    for column in table.find("^sequence$"):
        labels = dict.fromkeys(table.column(column))
        first = [each for each in labels if re.sub(r"without|sequence|\s|\.0$", "", to_key(each)) in ("", "1")]
        if not first:
            raise InputError(f"it holds {ONLY_OTHER_AUCTIONS}.", "Export sequence 1.")
        table = keep_rows(table, column, first, plan, Origin.FORMAT)
    return table, replace(form, price_column=prices[0])


# Each auction's contract type and sequence.
_AUCTIONS = {"da": ("A01", "1"), **{f"ida{number}": ("A07", number) for number in "123"}}
_ACTIVATION, _AFRR, _DIRECTIONS = "afrr_energy", "A96", ("A01", "A02")
_STANDARD = "A01"  # the standard product; a series of any other may pad the day with zeros
# What happened this shortly before a document was made may not be in it yet.
_DELAY_S = HOUR_S
_RESOLUTIONS_S = {"PT15M": QUARTER_S, "PT30M": 2 * QUARTER_S, "PT60M": HOUR_S, "PT1H": HOUR_S}


class NoPricesError(InputError):
    """A sound document that holds none of the wanted prices. To a download, that is a missing day."""


@dataclass(frozen=True, eq=False)
class _Period:
    start_s: Ints
    price: Floats
    step_s: int
    has_sequence: bool
    direction: str
    last_point_s: int  # of those that are written out


def _children(element: Element, name: str) -> list[Element]:
    return element.findall("/".join(f"{{*}}{part}" for part in name.split("/")))


def _text(element: Element, name: str) -> str:
    return next(((child.text or "").strip() for child in _children(element, name)), "")


def read_xml(text: str, market: str, zone: Zone) -> FileRows:
    """Return the market's rows in an A44 or A84 document."""
    try:
        root = fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError("this XML declares entities, which are not expanded.", "Download it again.") from None
    except ParseError as error:
        raise InputError(
            f"this XML is damaged or a web page ({error}).",
            "Download it again. If it opens as a table in a spreadsheet, save it there as xlsx.",
        ) from None
    kind = root.tag.rpartition("}")[2]
    if kind == "Acknowledgement_MarketDocument":
        reason = _text(root, "Reason/text")
        refusal = NoPricesError if "No matching data" in reason else InputError
        raise refusal(f"this is ENTSO-E's notice {shown(reason)}, not prices.", "Download it again.")
    if kind == "Balancing_MarketDocument" and _text(root, "type") == "A84":
        if market != _ACTIVATION:
            raise wrong_kind(_ACTIVATION, market)
        return _read_activations(root, zone)
    if kind != "Publication_MarketDocument" or _text(root, "type") not in ("", "A44"):
        problem = f"this is a {shown(kind)} document, not ENTSO-E's prices (A44 or A84)."
        raise InputError(problem, "Move it out of the folder.")
    periods = _periods(_wanted_series(_children(root, "TimeSeries"), market, zone), "price.amount")
    # Before series had a sequence, the coupled auction was the hourly one and EXAA the quarter-hourly.
    sure = [period for period in periods if period.has_sequence or period.step_s == HOUR_S]
    taken_s = {moment_s for period in sure for moment_s in period.start_s.tolist()}
    others = (period for period in periods if not period.has_sequence and period.step_s != HOUR_S)
    unsure = [period for period in others if taken_s.isdisjoint(period.start_s.tolist())]
    start_s = np.concatenate([period.start_s for period in sure + unsure])
    price = np.concatenate([period.price for period in sure + unsure])
    return FileRows(start_s, price[:, None], PUBLISHER, may_be_exaa=bool(unsure))


def _periods(all_series: list[Element], amount_tag: str) -> list[_Period]:
    """Return the periods of the series, after checking their currency and unit."""
    periods, points = [], 0
    for series in all_series:
        require_euro(_text(series, "currency_Unit.name"))
        if (unit := _text(series, "price_Measure_Unit.name")).upper() not in ("", "MWH"):
            raise InputError(f"its prices are per {shown(unit)}, not per MWh.", "Download it again.")
        for period in _children(series, "Period"):
            periods.append(_period(period, series, amount_tag))
            points += len(periods[-1].start_s)  # omitted ones count too
            check_size(points)
    if not periods:
        raise NoPricesError("it holds no prices.", "Download it again.")
    return periods


def _read_activations(root: Element, zone: Zone) -> FileRows:
    """Return a row for every quarter that the document covers. Between its periods, nothing was called."""
    area = _text(root, "area_Domain.mRID") or _text(root, "controlArea_Domain.mRID")
    operator, code = zone.activation_area
    if area not in ("", code, zone.eic):
        found = title_for_eic(area) or f"the area {shown(area)}"
        remedy = f"Get those of {operator} ({code}), which are {zone.label}'s."
        raise InputError(f"it holds prices for {found}.", remedy)
    every = _children(root, "TimeSeries")
    wanted = [series for series in every if _text(series, "businessType") in ("", _AFRR)]
    if every and not wanted:
        raise NoPricesError("it holds another reserve's prices.", f"Get those of aFRR (business type {_AFRR}).")
    standard = [each for each in wanted if _text(each, "standard_MarketProduct.marketProductType") == _STANDARD]
    periods = _periods(standard or wanted, "activation_Price.amount")
    if any(period.step_s != QUARTER_S or period.direction not in _DIRECTIONS for period in periods):
        raise InputError("not every series holds quarter-hours of one direction, up or down.", "Download it again.")
    covered_s = _covered_s(root, periods)
    start_s = np.concatenate([*(period.start_s for period in periods), covered_s])
    sides = [np.where(np.array(_DIRECTIONS) == each.direction, each.price[:, None], np.nan) for each in periods]
    values = np.vstack([*sides, np.full((len(covered_s), 2), np.nan)])
    return FileRows(start_s, values, PUBLISHER).where(start_s <= covered_s[-1])


def _covered_s(root: Element, periods: list[_Period]) -> Ints:
    """Return the quarters of the document's interval, but none that were still to come when it was made."""
    first_s = min(int(period.start_s[0]) for period in periods)
    end_s = max(int(period.start_s[-1]) for period in periods) + QUARTER_S
    first_s = min(first_s, _moment_s(root, "period.timeInterval/start") or first_s)
    end_s = max(end_s, _moment_s(root, "period.timeInterval/end") or end_s)
    last_point_s = max(period.last_point_s for period in periods)
    if (made_s := _moment_s(root, "createdDateTime")) and made_s > last_point_s:
        end_s = min(end_s, max(made_s - _DELAY_S, last_point_s + QUARTER_S))
    check_size((end_s - first_s) // QUARTER_S)
    return np.arange(first_s // QUARTER_S, end_s // QUARTER_S) * QUARTER_S


def _moment_s(element: Element, name: str) -> int | None:
    try:
        moment = datetime.fromisoformat(_text(element, name))
    except ValueError:
        return None
    return int(moment.timestamp()) if moment.tzinfo else None


def _sequence(series: Element) -> str:
    return _text(series, "classificationSequence_AttributeInstanceComponent.position")


def _auction(series: Element) -> tuple[str, str]:
    return _text(series, "contract_MarketAgreement.type") or "A01", _sequence(series) or "1"


def _is_zone(code: str, zone: Zone) -> bool:
    """Return whether a whole code names the zone. That of a part of a country holds the country's letters too."""
    return code in ("", zone.eic, zone.name) or bool(re.fullmatch(zone.headings, code.lower()))


def _wanted_series(all_series: list[Element], market: str, zone: Zone) -> list[Element]:
    """Return the series of the zone's wanted auction, or say what the document holds instead."""
    if market not in _AUCTIONS:
        raise wrong_kind("an auction's prices", market)
    codes = [_text(series, "in_Domain.mRID") for series in all_series]
    home = [series for series, code in zip(all_series, codes, strict=True) if _is_zone(code, zone)]
    if codes and not home:
        raise wrong_zone(title_for_eic(codes[0]) or f"the zone {shown(codes[0])}", zone)
    wanted = [series for series in home if _auction(series) == _AUCTIONS[market]]
    if home and not wanted:
        if found := next((name for name, auction in _AUCTIONS.items() if auction == _auction(home[0])), None):
            raise NoPricesError(str(wrong_kind(found if found in QUOTES else found.upper(), market)))
        raise NoPricesError(f"it holds {ONLY_OTHER_AUCTIONS}.", "Download it again later, or use another source.")
    return wanted


def _period(period: Element, series: Element, amount_tag: str) -> _Period:
    """Return a period's prices, with the points filled in that its curve type leaves out."""
    start, end = _text(period, "timeInterval/start"), _text(period, "timeInterval/end")
    if (resolution := _text(period, "resolution")) not in _RESOLUTIONS_S:
        raise InputError(
            f"its resolution is {shown(resolution)}, but the index needs quarter-hours or hours.",
            "Get the prices in the resolution PT15M, which for activated aFRR is the process type A16.",
        )
    try:
        first, last = datetime.fromisoformat(start), datetime.fromisoformat(end)
        if not (first.tzinfo and last.tzinfo and 0 < (last - first).total_seconds() <= 400 * DAY_S):
            raise ValueError
        step_s = _RESOLUTIONS_S[resolution]
        start_s = np.arange(int(first.timestamp()), int(last.timestamp()), step_s)
        price = np.full(len(start_s), np.nan)
        for point in _children(period, "Point"):
            position = int(_text(point, "position").replace(",", ""))
            amount = _text(point, amount_tag)
            if not re.fullmatch(r"-?(\d+|\d{1,3}(,\d{3})+)(\.\d+)?", amount) or position < 1:
                raise ValueError
            if not np.isnan(price[position - 1]):
                raise ValueError
            price[position - 1] = float(amount.replace(",", ""))
    except (ValueError, IndexError):
        problem = f"the period from {shown(start)} has a wrong time, position or price."
        raise InputError(problem, "Download it again.") from None
    last_point_s = int(start_s[~np.isnan(price)].max(initial=start_s[0]))
    if _text(series, "curveType") == "A03":  # leaves out each point that equals the one before
        price = price[np.maximum.accumulate(np.where(np.isnan(price), 0, np.arange(len(price))))]
    direction = _text(series, "flowDirection.direction")
    return _Period(start_s, price, step_s, bool(_sequence(series)), direction, last_point_s)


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
            "businessType": _AFRR,
            "standard_MarketProduct": _STANDARD,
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
        return SetupError(error.notice.problem, f"Check the token in {TOKEN_VARIABLE}.")
    if error.status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        return error
    # Unlike elsewhere, a 404 here is an outage and not a missing day.
    return OutageError.from_failure(error)


def token() -> str:
    """Read the user's token for the API from the environment, or "" if there is none."""
    return os.environ.get(TOKEN_VARIABLE, "").strip()
