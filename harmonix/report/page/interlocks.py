"""How a new bank or active filter must be switched, for the study to hold."""

from collections.abc import Iterator, Sequence

from harmonix.base.errors import listed
from harmonix.case.model import Scenario
from harmonix.elements.banks.filter import Filter
from harmonix.report.page.ratings import Purchase


def of_bank(purchase: Purchase, scenarios: Sequence[Scenario]) -> Iterator[str]:
    bank = purchase.element
    yield from _by_scenario(purchase, scenarios)
    if isinstance(bank, Filter):
        yield from _sequence(purchase)
        if bank.replaces:
            yield f"The capacitor {bank.replaces} must never be energised without the new parts."
        if purchase.steps > 1:
            yield f"Each of the {purchase.steps} steps is switched together with its own reactor."
    yield "After it opens, block closing until the capacitors have discharged."
    heat = ", and on a hot reactor" if bank.has_reactor else ""
    yield f"Trip it on true-rms overcurrent, on overvoltage, on the loss of a capacitor unit{heat}."


def of_active_filter(purchase: Purchase, scenarios: Sequence[Scenario]) -> Iterator[str]:
    yield from _by_scenario(purchase, scenarios)
    if purchase.key.section == "active_filters":
        yield "At its rating it must limit its current and keep running, and not trip."
    else:
        yield "A bypass must carry the line current when it trips, and during a fault beyond it."
    yield "Signal an alarm when it stops, since the study assumes that it runs."
    yield "The supplier confirms that it is stable with the banks and supplies of this site."


def _by_scenario(purchase: Purchase, scenarios: Sequence[Scenario]) -> Iterator[str]:
    opened = []
    for scenario in scenarios:
        elements = {(section, name): element for section, name, element in scenario.elements()}
        element = elements.get(purchase.key)
        closed = getattr(element, "closed", 1)
        if element is None or not element.in_service or not closed:
            opened.append(scenario.name)
    if opened:
        yield f"It must be open in scenario {listed(opened, 20)}. Interlock it so that it is."


def _sequence(purchase: Purchase) -> Iterator[str]:
    """A branch alone amplifies the orders below its tuning, so the lowest tuning closes first."""
    bank, site = purchase.element, purchase.scenario.site
    orders = {
        name: tuned_order(other, purchase.scenario)
        for name, other in purchase.scenario.sections["filters"].items()
        if other.bus == bank.bus and other.has_reactor and other.siemens(site)
    }
    if not bank.has_reactor:
        return
    own, names = tuned_order(bank, purchase.scenario), sorted(orders, key=orders.__getitem__)
    # Branches within a percent of each other are tuned alike.
    if lower := [name for name in names if orders[name] < 0.99 * own]:
        yield (
            f"Close it only after {listed(lower, 20)}, and open it before. It must also open if "
            "a branch of lower tuning trips, since alone it amplifies the orders below its own."
        )
    if higher := [name for name in names if orders[name] > 1.01 * own]:
        yield f"Close it before {listed(higher, 20)}, and open it after. If it trips, trip those too."


def tuned_order(bank: Filter, scenario: Scenario) -> float:
    """Return the order that was typed, or else that at which the main C and L resonate."""
    circuit = bank.nominal_circuit(scenario.site)
    in_series = circuit.xc2 if bank.kind == "c_type" else 0.0
    return bank.order(scenario.site) or float((circuit.xc + in_series) / circuit.xl) ** 0.5
