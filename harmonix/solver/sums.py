"""Real sparse matrices that add up rows of complex numbers."""

import math

import numpy as np
from scipy import sparse

from harmonix.base.arrays import Array


def weighted_sums(weights: sparse.csr_array, rows: Array) -> Array:
    """Return ``weights @ rows`` along the first axis, which is quicker on twice as many real columns."""
    flat = np.ascontiguousarray(rows, dtype=complex).reshape(len(rows), math.prod(rows.shape[1:]))
    return (weights @ flat.view(float)).view(complex).reshape(weights.shape[0], *rows.shape[1:])


def run_sums(starts: Array) -> sparse.csr_array:
    """Return the matrix that adds up consecutive rows, from each of ``starts`` to the next."""
    count = starts[-1] - starts[0]
    parts = np.ones(count), np.arange(count, dtype=np.int32), (starts - starts[0]).astype(np.int32)
    return sparse.csr_array(parts, shape=(len(starts) - 1, count))


def row_range(matrix: sparse.csr_array, start: int, stop: int, width: int) -> sparse.csr_array:
    """Return some rows of a matrix, which have nothing beyond the first ``width`` columns."""
    starts = matrix.indptr[start : stop + 1]
    span = slice(starts[0], starts[-1])
    parts = matrix.data[span], matrix.indices[span], starts - starts[0]
    return sparse.csr_array(parts, shape=(stop - start, width))


def rows_at_once(entries: int) -> int:
    """Return how many rows stay in the processor's cache. A smaller matrix has more frequencies in each."""
    return min(max(entries // 20, 180), 2500)


def starts_of(counts: Array) -> Array:
    """Return where runs of these lengths start, and where the last one ends."""
    return np.append(0, np.cumsum(counts))
