"""Ports: a unit current into the phases of a bus, and the voltage in the same pattern."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from harmonix.base.arrays import SEQUENCES, Array
from harmonix.network.equations import Equations, Undamped
from harmonix.network.incidence import entry_rows, expand
from harmonix.network.network import Network

_PORTS_AT_ONCE = 32
# With more ports than this, selected inversion beats a solve for each.
_FEW_PORTS = 12


class Port(NamedTuple):
    """A pattern of currents into the nodes of one bus."""

    bus: str
    sequence: str  # or the phase
    nodes: Array
    amps: Array
    neutral: int = -1  # the node by which its current returns, or -1 for ground


def ports_at(network: Network, bus: str, sequence: str) -> list[Port]:
    """Return one port in a sequence or a phase. A bus short of a phase has a port for each that it has."""
    nodes = network.phase_nodes(bus)
    neutral = int(network.neutrals.of_node[nodes[0]]) if len(nodes) else -1
    if sequence in SEQUENCES and len(nodes) == 3:
        return [
            Port(bus, sequence, nodes, SEQUENCES[sequence], neutral if sequence == "zero" else -1)
        ]
    return [
        Port(bus, phase, nodes[k : k + 1], np.ones(1), neutral)
        for k, phase in enumerate(network.node_phase[nodes])
        if sequence in SEQUENCES or sequence == phase
    ]


def injections(ports: Sequence[Port], size: int) -> sparse.csr_array:
    """Return the currents of each port, as [port, unknown]."""
    loops = [
        (port.nodes, port.amps)
        if port.neutral < 0
        else (np.append(port.nodes, port.neutral), np.append(port.amps, -port.amps.sum()))
        for port in ports
    ]
    starts = np.cumsum([0, *(len(nodes) for nodes, _ in loops)])
    nodes = np.concatenate([nodes for nodes, _ in loops])
    amps = np.concatenate([amps for _, amps in loops]).astype(complex)
    return sparse.csr_array((amps, nodes, starts), shape=(len(ports), size))


def _probes(ports: Sequence[Port], size: int) -> sparse.csr_array:
    probes = injections(ports, size).conj()
    probes.data /= np.repeat(_phase_counts(ports), np.diff(probes.indptr))
    return probes


def _phase_counts(ports: Sequence[Port]) -> Array:
    return np.array([len(port.nodes) for port in ports])


def transfer_ohm(
    equations: Equations, orders: Array, into: Sequence[Port], at: Sequence[Port]
) -> Array:
    """Return the voltage at each port of ``at`` per ampere into each of ``into``, as [into, at, order]."""
    rhs = injections(into, equations.size).T.toarray()[:, None, :]
    probes = _probes(at, equations.size)
    ohms = np.empty((len(into), len(at), len(orders)), dtype=complex)
    for chunk in equations.chunks(len(orders), len(into)):
        volts = _beside_poles(equations, orders[chunk], rhs)
        seen = probes @ volts.reshape(equations.size, -1)
        ohms[:, :, chunk] = seen.reshape(len(at), -1, len(into)).transpose(2, 0, 1)
    return ohms


def _beside_poles(equations: Equations, orders: Array, rhs: Array) -> Array:
    """Solve at these orders, or a hair beside any that falls on a lossless resonance."""
    try:
        return equations.solve(orders, rhs)
    except Undamped as error:
        return equations.solve(orders * (1 + 1e-9 * np.isin(orders, error.orders)), rhs)


def driving_point_ohm(equations: Equations, orders: Array, ports: Sequence[Port]) -> Array:
    """Return the impedance at each port, as [port, order]."""
    if len(ports) <= _FEW_PORTS or equations.size < 100:
        return _by_solving(equations, orders, ports)
    amps = injections(ports, equations.size)
    port = entry_rows(amps)
    left, right = expand(amps, port)
    weights = amps.data[left].conj() * amps.data[right] / _phase_counts(ports)[port[left]]
    sums = sparse.csr_array((weights, (port[left], np.arange(len(left)))), (len(ports), len(left)))
    ohms = np.empty((len(ports), len(orders)), dtype=complex)
    for chunk, entries, doubtful in equations.impedances(
        orders, amps.indices[left], amps.indices[right]
    ):
        ohms[:, chunk] = sums @ entries
        if doubtful.any():
            ohms[:, chunk][:, doubtful] = _by_solving(equations, orders[chunk][doubtful], ports)
    return ohms


def _by_solving(equations: Equations, orders: Array, ports: Sequence[Port]) -> Array:
    groups = (ports[k : k + _PORTS_AT_ONCE] for k in range(0, len(ports), _PORTS_AT_ONCE))
    return np.vstack(
        [transfer_ohm(equations, orders, group, group).diagonal().T for group in groups]
    )
