"""Each stream's revenue and volume, and the statistics of the prices behind them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from tests.helpers import SITE, afrr, blocks, day_of

AUTUMN_DAY = "2025-10-26"  # its first block has five hours


def rows(result, market):
    streams = result.streams
    return streams[streams["market"] == market].set_index("stream")


def test_a_reserves_volume_counts_true_hours_and_no_capture_rate():
    prices = ri.make_prices(fcr=blocks(AUTUMN_DAY, 40), afrr=afrr(AUTUMN_DAY, 3, 7))
    settings = ri.Settings(markets={"fcr": {"capture_rate": 0.5}, "afrr": {"capture_rate": 0.9}})
    battery = ri.Battery(energy_mwh=12, power_mw=10)
    result = ri.compute(prices, {"b": battery}, ["fcr", "afrr"], settings=settings)

    # Per MW installed, it sells 0.8 MW of FCR, and 0.3 MW of aFRR each way.
    fcr = rows(result, "fcr").loc["fcr"]
    assert (fcr.volume_per_mw, fcr.eur_per_mw) == approx((0.8 * 25, 0.5 * 0.8 * 6 * 40))
    both_ways = rows(result, "afrr")
    assert both_ways["volume_per_mw"].tolist() == approx([0.3 * 25, 0.3 * 25])
    assert both_ways["eur_per_volume"].to_dict() == approx({"afrr_up": 0.9 * 3, "afrr_down": 0.9 * 7})


def test_trading_counts_what_the_cells_discharge():
    prices = ri.make_prices(da=day_of({2: -20, 18: 200}))
    battery = ri.Battery(energy_mwh=8, power_mw=2, efficiency=0.8)
    trading = rows(ri.compute(prices, {"b": battery}, "da", settings=ri.Settings()), "da").loc["trading"]
    assert (trading.volume_per_mw, trading.volume_unit) == (approx(1), "MWh")
    assert trading.eur_per_volume == approx(0.8 * 200 + 20 / 0.8)


def test_a_rejected_bid_adds_no_volume():
    days = ("2025-01-14", "2025-01-15")
    prices = ri.make_prices(
        da=pd.concat([day_of([], day) for day in days]),
        fcr=pd.concat([blocks(day, 0.1) for day in days]),
        afrr=pd.concat([afrr(day, 100, 100) for day in days]),
        afrr_marginal=pd.concat([afrr(day, [500, 500, 1, 1, 1, 1], 1) for day in days]),
    )
    streams = rows(ri.compute(prices, "2h2c", "backtest"), "backtest")
    assert streams.loc["afrr_up", "volume_per_mw"] == approx(0.5 * 8)
    assert streams.loc["afrr_down", ["eur_per_mw", "volume_per_mw"]].tolist() == [0, 0]
    assert np.isnan(streams.loc["afrr_down", "eur_per_volume"])


@pytest.mark.parametrize("exact", [False, True])
def test_streams_add_up_to_their_market_on_every_day(generated, exact):
    markets = ["da", "fcr", "afrr", "mix", "backtest", "cross", "tb"]
    span = {"first_day": "2025-10-25", "last_day": AUTUMN_DAY}
    result = ri.compute(generated, {"site": SITE}, markets, **span, exact=exact)

    sums = result.daily_streams.groupby(["market", "day"], observed=True)["eur_per_mw"].sum()
    assert set(result.streams["market"]) == set(markets) - {"cross", "tb"}
    for market in set(result.streams["market"]):
        assert sums[market].tolist() == approx(result.daily[f"{market}_eur_per_mw"].tolist())


def test_price_statistics_weigh_hours_and_average_quarters_for_the_spread():
    long_day = day_of({0: -10, 1: -10, 2: -10, 3: 70, 40: 450}, AUTUMN_DAY, "15min")
    next_day = day_of({0: 0, 1: 98}, "2025-10-27")
    prices = ri.make_prices(da=pd.concat([long_day, next_day]), fcr=blocks(AUTUMN_DAY, 50), afrr=afrr(AUTUMN_DAY, 3, 7))
    (month,) = ri.compute(prices, "2h2c", ["da", "fcr"]).price_statistics.itertuples()

    assert month.da_mean_eur_per_mwh == approx((10 + 150 + 23 * 50 + 98 + 22 * 50) / 49)
    assert (month.da_negative_hours, month.da_product_hours, month.da_days) == (0.75, 0.625, 2)
    assert month.da_tb2_eur_per_mw == approx((140 + 98) / 2)
    assert month.fcr_mean_eur_per_mw_h == approx(6 * 50 / 25)
    assert month.afrr_days == 0  # no value rests on those prices


def test_volumes_and_prices_meet_the_methods_check_values(real):
    result = ri.compute(real, "2h2c", "mix", first_day="2026-07-01", last_day="2026-07-31")
    assert result.streams["volume_per_mw_year"].tolist() == approx([3108.39, 4026.77, 4026.77, 190.15], abs=0.005)

    july = result.price_statistics.iloc[0]
    means = ["da_mean_eur_per_mwh", "fcr_mean_eur_per_mw_h", "afrr_up_mean_eur_per_mw_h", "afrr_down_mean_eur_per_mw_h"]
    assert july[means].tolist() == approx([105.45, 22.11, 10.68, 18.18], abs=0.005)
    assert july["da_negative_hours"] == 76.5
