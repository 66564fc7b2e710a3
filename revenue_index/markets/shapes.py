"""The three shapes in which a valuation returns its stages: a schedule, capacity by block, positions by product.

Whatever shows, stores or checks a value works from these, and so needs no market's name.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from revenue_index.arrays import Bools, Days, Floats, Ints, Values, group_sums
from revenue_index.catalogue import QUOTES, Market
from revenue_index.config import Battery
from revenue_index.markets import accounting
from revenue_index.markets.limits import Limits
from revenue_index.notices import Notice
from revenue_index.prices.model import MarketPrices

_SAME_PRICE = 1e-6  # a bid that passes the marginal price by no more than this meets it


@dataclass(frozen=True, eq=False)
class Pass:
    """A schedule: this pass's flow in each product, on top of an earlier pass's `base_mwh` if there is one."""

    products: MarketPrices
    limits: Limits
    flow_mwh: Floats
    base_mwh: Floats | None = None
    planned_on: MarketPrices | None = None  # the prices that the search saw, if they were only expected ones
    is_exact: bool = False  # it is the optimum, and not the result of the greedy search
    # By day, how much more the optimum may earn. It is above zero only where the solver stopped at its limit.
    gap_eur: Floats | None = None

    @property
    def total_mwh(self) -> Floats:
        """Return the flow of this pass and the earlier one together."""
        return self.flow_mwh if self.base_mwh is None else self.base_mwh + self.flow_mwh

    def cash_eur(self) -> Floats:
        """Compute what each product earns, before the capture rate."""
        return accounting.cash_eur(self.products.price, self.flow_mwh, self.limits.efficiency, self.base_mwh)

    def revenue_eur(self) -> Floats:
        """Compute what each day earns, before the capture rate."""
        return group_sums(self.cash_eur(), self.products.offsets)

    def charged_mwh(self) -> Floats:
        """Compute how much more the battery charges on each day for this pass."""
        total_mwh = accounting.charged_mwh(self.total_mwh, self.products.offsets)
        if self.base_mwh is None:
            return total_mwh
        return total_mwh - accounting.charged_mwh(self.base_mwh, self.products.offsets)

    def net_eur(self) -> Floats:
        """Compute each day's revenue less ageing. Like the hurdle, ageing falls on all that this pass buys."""
        bought_mwh = accounting.charged_mwh(self.flow_mwh, self.products.offsets)
        return self.revenue_eur() - self.limits.ageing_eur_per_mwh * bought_mwh

    def stored_mwh(self) -> Floats:
        """Compute the stored energy at the end of each product."""
        return accounting.stored_mwh(self.limits.start_mwh, self.total_mwh, self.products.offsets)

    def on(self, days: Days) -> "Pass":
        """Select the schedule for some of its days."""
        rows = self.products.rows_on(days)
        return Pass(
            products=self.products.on(days),
            limits=self.limits.for_rows(rows),
            flow_mwh=self.flow_mwh[rows],
            base_mwh=None if self.base_mwh is None else self.base_mwh[rows],
            planned_on=None if self.planned_on is None else self.planned_on.on(days),
            is_exact=self.is_exact,
            gap_eur=None if self.gap_eur is None else self.gap_eur[np.isin(self.products.days, days)],
        )

    def as_planned(self) -> "Pass":
        """Return the pass at the prices that its search saw."""
        return replace(self, products=self.planned_on or self.products, planned_on=None)


@dataclass(frozen=True, eq=False)
class Bids:
    """A reserve's bids beside the highest accepted ones, in EUR/MW for each hour, by block and direction."""

    price: Floats
    marginal: Floats

    @property
    def is_accepted(self) -> Bools:
        """Return whether each bid is at most the marginal price."""
        return self.price <= self.marginal + _SAME_PRICE


@dataclass(frozen=True, eq=False)
class Capacity:
    """The power that is sold as a reserve in each block."""

    products: MarketPrices
    power_mw: Floats
    bids: Bids | None = None  # without them, it is paid the products' prices
    # If the directions are sold apart, a column for each. `power_mw` is then the larger of them.
    apart_mw: Floats | None = None

    @property
    def direction_mw(self) -> Floats:
        """Return the power that is sold, with a row for each block and a column for each of its prices."""
        if self.apart_mw is None:
            return np.broadcast_to(self.power_mw[:, None], self.products.values.shape)
        return self.apart_mw

    def pay_eur_per_mw(self) -> Floats:
        """Compute what one MW earns in each block. An accepted bid is paid as bid, and any other earns nothing."""
        if self.bids is None:
            return block_pay_eur_per_mw(self.products)

        paid_price = self.bids.price * self.bids.is_accepted
        return block_pay_eur_per_mw(replace(self.products, values=paid_price))

    def count_bids(self) -> tuple[Ints, Ints]:
        """Count each day's bids, one for each direction of a block, and those of them that were accepted."""
        if self.bids is None:
            no_bids = np.zeros(len(self.products.days), np.int64)
            return no_bids, no_bids

        is_placed = self.power_mw > 0
        directions = self.bids.price.shape[1]
        placed = np.where(is_placed, directions, 0)
        accepted = np.where(is_placed, self.bids.is_accepted.sum(axis=1), 0)

        first_blocks = self.products.offsets[:-1]
        return np.add.reduceat(placed, first_blocks), np.add.reduceat(accepted, first_blocks)

    def cash_eur(self) -> Floats:
        """Compute what each block earns, before the capture rate."""
        if self.apart_mw is not None:
            return block_pay_eur_per_mw(replace(self.products, values=self.products.values * self.apart_mw))
        return self.power_mw * self.pay_eur_per_mw()

    def revenue_eur(self) -> Floats:
        """Compute what each day earns, before the capture rate."""
        if self.apart_mw is not None:
            return group_sums(self.cash_eur(), self.products.offsets)
        return accounting.weighted_sums(self.power_mw, self.pay_eur_per_mw(), self.products.offsets)

    def charged_mwh(self) -> Floats:
        """Return zero for each day, as standing by moves no energy."""
        return np.zeros(len(self.products.days))

    def on(self, days: Days) -> "Capacity":
        """Select the capacity for some of its days."""
        rows = self.products.rows_on(days)
        bids = None if self.bids is None else Bids(self.bids.price[rows], self.bids.marginal[rows])
        apart_mw = None if self.apart_mw is None else self.apart_mw[rows]
        return Capacity(self.products.on(days), self.power_mw[rows], bids, apart_mw)


def block_pay_eur_per_mw(prices: MarketPrices) -> Floats:
    """Compute what one MW earns in each block, in all directions. A price is for the block, or for each hour."""
    pay: Floats = reduce(np.add, prices.values.T)
    if QUOTES[prices.market].is_per_hour:
        return pay * prices.hours
    return pay


@dataclass(frozen=True, eq=False)
class Leg:
    """One kind of position: in each product, what is sold (or bought, if negative) and at which price."""

    name: str  # for columns
    label: str
    price: Floats  # EUR/MWh; NaN where there is none
    sold_mwh: Floats  # at the grid
    bid: Floats | None = None  # EUR/MWh, if it trades only where the price meets one
    priced_like: str | None = None  # the stage whose mean price within each product this is

    def cash_eur(self) -> Floats:
        """Compute what each product earns."""
        return np.where(self.sold_mwh == 0, 0.0, self.price * self.sold_mwh)


@dataclass(frozen=True, eq=False)
class CellFlows:
    """The flows into the battery's cells, for positions that are physically delivered."""

    start_mwh: float
    flow_mwh: Floats  # a row for each leg


@dataclass(frozen=True, eq=False)
class Positions:
    """Amounts by product that follow a rule, and not a search."""

    products: MarketPrices
    legs: tuple[Leg, ...]
    daily_eur: Floats  # each day's sum of `cash_eur`, added up in the rule's own order so that it rounds the same
    cells: CellFlows | None = None  # without them, the positions are financial
    # If the first leg is opened in whichever direction gains against the second: its power when buying, and selling.
    either_way_mw: tuple[Values, Values] | None = None

    def cash_eur(self) -> Floats:
        """Compute what each product earns, before the capture rate."""
        cash: Floats = np.sum([leg.cash_eur() for leg in self.legs], axis=0)
        return cash

    def revenue_eur(self) -> Floats:
        """Compute what each day earns, before the capture rate."""
        return self.daily_eur

    def charged_mwh(self) -> Floats:
        """Sum the energy that is charged on each day."""
        if not self.cells:
            return np.zeros(len(self.products.days))
        charged_mwh = self.cells.flow_mwh.clip(min=0).sum(axis=0)
        return group_sums(charged_mwh, self.products.offsets)

    def stored_mwh(self) -> Floats | None:
        """Compute the stored energy at the end of each product, if any is moved."""
        if not self.cells:
            return None
        return accounting.stored_mwh(self.cells.start_mwh, self.cells.flow_mwh.sum(axis=0), self.products.offsets)


Shape = Pass | Capacity | Positions


@dataclass(frozen=True, eq=False)
class ValuationCase:
    """What a valuation is given: one battery in one market."""

    market: Market
    settings: Any  # the market's settings
    inputs: dict[str, MarketPrices]  # by market, or by `expected_key`; all are for the same days
    battery: Battery
    ageing_eur_per_mwh: float
    threads: int | None
    exact: bool = False  # take the optimum in place of the greedy result
    plan_settings: Any = None  # the settings of the market that it plans like, if any


def expected_key(market: str) -> str:
    """Return the key under which a `ValuationCase` holds the market's products at the prices that are expected."""
    return f"{market} as expected"


@dataclass(frozen=True, eq=False)
class Uses:
    """What each block is used for, where a market chooses that."""

    names: tuple[str, ...]
    chosen: Ints  # by block, among the names
    start_s: Ints
    hours: Floats
    sold_mw: dict[str, Floats]  # by reserve, and then by direction if those are sold apart
    day_values_eur: Callable[[], Floats]  # by block and use: the day's net value if only this block had that use


@dataclass(frozen=True, eq=False)
class Valuation:
    """What a valuation returns. A market without stages is its own only stage."""

    stages: dict[str, Shape]  # by series
    notices: tuple[Notice, ...] = ()
    uses: Uses | None = None
    follows_rule: bool = False  # its schedule is not meant to be the best one, so it has no optimum

    @property
    def days(self) -> Days:
        """Return the days that were valued."""
        return next(iter(self.stages.values())).products.days

    @property
    def passes(self) -> dict[str, Pass]:
        """Return the stages that are schedules."""
        return {series: stage for series, stage in self.stages.items() if isinstance(stage, Pass)}

    @property
    def chosen(self) -> dict[str, Pass | Capacity]:
        """Return the stages that are decided in advance, and could be settled at other prices."""
        return {series: stage for series, stage in self.stages.items() if not isinstance(stage, Positions)}

    def net_eur(self) -> Floats:
        """Compute each day's revenue less ageing, before the capture rates."""
        parts = [stage.net_eur() if isinstance(stage, Pass) else stage.revenue_eur() for stage in self.stages.values()]
        total: Floats = np.sum(parts, axis=0)
        return total

    def gap_eur(self) -> Floats:
        """Compute how much more each day's optimum may earn, where the solver stopped at its limit."""
        gaps_eur = [stage.gap_eur for stage in self.passes.values() if stage.gap_eur is not None]
        return sum(gaps_eur, np.zeros(len(self.days)))

    def charged_mwh(self) -> float:
        """Sum the energy that is charged on all days together."""
        return sum(float(stage.charged_mwh().sum()) for stage in self.stages.values())
