"""The best bank on one combination of buses."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from harmonix.base.errors import NoSolutionError
from harmonix.compliance.assessment import assess
from harmonix.criteria.equipment import WindingHeating
from harmonix.design.attempt import Attempt, Request, attempt
from harmonix.design.designer import Designer, Outcome
from harmonix.design.explanation.tables import constraint_table, constraint_words
from harmonix.design.methods.fitness import Found
from harmonix.design.methods.search import Effort
from harmonix.design.overloads import worsened
from harmonix.design.parts.branch import with_branches
from harmonix.design.placement.screening import bus_thd_pct
from harmonix.design.plant import Plant

_OF_SEVERAL_SITES = Effort(
    beam=2, population=12, generations=(2, 4, 5), finalists=3, saving=0.2, second_looks=0
)


class Placement(NamedTuple):
    buses: tuple[str, ...]
    found: Found
    thd_pct: dict[str, float]
    reason: str  # why it is rejected, if it is
    most_kvar: Mapping[str, float]  # that is closed, in the scenarios that switch the bank

    @property
    def worst_thd_pct(self) -> float:
        return max(self.thd_pct.values(), default=math.nan)


def attempt_at(plant: Plant, buses: Sequence[str]) -> Attempt:
    """One bus gets the very design that design-filter would give it."""
    return attempt(plant, Request(buses, effort=_OF_SEVERAL_SITES if buses[1:] else Effort()))


def again(plant: Plant, option: Placement) -> Attempt:
    """Rebuild a placement that another process found, so that this one can explain it."""
    if option.reason:
        return attempt_at(plant, option.buses)
    designer = Designer(plant, option.buses)
    designer.evaluator.closing.most_kvar = option.most_kvar
    outcome = designer.confirm(option.found)
    designer.learn(outcome, both_ways=True)
    return Attempt(
        designer, option.found, outcome._replace(judged=designer.judged(outcome.branches))
    )


def option_at(plant: Plant, buses: tuple[str, ...]) -> Placement:
    try:
        tried = attempt_at(plant, buses)
        found, outcome = tried.found, tried.outcome
        if outcome is None:
            after = assess(with_branches(plant.case, found.branches), plant.plan)
        else:
            after = outcome.nominal
    except NoSolutionError as error:
        return Placement(buses, Found((), math.nan, math.inf), {}, str(error), {})
    reason = _misses(tried) if outcome is None else _rejection(plant, outcome)
    reason = reason or ("" if tried.passed else _misses(tried))
    most_kvar = tried.designer.evaluator.closing.most_kvar
    return Placement(buses, found, bus_thd_pct(after.shown), reason, most_kvar)


def _rejection(plant: Plant, outcome: Outcome) -> str:
    """A placement may neither overload a transformer nor worsen an overload that is there."""
    if outcome.failures or outcome.out_of_reach:
        return str(outcome.failures[0] if outcome.failures else outcome.out_of_reach)
    for overload in worsened(plant, outcome.nominal):
        if overload.quantity == WindingHeating.quantity:
            return f"harmonic overload at {overload.location}: {overload.value:.1f} % of its rating"
    return ""


def _misses(tried: Attempt) -> str:
    designer, branches = tried.designer, tried.found.branches
    constraints = constraint_table(designer.evaluator, branches, designer.judged(branches))
    missed = constraints.where(verdict="fail").rows()[:3] or constraints.rows()[:1]
    return "; ".join(constraint_words(row, with_corner=False) for row in missed)
