"""The best bank on one combination of buses."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from harmonix.base.arrays import Array
from harmonix.base.errors import NoSolutionError
from harmonix.base.tables import Table
from harmonix.compliance.assessment import assess
from harmonix.compliance.metering.posts import Post, equipment_posts
from harmonix.compliance.verdict import Verdict
from harmonix.criteria.criterion import Criterion, Kind, Level
from harmonix.criteria.equipment import WindingHeating
from harmonix.design.designer import Designer, Outcome
from harmonix.design.explanation.tables import constraint_table, constraint_words
from harmonix.design.methods.search import Effort, Found
from harmonix.design.parts.branch import with_branches
from harmonix.design.placement.screening import bus_thd_pct
from harmonix.design.plant import Plant
from harmonix.network.network import Network

_MOST_WATCHED = 30
_EFFORT = {1: Effort(5, 20, 12, 5), 2: Effort(3, 12, 8, 4, saving=0.4)}


class Option(NamedTuple):
    buses: tuple[str, ...]
    found: Found
    thd_pct: dict[str, float]
    reason: str  # why it is rejected, if it is

    @property
    def worst_thd_pct(self) -> float:
        return max(self.thd_pct.values(), default=math.nan)


def _loadings_pct(verdict: Verdict) -> dict[tuple[str, str], float]:
    """Of each transformer, by scenario and location."""
    heating = (one for one in verdict.rated if one.quantity == WindingHeating.quantity)
    return {(one.scenario, one.location): one.value for one in heating}


class _NoWorse(Criterion):
    """A winding's heating, against its rating or against the overload that it has already."""

    kind = Kind.EQUIPMENT

    def __init__(self, heating: WindingHeating, allowed_pct: float) -> None:
        super().__init__(heating.location, heating.standard)
        self.heating, self.allowed_pct = heating, allowed_pct

    def levels(self, sizes: Array) -> Iterator[Level]:
        yield Level.overall("harmonic_overload", self.heating.loading_pct(sizes), self.allowed_pct)


class Placer:
    """A bank may neither overload a transformer nor worsen an overload that is there."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self._before_pct = plant, _loadings_pct(plant.before)

    def _allowed_pct(self, scenario: str, location: str) -> float:
        return max(100.0, 1.002 * self._before_pct.get((scenario, location), 0))

    def _watch(self, buses: Sequence[str], network: Network, orders: Array) -> list[Post]:
        """The transformers at the banks, and those near their rating. Full solutions see the rest."""
        scenario, watched = network.scenario.name, []
        for gauge, heating in equipment_posts(network, orders):
            if isinstance(heating, WindingHeating):
                unit, before_pct = (
                    heating.unit,
                    self._before_pct.get((scenario, heating.location), 100),
                )
                beside = not set(buses).isdisjoint(map(unit.bus_of, unit.sides))
                # One of two windings has the current of the other, less any zero sequence.
                repeats = heating.side == "from" and len(unit.sides) == 2
                if (beside or before_pct > 90) and not repeats:
                    criterion = _NoWorse(heating, self._allowed_pct(scenario, heating.location))
                    watched.append((before_pct, Post(gauge, criterion)))
        watched.sort(key=lambda pair: -pair[0])
        return [post for _, post in watched[:_MOST_WATCHED]]

    def designer(self, buses: Sequence[str]) -> Designer:
        effort = _EFFORT[min(len(buses), 2)]
        return Designer(self.plant, buses, watch=partial(self._watch, buses), effort=effort)

    def option(self, buses: tuple[str, ...]) -> Option:
        try:
            designer = self.designer(buses)
            found = designer.find()
            if found.feasible:
                return self.confirmed(designer.design("search", found=found))
            after = assess(with_branches(self.plant.case, found.branches), self.plant.plan)
        except NoSolutionError as error:
            return Option(buses, Found((), math.nan, math.inf), {}, str(error))
        reason = _misses(
            constraint_table(designer.evaluator, found.branches, designer.judged(found.branches))
        )
        return Option(buses, found, bus_thd_pct(after.shown), reason)

    def confirmed(self, outcome: Outcome) -> Option:
        """From full solutions, which also see every transformer."""
        reason, verdict = "", outcome.proposal.verdict
        if failures := verdict.failures + verdict.between:
            reason = str(failures[0])
        elif outcome.out_of_reach:
            reason = outcome.out_of_reach
        elif not outcome.passed:
            reason = _misses(constraint_table(outcome.evaluator, outcome.branches, outcome.judged))
        for (scenario, location), loading_pct in _loadings_pct(outcome.nominal).items():
            if not reason and loading_pct > self._allowed_pct(scenario, location):
                reason = f"harmonic overload at {location}: {loading_pct:.1f} % of its rating"
        found = Found(
            outcome.branches, float(outcome.judged.cost[0]), float(outcome.judged.worst[0])
        )
        buses = tuple(place.bus for place in outcome.evaluator.places)
        return Option(buses, found, bus_thd_pct(outcome.nominal.shown), reason)


def _misses(constraints: Table) -> str:
    missed = constraints.where(verdict="fail").rows()[:3] or constraints.rows()[:1]
    return "; ".join(constraint_words(row, with_corner=False) for row in missed)
