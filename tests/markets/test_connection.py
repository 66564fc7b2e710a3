"""A limited connection."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import revenue_index as ri
from revenue_index.markets.connection import grid_over
from revenue_index.verification.audit import audit, connection
from revenue_index.verification.audit.evidence import Periods
from tests.helpers import afrr, blocks, day_of, noise, value, write, write_market_data
from tests.markets.cases import USES, connected, days, mixed, twin_of, window

DAY = "2025-01-15"  # a Wednesday
SITE = """
[batteries.site]
energy_mwh = 20
power_mw = 10

[batteries.site.connection]
max_import_mw = 8
max_reserve_mw = 5
windows = [
  { months = [4, 5, 6, 7, 8, 9], start = "10:00", end = "16:00", max_export_mw = 0 },
  { months = [11, 12, 1, 2], start = "17:00", end = "20:00", max_import_mw = 2 },
]
"""


def behind(**limits):
    return ri.Battery(energy_mwh=12, power_mw=3, efficiency=0.8, cost_eur_per_kwh=0, connection=limits)


def test_limits_are_at_the_grid():
    cheap, dear = ri.make_prices(da=day_of({3: -100}, rest=0)), ri.make_prices(da=day_of({3: 100}, rest=0))
    assert value(cheap, "da", behind(max_import_mw=2)) == approx(2 * 100 / 3)
    assert value(dear, "da", behind(max_export_mw=2)) == approx(2 * 100 / 3)
    assert value(dear, "da", behind(max_export_mw=2.5)) == approx(3 * 0.8 * 100 / 3)
    assert value(dear, "da", behind(max_export_mw=2), markets={"da": {"power_share": 0.6}}) == approx(1.2 * 100 / 3)
    assert value(dear, "da", behind(max_export_mw=2), markets={"da": {"partial_trades": False}}) == approx(200 / 3)


def test_a_product_or_block_takes_the_lowest_limit_within_it():
    battery = behind(max_import_mw=2.5, max_reserve_mw=1.9, windows=[window("03:45", "04:00", max_export_mw=0.6)])
    assert value(ri.make_prices(da=day_of({3: 100}, rest=0)), "da", battery) == approx(0.6 * 100 / 3)
    assert value(ri.make_prices(fcr=blocks(DAY, 30)), "fcr", battery) == approx((0.6 / 1.25 + 5 * 1.9) * 30 / 3)
    half = {"afrr": {"power_share": 0.5}}
    assert value(ri.make_prices(afrr=afrr(DAY, 2, 3)), "afrr", battery, markets=half) == approx(
        (0.3 + 5 * 1.25) * 20 / 3
    )


@pytest.mark.parametrize(
    ("limits", "day", "closed"),
    [
        (window("22:00", "01:30", months=[1]), "2025-01-31", ["00:00", "01:15", "22:00", "23:45"]),
        (window("22:00", "01:30", months=["jan"]), "2025-02-01", []),
        (window("22:00", "00:00", weekdays=[3]), DAY, ["22:00", "23:45"]),
        (window("22:00", "01:30", weekdays=["Tuesday"]), DAY, []),
        ({"weekdays": ["sat", 7]}, "2025-03-30", ["00:00", "23:45"]),
        (window("02:00", "03:00"), "2025-03-30", []),
        (window("02:00", "03:00"), "2025-10-26", ["02:00", "02:45"]),
        (window("24:00", "1:00"), DAY, ["00:00", "00:45"]),
    ],
)
def test_a_window_goes_by_each_quarters_own_month_weekday_and_clock(limits, day, closed):
    battery, quarters = behind(windows=[limits | {"max_import_mw": 0}]), ri.make_prices(id1=noise(day))["id1"]
    import_mw = grid_over(battery, quarters).import_mw
    edges = np.flatnonzero(np.diff(import_mw == 0, prepend=False, append=False))
    edges[1::2] -= 1
    assert list(noise(day).index[edges].strftime("%H:%M")) == closed
    assert list(connection.limits_mw(battery, Periods.from_prices(quarters))[0]) == list(import_mw)


def test_the_stack_by_hand():
    # aFRR sells half of 2 MW, or of 1 MW in the second block. ID1 is 50 but for 250 at 20:00.
    prices = ri.make_prices(da=day_of({10: 150}), id1=day_of({80: 250}, step="15min"), afrr=afrr(DAY, 3, 7))
    battery = behind(max_import_mw=2, max_export_mw=2.2, windows=[window("04:00", "05:00", max_import_mw=1)])
    row = ri.compute(prices, {"b": battery}, "cross").daily.iloc[0]
    stages_eur = {
        "afrr": (5 * 1 + 0.5) * 40,
        "da": 1.375 * (0.8 * 150 - 50 / 0.8),
        "financial": 0.1 * (1.375 * 100 + 0.8 * 50),
    }
    assert {stage: 3 * row[f"cross_{stage}_eur_per_mw"] for stage in stages_eur} == approx(stages_eur)


@settings(max_examples=60)
@given(days(), connected())
def test_the_mix_equals_its_twin(prices, battery):
    result = mixed(prices, battery)
    grid = list(zip(*connection.limits_mw(battery, Periods.from_prices(prices["da"])), strict=True))
    uses, value_eur = twin_of(result, grid, max_reserve=connection.most_reserve_mw(battery))
    assert list(result.uses("b")["use"]) == [USES[use] for use in uses]
    assert result.valuations["b", "mix"].net_eur()[0] == approx(value_eur, abs=1e-6 * battery.energy_mwh)


@settings(max_examples=50)
@given(
    connected(),
    st.sampled_from([None, 1, 3, 6]),
    st.sampled_from(["2025-03-30", "2025-10-26"]),
    st.sampled_from([0.5, 0.2]),
)
def test_any_connection_passes_the_audit_and_stays_below_its_optimum(generated, battery, hours, day, afrr_share):
    stack = {"da": {"delivery_hours": hours}, "afrr": {"reserve_hours": 0.3, "power_share": afrr_share}}
    markets = None if 0.3 < battery.soc_start < 0.6 else ["da", "id1", "fcr", "afrr", "mix"]
    chosen = ri.Settings(markets={"da": {"delivery_hours": hours}}, cross=stack)
    result = ri.compute(generated, {"b": battery}, markets, settings=chosen, first_day=day, last_day=day)
    assert ri.verify(result, threads=1).failures.empty


@pytest.mark.parametrize("partial", [True, False])
def test_a_limit_that_never_binds_changes_nothing(generated, partial):
    plain = {"energy_mwh": 3.7, "power_mw": 1.3, "soc_max": 0.93}
    wide = {"max_import_mw": 1.37, "max_reserve_mw": 1.3, "windows": [window("10:00", "16:00", max_export_mw=1.3)]}
    chosen = ri.Settings(markets={"da": {"partial_trades": partial}}, cross={"da": {"partial_trades": partial}})
    without, within = (
        ri.compute(generated, {"b": ri.Battery(**plain, connection=each)}, settings=chosen).daily
        for each in (None, wide)
    )
    pd.testing.assert_frame_equal(within, without, check_exact=True)


@pytest.mark.parametrize(
    ("market", "limit", "checks"),
    [
        ("id1", {"max_export_mw": 1}, {"connection"}),
        ("da", {"windows": [window("11:45", "15:00", max_import_mw=1)]}, {"connection"}),
        ("fcr", {"max_reserve_mw": 1}, {"revenue"}),
        ("afrr", {"max_import_mw": 1}, {"revenue"}),
        ("cross", {"max_import_mw": 2}, {"connection", "afrr reservation", "revenue"}),
        ("mix", {"max_reserve_mw": 1}, {"reserve size"}),
        ("mix", {"windows": [window("11:45", "12:00", max_import_mw=1)]}, {"reservation"}),
    ],
)
def test_the_audit_catches_a_valuation_that_ignores_the_connection(generated, market, limit, checks):
    result = ri.compute(generated, {"b": behind()}, market, first_day="2025-06-02", last_day="2025-06-02")
    result.settings.batteries["b"] = behind(**limit)
    assert set(audit(result)["check"]) == checks


def test_explain_names_the_connection():
    battery = behind(windows=[window("18:00", "19:00", max_export_mw=0)])
    best = ri.explain(ri.make_prices(da=day_of({18: 300})), DAY, {"b": battery}, "da").blocked.iloc[0]
    assert (best.sell_start.hour, best.blocked_by) == (18, "connection")


def test_a_sweep_varies_the_limits():
    prices, own = (
        ri.make_prices(da=day_of({3: -100}, rest=0)),
        behind(windows=[window("03:00", "04:00", max_import_mw=1.5)]),
    )
    for battery, expected in (
        (behind(), [1, 2]),
        (own, [1, 1.5]),
        (own.model_copy(update={"connection": None}), [1, 2]),
    ):
        table = ri.sweep(prices, {"connection.max_import_mw": [1, 2]}, {"b": battery}, "da")
        assert list(table["eur_per_mw_year"]) == approx([mw * 100 / 3 * 365 for mw in expected])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{ start = "10:00", end = "10:00", max_export_mw = 0 }', "window 2: it ends when it starts"),
        ('{ start = "10:00", end = "16:00" }', "window 2: it limits nothing"),
        ("{ months = [], max_export_mw = 0 }", "window 2: months: is empty, so the window can never apply"),
        ("{ months = [13], max_export_mw = 0 }", "window 2: months: '13' is no month"),
        ("{ months = 4, max_export_mw = 0 }", "should be a list"),
        ("{ weekdays = [0], max_export_mw = 0 }", r"'0' is no weekday. Use 1 \(Monday\) to 7"),
        ('{ start = "10:10", max_export_mw = 0 }', "window 2: start: is '10:10', but should be a quarter-hour"),
        ('{ end = "24:15", max_export_mw = 0 }', "window 2: end: is '24:15'"),
        ("{ start = 10, max_export_mw = 0 }", "window 2: start: is '10'"),
        ("{ max_export_mw = -1 }", "window 2: max_export_mw"),
        ("{ max_exprot_mw = 1 }", "window 2: unknown setting 'max_exprot_mw'. Did you mean 'max_export_mw'"),
        ('"noon"', "window 2 is 'noon'"),
    ],
)
def test_a_wrong_window_is_refused_by_name(tmp_path, text, words):
    path = write(
        tmp_path / "s.toml", f"[batteries.a.connection]\nwindows = [{{ start = 09:00:00, max_import_mw = 1 }}, {text}]"
    )
    with pytest.raises(ri.InputError, match=rf"s\.toml: batteries\.a\.connection\.windows: .*{words}"):
        ri.load_settings(path)


def test_a_connection_is_recorded_and_reruns(cli, generated, tmp_path):
    data, out = write_market_data(tmp_path / "data", generated, "2025-06-01", "2025-06-02"), tmp_path / "out"
    assert cli("run", "--data", data, "--out", out, "--config", write(tmp_path / "s.toml", SITE)).code == 0
    assert ri.rerun(out).identical
    assert not ri.rerun(out, settings=ri.Settings(batteries={"site": {"energy_mwh": 20, "power_mw": 10}})).identical


def test_the_check_values(real):
    site = ri.Settings(**tomllib.loads(SITE)).batteries["site"]
    both = {"free": site.model_copy(update={"connection": None}), "site": site}
    result = ri.compute(real, both, first_day="2024-01-01", last_day="2024-12-31")
    sums = result.summary.pivot(index="battery", columns="market", values="eur_per_mw")
    assert sums[["da", "id1", "fcr", "afrr", "mix", "mix_trading"]].to_numpy().tolist() == [
        approx([66791.05, 130003.56, 114311.78, 105341.28, 169536.38, 12174.01], abs=0.005 + 1e-9),
        approx([65043.33, 117106.22, 44474.46, 65563.56, 108745.82, 45087.92], abs=0.005 + 1e-9),
    ]
    assert ri.verify(ri.compute(real, {"site": site}, first_day="2024-09-01", last_day="2024-12-31")).passed


@pytest.mark.parametrize(
    ("limit", "prices", "eur"), [("max_export_mw", {3: 100}, 0.4 * 100), ("max_import_mw", {3: -100}, 0.4 * 100)]
)
def test_the_mix_trades_what_its_reserves_leave_of_the_connection(limit, prices, eur):
    given = ri.make_prices(da=day_of(prices, rest=0), fcr=blocks(DAY, 0), afrr=afrr(DAY, [90, 0, 0, 0, 0, 0], 0))
    assert value(given, "mix", behind(**{limit: 1.9}, max_reserve_mw=1.5), "mix_trading") == approx(eur / 3)


@pytest.mark.parametrize(("limit", "price"), [("max_export_mw", 100), ("max_import_mw", -100)])
@pytest.mark.parametrize(("afrr_price", "use"), [(24, "trade"), (26, "afrr")])
def test_the_search_weighs_what_a_reserve_takes_of_the_connection(limit, price, afrr_price, use):
    """The reserve takes 1.5 MW at the grid, which costs 150 EUR of trading. Four hours at 25 EUR/MW would pay that."""
    given = ri.make_prices(
        da=day_of({3: price}, rest=0), fcr=blocks(DAY, 0), afrr=afrr(DAY, [afrr_price, 0, 0, 0, 0, 0], 0)
    )
    assert mixed(given, behind(**{limit: 1.9}, max_reserve_mw=1.5)).uses("b")["use"][0] == use


def test_a_window_above_the_permanent_limit_is_warned_of(generated):
    battery = behind(max_import_mw=1, windows=[window("22:00", "06:00", max_import_mw=3, max_export_mw=2)])
    (notice,) = ri.compute(generated, {"b": battery}, last_day="2025-01-02").notices
    assert notice.code == "idle_window"
    assert "window 1 has no effect on max_import_mw" in notice.problem


def test_a_night_on_some_weekdays_is_warned_of_with_the_other_way_to_write_it(generated):
    def notices(*windows):
        battery = behind(windows=[window | {"max_export_mw": 0} for window in windows])
        return ri.compute(generated, {"b": battery}, "da", last_day="2025-01-02").notices

    (notice,) = notices({"weekdays": ["thu", "sun"], "start": "22:00", "end": "06:00"})
    assert notice.code == "overnight_window"
    assert 'weekdays = ["fri", "mon"], end = "06:00"' in notice.remedy
    assert not notices({"weekdays": ["thu"], "start": "22:00"}, {"weekdays": ["fri"], "end": "06:00"})
    assert not notices({"start": "22:00", "end": "06:00"}, {"weekdays": ["thu"], "start": "22:00", "end": "00:00"})
