"""Several markets at once on a rolling horizon, with wear and capacity fade.

After the write-up of zhoutianxun/battery_optimization.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from revenue_index.arrays import Floats, Ints
from revenue_index.config.base import Fraction, Model, NotNegative, Positive
from revenue_index.errors import InputError
from revenue_index.models.common import (
    GridBattery,
    StepPrices,
    add_battery,
    markets_by_step,
    product_hours,
    whole_steps,
)
from revenue_index.optimise.branching import branch_one_way
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.search_limit import limit_warnings
from revenue_index.optimise.solver import Solver
from revenue_index.optimise.storage import burning_pays, limit_charging

_DAYS_PER_YEAR = 365.25
_HOURS_PER_DAY = 24
# All factors are near 1 and each solve is short, so scaling and exact edge weights would only cost time.
_SOLVER_OPTIONS = {"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1}


class Lifetime(Model):
    """Wear costs the battery's remaining value, spread over the energy that it can still take.

    Parameters
    ----------
    cost_eur : the value of the whole battery when new [EUR]. It falls evenly to zero over `years`.
    cycles : how many times its volume it can buy in its life.
    years : its service life [a].
    fade_per_cycle : the share of its volume that each cycle takes away [0 to 1].

    Examples
    --------
    >>> Lifetime(cost_eur=500_000, cycles=5000).wear_eur_per_mwh(days=0, cycles=0, volume_mwh=4)
    25.0
    """

    cost_eur: NotNegative
    cycles: Positive = 5000.0
    years: Positive = 10.0
    fade_per_cycle: Fraction = 1e-5

    def wear_eur_per_mwh(self, days: float, cycles: float, volume_mwh: float) -> float:
        """Compute the cost of each MWh bought. A battery past its years or cycles has no value to lose."""
        cycles_left = self.cycles - cycles
        if cycles_left < 1:
            return 0.0
        life_left = max(1 - days / (self.years * _DAYS_PER_YEAR), 0)
        return self.cost_eur * life_left / (cycles_left * volume_mwh)


@dataclass(frozen=True, eq=False)
class RollingResult:
    windows: pd.DataFrame  # each window's state and optimum, and the revenue and wear of its executed part
    schedule: pd.DataFrame  # by step: `<market>_mw` (positive is delivery to the grid) and `level_mwh`

    @property
    def revenue_eur(self) -> float:
        """Return the revenue of all windows together."""
        return float(self.windows["revenue_eur"].sum())

    @property
    def profit_eur(self) -> float:
        """Return the revenue less wear."""
        return self.revenue_eur - float(self.windows["wear_eur"].sum())

    @property
    def warnings(self) -> tuple[str, ...]:
        """Return a warning if a search stopped at its limit. Its gap is that of those windows' whole plans."""
        stopped = self.windows[self.windows["gap_eur"] > 0]
        return limit_warnings(stopped["gap_eur"].sum(), stopped["objective_eur"].sum())


class HorizonSteps(NamedTuple):
    """The steps that one plan covers. Those from `first` up to `executed_end` are carried out."""

    first: int
    executed_end: int
    end: int


@dataclass(frozen=True, eq=False)
class HorizonPlan:
    """The best schedule for one horizon, by step."""

    objective_eur: float
    position_mw: dict[str, Floats]  # by market; positive is delivery to the grid
    charge_mw: Floats
    level_mwh: Floats
    gap_eur: float  # how much more the optimum may earn, if the search stopped at its limit


class _MarketGroup(NamedTuple):
    """Markets with the same products. They trade as one, which buys in the cheapest and sells in the dearest."""

    names: list[str]
    product: Ints  # of each step
    bought: Ints  # the variables for the MW bought in each product
    sold: Ints


class HorizonProgram:
    """The program for one horizon. All markets share the battery's power, and it flows one way in each step."""

    def __init__(
        self, battery: GridBattery, products: Mapping[str, Ints], step_hours: float, fade_per_cycle: float, day: Ints
    ) -> None:
        self._battery = battery
        self._products = products
        self._step_hours = step_hours
        steps = len(day)

        program = Program()
        self._model = add_battery(program, battery, np.full(steps, step_hours), end_mwh=None)
        self._groups = self._add_markets(program)
        if battery.cycles_per_day:
            limit_charging(program, self._model, battery.cycles_per_day * battery.energy_mwh, day)

        self._floor = program.variables(1)
        self._ceiling = program.variables(steps + 1, -np.inf)
        self._fade_ceiling(program, fade_per_cycle)
        # Every one-way schedule keeps the next two limits. They leave so little to gain from charging and
        # discharging at once that few steps need a search.
        self._limit_levels(program)
        self._share_steps(program)
        self._solver = Solver(program, presolve="off", **_SOLVER_OPTIONS)

    def _add_markets(self, program: Program) -> list[_MarketGroup]:
        """Add the purchases and sales, and make them sum to the battery's charging and discharging."""
        names_by_layout: dict[bytes, list[str]] = {}
        for name, product in self._products.items():
            names_by_layout.setdefault(product.tobytes(), []).append(name)

        groups = []
        for names in names_by_layout.values():
            product = self._products[names[0]]
            charge_mw, discharge_mw = self._battery.power_within(product_hours(product, self._step_hours))
            bought = program.variables(product[-1] + 1, upper=charge_mw)
            sold = program.variables(product[-1] + 1, upper=discharge_mw)
            groups.append(_MarketGroup(names, product, bought, sold))

        purchases = [Term(group.bought[group.product]) for group in groups]
        sales = [Term(group.sold[group.product]) for group in groups]
        program.constrain([*purchases, Term(self._model.charge, -1.0)], 0.0, 0.0)
        program.constrain([*sales, Term(self._model.discharge, -1.0)], 0.0, 0.0)
        return groups

    def _fade_ceiling(self, program: Program, fade_per_cycle: float) -> None:
        """Lower the highest level in each step by the capacity that the step's charging wears away."""
        lost_mwh_per_mw = self._step_hours * fade_per_cycle * self._battery.top_mwh / self._battery.energy_mwh
        before = Term(self._ceiling[:-1])
        lost = Term(self._model.charge, -lost_mwh_per_mw)
        after = Term(self._ceiling[1:], -1.0)
        program.constrain([before, lost, after], 0.0, 0.0)

    def _limit_levels(self, program: Program) -> None:
        """Keep the level in range if only the purchases, or only the sales, run for the whole of their products."""
        stored_per_mw = self._step_hours * self._battery.efficiency
        drawn_per_mw = self._step_hours / self._battery.efficiency
        step = np.arange(len(self._model.charge))
        level = Term(self._model.level[:-1])

        above_ceiling = [level, Term(self._ceiling[1:], -1.0)]
        above_floor = [level, Term(np.repeat(self._floor, len(step)), -1.0)]
        for group in self._groups:
            bought = group.bought[group.product]
            sold = group.sold[group.product]
            steps_gone = step - np.searchsorted(group.product, group.product)  # of the step's product
            steps_left = np.bincount(group.product)[group.product] - steps_gone
            above_ceiling += [Term(bought, stored_per_mw * steps_left), Term(sold, drawn_per_mw * steps_gone)]
            above_floor += [Term(sold, -drawn_per_mw * steps_left), Term(bought, -stored_per_mw * steps_gone)]
        program.constrain(above_ceiling, upper=0.0)
        program.constrain(above_floor, lower=0.0)

    def _share_steps(self, program: Program) -> None:
        """Let the shares of the power used for charging and for discharging sum to at most one in each step."""
        model = self._model
        if model.charge_mw.all() and model.discharge_mw.all():
            shares = [Term(model.charge, 1 / model.charge_mw), Term(model.discharge, 1 / model.discharge_mw)]
            program.constrain(shares, upper=1.0)

    def plan(
        self, prices: Mapping[str, Floats], start_mwh: float, volume_mwh: float, wear_eur_per_mwh: float
    ) -> HorizonPlan:
        """Find the best schedule for the horizon's prices. `volume_mwh` is the capacity that fade has left."""
        model = self._model
        program = self._solver.program
        self._set_levels(start_mwh, volume_mwh)

        program.gain[model.charge] = -self._step_hours * wear_eur_per_mwh
        group_prices = [self._product_prices(group, prices) for group in self._groups]
        for group, eur_per_mw in zip(self._groups, group_prices, strict=True):
            program.gain[group.bought] = -eur_per_mw.min(axis=0)
            program.gain[group.sold] = eur_per_mw.max(axis=0)

        table = np.array(list(prices.values()))
        tempting = burning_pays(table.min(axis=0), table.max(axis=0), self._battery.efficiency**2, wear_eur_per_mwh)
        solution = branch_one_way(self._solver, model, tempting)

        position_mw: dict[str, Floats] = {}
        for group, eur_per_mw in zip(self._groups, group_prices, strict=True):
            position_mw |= _positions_by_market(group, eur_per_mw, solution.values)
        return HorizonPlan(
            objective_eur=solution.objective,
            position_mw={name: position_mw[name] for name in self._products},
            charge_mw=solution.values[model.charge],
            level_mwh=solution.values[model.level[1:]],
            gap_eur=solution.gap,
        )

    def _set_levels(self, start_mwh: float, volume_mwh: float) -> None:
        """Fix the first level, and shrink the range of levels with the capacity. The range always holds the start."""
        program = self._solver.program
        capacity_left = volume_mwh / self._battery.energy_mwh
        floor_mwh = min(self._battery.min_mwh * capacity_left, start_mwh)
        ceiling_mwh = max(self._battery.top_mwh * capacity_left, start_mwh)

        fixed = [self._model.level[0], self._floor[0], self._ceiling[0]]
        program.lower[fixed] = [start_mwh, floor_mwh, ceiling_mwh]
        program.upper[fixed] = program.lower[fixed]
        program.lower[self._model.level[1:]] = floor_mwh

    def _product_prices(self, group: _MarketGroup, prices: Mapping[str, Floats]) -> Floats:
        """Compute the price of one MW [EUR], with a row for each market of the group and a column for each product."""
        return np.array([self._step_hours * np.bincount(group.product, prices[name]) for name in group.names])


def _positions_by_market(group: _MarketGroup, eur_per_mw: Floats, values: Floats) -> dict[str, Floats]:
    """Give each of the group's sales to its dearest market, and each purchase to its cheapest."""
    dearest = eur_per_mw.argmax(axis=0)
    cheapest = eur_per_mw.argmin(axis=0)
    position_mw = {}
    for number, name in enumerate(group.names):
        sold_mw = values[group.sold] * (dearest == number)
        bought_mw = values[group.bought] * (cheapest == number)
        position_mw[name] = (sold_mw - bought_mw)[group.product]
    return position_mw


@dataclass(frozen=True)
class _BatteryState:
    """The battery between two plans."""

    level_mwh: float
    volume_mwh: float  # the capacity that fade has left
    cycles: float = 0.0
    age_days: float = 0.0

    def after(
        self, hours: float, bought_mwh: float, level_mwh: float, battery: GridBattery, lifetime: Lifetime
    ) -> "_BatteryState":
        """Age the battery by the executed part of a plan, which ends at this level."""
        new_cycles = bought_mwh / self.volume_mwh
        volume_mwh = self.volume_mwh * (1 - lifetime.fade_per_cycle) ** new_cycles
        ceiling_mwh = battery.top_mwh * volume_mwh / battery.energy_mwh
        return _BatteryState(
            level_mwh=float(np.clip(level_mwh, 0, ceiling_mwh)),
            volume_mwh=volume_mwh,
            cycles=self.cycles + new_cycles,
            age_days=self.age_days + hours / _HOURS_PER_DAY,
        )


def roll(
    markets: Mapping[str, StepPrices],
    battery: GridBattery,
    lifetime: Lifetime,
    step_hours: float,
    horizons: list[HorizonSteps],
    day: Ints,
) -> RollingResult:
    """Plan each horizon in turn, from where the one before left the battery. `day` is the day of each step."""
    programs: dict[bytes, HorizonProgram] = {}
    state = _BatteryState(battery.start_mwh, battery.energy_mwh)
    rows = []
    schedules = []
    for first, executed_end, end in horizons:
        ahead = {name: market.cut(first, end) for name, market in markets.items()}
        prices = {name: market.price for name, market in ahead.items()}
        products = {name: market.product for name, market in ahead.items()}
        day_in_horizon = day[first:end] - day[first]
        layout = np.concatenate([day_in_horizon, *products.values()]).tobytes()
        if layout not in programs:
            programs[layout] = HorizonProgram(battery, products, step_hours, lifetime.fade_per_cycle, day_in_horizon)

        wear_eur_per_mwh = lifetime.wear_eur_per_mwh(state.age_days, state.cycles, state.volume_mwh)
        plan = programs[layout].plan(prices, state.level_mwh, state.volume_mwh, wear_eur_per_mwh)

        executed = executed_end - first
        bought_mwh = step_hours * float(plan.charge_mw[:executed].sum())
        revenue_eur = sum(step_hours * prices[name][:executed] @ plan.position_mw[name][:executed] for name in markets)
        rows.append(
            {
                "first_step": first,
                "start_mwh": state.level_mwh,
                "volume_mwh": state.volume_mwh,
                "wear_eur_per_mwh": wear_eur_per_mwh,
                "objective_eur": plan.objective_eur,
                "bought_mwh": bought_mwh,
                "revenue_eur": revenue_eur,
                "wear_eur": wear_eur_per_mwh * bought_mwh,
                "gap_eur": plan.gap_eur,
            }
        )
        schedules.append(np.column_stack([*plan.position_mw.values(), plan.level_mwh])[:executed])
        state = state.after(executed * step_hours, bought_mwh, plan.level_mwh[executed - 1], battery, lifetime)

    position_columns = [f"{name}_mw" for name in markets]
    schedule = pd.DataFrame(np.concatenate(schedules), columns=[*position_columns, "level_mwh"])
    return RollingResult(pd.DataFrame(rows), schedule)


def solve_rolling(
    prices: Mapping[str, ArrayLike],
    battery: GridBattery,
    lifetime: Lifetime | None = None,
    *,
    step_hours: float = 0.25,
    horizon_hours: float = 72,
    executed_hours: float = 24,
) -> RollingResult:
    """Trade several markets at once: plan `horizon_hours` ahead, execute `executed_hours`, and plan again.

    A position is flat within its product. No step both charges and discharges, so the battery cannot buy in
    one market and sell in another at the same time. A horizon may end at any level.

    Parameters
    ----------
    prices : by market [EUR/MWh]. All cover the same span, so the number of prices gives each product length.
    battery : a `GridBattery`.
    lifetime : sets the wear cost and the fade. Without it there is neither.
    step_hours : the length of the shortest product [h].
    horizon_hours : how far each plan looks ahead [h].
    executed_hours : how much of each plan is carried out [h].

    Returns
    -------
    `revenue_eur`, `profit_eur` (less wear), the tables `windows` and `schedule`, and `warnings`.

    Examples
    --------
    >>> battery = GridBattery(energy_mwh=4, power_mw=2)
    >>> solve_rolling({"hourly": [30, 30, 90, 70], "block": [10, 50]}, battery, step_hours=1).revenue_eur
    280.0
    """
    markets = markets_by_step(prices)
    steps = max(len(market.price) for market in markets.values())
    executed_steps = whole_steps("executed_hours", executed_hours, step_hours)
    horizon_steps = whole_steps("horizon_hours", horizon_hours, step_hours)
    if horizon_steps < executed_steps:
        raise InputError("horizon_hours should be at least executed_hours.", code="horizon_too_short")
    if executed_steps < steps:
        _check_replanning(markets, battery, executed_steps, executed_hours)

    horizons = [
        HorizonSteps(first, min(first + executed_steps, steps), min(first + horizon_steps, steps))
        for first in range(0, steps, executed_steps)
    ]
    day = (np.arange(steps) * step_hours // _HOURS_PER_DAY).astype(np.int64)
    lifetime = lifetime or Lifetime(cost_eur=0, fade_per_cycle=0)
    return roll(markets, battery, lifetime, step_hours, horizons, day)


def _check_replanning(
    markets: Mapping[str, StepPrices], battery: GridBattery, executed_steps: int, executed_hours: float
) -> None:
    """Refuse to plan again in the middle of a product, or in the middle of a day whose cycles are limited."""
    for name, market in markets.items():
        if executed_steps not in market.first_steps:
            raise InputError(
                f"{name}: executed_hours ends within one of its products.",
                "Make it a multiple of them.",
                code="replans_within_product",
            )
    if battery.cycles_per_day and executed_hours % _HOURS_PER_DAY:
        raise InputError("with cycles_per_day, executed_hours should be a multiple of 24.", code="replans_within_day")
