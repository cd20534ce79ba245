"""Runs a design method on the reduced networks, and confirms its answer by full solutions."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harmonix.base.errors import NoSolutionError
from harmonix.compliance.assessment import Assessment
from harmonix.design.batch import Batch
from harmonix.design.branch import Branch, Corner, drifts, with_branches
from harmonix.design.evaluation import Evaluator, Judged
from harmonix.design.plant import Plant
from harmonix.design.reduction import Watcher
from harmonix.design.search import Effort, Found, Search
from harmonix.design.space import Space, conversion_slot, slots_for
from harmonix.design.stepwise import stepwise

_MOST_ROUNDS = 5


class Outcome(NamedTuple):
    branches: tuple[Branch, ...]
    judged: Judged  # at every corner
    corners: list[Corner]  # those solved in full: the nominal one, and then from the worst
    assessments: list[Assessment]
    passed: bool


class Designer:
    def __init__(
        self,
        plant: Plant,
        buses: Sequence[str],
        convert: Sequence[str] = (),
        watch: Watcher | None = None,
        effort: Effort | None = None,
    ) -> None:
        """New branches go on ``buses``. Each must get one, unless a converted capacitor serves."""
        self.plant, self.effort = plant, effort or Effort()
        self.buses = list(
            dict.fromkeys([*buses, *(plant.existing_units(name)[0] for name in convert)])
        )
        places = [plant.place(bus) for bus in self.buses]
        self.evaluator = Evaluator(plant, places, convert, watch)
        slots = [conversion_slot(plant, name, self.buses) for name in convert]
        slots += [slot for k in range(len(buses)) for slot in slots_for(plant, places[k], k)]
        self.space, self._required = Space(slots, places), 0 if convert else len(buses)
        self._add_locus_scenarios([plant.before])

    def judged(self, branches: Sequence[Branch]) -> Judged:
        corners = drifts(self.plant.settings, len(branches))
        return self.evaluator.judge(Batch.of([branches], self.buses), corners)

    def find(
        self, method: str = "search", progress: Callable[[float], None] = lambda _: None
    ) -> Found:
        """On the reduced networks alone."""
        if method == "stepwise":
            return stepwise(self.evaluator)
        search = Search(self.evaluator, self.space, self.effort, self._required)
        if len(self.buses) == 1 and self._required and self._stepwise_is_allowed():
            # Starting from the stepwise design, the search can only improve on it.
            branches = stepwise(self.evaluator).branches
            if 0 < len(branches) <= self.plant.settings.max_branches:
                judged = self.judged(branches)
                search.best = Found(branches, float(judged.cost[0]), float(judged.worst[0]))
        return search.run(progress)

    def _stepwise_is_allowed(self) -> bool:
        return {"single_tuned", "high_pass"} <= set(self.plant.settings.types)

    def design(
        self,
        method: str,
        progress: Callable[[float], None] = lambda _: None,
        found: Found | None = None,
    ) -> Outcome:
        """``found`` is the answer of a first round that has been run already."""
        for _ in range(_MOST_ROUNDS):
            found = found or self.find(method, progress)
            outcome = self.confirm(found, at_corners=method != "stepwise")
            if outcome.passed or not found.feasible:
                break
            # The full solutions disagree: learn the locus's new worst points, or keep further away.
            if not self._add_locus_scenarios([a for a in outcome.assessments if not a.passed]):
                self.evaluator.margin *= 0.98
            found = None
        return outcome

    def _add_locus_scenarios(self, assessments: Sequence[Assessment]) -> bool:
        worst = min(assessments, key=lambda one: one.compliance["margin_pct"].min(), default=None)
        if worst is None or not worst.on_locus:
            return False
        margins = {
            s: worst.compliance.where(scenario=s.network.scenario.name)["margin_pct"].min()
            for s in worst.on_locus
        }
        for solution in sorted(margins, key=margins.__getitem__)[:3]:
            scenario = solution.network.scenario
            bare = next(
                s
                for s in self.plant.before.nominal
                if scenario.name.startswith(s.network.scenario.name + " (locus")
            )
            filters = bare.network.scenario.sections["filters"]
            self.evaluator.add(
                replace(scenario, sections={**scenario.sections, "filters": filters}), guarded=False
            )
        return True

    def confirm(self, found: Found, at_corners: bool = True) -> Outcome:
        plant, judged = self.plant, self.judged(found.branches)
        drift = drifts(plant.settings, len(found.branches))
        corners = [Corner(drift[0])]
        # The corner that is worst for each kind of limit; with a locus, the worst points move, so all.
        usage = judged.usage[0]
        ranked = np.column_stack(
            np.unravel_index(np.argsort(-usage, axis=None, kind="stable"), usage.shape)
        )
        chosen: dict[object, tuple[int, float]] = {}
        for corner, k in ranked.tolist():
            _, quantity, _, frequency_pu = judged.constraints[k]
            if quantity != "resonance":
                chosen.setdefault(
                    corner if plant.before.on_locus else quantity, (corner, frequency_pu)
                )
        wanted = [key for key in dict.fromkeys(chosen.values()) if key != (0, 1.0)]
        corners += [
            Corner(drift[corner], pu)
            for corner, pu in wanted[: None if plant.before.on_locus else 4]
        ]
        try:
            assessments = [
                Assessment(with_branches(plant.case, found.branches, corner), plant.scenarios)
                for corner in corners
            ]
        except NoSolutionError as error:
            raise NoSolutionError(f"with the closest filter bank, {error}") from None
        passed = found.feasible and all(
            one.passed for one in assessments[: None if at_corners else 1]
        )
        return Outcome(found.branches, judged, corners, assessments, passed)
