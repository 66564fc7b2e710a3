"""The linear programs for a pass and for the mix: the most revenue less ageing, under the same limits.

They give exact values, and verify the greedy ones. See "Exact values" in docs/method.md.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from typing import TypeVar

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Bools, Floats, Ints
from revenue_index.config import Battery
from revenue_index.config.markets import Mix
from revenue_index.markets.connection import GridLimits
from revenue_index.markets.limits import TOLERANCE, Limits
from revenue_index.markets.mix_kernel import BLOCKS
from revenue_index.markets.shapes import ValuationCase
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.solver import Solver, SolverError
from revenue_index.optimise.storage import add_storage, limit_charging, solve_one_way
from revenue_index.parallel import map_threads
from revenue_index.prices.model import MarketPrices

Solved = TypeVar("Solved")
# A solver carries on from the day before. With a fixed run of days, it gives the same result on any number of cores.
DAYS_PER_RUN = 128


class DayOptimiser:
    """One model for all days with the same products and limits; only its costs change.

    It works at the cells, in shares of the battery's energy, so that tolerances mean the same at any size.
    """

    def __init__(self, limits: Limits, hours: Floats, on_top: bool = False) -> None:
        self._limits = limits
        size_mwh = limits.energy_mwh
        (charge_step, discharge_step), start = np.divide(limits.steps_mwh(hours), size_mwh), limits.start_mwh / size_mwh
        program = Program()
        self._model = add_storage(
            program,
            np.ones(len(hours)),
            charge_mw=charge_step,
            discharge_mw=discharge_step,
            low_mwh=np.minimum(limits.low_mwh / size_mwh, start),
            high_mwh=np.maximum(limits.high_mwh / size_mwh, start),
            start_mwh=start,
            end_mwh=(start, start),
        )
        limit_charging(program, self._model, limits.charge_limit_mwh / size_mwh)
        self._on_top = on_top
        if on_top:
            # The pass's own purchases and sales lead from the earlier flows to the total ones.
            own_step = np.minimum(limits.depth_mwh, limits.power_mw * hours) / size_mwh
            self._base_in, self._base_out, self._bought, sold = (
                program.variables(len(hours), upper=own_step) for _ in range(4)
            )
            charging = [Term(self._base_in), Term(self._bought), Term(self._model.charge, -1.0)]
            discharging = [Term(self._base_out, -1.0), Term(sold, -1.0), Term(self._model.discharge)]
            program.constrain([*charging, *discharging], 0.0, 0.0)
            # True of every one-way schedule. It makes burning energy pay the ageing, which spares most binaries.
            program.constrain(charging, lower=0.0)
        self._solver = Solver(program, presolve="off", primal_feasibility_tolerance=1e-9)

    def best_flow_mwh(self, price: Floats, base_mwh: Floats | float = 0.0) -> Floats:
        """Return the pass's own flows with the most revenue less ageing, which falls on all that it buys."""
        limits, model, program = self._limits, self._model, self._solver.program
        program.gain[:] = 0.0
        program.gain[model.charge] = -price / limits.efficiency
        program.gain[model.discharge] = price * limits.efficiency
        program.gain[self._bought if self._on_top else model.charge] -= limits.ageing_eur_per_mwh
        if self._on_top:
            for base, sign in ((self._base_in, 1), (self._base_out, -1)):
                program.lower[base] = program.upper[base] = np.maximum(sign * base_mwh, 0) / limits.energy_mwh
        tempting = program.gain[model.charge] + program.gain[model.discharge] > 0
        values = solve_one_way(self._solver, model, tempting).values
        return (values[model.charge] - values[model.discharge]) * limits.energy_mwh - base_mwh


def optimal_flow_mwh(products: MarketPrices, limits: Limits, base_mwh: Floats | None, threads: int | None) -> Floats:
    """Return the flows of the best pass. Earlier flows stay as they are."""

    def solve(days: range) -> Floats:
        optimisers: dict[bytes, DayOptimiser] = {}
        flows = []
        for day in days:
            rows = slice(*products.offsets[day : day + 2])
            hours, own = products.hours[rows], limits.for_rows(rows)
            shape = np.hstack([hours, own.low_mwh, own.high_mwh, own.charge_mw, own.discharge_mw]).tobytes()
            if shape not in optimisers:
                optimisers[shape] = DayOptimiser(own, hours, on_top=base_mwh is not None)
            with _naming(products, day):
                flows.append(
                    optimisers[shape].best_flow_mwh(products.price[rows], 0.0 if base_mwh is None else base_mwh[rows])
                )
        return np.concatenate(flows)

    return _without_noise(np.concatenate(_in_runs(solve, len(products.days), threads)), limits.energy_mwh)


class MixOptimiser:
    """One model for all days with the same products and limits; only its costs change.

    It works at the cells, in shares of the battery's energy, so that tolerances mean the same at any size.
    """

    def __init__(self, battery: Battery, terms: Mix, hours: Floats, block: Ints, grid: GridLimits) -> None:
        self._battery, program = battery, Program()
        power = battery.power_mw / battery.energy_mwh
        step = np.minimum(battery.depth_of_discharge, power * hours)
        self._model = model = add_storage(
            program,
            np.ones(len(hours)),
            charge_mw=step,
            discharge_mw=step,
            low_mwh=battery.soc_min,
            high_mwh=battery.soc_max,
            start_mwh=battery.soc_start,
            end_mwh=(battery.soc_start, battery.soc_start),
        )
        limit_charging(program, model, battery.cycles_per_day)
        room = min(battery.soc_start - battery.soc_min, battery.soc_max - battery.soc_start)
        by_energy = (battery.soc_max - battery.soc_min) / 2 / terms.afrr.energy_hours
        self._most = np.array([[np.inf], [min(by_energy, power, room / terms.afrr.reserve_hours)]])
        self._sold = fcr, afrr = np.array([program.variables(BLOCKS), program.variables(BLOCKS)])

        taken = [Term(afrr[block], hours), Term(fcr[block], terms.fcr.power_factor * hours)]
        for flow in (model.charge, model.discharge):
            program.constrain([Term(flow), *taken], upper=power * hours)
        for flow, at_grid, limit_mw in (
            (model.charge, 1 / battery.efficiency, grid.import_mw),
            (model.discharge, battery.efficiency, grid.export_mw),
        ):
            if np.isfinite(limit_mw).any():
                program.constrain([Term(flow, at_grid), *taken], upper=limit_mw / battery.energy_mwh * hours)
        if np.isfinite(grid.reserve_mw):
            program.constrain([Term(fcr), Term(afrr)], upper=grid.reserve_mw / battery.energy_mwh)
        # Each block's reserves hold at the end of its products, and at its own start.
        first = np.flatnonzero(np.diff(block, prepend=-1))
        level, holder = np.append(model.level[1:], model.level[first]), np.append(block, block[first])
        for sign, bound in ((1.0, battery.soc_max), (-1.0, -battery.soc_min)):
            kept = [Term(afrr[holder], terms.afrr.reserve_hours), Term(fcr[holder], terms.fcr.reserve_hours)]
            program.constrain([Term(level, sign), *kept], upper=bound)
        self._solver = Solver(program, presolve="off", primal_feasibility_tolerance=1e-9)

    def best(
        self, price: Floats, pay_eur_per_mw: Floats, is_offered: Bools, ageing_eur_per_mwh: float
    ) -> tuple[Floats, Floats]:
        """Return one day's flows, and the MW sold. Those, like pay and offers, have a row for FCR and one for aFRR."""
        battery, model, program = self._battery, self._model, self._solver.program
        program.gain[model.charge] = -price / battery.efficiency - ageing_eur_per_mwh
        program.gain[model.discharge] = price * battery.efficiency
        program.gain[self._sold], program.upper[self._sold] = pay_eur_per_mw, np.where(is_offered, self._most, 0.0)
        tempting = program.gain[model.charge] + program.gain[model.discharge] > 0
        values = solve_one_way(self._solver, model, tempting).values * battery.energy_mwh
        return values[model.charge] - values[model.discharge], values[self._sold]


def optimal_mix(
    case: ValuationCase, grid: GridLimits, pay_eur_per_mw: Floats, is_offered: Bools
) -> tuple[Floats, Floats]:
    """Return the best mix's flows, and the MW sold. Tables have a row for each reserve and a column for each block."""
    battery, products = case.battery, case.inputs[case.terms.trading.market]
    block = calendar.wall_s(products.start_s) % calendar.DAY_S // calendar.BLOCK_S
    import_mw, export_mw = (np.broadcast_to(limit_mw, len(block)) for limit_mw in (grid.import_mw, grid.export_mw))

    def solve(days: range) -> list[tuple[Floats, Floats]]:
        optimisers: dict[bytes, MixOptimiser] = {}
        found = []
        for day in days:
            rows, blocks = slice(*products.offsets[day : day + 2]), slice(BLOCKS * day, BLOCKS * (day + 1))
            hours, own = products.hours[rows], replace(grid, import_mw=import_mw[rows], export_mw=export_mw[rows])
            if (shape := np.hstack([hours, own.import_mw, own.export_mw]).tobytes()) not in optimisers:
                optimisers[shape] = MixOptimiser(battery, case.terms, hours, block[rows], own)
            offers = pay_eur_per_mw[:, blocks], is_offered[:, blocks]
            with _naming(products, day):
                found.append(optimisers[shape].best(products.price[rows], *offers, case.ageing_eur_per_mwh))
        return found

    flows_mwh, sold_mw = zip(*chain(*_in_runs(solve, len(products.days), case.threads)), strict=True)
    energy_mwh = battery.energy_mwh
    return _without_noise(np.hstack(flows_mwh), energy_mwh), _without_noise(np.hstack(sold_mw), energy_mwh)


def _in_runs(solve: Callable[[range], Solved], days: int, threads: int | None) -> list[Solved]:
    """Return what `solve` gives for each run of days."""
    runs = [range(first, min(first + DAYS_PER_RUN, days)) for first in range(0, days, DAYS_PER_RUN)]
    return list(map_threads(solve, runs, threads))


@contextmanager
def _naming(products: MarketPrices, day: int) -> Iterator[None]:
    """Add the market and the day to the solver's error."""
    try:
        yield
    except SolverError as error:
        raise SolverError(f"{error.status} for {products.market} on {products.days[day]}") from None


def _without_noise(amounts: Floats, energy_mwh: float) -> Floats:
    """Return the amounts with zero for those that are only the solver's rounding."""
    return np.where(np.abs(amounts) < TOLERANCE * energy_mwh, 0.0, amounts)
