"""Wholesale markets: one greedy pass over many days.

Source: ISEA's Battery Revenue Index (Brucksch and van Ouwerkerk). See "One wholesale pass" in docs/method.md.
"""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from revenue_index.arrays import Bools, Floats, containing
from revenue_index.markets import kernel
from revenue_index.markets.compilation import kernel_array, run_compiled
from revenue_index.markets.connection import grid_over
from revenue_index.markets.limits import SMALLEST_TRADE, Limits, battery_limits
from revenue_index.markets.products import lengthened, usual_hours
from revenue_index.markets.shapes import Pass, Valuation, ValuationCase
from revenue_index.parallel import map_spans
from revenue_index.prices.model import MarketPrices

# Fewer days than this are traded faster than a thread starts.
_DAYS_PER_THREAD = 512
_ROUNDING = 1e-14  # of the battery's energy
_TRADE_COLUMNS = 3  # the buying product, the selling product and the MWh


def value(case: ValuationCase) -> Valuation:
    """Value one pass over the market's products."""
    products = lengthened(case.inputs[case.market.name], case.settings.delivery_hours)
    grid = grid_over(case.battery, products)
    limits = battery_limits(case.battery, case.settings, case.ageing_eur_per_mwh, grid)
    schedule = trade(products, limits, threads=case.threads, exact=case.exact)
    return Valuation({case.market.name: schedule})


def trade(
    products: MarketPrices,
    limits: Limits,
    base_mwh: Floats | None = None,
    threads: int | None = 1,
    *,
    exact: bool = False,
) -> Pass:
    """Find the greedy pass, or the best one. Days are independent, so threads share them out without changing any."""
    if exact:
        return _best_pass(products, limits, base_mwh, threads)

    schedule = Pass(products, limits, np.zeros(len(products.hours)), base_mwh)
    map_spans(partial(_run_kernel, schedule), len(products.days), _DAYS_PER_THREAD, threads)
    return schedule


def _best_pass(products: MarketPrices, limits: Limits, base_mwh: Floats | None, threads: int | None) -> Pass:
    """Solve for the best pass. A day on which the solver stops at its limit takes the greedy one, if that is better."""
    from revenue_index.markets.optimum import optimal_flows  # a greedy run never loads the solver

    flow_mwh, gap_eur = optimal_flows(products, limits, base_mwh, threads)
    best = Pass(products, replace(limits, partial_trades=True), flow_mwh, base_mwh, is_exact=True, gap_eur=gap_eur)
    if not gap_eur.any():
        return best

    greedy = trade(products, limits, base_mwh, threads)
    takes_greedy, gap_eur = where_greedy_wins(greedy.net_eur() - best.net_eur(), gap_eur)
    flow_mwh = np.where(np.repeat(takes_greedy, products.counts), greedy.flow_mwh, flow_mwh)
    return replace(best, flow_mwh=flow_mwh, gap_eur=gap_eur)


def where_greedy_wins(lead_eur: Floats, gap_eur: Floats) -> tuple[Bools, Floats]:
    """Find the days on which the solver stopped at its limit and the greedy result leads, and the gaps that remain."""
    wins = (gap_eur > 0) & (lead_eur > 0)
    return wins, np.where(wins, np.maximum(gap_eur - lead_eur, 0.0), gap_eur)


def list_trades(schedule: Pass) -> Floats:
    """List the pass's trades in the order taken, as rows of the buying product, the selling product and the MWh."""
    if schedule.is_exact:
        return _paired_flows(schedule)

    def replay(trades: Floats | None) -> int:
        blank = replace(schedule.as_planned(), flow_mwh=np.zeros_like(schedule.flow_mwh))
        return _run_kernel(blank, slice(0, len(schedule.products.days)), trades)

    # A pass does not keep its trades, so run it once to count them and once to record them.
    trade_count = replay(None)
    trades = np.empty((trade_count, _TRADE_COLUMNS))
    replay(trades)

    buy_rows = trades[:, 0].astype(np.int64)
    day = containing(schedule.products.offsets, buy_rows)
    return trades[day.argsort(kind="stable")]


def _paired_flows(schedule: Pass) -> Floats:
    """Split an optimum's flows into trades. They have no order, so the cheapest purchases meet the dearest sales."""
    flow_mwh = schedule.flow_mwh
    smallest_mwh = SMALLEST_TRADE * schedule.limits.energy_mwh
    trades = []
    for first, end in pairwise(schedule.products.offsets):
        cheapest_first = first + np.argsort(schedule.products.price[first:end], kind="stable")
        dearest_first = cheapest_first[::-1]
        buys = cheapest_first[flow_mwh[cheapest_first] > 0]
        sells = dearest_first[flow_mwh[dearest_first] < 0]
        bought_mwh = np.cumsum(flow_mwh[buys])
        sold_mwh = np.cumsum(-flow_mwh[sells])

        # A new trade starts wherever a purchase or a sale is used up.
        edges_mwh = np.unique([0.0, *bought_mwh, *sold_mwh])
        for before_mwh, after_mwh in pairwise(edges_mwh):
            volume_mwh = after_mwh - before_mwh
            if volume_mwh >= smallest_mwh:
                middle_mwh = (before_mwh + after_mwh) / 2
                buy = buys[bought_mwh.searchsorted(middle_mwh)]
                sell = sells[sold_mwh.searchsorted(middle_mwh)]
                trades.append((buy, sell, volume_mwh))
    return np.array(trades, dtype=float).reshape(-1, _TRADE_COLUMNS)


def _run_kernel(schedule: Pass, days: slice, trades: Floats | None = None) -> int:
    """Fill in the flows of some of the days, and as many `trades` as fit, and return the number of trades."""
    products = schedule.products
    limits = schedule.limits
    if trades is None:
        trades = np.empty((0, _TRADE_COLUMNS))

    rows = kernel.Products(
        offsets=products.offsets[days.start : days.stop + 1].copy(),
        price=kernel_array(products.price),
        hours=kernel_array(products.hours),
        base_mwh=kernel_array(0.0 if schedule.base_mwh is None else schedule.base_mwh),
        flow_mwh=schedule.flow_mwh,
    )
    rules = kernel.PassRules(
        charge_mw=kernel_array(limits.charge_mw),
        discharge_mw=kernel_array(limits.discharge_mw),
        below_mwh=kernel_array(limits.below_mwh),
        above_mwh=kernel_array(limits.above_mwh),
        lot_mwh=limits.lot_mwh(usual_hours(products)[days]),
        depth_mwh=float(limits.depth_mwh),
        charge_limit_mwh=float(limits.charge_limit_mwh),
        energy_mwh=float(limits.energy_mwh),
        efficiency=float(limits.efficiency),
        hurdle_ticks=limits.hurdle_ticks,
        partial=limits.partial_trades,
        rounding_mwh=_ROUNDING * limits.energy_mwh if schedule.base_mwh is None else 0.0,
    )
    return run_compiled(kernel.trade_days, rows, rules, kernel.blank_lanes(), trades)
