from pathlib import Path

import highspy
import numpy as np

import revenue_index as ri
from benchmarks.measure import best_of_each_s, show

FIRST_QUARTER_HOURLY_DAY = "2025-10-01"


def warm_lp(battery: ri.Battery) -> highspy.Highs:
    """One bare HiGHS model of a 96-quarter day with free amounts of both reserves in each block, and no binaries."""
    highs = highspy.Highs()
    for option, value in (("output_flag", False), ("presolve", "off")):
        highs.setOptionValue(option, value)
    power_mw, energy_mwh, start_mwh = battery.power_mw, battery.energy_mwh, battery.soc_start * battery.energy_mwh
    charge, discharge = (highs.addVariables(96, lb=0, ub=power_mw / 4) for _ in range(2))
    fcr, afrr = highs.addVariables(6, lb=0), highs.addVariables(6, lb=0, ub=min(energy_mwh / 4, power_mw))
    level = [start_mwh, *highs.addVariables(95, lb=0, ub=energy_mwh), start_mwh]
    for step in range(96):
        block = step // 16
        highs.addConstr(charge[step] - discharge[step] + level[step] - level[step + 1] == 0)
        for flow in (charge, discharge):
            highs.addConstr(4 * flow[step] + afrr[block] + 1.25 * fcr[block] <= power_mw)
        for edge in (step, step + 1) if step % 16 == 0 else (step + 1,):
            highs.addConstr(afrr[block] + 0.25 * fcr[block] + level[edge] <= energy_mwh)
            highs.addConstr(afrr[block] + 0.25 * fcr[block] - level[edge] <= 0)
    highs.addConstr(highs.qsum(charge) <= battery.cycles_per_day * energy_mwh)
    return highs


def mix(test_data: Path) -> None:
    """the mix for 2h2c on the real quarter-hourly days, in microseconds a day"""
    prices, battery = ri.load_prices(test_data / "market_data", markets="mix"), ri.Battery()

    def compute(threads: int = 1) -> ri.Result:
        return ri.compute(prices, {"2h2c": battery}, "mix", first_day=FIRST_QUARTER_HOURLY_DAY, threads=threads)

    valuation = compute().valuations["2h2c", "mix"]
    whole = prices["da"].on(valuation.days).counts == 96
    da, fcr, afrr = (
        prices[name].on(valuation.days[whole]).values.sum(axis=1).reshape(whole.sum(), -1)
        for name in ("da", "fcr", "afrr")
    )
    costs = np.hstack([da / battery.efficiency + battery.ageing_eur_per_mwh, -da * battery.efficiency, -fcr, -4 * afrr])
    highs, columns = warm_lp(battery), np.arange(costs.shape[1], dtype=np.int32)

    def optimum_eur() -> float:
        total_eur = 0.0
        for day_costs in costs:
            highs.changeColsCost(len(columns), columns, day_costs)
            highs.run()
            total_eur -= highs.getObjectiveValue()
        return total_eur

    show(
        "greedy revenue less ageing, of the LP's",
        f"{valuation.net_eur()[whole].sum() / optimum_eur():.2%} on {whole.sum()} days",
    )
    cases = {
        "HiGHS, one model re-solved": optimum_eur,
        "ri.compute, one thread": compute,
        "ri.compute, two threads": lambda: compute(2),
    }
    days_s = np.array(best_of_each_s(list(cases.values()), [1, 10, 10])) / [whole.sum(), len(whole), len(whole)]
    for label, day_s in zip(cases, days_s, strict=True):
        show(label, f"{day_s * 1e6:10,.1f}   {days_s[0] / day_s:7.2f} x the LP's speed")


def series(test_data: Path) -> None:
    """the backtest and exact values for 2h2c in 2025, beside the greedy mix"""
    prices = ri.load_prices(test_data / "market_data")
    span = {"first_day": "2025-01-01", "last_day": "2025-12-31", "threads": 1}
    cases = {
        "the mix": lambda: ri.compute(prices, "2h2c", "mix", **span),
        "the backtest": lambda: ri.compute(prices, "2h2c", "backtest", **span),
        "the exact mix": lambda: ri.compute(prices, "2h2c", "mix", exact=True, **span),
    }
    seconds = best_of_each_s(list(cases.values()), [5, 5, 1])
    for label, own_s in zip(cases, seconds, strict=True):
        show(label, f"{own_s:5.3f} s   {own_s / seconds[0]:4.1f} x")


def activation(test_data: Path) -> None:
    """aFRR energy for four batteries on all real days, beside day-ahead on the same days"""
    prices = ri.load_prices(test_data / "market_data", markets="afrr_energy")
    days = prices["afrr_energy"].days
    span = {"first_day": days[0], "last_day": days[-1], "threads": 1}
    works = [lambda market=market: ri.compute(prices, None, market, **span) for market in ("da", "afrr_energy")]
    da_s, own_s = best_of_each_s(works, [3, 3])
    show(f"{len(days):,} days", f"{own_s:5.3f} s   {own_s / da_s:4.1f} x")
