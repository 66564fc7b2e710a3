"""The boundary to HiGHS. Any status but optimal is an error, never a zero."""

from dataclasses import dataclass

import highspy
import numpy as np

from revenue_index.arrays import Floats
from revenue_index.errors import RevenueIndexError
from revenue_index.optimise.program import Program

_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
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
    def __init__(self, status: str) -> None:
        super().__init__(f"the solver found no optimum; its status is {status!r}. Check the limits and prices.")
        self.status = status


@dataclass(frozen=True, eq=False)
class Solution:
    values: Floats
    objective: float


class Solver:
    """Loads a program once. Each `solve` takes up changed gains and bounds, and starts from the last basis."""

    def __init__(self, program: Program, **options: bool | int | float | str) -> None:
        self.program = program
        self._loaded = program.copy()
        self._all = np.arange(len(program.gain), dtype=np.int32)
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
            0.0,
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
        """Return the optimum, or raise an error for any other outcome."""
        program, loaded, highs = self.program, self._loaded, self._highs
        if not np.isfinite(program.gain).all():
            raise SolverError("a price is not a number")
        _check(highs.changeColsCost(len(self._all), self._all, program.gain))
        moved = self._all[(program.lower != loaded.lower) | (program.upper != loaded.upper)]
        if len(moved):
            _check(highs.changeColsBounds(len(moved), moved, program.lower[moved], program.upper[moved]))
            loaded.lower[:], loaded.upper[:] = program.lower, program.upper
        for row in np.flatnonzero((program.row_lower != loaded.row_lower) | (program.row_upper != loaded.row_upper)):
            _check(highs.changeRowBounds(int(row), program.row_lower[row], program.row_upper[row]))
        loaded.row_lower[:], loaded.row_upper[:] = program.row_lower, program.row_upper
        _run(highs)
        if highs.getModelStatus() == highspy.HighsModelStatus.kUnknown:
            # The dual simplex can stall among near-ties, which the primal one, started afresh, gets through.
            highs.clearSolver()
            highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
            _run(highs)
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise SolverError(highs.modelStatusToString(status))
        values = np.array(highs.getSolution().col_value)
        return Solution(values, float(values @ program.gain))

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
    if status == highspy.HighsStatus.kError:
        raise SolverError("the program was refused")
