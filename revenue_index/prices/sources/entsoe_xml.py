"""ENTSO-E's XML documents: the auctions' prices (A44), and the prices of activated reserves (A84)."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from revenue_index.arrays import Floats, Ints
from revenue_index.calendar import DAY_S, HOUR_S, QUARTER_S
from revenue_index.catalogue import QUOTES
from revenue_index.errors import InputError, shown
from revenue_index.prices import publishers
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.headings import require_euro, title_for_eic, wrong_kind, wrong_zone
from revenue_index.text import check_size
from revenue_index.zones import Zone

ONLY_OTHER_AUCTIONS = "another auction (such as EXAA, sequence 2) but not sequence 1"
AFRR_BUSINESS_TYPE = "A96"
STANDARD_PRODUCT = "A01"  # a series of any other may pad the day with zeros

_ACTIVATION_MARKET = "afrr_energy"
_DIRECTIONS = ("A01", "A02")  # up and down, in the order of the plain table's columns
_OMITS_REPEATS = "A03"  # the curve type that leaves out each point that equals the one before
_RESOLUTIONS_S = {"PT15M": QUARTER_S, "PT30M": 2 * QUARTER_S, "PT60M": HOUR_S, "PT1H": HOUR_S}
_LONGEST_PERIOD_S = 400 * DAY_S
_AMOUNT = re.compile(r"-?(\d+|\d{1,3}(,\d{3})+)(\.\d+)?")
# What happened this shortly before a document was made may not be in it yet.
_DELAY_S = HOUR_S
_AGAIN = "Download it again."


class _Auction(NamedTuple):
    contract_type: str
    sequence: str


_DAY_AHEAD = _Auction("A01", "1")
_AUCTIONS = {"da": _DAY_AHEAD, **{f"ida{number}": _Auction("A07", number) for number in "123"}}


class NoPricesError(InputError):
    """A sound document that holds none of the wanted prices. To a download, that is a missing day."""

    code = "no_wanted_prices"


@dataclass(frozen=True, eq=False)
class _PeriodPrices:
    """The prices in one `Period` of a series."""

    start_s: Ints
    price: Floats
    step_s: int
    has_sequence: bool
    direction: str
    last_point_s: int  # of those that are written out


def read_xml(text: str, market: str, zone: Zone) -> FileRows:
    """Read the market's rows in an A44 or A84 document."""
    root = _parse(text)
    kind = root.tag.rpartition("}")[2]
    document_type = _text(root, "type")
    if kind == "Publication_MarketDocument" and document_type in ("", "A44"):
        return _read_auction(root, market, zone)
    if kind == "Balancing_MarketDocument" and document_type == "A84":
        return _read_activations(root, market, zone)

    if kind == "Acknowledgement_MarketDocument":
        reason = _text(root, "Reason/text")
        problem = f"this is ENTSO-E's notice {shown(reason)}, not prices."
        if "No matching data" in reason:
            raise NoPricesError(problem, _AGAIN)
        raise InputError(problem, _AGAIN, code="wrong_kind")
    problem = f"this is a {shown(kind)} document, not ENTSO-E's prices (A44 or A84)."
    raise InputError(problem, "Move it out of the folder.", code="wrong_kind")


def _parse(text: str) -> Element:
    try:
        root: Element = fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError("this XML declares entities, which are not expanded.", _AGAIN, code="damaged_file") from None
    except ParseError as error:
        raise InputError(
            f"this XML is damaged or a web page ({error}).",
            "Download it again. If it opens as a table in a spreadsheet, save it there as xlsx.",
            code="damaged_file",
        ) from None
    return root


def _children(element: Element, path: str) -> list[Element]:
    """Find the elements at a path, in whatever namespace."""
    return element.findall("/".join(f"{{*}}{name}" for name in path.split("/")))


def _text(element: Element, path: str) -> str:
    children = _children(element, path)
    if not children:
        return ""
    return (children[0].text or "").strip()


def _moment_s(element: Element, path: str) -> int | None:
    """Read a time with its offset, or give None if there is no such time."""
    try:
        moment = datetime.fromisoformat(_text(element, path))
    except ValueError:
        return None
    return int(moment.timestamp()) if moment.tzinfo else None


def _read_auction(root: Element, market: str, zone: Zone) -> FileRows:
    periods = _read_periods(_auction_series(_children(root, "TimeSeries"), market, zone), "price.amount")

    # Before series had a sequence, the coupled auction was the hourly one and EXAA the quarter-hourly.
    certain = [period for period in periods if period.has_sequence or period.step_s == HOUR_S]
    certain_s = {moment_s for period in certain for moment_s in period.start_s.tolist()}
    uncertain = [period for period in periods if certain_s.isdisjoint(period.start_s.tolist())]

    start_s = np.concatenate([period.start_s for period in certain + uncertain])
    price = np.concatenate([period.price for period in certain + uncertain])
    return FileRows(start_s, price[:, None], publishers.ENTSOE.name, may_be_exaa=bool(uncertain))


def _auction_series(all_series: list[Element], market: str, zone: Zone) -> list[Element]:
    """Pick the series of the zone's wanted auction, or say what the document holds instead."""
    if market not in _AUCTIONS:
        raise wrong_kind("an auction's prices", market)
    of_zone = [series for series in all_series if _is_zone(_text(series, "in_Domain.mRID"), zone)]
    if all_series and not of_zone:
        code = _text(all_series[0], "in_Domain.mRID")
        raise wrong_zone(title_for_eic(code) or f"the zone {shown(code)}", zone)

    wanted = [series for series in of_zone if _auction_of(series) == _AUCTIONS[market]]
    if wanted or not of_zone:
        return wanted
    for name, auction in _AUCTIONS.items():
        if auction == _auction_of(of_zone[0]):
            raise NoPricesError(wrong_kind(name if name in QUOTES else name.upper(), market).notice)
    raise NoPricesError(f"it holds {ONLY_OTHER_AUCTIONS}.", "Download it again later, or use another source.")


def _is_zone(code: str, zone: Zone) -> bool:
    """Tell whether a whole code names the zone. That of a part of a country holds the country's letters too."""
    return code in ("", zone.eic, zone.name) or bool(re.fullmatch(zone.headings, code.lower()))


def _sequence(series: Element) -> str:
    return _text(series, "classificationSequence_AttributeInstanceComponent.position")


def _auction_of(series: Element) -> _Auction:
    contract_type = _text(series, "contract_MarketAgreement.type") or _DAY_AHEAD.contract_type
    return _Auction(contract_type, _sequence(series) or _DAY_AHEAD.sequence)


def _read_activations(root: Element, market: str, zone: Zone) -> FileRows:
    """Read a row for every quarter that the document covers. Between its periods, nothing was called."""
    if market != _ACTIVATION_MARKET:
        raise wrong_kind(_ACTIVATION_MARKET, market)
    _check_activation_area(root, zone)
    periods = _read_periods(_afrr_series(_children(root, "TimeSeries")), "activation_Price.amount")
    if any(period.step_s != QUARTER_S or period.direction not in _DIRECTIONS for period in periods):
        problem = "not every series holds quarter-hours of one direction, up or down."
        raise InputError(problem, _AGAIN, code="wrong_resolution")

    covered_s = _covered_s(root, periods)
    start_s = np.concatenate([*(period.start_s for period in periods), covered_s])
    values = np.full((len(start_s), len(_DIRECTIONS)), np.nan)
    first_row = 0
    for period in periods:
        end_row = first_row + len(period.price)
        values[first_row:end_row, _DIRECTIONS.index(period.direction)] = period.price
        first_row = end_row
    return FileRows(start_s, values, publishers.ENTSOE.name).where(start_s <= covered_s[-1])


def _check_activation_area(root: Element, zone: Zone) -> None:
    area = _text(root, "area_Domain.mRID") or _text(root, "controlArea_Domain.mRID")
    operator, code = zone.activation_area
    if area not in ("", code, zone.eic):
        title = title_for_eic(area) or f"the area {shown(area)}"
        remedy = f"Get those of {operator} ({code}), which are {zone.label}'s."
        raise InputError(f"it holds prices for {title}.", remedy, code="wrong_zone")


def _afrr_series(all_series: list[Element]) -> list[Element]:
    """Pick the series of aFRR, and of those the standard product's if there are any."""
    of_afrr = [series for series in all_series if _text(series, "businessType") in ("", AFRR_BUSINESS_TYPE)]
    if all_series and not of_afrr:
        remedy = f"Get those of aFRR (business type {AFRR_BUSINESS_TYPE})."
        raise NoPricesError("it holds another reserve's prices.", remedy)
    product_path = "standard_MarketProduct.marketProductType"
    return [series for series in of_afrr if _text(series, product_path) == STANDARD_PRODUCT] or of_afrr


def _covered_s(root: Element, periods: list[_PeriodPrices]) -> Ints:
    """List the quarters of the document's interval, but none that were still to come when it was made."""
    first_s = min(int(period.start_s[0]) for period in periods)
    end_s = max(int(period.start_s[-1]) for period in periods) + QUARTER_S
    first_s = min(first_s, _moment_s(root, "period.timeInterval/start") or first_s)
    end_s = max(end_s, _moment_s(root, "period.timeInterval/end") or end_s)

    last_point_s = max(period.last_point_s for period in periods)
    made_s = _moment_s(root, "createdDateTime")
    if made_s and made_s > last_point_s:
        known_until_s = max(made_s - _DELAY_S, last_point_s + QUARTER_S)
        end_s = min(end_s, known_until_s)
    check_size((end_s - first_s) // QUARTER_S)
    return np.arange(first_s // QUARTER_S, end_s // QUARTER_S) * QUARTER_S


def _read_periods(all_series: list[Element], amount_tag: str) -> list[_PeriodPrices]:
    """Read the periods of the series, after checking their currency and unit."""
    periods = []
    point_count = 0
    for series in all_series:
        require_euro(_text(series, "currency_Unit.name"))
        unit = _text(series, "price_Measure_Unit.name")
        if unit.upper() not in ("", "MWH"):
            raise InputError(f"its prices are per {shown(unit)}, not per MWh.", _AGAIN, code="wrong_unit")
        for element in _children(series, "Period"):
            period = _read_period(element, series, amount_tag)
            periods.append(period)
            point_count += len(period.start_s)  # omitted ones count too
            check_size(point_count)
    if not periods:
        raise NoPricesError("it holds no prices.", _AGAIN)
    return periods


def _read_period(period: Element, series: Element, amount_tag: str) -> _PeriodPrices:
    """Read a period's prices, and fill in the points that its curve type leaves out."""
    step_s = _step_s(period)
    first_s = _moment_s(period, "timeInterval/start")
    end_s = _moment_s(period, "timeInterval/end")
    if first_s is None or end_s is None or not 0 < end_s - first_s <= _LONGEST_PERIOD_S:
        raise _damaged_period(period)
    start_s = np.arange(first_s, end_s, step_s)

    price = np.full(len(start_s), np.nan)
    is_written = np.zeros(len(start_s), np.bool_)
    for point in _children(period, "Point"):
        position = _text(point, "position").replace(",", "")
        row = int(position) - 1 if re.fullmatch("[0-9]{1,9}", position) else -1
        amount = _text(point, amount_tag)
        if not 0 <= row < len(price) or is_written[row]:
            raise _damaged_period(period)
        if amount:  # a point without one says that there is no price, also for the omitted points that follow it
            if not _AMOUNT.fullmatch(amount):
                raise _damaged_period(period)
            price[row] = float(amount.replace(",", ""))
        is_written[row] = True

    last_point_s = int(start_s[is_written].max(initial=first_s))
    if _text(series, "curveType") == _OMITS_REPEATS:
        latest_written = np.maximum.accumulate(np.where(is_written, np.arange(len(price)), 0))
        price = price[latest_written]
    direction = _text(series, "flowDirection.direction")
    return _PeriodPrices(start_s, price, step_s, bool(_sequence(series)), direction, last_point_s)


def _step_s(period: Element) -> int:
    resolution = _text(period, "resolution")
    if resolution not in _RESOLUTIONS_S:
        raise InputError(
            f"its resolution is {shown(resolution)}, but the index needs quarter-hours or hours.",
            "Get the prices in the resolution PT15M, which for activated aFRR is the process type A16.",
            code="wrong_resolution",
        )
    return _RESOLUTIONS_S[resolution]


def _damaged_period(period: Element) -> InputError:
    problem = f"the period from {shown(_text(period, 'timeInterval/start'))} has a wrong time, position or price."
    return InputError(problem, _AGAIN, code="damaged_file")
