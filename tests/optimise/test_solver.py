"""The boundary to HiGHS."""

import highspy
import numpy as np
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.solver import Solver, SolverError


def own_solve(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    x = highs.addVariable(0, 9)
    highs.addConstr(2 * x <= 5)
    highs.maximize(3 * x)
    return highs.getModelStatus(), highs.getObjectiveValue()


@pytest.mark.parametrize("threads", [1, 2])
def test_the_users_own_solves_work_before_and_after_verify(generated, threads):
    result = ri.compute(generated, "2h2c", ["da", "id1"], first_day="2025-05-11", last_day="2025-05-12")
    alone = ri.verify(result, threads=1).daily
    assert own_solve(2) == (highspy.HighsModelStatus.kOptimal, 7.5)
    assert ri.verify(result, threads=threads).daily.equals(alone)
    assert own_solve(2) == (highspy.HighsModelStatus.kOptimal, 7.5)


def test_a_solver_follows_changed_gains_and_bounds():
    program = Program()
    both = program.variables(2, upper=3.0)
    row = program.constrain([Term(both, np.array([2.0, 4.0])).total()], upper=10.0)
    program.gain[:] = 5, 6
    solver = Solver(program)
    assert solver.solve().objective == approx(5 * 3 + 6 * 1)
    assert solver.row_prices() == approx([6 / 4])
    program.upper[0] = 2
    assert solver.solve().objective == approx(5 * 2 + 6 * 1.5)
    program.upper[0] = 3
    assert solver.solve().objective == approx(5 * 3 + 6 * 1)
    program.row_upper[row], program.gain[1] = 14, 20
    assert solver.solve().objective == approx(5 * 1 + 20 * 3)
    program.lower[:] = 3
    with pytest.raises(SolverError, match="Infeasible"):
        solver.solve()
