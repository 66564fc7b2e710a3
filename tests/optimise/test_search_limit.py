"""Every integer search ends at its limit, with a schedule, a true bound and a warning."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.markets import mix, optimum
from revenue_index.models import GridBattery, solve_cooptimised, solve_rolling, solve_sequential
from revenue_index.optimise import branching, decomposition, solver, storage
from revenue_index.optimise.program import Program
from revenue_index.optimise.solver import NothingFoundError, Solution, Solver
from revenue_index.optimise.storage import add_storage, both_ways, solve_one_way
from revenue_index.portfolio import Contract, Portfolio, Storage, solve_portfolio
from revenue_index.verification.audit import audit
from tests.helpers import afrr, blocks, noise

DAY = "2025-10-28"
FLOOR = -500.0


def at_the_floor():
    """Six hours of quarters at the auction's floor, beside reserves that compete with burning energy."""
    da = 80 + (noise(DAY) - 80) / 3
    da.iloc[40:64] = FLOOR
    return ri.make_prices(da=da, fcr=blocks(DAY, 100), afrr=afrr(DAY, 15, 15))


@pytest.fixture
def few_nodes(monkeypatch):
    """Stop every search after its first node, so that the tests are quick."""
    monkeypatch.setattr(storage.solve_one_way, "__defaults__", (1,))
    monkeypatch.setattr(branching, "_MOST_SOLVES", 1)
    monkeypatch.setitem(solver._OPTIONS, "mip_max_nodes", 1)
    for module in (mix, optimum):
        monkeypatch.setattr(module, "MOST_NODES", 1)


def limit_notices(notices):
    return [notice for notice in notices if notice.code == "search_limit"]


def burning_program(prices):
    program = Program()
    limits = {"charge_mw": 1.3, "discharge_mw": 0.9, "low_mwh": 0.2, "high_mwh": 1.7}
    losses = {"charge_efficiency": 0.9, "discharge_efficiency": 0.8}
    model = add_storage(program, np.full(len(prices), 0.5), start_mwh=0.6, end_mwh=(0.6, 0.6), **limits, **losses)
    program.gain[model.charge] = -0.5 * prices
    program.gain[model.discharge] = 0.5 * prices
    return program, model


@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_lies_between_the_schedule_and_its_bound(seed):
    prices = FLOOR + np.random.default_rng(seed).uniform(0, 30, 7)
    program, model = burning_program(prices)

    trial = Solver(program.copy())
    outcomes = []
    for charges in product([False, True], repeat=len(prices)):
        trial.program.upper[:] = program.upper
        trial.program.upper[np.where(charges, model.discharge, model.charge)] = 0
        outcomes.append(trial.solve().objective)

    tempting = np.full(len(prices), True)
    stopped = solve_one_way(Solver(program), model, tempting, most_nodes=0)
    assert not both_ways(stopped, model).any()
    assert stopped.gap > 0
    assert stopped.objective - 1e-6 <= max(outcomes) <= stopped.objective + stopped.gap

    finished = solve_one_way(Solver(program), model, tempting)
    assert (finished.objective, finished.gap) == (approx(max(outcomes)), 0)


def test_a_search_that_finds_nothing_still_gives_a_schedule(monkeypatch):
    program, model = burning_program(np.full(24, FLOOR))
    with_binaries = program.copy()
    storage.forbid_both(with_binaries, model)
    with pytest.raises(NothingFoundError):
        Solver(with_binaries, mip_max_nodes=0).solve()

    monkeypatch.setattr(storage, "Solver", lambda program, **_: Solver(program, mip_max_nodes=0))
    found = solve_one_way(Solver(program), model, np.full(24, True))
    assert not both_ways(found, model).any()
    assert found.objective > 0
    assert found.objective + found.gap == approx(Solver(program).solve().objective)


def test_six_hours_at_the_floor_end_at_the_real_limit_with_a_small_gap():
    result = ri.compute(at_the_floor(), "2h2c", "mix", exact=True)
    valuation = result.valuations["2h2c", "mix"]
    assert 0 < valuation.gap_eur().item() < 0.01 * valuation.net_eur().item()
    assert audit(result).empty

    (notice,) = limit_notices(result.notices)
    assert (notice.market, notice.days) == ("mix", (DAY,))
    assert f"{valuation.gap_eur().item():.2f} EUR" in notice.problem


def test_a_share_of_the_optimum_uses_the_bound(few_nodes):
    verified = ri.verify(ri.compute(at_the_floor(), "2h2c", "mix"))
    best = ri.compute(at_the_floor(), "2h2c", "mix", exact=True).valuations["2h2c", "mix"]
    assert verified.passed
    assert best.gap_eur().item() > 0
    assert verified.daily["optimum_eur"].item() == approx(best.net_eur().item() + best.gap_eur().item())
    assert [(notice.market, notice.days) for notice in verified.notices] == [("mix", (DAY,))]


@pytest.mark.parametrize(("market", "directions"), [("da", "both"), ("mix", "both"), ("mix", "separate")])
def test_only_a_day_at_the_limit_takes_the_greedy_result_if_that_is_better(generated, monkeypatch, market, directions):
    span = {"first_day": "2025-06-02", "last_day": "2025-06-03"}
    settings = ri.Settings(mix={"afrr": {"directions": directions}})
    greedy = ri.compute(generated, "1h2c", market, **span).valuations["1h2c", market].net_eur()
    best = ri.compute(generated, "1h2c", market, settings=settings, exact=True, **span).valuations["1h2c", market]

    solve_day = optimum._solve_day
    solved = []

    def idle_on_the_first_day(*given):
        solved.append(solve_day(*given))
        if len(solved) > 1:
            return solved[-1]
        return Solution(np.zeros_like(solved[0].values), 0.0, gap=solved[0].objective + 5)

    monkeypatch.setattr(optimum, "_solve_day", idle_on_the_first_day)
    result = ri.compute(generated, "1h2c", market, settings=settings, exact=True, **span)
    stopped = result.valuations["1h2c", market]
    assert stopped.net_eur() == approx([greedy[0], best.net_eur()[1]])
    assert stopped.gap_eur() == approx([best.net_eur()[0] + 5 - greedy[0], 0])
    assert audit(result).empty


@pytest.mark.parametrize("exact", [False, True])
def test_an_explanation_warns_once(few_nodes, exact):
    explained = ri.explain(at_the_floor(), DAY, "2h2c", "mix", exact=exact)
    assert len(limit_notices([*explained.result.notices, *explained.notices])) == 1
    assert explained.totals["gap_eur"][0] > 0


def test_a_sweep_and_a_benchmark_warn(few_nodes):
    (warning,) = ri.compute(at_the_floor(), "2h2c", "mix", exact=True).warnings
    assert warning in ri.sweep(at_the_floor(), {"power_mw": [1]}, markets="mix", exact=True)["warning"].item()

    actual = pd.DataFrame({"day": [DAY], "revenue_eur": [900]})
    assert limit_notices(ri.benchmark(at_the_floor(), actual, "2h2c", exact=True).notices)


def test_a_comparison_names_each_row_that_stopped(few_nodes):
    warnings = ri.compare(ri.compute(at_the_floor(), "2h2c", ["da", "mix"])).attrs["warnings"]
    assert any("'optimum, mix'" in warning and DAY in warning for warning in warnings)


def test_each_model_warns(few_nodes):
    battery = GridBattery(energy_mwh=1.7, power_mw=1.3, efficiency=0.9, start_mwh=0.6)
    prices = np.full(32, FLOOR)
    table = pd.DataFrame({"energy_eur_per_mwh": prices}, pd.date_range(DAY, periods=32, freq="15min"))
    assert solve_sequential({"da": prices}, battery).warnings
    assert solve_rolling({"da": prices}, battery).warnings
    assert solve_cooptimised(table, battery).warnings
    assert not solve_sequential({"da": -prices}, battery).warnings


def test_a_portfolio_warns_for_each_search_that_stopped(few_nodes):
    losses = {"charge_efficiency": 0.9, "discharge_efficiency": 0.8}
    battery = Storage(node="grid", energy_mwh=1.7, charge_mw=1.3, discharge_mw=0.9, exclusive=True, **losses)
    market = Contract(node="grid", min_mw=-9, max_mw=9, price_eur_per_mwh=FLOOR)
    load = Contract(node="grid", fixed_mw=-1)
    series = pd.DataFrame(index=pd.date_range(DAY, periods=48, freq="15min"))

    portfolio = Portfolio(assets={"market": market, "battery": battery, "load": load})
    result = solve_portfolio(portfolio, series, without=["load", "battery"])
    assert len(limit_notices(result.notices)) == 2  # without the battery, there is nothing to search


def test_a_large_part_gets_fewer_nodes(monkeypatch):
    program, model = burning_program(np.full(48, FLOOR))
    storage.forbid_both(program, model)
    monkeypatch.setattr(decomposition, "_NODES_TIMES_VARIABLES", 3 * len(program.gain))
    found = decomposition._search(program)
    assert found.nodes == 3
    assert found.gap > 0


def test_the_real_day_near_the_floor_is_solved_to_its_optimum(real):
    result = ri.compute(real, None, ["da", "mix"], first_day="2026-05-01", last_day="2026-05-01")
    verified = ri.verify(result)
    assert real["da"].on(result.days).price.min() == -499.99
    assert verified.passed
    assert not verified.notices
