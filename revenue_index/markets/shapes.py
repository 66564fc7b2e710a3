"""The three shapes in which a valuation returns its stages: a schedule, capacity by block, positions by product.

Whatever shows, stores or checks a value works from these, and so needs no market's name.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from revenue_index.arrays import Days, Floats, Ints, Values, group_sums
from revenue_index.catalogue import QUOTES, Market
from revenue_index.config import Battery
from revenue_index.markets import accounting
from revenue_index.markets.limits import Limits
from revenue_index.notices import Notice
from revenue_index.prices.model import MarketPrices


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
        return accounting.stored_mwh(self.limits.start_mwh, self.total_mwh, self.products.offsets)

    def on(self, days: Days) -> "Pass":
        rows = self.products.rows_on(days)
        base_mwh = None if self.base_mwh is None else self.base_mwh[rows]
        return Pass(self.products.on(days), self.limits.of_rows(rows), self.flow_mwh[rows], base_mwh)


@dataclass(frozen=True, eq=False)
class Capacity:
    """The power that is sold as a reserve in each block."""

    products: MarketPrices
    power_mw: Floats

    def cash_eur(self) -> Floats:
        """By block, before the capture rate."""
        return self.power_mw * block_pay_eur_per_mw(self.products)

    def revenue_eur(self) -> Floats:
        """By day, before the capture rate."""
        return accounting.weighted_sums(self.power_mw, block_pay_eur_per_mw(self.products), self.products.offsets)

    def charged_mwh(self) -> Floats:
        return np.zeros(len(self.products.days))

    def on(self, days: Days) -> "Capacity":
        return replace(self, products=self.products.on(days), power_mw=self.power_mw[self.products.rows_on(days)])


def block_pay_eur_per_mw(prices: MarketPrices) -> Floats:
    """What one MW earns in each block, in all directions. A price is for the block, or for each of its hours."""
    pay: Floats = sum(prices.values.T[1:], prices.values[:, 0])
    return pay * prices.hours if QUOTES[prices.market].is_per_hour else pay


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
        return np.where(self.sold_mwh == 0, 0.0, self.price * self.sold_mwh)


@dataclass(frozen=True, eq=False)
class Cells:
    """What positions that are delivered do to the battery."""

    start_mwh: float
    flow_mwh: Floats  # a row for each leg


@dataclass(frozen=True, eq=False)
class Positions:
    """Amounts by product that follow a rule, and not a search."""

    products: MarketPrices
    legs: tuple[Leg, ...]
    daily_eur: Floats  # the sum of `cash_eur`, but formed as the rule states it, which fixes its last digit
    cells: Cells | None = None  # without them, the positions are financial
    # If the first leg is opened in whichever direction gains against the second: its power when buying, and selling.
    either_way_mw: tuple[Values, Values] | None = None

    def cash_eur(self) -> Floats:
        """By product, before the capture rate."""
        cash: Floats = np.sum([leg.cash_eur() for leg in self.legs], axis=0)
        return cash

    def revenue_eur(self) -> Floats:
        """By day, before the capture rate."""
        return self.daily_eur

    def charged_mwh(self) -> Floats:
        if not self.cells:
            return np.zeros(len(self.products.days))
        return group_sums(self.cells.flow_mwh.clip(min=0).sum(axis=0), self.products.offsets)

    def stored_mwh(self) -> Floats | None:
        """The stored energy at the end of each product, if any is moved."""
        if not self.cells:
            return None
        return accounting.stored_mwh(self.cells.start_mwh, self.cells.flow_mwh.sum(axis=0), self.products.offsets)


Shape = Pass | Capacity | Positions


@dataclass(frozen=True, eq=False)
class Case:
    """What a valuation is given: one battery in one market."""

    market: Market
    terms: Any  # the market's settings
    inputs: dict[str, MarketPrices]  # by market, all for the same days
    battery: Battery
    ageing_eur_per_mwh: float
    threads: int | None


@dataclass(frozen=True, eq=False)
class Uses:
    """What each block is used for, where a market chooses that."""

    names: tuple[str, ...]
    chosen: Ints  # by block, among the names
    start_s: Ints
    hours: Floats
    sold_mw: dict[str, Floats]  # by reserve
    day_values_eur: Callable[[], Floats]  # by block and use: the day less ageing, had this block alone differed


@dataclass(frozen=True, eq=False)
class Valuation:
    """What a valuation returns. A market without stages is its own only stage."""

    stages: dict[str, Shape]  # by series
    notices: tuple[Notice, ...] = ()
    uses: Uses | None = None

    @property
    def days(self) -> Days:
        return next(iter(self.stages.values())).products.days

    @property
    def passes(self) -> dict[str, Pass]:
        return {series: stage for series, stage in self.stages.items() if isinstance(stage, Pass)}

    @property
    def chosen(self) -> dict[str, Pass | Capacity]:
        """The stages that are decided in advance, and could be settled at other prices."""
        return {series: stage for series, stage in self.stages.items() if not isinstance(stage, Positions)}

    def net_eur(self) -> Floats:
        """By day: revenue less ageing, before the capture rates."""
        parts = [each.net_eur() if isinstance(each, Pass) else each.revenue_eur() for each in self.stages.values()]
        total: Floats = np.sum(parts, axis=0)
        return total

    def charged_mwh(self) -> float:
        return sum(float(stage.charged_mwh().sum()) for stage in self.stages.values())
