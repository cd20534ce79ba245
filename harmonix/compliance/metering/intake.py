"""Which elements carry a site's current at its PCC.

A case names one, on either side of the bus: an incomer from the supply, or a feeder to the site. A meter
there would also see whatever is in parallel with it.
"""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from harmonix.case.sections import Pcc
from harmonix.elements.common.bus import PHASES
from harmonix.elements.common.element import Branch
from harmonix.network.network import Network
from harmonix.solver.nullspace import components

Key = tuple[str, str]  # an element's section and name


class Intake(NamedTuple):
    counted: tuple[Key, ...]  # those that are switched on
    added: tuple[Key, ...]  # of these, the ones that the case did not name
    doubtful: tuple[Key, ...]  # not counted, though they might serve the same site
    from_supply: bool  # they are incomers, so the site's current flows out of them
    is_cut_off: bool  # nothing is switched in on the supply's side
    is_idle: bool  # nothing is switched in on the site's side


class Layout:
    """A network's buses, what joins them, and what stands on them. Elements go by their number."""

    def __init__(self, network: Network) -> None:
        self.network, self._numbers = (
            network,
            {b: k for k, b in enumerate(network.bus_names.tolist())},
        )
        elements = [one for _, _, one in network.elements]
        self.on = [one.is_on for one in elements]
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

    def section(self, owner: int) -> str:
        return self.network.elements[owner][0]

    def zones(self, as_switched: bool, bus: str = "", cut: Iterable[int] = ()) -> dict[str, int]:
        """A label shared by the buses that are joined, with one bus or some elements taken away."""
        pairs = []
        for owner in self.series - set(cut):
            if self.on[owner] or not as_switched:
                ends = [self._numbers[end] for end in self.buses[owner] if end != bus]
                pairs += [(ends[0], other) for other in ends[1:]]
        first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
        return dict(zip(self._numbers, components(len(self._numbers), first, second).tolist()))

    def occupied(self, zones: dict[str, int], owners: Iterable[int]) -> set[int]:
        return {zones[bus] for owner in owners for bus in self.buses[owner]}


class _Search:
    def __init__(self, layout: Layout, bus: str) -> None:
        self.layout, self.bus = layout, bus
        self.here = [k for k, buses in enumerate(layout.buses) if bus in buses]
        self.zones = cache(lambda as_switched: layout.zones(as_switched, bus))
        self.running = {k for k in layout.shunts if layout.on[k]}
        self.sources = {k for k in layout.shunts if layout.section(k) == "sources"}
        whole = layout.zones(as_switched=True)
        self.is_island = whole[bus] not in layout.occupied(whole, self.sources & self.running)
        if not self.sources:
            self.sources = {k for k in layout.shunts if layout.network.elements[k][2].supplies}

    def beyond(self, owner: int, as_switched: bool = True) -> set[int]:
        """The zones at an element's other ends."""
        return {self.zones(as_switched)[bus] for bus in self.layout.buses[owner] if bus != self.bus}

    def reaches(self, owner: int, targets: set[int], as_switched: bool = True) -> bool:
        occupied = self.layout.occupied(self.zones(as_switched), targets)
        return owner in targets or not occupied.isdisjoint(self.beyond(owner, as_switched))

    def rank(self, owner: int) -> int:
        """Of several ways to a source, the supply is the one from the highest voltage."""
        site = self.layout.network.scenario.site
        far_kv = [site.bus(bus).kv for bus in self.layout.buses[owner] if bus != self.bus]
        step = max(far_kv, default=np.inf) / site.bus(self.bus).kv
        return 0 if step > 1.1 else 1 if step > 0.9 else 2

    def is_incomer(self, owner: int, ways_in: list[int]) -> bool:
        if owner not in self.layout.series:
            return owner in self.sources or self.layout.section(owner) == "machines"
        if not self.reaches(owner, self.running):  # a dead end today, which may be a lost supply
            leads_in = self.reaches(owner, self.sources, as_switched=False)
        else:
            leads_in = self.reaches(owner, self.sources & self.running)
        return leads_in and all(self.rank(owner) <= self.rank(other) for other in ways_in)

    def parallel(self, named: int) -> tuple[bool, list[int], list[int]]:
        """Whether it is an incomer, what is in parallel with it, and what might be."""
        layout = self.layout
        on = [k for k in self.here if layout.on[k]]
        ways_in = [
            k
            for k in on
            if (k in layout.series or k in self.sources)
            and self.reaches(k, self.sources & self.running)
        ]
        incomers = [k for k in ways_in if self.is_incomer(k, ways_in)]
        if layout.section(named) == "machines":
            sets = [k for k in on if layout.section(k) == "machines"]
            return True, sets if self.is_island else [], []
        if self.is_incomer(named, ways_in):
            if not set(self.here) <= {named, *incomers}:
                return True, incomers, [k for k in ways_in if k not in incomers]
            # The bus is only a point on a ring, where the currents of all would cancel.
            return True, [k for k in incomers if layout.buses[k] == layout.buses[named]], []
        if named not in layout.series:
            return False, [], []
        feeders = [k for k in on if k in layout.series and k not in incomers]
        tied = [k for k in feeders if self.beyond(k, False) & self.beyond(named, False)]
        if not self.reaches(named, self.running):  # its own way ends short of the site
            return False, tied, []
        joined = [k for k in feeders if self.beyond(k) & self.beyond(named)]
        return False, joined, [k for k in tied if k not in joined and self.reaches(k, self.running)]

    def empty_sides(self, counted: list[int], named: list[int]) -> tuple[bool, bool]:
        """Whether switching has left nothing on the bus's side of the meter, and on the far side."""
        layout, found = self.layout, []
        for as_switched, cut in ((True, counted), (False, counted + named)):
            zones = layout.zones(as_switched, cut=cut)
            present = (self.running if as_switched else layout.shunts) - set(cut)
            occupied = layout.occupied(zones, present)
            far = {zones[bus] for k in cut for bus in layout.buses[k] if bus != self.bus}
            found.append(
                (zones[self.bus] in occupied, bool(far & occupied or layout.shunts & set(cut)))
            )
        (near_now, far_now), (near_ever, far_ever) = found
        return near_ever and not near_now, far_ever and not far_now


def intake_of(layout: Layout, pcc: Pcc) -> Intake:
    network, search = layout.network, _Search(layout, pcc.bus)
    named = [network.owner_of[key] for key in network.scenario.metered(pcc)]
    from_supply, beside, doubtful = search.parallel(named[0])
    if isinstance(pcc.through, tuple):
        beside, doubtful = [], []
    added = [k for k in beside if k not in named]
    counted = [k for k in named if layout.on[k]] + added
    near, far = search.empty_sides(counted, named)
    supply_is_empty, site_is_empty = (far, near) if from_supply else (near, far)

    def keys(owners: Iterable[int]) -> tuple[Key, ...]:
        return tuple(network.elements[owner][:2] for owner in owners)

    return Intake(
        keys(counted),
        keys(added),
        keys(k for k in doubtful if k not in named),
        from_supply,
        supply_is_empty or not counted,
        site_is_empty,
    )
