"""What harmonic EMFs in the sources alone cause."""

from collections.abc import Mapping

import numpy as np

from harmonix.base.arrays import Array
from harmonix.elements.common.primitives import HARMONIC
from harmonix.network.summation import exponents
from harmonix.studies.solution import FUNDAMENTAL, Fundamental, Penetration


class Background(Penetration):
    """A solution of the background alone. It has no fundamental, and serves only to be read by gauges."""

    def __init__(
        self, flow: Fundamental, orders: Array, volts: Mapping[int, Array], summation: str
    ) -> None:
        """Solve the network for these EMFs alone.

        ``volts`` has the EMFs of some sources by their number, as [phase, order].
        """
        self.fundamental, self.network = flow, flow.network
        network = self.network
        self.harmonic_orders, self.orders = orders, np.concatenate([FUNDAMENTAL, orders])
        self.by_phasor, self.alpha = summation == "phasor", exponents(summation, self.orders)
        emfs = np.zeros((network.harmonic.size, len(orders), len(volts)), dtype=complex)
        for part, (owner, phasors) in enumerate(volts.items()):
            (passive,) = (
                candidate for candidate in network.passives_of(owner) if candidate.roles & HARMONIC
            )
            emfs[network.harmonic.emf_rows(passive), :, part] = phasors
        if self.by_phasor:
            emfs = emfs.sum(axis=2, keepdims=True)
        no_fundamental = ((0, 0), (1, 0), (0, 0))
        node_volts, terminal_amps = network.response(orders, emfs)
        self._parts = np.pad(node_volts, no_fundamental), np.pad(terminal_amps, no_fundamental)

    @property
    def parts(self) -> tuple[Array, Array]:
        return self._parts
