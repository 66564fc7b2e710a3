"""The long table and datapackage.json."""

import json
import socket

import frictionless
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.catalogue import SERIES, column_name
from revenue_index.report.columns import describe_column
from revenue_index.results.long_table import long_table_bytes
from tests.publishing.helpers import DAYS, SPIKE, write_day, write_days
from tests.report.made_up import published_summary

ODD_BATTERY = '=Süd, "1"'
SITE = {
    "publisher": "Example e.V.",
    "contact_url": "https://example.org/contact",
    "url": "https://example.org/index",
    "licence": "CC BY 4.0",
}


@pytest.fixture
def site(plain_night, tmp_path):
    """Two zones with every kind of table, a correction and a withdrawal."""
    data = tmp_path / "data"
    write_days(data, ["afrr_marginal"])
    write_days(data / "NL", ["da"])
    settings = ri.Settings(batteries={ODD_BATTERY: ri.Battery(energy_mwh=3.7, power_mw=1.3)}, site=SITE)
    plain_night(settings=settings, zone=["DE-LU", "NL"])
    write_day(data, "da", DAYS[0], SPIKE)
    plain_night(settings=settings, withdraw=DAYS[3], reason="=1+1, a false spike")
    return tmp_path / "out/site"


@pytest.fixture
def validate(monkeypatch):
    """Return a function that lists the kinds of error in a folder's package. It may not use the network."""

    def errors_in(folder):
        monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("the validator used the network"))
        return [kind for (kind,) in frictionless.validate(str(folder / "datapackage.json")).flatten(["type"])]

    return errors_in


def test_each_folder_is_a_valid_data_package_of_all_its_tables(site, validate):
    for folder in (site, site / "NL"):
        assert validate(folder) == []
        resources = json.loads((folder / "datapackage.json").read_text())["resources"]
        assert {resource["path"] for resource in resources} == {path.name for path in folder.glob("*.csv")}
        for resource in resources:
            assert resource["description"]
            for field in resource["schema"]["fields"]:
                assert field["description"], field
                assert ("unit" in field) == (field["type"] in ("number", "integer")), field

    package = json.loads((site / "datapackage.json").read_text())
    assert {"bids", "restatements", "zones", "all-zones"} < {resource["name"] for resource in package["resources"]}
    assert package["licenses"] == [{"name": "CC-BY-4.0", "title": "CC BY 4.0"}]
    assert package["homepage"] == "https://example.org/index/"

    table = site / "all-zones.csv"
    table.write_bytes(table.read_bytes().replace(DAYS[0].encode(), b"20.10.2025", 1))
    assert validate(site) == ["type-error"]


@pytest.mark.parametrize("text", ["", "© <b>", "https://example.org/terms", "javascript:alert(1)", "../x"])
def test_the_package_is_valid_whatever_the_settings_say(plain_night, tmp_path, validate, text):
    site = dict.fromkeys(["title", "publisher", "contact_url", "url", "code_url", "licence"], text)
    plain_night(markets="fcr", batteries="2h2c", settings=ri.Settings(site=site))
    assert validate(tmp_path / "out/site") == []


def test_every_series_has_a_unit():
    assert {describe_column("daily.csv", column_name(series)).unit for series in SERIES} == {"EUR/MW"}


def test_the_rows_of_a_market_add_up_to_its_daily_value(site):
    sums = pd.read_csv(site / "all-zones.csv").groupby(["zone", "day", "battery", "market"])["eur_per_mw"].sum()
    expected = {}
    for zone, folder in {"DE-LU": site, "NL": site / "NL"}.items():
        daily = pd.read_csv(folder / "daily.csv", index_col=["day", "battery"])
        for market in ("da", "fcr", "afrr", "mix", "backtest"):
            values = daily.get(column_name(market), pd.Series()).dropna()
            expected |= {(zone, *key, market): value for key, value in values.items()}
    assert {market for *_, market in expected} == {"da", "fcr", "afrr", "mix", "backtest"}
    assert sums.to_dict() == approx(expected, abs=3e-6)


def test_the_long_table_has_stages_in_place_of_their_total_and_no_row_for_a_gap():
    stages = {"mix_fcr": [1.25, np.nan], "mix_afrr": [-1e-9, np.nan], "mix_trading": [-0.5, np.nan]}
    germany = published_summary("2025-01-31", {ODD_BATTERY: ri.Battery()}, mix=[0.75, np.nan], **stages)
    netherlands = published_summary("2025-01-31", None, {"zone": "NL"}, da=[np.nan, 1234.5678916])
    assert long_table_bytes([germany, netherlands]).decode().splitlines() == [
        "\ufeffzone,battery,market,stage,day,eur_per_mw",
        'DE-LU,"\'=Süd, ""1""",mix,fcr,2025-01-31,1.250000',
        'DE-LU,"\'=Süd, ""1""",mix,afrr,2025-01-31,0.000000',
        'DE-LU,"\'=Süd, ""1""",mix,trading,2025-01-31,-0.500000',
        "NL,2h2c,da,da,2025-02-01,1234.567892",
    ]
