"""A quick search for the best one-way schedule, for programs in which many steps are tempted to flow both ways.

Starting HiGHS's own search costs as much as a hundred warm solves, and a tight program mostly needs a handful.
"""

from typing import NamedTuple

import numpy as np

from revenue_index.arrays import Bools
from revenue_index.optimise.solver import Solution, Solver
from revenue_index.optimise.storage import StorageModel, both_ways, solve_one_way

# Counted in solves and not in seconds, so that every machine takes the same path.
_MOST_SOLVES = 500
_NO_BETTER_EUR = 1e-7


class _Branch(NamedTuple):
    """A part of the search that is still to be solved."""

    bound_eur: float  # the most that it can earn
    shut: list[int]  # the flows that it holds at zero


def branch_one_way(solver: Solver, model: StorageModel, tempting: Bools) -> Solution:
    """Find the same optimum as `solve_one_way`, and hand hard cases to it. Idling in any step must be feasible."""
    upper = solver.program.upper.copy()
    try:
        best = _search(solver, model)
    finally:
        solver.program.upper[:] = upper
    return best or solve_one_way(solver, model, tempting)


def _search(solver: Solver, model: StorageModel) -> Solution | None:
    """Search depth first: where a step flows both ways, shut one direction, and then the other.

    Return None if that takes too many solves.
    """
    program = solver.program
    upper = program.upper.copy()
    best = None
    to_beat_eur = -np.inf
    solves = 0

    branches = [_Branch(bound_eur=np.inf, shut=[])]
    while branches:
        branch = branches.pop()
        if branch.bound_eur <= to_beat_eur:
            continue

        solves += 1
        if solves > _MOST_SOLVES:
            return None

        program.upper[:] = upper
        program.upper[branch.shut] = 0.0
        solution = solver.solve()
        if solution.objective <= to_beat_eur:
            continue

        if both_ways(solution, model).any():
            for flow in _flows_to_shut(solution, model):
                branches.append(_Branch(solution.objective, [*branch.shut, flow]))
        else:
            best = solution
            to_beat_eur = solution.objective + _NO_BETTER_EUR
    return best


def _flows_to_shut(solution: Solution, model: StorageModel) -> tuple[int, int]:
    """Pick the two flows of the step that flows most in both directions. The smaller is last, so it is tried first."""
    charge_mw = solution.values[model.charge]
    discharge_mw = solution.values[model.discharge]
    step = np.minimum(charge_mw, discharge_mw).argmax()
    if charge_mw[step] >= discharge_mw[step]:
        return model.charge[step], model.discharge[step]
    return model.discharge[step], model.charge[step]
