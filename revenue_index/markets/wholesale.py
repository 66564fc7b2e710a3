"""Wholesale markets: one greedy pass over many days.

Source: ISEA's Battery Revenue Index (Brucksch and van Ouwerkerk). See "One wholesale pass" in docs/method.md.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from revenue_index.arrays import Floats, containing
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


def value(case: ValuationCase) -> Valuation:
    """Return one pass over the market's products."""
    products = lengthened(case.inputs[case.market.name], case.terms.delivery_hours)
    limits = battery_limits(case.battery, case.terms, case.ageing_eur_per_mwh, grid_over(case.battery, products))
    return Valuation({case.market.name: trade(products, limits, threads=case.threads, exact=case.exact)})


def trade(
    products: MarketPrices,
    limits: Limits,
    base_mwh: Floats | None = None,
    threads: int | None = 1,
    *,
    exact: bool = False,
) -> Pass:
    """Return the greedy pass, or the best one. Days are independent, so threads share them out without changing any."""
    if exact:
        from revenue_index.markets.optimum import optimal_flow_mwh  # a greedy run never loads the solver

        flow_mwh = optimal_flow_mwh(products, limits, base_mwh, threads)
        return Pass(products, replace(limits, partial_trades=True), flow_mwh, base_mwh, is_exact=True)
    done = Pass(products, limits, np.zeros(len(products.hours)), base_mwh)
    map_spans(lambda days: _run_kernel(done, days, np.empty((0, 3))), len(products.days), _DAYS_PER_THREAD, threads)
    return done


def list_trades(done: Pass) -> Floats:
    """Return the pass's trades in the order taken, as rows of the buying product, the selling product and the MWh."""
    if done.is_exact:
        return _paired_flows(done)

    def again(trades: Floats) -> int:
        blank = replace(done.as_planned(), flow_mwh=np.zeros_like(done.flow_mwh))
        return _run_kernel(blank, slice(0, len(done.products.days)), trades)

    trades = np.empty((again(np.empty((0, 3))), 3))
    again(trades)
    return trades[containing(done.products.offsets, trades[:, 0].astype(np.int64)).argsort(kind="stable")]


def _paired_flows(done: Pass) -> Floats:
    """Return an optimum's flows as trades. It takes none in order, so the cheapest purchases meet the dearest sales."""
    trades, price, smallest_mwh = [], done.products.price, SMALLEST_TRADE * done.limits.energy_mwh
    for first, end in pairwise(done.products.offsets):
        rows = first + np.argsort(price[first:end], kind="stable")
        buys, sells = rows[done.flow_mwh[rows] > 0], rows[done.flow_mwh[rows] < 0][::-1]
        bought_mwh, sold_mwh = np.cumsum(done.flow_mwh[buys]), np.cumsum(-done.flow_mwh[sells])
        for before_mwh, after_mwh in pairwise(np.unique([0.0, *bought_mwh, *sold_mwh])):
            if after_mwh - before_mwh >= smallest_mwh:
                middle_mwh = (before_mwh + after_mwh) / 2
                buy, sell = buys[bought_mwh.searchsorted(middle_mwh)], sells[sold_mwh.searchsorted(middle_mwh)]
                trades.append((buy, sell, after_mwh - before_mwh))
    return np.array(trades, dtype=float).reshape(-1, 3)


def _run_kernel(done: Pass, days: slice, trades: Floats) -> int:
    """Fill in the flows of some of the days, and as many trades as fit, and return the number of trades."""
    products, limits = done.products, done.limits
    rows = kernel.Products(
        offsets=products.offsets[days.start : days.stop + 1].copy(),
        price=kernel_array(products.price),
        hours=kernel_array(products.hours),
        base_mwh=kernel_array(0.0 if done.base_mwh is None else done.base_mwh),
        flow_mwh=done.flow_mwh,
    )
    rules = kernel.PassRules(
        charge_mw=kernel_array(limits.charge_mw),
        discharge_mw=kernel_array(limits.discharge_mw),
        below_mwh=kernel_array(limits.start_mwh - limits.low_mwh),
        above_mwh=kernel_array(limits.high_mwh - limits.start_mwh),
        lot_mwh=limits.lot_mwh(usual_hours(products)[days]),
        depth_mwh=float(limits.depth_mwh),
        charge_limit_mwh=float(limits.charge_limit_mwh),
        energy_mwh=float(limits.energy_mwh),
        efficiency=float(limits.efficiency),
        hurdle_ticks=limits.hurdle_ticks,
        partial=limits.partial_trades,
        rounding_mwh=_ROUNDING * limits.energy_mwh if done.base_mwh is None else 0.0,
    )
    return run_compiled(kernel.trade_days, rows, rules, kernel.blank_lanes(), trades)
