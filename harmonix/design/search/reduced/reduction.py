"""One state's network, reduced to the places where remedies may go and to what is judged.

A remedy is balanced, so it loads two ports of its bus, the positive and the negative sequence, and with
four wires also the zero sequence. It draws a current of its own from a port, or has an admittance
there. Every judged phasor is then its open-circuit value less a transfer times the port currents, which
is a low-rank update of the network.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from harmonix.base.arrays import SEQUENCES, Array
from harmonix.compliance.metering.gauges import Gauge, sum_gauge
from harmonix.compliance.metering.locus import SourcePort
from harmonix.compliance.states.state import locus_sources
from harmonix.design.place import Place
from harmonix.design.search.reduced.load_flows import BankSample
from harmonix.design.search.reduced.locus import BalancedLocus
from harmonix.design.search.reduced.modes import THREE_WIRE, Modes
from harmonix.design.search.reduced.sampling import fitted
from harmonix.elements.common.bus import PHASES
from harmonix.network.summation import exponents, summed
from harmonix.studies.ports import injections

_MOST_BY_HAND = 9


def solve_small(matrix: list[list[Array]], rhs: list[Array]) -> list[Array]:
    """Solve a few unknowns, each an array, by Gaussian elimination. LAPACK would take one at a time."""
    if len(rhs) > _MOST_BY_HAND:
        stacked = np.array([np.broadcast_arrays(*row) for row in matrix]).transpose(2, 3, 0, 1)
        return list(
            np.linalg.solve(stacked, np.array(rhs).transpose(2, 3, 0, 1)).transpose(2, 3, 0, 1)
        )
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
        with_banks = [own for own in self._modes if own.place.most_kvar]
        across = [own.across_three_wire() for own in with_banks]
        if self.has_four_wires:
            across += [own.across_four_wire() for own in with_banks]
            across += [own.zero_sequence() for own in with_banks]
        sensors = [
            self._sensor(place, SEQUENCES[name])
            for place in places
            if place.sensed
            for name in (*THREE_WIRE, "zero")
        ]
        every = [*gauges, *across, *sensors, *([self.locus.current] if self.locus else [])]
        rows = self._reduce(samples, every)
        self.rows, at_places = rows[: len(gauges)], rows[len(gauges) : len(gauges) + len(across)]
        # For each place that has a sensor, the row of each sequence of its current.
        self.sensor_rows = np.reshape(
            [own.start for own in rows[len(gauges) + len(across) :][: len(sensors)]], (-1, 3)
        )
        if with_banks:
            self.three_wire_rows = slice(None if self.locus else at_places[len(places) - 1].stop)
            self.place_readings = self.readings[len(gauges) : len(gauges) + len(across)]
            width = max(own.stop - own.start for own in at_places)
            repeated = [np.resize(np.arange(own.start, own.stop), width) for own in at_places]
            # As [voltage, place, row]: across three-wire branches, four-wire ones, and the zero sequence.
            self.place_rows = np.reshape(repeated, (-1, len(places), width))

    def _sensor(self, place: Place, pattern: Array) -> Gauge:
        """Return a gauge of one sequence of the current that an active filter would sense."""
        known = [key for key in place.sensed if key in self.network.owner_of]
        gauge = sum_gauge(self.network, place.bus, known)
        weights = np.array([pattern[PHASES.index(phase)].conj() / 3 for phase in gauge.phases])
        return gauge._replace(mix=weights[None] @ gauge.mix, phases=())

    def _balanced(self, port: SourcePort, bare: BankSample) -> BalancedLocus | None:
        at_bus = Gauge(True, self.network.terminals[1][port.current.rows])
        volts, amps = (self._on_all_orders(gauge, bare)[:, 1:] for gauge in (at_bus, port.current))
        return BalancedLocus.of(port, [volts, amps * np.abs(port.present_ohm[:, 0, :1])])

    def _reduce(self, samples: Sequence[BankSample], gauges: Sequence[Gauge]) -> list[slice]:
        network, count = self.network, len(self.places)
        injected = injections([port for own in self.ports for port in own], network.harmonic.size)
        response = network.response(self.orders, injected.T.toarray()[:, None])
        every_port = [(own.place, port) for own in self._modes for port in own.ports]
        for column, (place, port) in enumerate(every_port):
            owners = (network.owner_of.get(key) for key in place.through)
            for owner in [k for k in owners if k is not None and port.amps.any()][:1]:
                response[1][network.terminals_of(owner, port.nodes), :, column] -= port.amps[
                    :, None
                ]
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
        kept = _ports_in_use(port_volts, impedance, count, self.orders)  # [port, order]
        self.sequence = kept % len(self.ports[0])  # positive, negative or zero, from 0
        self.is_zero_sequence = self.sequence == len(THREE_WIRE)
        by_order = np.arange(len(self.orders))
        self.port_place = np.arange(len(kept)) // (len(kept) // count)
        self.three_wire_ports = np.flatnonzero(~self.is_zero_sequence.all(axis=1)).tolist()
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

    def phasors(
        self,
        basis: Array,
        siemens: Mapping[int, Array],
        drawn: Mapping[int, Array],
        rows: slice = slice(None),
    ) -> Array:
        """Return the harmonics of some rows as [row, part, order, candidate].

        ``basis`` has the ``polynomials`` of each candidate. By port, ``siemens`` has admittances as
        [order, candidate], and ``drawn`` currents as [part, order, candidate].
        """
        ohms = self.impedance
        loop = [[ohms[i][j][:, None] * own for j, own in siemens.items()] for i in siemens]
        for k, row in enumerate(loop):
            row[k] += 1
        open_volts = [_interpolated(self.port_volts[port], basis) for port in siemens]
        for volts, port in zip(open_volts, siemens):
            for other, own in drawn.items():
                volts -= ohms[port][other][:, None] * own
        amps = dict(drawn)
        for (port, own), volts in zip(siemens.items(), solve_small(loop, open_volts)):
            amps[port] = own * volts + amps[port] if port in amps else own * volts
        values = _interpolated(self.open_circuit[rows], basis)
        self.draw(values, amps)
        return values

    def draw(self, values: Array, amps: Mapping[int, Array]) -> None:
        """Change the first rows' phasors as these further currents from the ports do."""
        for port, own in amps.items():
            values -= self.per_amp[port, : len(values)] * own

    def summed(self, values: Array, orders: Array | slice = slice(None)) -> Array:
        """Return sizes as [row, order, candidate], from phasors in parts."""
        return summed(values.transpose(0, 3, 2, 1), self._alpha[orders]).swapaxes(1, 2)

    def sizes(self, values: Array, basis: Array) -> Array:
        """Return the sizes of ``phasors`` as [row, order, candidate], after those of the fundamental."""
        sizes = np.empty((len(values), 1 + len(self.orders), values.shape[-1]))
        np.abs(self.fundamental[: len(values)] @ basis, out=sizes[:, 0])
        if self.locus is None:
            sizes[:, 1:] = self.summed(values)
        else:
            fixed = self.locus.fixed
            sizes[:, 1 + fixed] = self.summed(values[:, :-1, fixed], fixed)
            sizes[-1, 1 + self.locus.free] = 0  # the source's current, which nothing judges
            sizes[:-1, 1 + self.locus.free] = self.locus.worst(values[:-1], values[-1], self._alpha)
        return sizes


def natural_sequence(orders: Array) -> Array:
    """Return that of a balanced source of each order that is no triplen: 0 if positive, and 1 if negative."""
    return (orders % 3 == 2).astype(int)


def _ports_in_use(port_volts: Array, impedance: Array, places: int, orders: Array) -> Array:
    """Return the ports to keep. In a balanced network each order needs only one at each place."""
    size = np.abs(port_volts).max(axis=(0, 3))
    count, each = len(size), len(size) // places
    sequence = np.arange(count) % each
    by_sequence = size.reshape(places, each, -1).max(axis=0)
    coupling = np.abs(impedance).max(axis=1, initial=0)[sequence[:, None] != sequence]
    one_each = (np.sort(by_sequence, axis=0)[-2] <= 1e-9 * size.max(initial=0)).all()
    if one_each and coupling.max() <= 1e-9 * np.abs(impedance).max(initial=0):
        is_present = by_sequence.max(axis=0) > 1e-9 * size.max(initial=0)
        chosen = np.where(is_present, by_sequence.argmax(axis=0), natural_sequence(orders))
        return np.arange(0, count, each)[:, None] + chosen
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
