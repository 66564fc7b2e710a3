"""Portfolios, against EAO's results and by hand."""

import json

import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.portfolio import (
    Asset,
    Chp,
    Contract,
    GreenSupply,
    Link,
    Portfolio,
    Sizing,
    Storage,
    Term,
    load_portfolio,
    solve_portfolio,
)
from tests.helpers import ROOT, noise, plain_text, snapshot, starts, write
from tests.portfolio.helpers import MARKET, hours, solve

CASES = [
    "storage",
    "storage_negative_prices",
    "storage_exclusive",
    "storage_cycle_limit",
    "green_supply_75",
    "green_supply_90",
    "chp_heat",
    "chp_commitment",
    "take_min_binds",
    "take_max_binds",
    "nodal_prices",
    "two_stage",
    "robust",
]
BATTERY = {"node": "grid", "energy_mwh": 1, "charge_mw": 1, "discharge_mw": 1}


@pytest.fixture(scope="module")
def reference(shared):
    folder = shared / "reference/portfolio"
    cases = json.loads((folder / "cases.json").read_text().replace("_eur_mwh", "_eur_per_mwh"))
    assert list(cases) == CASES
    return (
        folder,
        cases,
        json.loads((folder / "expected.json").read_text()),
        pd.read_csv(folder / "hourly.csv", index_col=0, parse_dates=True),
    )


@pytest.mark.parametrize("name", CASES)
def test_eao_cases(reference, name):
    folder, cases, expected, table = reference
    case, expected = cases[name], expected[name]
    assets = {asset["name"]: {key: each for key, each in asset.items() if key != "name"} for asset in case["assets"]}
    scenarios = {start: table.loc[start:, ["price"]][: case["hours"]] for start in case.get("scenario_starts", [])}
    options = {key: case[key] for key in ("mode", "first_stage_hours") if key in case}
    result = solve_portfolio(
        Portfolio(assets=assets), table[case["start"] :][: case["hours"]], scenarios=scenarios, **options
    )

    # For the CHP, EAO stopped 0.32 EUR short of the optimum that the reference's own model proves.
    assert result.objective_eur == approx(
        expected["independent_check_eur" if name == "chp_commitment" else "objective_eur"], abs=0.01
    )
    assert result.values["value_eur"].sum() == approx(result.objective_eur, abs=1e-4)
    assert dict(result.sizes[["asset", "units"]].to_numpy()) == approx(expected.get("units", {}), abs=1e-4)
    if case.get("nodal_prices"):
        prices = pd.read_csv(folder / "expected_nodal_prices.csv").iloc[:, 1:].to_numpy()
        assert result.nodal_prices[["north_eur_per_mwh", "south_eur_per_mwh"]].to_numpy() == approx(prices, abs=1e-3)


def test_eao_365_days(reference):
    folder, _, expected, _ = reference
    series = hours("15min", price=pd.read_csv(folder / "quarter_hour_365_days.csv")["price"].to_numpy())
    battery = Storage(**BATTERY | {"energy_mwh": 2}, charge_efficiency=0.95, discharge_efficiency=0.95, daily=True)
    result = solve(series, market=MARKET, battery=battery)
    assert result.objective_eur == approx(expected["battery_365_days"]["objective_eur"], abs=0.01)
    by_day = -(result.dispatch["market: grid_mw"].to_numpy() * series["price"] / 4).resample("D").sum()
    assert list(by_day) == approx(list(pd.read_csv(folder / "expected_365_days.csv")["profit_eur"]), abs=0.01)


@pytest.mark.parametrize(("step", "repeat"), [("h", 1), ("15min", 4)])
def test_losses_and_value_by_asset_at_any_resolution(step, repeat):
    battery = Storage(**BATTERY, charge_efficiency=0.9, discharge_efficiency=0.9)
    result = solve(hours(step, price=[100] * repeat + [200] * repeat), market=MARKET, battery=battery)
    assert result.values.set_index("asset")[["cash_eur", "value_eur"]].to_numpy().ravel() == approx([62, 0, 0, 62])
    assert list(result.nodal_prices["grid_eur_per_mwh"]) == approx([100] * repeat + [200] * repeat)


def test_a_wrapped_portfolio_keeps_its_own_nodes_and_can_be_sized():
    pv = Contract(node="site", max_mw="sun")
    park = {
        "pv": pv,
        "line": Link(source="site", sink="out", max_mw=1),
        "battery": Storage(**BATTERY | {"node": "site"}),
    }
    series = hours(price=[10, 50], sun=[3, 0])
    plain = Portfolio(assets=park, connect={"out": "grid"})
    assert solve(series, market=MARKET, a=plain, b=plain).objective_eur == approx(2 * 60)
    for cost, units in ((20, 3), (31, 0.5)):
        sized = Portfolio(
            assets=park, connect={"out": "grid"}, sizing=Sizing(min_units=0.5, max_units=3, eur_per_unit_hour=cost)
        )
        result = solve(series, market=MARKET, park=sized)
        assert (result.sizes["units"].item(), result.objective_eur) == approx((units, units * (60 - 2 * cost)))
    assert "park.battery: park.site_mw" in result.dispatch


def test_an_asset_with_on_off_decisions_can_be_sized():
    # Each unit gains 40 in hour 0, must run on at half load for a loss of 5 in hour 1,
    # and pays 3 to start and 2 to exist.
    nodes = {"power_node": "grid", "heat_node": "heat", "fuel_node": "gas"}
    chp = Chp(
        **nodes,
        min_mw=0.5,
        max_mw=1,
        fuel_efficiency=0.5,
        max_heat_per_power=1,
        start_cost_eur=3,
        min_run_hours=2,
        sizing=Sizing(max_units=4, eur_per_unit_hour=1),
    )
    market = Contract(node="grid", min_mw=-2.5, max_mw=0, price_eur_per_mwh="price")
    others = {"gas": Contract(node="gas", price_eur_per_mwh=30), "cooler": Contract(node="heat", min_mw=-9, max_mw=0)}
    result = solve(hours(price=[100, 50]), market=market, chp=chp, **others)
    assert (result.sizes["units"].item(), result.objective_eur) == approx((2.5, 2.5 * 30))


def test_a_new_kind_of_asset_in_a_few_lines():
    class ShiftableLoad(Asset):
        node: str
        total_mwh: float

        def build(self, scope):
            flow = scope.variables(scope.steps, upper=1)
            scope.constrain([Term(flow, scope.step_hours).total()], self.total_mwh, self.total_mwh)
            scope.feed(self.node, flow, -1)

    load = {"kind": "shiftable_load", "node": "grid", "total_mwh": 1.5}
    assert solve(hours(price=[30, 10, 20]), market=MARKET, load=load).objective_eur == approx(-20)


def test_green_supply_by_hand_and_grey_power_stays_out():
    assets = {
        "market": MARKET,
        "pv": Contract(node="green", max_mw="sun", price_eur_per_mwh=60, green=True),
        "battery": Storage(**BATTERY | {"node": "green"}),
        "customer": GreenSupply(green_node="green", grey_node="grid", load_mw=1, min_share=0.75),
    }
    series = hours(price=[10, 20], sun=[3, 0])
    assert solve(series, **assets).objective_eur == approx(-1.5 * 60 - 0.5 * 10)
    assert solve(series, **assets, export=Link(source="green", sink="grid")).objective_eur == approx(-95)
    with pytest.raises(ri.InputError, match="grey power from 'market' can reach the node 'green'"):
        solve(series, **assets, back=Link(source="grid", sink="green"))


@pytest.mark.parametrize(
    ("assets", "code", "words"),
    [
        (
            {"factory": Contract(node="grid", fixed_mw=-101)},
            "node_imbalance",
            "the node 'grid' lacks 2 MWh in 2 of 2 steps, first at 2025-01-15 00:00",
        ),
        ({"wind": Contract(node="grid", fixed_mw=103)}, "node_imbalance", "cannot get rid of 6 MWh"),
        (
            {"factory": Contract(node="gird", fixed_mw=-1)},
            "unfed_node",
            "nothing feeds the node 'gird', which 'factory' would draw from",
        ),
        ({"battery": Storage(**BATTERY | {"node": "gird"})}, "lonely_node", "only 'battery' is at the node 'gird'"),
        (
            {"battery": Storage(**BATTERY | {"charge_mw": 0.1}, end_mwh=1)},
            "contradictory_limits",
            "the limits of 'battery' contradict each other",
        ),
        (
            {
                "a": Contract(node="grid"),
                "b": Link(source="grid", sink="x"),
                "c": {"kind": "converter", "mwh_per_unit": {"x": -1}, "cost_eur_per_mwh": -1},
            },
            "unbounded_profit",
            "unbounded: 'a', 'b', 'c' can",
        ),
        (
            {"pv": Contract(node="grid", max_mw="prize")},
            "unknown_series",
            "asset 'pv': unknown series 'prize'. Did you mean 'price'?",
        ),
        (
            {"pv": Contract(node="grid", max_mw=-1)},
            "crossed_limits",
            "asset 'pv': its lowest flow is above its highest at 2025-01-15 00:00",
        ),
        ({"b": {"kind": "storrage"}}, None, "assets.b: unknown kind 'storrage'. Did you mean 'storage'?"),
        ({"b": {"kind": "storage", "node": "grid"}}, None, "assets.b.energy_mwh: this setting is needed"),
    ],
)
def test_what_cannot_work_is_explained_in_the_users_names(assets, code, words):
    with pytest.raises(ri.InputError) as refusal:
        solve(hours(price=[10, 20]), market=MARKET, **assets)
    assert code in (None, refusal.value.notice.code)
    assert words in str(refusal.value)


FILE = """
[time]
start = 2025-10-26
days = 1
[series.price]
market = "id1"
[series.other]
market = "id1"
start = 2025-10-24
[series.load]
file = "load.csv"
factor = -2
[assets.market]
kind = "contract"
node = "grid"
price_eur_per_mwh = "price"
[assets."=site"]
kind = "contract"
node = "grid"
fixed_mw = "load"
"""


def test_a_file_with_series_from_a_market_and_a_table(cli, tmp_path):
    prices, load = noise("2025-10-24", "2025-10-26"), noise("2025-10-26", step="h").abs()
    write(tmp_path / "data/id1/a.csv", plain_text(prices))
    write(tmp_path / "load.csv", plain_text(load, "Last (MW)").replace(",", ";").replace(".", ","))
    path, hourly = write(tmp_path / "p.toml", FILE), prices.resample("h").mean().to_numpy()
    assert cli("portfolio", path, "--data", tmp_path / "data", "--out", tmp_path / "out").code == 0
    values = pd.read_csv(tmp_path / "out/values.csv", index_col="asset")["value_eur"]
    assert dict(values) == approx({"market": 0, "'=site": -2 * hourly[-25:] @ load})

    write(path, FILE + '[uncertainty]\nmode = "max_min"\nscenarios = { a = {}, b = { price = "other" } }')
    result = load_portfolio(path, tmp_path / "data").solve()
    assert result.scenario_eur == approx({"a": -2 * hourly[-25:] @ load, "b": -2 * hourly[:25] @ load})
    assert result.objective_eur == min(result.scenario_eur.values())

    code, _, err = cli("portfolio", write(path, FILE.replace("days = 1", "days = 2")), "--data", tmp_path / "data")
    assert code == 2
    assert "'price' has no value at 2025-10-27 00:00" in err


@pytest.mark.parametrize("name", ["solar_park", "green_supply"])
def test_the_examples_run_as_they_are_and_say_generated(cli, tmp_path, name):
    code, out, _ = cli("portfolio", ROOT / "examples" / f"{name}.toml", "--out", tmp_path)
    assert code == 0
    assert "Generated" in out
    files = snapshot(tmp_path)
    assert {"values.csv", "sizes.csv", "dispatch.csv", "nodal_prices.csv", "portfolio.xlsx", "portfolio.png"} < set(
        files
    )
    assert all(b"enerated" in content for name, content in files.items() if name.endswith((".csv", ".svg")))
    assert pd.read_csv(tmp_path / "sizes.csv", index_col="asset").loc["battery", "units"] > 0


@pytest.mark.parametrize(
    ("heading", "number"),
    [
        ("MW", 2.5),
        ("Last [kW]", 2500),
        ("Verbrauch [MWh]", 0.625),
        ("energy_kwh", 625),
        ("kW/kWp", 2.5),
        ("price_ct_per_kwh", 0.25),
        ("EUR / kWh", 0.0025),
    ],
)
def test_a_tables_unit_is_converted(tmp_path, heading, number):
    write(tmp_path / "x.csv", plain_text(pd.Series(number, starts("2025-10-26")), heading))
    text = "[time]\nstart = 2025-10-26\ndays = 1\n[series]\nx = { file = 'x.csv' }\n"
    text += "[assets.a]\nkind = 'contract'\nnode = 'n'"
    assert list(load_portfolio(write(tmp_path / "p.toml", text)).series["x"]) == approx([2.5] * 25)


def test_a_misspelt_connection_is_refused():
    site = Portfolio(
        assets={"a": Contract(node="site"), "b": Storage(**BATTERY | {"node": "site"})}, connect={"sitte": "grid"}
    )
    with pytest.raises(ri.InputError, match=r"asset 'site': connect: unknown node 'sitte'. Did you mean 'site'"):
        solve(hours(price=[10, 20]), market=MARKET, site=site)
