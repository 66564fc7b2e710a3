"""Real files as their publishers or users saved them."""

import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from tests.helpers import write

EQUAL = [
    ("smard/*Viertelstunde.xlsx", "da", 31),
    ("entsoe/Day-ahead Prices_2024*", "da", 277),
    ("entsoe/DE_60M*", "da", 2),
    ("energy_charts/*week_39*", "da", 3),
    ("energy_charts/*.json", "da", 2),
    ("energy_charts/electricity_prices_germany_2021.csv", "ida1", 365),
    ("energy_charts/electricity_prices_germany_2021.csv", "id1", 365),
    ("regelleistung/*FCR_2021.xlsx", "fcr", 365),
    ("regelleistung/*FCR_2025*", "fcr", 365),
    ("regelleistung/*FCR_2026*", "fcr", 1),
    ("regelleistung/aFRR2021.csv", "afrr", 365),
    ("regelleistung/aFRR2025.csv", "afrr", 365),
    ("regelleistung/*CAPACITY_MARKET_aFRR_2026*", "afrr", 1),
    ("user/id1_price_utc.xlsx", "id1", 1482),
]
REFUSED = [
    ("smard/*_Day.csv", "da", "daily means"),
    ("smard/afrr_data1.csv", "afrr", "activated and procured reserves, not the capacity results"),
    ("entsoe/*_2020.csv", "da", "another auction (EXAA)"),
    ("entsoe/FI_*", "da", "BZN|FI"),
    ("energy_charts/*2023.csv", "da", "the EXAA auction"),
    ("energy_charts/electricity_prices_germany_2021.csv", "id1", "2021-03-28 02:00 does not exist"),
    ("regelleistung/*ENERGY_MARKET*", "afrr", "energy market, not of the capacity market. Download"),
    ("regelleistung/anonymous*", "fcr", "anonymous bids, not its results. Download"),
    ("user/prices_DA_example.csv", "da", "EUR/kWh"),
    ("user/Index_*", "id1", "ID-AEP"),
    ("regelleistung/*FCR_2026*", "afrr", "Move it to the folder fcr"),
    ("epex/intraday*", "da", "Move it to the folder ida1"),
    ("smard/*Viertelstunde.xlsx", "id1", "Move it to the folder da"),
]


def load(shared, folder, pattern, market):
    """Under a name that says nothing, since files are recognised by content."""
    (path,) = (shared / "native").glob(pattern)
    write(folder / market / "download", path.read_bytes())
    return ri.load_prices(
        folder, settings=ri.Settings(files={"*": {"timezone": "Etc/GMT-1"}} if "germany_2021" in pattern else {})
    )


def assert_equal_days(found, reference):
    expected = reference.on(found.days)
    assert np.array_equal(found.start_s, expected.start_s)
    assert np.array_equal(found.values, expected.values)


@pytest.mark.parametrize(("pattern", "market", "days"), EQUAL)
def test_equal_to_the_plain_tables(shared, real, tmp_path, pattern, market, days):
    found = load(shared, tmp_path, pattern, market)[market]
    assert len(found.days) == days
    assert_equal_days(found, real[market])


def test_hourly_means_are_read_with_a_warning(shared, real, tmp_path):
    prices = load(shared, tmp_path, "smard/*_Stunde.csv", "da")
    assert_equal_days(prices["da"].on(prices["da"].days[:273]), real["da"])
    assert "2025-10-01 to 2026-02-28 are hourly means of quarter-hour products" in prices.warnings[0]


@pytest.mark.parametrize(
    ("pattern", "market", "days", "products", "mean"),
    [
        ("regelleistung/*FCR_2020.xlsx", "fcr", 366, 1286, approx(64255.92 / 1286, abs=1e-6)),
        ("epex/intraday*", "ida1", 365, 35040, approx(37.4765, abs=5e-5)),
        ("epex/auction*", "da", 372, 8928, approx(41.6733, abs=5e-5)),
    ],
)
def test_older_years_convert_and_read_back(shared, cli, tmp_path, pattern, market, days, products, mean):
    out = cli("convert", *(shared / "native").glob(pattern), "--market", market).out
    table = pd.read_csv(io.StringIO(out))
    assert (len(table), table.iloc[:, 1].mean()) == (products, mean)
    write(tmp_path / market / "plain.csv", out)
    assert len(ri.load_prices(tmp_path)[market].days) == days


@pytest.mark.parametrize(("pattern", "market", "words"), REFUSED)
def test_refused_by_name(shared, cli, pattern, market, words):
    (path,) = (shared / "native").glob(pattern)
    code, out, err = cli("convert", path, "--market", market)
    assert (code, out) == (2, "")
    assert path.name in err
    assert words in err
