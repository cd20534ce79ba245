"""The symbolic part of elimination: which products make each entry of the factors."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from harmonix.base.arrays import Array
from harmonix.solver.fronts import Front, fronts
from harmonix.solver.nullspace import components
from harmonix.solver.ordering import PivotSet, levels, pairs
from harmonix.solver.pattern import DENSE_SIZE, Pattern
from harmonix.solver.sums import row_range, rows_at_once, run_sums, starts_of

# Beyond these, SuperLU takes the core: ordering it, or one block of it, would cost too much.
_LARGEST_CORE, _LARGEST_GROUP = 20_000, 300


class Gathering(NamedTuple):
    """Products of two lists of rows, and the matrix that adds them up."""

    left: Array
    right: Array
    sums: sparse.csr_array


class EliminationStep(NamedTuple):
    """Pivots that are not neighbours. A link joins a pivot to one of its later neighbours."""

    unknowns: slice
    pivots: slice  # this and the next two are entries of the factors
    upper: slice  # one for each link
    lower: slice
    owners: Array  # each link's pivot, counted within the step
    neighbours: Array  # each link's other end
    link_sums: sparse.csr_array  # [pivot, link]
    entries: Gathering  # of the values, followed by lower times upper entries
    forward: Gathering  # of lower entries times earlier unknowns


class Elimination:
    """Unknowns and entries, fill included, renumbered in the order of use."""

    def __init__(
        self,
        pattern: Pattern,
        pivoted: Array,
        terms: sparse.csr_array,
        more: tuple[Array, Array] | None = None,
        symmetric: bool = False,
    ) -> None:
        """Plan the elimination.

        ``pivoted`` marks unknowns whose diagonal may vanish. ``more`` are further entries to hold.

        ``terms`` makes the pattern's entries from the values. If the matrices are ``symmetric``, the
        lower entries follow from the upper ones, which saves nearly half of the products.
        """
        self.size = size = pattern.size
        self.symmetric = symmetric
        rows, columns = pattern.rows.astype(int), pattern.columns.astype(int)
        if more is not None:
            more_rows, more_columns = more
            rows, columns = np.append(rows, more_rows), np.append(columns, more_columns)
        # What such an unknown ties may have no other path to ground, and so no pivot of its own.
        kept, ties = pivoted.copy(), pivoted[columns]
        kept[rows[ties]] = True
        pivot_sets = list(levels(size, rows, columns, kept))
        none = PivotSet(*np.zeros((3, 0), dtype=int))
        gone, degrees, neighbours = map(np.concatenate, zip(none, *pivot_sets))
        self.order = np.append(gone, np.setdiff1d(np.arange(size), gone, assume_unique=True))
        self.place, self.core_start = np.argsort(self.order), len(gone)
        rows, columns, neighbours = self.place[rows], self.place[columns], self.place[neighbours]
        self._ties = rows[ties] - len(gone), columns[ties] - len(gone)
        self._owners, self._neighbours = np.repeat(np.arange(len(gone)), degrees), neighbours
        self._link_starts = starts_of(degrees)

        # Each pair of a pivot's links updates the entry between their other ends.
        first, second = pairs(degrees)
        updates = np.bincount(np.minimum(neighbours[first], neighbours[second]), minlength=size)
        level = np.repeat(np.arange(len(pivot_sets)), [len(part.pivots) for part in pivot_sets])
        share = np.cumsum(updates[: len(gone)] + 2 * degrees + 1) // (2 * rows_at_once(len(rows)))
        self._bounds = np.append(np.flatnonzero(np.diff(level + share, prepend=-1)), len(gone))
        slots = self._number_entries(
            np.append(rows, neighbours[first]), np.append(columns, neighbours[second])
        )
        self.slots, self.more_slots, self._targets = np.split(slots, [len(pattern.rows), len(rows)])
        *entries, self.core_sums = self._entry_sums(terms, first, second)
        *forward, self.core_forward = self._forward_sums()
        self.steps = list(map(self._step, pairwise(self._bounds.tolist()), entries, forward))
        self.most_products = max(len(part.left) for part in (*entries, self.core_sums))

    def _number_entries(self, rows: Array, columns: Array) -> Array:
        """Give each step its pivots, upper and lower entries, then the core; and find these."""
        size, start, owners, bounds = self.size, self.core_start, self._owners, self._bounds
        inside = np.minimum(rows, columns) >= start
        diagonal = np.arange(size - start)
        self.core = Pattern(
            size - start, *(np.append(side[inside] - start, diagonal) for side in (rows, columns))
        )
        step = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
        links_before = self._link_starts[bounds]
        pivots = np.arange(start) + 2 * links_before[step]
        self._upper = np.arange(len(owners)) + (bounds[1:] + links_before[:-1])[step[owners]]
        self._lower = self._upper + np.diff(links_before)[step[owners]]
        self.core_entries = slice(start + 2 * len(owners), None)
        self.entry_count = self.core_entries.start + len(self.core.rows)

        slots = np.empty(len(rows), dtype=int)
        slots[inside] = self.core_entries.start + self.core.slots[: inside.sum()]
        on_diagonal = ~inside & (rows == columns)
        slots[on_diagonal] = pivots[rows[on_diagonal]]
        linked = ~(inside | on_diagonal)
        rows, columns = rows[linked], columns[linked]
        keys = owners * size + self._neighbours
        sorting = np.argsort(keys, kind="stable")
        wanted = np.minimum(rows, columns) * size + np.maximum(rows, columns)
        links = sorting[np.searchsorted(keys[sorting], wanted)]
        slots[linked] = np.where(rows < columns, self._upper[links], self._lower[links])
        return slots

    def _entry_sums(
        self, terms: sparse.csr_array, first: Array, second: Array
    ) -> Iterator[Gathering]:
        """Yield the sums that make the entries, for each step and then the core.

        An entry is its terms less the products that update it.
        """
        bounds = np.append(self._bounds + 2 * self._link_starts[self._bounds], self.entry_count)
        needed = np.ones(self.entry_count, dtype=bool)
        needed[self._lower] = not self.symmetric
        by_target = np.flatnonzero(needed[self._targets])
        by_target = by_target[np.argsort(self._targets[by_target], kind="stable")]
        targets = self._targets[by_target]
        left, right = self._lower[first[by_target]], self._upper[second[by_target]]
        starts, values = np.searchsorted(targets, bounds), terms.shape[1]
        products = values + np.arange(len(targets)) - np.repeat(starts[:-1], np.diff(starts))
        rows = np.append(np.repeat(self.slots, np.diff(terms.indptr)), targets).astype(np.int32)
        columns = np.append(terms.indices, products).astype(np.int32)
        weights = np.append(terms.data, np.full(len(targets), -1.0))
        sums = sparse.csr_array((weights, (rows, columns)), (bounds[-1], values + len(targets)))
        counts = np.diff(starts_of(needed)[bounds])
        for top, count, (start, stop) in zip(bounds, counts, pairwise(starts)):
            step_sums = row_range(sums, top, top + count, values + stop - start)
            yield Gathering(left[start:stop], right[start:stop], step_sums)

    def _forward_sums(self) -> Iterator[Gathering]:
        """Yield the sums of the forward substitution, for each step and then the core."""
        links = np.argsort(self._neighbours, kind="stable")
        starts = starts_of(np.bincount(self._neighbours, minlength=self.size))
        for first, last in pairwise([*self._bounds, self.size]):
            step_links = links[starts[first] : starts[last]]
            yield Gathering(
                self._lower[step_links],
                self._owners[step_links],
                run_sums(starts[first : last + 1]),
            )

    def _step(
        self, unknowns: tuple[int, int], entries: Gathering, forward: Gathering
    ) -> EliminationStep:
        first, last = unknowns
        starts = self._link_starts[first : last + 1]
        start, stop = int(starts[0]), int(starts[-1])
        return EliminationStep(
            unknowns=slice(first, last),
            pivots=slice(first + 2 * start, last + 2 * start),
            upper=slice(last + 2 * start, last + start + stop),
            lower=slice(last + start + stop, last + 2 * stop),
            owners=self._owners[start:stop] - first,
            neighbours=self._neighbours[start:stop],
            link_sums=run_sums(starts),
            entries=entries,
            forward=forward,
        )

    def reached(self, unknowns: list[int]) -> Iterator[tuple[int, Array, Array]]:
        """Yield each pivot that these unknowns reach, with its neighbours and lower entries."""
        waiting = set(unknowns)
        while (pivot := min(waiting, default=self.size)) < self.core_start:
            links = slice(self._link_starts[pivot], self._link_starts[pivot + 1])
            yield pivot, self._neighbours[links], self._lower[links]
            waiting.remove(pivot)
            waiting.update(self._neighbours[links].tolist())

    @cached_property
    def inverse_sums(self) -> list[tuple[Gathering, Gathering]]:
        """Return the sums that make each step's lower and upper entries of the inverse."""
        gatherings, done = [], 0
        for step in self.steps:
            degrees = np.diff(step.link_sums.indptr)
            first, second = pairs(degrees)
            targets, done = self._targets[done : done + len(first)], done + len(first)
            mirrored = targets[np.lexsort((first, second))]
            sums = -run_sums(starts_of(np.repeat(degrees, degrees)))
            lower = Gathering(targets, step.lower.start + second, sums)
            gatherings.append((lower, Gathering(mirrored, step.upper.start + second, sums)))
        return gatherings

    @cached_property
    def fronts(self) -> list[Front]:
        """Return the blocks in which the core is eliminated. With none, it is solved whole, with pivoting."""
        if not DENSE_SIZE < self.core.size <= _LARGEST_CORE:
            return []
        groups = components(self.core.size, *self._ties)
        return fronts(self.core, groups) if np.bincount(groups).max() <= _LARGEST_GROUP else []

    @cached_property
    def held_values(self) -> int:
        """Return about how many numbers the factors hold at each frequency."""
        blocks = [(len(front.pivots), len(front.border)) for front in self.fronts]
        dense = sum(pivots * (pivots + 2 * border) for pivots, border in blocks)
        return (
            self.entry_count + self.most_products + (dense or min(self.core.size, DENSE_SIZE) ** 2)
        )
