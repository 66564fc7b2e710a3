"""One market after another, each free to close the earlier positions. After FlexPower's FlexIndex."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from revenue_index.arrays import Floats
from revenue_index.errors import InputError
from revenue_index.models.common import (
    GridBattery,
    add_battery,
    check_range,
    price_array,
    product_of_step,
    whole_steps,
)
from revenue_index.optimise.program import Program
from revenue_index.optimise.solver import PRIMAL_SIMPLEX, Solver
from revenue_index.optimise.storage import StorageModel, burning_pays, limit_charging, solve_one_way

# The rule for ties: a surcharge of one to two times this on every MWh, growing through the day, picks the
# schedule that moves least and earliest. It grows like a square root, so that no two shifts cancel out.
_TIE_EUR_PER_MWH = 1e-4


@dataclass(frozen=True, eq=False)
class SequentialResult:
    revenue_eur: dict[str, float]  # by market, on the change of position; wear is not deducted
    position_mw: dict[str, Floats]  # after each market, by step; positive is delivery to the grid
    charged_mwh: float  # at the cells, in the final schedule

    @property
    def total_eur(self) -> float:
        return sum(self.revenue_eur.values())

    @cached_property
    def schedule(self) -> pd.DataFrame:
        return pd.DataFrame({f"after_{market}_mw": position for market, position in self.position_mw.items()})


class SequentialModel:
    """Keeps one program for each product layout, so that further days only change its costs."""

    def __init__(self, battery: GridBattery, wear_eur_per_mwh: float = 0.0) -> None:
        check_range("wear_eur_per_mwh", wear_eur_per_mwh, 0)
        self._battery, self._wear_eur_per_mwh = battery, wear_eur_per_mwh
        self._solvers: dict[tuple[str, int, float], tuple[Solver, StorageModel]] = {}

    def solve(self, prices: Mapping[str, ArrayLike], step_hours: float = 0.25) -> SequentialResult:
        arrays = {market: price_array(market, each) for market, each in prices.items()}
        if not arrays:
            raise InputError("give the prices of at least one market.")
        whole_steps("step_hours", step_hours, step_hours)
        steps = max(map(len, arrays.values()))
        revenue_eur, position_mw, earlier_mw, earlier_products = {}, {}, np.zeros(steps), 1
        for market, price in arrays.items():
            product = product_of_step(market, len(price), steps)
            if len(price) % earlier_products:
                raise InputError(f"{market}: its products are too long to close the market before it. Reorder them.")
            position_mw[market] = self._best_mw(market, price, step_hours * steps / len(price))[product]
            revenue_eur[market] = float(step_hours * price[product] @ (position_mw[market] - earlier_mw))
            earlier_mw, earlier_products = position_mw[market], len(price)
        charged_mwh = float(step_hours * self._battery.efficiency * np.maximum(-earlier_mw, 0).sum())
        return SequentialResult(revenue_eur, position_mw, charged_mwh)

    def _best_mw(self, market: str, price: Floats, hours: float) -> Floats:
        """The inherited position only adds a constant, so each market's best schedule is its own optimum."""
        battery, count = self._battery, len(price)
        if (key := (market, count, hours)) not in self._solvers:
            program = Program()
            model = add_battery(program, battery, np.full(count, hours), (battery.start_mwh, battery.start_mwh))
            if battery.cycles_per_day:
                limit_charging(program, model, battery.cycles_per_day * battery.energy_mwh)
            self._solvers[key] = (
                Solver(program, presolve="off", dual_feasibility_tolerance=1e-9, simplex_strategy=PRIMAL_SIMPLEX),
                model,
            )
        solver, model = self._solvers[key]
        surcharge = _TIE_EUR_PER_MWH * (1 + np.sqrt(np.arange(1, count + 1) / count))
        wear = self._wear_eur_per_mwh * battery.efficiency
        solver.program.gain[model.charge] = -hours * (price + wear + surcharge)
        solver.program.gain[model.discharge] = hours * (price - surcharge)
        values = solve_one_way(solver, model, burning_pays(price, price, battery.efficiency**2, wear)).values
        return values[model.discharge] - values[model.charge]


def solve_sequential(
    prices: Mapping[str, ArrayLike], battery: GridBattery, *, step_hours: float = 0.25, wear_eur_per_mwh: float = 0.0
) -> SequentialResult:
    """Optimise one day in each market in turn, such as day-ahead, the intraday auction and ID1.

    Each market chooses a new physical schedule, which ends where the day began, and earns its own price on
    the change of position. Among equal schedules the one that moves least energy, and earliest, is taken.

    Parameters
    ----------
    prices : EUR/MWh by market, in trading order. All cover the same day, so 24 prices beside 96 are hourly.
    step_hours : the length of the shortest product.
    wear_eur_per_mwh : a cost on the energy that reaches the cells. It steers the schedule but is not deducted.
    """
    return SequentialModel(battery, wear_eur_per_mwh).solve(prices, step_hours)
