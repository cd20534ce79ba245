"""The voltages and currents that are read at a place."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import SQRT3, Array
from harmonix.elements.banks.capacitor import Bank
from harmonix.elements.common import wiring
from harmonix.elements.common.wiring import Wiring
from harmonix.elements.transformers.transformer import Transformer
from harmonix.network.network import Network
from harmonix.studies.solution import Penetration


class Gauge(NamedTuple):
    """Combinations of the voltages at some nodes, or of the currents at some terminals."""

    of_volts: bool
    rows: Array
    mix: Array | None = None  # [reading, row]; each row is a reading when absent
    phases: Sequence[str] = ()  # of the readings, where they have one

    def read(self, volts: Array, amps: Array) -> Array:
        """Return its phasors, from arrays whose first axes are the network's nodes and terminals."""
        values = (volts if self.of_volts else amps)[self.rows]
        return values if self.mix is None else np.einsum("ij,j...->i...", self.mix, values)

    def is_like(self, other: "Gauge") -> bool:
        same_rows = self.of_volts == other.of_volts and np.array_equal(self.rows, other.rows)
        return same_rows and np.array_equal(np.asarray(self.mix), np.asarray(other.mix))

    def sizes(self, solution: Penetration) -> Array:
        """Return its sizes as [reading, order], with the sources summed as the case asks."""
        return solution.summed(self.read(*solution.parts))


def bus_gauge(network: Network, bus: str) -> Gauge:
    """Return a gauge of a bus's live phases: to its neutral if it has one, and else to ground."""
    nodes = network.phase_nodes(bus)
    phases = network.node_phase[nodes].tolist()
    if not len(nodes) or (neutral := network.neutrals.of_node[nodes[0]]) < 0:
        return Gauge(True, nodes, phases=phases)
    return Gauge(True, np.append(nodes, neutral), wiring.star(len(nodes)).matrix, phases)


def sum_gauge(network: Network, bus: str, elements: Sequence[tuple[str, str]]) -> Gauge:
    """Return a gauge of the current from each live phase of a bus into some elements together."""
    nodes = network.phase_nodes(bus)
    each = [network.terminals_of(network.owner_of[element], nodes) for element in elements]
    terminals = np.concatenate([np.zeros(0, dtype=int), *each])
    at = network.terminals[1][terminals]
    nodes = np.unique(at)
    return Gauge(False, terminals, 1.0 * (nodes[:, None] == at), network.node_phase[nodes].tolist())


@cache
def _to_branches(branches: Wiring) -> Array:
    """Return the matrix from line currents to branch currents.

    Equal branches in a delta carry no circulating current.
    """
    return np.linalg.pinv(branches.matrix.T, rcond=1e-9)


def bank_gauges(network: Network) -> Iterator[tuple[str, Bank, Gauge]]:
    """Yield each live bank's location, fields and branch currents."""
    for owner, (_, _, bank) in enumerate(network.elements):
        if isinstance(bank, Bank) and bank.in_service and bank.siemens(network.scenario.site):
            nodes = np.array(network.primitives.nodes(bank.bus, bank.conductors))
            if network.live[nodes].any():
                terminals = network.terminals_of(owner, nodes)
                yield network.label(owner), bank, Gauge(False, terminals, _to_branches(bank.wiring))


def neutral_gauge(branches: Gauge) -> Gauge:
    """Return a gauge of the current that a wye returns, from the gauge of its branches."""
    assert branches.mix is not None
    return branches._replace(mix=branches.mix.sum(axis=0, keepdims=True))


def winding_gauge(network: Network, owner: int, unit: Transformer, side: str) -> Gauge:
    """Return a gauge of a winding's line currents; for a delta, those that would heat its coils as much."""
    nodes = np.array(network.primitives.nodes(unit.bus_of(side), unit.phases_of(side)))
    nodes = nodes[nodes >= 0]
    mix = SQRT3 * _to_branches(wiring.delta(3)) if unit.in_delta(side) and len(nodes) == 3 else None
    return Gauge(False, network.terminals_of(owner, nodes), mix)


def line_gauges(network: Network, owner: int) -> tuple[Gauge, Gauge]:
    """Return gauges of the currents in a line's phases and in its neutral, at both ends.

    What the model returns by ground is taken to return by the neutral in the real line.
    """
    ends = [np.array(network.primitives.nodes(*end[:2])) for end in network.ends[owner]]
    nodes = np.unique(np.concatenate(ends))
    nodes = nodes[nodes >= 0]
    terminals, is_phase = network.terminals_of(owner, nodes), network.is_phase[nodes]
    readings = list(np.eye(len(nodes))[~is_phase])
    if is_phase.all() or network.neutrals.bypassed[nodes].any():
        readings += [1.0 * (is_phase & np.isin(nodes, end)) for end in ends]
    return Gauge(False, terminals[is_phase]), Gauge(False, terminals, np.array(readings))
