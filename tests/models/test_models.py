"""The three other models, against their peers' results and by hand."""

import os

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.models import GridBattery, Lifetime, ReserveRules, solve_cooptimised, solve_rolling, solve_sequential
from revenue_index.models.common import markets_by_step
from revenue_index.models.cooptimised import PRICE_COLUMNS
from revenue_index.models.rolling import HorizonProgram
from revenue_index.models.sequential import SequentialModel
from tests.helpers import noise, starts
from tests.models.peer import PEER_BATTERY, PEER_RULES


def energy_table(prices, step="h"):
    return pd.DataFrame({"energy_eur_per_mwh": prices}, pd.date_range("2025-01-15", periods=len(prices), freq=step))


@pytest.mark.parametrize("row", range(10))
def test_sequential_matches_its_peer(shared, row):
    folder = shared / "reference/sequential"
    expected, table = pd.read_csv(folder / "expected.csv").iloc[row], pd.read_csv(folder / "prices.csv")
    prices = {"daa": table["daa_eur_mwh"][::4], "ida": table["ida_eur_mwh"], "idc": table["idc_eur_mwh"]}
    battery = GridBattery(energy_mwh=expected.energy_mwh, power_mw=expected.power_mw, cycles_per_day=expected.cycles)
    result = solve_sequential(prices, battery)
    assert result.revenue_eur["daa"] == approx(expected.daa, abs=1e-3)
    for name, found in {**result.revenue_eur, "total": result.total_eur}.items():
        assert name == "daa" or expected[f"{name}_min"] - 1e-3 <= found <= expected[f"{name}_max"] + 1e-3

    # From the peer's own earlier positions, each later stage earns exactly what the peer's did.
    peer = pd.read_csv(folder / "peer_positions.csv").merge(expected[["energy_mwh", "power_mw", "cycles"]].to_frame().T)
    for stage, before in (("ida", "daa"), ("idc", "ida")):
        inherited_mw = (peer[f"discharge_after_{before}_mw"] - peer[f"charge_after_{before}_mw"]).to_numpy()
        assert prices[stage] @ (result.position_mw[stage] - inherited_mw) / 4 == approx(expected[stage], abs=1e-3)


def test_sequential_ties_do_not_depend_on_earlier_days():
    random = np.random.default_rng(0)
    days = [{"da": random.integers(0, 4, 24) * 20, "id1": random.integers(0, 4, 96) * 20} for _ in range(25)]
    battery = GridBattery(energy_mwh=2, power_mw=1, cycles_per_day=2)
    warm = SequentialModel(battery)
    for prices in days:
        assert warm.solve(markets_by_step(prices)).schedule.to_numpy() == approx(
            solve_sequential(prices, battery).schedule.to_numpy(), abs=1e-7
        )
    tie = solve_sequential({"da": [0, 0, 9, 9]}, GridBattery(energy_mwh=1, power_mw=1), step_hours=1)
    assert tie.position_mw["da"] == approx([-1, 0, 1, 0])


def test_sequential_closes_a_position_when_prices_turn():
    result = solve_sequential({"da": [10, 50], "id1": [60, 20]}, GridBattery(energy_mwh=1, power_mw=1), step_hours=1)
    assert result.revenue_eur == approx({"da": 40, "id1": 40})


def test_rolling_matches_its_peers_windows(shared):
    folder = shared / "reference/rolling"
    table = pd.read_csv(folder / "half_hourly.csv").assign(
        daily=pd.read_csv(folder / "daily.csv").iloc[:, 1].repeat(48).to_numpy()
    )
    windows = pd.read_csv(folder / "expected_windows.csv")
    assert len(windows) == 93
    for row in windows[:: 1 if os.environ.get("REVENUE_INDEX_TEST_ALL") else 4].itertuples():
        step, ahead = np.arange(row.steps), table[row.first_row : row.first_row + row.steps]
        products = {"market1_gbp_mwh": step, "market2_gbp_mwh": step, "daily": step // 48}
        window = HorizonProgram(GridBattery(energy_mwh=4, power_mw=2, efficiency=0.95), products, 0.5, 1e-5, step // 48)
        plan = window.plan(
            {name: ahead[name].to_numpy() for name in products},
            max(row.soc_start_mwh, 0),
            row.volume_mwh,
            row.wear_gbp_per_mwh_charged,
        )
        assert plan.objective_eur == approx(row.window_objective_gbp, abs=1e-3)


def test_rolling_a_month_comes_close_to_its_peer(shared):
    folder = shared / "reference/rolling"
    table, daily = pd.read_csv(folder / "half_hourly.csv")[: 31 * 48], pd.read_csv(folder / "daily.csv")[:31]
    prices = {"one": table.iloc[:, 1], "two": table.iloc[:, 2], "daily": daily.iloc[:, 1]}
    result = solve_rolling(
        prices, GridBattery(energy_mwh=4, power_mw=2, efficiency=0.95), Lifetime(cost_eur=500_000), step_hours=0.5
    )
    # The peer counts each cycle twice, which raises its wear cost by up to half a per cent.
    assert result.revenue_eur == approx(3967.20, rel=0.02)
    assert result.windows["wear_eur_per_mwh"][0] == approx(25)


def test_rolling_uses_a_daily_product_flat_through_its_day():
    # 4 MWh bought evenly over the first day at 10, and sold in the second day's first two hours at 90.
    prices = {"hourly": [50] * 24 + [90, 90] + [50] * 22, "daily": [10, 50]}
    result = solve_rolling(prices, GridBattery(energy_mwh=4, power_mw=2), step_hours=1)
    assert result.revenue_eur == approx(4 * 80)
    assert list(result.schedule["daily_mw"][:24]) == approx([-4 / 24] * 24)


def test_rolling_counts_cycles_in_energy_and_deducts_wear():
    lifetime = Lifetime(cost_eur=1000, cycles=100, years=10, fade_per_cycle=0.01)
    battery = GridBattery(energy_mwh=2, power_mw=2)
    result = solve_rolling(
        {"m": [0, 100, 50, 50]}, battery, lifetime, step_hours=0.5, horizon_hours=1, executed_hours=1
    )
    first, second = result.windows.itertuples()
    assert (first.bought_mwh, first.revenue_eur, first.wear_eur) == approx((1, 100, 5))
    assert second.volume_mwh == approx(2 * 0.99**0.5)
    assert second.wear_eur_per_mwh == approx(1000 * (1 - 1 / 24 / 3652.5) / (99.5 * second.volume_mwh))
    assert result.profit_eur == approx(95)


def test_cooptimised_matches_its_peer(shared):
    folder = shared / "reference/cooptimised"
    expected = pd.read_csv(folder / "expected.csv")
    files = {"2025-01": "prices_2025-01_german_afrr.csv", "rte_50_steps": "prices_2025-01-01_rte_50_steps.csv"}
    for (name, rules, strategy), rows in expected[~expected["linked"]].groupby(["prices", "settings", "strategy"]):
        prices = (pd.read_csv(folder / files[name], index_col=0, parse_dates=True) * [1, 4, 4, 4]).set_axis(
            PRICE_COLUMNS, axis=1
        )
        strategy = strategy.replace("cooptimised", "both")
        result = solve_cooptimised(
            prices, PEER_BATTERY, PEER_RULES[rules], strategy=strategy, throughput_eur_per_mwh=15
        )
        assert list(result.daily["objective_eur"]) == approx(list(rows["objective_eur"]), abs=0.01)


def test_cooptimised_matches_its_peer_from_the_peers_linked_levels(shared):
    from revenue_index.models import cooptimised

    folder, rules = shared / "reference/cooptimised", PEER_RULES["config"]
    prices = pd.read_csv(folder / "prices_2025-01_german_afrr.csv", index_col=0).to_numpy() * [1, 4, 4, 4]
    day = cooptimised._DayProgram(PEER_BATTERY, rules, np.arange(96), 0.25, np.arange(96), PEER_BATTERY)
    for row, table in zip(
        pd.read_csv(folder / "expected.csv").query("linked").itertuples(), np.split(prices, 31), strict=True
    ):
        gains = cooptimised._gains(table, rules, 15, 0.25)
        flows_mw, _ = day.solve(gains, row.soc_start_mwh)
        assert sum(gain @ flows_mw[f"{name}_mw"] for name, gain in gains.items()) == approx(row.objective_eur, abs=0.01)


def test_cooptimised_links_days_by_the_last_level():
    prices, battery = energy_table([50] * 23 + [-10] + [100] + [50] * 23), GridBattery(energy_mwh=1, power_mw=1)
    linked, apart = (solve_cooptimised(prices, battery, step_hours=1, link_days=link) for link in (True, False))
    assert list(linked.daily["start_mwh"]) == approx([0, 1])
    assert (linked.objective_eur, apart.objective_eur) == approx((110, 10))


@pytest.mark.parametrize(("day", "first_block"), [("2025-03-30", 12), ("2025-06-01", 16), ("2025-10-26", 20)])
def test_cooptimised_holds_bids_over_german_blocks(day, first_block):
    prices = pd.DataFrame(0.0, starts(day), ["energy_eur_per_mwh", "fcr_eur_per_mw_h", "afrr_up_eur_per_mw_h"])
    prices.iloc[:first_block, 1], prices.iloc[0, 2] = 10, 100
    battery = GridBattery(energy_mwh=2, power_mw=1, start_mwh=1)
    held = solve_cooptimised(prices, battery, ReserveRules(block_hours=4))
    assert held.objective_eur == approx(10 * first_block / 4)
    assert held.daily["capacity_eur"].item() == approx(held.objective_eur)
    assert solve_cooptimised(prices, battery).objective_eur == approx((100 + 10 * (first_block - 1)) / 4)


def test_fault_15_an_hourly_product_is_flat_within_the_hour():
    prices = {"da": noise("2025-01-15", step="h"), "id1": noise("2025-01-15", seed=1)}
    battery = GridBattery(energy_mwh=2, power_mw=1, efficiency=0.9)
    for position in (
        solve_sequential(prices, battery).position_mw["da"],
        solve_rolling(prices, battery).schedule["da_mw"],
    ):
        quarters = np.reshape(position, (24, 4))
        assert quarters.min() < 0 < quarters.max()
        assert np.ptp(quarters, axis=1).max() < 1e-9


def test_fault_16_no_step_charges_and_discharges():
    battery, prices = GridBattery(energy_mwh=1, power_mw=1, start_mwh=1, efficiency=0.9), [-100.0] * 24
    best_eur = 12 * 100 * (1 - 0.81)
    schedule = solve_cooptimised(energy_table(prices), battery, step_hours=1).schedule
    assert (schedule["charge_mw"] * schedule["discharge_mw"]).max() < 1e-9
    assert solve_sequential({"da": prices}, battery, step_hours=1).total_eur == approx(best_eur)
    assert solve_rolling({"da": prices}, battery, step_hours=1).revenue_eur == approx(best_eur)


def test_fault_17_each_loss_is_taken_once():
    battery = GridBattery(energy_mwh=1, power_mw=1, efficiency=0.9)
    assert solve_sequential({"da": [100, 200]}, battery, step_hours=1).total_eur == approx(62)
    assert solve_rolling({"da": [100, 200]}, battery, step_hours=1).revenue_eur == approx(62)
    assert solve_cooptimised(energy_table([100, 200]), battery, step_hours=1).objective_eur == approx(62)


@pytest.mark.parametrize(
    ("solve", "code"),
    [
        (lambda b: solve_sequential({"a": [1, np.nan]}, b), "missing_price"),
        (lambda b: solve_sequential({"a": [1] * 5, "b": [1] * 96}, b), "uneven_products"),
        (lambda b: solve_sequential({"a": [1] * 96, "b": [1] * 24}, b), "products_too_long"),
        (lambda b: solve_rolling({"a": [1] * 96, "b": [1]}, b, executed_hours=6), "replans_within_product"),
        (lambda b: solve_cooptimised(energy_table([1, 2]), b), "uneven_steps"),
        (lambda b: solve_sequential({"a": [1, 2]}, b, wear_eur_per_mwh=np.nan), "negative_cost"),
    ],
)
def test_wrong_input_is_refused(solve, code):
    with pytest.raises(ri.InputError) as refusal:
        solve(GridBattery(energy_mwh=1, power_mw=1))
    assert refusal.value.notice.code == code


def test_a_misspelt_price_column_gets_a_suggestion():
    with pytest.raises(ri.InputError, match="Did you mean 'fcr_eur_per_mw_h'"):
        solve_cooptimised(energy_table([1]).assign(fcr_eur_per_mw=1), GridBattery(energy_mwh=1, power_mw=1))
