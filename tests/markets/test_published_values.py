"""Against an independent implementation of the method, and against ISEA's published series."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from tests.helpers import ROOT

ISEA_SETTINGS = ROOT / "examples/isea.toml"

SUMS_2024 = {
    "market": ["da", "id1", "fcr", "afrr", "cross", "cross_da", "cross_id1", "cross_financial"],
    "1h1c": [24052.57, 65720.88, 114311.78, 52670.64, 97969.54, 10077.97, 25725.28, 9495.65],
    "1h2c": [33395.52, 89596.03, 114311.78, 52670.64, 108799.49, 13358.21, 33274.99, 9495.65],
    "2h1c": [48105.15, 99799.59, 114311.78, 105341.28, 165621.11, 20155.94, 30628.25, 9495.65],
    "2h2c": [66791.05, 130003.56, 114311.78, 105341.28, 177944.51, 26716.42, 36391.16, 9495.65],
}
DAYS_2H2C = {
    "2024-03-31": [179.0352, np.nan, 378.2880, 271.168, 209.265, 71.6141, 108.2260, 28.7540],
    "2024-10-27": [144.2940, 253.4284, 226.0604, 209.856, 212.670, 57.7176, 91.9465, 21.2330],
    "2024-12-12": [1786.4337, 2200.0972, 1731.9076, 392.896, 745.300, 714.5735, 253.7766, 189.4431],
}


@pytest.mark.parametrize("battery", ["1h1c", "1h2c", "2h1c", "2h2c"])
def test_the_sums_of_2024_hold_to_the_cent(real, battery):
    sums = ri.compute(real, battery).yearly.query("year == 2024").set_index("market")["eur_per_mw"]
    assert list(sums[SUMS_2024["market"]]) == approx(SUMS_2024[battery], abs=0.005 + 1e-9)  # aFRR is on a half cent


@pytest.mark.parametrize("day", DAYS_2H2C)
def test_single_days(real, day):
    row = ri.compute(real, "2h2c", first_day=day, last_day=day).daily.iloc[0]
    names = ["da", "ida1", "id1", "fcr", "afrr", "cross_da", "cross_id1", "cross_financial"]
    assert [row[f"{name}_eur_per_mw"] for name in names] == approx(DAYS_2H2C[day], abs=1e-4, nan_ok=True)


def test_iseas_settings_trade_full_lots_without_a_hurdle():
    """The battery may charge 1.5 MWh a day. A spread of 15.9 is below the default hurdle, and one lot is 1 MWh."""
    da = pd.Series(50.0, pd.date_range("2025-01-15", periods=24, freq="h", tz="Europe/Berlin"))
    da.iloc[[3, 9]] = 44
    da.iloc[[6, 18]] = 65.5
    battery = {"site": ri.Battery(cycles_per_day=0.75)}

    result = ri.compute(ri.make_prices(da=da), battery, "da", settings=ri.load_settings(ISEA_SETTINGS))

    assert result.daily["da_eur_per_mw"].item() == approx(0.95 * 65.5 - 44 / 0.95)


@pytest.mark.parametrize("options", [["--no-ageing"], ["--config", ISEA_SETTINGS]], ids=["no ageing", "example"])
def test_iseas_published_values_are_reproduced(shared, cli, tmp_path, options):
    year = ["--from", "2024-01-01", "--to", "2024-12-31"]
    assert cli("run", "--data", shared / "market_data", "--out", tmp_path, *year, *options).code == 0

    published = pd.read_csv(shared / "reference/isea/daily_da_1h1c_2024H1.csv", index_col="day")["da_eur_per_mw"]
    ours = pd.read_csv(tmp_path / "daily.csv", index_col="day").query("battery == '1h1c'")["da_eur_per_mw"]
    assert len(published) == 182
    assert list(ours[published.index]) == approx(list(published), abs=0.005)

    key = ["month", "battery", "market"]
    months = pd.read_csv(shared / "reference/isea/monthly_2024.csv", index_col=key).query("reproduced == 'yes'")
    ours = pd.read_csv(tmp_path / "monthly.csv", index_col=key)["eur_per_mw_year"]
    assert len(months) == 117
    assert list(ours[months.index]) == approx(list(months["eur_per_mw_year"]), abs=0.011)
