"""LU factors in a fixed order, with frequency as the last axis of every operation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.solver.ordering import Level, levels
from harmonix.solver.pattern import Pattern

# Products that one step forms at each frequency: few enough to stay in the processor's cache.
_PRODUCTS = 1000


class _Step(NamedTuple):
    """Pivots that share no neighbour, so no entry is updated twice."""

    unknowns: slice
    entries: slice  # for each pivot: itself, its row, its column
    neighbours: Array  # [pivot, neighbour]
    targets: Array  # the entries among those neighbours, as [pivot, row, column]

    def split(self, work: Array) -> tuple[Array, Array, Array]:
        count, degree = self.neighbours.shape
        own = work[self.entries].reshape(count, 1 + 2 * degree, work.shape[1])
        return own[:, :1], own[:, 1 : 1 + degree], own[:, 1 + degree :]


def _apart(level: Level, size: int) -> Iterator[Level]:
    pivots, around = level
    most, claimed = max(_PRODUCTS // max(around.shape[1], 1) ** 2, 1), np.empty(size, dtype=int)
    while len(pivots):
        claimed[around] = pivots[:, None]
        alone = np.flatnonzero((claimed[around] == pivots[:, None]).all(axis=1))
        alone = alone if len(alone) else np.zeros(1, dtype=int)
        for start in range(0, len(alone), most):
            yield Level(pivots[alone[start : start + most]], around[alone[start : start + most]])
        pivots, around = np.delete(pivots, alone), np.delete(around, alone, axis=0)


class Elimination:
    """The symbolic part: unknowns and entries, fill included, renumbered in the order of use."""

    def __init__(
        self, pattern: Pattern, pivoted: Array, more: tuple[Array, Array] | None = None
    ) -> None:
        """``pivoted`` marks unknowns whose diagonal may vanish. ``more`` are further entries to hold."""
        self.size = size = pattern.size
        rows, columns = map(
            np.concatenate, zip((pattern.rows, pattern.columns), more or (pattern.rows[:0],) * 2)
        )
        # What such an unknown ties may have no other path to ground, and so no pivot of its own.
        kept = pivoted.copy()
        kept[rows[pivoted[columns]]] = True
        groups = [
            part for level in levels(size, rows, columns, kept) for part in _apart(level, size)
        ]
        gone = np.concatenate([np.zeros(0, dtype=int), *(group.pivots for group in groups)])
        in_core = np.ones(size, dtype=bool)
        in_core[gone] = False
        self.order, self.core_start = np.concatenate([gone, np.flatnonzero(in_core)]), len(gone)
        self.place = np.argsort(self.order)

        none = np.zeros(0, dtype=np.int64)
        own = [
            np.hstack(
                [p[:, None] * (size + 1), p[:, None] * size + n, n * size + p[:, None]]
            ).ravel()
            for p, n in groups
        ]
        updated = [(n[:, :, None] * size + n[:, None, :]).ravel() for _, n in groups]
        every = np.concatenate([rows.astype(np.int64) * size + columns, *updated])
        first, second = np.divmod(every, size)
        inside = in_core[first] & in_core[second]
        self.core = Pattern(
            size - len(gone), *(self.place[side[inside]] - len(gone) for side in (first, second))
        )
        core_rows, core_columns = (
            self.order[len(gone) + side] for side in (self.core.rows, self.core.columns)
        )
        keys = np.concatenate([none, *own, core_rows * size + core_columns])
        sorting = np.argsort(keys)
        slots = sorting[np.searchsorted(keys[sorting], every)]
        self.entry_count, self.core_entries = len(keys), slice(len(keys) - len(core_rows), None)
        self.slots, self.more_slots = (
            slots[: len(pattern.rows)],
            slots[len(pattern.rows) : len(rows)],
        )
        self.steps, unknown, entry, target = [], 0, 0, len(rows)
        for (pivots, around), held, changed in zip(groups, own, updated):
            targets = slots[target : target + len(changed)].reshape(*around.shape, around.shape[1])
            self.steps.append(
                _Step(
                    slice(unknown, unknown + len(pivots)),
                    slice(entry, entry + len(held)),
                    self.place[around],
                    targets,
                )
            )
            unknown, entry, target = unknown + len(pivots), entry + len(held), target + len(changed)


class Factors:
    """The numbers, for a stack of matrices as [entry, frequency]. A zero pivot gives NaN."""

    def __init__(self, plan: Elimination, values: Array) -> None:
        self.plan = plan
        self.work = work = np.zeros((plan.entry_count, values.shape[1]), dtype=complex)
        work[plan.slots] = values
        for step in plan.steps:
            pivot, row, column = step.split(work)
            np.reciprocal(pivot, out=pivot)
            column *= pivot
            changed = work.take(step.targets, axis=0)
            changed -= column[:, :, None] * row[:, None]
            work[step.targets] = changed

    def solve(self, rhs: Array) -> Array:
        """As [row, frequency, column]."""
        plan, work = self.plan, self.work
        x = np.empty((rhs.shape[2], *rhs.shape[:2]), dtype=complex)
        x[:, plan.place] = np.moveaxis(rhs, 2, 0)
        for step in plan.steps:
            x[:, step.neighbours] -= step.split(work)[2] * x[:, step.unknowns, None]
        core = np.moveaxis(x[:, plan.core_start :], 0, 2)
        core[...] = plan.core.solve(work[plan.core_entries], core)
        for step in reversed(plan.steps):
            pivot, row, _ = step.split(work)
            own = x[:, step.unknowns]
            own -= (row * x.take(step.neighbours, axis=1)).sum(axis=2)
            own *= pivot[:, 0]
        return np.moveaxis(x.take(plan.place, axis=1), 0, 2)

    def inverted(self) -> Array:
        """The inverse's entries on the pattern of the factors (Takahashi). It uses up the factors."""
        plan, work = self.plan, self.work
        work[plan.core_entries] = plan.core.inverse_entries(work[plan.core_entries])
        for step in reversed(plan.steps):
            pivot, row, column = step.split(work)
            known, upper = work.take(step.targets, axis=0), -row * pivot
            column[...] = -(known * column[:, None]).sum(axis=2)
            row[...] = (upper[:, :, None] * known).sum(axis=1)
            pivot += (upper * column).sum(axis=1, keepdims=True)
        return work
