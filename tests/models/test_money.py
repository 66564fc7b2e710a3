"""The models' money by hand, in half-hours, with a battery in which no factor is 1."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.models import GridBattery, Lifetime, ReserveRules, solve_cooptimised, solve_rolling, solve_sequential
from revenue_index.optimise import branching
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.solver import Solver
from revenue_index.optimise.storage import add_storage, forbid_both, limit_charging

ODD = {"energy_mwh": 9, "power_mw": 3, "discharge_mw": 2.5, "efficiency": 0.8, "min_mwh": 0.6, "start_mwh": 0.6}


def table(**columns):
    names = {name: f"{name}_eur_per_{'mwh' if name == 'energy' else 'mw_h'}" for name in columns}
    times = pd.date_range("2025-01-15", periods=len(columns["energy"]), freq="30min")
    return pd.DataFrame(columns, times).rename(columns=names)


@pytest.mark.parametrize(
    ("limit", "stored_mwh"),
    [
        ({}, 2.4),
        ({"discharge_mw": 1.2}, 1.5),
        ({"max_mwh": 2.3}, 1.7),
        ({"cycles_per_day": 0.2}, 1.8),
        ({"depth_mwh": 1.3}, 1.3),
    ],
)
def test_each_limit_holds_in_each_model_for_products_of_two_steps(limit, stored_mwh):
    battery, eur = GridBattery(**ODD | limit), stored_mwh * (0.8 * 100 - 20 / 0.8)
    prices = {"hourly": [20, 100], "halves": [70] * 4}  # no trade with the halves pays
    sequential = solve_sequential({"hourly": prices["hourly"]}, battery, step_hours=1)
    assert (sequential.total_eur, sequential.charged_mwh) == approx((eur, stored_mwh))
    day = solve_cooptimised(table(energy=[10, 30, 100, 100]), battery, step_hours=0.5, products=list("aabb")).daily
    assert (day["energy_eur"].item(), day["charged_mwh"].item()) == approx((eur, stored_mwh))
    rolled = solve_rolling(prices, battery, Lifetime(cost_eur=27 * 9 * 5000, fade_per_cycle=0), step_hours=0.5)
    assert (rolled.revenue_eur, rolled.profit_eur) == approx((eur, eur - 27 * stored_mwh / 0.8))


@pytest.mark.parametrize(("wear_eur_per_mwh", "eur"), [(54, 1.2 * 55), (56, 0)])
def test_sequential_wear_falls_on_the_cells_and_is_not_deducted(wear_eur_per_mwh, eur):
    result = solve_sequential({"a": [20, 100]}, GridBattery(**ODD), step_hours=0.5, wear_eur_per_mwh=wear_eur_per_mwh)
    assert result.total_eur == approx(eur)


def test_the_depth_limits_a_discharge_at_the_cells():
    result = solve_sequential({"a": [20, 20, 100]}, GridBattery(**ODD, depth_mwh=1.3), step_hours=0.5)
    assert result.total_eur == approx(1.3 * (0.8 * 100 - 20 / 0.8))


def test_rolling_has_a_cycle_limit_for_each_day():
    battery = GridBattery(**ODD, cycles_per_day=0.2)
    result = solve_rolling({"a": [20, 100, 30, 100]}, battery, step_hours=12)
    assert list(result.windows["bought_mwh"]) == approx([1.8 / 0.8] * 2)
    assert result.windows["objective_eur"][0] == approx(1.8 * (2 * 80 - 50 / 0.8))


def test_rolling_buys_in_the_cheaper_market_and_sells_in_the_dearer():
    result = solve_rolling({"a": [20, 100], "b": [30, 90], "c": [25, 110]}, GridBattery(**ODD), step_hours=0.5)
    assert result.schedule.to_numpy() == approx(np.array([[-3, 0, 0, 1.8], [0, 0, 3 * 0.64, 0.6]]))
    assert result.revenue_eur == approx(0.96 * 110 - 1.5 * 20)


def test_rolling_fades_within_a_window_and_from_one_to_the_next():
    # Each MWh bought lowers the top by 0.1 x 6 / 9, so that 0.6 + 0.8 x = 6 - x / 15.
    battery, lifetime = GridBattery(**ODD, max_mwh=6), Lifetime(cost_eur=0, fade_per_cycle=0.1)
    result = solve_rolling({"a": [20, 100, 100]}, battery, lifetime, step_hours=4, horizon_hours=8, executed_hours=4)
    bought_mwh = 5.4 / (0.8 + 1 / 15)
    volume_mwh = 9 * 0.9 ** (bought_mwh / 9)
    assert (result.windows["bought_mwh"][0], result.windows["volume_mwh"][1]) == approx((bought_mwh, volume_mwh))
    assert result.schedule["level_mwh"].iloc[-1] == approx(0.6 * volume_mwh / 9)


def plain_optimum_eur(prices, battery, steps):
    """The rolling model's problem, written plainly, with a binary for every step."""
    program, start_mwh = Program(), battery.start_mwh
    limits = {"charge_mw": 3, "discharge_mw": 2.5, "low_mwh": 0.6, "high_mwh": battery.max_mwh, "start_mwh": start_mwh}
    losses = {"charge_efficiency": 0.8, "discharge_efficiency": 0.8}
    model = add_storage(program, np.full(steps, 0.5), **limits, **losses, end_mwh=None)
    limit_charging(program, model, battery.cycles_per_day * 9)
    forbid_both(program, model)
    for flow, sign in ((model.charge, -1), (model.discharge, 1)):
        parts = []
        for price in prices.values():
            traded, length = program.variables(len(price)), steps // len(price)
            program.gain[traded] = sign * 0.5 * length * price
            parts.append(Term(traded.repeat(length)))
        program.constrain([*parts, Term(flow, -1.0)], 0.0, 0.0)
    return Solver(program).solve().objective


@pytest.mark.parametrize("most_solves", [500, 2])
def test_rolling_finds_the_optimum_of_the_plain_program(most_solves, monkeypatch):
    monkeypatch.setattr(branching, "_MOST_SOLVES", most_solves)
    random = np.random.default_rng(1)
    for _ in range(12):
        prices = {f"m{count}": random.normal(30, 60, count) for count in (3, 6, 12)}
        limits = {"start_mwh": random.uniform(0.6, 4), "max_mwh": 4, "cycles_per_day": random.uniform(0.3, 1)}
        battery = GridBattery(**ODD | limits)
        found_eur = solve_rolling(prices, battery, step_hours=0.5).revenue_eur
        assert found_eur == approx(plain_optimum_eur(prices, battery, 12), abs=1e-5)


@pytest.mark.parametrize(
    ("rules", "fcr_mw"),
    [
        ({"fcr_power_factor": 1.6}, 2.5 / 1.6),
        ({"fcr_power_factor": 1.6, "headroom_mw": 2.8}, 2.8 / 1.6),
        ({"fcr_buffer_hours": 2}, 3.4 / 2),
        ({"max_fcr_mw": 0.7}, 0.7),
    ],
)
def test_fcr_is_limited_by_headroom_and_buffer(rules, fcr_mw):
    battery, rules = GridBattery(**ODD | {"start_mwh": 4}), ReserveRules(**rules, block_hours=1, holding_eur_per_mw_h=2)
    day = solve_cooptimised(table(energy=[50, 50], fcr=12), battery, rules, step_hours=0.5).daily.iloc[0]
    assert list(day[["capacity_eur", "cost_eur", "objective_eur"]]) == approx([12 * fcr_mw, 2 * fcr_mw, 10 * fcr_mw])


def test_a_block_keeps_its_buffer_to_its_end():
    # Filling up in the last step would earn 10 / 0.8 a MWh, but each MWh of free room earns 30 / 1.5 in aFRR.
    battery, rules = GridBattery(**ODD, max_mwh=1.5), ReserveRules(afrr_buffer_hours=1.5, block_hours=1)
    result = solve_cooptimised(table(energy=[50, -10], afrr_down=30), battery, rules, step_hours=0.5)
    assert result.objective_eur == approx(0.9 / 1.5 * 30)


def test_trading_and_reserves_share_the_headroom_and_throughput_costs_both_ways():
    # Buying takes all of the first step's headroom, and selling 1.92 of 2.5 MW leaves some of the second's.
    rules = ReserveRules(fcr_buffer_hours=0, fcr_power_factor=1.6, headroom_mw=2.8)
    prices = table(energy=[20, 100], fcr=4)
    day = solve_cooptimised(prices, GridBattery(**ODD), rules, step_hours=0.5, throughput_eur_per_mwh=3).daily.iloc[0]
    fcr_mw = 2.8 * (1 - 1.92 / 2.5) / 1.6
    assert list(day[["energy_eur", "capacity_eur", "cost_eur"]]) == approx([66, 4 * fcr_mw / 2, 3 * (1.5 + 0.96)])


def test_called_energy_is_paid_for_and_counts_as_cycles():
    battery, rules = GridBattery(**ODD, cycles_per_day=0.02), ReserveRules(activation_ratio=0.3)
    day = solve_cooptimised(table(energy=[10], afrr_down=40), battery, rules, step_hours=0.5).daily.iloc[0]
    sold_mw = 0.18 / 0.8 / 0.3 / 0.5  # and what is absorbed is sold again
    assert list(day[["charged_mwh", "energy_eur", "capacity_eur"]]) == approx(
        [0.18, 10 * 0.18 * (0.8 - 1 / 0.8), 20 * sold_mw]
    )


def test_energy_called_up_is_paid_for_and_bought_back_with_its_losses():
    battery, rules = GridBattery(**ODD | {"start_mwh": 4}), ReserveRules(activation_ratio=0.3, max_afrr_mw=2)
    result = solve_cooptimised(table(energy=[10], afrr_up=40), battery, rules, step_hours=0.5)
    assert result.objective_eur == approx(2 * 40 / 2 + 0.3 * 10 * (1 - 1 / 0.64))


def test_days_are_not_linked_across_a_missing_one():
    prices = table(energy=[-10, 50]).set_axis(pd.to_datetime(["2025-01-15", "2025-01-17"]))
    daily = solve_cooptimised(prices, GridBattery(**ODD), step_hours=0.5, link_days=True).daily
    assert daily[["start_mwh", "energy_eur"]].to_numpy() == approx(np.array([[0.6, 15], [0.6, 0]]))


def test_products_need_a_label_for_each_row():
    with pytest.raises(ri.InputError, match="products has 1 labels, but the prices have 2 rows"):
        solve_cooptimised(table(energy=[1, 2]), GridBattery(**ODD), step_hours=0.5, products=[0])
