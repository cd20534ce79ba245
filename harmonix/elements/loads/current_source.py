"""An ideal source of harmonic currents."""

from collections.abc import Iterator
from typing import Self

from harmonix.base.records import Fault, fault, field
from harmonix.base.values import ANGLE, NOT_NEGATIVE, Flag
from harmonix.elements.common.bus import SPECTRUM, Site
from harmonix.elements.common.element import Size, Variation
from harmonix.elements.common.emitter import Emitter
from harmonix.elements.common.primitives import Builder, FixedCurrent
from harmonix.elements.supply.source import balanced


class CurrentSource(Emitter):
    """Draws the harmonics of a spectrum, and normally no fundamental current."""

    amps: float = field(NOT_NEGATIVE, "the current that is 100 % of the spectrum")
    spectrum: str = field(SPECTRUM, "the harmonic currents that it draws")
    angle_deg: float = field(ANGLE, "of the fundamental in phase a", default=0.0)
    draws_fundamental: bool = field(Flag(), "it also draws order 1, in the load flow", False)
    energises: bool = field(Flag(), "it feeds its bus even with no path to a source", False)

    @property
    def size(self) -> Size:
        return Size(self.amps, "A")

    def times(self, count: float) -> Self:
        return self.scaled(amps=count)

    def varied(self, variation: Variation) -> Self:
        return super().varied(variation).times(variation.load)

    def faults(self, site: Site) -> Iterator[Fault]:
        yield from super().faults(site)
        if self.given("rated_kv"):
            yield fault("rated_kv", "a current source does not depend on voltage. Remove it.")

    def stamp(self, net: Builder) -> None:
        amps = self.amps * net.site.sections["spectra"][self.spectrum].fundamental_pct / 100
        currents = balanced(amps, self.angle_deg, self.phases)[: self.branch_count]
        nodes = net.nodes(self.bus, self.conductors)
        self.emit(net, nodes, currents)
        if self.energises:
            net.energised += [node for node in nodes if node >= 0]
        if self.draws_fundamental:
            branches = net.emissions[-1].wiring
            net.fixed_currents.append(FixedCurrent(net.owner, branches, nodes, currents))
