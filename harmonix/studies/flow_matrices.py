"""The matrices of a load flow: dense for a plant, and sparse for a feeder.

On a small network a call of scipy.sparse takes far longer than its arithmetic.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from harmonix.base.arrays import Array
from harmonix.network.demands import Demands
from harmonix.network.equations import Equations
from harmonix.network.incidence import entry_rows
from harmonix.solver.pattern import factorise

_MOST_DENSE_UNKNOWNS, _MOST_DENSE_DEMANDS = 100, 300

# From a right-hand side to the solution.
Solve = Callable[[Array], Array]


class SparseMatrices:
    """``network`` is M, and ``w`` gives each demand branch's per-unit voltage from the unknowns."""

    def __init__(self, equations: Equations, demands: Demands) -> None:
        self.network: Any = equations.pattern.matrix(equations.entries(np.ones(1))[:, 0])
        incidence = demands.incidence.matrix
        layout = _per_unit(equations, demands), incidence.indices, incidence.indptr
        self.w: Any = sparse.csr_array(layout, (incidence.shape[0], equations.size))

    def diagonal(self, values: Array) -> Any:
        return sparse.diags_array(values)

    def rows_times(self, factors: Array, matrix: Any) -> Any:
        return sparse.diags_array(factors) @ matrix

    def joined(self, blocks: list[list[Any]]) -> Any:
        return sparse.bmat(blocks)

    def solve(self, matrix: Any, rhs: Array) -> Array:
        """Return the solution, or raise ``RuntimeError`` for a singular matrix."""
        return factorise(sparse.csc_array(matrix)).solve(rhs)

    def solver(self, matrix: Any) -> Solve:
        """Return a solver for many steps with one matrix, or raise ``RuntimeError`` if it is singular."""
        return factorise(sparse.csc_array(matrix)).solve


class DenseMatrices:
    """The same as ``SparseMatrices``, in NumPy arrays."""

    def __init__(self, equations: Equations, demands: Demands) -> None:
        pattern, incidence = equations.pattern, demands.incidence.matrix
        self.network: Any = np.zeros((equations.size, equations.size), dtype=complex)
        self.network[pattern.rows, pattern.columns] = equations.entries(np.ones(1))[:, 0]
        self.w: Any = np.zeros((incidence.shape[0], equations.size), dtype=complex)
        self.w[entry_rows(incidence), incidence.indices] = _per_unit(equations, demands)

    def diagonal(self, values: Array) -> Array:
        return np.diag(values)

    def rows_times(self, factors: Array, matrix: Array) -> Array:
        return factors[:, None] * matrix

    def joined(self, blocks: list[list[Any]]) -> Array:
        return np.block(blocks)

    def solve(self, matrix: Array, rhs: Array) -> Array:
        if not np.isfinite(matrix).all():
            raise RuntimeError("the matrix is not finite")
        try:
            return np.linalg.solve(matrix, rhs)
        except np.linalg.LinAlgError:
            raise RuntimeError("the matrix is singular") from None

    def solver(self, matrix: Array) -> Solve:
        """Return a product with the inverse, which serves since steps correct their own error."""
        return self.solve(matrix, np.eye(len(matrix))).dot


def matrices_of(equations: Equations, demands: Demands) -> DenseMatrices | SparseMatrices:
    if equations.size <= _MOST_DENSE_UNKNOWNS and len(demands.live) <= _MOST_DENSE_DEMANDS:
        return DenseMatrices(equations, demands)
    return SparseMatrices(equations, demands)


def _per_unit(equations: Equations, demands: Demands) -> Array:
    """Return the entries of the demands' incidence matrix, from per unit to per unit."""
    incidence = demands.incidence.matrix
    volts = incidence.data * equations.scale[incidence.indices]
    return volts / demands.nominal_volts[entry_rows(incidence)]
