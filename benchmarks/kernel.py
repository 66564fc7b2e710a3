"""The trading kernel: its speed beside a solver's, and how its time grows with the days."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import revenue_index as ri
from benchmarks import bare_lp
from benchmarks.bare_lp import QUARTERS_PER_DAY
from benchmarks.measure import Timed, best_of_each_s, best_s, show, show_beside_lp
from revenue_index import calendar
from revenue_index.catalogue import DEFAULT_MARKETS, QUOTES
from revenue_index.markets import wholesale
from revenue_index.prices.assemble import assemble
from revenue_index.prices.read.file_rows import FileRows
from revenue_index.zones import DEFAULT_ZONE
from tests import twin

_TWIN_TAKES_EVERY = 30  # days, because it is slow


def kernel(test_data: Path) -> None:
    """Time ID1 for 2h2c on the real days, in microseconds a day."""
    prices = ri.load_prices(test_data / "market_data")
    battery = ri.Battery()
    compute = partial(ri.compute, prices, {"2h2c": battery})
    greedy = compute("id1").passes["2h2c", "id1"]

    # The LP has a fixed size, so it skips the days on which the clocks change.
    id1 = prices["id1"]
    is_ordinary = id1.counts == QUARTERS_PER_DAY
    ordinary_days = id1.on(id1.days[is_ordinary]).price.reshape(-1, QUARTERS_PER_DAY)
    costs = bare_lp.trading_costs(ordinary_days, battery)
    solve = partial(bare_lp.solve_days, bare_lp.trading_lp(battery), costs)
    show("greedy revenue less ageing, of the LP's", f"{greedy.net_eur()[is_ordinary].sum() / solve():.2%}")

    days = len(id1.days)
    cases = {
        bare_lp.LABEL: Timed(solve, repeats=1, days=len(ordinary_days)),
        "the pass alone, one thread": Timed(partial(wholesale.trade, id1, greedy.limits), repeats=15, days=days),
        "ri.compute, one thread": Timed(partial(compute, "id1", threads=1), repeats=15, days=days),
        "ri.compute, two threads": Timed(partial(compute, "id1", threads=2), repeats=15, days=days),
        "ri.compute, the whole stack, one thread": Timed(partial(compute, "cross", threads=1), repeats=5, days=days),
    }
    seconds_per_day = best_of_each_s(cases)

    sample = ordinary_days[::_TWIN_TAKES_EVERY].tolist()
    hours = [0.25] * QUARTERS_PER_DAY
    twin_s = best_s(lambda: [twin.trade_day(day, hours, greedy.limits) for day in sample], repeats=1)
    seconds_per_day["plain-Python twin"] = twin_s / len(sample)
    show_beside_lp(seconds_per_day, lp_s=seconds_per_day[bare_lp.LABEL])


def scaling(test_data: Path) -> None:
    """Time four batteries in the default markets, on real prices repeated over more days."""
    real = ri.load_prices(test_data / "market_data", markets=DEFAULT_MARKETS)
    short = _repeat_prices(real, day_count=2_000)
    long = _repeat_prices(real, day_count=20_000)
    times_s = {
        "2,000 days": best_s(partial(ri.compute, short, threads=1), repeats=4),
        "20,000 days": best_s(partial(ri.compute, long, threads=1), repeats=4),
        "20,000 days on two threads": best_s(partial(ri.compute, long, threads=2), repeats=4),
    }
    for label, seconds in times_s.items():
        show(label, f"{seconds:6.2f} s   {seconds / times_s['2,000 days']:5.1f} x")


def _repeat_prices(real: ri.Prices, day_count: int) -> ri.Prices:
    """Repeat each market's prices until they fill this many days."""
    days = np.datetime64("2026-01-01") + np.arange(day_count) * calendar.ONE_DAY
    markets = {}
    for name, market in real.markets.items():
        grid = calendar.block_grid if QUOTES[name].products == "blocks" else calendar.quarter_grid
        start_s, _ = grid(days)
        values = np.resize(market.values, (len(start_s), market.values.shape[1]))
        markets[name], _ = assemble(name, {name: FileRows(start_s, values)}, DEFAULT_ZONE)
    return replace(real, markets=markets)
