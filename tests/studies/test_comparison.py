"""`compare` gives every row the same battery, products and terms."""

from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.catalogue import MARKETS
from tests.helpers import afrr, blocks, day_of, starts, write, write_market_data

# No factor is 1. The level starts at 3.6 MWh, and stays between 0.8 and 7.2.
ODD = {"energy_mwh": 8, "power_mw": 2.5, "efficiency": 0.9, "soc_min": 0.1, "soc_max": 0.9, "soc_start": 0.45}
MIDDLE = ODD | {"soc_start": 0.5}
DAY = "2025-01-15"
TRADERS = ["optimum, da", "sequential", "cooptimised, arbitrage"]


def compared(prices, chosen, battery=ODD, days=(None, None), **settings):
    settings = ri.Settings(batteries={"b": battery}, **settings)
    result = ri.compute(prices, None, chosen, settings=settings, first_day=days[0], last_day=days[1])
    return ri.compare(result, threads=1).set_index("model")


def day_eur(table, column="eur_per_mw_year"):
    """For the whole battery on one day."""
    return table[column] * 2.5 / 365


def spike(step="h"):
    """One cheap and one dear product. Between them and the rest, no trade pays its ageing."""
    return ri.make_prices(da=day_of({4: 40, 18: 90}, step=step, rest=60))


def test_the_command_writes_and_prints_the_table(cli, generated, tmp_path):
    data = write_market_data(tmp_path / "data", generated, "2025-03-28", "2025-03-31")
    write_market_data(data, generated, "2025-03-29", "2025-03-31", ["ida1"])
    code, out, _ = cli("compare", "--data", data, "--out", tmp_path / "out", "--battery", "2h2c")
    table = pd.read_csv(tmp_path / "out/comparison.csv", index_col="model")
    index = ri.compute(generated, "2h2c", first_day="2025-03-29", last_day="2025-03-31").summary.set_index("market")
    net = table["net_eur_per_mw_year"]
    assert (code, set(table["days"])) == (0, {3})
    assert "fixed shares leave behind" in out
    assert out.count(MARKETS["mix"].caveat) == 1
    assert MARKETS["mix"].caveat in table.loc["index, mix", "assumptions"]
    for market in ("da", "id1", "fcr", "cross", "mix"):
        assert table.loc[f"index, {market}", "eur_per_mw_year"] == approx(index.loc[market, "eur_per_mw_year"])
    assert net["cooptimised, arbitrage"] == approx(net["optimum, id1"], rel=1e-6)
    assert net["cooptimised, both"] >= net["cooptimised, no FCR"] >= max(net["index, afrr"], net["optimum, id1"]) - 1e-3
    assert net["cooptimised, reserve"] >= max(net["index, fcr"], net["index, afrr"]) - 1


@pytest.mark.parametrize(
    ("battery", "terms", "mwh", "rate"),
    [
        ({}, {}, 2.5, 1),
        ({"depth_of_discharge": 0.1}, {}, 0.8, 1),
        ({"cycles_per_day": 0.2, "service_life_years": 100}, {}, 1.6, 1),
        ({}, {"power_share": 0.6}, 1.5, 1),
        ({}, {"power_share": 0}, 0, 1),
        ({}, {"capture_rate": 0.7}, 2.5, 0.7),
        ({"connection": {"max_import_mw": 2}}, {}, 1.8, 1),
        ({"connection": {"max_export_mw": 1.8}}, {}, 2, 1),
    ],
)
def test_one_trade_by_hand_in_every_row(battery, terms, mwh, rate):
    ageing_eur = mwh * 1000 * 250 / (10 * 2 * 365)
    table = compared(spike(), "da", ODD | battery, markets={"da": terms})
    revenue_eur = rate * mwh * (0.9 * 90 - 40 / 0.9)
    assert list(table.index) == ["index, da", "optimum, da", "sequential", "rolling", "cooptimised, arbitrage"]
    table = table.drop("rolling")  # it may end emptier
    assert list(day_eur(table)) == approx([revenue_eur] * 4, abs=1e-6)
    assert list(day_eur(table, "net_eur_per_mw_year")) == approx([revenue_eur - ageing_eur] * 4, abs=1e-6)
    assert list(table["cycles_used_per_day"]) == approx([mwh / 8] * 4, abs=1e-9)


@pytest.mark.parametrize(
    ("battery", "terms", "mwh", "rate"),
    [
        ({}, {"capture_rate": 0.7}, 2.5, 0.7),
        ({"depth_of_discharge": 0.1}, {}, 0.8, 1),
        ({}, {"power_share": 0.6}, 1.5, 1),
        ({}, {"capacity_share": 0.25}, 1.6, 1),
        ({"cycles_per_day": 0.2, "service_life_years": 100}, {}, 1.6, 1),
        ({"cost_eur_per_kwh": 300}, {}, 0, 1),
    ],
)
def test_one_trade_by_hand_in_the_rolling_model(battery, terms, mwh, rate):
    # It starts at its lowest, so that it has nothing to sell off. Its wear falls on the energy bought.
    battery = ODD | {"soc_start": 0.1, "soc_min": 0.1, "cost_eur_per_kwh": 230} | battery
    row = compared(spike(), "da", battery, markets={"da": terms}).loc["rolling"]
    assert day_eur(row) == approx(rate * mwh * (0.9 * 90 - 40 / 0.9), abs=0.01)
    assert row["cycles_used_per_day"] == approx(mwh / 8, abs=1e-4)


def test_the_rolling_model_looks_past_midnight_but_not_past_a_missing_day():
    battery = ODD | {"soc_start": 0, "soc_min": 0, "cost_eur_per_kwh": 230}
    for later, eur in (("2025-01-16", 2.5 * (0.9 * 90 - 40 / 0.9)), ("2025-01-17", 0)):
        prices = ri.make_prices(da=pd.concat([day_of({4: 40}, rest=60), day_of({18: 90}, later, rest=60)]))
        assert 2 * day_eur(compared(prices, "da", battery))["rolling"] == approx(eur, abs=0.01)


@pytest.mark.parametrize("days", [("2025-09-30", "2025-10-01"), ("2025-10-26", "2025-10-26")])
@pytest.mark.parametrize(
    ("battery", "terms"),
    [
        ({"depth_of_discharge": 0.1}, {"capture_rate": 0.6}),
        ({"depth_of_discharge": 0.3}, {"delivery_hours": 4}),
        ({}, {"delivery_hours": 1, "power_share": 0.7, "capacity_share": 0.4}),
    ],
)
def test_models_of_one_market_agree_with_its_optimum(generated, days, battery, terms):
    table = compared(generated, "da", ODD | {"cost_eur_per_kwh": 30} | battery, days, markets={"da": terms}).loc[
        TRADERS
    ]
    assert list(table["net_eur_per_mw_year"]) == approx([table["net_eur_per_mw_year"].iloc[0]] * 3, rel=1e-5)
    assert table["eur_per_mw_year"].min() > 0


def test_each_market_of_the_sequential_model_has_its_own_capture_rate_and_depth():
    prices = ri.make_prices(da=day_of({4: 40, 18: 90}, rest=60), id1=day_of({}, step="15min", rest=60))
    rates = {"da": {"capture_rate": 0.7}, "id1": {"capture_rate": 0.4}}
    table = compared(prices, ["da", "id1"], ODD | {"depth_of_discharge": 0.1}, markets=rates)
    opened_eur, closed_eur = 0.8 * (0.9 * 90 - 40 / 0.9), 0.8 * (60 / 0.9 - 0.9 * 60)
    assert day_eur(table)["sequential"] == approx(0.7 * opened_eur + 0.4 * closed_eur)


def reserve_prices(fcr, positive, negative, day=DAY):
    flat = day_of({}, day, rest=60)
    quarters = day_of({}, day, "15min", rest=60)
    return ri.make_prices(da=flat, id1=quarters, fcr=blocks(day, fcr), afrr=afrr(day, positive, negative))


@pytest.mark.parametrize("day", [DAY, "2025-03-30"])
def test_fcr_is_paid_by_the_block_on_the_indexs_terms(day):
    terms = {"fcr": {"power_factor": 1.6, "power_share": 0.8, "capture_rate": 0.7}}
    eur = day_eur(compared(reserve_prices(30, 0, 0, day), ["da", "fcr"], markets=terms))
    expected_eur = 0.7 * 2.5 * 0.8 / 1.6 * 6 * 30
    assert list(eur[["index, fcr", "cooptimised, reserve", "cooptimised, both"]]) == approx([expected_eur] * 3)


def test_reserves_share_the_power_and_each_has_its_capture_rate():
    # aFRR gets 0.75 x 6.4 / 2 / 2.4 = 1 MW, and FCR what is left: 1.5 / 1.25.
    terms = {"fcr": {"capture_rate": 0.7}, "afrr": {"capacity_share": 0.75, "energy_hours": 2.4, "capture_rate": 0.6}}
    eur = day_eur(compared(reserve_prices(30, 11, 7), ["da", "fcr", "afrr"], MIDDLE, markets=terms))
    assert eur["cooptimised, both"] == approx(0.6 * 1 * 18 * 24 + 0.7 * 1.2 * 30 * 6)


def test_the_mix_lends_its_terms_and_its_optimum_takes_each_stages_capture_rate():
    # aFRR gets 1.6 MW and keeps 2.4 MWh of the 3.2 free. The rest carries 0.5 MW of FCR.
    mix = {
        "fcr": {"capture_rate": 0.7, "reserve_hours": 1.6},
        "afrr": {"capture_rate": 0.6, "reserve_hours": 1.5},
        "trading": {"capture_rate": 0.3},
    }
    eur = day_eur(compared(reserve_prices(30, 11, 7), "mix", MIDDLE, mix=mix))
    expected_eur = 0.6 * 1.6 * 18 * 24 + 0.7 * 0.5 * 30 * 6
    assert list(eur[["index, mix", "optimum, mix", "cooptimised, both"]]) == approx([expected_eur] * 3)
    trading = ri.make_prices(da=day_of({4: 40, 18: 90}, rest=60), fcr=blocks(DAY, 0.01), afrr=afrr(DAY, 0, 0))
    mix["fcr"]["reserve_hours"] = 0.25
    expected_eur = 0.3 * 2.5 * (0.9 * 90 - 40 / 0.9) + 0.7 * 2 * 0.01 * 4
    assert day_eur(compared(trading, "mix", MIDDLE, mix=mix))["optimum, mix"] == approx(expected_eur)


def test_the_stacks_rows_take_its_stages_capture_rates(generated):
    days, rates = ("2025-05-11", "2025-05-14"), {"afrr": 0.6, "da": 0.7, "id1": 0.4}
    whole = compared(generated, "cross", MIDDLE, days)["eur_per_mw_year"]
    cross = {stage: {"capture_rate": rate} for stage, rate in rates.items()}
    part = compared(generated, "cross", MIDDLE, days, cross=cross)["eur_per_mw_year"]
    stages = ri.compute(generated, {"b": ri.Battery(**MIDDLE)}, "cross").daily.set_index("day").loc[slice(*days)]
    physical = 365 * sum(rate * stages[f"cross_{stage}_eur_per_mw"].mean() for stage, rate in rates.items())
    assert part["stack, physical"] == approx(physical)
    gain = whole["optimum, cross"] - whole["index, cross"]
    assert abs(gain) > 100
    assert part["optimum, cross"] - part["index, cross"] == approx(0.4 * gain)


def test_the_free_stack_has_the_stacks_terms_but_not_its_shares():
    cross, markets = {"afrr": {"capture_rate": 0.6, "energy_hours": 1.6}}, {"afrr": {"capture_rate": 0.1}}
    eur = day_eur(compared(reserve_prices(30, 11, 7), ["afrr", "cross"], MIDDLE, cross=cross, markets=markets))
    assert list(eur[["stack, physical", "cooptimised, no FCR"]]) == approx([0.6 * mw * 18 * 24 for mw in (1.25, 2)])
    assert eur["cooptimised, both"] == approx(0.1 * 1.6 * 18 * 24)


WITH_RESERVES = ["cooptimised, reserve", "cooptimised, both"]
WINDOW = {"start": "10:00", "end": "16:00", "max_export_mw": 1}


@pytest.mark.parametrize(
    ("connection", "terms", "models", "words"),
    [
        (None, {"da": {"power_share": 0.5}}, ["sequential", "rolling"], "their shares differ"),
        (None, {"id1": {"capacity_share": 0.5}}, ["sequential", "rolling"], "their shares differ"),
        (None, {"da": {"capture_rate": 0.5}}, ["rolling"], "their capture rates differ"),
        (None, {"id1": {"delivery_hours": 2}}, ["sequential"], "ID1 are too long to close those of Day-ahead"),
        ({"max_reserve_mw": 1.9}, {}, WITH_RESERVES, "connection"),
        ({"max_export_mw": 2.4}, {}, WITH_RESERVES, "connection"),
        ({"max_import_mw": 2.6}, {}, WITH_RESERVES, "connection"),
        ({"windows": [WINDOW]}, {}, ["sequential", "rolling", "cooptimised, arbitrage", *WITH_RESERVES], "connection"),
        ({"max_import_mw": 3, "max_reserve_mw": 2, "windows": [WINDOW | {"months": [7]}]}, {}, [], ""),
    ],
)
def test_a_model_that_cannot_honour_a_term_is_left_out_with_the_reason(connection, terms, models, words):
    table = compared(reserve_prices(30, 0, 0), ["da", "id1", "fcr"], ODD | {"connection": connection}, markets=terms)
    reasons = table.attrs["left_out"].get("b", {})
    assert list(reasons) == models
    assert all(words in reason for reason in reasons.values())
    assert (len(table), table.index.isin(models).any()) == (10 - len(models), False)


def test_the_terminal_says_what_is_left_out(cli, generated, tmp_path):
    data = write_market_data(tmp_path / "data", generated, DAY, DAY, ["da", "id1"])
    config = write(tmp_path / "site.toml", "[markets.da]\ncapture_rate = 0.5\n")
    code, out, _ = cli("compare", "--data", data, "--out", tmp_path / "out", "--battery", "2h2c", "--config", config)
    assert code == 0
    assert "to sell in another, but their capture rates differ" in out
    assert "Left out for lack of prices: ida1, fcr, afrr, cross, mix." in out
    assert "rolling" not in (tmp_path / "out/comparison.csv").read_text()


def test_markets_on_request_get_a_row_and_move_no_other(generated):
    days, named = ("2025-05-11", "2025-05-11"), ["ida2", "id3", "tb", "afrr_energy"]
    called = pd.DataFrame({"pos_eur_per_mwh": 200.0, "neg_eur_per_mwh": -90.0}, starts(days[0]))
    prices = replace(generated, markets={**generated.markets, **ri.make_prices(afrr_energy=called).markets})
    usual, more = (compared(prices, ["ida1", "fcr", *extra], ODD, days) for extra in ([], named))
    assert more.loc[usual.index].equals(usual)
    optima = ["optimum, ida2", "optimum, id3"]
    assert set(more.index) - set(usual.index) == {*(f"index, {market}" for market in named), *optima}
    assert more.attrs["notes"] == [MARKETS["afrr_energy"].caveat]
    assert "ID3 alone" in compared(generated, "id3", ODD, days).loc["cooptimised, arbitrage", "assumptions"]
    assert list(compared(generated, "tb", ODD, days).index) == ["index, tb"]


def test_a_market_on_request_that_shortens_the_span_says_so():
    prices = ri.make_prices(da=pd.concat([day_of([9]), day_of([9], "2025-01-16")]), id3=day_of([9], step="15min"))
    assert compared(prices, ["da", "id3"]).attrs["notes"] == ["With id3, every row covers 1 day in place of 2."]


@pytest.mark.parametrize(("cost_eur_per_kwh", "ageing", "mwh"), [(266, True, 2.5), (267.5, True, 0), (900, False, 2.5)])
def test_every_model_trades_up_to_the_same_ageing_cost(cost_eur_per_kwh, ageing, mwh):
    # The spread of 36.56 EUR/MWh pays the ageing of 266.86 EUR/kWh. No other trade pays even its losses.
    prices = ri.make_prices(da=day_of([40, 90], rest=40))
    battery = ODD | {"soc_start": 0, "soc_min": 0, "cost_eur_per_kwh": cost_eur_per_kwh}
    used = compared(prices, "da", battery, ageing=ageing)["cycles_used_per_day"]
    assert list(used[TRADERS]) == approx([mwh / 8] * 3)
    assert used["rolling"] == approx(0 if ageing else mwh / 8)  # its wear falls on all that it buys


def test_the_cooptimised_model_trades_the_market_that_closes_last():
    prices = ri.make_prices(da=day_of({}, rest=60), id1=day_of({4: 40, 18: 90}, step="15min", rest=60))
    assert day_eur(compared(prices, ["da", "id1"]))["cooptimised, arbitrage"] == approx(0.625 * (0.9 * 90 - 40 / 0.9))


def test_a_day_of_only_zeros_counts_in_no_row():
    zeros = pd.concat([day_of({4: 40, 18: 90}, rest=60), day_of({}, "2025-01-16", rest=0)])
    prices = ri.make_prices(da=zeros)
    assert len(prices["da"].days) == 2
    assert set(compared(prices, "da")["days"]) == {1}


def test_a_zone_without_afrr_has_a_mix_and_models_on_fcr():
    prices = replace(ri.make_prices(da=day_of({}, rest=60), fcr=blocks(DAY, 30)), zone="FR")
    eur = day_eur(compared(prices, None, MIDDLE))
    assert list(eur[["index, fcr", "index, mix", "optimum, mix", *WITH_RESERVES]]) == approx([2 * 30 * 6] * 5)


@pytest.mark.parametrize("others", [[], ["da"], ["afrr"]])
def test_the_backtest_without_the_mix_has_its_row_and_moves_no_other(generated, others):
    days = ("2025-02-03", "2025-02-04")
    eur = compared(generated, [*others, "backtest"], days=days)["eur_per_mw_year"]
    own = ri.compute(generated, {"b": ri.Battery(**ODD)}, "backtest", first_day=days[0], last_day=days[1])
    assert eur["index, backtest"] == approx(365 * own.daily["backtest_eur_per_mw"].mean())
    alone = dict(compared(generated, others, days=days)["eur_per_mw_year"]) if others else {}
    assert dict(eur.drop("index, backtest")) == approx(alone)


@pytest.mark.parametrize("exact", [False, True])
def test_an_exact_result_is_told_that_its_index_rows_are_greedy(generated, exact):
    notes = ri.compare(ri.compute(generated, "2h2c", "da", last_day="2025-01-02", exact=exact)).attrs["notes"]
    assert any("index rows are greedy" in note for note in notes) == exact
