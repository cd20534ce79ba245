"""Judges a case again at the other values of each default, and keeps how far each limit moves."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import NamedTuple, TypeAlias

from harmonix.base.errors import HarmonixError
from harmonix.case.model import design_settings_of
from harmonix.compliance.assumptions.effort import Effort, allowance
from harmonix.compliance.assumptions.ranges import (
    ASSUMPTIONS,
    CABLE_CAPACITANCE,
    DC_CAPACITOR,
    LOAD_DAMPING,
    TOGETHER,
    Assumption,
    Change,
    Other,
)
from harmonix.compliance.findings import Finding, LimitKey, Tally, by_concern, is_of_concern
from harmonix.compliance.judge import Judge, Reading
from harmonix.compliance.peaks import ITERATED, Care, Solved, search_line, solved_in
from harmonix.compliance.states.enumeration import States
from harmonix.compliance.states.guesses import open_angles
from harmonix.compliance.states.lines import Axis, Line, line
from harmonix.compliance.states.state import CABLES, State
from harmonix.compliance.verdict import Verdict
from harmonix.elements.common.element import BACKGROUND_ANGLE, SOURCE_ANGLES

_MOST_SCENARIOS, _MOST_STATES_EACH = 40, 3
_TO_SEARCH = 6  # about as many solutions as the search of a line takes
_DIRECT = Care(least_usage=0.5)
_HIDING_A_RESONANCE = SOURCE_ANGLES, BACKGROUND_ANGLE, LOAD_DAMPING

# A scenario, and one of its limits.
Limit: TypeAlias = tuple[str, LimitKey]


class Tried(NamedTuple):
    """What the judge found with another value of a default."""

    words: str
    change: Change
    findings: dict[Limit, Finding]


@dataclass
class Range:
    """All that was tried for one default."""

    assumption: Assumption
    tried: dict[str, Tried] = field(default_factory=dict)  # by its words
    states: set[State] = field(default_factory=set)  # of the verdict, in which that was
    not_tried: dict[str, None] = field(default_factory=dict)  # scenarios, for want of time
    unsolved: str = ""  # why some value has no solution

    def add(self, other: Other, readings: Iterable[Reading]) -> None:
        kept = self.tried.setdefault(other.words, Tried(other.words, other.change, {})).findings
        for finding in (finding for reading in readings for finding in reading.deciding()):
            limit = finding.scenario, finding.key
            if finding.usage > kept.setdefault(limit, finding).usage:
                kept[limit] = finding


class Trials:
    """The ranges of the defaults that a verdict's case left open."""

    def __init__(self, verdict: Verdict, most_seconds: float) -> None:
        self.verdict, self._time_left = verdict, most_seconds
        self.ranges: dict[str, Range] = {}
        self._tools: dict[str, tuple[Judge, Effort]] = {}
        self._states = self._governing_states()
        for state in self._states:
            for assumption in ASSUMPTIONS:
                self._try(assumption, state)
        if verdict.plan.robust and verdict.passed:
            tried = [state for state in self._states if state.parent.name in self._tools]
            for state in {state.parent.name: state for state in tried}.values():
                for assumption in (one for one in ASSUMPTIONS if one.moves_resonances):
                    self._search_tolerances(assumption, state)
        # What the verdict has, in the scenarios that were tried.
        self.values = {
            (f.scenario, f.key): f for f in verdict.findings if f.scenario in self._tools
        }

    def _governing_states(self) -> list[State]:
        """Return the states in which the defaults are tried, first those nearest to a limit."""
        by_scenario: dict[str, dict[State, None]] = defaultdict(dict)
        for finding in by_concern(self.verdict.findings):
            states = by_scenario[finding.scenario]
            is_near = is_of_concern(finding) and len(states) < _MOST_STATES_EACH
            if not states or is_near or not finding.passes:
                states[finding.state.whole] = None
        return [state for states in by_scenario.values() for state in states]

    def _tools_for(self, name: str) -> tuple[Judge, Effort]:
        if name not in self._tools:
            verdict, meters = self.verdict, self.verdict.meters[name]
            written = verdict.written[list(verdict.meters).index(name)]
            effort = Effort(written, sum(meter.pcc.limits_its_own for meter in meters))
            if not self._tools:
                self._time_left = min(self._time_left, allowance(verdict, effort, self._states[0]))
            near = written if written.seed is not None else None
            self._tools[name] = Judge(meters, equipment=False, near=near), effort
        return self._tools[name]

    def _try(self, assumption: Assumption, state: State) -> None:
        others = list(assumption.others(self.verdict, state))
        axes = self._cable_axes(state) if assumption.code == CABLE_CAPACITANCE else []
        if not (others or axes):
            return
        known = self.ranges.setdefault(assumption.code, Range(assumption))
        solved = [other.change(state) for other in others] + [state] * _TO_SEARCH * len(axes)
        if not self._can_afford(known, solved, len(others) * (assumption.code == DC_CAPACITOR)):
            return
        known.states.add(state)
        for other in others:
            self._judge(known, state, other)
        for axis in axes:
            self._search_cables(known, state, axis)

    def _can_afford(self, known: Range, states: list[State], new_bridges: int = 0) -> bool:
        """Spend the time that some states of one scenario take, or else note that it is lacking."""
        name = states[0].parent.name
        if name in self._tools or len(self._tools) < _MOST_SCENARIOS:
            _, effort = self._tools_for(name)
            cost = sum(map(effort.of, states)) + new_bridges * effort.of_new_bridges
            if cost <= self._time_left:
                self._time_left -= cost
                return True
        known.not_tried[name] = None
        return False

    def _cable_axes(self, state: State) -> list[Axis]:
        is_given = design_settings_of(self.verdict.case).given("cable_capacitance_tolerance_pct")
        if self.verdict.plan.robust or is_given:
            return []
        return [axis for axis in States(state).axes(state) if axis.bank == CABLES]

    def _search_cables(self, known: Range, state: State, axis: Axis, *besides: str) -> None:
        def solve(place: float) -> Solved:
            pct = axis.at(along.at(place))
            words = ", and ".join([*besides, f"the cables' capacitance at {pct:+.4g} %"])
            return self._judge(known, state, Other(words, partial(axis.moved, pct=pct)))

        along = line(state, [axis])
        search_line(solve, along.resonances, ITERATED if States(state).are_iterated else _DIRECT)

    def _search_tolerances(self, assumption: Assumption, state: State) -> None:
        """Try a default where the tolerances are worst for it, which the direct analysis finds."""
        judge, _ = self._tools_for(state.parent.name)
        nominal = State(state.parent, open_angles=open_angles(state.parent))
        for other in assumption.others(self.verdict, state):
            known, changed = self.ranges[assumption.code], other.change(nominal)
            states = States(replace(changed, parent=changed.parent.with_settings(iterative=False)))
            starts = dict.fromkeys(states.switched())
            diagonals = [line(start, axes) for start in starts if (axes := states.axes(start))]
            if diagonals and self._can_afford(
                known, [states.nominal] * _TO_SEARCH * len(diagonals)
            ):
                try:
                    worst = _worst_along(judge, diagonals)
                except HarmonixError as error:
                    known.unsolved = known.unsolved or f"with {other.words}: {error}"
                    continue
                for found in worst:
                    self._judge(known, replace(found, parent=state.parent), other)

    def _judge(self, known: Range, state: State, other: Other) -> Solved:
        judge, _ = self._tools_for(state.parent.name)
        try:
            readings = list(judge.readings(other.change(state)))
        except HarmonixError as error:
            known.unsolved = known.unsolved or f"with {other.words}: {error}"
            return Solved({}, {})
        known.add(other, readings)
        if other.words_at_best:
            known.add(other._replace(words=other.words_at_best), map(judge.at_best, readings))
        return solved_in(readings)

    def try_together(self) -> None:
        """Try several defaults at once, where none changes the verdict alone."""
        known = self.ranges[TOGETHER.code] = Range(TOGETHER)
        self._try_each_at_its_worst(known)
        for state in self._states:
            self._try_undamped_cables(known, state)

    def _try_each_at_its_worst(self, known: Range) -> None:
        """Take the value of each default that is worst for the limit that they threaten most."""
        rises = {limit: list(self._rises(limit)) for limit in self.values}
        reach = {k: self.values[k].usage + sum(rise for rise, _ in own) for k, own in rises.items()}
        limit = max(reach, key=reach.__getitem__, default=None)
        if limit is None or reach[limit] <= 1 or len(rises[limit]) < 2:
            return
        # A change holds the elements of the scenario in which it was made, so it is made again here.
        state = changed = self.values[limit].state.whole
        for _, (assumption, tried) in rises[limit]:
            own = {other.words: other.change for other in assumption.others(self.verdict, state)}
            changed = own.get(tried.words, tried.change)(changed)
        if self._can_afford(known, [changed], new_bridges=1):
            words = ", and ".join(tried.words for _, (_, tried) in rises[limit])
            self._judge(known, state, Other(words, lambda _: changed))

    def _try_undamped_cables(self, known: Range, state: State) -> None:
        """Search the cables with no damping and the worst angles, since loads can hide a resonance."""
        for axis in self._cable_axes(state):
            changed, words = state, list[str]()
            for assumption in (one for one in ASSUMPTIONS if one.code in _HIDING_A_RESONANCE):
                for other in islice(assumption.others(self.verdict, state), 1):
                    changed, words = other.change(changed), [*words, other.words]
            if words and self._can_afford(known, [changed] * _TO_SEARCH):
                self._search_cables(known, changed, axis, *words)

    def _rises(self, limit: Limit) -> Iterator[tuple[float, tuple[Assumption, Tried]]]:
        """Yield how much each default can add to the usage of a limit, and with which value."""
        for known in self.ranges.values():
            having = [tried for tried in known.tried.values() if limit in tried.findings]
            worst = max(having, key=lambda tried: tried.findings[limit].usage, default=None)
            if worst and (rise := worst.findings[limit].usage - self.values[limit].usage) > 0.002:
                yield rise, (known.assumption, worst)


def _worst_along(judge: Judge, lines: list[Line]) -> list[State]:
    """Return the states on some lines that come nearest to a limit, if they come near."""
    tally = Tally()

    def solve(along: Line, place: float) -> Solved:
        readings = list(judge.readings(along.at(place)))
        tally.add(finding for reading in readings for finding in reading.deciding())
        return solved_in(readings)

    for along in lines:
        search_line(partial(solve, along), along.resonances, _DIRECT)
    near = (finding.state.whole for finding in by_concern(tally) if is_of_concern(finding))
    return list(dict.fromkeys(near))[:_MOST_STATES_EACH]
