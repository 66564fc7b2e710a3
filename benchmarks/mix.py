"""The mix, the backtest and the estimate of aFRR energy."""

from functools import partial
from pathlib import Path

import numpy as np

import revenue_index as ri
from benchmarks import bare_lp
from benchmarks.measure import Timed, best_of_each_s, show, show_beside_lp
from revenue_index.arrays import Days, Floats

_FIRST_QUARTER_HOURLY_DAY = "2025-10-01"
_HOURS_PER_BLOCK = 4


def mix(test_data: Path) -> None:
    """Time the mix for 2h2c on the real quarter-hourly days, in microseconds a day."""
    prices = ri.load_prices(test_data / "market_data", markets="mix")
    battery = ri.Battery()
    compute = partial(ri.compute, prices, {"2h2c": battery}, "mix", first_day=_FIRST_QUARTER_HOURLY_DAY)
    greedy = compute().valuations["2h2c", "mix"]

    # The LP has a fixed size, so it skips the days on which the clocks change.
    is_ordinary = prices["da"].on(greedy.days).counts == bare_lp.QUARTERS_PER_DAY
    ordinary_days = greedy.days[is_ordinary]
    solve = partial(bare_lp.solve_days, bare_lp.mix_lp(battery), _mix_costs(prices, ordinary_days, battery))
    share = greedy.net_eur()[is_ordinary].sum() / solve()
    show("greedy revenue less ageing, of the LP's", f"{share:.2%} on {len(ordinary_days)} days")

    cases = {
        bare_lp.LABEL: Timed(solve, repeats=1, days=len(ordinary_days)),
        "ri.compute, one thread": Timed(partial(compute, threads=1), repeats=10, days=len(greedy.days)),
        "ri.compute, two threads": Timed(partial(compute, threads=2), repeats=10, days=len(greedy.days)),
    }
    seconds_per_day = best_of_each_s(cases)
    show_beside_lp(seconds_per_day, lp_s=seconds_per_day[bare_lp.LABEL])


def _mix_costs(prices: ri.Prices, days: Days, battery: ri.Battery) -> Floats:
    """Compute the costs of all columns of `bare_lp.mix_lp`, in one row for each day."""

    def by_day(market: str) -> Floats:
        both_directions = prices[market].on(days).values.sum(axis=1)
        return both_directions.reshape(len(days), -1)

    trading_costs = bare_lp.trading_costs(by_day("da"), battery)
    level_costs = np.zeros((len(days), bare_lp.QUARTERS_PER_DAY - 1))
    return np.hstack([trading_costs, level_costs, -by_day("fcr"), -_HOURS_PER_BLOCK * by_day("afrr")])


def series(test_data: Path) -> None:
    """Time the backtest and exact values for 2h2c in 2025, beside the greedy mix."""
    prices = ri.load_prices(test_data / "market_data")
    compute = partial(ri.compute, prices, "2h2c", first_day="2025-01-01", last_day="2025-12-31", threads=1)
    cases = {
        "the mix": Timed(partial(compute, "mix"), repeats=5),
        "the backtest": Timed(partial(compute, "backtest"), repeats=5),
        "the exact mix": Timed(partial(compute, "mix", exact=True), repeats=1),
    }
    times_s = best_of_each_s(cases)
    for label, seconds in times_s.items():
        show(label, f"{seconds:5.3f} s   {seconds / times_s['the mix']:4.1f} x")


def activation(test_data: Path) -> None:
    """Time aFRR energy for four batteries on all real days, beside day-ahead on the same days."""
    prices = ri.load_prices(test_data / "market_data", markets="afrr_energy")
    days = prices["afrr_energy"].days
    compute = partial(ri.compute, prices, first_day=days[0], last_day=days[-1], threads=1)
    cases = {market: Timed(partial(compute, markets=market), repeats=3) for market in ("da", "afrr_energy")}
    times_s = best_of_each_s(cases)
    show(f"{len(days):,} days", f"{times_s['afrr_energy']:5.3f} s   {times_s['afrr_energy'] / times_s['da']:4.1f} x")
