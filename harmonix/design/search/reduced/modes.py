"""The patterns of current that a bank can draw from its bus, each of which is a port.

With three phases they are the sequences. With fewer, the difference between two phases takes the place
of the positive sequence, and what the phases have in common takes that of the zero sequence.
"""

import numpy as np

from harmonix.base.arrays import SEQUENCES, SQRT3, Array
from harmonix.base.values import GROUND
from harmonix.compliance.metering.gauges import Gauge
from harmonix.design.place import Place
from harmonix.elements.common import wiring
from harmonix.elements.common.primitives import HARMONIC
from harmonix.network.network import Network
from harmonix.studies.ports import Port

THREE_WIRE = ("positive", "negative")
_PATTERNS = {
    3: SEQUENCES,
    2: {"positive": np.array([1, -1]), "negative": np.zeros(2), "zero": np.ones(2)},
    1: {"positive": np.zeros(1), "negative": np.zeros(1), "zero": np.ones(1)},
}
# The voltages across the branches of a floating wye and, per unit of those, of a delta.
_ACROSS_BRANCHES = np.vstack([wiring.centroid(3).matrix, wiring.delta(3).matrix / SQRT3])


class Modes:
    def __init__(self, network: Network, place: Place, with_zero_sequence: bool) -> None:
        """A port that no branch can load draws nothing."""
        self.place, self._patterns = place, _PATTERNS[len(place.phases)]
        self._nodes = nodes = np.array(network.primitives.nodes(place.bus, place.phases))
        (self._neutral,) = network.primitives.nodes(place.bus, [place.neutral or GROUND])
        live = bool(network.live[nodes].all())
        self.ports = [
            Port(place.bus, sequence, nodes, self._patterns[sequence] * live)
            for sequence in THREE_WIRE
        ]
        if with_zero_sequence:
            returns = self._neutral >= 0 or not network.unearthed(HARMONIC)[nodes[0]]
            amps = (
                self._patterns["zero"]
                if live and place.neutral and returns
                else np.zeros(len(nodes))
            )
            self.ports.append(Port(place.bus, "zero", nodes, amps, self._neutral))

    def _phases(self, mix: Array) -> Gauge:
        """Return a gauge of combinations of the voltages from its phases to its neutral."""
        if self._neutral < 0:
            return Gauge(True, self._nodes, mix)
        star = wiring.star(len(self._nodes)).matrix
        return Gauge(True, np.append(self._nodes, self._neutral), mix @ star)

    def port_volts(self) -> Gauge:
        """Each port draws this voltage times the admittance of a leg."""
        patterns = np.array([self._patterns[port.sequence] for port in self.ports])
        return self._phases(patterns.conj() / self.place.legs)

    def across_three_wire(self) -> Gauge:
        if len(self._nodes) == 3:
            return Gauge(True, self._nodes, _ACROSS_BRANCHES[: 6 if self.place.has_delta else 3])
        return self._phases(self._patterns["positive"][None])

    def across_four_wire(self) -> Gauge:
        return self._phases(np.eye(len(self._nodes)))

    def zero_sequence(self) -> Gauge:
        return self._phases(np.full((1, len(self._nodes)), 1 / len(self._nodes)))
