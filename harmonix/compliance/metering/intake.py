"""Which elements carry a site's current at its PCC.

A case names one, on either side of the bus: an incomer from the supply, or a feeder to the site. A meter
there would also see whatever is in parallel with it.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

from harmonix.case.sections import Pcc
from harmonix.compliance.metering.layout import Layout, Zones

Key = tuple[str, str]  # an element's section and name

# Buses whose voltages are within this ratio are of one level.
_ONE_LEVEL = 1.1
# Where a way to a source leads first. Of several, the supply is the one from the highest voltage.
_HIGHER, _LEVEL, _LOWER = range(3)


class Intake(NamedTuple):
    counted: tuple[Key, ...]  # those that are switched on
    added: tuple[Key, ...]  # of these, the ones that the case did not name
    doubtful: tuple[Key, ...]  # not counted, though they might serve the same site
    from_supply: bool  # they are incomers, so the site's current flows out of them
    is_cut_off: bool  # no source or machine is switched in on the supply's side
    is_idle: bool  # nothing is switched in on the site's side


class _Search:
    """Looks out from a PCC's bus along each of its elements."""

    def __init__(self, layout: Layout, bus: str, kw_into: Callable[[int], float]) -> None:
        self.layout, self.bus, self.kw_into = layout, bus, cache(kw_into)
        self.here = [k for k, buses in enumerate(layout.buses) if bus in buses]
        self.running = layout.shunts & layout.on
        sources = {k for k in layout.shunts if layout.section(k) == "sources"}
        self.emitting = {k for k in layout.shunts - sources if layout.emits(k)}
        whole = layout.zones(layout.on)
        self.is_island = whole[bus] not in layout.occupied(whole, sources & layout.on)
        self.sources = sources or layout.suppliers
        self.as_switched = layout.zones(layout.on, bus)
        self.ever = layout.zones(layout.sometimes_on, bus)
        self.all_closed = layout.zones(layout.series, bus)
        kv = layout.kv(bus)
        ends_kv = {k: [layout.kv(end) for end in layout.buses[k]] for k in layout.series}
        self.step_up = {k for k, ends in ends_kv.items() if max(ends) > kv * _ONE_LEVEL}
        step_down = {k for k, ends in ends_kv.items() if min(ends) < kv / _ONE_LEVEL}
        self.same_level = layout.zones(layout.series - self.step_up - step_down, bus)
        self.no_higher = layout.zones(layout.on - self.step_up, bus)

    def beyond(self, owner: int, zones: Zones) -> set[int]:
        """The zones at an element's other ends."""
        return {zones[bus] for bus in self.layout.buses[owner] if bus != self.bus}

    def reaches(self, owner: int, targets: set[int], zones: Zones) -> bool:
        occupied = self.layout.occupied(zones, targets)
        return owner in targets or not occupied.isdisjoint(self.beyond(owner, zones))

    def rank(self, owner: int) -> int:
        if owner in self.sources or self.reaches(owner, self.step_up, self.same_level):
            return _HIGHER
        ends_kv = [self.layout.kv(bus) for bus in self.layout.buses[owner]]
        is_level = min(ends_kv) * _ONE_LEVEL >= self.layout.kv(self.bus)
        return _LEVEL if is_level and self.reaches(owner, self.sources, self.same_level) else _LOWER

    def serves(self, owner: int) -> bool:
        """Whether it could be a feeder: something runs beyond it, at this voltage or below."""
        equipment = self.running - self.sources
        return owner not in self.step_up and self.reaches(owner, equipment, self.no_higher)

    def is_idle_feeder(self, owner: int, ways_in: list[int]) -> bool:
        """Whether it could lead to equipment, from a bus that has a more direct supply."""
        direct = self.step_up | self.sources
        zones = self.layout.zones(self.layout.series - self.step_up, self.bus)
        could_serve = self.reaches(owner, self.layout.shunts - self.sources, zones)
        return could_serve and owner not in direct and not direct.isdisjoint(ways_in)

    def ways_in(self) -> list[int]:
        """The elements that lead to a source, or in an island those that would."""
        ways = [k for k in self.here if k in self.layout.series or k in self.sources]
        live = self.sources & self.running
        found = [k for k in ways if k in self.layout.on and self.reaches(k, live, self.as_switched)]
        return found or [k for k in ways if self.reaches(k, self.sources, self.all_closed)]

    def is_incomer(self, owner: int, ways_in: list[int]) -> bool:
        if owner not in self.layout.series:
            return owner in self.sources or self.layout.section(owner) == "machines"
        rank = self.rank(owner)
        is_highest = all(rank <= self.rank(other) for other in ways_in)
        is_lost = owner not in ways_in and self.kw_into(owner) <= 0 and self.has_site(ways_in)
        if is_lost or not self.serves(owner):  # a supply, live or lost, or else an idle feeder
            if owner in ways_in:
                return is_highest or rank == _LEVEL
            leads_in = self.reaches(owner, self.sources, self.all_closed)
            return leads_in and is_highest and not self.is_idle_feeder(owner, ways_in)
        # A site can have a source of its own, or a second service. Then the power tells which it is.
        opposed = [k for k in ways_in if self.kw_into(k) * self.kw_into(owner) < 0]
        is_feeder = any(
            self.rank(k) <= rank and (self.kw_into(owner) > 0 or not self.serves(k))
            for k in opposed
        )
        return owner in ways_in and is_highest and not is_feeder

    def parallel(self, named: int) -> tuple[bool, list[int], list[int]]:
        """Whether it is an incomer, what is in parallel with it, and what might be."""
        layout, ways_in = self.layout, self.ways_in()
        on = [k for k in self.here if k in layout.on]
        if layout.section(named) == "machines":
            sets = {k for k in self.running if layout.section(k) == "machines"}
            others = [
                k for k in on if k in layout.series and self.reaches(k, sets, self.as_switched)
            ]
            return (
                (True, [k for k in on if k in sets], others) if self.is_island else (True, [], [])
            )
        incomers = [k for k in ways_in if k in on and self.is_incomer(k, ways_in)]
        if named in layout.series and (services := self.services(named)):
            counted = [k for k in on if k in services or k in incomers]
            return True, counted, [k for k in ways_in if k in on and k not in counted]
        if self.is_incomer(named, ways_in):
            if not self.is_on_the_way(named, ways_in):
                return True, incomers, [k for k in ways_in if k in on and k not in incomers]
            # The currents of all would cancel.
            twins = [k for k in incomers if layout.buses[k] == layout.buses[named]]
            return True, twins, [k for k in incomers if k not in twins and self._agree(k, named)]
        if named not in layout.series:
            return False, [], []
        feeders = [k for k in on if k in layout.series and k not in incomers]

        def meeting(zones: Zones) -> list[int]:
            return [k for k in feeders if self.beyond(k, zones) & self.beyond(named, zones)]

        tied = meeting(self.all_closed)
        if not self.reaches(named, self.running, self.as_switched):  # it ends short of the site
            return False, tied, []
        # A tie that any scenario closes makes one site, or I_L and the currents would differ in load.
        joined = meeting(self.ever)
        loaded = [k for k in tied if self.reaches(k, self.running, self.as_switched)]
        beside = [k for k in incomers if self._agree(k, named)]
        return False, joined, [k for k in loaded if k not in joined] + beside

    def is_on_the_way(self, named: int, ways_in: list[int]) -> bool:
        """Whether the bus is only a point on a ring, with the site's harmonics somewhere beyond."""
        beyond = any(
            self.reaches(k, self.emitting, self.no_higher) for k in {*ways_in} - self.step_up
        )
        ways = [named, *ways_in]
        return set(self.here) <= set(ways) or (beyond and not self.has_site(ways))

    def has_site(self, ways: list[int]) -> bool:
        """Whether harmonics can arise on the bus's side of its ways to a source."""
        layout = self.layout
        cut = {*ways, *(k for k in self.here if self.reaches(k, self.sources, self.ever))}
        zones = layout.zones(layout.sometimes_on - cut)
        return zones[self.bus] in layout.occupied(zones, self.emitting)

    def services(self, named: int) -> list[int]:
        """The site's cables, if it is on this bus and the named one leads to a network that serves others.

        On a loop there is one in and one out, and power may leave by either.
        """
        if self.rank(named) == _LOWER or not self.reaches(named, self.sources, self.ever):
            return []
        cables = [
            k
            for k in self.here
            if k in self.layout.series - self.step_up
            and self.beyond(k, self.same_level) & self.beyond(named, self.same_level)
        ]
        # Harmonic loads beyond it may be the site's own, with a second service or a source.
        may_feed = self.reaches(named, self.emitting, self.no_higher) and (
            self.kw_into(named) > 0 or len(cables) == 1
        )
        return cables if named in cables and not may_feed and self.has_site(cables) else []

    def _agree(self, first: int, second: int) -> bool:
        return self.kw_into(first) * self.kw_into(second) > 0

    def emptied(self, counted: list[int], named: list[int], kinds: set[int]) -> tuple[bool, bool]:
        """Whether switching has left none of ``kinds`` on the bus's side, and on the far side."""
        layout, found = self.layout, []
        everything = layout.series | layout.shunts
        for closed, cut in ((layout.on, {*counted}), (everything, {*counted, *named})):
            zones = layout.zones(closed - cut)
            occupied = layout.occupied(zones, kinds & closed - cut)
            far = {zones[bus] for k in cut for bus in layout.buses[k] if bus != self.bus}
            found.append((zones[self.bus] in occupied, bool(far & occupied or kinds & cut)))
        (near_now, far_now), (near_ever, far_ever) = found
        return near_ever and not near_now, far_ever and not far_now


def intake_of(layout: Layout, pcc: Pcc, kw_into: Callable[[int], float]) -> Intake:
    """``kw_into`` gives the power that flows from the PCC's bus into an element."""
    network, search = layout.network, _Search(layout, pcc.bus, kw_into)
    named = [network.owner_of[key] for key in network.scenario.metered(pcc)]
    from_supply, beside, doubtful = search.parallel(named[0])
    if isinstance(pcc.through, tuple):
        beside, doubtful = [], []
    others = [one for one in network.scenario.sections["pcc"].values() if one.bus == pcc.bus]
    metered = [{network.owner_of[key] for key in network.scenario.metered(one)} for one in others]
    # What another PCC meters by itself belongs to that one.
    taken = {k for own in metered if own.isdisjoint(named) for k in own}
    added = [k for k in beside if k not in named and k not in taken]
    doubtful += [k for k in beside if k in taken]
    counted = [k for k in named if k in layout.on] + added
    no_supply_near, no_supply_far = search.emptied(counted, named, layout.suppliers)
    nothing_near, nothing_far = search.emptied(counted, named, layout.shunts)

    def keys(owners: Iterable[int]) -> tuple[Key, ...]:
        return tuple(network.elements[owner][:2] for owner in owners)

    return Intake(
        keys(counted),
        keys(added),
        keys(k for k in doubtful if k not in named),
        from_supply,
        is_cut_off=(no_supply_far if from_supply else no_supply_near) or not counted,
        is_idle=nothing_near if from_supply else nothing_far,
    )
