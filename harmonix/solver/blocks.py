"""LU factors of a dense mesh, front by front, with frequency as the first axis of every block."""

from collections import Counter, defaultdict
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.solver.fronts import Front


class _Factor(NamedTuple):
    """The factors of a front [[A, B], [C, D]], whose pivots are A."""

    inverse: Array  # of A
    upper: Array  # -inverse @ B
    lower: Array  # C


def _inverses(blocks: Array) -> Array:
    """Return the inverse of each block, or NaN for a singular one."""
    try:
        return np.linalg.inv(blocks)
    except np.linalg.LinAlgError:
        inverses = np.full(blocks.shape, np.nan, dtype=complex)
        for position, block in enumerate(blocks):
            with suppress(np.linalg.LinAlgError):
                inverses[position] = np.linalg.inv(block)
        return inverses


class _Update(NamedTuple):
    """What eliminating a front adds to its parent."""

    places: Array  # of its rows in the parent
    values: Array


def _assembled(front: Front, values: Array, updates: list[_Update]) -> Array:
    """Return a front's matrices. Its children's updates are used up."""
    size = len(front.pivots) + len(front.border)
    updates.sort(key=lambda update: len(update.places))
    if updates and len(updates[-1].places) == size:
        matrix = updates.pop().values
    else:
        matrix = np.zeros((values.shape[1], size, size), dtype=complex)
    for places, update in updates:
        targets = (places[:, None] * size + places).ravel()
        for whole, part in zip(matrix.reshape(len(matrix), -1), update):
            np.add.at(whole, targets, part.ravel())
    matrix[:, front.rows, front.columns] += values[front.entries].T
    return matrix


class BlockFactors:
    """Values are [entry, frequency]. Rows are exchanged only among the pivots of one front."""

    def __init__(self, fronts: list[Front], values: Array) -> None:
        self._fronts, self._shape = fronts, values.shape
        self._factors: list[_Factor] = []
        updates: dict[int, list[_Update]] = defaultdict(list)
        for index, front in enumerate(fronts):
            matrix, count = _assembled(front, values, updates.pop(index, [])), len(front.pivots)
            inverse = _inverses(matrix[:, :count, :count])
            upper, lower = -inverse @ matrix[:, :count, count:], matrix[:, count:, :count].copy()
            update = lower @ upper
            update += matrix[:, count:, count:]
            updates[front.parent].append(_Update(front.in_parent, update))
            self._factors.append(_Factor(inverse, upper, lower))

    def solve(self, rhs: Array) -> Array:
        """Return the solution for ``rhs``. Both are [row, frequency, column]."""
        x = rhs.swapaxes(0, 1).astype(complex, order="C")
        for front, factor in zip(self._fronts, self._factors):
            x[:, front.pivots] = solved = factor.inverse @ x.take(front.pivots, axis=1)
            x[:, front.border] -= factor.lower @ solved
        for front, factor in zip(reversed(self._fronts), reversed(self._factors)):
            x[:, front.pivots] += factor.upper @ x.take(front.border, axis=1)
        return x.swapaxes(0, 1)

    def inverse_entries(self) -> Array:
        """Return each inverse's entries where the matrix itself has entries. This uses up the factors."""
        entries = np.empty(self._shape, dtype=complex)
        # Each front's part of the inverse is kept until its children have taken theirs.
        parents: dict[int, Array] = {}
        children = Counter(front.parent for front in self._fronts)
        for index, front in reversed(list(enumerate(self._fronts))):
            inverse, upper, lower = self._factors.pop()
            block = inverse
            if len(front.border):
                known, count = parents[front.parent], len(front.pivots)
                children[front.parent] -= 1
                if not children[front.parent]:
                    del parents[front.parent]
                if len(front.border) < known.shape[1]:
                    known = known.take(front.in_parent, axis=1).take(front.in_parent, axis=2)
                size, scaled = count + len(front.border), lower @ -inverse
                block = np.empty((len(inverse), size, size), dtype=complex)
                block[:, count:, count:] = known
                block[:, count:, :count] = below = known @ scaled
                block[:, :count, count:] = upper @ known
                block[:, :count, :count] = inverse + upper @ below
            entries[front.entries] = block[:, front.rows, front.columns].T
            if children[index]:
                parents[index] = block
        return entries
