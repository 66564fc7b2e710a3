"""Markets and batteries that are computed only when named."""

import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from tests.helpers import noise, plain_text, write, write_market_data


def test_the_check_value_of_ida2(real):
    row = ri.compute(real, "2h2c", "ida2").yearly.query("year == 2025").iloc[0]
    assert (row["days"], row["eur_per_mw"]) == (360, approx(94622.04, abs=0.005))


@pytest.mark.parametrize(("market", "heading"), [("ida2", "Intraday auction IDA2"), ("id3", "ID3-Price")])
def test_a_heading_is_read_for_its_own_market_alone(tmp_path, market, heading):
    series = noise("2025-01-15")
    for folder in (market, "ida1", "id1"):
        write(tmp_path / folder / "a.csv", plain_text(series, f"{heading} (EUR/MWh)"))
    assert list(ri.load_prices(tmp_path, markets=market)[market].price) == list(series)
    for other in ("ida1", "id1"):
        with pytest.raises(ri.InputError, match=f"Move it to the folder {market}"):
            ri.load_prices(tmp_path, markets=other)


def test_a_fault_in_a_market_that_nobody_named_stops_nothing(tmp_path):
    write(tmp_path / "id1/a.csv", plain_text(noise("2025-01-15")))
    write(tmp_path / "ida2/a.csv", "")
    prices = ri.load_prices(tmp_path)
    assert (len(prices["id1"].days), "ida2 is left out" in prices.warnings[0]) == (1, True)
    with pytest.raises(ri.InputError, match=r"a\.csv"):
        ri.load_prices(tmp_path, markets="ida2")


@pytest.mark.parametrize("market", ["ida2", "id3", "tb"])
def test_a_named_market_works_in_every_command(cli, generated, tmp_path, market):
    data = write_market_data(tmp_path / "data", generated, "2025-10-24", "2025-10-26", ["da", "ida2", "id3"])
    out, column = tmp_path / "out", f"{market}_eur_per_mw"
    chosen = ["--data", data, "--market", market, "--battery", "2h2c"]
    for command in ("run", "verify", "compare"):
        assert cli(command, *chosen, "--out", out).code == 0
    expected = pd.read_csv(out / "daily.csv")[column]
    assert (expected > 0).all()
    assert cli("report", out, "--day", "2025-10-26").code == cli("rerun", out).code == 0
    assert f"{expected[2]:.4f}" in cli("explain", "2025-10-26", *chosen, "--chart", tmp_path / "a.png").out
    assert cli("sweep", *chosen, "--vary", f"{market}.capture_rate=0.5", "--out", out).code == 0
    assert pd.read_csv(out / "sweep.csv")["eur_per_mw_year"].item() == approx(expected.mean() * 365 / 2)
    assert cli("publish", *chosen, "--no-fetch", "--to", "2025-10-26", "--out", tmp_path / "p").code == 0
    assert list(ri.read_published(tmp_path / "p")[column]) == approx(list(expected))
    assert cli("run", "--data", data, "--out", out).code == 0
    assert column not in pd.read_csv(out / "daily.csv")


def test_a_further_market_does_not_move_the_cooptimised_benchmark(generated):
    def benchmark(*more):
        result = ri.compute(generated, "2h2c", ["da", "id1", *more], first_day="2025-06-01", last_day="2025-06-01")
        return ri.compare(result).set_index("model").loc["cooptimised, arbitrage", "eur_per_mw_year"]

    assert benchmark("id3", "ida2") == benchmark()


def test_four_hour_batteries_are_known_by_name(generated):
    chosen = ri.compute(generated, ["4h2c", "2h1c"], "fcr").settings.batteries
    assert chosen == {"2h1c": ri.Battery(cycles_per_day=1), "4h2c": ri.Battery(energy_mwh=4)}
    assert "4h1c" not in ri.Settings().batteries
    own = ri.Settings(batteries={"4h1c": ri.Battery(power_mw=3)})
    assert ri.compute(generated, "4h1c", "fcr", settings=own).settings.batteries == own.batteries
