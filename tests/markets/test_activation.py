"""aFRR energy: by hand, against its twin, by its properties, and against the method's check values."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import revenue_index as ri
from revenue_index.verification.audit import audit, connection
from revenue_index.verification.audit.evidence import Periods
from tests import twin
from tests.helpers import day_of
from tests.markets.cases import connected
from tests.strategies import batteries

DAY = "2025-01-15"
# A step is 3 MW x 0.8 / 4 = 0.6 MWh, a call 0.3 MWh, and the recovery band 0.25 x 0.9 x 2 = 0.45 MWh.
BATTERY = ri.Battery(energy_mwh=4, power_mw=3, efficiency=0.8)
TERMS = {
    "power_share": 0.8,
    "capacity_share": 0.9,
    "called_share": 0.5,
    "recovery_band": 0.25,
    "markup": 0.2,
    "capture_rate": 0.7,
}


def called(da, up, down, battery=BATTERY, **terms):
    """The prices are Series for one day, and go straight into the model."""
    prices = ri.make_prices(da=da, id1=up.fillna(0))
    calls = replace(prices["id1"], market="afrr_energy", values=np.column_stack([up, down]))
    prices = replace(prices, markets={"da": prices["da"], "afrr_energy": calls})
    return ri.compute(
        prices, {"b": battery}, "afrr_energy", settings=ri.Settings(markets={"afrr_energy": TERMS | terms})
    )


def quarters(values):
    return day_of(values, step="15min", rest=np.nan)


def by_hand():
    return called(day_of({23: 80}), quarters({4: 60, 5: 200, 6: 59.9, 7: 300}), quarters({40: -10, 41: 40.1}))


def test_a_day_by_hand():
    # Two calls leave it 0.6 MWh low, so the next quarter buys 0.15. After the third call it buys 0.3. The call down
    # leaves it 0.15 low, which the last quarter makes up.
    up_eur, down_eur = 0.8 * 0.3 * (60 + 200 + 300), 0.3 / 0.8 * 10
    recovery_eur = -(0.45 * 50 + 0.15 * 80) / 0.8
    result = by_hand()
    assert result.daily["afrr_energy_eur_per_mw"].item() == approx(0.7 * (up_eur + down_eur + recovery_eur) / 3)
    checked = ri.verify(result)
    assert (checked.passed, len(checked.daily)) == (True, 0)


def test_a_call_is_cut_by_the_cycles_and_by_the_end_of_the_day():
    always, never = quarters([100] * 96), quarters([])
    few = called(day_of([]), always, never, BATTERY.model_copy(update={"cycles_per_day": 0.2}))
    assert few.daily["afrr_energy_eur_per_mw"].item() == approx(0.7 * 0.8 * (0.8 * 100 - 50 / 0.8) / 3)
    assert called(day_of([]), quarters({95: 999}), never).daily["afrr_energy_eur_per_mw"].item() == 0


def test_a_day_can_lose_money():
    assert called(day_of({23: 900}), quarters({4: 60}), quarters([])).daily["afrr_energy_eur_per_mw"].item() < 0


@settings(max_examples=120)
@given(
    st.one_of(batteries(), connected()),
    st.integers(0, 9999),
    st.sampled_from([DAY, "2025-03-30", "2024-10-27"]),
    st.sampled_from([0, 0.4, 1]),
    st.sampled_from([0.05, 0.35, 0.5]),
)
def test_the_kernel_equals_its_twin_and_passes_the_audit(battery, seed, day, band, share):
    random, da, up = np.random.default_rng(seed), day_of([], day), day_of([], day, "15min")
    da[:] = random.integers(-4, 20, len(da)) * 10.0
    up, down = (
        up * 0 + np.where(random.random(len(up)) < 0.3, np.nan, random.integers(-9, 40, len(up)) * 6.0) for _ in "ud"
    )
    result = called(da, up, down, battery, recovery_band=band, called_share=share)
    stage = result.stages["b", "afrr_energy"]
    grid = list(zip(*connection.limits_mw(battery, Periods.from_prices(stage.products)), strict=True))
    ups, downs = ([None if np.isnan(price) else price for price in each] for each in (up, down))
    flows, revenue_eur = twin.activation_day(
        list(np.repeat(da, 4)), ups, downs, battery, result.settings.markets.afrr_energy, grid
    )
    np.testing.assert_allclose(stage.cells.flow_mwh.T, flows, rtol=0, atol=1e-9 * battery.energy_mwh)
    assert stage.revenue_eur()[0] == approx(revenue_eur, abs=1e-6 * battery.energy_mwh)
    assert audit(result).empty


@pytest.mark.parametrize(
    ("leg", "sold_mwh", "check", "excess"),
    [
        (0, {20: 0.48, 21: 0.48, 22: 0.48}, "soc", 0.45),
        (0, {50: -0.8}, "power", 0.04),
        (0, {50: 0.08}, "balance", 0.1),
        (0, {row: 0.48 if row % 2 else -0.75 for row in range(50, 76)}, "cycles", 0.7),
        (1, {6: 0.08}, "in the money", 0.1),
        (1, {50: 0.08}, "in the money", 0.1),
        (2, {41: -0.25}, "in the money", 0.2),
        (2, {40: 0.08}, "in the money", 0.1),
        (1, {5: 0.32}, "called share", 0.1),
        (1, {5: 0.2}, "revenue", 0.7 * 0.04 * 200 / 3),
    ],
)
def test_the_audit_catches_each_corruption(leg, sold_mwh, check, excess):
    result = by_hand()
    result.stages["b", "afrr_energy"].legs[leg].sold_mwh[list(sold_mwh)] = list(sold_mwh.values())
    assert audit(result).query("check == @check")["excess"].item() == approx(excess)


def test_explain_shows_bids_calls_and_recovery():
    result = by_hand()
    row = ri.explain(result.prices, DAY, markets="afrr_energy", settings=result.settings).calls.iloc[7]
    columns = ["up_bid_eur_per_mwh", "down_bid_eur_per_mwh", "up_sold_mwh", "stored_mwh", "revenue_eur"]
    assert list(row[columns]) == approx([60, 40, 0.24, 2 - 0.75, 72])


def test_the_called_share_is_at_most_half():
    with pytest.raises(ri.InputError, match="called_share"):
        ri.Settings(markets={"afrr_energy": {"called_share": 0.51}})


def test_the_check_values_and_the_audit_of_all_real_days(real):
    result = ri.compute(real, ["1h1c", "1h2c", "2h1c", "2h2c", "4h1c"], "afrr_energy")
    assert list(result.yearly.query("year == 2025")["eur_per_mw"]) == approx(
        [25865.96, 45343.11, 46801.44, 70900.09, 70767.82], abs=0.005
    )
    days = result.daily.query("battery == '2h2c'").set_index("day")["afrr_energy_eur_per_mw"]
    expected = {"2025-01-20": 205.7801, "2025-05-11": 144.7427, "2025-10-14": 83.3266, "2025-10-26": 289.0749}
    assert [days[day] for day in expected] == approx(list(expected.values()), abs=1e-4)
    assert (audit(result).empty, result.summary["days"].min()) == (True, 1492)


def test_a_price_meets_its_bid_within_a_millionth():
    stage = called(day_of([]), quarters({4: 60 - 5e-7, 8: 60 - 2e-6}), quarters({5: 40 + 5e-7, 9: 40 + 2e-6})).stages[
        "b", "afrr_energy"
    ]
    assert [list(np.flatnonzero(leg.sold_mwh)) for leg in stage.legs[1:]] == [[4], [5]]
