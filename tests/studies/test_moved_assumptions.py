"""A comparison that moves a second assumption says so."""

import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.index.assumptions import between_batteries

DAYS = {"first_day": "2025-06-02", "last_day": "2025-06-03"}
FULL_LOTS = {"markets": {"da": {"partial_trades": False}}}


def sweep(prices, vary, market, **settings):
    return ri.sweep(prices, vary, markets=market, settings=ri.Settings(**settings), **DAYS)


@pytest.mark.parametrize(
    ("vary", "market", "settings", "named"),
    [
        ({"cycles_per_day": [1.5, 2.5]}, "da", {}, "ageing_eur_per_mwh"),
        ({"energy_mwh": [2, 4]}, "mix", {}, "mix.afrr.energy_hours"),
        ({"energy_mwh": [1, 2]}, "mix", {"mix": {"afrr": {"energy_hours": 0.5}}}, "mix.afrr.energy_hours"),
        ({"energy_mwh": [2, 4]}, "backtest", {}, "mix.afrr.energy_hours"),
        ({"energy_mwh": [1, 1.5]}, "cross", {}, "cross.afrr.energy_hours"),
        ({"soc_max": [0.9, 1]}, "afrr", {}, "markets.afrr.energy_hours"),
        ({"power_mw": [1, 2]}, "da", {}, "power_mw"),
        ({"connection.max_import_mw": [0.5, 3]}, "da", FULL_LOTS, "partial_trades"),
    ],
)
def test_a_sweep_names_the_setting_that_holds_what_moved(generated, vary, market, settings, named):
    table = sweep(generated, vary, market, **settings)
    (note,) = table.attrs["notes"]
    assert named in note
    assert all(note in warning for warning in table["warning"])


@pytest.mark.parametrize(
    ("vary", "market", "settings"),
    [
        ({"cycles_per_day": [1.5, 2.5]}, "da", {"batteries": {"b": {"ageing_eur_per_mwh": 30}}}),
        ({"cycles_per_day": [1.5, 2.5], "ageing_eur_per_mwh": [10, 30]}, "da", {}),
        ({"cycles_per_day": [1.5, 2.5]}, "da", {"ageing": False}),
        ({"cycles_per_day": [1.5, 2.5]}, "fcr", {}),
        ({"cost_eur_per_kwh": [100, 200]}, "da", {}),
        ({"energy_mwh": [2, 4]}, "da", {}),
        ({"energy_mwh": [4, 6]}, "mix", {}),
        ({"energy_mwh": [2, 4]}, "mix", {"mix": {"reserves": ["fcr"]}}),
        ({"energy_mwh": [2, 4]}, "mix", {"batteries": {"b": {"connection": {"max_reserve_mw": 0.4}}}}),
        ({"mix.afrr.energy_hours": [1, 2]}, "mix", {}),
    ],
)
def test_a_sweep_that_moves_nothing_else_has_no_note(generated, vary, market, settings):
    table = sweep(generated, vary, market, **settings)
    assert table["days"].all()
    assert table.attrs["notes"] == []


def test_the_hurdle_is_the_last_column_and_survives_the_journal(generated, tmp_path):
    vary = {"cycles_per_day": [0, 1.5, 2.5]}
    first, resumed = (ri.sweep(generated, vary, markets="da", journal=tmp_path / "j", **DAYS) for _ in range(2))
    assert first.iloc[1:, -1].tolist() == approx([250_000 / 3650 / 1.5, 250_000 / 3650 / 2.5])
    assert first["warning"][0] == ""
    assert resumed.equals(first)


def test_batteries_side_by_side_name_what_differs(generated):
    def codes(*batteries):
        return [notice.code for notice in between_batteries(ri.compute(generated, batteries, "mix", **DAYS))]

    assert codes("2h2c", "4h2c") == ["afrr_share_moved"]
    assert codes("2h1c", "2h2c") == ["hurdle_moved"]
    assert codes("2h2c") == []


def test_one_more_cycle_is_worth_little_under_one_hurdle(real):
    def gain_keur(battery):
        year = {"first_day": "2025-01-01", "last_day": "2025-12-31"}
        fewer, more = ri.sweep(real, {"cycles_per_day": [1.5, 2.5]}, {"b": battery}, "da", **year)["eur_per_mw_year"]
        return round((more - fewer) / 1000, 1)

    assert gain_keur(ri.Battery()) == 10.8
    assert gain_keur(ri.Battery(ageing_eur_per_mwh=45.66)) == 1.6  # the hurdle at 1.5 cycles


@pytest.mark.parametrize(("soc_min", "soc_max", "percent"), [(0, 1, [42, 1]), (0.05, 0.95, [45, 12])])
def test_two_more_hours_under_each_rule_for_afrr(real, soc_min, soc_max, percent):
    vary = {"energy_mwh": [2, 4], "mix.afrr.energy_hours": [2, 1]}
    battery = {"b": ri.Battery(soc_min=soc_min, soc_max=soc_max)}
    table = ri.sweep(real, vary, battery, "mix", first_day="2025-01-01", last_day="2025-12-31")
    two_hours, four_hours = table["eur_per_mw_year"].to_numpy().reshape(2, 2)
    assert (100 * (four_hours / two_hours - 1)).round().tolist() == percent
