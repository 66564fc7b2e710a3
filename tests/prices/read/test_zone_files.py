"""Each reader takes the wanted zone's prices, and refuses another's by name."""

import json

import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.config import FileSettings
from revenue_index.prices.assemble import assemble
from revenue_index.prices.folders import choose_zones
from revenue_index.prices.load import load_zones
from revenue_index.prices.quality import doubtful_days, download_doubts
from revenue_index.prices.read.file import read_file
from revenue_index.prices.read.headings import names_zone
from revenue_index.zones import ZONES
from tests.helpers import day_of, noise, plain_text, write
from tests.stand_in import a44, a44_series, workbook

DAY = noise("2025-01-15", step="h")
OPEN = [name for name, zone in ZONES.items() if zone.is_at_smard]


@pytest.fixture
def read(tmp_path):
    def run(content, zone, market="da", name="file", **options):
        return read_file(write(tmp_path / name, content), market, FileSettings(**options), ZONES[zone])

    return run


@pytest.fixture(scope="module")
def real_zones(shared):
    folder = shared / "market_data"
    return load_zones(folder, choose_zones(folder, ("all",)), ri.Settings(), ["da", "fcr", "afrr"])


def columns(*headings):
    return pd.DataFrame({heading: DAY + shift for shift, heading in enumerate(headings)}).rename_axis("time").to_csv()


def shift_of(rows):
    return pytest.approx(rows.values[:, 0] - DAY.to_numpy())


@pytest.mark.parametrize("spelling", ["{0.name}", "{0.label}", "BZN|{0.name}", "{0.eic}", "price_{0.name} [EUR/MWh]"])
def test_each_spelling_names_one_zone_alone(spelling):
    for zone in ZONES.values():
        for text in (spelling.format(zone), spelling.format(zone).lower()):
            assert [other.name for other in ZONES.values() if names_zone(text, other)] == [zone.name], text


@pytest.mark.parametrize(
    ("zone", "headings", "shift"),
    [
        ("NL", ["DE", "NL", "FR"], 1),
        ("DE-LU", ["nl", "de", "fr"], 1),
        ("AT", ["Day-ahead DE-AT-LU", "Day-ahead AT"], 1),
        ("AT", ["Price at hub FR", "Price Austria"], 1),
        ("DK2", ["Dänemark 1", "Dänemark 2"], 1),
        ("ES", ["Precio de mercado"], 0),
        ("NL", ["Day-ahead price", "Day Ahead Auction (NL)"], 1),
        ("IT-North", ["IT-Centre-North", "IT-North", "IT-South"], 1),
    ],
)
def test_the_zones_column_is_taken(read, zone, headings, shift):
    assert [shift] * 24 == shift_of(read(columns(*headings), zone))


@pytest.mark.parametrize(
    ("zone", "headings", "words"),
    [
        ("NL", ["Germany price"], "GERMANY, not for Netherlands"),
        ("NL", ["price_de", "price_fr"], "DE, not for"),
        ("NL", ["price de [EUR/MWh]"], "DE, not for"),
        ("AT", ["Price at open", "Price"], "any of the columns"),
        ("DK1", ["DK2"], "DK2, not for West Denmark"),
        ("SE4", ["Sweden"], "SWEDEN, not for"),
        ("NL", ["Day-ahead price", "NL price"], "any of the columns"),
    ],
)
def test_another_zones_column_is_refused_by_name(read, zone, headings, words):
    with pytest.raises(ri.InputError, match=words):
        read(columns(*headings), zone)


def test_embers_rows_are_taken_by_country_unless_they_are_not_the_zones(read):
    countries = {"Germany": "DEU", "Finland": "FIN", "Austria": "AUT", "Denmark": "DNK"}
    text = "Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)\n" + "".join(
        f"{country},{code},{at.tz_convert('UTC'):%F %T},{at.tz_convert('EET'):%F %T},{price + shift}\n"
        for shift, (country, code) in enumerate(countries.items())
        for at, price in DAY.items()
    )
    rows = read(text, "FI")
    assert ([1] * 24, rows.start_s[0]) == (shift_of(rows), DAY.index[0].timestamp())
    for zone, words in {"AT": "not the coupled auction's", "DK1": "not for West Denmark"}.items():
        with pytest.raises(ri.InputError, match=words):
            read(text, zone)


def test_smards_english_export_has_every_open_zone(read):
    names = ["DE/AT/LU", "∅ DE/LU neighbours", *(ZONES[name].smard_columns[1] for name in OPEN)]
    text = "Start date;" + ";".join(f"{name} [€/MWh] Original resolutions" for name in names) + "\n"
    text += "".join(
        f"{at:%b %d, %Y %I:%M %p};" + ";".join(f"{price + shift:.2f}" for shift in range(len(names))) + "\n"
        for at, price in DAY.items()
    )
    for shift, zone in enumerate(OPEN, start=2):
        assert [shift] * 24 == shift_of(read(text, zone))
    with pytest.raises(ri.InputError, match="not for Spain"):
        read(text, "ES")


def test_json_that_names_its_zone_is_held_to_it(read):
    week = json.dumps({"series": [[at.timestamp() * 1000, price] for at, price in DAY.items()]})
    name = "256_DE_hour_1736722800000.json"
    assert shift_of(read(week, "NL", name=name)) == [0] * 24
    with pytest.raises(ri.InputError, match=r"Netherlands \(NL\), SMARD's series 256, not for Belgium"):
        read(week, "BE", name=name)
    data = [{"timestamp": at.isoformat(), "values": {"day_ahead_price": price}} for at, price in DAY.items()]
    assert shift_of(read(json.dumps({"bidding_zone": "NO2", "data": data}), "NO2")) == [0] * 24
    with pytest.raises(ri.InputError, match="'NO2', not for South-east Norway"):
        read(json.dumps({"bidding_zone": "NO2", "data": data}), "NO1")


def test_austria_takes_the_first_of_its_two_auctions(read):
    def series(zone, sequence, shift):
        return a44_series(
            "2025-01-15", list((DAY + shift).round(2)), sequence, resolution="PT60M", zone=ZONES[zone].eic
        )

    assert shift_of(read(a44(series("DE-LU", 1, 1), series("AT", 2, 2), series("AT", 1, 3)), "AT")) == [3] * 24
    with pytest.raises(ri.InputError, match="not sequence 1"):
        read(a44(series("DE-LU", 1, 1), series("AT", 2, 2)), "AT")


def test_each_country_takes_its_own_first_tender(read):
    head = ["DATE_FROM", "PRODUCT_TYPE", "TENDER_NUMBER", "PRODUCTNAME"]
    head += [f"{name}_{what}" for name in ("DE", "DK") for what in ("DEMAND_[MW]", "SETTLEMENTCAPACITY_PRICE_[EUR/MW]")]
    tenders = [[1, "NEGPOS_00_04", 560, 31.5, 20, "-"], [2, "NEGPOS_00_04", 0, 0, 20, 77.25]]
    book = workbook([head, *(["2021-06-12", "FCR", *row] for row in tenders)])
    assert [read(book, zone, "fcr").values.item() for zone in ("DE-LU", "DK1")] == [31.5, 77.25]
    with pytest.raises(ri.InputError, match="no fcr price for Czechia"):
        read(book, "CZ", "fcr")


@pytest.mark.parametrize("zone", ["FI", "EE", "LV", "LT", "GR", "RO", "PT"])
def test_times_without_a_zone_are_asked_about_where_local_time_differs(read, zone):
    local_time = ZONES[zone].local_time
    text = plain_text(DAY.tz_convert(local_time).tz_localize(None))
    with pytest.raises(ri.InputError, match=f'may be local or Central European.*"{local_time}"'):
        read(text, zone)
    for rows in (read(text, zone, timezone=local_time), read(text.replace("start", "start (local time)"), zone)):
        assert rows.start_s[0] == DAY.index[0].timestamp()


def test_an_export_in_eastern_time_places_its_repeated_hour(read):
    day = noise("2024-10-27", step="h")
    spans = [
        (at.tz_convert("Europe/Helsinki"), (at + pd.Timedelta("1h")).tz_convert("Europe/Helsinki")) for at in day.index
    ]
    text = "MTU (EET/EEST),Area,Sequence,Day-ahead Price (EUR/MWh)\n" + "".join(
        " - ".join(f"{at:%d/%m/%Y %T}" + f" ({at:%Z})" * (at.hour == 3) for at in span)
        + f",BZN|FI,Without Sequence,{price}\n"
        for span, price in zip(spans, day, strict=True)
    )
    rows = read(text, "FI")
    assert (rows.start_s.tolist(), rows.values[:, 0].tolist()) == ([at.timestamp() for at in day.index], day.tolist())


def test_doubts_and_units_fit_the_zone(read):
    sunny = day_of([0.0] * 15 + [3.2, 3.2, 8.0, 12.5], rest=20.0)
    doubts = {zone: list(doubtful_days(ri.make_prices(da=sunny, zone=zone)["da"])) for zone in ("ES", "CZ")}
    assert doubts == {"ES": [], "CZ": ["half of the prices or more are zero (missing ones filled in?)"]}
    windy = plain_text(noise("2025-01-15", "2025-01-19", "h").abs() / 7, "price")
    assert len(read(windy, "FI").start_s) == 120
    with pytest.raises(ri.InputError, match="look like ct/kWh"):
        read(windy, "NL")


def test_hardly_a_true_day_of_any_zone_would_be_doubted_as_a_download(real_zones):
    found = {
        (name, market, doubt.split(",")[0], len(days))
        for name, prices in real_zones.items()
        for market, each in prices.markets.items()
        for doubts in download_doubts(each)
        for doubt, days in doubts.items()
    }
    hourly_means = {("SI", "da", "hourly prices", 92), ("IT-North", "da", "hourly prices", 92)}
    assert found == {*hourly_means, ("CZ", "fcr", "the same prices as the day before", 2)}


@pytest.mark.parametrize(
    ("pattern", "market", "days_by_zone"),
    [
        ("entsoe/FI_*", "da", {"FI": 117}),
        ("entsoe/CH_*", "da", {"CH": 1}),
        ("entsoe/ES_*", "da", {"ES": 4}),
        ("smard/*Stunde.csv", "da", dict.fromkeys(OPEN[1:], 273) | {"CZ": 271, "CH": 365, "SI": 365, "IT-North": 365}),
        ("smard/*Viertelstunde.xlsx", "da", {"NL": 31, "CH": 31, "DK2": 31}),
        ("regelleistung/*FCR_2026*", "fcr", dict.fromkeys(["AT", "BE", "NL", "FR", "CH", "CZ", "DK1", "SI"], 1)),
        ("regelleistung/*FCR_2025*", "fcr", {"NL": 365, "DK1": 365}),
        ("regelleistung/aFRR2021.csv", "afrr", {"AT": 362}),
        ("regelleistung/aFRR2025.csv", "afrr", {"AT": 363, "CZ": 118}),
    ],
)
def test_native_files_equal_each_zones_plain_tables(shared, real_zones, pattern, market, days_by_zone):
    (path,) = (shared / "native").glob(pattern)
    for name, days in days_by_zone.items():
        found = assemble(market, {"": read_file(path, market, FileSettings(), ZONES[name])}, ZONES[name])[0]
        assert len(set(found.day_hashes()) & set(real_zones[name][market].day_hashes())) == days, name
        assert [str(day) for each in doubtful_days(found).values() for day in each] == ["2025-07-04"] * (
            name == "CZ" and market == "da"
        )
