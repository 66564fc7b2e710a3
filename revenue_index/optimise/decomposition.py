"""Solving a large program once. Where it falls into independent parts, such as days, those are solved apart."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from revenue_index.arrays import Floats, Ints
from revenue_index.optimise.program import Program, Term
from revenue_index.optimise.search_limit import MOST_NODES
from revenue_index.optimise.solver import NothingFoundError, Solution, Solver
from revenue_index.parallel import map_threads

# Small parts are solved together up to this many variables, as starting the solver costs more than they do.
_BATCH = 1000
# Proving the last millionth of a year with binaries can take hours.
_GAP = 1e-6
# A node costs time in proportion to the variables, so a large part gets fewer nodes.
_NODES_TIMES_VARIABLES = 10_000_000
# Below this many variables, presolving a program without binaries takes longer than solving it.
_WORTH_PRESOLVING = 5000
# A variable in this many rows, such as a size, slows each simplex step so much that an interior point method wins.
_DENSE = 5000


class _ProgramPart(NamedTuple):
    """A program that can be solved by itself, with the numbers that its variables and rows have in the whole."""

    variables: Ints
    rows: Ints
    program: Program


class PricedSolution(NamedTuple):
    """The best solution found, with the rows' prices."""

    values: Floats
    row_prices: Floats
    gap: float  # how much more the optimum may gain; zero unless a search stopped at its limit


def solve_with_prices(program: Program) -> PricedSolution:
    """Find the optimum and the rows' prices. With binaries, the prices hold for the decisions taken."""
    parts = list(_split(program))
    solutions = map_threads(_solve, [part.program for part in parts], None)

    values = program.lower.copy()
    prices = np.zeros(len(program.row_lower))
    gap = 0.0
    for part, solution in zip(parts, solutions, strict=True):
        values[part.variables] = solution.values
        prices[part.rows] = solution.row_prices
        gap += solution.gap
    return PricedSolution(values, prices, gap)


def connected_groups(node_count: int, one_end: Ints, other_end: Ints) -> Ints:
    """Number the groups of nodes that links connect, in the order of each group's first node.

    Link `i` joins the nodes `one_end[i]` and `other_end[i]`. Each node points to a leader, at first itself. In each
    round, every leader that is linked to a lower one joins the lowest, so that few rounds merge even a long chain.
    """
    leader = np.arange(node_count)
    while True:
        lower = np.minimum(leader[one_end], leader[other_end])
        higher = np.maximum(leader[one_end], leader[other_end])
        if np.array_equal(lower, higher):
            break

        np.minimum.at(leader, higher, lower)
        while not np.array_equal(leader[leader], leader):
            leader = leader[leader]

    _, groups = np.unique(leader, return_inverse=True)
    return groups


def _split(program: Program) -> Iterator[_ProgramPart]:
    """Split the program into parts that share no row. A fixed variable is a constant, and so joins nothing."""
    height = len(program.row_lower)
    is_fixed = program.lower == program.upper
    free = np.flatnonzero(~is_fixed)
    if not len(free):
        yield _ProgramPart(np.arange(len(is_fixed)), np.arange(height), program.copy())
        return

    # The matrix has an entry for each coefficient that is not zero.
    factors, entry_rows, offsets = program.columns()
    entry_variables = np.repeat(np.arange(len(is_fixed)), np.diff(offsets))
    fixed_values = np.where(is_fixed, program.lower, 0.0)
    constant = np.bincount(entry_rows, factors * fixed_values[entry_variables], height)

    links = np.flatnonzero(~is_fixed[entry_variables])
    batch_of_free, batch_of_row = _batches(program, free, entry_variables[links], entry_rows[links])
    batch_of_link = batch_of_row[entry_rows[links]]

    for batch in range(batch_of_free.max() + 1):
        variables = free[batch_of_free == batch]
        rows = np.flatnonzero(batch_of_row == batch)
        entries = links[batch_of_link == batch]

        part = Program()
        part.variables(len(variables), program.lower[variables], program.upper[variables])
        part.gain[:] = program.gain[variables]
        part.is_binary[:] = program.is_binary[variables]
        part.row_lower = program.row_lower[rows] - constant[rows]
        part.row_upper = program.row_upper[rows] - constant[rows]

        variables_in_part = np.searchsorted(variables, entry_variables[entries])
        rows_in_part = np.searchsorted(rows, entry_rows[entries])
        part.extend(np.arange(len(rows)), Term(variables_in_part, factors[entries], rows_in_part))
        yield _ProgramPart(variables, rows, part)


def _batches(program: Program, free: Ints, link_variables: Ints, link_rows: Ints) -> tuple[Ints, Ints]:
    """Gather connected groups into batches, and return the batch of each free variable and of each row."""
    # The nodes are the free variables, followed by the rows.
    node_count = len(free) + len(program.row_lower)
    groups = connected_groups(node_count, np.searchsorted(free, link_variables), len(free) + link_rows)
    group_of_free, group_of_row = np.split(groups, [len(free)])
    group_count = groups.max() + 1

    # The search over binaries multiplies across groups, so a group with binaries counts as a full batch.
    sizes = np.bincount(group_of_free, minlength=group_count)
    has_binaries = np.bincount(group_of_free, program.is_binary[free], group_count) > 0
    weights = np.where(has_binaries, _BATCH, sizes)
    weight_before = np.cumsum(weights) - weights

    # A row without variables joins the first batch.
    numbers_with_gaps = np.where(sizes > 0, weight_before // _BATCH, 0)
    _, batch_of_group = np.unique(numbers_with_gaps, return_inverse=True)
    return batch_of_group[group_of_free], batch_of_group[group_of_row]


def _search(part: Program) -> Solution:
    """Search for the best binaries. A large part gets the full number of nodes only if fewer find nothing."""
    most_nodes = max(_NODES_TIMES_VARIABLES // len(part.gain), 1)
    if most_nodes < MOST_NODES:
        with suppress(NothingFoundError):
            return Solver(part, mip_rel_gap=_GAP, mip_max_nodes=most_nodes).solve()
    return Solver(part, mip_rel_gap=_GAP).solve()


def _solve(part: Program) -> PricedSolution:
    """Solve one part for its values and its rows' prices. Prices need a second solve with the binaries fixed."""
    bound = -np.inf
    if part.is_binary.any():
        solution = _search(part)
        if solution.gap:
            bound = solution.objective + solution.gap
        part.fix(part.is_binary, solution.values[part.is_binary].round())
        part.is_binary[:] = False

    presolve = "on" if len(part.gain) > _WORTH_PRESOLVING else "off"
    is_dense = np.diff(part.columns().offsets).max(initial=0) > _DENSE
    solver = Solver(part, presolve=presolve, solver="ipx" if is_dense else "simplex")
    priced = solver.solve()
    return PricedSolution(priced.values, solver.row_prices(), gap=max(bound - priced.objective, 0.0))
