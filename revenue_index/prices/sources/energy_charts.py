"""Energy-Charts, of Fraunhofer ISE: CSV exports, replies of the API, and the files behind the charts."""

import json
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
from revenue_index.prices.read.plan import Format, Origin, Plan
from revenue_index.prices.read.table import Table
from revenue_index.prices.read.values import conversion_notices, in_standard_unit, is_missing, named_unit, read_points
from revenue_index.prices.sources.source import (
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


class SeriesMissingError(InputError):
    """A sound chart file without the wanted series, as on a Monday morning."""


def recognise(table: Table, market: str, zone: Zone, plan: Plan) -> tuple[Table, Format] | None:
    """Return an export and its format, with two auctions in turn as one column, or None for anyone else's table."""
    if not table.find(r"day ahead au[ck]tion.*\(|intraday (?:au[ck]tion|continuous|kontinuierlich),? \d\d min"):
        return None
    # The heading "Date (GMT+1)" names the offset at the export's start, not that of every row.
    has_offset = bool(table.find(r"^dat(?:e|um) \(gmt"))
    is_central = table.find(r"^dat(?:e|um) \((?:gmt\+[12]|mes?z|ces?t)\)") and not zone.local_time
    form = Format(PUBLISHER, timezone=TIMEZONE_NAME if is_central else None, unit="EUR/MWh", may_be_exaa=True)
    form = replace(form, trusts_time_heading=not (has_offset and zone.local_time))
    columns = [table.headings.index(name) for name in _auctions(table.headings, market, zone)]
    if len(columns) < 2:
        return table, form
    rows = [[*row, *[""] * (len(table.headings) - len(row))] for row in table.rows]
    for row in rows:
        row[columns[0]] = next((row[column] for column in columns if not is_missing(row[column])), "")
    return replace(table, rows=rows), replace(form, price_column=columns[0])


def _auctions(names: list[str], market: str, zone: Zone) -> list[str]:
    """Return IDA1 and then the 15:00 auction, if both are there. The one replaced the other in June 2024."""
    own = [name for name in names if named_kind(name) == market == "ida1" and not foreign_zone(name, zone)]
    newer = [name for name in own if "ida1" in name.lower()]
    return newer + [name for name in own if name not in newer] if (len(newer), len(own)) == (1, 2) else []


def read_json(content: Any, market: str, zone: Zone, plan: Plan) -> FileRows | None:
    """Return the rows of a reply of the API or of a chart file, or None for other JSON."""
    if isinstance(content, list) and any(isinstance(each, dict) and "xAxisValues" in each for each in content):
        return _read_chart([each for each in content if isinstance(each, dict)], market, zone, plan.stated("column"))
    if not isinstance(content, dict):
        return None
    if "unix_seconds" in content and "price" in content:
        rows = read_points(content["unix_seconds"], content["price"], PUBLISHER)
    elif "bidding_zone" in content and isinstance(content.get("data"), list):
        rows = _read_second_version(content, zone)
    else:
        return None
    if market != "da":
        raise wrong_kind("da", market)
    require_euro(str(content.get("currency") or ""))
    unit = named_unit(str(content.get("unit"))) or "EUR/MWh"  # it has read "No Unit"
    # Another unit is not this publisher's habit, so it is reported.
    values, notices = in_standard_unit(market, rows.start_s, rows.values, unit), conversion_notices(market, unit)
    if zone.is_open and is_restricted(content):
        problem = f"its terms are not CC BY 4.0, as they should be for {zone.name}."
        notices.append(Notice("restricted", problem, "Check its zone, and those terms before you pass on any figures."))
    if content.get("deprecated") is True:
        problem = "Energy-Charts marks this service as deprecated, so it may end within six months."
        notices.append(Notice("deprecated", problem, "Look for a newer release of revenue-index."))
    return replace(rows, values=values, notices=tuple(notices))


def is_restricted(reply: dict[str, Any]) -> bool:
    """Tell whether a reply of the API states other terms than the open licence, whose name opens that field."""
    terms = _stated_licence(reply)
    return bool(terms) and not terms.upper().startswith(CC_BY)


def _stated_licence(reply: dict[str, Any]) -> str:
    """Return the terms that a reply states. The API's second version calls the field `license`."""
    return str(reply.get("license_info") or reply.get("license") or "").strip()


def _read_second_version(content: dict[str, Any], zone: Zone) -> FileRows:
    """Return the rows of a reply of the API's second version."""
    if not names_zone(str(content["bidding_zone"]), zone):
        raise wrong_zone(shown(content["bidding_zone"]), zone)
    try:
        times = [item["timestamp"] for item in content["data"]]
        prices = [item["values"]["day_ahead_price"] for item in content["data"]]
    except (KeyError, TypeError):
        raise InputError("not every entry has a timestamp and a day_ahead_price.", "Download it again.") from None
    return read_points(times, prices, PUBLISHER)


def _series_name(series: dict[str, Any]) -> str:
    """Return a chart series' name, in English if it has several."""
    name = series.get("name", "")
    if isinstance(name, list) and name:
        name = name[0]
    if isinstance(name, dict):
        name = name.get("en") or name.get("de") or ""
    return str(name)


def _read_chart(series: list[dict[str, Any]], market: str, zone: Zone, stated: str | None) -> FileRows:
    """Return the rows of the stated series in a chart file, or else of the market's."""
    names = [_series_name(each) for each in series]
    if stated and stated not in names:
        raise InputError(unknown_name("series", stated, names))
    if stated:
        chosen = names.index(stated)
    elif auctions := _auctions(names, market, zone):
        newer, older = (_read_chart(series, market, zone, name) for name in auctions)
        rest = ~np.isin(older.start_s, newer.start_s[~np.isnan(newer.values[:, 0])])
        start_s, values = np.append(newer.start_s, older.start_s[rest]), np.vstack([newer.values, older.values[rest]])
        plan = Plan.from_format(publisher=PUBLISHER, column=auctions)
        return replace(newer, start_s=start_s, values=values, plan=plan)
    else:
        # A chart of quarter-hours may carry the hourly contracts' series too.
        fitting = [i for i, name in enumerate(names) if named_kind(name) == market]
        fitting = [i for i in fitting if "15" in names[i]] or fitting
        if not fitting:
            raise SeriesMissingError(
                f"this chart has no {market} series, only {', '.join(map(shown, names[:6]))}.",
                "Download it again later, or move it out of the folder.",
            )
        chosen = one_price(Table(names, ["EUR/MWh"] * len(names), "", [], [], [], None), market, zone, fitting)
    check_euro(f"{names[chosen]} {series[chosen].get('currency', '')} {series[chosen].get('unit', '')}")
    times = next(each["xAxisValues"] for each in series if "xAxisValues" in each)
    prices = series[chosen].get("data")
    if isinstance(times, list) and isinstance(prices, list):
        times = times[: len(prices)]  # a series may stop where its prices do
    plan = Plan.from_format(publisher=PUBLISHER)
    plan.decide("column", names[chosen], Origin.SETTING if stated else Origin.FILE)
    plan.unused_columns = [name for name in names if name != names[chosen]]
    return replace(read_points(times, prices, PUBLISHER), plan=plan)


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
        for rows in self._read_if_there("/price", query):
            yield check_days(rows, days)

    def _get(self, path: str, query: Query | None) -> bytes:
        return self.client.get_once(path, query)  # a refused reply may yet be taken for private use

    def _publisher_of(self, body: bytes) -> Publisher:
        reply = _json_object(body)
        self.stated_licence = _stated_licence(reply)
        if self.zone.is_open and not is_restricted(reply):
            return publishers.SMARD_VIA_ENERGY_CHARTS
        if self.accepts_private_use:
            return publishers.ENERGY_CHARTS
        raise RestrictedError(
            f"the reply is not kept, as its terms are not {CC_BY}.", f"To accept them, {PRIVATE_USE}."
        )


class EnergyChartsPrivateUse(EnergyChartsApi):
    """The same prices under any terms. Those that are not open are credited to Energy-Charts alone."""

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
