"""Units and currencies: converted only when certain, and never silently."""

import json

import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.config import FileSettings
from revenue_index.prices.read.plan import FilePlan
from revenue_index.prices.read.time_series import load_series
from revenue_index.prices.read.units import assume_unit
from revenue_index.zones import GERMANY
from tests.helpers import assert_same, noise, plain_text, read_back, starts, write
from tests.prices.read.tables import HOURS, columns
from tests.stand_in import a44, a44_series


@pytest.mark.parametrize(
    ("content", "currency"),
    [
        *((plain_text(HOURS, heading), "DKK") for heading in ("SpotPriceDKK", "spotpricedkk", "price_dkk_per_mwh")),
        (plain_text(HOURS, "Price (TRY)"), "TRY"),
        (plain_text(HOURS, "XOF/MWh"), "XOF"),
        (plain_text(HOURS, "Pris (øre/kWh)"), "ØRE"),
        (plain_text(HOURS, "p/kWh"), "P"),
        (plain_text(HOURS, "₴/MWh"), "₴"),
        ("Prices in CHF\n" + plain_text(HOURS, "price"), "CHF"),
        (columns(["price", "currency"], lambda price: [price, "XOF"]), "'XOF'"),
        (columns(["price", "unit"], lambda price: [price, "SEK/MWh"]), "SEK"),
        (columns(["price", "remark"], lambda price: [price, "NOK"]), "NOK"),
        (columns(["price"], lambda price: [f"{price} zł"]), "ZŁ"),
        (columns(["price"], lambda price: [f"£{price}"]), "£"),
        (
            a44(a44_series("2026-01-15", [5] * 96)).replace(
                "<curve", "<currency_Unit.name>XOF</currency_Unit.name><curve"
            ),
            "'XOF'",
        ),
        (json.dumps({"currency": "PLN", "rows": [{"time": "2025-02-13T00:00Z", "price": 5}]}), "PLN"),
        (json.dumps({"unix_seconds": [1768431600], "price": [5], "unit": "GBP / MWh"}), "GBP"),
    ],
    ids=lambda each: each[:30],
)
def test_any_currency_but_the_euro_is_refused(tmp_path, content, currency):
    for stated in ({}, {"unit": "EUR/MWh"}):
        with pytest.raises(ri.InputError, match=f"its prices are in {currency}. Get them in EUR"):
            read_back(write(tmp_path / "x", content), **stated)


@pytest.mark.parametrize("heading", ["price all areas", "Top price", "NET_PRICE_PER_MWH", "EUR/MWh", "Preis (EEX)"])
def test_words_are_no_currencies(tmp_path, heading):
    assert_same(read_back(write(tmp_path / "x", plain_text(HOURS, heading)))[0], HOURS)


@pytest.mark.parametrize(("first", "last", "level"), [("2024-02-01", "2024-02-07", 1), ("2022-08-01", "2022-08-14", 4)])
def test_days_of_cents_without_a_unit_are_refused_until_it_is_named(tmp_path, first, last, level):
    series = level * noise(first, last, "h")
    path = write(tmp_path / "x", plain_text(series / 10, "price"))
    with pytest.raises(ri.InputError, match=r'look like ct/kWh\. To name it, set unit = "ct/kWh" or "EUR/MWh"'):
        read_back(path)
    found, warnings = read_back(path, unit="ct/kWh")
    assert_same(found, series)
    assert "converted from ct/kWh to EUR/MWh" in warnings[0]
    assert_same(read_back(path, unit="EUR/MWh")[0], series / 10)


def test_no_real_week_is_taken_for_cents(real):
    prices = real["da"]
    for first in range(0, len(prices.days) - 7, 3):
        rows, plan = slice(*prices.offsets[[first, first + 7]]), FilePlan()
        assume_unit("da", prices.start_s[rows], prices.values[rows], GERMANY.plausible, plan)
        assert plan.settings.unit == "EUR/MWh"


def test_a_stated_unit_overrules_a_heading_but_not_the_plain_table(tmp_path):
    found, warnings = read_back(write(tmp_path / "x", plain_text(HOURS / 10, "EUR/MWh")), unit="ct/kWh")
    assert_same(found, HOURS)
    assert "it says EUR/MWh, but is read as ct/kWh" in warnings[0]
    with pytest.raises(ri.InputError, match="plain table"):
        read_back(write(tmp_path / "x", plain_text(HOURS)), unit="ct/kWh")


def with_stages(tmp_path, heading, label=None, **stated):
    """Of 600 in each quarter-hour."""
    head, beside = ([heading], []) if label is None else ([heading, "unit"], [label])
    content = columns(head, lambda number: [number, *beside], pd.Series(600.0, starts("2025-02-13")))
    return load_series(write(tmp_path / "x", content), FileSettings(**stated), is_price=False)


@pytest.mark.parametrize(
    "heading",
    [
        *("cost per MWh", "Kosten je MWh", "load MWh/h", "EUR/MWh", "t CO2/MWh", "kW/kWp", "W/m2", "Last [MW]"),
        *("PV 20 MW park", "load w/o heat pump", "temperature"),
    ],
)
def test_a_series_that_needs_no_conversion_stays(tmp_path, heading):
    series = with_stages(tmp_path, heading)
    assert (set(series.values), series.notices) == ({600}, ())


@pytest.mark.parametrize(
    ("heading", "label", "stated", "expected"),
    [
        ("PV 20 MW park [kW]", None, {}, 0.6),
        ("Leistung kWel", None, {}, 0.6),
        ("load_2024_kw", None, {}, 0.6),
        ("heat kWh/h", None, {}, 0.6),
        ("Last [W]", None, {}, 0.0006),
        ("value", "kW", {}, 0.6),
        ("value", "kWh", {}, 2.4),
        ("Verbrauch MWh_th", None, {}, 2400),
        ("fee", "ct/kWh", {}, 6000),
        ("PV 10 kWp", None, {"unit": "kW"}, 0.6),
        ("Last [MW]", None, {"unit": "kWh"}, 2.4),
    ],
)
def test_a_series_is_converted_and_says_so(tmp_path, heading, label, stated, expected):
    series = with_stages(tmp_path, heading, label, **stated)
    assert list(series.values) == approx([expected] * 96)
    assert "converted from" in str(series.notices[0])


@pytest.mark.parametrize(
    ("heading", "label", "words"),
    [
        ("gas USD/MWh", None, "in USD"),
        ("gas", "USD/MWh", "in USD"),
        ("PV 10 kWp", None, "unclear"),
        ("load kW or MW", None, "unclear"),
        ("load [MW]", "kW", "unclear"),
        ("demand kWh/a", None, "unclear"),
        ("cost per kWh", None, "unclear"),
    ],
)
def test_a_series_of_unclear_unit_is_refused(tmp_path, heading, label, words):
    with pytest.raises(ri.InputError, match=words):
        with_stages(tmp_path, heading, label)


@pytest.mark.parametrize(("title", "words"), [("Prices in USD/MWh", "in USD"), ("Preise in ct/kWh", "names ct/kWh")])
def test_a_title_is_not_overlooked(tmp_path, title, words):
    path = write(tmp_path / "x", f"{title}\n{plain_text(HOURS, 'gas')}")
    with pytest.raises(ri.InputError, match=words):
        load_series(path, FileSettings(), is_price=False)
