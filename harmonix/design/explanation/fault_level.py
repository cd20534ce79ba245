"""The range of the utility's fault level over which a design still passes."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from harmonix.base.errors import NoSolutionError
from harmonix.case.model import Case, changed_everywhere, scenarios_of
from harmonix.case.sections import Pcc
from harmonix.compliance.assessment import assess
from harmonix.compliance.findings import by_concern, tightest_first
from harmonix.compliance.judge import Judge, solve
from harmonix.compliance.metering.meters import short_circuit_amps
from harmonix.compliance.states.state import State
from harmonix.compliance.verdict import Verdict

# The level is followed to half and to twice its value in equal ratios, and an end is found to a quarter step.
_STEPS, _PARTS = 10, 4
_FOLLOWED, _FOLLOWED_IF_ITERATED = 4, 2
_MOST_ROUNDS = 4


class RangeEnd(NamedTuple):
    share: float  # of the fault level that the case gives
    beyond: str  # what fails just past it; nothing, if that is as far as was tried


class FaultRange(NamedTuple):
    given_mva: dict[str, float]  # by source; they are moved together
    least: RangeEnd
    most: RangeEnd

    def lines(self) -> Iterator[str]:
        ranges = []
        for name, mva in self.given_mva.items():
            given = _figures(mva, round)
            least = min(_figures(self.least.share * mva, math.ceil), given)
            most = max(_figures(self.most.share * mva, math.floor), given)
            ranges.append(f"{least:,g} to {most:,g} MVA at sources.{name} (given {given:,g})")
        yield f"Fault level: the limits hold from {', and '.join(ranges)}."
        for side, end in (("Below", self.least), ("Above", self.most)):
            yield f"{side} that: {end.beyond or 'not tried'}."


def _figures(value: float, rounded: Callable[[float], int]) -> float:
    """Round to three significant figures."""
    unit = 10.0 ** (math.floor(math.log10(value) + 1e-9) - 2)
    return unit * rounded(round(value / unit, 6))


def single_levels_mva(case: Case) -> dict[str, float]:
    """Return the sources that have one fault level in all scenarios. None, if any has several or a locus."""
    levels: dict[str, set[float]] = {}
    for scenario in scenarios_of(case):
        for name, source in scenario.sections["sources"].items():
            if source.impedance_locus:
                return {}
            if source.in_service and (ohms := abs(source.thevenin(scenario.site).z1_ohm)):
                levels.setdefault(name, set()).add(scenario.site.bus(source.bus).kv ** 2 / ohms)
    return (
        {}
        if any(len(own) > 1 for own in levels.values())
        else {k: v.pop() for k, v in levels.items()}
    )


def at_share(case: Case, sources: Sequence[str], share: float) -> Case:
    """Return the case with each fault level times a share. An I_sc that a PCC gives follows in proportion."""
    for name in sources:
        case = changed_everywhere(case, "sources", name, lambda source: source.weakened(1 / share))
    for name in {name for scenario in scenarios_of(case) for name in scenario.sections["pcc"]}:
        case = changed_everywhere(case, "pcc", name, partial(_with_sc, share))
    return case


def _with_sc(share: float, pcc: Pcc) -> Pcc:
    return pcc if pcc.sc_ka is None else pcc.replace(sc_ka=share * pcc.sc_ka)


def fault_range(verdict: Verdict) -> FaultRange | None:
    """``verdict`` is the robust one of a design that passes."""
    if not (given := single_levels_mva(verdict.case)):
        return None
    scaled = partial(at_share, verdict.case, list(given))
    return FaultRange(given, _end(verdict, scaled, 0.5), _end(verdict, scaled, 2.0))


def _end(verdict: Verdict, scaled: Callable[[float], Case], furthest: float) -> RangeEnd:
    """Follow the states that govern until one fails, and have the judge confirm the last level."""
    findings = [finding for finding in by_concern(verdict.findings) if _has_a_source(finding.state)]
    is_slow = any(finding.state.scenario.settings.iterative for finding in findings[:_FOLLOWED])
    count, longest = (_FOLLOWED_IF_ITERATED, 2 * _PARTS) if is_slow else (_FOLLOWED, _PARTS)
    states = list(dict.fromkeys(replace(finding.state, locus_points=()) for finding in findings))[
        :count
    ]
    last, beyond = _STEPS * _PARTS, ""  # in parts of a step

    def share(parts: int) -> float:
        return float(furthest ** (parts / _STEPS / _PARTS))

    for _ in range(_MOST_ROUNDS):
        reached, stride = 0, longest
        while stride:
            ahead = reached + stride
            failure = _failure(verdict, scaled(share(ahead)), states) if ahead <= last else beyond
            if failure or ahead > last:
                last, beyond, stride = min(last, ahead - 1), failure, stride // 2
            else:
                reached = ahead
        if not reached:
            break
        try:
            judged = assess(scaled(share(reached)), verdict.plan)
        except NoSolutionError as error:
            last, beyond = reached // 2, str(error).rstrip(".")
            continue
        if not (failures := judged.failures):
            return RangeEnd(share(reached), beyond)
        states += list(dict.fromkeys(finding.state for finding in failures))[:count]
        last, beyond = reached - 1, str(failures[0])
    return RangeEnd(1.0, beyond)


def _has_a_source(state: State) -> bool:
    return any(source.in_service for source in state.parent.sections["sources"].values())


def _failure(verdict: Verdict, case: Case, states: Sequence[State]) -> str:
    """Name the first failure in some states of a case, which keeps the demand currents of the verdict."""
    scenarios = {scenario.name: scenario for scenario in scenarios_of(case, verdict.plan.scenarios)}
    for state in states:
        moved = replace(state, parent=scenarios[state.parent.name])
        try:
            solution = solve(moved)
        except NoSolutionError as error:
            return str(error).rstrip(".")
        meters = [
            meter._replace(
                sc_amps=short_circuit_amps(
                    solution.network, moved.parent.sections["pcc"][meter.name]
                )
            )
            for meter in verdict.meters[state.parent.name]
        ]
        reading = next(Judge(meters, equipment=False).readings(moved, solution))
        if failures := tightest_first(
            finding for finding in reading.deciding() if not finding.passes
        ):
            return str(failures[0])
    return ""
