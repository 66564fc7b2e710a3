"""The battery as the other models see it, and their checks on input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from revenue_index.arrays import Floats, Ints, Values
from revenue_index.config import Battery
from revenue_index.config.base import Efficiency, Model, NotNegative, Positive
from revenue_index.errors import InputError
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.storage import StorageModel, add_storage

_WHOLE_NUMBER_TOLERANCE = 1e-9


class GridBattery(Model):
    """A battery whose power is measured at the grid.

    Parameters
    ----------
    energy_mwh : the capacity of the cells [MWh].
    power_mw : the most that it takes from the grid [MW].
    discharge_mw : the most that it gives to the grid [MW]. By default `power_mw`.
    efficiency : one way, applied on each leg [0 to 1].
    start_mwh : the level at the start [MWh].
    min_mwh, max_mwh : the lowest and highest level [MWh]. By default empty and full.
    cycles_per_day : limits the energy that reaches the cells, in multiples of `energy_mwh`. By default no limit.
    depth_mwh : the most that trading may move the level within one product [MWh]. By default no limit.

    Examples
    --------
    >>> GridBattery(energy_mwh=20, power_mw=10, efficiency=0.95, min_mwh=2, start_mwh=10).top_mwh
    20.0
    """

    energy_mwh: Positive
    power_mw: Positive
    discharge_mw: Positive | None = None
    efficiency: Efficiency = 1.0
    start_mwh: NotNegative = 0.0
    min_mwh: NotNegative = 0.0
    max_mwh: Positive | None = None
    cycles_per_day: Positive | None = None
    depth_mwh: Positive | None = None

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if not self.min_mwh <= self.start_mwh <= self.top_mwh <= self.energy_mwh:
            raise ValueError("min_mwh, start_mwh, max_mwh and energy_mwh should rise in that order.")
        return self

    @property
    def top_mwh(self) -> float:
        """Return the highest level that is allowed."""
        return self.energy_mwh if self.max_mwh is None else self.max_mwh

    @property
    def delivery_mw(self) -> float:
        """Return the most power that it can give to the grid."""
        return self.power_mw if self.discharge_mw is None else self.discharge_mw

    def power_within(self, product_hours: Values) -> tuple[Values, Values]:
        """Return the MW that it may take and give throughout products of these lengths."""
        cells_mw = (self.depth_mwh or np.inf) / product_hours
        charge_mw = np.minimum(self.power_mw, cells_mw / self.efficiency)
        discharge_mw = np.minimum(self.delivery_mw, cells_mw * self.efficiency)
        return charge_mw, discharge_mw

    @classmethod
    def from_battery(cls, battery: Battery) -> Self:
        """Return the index's battery as the grid sees it. Its connection is left out.

        >>> GridBattery.from_battery(Battery(energy_mwh=8, power_mw=4, efficiency=0.8)).power_mw
        5.0
        """
        return cls(
            energy_mwh=battery.energy_mwh,
            power_mw=battery.power_mw / battery.efficiency,
            discharge_mw=battery.power_mw * battery.efficiency,
            efficiency=battery.efficiency,
            start_mwh=battery.soc_start * battery.energy_mwh,
            min_mwh=battery.soc_min * battery.energy_mwh,
            max_mwh=battery.soc_max * battery.energy_mwh,
            cycles_per_day=battery.cycles_per_day,
            depth_mwh=battery.depth_of_discharge * battery.energy_mwh,
        )


@dataclass(frozen=True, eq=False)
class StepPrices:
    """One market's price in each step, and the number of the product that the step belongs to."""

    price: Floats
    product: Ints

    def cut(self, first: int, end: int) -> "StepPrices":
        """Take the steps from `first` up to `end`, and number their products from 0."""
        return StepPrices(self.price[first:end], self.product[first:end] - self.product[first])

    @property
    def first_steps(self) -> Ints:
        """Return the first step of each product."""
        return np.flatnonzero(np.diff(self.product, prepend=-1))

    def can_close(self, earlier: "StepPrices") -> bool:
        """Check that each product lies within one of the earlier market's, so that it can undo that position."""
        product_continues = np.diff(self.product) == 0
        earlier_product_changes = np.diff(earlier.product) != 0
        return not (product_continues & earlier_product_changes).any()


def product_hours(product: Ints, step_hours: float) -> Floats:
    """Return the length of each product, given the product of each step."""
    return step_hours * np.bincount(product).astype(np.float64)


def add_battery(
    program: Program,
    battery: GridBattery,
    hours: Floats,
    end_mwh: tuple[float, float] | None,
    inflows: Sequence[Term] = (),
    traded_hours: Floats | None = None,
) -> StorageModel:
    """Add the battery to the program. `hours` are the steps' lengths, and `traded_hours` their products'."""
    charge_mw, discharge_mw = battery.power_within(hours if traded_hours is None else traded_hours)
    return add_storage(
        program,
        hours,
        charge_mw=charge_mw,
        discharge_mw=discharge_mw,
        low_mwh=battery.min_mwh,
        high_mwh=battery.top_mwh,
        start_mwh=battery.start_mwh,
        end_mwh=end_mwh,
        charge_efficiency=battery.efficiency,
        discharge_efficiency=battery.efficiency,
        inflows=inflows,
    )


def price_array(name: str, prices: ArrayLike) -> Floats:
    """Convert the prices to an array, or refuse them if they are not one row of numbers."""
    try:
        array = np.asarray(prices, dtype=np.float64)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 1 or not len(array):
        raise InputError(f"{name}: give the prices as one row of numbers.", code="prices_not_a_row")

    is_missing = ~np.isfinite(array)
    if is_missing.any():
        position = is_missing.argmax() + 1
        raise InputError(
            f"{name}: price {position} is missing.", "Fill it, or leave out its day.", code="missing_price"
        )
    return array


def markets_by_step(prices: Mapping[str, ArrayLike]) -> dict[str, StepPrices]:
    """Put the markets on common steps. All cover the same time, so fewer prices mean longer products."""
    arrays = {name: price_array(name, market_prices) for name, market_prices in prices.items()}
    if not arrays:
        raise InputError("give the prices of at least one market.", code="no_markets")

    steps = max(len(price) for price in arrays.values())
    markets = {}
    for name, price in arrays.items():
        if steps % len(price):
            raise InputError(
                f"{name}: its {len(price)} products do not divide the {steps} steps.",
                "Give every market's prices for the same span of time.",
                code="uneven_products",
            )
        steps_per_product = steps // len(price)
        product = np.arange(steps) // steps_per_product
        markets[name] = StepPrices(price[product], product)
    return markets


def whole_steps(name: str, hours: float, step_hours: float) -> int:
    """Count the steps in so many hours, or refuse hours that are not a whole number of steps."""
    if hours > 0 and step_hours > 0:
        steps = hours / step_hours
        if abs(steps - round(steps)) <= _WHOLE_NUMBER_TOLERANCE:
            return round(steps)
    raise InputError(
        f"{name} is {hours:g}, but should be a positive multiple of step_hours, {step_hours:g}.", code="not_whole_steps"
    )


def check_not_negative(name: str, value: float) -> None:
    """Refuse a value that is below zero, or NaN."""
    if not value >= 0:
        raise InputError(f"{name} is {value:g}, but should be at least 0.", code="negative_cost")
