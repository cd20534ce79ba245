"""The MANA equations of a set of passives.

    [ Y   A' ] [ v ]   [ injected currents ]
    [ A  -Z  ] [ i ] = [ EMFs              ]

Y holds the admittance branches. Ideal sources, ideal transformers, switches and whatever else may
have no impedance keep their current i as an unknown. Unknowns are scaled to per unit.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from harmonix.base.arrays import Array
from harmonix.base.errors import NoSolutionError, listed
from harmonix.elements.common.primitives import Passive
from harmonix.network.branches import BranchValues
from harmonix.network.incidence import gather
from harmonix.network.structure import BASE_VA, Connections, structure_of
from harmonix.solver.pattern import DENSE_SIZE
from harmonix.solver.stack import MOST_FREQUENCIES, Inverter, Singular, Solver, runs
from harmonix.solver.sums import weighted_sums

# Complex numbers in the working arrays of one chunk of frequencies.
_CHUNK_VALUES = 2_000_000
# And in those that give the currents, which gain nothing from long runs.
_CURRENT_VALUES = 400_000
_SAMPLE_ORDERS = np.array([2.0, 23.3])


class Equations:
    """The equations of some passives, which can be solved at any orders."""

    def __init__(
        self,
        passives: Sequence[Passive],
        nominal_volts: Array,
        also_connected: Connections | None = None,
        frequency_pu: float = 1.0,
    ) -> None:
        """Assemble the equations.

        ``also_connected`` holds branches that the caller adds to the matrix itself.
        """
        self.passives, self.node_count = passives, len(nominal_volts)
        self.frequency_pu = frequency_pu
        self.incidence = gather(passives, self.node_count)
        self.branches = values = BranchValues(passives)
        self._structure = structure = structure_of(
            passives, self.incidence, values, nominal_volts, also_connected
        )
        self.size, self.scale, self.pattern = structure.size, structure.scale, structure.pattern
        self.augmented, self.floating = structure.augmented, structure.floating
        self.ideal, self.loops = structure.ideal, structure.loops
        # The real matrix that maps branch functions to the pattern's entries.
        weights = structure.weights * np.append(values.scales, 1)[structure.sources]
        functions = np.append(values.functions, 0)[structure.sources]
        shape = (len(structure.pattern.rows), values.function_count)
        self._to_entries = sparse.csr_array((weights, functions, structure.term_starts), shape)
        sample = partial(values.evaluate, _SAMPLE_ORDERS)
        self.solver = Solver(structure.pattern, structure.pivoted, self._to_entries, sample)
        self._inverters: dict[bytes, Inverter] = {}  # the last one, by the entries that it gives

    def _functions(self, orders: Array) -> Array:
        return self.branches.evaluate(orders * self.frequency_pu)

    def entries(self, orders: Array) -> Array:
        """Return the matrices' entries, as [entry, order]."""
        return weighted_sums(self._to_entries, self._functions(orders))

    def chunks(self, count: int, columns: int = 1) -> Iterator[slice]:
        """Yield runs of frequencies whose branch values and solutions are small enough to hold."""
        each = 3 * self.branches.function_count + self.size * columns
        longest = max(_CHUNK_VALUES // each, 48 // (3 + columns))
        if self.size > DENSE_SIZE:
            # As long as the solver's own runs, so that each reuses the memory of the last.
            longest = min(longest, MOST_FREQUENCIES)
        return iter(runs(count, longest))

    def _short_runs(self, count: int) -> list[slice]:
        """Return runs of frequencies that are small enough to hold every branch's admittances."""
        return runs(count, max(_CURRENT_VALUES // len(self.branches.rows), 4))

    def solve(
        self, orders: Array, rhs: Array, transposed: bool = False, out: Array | None = None
    ) -> Array:
        """Return volts and amperes from amperes and volts, each as [unknown, order, column].

        ``rhs`` may have one order, which then serves for all. The answer goes to ``out``, if given.
        """
        rhs = np.broadcast_to(rhs, (self.size, len(orders), rhs.shape[2]))
        solver = self.solver.transposed if transposed else self.solver
        solver.expect(len(orders))
        scales = np.array([self.scale / BASE_VA, self.scale])
        answer = np.empty(rhs.shape, dtype=complex) if out is None else out
        for chunk in self.chunks(len(orders), rhs.shape[2]):
            try:
                solver.solve(
                    self._functions(orders[chunk]), rhs[:, chunk], scales, answer[:, chunk]
                )
            except Singular as error:
                raise Undamped(orders[chunk][error.positions]) from None
        return answer

    def impedances(
        self, orders: Array, rows: Array, columns: Array
    ) -> Iterator[tuple[slice, Array, Array]]:
        """Yield chunks of impedance matrix entries as [entry, order], with the orders in doubt."""
        # The search for resonances asks for the same entries many times.
        wanted = np.array([rows, columns], dtype=int).tobytes()
        if wanted not in self._inverters:
            pivoted, symmetric = self._structure.pivoted, self.solver.symmetric
            inverter = Inverter(self.pattern, pivoted, rows, columns, self._to_entries, symmetric)
            self._inverters = {wanted: inverter}
        inverter = self._inverters[wanted]
        ohms = (self.scale[rows] * self.scale[columns] / BASE_VA)[:, None]
        for chunk in self.chunks(len(orders)):
            functions = self._functions(orders[chunk])
            for run in inverter.runs(functions.shape[1]):
                entries, doubtful = inverter.entries(functions[:, run])
                start = chunk.start + run.start
                yield slice(start, start + len(doubtful)), entries * ohms, doubtful

    def emf_rows(self, passive: Passive) -> Array:
        """Return the equations in which an augmented passive's EMFs stand."""
        first = self.incidence.starts[self._places[id(passive)]]
        return self._structure.unknown[first : first + passive.wiring.branches]

    @cached_property
    def _places(self) -> dict[int, int]:
        return {id(p): index for index, p in enumerate(self.passives) if p.augmented}

    def terminal_amps(
        self,
        orders: Array,
        solution: Array,
        to_terminals: sparse.csr_array,
        out: Array | None = None,
    ) -> Array:
        """Return the current that the passives take at each terminal, from a solution as [unknown, order].

        ``to_terminals`` adds up the branches' currents. The answer goes to ``out``, if given.
        """
        sums = self._structure.current_sums(to_terminals)
        amps = np.empty((sums.shape[0], len(orders)), dtype=complex) if out is None else out
        for chunk in self.chunks(len(orders)):
            functions = self._functions(orders[chunk])
            for run in self._short_runs(functions.shape[1]):
                currents = self._currents(functions[:, run], solution[:, chunk][:, run])
                amps[:, chunk][:, run] = weighted_sums(sums, currents)
        return amps

    def _currents(self, functions: Array, solution: Array) -> Array:
        """Return each admittance times its voltage, and below those the currents that are unknowns."""
        values, entries = self.branches, self._structure.admittances
        volts = weighted_sums(self.incidence.matrix, solution[: self.node_count])
        currents = np.empty((len(entries) + len(self.augmented), solution.shape[1]), dtype=complex)
        currents[len(entries) :] = solution[self.node_count :]
        # These are worked out in place, since a large network has millions.
        products = currents[: len(entries)]
        functions.take(values.functions[entries], axis=0, out=products, mode="clip")
        products.view(float)[...] *= values.scales[entries, None]
        products *= volts.take(values.columns[entries], axis=0)
        return currents

    def enters_floating(self, injections: sparse.csr_array) -> Array:
        """Return which rows of node currents would need a return through ground that is not there."""
        if not self.floating.shape[0]:
            return np.zeros(injections.shape[0], dtype=bool)
        net, gross = injections @ self.floating.T, abs(injections) @ abs(self.floating).T
        return abs(net).sum(axis=1) > 1e-9 * gross.sum(axis=1)


class Undamped(NoSolutionError):
    """The equations have no finite solution at these orders."""

    def __init__(self, orders: Array) -> None:
        self.orders = orders
        super().__init__(orders)

    def __str__(self) -> str:
        return (
            f"the network has no finite solution at order {listed([f'{h:g}' for h in self.orders])}"
            ": a resonance there has no damping, or branches of no impedance short a source. "
            "Give the source and the filters some resistance."
        )
