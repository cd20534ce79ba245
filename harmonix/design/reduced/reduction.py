"""One scenario's network, reduced to the buses where banks may go and to what is judged.

A bank is balanced, so it loads two ports of its bus, the positive and the negative sequence, and its
four-wire branches also load the zero sequence. With admittances y on the ports, every
judged phasor is its open-circuit value less a transfer times the port currents, which is a low-rank
update of the network.
"""

from collections.abc import Sequence

import numpy as np

from harmonix.base.arrays import Array
from harmonix.compliance.metering.gauges import Gauge
from harmonix.compliance.metering.locus import SourcePort
from harmonix.compliance.states.state import locus_sources
from harmonix.design.place import Place
from harmonix.design.reduced.load_flows import BankSample
from harmonix.design.reduced.locus import BalancedLocus
from harmonix.design.reduced.modes import THREE_WIRE, Modes
from harmonix.design.reduced.sampling import fitted
from harmonix.elements.common.bus import PHASES
from harmonix.network.summation import exponents, summed
from harmonix.studies.ports import injections


def solve_small(matrix: list[list[Array]], rhs: list[Array]) -> list[Array]:
    """Solve a few unknowns, each an array, by Gaussian elimination. LAPACK would take one at a time."""
    matrix, rhs = [list(row) for row in matrix], list(rhs)
    for k in range(len(rhs)):
        for i in range(k + 1, len(rhs)):
            factor = matrix[i][k] / matrix[k][k]
            rhs[i] = rhs[i] - factor * rhs[k]
            for j in range(k + 1, len(rhs)):
                matrix[i][j] = matrix[i][j] - factor * matrix[k][j]
    for k in reversed(range(len(rhs))):
        for j in range(k + 1, len(rhs)):
            rhs[k] = rhs[k] - matrix[k][j] * rhs[j]
        rhs[k] = rhs[k] / matrix[k][k]
    return rhs


class Reduction:
    def __init__(
        self,
        samples: Sequence[BankSample],
        places: Sequence[Place],
        orders: Array,
        gauges: Sequence[Gauge],
        summation: str,
    ) -> None:
        """``samples`` come from ``LoadFlows``, and ``orders`` are the harmonics of all scenarios."""
        self.places, self.orders, self.network = places, orders, samples[0].fundamental.network
        network = self.network
        self._alpha = exponents(summation, orders)
        self.has_locus, self.locus = False, None
        if len(orders):
            sources = (
                SourcePort(network, name, orders) for name in locus_sources(network.scenario)
            )
            moving = [port for port in sources if len(port.free)]
            self.has_locus = bool(moving)
            if len(moving) == 1 and all(place.phases == PHASES for place in places):
                self.locus = self._balanced(moving[0], samples[0])
        self.has_four_wires = any(place.neutral for place in places)
        self._modes = [Modes(network, place, self.has_four_wires) for place in places]
        self.ports = [own.ports for own in self._modes]
        across = [own.across_three_wire() for own in self._modes]
        if self.has_four_wires:
            across += [own.across_four_wire() for own in self._modes]
            across += [own.zero_sequence() for own in self._modes]
        every = [*gauges, *across, *([self.locus.current] if self.locus else [])]
        rows = self._reduce(samples, every)
        self.rows, at_places = rows[: len(gauges)], rows[len(gauges) : len(gauges) + len(across)]
        self._three_wire_rows = slice(None if self.locus else at_places[len(places) - 1].stop)
        self.place_readings = self.readings[len(gauges) : len(gauges) + len(across)]
        width = max(own.stop - own.start for own in at_places)
        repeated = [np.resize(np.arange(own.start, own.stop), width) for own in at_places]
        # As [voltage, place, row]: across three-wire branches, four-wire ones, and the zero sequence.
        self.place_rows = np.reshape(repeated, (-1, len(places), width))

    def _balanced(self, port: SourcePort, bare: BankSample) -> BalancedLocus | None:
        at_bus = Gauge(True, self.network.terminals[1][port.current.rows])
        volts, amps = (self._on_all_orders(gauge, bare)[:, 1:] for gauge in (at_bus, port.current))
        return BalancedLocus.of(port, [volts, amps * np.abs(port.present_ohm[:, 0, :1])])

    def _reduce(self, samples: Sequence[BankSample], gauges: Sequence[Gauge]) -> list[slice]:
        network, count = self.network, len(self.places)
        injected = injections([port for own in self.ports for port in own], network.harmonic.size)
        response = network.response(self.orders, injected.T.toarray()[:, None])
        ports = [own.port_volts() for own in self._modes]
        # Each gauge's phasors with no bank, as [sample, row, order, part].
        opened = [np.array([self._on_all_orders(g, s) for s in samples]) for g in (*gauges, *ports)]
        transfers = [gauge.read(*response) for gauge in (*gauges, *ports)]
        self.bare_volts = np.concatenate(opened[-count:], axis=1)[0, :, 1:]  # [port, order, part]
        if self.locus is not None:
            opened = [
                self._with_emf(g, self.locus, own) for g, own in zip((*gauges, *ports), opened)
            ]
        port_volts = np.concatenate(opened[-count:], axis=1)[:, :, 1:]
        impedance = np.concatenate(transfers[-count:])  # [port, order, port]
        kept = _ports_in_use(port_volts, impedance, count)  # [port, order]
        self.is_zero_sequence = kept % len(self.ports[0]) == len(THREE_WIRE)
        by_order = np.arange(len(self.orders))
        self.port_place = np.arange(len(kept)) // (len(kept) // count)
        self._three_wire_ports = np.flatnonzero(~self.is_zero_sequence.all(axis=1)).tolist()
        # As [port, part, order, term].
        self.port_volts = fitted(self.places, port_volts[:, kept, by_order].swapaxes(2, 3))
        self.bare_volts = self.bare_volts[kept, by_order]
        self.impedance = [[impedance[i, by_order, j] for j in kept] for i in kept]
        self.readings: list[list[int]] = []  # those of each gauge that are kept
        spans, rows, per_amp, start = [], [], [], 0
        for open_circuit, transfer in zip(opened[:-count], transfers):
            transfer = transfer[:, by_order, kept]
            distinct = _distinct_rows(open_circuit, transfer)
            self.readings.append(distinct)
            spans.append(slice(start, start + len(distinct)))
            rows.append(open_circuit[:, distinct])
            per_amp.append(transfer[distinct])
            start += len(distinct)
        stacked = np.concatenate(rows, axis=1)
        self.fundamental = fitted(self.places, stacked[:, :, 0, 0])
        self.open_circuit = fitted(self.places, stacked[:, :, 1:].swapaxes(2, 3))
        # As [port, row, 1, order, 1].
        self.per_amp = np.concatenate(per_amp).swapaxes(0, 1)[:, :, None, :, None]
        return spans

    @staticmethod
    def _with_emf(gauge: Gauge, locus: BalancedLocus, opened: Array) -> Array:
        """Return the phasors with one more part, which is what a volt of EMF in the source causes."""
        part = np.zeros((*opened.shape[:3], 1), dtype=complex)
        part[:, :, 1:] = gauge.read(*locus.response)
        return np.concatenate([opened, part], axis=3)

    def _on_all_orders(self, gauge: Gauge, sample: BankSample) -> Array:
        parts = gauge.read(*sample.parts)
        values = np.zeros((len(parts), 1 + len(self.orders), parts.shape[2]), dtype=complex)
        values[:, [0, *(1 + np.searchsorted(self.orders, sample.harmonic_orders))]] = parts
        return values

    def sizes(
        self, bases: Sequence[Array], admittances: Array, zero_sequence: Array | None
    ) -> Array:
        """Return every row as [row, order, bank], the fundamental first.

        ``bases`` are the ``polynomials`` of each bank, and the same with its losses. Both admittances
        are of each place's whole bank, as [place, order, bank]. Three-wire banks have none in the zero
        sequence, which saves those ports and the rows to the neutral.
        """
        basis, with_losses = bases
        ports, rows = list(range(len(self.port_place))), slice(None)
        if zero_sequence is None:
            ports, rows = self._three_wire_ports, self._three_wire_rows
        y = []
        for port in ports:
            place, is_zero = self.port_place[port], self.is_zero_sequence[port, :, None]
            own = admittances[place]
            if is_zero.any():
                own = np.where(is_zero, 0 if zero_sequence is None else zero_sequence[place], own)
            y.append(own)
        loop = [[self.impedance[i][j][:, None] * own for j, own in zip(ports, y)] for i in ports]
        for k, row in enumerate(loop):
            row[k] += 1
        loaded = solve_small(loop, [_interpolated(self.port_volts[port], basis) for port in ports])
        values = _interpolated(self.open_circuit[rows], basis)  # [row, part, order, bank]
        for port, volts, siemens in zip(ports, loaded, y):
            values -= self.per_amp[port, rows] * (siemens * volts)
        sizes = np.empty((len(values), 1 + len(self.orders), values.shape[-1]))
        np.abs(self.fundamental[rows] @ with_losses, out=sizes[:, 0])
        if self.locus is None:
            sizes[:, 1:] = self._summed(values, slice(None))
        else:
            fixed = self.locus.fixed
            sizes[:, 1 + fixed] = self._summed(values[:, :-1, fixed], fixed)
            sizes[-1, 1 + self.locus.free] = 0  # the source's current, which nothing judges
            sizes[:-1, 1 + self.locus.free] = self.locus.worst(values[:-1], values[-1], self._alpha)
        return sizes

    def _summed(self, values: Array, orders: Array | slice) -> Array:
        return summed(values.transpose(0, 3, 2, 1), self._alpha[orders]).swapaxes(1, 2)


def _ports_in_use(port_volts: Array, impedance: Array, places: int) -> Array:
    """Return the ports to keep. In a balanced network each order needs only one at each place."""
    size = np.abs(port_volts).max(axis=(0, 3))
    count, each = len(size), len(size) // places
    sequence = np.arange(count) % each
    by_sequence = size.reshape(places, each, -1).max(axis=0)
    coupling = np.abs(impedance).max(axis=1, initial=0)[sequence[:, None] != sequence]
    one_each = (np.sort(by_sequence, axis=0)[-2] <= 1e-9 * size.max(initial=0)).all()
    if one_each and coupling.max() <= 1e-9 * np.abs(impedance).max(initial=0):
        return np.arange(0, count, each)[:, None] + by_sequence.argmax(axis=0)
    return np.arange(count)[:, None] + np.zeros(size.shape[1], dtype=int)


def _interpolated(coefficients: Array, basis: Array) -> Array:
    """Put the bank in place of the last axis, which is that of the terms."""
    flat = coefficients.reshape(-1, len(basis)) @ basis
    return flat.reshape(*coefficients.shape[:-1], basis.shape[1])


def _distinct_rows(open_circuit: Array, transfer: Array) -> list[int]:
    """Return the rows that are not another one turned by an angle, as balanced phases are."""
    # Each row's terms at each order, as [row, order, term].
    harmonics = open_circuit[:, :, 1:].transpose(1, 2, 0, 3).reshape(*transfer.shape[::2], -1)
    scale = np.abs(harmonics).max(initial=0) / (np.abs(transfer).max(initial=0) + 1e-300)
    terms = np.concatenate([harmonics, scale * transfer.swapaxes(1, 2)], axis=2)
    lengths = np.linalg.norm(terms, axis=2)
    fundamentals = np.abs(open_circuit[:, :, 0, 0]).T
    distinct: list[int] = []
    for row in range(len(terms)):
        for other in distinct:
            turn = np.exp(1j * np.angle((terms[row] * terms[other].conj()).sum(axis=1)))
            apart = np.abs(terms[row] - turn[:, None] * terms[other]).max(initial=0)
            if apart <= 1e-8 * lengths.max(initial=0) and np.allclose(
                fundamentals[row], fundamentals[other], rtol=1e-8
            ):
                break
        else:
            distinct.append(row)
    return distinct
