"""A battery's constraints, written once. Verification, the other models and portfolios all build on them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from revenue_index.arrays import Bools, Floats, Ints, Values
from revenue_index.optimise.program import Builder, Program, Term
from revenue_index.optimise.search_limit import MOST_NODES
from revenue_index.optimise.solver import NothingFoundError, Solution, Solver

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


def solve_one_way(solver: Solver, model: StorageModel, tempting: Bools, most_nodes: int = MOST_NODES) -> Solution:
    """Find the optimum in which no step both charges and discharges.

    Most days need no binary. If the plain optimum does both anywhere, the `tempting` steps get one, and so
    does any other step that still does both. All rounds together use at most `most_nodes`. If that is too few, the
    result is the best schedule found, with its gap. Idling in any step must be feasible.
    """
    solution = solver.solve()
    nodes_left = most_nodes
    guarded = np.zeros(len(model.charge), np.bool_)
    while True:
        both = both_ways(solution, model) & ~guarded
        if not both.any():
            return solution
        if nodes_left <= 0:
            return _best_one_way(solver.program, model, solution.objective, solution)

        guarded |= both | tempting
        program = solver.program.copy()
        forbid_both(program, model, guarded)
        try:
            solution = Solver(program, mip_max_nodes=nodes_left).solve()
        except NothingFoundError as error:
            return _best_one_way(solver.program, model, min(error.bound, solution.objective), solution)

        if solution.gap:
            return _best_one_way(solver.program, model, solution.objective + solution.gap, solution)
        nodes_left -= solution.nodes


def _best_one_way(program: Program, model: StorageModel, bound: float, unfinished: Solution) -> Solution:
    """Make a one-way schedule where the search stopped: from its last solution or afresh, whichever gains more."""
    kept_directions = program.copy()
    charges_more = unfinished.values[model.charge] > unfinished.values[model.discharge]
    smaller_flows = np.where(charges_more, model.discharge, model.charge)
    is_moving = np.logical_or(*_directions(unfinished, model))
    kept_directions.upper[smaller_flows[is_moving]] = 0.0

    candidates = [_shut_until_one_way(kept_directions, model), _shut_until_one_way(program.copy(), model)]
    best = max(candidates, key=lambda candidate: candidate.objective)
    return replace(best, gap=max(bound - best.objective, 0.0))


def _shut_until_one_way(program: Program, model: StorageModel) -> Solution:
    """Shut the smaller flow of the first step that flows both ways, and solve again, until no such step is left."""
    solver = Solver(program, presolve="off", primal_feasibility_tolerance=1e-9)
    while True:
        solution = solver.solve()
        both = both_ways(solution, model)
        if not both.any():
            return solution

        step = both.argmax()
        flows = np.array([model.charge[step], model.discharge[step]])
        program.upper[flows[solution.values[flows].argmin()]] = 0.0


def both_ways(solution: Solution, model: StorageModel) -> Bools:
    """Find the steps of the solution that both charge and discharge."""
    charging, discharging = _directions(solution, model)
    return charging & discharging


def _directions(solution: Solution, model: StorageModel) -> tuple[Bools, Bools]:
    """Find the steps of the solution that charge, and those that discharge."""
    charging = solution.values[model.charge] > _IDLE * model.charge_mw
    discharging = solution.values[model.discharge] > _IDLE * model.discharge_mw
    return charging, discharging
