"""One wholesale pass over many days."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from revenue_index.arrays import Days, Floats, containing, group_sums
from revenue_index.markets import accounting, kernel
from revenue_index.markets.compilation import compiled
from revenue_index.markets.limits import Limits
from revenue_index.markets.products import usual_hours
from revenue_index.parallel import map_threads, thread_count
from revenue_index.prices.model import MarketPrices

# Fewer days than this are traded faster than a thread starts.
_DAYS_PER_THREAD = 512
# Above every spread that valid prices can give, and still within the kernel's keys.
_MAX_HURDLE_EUR = 3e7


@dataclass(frozen=True, eq=False)
class Pass:
    """A schedule: this pass's flow in each product, on top of an earlier pass's `base_mwh` if there is one."""

    products: MarketPrices
    limits: Limits
    flow_mwh: Floats
    base_mwh: Floats | None = None

    @property
    def total_mwh(self) -> Floats:
        return self.flow_mwh if self.base_mwh is None else self.base_mwh + self.flow_mwh

    def cash_eur(self) -> Floats:
        """By product, before the capture rate."""
        return accounting.cash_eur(self.products.price, self.flow_mwh, self.limits.efficiency, self.base_mwh)

    def revenue_eur(self) -> Floats:
        """By day, before the capture rate."""
        return group_sums(self.cash_eur(), self.products.offsets)

    def charged_mwh(self) -> Floats:
        """By day: how much more the battery charges for this pass."""
        total_mwh = accounting.charged_mwh(self.total_mwh, self.products.offsets)
        if self.base_mwh is None:
            return total_mwh
        return total_mwh - accounting.charged_mwh(self.base_mwh, self.products.offsets)

    def net_eur(self) -> Floats:
        """By day: revenue less ageing. Like the hurdle, ageing falls on all that this pass buys."""
        bought_mwh = accounting.charged_mwh(self.flow_mwh, self.products.offsets)
        return self.revenue_eur() - self.limits.ageing_eur_per_mwh * bought_mwh

    def stored_mwh(self) -> Floats:
        """The stored energy at the end of each product."""
        running_mwh = np.cumsum(self.total_mwh)
        before_mwh: Floats = np.concatenate(([0.0], running_mwh))[self.products.offsets[:-1]]
        return self.limits.start_mwh + running_mwh - np.repeat(before_mwh, self.products.counts)

    def on(self, days: Days) -> "Pass":
        rows = np.repeat(np.isin(self.products.days, days), self.products.counts)
        base_mwh = None if self.base_mwh is None else self.base_mwh[rows]
        return Pass(self.products.on(days), self.limits, self.flow_mwh[rows], base_mwh)


def hurdle_ticks(limits: Limits) -> int:
    """The smallest spread worth trading: above zero, and at least the ageing cost."""
    ageing_ticks = min(limits.ageing_eur_per_mwh, _MAX_HURDLE_EUR) * kernel.TICKS_PER_EUR
    return max(1, math.ceil(round(ageing_ticks, 3)))


def trade(products: MarketPrices, limits: Limits, base_mwh: Floats | None = None, threads: int | None = 1) -> Pass:
    """Run the greedy pass. Days are independent, so threads share them out without changing any."""
    done = Pass(products, limits, np.empty(len(products.hours)), base_mwh)
    days = len(products.days)
    parts = max(1, min(thread_count(threads), days // _DAYS_PER_THREAD))
    spans = list(pairwise(days * part // parts for part in range(parts + 1)))
    if days:
        list(map_threads(lambda span: _run_kernel(done, *span, np.empty((0, 3))), spans, parts))
    return done


def trades_of(done: Pass) -> Floats:
    """The pass's trades in the order taken, as rows of (buy product, sell product, MWh)."""
    again = Pass(done.products, done.limits, np.empty_like(done.flow_mwh), done.base_mwh)
    days = len(done.products.days)
    trades = np.empty((_run_kernel(again, 0, days, np.empty((0, 3))), 3))
    _run_kernel(again, 0, days, trades)
    return trades[containing(done.products.offsets, trades[:, 0].astype(np.int64)).argsort(kind="stable")]


def _run_kernel(done: Pass, first_day: int, end_day: int, trades: Floats) -> int:
    products, limits = done.products, done.limits
    return compiled(kernel.trade_days, kernel.SIGNATURE)(
        products.price,
        products.hours,
        np.zeros(len(products.hours)) if done.base_mwh is None else done.base_mwh,
        products.offsets[first_day : end_day + 1],
        limits.lot_mwh(usual_hours(products)[first_day:end_day]),
        limits.efficiency,
        hurdle_ticks(limits),
        limits.energy_mwh,
        limits.power_mw,
        limits.depth_mwh,
        limits.start_mwh - limits.low_mwh,
        limits.high_mwh - limits.start_mwh,
        limits.charge_limit_mwh,
        limits.partial_trades,
        done.flow_mwh,
        trades,
        np.empty((3, *kernel.SCRATCH_SHAPE), np.int64),
        np.empty((2, *kernel.SCRATCH_SHAPE)),
    )
