"""An order of elimination that is worked out once and serves every frequency.

Each level takes unknowns that have few neighbours and are not neighbours of each other, so that they can
be eliminated at once. What is left, the core, has the unknowns that need pivoting and any dense mesh.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array

# Above this the fill costs more than a general solver would.
_MOST_NEIGHBOURS = 14


class Level(NamedTuple):
    """Unknowns of one level that have the same number of neighbours."""

    pivots: Array
    neighbours: Array  # [pivot, neighbour]


def _distinct(keys: Array) -> Array:
    keys.sort(kind="stable")  # they come as sorted runs
    return keys[np.diff(keys, prepend=-1) > 0]


def _independent(first: Array, second: Array, degree: Array, free: Array, lots: Array) -> Array:
    """Luby's method: an unknown wins if it has fewer neighbours than each rival, or draws lower."""
    rank, chosen = degree * len(lots) + lots, np.zeros(len(free), dtype=bool)
    for _ in range(3):
        rivals = free[first] & free[second]
        first, second, wins = first[rivals], second[rivals], free.copy()
        wins[first[rank[second] < rank[first]]] = False
        chosen |= wins
        free = free & ~wins
        free[second[wins[first]]] = False
    return chosen


def levels(size: int, rows: Array, columns: Array, kept: Array) -> Iterator[Level]:
    """For a symmetric pattern. ``kept`` marks the unknowns that must stay in the core."""
    keys = _distinct((rows.astype(np.int64) * size + columns)[rows != columns])
    left, lots, most = ~kept, np.random.default_rng(0).permutation(size), 2
    while left.any():
        first, second = np.divmod(keys, size)
        degree = np.bincount(first, minlength=size)
        # Few neighbours mean little fill, so more are allowed only once those run short.
        while (
            free := left & (degree <= most)
        ).sum() < 0.15 * left.sum() and most < _MOST_NEIGHBOURS:
            most += 1
        if free.sum() <= 0.02 * left.sum():
            return
        chosen, starts = _independent(first, second, degree, free, lots), np.cumsum(degree) - degree
        left &= ~chosen
        parts, everyone = [keys[~(chosen[first] | chosen[second])]], np.flatnonzero(chosen)
        for count in np.flatnonzero(np.bincount(degree[everyone])).tolist():
            pivots = everyone[degree[everyone] == count]
            around = second[starts[pivots, None] + np.arange(count)]
            yield Level(pivots, around)
            parts.append(
                (around[:, :, None] * size + around[:, None, :])[
                    :, ~np.eye(count, dtype=bool)
                ].ravel()
            )
        keys = _distinct(np.concatenate(parts))
