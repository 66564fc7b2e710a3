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
    Market,
    add_battery,
    check_range,
    markets_by_step,
    product_hours,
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
        """Return the revenue of all markets together."""
        return sum(self.revenue_eur.values())

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """Return the schedule by step, as a table."""
        return pd.DataFrame({f"after_{market}_mw": position for market, position in self.position_mw.items()})


class SequentialModel:
    """Keeps one program for each product layout, so that further days only change its costs."""

    def __init__(self, battery: GridBattery, wear_eur_per_mwh: float = 0.0) -> None:
        check_range("wear_eur_per_mwh", wear_eur_per_mwh, 0)
        self._battery, self._wear_eur_per_mwh = battery, wear_eur_per_mwh
        self._solvers: dict[tuple[str, bytes], tuple[Solver, StorageModel]] = {}

    def solve(self, markets: Mapping[str, Market], step_hours: float = 0.25) -> SequentialResult:
        """Return one day's schedules, solved in the markets' order."""
        revenue_eur, position_mw = {}, {}
        earlier, earlier_mw = None, np.zeros(1)
        for name, market in markets.items():
            if earlier and not market.can_close(earlier):
                raise InputError(f"{name}: its products are too long to close the market before it.", "Reorder them.")
            price, hours = market.price[market.first_steps], product_hours(market.product, step_hours)
            position_mw[name] = self._best_mw(name, price, hours)[market.product]
            revenue_eur[name] = float(step_hours * market.price @ (position_mw[name] - earlier_mw))
            earlier, earlier_mw = market, position_mw[name]
        bought_mwh = step_hours * float(np.maximum(-earlier_mw, 0).sum())
        return SequentialResult(revenue_eur, position_mw, self._battery.efficiency * bought_mwh)

    def _best_mw(self, market: str, price: Floats, hours: Floats) -> Floats:
        """Return the market's best schedule. The inherited position only adds a constant to its value."""
        battery, count = self._battery, len(price)
        if (key := (market, hours.tobytes())) not in self._solvers:
            program = Program()
            model = add_battery(program, battery, hours, (battery.start_mwh, battery.start_mwh))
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
    prices : by market, in trading order [EUR/MWh]. All cover the same day, so 24 prices beside 96 are hourly.
    battery : a `GridBattery`.
    step_hours : the length of the shortest product [h].
    wear_eur_per_mwh : a cost on the energy that reaches the cells [EUR/MWh]. It steers, but is not deducted.

    Returns
    -------
    `revenue_eur` and `position_mw` by market, `total_eur`, `charged_mwh`, and the table `schedule`.

    Examples
    --------
    >>> battery = GridBattery(energy_mwh=1, power_mw=1)
    >>> solve_sequential({"da": [10, 50], "id1": [60, 20]}, battery, step_hours=1).revenue_eur
    {'da': 40.0, 'id1': 40.0}
    """
    whole_steps("step_hours", step_hours, step_hours)
    return SequentialModel(battery, wear_eur_per_mwh).solve(markets_by_step(prices), step_hours)
