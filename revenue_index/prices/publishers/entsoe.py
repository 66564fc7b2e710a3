"""The ENTSO-E Transparency Platform: old and new exports, and A44 documents."""

import re
from dataclasses import dataclass, replace
from datetime import datetime
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from revenue_index.arrays import Floats, Ints
from revenue_index.calendar import DAY_S, HOUR_S, QUARTER_S
from revenue_index.catalogue import QUOTES
from revenue_index.errors import InputError, shown
from revenue_index.prices import limits
from revenue_index.prices.file_rows import FileRows
from revenue_index.prices.tables import headings, zones
from revenue_index.prices.tables.currencies import require_euro
from revenue_index.prices.tables.layout import Layout
from revenue_index.prices.tables.table import Table
from revenue_index.prices.tables.words import key_of

PUBLISHER = "ENTSO-E Transparency Platform"
# Each auction's contract type and sequence.
_AUCTIONS = {"da": ("A01", "1"), **{f"ida{number}": ("A07", number) for number in "123"}}
_RESOLUTIONS_S = {"PT15M": QUARTER_S, "PT30M": 2 * QUARTER_S, "PT60M": HOUR_S, "PT1H": HOUR_S}
_ONLY_OTHER_AUCTIONS = "another auction (such as EXAA, sequence 2) but not sequence 1"


class NoPricesError(InputError):
    """A sound document that holds none of the wanted prices. To a download, that is a missing day."""


def recognise(table: Table, market: str) -> tuple[Table, Layout] | None:
    """The rows of the wanted auction, and their layout."""
    if not table.find(r"^mtu\b"):
        return None
    for column in table.find(r"^bzn\|"):
        if not zones.is_home(table.headings[column]):
            raise zones.wrong_zone(table.listed([column]))
    kinds = [headings.kind_of(heading) for heading in table.headings]
    if market not in kinds:
        return None
    layout = Layout(PUBLISHER, day_first=True, decimal=".", unit="EUR/MWh", may_be_exaa=True)
    if not (prices := table.find(r"^day.?ahead price")) or kinds[prices[0]] != market:
        return table, layout
    for column in table.find("^sequence$"):
        sequences = [re.sub(r"without|sequence|\s|\.0$", "", key_of(cell)) for cell in table.column(column)]
        if not {"", "1"} & set(sequences):
            raise InputError(f"it holds {_ONLY_OTHER_AUCTIONS}. Export sequence 1.")
        table = table.where(sequence in ("", "1") for sequence in sequences)
    return table, replace(layout, price_column=prices[0])


@dataclass(frozen=True, eq=False)
class _Period:
    start_s: Ints
    price: Floats
    step_s: int
    has_sequence: bool


def _children(element: Element, name: str) -> list[Element]:
    return element.findall("/".join(f"{{*}}{part}" for part in name.split("/")))


def _text(element: Element, name: str) -> str:
    return next(((child.text or "").strip() for child in _children(element, name)), "")


def read_xml(text: str, market: str) -> FileRows:
    try:
        root = fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError("this XML declares entities, which are not expanded. Download it again.") from None
    except ParseError as error:
        raise InputError(f"this XML is damaged or a web page ({error}). Download it again.") from None
    kind = root.tag.rpartition("}")[2]
    if kind == "Acknowledgement_MarketDocument":
        reason = _text(root, "Reason/text")
        refusal = NoPricesError if "No matching data" in reason else InputError
        raise refusal(f"this is ENTSO-E's notice {shown(reason)}, not prices. Download it again.")
    if kind != "Publication_MarketDocument" or _text(root, "type") not in ("", "A44"):
        raise InputError(f"this is a {shown(kind)} document, not ENTSO-E's prices (A44). Move it out of the folder.")
    periods, points = [], 0
    for series in _wanted_series(_children(root, "TimeSeries"), market):
        for period in _children(series, "Period"):
            periods.append(_period(period, series))
            points += len(periods[-1].start_s)  # omitted ones count too
            limits.check_size(points)
    if not periods:
        raise NoPricesError("it holds no prices. Download it again.")
    # Before series had a sequence, the coupled auction was the hourly one and EXAA the quarter-hourly.
    sure = [period for period in periods if period.has_sequence or period.step_s == HOUR_S]
    taken_s = {moment_s for period in sure for moment_s in period.start_s.tolist()}
    others = (period for period in periods if not period.has_sequence and period.step_s != HOUR_S)
    unsure = [period for period in others if taken_s.isdisjoint(period.start_s.tolist())]
    start_s = np.concatenate([period.start_s for period in sure + unsure])
    price = np.concatenate([period.price for period in sure + unsure])
    return FileRows(start_s, price[:, None], PUBLISHER, may_be_exaa=bool(unsure))


def _sequence(series: Element) -> str:
    return _text(series, "classificationSequence_AttributeInstanceComponent.position")


def _auction(series: Element) -> tuple[str, str]:
    return _text(series, "contract_MarketAgreement.type") or "A01", _sequence(series) or "1"


def _wanted_series(all_series: list[Element], market: str) -> list[Element]:
    if market not in _AUCTIONS:
        raise headings.wrong_kind("an auction's prices", market)
    codes = [_text(series, "in_Domain.mRID") for series in all_series]
    home = [series for series, code in zip(all_series, codes, strict=True) if not code or zones.is_home(code)]
    if codes and not home:
        raise zones.wrong_zone(zones.NAMES_BY_EIC.get(codes[0], f"the zone {shown(codes[0])}"))
    wanted = [series for series in home if _auction(series) == _AUCTIONS[market]]
    if home and not wanted:
        if found := next((name for name, auction in _AUCTIONS.items() if auction == _auction(home[0])), None):
            raise NoPricesError(str(headings.wrong_kind(found if found in QUOTES else found.upper(), market)))
        raise NoPricesError(f"it holds {_ONLY_OTHER_AUCTIONS}. Download it again later, or use another source.")
    for series in wanted:
        require_euro(_text(series, "currency_Unit.name"))
        if (unit := _text(series, "price_Measure_Unit.name")).upper() not in ("", "MWH"):
            raise InputError(f"its prices are per {shown(unit)}, not per MWh. Download it again.")
    return wanted


def _period(period: Element, series: Element) -> _Period:
    start, end = _text(period, "timeInterval/start"), _text(period, "timeInterval/end")
    try:
        first, last = datetime.fromisoformat(start), datetime.fromisoformat(end)
        if not (first.tzinfo and last.tzinfo and 0 < (last - first).total_seconds() <= 400 * DAY_S):
            raise ValueError
        step_s = _RESOLUTIONS_S[_text(period, "resolution")]
        start_s = np.arange(int(first.timestamp()), int(last.timestamp()), step_s)
        price = np.full(len(start_s), np.nan)
        for point in _children(period, "Point"):
            position = int(_text(point, "position").replace(",", ""))
            amount = _text(point, "price.amount")
            if not re.fullmatch(r"-?(\d+|\d{1,3}(,\d{3})+)(\.\d+)?", amount) or position < 1:
                raise ValueError
            if not np.isnan(price[position - 1]):
                raise ValueError
            price[position - 1] = float(amount.replace(",", ""))
    except (ValueError, KeyError, IndexError):
        raise InputError(
            f"the period from {shown(start)} has a wrong time, resolution, position or price. Download it again."
        ) from None
    if _text(series, "curveType") == "A03":  # leaves out each point that equals the one before
        price = price[np.maximum.accumulate(np.where(np.isnan(price), 0, np.arange(len(price))))]
    return _Period(start_s, price, step_s, bool(_sequence(series)))
