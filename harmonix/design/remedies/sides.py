"""At a bus: the elements that supply it, and those that lead to nonlinear equipment."""

from collections.abc import Iterator
from typing import NamedTuple

from harmonix.case.model import Scenario
from harmonix.case.rewriting import Key
from harmonix.compliance.metering.layout import Layout
from harmonix.network.network import Network
from harmonix.studies.sensing import SUPPLY_SHARE, supply_share

_SOME_SUPPLY = 0.02  # of the fault current


class Sides(NamedTuple):
    """Where the harmonic currents of a bus come from."""

    equipment: list[Key]  # nonlinear, on the bus itself
    feeders: list[Key]  # from the bus to more of it


def _fault_shares(layout: Layout, bus: str) -> Iterator[tuple[int, Key, float]]:
    """Yield each element that is switched on at a bus, with its share of the fault current there."""
    network, nodes = layout.network, layout.network.phase_nodes(bus)
    if len(nodes) != 3:
        return
    for owner in sorted(layout.on):
        if bus in layout.buses[owner]:
            section, name, element = network.elements[owner]
            terminals = network.terminals_of(owner, nodes)
            share = abs(supply_share(network, bus, terminals)) if element.supplies else 0
            yield owner, (section, name), share


def incomers(network: Network, bus: str) -> list[Key]:
    """Return the elements that supply a bus."""
    return [key for _, key, share in _fault_shares(Layout(network), bus) if share > _SOME_SUPPLY]


def nonlinear_sides(network: Network, bus: str) -> Sides:
    """Return the nonlinear equipment on a bus, and the feeders from it that lead to more."""
    layout = Layout(network)
    zones = layout.zones(layout.on, without_bus=bus)
    emitting = layout.occupied(zones, (k for k in layout.on if layout.emits(k))) - {zones[bus]}
    equipment, feeders = [], []
    for owner, key, share in _fault_shares(layout, bus):
        if layout.emits(owner):
            equipment.append(key)
        elif share < SUPPLY_SHARE and any(zones[end] in emitting for end in layout.buses[owner]):
            feeders.append(key)
    return Sides(equipment, feeders)


def typed_name(scenario: Scenario, key: Key, bus: str) -> str:
    """Return an element's name, with its section if another at that voltage has the name too."""
    _, name = key
    return name if len(scenario.sensed(name, bus)) == 1 else ".".join(key)
