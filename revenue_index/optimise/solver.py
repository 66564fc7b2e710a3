"""The boundary to HiGHS. An integer search may stop at its limit. Any other status but optimal is an error."""

from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np

from revenue_index.arrays import Floats
from revenue_index.errors import RevenueIndexError
from revenue_index.optimise.program import Program
from revenue_index.optimise.search_limit import MOST_NODES

_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_max_nodes": MOST_NODES,
    "mip_feasibility_tolerance": 1e-8,
    # These searches cost more than they find in programs of this size. An older HiGHS ignores those it lacks.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
}
# After a change of costs alone, the last basis is still feasible, and this method carries on from it.
PRIMAL_SIMPLEX = 4


class SolverError(RevenueIndexError):
    """The solver ended without an optimum. `status` is its reason, and `fields` are those of the notice."""

    code = "no_optimum"

    def __init__(self, status: str, **fields: Any) -> None:
        problem = f"the solver found no optimum; its status is {status!r}."
        super().__init__(problem, "Check the limits and prices.", **fields)
        self.status = status


class NothingFoundError(RevenueIndexError):
    """The integer search reached its limit before it found any solution. None gains more than `bound`."""

    code = "nothing_found"

    def __init__(self, bound: float) -> None:
        problem = "the search reached its limit before it found any schedule."
        super().__init__(problem, "Shorten the span, lengthen the steps, or loosen the limits.")
        self.bound = bound


@dataclass(frozen=True, eq=False)
class Solution:
    """Each variable's value in the best solution found, and what they gain together."""

    values: Floats
    objective: float
    gap: float = 0.0  # how much more the optimum may gain; zero unless the search stopped at its limit
    nodes: int = 0  # that the integer search used


class Solver:
    """Loads a program once. Each `solve` takes up changed gains and bounds, and starts from the last basis."""

    def __init__(self, program: Program, **options: bool | int | float | str) -> None:
        self.program = program
        self._loaded = program.copy()
        self._variables = np.arange(len(program.gain), dtype=np.int32)

        self._highs = highspy.Highs()
        for name, value in (_OPTIONS | options).items():
            self._highs.setOptionValue(name, value)

        factors, rows, offsets = program.columns()
        status = self._highs.passModel(
            len(program.gain),
            len(program.row_lower),
            len(factors),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMaximize),
            0.0,  # the objective's constant
            program.gain,
            program.lower,
            program.upper,
            program.row_lower,
            program.row_upper,
            offsets.astype(np.int32),
            rows.astype(np.int32),
            factors,
            program.is_binary.astype(np.int32),
        )
        _check(status)

    def solve(self) -> Solution:
        """Find the optimum, or the best solution within the limit on nodes. Any other outcome raises an error."""
        self._load_gains()
        self._load_variable_bounds()
        self._load_row_bounds()

        highs = self._highs
        _run(highs)
        if highs.getModelStatus() == highspy.HighsModelStatus.kUnknown:
            # The dual simplex can stall among near-ties, which the primal one, started afresh, gets through.
            highs.clearSolver()
            highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
            _run(highs)

        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kSolutionLimit:
            return self._best_at_the_limit()
        if status != highspy.HighsModelStatus.kOptimal:
            raise SolverError(highs.modelStatusToString(status))
        return self._solution()

    def _solution(self) -> Solution:
        """Read the solution that HiGHS holds."""
        values = np.array(self._highs.getSolution().col_value)
        nodes = self._highs.getInfo().mip_node_count if self.program.is_binary.any() else 0
        return Solution(values, float(values @ self.program.gain), nodes=nodes)

    def _best_at_the_limit(self) -> Solution:
        """Read the best solution of a search that was stopped, with its gap to the solver's bound."""
        info = self._highs.getInfo()
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            raise NothingFoundError(info.mip_dual_bound)

        best = self._solution()
        return replace(best, gap=max(info.mip_dual_bound - best.objective, 0.0))

    def _load_gains(self) -> None:
        """Pass all gains to HiGHS."""
        gain = self.program.gain
        if not np.isfinite(gain).all():
            raise SolverError("a price is not a number")
        _check(self._highs.changeColsCost(len(self._variables), self._variables, gain))

    def _load_variable_bounds(self) -> None:
        """Pass the variables' bounds that have changed since the last solve to HiGHS."""
        program = self.program
        loaded = self._loaded
        moved = self._variables[(program.lower != loaded.lower) | (program.upper != loaded.upper)]
        if len(moved):
            _check(self._highs.changeColsBounds(len(moved), moved, program.lower[moved], program.upper[moved]))
            loaded.lower[:] = program.lower
            loaded.upper[:] = program.upper

    def _load_row_bounds(self) -> None:
        """Pass the rows' bounds that have changed since the last solve to HiGHS."""
        program = self.program
        loaded = self._loaded
        has_moved = (program.row_lower != loaded.row_lower) | (program.row_upper != loaded.row_upper)
        for row in np.flatnonzero(has_moved):
            _check(self._highs.changeRowBounds(int(row), program.row_lower[row], program.row_upper[row]))
        loaded.row_lower[:] = program.row_lower
        loaded.row_upper[:] = program.row_upper

    def row_prices(self) -> Floats:
        """Return how the objective grows as each row's bounds rise, for a solved program without binaries."""
        return np.array(self._highs.getSolution().row_dual)


def _run(highs: highspy.Highs) -> None:
    """Run HiGHS. It keeps a pool of workers for the calling thread, and refuses a solve with another number.

    So drop any pool that the user's own solves left, and leave none behind for their next. That takes microseconds.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def _check(status: object) -> None:
    """Raise an error if HiGHS refused a call."""
    if status == highspy.HighsStatus.kError:
        raise SolverError("the program was refused")
