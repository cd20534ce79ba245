"""Primitives gathered into one sparse matrix from node voltages to branch voltages."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from scipy import sparse

from harmonix.base.arrays import Array
from harmonix.elements.common.wiring import Wiring

Derived = TypeVar("Derived")

_LARGEST_REMEMBERED, _MOST_REMEMBERED = 1000, 48


class Wired(Protocol):
    """Any primitive that has branches between nodes."""

    @property
    def owner(self) -> int: ...
    @property
    def wiring(self) -> Wiring: ...
    @property
    def nodes(self) -> tuple[int, ...]: ...


class Incidence:
    """The matrix from node voltages to branch voltages, and whose each branch is."""

    def __init__(
        self, matrix: sparse.csr_array, starts: Array, primitive: Array, owners: Array
    ) -> None:
        self.matrix = matrix  # [branch, node]
        self.starts = starts  # each primitive's first branch
        self.primitive = primitive  # each branch's primitive
        self.owners = owners  # each branch's element
        self._derived: dict[Hashable, Any] = {}

    def derived(self, key: Hashable, work_out: Callable[[], Derived]) -> Derived:
        """Return a remembered result that follows from these connections and ``key`` alone.

        Do not change it.
        """
        if key not in self._derived:
            if len(self._derived) >= _MOST_REMEMBERED:
                self._derived.clear()
            self._derived[key] = work_out()
        return self._derived[key]


class _WiredNodes(NamedTuple):
    owner: int
    wiring: Wiring
    nodes: tuple[int, ...]


_connection_of = attrgetter(*_WiredNodes._fields)


def gather(primitives: Sequence[Wired], node_count: int) -> Incidence:
    """Return the incidence of some primitives.

    The corners and samples of a plant differ in values alone, so they share one result.
    """
    if max(len(primitives), node_count) > _LARGEST_REMEMBERED:
        return _gather(primitives, node_count)
    return _remembered(tuple(map(_connection_of, primitives)), node_count)


@lru_cache(maxsize=_MOST_REMEMBERED)
def _remembered(connections: tuple[tuple[Any, ...], ...], node_count: int) -> Incidence:
    return _gather([_WiredNodes(*connection) for connection in connections], node_count)


def _gather(primitives: Sequence[Wired], node_count: int) -> Incidence:
    groups: dict[Wiring, list[int]] = defaultdict(list)
    for index, wired in enumerate(primitives):
        groups[wired.wiring].append(index)
    counts = np.zeros(len(primitives), dtype=int)
    for wiring, members in groups.items():
        counts[members] = wiring.branches
    starts = np.cumsum(counts) - counts
    rows, columns, values = [np.zeros(0, dtype=int)], [np.zeros(0, dtype=int)], [np.zeros(0)]
    for wiring, members in groups.items():
        branch, end = np.nonzero(wiring.matrix)
        every = chain.from_iterable([primitives[index].nodes for index in members])
        nodes = np.fromiter(every, dtype=int).reshape(len(members), -1)[:, end]
        live = nodes >= 0
        rows.append((starts[members][:, None] + branch)[live])
        columns.append(nodes[live])
        values.append(wiring.matrix[branch, end][np.nonzero(live)[1]])
    matrix = sparse.csr_array(
        (np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))),
        shape=(int(counts.sum()), node_count),
    )
    matrix.eliminate_zeros()
    primitive = np.repeat(np.arange(len(primitives)), counts)
    owners = np.array([wired.owner for wired in primitives], dtype=int)[primitive]
    return Incidence(matrix, starts, primitive, owners)


def entry_rows(matrix: sparse.csr_array) -> Array:
    """Return the row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def expand(matrix: sparse.csr_array, rows: Array) -> tuple[Array, Array]:
    """Return the place in ``rows``, and that in the matrix, of every stored entry of those rows."""
    counts = np.diff(matrix.indptr)[rows]
    which = np.repeat(np.arange(len(rows)), counts)
    offsets = matrix.indptr[rows] - (np.cumsum(counts) - counts)
    return which, offsets[which] + np.arange(len(which))
