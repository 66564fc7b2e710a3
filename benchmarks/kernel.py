from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np

import revenue_index as ri
from benchmarks.measure import best_of_each_s, best_s, show
from revenue_index import calendar
from revenue_index.arrays import Floats
from revenue_index.catalogue import DEFAULT_MARKETS, QUOTES
from revenue_index.markets import wholesale
from revenue_index.prices.assemble import assemble
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.zones import DEFAULT_ZONE
from tests import twin


def warm_lp_eur(days: list[Floats], battery: ri.Battery) -> float:
    """Revenue less ageing from one bare HiGHS model, re-solved with each day's prices. It has no binaries."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    start_mwh = battery.soc_start * battery.energy_mwh
    charge, discharge = (highs.addVariables(96, lb=0, ub=battery.power_mw / 4) for _ in range(2))
    level = [start_mwh, *highs.addVariables(95, lb=0, ub=battery.energy_mwh), start_mwh]
    for step in range(96):
        highs.addConstr(charge[step] - discharge[step] + level[step] - level[step + 1] == 0)
    highs.addConstr(highs.qsum(charge) <= battery.cycles_per_day * battery.energy_mwh)
    columns, total_eur = np.arange(192, dtype=np.int32), 0.0
    for price in days:
        costs = np.append(price / battery.efficiency + battery.ageing_eur_per_mwh, -price * battery.efficiency)
        highs.changeColsCost(192, columns, costs)
        highs.run()
        total_eur -= highs.getObjectiveValue()
    return total_eur


def kernel(test_data: Path) -> None:
    """ID1 and 2h2c on the real days, in microseconds a day"""
    prices, battery = ri.load_prices(test_data / "market_data"), ri.Battery()
    id1, batteries = prices["id1"], {"2h2c": battery}
    done = ri.compute(prices, batteries, ["id1"]).passes["2h2c", "id1"]
    whole = id1.counts == 96
    days = [day for day in np.split(id1.price, id1.offsets[1:-1]) if len(day) == 96]
    show("greedy revenue less ageing, of the LP's", f"{done.net_eur()[whole].sum() / warm_lp_eur(days, battery):.2%}")

    sample = [day.tolist() for day in days[::30]]
    works = {
        "HiGHS, one model re-solved": lambda: warm_lp_eur(days, battery),
        "the pass alone, one thread": lambda: wholesale.trade(id1, done.limits),
        "ri.compute, one thread": lambda: ri.compute(prices, batteries, ["id1"], threads=1),
        "ri.compute, two threads": lambda: ri.compute(prices, batteries, ["id1"], threads=2),
        "ri.compute, the whole stack, one thread": lambda: ri.compute(prices, batteries, ["cross"], threads=1),
    }
    seconds = best_of_each_s(list(works.values()), [1, 15, 15, 15, 5])
    cases = dict(zip(works, np.divide(seconds, [len(days), *[len(id1.days)] * 4]), strict=True))
    twin_s = best_s(lambda: [twin.trade_day(day, [0.25] * 96, done.limits) for day in sample], 1)
    cases["plain-Python twin"], lp_s = twin_s / len(sample), seconds[0] / len(days)
    for label, day_s in cases.items():
        show(label, f"{day_s * 1e6:10,.1f}   {lp_s / day_s:7.2f} x the LP's speed")


def scaling(test_data: Path) -> None:
    """four batteries and all markets, on real prices repeated over more days"""
    real, first_s = ri.load_prices(test_data / "market_data", markets=DEFAULT_MARKETS), None
    for count in (2000, 20000):
        start_s, _ = calendar.quarter_grid(np.datetime64("2026-01-01") + np.arange(count) * calendar.ONE_DAY)
        markets = {}
        for name, own in real.markets.items():
            is_by_block = QUOTES[name].products == "blocks"
            starts_s = start_s[calendar.wall_s(start_s) % calendar.BLOCK_S == 0] if is_by_block else start_s
            values = np.resize(own.values, (len(starts_s), own.values.shape[1]))
            markets[name] = assemble(name, {name: FileRows(starts_s, values)}, DEFAULT_ZONE)[0]
        prices = replace(real, markets=markets)
        seconds = best_s(lambda prices=prices: ri.compute(prices, threads=1), 4)
        first_s = first_s or seconds
        show(f"{count:,} days", f"{seconds:6.2f} s   {seconds / first_s:5.1f} x")
    seconds = best_s(lambda: ri.compute(prices, threads=2), 4)
    show(f"{count:,} days on two threads", f"{seconds:6.2f} s   {seconds / first_s:5.1f} x")
