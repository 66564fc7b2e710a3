"""Splitting a program into independent parts."""

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from revenue_index.optimise import decomposition
from revenue_index.optimise.decomposition import connected_groups, solve_with_prices
from revenue_index.optimise.program import Program, Term


def test_groups_are_numbered_by_their_first_node():
    groups = connected_groups(7, np.array([5, 4, 6]), np.array([1, 0, 5]))
    assert groups.tolist() == [0, 1, 2, 3, 0, 1, 1]


@pytest.mark.parametrize("link_count", [0, 30, 100, 150, 400])
def test_the_groups_are_those_that_scipy_finds(link_count):
    one_end, other_end = np.random.default_rng(link_count).integers(0, 200, (2, link_count))
    graph = sparse.coo_array((np.ones(link_count), (one_end, other_end)), shape=(200, 200))
    _, expected = connected_components(graph, directed=False)
    assert connected_groups(200, one_end, other_end).tolist() == expected.tolist()


def test_a_long_shuffled_chain_is_one_group():
    chain = np.random.default_rng(0).permutation(20_000)
    assert not connected_groups(len(chain), chain[:-1], chain[1:]).any()


def test_parts_that_share_only_a_fixed_variable_are_solved_apart(monkeypatch):
    monkeypatch.setattr(decomposition, "_BATCH", 1)
    program = Program()
    fixed = program.variables(1, lower=1.5, upper=1.5)
    free = program.variables(2)
    program.gain[free] = 3, 7
    # The rows are 2x + 2 * 1.5 <= 11 and 4y + 2 * 1.5 <= 5.
    program.constrain([Term(free, np.array([2.0, 4.0])), Term(fixed.repeat(2), 2.0)], upper=np.array([11.0, 5.0]))

    assert [part.variables.tolist() for part in decomposition._split(program)] == [[1], [2]]
    values, prices, _ = solve_with_prices(program)
    assert values == approx([1.5, 4, 0.5])
    assert prices == approx([3 / 2, 7 / 4])
