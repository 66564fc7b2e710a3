"""The best that the mix could do with free amounts of FCR and aFRR in each block, under the same limits."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days, Floats, Ints
from revenue_index.config import Battery
from revenue_index.config.markets import Mix
from revenue_index.config.settings import ageing_cost_eur_per_mwh, series_settings
from revenue_index.index.result import Result
from revenue_index.markets.connection import Grid, grid_over
from revenue_index.markets.shapes import block_pay_eur_per_mw
from revenue_index.markets.valuation import inputs_on
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.solver import Solver, SolverError
from revenue_index.optimise.storage import add_storage, limit_charging, solve_one_way

_BLOCKS = 6


class Optimum(NamedTuple):
    """By day, before the capture rates."""

    net_eur: Floats  # revenue less ageing
    charged_mwh: Floats
    fcr_eur: Floats
    afrr_eur: Floats


class MixOptimiser:
    """One model for all days with the same products and limits; only its costs change.

    It works at the cells, in shares of the battery's energy, so that tolerances mean the same at any size.
    """

    def __init__(self, battery: Battery, terms: Mix, hours: Floats, block: Ints, grid: Grid) -> None:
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
        self._most = {"fcr": np.inf, "afrr": min(by_energy, power, room / terms.afrr.reserve_hours)}
        self._sold = {reserve: program.variables(_BLOCKS) for reserve in self._most}
        fcr, afrr = self._sold.values()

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

    def best(self, price: Floats, pay_eur_per_mw: dict[str, Floats], ageing_eur_per_mwh: float) -> list[float]:
        """The fields of `Optimum` for one day. Only reserves with a pay are sold."""
        battery, model, program = self._battery, self._model, self._solver.program
        program.gain[model.charge] = -price / battery.efficiency - ageing_eur_per_mwh
        program.gain[model.discharge] = price * battery.efficiency
        for reserve, sold in self._sold.items():
            program.gain[sold] = pay_eur_per_mw.get(reserve, 0.0)
            program.upper[sold] = self._most[reserve] if reserve in pay_eur_per_mw else 0.0
        tempting = program.gain[model.charge] + program.gain[model.discharge] > 0
        solution = solve_one_way(self._solver, model, tempting)
        pays = (solution.values[sold] @ program.gain[sold] for sold in self._sold.values())
        return [
            float(each) * battery.energy_mwh
            for each in (solution.objective, solution.values[model.charge].sum(), *pays)
        ]


def optimal_mix(result: Result, name: str, market: str, days: Days) -> Optimum:
    settings, battery = result.settings, result.settings.batteries[name]
    terms, inputs = series_settings(settings, market), inputs_on(result.prices, market, settings, days)
    products = inputs.pop(terms.trading.market)
    block = calendar.wall_s(products.start_s) % calendar.DAY_S // calendar.BLOCK_S
    pays = {reserve: np.split(block_pay_eur_per_mw(each), each.offsets[1:-1]) for reserve, each in inputs.items()}
    grid = grid_over(battery, products)
    import_mw, export_mw = (np.broadcast_to(limit_mw, len(block)) for limit_mw in (grid.import_mw, grid.export_mw))
    optimisers: dict[bytes, MixOptimiser] = {}
    best = np.empty((len(products.days), len(Optimum._fields)))
    for day, (first, end) in enumerate(pairwise(products.offsets)):
        hours = products.hours[first:end]
        own = replace(grid, import_mw=import_mw[first:end], export_mw=export_mw[first:end])
        if (shape := np.hstack([hours, own.import_mw, own.export_mw]).tobytes()) not in optimisers:
            optimisers[shape] = MixOptimiser(battery, terms, hours, block[first:end], own)
        pay = {reserve: by_day[day] for reserve, by_day in pays.items() if len(by_day[day]) == _BLOCKS}
        try:
            best[day] = optimisers[shape].best(
                products.price[first:end], pay, ageing_cost_eur_per_mwh(settings, battery)
            )
        except SolverError as error:
            raise SolverError(f"{error.status} for {market} on {products.days[day]}") from None
    return Optimum(*best.T)
