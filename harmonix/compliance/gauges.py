"""The places in a network where something is judged."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.compliance.meters import meters
from harmonix.elements.banks.capacitor import Bank
from harmonix.network.network import Network
from harmonix.studies.solution import Penetration


class Gauge(NamedTuple):
    """Voltages at some nodes, or currents at some terminals."""

    location: str
    kind: str  # "voltage", "current" or "bank"; a designer adds kinds of its own
    bus: str
    rows: Array
    subject: Any = None  # the PCC, or the bank
    mix: Array | None = None  # from a bank's line currents to its branch currents

    def read(self, volts: Array, amps: Array) -> Array:
        """Its rows of arrays whose first axes are the network's nodes and terminals."""
        values = (volts if self.kind in ("voltage", "place") else amps)[self.rows]
        return values if self.mix is None else np.tensordot(self.mix, values, 1)

    def sizes(self, solution: Penetration) -> Array:
        """As [row, order], with the sources summed as the case asks."""
        return solution.summed(self.read(*solution.parts))

    def phases(self, network: Network) -> Array:
        nodes = self.rows if self.kind == "voltage" else network.terminals[1][self.rows]
        return network.node_phase[nodes]


def gauges(network: Network) -> Iterator[Gauge]:
    """Every live PCC, sensitive bus and bank."""
    for name, pcc, nodes, terminals in meters(network):
        yield Gauge(name, "voltage", pcc.bus, nodes, pcc)
        if len(terminals):
            yield Gauge(name, "current", pcc.bus, terminals, pcc)
    for name, bus in network.scenario.sections["buses"].items():
        if bus.judged and len(nodes := network.phase_nodes(name)):
            yield Gauge(f"buses.{name}", "voltage", name, nodes)
    yield from bank_gauges(network)


def bank_gauges(network: Network) -> Iterator[Gauge]:
    for owner, (_, _, bank) in enumerate(network.elements):
        if isinstance(bank, Bank) and bank.in_service and bank.siemens(network.scenario.site):
            nodes = np.array(network.primitives.nodes(bank.bus, bank.conductors))
            if network.live[nodes].any():
                # Equal branches in a delta carry no circulating current, so this inverse is exact.
                mix = np.linalg.pinv(bank.wiring.matrix.T, rcond=1e-9)
                terminals = network.terminals_of(owner, nodes)
                yield Gauge(network.label(owner), "bank", bank.bus, terminals, bank, mix)
