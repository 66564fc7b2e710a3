"""The boundary to HiGHS."""

import highspy
import numpy as np
import pytest
from pytest import approx
from scipy import sparse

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


@pytest.mark.parametrize("seed", range(5))
def test_the_columns_are_those_that_scipy_builds(seed):
    random, program = np.random.default_rng(seed), Program()
    program.variables(7)
    rows, variables, factors = random.integers(0, 4, 40), random.integers(0, 6, 40), random.integers(-2, 3, 40) / 4
    program.constrain([Term(variables, factors, rows)])
    expected = sparse.csc_array((factors, (rows, variables)), shape=(4, 7))
    expected.eliminate_zeros()
    found = [part.tolist() for part in program.columns()]
    assert found == [expected.data.tolist(), expected.indices.tolist(), expected.indptr.tolist()]


def test_a_program_without_constraints_has_empty_columns():
    program = Program()
    program.variables(2)
    assert [part.tolist() for part in program.columns()] == [[], [], [0, 0, 0]]
