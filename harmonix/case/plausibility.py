"""Slips that only the whole network shows: a size in the wrong unit."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from harmonix.base.records import Fault
from harmonix.case.model import Scenario
from harmonix.elements.common.element import Branch
from harmonix.solver.nullspace import components

_FAR_ABOVE = 2.0


def overloads(scenario: Scenario) -> Iterator[Fault]:
    """Warn of loads far above the rating of the transformers that feed their zone.

    A zone is the buses that lines and switches join.
    """
    sections = scenario.sections
    units = [unit for unit in sections["transformers"].values() if unit.in_service]
    if not units or not sections["loads"]:
        return
    numbers = {bus: k for k, bus in enumerate(sections["buses"])}
    joined = [
        (numbers[element.from_bus], numbers[element.to_bus or element.from_bus])
        for _, _, element in scenario.elements()
        if isinstance(element, Branch) and element.in_service
    ]
    labels = components(len(numbers), *np.array(joined, dtype=int).reshape(-1, 2).T)
    zone = dict(zip(numbers, labels.tolist()))
    rated: dict[int, float] = defaultdict(float)
    for unit in units:
        for number in {zone[unit.bus_of(side)] for side in unit.sides}:
            rated[number] += unit.kva
    for section in ("sources", "machines", "generators"):
        for supply in sections[section].values():
            rated.pop(zone[supply.bus], None)
    loads = defaultdict(list)
    for name, load in sections["loads"].items():
        if load.in_service and load.bus is not None and zone[load.bus] in rated:
            loads[zone[load.bus]].append((abs(load.power_kva), name))
    for number, zone_loads in loads.items():
        if (kva := sum(size for size, _ in zone_loads)) > _FAR_ABOVE * rated[number]:
            message = (
                f"the load here is {kva:,.0f} kVA, far above "
                f"the {rated[number]:,.6g} kVA of its transformer. "
                "Check that powers are in kW and ratings in kVA."
            )
            _, largest = max(zone_loads)
            yield Fault(("loads", largest), message, warning=True)
