"""Exact values: the optimum in the greedy method's shapes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import revenue_index as ri
from revenue_index.verification.audit import audit
from tests.helpers import SITE, afrr, blocks, day_of, write_market_data
from tests.strategies import batteries

DAY = "2025-01-15"
WEEK = {"first_day": "2025-10-22", "last_day": "2025-10-28"}


def by_hand():
    """Free power at 09:00 and 500 at 10:00, with FCR at 90 in that block alone."""
    return ri.make_prices(da=day_of({9: 0, 10: 500}), fcr=blocks(DAY, [0, 0, 90, 0, 0, 0]), afrr=afrr(DAY, 0, 0))


def test_a_block_sells_the_part_of_a_reserve_that_trading_leaves():
    # The depth of discharge lets the trade use 1.2 of the 3 MW. The other 1.8 MW carry 1.44 MW of FCR.
    battery = ri.Battery(energy_mwh=12, power_mw=3, efficiency=0.8, depth_of_discharge=0.1, cost_eur_per_kwh=730)
    greedy, exact = (ri.compute(by_hand(), {"b": battery}, "mix", exact=exact) for exact in (False, True))
    assert greedy.daily["mix_fcr_eur_per_mw"].item() == 0
    assert exact.daily["mix_fcr_eur_per_mw"].item() == approx(1.44 * 90 / 3)
    assert exact.daily["mix_trading_eur_per_mw"].item() == approx(1.2 * 0.8 * 500 / 3)
    assert exact.uses("b")["fcr_mw"][2] == approx(1.44)
    assert exact.trades("b", "mix_trading")[["volume_mwh", "profit_eur"]].to_numpy().tolist() == [approx([1.2, 480])]

    uses = ri.explain(by_hand(), DAY, {"b": battery}, "mix", exact=True).uses
    assert [uses["if_trade_eur"][2], uses["if_fcr_eur"][2]] == approx([480 - 120, 480 - 120 + 1.44 * 90])


def test_every_market_passes_the_audit_and_is_its_own_optimum(generated):
    markets = ["da", "id1", "cross", "mix", "backtest", "tb", "afrr_energy"]
    greedy, exact = (ri.compute(generated, {"site": SITE}, markets, exact=exact, **WEEK) for exact in (False, True))
    verified, optimum = ri.verify(exact), ri.verify(greedy).daily
    assert verified.passed
    is_comparable = optimum["market"] != "cross_id1"  # it starts from other day-ahead flows
    assert list(verified.daily["greedy_eur"][is_comparable]) == approx(
        list(optimum["optimum_eur"][is_comparable]), abs=1e-4
    )
    by_rule = [f"{market}_eur_per_mw" for market in ("backtest", "tb", "afrr_energy")]
    assert exact.daily[by_rule].equals(greedy.daily[by_rule])


@pytest.mark.parametrize("series", ["da", "cross_id1", "mix_trading"])
def test_the_listed_trades_add_up_to_the_schedule(generated, series):
    result = ri.compute(generated, {"site": SITE}, ["da", "cross", "mix"], exact=True, **WEEK)
    schedule, trades = result.schedule("site", series), result.trades("site", series)
    assert trades["volume_mwh"].sum() == approx(schedule["flow_mwh"].clip(lower=0).sum(), abs=1e-3)
    assert trades["profit_eur"].sum() == approx(schedule["revenue_eur"].sum(), abs=0.5)


def test_any_number_of_threads_gives_the_same_bits(generated):
    one, two = (ri.compute(generated, "2h2c", "mix", last_day="2025-06-30", exact=True, threads=n) for n in (1, 2))
    assert one.daily.equals(two.daily)


def tightened(battery, limit, share):
    """The battery with one limit drawn in to this share of its room."""
    values = battery.model_dump()
    if limit.startswith("max_"):
        return ri.Battery(**values | {"connection": {limit: share * battery.power_mw}})
    if limit == "window":
        window = {"start": "10:00", "end": "19:30", "max_export_mw": share * battery.power_mw}
        return ri.Battery(**values | {"connection": {"windows": [window]}})
    if limit in ("soc_min", "soc_max"):
        return ri.Battery(**values | {limit: battery.soc_start + share * (values[limit] - battery.soc_start)})
    # The ageing cost is spread over the cycles, and is held as it is.
    cost = {"cost_eur_per_kwh": share * battery.cost_eur_per_kwh} if limit == "cycles_per_day" else {}
    return ri.Battery(**values | {limit: share * values[limit]} | cost)


LIMITS = [
    "max_import_mw",
    "max_export_mw",
    "max_reserve_mw",
    "window",
    "soc_min",
    "soc_max",
    "depth_of_discharge",
    "cycles_per_day",
]


@pytest.mark.parametrize("limit", LIMITS)
@settings(max_examples=6)
@given(batteries(), st.integers(0, 362), st.floats(0.2, 0.95), st.floats(0.3, 0.99))
def test_loosening_a_limit_never_lowers_revenue_less_ageing(generated, limit, battery, number, share, further):
    cases = {
        "tight": tightened(battery, limit, share * further),
        "loose": tightened(battery, limit, share),
        "free": battery,
    }
    first, last = generated["da"].days[[number, number + 2]]
    result = ri.compute(generated, cases, ["da", "mix"], first_day=first, last_day=last, exact=True)
    assert audit(result).empty
    for market in result.markets:
        net_eur = np.array([result.valuations[name, market].net_eur() for name in cases])
        assert np.diff(net_eur, axis=0).min() >= -1e-5 * battery.energy_mwh


def test_a_sweep_says_why_a_tighter_limit_gains_and_exact_values_do_not(generated):
    battery, vary = {"b": ri.Battery(energy_mwh=20, power_mw=10)}, {"connection.max_reserve_mw": [8, 10, 2]}
    greedy, exact = (
        ri.sweep(generated, vary, battery, "mix", first_day="2025-10-01", exact=exact) for exact in (False, True)
    )
    assert greedy["eur_per_mw_year"][0] > greedy["eur_per_mw_year"][1]
    assert [line.endswith("Use --exact to compare limits.") for line in greedy["warning"]] == [True, False, False]
    assert exact["eur_per_mw_year"][0] <= exact["eur_per_mw_year"][1] + 1e-3
    assert set(exact["warning"]) == {""}
    assert set(exact["values"]) == {"exact"}


def test_an_exact_sweep_does_not_resume_a_greedy_one(generated, tmp_path):
    arguments = (generated, {"energy_mwh": [1.3]}, None, "mix")
    resumed = [ri.sweep(*arguments, journal=tmp_path / "journal", exact=exact, **WEEK) for exact in (False, True)][1]
    assert resumed.equals(ri.sweep(*arguments, exact=True, **WEEK))


@pytest.mark.parametrize(
    "command", [["run"], ["sweep", "--vary", "energy_mwh=1,2"], ["explain", DAY]], ids=lambda words: words[0]
)
def test_each_command_says_that_its_values_are_exact(cli, generated, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    write_market_data(tmp_path / "market_data", generated, DAY, DAY)
    assert "exact" in cli(*command, "--market", "mix", "--exact").out.lower()
    assert "exact" not in cli(*command, "--market", "mix").out.lower()


def test_exact_values_are_verifys_optimum_on_all_real_days(real):
    greedy, exact = (ri.compute(real, "2h2c", "mix", exact=exact) for exact in (False, True))
    net_eur = exact.valuations["2h2c", "mix"].net_eur()
    assert list(net_eur) == approx(list(ri.verify(greedy).daily["optimum_eur"]), abs=1e-5)
    by_day = dict(zip(exact.valuations["2h2c", "mix"].days.astype(str), net_eur, strict=True))
    assert [by_day[day] for day in ("2025-01-20", "2025-05-11", "2025-10-14")] == approx(
        [948.3230, 1014.0072, 1141.0860], abs=1e-4
    )
    assert audit(exact).empty
