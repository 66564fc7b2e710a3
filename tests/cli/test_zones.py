"""Commands for several zones."""

import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from tests.helpers import afrr, noise, snapshot, starts, write, write_market_data


@pytest.fixture
def data(tmp_path, generated):
    write_market_data(tmp_path / "data", generated, "2025-06-01", "2025-06-04", ["da", "fcr", "afrr"])
    write_market_data(tmp_path / "data/NL", ri.generate_prices(zone="NL"), "2025-06-02", "2025-06-05", ["da", "fcr"])
    write_market_data(tmp_path / "data/ES", ri.generate_prices(zone="ES"), "2025-06-01", "2025-06-03", ["da"])
    return tmp_path / "data"


def test_run_writes_a_folder_for_each_zone(cli, data, tmp_path):
    out, alone = tmp_path / "out", tmp_path / "alone"
    assert cli("run", "--data", data, "--out", out).code == 0
    code, text, _ = cli("run", "--data", data, "--out", out, "--zone", "all")
    assert code == 0
    assert sorted(path.name for path in out.iterdir()) == ["DE-LU", "ES", "NL", "zones.csv"]
    assert "no open licence" in text
    assert "only FCR in NL" in text
    text = cli("run", "--data", data, "--out", alone, "--config", write(tmp_path / "s.toml", 'zone = "NL"')).out
    assert "Netherlands" in text
    assert "Germany's rules" in text
    assert snapshot(alone) == snapshot(out / "NL")
    table = pd.read_csv(out / "zones.csv")
    assert list(table.columns[:5]) == ["zone", "battery", "market", "days", "eur_per_mw_year"]
    own = pd.read_csv(alone / "daily.csv").query("battery == '1h2c'")["da_eur_per_mw"]
    row = table.query("zone == 'NL' and battery == '1h2c' and market == 'da'").iloc[0, 3:]
    assert list(row) == approx([4, own.mean() * 365, 2, own[:2].mean() * 365])
    assert pd.read_csv(out / "ES/gaps.csv").empty
    assert list(pd.read_csv(out / "ES/daily.csv"))[2:] == ["da_eur_per_mw"]


def test_a_zone_without_the_market_or_the_days_is_left_out_unless_it_is_named(cli, data, tmp_path):
    options = ["run", "--data", data, "--out", tmp_path / "out"]
    code, _, err = cli(*options, "--zone", "all", "--market", "mix", "--from", "2025-06-05")
    assert code == 0
    assert "no such market: ES" in err
    assert "DE-LU is left out" in err
    assert "PL: there is no such folder, so there are no prices" in cli(*options, "--zone", "NL", "--zone", "PL").err
    assert cli(*options, "--zone", "ES", "--market", "mix").code == 2


@pytest.mark.parametrize(
    ("command", "file"),
    [
        (["verify"], "verification.csv"),
        (["capture"], "capture.csv"),
        (["sweep", "--vary", "energy_mwh=1,3"], "sweep.csv"),
    ],
)
def test_studies_run_for_each_zone(cli, data, tmp_path, command, file):
    code, text, _ = cli(*command, "--data", data, "--out", tmp_path / "out", "--zone", "NL", "--zone", "es")
    markets = {
        zone: set(pd.read_csv(tmp_path / "out" / zone / file)["market"]) - {"fcr", "backtest"} for zone in ("NL", "ES")
    }
    assert code == 0
    assert markets == {"NL": {"da", "mix"}, "ES": {"da"}}
    assert "== Spain (ES) ==" in text
    assert not list(tmp_path.rglob(".sweep-journal"))


def test_explain_for_a_zone(cli, data):
    expected = ri.compute(ri.load_prices(data, zone="NL"), "2h2c", "mix").daily["mix_eur_per_mw"][0]
    assert f"{expected:.4f}" in cli("explain", "2025-06-02", "--data", data, "--zone", "NL").out


@pytest.mark.parametrize(
    ("zone", "days", "sums"),
    [
        ("AT", 363, {"da": 77611.94, "fcr": 107394.82, "mix": 174125.70, "tb": 80893.27}),
        ("CH", 365, {"da": 40632.16, "fcr": 133413.57, "mix": 134794.69, "tb": 55511.27}),
        ("FR", 365, {"da": 56870.35, "fcr": 73598.50, "mix": 88349.00, "tb": 61576.68}),
        ("PL", 365, {"da": 91792.00, "tb": 94918.53}),
    ],
)
def test_the_check_values(shared, zone, days, sums):
    prices = ri.load_prices(shared / "market_data", zone=zone)
    result = ri.compute(prices, "2h2c", ["da", "tb", "fcr", "mix"], first_day="2025-01-01", last_day="2025-12-31")
    summary = result.summary[~result.summary["market"].str.startswith("mix_")].set_index("market")
    assert summary["eur_per_mw"].to_dict() == approx(sums, abs=0.005 + 1e-9)
    assert summary["days"].min() == days
    assert ri.verify(result).passed


def test_compare_for_each_zone(cli, data, tmp_path):
    options = ["--data", data, "--out", tmp_path, "--zone", "NL", "--zone", "ES", "--battery", "1h2c"]
    assert cli("compare", *options).code == 0
    models = {zone: set(pd.read_csv(tmp_path / zone / "comparison.csv")["model"]) for zone in ("NL", "ES")}
    assert "optimum, mix" in models["NL"] - models["ES"]
    assert "sequential" in models["ES"]


def test_a_market_that_one_zone_has_alone_is_shown_too(cli, data, tmp_path):
    options = ["run", "--data", data, "--out", tmp_path / "out", "--zone", "DE-LU", "--zone", "ES"]
    assert "Only DE-LU has mix: " in cli(*options).out
    assert cli(*options, "--market", "afrr").out.startswith("Germany, aFRR, 2h2c: ")


def test_prices_and_settings_of_different_zones_are_refused(generated):
    with pytest.raises(ri.InputError, match="the prices are for DE-LU, but the settings name NL"):
        ri.compute(generated, settings=ri.Settings(zone="NL"))
    with pytest.raises(ri.InputError, match="only moves cross"):
        ri.sweep(ri.generate_prices(zone="NL"), {"cross.da.power_share": [0.2]})


def test_a_result_names_a_day_that_dominates():
    pay = pd.Series(1.0, starts("2025-01-01", "2025-03-31", "4h"))
    pay.iloc[7] = 540
    assert "One day, 2025-01-02, is 51%" in ri.compute(ri.make_prices(fcr=pay, zone="NL"), markets="fcr").warnings[0]


def test_a_day_before_a_market_began_is_no_gap():
    prices = ri.make_prices(da=noise("2025-09-02", "2025-09-05", "h"), afrr=afrr("2025-09-05", 3, 4), zone="CZ")
    gaps = ri.compute(prices, "2h2c", ["da", "afrr"]).gaps
    assert gaps.to_numpy().tolist() == [[pd.Timestamp("2025-09-04"), "afrr", "no prices"]]


def test_no_result_is_written_into_a_zones_site(cli, data, tmp_path):
    write(tmp_path / "p/index-NL.sqlite", "")
    for out, zones in (("p/site/NL", ["NL"]), ("p/site", ["NL", "ES"])):
        code, _, err = cli("run", "--data", data, "--out", tmp_path / out, *(f"--zone={zone}" for zone in zones))
        assert code == 2
        assert "a publication's site" in err
        assert not (tmp_path / "p/site").exists()


def test_a_ranking_over_few_days_is_marked_in_the_terminal(cli, data, tmp_path):
    lines = cli("run", "--data", data, "--out", tmp_path / "out", "--zone", "all").out.splitlines()
    assert next(line for line in lines if line.startswith("NL ")).count("*") == 3
    assert "* Rests on less than 90 % of a year, so a year may differ much." in lines


def test_run_and_report_rank_the_period_that_is_named(cli, data, tmp_path):
    run = ("run", "--data", data, "--out", tmp_path / "out", "--market", "da", "--battery", "2h2c")
    for wrong in (("--zone", "all", "--period", "2019"), ("--period", "2025")):
        assert cli(*run, *wrong).code == 2
        assert not (tmp_path / "out").exists()

    assert "over part of 2025 (" in cli(*run, "--zone", "all", "--period", "2025").out
    assert cli("report", tmp_path / "out", "--period", "2025").code == 0
    assert '"defaultPeriod":"2025"' in (tmp_path / "out/assets/zones.js").read_text()
    assert "part of 2025" in (tmp_path / "out/charts/zones.svg").read_text()


def test_a_sweep_of_several_zones_has_one_table_for_all(cli, data, tmp_path):
    out = tmp_path / "out"
    assert (
        cli(
            "sweep", "--vary", "energy_mwh=1.3,2.7", "--market", "da", "--zone", "all", "--data", data, "--out", out
        ).code
        == 0
    )
    together = pd.read_csv(out / "sweep.csv")
    assert together["zone"].value_counts().to_dict() == {"DE-LU": 2, "NL": 2, "ES": 2}
    dutch = together[together.pop("zone") == "NL"].reset_index(drop=True)
    pd.testing.assert_frame_equal(dutch, pd.read_csv(out / "NL/sweep.csv"))
    assert "Netherlands, 2025-06-02 to 2025-06-05" in (out / "NL/sweep.svg").read_text()


def test_a_sweep_names_a_day_that_dominates():
    pay = pd.Series(1.0, starts("2025-01-01", "2025-03-31", "4h"))
    pay.iloc[7] = 540
    table = ri.sweep(ri.make_prices(fcr=pay, zone="NL"), {"efficiency": [0.87, 0.93]}, markets="fcr")
    (warning,) = set(table["warning"])
    assert warning == "One day, 2025-01-02, is 51% of the FCR revenue in NL on 90 days of 2025."


def test_prices_are_loaded_one_zone_at_a_time(data):
    assert ri.load_prices(data, zone=["NL"]).zone == "NL"
    with pytest.raises(ri.InputError, match="one zone at a time"):
        ri.load_prices(data, zone=["NL", "ES"])
