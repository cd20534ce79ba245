"""The backward error of a large stack, a few rows at a time, so that its entries are never all held."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from harmonix.base.arrays import Array
from harmonix.solver.pattern import Pattern
from harmonix.solver.sums import row_range, rows_at_once, run_sums, starts_of, weighted_sums


class _Band(NamedTuple):
    """Consecutive rows of the matrix."""

    rows: slice
    entries: Array  # of the pattern, row by row
    columns: Array
    terms: sparse.csr_array  # [entry, value]
    row_sums: sparse.csr_array
    leading: Array  # among its entries, one of each row: the diagonal, where there is one


class Residuals:
    """Values are [value, frequency]; right-hand sides and answers are [row, frequency, column]."""

    def __init__(self, pattern: Pattern, terms: sparse.csr_array) -> None:
        by_row = np.argsort(pattern.rows, kind="stable")
        starts = starts_of(np.bincount(pattern.rows, minlength=pattern.size))
        leading, terms = np.argsort(by_row)[pattern.leading], terms[by_row]
        terms.sum_duplicates()
        bounds = np.flatnonzero(np.diff(starts[:-1] // rows_at_once(len(by_row) // 2), prepend=-1))
        self._bands = [
            _Band(
                slice(first, last),
                entries := by_row[starts[first] : starts[last]],
                pattern.columns[entries].astype(int),
                row_range(terms, starts[first], starts[last], terms.shape[1]),
                run_sums(starts[first : last + 1]),
                leading[first:last] - starts[first],
            )
            for first, last in pairwise([*bounds, pattern.size])
        ]

    def _by_band(
        self, values: Array, answer: Array, rhs: Array
    ) -> Iterator[tuple[_Band, Array, Array]]:
        """Yield each band with its entries, and its residuals as [row, column, frequency]."""
        answer = np.ascontiguousarray(answer.swapaxes(1, 2))
        for band in self._bands:
            entries, products = weighted_sums(band.terms, values), answer.take(band.columns, axis=0)
            products *= entries[:, None]
            residual = weighted_sums(band.row_sums, products)
            residual -= rhs[band.rows].swapaxes(1, 2)
            yield band, entries, residual

    def of(self, values: Array, answer: Array, rhs: Array) -> Array:
        bands = self._by_band(values, answer, rhs)
        return np.concatenate([residual for _, _, residual in bands]).swapaxes(1, 2)

    def misses(self, values: Array, answer: Array, rhs: Array, tolerance: float) -> Array:
        """Mark the frequencies at which a residual, relative to its row's terms, exceeds the tolerance."""
        largest = np.abs(answer).max(axis=0).T
        held, allowed = np.isfinite(largest), tolerance * largest
        for band, entries, residual in self._by_band(values, answer, rhs):
            errors = np.abs(residual)
            # One entry of a row settles nearly all of them, and spares the sizes of the rest.
            if (errors <= np.abs(entries.take(band.leading, axis=0))[:, None] * allowed).all():
                continue
            sizes = (band.row_sums @ np.abs(entries))[:, None] * allowed
            sizes += tolerance * np.abs(rhs[band.rows].swapaxes(1, 2))
            held &= (errors <= sizes).all(axis=0)
        return ~held.all(axis=0)

    def of_inverse(self, values: Array, inverse: Array, mirrored: Array) -> Array:
        """Return how far the diagonal of a matrix times its inverse is from ones, at each frequency.

        ``mirrored`` gives the row of ``inverse`` across the diagonal from each entry of the pattern.
        """
        worst = np.zeros(values.shape[1])
        for band in self._bands:
            products = weighted_sums(band.terms, values)
            products *= inverse.take(mirrored[band.entries], axis=0)
            errors = np.abs(weighted_sums(band.row_sums, products) - 1)
            worst = np.maximum(worst, (errors / (band.row_sums @ np.abs(products))).max(axis=0))
        return worst
