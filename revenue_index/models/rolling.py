"""Several markets at once on a rolling horizon, with wear and capacity fade.

After the write-up of zhoutianxun/battery_optimization.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from revenue_index.arrays import Floats, Ints
from revenue_index.config.base import Fraction, Model, NotNegative, Positive
from revenue_index.errors import InputError
from revenue_index.models.common import GridBattery, add_battery, price_array, product_of_step, whole_steps
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.solver import Solver
from revenue_index.optimise.storage import burning_pays, limit_charging, solve_one_way
from revenue_index.parallel import Progress

_DAYS_PER_YEAR = 365.25


class Lifetime(Model):
    """Wear costs the battery's remaining value, spread over the energy that it can still take."""

    cost_eur: NotNegative
    cycles: Positive = 5000.0
    years: Positive = 10.0
    fade_per_cycle: Fraction = 1e-5

    def wear_eur_per_mwh(self, days: float, cycles: float, volume_mwh: float) -> float:
        """For each MWh bought. A battery past its years or cycles has no value left to lose."""
        value_eur = self.cost_eur * max(1 - days / (self.years * _DAYS_PER_YEAR), 0)
        return value_eur / ((self.cycles - cycles) * volume_mwh) if self.cycles - cycles >= 1 else 0.0


@dataclass(frozen=True, eq=False)
class RollingResult:
    windows: pd.DataFrame  # each window's state and optimum, and the revenue and wear of its executed part
    schedule: pd.DataFrame  # by step: `<market>_mw` (positive is delivery to the grid) and `level_mwh`

    @property
    def revenue_eur(self) -> float:
        return float(self.windows["revenue_eur"].sum())

    @property
    def profit_eur(self) -> float:
        """Revenue less wear."""
        return self.revenue_eur - float(self.windows["wear_eur"].sum())


@dataclass(frozen=True, eq=False)
class Plan:
    objective_eur: float
    position_mw: dict[str, Floats]
    charge_mw: Floats
    level_mwh: Floats


@dataclass(frozen=True, eq=False)
class Market:
    """A price for each step, and the number of the product that the step belongs to."""

    price: Floats
    product: Ints

    def cut(self, first: int, end: int) -> "Market":
        return Market(self.price[first:end], self.product[first:end] - self.product[first])


class Window:
    """The program for one horizon. All markets share the battery's power, and it flows one way in each step."""

    def __init__(
        self, battery: GridBattery, products: Mapping[str, Ints], step_hours: float, fade_per_cycle: float, day: Ints
    ) -> None:
        self._battery, self._products, self._step_hours = battery, products, step_hours
        steps = len(day)
        program = Program()
        self._model = model = add_battery(program, battery, np.full(steps, step_hours), None)
        self._bought = {name: program.variables(product[-1] + 1) for name, product in products.items()}
        self._sold = {name: program.variables(product[-1] + 1) for name, product in products.items()}
        for total, by_market in ((model.charge, self._bought), (model.discharge, self._sold)):
            parts = [Term(by_market[name][product]) for name, product in products.items()]
            program.constrain([*parts, Term(total, -1.0)], 0.0, 0.0)
        if battery.cycles_per_day:
            limit_charging(program, model, battery.cycles_per_day * battery.energy_mwh, day)
        # The energy bought so far shrinks the volume within the window too.
        so_far = program.variables(steps)
        earlier = Term(so_far[:-1], rows=np.arange(1, steps))
        program.constrain([earlier, Term(model.charge, step_hours), Term(so_far, -1.0)], 0.0, 0.0)
        top_share = battery.top_mwh / battery.energy_mwh
        self._ceiling = program.constrain([Term(model.level[1:]), Term(so_far, fade_per_cycle * top_share)])
        self._solver = Solver(program, presolve="off")

    def plan(self, prices: Mapping[str, Floats], start_mwh: float, volume_mwh: float, wear_eur_per_mwh: float) -> Plan:
        battery, model, program = self._battery, self._model, self._solver.program
        faded = volume_mwh / battery.energy_mwh
        program.lower[model.level[1:]] = min(battery.min_mwh * faded, start_mwh)
        program.lower[model.level[0]] = program.upper[model.level[0]] = start_mwh
        program.row_upper[self._ceiling] = battery.top_mwh * faded
        program.gain[model.charge] = -self._step_hours * wear_eur_per_mwh
        for name, product in self._products.items():
            program.gain[self._sold[name]] = self._step_hours * np.bincount(product, prices[name])
            program.gain[self._bought[name]] = -program.gain[self._sold[name]]
        table = np.array(list(prices.values()))
        tempting = burning_pays(table.min(axis=0), table.max(axis=0), battery.efficiency**2, wear_eur_per_mwh)
        solution = solve_one_way(self._solver, model, tempting)
        values = solution.values
        position_mw = {
            name: (values[self._sold[name]] - values[self._bought[name]])[product]
            for name, product in self._products.items()
        }
        return Plan(solution.objective, position_mw, values[model.charge], values[model.level[1:]])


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
        products, day_ahead = ({name: market.product for name, market in ahead.items()}, day[first:end] - day[first])
        if (layout := np.concatenate([day_ahead, *products.values()]).tobytes()) not in windows:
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

        cycles += bought_mwh / volume_mwh
        volume_mwh *= (1 - lifetime.fade_per_cycle) ** (bought_mwh / volume_mwh)
        level_mwh = float(np.clip(plan.level_mwh[done][-1], 0, battery.top_mwh * volume_mwh / battery.energy_mwh))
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
    prices : EUR/MWh by market. All cover the same span, so the number of prices gives each product length.
    lifetime : sets the wear cost and the fade. Without it there is neither.
    step_hours : the length of the shortest product.
    """
    arrays = {name: price_array(name, each) for name, each in prices.items()}
    if not arrays:
        raise InputError("give the prices of at least one market.")
    steps = max(map(len, arrays.values()))
    executed = whole_steps("executed_hours", executed_hours, step_hours)
    horizon = whole_steps("horizon_hours", horizon_hours, step_hours)
    if horizon < executed:
        raise InputError("horizon_hours should be at least executed_hours.")
    markets = {}
    for name, price in arrays.items():
        product = product_of_step(name, len(price), steps)
        if executed < steps and executed % (steps // len(price)):
            raise InputError(f"{name}: executed_hours ends within one of its products. Make it a multiple of them.")
        markets[name] = Market(price[product], product)
    if battery.cycles_per_day and executed < steps and executed_hours % 24:
        raise InputError("with cycles_per_day, executed_hours should be a multiple of 24.")
    spans = [(first, min(first + executed, steps), min(first + horizon, steps)) for first in range(0, steps, executed)]
    day = (np.arange(steps) * step_hours // 24).astype(np.int64)
    return roll(markets, battery, lifetime or Lifetime(cost_eur=0, fade_per_cycle=0), step_hours, spans, day)
