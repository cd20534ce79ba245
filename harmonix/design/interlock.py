"""The scenarios in which a new bank had better be switched off: on a generator, or at light load."""

from harmonix.case.model import Scenario, scenarios_of, text_of
from harmonix.case.writer import written_scenarios
from harmonix.compliance.assessment import assess
from harmonix.compliance.findings import FAIL
from harmonix.compliance.states.state import Plan
from harmonix.design.plant import Plant, missed_pf
from harmonix.design.proposal import with_filters
from harmonix.elements.banks.filter import Filter

_PROBE = "interlock_probe"


def interlocked(plant: Plant, bus: str) -> Plant | None:
    """The plant in the scenarios that keep the bank, if it can be off in any that object to it."""
    scenarios = [state.parent for state in plant.before.written.states]
    leads = plant.settings.leading_pf is not None
    spared = [
        one.name
        for one in scenarios
        if (leads or _runs_a_generator(one)) and _needs_no_bank(plant, one.name)
    ]
    # A generated scenario cannot be written to, and follows the one that it is made from.
    probe = {_PROBE: Filter(bus=bus, type="detuned", detuning_pct=7.0, kvar=1.0)}
    off_in, off = list[str](), set[str]()
    for name in written_scenarios(text_of(plant.case)):
        if name in spared:
            followers = {
                one.name
                for one in scenarios_of(with_filters(plant.case, probe, [name]))
                if not one.sections["filters"][_PROBE].in_service
            }
            if all(one.name in spared for one in scenarios if one.name in followers):
                off_in.append(name)
                off |= followers
    kept = [one.name for one in scenarios if one.name not in off]
    return Plant(plant.case, kept, plant.sensitive, off_in) if off_in and kept else None


def _runs_a_generator(scenario: Scenario) -> bool:
    machines = scenario.sections["machines"].values()
    return any(one.in_service and one.control != "pq" for one in machines)


def _needs_no_bank(plant: Plant, scenario: str) -> bool:
    verdict = assess(plant.case, Plan((scenario,), robust=True))
    fails = verdict.outcome == FAIL or verdict.between
    return not fails and not missed_pf(verdict, plant.settings.target_pf)
