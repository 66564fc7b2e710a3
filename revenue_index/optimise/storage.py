"""A battery's constraints, written once. Verification, the other models and portfolios all build on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from revenue_index.arrays import Bools, Floats, Ints, Values
from revenue_index.optimise.program import Builder, Term
from revenue_index.optimise.solver import Solution, Solver

# As a share of the power limit: flows below this are the solver's rounding.
_IDLE = 1e-7


@dataclass(frozen=True, eq=False)
class StorageModel:
    """The variables of one storage. `level` has one more than there are steps: the start, then each step's end."""

    charge: Ints
    discharge: Ints
    level: Ints
    charge_mw: Floats
    discharge_mw: Floats
    stored_per_mw: Floats  # MWh that reach the cells for one MW charged through a step


def add_storage(
    builder: Builder,
    hours: Floats,
    *,
    charge_mw: Values,
    discharge_mw: Values,
    low_mwh: Values,
    high_mwh: Values,
    start_mwh: float,
    end_mwh: tuple[float, float] | None,
    charge_efficiency: float = 1.0,
    discharge_efficiency: float = 1.0,
    inflows: Sequence[Term] = (),
) -> StorageModel:
    """Add a storage, and return its variables. Power is measured outside the losses, and each loss counts once.

    `end_mwh` bounds the last level. `inflows` are other MWh that reach the cells in each step.
    """
    steps = len(hours)
    lower = np.append(start_mwh, np.broadcast_to(low_mwh, steps))
    upper = np.append(start_mwh, np.broadcast_to(high_mwh, steps))
    if end_mwh is not None:
        lower[-1], upper[-1] = end_mwh

    model = StorageModel(
        charge=builder.variables(steps, upper=charge_mw),
        discharge=builder.variables(steps, upper=discharge_mw),
        level=builder.variables(steps + 1, lower, upper),
        charge_mw=np.broadcast_to(charge_mw, steps),
        discharge_mw=np.broadcast_to(discharge_mw, steps),
        stored_per_mw=hours * charge_efficiency,
    )

    # The level before a step, plus the step's flows, is the level after it.
    flows = [Term(model.charge, model.stored_per_mw), Term(model.discharge, -hours / discharge_efficiency), *inflows]
    builder.constrain([Term(model.level[:-1]), *flows, Term(model.level[1:], -1.0)], 0.0, 0.0)
    return model


def limit_charging(
    builder: Builder, model: StorageModel, limit_mwh: Values, day: Ints | None = None, also: Sequence[Term] = ()
) -> None:
    """Limit the energy that reaches the cells: on each `day`, which is given by step, or else in all."""
    rows = np.zeros(len(model.charge), np.int64) if day is None else day
    terms = [Term(model.charge, model.stored_per_mw), *also]
    builder.constrain([term._replace(rows=rows) for term in terms], upper=limit_mwh)


def forbid_both(builder: Builder, model: StorageModel, steps: Bools | None = None) -> None:
    """Add a binary that lets a step charge or discharge but not both. By default, all steps get one."""
    chosen = slice(None) if steps is None else steps
    charge = model.charge[chosen]
    discharge = model.discharge[chosen]

    charging = builder.binaries(len(charge))
    builder.constrain([Term(charge), Term(charging, -model.charge_mw[chosen])], upper=0.0)
    builder.constrain([Term(discharge), Term(charging, model.discharge_mw[chosen])], upper=model.discharge_mw[chosen])


def burning_pays(buy_price: Floats, sell_price: Floats, round_trip: float, cost_per_mwh_bought: float) -> Bools:
    """Find where charging and discharging at once would earn money, as at a price far below zero."""
    return sell_price * round_trip - buy_price - cost_per_mwh_bought > 0


def solve_one_way(solver: Solver, model: StorageModel, tempting: Bools) -> Solution:
    """Find the optimum in which no step both charges and discharges.

    Most days need no binary. If the plain optimum does both anywhere, the `tempting` steps get one, and so
    does any other step that still does both.
    """
    solution = solver.solve()
    guarded = np.zeros(len(model.charge), np.bool_)
    while True:
        both = both_ways(solution, model) & ~guarded
        if not both.any():
            return solution

        guarded |= both | tempting
        program = solver.program.copy()
        forbid_both(program, model, guarded)
        solution = Solver(program).solve()


def both_ways(solution: Solution, model: StorageModel) -> Bools:
    """Find the steps of the solution that both charge and discharge."""
    charging = solution.values[model.charge] > _IDLE * model.charge_mw
    discharging = solution.values[model.discharge] > _IDLE * model.discharge_mw
    return charging & discharging
