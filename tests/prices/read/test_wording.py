"""Currencies, units, commodities and zones in other words and languages."""

import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.config import FileSettings
from revenue_index.prices.read.file import read_file
from revenue_index.prices.read.time_series import load_series
from revenue_index.zones import ZONES
from tests.helpers import assert_same, noise, plain_text, read_back, write
from tests.prices.read.tables import HOURS, NEG, POS, QUARTERS, columns, refusal

BLOCKS = noise("2025-02-13", step="4h").abs()


@pytest.mark.parametrize(
    "heading", ["Цена (лв./MWh)", "Preis in Fr./MWh", "Preis SFr/MWh", "Cijena (kn/MWh)", "Pris (kr)", "dkkprice"]
)
def test_a_currency_in_its_local_spelling_is_refused(tmp_path, heading):
    assert "Get them in EUR" in refusal(tmp_path, plain_text(HOURS, heading))


def test_a_name_in_a_title_is_no_currency(tmp_path):
    assert_same(read_back(write(tmp_path / "x", "Lei Zhang's prices\n" + plain_text(HOURS, "price")))[0], HOURS)


@pytest.mark.parametrize("heading", ["centEUR/kWh", "centimes d'euro/kWh", "snt/kWh", "Cent pro Kilowattstunde"])
def test_cents_in_other_words_are_converted(tmp_path, heading):
    assert_same(read_back(write(tmp_path / "x", plain_text(HOURS / 10, heading)))[0], HOURS)


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("coût par MWh", 1),
        ("coste por MWh", 1),
        ("MWh par heure", 1),
        ("Leistung in Watt", 1e-6),
        ("Leistung Kilowatt", 1e-3),
        ("PVkW", 1e-3),
        ("kilowatt hours", 4e-3),
        ("kW·h", 4e-3),
    ],
)
def test_a_series_unit_in_other_words(tmp_path, heading, factor):
    series = load_series(write(tmp_path / "x", plain_text(QUARTERS, heading)), FileSettings(), is_price=False)
    assert series.values == approx(QUARTERS.to_numpy() * factor)


@pytest.mark.parametrize(
    ("title", "factor"),
    [("EUR/MW per hour", 4), ("€/MW und Stunde", 4), ("EUR/MW per 4h block", 1), ("EUR/MW for Germany", 1)],
)
def test_a_title_says_what_a_reserve_price_is_for(tmp_path, title, factor):
    content = f"Prices in {title}\n" + plain_text(BLOCKS, "FCR")
    assert_same(read_back(write(tmp_path / "x", content), "fcr")[0], BLOCKS * factor)


@pytest.mark.parametrize(
    ("title", "heading"), [("Prices in EUR/MW per day\n", "FCR"), ("", "Hourly FCR EUR/MW"), ("", "FCR EUR/MWh")]
)
def test_an_unclear_reserve_unit_is_asked_for(tmp_path, title, heading):
    assert "set unit" in refusal(tmp_path, title + plain_text(BLOCKS, heading), market="fcr")
    assert_same(read_back(tmp_path / "x", "fcr", unit="EUR/MW/h")[0], BLOCKS * 4)


@pytest.mark.parametrize(
    "head",
    [
        ["TTF day-ahead EUR/MWh", "Strom EUR/MWh"],
        ["CO2 price", "Prix"],
        ["Day-ahead Umsatz", "Preis"],
        ["Day-ahead wind", "Price"],
        ["DE_solar", "price"],
        ["gas price", "price in the CO2 scenario"],
    ],
)
def test_a_fuel_or_a_quantity_is_not_taken_for_the_price(tmp_path, head):
    assert_same(read_back(write(tmp_path / "x", columns(head, lambda price: [price + 9, price])))[0], HOURS)


def test_a_fuel_alone_is_refused(tmp_path):
    assert "fuel or carbon" in refusal(tmp_path, plain_text(HOURS, "Gas price EUR/MWh"))


@pytest.mark.parametrize("country", ["Sverige", "Danmark", "Italia", "Slowakei"])
def test_a_country_in_another_language_is_refused(tmp_path, country):
    with pytest.raises(ri.InputError, match="not for Germany"):
        read_back(write(tmp_path / "x", plain_text(HOURS, f"{country} EUR/MWh")))


@pytest.mark.parametrize(("zone", "heading"), [("FR", "prix_de_marche"), ("ES", "PRECIO DE MERCADO")])
def test_the_word_de_is_not_germany(tmp_path, zone, heading):
    rows = read_file(write(tmp_path / "x", plain_text(HOURS, heading)), "da", FileSettings(), ZONES[zone])
    assert rows.values[:, 0] == approx(HOURS.to_numpy())


@pytest.mark.parametrize("pair", [("aFRR+", "aFRR-"), ("Upwards", "Downwards"), ("hausse", "baisse")])
def test_directions_in_other_words(tmp_path, pair):
    rows = "".join(f"{at.isoformat()},{NEG[at]},{POS[at]}\n" for at in POS.index)
    path = write(tmp_path / "x", f"start,{pair[1]} EUR/MW/h,{pair[0]} EUR/MW/h\n{rows}")
    assert_same(read_back(path, "afrr")[0], POS)
