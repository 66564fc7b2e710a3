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
from revenue_index.models.common import GridBattery, Market, add_battery, markets_by_step, product_hours, whole_steps
from revenue_index.optimise.branching import branch_one_way
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.solver import Solver
from revenue_index.optimise.storage import burning_pays, limit_charging
from revenue_index.parallel import Progress

_DAYS_PER_YEAR = 365.25
# All factors are near 1 and each solve is short, so neither scaling nor exact pricing earns its cost.
_QUICK = {"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1}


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
        """Return the cost of each MWh bought. A battery past its years or cycles has no value to lose."""
        value_eur = self.cost_eur * max(1 - days / (self.years * _DAYS_PER_YEAR), 0)
        return value_eur / ((self.cycles - cycles) * volume_mwh) if self.cycles - cycles >= 1 else 0.0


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


@dataclass(frozen=True, eq=False)
class Plan:
    objective_eur: float
    position_mw: dict[str, Floats]
    charge_mw: Floats
    level_mwh: Floats


class _Group(NamedTuple):
    """Markets with the same products, and the variables for the MW traded in each product."""

    names: list[str]
    product: Ints
    bought: Ints
    sold: Ints


class Window:
    """The program for one horizon. All markets share the battery's power, and it flows one way in each step."""

    def __init__(
        self, battery: GridBattery, products: Mapping[str, Ints], step_hours: float, fade_per_cycle: float, day: Ints
    ) -> None:
        self._battery, self._products, self._step_hours = battery, products, step_hours
        program = Program()
        self._model = model = add_battery(program, battery, np.full(len(day), step_hours), None)
        # Markets with the same products trade as one, which buys in the cheapest and sells in the dearest.
        names_by_layout: dict[bytes, list[str]] = {}
        for name, product in products.items():
            names_by_layout.setdefault(product.tobytes(), []).append(name)
        self._groups = []
        for names in names_by_layout.values():
            product = products[names[0]]
            limits_mw = battery.power_within(product_hours(product, step_hours))
            bought, sold = (program.variables(product[-1] + 1, upper=limit_mw) for limit_mw in limits_mw)
            self._groups.append(_Group(names, product, bought, sold))
        purchases = [Term(group.bought[group.product]) for group in self._groups]
        sales = [Term(group.sold[group.product]) for group in self._groups]
        program.constrain([*purchases, Term(model.charge, -1.0)], 0.0, 0.0)
        program.constrain([*sales, Term(model.discharge, -1.0)], 0.0, 0.0)
        if battery.cycles_per_day:
            limit_charging(program, model, battery.cycles_per_day * battery.energy_mwh, day)
        self._floor, self._ceiling = program.variables(1), program.variables(len(day) + 1, -np.inf)
        self._limit_levels(program, fade_per_cycle)
        self._solver = Solver(program, presolve="off", **_QUICK)

    def _limit_levels(self, program: Program, fade_per_cycle: float) -> None:
        """Make each direction fit by itself for the whole of its product, and make both share the step.

        That is true of every one-way schedule, and leaves so little to gain from flowing both ways at once that
        few steps need a search.
        """
        battery, model, hours = self._battery, self._model, self._step_hours
        lost_mwh_per_mw = hours * fade_per_cycle * battery.top_mwh / battery.energy_mwh
        fading = [Term(self._ceiling[:-1]), Term(model.charge, -lost_mwh_per_mw), Term(self._ceiling[1:], -1.0)]
        program.constrain(fading, 0.0, 0.0)

        stored, drawn, step = hours * battery.efficiency, hours / battery.efficiency, np.arange(len(model.charge))
        highest = [Term(model.level[:-1]), Term(self._ceiling[1:], -1.0)]
        lowest = [Term(model.level[:-1]), Term(np.repeat(self._floor, len(step)), -1.0)]
        for _, product, bought, sold in self._groups:
            steps_gone = step - np.searchsorted(product, product)
            steps_left = np.bincount(product)[product] - steps_gone
            highest += [Term(bought[product], stored * steps_left), Term(sold[product], drawn * steps_gone)]
            lowest += [Term(sold[product], -drawn * steps_left), Term(bought[product], -stored * steps_gone)]
        program.constrain(highest, upper=0.0)
        program.constrain(lowest, lower=0.0)
        if model.charge_mw.all() and model.discharge_mw.all():
            shares = [Term(model.charge, 1 / model.charge_mw), Term(model.discharge, 1 / model.discharge_mw)]
            program.constrain(shares, upper=1.0)

    def plan(self, prices: Mapping[str, Floats], start_mwh: float, volume_mwh: float, wear_eur_per_mwh: float) -> Plan:
        """Return the best schedule for the window's prices."""
        battery, model, program = self._battery, self._model, self._solver.program
        faded = volume_mwh / battery.energy_mwh
        floor_mwh, ceiling_mwh = min(battery.min_mwh * faded, start_mwh), max(battery.top_mwh * faded, start_mwh)
        for variable, mwh in (
            (model.level[0], start_mwh),
            (self._floor[0], floor_mwh),
            (self._ceiling[0], ceiling_mwh),
        ):
            program.lower[variable] = program.upper[variable] = mwh
        program.lower[model.level[1:]] = floor_mwh
        program.gain[model.charge] = -self._step_hours * wear_eur_per_mwh
        eur_per_mw = [
            np.array([self._step_hours * np.bincount(group.product, prices[name]) for name in group.names])
            for group in self._groups
        ]
        for group, by_market in zip(self._groups, eur_per_mw, strict=True):
            program.gain[group.bought], program.gain[group.sold] = -by_market.min(axis=0), by_market.max(axis=0)
        table = np.array(list(prices.values()))
        tempting = burning_pays(table.min(axis=0), table.max(axis=0), battery.efficiency**2, wear_eur_per_mwh)
        solution = branch_one_way(self._solver, model, tempting)

        values, position_mw = solution.values, {}
        for group, by_market in zip(self._groups, eur_per_mw, strict=True):
            for number, name in enumerate(group.names):
                sold_mw = values[group.sold] * (by_market.argmax(axis=0) == number)
                bought_mw = values[group.bought] * (by_market.argmin(axis=0) == number)
                position_mw[name] = (sold_mw - bought_mw)[group.product]
        in_order = {name: position_mw[name] for name in self._products}
        return Plan(solution.objective, in_order, values[model.charge], values[model.level[1:]])


def roll(
    markets: Mapping[str, Market],
    battery: GridBattery,
    lifetime: Lifetime,
    step_hours: float,
    spans: list[tuple[int, int, int]],
    day: Ints,
    progress: Progress | None = None,
) -> RollingResult:
    """Plan each span (first step, end of the executed part, end of the horizon) from where the last one left off."""
    windows: dict[bytes, Window] = {}
    level_mwh, volume_mwh, cycles, days = battery.start_mwh, battery.energy_mwh, 0.0, 0.0
    rows, executed = [], []
    for first, executed_end, end in spans:
        ahead = {name: market.cut(first, end) for name, market in markets.items()}
        products, day_ahead = {name: market.product for name, market in ahead.items()}, day[first:end] - day[first]
        layout = np.concatenate([day_ahead, *products.values()]).tobytes()
        if layout not in windows:
            windows[layout] = Window(battery, products, step_hours, lifetime.fade_per_cycle, day_ahead)
        wear = lifetime.wear_eur_per_mwh(days, cycles, volume_mwh)
        plan = windows[layout].plan({name: market.price for name, market in ahead.items()}, level_mwh, volume_mwh, wear)

        done = slice(executed_end - first)
        bought_mwh = step_hours * float(plan.charge_mw[done].sum())
        revenue_eur = sum(step_hours * ahead[name].price[done] @ plan.position_mw[name][done] for name in markets)
        rows.append(
            (first, level_mwh, volume_mwh, wear, plan.objective_eur, bought_mwh, revenue_eur, wear * bought_mwh)
        )
        executed.append(np.column_stack([*plan.position_mw.values(), plan.level_mwh])[done])

        new_cycles = bought_mwh / volume_mwh
        cycles += new_cycles
        volume_mwh *= (1 - lifetime.fade_per_cycle) ** new_cycles
        ceiling_mwh = battery.top_mwh * volume_mwh / battery.energy_mwh
        level_mwh = float(np.clip(plan.level_mwh[done][-1], 0, ceiling_mwh))
        days += (executed_end - first) * step_hours / 24
        if progress:
            progress(len(rows), len(spans))
    columns = ["first_step", "start_mwh", "volume_mwh", "wear_eur_per_mwh", "objective_eur", "bought_mwh"]
    return RollingResult(
        pd.DataFrame(rows, columns=[*columns, "revenue_eur", "wear_eur"]),
        pd.DataFrame(np.concatenate(executed), columns=[*(f"{name}_mw" for name in markets), "level_mwh"]),
    )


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
    `revenue_eur`, `profit_eur` (less wear), and the tables `windows` and `schedule`.

    Examples
    --------
    >>> battery = GridBattery(energy_mwh=4, power_mw=2)
    >>> solve_rolling({"hourly": [30, 30, 90, 70], "block": [10, 50]}, battery, step_hours=1).revenue_eur
    280.0
    """
    markets = markets_by_step(prices)
    steps = len(next(iter(markets.values())).price)
    executed = whole_steps("executed_hours", executed_hours, step_hours)
    horizon = whole_steps("horizon_hours", horizon_hours, step_hours)
    if horizon < executed:
        raise InputError("horizon_hours should be at least executed_hours.")
    for name, market in markets.items():
        if executed < steps and executed not in market.first_steps:
            raise InputError(f"{name}: executed_hours ends within one of its products.", "Make it a multiple of them.")
    if battery.cycles_per_day and executed < steps and executed_hours % 24:
        raise InputError("with cycles_per_day, executed_hours should be a multiple of 24.")
    spans = [(first, min(first + executed, steps), min(first + horizon, steps)) for first in range(0, steps, executed)]
    day = (np.arange(steps) * step_hours // 24).astype(np.int64)
    return roll(markets, battery, lifetime or Lifetime(cost_eur=0, fade_per_cycle=0), step_hours, spans, day)
