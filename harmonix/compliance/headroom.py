"""How much more of one nonlinear load a site can take."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from harmonix.base.errors import InputError, NoSolutionError, Note, hint, listed
from harmonix.base.tables import Result, Table, Tables
from harmonix.case.model import Case, changed_everywhere, entries_of, scenarios_of, with_method
from harmonix.compliance.assessment import assess, plan_for
from harmonix.compliance.check import checked
from harmonix.compliance.findings import Finding, tightest_first
from harmonix.compliance.states.state import Plan
from harmonix.compliance.verdict import Verdict
from harmonix.criteria.criterion import within
from harmonix.criteria.equipment import WindingHeating
from harmonix.elements.common.element import Nonlinear, Size
from harmonix.elements.supply.generator import Generator

LEAST_FACTOR, MOST_FACTOR = 1 / 1024, 1024.0
_STEP = 2**0.25
_PRECISION, _STRAIGHT_GUESSES = 1.0005, 5
_GOLDEN = (5**0.5 - 1) / 2


class Tightest(NamedTuple):
    usage: float  # of the tightest limit, per unit
    words: str

    @property
    def passes(self) -> bool:
        return within(self.usage, 1)


class Tried(NamedTuple):
    limits: Tightest
    transformers: Tightest
    overloads: list[Finding]


class Trials(dict[float, Tried]):
    """The case with one load at each factor of its size, judged when it is first asked for."""

    def __init__(self, case: Case, plan: Plan, section: str, name: str) -> None:
        super().__init__()
        self.case, self.plan, self.load = case, plan, (section, name)

    def __missing__(self, factor: float) -> Tried:
        try:
            scaled = changed_everywhere(self.case, *self.load, lambda one: one.times(factor))
            verdict = assess(scaled, self.plan)
        except NoSolutionError:
            unsolved = Tightest(math.inf, "the network has no solution")
            return self.setdefault(factor, Tried(unsolved, unsolved, []))
        return self.record(factor, verdict)

    def record(self, factor: float, verdict: Verdict) -> Tried:
        tightest = tightest_first(verdict.findings)[0]
        heating = Tightest(0, "")
        for one in tightest_first(
            f for f in verdict.rated if f.quantity == WindingHeating.quantity
        )[:1]:
            heating = Tightest(one.usage, f"the heating of {one.location}, scenario {one.scenario}")
        tried = Tried(Tightest(tightest.usage, str(tightest)), heating, verdict.overloads)
        return self.setdefault(factor, tried)


def _named(case: Case, load: str | None) -> tuple[str, str]:
    known = dict.fromkeys(
        (section, name)
        for scenario in scenarios_of(case)
        for section, name, one in scenario.elements()
        if isinstance(one, Nonlinear) and one.emits
    )
    found = [entry for entry in known if load in (None, entry[1], ".".join(entry))]
    # A load that only a scenario adds does not hide the case's own.
    found = [entry for entry in found if entry[1] in entries_of(case, entry[0])] or found
    if len(found) != 1:
        choices = [".".join(entry) for entry in found] or [name for _, name in known]
        lead = (
            "name one nonlinear load"
            if found or load is None
            else f'no nonlinear load named "{load}"'
        )
        raise InputError(
            f"--load: {lead}.{hint('' if found else load or '', choices) or ' Give a load a spectrum.'}"
        )
    return found[0]


def _sizes(case: Case, plan: Plan, section: str, name: str) -> dict[str, Size]:
    """In each judged scenario in which it runs."""
    sizes = {
        scenario.name: one.size
        for scenario in scenarios_of(case, plan.scenarios)
        if (one := scenario.sections[section].get(name)) and one.in_service and one.size.value
    }
    if not sizes:
        raise InputError(f"--load: {section}.{name} is off in the scenarios judged. Choose others.")
    return sizes


def _crossing(trial: Callable[[float], Tightest]) -> tuple[float, str]:
    """The edge of the sizes that pass, as a factor, and what fails just above it.

    It is infinite if no larger size fails, and 0 if no size passes.
    """
    low, high = (1.0, _STEP) if trial(1.0).passes else _passing_elsewhere(trial)
    if not low:
        return 0.0, trial(high).words
    while trial(high).passes:
        if high >= MOST_FACTOR:
            return math.inf, ""
        low, high = high, high * _STEP
    for count in itertools.count():
        if high <= low * _PRECISION:
            break
        # Usage is nearly straight between two near sizes, except where a limit changes.
        share = (1 - trial(low).usage) / (trial(high).usage - trial(low).usage)
        middle = low + (share if count < _STRAIGHT_GUESSES else 0.5) * (high - low)
        middle = min(max(middle, low * _PRECISION**0.5), high / _PRECISION**0.5)
        low, high = (middle, high) if trial(middle).passes else (low, middle)
    return low, trial(high).words


def _passing_elsewhere(trial: Callable[[float], Tightest]) -> tuple[float, float]:
    """A factor that passes and a larger one; or else 0, and the factor that comes nearest.

    Less is not always better: a load may cancel another's harmonics, or damp a resonance.
    """
    factors = [1.0]
    while factors[0] > LEAST_FACTOR:
        factors.insert(0, factors[0] / (_STEP if factors[0] > 1 / 16 else 2))
        if trial(factors[0]).passes:
            return factors[0], factors[1]
    falling = trial(_STEP).usage < trial(1.0).usage
    while falling and factors[-1] < MOST_FACTOR:
        factors.append(factors[-1] * _STEP)
        if trial(factors[-1]).passes:
            return factors[-1], factors[-1] * _STEP
        falling = trial(factors[-1]).usage < 0.999 * trial(factors[-2]).usage
    # A narrow window can lie between two steps, beside the best of them.
    best = min(range(len(factors)), key=lambda k: round(trial(factors[k]).usage, 9))
    if best == 0:
        return 0.0, factors[0]
    low, high = factors[best - 1], factors[best] * _STEP
    while high > low * _PRECISION:
        inner = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        left, right = (round(factor, 12) for factor in inner)
        for factor in (right, left):
            if trial(factor).passes:
                return factor, high
        low, high = (low, right) if trial(left).usage < trial(right).usage else (left, high)
    return 0.0, low


def headroom(
    case: Case,
    *,
    load: str | None = None,
    scenarios: Iterable[str] | None = None,
    iterative: bool = False,
    summation: str | None = None,
    robust: bool = False,
) -> Result:
    """Scale a nonlinear load in every scenario until a limit is met, and until a transformer is full."""
    case = with_method(case, iterative, summation)
    (section, name), plan = _named(case, load), plan_for(case, scenarios, robust)
    present = assess(case, plan)
    if not present.limits_distortion:
        raise present.refusal()
    trials, by_scenario = Trials(case, plan, section, name), _sizes(case, plan, section, name)
    quoted, size = next(iter(by_scenario.items()))
    trials.record(1.0, present)
    edges = {"limits": _crossing(lambda factor: trials[factor].limits)}
    if entries_of(case, "transformers"):
        edges["transformers"] = _crossing(lambda factor: trials[factor].transformers)
    rows, lines = [], []
    for criterion, (factor, words) in edges.items():
        sizes = size.value, size.value * factor, size.unit, 100 * (factor - 1)
        rows.append((f"{section}.{name}", criterion, *sizes, words))
        tried = trials[1.0].limits if criterion == "limits" else trials[1.0].transformers
        binding = f" Binding: {words}." if words else ""
        lines.append(f"{criterion.capitalize()}: {_sentence(name, size, factor, tried)}{binding}")
    if len(set(by_scenario.values())) > 1:
        lines.append(f"Sizes are those of scenario {quoted}, and the others change in proportion.")
    scaled = scenarios_of(case, quoted)[0].sections[section][name]
    if (
        isinstance(scaled, Generator)
        and (scaled.maker or (scaled.norton and scaled.given("units")))
        and 0 < edges["limits"][0] < math.inf
    ):
        allowed = f"The limits allow {scaled.units * edges['limits'][0]:.2f} in place of {scaled.units:g}."
        lines.append(f"Its harmonics follow its units, and not its kW. {allowed}")
    lines += present.remarks()
    if 1 < (most := edges["limits"][0]) < math.inf:
        others = [one for one in trials[most].overloads if one.quantity != WindingHeating.quantity]
        if names := list(dict.fromkeys(one.location for one in others)):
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
    notes = (*checked(present, with_indices=False).notes, Note("assumption", text))
    return Result(tables, notes, present.passed, "\n".join(lines))


def _sentence(name: str, size: Size, factor: float, present: Tightest) -> str:
    if not factor:
        return f"exceeded at every size of {name} that was tried, down to almost none."
    most = f"{size.value * factor:.5g} {size.unit}"
    if factor > 1 and not present.passes:
        return f"exceeded now and with less of {name}, but met with more of it, up to {most}."
    if factor == math.inf:
        return f"{name} can grow over {MOST_FACTOR:.0f} times."
    change = "can grow" if factor >= 1 else "must shrink"
    return f"{name} {change} by {abs(100 * (factor - 1)):.1f} %, from {size.value:.5g} to {most}."
