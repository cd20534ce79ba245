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
    """Loads against the transformers that feed their zone: the buses that lines and switches join."""
    sections = scenario.sections
    units = [(name, one) for name, one in sections["transformers"].items() if one.in_service]
    if not units or not sections["loads"]:
        return
    numbers = {bus: k for k, bus in enumerate(sections["buses"])}
    joined = [
        (numbers[one.from_bus], numbers[one.to_bus or one.from_bus])
        for _, _, one in scenario.elements()
        if isinstance(one, Branch) and one.in_service
    ]
    zone = dict(
        zip(
            numbers,
            components(len(numbers), *np.array(joined, dtype=int).reshape(-1, 2).T).tolist(),
        )
    )
    rated: dict[int, float] = defaultdict(float)
    for _, one in units:
        for own in {zone[one.bus_of(side)] for side in one.sides}:
            rated[own] += one.kva
    for section in ("sources", "machines", "generators"):
        for one in sections[section].values():
            rated.pop(zone[one.bus], None)
    loads = defaultdict(list)
    for name, one in sections["loads"].items():
        if one.in_service and one.bus is not None and zone[one.bus] in rated:
            loads[zone[one.bus]].append((abs(one.power_kva), name))
    for own, found in loads.items():
        if (kva := sum(size for size, _ in found)) > _FAR_ABOVE * rated[own]:
            message = (
                f"the load here is {kva:,.0f} kVA, far above the {rated[own]:,.6g} kVA of its transformer. "
                "Check that powers are in kW and ratings in kVA."
            )
            yield Fault(("loads", max(found)[1]), message, warning=True)
