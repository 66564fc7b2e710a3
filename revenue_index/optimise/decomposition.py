"""Solving a large program once. Where it falls into independent parts, such as days, those are solved apart."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from revenue_index.arrays import Floats, Ints
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.solver import Solver
from revenue_index.parallel import map_threads

# Small parts are solved together up to this many variables, as starting the solver costs more than they do.
_BATCH = 1000
# Proving the last millionth of a year with binaries can take hours.
_GAP = 1e-6
# Below this many variables, presolving a program without binaries takes longer than solving it.
_WORTH_PRESOLVING = 5000
# A variable in this many rows, such as a size, slows each simplex step so much that an interior point method wins.
_DENSE = 5000


def solve_with_prices(program: Program) -> tuple[Floats, Floats]:
    """Return the optimum and the rows' prices. With binaries, the prices hold for the decisions taken."""
    values, prices = program.lower.copy(), np.zeros(len(program.row_lower))
    parts = list(_parts(program))
    for (variables, rows, _), solved in zip(parts, map_threads(_solve, [part[2] for part in parts], None), strict=True):
        values[variables], prices[rows] = solved
    return values, prices


def _parts(program: Program) -> Iterator[tuple[Ints, Ints, Program]]:
    """Return each part's variables, rows and program. A fixed variable is a constant, and so joins nothing."""
    matrix = sparse.csc_array(program.columns(), shape=(len(program.row_lower), len(program.gain)))
    is_fixed = program.lower == program.upper
    constant, free = matrix @ np.where(is_fixed, program.lower, 0.0), np.flatnonzero(~is_fixed)
    if not len(free):
        yield np.arange(len(is_fixed)), np.arange(len(constant)), program.copy()
        return
    links = matrix[:, free]
    graph = sparse.block_array([[None, sparse.coo_array(links.T.shape)], [links, None]])
    count, labels = connected_components(graph, directed=False)
    sizes = np.bincount(labels[: len(free)], minlength=count)
    # The search over binaries multiplies across parts, so those stay alone. A row without variables joins the first.
    has_binaries = np.bincount(labels[: len(free)], program.is_binary[free], count) > 0
    weights = np.where(has_binaries, _BATCH, sizes)
    weight_before = np.cumsum(weights) - weights
    batch_of_part = np.unique(np.where(sizes > 0, weight_before // _BATCH, 0), return_inverse=True)[1]
    batch = batch_of_part[labels]
    by_variable, by_row = batch[: len(free)], batch[len(free) :]
    for number in range(batch.max() + 1):
        columns, rows = np.flatnonzero(by_variable == number), np.flatnonzero(by_row == number)
        variables, entries, part = free[columns], links[:, columns].tocoo(), Program()
        part.variables(len(variables), program.lower[variables], program.upper[variables])
        part.gain[:], part.is_binary[:] = program.gain[variables], program.is_binary[variables]
        part.row_lower, part.row_upper = (
            bound[rows] - constant[rows] for bound in (program.row_lower, program.row_upper)
        )
        part.extend(np.arange(len(rows)), Term(entries.col, entries.data, np.searchsorted(rows, entries.row)))
        yield variables, rows, part


def _solve(part: Program) -> tuple[Floats, Floats]:
    if part.is_binary.any():
        decisions = Solver(part, mip_rel_gap=_GAP).solve().values[part.is_binary].round()
        part.lower[part.is_binary] = part.upper[part.is_binary] = decisions
        part.is_binary[:] = False
    presolve = "on" if len(part.gain) > _WORTH_PRESOLVING else "off"
    is_dense = np.diff(part.columns().offsets).max(initial=0) > _DENSE
    solver = Solver(part, presolve=presolve, solver="ipx" if is_dense else "simplex")
    return solver.solve().values, solver.row_prices()
