"""The battery as the other models see it, and their checks on input."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from revenue_index.arrays import Floats, Ints
from revenue_index.config import Battery
from revenue_index.config.base import Efficiency, Model, NotNegative, Positive
from revenue_index.errors import InputError
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.storage import StorageModel, add_storage


class GridBattery(Model):
    """A battery whose power is measured at the grid. `efficiency` is one way.

    The level stays between `min_mwh` and `max_mwh` (by default `energy_mwh`). `discharge_mw` is by default
    `power_mw`. `cycles_per_day`, if given, limits the energy that reaches the cells.
    """

    energy_mwh: Positive
    power_mw: Positive
    discharge_mw: Positive | None = None
    efficiency: Efficiency = 1.0
    start_mwh: NotNegative = 0.0
    min_mwh: NotNegative = 0.0
    max_mwh: Positive | None = None
    cycles_per_day: Positive | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.min_mwh <= self.start_mwh <= self.top_mwh <= self.energy_mwh:
            raise ValueError("min_mwh, start_mwh, max_mwh and energy_mwh should rise in that order.")
        return self

    @property
    def top_mwh(self) -> float:
        return self.max_mwh or self.energy_mwh

    @classmethod
    def from_battery(cls, battery: Battery) -> Self:
        """The index's battery seen from the grid. Its depth of discharge is applied per quarter-hour."""
        cells_mw = min(battery.power_mw, battery.depth_of_discharge * battery.energy_mwh / 0.25)
        return cls(
            energy_mwh=battery.energy_mwh,
            power_mw=cells_mw / battery.efficiency,
            discharge_mw=cells_mw * battery.efficiency,
            efficiency=battery.efficiency,
            start_mwh=battery.soc_start * battery.energy_mwh,
            min_mwh=battery.soc_min * battery.energy_mwh,
            max_mwh=battery.soc_max * battery.energy_mwh,
            cycles_per_day=battery.cycles_per_day,
        )


def add_battery(
    program: Program,
    battery: GridBattery,
    hours: Floats,
    end_mwh: tuple[float, float] | None,
    inflows: Sequence[Term] = (),
) -> StorageModel:
    return add_storage(
        program,
        hours,
        charge_mw=battery.power_mw,
        discharge_mw=battery.discharge_mw or battery.power_mw,
        low_mwh=battery.min_mwh,
        high_mwh=battery.top_mwh,
        start_mwh=battery.start_mwh,
        end_mwh=end_mwh,
        charge_efficiency=battery.efficiency,
        discharge_efficiency=battery.efficiency,
        inflows=inflows,
    )


def price_array(name: str, prices: ArrayLike) -> Floats:
    try:
        array = np.asarray(prices, dtype=np.float64)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 1 or not len(array):
        raise InputError(f"{name}: give the prices as one row of numbers.")
    if not np.isfinite(array).all():
        raise InputError(
            f"{name}: price {np.argmin(np.isfinite(array)) + 1} is missing. Fill it, or leave out its day."
        )
    return array


def product_of_step(name: str, products: int, steps: int) -> Ints:
    """For markets that cover the same time, the number of prices gives each one's product length."""
    if steps % products:
        raise InputError(
            f"{name}: its {products} products do not divide the {steps} steps. "
            "Give every market's prices for the same span of time."
        )
    return np.arange(steps) // (steps // products)


def whole_steps(name: str, hours: float, step_hours: float) -> int:
    if not (hours > 0 and step_hours > 0) or abs(hours / step_hours - round(hours / step_hours)) > 1e-9:
        raise InputError(f"{name} is {hours:g}, but should be a positive multiple of step_hours, {step_hours:g}.")
    return round(hours / step_hours)


def check_range(name: str, value: float, lowest: float, highest: float = np.inf) -> None:
    if not lowest <= value <= highest:
        allowed = f"at least {lowest:g}" if highest == np.inf else f"between {lowest:g} and {highest:g}"
        raise InputError(f"{name} is {value:g}, but should be {allowed}.")
