"""The switching steps of automatic banks."""

from typing import Any, NamedTuple

from harmonix.case.model import Scenario
from harmonix.compliance.states.state import Step
from harmonix.elements.banks.filter import Filter


class SteppedBank(NamedTuple):
    """The filters of one bus that give ``steps``. They close in the order that the case lists them."""

    bus: str
    kinds: dict[str, Filter]

    @property
    def sections(self) -> int:
        return sum(kind.steps for kind in self.kinds.values())

    def closed_at(self, step: int) -> dict[str, int]:
        """Return the sections of each kind that are closed when this many are in all."""
        closed = {}
        for name, kind in self.kinds.items():
            closed[name] = min(step, kind.steps)
            step -= closed[name]
        return closed

    def position(self, step: int) -> tuple[Step, ...]:
        """Return the changes that take the scenario as written to this step."""
        closed = self.closed_at(step).items()
        return tuple(
            Step(name, count) for name, count in closed if count != self.kinds[name].closed
        )

    def positions(self) -> list[tuple[Step, ...]]:
        """Return the position as written, and then every other from all open to all closed."""
        return list(dict.fromkeys([(), *map(self.position, range(self.sections + 1))]))


def stepped_banks(scenario: Scenario) -> list[SteppedBank]:
    """Return the banks that have more than one section."""
    kinds: dict[str, dict[str, Filter]] = {}
    element: Any
    for section, name, element in scenario.elements():
        if section == "filters" and element.in_service and element.given("steps"):
            kinds.setdefault(element.bus, {})[name] = element
    banks = [SteppedBank(bus, filters) for bus, filters in kinds.items()]
    return [bank for bank in banks if bank.sections > 1]
