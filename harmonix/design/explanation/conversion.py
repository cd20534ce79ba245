"""Plain capacitors that amplify an order beside a new bank, and what converting them would cost."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from harmonix.base.errors import HarmonixError, listed
from harmonix.compliance.metering.gauges import bus_gauge
from harmonix.design.explanation.bank import JudgedBank
from harmonix.design.search.banks.search import BankSearch
from harmonix.elements.banks.capacitor import Capacitor
from harmonix.studies.solution import Penetration, solve_penetration

# A capacitor amplifies an order if it raises that voltage so many times, to this share of the largest.
_AMPLIFIED, _NOTICEABLE = 1.5, 0.2
_MOST_CONVERTED = 2


class Gain(NamedTuple):
    times: float
    capacitor: str
    order: float
    scenario: str


def amplifiers(bank: JudgedBank) -> list[Gain]:
    """Return the worst gain of each plain capacitor at the bank's bus or voltage, the largest first."""
    worst: dict[str, Gain] = {}
    buses = {branch.bus for branch in bank.found.branches}
    for solution in bank.nominal.written:
        for gain in _gains(solution, buses):
            worst[gain.capacitor] = max(gain, worst.get(gain.capacitor, gain))
    return sorted((gain for gain in worst.values() if gain.times >= _AMPLIFIED), reverse=True)


def _gains(solution: Penetration, buses: set[str]) -> Iterator[Gain]:
    """Yield the voltage at each capacitor's bus, over what the same currents would cause without it."""
    network, scenario = solution.network, solution.network.scenario
    levels = {scenario.site.bus(bus).kv for bus in buses}
    for _, name, element in network.elements:
        if not (
            isinstance(element, Capacitor) and element.in_service and element.siemens(scenario.site)
        ):
            continue
        if scenario.site.bus(element.bus).kv not in levels:
            continue
        try:
            without = solve_penetration(
                scenario.changed({"capacitors": {name: element.replace(in_service=False)}})
            )
        except HarmonixError:
            continue
        now, bare = (
            bus_gauge(s.network, element.bus).sizes(s).max(axis=0, initial=0)[1:]
            for s in (solution, without)
        )
        if len(now) == len(bare) and now.any():
            times = now / np.maximum(bare, 1e-9 * now.max()) * (now >= _NOTICEABLE * now.max())
            yield Gain(
                float(times.max()), name, solution.harmonic_orders[times.argmax()], scenario.name
            )


def conversion_advice(bank: JudgedBank) -> Iterator[str]:
    if not (gains := amplifiers(bank)):
        return
    for gain in gains[:_MOST_CONVERTED]:
        yield (
            f"Capacitor {gain.capacitor} stays plain, and amplifies order {gain.order:g} "
            f"{gain.times:.3g} times at its bus (scenario {gain.scenario})."
        )
    ours = bank.plant.plain_capacitors()
    if not (
        names := [gain.capacitor for gain in gains[:_MOST_CONVERTED] if gain.capacitor in ours]
    ):
        return
    convert, bus = [*bank.search.estimator.reduced.converted, *names], bank.places[0].bus
    try:
        other = BankSearch(bank.appraiser, bank.plant, [bus], convert).design()
    except HarmonixError as error:
        yield f"{listed(names)} cannot be converted here: {error}"
        return
    flags = " ".join(f"--convert {name}" for name in convert)
    if other.option and other.passed:
        cost, count = other.option.cost.total, len(other.found.branches) - len(convert)
        added = f", with {count} new {'branches' if count > 1 else 'branch'}" if count else ""
        flags = f"--bus {bus} {flags}"
        yield f"Converting {listed(names)} instead costs {cost:,.0f}{added} (design-filter {flags})."
    else:
        yield f"No design that converts {listed(names)} passes, at any cost; design-filter {flags} says why."
