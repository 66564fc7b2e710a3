"""The linear programs for a pass and for the mix: the most revenue less ageing, under the same limits.

They give exact values, and verify the greedy ones. See "Exact values" in docs/method.md.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Floats, Ints, Values
from revenue_index.config import Battery
from revenue_index.config.markets import Mix
from revenue_index.markets.connection import GridLimits
from revenue_index.markets.limits import TOLERANCE, Limits
from revenue_index.markets.mix_kernel import BLOCKS
from revenue_index.markets.shapes import ValuationCase
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.search_limit import MOST_NODES
from revenue_index.optimise.solver import Solution, Solver, SolverError
from revenue_index.optimise.storage import StorageModel, add_storage, limit_charging, solve_one_way
from revenue_index.parallel import map_threads
from revenue_index.prices.model import MarketPrices

Solved = TypeVar("Solved")
# A solver carries on from the day before. With a fixed run of days, it gives the same result on any number of cores.
DAYS_PER_RUN = 128


def _warm_solver(program: Program) -> Solver:
    """Load a program that will be solved for day after day, each time from the last basis."""
    return Solver(program, presolve="off", primal_feasibility_tolerance=1e-9)


def _solve_day(solver: Solver, model: StorageModel, most_nodes: int) -> Solution:
    """Solve the program at its current gains, so that no product both charges and discharges."""
    gain = solver.program.gain
    burning_pays = gain[model.charge] + gain[model.discharge] > 0
    return solve_one_way(solver, model, burning_pays, most_nodes)


class BestFlows(NamedTuple):
    """The best pass that was found, on one day or on many."""

    flow_mwh: Floats
    gap_eur: Floats  # by day: how much more the optimum may earn


class DayOptimiser:
    """The program of one pass, for all days with the same products and limits. Only its prices change.

    It works at the cells, in shares of the battery's energy, so that tolerances mean the same at any size.
    """

    def __init__(self, limits: Limits, hours: Floats, on_top: bool = False) -> None:
        self._limits = limits
        self._on_top = on_top
        size_mwh = limits.energy_mwh
        charge_step_mwh, discharge_step_mwh = limits.steps_mwh(hours)
        start = limits.start_mwh / size_mwh

        program = Program()
        self._model = add_storage(
            program,
            np.ones(len(hours)),
            charge_mw=charge_step_mwh / size_mwh,
            discharge_mw=discharge_step_mwh / size_mwh,
            low_mwh=np.minimum(limits.low_mwh / size_mwh, start),
            high_mwh=np.maximum(limits.high_mwh / size_mwh, start),
            start_mwh=start,
            end_mwh=(start, start),
        )
        limit_charging(program, self._model, limits.charge_limit_mwh / size_mwh)
        if on_top:
            self._add_earlier_pass(program, hours)
        self._solver = _warm_solver(program)

    def _add_earlier_pass(self, program: Program, hours: Floats) -> None:
        """Split the total flows into an earlier pass's flows and this pass's own purchases and sales."""
        limits = self._limits
        step = np.minimum(limits.depth_mwh, limits.power_mw * hours) / limits.energy_mwh
        self._base_in = program.variables(len(hours), upper=step)
        self._base_out = program.variables(len(hours), upper=step)
        self._bought = program.variables(len(hours), upper=step)
        sold = program.variables(len(hours), upper=step)

        charging = [Term(self._base_in), Term(self._bought), Term(self._model.charge, -1.0)]
        discharging = [Term(self._base_out, -1.0), Term(sold, -1.0), Term(self._model.discharge)]
        program.constrain([*charging, *discharging], 0.0, 0.0)
        # True of every one-way schedule. It makes burning energy pay the ageing, which spares most binaries.
        program.constrain(charging, lower=0.0)

    def best(self, price: Floats, base_mwh: Floats | float = 0.0) -> BestFlows:
        """Solve for the pass's own flows with the most revenue less ageing, which falls on all that it buys."""
        limits = self._limits
        model = self._model
        program = self._solver.program

        program.gain[:] = 0.0
        program.gain[model.charge] = -price / limits.efficiency
        program.gain[model.discharge] = price * limits.efficiency
        bought = self._bought if self._on_top else model.charge
        program.gain[bought] -= limits.ageing_eur_per_mwh

        if self._on_top:
            program.fix(self._base_in, np.maximum(base_mwh, 0) / limits.energy_mwh)
            program.fix(self._base_out, np.maximum(-base_mwh, 0) / limits.energy_mwh)

        solution = _solve_day(self._solver, model, MOST_NODES)
        total_mwh = (solution.values[model.charge] - solution.values[model.discharge]) * limits.energy_mwh
        return BestFlows(total_mwh - base_mwh, np.array([solution.gap * limits.energy_mwh]))


def optimal_flows(products: MarketPrices, limits: Limits, base_mwh: Floats | None, threads: int | None) -> BestFlows:
    """Solve for the flows of the best pass. Earlier flows stay as they are."""

    def solve(days: range) -> list[BestFlows]:
        optimisers: dict[bytes, DayOptimiser] = {}
        solved = []
        for day in days:
            rows = _rows_of(products, day)
            hours = products.hours[rows]
            day_limits = limits.for_rows(rows)
            key = _key(hours, day_limits.low_mwh, day_limits.high_mwh, day_limits.charge_mw, day_limits.discharge_mw)
            if key not in optimisers:
                optimisers[key] = DayOptimiser(day_limits, hours, on_top=base_mwh is not None)

            day_base_mwh = 0.0 if base_mwh is None else base_mwh[rows]
            with _naming_the_day(products, day):
                solved.append(optimisers[key].best(products.price[rows], day_base_mwh))
        return solved

    by_day = _solve_in_runs(solve, len(products.days), threads)
    flow_mwh, gap_eur = (np.hstack(parts) for parts in zip(*by_day, strict=True))
    return BestFlows(_without_noise(flow_mwh, limits.energy_mwh), gap_eur)


class BestMix(NamedTuple):
    """The best mix that was found, on one day or on many."""

    flow_mwh: Floats
    sold_mw: Floats  # a row for FCR, one for aFRR or for each of its directions, and a column for each block
    gap_eur: Floats  # by day: how much more the optimum may earn


class MixOptimiser:
    """The program of the mix, for all days with the same products and limits. Only its prices and offers change.

    Like `DayOptimiser`, it works in shares of the battery's energy. `block` gives each product's block.
    """

    def __init__(self, battery: Battery, settings: Mix, hours: Floats, block: Ints, grid: GridLimits) -> None:
        self._battery = battery
        self._settings = settings
        self._power = battery.power_mw / battery.energy_mwh
        step = np.minimum(battery.depth_of_discharge, self._power * hours)

        program = Program()
        self._model = add_storage(
            program,
            np.ones(len(hours)),
            charge_mw=step,
            discharge_mw=step,
            low_mwh=battery.soc_min,
            high_mwh=battery.soc_max,
            start_mwh=battery.soc_start,
            end_mwh=(battery.soc_start, battery.soc_start),
        )
        limit_charging(program, self._model, battery.cycles_per_day)

        self._fcr = program.variables(BLOCKS)
        self._up = program.variables(BLOCKS)
        if settings.afrr.directions == "separate":
            self._down = program.variables(BLOCKS)
            self._afrr = [self._up, self._down]
        else:
            self._down = self._up
            self._afrr = [self._up]

        self._share_power(program, hours, block, grid)
        self._keep_energy_free(program, block)
        self._solver = _warm_solver(program)

    def _share_power(self, program: Program, hours: Floats, block: Ints, grid: GridLimits) -> None:
        """Keep trading and the reserves together within the battery's power and the connection's limits."""
        battery = self._battery
        model = self._model
        taken_by_fcr = Term(self._fcr[block], self._settings.fcr.power_factor * hours)
        taken_down = [Term(self._down[block], hours), taken_by_fcr]
        taken_up = [Term(self._up[block], hours), taken_by_fcr]
        program.constrain([Term(model.charge), *taken_down], upper=self._power * hours)
        program.constrain([Term(model.discharge), *taken_up], upper=self._power * hours)

        if np.isfinite(grid.import_mw).any():
            imported = Term(model.charge, 1 / battery.efficiency)
            program.constrain([imported, *taken_down], upper=grid.import_mw / battery.energy_mwh * hours)
        if np.isfinite(grid.export_mw).any():
            exported = Term(model.discharge, battery.efficiency)
            program.constrain([exported, *taken_up], upper=grid.export_mw / battery.energy_mwh * hours)
        if np.isfinite(grid.reserve_mw):
            for afrr in self._afrr:
                program.constrain([Term(self._fcr), Term(afrr)], upper=grid.reserve_mw / battery.energy_mwh)

    def _keep_energy_free(self, program: Program, block: Ints) -> None:
        """Keep each block's reserve energy free at the end of its products, and at its own start."""
        first_products = np.flatnonzero(np.diff(block, prepend=-1))
        levels = np.append(self._model.level[1:], self._model.level[first_products])
        block_of_level = np.append(block, block[first_products])

        for_fcr = Term(self._fcr[block_of_level], self._settings.fcr.reserve_hours)
        for_down = Term(self._down[block_of_level], self._settings.afrr.reserve_hours)
        for_up = Term(self._up[block_of_level], self._settings.afrr.reserve_hours)
        program.constrain([Term(levels), for_down, for_fcr], upper=self._battery.soc_max)
        program.constrain([Term(levels, -1.0), for_up, for_fcr], upper=-self._battery.soc_min)

    @cached_property
    def _most_afrr(self) -> float:
        """Compute the most aFRR that the battery's energy allows, and in both directions its power and starting SOC."""
        battery = self._battery
        afrr = self._settings.afrr
        by_energy = (battery.soc_max - battery.soc_min) / 2 / afrr.energy_hours
        if afrr.directions == "separate":
            return by_energy

        room = min(battery.soc_start - battery.soc_min, battery.soc_max - battery.soc_start)
        return min(by_energy, self._power, room / afrr.reserve_hours)

    def best(
        self, price: Floats, pay_eur_per_mw: Floats, is_offered: Bools, ageing_eur_per_mwh: float, most_nodes: int
    ) -> BestMix:
        """Solve one day. Pay and offers have the rows of `BestMix.sold_mw`."""
        battery = self._battery
        model = self._model
        program = self._solver.program
        program.gain[model.charge] = -price / battery.efficiency - ageing_eur_per_mwh
        program.gain[model.discharge] = price * battery.efficiency

        sold = np.array([self._fcr, *self._afrr])
        most_sold = np.full(sold.shape, self._most_afrr)
        most_sold[0] = np.inf  # only the constraints limit FCR
        program.gain[sold] = pay_eur_per_mw
        program.upper[sold] = np.where(is_offered, most_sold, 0.0)

        solution = _solve_day(self._solver, model, most_nodes)
        values = solution.values * battery.energy_mwh
        gap_eur = np.array([solution.gap * battery.energy_mwh])
        return BestMix(values[model.charge] - values[model.discharge], values[sold], gap_eur)


def optimal_mix(
    case: ValuationCase, grid: GridLimits, pay_eur_per_mw: Floats, is_offered: Bools, most_nodes: int
) -> BestMix:
    """Solve for the best flows and the MW sold. Tables have the rows of `BestMix.sold_mw`."""
    products = case.inputs[case.settings.trading.market]
    block = calendar.wall_s(products.start_s) % calendar.DAY_S // calendar.BLOCK_S
    import_mw = np.broadcast_to(grid.import_mw, len(block))
    export_mw = np.broadcast_to(grid.export_mw, len(block))

    def solve(days: range) -> list[BestMix]:
        optimisers: dict[bytes, MixOptimiser] = {}
        solved = []
        for day in days:
            rows = _rows_of(products, day)
            hours = products.hours[rows]
            day_grid = replace(grid, import_mw=import_mw[rows], export_mw=export_mw[rows])
            key = _key(hours, day_grid.import_mw, day_grid.export_mw)
            if key not in optimisers:
                optimisers[key] = MixOptimiser(case.battery, case.settings, hours, block[rows], day_grid)

            blocks = slice(BLOCKS * day, BLOCKS * (day + 1))
            with _naming_the_day(products, day):
                best = optimisers[key].best(
                    products.price[rows],
                    pay_eur_per_mw[:, blocks],
                    is_offered[:, blocks],
                    case.ageing_eur_per_mwh,
                    most_nodes,
                )
            solved.append(best)
        return solved

    by_day = _solve_in_runs(solve, len(products.days), case.threads)
    flow_mwh, sold_mw, gap_eur = (np.hstack(parts) for parts in zip(*by_day, strict=True))
    energy_mwh = case.battery.energy_mwh
    return BestMix(_without_noise(flow_mwh, energy_mwh), _without_noise(sold_mw, energy_mwh), gap_eur)


def _rows_of(products: MarketPrices, day: int) -> slice:
    """Find the rows of one day's products."""
    return slice(products.offsets[day], products.offsets[day + 1])


def _key(*limits: Values) -> bytes:
    """Build a key that is equal for days that can share one program."""
    return np.hstack(limits).tobytes()


def _solve_in_runs(solve: Callable[[range], list[Solved]], day_count: int, threads: int | None) -> list[Solved]:
    """Share fixed runs of days out among the threads, and return each day's solution."""
    runs = [range(first, min(first + DAYS_PER_RUN, day_count)) for first in range(0, day_count, DAYS_PER_RUN)]
    return list(chain.from_iterable(map_threads(solve, runs, threads)))


@contextmanager
def _naming_the_day(products: MarketPrices, day: int) -> Iterator[None]:
    """Add the market and the day to the solver's error."""
    try:
        yield
    except SolverError as error:
        raise SolverError(error.status, market=products.market, days=(str(products.days[day]),)) from None


def _without_noise(amounts: Floats, energy_mwh: float) -> Floats:
    """Set to zero the amounts that are only the solver's rounding."""
    return np.where(np.abs(amounts) < TOLERANCE * energy_mwh, 0.0, amounts)
