"""A quick search for the best one-way schedule, for programs in which many steps are tempted to flow both ways.

Starting HiGHS's own search costs as much as a hundred warm solves, and a tight program mostly needs a handful.
"""

import numpy as np

from revenue_index.arrays import Bools
from revenue_index.optimise.solver import Solution, Solver
from revenue_index.optimise.storage import StorageModel, both_ways, solve_one_way

# Counted in solves and not in seconds, so that every machine takes the same path.
_MOST_SOLVES = 500
_NO_BETTER_EUR = 1e-7


def branch_one_way(solver: Solver, model: StorageModel, tempting: Bools) -> Solution:
    """Return the same optimum as `solve_one_way`, and hand hard cases to it. Idling in any step must be feasible."""
    upper = solver.program.upper.copy()
    try:
        best = _search(solver, model)
    finally:
        solver.program.upper[:] = upper
    return best or solve_one_way(solver, model, tempting)


def _search(solver: Solver, model: StorageModel) -> Solution | None:
    """Search depth first: where a step flows both ways, shut one direction, and then the other."""
    program, upper = solver.program, solver.program.upper.copy()
    best, to_beat_eur, solves = None, -np.inf, 0
    branches: list[tuple[float, list[int]]] = [(np.inf, [])]  # the most that each can earn, and its shut flows
    while branches:
        bound_eur, shut = branches.pop()
        if bound_eur <= to_beat_eur:
            continue
        if (solves := solves + 1) > _MOST_SOLVES:
            return None
        program.upper[:] = upper
        program.upper[shut] = 0.0
        solution = solver.solve()
        if solution.objective <= to_beat_eur:
            continue
        if not both_ways(solution, model).any():
            best, to_beat_eur = solution, solution.objective + _NO_BETTER_EUR
            continue
        charge_mw, discharge_mw = solution.values[model.charge], solution.values[model.discharge]
        step = np.minimum(charge_mw, discharge_mw).argmax()
        flows = [model.charge[step], model.discharge[step]]
        smaller_last = flows if charge_mw[step] >= discharge_mw[step] else flows[::-1]
        branches += [(solution.objective, [*shut, flow]) for flow in smaller_last]
    return best
