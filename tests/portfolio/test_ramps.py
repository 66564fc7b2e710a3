"""Ramp limits, by hand. Steps are quarter-hours unless stated, so 0.04 MW a minute is 0.6 MW a step."""

import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.portfolio import Contract, Link, Portfolio, Sizing, Storage, load_portfolio, solve_portfolio
from tests.helpers import write
from tests.portfolio.helpers import MARKET, hours, solve

BATTERY = {"node": "grid", "energy_mwh": 30, "charge_mw": 5, "discharge_mw": 5, "start_mwh": 12}


@pytest.mark.parametrize(("step", "minutes"), [("5min", 5), ("15min", 15), ("2h", 120)])
def test_a_storages_ramp_counts_the_whole_turn_from_charging_to_discharging(step, minutes):
    # It sells 0.8 of what it bought, and the two differ by the ramp. The first step is free.
    battery = Storage(**BATTERY, charge_efficiency=0.8, max_ramp_mw_per_minute=0.045)
    result = solve(hours(step, price=[20, 100]), market=MARKET, battery=battery)
    bought_mw = 0.045 * minutes / 1.8
    assert list(result.dispatch["battery: grid_mw"]) == approx([-bought_mw, 0.8 * bought_mw])
    assert result.objective_eur == approx(bought_mw * minutes / 60 * (0.8 * 100 - 20))


def test_a_ramp_holds_across_midnight_and_grows_with_the_size():
    battery = Storage(**BATTERY, daily=True, max_ramp_mw_per_minute=0.002, sizing=Sizing(max_units=2.5))
    result = solve(hours("12h", price=[20, 100, 20, 100]), market=MARKET, battery=battery)
    assert list(result.dispatch["battery: grid_mw"]) == approx([-1.8, 1.8, -1.8, 1.8])


def park(sun, ramp, **pv):
    line = Link(source="site", sink="grid", efficiency=0.9, max_ramp_mw_per_minute=ramp)
    pv = Contract(node="site", **(pv or {"max_mw": "sun"}))
    return hours("15min", price=[40] * len(sun), sun=sun), {"market": MARKET, "pv": pv, "line": line}


@pytest.mark.parametrize(("ramp", "sent_mw"), [(0.04, [1.7, 1.1, 0.5, 1.1]), (0, [0.5] * 4), (None, [3, 3, 0.5, 3])])
def test_a_links_ramp_holds_both_ways_on_what_leaves_the_source(ramp, sent_mw):
    series, assets = park([3, 3, 0.5, 3], ramp)
    result = solve(series, **assets)
    assert list(-result.dispatch["line: site_mw"]) == approx(sent_mw)
    assert result.objective_eur == approx(sum(sent_mw) / 4 * 0.9 * 40)


def test_the_ramp_that_makes_a_portfolio_infeasible_is_named():
    series, assets = park([0, 2], 0.04, fixed_mw="sun")
    assets["battery"] = Storage(**BATTERY, max_ramp_mw_per_minute=0.01)
    with pytest.raises(ri.InputError, match=r"'site'.* feasible with a higher max_ramp_mw_per_minute of 'line'\.$"):
        solve(series, **assets)
    with pytest.raises(ri.InputError, match=r"must be delivered\.$"):
        solve(series, **assets, factory=Contract(node="grid", fixed_mw=-900))


def test_a_ramp_that_contradicts_its_own_asset_is_named():
    series, assets = park([0, 9], 0.04)
    assets["line"] = Link(source="site", sink="grid", max_mw="sun", min_total_mwh=2, max_ramp_mw_per_minute=0.04)
    with pytest.raises(ri.InputError, match=r"'line' contradict each other.* higher max_ramp_mw_per_minute of 'line'"):
        solve(series, **assets)


def test_a_file_of_the_first_format_takes_a_ramp(tmp_path):
    text = """
    format_version = 1
    time = { start = 2025-06-02, days = 1, step_minutes = 15 }
    series.price.generated = "ida1"
    assets.market = { kind = "contract", node = "n", min_mw = -9, max_mw = 9, price_eur_per_mwh = "price" }
    [assets.b]
    kind = "storage"
    node = "n"
    energy_mwh = 8
    charge_mw = 3
    discharge_mw = 3
    max_ramp_mw_per_minute = 0.04
    """
    dispatch = load_portfolio(write(tmp_path / "p.toml", text)).solve().dispatch
    assert dispatch["b: n_mw"].diff().abs().max() == approx(0.6)


@pytest.mark.parametrize(
    ("asset", "step_minutes", "is_hidden"),
    [
        ('kind = "storage", node = "grid", energy_mwh = 20, charge_mw = 10, discharge_mw = 8', 60, True),
        ('kind = "storage", node = "grid", energy_mwh = 20, charge_mw = 10, discharge_mw = 8', 15, False),
        ('kind = "link", source = "site", sink = "grid", max_mw = 6', 15, True),
        ('kind = "link", source = "site", sink = "grid", max_mw = 6', 5, False),
    ],
)
def test_steps_that_hide_a_ramp_are_named(tmp_path, asset, step_minutes, is_hidden):
    text = f"""time = {{ start = 2025-06-02, days = 1, step_minutes = {step_minutes} }}
    assets.market = {{ kind = "contract", node = "grid", min_mw = -9, max_mw = 9 }}
    assets.supply = {{ kind = "contract", node = "site", max_mw = 9 }}
    assets.line = {{ kind = "link", source = "site", sink = "grid", max_mw = 1 }}
    assets.it = {{ {asset}, max_ramp_mw_per_minute = 0.6 }}"""
    notices = load_portfolio(write(tmp_path / "site.toml", text)).solve().notices
    assert [notice.code for notice in notices] == (["hidden_ramp"] if is_hidden else [])
    assert all(f"{step_minutes} minutes" in notice.problem for notice in notices)


def test_a_hidden_ramp_is_named_once_for_a_portfolio_built_in_python():
    assets = {"market": MARKET, "battery": Storage(**BATTERY, max_ramp_mw_per_minute=0.6)}
    series = pd.DataFrame({"price": [20, 100]}, pd.date_range("2025-01-15", periods=2, freq="15min"))
    (notice,) = solve_portfolio(Portfolio(assets=assets), series, without="battery").notices
    assert (notice.code, notice.places) == ("hidden_ramp", ("asset 'battery'",))
