"""How much more of its nonlinear loads a site can take."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from harmonix.base.errors import InputError, NoSolutionError, Note, hint, listed
from harmonix.base.tables import Result, Table, Tables
from harmonix.case.model import Case, changed_everywhere, entries_of, scenarios_of, with_method
from harmonix.compliance.assessment import assess, plan_for
from harmonix.compliance.check import checked
from harmonix.compliance.edge import MOST_FACTOR, Tightest, edge_of
from harmonix.compliance.findings import Finding, tightest_first
from harmonix.compliance.states.state import Plan
from harmonix.compliance.verdict import Verdict
from harmonix.criteria.equipment import WindingHeating
from harmonix.elements.common.element import Nonlinear, Size
from harmonix.elements.supply.generator import Generator


class Growing(NamedTuple):
    """A load that is scaled."""

    section: str
    name: str
    size: Size
    scenario: str  # the first judged one in which it runs, which gives its size
    varies: bool  # its size differs between the scenarios judged


class Tried(NamedTuple):
    """What the judge found at one size of the loads."""

    limits: Tightest
    transformers: Tightest
    overloads: list[Finding]


class Trials(dict[float, Tried]):
    """The case with the loads at each factor of their sizes, judged when it is first asked for."""

    def __init__(self, case: Case, plan: Plan, loads: Sequence[Growing]) -> None:
        super().__init__()
        self.case, self.plan, self.loads = case, plan, loads

    def __missing__(self, factor: float) -> Tried:
        try:
            scaled = self.case
            for section, name, *_ in self.loads:
                scaled = changed_everywhere(scaled, section, name, lambda load: load.times(factor))
            verdict = assess(scaled, self.plan)
        except NoSolutionError:
            unsolved = Tightest(math.inf, "the network has no solution")
            return self.setdefault(factor, Tried(unsolved, unsolved, []))
        return self.record(factor, verdict)

    def record(self, factor: float, verdict: Verdict) -> Tried:
        """Keep and return what a verdict shows at one factor."""
        tightest = tightest_first(verdict.findings)[0]
        heating = Tightest(0, "")
        windings = [
            finding for finding in verdict.rated if finding.quantity == WindingHeating.quantity
        ]
        if windings:
            hottest = tightest_first(windings)[0]
            heating = Tightest(
                hottest.usage, f"the heating of {hottest.location}, scenario {hottest.scenario}"
            )
        tried = Tried(Tightest(tightest.usage, str(tightest)), heating, verdict.overloads)
        return self.setdefault(factor, tried)


def _named(case: Case, load: str | None) -> tuple[str, str]:
    """Return the section and the name of the one nonlinear load that is meant."""
    known = dict.fromkeys(
        (section, name)
        for scenario in scenarios_of(case)
        for section, name, element in scenario.elements()
        if isinstance(element, Nonlinear) and element.emits
    )
    matches = [
        (section, name) for section, name in known if load in (None, name, f"{section}.{name}")
    ]
    # A load that only a scenario adds does not hide the case's own.
    matches = [
        (section, name) for section, name in matches if name in entries_of(case, section)
    ] or matches
    if len(matches) != 1:
        choices = [".".join(entry) for entry in matches] or [name for _, name in known]
        lead = (
            "name one nonlinear load"
            if matches or load is None
            else f'no nonlinear load named "{load}"'
        )
        advice = hint("" if matches else load or "", choices) or " Give a load a spectrum."
        raise InputError(f"--load: {lead}.{advice}")
    return matches[0]


def _growing(case: Case, plan: Plan, section: str, name: str) -> Growing:
    sizes = {
        scenario.name: load.size
        for scenario in scenarios_of(case, plan.scenarios)
        if (load := scenario.sections[section].get(name)) and load.in_service and load.size.value
    }
    if not sizes:
        raise InputError(f"--load: {section}.{name} is off in the scenarios judged. Choose others.")
    scenario, size = next(iter(sizes.items()))
    return Growing(section, name, size, scenario, varies=len(set(sizes.values())) > 1)


def headroom(
    case: Case,
    *,
    load: str | Iterable[str] | None = None,
    scenarios: Iterable[str] | None = None,
    iterative: bool = False,
    summation: str | None = None,
    robust: bool = False,
) -> Result:
    """Scale nonlinear loads in every scenario until a limit is met, and until a transformer is full.

    ``load`` names one load, or several that grow together by one factor.
    """
    case = with_method(case, iterative, summation)
    typed = [load] if isinstance(load, str) else list(load or ())
    # A load that is named twice, perhaps once with its section, must be scaled only once.
    named = list(dict.fromkeys(_named(case, one) for one in typed)) or [_named(case, None)]
    plan = plan_for(case, scenarios, robust)
    present = assess(case, plan)
    if not present.limits_distortion:
        raise present.refusal()
    loads = [_growing(case, plan, section, name) for section, name in named]
    trials = Trials(case, plan, loads)
    trials.record(1.0, present)
    criteria: dict[str, Callable[[float], Tightest]] = {
        "limits": lambda factor: trials[factor].limits
    }
    if entries_of(case, "transformers"):
        criteria["transformers"] = lambda factor: trials[factor].transformers
    edges = {criterion: edge_of(trial) for criterion, trial in criteria.items()}
    most = edges["limits"].factor
    rows, lines = [], []
    for section, name, size, *_ in loads:
        for criterion, (factor, words) in edges.items():
            sizes = size.value, size.value * factor, size.unit, 100 * (factor - 1)
            rows.append((f"{section}.{name}", criterion, *sizes, words))
    for criterion, (factor, words) in edges.items():
        tried = criteria[criterion](1.0)
        binding = f" Binding: {words}." if words else ""
        lines.append(f"{criterion.capitalize()}: {_sentence(loads, factor, tried)}{binding}")
    lines += _on_scenarios(loads)
    if 0 < most < math.inf:
        lines += _on_units(case, loads, most)
    lines += present.remarks()
    if 1 < most < math.inf:
        others = [
            finding
            for finding in trials[most].overloads
            if finding.quantity != WindingHeating.quantity
        ]
        if names := list(dict.fromkeys(finding.location for finding in others)):
            lines.append(f"At the size that the limits allow, {listed(names)} would be overloaded.")
    usages = [
        (factor, 100 * tried.limits.usage, 100 * (tried.transformers.usage or math.nan))
        for factor, tried in sorted(trials.items())
        if math.isfinite(tried.limits.usage)
    ]
    tables = Tables(
        headroom=Table.from_rows("location criterion present most unit headroom_pct binding", rows),
        trials=Table.from_rows("factor limit_usage_pct thermal_loading_pct", usages),
    )
    text = (
        "the load grows as more of the same units in parallel, with their spectrum and power factor. "
        "A demand_a that is given stays as it is."
    )
    notes = (*checked(present, with_indices=False).notes, Note("assumption", "load_growth", text))
    return Result(tables, notes, present.passed, "\n".join(lines))


def _names(loads: Sequence[Growing]) -> list[str]:
    """Return each load's name, with its section if another has the same name."""
    names = [load.name for load in loads]
    return [name if names.count(name) == 1 else f"{section}.{name}" for section, name, *_ in loads]


def _sentence(loads: Sequence[Growing], factor: float, present: Tightest) -> str:
    names, is_one = _names(loads), len(loads) == 1
    subject = names[0] if is_one else f"{listed(names)} together"
    if not factor:
        return f"exceeded at every size of {subject} that was tried, down to almost none."
    if factor == math.inf and present.passes:
        return f"{subject} can grow over {MOST_FACTOR:.0f} times."
    ends = [f"{load.size.value * factor:.5g} {load.size.unit}" for load in loads]
    if factor > 1 and not present.passes:
        ends = ends if is_one else [f"{end} of {name}" for name, end in zip(names, ends)]
        more = f"more of {'it' if is_one else 'them'}, up to {listed(ends)}"
        return f"exceeded now and with less of {subject}, but met with {more}."
    spans = [f"from {load.size.value:.5g} to {end}" for load, end in zip(loads, ends)]
    change = f"{'can grow' if factor >= 1 else 'must shrink'} by {abs(100 * (factor - 1)):.1f} %"
    if is_one:
        return f"{subject} {change}, {spans[0]}."
    return f"{subject} {change}: {listed([f'{name} {span}' for name, span in zip(names, spans)])}."


def _on_scenarios(loads: Sequence[Growing]) -> Iterator[str]:
    """Say which scenario the sizes are from, where that makes a difference."""
    scenarios = list(dict.fromkeys(load.scenario for load in loads))
    if len(scenarios) > 1:
        each = [f"{load.scenario} for {name}" for name, load in zip(_names(loads), loads)]
        yield f"Sizes are those of scenario {listed(each)}, and the others change in proportion."
    elif any(load.varies for load in loads):
        yield f"Sizes are those of scenario {scenarios[0]}, and the others change in proportion."


def _on_units(case: Case, loads: Sequence[Growing], most: float) -> Iterator[str]:
    """Say how many units the limits allow, of each generator whose harmonics are given for one."""
    for name, load in zip(_names(loads), loads):
        scaled = scenarios_of(case, load.scenario)[0].sections[load.section][load.name]
        if isinstance(scaled, Generator) and (
            scaled.maker or (scaled.norton and scaled.given("units"))
        ):
            whose = "Its harmonics" if len(loads) == 1 else f"The harmonics of {name}"
            allowed = f"The limits allow {scaled.units * most:.2f} in place of {scaled.units:g}."
            yield f"{whose} follow its units, and not its kW. {allowed}"
