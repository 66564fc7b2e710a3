"""Wholesale markets: one greedy pass over many days."""

import numpy as np

from revenue_index.arrays import Floats, containing
from revenue_index.markets import kernel
from revenue_index.markets.compilation import kernel_array, run_compiled
from revenue_index.markets.connection import grid_over
from revenue_index.markets.limits import Limits, battery_limits
from revenue_index.markets.products import lengthened, usual_hours
from revenue_index.markets.shapes import Case, Pass, Valuation
from revenue_index.parallel import map_spans
from revenue_index.prices.model import MarketPrices

# Fewer days than this are traded faster than a thread starts.
_DAYS_PER_THREAD = 512
_ROUNDING = 1e-14  # of the battery's energy


def value(case: Case) -> Valuation:
    products = lengthened(case.inputs[case.market.name], case.terms.delivery_hours)
    limits = battery_limits(case.battery, case.terms, case.ageing_eur_per_mwh, grid_over(case.battery, products))
    return Valuation({case.market.name: trade(products, limits, threads=case.threads)})


def trade(products: MarketPrices, limits: Limits, base_mwh: Floats | None = None, threads: int | None = 1) -> Pass:
    """Run the greedy pass. Days are independent, so threads share them out without changing any."""
    done = Pass(products, limits, np.zeros(len(products.hours)), base_mwh)
    map_spans(lambda days: _run_kernel(done, days, np.empty((0, 3))), len(products.days), _DAYS_PER_THREAD, threads)
    return done


def list_trades(done: Pass) -> Floats:
    """The pass's trades in the order taken, as rows of (buy product, sell product, MWh)."""

    def again(trades: Floats) -> int:
        blank = Pass(done.planned_on or done.products, done.limits, np.zeros_like(done.flow_mwh), done.base_mwh)
        return _run_kernel(blank, slice(0, len(done.products.days)), trades)

    trades = np.empty((again(np.empty((0, 3))), 3))
    again(trades)
    return trades[containing(done.products.offsets, trades[:, 0].astype(np.int64)).argsort(kind="stable")]


def _run_kernel(done: Pass, days: slice, trades: Floats) -> int:
    products, limits = done.products, done.limits
    rows = kernel.Products(
        offsets=products.offsets[days.start : days.stop + 1].copy(),
        price=kernel_array(products.price),
        hours=kernel_array(products.hours),
        base_mwh=kernel_array(0.0 if done.base_mwh is None else done.base_mwh),
        flow_mwh=done.flow_mwh,
    )
    rules = kernel.Rules(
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
