"""Checks that need the whole network of a scenario, before anything is solved."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import permutations

from harmonix.base.errors import hint, listed
from harmonix.base.records import Fault
from harmonix.case.model import Scenario
from harmonix.case.own_limits import OWN, out_of_scope
from harmonix.case.plausibility import overloads
from harmonix.case.sections import Pcc
from harmonix.elements import ELEMENTS
from harmonix.elements.common.bus import PHASES


def network_faults(scenario: Scenario) -> Iterator[Fault]:
    """Yield the faults of a scenario's network.

    Each fault's ``at`` starts with the section and the entry's name.
    """
    yield from _missing_phases(scenario)
    yield from _metering_faults(scenario)
    yield from _sensing_faults(scenario)
    yield from _misused_spectra(scenario)
    yield from _limit_faults(scenario)
    yield from _rival_setpoints(scenario)
    yield from _resonant_mixes(scenario)
    yield from overloads(scenario)


def supplied_conductors(scenario: Scenario) -> dict[str, set[str]]:
    """Return the conductors that equipment brings to each bus, whether or not it is in service."""
    supplied: dict[str, set[str]] = defaultdict(set)
    site = scenario.site
    for _, _, element in scenario.elements():
        if element.supplies:
            for bus, conductors, _ in element.terminals(site):
                supplied[bus].update(conductors)
    return supplied


def absent_phases(conductors: Iterable[str], supplied: Collection[str] | None) -> list[str]:
    """Return the phases among these that do not reach a bus. One that nothing supplies has all three."""
    return [c for c in conductors if c in PHASES and c not in (supplied or PHASES)]


def _missing_phases(scenario: Scenario) -> Iterator[Fault]:
    site, supplied = scenario.site, supplied_conductors(scenario)
    for section, name, element in scenario.elements():
        if element.supplies or not element.in_service:
            continue
        for bus, conductors, key in element.terminals(site):
            present = supplied.get(bus)
            absent = absent_phases(conductors, present)
            if absent and present:
                message = (
                    f'bus "{bus}" has no phase {" or ".join(absent)}: only '
                    f"{listed(sorted(present - {'ground'}))} reach it. Give phases to match."
                )
                yield Fault((section, name, key), message)


def _metering_faults(scenario: Scenario) -> Iterator[Fault]:
    for name, pcc in scenario.sections["pcc"].items():
        seen: list[tuple[str, str]] = []
        for typed in pcc.named:
            matches = scenario.meant_by(typed, pcc.bus)
            if len(matches) != 1:
                yield Fault(
                    ("pcc", name, "through"), not_one_element(scenario, pcc.bus, typed, matches)
                )
            elif matches[0] in seen:
                yield Fault(("pcc", name, "through"), f'"{typed}" is listed twice. Keep one.')
            seen += matches


def _sensing_faults(scenario: Scenario) -> Iterator[Fault]:
    for name, active_filter in scenario.sections["active_filters"].items():
        at, seen = ("active_filters", name, "senses"), list[tuple[str, str]]()
        for typed in active_filter.senses:
            matches = [key for key, _ in scenario.sensed(typed, active_filter.bus)]
            if len(matches) != 1:
                yield Fault(at, not_one_element(scenario, active_filter.bus, typed, matches))
            elif matches[0] in seen:
                yield Fault(at, f'"{typed}" is listed twice. Keep one.')
            elif any(section == "active_filters" for section, _ in matches):
                yield Fault(
                    at, f'"{typed}" is an active filter. Name a feeder, a load or the supply.'
                )
            seen += matches


def not_one_element(
    scenario: Scenario, bus: str, typed: str | None, matches: list[tuple[str, str]]
) -> str:
    nearby = [
        name
        for _, name, element in scenario.elements()
        if any(end.bus == bus for end in element.terminals(scenario.site))
    ]
    if typed is None:
        return f'missing field "through": the element to meter at the bus.{hint("", nearby)}'
    if matches:
        options = " or ".join(f'"{section}.{name}"' for section, name in matches)
        return f'"{typed}" names more than one element. Write {options}.'
    return f'no element named "{typed}" connects to bus "{bus}".{hint(typed, nearby)}'


def _misused_spectra(scenario: Scenario) -> Iterator[Fault]:
    keys = {
        section: [key for key in ("spectrum", "voltage_spectrum") if key in kind.fields]
        for section, kind in ELEMENTS.items()
    }
    quantities = {name: own.quantity for name, own in scenario.sections["spectra"].items()}
    for section, name, element in scenario.elements():
        for key in keys[section]:
            named = getattr(element, key, None) or ""
            if (spectrum := scenario.sections["spectra"].get(named)) is None:
                continue
            is_voltage = section == "sources" or key == "voltage_spectrum"
            needed, wrong = ("voltage", "current") if is_voltage else ("current", "voltage")
            remedy = f"Name a {needed} spectrum"
            if spectrum.file:
                remedy += f", or take a {needed} of {spectrum.file} with its channel or kind"
            if quantities[named] == wrong:
                message = f'"{named}" is the spectrum of a {wrong}, and this needs a {needed}.'
                # A built-in shape may be meant, and released cases that borrow one must open.
                is_borrowed = spectrum.kind is None
                yield Fault((section, name, key), f"{message} {remedy}.", warning=is_borrowed)
            elif not quantities[named] and spectrum.channel and _kind_of(spectrum.channel) == wrong:
                message = f'the channel "{spectrum.channel}" looks like a {wrong}, and this needs a {needed}.'
                yield Fault((section, name, key), f"{message} {remedy}.", warning=True)


def _kind_of(channel: str) -> str | None:
    from harmonix.base.quantities import quantity_of

    return quantity_of(channel).kind


def _limit_faults(scenario: Scenario) -> Iterator[Fault]:
    settings = scenario.settings
    for name, pcc in scenario.sections["pcc"].items():
        standard = pcc.standard or settings.standard
        if reason := out_of_scope(standard, scenario.site.bus(pcc.bus).kv):
            yield Fault(("pcc", name, "standard"), reason)
        elif standard == OWN and not any(
            limits and vars(limits).keys() - {"name"} for limits in (pcc.limits, settings.limits)
        ):
            yield Fault(
                ("pcc", name), f"standard: {OWN} needs a table. Add limits, such as {{thd_pct: 5}}."
            )
        elif reason := _allocation_flaw(scenario, pcc):
            yield Fault(("pcc", name, "allocation"), reason)
    for name, bus in scenario.sections["buses"].items():
        if bus.judged and (reason := out_of_scope(settings.standard, bus.kv)):
            yield Fault(("buses", name), reason)


def _allocation_flaw(scenario: Scenario, pcc: Pcc) -> str:
    standard, kv = pcc.standard or scenario.settings.standard, scenario.site.bus(pcc.bus).kv
    return pcc.allocation.flaw(standard, kv) if pcc.allocation else ""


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


def resonant_mix(low_order: float, high_order: float) -> str:
    """Return a warning if detuned steps of these tunings resonate with each other around an odd order."""
    odd = [h for h in (3, 5, 7) if low_order < h < high_order]
    if not odd:
        return ""
    return (
        f"steps of p = {100 / low_order**2:.3g} % and {100 / high_order**2:.3g} % resonate with each "
        f"other between orders {low_order:.2f} and {high_order:.2f}, and some switching state can "
        f"land on order {odd[0]}. Use one of the two."
    )


def _resonant_mixes(scenario: Scenario) -> Iterator[Fault]:
    detuned = [
        (name, bank.bus, order)
        for name, bank in scenario.sections["filters"].items()
        if bank.type == "detuned" and bank.in_service and (order := bank.order(scenario.site))
    ]
    for (_, bus, low), (name, other_bus, high) in permutations(detuned, 2):
        if bus == other_bus and (message := resonant_mix(low, high)):
            yield Fault(("filters", name), message, warning=True)
