"""A network as a one-line diagram: its buses, what joins them, and what stands on them."""

from collections.abc import Iterable

import numpy as np

from harmonix.elements.common.bus import PHASES
from harmonix.elements.common.element import Branch, Nonlinear
from harmonix.network.network import Network
from harmonix.solver.nullspace import components

Zones = dict[str, int]  # a label for each bus, shared by those that are joined


class Layout:
    """The diagram of one network, whose elements go by their number in it."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._numbers = {bus: k for k, bus in enumerate(network.bus_names.tolist())}
        elements = [element for _, _, element in network.elements]
        self.buses = [
            list(
                dict.fromkeys(end.bus for end in ends if not set(end.conductors).isdisjoint(PHASES))
            )
            for ends in network.ends
        ]
        self.series = {
            k for k, element in enumerate(elements) if element.supplies and len(self.buses[k]) > 1
        }
        self.shunts = {
            k
            for k, element in enumerate(elements)
            if self.buses[k]
            and k not in self.series
            and not (isinstance(element, Branch) and element.supplies)
        }
        self.suppliers = {k for k in self.shunts if elements[k].supplies}
        self.on = {k for k, element in enumerate(elements) if element.is_on}
        changed = {
            network.owner_of[key]: normally_on
            for key, normally_on in network.scenario.sometimes_on.items()
            if key in network.owner_of
        }
        self.sometimes_on = self.on | changed.keys()
        self.normally_on = {k for k in self.sometimes_on if changed.get(k, True)}

    def key(self, owner: int) -> tuple[str, str]:
        section, name, _ = self.network.elements[owner]
        return section, name

    def section(self, owner: int) -> str:
        section, _ = self.key(owner)
        return section

    def emits(self, owner: int) -> bool:
        _, _, element = self.network.elements[owner]
        return isinstance(element, Nonlinear) and element.emits

    def kv(self, bus: str) -> float:
        return self.network.scenario.site.bus(bus).kv

    def zones(self, closed: Iterable[int], without_bus: str = "") -> Zones:
        """Return the zone of each bus when only the ``closed`` elements join them."""
        pairs = []
        for owner in self.series.intersection(closed):
            ends = [self._numbers[end] for end in self.buses[owner] if end != without_bus]
            pairs += [(ends[0], other) for other in ends[1:]]
        first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
        return dict(zip(self._numbers, components(len(self._numbers), first, second).tolist()))

    def occupied(self, zones: Zones, owners: Iterable[int]) -> set[int]:
        """Return the zones in which some elements stand."""
        return {zones[bus] for owner in owners for bus in self.buses[owner]}
