"""An order of elimination that is worked out once and serves every frequency.

Each level takes unknowns that have few neighbours and are not neighbours of each other, so that they can
be eliminated at once. What is left, the core, has the unknowns that need pivoting and any dense mesh.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array, distinct

# Above this the fill costs more than elimination in dense blocks would.
_MOST_NEIGHBOURS = 14
# Of the unknowns that are left, a level should take the first share, and must take the second.
_WANTED_SHARE, _LEAST_SHARE = 0.15, 0.02


class PivotSet(NamedTuple):
    """Unknowns that are not neighbours of each other."""

    pivots: Array
    degrees: Array  # how many neighbours each has
    neighbours: Array  # those of the first pivot, then those of the second, and so on


def pairs(degrees: Array) -> tuple[Array, Array]:
    """Return every pair of places in a list of neighbours that belong to the same pivot."""
    partners = np.repeat(degrees, degrees)
    first = np.repeat(np.arange(len(partners)), partners)
    own_start = np.repeat(np.cumsum(degrees) - degrees, degrees)
    return first, np.arange(len(first)) + (own_start - np.cumsum(partners) + partners)[first]


def _independent(first: Array, second: Array, degree: Array, free: Array, lots: Array) -> Array:
    """Mark unknowns that are not neighbours of each other.

    Luby's method: an unknown wins if it has fewer neighbours than each rival, or draws lower.
    """
    rank, chosen = degree * len(lots) + lots, np.zeros(len(free), dtype=bool)
    for _ in range(3):
        rivals = free[first] & free[second]
        first, second, wins = first[rivals], second[rivals], free.copy()
        wins[first[rank[second] < rank[first]]] = False
        chosen |= wins
        free = free & ~wins
        free[second[wins[first]]] = False
    return chosen


def levels(size: int, rows: Array, columns: Array, kept: Array) -> Iterator[PivotSet]:
    """Yield the levels of a symmetric pattern. ``kept`` marks the unknowns that must stay in the core."""
    keys = distinct((rows.astype(np.int64) * size + columns)[rows != columns])
    left, lots, most = ~kept, np.random.default_rng(0).permutation(size), 2
    while left.any():
        first, second = np.divmod(keys, size)
        degree = np.bincount(first, minlength=size)
        # Few neighbours mean little fill, so more are allowed only once those run short.
        free = left & (degree <= most)
        while free.sum() < _WANTED_SHARE * left.sum() and most < _MOST_NEIGHBOURS:
            most += 1
            free = left & (degree <= most)
        if free.sum() <= _LEAST_SHARE * left.sum():
            return
        chosen = _independent(first, second, degree, free, lots)
        left &= ~chosen
        leaving = chosen[first]
        yield (level := PivotSet(np.flatnonzero(chosen), degree[chosen], second[leaving]))
        near, far = (level.neighbours[side] for side in pairs(level.degrees))
        fill = (near * size + far)[near != far]
        keys = distinct(np.concatenate([keys[~(leaving | chosen[second])], fill]))
