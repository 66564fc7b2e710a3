"""A loopback server that stands in for the publishers, as their documented behaviour describes them."""

import io
import json
import re
import threading
import time
from collections import Counter
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import pandas as pd
from openpyxl import Workbook

import revenue_index as ri
from revenue_index import calendar
from revenue_index.prices.fetch.check import KNOWN_DAY, LATER_KNOWN_DAY
from revenue_index.prices.fetch.sources import SERVERS
from revenue_index.zones import ZONES
from tests.helpers import TIMEZONE, starts

GERMANY = "10Y1001A1001A82H"
SOURCES = {
    "energinet": "/dataset/",
    "omie": "/en/",
    "smard": "/app/",
    "energy_charts": "/price",
    "energy_charts_files": "/charts/",
    "entsoe": "/api",
    "regelleistung": "/apps/",
}
OLDER_DA_SOURCES = ["smard", "energy_charts", "entsoe"]
DOWN = (503, "<html>Maintenance</html>")
NO_DATA = (
    "<Acknowledgement_MarketDocument><Reason><code>999</code><text>{}</text></Reason></Acknowledgement_MarketDocument>"
)


def workbook(rows, **more_sheets):
    book = Workbook()
    for sheet, content in [
        (book.active, rows),
        *((book.create_sheet(name), each) for name, each in more_sheets.items()),
    ]:
        for row in content:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def a44_series(day, points, sequence=1, contract="A01", resolution="PT15M", curve="A03", zone=GERMANY):
    """`points` is a list of prices, or a dict by position."""
    first = pd.Timestamp(day, tz=TIMEZONE)
    start, end = (f"{moment.tz_convert('UTC'):%Y-%m-%dT%H:%MZ}" for moment in (first, first + pd.DateOffset(days=1)))
    numbered = points.items() if isinstance(points, dict) else enumerate(points, start=1)
    tag = "classificationSequence_AttributeInstanceComponent.position"
    return (
        f"<TimeSeries><in_Domain.mRID>{zone}</in_Domain.mRID>"
        f"<contract_MarketAgreement.type>{contract}</contract_MarketAgreement.type>"
        + (f"<{tag}>{sequence}</{tag}>" if sequence else "")
        + f"<curveType>{curve}</curveType><Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
        f"<resolution>{resolution}</resolution>"
        + "".join(
            f"<Point><position>{at}</position><price.amount>{price}</price.amount></Point>" for at, price in numbered
        )
        + "</Period></TimeSeries>"
    )


def a44(*series):
    namespace = "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"
    body = "<type>A44</type>" + "".join(series)
    return f'<Publication_MarketDocument xmlns="{namespace}">{body}</Publication_MarketDocument>'


def a84(start, end, periods, area="10YDE-VE-------2", created=None, business="A96", product=None):
    """A period is its direction (0 for up), its start, its number of quarters, and its prices by position."""

    def interval(tag, first, last):
        first, last = (f"{pd.Timestamp(at).tz_convert('UTC'):%Y-%m-%dT%H:%MZ}" for at in (first, last))
        return f"<{tag}><start>{first}</start><end>{last}</end></{tag}>"

    tag = "standard_MarketProduct.marketProductType"
    standard = f"<{tag}>{product}</{tag}>" if product else ""
    series = "".join(
        f"<TimeSeries><businessType>{business}</businessType>{standard}"
        f"<flowDirection.direction>A0{side + 1}</flowDirection.direction><curveType>A03</curveType><Period>"
        + interval("timeInterval", first, pd.Timestamp(first) + quarters * pd.Timedelta("15min"))
        + "<resolution>PT15M</resolution>"
        + "".join(
            f"<Point><position>{at}</position><activation_Price.amount>{price}</activation_Price.amount></Point>"
            for at, price in points.items()
        )
        + "</Period></TimeSeries>"
        for side, first, quarters, points in periods
    )
    head = f"<type>A84</type><area_Domain.mRID>{area}</area_Domain.mRID>" + interval("period.timeInterval", start, end)
    head += f"<createdDateTime>{created}</createdDateTime>" if created else ""
    return f"<Balancing_MarketDocument>{head}{series}</Balancing_MarketDocument>"


def padded_with_zeros(document, start, end):
    """The A84 document with a series of another product, which is zero throughout."""
    quarters = (pd.Timestamp(end) - pd.Timestamp(start)) // pd.Timedelta("15min")
    zeros = re.search("<TimeSeries>.*</TimeSeries>", a84(start, end, [(0, start, quarters, {1: 0})]))[0]
    return document.replace("</Balancing_MarketDocument>", f"{zeros}</Balancing_MarketDocument>")


def _block(start):
    return f"{start.hour:02}_{start.hour + 4:02}"


def fcr_rows(prices, tender=1, demand=580):
    head = ["DATE_FROM", "DATE_TO", "PRODUCT_TYPE", "TENDER_NUMBER", "PRODUCTNAME", "GERMANY_DEMAND_[MW]"]
    rows = [
        [at.date(), at.date(), "FCR", tender, f"NEGPOS_{_block(at)}", demand, price] for at, price in prices.items()
    ]
    return [[*head, "GERMANY_SETTLEMENTCAPACITY_PRICE_[EUR/MW]"], *rows]


def afrr_rows(positive, negative, unit="(EUR/MW)/h"):
    head = ["DATE_FROM", "DATE_TO", "TYPE_OF_RESERVES", "PRODUCT", f"TOTAL_AVERAGE_CAPACITY_PRICE_[{unit}]"]
    sides = (("POS", positive), ("NEG", negative))
    rows = [
        [at.date(), at.date(), "aFRR", f"{side}_{_block(at)}", 999, price]
        for side, each in sides
        for at, price in each.items()
    ]
    return [[*head, f"GERMANY_AVERAGE_CAPACITY_PRICE_[{unit}]"], *rows]


@cache
def _generated(zone="DE-LU"):
    prices = ri.generate_prices(zone=zone)
    series = {}
    for market in prices.markets:
        table = prices.table(market).set_index("start")
        series |= dict(zip((market, f"{market}_neg"), (table[column] for column in table), strict=False))
    return series | {"da": series["da"].reindex(starts("2025-01-01", "2025-12-31")).ffill()}


class _ByZone(dict):
    """Each zone's series by market, generated when they are first asked for."""

    def __missing__(self, zone):
        return self.setdefault(zone, {name: series.copy() for name, series in _generated(zone).items()})


def _numbers(series):
    return [None if pd.isna(price) else price for price in series]


class StandIn:
    """Serves each zone's generated year, with TLS if given a context. Tests change the attributes."""

    def __init__(self, tls=None):
        self.zones = _ByZone()
        self.own_prices = {}  # by day-ahead source: what it serves in place of any zone's prices
        self.licences = {}  # by zone: what Energy-Charts states in place of the catalogue's
        self.last_day = "2025-12-31"
        self.withheld = set()  # of (source, day)
        self.script = {}  # by source: a reply (status, body, headers), or a list of them that is used up
        self.longest_days = 365
        self.always_pads = False  # activation prices, even if the query names the product
        self.omie_files = {}  # by name, such as "marginalpdbc_20251103.2": its text, or None for a removed file
        self.energinet_calls = []  # their times, since it last refused one
        self.requests = []  # of (source, path with query, time)
        self._http = ThreadingHTTPServer(("127.0.0.1", 0), self._handler())
        if tls:
            self._http.socket = tls.wrap_socket(self._http.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._http.server_port}"

    @property
    def prices(self):
        return self.zones["DE-LU"]

    def __enter__(self):
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._http.shutdown()
        self._http.server_close()

    def fetch_settings(self, **changes):
        return {f"{source}_url": self.url for source in SOURCES} | {"pause_factor": 0, "retries": 1} | changes

    def config(self, path, more="", **changes):
        lines = (f"{key} = {json.dumps(value)}\n" for key, value in self.fetch_settings(**changes).items())
        path.write_text("[fetch]\n" + "".join(lines) + more)
        return path

    def released_config(self, path, more="", **changes):
        """Write settings as the releases up to 0.3 know them, without the addresses of Energinet and OMIE."""
        text = self.config(path, more, **changes).read_text()
        path.write_text(re.sub(r"(energinet|omie)_url = .*\n", "", text))
        return path

    def asked(self, source):
        return [path for name, path, _ in self.requests if name == source]

    def counts(self):
        """The number of requests by source."""
        return dict(Counter(name for name, _, _ in self.requests))

    def pauses_s(self):
        """The most that these requests would wait at each source's true pace."""
        return sum((count - 1) * SERVERS[source].pause_s for source, count in self.counts().items())

    def known_sums(self):
        """What `fetch --check` should expect of this server, by day, market and zone."""
        return {KNOWN_DAY: self._sums_on(KNOWN_DAY), LATER_KNOWN_DAY: self._sums_on(LATER_KNOWN_DAY)}

    def _sums_on(self, day):
        sums = {}
        for zone in ("DE-LU", "NL"):
            for name, series in self.zones[zone].items():
                step = 4 if name == "da" and day < "2025-10-01" else 1
                by_zone = sums.setdefault(name.removesuffix("_neg"), {})
                by_zone[zone] = by_zone.get(zone, 0) + series.loc[day][::step].sum()
        return sums

    def _known(self, source, name, first, last, zone="DE-LU"):
        series = self.own_prices.get(source, self.zones[zone][name]).loc[str(first) : min(str(last), self.last_day)]
        return (
            series[[(source, day) not in self.withheld for day in series.index.strftime("%Y-%m-%d")]]
            if len(series)
            else series
        )

    def _energinet(self, path, query):
        now = calendar.now()
        self.energinet_calls = [at for at in self.energinet_calls if abs((now - at).total_seconds()) < 10] + [now]
        if len(self.energinet_calls) > 5:
            self.energinet_calls = []
            return 429, "Rate limit is exceeded", {"Retry-After": 1}
        wanted = json.loads(query.get("filter", "{}"))
        if wanted.keys() - {"PriceArea"}:
            return 400, "Invalid column"

        timezone = "UTC" if query.get("timezone") == "UTC" else "Europe/Copenhagen"
        start, end = (pd.Timestamp(query[key], tz=timezone).tz_convert(TIMEZONE) for key in ("start", "end"))
        records = []
        for zone in ZONES.values():
            if zone.energinet_area and zone.energinet_area in wanted.get("PriceArea", [zone.energinet_area]):
                records += self._energinet_records(zone, start, end)

        records.sort(key=lambda record: record["TimeUTC"], reverse=True)
        limit = int(query.get("limit", 100)) or None
        return 200, json.dumps({"total": len(records), "dataset": "DayAheadPrices", "records": records[:limit]})

    def _energinet_records(self, zone, start, end):
        """Prices have the noise of single precision, and those of a withheld day are null."""
        first, last = max(str(start.date()), "2025-10-01"), min(str(end.date()), self.last_day)
        if first > last:
            return []
        prices = self._known("energinet", "da", first, last, zone.name).reindex(starts(first, last))
        prices = prices[(prices.index >= start) & (prices.index < end)]
        noisy = _numbers(prices.astype("float32").astype(float).round(6))
        times = prices.index.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%S")
        return [
            {"TimeUTC": at, "PriceArea": zone.energinet_area, "DayAheadPriceEUR": price, "DayAheadPriceDKK": 1.0}
            for at, price in zip(times, noisy, strict=True)
        ]

    def _omie(self, path, query):
        name = query["filename"]
        if path == "/en/file-download":
            return 302, "", {"Location": f"/en/files?filename={name}"}
        day, version = re.fullmatch(r"marginalpdbc_(\d{8})\.(\d+)", name).groups()
        usual = self.omie_file(str(pd.Timestamp(day).date())) if version == "1" else None
        text = self.omie_files.get(name, usual)
        return (404, "not found") if text is None else (200, text)

    def omie_file(self, day):
        """The day's file as it would be issued now, or None if there are no prices."""
        portugal, spain = (self._known("omie", "da", day, day, zone) for zone in ("PT", "ES"))
        if spain.empty:
            return None
        step = 1 if day >= "2025-10-01" else 4
        pairs = enumerate(zip(portugal[::step], spain[::step], strict=True), start=1)
        lines = [f"{day.replace('-', ';')};{period};{pt};{es};" for period, (pt, es) in pairs]
        return "\r\n".join(["MARGINALPDBC;", *lines, "*"])

    def _smard(self, path, query):
        zone = next((name for name, each in ZONES.items() if f"/chart_data/{each.smard_filter}/DE" in path), None)
        if zone is None:
            return 404, "not found"
        if path.endswith("/index_quarterhour.json"):
            mondays = pd.date_range("2024-12-30", self.last_day, freq="W-MON", tz=TIMEZONE)
            return 200, json.dumps({"timestamps": [int(monday.timestamp()) * 1000 for monday in mondays]})
        monday = pd.Timestamp(int(re.search(r"_quarterhour_(\d+)\.json", path)[1]), unit="ms", tz=TIMEZONE).date()
        sunday = monday + pd.Timedelta(days=6)
        week = self._known("smard", "da", monday, sunday, zone).reindex(starts(monday, sunday))
        series = [[int(at.timestamp()) * 1000, price] for at, price in zip(week.index, _numbers(week), strict=True)]
        return 200, json.dumps({"meta_data": {"version": 1}, "series": series})

    def _energy_charts(self, path, query):
        if (zone := ZONES.get(query["bzn"])) is None:
            return 400, "unknown zone"
        # The service reads a date in the zone's own time, and includes the end.
        start, end = (pd.Timestamp(query[key]) for key in ("start", "end"))
        if start.tz is None:
            timezone = zone.local_time or TIMEZONE
            start, end = start.tz_localize(timezone), (end + pd.Timedelta("23h59min")).tz_localize(timezone)
        found = self._known("energy_charts", "da", *(at.tz_convert(TIMEZONE).date() for at in (start, end)), zone.name)
        found = found[(found.index >= start) & (found.index <= end)]
        if found.empty:
            return 404, "no content available"
        found = found[(found.index.minute == 0) | (found.index >= pd.Timestamp(zone.quarter_hours_since, tz=TIMEZONE))]
        terms = (
            "CC BY 4.0 from Bundesnetzagentur | SMARD.de" if zone.is_at_smard else "For private and internal use only"
        )
        reply = {"license_info": self.licences.get(zone.name, terms), "unit": "No Unit", "price": _numbers(found)}
        return 200, json.dumps(reply | {"unix_seconds": found.index.as_unit("s").asi8.tolist()})

    def _energy_charts_files(self, path, query):
        year, week = map(int, re.search(r"week_15min_(\d{4})_(\d\d)\.json", path).groups())
        monday, sunday = (pd.Timestamp.fromisocalendar(year, week, day).date() for day in (1, 7))
        grid = starts(monday, sunday)
        names = {
            "da": "Day Ahead Auction (DE-LU)",
            "ida1": {"en": "Pan-European Intraday auction, 15 minutes IDA1 price (DE-LU)"},
            "id1": [{"en": "Intraday Continuous 15 minutes ID1-Price"}],
        }
        found = {market: self._known(market, market, monday, sunday) for market in names}
        series = [
            {"name": names[market], "data": _numbers(each.reindex(grid))} for market, each in found.items() if len(each)
        ]
        if not series:
            return 404, "not found"
        series[0]["xAxisValues"] = [int(at.timestamp()) * 1000 for at in grid]
        return 200, json.dumps(
            [*series, {"name": "Intraday Continuous 15 minutes Average Price (DE-LU)", "data": [1.0] * len(grid)}]
        )

    def _entsoe(self, path, query):
        if query.get("securityToken") != "SECRET":
            return 401, "<html>Unauthorized</html>"
        first, end = (pd.Timestamp(query[key], tz="UTC").tz_convert(TIMEZONE) for key in ("periodStart", "periodEnd"))
        if (end - first).days > self.longest_days:
            return 400, NO_DATA.format("The interval is larger than maximum allowed period")
        if query["documentType"] == "A84":
            return self._activations(first, end, query.get("standard_MarketProduct"))
        zone = next(zone for zone in ZONES.values() if zone.eic == query["in_Domain"])
        # Replies hold whole days, and so reach beyond the window.
        served = self.own_prices.get("entsoe", self.zones[zone.name]["da"])
        found, series = served.loc[str(first.date()) : min(str(end.date()), self.last_day)], []
        for day, prices in found.groupby(found.index.date):
            series += [a44_series(day, {1: 999}, sequence=2, zone=zone.eic)] * zone.has_exaa
            if ("entsoe", str(day)) not in self.withheld:
                prices = pd.Series(prices.to_numpy(), range(1, len(prices) + 1))
                series.append(a44_series(day, prices[prices.diff() != 0].to_dict(), zone=zone.eic))
        return 200, a44(*series[:100]) if series else NO_DATA.format("No matching data found")

    def _activations(self, first, end, product):
        """The UTC days within the window, with a period for each run of calls. Without a product, zeros pad them."""
        first, end, periods = first.tz_convert("UTC").ceil("D"), end.tz_convert("UTC").floor("D"), []
        for side, name in enumerate(("afrr_energy", "afrr_energy_neg")):
            known = self._known("entsoe", name, first.date(), end.date())
            known = known[(known.index >= first) & (known.index < end)]
            for _, run in known.dropna().groupby(known.isna().cumsum()):
                points = pd.Series(run.to_numpy(), range(1, len(run) + 1))
                periods.append((side, run.index[0], len(run), points[points.diff() != 0].to_dict()))
        if not periods:
            return 200, NO_DATA.format("No matching data found")
        document = a84(first, end, periods, product="A01")
        return 200, document if product and not self.always_pads else padded_with_zeros(document, first, end)

    def _regelleistung(self, path, query):
        if month := re.search(r"files/RESULT_OVERVIEW_CAPACITY_MARKET_(\w+)_([\d-]{10})_([\d-]{10})\.xlsx", path):
            product, first, last = month.groups()
            if last > self.last_day:
                return 404, "not found"
        else:
            product, first, last = query["productType"], query["deliveryDate"], query["deliveryDate"]
        if product == "FCR":
            market, names, rows_of = "fcr", ["fcr"], fcr_rows
        else:
            market, names, rows_of = "afrr", ["afrr", "afrr_neg"], afrr_rows
        german = [self._known(market, name, first, last) for name in names]
        head, *rows = rows_of(*german)
        german_heading = head[-1]
        columns = [(zone, names, german_heading) for zone in list(ZONES.values())[1:] if zone.has_prices(market)]
        if market == "afrr":
            marginal = ["afrr_marginal", "afrr_marginal_neg"], german_heading.replace("AVERAGE", "MARGINAL")
            columns += [(zone, *marginal) for zone in ZONES.values() if zone.has_prices(market)]
        for zone, own_names, heading in columns:
            head.append(heading.replace("GERMANY", zone.reserve_prefixes[0]))
            own = (self.zones[zone.name][name][each.index] for name, each in zip(own_names, german, strict=True))
            for row, price in zip(rows, pd.concat(own), strict=True):
                row.append(price)
        return 200, workbook([head, *rows])

    def _reply(self, target):
        address = urlsplit(target)
        source = next(name for name, prefix in SOURCES.items() if address.path.startswith(prefix))
        if address.path != "/en/files":  # following OMIE's redirect is part of one request
            self.requests.append((source, target, time.monotonic()))
        scripted = self.script.get(source)
        if isinstance(scripted, list):
            scripted = scripted.pop(0) if scripted else None
        if callable(scripted):
            scripted = scripted(target)
        return scripted or getattr(self, f"_{source}")(address.path, dict(parse_qsl(address.query)))

    def _handler(self):
        stand_in = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                status, body, *headers = stand_in._reply(self.path)
                body = body if isinstance(body, bytes) else body.encode()
                try:
                    self.send_response(status)
                    for name, value in ({"Content-Length": len(body)} | (headers[0] if headers else {})).items():
                        self.send_header(name, str(value))
                    self.end_headers()
                    self.wfile.write(body)
                except OSError:
                    pass  # the client gave up or was killed

            def log_message(self, *_):
                pass

        return Handler
