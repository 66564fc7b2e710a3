"""The backtest: by hand, against its twin, by the method's check values, and without a look ahead."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import revenue_index as ri
from revenue_index.index.schedules import bids_table
from revenue_index.verification.audit import audit
from tests import twin
from tests.helpers import SITE, afrr, blocks, day_of, noise, write_market_data
from tests.strategies import batteries

BEFORE, DAY = "2025-01-14", "2025-01-15"
SERIES = [f"backtest{stage}_eur_per_mw" for stage in ("", "_fcr", "_afrr", "_trading")]
# No factor is 1. A is 10.8 / 2 / 2.7 = 2 MW, F(0) is 3 / 1.5 = 2 MW, and F(A) is 1 / 1.5 MW.
BATTERY = ri.Battery(energy_mwh=12, power_mw=3, soc_min=0.05, soc_max=0.95, efficiency=0.8, cost_eur_per_kwh=36.5)
MIX = {
    "fcr": {"power_factor": 1.5, "reserve_hours": 0.3, "capture_rate": 0.9},
    "afrr": {"energy_hours": 2.7, "reserve_hours": 2.2, "capture_rate": 0.7},
    "trading": {"capture_rate": 0.6},
}
SETTINGS = ri.Settings(mix=MIX, backtest={"bid_share": 0.8})


def by_hand(marginal_up=8.0):
    """The day before had free power at 09:00 and 500 at 17:00. The day itself has 20 and 300 there."""
    return ri.make_prices(
        da=pd.concat([day_of({9: 0, 17: 500}, BEFORE), day_of({9: 20, 17: 300, 2: -400, 21: 900})]),
        fcr=pd.concat([blocks(BEFORE, [90, 9, 0, 0, 0, 30]), blocks(DAY, [60, 12, 700, 700, 700, 15])]),
        afrr=pd.concat([afrr(BEFORE, [1, 10, 0, 0, 0, 0], [1, 2.5, 0, 2, 0, 0]), afrr(DAY, 77, 77)]),
        afrr_marginal=afrr(DAY, marginal_up, 1.99),
    )


def backtested(prices, battery=BATTERY, **span):
    return ri.compute(prices, {"b": battery}, "backtest", settings=SETTINGS, **span)


def test_a_day_by_hand():
    result = backtested(by_hand())
    assert list(result.uses("b", "backtest", DAY)["use"]) == ["fcr", "both", "trade", "trade", "trade", "fcr"]
    # The bids at 04:00 are 8 and 2. The first meets the marginal price, and the second misses it by a cent.
    stages_eur = [2 * 60 + 2 / 3 * 12 + 2 * 15, 2 * 8 * 4, 3 * (0.8 * 300 - 20 / 0.8)]
    assert list(result.daily[SERIES].iloc[-1]) == approx(np.array([sum(stages_eur), *stages_eur]) / 3)
    assert result.bids[["bids", "accepted"]].to_numpy().tolist() == [[2, 1]]
    assert audit(result).empty


@pytest.mark.parametrize(("marginal_up", "accepted"), [(8 - 5e-7, 1), (8 - 2e-6, 0)])
def test_a_bid_is_accepted_within_a_millionth(marginal_up, accepted):
    result = backtested(by_hand(marginal_up))
    assert result.daily["backtest_afrr_eur_per_mw"].iloc[-1] == approx(accepted * 64 / 3)
    assert audit(result).empty


def test_explain_sets_each_bid_against_the_marginal_price():
    explained = ri.explain(by_hand(), DAY, {"b": BATTERY}, "backtest", settings=SETTINGS)
    columns = ["direction", "bid_eur_per_mw_h", "marginal_eur_per_mw_h", "accepted", "revenue_eur"]
    assert explained.bids[columns].to_numpy().tolist() == [["pos", 8, 8, True, approx(64)], ["neg", 2, 1.99, False, 0]]
    assert explained.trades[["buy_eur_per_mwh", "sell_eur_per_mwh"]].to_numpy().tolist() == [[20, 300]]
    assert explained.totals["optimum_eur"].isna().all()


def test_the_command_shows_the_bids(cli, generated, tmp_path):
    write_market_data(tmp_path, generated, "2025-06-14", "2025-06-15")
    out = cli("explain", "2025-06-15", "--data", tmp_path, "--market", "backtest").out
    assert "each bid against the marginal price" in out
    assert "accepted" in out


def expected_prices(before, day, step):
    """The price that each product of the day expects, where the day before counts its quarters from 0."""
    earlier = pd.Series(range(len(noise(before))), noise(before).index, dtype=float)
    prices = ri.make_prices(da=pd.concat([earlier, noise(day, step=step)]))
    result = ri.compute(prices, "2h2c", "backtest", settings=ri.Settings(mix={"reserves": []}))
    return result.passes["2h2c", "backtest_trading"].planned_on.price.tolist()


def test_each_quarter_expects_the_same_time_on_the_clock():
    assert expected_prices("2026-03-28", "2026-03-29", "15min") == [*range(8), *range(12, 96)]
    assert expected_prices("2026-03-29", "2026-03-30", "15min") == [*range(8), *[7] * 4, *range(8, 92)]
    assert expected_prices("2025-10-25", "2025-10-26", "15min") == [*range(12), *range(8, 96)]
    assert expected_prices("2025-10-26", "2025-10-27", "15min") == [*range(12), *range(16, 100)]
    assert expected_prices("2025-11-04", "2025-11-05", "h") == [4 * hour + 1.5 for hour in range(24)]


def test_the_first_day_of_fcr_blocks_expects_a_sixth_of_the_day_before():
    prices = ri.make_prices(
        da=pd.concat([day_of({9: 0, 10: 85}, "2020-06-30"), day_of([], "2020-07-01")]),
        fcr=pd.concat([blocks("2020-06-30", 360)[:1], blocks("2020-07-01", 5)]),
    )
    result = ri.compute(prices, {"b": BATTERY}, "backtest", settings=ri.Settings(mix=MIX | {"reserves": ["fcr"]}))
    # At 60 a block, FCR's 120 EUR lose to the trade's 3 x (68 - 5) EUR. At 360 they would win.
    assert list(result.uses("b", "backtest")["use"]) == ["fcr", "fcr", "trade", "fcr", "fcr", "fcr"]


@settings(max_examples=6)
@given(batteries(), st.integers(1, 270))
def test_the_backtest_equals_its_twin(generated, battery, number):
    before, day = (generated["da"].days[number + shift : number + shift + 1] for shift in (-1, 0))
    if generated["da"].on(before).counts != 24 or generated["da"].on(day).counts != 24:
        return
    da, fcr, average = (generated[name].on(before).values for name in ("da", "fcr", "afrr"))
    uses, _ = twin.mix_day(
        da[:, 0].tolist(),
        [1.0] * 24,
        [hour // 4 for hour in range(24)],
        fcr[:, 0],
        4 * 0.8 * average.sum(axis=1),
        battery,
        SETTINGS.mix,
        battery.ageing_eur_per_mwh,
    )
    result = backtested(generated, battery, first_day=day[0], last_day=day[0])
    assert result.valuations["b", "backtest"].uses.chosen.tolist() == uses
    assert audit(result).empty


def plan(result):
    stages = result.valuations["b", "backtest"].stages
    return [
        stages["backtest_afrr"].bids.price,
        stages["backtest_afrr"].power_mw,
        stages["backtest_fcr"].power_mw,
        stages["backtest_trading"].flow_mwh,
    ]


@settings(max_examples=25)
@given(batteries(), st.integers(1, 364), st.integers(0, 2**31))
def test_no_price_of_the_day_or_a_later_one_changes_the_plan(generated, battery, number, seed):
    day, random = generated["da"].days[number], np.random.default_rng(seed)

    def changed_from(first):
        def changed(prices):
            is_later = np.repeat(prices.days >= first, prices.counts)[:, None]
            return replace(
                prices, values=np.where(is_later, random.uniform(0, 400, prices.values.shape), prices.values)
            )

        return replace(generated, markets={name: changed(each) for name, each in generated.markets.items()})

    usual, with_other_future, with_other_past = (
        backtested(prices, battery, first_day=day, last_day=day)
        for prices in (generated, changed_from(day), changed_from(day - np.timedelta64(1, "D")))
    )
    for own, other in zip(plan(usual), plan(with_other_future), strict=True):
        np.testing.assert_array_equal(own, other)
    assert not np.array_equal(plan(usual)[0], plan(with_other_past)[0])


def test_a_spans_first_day_has_its_value_if_the_folder_holds_the_day_before(generated):
    whole, part = (
        backtested(generated, last_day="2025-01-10"),
        backtested(generated, first_day="2025-01-05", last_day="2025-01-10"),
    )
    assert part.daily[SERIES].to_numpy().tolist() == whole.daily[SERIES][-6:].to_numpy().tolist()
    gaps = ri.compute(generated, "2h2c", ["mix", "backtest"], last_day="2025-01-03").gaps
    assert gaps["day"].tolist() == [pd.Timestamp("2025-01-01")]
    assert gaps["reason"].item().startswith("da on the day before: no prices")


def test_without_marginal_prices_it_is_left_out_with_a_note(generated, tmp_path):
    prices = ri.load_prices(write_market_data(tmp_path, generated, BEFORE, DAY, ["da", "fcr", "afrr"]))
    result = ri.compute(prices)
    assert "backtest" not in result.markets
    assert "backtest" not in set(result.gaps["market"])
    assert result.notices[0].code == "no_marginal_prices"
    with pytest.raises(ri.InputError, match="afrr_marginal: no prices"):
        ri.compute(prices, markets="backtest")
    assert ri.compute(prices, markets="mix").warnings == ()


def test_marginal_prices_are_no_market_to_value(generated):
    with pytest.raises(ri.InputError, match="unknown market 'afrr_marginal'"):
        ri.compute(generated, markets="afrr_marginal")


@pytest.mark.parametrize("zone", ["NL", "AT"])
def test_it_works_in_other_zones_and_behind_a_connection(zone):
    result = ri.compute(ri.generate_prices(zone=zone), {"site": SITE}, first_day="2025-03-25", last_day="2025-04-05")
    assert result.daily["backtest_eur_per_mw"].notna().all()
    assert result.bids.empty == (zone == "NL")
    assert ri.verify(result).passed


def test_a_sweep_varies_the_bid_and_the_mixs_settings(generated):
    span = {"first_day": "2025-02-01", "last_day": "2025-02-10"}
    vary = {"backtest.bid_share": [0.8], "mix.afrr.energy_hours": [2.7]}
    chosen = ri.Settings(backtest={"bid_share": 0.8}, mix={"afrr": {"energy_hours": 2.7}})
    expected = ri.compute(generated, "2h2c", "backtest", settings=chosen, **span).summary["eur_per_mw_year"][0]
    assert ri.sweep(generated, vary, "2h2c", "backtest", **span)["eur_per_mw_year"].item() == approx(expected)


@pytest.mark.parametrize(
    ("battery", "first", "last", "expected"),
    [
        ("1h1c", "2025-01-01", "2025-12-31", [130705.05, 79113.42, 50176.49, 1415.15]),
        ("2h2c", "2025-01-01", "2025-12-31", [157669.84, 47609.32, 99173.33, 10887.19]),
        ({"site": SITE}, "2024-01-01", "2024-12-31", [85740.56, 19618.71, 29977.94, 36143.92]),
        ("2h2c", "2025-01-20", "2025-01-20", [198.3000, 92.356, 105.9440, 0]),
        ("2h2c", "2025-05-11", "2025-05-11", [812.7230, 152.016, 350.5060, 310.2010]),
        ("2h2c", "2025-10-01", "2025-10-01", [987.6754, 83.168, 683.1280, 221.3794]),
        ("2h2c", "2025-10-26", "2025-10-26", [523.3728, 137.528, 385.8447, 0]),
    ],
)
def test_the_check_values(real, battery, first, last, expected):
    daily = ri.compute(real, battery, "backtest", first_day=first, last_day=last).daily
    assert list(daily[SERIES].sum()) == approx(expected, abs=1e-4 if first == last else 0.00501)


def test_the_audit_passes_on_all_real_days(real):
    result = ri.compute(real, {"2h2c": ri.Battery(), "site": SITE}, "backtest")
    assert result.daily["backtest_eur_per_mw"].count() > 4000
    assert audit(result).empty


def audit_under(result, **changes):
    """The checks that fail if the result is held against other settings or prices."""
    return set(audit(replace(result, **changes))["check"])


def test_the_audit_catches_a_wrong_bid_a_paid_rejection_and_a_look_ahead(generated):
    result = backtested(by_hand())
    assert "bids" in audit_under(result, settings=ri.Settings(batteries={"b": BATTERY}, mix=MIX))
    assert audit_under(result, prices=by_hand(marginal_up=7.9)) == {"revenue"}

    span = {"first_day": "2025-06-02", "last_day": "2025-06-20"}
    honest, with_foresight = backtested(generated, **span), ri.compute(generated, {"b": BATTERY}, "da", **span)
    valuation = honest.valuations["b", "backtest"]
    stages = valuation.stages | {"backtest_trading": with_foresight.passes["b", "da"]}
    assert "ageing" in audit_under(honest, valuations={("b", "backtest"): replace(valuation, stages=stages)})


@pytest.mark.parametrize(("traded", "warns"), [("da", False), ("ida1", False), ("id1", True), ("id3", True)])
def test_trading_a_continuous_market_is_called_hindsight(generated, traded, warns):
    chosen = ri.Settings(mix={"trading": {"market": traded}})
    result = ri.compute(generated, "2h2c", "backtest", settings=chosen, first_day=BEFORE, last_day=DAY)
    assert any(notice.code == "hindsight" for notice in result.notices) == warns


def test_a_second_backtest_has_bids_of_its_own():
    first = backtested(by_hand())
    rejected = backtested(by_hand(marginal_up=1)).valuations["b", "backtest"]
    both = replace(first, valuations={**first.valuations, ("b", "second"): rejected}, markets=("backtest", "second"))

    assert both.bids[["bids", "accepted"]].to_numpy().tolist() == [[2, 1]]
    assert bids_table(both.valuations, "second")[["bids", "accepted"]].to_numpy().tolist() == [[2, 0]]
