from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.markets import valuation
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.solver import Solver
from revenue_index.verification import verify
from revenue_index.verification.audit import audit
from revenue_index.verification.verify import optimal_pass, optimal_valuation
from tests.helpers import day_of, write_market_data


def three_days(prices, **battery):
    return ri.compute(prices, {"b": ri.Battery(**battery)}, first_day="2025-06-01", last_day="2025-06-03")


def with_flows(result, series, flows):
    """Replace the middle day's schedule."""
    done = result.passes["b", series]
    first, end = done.products.offsets[1:3]
    done.flow_mwh[first:end] = np.pad(flows, (0, end - first - len(flows)))
    return result


@pytest.mark.parametrize(
    ("check", "battery", "series", "flows"),
    [
        ("soc", {}, "da", [1, 1, -1, -1]),
        ("soc", {}, "da", [-1, -1, 1, 1]),
        ("soc", {}, "cross_da", [0.45, -0.45]),
        ("dod", {"depth_of_discharge": 0.25}, "da", [0.6, -0.6]),
        ("power", {}, "id1", [0.3, -0.3]),
        ("cycles", {}, "da", [1, -1] * 5),
        ("balance", {}, "da", [0.5]),
        ("revenue", {}, "da", [0.5, -0.5]),
        ("balance", {}, "da", [np.nan]),
    ],
)
def test_the_audit_catches_a_corrupted_schedule(generated, check, battery, series, flows):
    result = three_days(generated, **battery)
    assert audit(result).empty
    failures = audit(with_flows(result, series, flows))
    assert ((failures["market"] == series) & (failures["check"] == check)).any()
    assert set(failures["day"]) == {pd.Timestamp("2025-06-02")}


def test_the_audit_guards_the_afrr_reservation(generated):
    result = with_flows(with_flows(three_days(generated), "cross_da", []), "cross_id1", [0.125] * 5 + [-0.125] * 5)
    assert audit(result).query("check not in ['revenue', 'ageing']")[["check", "excess"]].to_numpy().tolist() == [
        ["afrr reservation", 0.125]
    ]


def test_the_audit_adds_the_stacks_stages_up(generated):
    result = with_flows(with_flows(three_days(generated), "cross_da", [0.4, -0.4]), "cross_id1", [0.1, 0, 0, 0, -0.1])
    failures = audit(result).query("check == 'power'")
    assert list(failures["market"]) == ["cross_id1"]
    assert failures["excess"].item() == approx(0.075)


@pytest.mark.parametrize("series", ["da", "ida1", "id1", "fcr", "afrr", "cross", "cross_afrr", "cross_financial"])
@pytest.mark.parametrize("change", [0.001, np.nan])
def test_the_audit_catches_a_wrong_value(generated, series, change):
    result = three_days(generated)
    result.daily.loc[1, f"{series}_eur_per_mw"] += change
    assert series in set(audit(result).query("check == 'revenue'")["market"])


def test_the_optimum_by_hand():
    # Greedy moves half a lot from hour 3 to 18. The optimum first sells half at 50, and so moves a whole MWh.
    battery = ri.Battery(energy_mwh=1, efficiency=1, cost_eur_per_kwh=0, cycles_per_day=2)
    checked = ri.verify(ri.compute(ri.make_prices(da=day_of({3: 0, 18: 100})), {"b": battery}, "da"))
    assert checked.daily[["greedy_eur", "optimum_eur"]].iloc[0].tolist() == approx([50, 100])
    assert checked.worst_days()["shortfall_eur"].item() == approx(50)


def test_fault_16_the_optimum_never_burns_energy_within_a_product():
    battery = ri.Battery(soc_start=1, cycles_per_day=100, cost_eur_per_kwh=0)
    greedy = ri.compute(ri.make_prices(da=day_of([], rest=-100)), {"b": battery}, "da").passes["b", "da"]
    # Twelve hours out and twelve in; doing both in each of 24 hours would earn twice as much.
    assert optimal_pass(greedy).net_eur()[0] == approx(12 * 100 * (1 / 0.95 - 0.95))


def test_a_status_other_than_optimal_is_an_error():
    program = Program()
    program.constrain([Term(program.variables(1, upper=1.0))], lower=2.0)
    with pytest.raises(ri.RevenueIndexError) as error:
        Solver(program).solve()
    assert (error.value.notice.code, error.value.status) == ("no_optimum", "Infeasible")


def test_the_solvers_error_names_the_market_and_the_day(generated):
    greedy = ri.compute(generated, "2h2c", "da", last_day="2025-01-03").passes["2h2c", "da"]
    values = greedy.products.values.copy()
    values[greedy.products.offsets[1]] = np.nan
    with pytest.raises(ri.RevenueIndexError) as error:
        optimal_pass(replace(greedy, products=replace(greedy.products, values=values)))
    notice = error.value.notice
    assert (notice.code, notice.market, notice.days) == ("no_optimum", "da", ("2025-01-02",))


def test_verify_on_a_real_year(real):
    checked = ri.verify(ri.compute(real, first_day="2024-01-01", last_day="2024-12-31"))
    shares = checked.summary.set_index(["battery", "market"])["share_of_optimum"]
    assert checked.passed
    assert shares["2h2c", "id1"] == approx(1, abs=1e-6)
    assert shares["1h1c", "da"] == approx(0.93, abs=0.01)
    assert audit(ri.compute(real)).empty


def test_the_command(cli, generated, tmp_path, monkeypatch):
    arguments = [
        "verify",
        "--data",
        write_market_data(tmp_path, generated, "2025-10-25", "2025-10-27"),
        "--out",
        tmp_path / "out",
    ]
    code, out, _ = cli(*arguments)
    table = pd.read_csv(tmp_path / "out/verification.csv")
    assert (code, len(table)) == (0, 3 * 4 * 6)
    assert list(table.columns) == ["day", "battery", "market", "greedy_eur", "optimum_eur"]
    assert "100.0 %" in out
    assert cli(*arguments, "--market", "fcr").code == 0

    with monkeypatch.context() as patch:
        patch.setattr(verify, "optimal_pass", lambda done: replace(done, flow_mwh=done.flow_mwh * 0.99))
        code, out, _ = cli(*arguments)
        assert code == 1
        assert "above the optimum" in out
    monkeypatch.setattr(valuation, "capture_rate", lambda *_: 1.01)
    assert cli(*arguments).code == 1


@pytest.mark.parametrize(
    ("market", "computed", "checked", "check"),
    [
        ("id1", {}, {"markets": {"id1": {"delivery_hours": 4}}}, "products"),
        ("id1", {"markets": {"id1": {"delivery_hours": 1}}}, {"markets": {"id1": {"delivery_hours": 0.5}}}, "products"),
        ("cross", {}, {"cross": {"da": {"delivery_hours": 2}}}, "products"),
        ("da", {"ageing": False}, {}, "ageing"),
        ("mix", {"ageing": False, "mix": {"reserves": []}}, {"mix": {"reserves": []}}, "ageing"),
        ("afrr_energy", {"markets": {"afrr_energy": {"markup": 99}}}, {}, "the rule"),
        ("afrr_energy", {"markets": {"afrr_energy": {"recovery_band": 0.1}}}, {}, "the rule"),
    ],
)
def test_the_audit_catches_a_valuation_that_ignores_a_setting(generated, market, computed, checked, check):
    batteries = {"b": ri.Battery(energy_mwh=3.7, power_mw=1.3, cycles_per_day=1.6)}
    result = ri.compute(
        generated, batteries, market, settings=ri.Settings(**computed), first_day="2025-03-25", last_day="2025-03-31"
    )
    assert audit(result).empty
    assert set(audit(replace(result, settings=ri.Settings(batteries=batteries, **checked)))["check"]) == {check}


def test_the_audit_pairs_the_dearest_purchase_with_the_best_sale():
    # The ageing cost is 10. Both purchases clear it, each with one of the sales, and the dearer one with no other.
    battery = ri.Battery(energy_mwh=8, power_mw=3, efficiency=0.8, cycles_per_day=0.5, cost_eur_per_kwh=18.25)
    result = ri.compute(ri.make_prices(da=day_of({0: 8, 1: 56, 2: 25, 3: 100})), {"b": battery}, "da")
    for flows, excess in (([0.7, 0.4, -0.7, -0.4], []), ([0.4, 0.7, -0.7, -0.4], [0.3])):
        result.passes["b", "da"].flow_mwh[:] = day_of(flows, rest=0)
        assert list(audit(result).query("check == 'ageing'")["excess"]) == approx(excess)


def test_the_audit_takes_every_share_and_capture_rate(generated):
    terms = {"power_share": 0.4, "capacity_share": 0.9, "capture_rate": 0.7}
    single = dict.fromkeys(["da", "fcr", "afrr", "afrr_energy"], terms) | {"tb": {"capture_rate": 0.7}}
    stack = {"afrr": terms, "da": terms, "id1": terms, "financial": {"power_share": 0.3}}
    chosen = ri.Settings(markets=single, cross=stack, batteries={"b": {"energy_mwh": 3.7, "power_mw": 1.3}})
    assert ri.verify(ri.compute(generated, None, [*single, "cross"], settings=chosen, last_day="2025-01-03")).passed


def test_the_mixs_optimum_behind_a_connection_by_hand():
    # In the one cheap quarter-hour, 1.2 MW from the grid bring 0.3 MWh, of which 0.24 reach the cells.
    battery = ri.Battery(
        energy_mwh=12, power_mw=3, efficiency=0.8, cost_eur_per_kwh=0, connection={"max_import_mw": 1.2}
    )
    chosen = ri.Settings(mix={"reserves": [], "trading": {"market": "id1"}})
    result = ri.compute(ri.make_prices(id1=day_of({9: 0}, step="15min")), {"b": battery}, "mix", settings=chosen)
    best = optimal_valuation(result, "b", "mix", result.days)
    assert (best.net_eur()[0], best.charged_mwh()) == approx((0.24 * 0.8 * 50, 0.24))
