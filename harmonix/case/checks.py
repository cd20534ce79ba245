"""Checks that need the whole network of a scenario, before anything is solved."""

from collections import defaultdict
from collections.abc import Iterator

from harmonix.base.errors import hint, listed
from harmonix.base.records import Fault
from harmonix.case.model import Scenario
from harmonix.elements.bus import PHASES


def network_faults(scenario: Scenario) -> Iterator[Fault]:
    """Each fault's ``at`` starts with the section and the entry's name."""
    yield from _missing_phases(scenario)
    yield from _metering_faults(scenario)
    yield from _rival_setpoints(scenario)


def _missing_phases(scenario: Scenario) -> Iterator[Fault]:
    supplied: dict[str, set[str]] = defaultdict(set)
    for _, _, element in scenario.elements():
        if element.supplies:
            for bus, conductors, _ in element.terminals(scenario.site):
                supplied[bus].update(conductors)
    for section, name, element in scenario.elements():
        for bus, conductors, key in (
            () if element.supplies or not element.in_service else element.terminals(scenario.site)
        ):
            present = supplied.get(bus)
            absent = [c for c in conductors if c in PHASES and c not in (present or PHASES)]
            if absent and present:
                message = (
                    f'bus "{bus}" has no phase {" or ".join(absent)}: only '
                    f"{listed(sorted(present - {'ground'}))} reach it. Give phases to match."
                )
                yield Fault((section, name, key), message)


def _metering_faults(scenario: Scenario) -> Iterator[Fault]:
    for name, pcc in scenario.sections["pcc"].items():
        found = scenario.metered(pcc)
        if len(found) == 1:
            continue
        nearby = [
            other
            for _, other, element in scenario.elements()
            if any(end.bus == pcc.bus for end in element.terminals(scenario.site))
        ]
        if pcc.through is None:
            message = f'missing field "through": the element to meter at the bus.{hint("", nearby)}'
        elif found:
            options = " or ".join(f'"{section}.{other}"' for section, other in found)
            message = f'"{pcc.through}" names more than one element. Write {options}.'
        else:
            close = hint(pcc.through, nearby)
            message = f'no element named "{pcc.through}" connects to bus "{pcc.bus}".{close}'
        yield Fault(("pcc", name, "through"), message)


def _rival_setpoints(scenario: Scenario) -> Iterator[Fault]:
    held = {
        source.bus: (f"sources.{name}", source.voltage_pu)
        for name, source in scenario.sections["sources"].items()
        if source.in_service and (source.ideal or source.holds_voltage)
    }
    for name, machine in scenario.sections["machines"].items():
        if machine.in_service and machine.control != "pq":
            other, voltage_pu = held.setdefault(
                machine.bus, (f"machines.{name}", machine.voltage_pu)
            )
            if voltage_pu != machine.voltage_pu:
                message = (
                    f"{other} holds this bus at {voltage_pu:g} pu. Match it, or use control: pq."
                )
                yield Fault(("machines", name, "voltage_pu"), message)
