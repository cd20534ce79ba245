"""The one loop of correction: a search proposes, the appraiser judges, and the search learns.

An estimate is corrected by two factors for each limit. One is for the converters' response, which a
quick solution at nominal values measures. The other is for whatever a full verdict finds beyond that.
"""

import math
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple


from harmonix.base.arrays import Array
from harmonix.case.model import Case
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
_CAUTION = 0.004  # times the square of the misses in a row, it is added to each limit that was missed
_WORTH_SAVING = 0.01  # of what an option's equipment costs
_RESPONSES_EACH_VERDICT = 4


class Candidate(NamedTuple):
    case: Case
    cost: float  # over its life, as the search estimates it
    detail: Any  # by which the search knows it
    lacks_response: bool = False  # its estimate is corrected by the response of another
    new_branches: Sequence[str] = ()


class Search:
    """What the loop asks of a search."""

    def __init__(self, appraiser: Appraiser) -> None:
        self.appraiser = appraiser
        self.ignored: Container[tuple[str, str, str]] = ()  # by scenario, location and quantity

    def propose(self, margin_pct: float, ceiling: float) -> Candidate | None:
        """Return the cheapest candidate under the ceiling that is worth solving for this margin."""
        raise NotImplementedError

    def respond(self, candidate: Candidate, response: Factors) -> None:
        """Take up how the converters respond with one candidate."""

    def learn(self, candidate: Candidate, option: Option, caution: float) -> None:
        """Take up the verdict on one candidate."""

    def has_met(self, option: Option, margin_pct: float) -> bool:
        if self.ignored:
            return all(one[2:5] in self.ignored for one in option.objections)
        return option.has_margin(margin_pct, self.appraiser.scope.settings.margin_pct)

    def options(
        self, margin_pct: float, ceiling: float = math.inf, verdicts: int = 6, responses: int = 0
    ) -> Iterator[Option]:
        """Yield the option of each candidate that is judged, until no cheaper one seems to pass."""
        appraiser, misses = self.appraiser, 0
        responses = (responses + _RESPONSES_EACH_VERDICT * verdicts) * appraiser.is_iterated
        while verdicts and (candidate := self.propose(margin_pct, ceiling)):
            if responses and candidate.lacks_response:
                responses -= 1
                self.respond(candidate, response_of(appraiser, candidate))
                continue
            verdicts, option = verdicts - 1, appraiser.judged(candidate.case)
            yield option
            misses = 0 if self.has_met(option, margin_pct) else misses + 1
            if not misses:
                ceiling = candidate.cost - _WORTH_SAVING * (option.cost.purchase + option.cost.own_losses)
            self.learn(candidate, option, _CAUTION * misses**2)


def response_of(appraiser: Appraiser, candidate: Candidate) -> Factors:
    """Return the factors by which responding converters move a candidate's values."""
    direct, iterated = (
        judged_usage(appraiser.at_nominal(case, is_direct), appraiser.rule, candidate.new_branches)
        for case, is_direct in ((candidate.case, True), (responding(candidate.case), False))
    )
    return correction(direct, iterated)


def aiming_at(rule: Rule, margin_pct: float) -> Rule:
    return replace(rule, settings=rule.settings.replace(margin_pct=margin_pct))


def judged_usage(option: Option, rule: Rule, new_branches: Sequence[str] = ()) -> dict[Limit, float]:
    """Return what the judge found for each limit and each broken bound, per unit of what is allowed."""
    numbers = {f"filters.{name}": k for k, name in enumerate(new_branches)}
    usage: dict[Limit, float] = {
        (broken.scenario, broken.location, broken.quantity, 0.0): broken.usage
        for broken in option.against(Ground.BOUND)
    }
    for finding in (*option.findings, *option.for_background):
        location, quantity, order = finding.key
        limit = finding.scenario, numbers.get(location, location), quantity, order
        usage[limit] = max(rule.usage(finding), usage.get(limit, 0))
    return usage


def correction(estimated: Mapping[Limit, float], judged: Mapping[Limit, float], caution: float = 0) -> Factors:
    """Return the factors with which ``corrected`` makes one candidate's estimates into the judge's values."""
    factors = {}
    for limit in estimated.keys() & judged.keys():
        usage = judged[limit] * (1 + caution * (judged[limit] > 1))
        factor = (usage + _OFFSET) / (max(estimated[limit], 0) + _OFFSET)
        factors[limit] = min(max(factor, _LEAST_FACTOR), _MOST_FACTOR)
    return factors


def corrected(usage: Any, factors: Array | float) -> Any:
    return (usage + _OFFSET) * factors - _OFFSET
