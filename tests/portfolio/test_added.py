"""What an asset adds to its portfolio, and series that are scaled to an energy."""

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import revenue_index as ri
from revenue_index.portfolio import Contract, Link, Portfolio, Sizing, Storage, load_portfolio, solve_portfolio
from revenue_index.portfolio.report import added_sentences
from tests.helpers import ROOT, plain_text, starts, write
from tests.portfolio.helpers import MARKET, hours, solve

# In the first half-hour, 1.5 MW of the sunshine does not fit through the link. The battery takes it and 1.5 MW more.
SERIES = hours("30min", price=[20, 100], sun=[5.5, 0])
BATTERY = {"node": "site", "energy_mwh": 7, "charge_mw": 3, "discharge_mw": 5}
BATTERY |= {"charge_efficiency": 0.8, "discharge_efficiency": 0.9}
PARK = {"solar": Contract(node="site", max_mw="sun"), "export": Link(source="site", sink="grid", max_mw=4)}
WITH_EUR, WITHOUT_EUR = 1.25 * 20 + 1.5 * 0.72 * 100, 2 * 20


def test_what_a_battery_adds_by_hand():
    result = solve(SERIES, "battery", market=MARKET, **PARK, battery=Storage(**BATTERY))
    assert result.added.to_dict("records") == [
        {
            "asset": "battery",
            "with_eur": approx(WITH_EUR),
            "without_eur": approx(WITHOUT_EUR),
            "added_eur": approx(93),
            "power_mw": 5,
            "added_eur_per_mw": approx(93 / 5),
        }
    ]
    # At nodal prices it also pays for the 0.75 MWh that would have been curtailed.
    assert result.values.set_index("asset").at["battery", "value_eur"] == approx(93 - 0.75 * 20)


def test_each_asset_is_left_out_in_turn_and_only_a_storage_has_a_power():
    added = solve(SERIES, ["battery", "solar"], market=MARKET, **PARK, battery=Storage(**BATTERY)).added
    assert dict(zip(added["asset"], added["added_eur"], strict=True)) == approx({"solar": WITH_EUR, "battery": 93})
    assert added.dropna()["asset"].tolist() == ["battery"]


def test_a_sized_storage_counts_its_chosen_power_and_its_fixed_cost():
    battery = Storage(**BATTERY, sizing=Sizing(max_units=0.4, eur_per_unit_hour=10))
    result = solve(SERIES, "battery", market=MARKET, **PARK, battery=battery)
    assert result.added.iloc[0, 3:].tolist() == approx([0.6 * 72 - 4, 2, (0.6 * 72 - 4) / 2])
    assert added_sentences(result) == ["'battery' adds 39 EUR in 1 hour, or 20 EUR per MW, after its fixed cost."]


def test_a_storage_that_is_not_built_adds_nothing_and_has_no_figure_per_mw():
    battery = Storage(**BATTERY, sizing=Sizing(max_units=3, eur_per_unit_hour=900))
    added = solve(SERIES, "battery", market=MARKET, **PARK, battery=battery).added.iloc[0]
    assert added["added_eur"] == approx(0)
    assert pd.isna(added["added_eur_per_mw"])


def test_an_asset_inside_a_sized_portfolio_is_found_by_its_full_name():
    assets = PARK | {"battery": Storage(**BATTERY)}
    park = Portfolio(assets=assets, connect={"grid": "grid"}, sizing=Sizing(max_units=3))
    added = solve(SERIES, ["park", "park.export", "park.battery"], market=MARKET, park=park).added.set_index("asset")
    assert dict(added["added_eur"]) == approx({"park": 3 * WITH_EUR, "park.export": 3 * WITH_EUR, "park.battery": 279})
    assert added.at["park.battery", "power_mw"] == approx(15)


def test_without_the_only_asset_nothing_is_left():
    park = Portfolio(assets={"market": MARKET, **PARK})
    assert solve(SERIES, "park", park=park).added["added_eur"].item() == approx(WITHOUT_EUR)


def test_with_scenarios_it_adds_to_the_mean():
    scenarios = {"sunny": SERIES[[]], "dull": SERIES[["sun"]] * 0}
    portfolio = Portfolio(assets={"market": MARKET, **PARK, "battery": Storage(**BATTERY)})
    assert solve_portfolio(portfolio, SERIES, scenarios=scenarios, without="battery").added["added_eur"].item() == (
        approx(93 / 2)
    )


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("markt", "unknown asset 'markt'. Did you mean 'market'?"),
        ("market", "without 'market': no schedule is feasible: the node 'grid' lacks 2 MWh"),
    ],
)
def test_an_asset_that_cannot_be_left_out_is_named(name, words):
    with pytest.raises(ri.InputError) as refusal:
        solve(SERIES, name, market=MARKET, load=Contract(node="grid", fixed_mw=-2))
    assert words in str(refusal.value)


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(-50, 200), st.integers(0, 8)), min_size=2, max_size=6))
def test_a_battery_adds_the_difference_to_a_portfolio_written_without_it(rows):
    series = hours("30min", **dict(zip(("price", "sun"), zip(*rows, strict=True), strict=True)))
    result = solve(series, "battery", market=MARKET, **PARK, battery=Storage(**BATTERY))
    alone_eur = sum(max(price, 0) * min(sun_mw, 4) / 2 for price, sun_mw in rows)
    assert result.added["added_eur"].item() == approx(result.objective_eur - alone_eur, abs=1e-6)


def test_the_command_prints_and_writes_what_is_added(cli, tmp_path):
    path = write(tmp_path / "p.toml", (ROOT / "examples/solar_park.toml").read_text().replace("days = 28", "days = 2"))
    code, text, _ = cli("portfolio", path, "--out", tmp_path / "out", "--without", "battery")
    assert code == 0
    added = pd.read_csv(tmp_path / "out/added.csv").iloc[0]
    sentence = f"'battery' adds {added['added_eur']:,.0f} EUR in 2 days, or {added['added_eur_per_mw']:,.0f} EUR per MW"
    assert sentence in text
    assert "(value_eur) is not what it adds" in text
    book = openpyxl.load_workbook(tmp_path / "out/portfolio.xlsx")
    assert book["Added"]["D2"].value == approx(added["added_eur"])
    assert sentence in book.active["A1"].value

    assert "--without ASSET" in cli("portfolio", path, "--out", tmp_path / "out").out
    assert not (tmp_path / "out/added.csv").exists()


def load_sun(tmp_path, sun, keys, days=1):
    write(tmp_path / "sun.csv", plain_text(sun, "MW"))
    text = f"time = {{ start = 2025-10-26, days = {days}, step_minutes = 30 }}\nseries.sun = {{ {keys} }}\n"
    return load_portfolio(write(tmp_path / "p.toml", text + "assets.a = { kind = 'contract', node = 'n' }"))


def test_total_mwh_scales_a_series_over_the_span_alone(tmp_path):
    sun = pd.Series([9.0] * 24 + [2.0] * 24 + [12.0], starts("2025-10-25", "2025-10-26", "h"))
    loaded = load_sun(tmp_path, sun, "file = 'sun.csv', total_mwh = 15")
    assert list(loaded.series["sun"]) == approx([0.5] * 48 + [3] * 2)
    assert (
        "total_mwh is the energy of these 1.042 days, not of a year, so the series peaks at 3 MW" in loaded.warnings[0]
    )


@pytest.mark.parametrize(
    ("sun_mw", "keys", "days", "words"),
    [
        (2, "file = 'sun.csv', total_mwh = 15", 2, "series.sun: it has no value at 2025-10-27 00:00"),
        (0, "file = 'sun.csv', total_mwh = 15", 1, "series.sun: it sums to 0 MWh"),
        (-2, "file = 'sun.csv', total_mwh = 15", 1, "it sums to -50 MWh"),
        (2, "file = 'sun.csv', total_mwh = 0", 1, "series.sun.total_mwh"),
        (2, "file = 'sun.csv', total_mwh = 15, factor = 2", 1, "Keep one"),
        (2, "generated = 'da', total_mwh = 15", 1, "this series holds prices"),
    ],
)
def test_a_series_that_cannot_be_scaled_is_refused(tmp_path, sun_mw, keys, days, words):
    with pytest.raises(ri.InputError, match=words):
        load_sun(tmp_path, pd.Series(sun_mw, starts("2025-10-26", step="h")), keys, days)


def test_smards_generation_export_is_read(shared, tmp_path):
    export = (shared / "native/smard/Realisierte_Erzeugung_2024-10-26_to_28.csv").as_posix()
    text = "time = { start = 2024-10-26, days = 2 }\nassets.a = { kind = 'contract', node = 'n' }\n"
    text += f"[series.sun]\nfile = '{export}'\ncolumn = 'Photovoltaik [MWh] Originalauflösungen'\ntotal_mwh = 40"
    sun = load_portfolio(write(tmp_path / "p.toml", text)).series["sun"]
    own_mwh = pd.read_csv(export, sep=";", decimal=",", thousands=".").iloc[: 49 * 4, 6].to_numpy()
    assert list(sun) == approx(list(40 * own_mwh.reshape(-1, 4).sum(axis=1) / own_mwh.sum()))


def published_park(shared, tmp_path, energy_mwh, step_minutes):
    """Return the case of "Ökonomie von Batteriespeichern in Deutschland" (2026), chapter 15, without its wear cost."""
    text = (ROOT / "examples/solar_battery.toml").read_text()
    for old, new in {
        'generated = "da"': 'market = "da"',
        'generated = "solar"': f"file = '{shared / 'reference/colocation/solar_2025.csv'}'",
        "energy_mwh = 20": f"energy_mwh = {energy_mwh}",
        "step_minutes = 15": f"step_minutes = {step_minutes}",
    }.items():
        text = text.replace(old, new)
    return load_portfolio(write(tmp_path / "p.toml", text), shared / "market_data")


def test_the_published_solar_park(shared, tmp_path):
    park = published_park(shared, tmp_path, 20, 15)
    added = park.solve(without="battery").added.iloc[0]
    assert added["without_eur"] == approx(park.series["price"].clip(lower=0) @ park.series["sun"] / 4)
    assert added["without_eur"] / 15_750 == approx(49.2, rel=0.005)
    assert added["with_eur"] / 15_750 == approx(89.4, rel=0.015)
    assert added["added_eur"] == approx(644_600, abs=100)


def test_the_published_solar_park_with_a_larger_battery(shared, tmp_path):
    assert published_park(shared, tmp_path, 55, 60).solve().objective_eur / 15_750 == approx(120.1, rel=0.015)


@pytest.mark.parametrize(("steps", "span"), [(3, "1.5 hours"), (50, "1 day"), (72, "36 hours"), (96, "2 days")])
def test_the_span_is_named_in_hours_unless_it_is_whole_days(steps, span):
    result = solve(
        hours("30min", price=[20] * steps), "battery", market=MARKET, battery=Storage(**BATTERY | {"node": "grid"})
    )
    assert f" EUR in {span}," in added_sentences(result)[0]
