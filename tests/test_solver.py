import numpy as np
import pytest
from pytest import approx
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from harmonix.solver.elimination import Factors
from harmonix.solver.nullspace import components, free_modes
from harmonix.solver.pattern import Pattern
from harmonix.solver.stack import Inverter, Singular, Solver


def solver_of(pattern, pivoted=()):
    solver = Solver(pattern, np.isin(np.arange(pattern.size), pivoted))
    solver.expect(10_000)
    return solver


def mesh(side, reach, count=40):
    """A grid in which each point is joined to those within ``reach``."""
    rng, points = np.random.default_rng(side), np.indices((side, side)).reshape(2, -1)
    pattern = Pattern(
        side**2, *np.nonzero(np.abs(points[:, :, None] - points[:, None]).sum(axis=0) <= reach)
    )
    values = rng.normal(size=(len(pattern.rows), count, 2)) @ [1, 1j]
    values[pattern.rows == pattern.columns] += 8
    return pattern, values


@pytest.mark.parametrize("reach", [0, 1, 2, 4])
def test_elimination_and_selected_inversion_agree_with_lapack(reach):
    pattern, values = mesh(14, reach, 3)
    pivoted = np.arange(196) % 50 == 7
    values[(pattern.rows == pattern.columns) & pivoted[pattern.rows] & (reach > 0)] = 0
    inverse = np.linalg.inv(pattern.matrix(values[:, 2]).toarray())
    rhs = np.arange(196 * 6).reshape(196, 3, 2) + 0j
    assert Factors(Solver(pattern, pivoted).plan, values).solve(rhs)[:, 2] == approx(
        inverse @ rhs[:, 2], rel=1e-9
    )
    rows, columns = np.array([0, 3, 100, 7, 195]), np.array([0, 100, 3, 7, 195])
    entries, doubtful = Inverter(pattern, pivoted, rows, columns).entries(values)
    assert entries[:, 2] == approx(inverse[rows, columns], rel=1e-9) and not doubtful.any()


@pytest.mark.parametrize("pivot", [0, 1e-9, 1e-17])
def test_a_bad_pivot_falls_back_to_pivoting(pivot):
    pattern, values = mesh(14, 1)
    values[pattern.rows == pattern.columns, 5] = pivot
    rhs = np.ones((196, 40, 1), dtype=complex)
    expected = np.linalg.solve(pattern.matrix(values[:, 5]).toarray(), rhs[:, 5])
    assert solver_of(pattern).solve(values, rhs)[:, 5] == approx(expected, rel=1e-9)
    doubtful = Inverter(pattern, np.zeros(196, dtype=bool), np.arange(2), np.arange(2)).entries(
        values
    )[1]
    assert np.flatnonzero(doubtful).tolist() == [5]


def ring(size, count=3):
    rng = np.random.default_rng(size)
    here = np.arange(size)
    there = (here + 1) % size
    pattern = Pattern(size, np.r_[here, here, there], np.r_[here, there, here])
    return pattern, rng.normal(size=(len(pattern.rows), count, 2)) @ [1, 1j]


@pytest.mark.parametrize("size", [5, 300])
def test_solves_a_stack_and_its_transpose(size):
    pattern, values = ring(size)
    rhs = np.ones((size, 3, 2), dtype=complex)
    dense = pattern.matrix(values[:, 1]).toarray()
    assert solver_of(pattern).solve(values, rhs)[:, 1] == approx(np.linalg.solve(dense, rhs[:, 1]))
    transposed = solver_of(pattern).solve(pattern.transposed(values), rhs)
    assert transposed[:, 1] == approx(np.linalg.solve(dense.T, rhs[:, 1]))


@pytest.mark.parametrize("size", [5, 300])
@pytest.mark.parametrize("fault", [0, np.nan])
def test_names_the_matrix_that_has_no_solution(size, fault):
    pattern, values = ring(size)
    values[pattern.rows == 2, 1] = fault
    with pytest.raises(Singular) as caught:
        solver_of(pattern).solve(values, np.ones((size, 3, 1), dtype=complex))
    assert list(caught.value.positions) == [1]


def test_a_wrong_answer_fails_the_residual_check(monkeypatch):
    pattern, values = ring(5)
    solve = np.linalg.solve
    monkeypatch.setattr(np.linalg, "solve", lambda a, b: solve(a, b) + 1e-6)
    with pytest.raises(Singular):
        solver_of(pattern).solve(values, np.ones((5, 3, 1), dtype=complex))


@pytest.mark.parametrize("seed", range(30))
def test_free_modes_span_the_null_space(seed):
    rng = np.random.default_rng(seed)
    matrix = np.zeros((9, 12))
    for row in matrix:
        pattern = [[1], [1, -1], [1, -1], [1, -1, -2.5, 2.5], [1, 0.3]][rng.integers(5)]
        row[rng.choice(12, len(pattern), replace=False)] = pattern
    modes = free_modes(sparse.csr_array(matrix), rng.uniform(1, 9, 12)).toarray()
    assert np.linalg.matrix_rank(modes) == len(modes) == linalg.null_space(matrix).shape[1]
    assert matrix @ modes.T == approx(0, abs=1e-9)


@pytest.mark.parametrize("edges", [0, 5, 40, 90, 400])
def test_components_agree_with_scipy(edges):
    first, second = np.random.default_rng(edges).integers(0, 100, (2, edges))
    graph = sparse.csr_matrix((np.ones(edges), (first, second)), (100, 100))
    assert list(components(100, first, second)) == list(
        connected_components(graph, directed=False)[1]
    )
