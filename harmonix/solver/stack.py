"""A stack of sparse matrices with one pattern, one matrix per frequency, and its solution."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from harmonix.base.arrays import Array

# Largest accepted backward error: a solve is exact for a matrix this close to the given one.
TOLERANCE = 1e-10

# Below this size LAPACK on the whole stack beats one call of SuperLU per frequency.
_DENSE_SIZE = 64


class Singular(Exception):
    """The matrices at ``positions`` of the stack have no solution that passes the residual check."""

    def __init__(self, positions: Array) -> None:
        super().__init__(positions)
        self.positions = positions


class Pattern:
    """Where the entries of a square matrix stand. Entries are sorted by column, then row."""

    def __init__(self, size: int, rows: Array, columns: Array) -> None:
        """``slots`` gives the entry that each (row, column) pair, repeats included, adds to."""
        keys, self.slots = np.unique(columns.astype(np.int64) * size + rows, return_inverse=True)
        self.size = size
        self.columns, self.rows = (part.astype(np.int32) for part in np.divmod(keys, max(size, 1)))
        self._starts = np.searchsorted(self.columns, np.arange(size + 1)).astype(np.int32)

    def matrix(self, values: Array) -> sparse.csc_array:
        """The matrix with these entries."""
        entries = np.ascontiguousarray(values)
        return sparse.csc_array((entries, self.rows, self._starts), shape=(self.size, self.size))

    @cached_property
    def _row_sums(self) -> sparse.csr_array:
        count = len(self.rows)
        return sparse.csr_array(
            (np.ones(count), (self.rows, np.arange(count))), shape=(self.size, count)
        )

    @cached_property
    def _mirror(self) -> Array:
        """The entry across the diagonal from each one. MANA's pattern is symmetric."""
        return np.lexsort((self.columns, self.rows))

    def transposed(self, values: Array) -> Array:
        return values[self._mirror]

    def solve(self, values: Array, rhs: Array) -> Array:
        """Solve every matrix of the stack, and check each residual.

        ``values`` is [entry, frequency]; ``rhs`` and the answer are [row, frequency, column].
        """
        with np.errstate(all="ignore"):
            answer = self._dense(values, rhs) if self.size <= _DENSE_SIZE else None
            if answer is None:
                answer = self._superlu(values, rhs)
            failed = np.flatnonzero(~(self.backward_error(values, answer, rhs) <= TOLERANCE))
        if len(failed):
            raise Singular(failed)
        return answer

    def backward_error(self, values: Array, answer: Array, rhs: Array) -> Array:
        """At each frequency, the largest residual relative to the size of its row's terms."""
        row_sizes = self._row_sums @ np.abs(values)
        worst = np.zeros(values.shape[1])
        for column in range(rhs.shape[2]):
            x, b = answer[:, :, column], rhs[:, :, column]
            residual = np.abs(self._row_sums @ (values * x[self.columns]) - b)
            size = row_sizes * np.abs(x).max(axis=0, initial=0) + np.abs(b)
            worst = np.maximum(worst, (residual / (size + 1e-300)).max(axis=0, initial=0))
        return worst

    def _dense(self, values: Array, rhs: Array) -> Array | None:
        stack = np.zeros((values.shape[1], self.size, self.size), dtype=complex)
        stack[:, self.rows, self.columns] = values.T
        try:
            return np.linalg.solve(stack, rhs.transpose(1, 0, 2)).transpose(1, 0, 2)
        except np.linalg.LinAlgError:
            return None

    def _superlu(self, values: Array, rhs: Array) -> Array:
        answer = np.full(rhs.shape, np.nan, dtype=complex)
        for position in np.flatnonzero(np.isfinite(values).all(axis=0)):
            matrix, b = (
                self.matrix(values[:, position]),
                np.asarray(rhs[:, position], dtype=complex),
            )
            try:
                factors = factorise(matrix)
            except RuntimeError:
                continue
            # One refinement recovers what pivoting loses between rows of very different size.
            x = factors.solve(b)
            answer[:, position] = x + factors.solve(b - matrix @ x)
        return answer


def factorise(matrix: sparse.csc_array) -> "sparse.linalg.SuperLU":
    """LU factors with row pivoting. Raises ``RuntimeError`` for a singular matrix."""
    # Networks have tiny supernodes, and SuperLU's defaults spend their time looking for big ones.
    return splu(matrix, relax=1, panel_size=1)
