"""The method, on days that can be worked by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from tests.helpers import afrr, blocks, day_of, noise, starts, value

LOSSLESS = {"efficiency": 1, "cost_eur_per_kwh": 0}


def da(values, **more):
    return ri.make_prices(da=day_of(values, **more))


def test_one_trade_takes_each_loss_once():
    assert value(da({3: 10, 18: 200}), "da", ri.Battery(cycles_per_day=0.5, cost_eur_per_kwh=0)) == approx(
        200 * 0.95 - 10 / 0.95
    )


def test_a_sale_may_come_before_its_purchase():
    assert value(da({3: 200, 18: 10}), "da", ri.Battery(cycles_per_day=0.5, **LOSSLESS)) == approx(190)


def test_a_negative_price_pays_for_the_losses_too():
    assert value(da({3: -100}, rest=0), "da") == approx(100 / 0.95)


def test_the_ageing_cost_is_a_hurdle_and_not_deducted():
    battery = ri.Battery(efficiency=1, cycles_per_day=1, cost_eur_per_kwh=36.5, service_life_years=10)
    assert battery.ageing_eur_per_mwh == approx(10)
    assert value(da({5: 60}), "da", battery) == approx(10)
    assert value(da({5: 59.99}), "da", battery) == 0
    assert value(da({5: 59.99}), "da", battery, ageing=False) == approx(9.99)


def test_a_half_full_one_hour_battery_trades_half_lots():
    assert value(da({3: 0, 18: 100}), "da", ri.Battery(energy_mwh=1, cycles_per_day=0.5, **LOSSLESS)) == approx(50)


def test_the_soc_blocks_a_second_purchase_in_a_row():
    # Full after hour 0, so hour 1 can only buy what was sold before it; hours 22 and 23 mirror that.
    assert value(da({0: 0, 1: 1, 22: 99, 23: 100}), "da", ri.Battery(**LOSSLESS)) == approx(100)


def test_depth_of_discharge_limits_each_product():
    assert value(da({3: 150}), "da", ri.Battery(depth_of_discharge=0.1, **LOSSLESS)) == approx(0.2 * 100)


def test_partial_trades_use_the_rest_of_the_cycles():
    prices, battery = da({3: 0, 6: 100, 9: 10, 12: 90}), ri.Battery(cycles_per_day=0.75, **LOSSLESS)
    assert value(prices, "da", battery, markets={"da": {"partial_trades": False}}) == approx(100)
    assert value(prices, "da", battery) == approx(100 + 0.5 * 80)


def test_ties_go_to_the_earlier_buy_and_then_the_earlier_sell():
    result = ri.compute(da({2: 0, 4: 0, 10: 90, 12: 90}), {"b": ri.Battery(cycles_per_day=0.5, **LOSSLESS)}, "da")
    (trade,) = result.trades("b", "da").itertuples()
    assert (trade.buy_start.hour, trade.sell_start.hour, trade.profit_eur) == (2, 10, 90)
    assert list(result.schedule("b", "da")["soc"][[1, 2, 9, 10]]) == [0.5, 1, 1, 0.5]


def test_results_are_per_mw_and_take_shares_and_capture_rates():
    battery = ri.Battery(energy_mwh=20, power_mw=10, **LOSSLESS)
    assert value(da({3: 150}), "da", battery, markets={"da": {"power_share": 0.5, "capture_rate": 0.8}}) == approx(40)
    assert value(da({3: 150}), "da", battery, markets={"da": {"capacity_share": 0.3}}) == approx(30)
    assert value(da({3: 150}), "da", battery, markets={"da": {"power_share": 0}}) == 0


def test_equal_quarters_are_hourly_products():
    hourly = noise("2025-11-05", step="h")
    result = ri.compute(ri.make_prices(da=hourly.reindex(starts("2025-11-05")).ffill()), "1h1c", "da")
    assert list(result.schedule("1h1c", "da")["hours"]) == [1] * 24


def test_longer_delivery_hours_average_the_prices():
    prices = ri.make_prices(id1=day_of({8: 450}, step="15min"))
    battery = ri.Battery(**LOSSLESS)
    assert value(prices, "id1", battery) == approx(0.25 * 400)
    assert value(prices, "id1", battery, markets={"id1": {"delivery_hours": 1}}) == approx(100)


@pytest.mark.parametrize(("day", "first_hours"), [("2025-03-30", 3), ("2025-10-26", 5)])
def test_long_products_follow_the_clock(day, first_hours):
    settings = ri.Settings(markets={"id1": {"delivery_hours": 4}})
    result = ri.compute(ri.make_prices(id1=noise(day)), "2h2c", "id1", settings=settings)
    assert list(result.schedule("2h2c", "id1")["hours"]) == [first_hours, 4, 4, 4, 4, 4]


@pytest.mark.parametrize(("day", "hours"), [("2026-03-29", 23), ("2026-06-01", 24), ("2026-10-25", 25)])
def test_fault_13_afrr_counts_true_hours_and_fcr_counts_blocks(day, hours):
    prices = ri.make_prices(afrr=afrr(day, 10, 0), fcr=blocks(day, 60))
    assert value(prices, "afrr", ri.Battery(energy_mwh=4)) == approx(10 * hours)
    assert value(prices, "fcr") == approx(6 * 60 / 1.25)


@pytest.mark.parametrize(("energy_mwh", "sold_mw"), [(1, 0.25), (2, 0.5), (8, 1)])
def test_afrr_power(energy_mwh, sold_mw):
    assert value(ri.make_prices(afrr=afrr("2025-01-15", 3, 7)), "afrr", ri.Battery(energy_mwh=energy_mwh)) == approx(
        sold_mw * 240
    )


def test_the_stack_by_hand():
    # Day-ahead sells 0.4 MWh in hour 10 at 150 and buys it in hour 0 at 50. ID1 is 50 but for 250 at 20:00.
    prices = ri.make_prices(da=day_of({10: 150}), id1=day_of({80: 250}, step="15min"), afrr=afrr("2025-01-15", 3, 7))
    row = ri.compute(prices, {"b": ri.Battery(**LOSSLESS)}, "cross").daily.iloc[0]
    stages = {"afrr": 0.5 * 240, "da": 0.4 * 100, "id1": 0.125 * 200, "financial": 0.1 * 0.5 * (100 + 50)}
    assert {stage: row[f"cross_{stage}_eur_per_mw"] for stage in stages} == approx(stages)
    assert row["cross_eur_per_mw"] == approx(sum(stages.values()))


@pytest.mark.parametrize(
    ("battery", "cross", "words"),
    [
        ({}, {"id1": {"power_share": 0.8}}, "but the battery has 1 MW"),
        ({}, {"financial": {"power_share": 0.8}}, "cross.financial.power_share"),
        ({}, {"da": {"power_share": 0.6}}, "above id1.power_share"),
        ({}, {"id1": {"capacity_share": 0.1}}, "window is wider"),
        ({}, {"id1": {"delivery_hours": 1}}, "within one day-ahead product"),
        ({"soc_start": 0.1}, {}, "at least 0.25 and at most 0.75"),
    ],
)
def test_a_stack_that_promises_too_much_is_refused(generated, battery, cross, words):
    with pytest.raises(ri.InputError, match=words):
        ri.compute(generated, {"b": ri.Battery(**battery)}, settings=ri.Settings(cross=cross))


def test_an_incomplete_day_is_missing_and_never_zero():
    series = noise("2025-01-01", "2025-01-04")
    series = series.drop(series.index[100]).drop(series.loc["2025-01-03"].index)
    result = ri.compute(ri.make_prices(id1=series), "2h2c", "id1")
    values = result.daily["id1_eur_per_mw"]
    assert list(values.isna()) == [False, True, True, False]
    assert list(result.gaps["reason"]) == ["no price for 1 of 96 products, the first at 01:00", "no prices"]
    assert result.summary.loc[0, ["days", "eur_per_mw_year"]].tolist() == [2, approx((values[0] + values[3]) / 2 * 365)]


def test_fault_18_days_are_independent(generated):
    days = ["2025-09-30", "2025-10-01"]
    together = ri.compute(generated, first_day=days[0], last_day=days[1]).daily
    apart = pd.concat([ri.compute(generated, first_day=day, last_day=day).daily for day in days], ignore_index=True)
    pd.testing.assert_frame_equal(together, apart, check_exact=True)


def test_trades_and_schedules_add_up_to_the_index(generated):
    result = ri.compute(generated, "2h1c")
    for series in ("da", "cross_id1"):
        total = result.daily[f"{series}_eur_per_mw"].sum()
        assert result.trades("2h1c", series)["profit_eur"].sum() == approx(total)
        assert result.schedule("2h1c", series)["revenue_eur"].sum() == approx(total)


def test_generated_prices_look_german(generated):
    prices = generated.table("da").set_index("start")["price_eur_per_mwh"]
    by_hour = prices.loc["2025-06"].groupby(lambda start: start.hour).mean()
    assert 11 <= by_hour.idxmin() <= 15
    assert 18 <= by_hour.idxmax() <= 21
    assert (prices < 0).sum() > 100
    assert set(generated["da"].counts) == {23, 24, 96, 100}
    assert np.array_equal(ri.generate_prices()["id1"].values, generated["id1"].values)
    assert not np.array_equal(ri.generate_prices(2)["id1"].values, generated["id1"].values)


def test_an_ageing_cost_beyond_every_price_stops_all_trades():
    dearest = ri.Battery(cost_eur_per_kwh=1e6, service_life_years=0.01, cycles_per_day=0.001)
    assert value(da({3: -1e6, 18: 1e6}), "da", dearest) == 0


def test_a_day_without_trades_is_plain_zero():
    assert str(value(da([]), "da")) == "0.0"


def stack_prices():
    return ri.make_prices(da=day_of({0: 0, 1: 0, 10: 150}), id1=day_of([], step="15min"), afrr=afrr("2025-01-15", 3, 7))


def test_the_stacks_lot_fits_what_afrr_leaves():
    # 1.5 MW of aFRR keep 2.4 MWh free, which leaves 0.6 MWh on either side of the start.
    cross = {"afrr": {"reserve_hours": 1.6}, "da": {"capacity_share": 0.9, "partial_trades": False}}
    battery = ri.Battery(energy_mwh=6, power_mw=3, cycles_per_day=0.1, **LOSSLESS)
    assert value(stack_prices(), "cross", battery, "cross_da", cross=cross) == approx(0.6 * 150 / 3)


def test_the_stack_may_use_all_of_the_battery_but_no_more():
    whole = {"afrr": {"power_share": 0.1}, "id1": {"power_share": 0.9}}
    for power_mw in np.arange(1, 40) / 10:  # the shares' sum is not always exact
        assert value(stack_prices(), "cross", ri.Battery(energy_mwh=9, power_mw=power_mw), cross=whole) > 0
    narrow = {"afrr": {"power_share": 0}, "id1": {"capacity_share": 0.3}}
    for soc_start in (0, 1):
        with pytest.raises(ri.InputError) as error:
            value(stack_prices(), "cross", ri.Battery(soc_start=soc_start), cross=narrow)
        assert error.value.notice.code == "stack_windows"
