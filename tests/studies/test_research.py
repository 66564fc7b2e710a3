"""Explaining a day, and trading without hindsight."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.calendar import ONE_DAY
from revenue_index.studies.hindsight import plans
from tests.helpers import blocks, day_of, noise, plain_text, write, write_market_data

LOSSLESS = ri.Battery(efficiency=1, cost_eur_per_kwh=0, cycles_per_day=0.5)


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
def test_an_explanations_parts_add_up_to_the_index(generated, day):
    settings = ri.Settings(
        batteries={"a": ri.Battery(energy_mwh=3.7, power_mw=1.3, cycles_per_day=1)},
        markets={"id1": {"capture_rate": 0.8}},
    )
    explained = ri.explain(generated, day, settings=settings)
    index = ri.compute(generated, settings=settings).daily.set_index("day").loc[day]
    totals = explained.totals.set_index("market")
    parts = pd.concat(
        [explained.trades.rename(columns={"profit_eur": "revenue_eur"}), explained.reserves, explained.financial]
    )
    for series, revenue_eur in parts.groupby("market")["revenue_eur"].sum().items():
        assert revenue_eur * totals.loc[series, "capture_rate"] / 1.3 == approx(index[f"{series}_eur_per_mw"])
    assert list(totals["eur_per_mw"]) == list(index.iloc[1:])
    assert "nothing" not in set(explained.blocked["blocked_by"])


@pytest.mark.parametrize(
    ("prices", "battery", "pair", "condition"),
    [
        ({3: 0, 6: 100, 9: 10, 12: 90}, LOSSLESS, (9, 12), "cycles"),
        ({0: 0, 1: 1, 22: 99, 23: 100}, ri.Battery(), (1, 22), "SOC"),
        ({3: 40, 6: 60}, ri.Battery(), (3, 6), "ageing"),
        ({3: 0, 6: 200, 9: 190}, ri.Battery(cycles_per_day=0.5, cost_eur_per_kwh=0), (3, 9), "power"),
    ],
)
def test_the_condition_that_blocks_a_pair(prices, battery, pair, condition):
    blocked = ri.explain(ri.make_prices(da=day_of(prices)), "2025-01-15", {"b": battery}, "da").blocked
    assert {(row.buy_start.hour, row.sell_start.hour): row.blocked_by for row in blocked.itertuples()}[
        pair
    ] == condition


def test_the_explain_command(cli, generated, tmp_path):
    data = write_market_data(tmp_path / "data", generated, "2025-10-26", "2025-10-26", ["da", "id1", "fcr", "afrr"])
    code, out, err = cli("explain", "2025-10-26", "--data", data, "--chart", tmp_path / "day.png", "--details")
    assert (code, (tmp_path / "day.png").read_bytes()[:4]) == (0, b"\x89PNG")
    for value in ri.compute(ri.load_prices(data), "2h2c").daily.iloc[0, 2:].dropna():
        assert f"{value:.4f}" in out
    assert "x 5 h" in out
    assert "ida1 is missing" in err
    short = cli("explain", "2025-10-26", "--data", data).out
    assert ("totals" in short.splitlines()[1], "if both" in short, len(short.splitlines()) < 35) == (True, True, True)
    assert "trades in the order taken" in cli("explain", "2025-10-26", "--data", data, "--market", "mix").out
    assert cli("explain", "2025-10-27", "--data", data).code == 2


def test_capture_by_hand():
    # Planned on day-ahead, it buys in hour 3 and sells in hour 18. In ID1 that earns 60 of a possible 100.
    quarters = {
        **dict.fromkeys(range(12, 16), 0),
        **dict.fromkeys(range(72, 76), 60),
        **dict.fromkeys(range(76, 80), 100),
    }
    prices = ri.make_prices(da=day_of({3: 0, 18: 100}), id1=day_of(quarters, step="15min"))
    table = ri.measure_capture(ri.compute(prices, {"b": LOSSLESS}))
    assert table[["market", "year", "days", "capture_rate"]].to_numpy().tolist() == [
        ["id1", year, 1, approx(0.6)] for year in ("2025", "all")
    ]


def test_day_ahead_is_planned_on_the_days_before():
    series = pd.concat([day_of({3: 0, 18: 100}, "2025-01-14"), day_of({3: 20, 18: 70, 19: 220})])
    row = ri.measure_capture(ri.compute(ri.make_prices(da=series), {"b": LOSSLESS})).iloc[0]
    assert (row.days, row.planned_eur_per_mw_year, row.capture_rate) == (1, approx(50 * 365), approx(0.25))


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-01", "2025-10-27"])
def test_no_later_price_reaches_a_plan(generated, day):
    day, random = np.datetime64(day), np.random.default_rng(0)

    def planned(**first_changed):
        markets = dict(generated.markets)
        for market, first in first_changed.items():
            own = markets[market]
            later = np.repeat(own.days >= first, own.counts)[:, None]
            markets[market] = replace(own, values=np.where(later, random.normal(80, 90, own.values.shape), own.values))
        result = ri.compute(replace(generated, markets=markets), "2h2c", first_day=day, last_day=day)
        return {
            series: [getattr(stage, "flow_mwh", getattr(stage, "power_mw", None)).tolist() for stage in plan.values()]
            for (_, series), plan in plans(result).items()
        }

    original = planned()
    assert planned(da=day + ONE_DAY, ida1=day, id1=day) == original
    with_other_auction = planned(da=day, ida1=day, id1=day, fcr=day, afrr=day)
    assert [series for series in original if with_other_auction[series] == original[series]] == [
        "da",
        "cross_da",
        "mix",
    ]
    assert planned(da=day - 3 * ONE_DAY)["da"] != original["da"]


def test_a_perfect_forecast_captures_everything(cli, tmp_path):
    series = noise("2025-01-14", "2025-01-16")
    write(tmp_path / "data/id1/a.csv", plain_text(series))
    forecast = write(tmp_path / "f.csv", plain_text(series[96:], "ID1 forecast (EUR/MWh)"))
    options = ["capture", "--data", tmp_path / "data", "--out", tmp_path / "out"]
    assert "no day can be planned" in cli(*options).err
    assert cli(*options, "--forecast", f"id1={forecast}").code == 0
    table = pd.read_csv(tmp_path / "out/capture.csv")
    assert (set(table["capture_rate"]), set(table["days"])) == ({1}, {2})
    assert set(ri.measure_capture(ri.compute(ri.make_prices(id1=series)), {"id1": series})["capture_rate"]) == {1}


def test_a_forecast_file_may_change_its_resolution(generated, tmp_path):
    series = generated.table("da").set_index("start").iloc[:, 0].loc["2025-09-28":"2025-10-02"]
    table = ri.measure_capture(
        ri.compute(generated, "2h2c", "da"), {"da": write(tmp_path / "f.csv", plain_text(series))}
    )
    assert table.loc[0, ["days", "capture_rate"]].tolist() == [5, 1]


@pytest.mark.parametrize("function", [ri.verify, ri.compare, ri.measure_capture, ri.coverage, ri.compute])
def test_a_folder_in_place_of_prices_or_a_result_is_refused(function):
    with pytest.raises(ri.InputError, match="not str"):
        function("market_data")


def test_a_true_forecast_captures_all_of_an_exact_result(generated):
    series = generated.table("da").set_index("start").iloc[:, 0].loc["2025-03-01":"2025-03-10"]
    prices = ri.make_prices(da=series)
    greedy, best = (ri.compute(prices, "1h2c", exact=exact) for exact in (False, True))
    assert greedy.daily["da_eur_per_mw"].sum() < best.daily["da_eur_per_mw"].sum() - 1
    assert ri.measure_capture(best, {"da": series})["capture_rate"].tolist() == approx([1, 1])


def test_a_whole_days_fcr_price_is_shared_out_over_the_blocks_after_it():
    # 60 for 30 June is 10 a block, which is less than the 60 that the trade within the first block earns.
    whole_day = blocks("2020-06-30", 60).head(1)
    da = pd.concat([day_of({0: 20, 1: 80}, day) for day in ("2020-06-30", "2020-07-01")])
    prices = ri.make_prices(da=da, fcr=pd.concat([whole_day, blocks("2020-07-01", 10)]))
    result = ri.compute(prices, {"b": LOSSLESS}, "mix", settings=ri.Settings(mix={"reserves": ["fcr"]}))

    assert plans(result)["b", "mix"]["mix_fcr"].power_mw.tolist() == approx([0, 0.8, 0.8, 0.8, 0.8, 0.8])
    assert ri.measure_capture(result)["capture_rate"].tolist() == approx([1, 1])


def test_the_backtest_has_no_capture_rate(generated):
    result = ri.compute(generated, "2h2c", "backtest", last_day="2025-01-03")
    with pytest.raises(ri.InputError) as refusal:
        ri.measure_capture(result, {"da": noise("2025-01-02", step="h")})
    assert refusal.value.notice.code == "no_hindsight"


def test_a_plan_of_longer_products_is_settled_at_their_mean_price():
    # Day-ahead makes it buy in hour 3 and sell in hour 18, where ID1 averages 10 and 70.
    quarters = {12: 0, 13: 0, 14: 0, 15: 40, 72: 100, 73: 60, 74: 60, 75: 60}
    prices = ri.make_prices(da=day_of({3: 0, 18: 100}), id1=day_of(quarters, step="15min"))
    hourly = ri.Settings(markets={"id1": {"delivery_hours": 1}})
    table = ri.measure_capture(ri.compute(prices, {"b": LOSSLESS}, "id1", settings=hourly))
    assert table["planned_eur_per_mw_year"].tolist() == approx([60 * 365] * 2)
