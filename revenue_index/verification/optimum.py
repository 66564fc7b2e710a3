"""The best that a wholesale pass could do under the same window, step and cycle limit, with free volumes."""

from dataclasses import replace

import numpy as np

from revenue_index.arrays import Floats
from revenue_index.markets.limits import Limits
from revenue_index.markets.shapes import Pass
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.solver import Solver, SolverError
from revenue_index.optimise.storage import add_storage, limit_charging, solve_one_way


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
        """The pass's own flows with the most revenue less ageing, which falls on all that it buys."""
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


def optimal_pass(greedy: Pass) -> Pass:
    """The same pass with the best schedule. Earlier flows stay as they are."""
    products = greedy.products
    optimisers: dict[bytes, DayOptimiser] = {}
    flow_mwh = np.empty(len(products.hours))
    for day, first, end in zip(products.days, products.offsets[:-1], products.offsets[1:], strict=True):
        hours, limits = products.hours[first:end], greedy.limits.for_rows(slice(first, end))
        shape = np.hstack([hours, limits.low_mwh, limits.high_mwh, limits.charge_mw, limits.discharge_mw]).tobytes()
        if shape not in optimisers:
            optimisers[shape] = DayOptimiser(limits, hours, on_top=greedy.base_mwh is not None)
        base_mwh = 0.0 if greedy.base_mwh is None else greedy.base_mwh[first:end]
        try:
            flow_mwh[first:end] = optimisers[shape].best_flow_mwh(products.price[first:end], base_mwh)
        except SolverError as error:
            raise SolverError(f"{error.status} for {products.market} on {day}") from None
    return replace(greedy, flow_mwh=flow_mwh)
