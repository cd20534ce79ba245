"""Which elements carry a site's current at its PCC.

A case names one, on either side of the bus: an incomer from the supply, or a feeder to the site. A meter
there would also see whatever is in parallel with it.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from harmonix.case.sections import Pcc
from harmonix.compliance.metering.layout import Layout, Zones
from harmonix.compliance.metering.outlook import LEVEL, Outlook

Key = tuple[str, str]  # an element's section and name
GENERATION = ("generators", "machines")


class Intake(NamedTuple):
    """The elements that a PCC meters, and how they stand to its site."""

    counted: tuple[Key, ...]  # those that are switched on
    added: tuple[Key, ...]  # of these, the ones that the case did not name
    doubtful: tuple[Key, ...]  # not counted, though they might serve the same site
    onward: tuple[Key, ...]  # of these, the ones by which power may pass on to another supply
    from_supply: bool  # they are incomers, so the site's current flows out of them
    is_cut_off: bool  # no source or machine is switched in on the supply's side
    is_idle: bool  # nothing is switched in on the site's side
    is_transferred: bool  # an emergency tie has added load that it does not normally carry
    foreign: frozenset[Key]  # every source, and the generators and harmonic loads outside the site
    site: tuple[Key, ...]  # all of the site, where an allocation needs the network without it
    buses: frozenset[str]  # and its buses


class _Search(Outlook):
    """Tells incomers from feeders. Where the diagram allows either, it adds nothing that could cancel."""

    def is_incomer(self, owner: int, ways_in: list[int]) -> bool:
        """Return whether an element supplies the bus, given all those that lead to a source."""
        if owner not in self.layout.series:
            return owner in self.sources or self.layout.section(owner) == "machines"
        rank = self.rank(owner)
        is_highest = all(rank <= self.rank(other) for other in ways_in)
        is_usual_way = self.reaches(owner, self.sources, self.normal)
        if not (owner in ways_in or is_usual_way) and self.leads_to_harmonics(owner):
            return False
        is_lost = owner not in ways_in and not self.kw_into(owner) and self.has_site(ways_in)
        if is_lost or not self.serves(owner):  # a supply, live or lost, or else an idle feeder
            if owner in ways_in:
                return is_highest or rank == LEVEL
            leads_in = self.reaches(owner, self.sources, self.all_closed)
            return leads_in and is_highest and not self.is_idle_feeder(owner, ways_in)
        # A site can have a source of its own, or a second service. Then the power tells which it is.
        opposed = [k for k in ways_in if self.kw_into(k) * self.kw_into(owner) < 0]
        is_feeder = any(
            self.rank(k) <= rank and (self.kw_into(owner) > 0 or not self.serves(k))
            for k in opposed
        )
        return owner in ways_in and is_highest and not is_feeder

    def parallel(self, named: int, has_demand: bool) -> tuple[bool, list[int], list[int]]:
        """Return whether the named element is an incomer, what is in parallel with it, and what might be."""
        layout, ways_in = self.layout, self.ways_in()
        on = [k for k in self.here if k in layout.on]
        if layout.section(named) == "machines":
            sets = {k for k in self.running if layout.section(k) == "machines"}
            others = [
                k for k in on if k in layout.series and self.reaches(k, sets, self.as_switched)
            ]
            if not self.is_island:
                return True, [], []
            equipment = self.running - sets
            own = [k for k in others if not self.reaches(k, equipment, self.as_switched)]
            return (
                True,
                [k for k in on if k in sets or k in own],
                [k for k in others if k not in own],
            )
        incomers = [k for k in ways_in if k in on and self.is_incomer(k, ways_in)]
        if named in on:
            incomers = [k for k in incomers if not self.is_coupler(k, named)]
        loop = self.loop(named)
        # Harmonic loads along a loop may be a neighbour's or the site's own, so then it is in doubt.
        around = layout.zones(layout.sometimes_on - self.step_up, self.bus)
        if loop and not self.reaches(named, self.emitting, around):
            counted = [k for k in on if k in loop or k in incomers]
            return True, counted, [k for k in ways_in if k in on and k not in counted]
        if self.is_incomer(named, ways_in):
            if not self.is_on_the_way(named, ways_in):
                others = [k for k in on if (k in ways_in or k in loop) and k not in incomers]
                return True, incomers, others
            # The currents of all would cancel.
            twins = [k for k in incomers if layout.buses[k] == layout.buses[named]]
            return True, twins, [k for k in incomers if k not in twins and self._agree(k, named)]
        if named not in layout.series:
            return False, [], []
        return False, *self._other_feeders(named, incomers, has_demand)

    def _other_feeders(
        self, named: int, incomers: list[int], has_demand: bool
    ) -> tuple[list[int], list[int]]:
        """Return the feeders that serve the same site, and those that might."""
        layout = self.layout
        on = [k for k in self.here if k in layout.on]
        feeders = [k for k in on if k in layout.series and k not in incomers]

        def meeting(zones: Zones) -> list[int]:
            return [k for k in feeders if self.beyond(k, zones) & self.beyond(named, zones)]

        tied = meeting(self.all_closed)
        if not self.reaches(named, self.running, self.as_switched):  # it ends short of the site
            return tied, []
        # What some scenario ties to it is one site with it, unless that could only dilute its current.
        now = meeting(self.as_switched)
        joined = [
            k for k in meeting(self.ever) if k in now or has_demand or self.leads_to_harmonics(k)
        ]
        loaded = [k for k in tied if self.reaches(k, self.running, self.as_switched)]
        beside = [k for k in incomers if self._agree(k, named)]
        return joined, [k for k in loaded if k not in joined] + beside

    def _agree(self, first: int, second: int) -> bool:
        """Return whether power flows the same way in two elements."""
        return self.kw_into(first) * self.kw_into(second) > 0


def intake_of(layout: Layout, pcc: Pcc, kw_into: Callable[[int], float]) -> Intake:
    """Return what a PCC meters.

    ``kw_into`` gives the power that flows from the PCC's bus into an element.
    """
    network, search = layout.network, _Search(layout, pcc.bus, kw_into)
    named = [network.owner_of[key] for key in network.scenario.metered(pcc)]
    from_supply, beside, doubtful = search.parallel(named[0], pcc.demand_a is not None)
    if is_listed := isinstance(pcc.through, tuple):
        beside, doubtful = [], []
    others = [other for other in network.scenario.sections["pcc"].values() if other.bus == pcc.bus]
    metered = [
        {network.owner_of[key] for key in network.scenario.metered(other)} for other in others
    ]
    # What another PCC meters by itself belongs to that one.
    taken = {k for owners in metered if owners.isdisjoint(named) for k in owners}
    added = [k for k in beside if k not in named and k not in taken]
    doubtful += [k for k in beside if k in taken]
    counted = [k for k in named if k in layout.on] + added
    no_supply_near, no_supply_far = search.emptied(counted, named, layout.suppliers)
    nothing_near, nothing_far = search.emptied(counted, named, layout.shunts)

    buses, of_the_site = behind_the_meter(layout, pcc.bus, counted, from_supply)

    def keys(owners: Iterable[int]) -> tuple[Key, ...]:
        return tuple(map(layout.key, owners))

    return Intake(
        counted=keys(counted),
        added=keys(added),
        doubtful=keys(k for k in doubtful if k not in named),
        onward=keys(
            k
            for k in doubtful
            if from_supply and k not in named and not search.is_coupler(k, named[0])
        ),
        from_supply=from_supply,
        is_cut_off=(no_supply_far if from_supply else no_supply_near) or not counted,
        is_idle=nothing_near if from_supply else nothing_far,
        is_transferred=not (from_supply or is_listed) and search.is_transferred(named[0]),
        foreign=frozenset(
            keys(
                k
                for k in layout.shunts - of_the_site
                if layout.section(k) in ("sources", *GENERATION) or layout.emits(k)
            )
        ),
        site=keys(sorted(of_the_site)) if pcc.allocation else (),
        buses=frozenset(buses if pcc.allocation else ()),
    )


def behind_the_meter(
    layout: Layout, bus: str, counted: list[int], from_supply: bool
) -> tuple[list[str], set[int]]:
    """Return the buses and the elements on its side of the meter, but for any source."""
    zones = layout.zones(layout.on.difference(counted))
    beyond = {zones[end] for k in counted for end in layout.buses[k] if end != bus}
    site = {zones[bus]} if from_supply else beyond
    inside = {k for k in layout.shunts | layout.series if zones[layout.buses[k][0]] in site}
    elements = inside.difference(counted) if from_supply else inside.union(counted)
    buses = [name for name in zones if zones[name] in site]
    return buses, {k for k in elements if layout.section(k) != "sources"}
