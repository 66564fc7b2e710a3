"""Each asset's money by hand, in half-hours, with sizes and efficiencies in which no factor is 1."""

import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.portfolio import (
    Chp,
    Contract,
    Converter,
    GreenSupply,
    Link,
    Portfolio,
    Sizing,
    Storage,
    load_portfolio,
    solve_portfolio,
)
from tests.helpers import plain_text, starts, write
from tests.portfolio.helpers import MARKET, hours, solve

BATTERY = {"node": "grid", "energy_mwh": 7, "charge_mw": 3, "discharge_mw": 4}
LOSSES = {"charge_efficiency": 0.8, "discharge_efficiency": 0.9}


def halves(**columns):
    return hours("30min", **columns)


def test_a_storage_pays_its_costs_at_the_node_and_ends_at_its_level():
    costs = {"charge_cost_eur_per_mwh": 2, "discharge_cost_eur_per_mwh": 7}
    battery = Storage(**BATTERY, **LOSSES, **costs, start_mwh=0.5, end_mwh=0.7)
    result = solve(halves(price=[20, 100]), market=MARKET, battery=battery)
    assert list(result.dispatch["battery: level_mwh"]) == approx([0.5 + 1.5 * 0.8, 0.7])
    assert result.objective_eur == approx(0.9 * (100 - 7) - 1.5 * (20 + 2))


def test_the_cycle_limit_counts_each_day_at_the_cells():
    battery = Storage(**BATTERY, **LOSSES, cycles_per_day=0.4)
    result = solve(hours("12h", price=[20, 100, 30, 100]), market=MARKET, battery=battery)
    assert result.objective_eur == approx(2.8 * (2 * 0.9 * 100 - (20 + 30) / 0.8))


@pytest.mark.parametrize(("eur_per_unit_hour", "units"), [(38, 2.5), (40, 0.4)])
def test_a_size_costs_by_the_hour(eur_per_unit_hour, units):
    # In two hours, a unit buys 1.5 MWh at 20 and sells 1.08 at 100.
    sizing = Sizing(min_units=0.4, max_units=2.5, eur_per_unit_hour=eur_per_unit_hour)
    result = solve(halves(price=[20, 100, 90, 90]), market=MARKET, b=Storage(**BATTERY, **LOSSES, sizing=sizing))
    assert list(result.sizes.iloc[0, 1:]) == approx([units, units * 2 * eur_per_unit_hour])
    assert result.objective_eur == approx(units * (78 - 2 * eur_per_unit_hour))


def test_a_size_over_many_steps():
    # Each of 900 cycles earns 78 EUR a unit, until the market's 100 MW are reached.
    battery = Storage(**BATTERY, **LOSSES, sizing=Sizing(max_units=50, eur_per_unit_hour=30))
    result = solve(halves(price=[20, 100] * 900), market=MARKET, b=battery)
    assert (result.sizes["units"].item(), result.objective_eur) == approx((100 / 3, 100 / 3 * 900 * 48))


def test_a_contract_pays_its_fee_both_ways():
    market = Contract(node="grid", min_mw=-9, max_mw=9, price_eur_per_mwh="price", fee_eur_per_mwh=3)
    result = solve(halves(price=[20, 100], net=[-4, 6]), market=market, site=Contract(node="grid", fixed_mw="net"))
    assert result.objective_eur == approx(3 * (100 - 3) - 2 * (20 + 3))


@pytest.mark.parametrize(
    ("total", "eur"), [({"max_total_mwh": 1.2}, 1.2 * 50), ({"min_total_mwh": 2.2}, 100 - 0.2 * 30)]
)
def test_totals_are_energy(total, eur):
    plant = Contract(node="grid", max_mw=4, price_eur_per_mwh=50, **total)
    assert solve(halves(price=[20, 100]), market=MARKET, plant=plant).objective_eur == approx(eur)


def test_a_link_and_a_converter_pay_for_their_own_flow():
    result = solve(
        halves(price=[20, 100], sun=[3, 3]),
        market=MARKET,
        gas=Contract(node="gas", price_eur_per_mwh=10),
        engine=Converter(
            mwh_per_unit={"gas": -2.5, "site": 0.8}, max_mw={"series": "sun", "factor": 2}, cost_eur_per_mwh=3
        ),
        line=Link(source="site", sink="grid", efficiency=0.9, cost_eur_per_mwh=5),
    )
    assert result.objective_eur == approx(3 * (0.8 * (0.9 * 100 - 5) - 25 - 3))
    assert result.nodal_prices["site_eur_per_mwh"][1] == approx(0.9 * 100 - 5)


@pytest.mark.parametrize(("min_run_hours", "steps"), [(0, 1), (1, 2), (1.2, 3), (2, 4)])
def test_a_plant_runs_for_its_hours_and_pays_once_to_start(min_run_hours, steps):
    # Power costs 60 in fuel. The 2 MW of heat in the first step cost 0.5 MW of it.
    nodes = {"power_node": "grid", "heat_node": "heat", "fuel_node": "gas"}
    ratios = {"fuel_efficiency": 0.4, "max_heat_per_power": 0.7, "power_loss_per_heat": 0.25}
    result = solve(
        halves(price=[100, 50, 50, 50, 50], heat=[-2, 0, 0, 0, 0]),
        market=MARKET,
        chp=Chp(**nodes, **ratios, min_mw=3, max_mw=8, start_cost_eur=7, min_run_hours=min_run_hours),
        gas=Contract(node="gas", price_eur_per_mwh=24),
        town=Contract(node="heat", fixed_mw="heat"),
    )
    assert result.dispatch["chp: running"].sum() == approx(steps)
    assert result.objective_eur == approx((7.5 * 100 - 8 * 60) / 2 - 7 - (steps - 1) * 3 * 10 / 2)


def test_heat_needs_power_even_at_a_loss():
    nodes = {"power_node": "grid", "heat_node": "heat", "fuel_node": "gas"}
    result = solve(
        halves(price=[50, 50]),
        market=MARKET,
        chp=Chp(**nodes, max_mw=8, fuel_efficiency=0.4, max_heat_per_power=0.8),
        gas=Contract(node="gas", price_eur_per_mwh=24),
        town=Contract(node="heat", fixed_mw=-2),
    )
    assert result.objective_eur == approx(2 / 0.8 * (50 - 60))


@pytest.mark.parametrize(("daily", "eur"), [(True, 0), (False, 7 * (0.9 * 100 - 20 / 0.8))])
def test_a_daily_storage_carries_nothing_past_midnight(daily, eur):
    battery = Storage(**BATTERY, **LOSSES, daily=daily)
    assert solve(hours("12h", price=[20, 20, 100, 100]), market=MARKET, b=battery).objective_eur == approx(eur)


@pytest.mark.parametrize(("exclusive", "steps"), [(True, 1), (False, 2)])
def test_an_exclusive_storage_burns_energy_only_in_turns(exclusive, steps):
    battery = Storage(**BATTERY, **LOSSES, exclusive=exclusive)
    assert solve(halves(price=[-50, -50]), market=MARKET, b=battery).objective_eur == approx(steps * 1.5 * 0.28 * 50)


def test_a_shortfall_is_told_in_energy():
    with pytest.raises(ri.InputError, match=r"lacks 1\.5 MWh in 1 of 2 steps"):
        solve(halves(price=[20, 20], load=[-103, 0]), market=MARKET, site=Contract(node="grid", fixed_mw="load"))


def test_a_green_share_counts_over_the_span_and_the_customer_pays_for_all():
    customer = GreenSupply(green_node="green", grey_node="grid", load_mw=4, min_share=0.3, price_eur_per_mwh=110)
    wind = Contract(node="green", price_eur_per_mwh=70, green=True)
    result = solve(halves(price=[20, 50]), market=MARKET, customer=customer, wind=wind)
    assert result.objective_eur == approx(4 * 110 - 1.2 * 70 - 0.8 * 50 - 2 * 20)


def test_scenarios_share_the_first_stage_and_its_prices():
    # It buys at 20 before it knows whether it will sell at 100 or at 10. The second scenario's 77 is never seen.
    portfolio = Portfolio(assets={"market": MARKET, "battery": Storage(**BATTERY, **LOSSES, exclusive=True)})
    scenarios = {"high": halves(price=[20, 100]), "low": halves(price=[77, 10])}
    result = solve_portfolio(portfolio, scenarios["high"], scenarios=scenarios, first_stage_hours=0.5)
    assert result.scenario_eur == approx({"high": 108 - 30, "low": 10.8 - 30})
    assert result.objective_eur == approx(59.4 - 30)
    assert list(result.nodal_prices["grid_eur_per_mwh"]) == approx([20, 100, 20, 10])
    scenarios["low"] = halves(price=[20, 50])
    worst = solve_portfolio(portfolio, scenarios["high"], scenarios=scenarios, mode="max_min")
    assert worst.objective_eur == approx(54 - 30)


def test_the_mean_of_scenarios_decides_a_size():
    # A unit earns 78 or nothing, and costs 45.
    battery = Storage(**BATTERY, **LOSSES, sizing=Sizing(min_units=0.4, max_units=2.5, eur_per_unit_hour=45))
    scenarios = {"high": halves(price=[20, 100]), "low": halves(price=[20, 20])}
    result = solve_portfolio(Portfolio(assets={"market": MARKET, "b": battery}), scenarios["high"], scenarios=scenarios)
    assert result.objective_eur == approx(0.4 * (39 - 45))


def test_every_conversion_reaches_the_user(cli, tmp_path):
    lines = ["time = { start = 2025-01-15, hours = 1.5, step_minutes = 30 }"]
    lines.append("assets.market = { kind = 'contract', node = 'n', min_mw = -99, price_eur_per_mwh = 40 }")
    for number in range(14):
        write(tmp_path / f"pv{number}.csv", plain_text(starts("2025-01-15").to_series().map(lambda _: 600), "PV [kWh]"))
        lines.append(f"series.pv{number} = {{ file = 'pv{number}.csv', factor = 0.5 }}")
        lines.append(f"assets.pv{number} = {{ kind = 'contract', node = 'n', max_mw = 'pv{number}' }}")
    path = write(tmp_path / "p.toml", "\n".join(lines))
    code, _, err = cli("portfolio", path, "--out", tmp_path / "out")
    loaded = load_portfolio(path)
    assert (code, len(loaded.warnings)) == (0, 14)
    assert all(f"pv{number}.csv: its values are converted from kWh in each row to MW" in err for number in range(14))
    assert loaded.solve().objective_eur == approx(14 * 1.2 * 1.5 * 40)
