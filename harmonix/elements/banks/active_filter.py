"""A shunt active filter."""

from collections.abc import Sequence

from harmonix.base.records import field
from harmonix.base.values import GROUND, NOT_NEGATIVE, Flag, ListOf, Number
from harmonix.elements.common import wiring
from harmonix.elements.common.bus import BUS, PHASES, Site, Terminal
from harmonix.elements.common.element import Element
from harmonix.elements.common.emitter import Emitter
from harmonix.elements.common.primitives import Builder, Cancellation, Emission


class ActiveFilter(Element):
    """Cancels the harmonic currents of the nonlinear equipment on its bus, up to its rating."""

    bus: str = field(BUS, "the bus that it is on")
    amps: float = field(NOT_NEGATIVE, "rms harmonic current rating of each phase")
    orders: tuple[float, ...] | None = field(
        ListOf(Number(above=0, most=50)), "the orders that it cancels; all when absent", None
    )
    cancellation_pct: float = field(
        Number(least=0, most=100, percent=True), "of each order, when within its rating", 100.0
    )
    four_wire: bool = field(
        Flag(),
        "it also cancels zero-sequence current, and returns it as the loads do",
        default=False,
    )

    def terminals(self, site: Site) -> Sequence[Terminal]:
        neutral = self._neutral_of_loads(site) if self.four_wire else None
        return (Terminal(self.bus, (*PHASES, neutral) if neutral else PHASES, "bus"),)

    def stamp(self, net: Builder) -> None:
        nodes = net.nodes(self.bus, self.terminals(net.site)[0].conductors)
        branches = wiring.grounded(3) if self.four_wire else wiring.centroid(3)
        if len(nodes) > 3:
            branches = wiring.star(3)
        cancels = Cancellation(self.orders, self.cancellation_pct / 100, self.amps)
        net.emissions.append(Emission(net.owner, {}, branches, nodes, cancels=cancels))

    def _neutral_of_loads(self, site: Site) -> str | None:
        """The conductor by which the equipment on its bus returns, unless that is ground."""
        for entries in site.sections.values():
            for one in entries.values():
                beside = isinstance(one, Emitter) and one.bus == self.bus and one.in_service
                if beside and one.connected == "wye" and one.neutral != GROUND:
                    return str(one.neutral)
        return None
