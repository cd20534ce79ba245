"""What lies beyond each element of a bus: sources, equipment, harmonic loads, and other elements."""

from collections.abc import Callable
from functools import cache

from harmonix.compliance.metering.layout import Layout, Zones

# Buses whose voltages are within this ratio are of one level.
_ONE_LEVEL = 1.1
# Where a way to a source leads first. Of several, the supply is the one from the highest voltage.
HIGHER, LEVEL, LOWER = range(3)


class Outlook:
    """The view from one bus. ``kw_into`` gives the power that flows from the bus into an element."""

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
        self.normal = layout.zones(layout.normally_on, bus)
        self.all_closed = layout.zones(layout.series, bus)
        kv = layout.kv(bus)
        ends_kv = {k: [layout.kv(end) for end in layout.buses[k]] for k in layout.series}
        self.step_up = {k for k, ends in ends_kv.items() if max(ends) > kv * _ONE_LEVEL}
        step_down = {k for k, ends in ends_kv.items() if min(ends) < kv / _ONE_LEVEL}
        self.level = layout.series - self.step_up - step_down
        self.same_level = layout.zones(self.level, bus)
        self.no_higher = layout.zones(layout.on - self.step_up, bus)

    def beyond(self, owner: int, zones: Zones) -> set[int]:
        """Return the zones at an element's other ends."""
        return {zones[bus] for bus in self.layout.buses[owner] if bus != self.bus}

    def reaches(self, owner: int, targets: set[int], zones: Zones) -> bool:
        """Return whether an element is one of the targets, or leads to one within the zones."""
        occupied = self.layout.occupied(zones, targets)
        return owner in targets or not occupied.isdisjoint(self.beyond(owner, zones))

    def rank(self, owner: int) -> int:
        """Return whether an element leads first to a HIGHER, a LEVEL or a LOWER voltage."""
        if owner in self.sources or self.reaches(owner, self.step_up, self.same_level):
            return HIGHER
        ends_kv = [self.layout.kv(bus) for bus in self.layout.buses[owner]]
        is_level = min(ends_kv) * _ONE_LEVEL >= self.layout.kv(self.bus)
        return LEVEL if is_level and self.reaches(owner, self.sources, self.same_level) else LOWER

    def serves(self, owner: int) -> bool:
        """Return whether an element could be a feeder: something runs beyond it, at this voltage or below."""
        equipment = self.running - self.sources
        return owner not in self.step_up and self.reaches(owner, equipment, self.no_higher)

    def leads_to_harmonics(self, owner: int) -> bool:
        return self.reaches(owner, self.emitting, self.as_switched)

    def is_idle_feeder(self, owner: int, ways_in: list[int]) -> bool:
        """Return whether an element could lead to equipment, from a bus that has a more direct supply."""
        direct = self.step_up | self.sources
        zones = self.layout.zones(self.layout.series - self.step_up, self.bus)
        could_serve = self.reaches(owner, self.layout.shunts - self.sources, zones)
        return could_serve and owner not in direct and not direct.isdisjoint(ways_in)

    def ways_in(self) -> list[int]:
        """Return the elements that lead to a source, or in an island those that would."""
        ways = [k for k in self.here if k in self.layout.series or k in self.sources]
        live = self.sources & self.running
        live_ways = [
            k for k in ways if k in self.layout.on and self.reaches(k, live, self.as_switched)
        ]
        return live_ways or [k for k in ways if self.reaches(k, self.sources, self.all_closed)]

    def is_on_the_way(self, named: int, ways_in: list[int]) -> bool:
        """Return whether the bus is only a point on a ring, with the site's harmonics somewhere beyond."""
        beyond = any(
            self.reaches(k, self.emitting, self.no_higher) for k in {*ways_in} - self.step_up
        )
        ways = [named, *ways_in]
        return set(self.here) <= set(ways) or (beyond and not self.has_site(ways))

    def has_site(self, ways: list[int]) -> bool:
        """Return whether harmonics can arise on the bus's side of its ways to a source."""
        layout = self.layout
        cut = {*ways, *(k for k in self.here if self.reaches(k, self.sources, self.ever))}
        zones = layout.zones(layout.sometimes_on - cut)
        return zones[self.bus] in layout.occupied(zones, self.emitting)

    def loop(self, named: int) -> list[int]:
        """Return the named cable and any that form a loop with it, if it is a supply to a site on this
        bus.
        """
        if named not in self.level or self.rank(named) == LOWER:
            return []
        zones = self.layout.zones(self.level & self.layout.sometimes_on, self.bus)
        far_zones = self.beyond(named, zones)
        cables = [k for k in self.here if k in self.level and self.beyond(k, zones) & far_zones]
        is_way = self.reaches(
            named, self.sources, self.normal if self.kw_into(named) > 0 else self.ever
        )
        return cables if is_way and self.has_site(cables) else []

    def is_coupler(self, owner: int, named: int) -> bool:
        """Return whether its far end has harmonic loads of its own, as another section of a board would."""
        layout = self.layout
        far = set(layout.buses[owner]) - set(
            layout.buses[named] if named in self.level else [self.bus]
        )
        at_far = {k for k in layout.series if not far.isdisjoint(layout.buses[k])}
        without = layout.zones(layout.on - at_far, self.bus)
        ours = {without[bus] for bus in layout.buses[named] if bus not in {*far, self.bus}}
        theirs = self.beyond(owner, self.no_higher)
        buses = (bus for k in self.emitting for bus in layout.buses[k])
        own_loads = any(self.no_higher[bus] in theirs and without[bus] not in ours for bus in buses)
        return owner in self.level and bool(far) and own_loads

    def is_transferred(self, named: int) -> bool:
        """Return whether a tie that is normally open joins its load to another feeder's."""
        return any(
            self.beyond(k, self.as_switched) & self.beyond(named, self.as_switched)
            and not self.beyond(k, self.normal) & self.beyond(named, self.normal)
            for k in self.layout.series.intersection(self.here)
        )

    def emptied(self, counted: list[int], named: list[int], kinds: set[int]) -> tuple[bool, bool]:
        """Return whether switching has left none of ``kinds`` on the bus's side, and on the far side."""
        layout, sides = self.layout, []
        everything = layout.series | layout.shunts
        for closed, cut in ((layout.on, {*counted}), (everything, {*counted, *named})):
            zones = layout.zones(closed - cut)
            occupied = layout.occupied(zones, kinds & closed - cut)
            far = {zones[bus] for k in cut for bus in layout.buses[k] if bus != self.bus}
            sides.append((zones[self.bus] in occupied, bool(far & occupied or kinds & cut)))
        (near_now, far_now), (near_ever, far_ever) = sides
        return near_ever and not near_now, far_ever and not far_now
