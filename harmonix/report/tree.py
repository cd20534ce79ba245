"""The buses of a case as a tree that grows from its sources."""

from collections import defaultdict, deque
from typing import NamedTuple

from harmonix.case.model import Scenario
from harmonix.elements.common.element import Element


class Link(NamedTuple):
    parent: str
    section: str
    name: str
    element: Element


class Tree:
    def __init__(self, scenario: Scenario) -> None:
        self.roots: list[str] = []
        self.links: dict[str, Link] = {}  # what feeds each bus, parents first
        self.children: dict[str, list[str]] = defaultdict(list)
        # What is left at each bus: shunts, and branches that close a loop or are open.
        self.attached: dict[str, list[Link]] = defaultdict(list)
        reaches: dict[str, list[tuple[str, Link]]] = defaultdict(list)
        ends = [
            (list(dict.fromkeys(end.bus for end in entry[2].terminals(scenario.site))), entry)
            for entry in scenario.elements()
        ]
        for buses, entry in ends:
            for bus in buses if entry[2].in_service and entry[2].supplies else ():
                reaches[bus] += [(other, Link(bus, *entry)) for other in buses if other != bus]
        supplied = [
            buses[0]
            for buses, (_, _, one) in ends
            if len(buses) == 1 and one.supplies and one.in_service
        ]
        seen: set[str] = set()
        for root in (*supplied, *scenario.sections["buses"]):
            waiting = deque([root] * (root not in seen))
            self.roots += waiting
            seen.add(root)
            while waiting:
                for other, link in reaches[waiting.popleft()]:
                    if other not in seen:
                        seen.add(other)
                        self.links[other] = link
                        self.children[link.parent].append(other)
                        waiting.append(other)
        used = {link[1:3] for link in self.links.values()}
        for buses, entry in ends:
            if entry[:2] not in used:
                self.attached[buses[0]].append(Link(buses[-1], *entry))

    def distances_km(self) -> dict[str, float]:
        km = dict.fromkeys(self.roots, 0.0)
        for bus, link in self.links.items():
            km[bus] = km[link.parent] + getattr(link.element, "length_km", 0)
        return km
