"""Null spaces of incidence matrices."""

import numpy as np
from scipy import sparse

from harmonix.base.arrays import Array

_ZERO = 1e-9
# SciPy's graph module takes longer to import than a plant takes to solve.
_FEW_EDGES = 400


def components(size: int, first: Array, second: Array) -> Array:
    """Return a label for each vertex, shared by those that the edges join."""
    if len(first) <= _FEW_EDGES:
        lowest = np.arange(size)
        while (lowest[first] != lowest[second]).any():
            least = np.minimum(lowest[first], lowest[second])
            np.minimum.at(
                lowest, np.concatenate([lowest[first], lowest[second]]), np.tile(least, 2)
            )
            while (lowest[lowest] != lowest).any():
                lowest = lowest[lowest]
        return (np.cumsum(lowest == np.arange(size)) - 1)[lowest]
    from scipy.sparse.csgraph import connected_components

    edges = (first.astype(np.int32), second.astype(np.int32))
    graph = sparse.csr_array((np.ones(len(first), dtype=bool), edges), shape=(size, size))
    return connected_components(graph, directed=False)[1]


def joined_columns(matrix: sparse.csr_array) -> Array:
    """Return a label for each column, shared by those that a chain of rows links."""
    leads = np.repeat(matrix.indptr[:-1], np.diff(matrix.indptr))
    return components(matrix.shape[1], matrix.indices[leads], matrix.indices)


def echelon_null_space(matrix: Array) -> Array:
    """Return a basis, one vector per row, that is as sparse as elimination leaves it."""
    work = np.array(matrix, dtype=float)
    pivots: list[int] = []
    for column in range(work.shape[1]):
        row = len(pivots)
        if row == len(work):
            break
        best = row + int(np.argmax(np.abs(work[row:, column])))
        if abs(work[best, column]) < _ZERO:
            continue
        work[[row, best]] = work[[best, row]]
        lead = work[row] / work[row, column]
        touched = np.flatnonzero(work[:, column])
        work[touched] -= np.outer(work[touched, column], lead)
        work[row] = lead
        pivots.append(column)
    free = np.setdiff1d(np.arange(work.shape[1]), pivots)
    basis = np.zeros((len(free), work.shape[1]))
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = -work[: len(pivots), free].T
    return np.where(np.abs(basis) < _ZERO, 0, basis)


def free_modes(incidence: sparse.csr_array, scale: Array) -> sparse.csr_array:
    """Return the vectors, one per row, that ``incidence`` maps to zero.

    Nearly every row only ties two unknowns together or one to zero. Those are contracted as a
    graph, which leaves little for elimination. ``scale`` is each unknown's usual size.
    """
    size = incidence.shape[1]
    members = sparse.eye_array(size, format="csr")  # [unknown, class]
    rows = sparse.csr_array(incidence)
    sizes = abs(rows) @ np.ones(size)
    rows = sparse.diags_array(1 / np.where(sizes > 0, sizes, 1)) @ rows
    while True:
        rows = sparse.csr_array(rows)
        rows.data[np.abs(rows.data) < 1e-12] = 0
        rows.eliminate_zeros()
        count, starts, classes = np.diff(rows.indptr), rows.indptr[:-1], rows.shape[1]
        pinned = rows.indices[starts[count == 1]]
        pairs = starts[count == 2]
        pairs = pairs[np.abs(rows.data[pairs] + rows.data[pairs + 1]) < 1e-13]
        if not len(pinned) and not len(pairs):
            break
        labels = components(
            classes + 1,
            np.concatenate([pinned, rows.indices[pairs]]),
            np.concatenate([np.full(len(pinned), classes), rows.indices[pairs + 1]]),
        )
        loose = np.flatnonzero(labels[:-1] != labels[-1])
        if not len(loose):
            return sparse.csr_array((0, size))
        kept, merged = np.unique(labels[loose], return_inverse=True)
        merge = sparse.csr_array((np.ones(len(loose)), (loose, merged)), (classes, len(kept)))
        rows, members = rows @ merge, members @ merge

    class_scale = (members.T @ scale) / (members.T @ np.ones(size))
    labels = joined_columns(rows)
    by_class = sparse.csc_array(rows @ sparse.diags_array(class_scale))
    touched = np.diff(by_class.indptr) > 0
    modes = [members[:, np.flatnonzero(~touched)].T]
    for label in np.unique(labels[touched]):
        group = np.flatnonzero(labels == label)
        part = sparse.csr_array(by_class[:, group])
        block = part[np.flatnonzero(np.diff(part.indptr))].toarray()
        block /= np.abs(block).max(axis=1, keepdims=True)
        basis = echelon_null_space(block) * class_scale[group]
        if len(basis):
            modes.append(sparse.csr_array(basis) @ members[:, group].T)
    return sparse.csr_array(sparse.vstack(modes))
