"""The backtest on a user's own forecasts and bids: by hand, by the method's check values, and without a look ahead."""

import gc
from dataclasses import replace
from types import FunctionType, ModuleType

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from pytest import approx

import revenue_index as ri
from revenue_index.calendar import ONE_DAY
from revenue_index.catalogue import QUOTES
from revenue_index.prices.own_inputs import OwnInputs
from revenue_index.report.own_backtest import backtest_caveats, doubt_notes
from revenue_index.studies.own_backtest import run
from revenue_index.studies.own_backtest.gain import measure_gain, word_verdict
from revenue_index.verification.audit import audit
from tests.helpers import SITE, afrr, blocks, day_of, noise, plain_text, write, write_market_data
from tests.markets.test_backtest import BATTERY, DAY, SETTINGS, by_hand

STAGES = [f"own_{stage}_eur_per_mw" for stage in ("fcr", "afrr", "trading")]
JANUARY = {"batteries": "2h2c", "first_day": "2025-01-10", "last_day": "2025-01-13"}


def on_the_day(forecasts=None, bids=None):
    return ri.backtest(by_hand(), forecasts, bids, {"b": BATTERY}, settings=SETTINGS, first_day=DAY)


def notices_with(tested, code):
    return [notice for notice in tested.notices if notice.code == code]


def refusal(*arguments, **options):
    with pytest.raises(ri.InputError) as raised:
        ri.backtest(*arguments, **options)
    return raised.value.notice


def ten(starts, known):
    return np.full((len(starts), 2), 10)


def test_bids_by_hand():
    # The marginal prices are 8 and 1.99. Bids of 30 make the first block sell aFRR, and then earn nothing there.
    tested = on_the_day(bids=afrr(DAY, [30, 7, 0, 0, 0, 0], [30, 1.5, 0, 0, 0, 0]))
    assert list(tested.uses("b")["use"]) == ["both", "both", "trade", "trade", "trade", "fcr"]

    stages_eur = [2 / 3 * (60 + 12) + 2 * 15, 2 * (7 + 1.5) * 4, 3 * (0.8 * 300 - 20 / 0.8)]
    assert (3 * tested.daily.loc[0, STAGES]).tolist() == approx(stages_eur)

    total = tested.yearly.query("year == 'all'").set_index("strategy")
    assert total["share_accepted"].tolist() == approx([0.5, 0.5, np.nan], nan_ok=True)
    assert total.loc["own", "afrr_eur_per_mw_year"] == approx(68 / 3 * 365)
    # The backtest earns 158 for FCR and 64 for aFRR, and trades alike.
    assert tested.gain["gain_eur_per_mw"].item() == approx((78 + 68 - 158 - 64) / 3)


def test_an_afrr_forecast_is_bid_at_the_bid_share():
    tested = on_the_day({"afrr": afrr(DAY, [0, 9, 0, 0, 0, 0], [0, 2, 0, 0, 0, 0])})
    assert 3 * tested.daily["own_afrr_eur_per_mw"].item() == approx(2 * 0.8 * (9 + 2) * 4)


def test_an_fcr_forecast_chooses_the_blocks_and_the_real_price_pays_them():
    tested = on_the_day({"fcr": blocks(DAY, [0, 0, 0, 9000, 0, 0])})
    assert 3 * tested.daily["own_fcr_eur_per_mw"].item() == approx(2 * 700)


def test_a_forecast_by_quarters_plans_hours_on_their_means():
    # Hour 13 averages 0 and hour 21 averages 500. The real prices there are 50 and 900.
    quarters = day_of({52: -30, 53: 10, 54: 10, 55: 10, 84: 2000, 85: 0, 86: 0, 87: 0}, step="15min")
    tested = on_the_day({"da": quarters})
    assert 3 * tested.daily["own_trading_eur_per_mw"].item() == approx(3 * (0.8 * 900 - 50 / 0.8))
    assert tested.schedule("b")["price_eur_per_mwh"].max() == 900


def test_an_hourly_forecast_serves_for_quarter_hour_products(generated):
    hourly = noise("2025-10-25", "2025-10-27", step="h")
    by_quarters = hourly.reindex(noise("2025-10-25", "2025-10-27").index, method="ffill")

    from_table = ri.backtest(generated, {"da": hourly}, batteries="2h2c")
    span = {"first_day": "2025-10-25", "last_day": "2025-10-27"}
    from_function = ri.backtest(generated, {"da": lambda starts, _: by_quarters[starts]}, batteries="2h2c", **span)
    pd.testing.assert_frame_equal(from_table.daily, from_function.daily)
    assert not notices_with(from_table, "hourly_means")


@pytest.mark.parametrize(
    ("true_forecasts", "bids", "eur_per_mw"),
    [
        (["da"], None, 166196.67),
        (["fcr"], None, 157799.05),
        (["afrr"], None, 180473.52),
        (["da", "fcr", "afrr"], None, 187762.91),
        ([], "afrr", 203015.64),
        ([], ten, 110422.12),
    ],
)
def test_the_methods_check_values(real, true_forecasts, bids, eur_per_mw):
    forecasts = {market: real.table(market).loc[lambda table: table["start"] >= "2025"] for market in true_forecasts}
    if bids == "afrr":
        bids = real.table("afrr")
    tested = ri.backtest(real, forecasts, bids, "2h2c", first_day="2025-01-01", last_day="2025-12-31")

    sums = tested.yearly.query("year == '2025'")["eur_per_mw"].tolist()
    assert sums == approx([eur_per_mw, 157669.84, 209462.87], abs=0.005)
    warned = [(notice.market, len(notice.days)) for notice in notices_with(tested, "equals_real_prices")]
    assert [name for name, days in warned if days > 360] == ([] if bids is ten else list(tested.inputs))


def yesterdays_day_ahead(starts, known):
    """The built-in rule, from the method's words."""
    recent = known.table("da").tail(100)
    yesterday = recent[recent["start"].dt.date == recent["start"].iloc[-1].date()]
    quarters_each = 1 if len(yesterday) > 25 else 4
    quarter_starts = pd.date_range(yesterday["start"].iloc[0], periods=quarters_each * len(yesterday), freq="15min")
    by_clock = pd.Series(yesterday.iloc[:, 1].to_numpy().repeat(quarters_each), quarter_starts.strftime("%H:%M"))
    by_clock = by_clock[~by_clock.index.duplicated()]
    return by_clock.reindex(starts.strftime("%H:%M"), method="ffill").to_numpy()


def yesterdays(market, share=1.0):
    return lambda starts, known: share * known.table(market).drop(columns="start").tail(6)


@pytest.mark.parametrize(("first", "last"), [("2025-03-29", "2025-04-01"), ("2025-09-30", "2025-10-28")])
@pytest.mark.parametrize("as_bids", [False, True])
def test_the_built_in_rule_as_functions_is_the_backtest_exactly(generated, first, last, as_bids):
    forecasts = {"da": yesterdays_day_ahead, "fcr": yesterdays("fcr")}
    bids = None
    if as_bids:
        bids = yesterdays("afrr", share=0.8)
    else:
        forecasts["afrr"] = yesterdays("afrr")
    options = {"batteries": {"b": BATTERY, "site": SITE}, "settings": SETTINGS, "first_day": first, "last_day": last}
    tested = ri.backtest(generated, forecasts, bids, **options)

    index = ri.compute(generated, markets=["mix", "backtest"], **options).daily
    assert tested.daily[STAGES].to_numpy().tolist() == index.filter(regex="backtest_.*_eur").to_numpy().tolist()
    assert tested.daily["own_eur_per_mw"].tolist() == index["backtest_eur_per_mw"].tolist()
    assert tested.daily["mix_eur_per_mw"].tolist() == index["mix_eur_per_mw"].tolist()
    assert not notices_with(tested, "equals_real_prices")
    assert "the same as the backtest" in tested.gain["verdict"][0]


@pytest.fixture(scope="module")
def every_market(generated):
    """Twelve days around a clock change, with every kind of price."""
    days = np.arange("2025-10-20", "2025-11-01", dtype="datetime64[D]")
    markets = {name: prices.on(days) for name, prices in generated.markets.items()}
    for name in set(QUOTES) - set(markets):
        markets[name] = replace(markets["id1"], market=name)
    return replace(generated, markets=markets)


# How many days before delivery each market's known prices end, from the gates' times.
DAYS_BACK = {
    "da": 1,
    "ida1": 1,
    "ida2": 1,
    "fcr": 1,
    "afrr": 1,
    "afrr_marginal": 1,
    "id1": 2,
    "id3": 2,
    "afrr_energy": 2,
}


def test_a_function_sees_every_whole_day_that_was_public(every_market):
    seen = {}

    def look(starts, known):
        seen[len(starts), starts[0].day] = {market: known.table(market) for market in QUOTES}
        return np.zeros(len(starts))

    ri.backtest(every_market, {"da": look}, batteries="2h2c", first_day="2025-10-25", last_day="2025-10-27")
    assert list(seen) == [(96, 25), (100, 26), (96, 27)]
    for market in QUOTES:
        table = every_market.table(market)
        public = table[table["start"].dt.day <= 27 - DAYS_BACK[market]]
        pd.testing.assert_frame_equal(seen[96, 27][market], public)


def reachable_numbers(*roots):
    """Sum all arrays that attributes, containers and the bases of views lead to."""
    total = 0.0
    seen = {}
    waiting = list(roots)
    while waiting:
        thing = waiting.pop()
        if id(thing) in seen or isinstance(thing, type | ModuleType | FunctionType):
            continue
        seen[id(thing)] = thing
        if isinstance(thing, np.ndarray):
            total += np.nansum(np.abs(thing)) if thing.dtype.kind == "f" else 0.0
            waiting.append(thing.base)
        else:
            waiting += gc.get_referents(thing)
    return total


@settings(max_examples=10)
@given(days_in=st.integers(2, 9), seed=st.integers(0, 99))
def test_no_price_that_was_not_public_reaches_a_function_or_its_plan(every_market, days_in, seed):
    day = np.datetime64("2025-10-20") + days_in * ONE_DAY

    def planned(more_days_changed=None):
        markets = dict(every_market.markets)
        if more_days_changed is not None:
            for name, prices in every_market.markets.items():
                last_kept = day - (DAYS_BACK[name] + more_days_changed.get(name, 0)) * ONE_DAY
                is_changed = np.repeat(prices.days > last_kept, prices.counts)[:, None]
                other = np.random.default_rng(seed).uniform(1, 90, prices.values.shape)
                markets[name] = replace(prices, values=np.where(is_changed, other, prices.values))
        sums = {}

        def snoop(starts, known):
            sums[starts[0].day] = reachable_numbers(starts, known)
            return np.random.default_rng(int(sums[starts[0].day])).uniform(0, 300, len(starts))

        def bid_from_the_shared_state(starts, known):
            return np.full((6, 2), sum(sums.values()) % 20)

        prices = replace(every_market, markets=markets)
        tested = ri.backtest(prices, {"da": snoop}, bid_from_the_shared_state, "2h2c", first_day=day, last_day=day + 2)
        flows = tested.schedule("2h2c", day)["flow_mwh"].tolist()
        return sums[day.item().day], flows, tested.uses("2h2c", day)["use"].tolist()

    original = planned()
    assert planned({}) == original
    assert planned({list(DAYS_BACK)[seed % len(DAYS_BACK)]: 1}) != original


def test_functions_take_turns_day_by_day(generated):
    calls = []

    def noting(name, function):
        return lambda starts, known: calls.append((starts[0].day, name)) or function(starts, known)

    ri.backtest(generated, {"fcr": noting("fcr", yesterdays("fcr"))}, noting("bids", ten), **JANUARY)
    assert calls == [(day, name) for day in range(10, 14) for name in ("fcr", "bids")]


def test_a_function_changes_nothing_that_it_is_given_or_has_returned(generated):
    answer = np.empty((6, 2))

    def careless(starts, known):
        table = known.table("afrr")
        answer[:] = 0.85 * table.iloc[-6:, 1:]
        table.iloc[:, 1:] = 0.0
        with pytest.raises(ValueError, match="read-only"):
            known["afrr"].values[:] = 0
        known.markets.clear()
        return answer

    daily = ri.backtest(generated, bids=careless, **JANUARY).daily
    assert daily["own_eur_per_mw"].tolist() == daily["backtest_eur_per_mw"].tolist()


@pytest.mark.parametrize(
    ("answer", "code"),
    [
        (lambda starts: 1 / 0, "function_failed"),
        (lambda starts: 10, "wrong_shape"),
        (lambda starts: np.ones(6), "wrong_shape"),
        (lambda starts: np.ones((2, 6)), "wrong_shape"),
        (lambda starts: pd.DataFrame({"down": [1] * 6, "up": [2] * 6}), "wrong_shape"),
        (lambda starts: afrr("2025-01-11", 1, 1), "wrong_times"),
        (lambda starts: afrr("2025-01-12", 1, 1).iloc[::-1], "wrong_times"),
        (lambda starts: afrr("2025-01-12", 1, 1).tz_localize(None), "wrong_times"),
        (lambda starts: [["a", "b"]] * 6, "not_numbers"),
        (lambda starts: [[1, 2]] * 5 + [[1]], "not_numbers"),
        (lambda starts: np.ones((6, 2), bool), "not_numbers"),
        (lambda starts: {"pos": 1}, "not_numbers"),
        (lambda starts: np.full((6, 2), np.inf), "price_beyond_limit"),
    ],
)
def test_a_bad_answer_is_refused_with_its_day(generated, answer, code):
    def bids(starts, known):
        return answer(starts) if starts[0].day == 12 else ten(starts, known)

    notice = refusal(generated, bids=bids, **JANUARY)
    assert (notice.code, notice.market, notice.days) == (code, "afrr bids", ("2025-01-12",))


def test_directions_are_taken_by_their_names(generated):
    def swapped(starts, known):
        return pd.DataFrame({"neg_eur_per_mw_h": 3, "pos_eur_per_mw_h": 7}, starts).convert_dtypes()

    by_name = ri.backtest(generated, bids=swapped, **JANUARY)
    by_order = ri.backtest(generated, bids=lambda *_: [(7, 3)] * 6, **JANUARY)
    pd.testing.assert_frame_equal(by_name.daily, by_order.daily)


@pytest.mark.parametrize(
    "lacking",
    [
        None,
        [np.nan, *[1] * 5],
        [None, *[1] * 5],
        pd.Series([pd.NA, *[1] * 5], dtype="Int64"),
        np.ma.masked_equal(range(6), 0),
    ],
)
def test_days_that_are_not_covered_are_named_and_left_out(generated, lacking):
    forecasts = {
        "da": noise("2025-01-01", "2025-01-06", step="h").drop(pd.Timestamp("2025-01-03 05:00+01:00")),
        "fcr": lambda starts, known: lacking if starts[0].day == 5 else [1] * 6,
    }
    tested = ri.backtest(generated, forecasts, batteries="2h2c", first_day="2025-01-01", last_day="2025-01-07")

    assert tested.daily["day"].dt.day.tolist() == [2, 4, 6]
    assert set(tested.yearly["days"]) == {3}
    gaps = list(zip(tested.gaps["day"].dt.day, tested.gaps["input"], strict=True))
    assert gaps == [(1, "backtest"), (3, "da forecast"), (5, "fcr forecast"), (7, "da forecast")]
    assert [notice.days for notice in notices_with(tested, "not_covered")] == [
        ("2025-01-03", "2025-01-07"),
        ("2025-01-05",),
    ]
    assert notices_with(tested, "no_backtest")[0].days == ("2025-01-01",)


def test_hindsight_is_named_by_day(generated):
    real = generated.table("da").set_index("start").iloc[:, 0]
    forecast = pd.concat(
        [real.loc["2025-10-01"], real.loc["2025-10-02"].resample("h").mean().round(2), real.loc["2025-10-03"]]
    )
    forecast.iloc[-1] += 0.02
    tested = ri.backtest(generated, {"da": forecast}, generated.table("afrr_marginal"), "2h2c")
    assert {notice.market: notice.days for notice in notices_with(tested, "equals_real_prices")} == {
        "da forecast": ("2025-10-01", "2025-10-02"),
        "afrr bids": ("2025-10-01", "2025-10-02", "2025-10-03"),
    }


def test_a_price_that_repeats_the_day_before_is_no_hindsight(generated):
    steady = replace(generated["fcr"], values=np.full_like(generated["fcr"].values, 40.0))
    prices = replace(generated, markets={**generated.markets, "fcr": steady})
    assert not notices_with(ri.backtest(prices, {"fcr": yesterdays("fcr")}, **JANUARY), "equals_real_prices")


@pytest.mark.parametrize(
    ("forecasts", "bids", "mix", "code"),
    [
        (None, None, {}, "nothing_to_test"),
        (ten, None, {}, "unnamed_forecast"),
        ({"afrr": ten}, ten, {}, "bids_and_forecast"),
        ({"id1": ten}, None, {}, "unused_input"),
        (None, ten, {"reserves": ["fcr"]}, "unused_input"),
        ({"da": [1, 2]}, None, {}, "not_a_table"),
        ({"da": noise("2024-01-01", step="h")}, None, {}, "no_day_covered"),
        (None, lambda starts, known: None, {}, "no_day_covered"),
    ],
)
def test_inputs_that_cannot_be_used_are_refused(generated, forecasts, bids, mix, code):
    assert refusal(generated, forecasts, bids, settings=ri.Settings(mix=mix), **JANUARY).code == code


def test_the_audit_checks_against_what_was_given():
    given = ri.make_prices(da=day_of({13: 0, 21: 500}), afrr=afrr(DAY, 7, 1.5))
    result = on_the_day({"da": given.table("da")}, given.table("afrr"))._result
    other = ri.make_prices(da=day_of({13: 500, 21: 0}), afrr=afrr(DAY, 7, 1.6))

    def failed(forecast, bids):
        return set(audit(result, OwnInputs({"da": forecast["da"]}, {"afrr": bids["afrr"]}))["check"])

    assert failed(given, given) == set()
    assert failed(given, other) == {"bids", "revenue"}
    assert failed(other, given) == {"ageing"}


def test_a_plan_that_ignores_the_bids_is_not_returned(monkeypatch):
    monkeypatch.setattr(run, "with_own_inputs", lambda inputs, own: inputs)
    with pytest.raises(ri.RevenueIndexError) as raised:
        on_the_day(bids=afrr(DAY, 7, 1.5))
    assert raised.value.notice.code == "audit_failed"


def days_from_a_monday(count):
    return np.datetime64("2025-01-06") + np.arange(count)


def test_the_interval_resamples_whole_calendar_weeks():
    # Every calendar week sums to 7, so every draw has a mean of 1 however much the days differ.
    steady = measure_gain(
        days_from_a_monday(56), np.repeat(np.arange(8), 7) * np.tile([90, 0, 0, 0, 0, 0, -90], 8) + 1.0
    )
    assert (steady.low_eur_per_mw_year, steady.high_eur_per_mw_year) == approx((365, 365))

    # Of 100 weeks, half gain 1 a day. The binomial distribution's 95 % lie from 40 to 60.
    mixed = measure_gain(days_from_a_monday(700), np.repeat([1.0, 0.0], 350))
    assert (mixed.low_eur_per_mw_year, mixed.high_eur_per_mw_year) == approx((0.40 * 365, 0.60 * 365), abs=3.65)


@pytest.mark.parametrize(
    ("gains", "words"),
    [
        ([1] * 55, "55 EUR/MW more than the backtest in 55 days, but under 8 weeks"),
        ([1] * 56, "365 EUR/MW a year more than the backtest, which is more than luck"),
        ([-1] * 56, "365 EUR/MW a year less than the backtest, which is more than bad luck"),
        ([2] * 28 + [-1] * 28, "could be luck"),
    ],
)
def test_the_verdict(gains, words):
    assert words in measure_gain(days_from_a_monday(len(gains)), np.array(gains, float)).verdict


def test_the_chart_adds_up_the_gain_and_breaks_at_gaps(generated):
    def bids(starts, known):
        return None if starts[0].day in (12, 13) else ten(starts, known)

    tested = ri.backtest(generated, bids=bids, **JANUARY | {"last_day": "2025-01-14"})
    first, second, third = (tested.daily["own_eur_per_mw"] - tested.daily["backtest_eur_per_mw"]).cumsum() / 1000
    line = tested.plot(ax=Figure().add_subplot()).lines[0]
    assert list(line.get_ydata()) == approx([0, first, second, np.nan, second, third], nan_ok=True)


def test_it_shows_itself_in_a_notebook():
    tested = on_the_day(bids=afrr(DAY, 7, 1.5))
    html = tested._repr_html_()
    assert f"<td>{tested.daily['own_eur_per_mw'].item() * 0.365:.1f}</td>" in html
    assert tested.gain["verdict"].item() in html


def test_the_command(cli, generated, tmp_path):
    data = write_market_data(tmp_path / "data", generated, "2025-01-09", "2025-01-13")
    forecast = noise("2025-01-10", "2025-01-12", step="h")
    bids = generated.table("afrr")
    forecast_file = write(tmp_path / "forecast.csv", plain_text(forecast, "Forecast (EUR/MWh)"))
    options = ["backtest", "--data", data, "--out", tmp_path / "out", "--battery", "2h2c"]

    code, out, err = cli(*options, "--forecast", f"da={forecast_file}", "--bids", data / "afrr/prices.csv")
    assert code == 0
    assert "hindsight" in out
    assert "2025-01-13" in err

    written = pd.read_csv(tmp_path / "out/backtest.csv", parse_dates=["day"])
    assert list(written) == ["day", "battery", "own_eur_per_mw", *STAGES, "backtest_eur_per_mw", "mix_eur_per_mw"]
    expected = ri.backtest(generated, {"da": forecast}, bids, "2h2c").daily
    pd.testing.assert_frame_equal(written, expected, check_dtype=False, atol=1e-6)
    assert "hindsight" in (tmp_path / "out/backtest.svg").read_text("utf-8")

    assert cli(*options).code == 2
    assert cli(*options, "--bids", forecast_file).code == 2


FORECAST = day_of({13: 0, 21: 500})
BIDS = afrr(DAY, 7, 1.5).set_axis(["up", "down"], axis=1)


def saved(folder, columns):
    return write(folder / "own.csv", pd.DataFrame(columns).rename_axis("start").to_csv())


@pytest.mark.parametrize(
    "columns",
    [
        {"forecast": FORECAST},
        {"DA-Prognose [ct/kWh]": FORECAST / 10},
        {"price_eur_per_mwh": day_of({}), "predicted_price_eur_per_mwh": FORECAST},
        {"ID1 forecast (EUR/MWh)": day_of({}), "Day-ahead forecast (EUR/MWh)": FORECAST},
    ],
)
def test_the_column_headed_as_the_forecast_is_read(columns, tmp_path):
    expected = on_the_day({"da": FORECAST}).daily
    pd.testing.assert_frame_equal(on_the_day({"da": saved(tmp_path, columns)}).daily, expected)
    pd.testing.assert_frame_equal(on_the_day({"da": pd.DataFrame(columns)}).daily, expected)


@pytest.mark.parametrize(
    "columns",
    [
        {"bid_down_eur_per_mw_h": BIDS["down"], "bid_up_eur_per_mw_h": BIDS["up"]},
        {**afrr(DAY, 77, 77), "Gebot pos [EUR/MW/h]": BIDS["up"], "Gebot neg [EUR/MW/h]": BIDS["down"]},
    ],
)
def test_the_columns_headed_as_bids_are_read(columns, tmp_path):
    tested = on_the_day(bids=saved(tmp_path, columns))
    pd.testing.assert_frame_equal(tested.daily, on_the_day(bids=afrr(DAY, 7, 1.5)).daily)
    pd.testing.assert_frame_equal(tested.daily, on_the_day(bids=pd.DataFrame(columns)).daily)
    assert not [notice for notice in tested.notices if notice.file]


def test_a_choice_among_forecasts_is_the_users(tmp_path):
    file = saved(tmp_path, {"price_eur_per_mwh": day_of({}), "forecast A": day_of({}), "forecast B": FORECAST})
    notice = refusal(by_hand(), {"da": file})
    assert (notice.code, notice.file_name, notice.advice.key) == ("several_own_columns", "own.csv", "column")

    chosen = SETTINGS.model_copy(update={"files": ri.Settings(files={"own.csv": {"column": "forecast B"}}).files})
    tested = ri.backtest(by_hand(), {"da": file}, batteries={"b": BATTERY}, settings=chosen)
    pd.testing.assert_frame_equal(tested.daily, on_the_day({"da": FORECAST}).daily)


def test_another_markets_forecast_is_refused(tmp_path):
    assert refusal(by_hand(), {"da": saved(tmp_path, {"ID1 forecast (EUR/MWh)": FORECAST})}).file_name == "own.csv"


@pytest.mark.parametrize(
    ("market", "factor", "is_odd"),
    [("da", 0.001, True), ("da", 0.1, True), ("da", 0.6, False), ("fcr", 0.25, True), ("afrr", 4, True)],
)
def test_a_forecast_in_another_unit_is_warned_of(generated, market, factor, is_odd):
    forecast = generated.table(market).set_index("start") * factor
    tested = ri.backtest(generated, {market: forecast}, **JANUARY)
    assert [notice.market for notice in notices_with(tested, "odd_level")] == ([f"{market} forecast"] if is_odd else [])
    assert any(f"{market} forecast" in note and "unit" in note for note in doubt_notes(tested)) == is_odd


def test_bids_of_zero_say_nothing_about_the_unit(generated):
    bids = generated.table("afrr").set_index("start") * 0.9
    bids[bids.index.hour > 0] = 0
    assert not notices_with(ri.backtest(generated, bids=bids, **JANUARY), "odd_level")


def test_the_gain_is_also_given_after_ageing():
    # A flat forecast does not trade. The backtest charges 3 MWh, at 36,500 / (10 x 2 x 365) = 5 EUR/MWh of ageing.
    (gain,) = on_the_day({"da": lambda starts, known: np.full(len(starts), 50)}).gain.itertuples()
    assert gain.net_gain_eur_per_mw_year - gain.gain_eur_per_mw_year == approx(3 * 5 / 3 * 365)


@pytest.mark.parametrize(
    ("gains", "ageing", "words"),
    [
        ([3] * 56, 1, "After ageing, it earned 730 more, which is more than luck"),
        ([3] * 56, 4, "After ageing, it earned 365 less, which is more than bad luck"),
        ([3] * 55, 4, "After ageing, it earned 55 less."),
    ],
)
def test_the_verdict_counts_the_wear_of_further_trades(gains, ageing, words):
    days = days_from_a_monday(len(gains))
    gross = np.array(gains, float)
    assert words in word_verdict(measure_gain(days, gross), measure_gain(days, gross - ageing))
    assert word_verdict(measure_gain(days, gross), measure_gain(days, gross)) == measure_gain(days, gross).verdict


@pytest.mark.parametrize(("market", "given_as"), [("fcr", "da"), ("da", "fcr"), ("fcr", "afrr")])
def test_a_file_of_another_market_is_not_sent_to_a_folder(generated, tmp_path, market, given_as):
    path = tmp_path / "mine.csv"
    generated.table(market).head(240).to_csv(path, index=False)
    notice = refusal(generated, {given_as: path}, **JANUARY)
    assert notice.file == str(path)
    assert "folder" not in notice.remedy
    assert f"{given_as} forecast" in notice.remedy


def test_a_gain_from_not_trading_is_not_taken_for_skill(generated):
    flat = ri.backtest(generated, {"da": lambda starts, known: np.full(len(starts), 90)}, **JANUARY)
    assert any("by trading less" in note for note in backtest_caveats(flat))
    assert not any("by trading less" in note for note in backtest_caveats(ri.backtest(generated, bids=ten, **JANUARY)))


def test_nothing_is_written_within_a_site(generated, tmp_path):
    write(tmp_path / "manifest.json", '{"kind": "revenue-index site"}')
    with pytest.raises(ri.InputError) as raised:
        ri.write_backtest(ri.backtest(generated, bids=ten, **JANUARY), tmp_path / "mine" / "today")
    assert raised.value.notice.code == "folder_is_site"
    assert not (tmp_path / "mine").exists()
