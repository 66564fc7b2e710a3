"""Whatever uses the solver: verification, the other models and portfolios."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import revenue_index as ri
from benchmarks.measure import COMMAND, best_s, measure_process, show
from revenue_index.models import GridBattery, Lifetime, solve_cooptimised, solve_rolling, solve_sequential
from revenue_index.models.cooptimised import PRICE_COLUMNS
from revenue_index.portfolio import Contract, Portfolio, Storage, solve_portfolio
from revenue_index.verification.audit import audit
from tests.models.peer import PEER_BATTERY, PEER_RULES

_DAYS_IN_JANUARY = 31
_HALF_HOURS_PER_DAY = 48
_DAYS_IN_2022 = 365
_FLOOR_EUR_PER_MWH = -500
_TEN_TO_FOUR = slice(40, 64)  # in quarter-hours


def verify(test_data: Path) -> None:
    """Time `verify` and the audit alone, for four batteries in the default markets."""
    data = test_data / "market_data"
    cases = {
        "2022": ["--from", "2022-01-01", "--to", "2022-12-31"],
        "all days": [],
        "all days on one thread": ["--threads", "1"],
    }
    with tempfile.TemporaryDirectory() as folder:
        for label, options in cases.items():
            usage = measure_process(*COMMAND, "verify", "--data", data, "--out", folder, *options)
            show(f"`verify`, {label}", f"{usage.seconds:5.1f} s")

    result = ri.compute(ri.load_prices(data))
    audit_s = best_s(partial(audit, result), repeats=3)
    show("the audit alone, all days", f"{audit_s:5.2f} s")


def exact(test_data: Path) -> None:
    """Time the exact mix of 2h2c: a year under each rule for aFRR, and one day whose search reaches its limit."""
    prices = ri.load_prices(test_data / "market_data", markets="mix")
    solve = partial(ri.compute, batteries="2h2c", markets="mix", threads=1, exact=True)

    for directions in ("both", "separate"):
        settings = ri.Settings(mix={"afrr": {"directions": directions}})
        year_s = best_s(partial(solve, prices, settings=settings, first_day="2025-01-01", last_day="2025-12-31"), 3)
        show(f"2025, {directions} directions", f"{year_s:5.2f} s")

    day = prices["da"].on(np.array(["2025-10-28"], "datetime64[D]"))
    values = day.values.copy()
    values[_TEN_TO_FOUR] = _FLOOR_EUR_PER_MWH
    at_the_floor = replace(prices, markets={**prices.markets, "da": replace(day, values=values)})
    day_s = best_s(partial(solve, at_the_floor), repeats=1)
    show("one day with six hours at the floor", f"{day_s:5.2f} s, or {day_s / year_s:.1f} x that year")


def models(test_data: Path) -> None:
    """Time the models on the peers' own cases, in milliseconds a day. That includes building the model."""
    _sequential(test_data / "reference/sequential")
    _rolling(test_data / "reference/rolling")
    _cooptimised(test_data / "reference/cooptimised")
    _compare(test_data / "market_data")


def _show_beside_peer(label: str, day_s: float, peer_s: float) -> None:
    show(label, f"{day_s * 1000:7.1f}   the peer's recorded {peer_s * 1000:5.0f} is {peer_s / day_s:4.0f} x that")


def _sequential(folder: Path) -> None:
    da, ida, id1 = pd.read_csv(folder / "prices.csv", index_col=0).to_numpy().T
    prices = {"da": da[::4], "ida": ida, "id1": id1}  # the file repeats each hourly price for its quarters

    cases = pd.read_csv(folder / "expected.csv")
    batteries = [
        GridBattery(energy_mwh=case.energy_mwh, power_mw=case.power_mw, cycles_per_day=case.cycles)
        for case in cases.itertuples()
    ]
    seconds = best_s(lambda: [solve_sequential(prices, battery) for battery in batteries])
    _show_beside_peer("sequential", seconds / len(batteries), cases["seconds"].mean())


def _rolling(folder: Path) -> None:
    half_hourly = pd.read_csv(folder / "half_hourly.csv").head(_DAYS_IN_JANUARY * _HALF_HOURS_PER_DAY)
    daily = pd.read_csv(folder / "daily.csv").head(_DAYS_IN_JANUARY)
    prices = {"one": half_hourly.iloc[:, 1], "two": half_hourly.iloc[:, 2], "daily": daily.iloc[:, 1]}
    battery = GridBattery(energy_mwh=4, power_mw=2, efficiency=0.95)

    # In the order of the peer's recorded runs.
    lifetimes = {"rolling": Lifetime(cost_eur=500_000), "rolling, without wear": Lifetime(cost_eur=0)}
    peer_times_s = pd.read_json(folder / "expected_runs.json")["wall_s"]
    for (label, lifetime), peer_s in zip(lifetimes.items(), peer_times_s, strict=False):
        seconds = best_s(partial(solve_rolling, prices, battery, lifetime, step_hours=0.5), repeats=2)
        _show_beside_peer(label, seconds / _DAYS_IN_JANUARY, peer_s / _DAYS_IN_JANUARY)


def _cooptimised(folder: Path) -> None:
    table = pd.read_csv(folder / "prices_2025-01_german_afrr.csv", index_col=0, parse_dates=True)
    # The peer pays reserves by the quarter-hour, and the model by the hour.
    prices = (table * [1, 4, 4, 4]).set_axis(PRICE_COLUMNS, axis=1)
    seconds = best_s(partial(solve_cooptimised, prices, PEER_BATTERY, PEER_RULES["config"], throughput_eur_per_mwh=15))
    peer_s = pd.read_csv(folder / "expected.csv")["seconds"].mean()
    _show_beside_peer("co-optimised", seconds / _DAYS_IN_JANUARY, peer_s)


def _compare(data: Path) -> None:
    result = ri.compute(ri.load_prices(data), "2h2c", first_day="2022-01-01", last_day="2022-12-31")
    compare_s = best_s(partial(ri.compare, result, threads=1), repeats=1)
    verify_s = best_s(partial(ri.verify, result, threads=1), repeats=1)
    day_ms = compare_s / _DAYS_IN_2022 * 1000
    show("`compare`, 2h2c in 2022", f"{day_ms:7.1f}   is {compare_s / verify_s:.1f} x `verify`")


def portfolio(test_data: Path) -> None:
    """Time a battery over 365 days of quarter-hours, from building the model to its results."""
    folder = test_data / "reference/portfolio"
    price = pd.read_csv(folder / "quarter_hour_365_days.csv")["price"].to_numpy()
    series = pd.DataFrame({"price": price}, pd.date_range("2025-01-01", periods=len(price), freq="15min"))

    market = Contract(node="grid", min_mw=-100, max_mw=100, price_eur_per_mwh="price")
    battery = Storage(
        node="grid",
        energy_mwh=2,
        charge_mw=1,
        discharge_mw=1,
        charge_efficiency=0.95,
        discharge_efficiency=0.95,
        daily=True,
    )
    solve = partial(solve_portfolio, Portfolio(assets={"market": market, "battery": battery}), series)
    seconds = best_s(solve, repeats=3)

    peer = pd.read_json(folder / "expected.json")["battery_365_days"]
    peer_s = peer["setup_s"] + peer["solve_s"]
    comparison = f"EAO's recorded {peer_s:.1f} s is {peer_s / seconds:.0f} x that"
    show(f"{solve().objective_eur:,.2f} EUR", f"{seconds:5.2f} s   {comparison}")
