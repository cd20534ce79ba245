"""What the connections of a set of passives decide about their equations, whatever their values."""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np
from scipy import sparse

from harmonix.base.arrays import Array
from harmonix.elements.common.primitives import REFERENCE, Passive, short_circuit
from harmonix.network import topology
from harmonix.network.branches import BranchValues
from harmonix.network.incidence import Incidence, entry_rows, expand
from harmonix.solver.nullspace import free_modes
from harmonix.solver.pattern import Pattern

BASE_VA = 1e6

# Rows, columns, the branch value that each term is a multiple of, and that multiple.
Terms = tuple[Array, Array, Array, Array]
_CONSTANT = -1  # in place of a branch value


class Connections:
    """Branches as [branch, node]. Compared by identity."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self.matrix = matrix


class Structure:
    """The unknowns and the pattern of the equations, and how branch values fill that pattern."""

    def __init__(
        self,
        incidence: Incidence,
        flags: Array,
        places: tuple[Array, Array],
        nominal_volts: Array,
        also_connected: Connections | None,
    ) -> None:
        """Work out the pattern. ``places`` are the rows and columns, among the branches, of their values."""
        self._matrix = matrix = incidence.matrix
        self._value_rows, self._value_columns = places
        self._node_count = len(nominal_volts)
        self._last_sums: tuple[sparse.csr_array, sparse.csr_array] | None = None
        self._is_augmented, conducts, ideal, of_stator = flags[incidence.primitive].T
        self.augmented, self.ideal = np.flatnonzero(self._is_augmented), np.flatnonzero(ideal)
        self.size = self._node_count + len(self.augmented)
        # The unknown that is each augmented branch's current.
        self.unknown = self._node_count + np.cumsum(self._is_augmented) - 1
        self.pivoted = np.arange(self.size) >= self._node_count

        row_volts = abs(matrix[self.augmented]) @ nominal_volts
        self.scale = np.concatenate([nominal_volts, BASE_VA / np.where(row_volts, row_volts, 1)])

        connected = sparse.vstack([matrix, also_connected.matrix]) if also_connected else matrix
        self.floating = references = free_modes(connected, nominal_volts)
        if self.floating.shape[0]:
            stators = matrix[np.flatnonzero(of_stator)].indices
            references = topology.references(
                self.floating, matrix[np.flatnonzero(conducts)], stators
            )
        self.loops = topology.ideal_loops(matrix[self.ideal])

        terms = self._branch_terms()
        terms += self._penalty(references, np.arange(self._node_count))
        terms += self._penalty(self.loops, self.unknown[self.ideal])
        rows, columns, sources, weights = map(np.concatenate, zip(*terms))
        self.pattern = Pattern(self.size, rows, columns)
        # The terms, grouped by the entry of the pattern that they add to.
        by_entry = np.argsort(self.pattern.slots, kind="stable")
        self.term_starts = np.append(0, np.cumsum(np.bincount(self.pattern.slots)))
        self.sources = sources[by_entry].astype(np.int32)
        self.weights = (weights * self.scale[rows] * self.scale[columns] / BASE_VA)[by_entry]

    def _branch_terms(self) -> list[Terms]:
        matrix, rows, columns = self._matrix, self._value_rows, self._value_columns
        as_rows = np.flatnonzero(self._is_augmented[rows])
        entries = np.flatnonzero(~self._is_augmented[rows])
        which, left = expand(matrix, rows[entries])
        again, right = expand(matrix, columns[entries[which]])
        entries, left = entries[which][again], left[again]
        nodal = (
            matrix.indices[left],
            matrix.indices[right],
            entries,
            matrix.data[left] * matrix.data[right],
        )
        impedances = (
            self.unknown[rows[as_rows]],
            self.unknown[columns[as_rows]],
            as_rows,
            -np.ones(len(as_rows)),
        )
        which, places = expand(matrix, self.augmented)
        currents, nodes = self._node_count + which, matrix.indices[places]
        ties = np.full(len(which), _CONSTANT), matrix.data[places]
        return [nodal, impedances, (currents, nodes, *ties), (nodes, currents, *ties)]

    def _penalty(self, sums: sparse.csr_array, unknowns: Array) -> list[Terms]:
        """Return entries that hold each row's sum of unknowns at zero, where nothing else fixes it."""
        if not sums.shape[0]:
            return []
        rows = entry_rows(sums)
        size = np.bincount(rows, (sums.data * self.scale[unknowns[sums.indices]]) ** 2)
        left, right = expand(sums, rows)
        weights = sums.data[left] * sums.data[right] * BASE_VA / size[rows[left]]
        constants = np.full(len(left), _CONSTANT)
        return [(unknowns[sums.indices[left]], unknowns[sums.indices[right]], constants, weights)]

    @cached_property
    def admittances(self) -> Array:
        """Return the branch values that are admittances."""
        return np.flatnonzero(~self._is_augmented[self._value_rows])

    def current_sums(self, to_terminals: sparse.csr_array) -> sparse.csr_array:
        """Return the matrix from the admittances' and the augmented currents to those of the terminals."""
        if (last := self._last_sums) is None or last[0] is not to_terminals:
            branches = np.append(self._value_rows[self.admittances], self.augmented)
            last = self._last_sums = to_terminals, to_terminals[:, branches]
        return last[1]


def structure_of(
    passives: Sequence[Passive],
    incidence: Incidence,
    values: BranchValues,
    nominal_volts: Array,
    also_connected: Connections | None,
) -> Structure:
    each = (
        (p.augmented, p.conducts, p.law is short_circuit, p.roles & REFERENCE) for p in passives
    )
    flags = np.fromiter(chain.from_iterable(each), dtype=bool).reshape(len(passives), -1)
    places = values.rows, values.columns
    key = also_connected, *(part.tobytes() for part in (flags, *places, nominal_volts))
    return incidence.derived(
        key, lambda: Structure(incidence, flags, places, nominal_volts, also_connected)
    )
