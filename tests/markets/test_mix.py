"""The mix: by hand, against its twin, by its properties, and against the method's check values."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import revenue_index as ri
from revenue_index.verification.audit import audit
from tests.helpers import afrr, blocks, day_of
from tests.markets.cases import BATTERY, TERMS, USES, days, mixed, twin_of
from tests.strategies import batteries

DAY = "2025-01-15"
STAGES = ["mix", "mix_fcr", "mix_afrr", "mix_trading"]


def by_hand():
    """Flat at 50, but for free power at 09:00 and 500 at 17:00."""
    return ri.make_prices(
        da=day_of({9: 0, 17: 500}),
        fcr=blocks(DAY, [90, 9, 0, 0, 0, 30]),
        afrr=afrr(DAY, [1, 8, 0, 0, 0, 0], [1, 2, 0, 2, 0, 0]),
    )


def test_a_day_by_hand():
    result = mixed(by_hand())
    uses = result.uses("b", day=DAY)
    assert list(uses["use"]) == ["fcr", "both", "trade", "trade", "trade", "fcr"]
    assert list(uses["fcr_mw"]) == approx([2, 2 / 3, 0, 0, 0, 2])
    assert list(uses["afrr_mw"]) == approx([0, 2, 0, 0, 0, 0])
    # aFRR at noon would pay 16 EUR, but leave room for only 1 of the 3 MWh that are carried through it.
    stages_eur = [0.9 * (2 * 90 + 2 / 3 * 9 + 2 * 30), 0.7 * 2 * 10 * 4, 0.6 * 3 * 0.8 * 500]
    assert list(result.daily.iloc[0, 2:]) == approx(list(np.array([sum(stages_eur), *stages_eur]) / 3))
    assert ri.verify(result).passed


def test_a_reserve_that_is_left_out_needs_no_prices():
    prices = ri.make_prices(da=day_of([]), fcr=blocks(DAY, 30))
    result = mixed(prices, reserves=["fcr"])
    assert list(result.daily.iloc[0, 2:]) == approx([108, 108, 0, 0])
    assert ri.verify(result).daily[["greedy_eur", "optimum_eur"]].iloc[0].tolist() == approx([360, 360])
    assert mixed(ri.make_prices(da=day_of({9: 0})), reserves=[]).daily["mix_eur_per_mw"].item() == approx(0.6 * 40)
    with pytest.raises(ri.InputError, match="afrr: no prices"):
        mixed(prices)


def test_fcr_for_a_whole_day_fits_no_block():
    day = "2020-03-04"
    result = mixed(ri.make_prices(da=day_of([], day), fcr=blocks(day, 300)[:1], afrr=afrr(day, 2, 3)))
    assert list(result.daily.iloc[0, 3:5]) == approx([0, 0.7 * 2 * 5 * 24 / 3])
    notice = result.notices[0]
    assert (notice.code, notice.market, notice.days) == ("daily_product", "mix", (day,))
    assert ri.verify(result).passed


def test_a_start_that_cuts_the_reserves_is_warned_of():
    def remedies(soc_start):
        result = mixed(by_hand(), ri.Battery(energy_mwh=20, soc_start=soc_start))
        return [notice.remedy for notice in result.notices if notice.code == "soc_start"]

    assert remedies(0.5) == remedies(0.3) == []
    assert remedies(0.1) == ["Set it to 0.5 to sell them in full."]
    assert mixed(by_hand(), ri.Battery(energy_mwh=0.4, soc_min=0.2, soc_max=0.9, soc_start=0.55)).battery_notices == []


@pytest.mark.parametrize(("price", "use"), [(0.0014, "trade"), (0.0016, "fcr")])
def test_a_use_must_be_better_by_the_margin(price, use):
    prices = ri.make_prices(da=day_of([]), fcr=blocks(DAY, price), afrr=afrr(DAY, 0, 0))  # 2 MW, against 0.003 EUR
    assert set(mixed(prices).uses("b")["use"]) == {use}


@settings(max_examples=70)
@given(days(), batteries(), st.sampled_from([["fcr", "afrr"]] * 3 + [["fcr"], ["afrr"]]), st.booleans())
def test_the_search_equals_its_twin(prices, battery, reserves, usual):
    result = mixed(prices, battery, reserves=reserves, **({"fcr": {}, "afrr": {}} if usual else {}))
    uses, value_eur = twin_of(result)
    assert list(result.uses("b")["use"]) == [USES[use] for use in uses]
    assert result.valuations["b", "mix"].net_eur()[0] == approx(value_eur, abs=1e-6 * battery.energy_mwh)


def test_the_search_equals_its_twin_in_quarter_hours(generated):
    result = ri.compute(
        generated, {"b": ri.Battery(energy_mwh=1.7, power_mw=1.3)}, "mix", first_day="2025-10-26", last_day="2025-10-26"
    )
    assert list(result.uses("b")["use"]) == [USES[use] for use in twin_of(result)[0]]


@settings(max_examples=120)
@given(days(), batteries())
def test_it_beats_each_plain_strategy_but_never_its_optimum(prices, battery):
    result = mixed(prices, battery)
    net_eur, margin_eur = (
        result.valuations["b", "mix"].net_eur()[0],
        0.007 * battery.power_mw,
    )  # a margin for each block and one more
    assert (
        net_eur >= mixed(prices, battery, reserves=[]).valuations["b", "mix"].net_eur()[0] - 1e-6 * battery.energy_mwh
    )
    room = min(battery.soc_start - battery.soc_min, battery.soc_max - battery.soc_start) * battery.energy_mwh
    for afrr_mw in (
        0,
        min((battery.soc_max - battery.soc_min) * battery.energy_mwh / 5.4, battery.power_mw, room / 2.2),
    ):
        fcr_mw = min((battery.power_mw - afrr_mw) / 1.5, (room - 2.2 * afrr_mw) / 0.3)
        afrr_eur = afrr_mw * (prices["afrr"].values.sum(axis=1) * prices["afrr"].hours).sum()
        assert net_eur >= afrr_eur + fcr_mw * prices["fcr"].price.sum() - margin_eur
    assert ri.verify(result, threads=1).passed


def test_any_thread_count_and_span_gives_the_same_bits(generated):
    whole = ri.compute(generated, "2h2c", "mix", threads=1).daily
    pd.testing.assert_frame_equal(ri.compute(generated, "2h2c", "mix", threads=3).daily, whole, check_exact=True)
    part = ri.compute(generated, "2h2c", "mix", first_day="2025-09-30", last_day="2025-10-02").daily
    assert part.iloc[:, 2:].to_numpy().tolist() == whole.iloc[272:275, 2:].to_numpy().tolist()


def with_flows(result, flows):
    result.stages["b", "mix_trading"].flow_mwh[:] = day_of(flows, rest=0)


def with_sold(result, reserve, block, power_mw):
    result.stages["b", f"mix_{reserve}"].power_mw[block] = power_mw


@pytest.mark.parametrize(
    ("corrupt", "check", "excess"),
    [
        (lambda result: with_flows(result, {1: 0.4, 9: -0.4}), "reservation", 0.1),  # power that FCR has taken
        (lambda result: with_flows(result, {9: -3, 10: -2, 22: 2, 23: 3}), "reservation", 0.75),
        (
            lambda result: with_flows(result, {9: 3, 10: 2, 19: -3, 18: -2}) or with_sold(result, "fcr", 3, 2),
            "reservation",
            0.2,
        ),
        (lambda result: with_sold(result, "afrr", 3, 2), "reservation", 2),  # energy carried through a block
        (lambda result: with_sold(result, "fcr", 1, 1), "reservation", 0.125),  # both reserves exceed the power
        (lambda result: with_flows(result, {}) or with_sold(result, "afrr", 2, 2.4), "reserve size", 0.4),
        (lambda result: with_sold(result, "fcr", 2, -1), "reserve size", 1),
        (lambda result: with_flows(result, {9: 3, 10: 3, 17: -3, 18: -3}), "soc", 0.6),
        (lambda result: with_flows(result, {9: 3.5, 17: -3.5}), "power", 0.5),
        (lambda result: with_flows(result, {9: 1}), "balance", 1),
        (lambda result: with_sold(result, "fcr", 0, 1), "revenue", 27),
    ],
)
def test_the_audit_catches_each_corruption(corrupt, check, excess):
    result = mixed(by_hand())
    corrupt(result)
    assert audit(result).query("check == @check")["excess"].item() == approx(excess)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "flows",
    [
        {14: 0.6, 15: 0.6, 16: -0.25, 40: -0.5, 41: -0.45},  # too far when the block starts, and mended at once
        {14: 0.5, 15: 0.45, 31: 0.25, 40: -0.6, 41: -0.6},  # too far only when it ends
    ],
)
def test_the_audit_checks_the_level_between_two_blocks(flows, sign):
    prices = ri.make_prices(id1=day_of([], step="15min"), fcr=blocks(DAY, 0), afrr=afrr(DAY, [0, 9, 0, 0, 0, 0], 0))
    result = mixed(prices, trading={"market": "id1"})
    result.stages["b", "mix_trading"].flow_mwh[:] = sign * day_of(flows, step="15min", rest=0)
    failures = audit(result).query("check not in ['revenue', 'ageing']")
    assert failures[["check", "excess"]].to_numpy().tolist() == [["reservation", approx(0.2)]]


@pytest.mark.parametrize("series", STAGES)
def test_the_audit_catches_a_wrong_value(series):
    result = mixed(by_hand())
    result.daily[f"{series}_eur_per_mw"] += 0.001
    assert series in set(audit(result)["market"])


def test_the_optimum_takes_part_of_a_reserve():
    # Some aFRR at noon costs nothing: the 3 MWh carried leave 2.4 MWh, which hold 2.4 / 2.2 MW.
    greedy_eur, optimum_eur = ri.verify(mixed(by_hand())).daily[["greedy_eur", "optimum_eur"]].iloc[0]
    assert optimum_eur - greedy_eur >= 8 * 2.4 / 2.2 - 1e-6


def test_explain_shows_what_each_other_use_would_have_given():
    explained = ri.explain(by_hand(), DAY, {"b": BATTERY}, "mix", settings=ri.Settings(mix=TERMS))
    value_eur = 246 + 80 + 3 * (400 - 5)
    first = explained.uses.iloc[0]
    assert [first[f"if_{use}_eur"] for use in USES] == approx(
        [value_eur - 180, value_eur, value_eur - 164, value_eur - 104]
    )
    assert explained.totals.set_index("market").loc["mix", "greedy_eur"] == approx(value_eur)


def test_explain_names_the_reserves_where_they_block_a_trade():
    prices = ri.make_prices(da=day_of({1: 200}), fcr=blocks(DAY, [900, 0, 0, 0, 0, 0]), afrr=afrr(DAY, 0, 0))
    best = ri.explain(prices, DAY, {"b": BATTERY}, "mix", settings=ri.Settings(mix=TERMS)).blocked.iloc[0]
    assert (best.sell_start.hour, best.blocked_by) == (1, "reserves")


def test_capture_plans_uses_on_the_days_before():
    before, both = "2025-01-14", lambda make, first, second: pd.concat([make("2025-01-14", *first), make(DAY, *second)])
    prices = ri.make_prices(
        da=pd.concat([day_of([], before), day_of([])]), fcr=both(blocks, [90], [30]), afrr=both(afrr, (0, 0), (10, 5))
    )
    row = ri.measure_capture(mixed(prices)).iloc[0]
    assert (row.market, row.days) == ("mix", 1)
    assert (row.planned_eur_per_mw_year, row.capture_rate) == approx((6 * 2 * 30 / 3 * 365, 60 / (120 + 20)))


SUMS_2025 = {
    "1h1c": [154526.30, 78983.11, 73357.24, 2185.96],
    "1h2c": [155095.74, 78389.20, 73056.89, 3649.66],
    "2h1c": [205823.67, 51048.10, 146734.33, 8041.24],
    "2h2c": [209462.87, 47278.65, 146354.47, 15829.75],
    "4h1c": [296388.15, 774.78, 291824.10, 3789.27],
}
DAYS_2H2C = {
    "2025-01-20": ("411111", 1079.7654, 1058.9094, 948.3230),
    "2025-05-11": ("434343", 973.8360, 306.3600, 1014.0072),
    "2025-10-14": ("344431", 1197.8352, 389.3432, 1141.0860),
    "2025-10-26": ("444444", 570.2430, 0, 570.2430),
}


def test_the_check_values_of_2025(real):
    result = ri.compute(real, SUMS_2025.keys(), "mix", first_day="2025-01-01", last_day="2025-12-31")
    assert list(result.summary["eur_per_mw"]) == approx(
        [eur for row in SUMS_2025.values() for eur in row], abs=0.005 + 1e-9
    )
    checked = ri.verify(result)
    assert checked.passed
    assert list(100 * checked.summary["share_of_optimum"]) == approx([99.41, 98.77, 99.08, 97.93, 99.86], abs=0.005)
    daily, optimum = (table.query("battery == '2h2c'").set_index("day") for table in (result.daily, checked.daily))
    for day, (uses, *money) in DAYS_2H2C.items():
        assert list(result.uses("2h2c", day=day)["use"]) == [USES[int(use) - 1] for use in uses]
        found = [*daily.loc[day, ["mix_eur_per_mw", "mix_trading_eur_per_mw"]], optimum.loc[day, "optimum_eur"]]
        assert found == approx(money, abs=1e-4)
    assert ri.measure_capture(result).query("battery == '2h2c'")["capture_rate"].iloc[0] == approx(0.96, abs=0.01)


def test_the_check_value_when_trading_id1(real):
    result = ri.compute(real, "2h2c", "mix", settings=ri.Settings(mix={"trading": {"market": "id1"}}))
    assert result.yearly.query("year == 2024")["eur_per_mw"].iloc[0] == approx(209630.38, abs=0.005)
    assert audit(result).empty
