"""The two sides of the meters: what belongs to the site, and what to the utility or a neighbour."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from harmonix.case.rewriting import Key
from harmonix.compliance.metering.intake import behind_the_meter
from harmonix.compliance.metering.layout import Layout
from harmonix.compliance.metering.meters import Meter
from harmonix.network.network import Network


class MeterSides(NamedTuple):
    """With no PCC in use, all is the site's."""

    fed: Mapping[str, Mapping[str, frozenset[str]]]  # the buses behind each PCC, by scenario
    outside_buses: frozenset[str]
    outside_elements: frozenset[Key]
    islanded: frozenset[tuple[str, str]]  # by scenario and name, the PCCs that no utility supplies

    def outermost(self, scenario: str) -> list[str]:
        """Return the PCCs on the utility that are not behind another, so that no power is billed twice."""
        fed, kept = self.fed[scenario], list[str]()
        for name in sorted(fed, key=lambda name: -len(fed[name])):
            if (scenario, name) not in self.islanded and not any(
                fed[name] < fed[other] for other in kept
            ):
                kept.append(name)
        return kept

    @property
    def services(self) -> dict[str, frozenset[str]]:
        """Return the buses behind each of those, in the first scenario that has it."""
        return {
            name: self.fed[s][name] for s in reversed(list(self.fed)) for name in self.outermost(s)
        }


def meter_sides(scenarios: Iterable[tuple[Network, Sequence[Meter]]]) -> MeterSides:
    """What lies behind a meter in any scenario is the site's, and so is an island."""
    fed: dict[str, dict[str, frozenset[str]]] = {}
    islanded: set[tuple[str, str]] = set()
    buses, own_buses, elements, own_elements = set[str](), set[str](), set[Key](), set[Key]()
    for network, meters in scenarios:
        layout, behind = Layout(network), fed.setdefault(network.scenario.name, {})
        for meter in (meter for meter in meters if meter.in_use):
            counted = [network.owner_of[key] for key in meter.intake.counted]
            site, owners = behind_the_meter(
                layout, meter.pcc.bus, counted, meter.intake.from_supply
            )
            behind[meter.name] = frozenset(site)
            own_buses.update(site)
            own_elements.update(map(layout.key, owners))
        if behind:
            zones = layout.zones(layout.on)
            sources = (owner for owner in layout.on if layout.section(owner) == "sources")
            on_the_grid = layout.occupied(zones, sources)
            islanded.update(
                (network.scenario.name, m.name)
                for m in meters
                if zones[m.pcc.bus] not in on_the_grid
            )
            buses.update(bus for bus, zone in zones.items() if zone in on_the_grid)
            elements.update(
                layout.key(k) for k in layout.on if on_the_grid & layout.occupied(zones, [k])
            )
    return MeterSides(
        fed, frozenset(buses - own_buses), frozenset(elements - own_elements), frozenset(islanded)
    )
