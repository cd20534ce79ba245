import numpy as np
import pytest
from pytest import approx
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from harmonix import parse_case
from harmonix.case.model import scenarios_of
from harmonix.elements.common.impedance import inverse_of_passive
from harmonix.network.network import Network
from harmonix.solver.elimination import Factors
from harmonix.solver.nullspace import components, free_modes
from harmonix.solver.pattern import Pattern
from harmonix.solver.stack import Inverter, Singular, Solver
from tests.support.cases import text_of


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


def chorded(seed, size=240, switches=25, count=20):
    """A symmetric ring with random chords, and switches whose currents are the last unknowns."""
    rng, nodes = np.random.default_rng(seed), np.arange(size)
    ends = np.hstack([[nodes, np.roll(nodes, 1)], rng.integers(size, size=(2, 5 * size))])
    siemens = rng.uniform(0.1, 1, (ends.shape[1], count, 2)) @ [1, -1j]
    matrices = np.zeros((size + switches, size + switches, count), dtype=complex)
    for near, far in (ends, ends[::-1]):
        np.add.at(matrices, (near, near), siemens)
        np.add.at(matrices, (near, far), -siemens)
    # A tail of nodes with two neighbours each gives the first stage something to eliminate.
    tail = nodes[-60:]
    matrices[tail], matrices[:, tail] = 0, 0
    matrices[tail, tail - 1] = matrices[tail - 1, tail] = -siemens[:60] / 4
    matrices[nodes, nodes] += 1 + 0.3j
    currents, tied = size + np.arange(switches), rng.permutation(size)[: 2 * switches]
    for side, sign in zip(tied.reshape(2, -1), (1, -1)):
        matrices[currents, side] = matrices[side, currents] = sign
    pattern = Pattern(size + switches, *np.nonzero(matrices[:, :, 0]))
    return pattern, matrices[pattern.rows, pattern.columns], np.arange(size + switches) >= size


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("driven", [slice(None), [3, 200, 230]])
@pytest.mark.parametrize("symmetric", [True, False])
def test_blocks_of_a_mesh_with_switches_agree_with_lapack(seed, driven, symmetric):
    pattern, values, pivoted = chorded(seed, count=2)
    if not symmetric:
        values[pattern.rows > pattern.columns] *= 0.9
    solver = Solver(pattern, pivoted, sample=lambda: values)
    assert solver.symmetric == symmetric and solver.plan.steps and len(solver.plan.fronts) > 2
    inverse = np.linalg.inv(pattern.matrix(values[:, 1]).toarray())
    rhs = np.zeros((pattern.size, 2, 2), dtype=complex)
    rhs[driven] = [1, 2j]
    assert Factors(solver.plan, values).solve(rhs)[:, 1] == approx(inverse @ rhs[:, 1], rel=1e-9)
    transposed = Factors(solver.transposed.plan, values).solve(rhs)
    assert transposed[:, 1] == approx(inverse.T @ rhs[:, 1], rel=1e-9)
    inverter = Inverter(pattern, pivoted, pattern.rows, pattern.columns, symmetric=symmetric)
    entries, doubtful = inverter.entries(values)
    assert entries[:, 1] == approx(inverse[pattern.rows, pattern.columns], rel=1e-9)
    assert not doubtful.any()


def test_a_matrix_wrongly_taken_as_symmetric_is_still_solved():
    pattern, values, pivoted = chorded(0)
    values[pattern.rows > pattern.columns, 7] *= 0.5
    solver = Solver(pattern, pivoted, sample=lambda: values[:, :1])
    solver.expect(10_000)
    rhs = np.ones((pattern.size, 20, 1), dtype=complex)
    expected = np.linalg.solve(pattern.matrix(values[:, 7]).toarray(), rhs[:, 7])
    assert solver.solve(values, rhs)[:, 7] == approx(expected, rel=1e-9) and solver.plan.symmetric
    inverter = Inverter(pattern, pivoted, np.arange(2), np.arange(2), symmetric=True)
    assert np.flatnonzero(inverter.entries(values)[1]).tolist() == [7]


def test_a_singular_block_is_named_in_a_later_run_of_frequencies(monkeypatch):
    monkeypatch.setattr("harmonix.solver.stack.MOST_FREQUENCIES", 16)
    pattern, values, pivoted = chorded(1, count=32)
    values[pattern.rows == 5, 21] = 0
    solver = solver_of(pattern, np.flatnonzero(pivoted))
    with pytest.raises(Singular) as caught:
        solver.solve(values, np.ones((pattern.size, 32, 1), dtype=complex))
    assert caught.value.positions.tolist() == [21]


@pytest.mark.parametrize("size", [3, 5])
def test_a_long_stack_of_line_impedances_is_inverted_as_lapack_does(size):
    roots = np.random.default_rng(size).normal(size=(2, 150, size, size))
    r, x = roots @ roots.swapaxes(2, 3)
    assert inverse_of_passive(r + 1j * x) == approx(np.linalg.inv(r + 1j * x), rel=1e-9)


def test_very_short_cables_leave_no_doubt_about_the_impedances_of_a_mesh():
    buses = {f"b{row}_{column}": {"kv": 10} for row in range(10) for column in range(10)}
    ends = [
        (f"b{row}_{column}", far)
        for row, column in np.ndindex(10, 10)
        for far in (f"b{row + 1}_{column}", f"b{row}_{column + 1}", f"b{row + 1}_{column + 1}")
        if far in buses
    ]
    text = text_of(
        buses=buses,
        sources={"grid": {"bus": "b0_0", "sc_mva": 500, "x_over_r": 8}},
        line_types={"cable": {"r1_ohm_per_km": 0.1, "x1_ohm_per_km": 0.12, "c1_nf_per_km": 300}},
        lines={
            f"l{k}": {"from": near, "to": far, "type": "cable", "length_m": 300 if k % 9 else 0.01}
            for k, (near, far) in enumerate(ends)
        },
    )
    equations = Network(scenarios_of(parse_case(text))[0]).harmonic
    orders, nodes = np.array([3.0, 11.0, 29.0]), np.arange(3, 300, 7)
    ((_, ohms, doubtful),) = equations.impedances(orders, nodes, nodes)
    assert not doubtful.any()
    pivoted = equations.solve(orders, np.eye(equations.size)[:, None, nodes])
    assert ohms == approx(pivoted[nodes, :, np.arange(len(nodes))], rel=1e-7)
