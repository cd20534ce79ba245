"""The MANA equations of a set of passives.

    [ Y   A' ] [ v ]   [ injected currents ]
    [ A  -Z  ] [ i ] = [ EMFs              ]

Y holds the admittance branches. Ideal sources, ideal transformers, switches and whatever else may
have no impedance keep their current i as an unknown. Unknowns are scaled to per unit.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from harmonix.base.arrays import Array
from harmonix.base.errors import NoSolutionError, listed
from harmonix.elements.common.primitives import REFERENCE, Passive, short_circuit
from harmonix.network import topology
from harmonix.network.branches import BranchValues
from harmonix.network.incidence import entry_rows, expand, gather
from harmonix.solver.nullspace import free_modes
from harmonix.solver.pattern import Pattern
from harmonix.solver.stack import Inverter, Singular, Solver

BASE_VA = 1e6

# Complex numbers in the working arrays of one chunk of frequencies.
_CHUNK_VALUES = 5_000_000


class Equations:
    def __init__(
        self,
        passives: Sequence[Passive],
        nominal_volts: Array,
        also_connected: sparse.csr_array | None = None,
        frequency_pu: float = 1.0,
    ) -> None:
        """``also_connected`` holds branches that the caller adds to the matrix itself."""
        self.passives, self.node_count = passives, len(nominal_volts)
        self.frequency_pu = frequency_pu
        self.incidence = gather(passives, self.node_count)
        self.branches = BranchValues(passives, self.incidence.starts)
        matrix = self.incidence.matrix
        flags = np.array([(p.augmented, p.conducts, p.law is short_circuit) for p in passives])
        self._is_augmented, conducts, ideal = flags[self.incidence.primitive].T
        self.augmented = np.flatnonzero(self._is_augmented)
        self.size = self.node_count + len(self.augmented)
        self._unknown = self.node_count + np.cumsum(self._is_augmented) - 1

        row_volts = abs(matrix[self.augmented]) @ nominal_volts
        self.scale = np.concatenate([nominal_volts, BASE_VA / np.where(row_volts, row_volts, 1)])

        connected = matrix if also_connected is None else sparse.vstack([matrix, also_connected])
        self.floating = free_modes(connected, nominal_volts)
        self._references = self.floating
        if self.floating.shape[0]:
            stators = [node for p in passives if p.roles & REFERENCE for node in p.nodes]
            conducting = matrix[np.flatnonzero(conducts)]
            self._references = topology.references(self.floating, conducting, stators)
        self.ideal = np.flatnonzero(ideal)
        self.loops = topology.ideal_loops(matrix[self.ideal])
        self._assemble()

    def _assemble(self) -> None:
        """Work out the pattern, and the real matrix that maps branch functions to its entries."""
        matrix, values = self.incidence.matrix, self.branches
        as_rows = self._is_augmented[values.rows]
        entries = np.flatnonzero(~as_rows)
        which, left = expand(matrix, values.rows[entries])
        again, right = expand(matrix, values.columns[entries[which]])
        entries, left = entries[which][again], left[again]
        nodal = (
            matrix.indices[left],
            matrix.indices[right],
            values.functions[entries],
            matrix.data[left] * matrix.data[right] * values.scales[entries],
        )
        impedances = (
            self._unknown[values.rows[as_rows]],
            self._unknown[values.columns[as_rows]],
            values.functions[as_rows],
            -values.scales[as_rows],
        )
        which, places = expand(matrix, self.augmented)
        ties = (self.node_count + which, matrix.indices[places], 0 * which, matrix.data[places])
        parts: list[tuple[Array, ...]] = [nodal, impedances, ties, (ties[1], ties[0], *ties[2:])]
        parts += self._penalty(self._references, np.arange(self.node_count))
        parts += self._penalty(self.loops, self._unknown[self.ideal])
        rows, columns, functions, weights = map(np.concatenate, zip(*parts))
        self.pattern = Pattern(self.size, rows, columns)
        self._pivoted = np.arange(self.size) >= self.node_count
        self.solver = Solver(self.pattern, self._pivoted)
        weights = weights * self.scale[rows] * self.scale[columns] / BASE_VA
        shape = (len(self.pattern.rows), values.function_count)
        self._to_entries = sparse.csr_array((weights, (self.pattern.slots, functions)), shape)

    def _penalty(self, sums: sparse.csr_array, unknowns: Array) -> list[tuple[Array, ...]]:
        """Entries that hold each row's sum of unknowns at zero, where nothing else fixes it."""
        if not sums.shape[0]:
            return []
        rows = entry_rows(sums)
        size = np.bincount(rows, (sums.data * self.scale[unknowns[sums.indices]]) ** 2)
        left, right = expand(sums, rows)
        weights = sums.data[left] * sums.data[right] * BASE_VA / size[rows[left]]
        return [(unknowns[sums.indices[left]], unknowns[sums.indices[right]], 0 * left, weights)]

    def entries(self, orders: Array) -> Array:
        """The matrices' entries, as [entry, order]."""
        # A real matrix times complex columns is the same matrix times twice as many real ones.
        return (
            self._to_entries @ self.branches.evaluate(orders * self.frequency_pu).view(float)
        ).view(complex)

    def chunks(self, count: int, columns: int = 1) -> Iterator[slice]:
        """Runs of frequencies that are small enough to solve together."""
        each = len(self.pattern.rows) + self.branches.function_count + 3 * self.size * columns
        # With very few frequencies at a time, indexing would cost more than arithmetic.
        step = max(_CHUNK_VALUES // max(each, min(self.size, 64) ** 2), 48 // (3 + columns), 1)
        step = math.ceil(count / max(math.ceil(count / step), 1)) or 1
        return (slice(start, start + step) for start in range(0, count, step))

    def solve(self, orders: Array, rhs: Array, transposed: bool = False) -> Array:
        """Volts and amperes from amperes and volts, each as [unknown, order, column].

        ``rhs`` may have one order, which then serves for all.
        """
        scale = self.scale[:, None, None]
        rhs = np.broadcast_to(rhs * (scale / BASE_VA), (self.size, len(orders), rhs.shape[2]))
        answer = np.empty(rhs.shape, dtype=complex)
        self.solver.expect(len(orders))
        for chunk in self.chunks(len(orders), rhs.shape[2]):
            entries = self.entries(orders[chunk])
            if transposed:
                entries = self.pattern.transposed(entries)
            try:
                answer[:, chunk] = self.solver.solve(entries, rhs[:, chunk])
            except Singular as error:
                raise Undamped(orders[chunk][error.positions]) from None
        answer *= scale
        return answer

    def impedances(
        self, orders: Array, rows: Array, columns: Array
    ) -> Iterator[tuple[slice, Array, Array]]:
        """Chunks of the impedance matrix's entries as [entry, order], and the orders that are in doubt."""
        inverter = Inverter(self.pattern, self._pivoted, rows, columns)
        ohms = (self.scale[rows] * self.scale[columns] / BASE_VA)[:, None]
        for chunk in self.chunks(len(orders)):
            entries, doubtful = inverter.entries(self.entries(orders[chunk]))
            yield chunk, entries * ohms, doubtful

    def emf_rows(self, passive: Passive) -> Array:
        """The equations in which an augmented passive's EMFs stand."""
        first = self.incidence.starts[self._places[id(passive)]]
        return self._unknown[first : first + passive.wiring.branches]

    @cached_property
    def _places(self) -> dict[int, int]:
        return {id(p): index for index, p in enumerate(self.passives) if p.augmented}

    def branch_currents(self, orders: Array, solution: Array) -> Array:
        """The current in every branch, from a solution as [unknown, order]."""
        values, matrix = self.branches, self.incidence.matrix
        entries = np.flatnonzero(~self._is_augmented[values.rows])
        sums = sparse.csr_array(
            (values.scales[entries], (values.rows[entries], np.arange(len(entries)))),
            shape=(matrix.shape[0], len(entries)),
        )
        currents = np.empty((matrix.shape[0], len(orders)), dtype=complex)
        for chunk in self.chunks(len(orders)):
            volts = matrix @ solution[: self.node_count, chunk]
            siemens = values.evaluate(orders[chunk] * self.frequency_pu)[values.functions[entries]]
            currents[:, chunk] = sums @ (siemens * volts[values.columns[entries]])
        currents[self.augmented] = solution[self.node_count :]
        return currents

    def enters_floating(self, injections: sparse.csr_array) -> Array:
        """Which rows of node currents would need a return through ground that is not there."""
        if not self.floating.shape[0]:
            return np.zeros(injections.shape[0], dtype=bool)
        net, gross = injections @ self.floating.T, abs(injections) @ abs(self.floating).T
        return abs(net).sum(axis=1) > 1e-9 * gross.sum(axis=1)


class Undamped(NoSolutionError):
    def __init__(self, orders: Array) -> None:
        self.orders = orders
        super().__init__(orders)

    def __str__(self) -> str:
        return (
            f"the network has no finite solution at order {listed([f'{h:g}' for h in self.orders])}"
            ": a resonance there has no damping, or branches of no impedance short a source. "
            "Give the source and the filters some resistance."
        )
