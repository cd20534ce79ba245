import numpy as np
import pytest
from pytest import approx
from scipy import linalg, sparse

from harmonix.solver.nullspace import free_modes
from harmonix.solver.stack import Pattern, Singular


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
    assert pattern.solve(values, rhs)[:, 1] == approx(np.linalg.solve(dense, rhs[:, 1]))
    transposed = pattern.solve(pattern.transposed(values), rhs)
    assert transposed[:, 1] == approx(np.linalg.solve(dense.T, rhs[:, 1]))


@pytest.mark.parametrize("size", [5, 300])
@pytest.mark.parametrize("fault", [0, np.nan])
def test_names_the_matrix_that_has_no_solution(size, fault):
    pattern, values = ring(size)
    values[pattern.rows == 2, 1] = fault
    with pytest.raises(Singular) as caught:
        pattern.solve(values, np.ones((size, 3, 1), dtype=complex))
    assert list(caught.value.positions) == [1]


def test_a_wrong_answer_fails_the_residual_check(monkeypatch):
    pattern, values = ring(5)
    solve = np.linalg.solve
    monkeypatch.setattr(np.linalg, "solve", lambda a, b: solve(a, b) + 1e-6)
    with pytest.raises(Singular):
        pattern.solve(values, np.ones((5, 3, 1), dtype=complex))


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
