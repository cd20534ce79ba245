"""``assess``, from which every command takes its verdict."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from harmonix.base.arrays import SQRT3, Array
from harmonix.base.errors import Note
from harmonix.base.orders import in_runs
from harmonix.case.model import Case, Scenario, design_settings_of, pick, scenarios_of
from harmonix.compliance.connection.study import ConnectionStudy
from harmonix.compliance.findings import Finding, Tally, tightest_first
from harmonix.compliance.flicker import flicker_notes
from harmonix.compliance.judge import Judge, Reading, answers_to_its_supply
from harmonix.compliance.metering.demand import (
    DemandCurrent,
    demand_notes,
    demands_in,
    lacks_demand,
    sustained,
    with_demand,
)
from harmonix.compliance.metering.meters import Meter, meters_of
from harmonix.compliance.solutions import MOST_VALUES, Solutions
from harmonix.compliance.states.enumeration import States
from harmonix.compliance.states.state import Plan, State, locus_sources
from harmonix.compliance.verdict import Verdict
from harmonix.criteria.criterion import UNBOUNDED_PCT
from harmonix.criteria.distortion import Distortion
from harmonix.criteria.rules import Rules
from harmonix.studies.solution import Penetration, solve_fundamental

# A search among many states follows the tightest few limits, and all of which this share is used.
_ALWAYS_FOLLOWED, _WORTH_FOLLOWING = 4, 0.5


def plan_for(case: Case, scenarios: Iterable[str] | None, robust: bool = False) -> Plan:
    return Plan(tuple(pick("scenarios", scenarios, case.scenarios)), robust)


def assess(
    case: Case,
    plan: Plan,
    observe: Callable[[Reading], None] = lambda _: None,
    most_values: int = MOST_VALUES,
) -> Verdict:
    """Judge every state of the plan. ``observe`` sees each one as it passes, since few are kept.

    ``most_values`` limits the solutions of the scenarios that the verdict holds.
    """
    written = Solutions(
        [State(scenario) for scenario in scenarios_of(case, plan.scenarios)], most_values
    )
    demands = _demands(case, written)
    findings: list[Finding] = []
    between: list[Finding] = []
    meters: dict[str, list[Meter]] = {}
    notes: list[Note] = []
    shared: dict[object, Any] = {}
    searched, connection = False, ConnectionStudy()
    largest_amps: dict[str, float] = defaultdict(float)
    for state, solution in zip(written.states, written):
        scenario, flow = state.parent, solution.fundamental
        own = [with_demand(meter, scenario, demands[meter.name]) for meter in meters_of(flow)]
        states, judge, tally = (
            States(scenario, plan.robust),
            Judge(own, near=solution, every_site=plan.connection),
            Tally(),
        )
        count, cautions = 0, _Cautions(solution.network.prefix)
        for one in states.stream(partial(_governing, tally)):
            count += 1
            for reading in judge.readings(one, solution if one == state else None):
                tally.add(reading.findings)
                if not reading.state.alone:
                    observe(whole := reading)
                elif reading.findings:  # these count for the state of the whole that came before
                    observe(whole._replace(findings=whole.findings + reading.findings))
                if plan.connection:
                    connection.add(reading)
                if one == state:
                    cautions.add(reading)
        notes += [
            *_unbounded_notes(tally, cautions.prefix),
            *cautions,
            *flicker_notes(scenario, own),
        ]
        findings += (finding.sharing(shared) for finding in tally)
        if all(one.passes for one in tally if one.decides):
            between += (one for other in states.between_corners() for one in judge.failures(other))
        meters[scenario.name] = own
        said = [*solution.notes(), *_meter_notes(solution, own), *_locus_notes(solution)]
        notes += (shared.setdefault(note, note) for note in said)
        if states.are_searched:
            searched = True
            text = (
                f"{states.count:,} steps and corners are too many to solve, so {count:,} were: "
                "those with all banks drifting alike, and then one change at a time from the worst."
            )
            notes.append(Note("assumption", solution.network.prefix + text))
        for meter in own if not scenario.settings.short_duration else ():
            largest_amps[meter.name] = max(largest_amps[meter.name], meter.fundamental_amps(flow))
    for meter in (meter for own in meters.values() for meter in own):
        if meter.in_use and meter.demand_amps > 0:
            notes += demand_notes(meter, largest_amps[meter.name], demands[meter.name])
    notes += connection.notes()
    if plan.robust:
        notes += _tolerance_notes(case)
    return Verdict(
        case,
        plan,
        findings,
        tightest_first(between),
        meters,
        dict(demands),
        written,
        tuple(dict.fromkeys(notes)),
        searched,
        connection.tables() if plan.connection else {},
    )


def _tolerance_notes(case: Case) -> Iterator[Note]:
    design = design_settings_of(case)
    if not (design.given("capacitance_tolerance_pct") and design.given("inductance_tolerance_pct")):
        text = "unless design says otherwise, every bank has C within 5 % and L within 3 %."
        yield Note("assumption", text)


def _governing(tally: Tally) -> Iterator[State]:
    for rank, finding in enumerate(tightest_first(tally)):
        if finding.usage > _WORTH_FOLLOWING or rank < _ALWAYS_FOLLOWED:
            yield finding.state.whole


def _demands(case: Case, written: Solutions) -> dict[str, list[DemandCurrent]]:
    """I_L belongs to the site, so it comes from every scenario, whichever are judged."""
    demands: dict[str, list[DemandCurrent]] = defaultdict(list)
    judged = {state.parent.name: k for k, state in enumerate(written.states)}
    scenarios = [state.parent for state in written.states]
    if any(lacks_demand(one, name) for one in scenarios for name in one.sections["pcc"]):
        for scenario in sustained(scenarios_of(case)):
            if scenario.name in judged:
                flow = written[judged[scenario.name]].fundamental
            elif scenario.settings.iterative:
                flow = Solutions([State(scenario)])[0].fundamental
            else:
                flow = solve_fundamental(scenario)
            for name, demand in demands_in(flow, meters_of(flow)).items():
                demands[name].append(demand)
    return demands


class _Cautions:
    """What the criteria have to say about the largest sizes in any power bin of a scenario."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self._largest: dict[tuple[str, str], tuple[Distortion, Array]] = {}

    def add(self, reading: Reading) -> None:
        pccs = reading.state.parent.sections["pcc"]
        for (_, criterion), sizes in zip(reading.posts, reading.sizes):
            if isinstance(criterion, Distortion):
                key = "pcc." * (criterion.location in pccs) + criterion.location, criterion.each
                first, known = self._largest.setdefault(key, (criterion, sizes))
                if np.array_equal(first.orders, criterion.orders):
                    self._largest[key] = first, np.maximum(known, sizes)

    def __iter__(self) -> Iterator[Note]:
        for (place, _), (criterion, sizes) in self._largest.items():
            for kind, text in criterion.cautions(sizes):
                yield Note(kind, f"{self.prefix}{place}: {text}")


def _unbounded_notes(findings: Iterable[Finding], prefix: str) -> Iterator[Note]:
    if orders := [one.order for one in findings if one.value > UNBOUNDED_PCT and one.order > 0]:
        text = (
            f"at order {in_runs(orders)}, minus the plant's impedance lies within the locus. The level "
            "is unbounded, and the connection may be unstable. "
            "The THD of each bus, and the indices, leave that out."
        )
        yield Note("warning", prefix + text)


def _meter_notes(solution: Penetration, meters: Sequence[Meter]) -> Iterator[Note]:
    prefix, scenario = solution.network.prefix, solution.network.scenario
    for name in scenario.sections["pcc"]:
        if all(meter.name != name for meter in meters):
            text = "is de-energised, so it is not in use and is not judged."
            yield Note("warning", f"{prefix}pcc.{name} {text}")
    for meter in meters:
        yield from meter.notes(prefix)
        if meter.in_use:
            rules = meter.rules(scenario)
            for kind, text in rules.cautions(_generation_share(scenario, meter)):
                yield Note(kind, f"pcc.{meter.name}: {text}")
    for name, bus in scenario.sections["buses"].items() if not meters else ():
        for kind, text in Rules.at_bus(scenario, name).cautions() if bus.judged else ():
            yield Note(kind, f"buses.{name}: {text}")


def _generation_share(scenario: Scenario, meter: Meter) -> float:
    generators = scenario.sections["generators"].values()
    rated_kva = sum(one.rated_kva for one in generators if one.in_service)
    return rated_kva / (SQRT3 * scenario.site.bus(meter.pcc.bus).kv * meter.demand_amps)


def _locus_notes(solution: Penetration) -> Iterator[Note]:
    scenario = solution.network.scenario
    loci = locus_sources(scenario)
    for name, source in loci.items():
        if any(source.locus_at(order) is None for order in solution.harmonic_orders.tolist()):
            text = "below the first order of its locus, it has its own impedance."
            yield Note("assumption", f"sources.{name}: {text}")
    if len(loci) > 1:
        text = "the loci of several sources are searched together, and their worst is not proved."
        yield Note("assumption", text)
    for name in loci if answers_to_its_supply(solution) else ():
        cause = "an active filter that senses" if solution.sensors else "iterated converters"
        text = (
            f"with {cause} its locus is searched, and not proved. A value may be "
            "about a tenth worse at other points."
        )
        yield Note("warning", f"sources.{name}: {text}")
