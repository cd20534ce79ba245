"""The one way to a bank at given buses, which design-filter and place-filter share.

It tries a bank that is always closed, and then one that is switched. If that
overloads equipment, it looks for one that does not.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from harmonix.base.errors import NoSolutionError
from harmonix.case.model import settings_of
from harmonix.compliance.assessment import assess
from harmonix.compliance.findings import Finding
from harmonix.design.designer import Designer, Outcome
from harmonix.design.interlock import kvar_limits
from harmonix.design.methods.fitness import UNBUILDABLE, Found
from harmonix.design.methods.search import Effort
from harmonix.design.overloads import watched, worsened
from harmonix.design.parts.branch import FilterBranch, with_branches
from harmonix.design.parts.candidates import Candidates
from harmonix.design.place import Place
from harmonix.design.plant import Plant
from harmonix.design.reduced.branches import TOKEN_SHARE, shares_of_largest

# With iterated converters, the direct model may be this far from passing and still be wrong.
WORTH_ITERATING = 1.5
_BINDING = 0.9
# After such a miss, the search for the closest bank may well find one that passes.
_NARROW_MISS = 1.1


class Request(NamedTuple):
    buses: Sequence[str]
    convert: Sequence[str] = ()
    method: str = "search"
    effort: Effort = Effort()
    progress: Callable[[float], None] = lambda _: None


class Attempt(NamedTuple):
    designer: Designer
    found: Found
    outcome: Outcome | None  # if it has been solved in full
    is_closest: bool = False
    switched: "Attempt | None" = None  # of one that failed: a switched bank, which failed too

    @property
    def passed(self) -> bool:
        return self.outcome is not None and self.outcome.passed

    def confirmed(self) -> Outcome:
        return self.outcome or self.designer.confirm(self.found)


def attempt(plant: Plant, request: Request) -> Attempt:
    designer = Designer(plant, request.buses, request.convert, effort=request.effort)
    found = designer.find(request.method, request.progress)
    # Solving a bank in every state is slow, so one that is to be replaced is not.
    if found.feasible and (better := _preferred(Attempt(designer, found, None), request)).passed:
        return better
    tried = _run(designer, request, found)
    if not tried.passed and (switched := _switched(tried, request)):
        tried = switched if switched.passed else tried._replace(switched=switched)
    if not tried.passed and tried.found.worst < _NARROW_MISS:
        tried = closest(tried)._replace(switched=tried.switched)
    is_new = not found.feasible or tried.found.branches != found.branches
    return _preferred(tried, request) if tried.passed and is_new else tried


def _run(designer: Designer, request: Request, found: Found | None = None) -> Attempt:
    found = found or designer.find(request.method, request.progress)
    is_in_doubt = settings_of(designer.plant.case).iterative and found.worst < WORTH_ITERATING
    if not (found.feasible or is_in_doubt):
        return Attempt(designer, found, None)
    outcome = designer.design(request.method, request.progress, found)
    if isinstance(outcome, Found):
        return Attempt(designer, outcome, None)
    worst = found.worst if outcome.passed else float(outcome.judged.worst[0])
    return Attempt(designer, Found(outcome.branches, outcome.cost, worst), outcome)


def _switched(fixed: Attempt, request: Request) -> Attempt | None:
    """Return a bank that is open, or partly so, in some scenarios. None if that could not help."""
    designer, evaluator = fixed.designer, fixed.designer.evaluator
    judged = designer.judged(fixed.found.branches)
    binding = {
        evaluator.conditions[constraint.condition].scenario.name
        for constraint, usage in zip(judged.constraints, judged.usage[:, 0])
        if usage > _BINDING
    }
    families = kvar_limits(evaluator)
    if all(binding.isdisjoint(family) for family in families):
        return None
    limits = {k: v for own in families for k, v in own.items()}
    designer = designer.switched(limits)
    evaluator = designer.evaluator
    if not (tried := _run(designer, request)).passed:
        return tried
    # The bank stays closed in each scenario that does not object to it.
    for family in families:
        kept = evaluator.closing.most_kvar
        evaluator.closing.most_kvar = {k: v for k, v in kept.items() if k not in family}
        if designer.judged(tried.found.branches).worst[0] > 1:
            evaluator.closing.most_kvar = kept
    if designer.off_in(tried.found.branches) == tried.confirmed().off_in:
        return tried
    if (outcome := designer.confirm(tried.found)).passed:
        return tried._replace(outcome=outcome)
    evaluator.closing.most_kvar = limits
    return tried


def closest(failed: Attempt) -> Attempt:
    """Return the bank that misses the limits least, of those that could be built."""
    designer, evaluator = failed.designer, failed.designer.evaluator
    if designer.search is None or failed.found.feasible or failed.is_closest:
        return failed
    evaluator.shuns_tokens = evaluator.is_modest = True
    # The limits come before a target power factor.
    found = Found((), math.inf, math.inf)
    if designer.plant.settings.target_pf:
        found = designer.search.nearest(lambda constraint: constraint.quantity == "target_pf")
    if found.worst >= UNBUILDABLE:
        found = designer.search.nearest(lambda constraint: constraint.is_of_the_plant)
    evaluator.shuns_tokens = evaluator.is_modest = False
    found = found._replace(worst=float(designer.judged(found.branches).worst[0]))
    if found.feasible:
        return _run(designer, Request(designer.buses), found)._replace(is_closest=True)
    return Attempt(designer, found, None, is_closest=True)


def tokens(branches: Sequence[FilterBranch], places: Sequence[Place]) -> list[int]:
    """Return the places in the bank of new branches that are very small beside another."""
    banks = Candidates.of(branches, [place.bus for place in places])
    is_token = shares_of_largest(banks, places)[:, 0] < TOKEN_SHARE * (1 - 1e-9)
    return [k for k in np.flatnonzero(is_token).tolist() if not branches[k].replaces]


def _overloads(tried: Attempt) -> list[Finding]:
    plant = tried.designer.plant
    if tried.outcome is not None:
        return worsened(plant, tried.outcome.nominal)
    try:
        return worsened(plant, assess(with_branches(plant.case, tried.found.branches), plant.plan))
    except NoSolutionError:
        return []  # the full solution says so


def _preferred(first: Attempt, request: Request) -> Attempt:
    """Return a bank that overloads nothing, if the first does and there is one."""
    plant = first.designer.plant
    if request.method != "search" or not (overloads := _overloads(first)):
        return first
    watch = partial(watched, plant, [overload.location for overload in overloads])
    designer = Designer(plant, request.buses, request.convert, watch, request.effort)
    designer.evaluator.closing.most_kvar = first.designer.evaluator.closing.most_kvar
    tried = _run(designer, request)
    return tried if tried.passed and not _overloads(tried) else first
