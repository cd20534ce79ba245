"""The one loop of correction: a search proposes, the appraiser judges, and the search learns.

An estimate is corrected by two factors for each limit. One is for the converters' response, which a
quick verdict with no tolerances measures. The other is for whatever a full verdict finds beyond that.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from harmonix.base.arrays import Array
from harmonix.base.errors import NoSolutionError
from harmonix.case.model import Case, with_buses_sensitive, with_settings
from harmonix.compliance.assessment import assess
from harmonix.compliance.findings import Finding
from harmonix.compliance.states.state import Plan
from harmonix.design.accept import Ground, Rule
from harmonix.design.appraiser import Appraiser, responding
from harmonix.design.option import Option

# A scenario, a location, a quantity and an order, which is 0 for a value over all orders.
# The location of a new branch is its number in the bank.
Limit = tuple[str, str | int, str, float]
Factors = dict[Limit, float]

# A value is corrected as if this share of its limit were added, so that one near zero scales nothing.
_OFFSET = 0.15
_LEAST_FACTOR, _MOST_FACTOR = 0.1, 8.0
_CAUTION = (
    0.004  # times the square of the misses in a row, it is added to each limit that was missed
)
_FIRST_ROOM_PCT = 1.5  # is left where verdicts are slow, so that the first is likely to pass
_NEAR_A_LIMIT = 0.45
RESPONSES = 4  # that are tried before each verdict


class Candidate(NamedTuple):
    case: Case
    cost: float  # over its life, as the search estimates it
    detail: Any  # by which the search knows it
    lacks_response: bool = False  # its estimate is corrected by the response of another
    new_branches: Sequence[str] = ()
    refused: Option | None = None  # if it has failed already


class Search:
    """What the loop asks of a search."""

    def __init__(self, appraiser: Appraiser) -> None:
        self.appraiser = appraiser

    def propose(self, margin_pct: float, ceiling: float) -> Candidate | None:
        """Return the cheapest candidate under the ceiling that is worth solving for this margin."""
        raise NotImplementedError

    def respond(self, candidate: Candidate, response: Factors) -> None:
        """Take up how the converters respond with one candidate."""

    def learn(self, candidate: Candidate, option: Option, caution: float) -> None:
        """Take up what stands for or against one candidate."""

    def judged_option(self, candidate: Candidate) -> Option:
        return candidate.refused or self.appraiser.judged(candidate.case)

    def best_candidate(self, margin_pct: float, ceiling: float, responses: int) -> Candidate | None:
        """Return the candidate that still seems best with its own response, after at most so many."""
        for _ in range(responses * self.appraiser.drives_respond):
            candidate = self.propose(margin_pct, ceiling)
            if candidate is None or not candidate.lacks_response:
                return candidate
            direct = self.appraiser.at_nominal(candidate.case, direct=True)
            if direct.against(Ground.UNSOLVED, Ground.STABILITY):
                return candidate._replace(refused=direct)
            self.respond(candidate, response_of(self.appraiser, candidate))
        return self.propose(margin_pct, ceiling)

    def options(
        self,
        margin_pct: float,
        ceiling: float = math.inf,
        verdicts: int = 6,
        responses: int = RESPONSES,
    ) -> Iterator[Option]:
        """Yield the option of each candidate that is judged, until no cheaper one seems to pass."""
        misses, room_pct = 0, _FIRST_ROOM_PCT * self.appraiser.is_slow
        for _ in range(verdicts):
            if (
                candidate := self.best_candidate(margin_pct + room_pct, ceiling, responses)
            ) is None:
                return
            yield (option := self.judged_option(candidate))
            misses, room_pct = misses + 1, 0
            if option.has_margin(margin_pct, self.appraiser.scope.settings.margin_pct):
                misses, ceiling = (
                    0,
                    candidate.cost - self.appraiser.worth_saving * option.cost.outlay,
                )
            self.learn(candidate, option, _CAUTION * misses**2)


def response_of(appraiser: Appraiser, candidate: Candidate) -> Factors:
    """Return the factors by which responding converters move a candidate's values, at the worst angles.

    They are found with no tolerances, in the scenarios that come near a limit. None, if that fails.
    """
    scope, exact = appraiser.scope, (0.0,)
    design = scope.settings.replace(
        capacitance_tolerance_pct=exact,
        inductance_tolerance_pct=exact,
        cable_capacitance_tolerance_pct=exact,
        frequency_tolerance_pct=0.0,
    )
    case = with_settings(
        with_buses_sensitive(responding(candidate.case), scope.sensitive), design=design
    )
    try:
        plan = scope.plan._replace(robust=True)
        direct = assess(with_settings(case, iterative=False), plan).rated
        near = {f.scenario: None for f in direct if f.decides and f.usage > _NEAR_A_LIMIT}
        iterated = (
            assess(case, Plan(tuple(near), robust=True), appraiser.clock.check).rated
            if near
            else direct
        )
    except NoSolutionError:
        return {}
    was, now = (usage_of(own, appraiser.rule, candidate.new_branches) for own in (direct, iterated))
    return correction(was, now)


def aiming_at(rule: Rule, margin_pct: float) -> Rule:
    return replace(rule, settings=rule.settings.replace(margin_pct=margin_pct))


def usage_of(
    findings: Iterable[Finding], rule: Rule, new_branches: Sequence[str] = ()
) -> dict[Limit, float]:
    """Return the worst value of each limit, per unit of what a change may use."""
    numbers, usage = (
        {f"filters.{name}": k for k, name in enumerate(new_branches)},
        dict[Limit, float](),
    )
    for finding in findings:
        location, quantity, order = finding.key
        limit = finding.scenario, numbers.get(location, location), quantity, order
        usage[limit] = max(rule.usage(finding), usage.get(limit, 0))
    return usage


def judged_usage(
    option: Option, rule: Rule, new_branches: Sequence[str] = ()
) -> dict[Limit, float]:
    """Return that of each limit of an option, and of each bound that it breaks."""
    usage = usage_of([*option.findings, *option.for_background], rule, new_branches)
    return usage | {(*broken.place, 0.0): broken.usage for broken in option.against(Ground.BOUND)}


def correction(
    estimated: Mapping[Limit, float], judged: Mapping[Limit, float], caution: float = 0
) -> Factors:
    """Return the factors with which ``corrected`` makes one candidate's estimates into the judge's values."""
    factors = {}
    for limit in estimated.keys() & judged.keys():
        usage = judged[limit] * (1 + caution * (judged[limit] > 1))
        factor = (usage + _OFFSET) / (max(estimated[limit], 0) + _OFFSET)
        factors[limit] = min(max(factor, _LEAST_FACTOR), _MOST_FACTOR)
    return factors


def corrected(usage: Any, factors: Array | float) -> Any:
    return (usage + _OFFSET) * factors - _OFFSET
