"""The search's figures for one bank beside the judge's, state by state."""

from dataclasses import replace

import numpy as np

from harmonix.case.model import scenarios_of
from harmonix.compliance.assessment import assess
from harmonix.compliance.judge import Judge
from harmonix.criteria.criterion import Kind
from harmonix.design.appraiser import Appraiser
from harmonix.design.background import duties_with_allowance
from harmonix.design.branch import at_corner, drifts, named
from harmonix.design.plant import Plant
from harmonix.design.scope import Scope
from harmonix.design.search.banks.fitness import NOTHING
from harmonix.design.search.banks.search import BankSearch

OF_THE_DESIGN = (
    "voltage_rise",
    "overvoltage",
    "resonance",
    "bank_size",
    "target_pf",
    "leading_pf",
    "reactive_absorption",
)


def room(finding, names):
    """The search keeps a new capacitor within 100 % of its voltage, and every duty a little inside."""
    if finding.kind is not Kind.DUTY:
        return 1
    is_new = finding.location.removeprefix("filters.") in names
    return 0.999 * (
        100 / finding.limit if is_new and finding.quantity == "capacitor_rms_voltage" else 1
    )


def search_at(case, buses, **how):
    scope = Scope(case)
    return BankSearch(Appraiser(scope), Plant(scope), buses, **how)


def fast_and_full(case, buses, size=0.7):
    """Each constraint's share of its limit by both, at the corner that the search finds worst."""
    search = search_at(case, buses)
    plant, space, rule = search.plant, search.space, search.appraiser.rule
    slots = np.array([0, len(space.slots) - 1])
    found = NOTHING._replace(branches=space.branches(space.decode(slots, np.full((2, 4), size))))
    judged, names = search.estimate(found), list(named(case, found.branches))
    built = search.appraiser.with_demands_held(search.case_with(found))
    meters = assess(built, plant.scope.plan).meters
    scenarios, solved, pairs = {scenario.name: scenario for scenario in scenarios_of(built)}, {}, {}
    for k, (location, quantity, number, _) in enumerate(judged.constraints):
        if quantity in OF_THE_DESIGN:
            continue
        bare = search.estimator.reduced.conditions[number].state
        state = replace(bare, parent=scenarios[bare.parent.name])
        state = at_corner(state, names, drifts(plant.settings, 2)[judged.worst_corners()[k]])
        if state not in solved:
            solved[state], new = [], [f"filters.{name}" for name in names]
            for reading in Judge(meters[state.parent.name]).readings(state):
                solved[state] += reading.findings
                solved[state] += duties_with_allowance(reading, plant.allowance, new)[1]
        location = f"filters.{names[location]}" if isinstance(location, int) else location
        usages = [
            rule.usage(finding) / room(finding, names)
            for finding in solved[state]
            if (finding.location, finding.quantity) == (location, quantity)
        ]
        key = state.parent.name, str(bare), location, quantity
        fast, full = pairs.get(key, (0, 0))
        pairs[key] = max(fast, judged.usage[k, 0]), max(full, *usages, 0)
    return pairs
