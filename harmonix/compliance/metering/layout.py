"""A network as a one-line diagram: its buses, what joins them, and what stands on them."""

from collections.abc import Iterable

import numpy as np

from harmonix.elements.common.bus import PHASES
from harmonix.elements.common.element import Branch, Nonlinear
from harmonix.network.network import Network
from harmonix.solver.nullspace import components

Zones = dict[str, int]  # a label for each bus, shared by those that are joined


class Layout:
    """Elements go by their number in the network."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._numbers = {bus: k for k, bus in enumerate(network.bus_names.tolist())}
        elements = [one for _, _, one in network.elements]
        self.buses = [
            list(
                dict.fromkeys(end.bus for end in ends if not set(end.conductors).isdisjoint(PHASES))
            )
            for ends in network.ends
        ]
        self.series = {k for k, one in enumerate(elements) if one.supplies and self.buses[k][1:]}
        self.shunts = {
            k
            for k, one in enumerate(elements)
            if self.buses[k]
            and k not in self.series
            and not (isinstance(one, Branch) and one.supplies)
        }
        self.suppliers = {k for k in self.shunts if elements[k].supplies}
        self.on = {k for k, one in enumerate(elements) if one.is_on}
        changed = {
            network.owner_of[key]: normally_on
            for key, normally_on in network.scenario.sometimes_on.items()
            if key in network.owner_of
        }
        self.sometimes_on = self.on | changed.keys()
        self.normally_on = {k for k in self.sometimes_on if changed.get(k, True)}

    def section(self, owner: int) -> str:
        return self.network.elements[owner][0]

    def emits(self, owner: int) -> bool:
        one = self.network.elements[owner][2]
        return isinstance(one, Nonlinear) and one.emits

    def kv(self, bus: str) -> float:
        return self.network.scenario.site.bus(bus).kv

    def zones(self, closed: Iterable[int], without_bus: str = "") -> Zones:
        """With only these elements joining the buses."""
        pairs = []
        for owner in self.series.intersection(closed):
            ends = [self._numbers[end] for end in self.buses[owner] if end != without_bus]
            pairs += [(ends[0], other) for other in ends[1:]]
        first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
        return dict(zip(self._numbers, components(len(self._numbers), first, second).tolist()))

    def occupied(self, zones: Zones, owners: Iterable[int]) -> set[int]:
        return {zones[bus] for owner in owners for bus in self.buses[owner]}
