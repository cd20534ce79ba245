"""What three-phase machines share: they are balanced, so each sequence has its own branch."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from harmonix.base.arrays import SEQUENCES, SQRT3, Array
from harmonix.base.records import field
from harmonix.elements.common.bus import BUS, KV, PHASES, Site, Terminal
from harmonix.elements.common.element import Element
from harmonix.elements.common.impedance import Resistive
from harmonix.elements.common.wiring import Wiring

# One branch whose voltage is the positive sequence, line to line, and whose power is the total.
POSITIVE_SEQUENCE = Wiring(SEQUENCES["positive"].conj() / SQRT3)


def constant_power(parameters: Sequence[Any]) -> Callable[[Array], Array]:
    va = np.array(parameters, dtype=complex)
    return lambda _: va


class Rotating(Element, Resistive):
    """A three-phase machine at one bus."""

    bus: str = field(BUS, "the bus that it is on")
    rated_kv: float | None = field(KV, "line to line; the bus's when absent", default=None)

    def terminals(self, site: Site) -> Sequence[Terminal]:
        return (Terminal(self.bus, PHASES, "bus"),)

    def rated_volts(self, site: Site) -> float:
        return 1e3 * (site.bus(self.bus).kv if self.rated_kv is None else self.rated_kv)
