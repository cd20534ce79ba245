"""The one loop of correction: a search proposes, the appraiser judges, and the search learns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from harmonix.base.arrays import Array
from harmonix.case.model import Case
from harmonix.design.accept import Ground, Rule
from harmonix.design.appraiser import Appraiser
from harmonix.design.option import Option

# A scenario, a location, a quantity and an order, which is 0 for a value over all orders.
# The location of a new branch is its number in the bank.
Limit = tuple[str, str | int, str, float]

# A value is corrected as if this share of its limit were added, so that one near zero scales nothing.
_OFFSET = 0.15
_LEAST_FACTOR, _MOST_FACTOR = 0.1, 8.0
_CAUTION = (
    0.003  # times the square of the misses in a row, it is added to each limit that was missed
)
_WORTH_SAVING = 0.01  # of what an option's equipment costs


class Candidate(NamedTuple):
    case: Case
    cost: float  # over its life, as the search estimates it
    detail: Any  # by which the search knows it


class Search(Protocol):
    def propose(self, margin_pct: float, ceiling: float) -> Candidate | None:
        """Return the cheapest candidate under the ceiling that is worth judging for this margin."""

    def learn(self, candidate: Candidate, option: Option, caution: float) -> None: ...


def searched(
    search: Search,
    appraiser: Appraiser,
    margin_pct: float,
    ceiling: float = math.inf,
    rounds: int = 6,
) -> Iterator[tuple[Candidate, Option]]:
    """Yield each candidate with its option, until no cheaper one seems to pass."""
    misses = 0
    for _ in range(rounds):
        if (candidate := search.propose(margin_pct, ceiling)) is None:
            return
        option = appraiser.judged(candidate.case)
        yield candidate, option
        if option.has_margin(margin_pct, appraiser.scope.settings.margin_pct):
            misses = 0
            ceiling = candidate.cost - _WORTH_SAVING * (
                option.cost.purchase + option.cost.own_losses
            )
        else:
            misses += 1
        search.learn(candidate, option, _CAUTION * misses**2)


def aiming_at(rule: Rule, margin_pct: float) -> Rule:
    return replace(rule, settings=rule.settings.replace(margin_pct=margin_pct))


def judged_usage(
    option: Option, rule: Rule, new_branches: Sequence[str] = ()
) -> dict[Limit, float]:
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


def correction(
    estimated: Mapping[Limit, float], judged: Mapping[Limit, float], caution: float
) -> dict[Limit, float]:
    """Return the factors with which ``corrected`` makes one candidate's estimates into the judge's values."""
    factors = {}
    for limit in estimated.keys() & judged.keys():
        usage = judged[limit] * (1 + caution * (judged[limit] > 1))
        factor = (usage + _OFFSET) / (max(estimated[limit], 0) + _OFFSET)
        factors[limit] = float(np.clip(factor, _LEAST_FACTOR, _MOST_FACTOR))
    return factors


def corrected(usage: Array, factors: Array) -> Array:
    return (usage + _OFFSET) * factors - _OFFSET
