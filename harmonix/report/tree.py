"""The buses of a case as a tree that grows from its sources."""

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import NamedTuple

from harmonix.case.model import Scenario
from harmonix.elements.common.element import Element


class Link(NamedTuple):
    parent: str
    section: str
    name: str
    element: Element


class _Placed(NamedTuple):
    """An element, and the buses that it touches."""

    section: str
    name: str
    element: Element
    buses: list[str]

    @property
    def carries_supply(self) -> bool:
        return self.element.in_service and self.element.supplies

    def link_from(self, parent: str) -> Link:
        return Link(parent, self.section, self.name, self.element)


class Tree:
    def __init__(self, scenario: Scenario) -> None:
        self.roots: list[str] = []
        self.links: dict[str, Link] = {}  # what feeds each bus, parents first
        self.children: dict[str, list[str]] = defaultdict(list)
        # What is left at each bus: shunts, and branches that close a loop or are open.
        self.attached: dict[str, list[Link]] = defaultdict(list)
        equipment = []
        for section, name, element in scenario.elements():
            buses = dict.fromkeys(end.bus for end in element.terminals(scenario.site))
            equipment.append(_Placed(section, name, element, list(buses)))
        self._grow(
            [placed for placed in equipment if placed.carries_supply], scenario.sections["buses"]
        )
        used = {(link.section, link.name) for link in self.links.values()}
        for placed in equipment:
            if (placed.section, placed.name) not in used:
                self.attached[placed.buses[0]].append(placed.link_from(placed.buses[-1]))

    def _grow(self, carriers: list[_Placed], buses: Iterable[str]) -> None:
        """Search breadth first from each source, and then from each bus that none reaches."""
        carriers_at: dict[str, list[_Placed]] = defaultdict(list)
        for placed in carriers:
            for bus in placed.buses:
                carriers_at[bus].append(placed)
        supplied = [placed.buses[0] for placed in carriers if len(placed.buses) == 1]
        seen: set[str] = set()
        for root in (*supplied, *buses):
            if root in seen:
                continue
            self.roots.append(root)
            seen.add(root)
            waiting = deque([root])
            while waiting:
                parent = waiting.popleft()
                for placed in carriers_at[parent]:
                    for bus in placed.buses:
                        if bus not in seen:
                            seen.add(bus)
                            self.links[bus] = placed.link_from(parent)
                            self.children[parent].append(bus)
                            waiting.append(bus)

    def distances_km(self) -> dict[str, float]:
        """Return the length of line from each bus to its root."""
        km = dict.fromkeys(self.roots, 0.0)
        for bus, link in self.links.items():
            km[bus] = km[link.parent] + getattr(link.element, "length_km", 0)
        return km
