"""Passive shunt filters."""

from collections.abc import Iterator, Sequence

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.records import Either, Fault, fault, field
from harmonix.base.values import Choice, Number
from harmonix.elements import wiring
from harmonix.elements.bus import Site
from harmonix.elements.capacitor import Bank
from harmonix.elements.filter_circuit import Circuit, tuned
from harmonix.elements.primitives import SHUNT, Builder


def filter_impedance(orders: Array, circuits: Sequence[Circuit]) -> Array:
    return np.array([circuit.impedance(orders) for circuit in circuits])


class Filter(Bank):
    """A passive filter branch. kvar and rated_kv are its main capacitor's."""

    type: str = field(Choice("single_tuned", "high_pass", "c_type"), "its circuit")
    tuned_order: float = field(Number(above=1, most=200), "the order that it is tuned to")
    q: float = field(Number(above=0, infinite=True), "quality factor; .inf is lossless")

    alternatives = (Either("kvar", "c_uf"),)

    def circuit(self, site: Site) -> Circuit:
        return tuned(self.type, 1 / self.siemens(site), self.tuned_order, self.q)

    def faults(self, site: Site) -> Iterator[Fault]:
        yield from super().faults(site)
        if self.q == np.inf and self.type != "single_tuned":
            yield fault("q", f"a {self.type} filter needs a finite q. Typical values are 0.5 to 5.")

    def stamp(self, net: Builder) -> None:
        if not self.siemens(net.site):
            return
        branches, scale = self.wiring, 1.0
        if len(self.phases) == 3 and self.connected != "wye":
            branches, scale = wiring.THREE_WIRE, 1 / 3 if self.connected == "delta" else 1.0
        # A lossless branch is a short circuit at its tuned order, so it is an augmented row.
        nodes = net.nodes(self.bus, self.conductors)
        net.impedance(filter_impedance, self.circuit(net.site), branches, nodes, SHUNT, scale)
