"""One market after another, each free to close the earlier positions. After FlexPower's FlexIndex."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from revenue_index.arrays import Floats
from revenue_index.errors import InputError
from revenue_index.models.common import (
    GridBattery,
    StepPrices,
    add_battery,
    check_not_negative,
    markets_by_step,
    product_hours,
    whole_steps,
)
from revenue_index.optimise.program import Program
from revenue_index.optimise.search_limit import limit_warnings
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
    gap_eur: float = 0.0  # how much more the markets' optima may earn, if a search stopped at its limit

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return a warning if a search stopped at its limit."""
        return limit_warnings(self.gap_eur, self.total_eur)

    @property
    def total_eur(self) -> float:
        """Return the revenue of all markets together."""
        return sum(self.revenue_eur.values())

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """Return the schedule by step, as a table."""
        return pd.DataFrame({f"after_{market}_mw": position for market, position in self.position_mw.items()})


class SequentialModel:
    """Solves day after day. It keeps one program for each layout of products, and only changes its prices."""

    def __init__(self, battery: GridBattery, wear_eur_per_mwh: float = 0.0) -> None:
        check_not_negative("wear_eur_per_mwh", wear_eur_per_mwh)
        self._battery = battery
        self._wear_eur_per_mwh = wear_eur_per_mwh
        self._solvers: dict[tuple[str, bytes], tuple[Solver, StorageModel]] = {}

    def solve(self, markets: Mapping[str, StepPrices], step_hours: float = 0.25) -> SequentialResult:
        """Optimise one day in each market, in the order given."""
        _check_order(markets)

        revenue_eur = {}
        position_mw = {}
        held_mw = np.zeros(1)
        gap_eur = 0.0
        for name, market in markets.items():
            price = market.price[market.first_steps]
            hours = product_hours(market.product, step_hours)
            best_mw, market_gap_eur = self._best_mw(name, price, hours)
            gap_eur += market_gap_eur
            position_mw[name] = best_mw[market.product]
            traded_mw = position_mw[name] - held_mw
            revenue_eur[name] = float(step_hours * market.price @ traded_mw)
            held_mw = position_mw[name]

        bought_mwh = step_hours * float(np.maximum(-held_mw, 0).sum())
        return SequentialResult(revenue_eur, position_mw, self._battery.efficiency * bought_mwh, gap_eur)

    def _best_mw(self, market: str, price: Floats, hours: Floats) -> tuple[Floats, float]:
        """Find the market's best schedule, and its gap. The inherited position only adds a constant to its value."""
        layout = (market, hours.tobytes())
        if layout not in self._solvers:
            self._solvers[layout] = _build_program(self._battery, hours)
        solver, model = self._solvers[layout]

        efficiency = self._battery.efficiency
        share_of_day = np.arange(1, len(price) + 1) / len(price)
        surcharge = _TIE_EUR_PER_MWH * (1 + np.sqrt(share_of_day))
        wear_eur_per_mwh_bought = self._wear_eur_per_mwh * efficiency
        solver.program.gain[model.charge] = -hours * (price + wear_eur_per_mwh_bought + surcharge)
        solver.program.gain[model.discharge] = hours * (price - surcharge)

        tempting = burning_pays(price, price, efficiency**2, wear_eur_per_mwh_bought)
        solution = solve_one_way(solver, model, tempting)
        return solution.values[model.discharge] - solution.values[model.charge], solution.gap


def _check_order(markets: Mapping[str, StepPrices]) -> None:
    """Refuse a market whose products cannot close the positions of the market before it."""
    for earlier, later in pairwise(markets):
        if not markets[later].can_close(markets[earlier]):
            raise InputError(
                f"{later}: its products are too long to close the market before it.",
                "Reorder them.",
                code="products_too_long",
            )


def _build_program(battery: GridBattery, hours: Floats) -> tuple[Solver, StorageModel]:
    """Build the program, still without prices, for a day with products of these lengths."""
    program = Program()
    model = add_battery(program, battery, hours, end_mwh=(battery.start_mwh, battery.start_mwh))
    if battery.cycles_per_day:
        limit_charging(program, model, battery.cycles_per_day * battery.energy_mwh)
    solver = Solver(program, presolve="off", dual_feasibility_tolerance=1e-9, simplex_strategy=PRIMAL_SIMPLEX)
    return solver, model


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
    `revenue_eur` and `position_mw` by market, `total_eur`, `charged_mwh`, the table `schedule`, and `warnings`.

    Examples
    --------
    >>> battery = GridBattery(energy_mwh=1, power_mw=1)
    >>> solve_sequential({"da": [10, 50], "id1": [60, 20]}, battery, step_hours=1).revenue_eur
    {'da': 40.0, 'id1': 40.0}
    """
    whole_steps("step_hours", step_hours, step_hours)
    return SequentialModel(battery, wear_eur_per_mwh).solve(markets_by_step(prices), step_hours)
