"""Any battery gets a fair value by default: no cliff, and no loss from being bigger."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import revenue_index as ri
from tests.helpers import afrr, day_of

MARKETS = ["da", "id1", "fcr", "afrr", "cross", "mix"]
RANGES = {
    "energy_mwh": (1.2, 5),
    "power_mw": (0.7, 1.4),
    "cycles_per_day": (0.6, 3),
    "efficiency": (0.85, 0.98),
    "soc_min": (0.01, 0.1),
    "soc_max": (0.9, 0.99),
    "soc_start": (0.45, 0.55),
    "depth_of_discharge": (0.2, 0.99),
    "service_life_years": (8, 20),
    "cost_eur_per_kwh": (50, 250),
}
# Round figures too, as those are where lots just fit.
batteries = st.one_of(
    st.fixed_dictionaries({key: st.floats(*bounds) for key, bounds in RANGES.items()}),
    st.fixed_dictionaries({"energy_mwh": st.sampled_from([1, 2, 4]), "cycles_per_day": st.sampled_from([1, 2])}),
)


def revenue_eur(prices, battery):
    summary = ri.compute(prices, {"b": battery}, MARKETS, threads=1).summary.set_index("market")
    return summary.loc[MARKETS, "eur_per_mw"] * battery.power_mw


@settings(max_examples=60)
@given(batteries, st.sampled_from(list(RANGES)))
def test_a_small_change_moves_revenue_little(generated, values, key):
    battery = ri.Battery(**values)
    nudged = ri.Battery(**values | {key: getattr(battery, key) * 0.998 or 0.002})
    assert list(revenue_eur(generated, nudged)) == approx(list(revenue_eur(generated, battery)), rel=0.03)


@settings(max_examples=40)
@given(batteries, st.sampled_from(["energy_mwh", "power_mw", "cycles_per_day"]), st.floats(1.01, 2))
def test_more_power_energy_or_cycles_never_lose_much(generated, values, key, factor):
    battery = ri.Battery(**values)
    bigger = ri.Battery(**values | {key: getattr(battery, key) * factor})
    assert (revenue_eur(generated, bigger) >= 0.97 * revenue_eur(generated, battery)).all()


def test_full_lots_warn_only_where_they_leave_revenue_behind(generated):
    chosen = ri.Settings(
        batteries={"odd": ri.Battery(soc_max=0.99), "even": ri.Battery()}, markets={"da": {"partial_trades": False}}
    )
    result = ri.compute(generated, markets=["da", "id1"], settings=chosen, last_day="2025-09-30")
    odd, even = result.summary.query("market == 'da'")["eur_per_mw"]
    partial = ri.compute(generated, chosen.batteries, "da", last_day="2025-09-30").summary["eur_per_mw"]
    assert (odd < 0.7 * even, even) == (True, partial[1])
    assert result.warnings == (
        f"da, odd: full lots leave {1 - odd / partial[0]:.1%} of the revenue behind. "
        "Set markets.da.partial_trades = true.",
    )
    swept = ri.sweep(generated, {"soc_max": [0.99, 1]}, "even", "da", settings=chosen, last_day="2025-09-30")["warning"]
    assert ("full lots leave" in swept[0], swept[1]) == (True, "")


def test_partial_trades_move_no_standard_battery_by_a_bit(real):
    lots = {"partial_trades": False}
    full = ri.Settings(markets=dict.fromkeys(["da", "ida1", "id1"], lots), cross={"da": lots})
    markets = ["da", "ida1", "id1", "cross"]
    assert ri.compute(real, markets=markets).daily.equals(ri.compute(real, markets=markets, settings=full).daily)


@pytest.mark.parametrize(
    ("battery", "sums"),
    [
        ({"soc_max": 0.99}, [66146.83, 129441.72]),
        ({"energy_mwh": 1, "soc_min": 0.05, "soc_max": 0.95}, [30055.97, 85963.31]),
    ],
)
def test_the_check_values_of_odd_batteries(real, battery, sums):
    yearly = ri.compute(real, {"b": ri.Battery(**battery)}, ["da", "id1"]).yearly
    assert list(yearly.query("year == 2024")["eur_per_mw"]) == approx(sums, abs=0.005)


def test_a_stage_that_loses_money_is_warned_of():
    # Day-ahead moves 0.5 MWh in every hour, so ID1 can only undo it. At -200 that has a spread of 300, but for each
    # of the 6 MWh it is paid for half, and pays for twice as much.
    da, id1 = day_of([0, 1000] * 12), day_of([], step="15min", rest=-200)
    prices = ri.make_prices(da=da, id1=id1, afrr=afrr("2025-01-15", 1, 1))
    result = ri.compute(
        prices, {"lossy": ri.Battery(energy_mwh=4, efficiency=0.5), "usual": ri.Battery(energy_mwh=4)}, "cross"
    )
    assert list(result.daily["cross_id1_eur_per_mw"]) == approx([-1800, 0])
    assert (result.notices[0].code, result.notices[0].batteries) == ("losing_days", ("lossy",))
    assert "cross_id1 loses money on 1 day, at worst 1,800.00 EUR/MW" in result.warnings[0]
    swept = ri.sweep(prices, {"efficiency": [0.5, 0.95]}, "4h2c", "cross")["warning"]
    assert ("loses money" in swept[0], swept[1]) == (True, "")


@pytest.mark.parametrize(("energy_mwh", "is_warned"), [(0.75, True), (1.49, True), (1.5, False)])
def test_fcr_alone_warns_where_the_battery_cannot_hold_its_energy(generated, energy_mwh, is_warned):
    # It sells 3 / 1.25 MW, for which each direction needs 0.6 MWh. It has 0.4 of its energy for each.
    battery = ri.Battery(energy_mwh=energy_mwh, power_mw=3, soc_min=0.1, soc_max=0.9)
    result = ri.compute(generated, {"b": battery}, "fcr", last_day="2025-01-02")
    assert ("fcr_energy" in [notice.code for notice in result.notices]) == is_warned
