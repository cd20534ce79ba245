"""How a new bank or active filter must be switched, for the study to hold."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import permutations

from harmonix.base.errors import listed
from harmonix.case.model import Scenario
from harmonix.design.remedies.banks import nameplate_kvar, with_every_step
from harmonix.elements.banks.filter import Filter
from harmonix.report.page.ratings import Purchase

_TUNED_ALIKE = 0.99  # the ratio of two tunings that count as one


def of_bank(purchase: Purchase, scenarios: Sequence[Scenario]) -> Iterator[str]:
    bank = purchase.element
    yield from _by_scenario(purchase, scenarios)
    yield from _partly_closed(purchase)
    if isinstance(bank, Filter):
        yield from _sequence(purchase)
        yield from _out_of_sequence(purchase, scenarios)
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
    if opened := [scenario.name for scenario in scenarios if scenario.name not in purchase.in_use]:
        yield f"It must be open in scenario {listed(opened, 20)}. Interlock it so that it is."


def _partly_closed(purchase: Purchase) -> Iterator[str]:
    site, whole = purchase.scenario.site, purchase.element
    by_share: dict[float, list[str]] = defaultdict(list)
    for scenario, bank in purchase.in_use.items():
        if (share := round(bank.siemens(site) / whole.siemens(site), 6)) < 1:
            by_share[share].append(scenario)
    for share, names in by_share.items():
        start, steps = f"In scenario {listed(names, 20)},", share * purchase.steps
        if abs(steps - round(steps)) < 1e-3:
            yield f"{start} the study has {round(steps)} of its {purchase.steps} steps closed."
        else:
            yield (
                f"{start} the study has only {share * nameplate_kvar(whole, site):.4g} kvar of it "
                "closed. Build it in sections that give that, and interlock it so that it does."
            )


def _out_of_sequence(purchase: Purchase, scenarios: Sequence[Scenario]) -> Iterator[str]:
    """Name the scenarios in which the study itself departs from the order of closing."""
    name, orders = purchase.key.name, _tunings(purchase)
    for scenario in scenarios if name in orders else ():
        filters = scenario.sections["filters"]
        closed = {other for other, bank in filters.items() if bank.in_service and bank.closed}
        pairs = [
            f"{higher} runs without {lower}"
            for lower, higher in permutations(orders, 2)
            if name in (lower, higher) and orders[lower] < _TUNED_ALIKE * orders[higher]
            if higher in closed and lower not in closed
        ]
        if pairs:
            yield (
                f"Scenario {scenario.name} is an exception to that order: there {listed(pairs, 20)}, "
                "and it was studied so. The interlock must allow it in that scenario alone."
            )


def _tunings(purchase: Purchase) -> dict[str, float]:
    """Return the tuned order of each filter on its bus."""
    scenario = purchase.scenario
    return {
        name: tuned_order(with_every_step(other), scenario)
        for name, other in scenario.sections["filters"].items()
        if other.bus == purchase.element.bus and other.has_reactor
        if with_every_step(other).siemens(scenario.site)
    }


def _sequence(purchase: Purchase) -> Iterator[str]:
    """A branch alone amplifies the orders below its tuning, so the lowest tuning closes first."""
    bank, orders = purchase.element, _tunings(purchase)
    if not bank.has_reactor:
        return
    own, names = tuned_order(bank, purchase.scenario), sorted(orders, key=orders.__getitem__)
    if lower := [name for name in names if orders[name] < _TUNED_ALIKE * own]:
        yield (
            f"Close it only after {listed(lower, 20)}, and open it before. It must also open if "
            "a branch of lower tuning trips, since alone it amplifies the orders below its own."
        )
    if higher := [name for name in names if own < _TUNED_ALIKE * orders[name]]:
        yield f"Close it before {listed(higher, 20)}, and open it after. If it trips, trip those too."


def tuned_order(bank: Filter, scenario: Scenario) -> float:
    """Return the order that was typed, or else that at which the main C and L resonate."""
    circuit = bank.nominal_circuit(scenario.site)
    in_series = circuit.xc2 if bank.kind == "c_type" else 0.0
    return bank.order(scenario.site) or float((circuit.xc + in_series) / circuit.xl) ** 0.5
