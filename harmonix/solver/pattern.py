"""A stack of sparse matrices with one pattern, one matrix per frequency."""

from functools import cached_property
from typing import Protocol, TypeVar

import numpy as np
from scipy import sparse

from harmonix.base.arrays import Array

# Below this size LAPACK on the whole stack beats one call of SuperLU per frequency, and a
# whole study takes less time than importing SuperLU.
DENSE_SIZE = 64
_WORKING_VALUES = 1_000_000
_COLUMNS_AT_ONCE = 1000  # of an inverse

ByEntry = TypeVar("ByEntry", Array, sparse.csr_array)


class Pattern:
    """Where the entries of a square matrix stand. Entries are sorted by column, then row."""

    def __init__(self, size: int, rows: Array, columns: Array) -> None:
        """Sort the entries. ``slots`` then gives the entry that each (row, column) pair adds to."""
        keys = columns.astype(np.int64) * size + rows
        # The pairs come in sorted runs, which this merges three times as fast as np.unique would.
        order = np.argsort(keys, kind="stable")
        is_new = np.diff(keys[order], prepend=-1) > 0
        self.slots = np.empty(len(keys), dtype=int)
        self.slots[order], keys = np.cumsum(is_new) - 1, keys[order[is_new]]
        self.size = size
        self.columns, self.rows = (part.astype(np.int32) for part in np.divmod(keys, max(size, 1)))
        self._starts = np.searchsorted(self.columns, np.arange(size + 1)).astype(np.int32)

    def matrix(self, values: Array) -> sparse.csc_array:
        """Return the matrix with these entries."""
        entries = np.ascontiguousarray(values)
        return sparse.csc_array((entries, self.rows, self._starts), shape=(self.size, self.size))

    @cached_property
    def row_sums(self) -> sparse.csr_array:
        count = len(self.rows)
        return sparse.csr_array(
            (np.ones(count), (self.rows, np.arange(count))), shape=(self.size, count)
        )

    @cached_property
    def _mirror(self) -> Array:
        """Return the entry across the diagonal from each one. MANA's pattern is symmetric."""
        return np.lexsort((self.columns, self.rows))

    def transposed(self, values: ByEntry) -> ByEntry:
        return values[self._mirror]

    def solve(self, values: Array, rhs: Array) -> Array:
        """Solve every matrix of the stack with pivoting. A singular one gives NaN.

        ``values`` is [entry, frequency]; ``rhs`` and the answer are [row, frequency, column].
        """
        answer = self._dense(values, rhs) if self.size <= DENSE_SIZE else None
        return self._superlu(values, rhs) if answer is None else answer

    def inverse_entries(self, values: Array) -> Array:
        """Return each inverse's entries where the matrix itself has entries."""
        entries, width = np.empty_like(values), max(_WORKING_VALUES // max(self.size, 1) ** 2, 1)
        for first in range(0, self.size, _COLUMNS_AT_ONCE):
            count = min(_COLUMNS_AT_ONCE, self.size - first)
            span = slice(self._starts[first], self._starts[first + count])
            for start in range(0, values.shape[1], width):
                part = values[:, start : start + width]
                units = np.broadcast_to(
                    np.eye(self.size, count, -first)[:, None], (self.size, part.shape[1], count)
                )
                entries[span, start : start + width] = self.solve(part, units)[
                    self.rows[span], :, self.columns[span] - first
                ]
        return entries

    def residual(self, values: Array, answer: Array, rhs: Array) -> Array:
        residual = np.negative(rhs, dtype=complex)
        for column in range(rhs.shape[2]):
            terms = answer[:, :, column].take(self.columns, axis=0)
            terms *= values
            residual[:, :, column] += (self.row_sums @ terms.view(float)).view(complex)
        return residual

    def misses(self, values: Array, answer: Array, rhs: Array, tolerance: float) -> Array:
        """Mark the frequencies at which a residual, relative to its row's terms, exceeds the tolerance."""
        errors = np.abs(self.residual(values, answer, rhs))
        largest = np.abs(answer).max(axis=0, initial=0)
        sizes = (self.row_sums @ np.abs(values))[:, :, None] * largest + np.abs(rhs)
        held = errors <= tolerance * sizes
        return ~(held.all(axis=(0, 2)) & np.isfinite(largest).all(axis=1))

    @cached_property
    def leading(self) -> Array:
        """Return an entry of each row: the diagonal, where there is one."""
        leading = np.zeros(self.size, dtype=int)
        diagonal = np.flatnonzero(self.rows == self.columns)
        leading[self.rows] = np.arange(len(self.rows))
        leading[self.rows[diagonal]] = diagonal
        return leading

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
            matrix = self.matrix(values[:, position])
            b = np.asarray(rhs[:, position], dtype=complex)
            try:
                factors = factorise(matrix)
            except RuntimeError:
                continue
            # One refinement recovers what pivoting loses between rows of very different size.
            x = factors.solve(b)
            answer[:, position] = x + factors.solve(b - matrix @ x)
        return answer


class Solves(Protocol):
    """The factors of a matrix, which solve for any right-hand side."""

    def solve(self, rhs: Array) -> Array: ...


class _Small:
    """A dense matrix that stands in for its factors, since solving it anew is quick."""

    def __init__(self, matrix: Array) -> None:
        if not np.isfinite(matrix).all() or not np.linalg.slogdet(matrix).sign:
            raise RuntimeError("the matrix is singular")
        self.matrix = matrix

    def solve(self, rhs: Array) -> Array:
        return np.linalg.solve(self.matrix, rhs)


def factorise(matrix: sparse.csc_array) -> Solves:
    """Return factors with row pivoting, or raise ``RuntimeError`` for a singular matrix."""
    if matrix.shape[0] <= DENSE_SIZE:
        return _Small(matrix.toarray())
    from scipy.sparse.linalg import splu

    # Networks have tiny supernodes, and SuperLU's defaults spend their time looking for big ones.
    return splu(matrix, relax=1, panel_size=1)
