"""Energy-Charts, of Fraunhofer ISE: CSV exports, replies of the API, and the files behind the charts."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import TIMEZONE_NAME
from revenue_index.errors import InputError, shown, unknown_name
from revenue_index.notices import Notice
from revenue_index.prices import publishers
from revenue_index.prices.publishers import CC_BY, Publisher
from revenue_index.prices.read.columns import one_price
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.prices.read.headings import (
    check_euro,
    foreign_zone,
    named_kind,
    names_zone,
    require_euro,
    wrong_kind,
    wrong_zone,
)
from revenue_index.prices.read.plan import FilePlan, Format, Origin
from revenue_index.prices.read.table import Table, cell_at
from revenue_index.prices.read.units import conversion_notices, in_standard_unit, named_unit
from revenue_index.prices.read.values import is_missing, read_points
from revenue_index.prices.sources.source import (
    OutageError,
    Query,
    RestrictedError,
    Source,
    SpanSource,
    check_days,
    group_days,
    mondays,
    span_s,
)
from revenue_index.zones import Zone

PUBLISHER = publishers.ENERGY_CHARTS.name
PRIVATE_USE = "add --private-use to `fetch`, or set private_use = true under [fetch]"
_USUAL_TERMS = re.compile(
    r"CC BY 4\.0( \(\S*creativecommons\.org/licenses/by/4\.0/?\))?( from Bundesnetzagentur \| SMARD\.de)?",
    re.IGNORECASE,
)
_LONGEST_GAP_DAYS = 31  # its 404 means "no prices", which cannot be true of more days than these
_MOST_LISTED = 6


class SeriesMissingError(InputError):
    """A sound chart file without the wanted series, as on a Monday morning."""

    code = "no_wanted_prices"


def recognise(table: Table, market: str, zone: Zone, plan: FilePlan) -> tuple[Table, Format] | None:
    """Recognise an export. Two auctions of which one replaced the other become one column."""
    if not table.find(r"day ahead au[ck]tion.*\(|intraday (?:au[ck]tion|continuous|kontinuierlich),? \d\d min"):
        return None

    # The heading "Date (GMT+1)" names the offset at the export's start, not that of every row.
    if zone.local_time:
        form = Format(PUBLISHER, trusts_time_heading=not table.find(r"^dat(?:e|um) \(gmt"))
    elif table.find(r"^dat(?:e|um) \((?:gmt\+[12]|mes?z|ces?t)\)"):
        form = Format(PUBLISHER, timezone=TIMEZONE_NAME)
    else:
        form = Format(PUBLISHER)
    form = replace(form, unit="EUR/MWh", may_be_exaa=True)

    auctions = _successive_auctions(table.headings, market, zone)
    if not auctions:
        return table, form
    newer, older = map(table.headings.index, auctions)
    rows = [[cell_at(row, column) for column in table.all_columns] for row in table.rows]
    for row in rows:
        if is_missing(row[newer]):
            row[newer] = row[older]
    return replace(table, rows=rows), replace(form, price_column=newer)


def _successive_auctions(names: list[str], market: str, zone: Zone) -> list[str]:
    """Find IDA1 and then the 15:00 auction, if both are there. The one replaced the other in June 2024."""
    if market != "ida1":
        return []
    auctions = [name for name in names if named_kind(name) == market and not foreign_zone(name, zone)]
    newer = [name for name in auctions if "ida1" in name.lower()]
    older = [name for name in auctions if name not in newer]
    return newer + older if len(newer) == len(older) == 1 else []


def read_json(content: Any, market: str, zone: Zone, plan: FilePlan) -> FileRows | None:
    """Read a reply of the API or a chart file. Give None for other JSON."""
    if isinstance(content, dict):
        return _read_reply(content, market, zone)
    if isinstance(content, list):
        all_series = [item for item in content if isinstance(item, dict)]
        if any("xAxisValues" in series for series in all_series):
            return _read_chart(all_series, market, zone, plan.stated("column"))
    return None


def _read_reply(reply: dict[str, Any], market: str, zone: Zone) -> FileRows | None:
    if "unix_seconds" in reply and "price" in reply:
        rows = read_points(reply["unix_seconds"], reply["price"], PUBLISHER)
    elif "bidding_zone" in reply and isinstance(reply.get("data"), list):
        rows = _read_second_version(reply, zone)
    else:
        return None
    if market != "da":
        raise wrong_kind("da", market)

    require_euro(str(reply.get("currency") or ""))
    unit = named_unit(str(reply.get("unit"))) or "EUR/MWh"  # it has read "No Unit"
    values = in_standard_unit(market, rows.start_s, rows.values, unit)
    # Another unit is not this publisher's habit, so it is reported.
    return replace(rows, values=values).with_notices(*conversion_notices(market, unit), *_reply_notices(reply, zone))


def _reply_notices(reply: dict[str, Any], zone: Zone) -> list[Notice]:
    """Warn of what a reply says about its terms and about the service."""
    notices = []
    if zone.is_at_smard and is_restricted(reply):
        problem = f"its terms are not CC BY 4.0, as they should be for {zone.name}."
        notices.append(Notice("restricted", problem, "Check its zone, and those terms before you pass on any figures."))
    if reply.get("deprecated") is True:
        problem = "Energy-Charts marks this service as deprecated, so it may end within six months."
        notices.append(Notice("deprecated", problem, "Look for a newer release of revenue-index."))
    return notices


def is_restricted(reply: dict[str, Any]) -> bool:
    """Tell whether a reply of the API states other terms than the open licence, whose name opens that field."""
    terms = _stated_licence(reply)
    return bool(terms) and not terms.upper().startswith(CC_BY)


def _stated_licence(reply: dict[str, Any]) -> str:
    """Find the terms that a reply states. The API's second version calls the field `license`."""
    return str(reply.get("license_info") or reply.get("license") or "").strip()


def _read_second_version(reply: dict[str, Any], zone: Zone) -> FileRows:
    """Read a reply of the API's second version."""
    if not names_zone(str(reply["bidding_zone"]), zone):
        raise wrong_zone(shown(reply["bidding_zone"]), zone)
    try:
        times = [item["timestamp"] for item in reply["data"]]
        prices = [item["values"]["day_ahead_price"] for item in reply["data"]]
    except (KeyError, TypeError):
        problem = "not every entry has a timestamp and a day_ahead_price."
        raise InputError(problem, "Download it again.", code="damaged_file") from None
    return read_points(times, prices, PUBLISHER)


def _read_chart(all_series: list[dict[str, Any]], market: str, zone: Zone, stated: str | None) -> FileRows:
    """Read the stated series in a chart file, or else the market's."""
    names = [_series_name(series) for series in all_series]
    times = next(series["xAxisValues"] for series in all_series if "xAxisValues" in series)
    if stated and stated not in names:
        raise InputError(unknown_name("series", stated, names), code="unknown_column")

    auctions = _successive_auctions(names, market, zone)
    if auctions and not stated:
        newer, older = (_read_series(all_series[names.index(name)], times) for name in auctions)
        plan = FilePlan.from_format(publisher=PUBLISHER, column=auctions)
        return replace(_with_gaps_filled(newer, older), plan=plan)

    chosen = names.index(stated) if stated else _series_of_market(names, market, zone)
    plan = FilePlan.from_format(publisher=PUBLISHER)
    plan.decide("column", names[chosen], Origin.SETTING if stated else Origin.FILE)
    plan.unused_columns = [name for name in names if name != names[chosen]]
    return replace(_read_series(all_series[chosen], times), plan=plan)


def _series_name(series: dict[str, Any]) -> str:
    """Find a chart series' name, in English if it has several."""
    name = series.get("name", "")
    if isinstance(name, list) and name:
        name = name[0]
    if isinstance(name, dict):
        name = name.get("en") or name.get("de") or ""
    return str(name)


def _series_of_market(names: list[str], market: str, zone: Zone) -> int:
    """Choose the market's series by its name, as a table's column is chosen by its heading."""
    of_market = [position for position, name in enumerate(names) if named_kind(name) == market]
    if not of_market:
        raise SeriesMissingError(
            f"this chart has no {market} series, only {', '.join(map(shown, names[:_MOST_LISTED]))}.",
            "Download it again later, or move it out of the folder.",
        )
    # A chart of quarter-hours may carry the hourly contracts' series too.
    of_quarter_hours = [position for position in of_market if "15" in names[position]]
    units = ["EUR/MWh"] * len(names)
    headings = Table(names, units, title="", rows=[], lines=[], date_columns=[], usual_decimal=None)
    return one_price(headings, market, zone, of_quarter_hours or of_market)


def _read_series(series: dict[str, Any], times: Any) -> FileRows:
    check_euro(f"{_series_name(series)} {series.get('currency', '')} {series.get('unit', '')}")
    prices = series.get("data")
    if isinstance(times, list) and isinstance(prices, list):
        times = times[: len(prices)]  # a series may stop where its prices do
    return read_points(times, prices, PUBLISHER)


def _with_gaps_filled(rows: FileRows, others: FileRows) -> FileRows:
    fillers = others.where(~np.isin(others.start_s, rows.start_s[rows.is_priced]))
    start_s = np.append(rows.start_s, fillers.start_s)
    return replace(rows, start_s=start_s, values=np.vstack([rows.values, fillers.values]))


class EnergyChartsApi(SpanSource):
    """Energy-Charts' day-ahead prices under CC BY 4.0, which are SMARD's. A reply with other terms is refused."""

    publisher = publishers.SMARD_VIA_ENERGY_CHARTS
    longest_days = 370  # it allows two requests a minute, so one covers a first download's year
    accepts_private_use = False

    def download(self, days: Days) -> Iterator[FileRows]:
        # It would read a date in the zone's own time, which in Finland or Portugal is not the auction's day.
        start_s, end_s = span_s(days)
        last_minute_s = end_s - 60  # it includes the end
        query = {"bzn": self.zone.name, "start": calendar.iso_stamp(start_s), "end": calendar.iso_stamp(last_minute_s)}
        replies = list(self._read_if_there("/price", query))
        if not replies and np.count_nonzero(days < calendar.today()) > _LONGEST_GAP_DAYS:
            raise OutageError("it answers HTTP 404 for more than a month of past days, as if its address had changed.")
        for rows in replies:
            yield check_days(rows, days).with_notices(*self._terms_notices(rows))

    def _terms_notices(self, rows: FileRows) -> list[Notice]:
        """Warn if prices are kept as open, although the reply does not state the open licence in its usual words."""
        if not publishers.publisher_named(rows.publisher).is_open or _USUAL_TERMS.fullmatch(self.stated_licence):
            return []
        return [publishers.unusual_terms_notice(self.stated_licence)]

    def _get(self, path: str, query: Query | None) -> bytes:
        return self.client.get_once(path, query)  # a refused reply may yet be taken for private use

    def _publisher_of(self, body: bytes) -> Publisher:
        reply = _json_object(body)
        self.stated_licence = _stated_licence(reply)
        if self.zone.is_at_smard and not is_restricted(reply):
            return publishers.SMARD_VIA_ENERGY_CHARTS
        if self.accepts_private_use:
            return publishers.ENERGY_CHARTS
        raise RestrictedError(
            f"the reply is not kept, as its terms are not {CC_BY}.", f"To accept them, {PRIVATE_USE}."
        )


class EnergyChartsPrivateUse(EnergyChartsApi):
    """The same prices under any terms. Those that are not open are credited to Energy-Charts alone."""

    publisher = publishers.ENERGY_CHARTS
    accepts_private_use = True


class EnergyChartsFiles(Source):
    """The weekly files behind Energy-Charts' charts, which hold the intraday prices."""

    publisher = publishers.EPEX_VIA_ENERGY_CHARTS

    def windows(self, days: Days) -> list[Days]:
        return group_days(days, mondays(days))

    def _get(self, path: str, query: Query | None) -> bytes:
        return self.client.get_once(path, query)  # a file holds every market

    def download(self, days: Days) -> Iterator[FileRows]:
        year, week, _ = days[0].item().isocalendar()
        folder = f"/charts/price_spot_market/data/{self.zone.country.lower()}"
        with suppress(SeriesMissingError):
            yield from self._read_if_there(f"{folder}/week_15min_{year}_{week:02}.json")


def _json_object(body: bytes) -> dict[str, Any]:
    """Parse a reply of the API. Any other content has no fields, and so states no terms."""
    try:
        content = json.loads(body)
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}
