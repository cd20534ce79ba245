"""Proposes a bank at given buses: the cheapest that is always closed, or a switched one that beats it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from harmonix.case.model import Case, entries_of
from harmonix.design.accept import Ground
from harmonix.design.appraiser import Appraiser
from harmonix.design.branch import Closed, drifts, named, with_branches
from harmonix.design.option import Option
from harmonix.design.place import Place
from harmonix.design.plant import Plant
from harmonix.design.search.banks.candidates import Candidates
from harmonix.design.search.banks.estimator import Estimator
from harmonix.design.search.banks.evolution import FULL_EFFORT, Effort, Evolution
from harmonix.design.search.banks.fitness import NOTHING, UNBUILDABLE, Found, estimate_of, scored
from harmonix.design.search.banks.space import Space, conversion_slot, slots_for
from harmonix.design.search.banks.stepwise import stepwise
from harmonix.design.search.banks.switching import Switching, families, ways_to_switch
from harmonix.design.search.banks.trial import Estimate
from harmonix.design.search.loop import Candidate, aiming_at, correction, judged_usage, searched
from harmonix.design.search.reduced.states import ReducedPlant

_LEARNED_STATES = 4  # from each verdict
_NEAR_ITS_RATING = 0.9
_BINDING, _SLACK = 0.9, 0.93  # the usages above and below which a constraint is so
_NEARLY_TOO_SMALL = 0.97  # of the usage of branch_size
_OUT_OF_REACH = (
    1.5  # converters that respond will not mend a miss of this much, nor will another method
)
_NARROW_MISS = 1.1  # after this, the search for the closest bank may well find one that passes
_WORTH_SWITCHING = 0.98  # of the cost of a bank that is always closed
_FILLS_A_SCENARIO = 0.8  # of the kvar that it can take


class BankDesign(NamedTuple):
    """The cheapest bank that passed, or else the best that the search found."""

    search: "BankSearch"
    found: Found
    option: Option | None  # if it has been judged

    @property
    def passed(self) -> bool:
        return self.option is not None and self.option.passed


class BankSearch:
    def __init__(
        self,
        appraiser: Appraiser,
        plant: Plant,
        buses: Sequence[str],
        convert: Sequence[str] = (),
        method: str = "search",
        effort: Effort = FULL_EFFORT,
        progress: Callable[[float], None] = lambda _: None,
    ) -> None:
        """New branches go on ``buses``. Each must get one, unless a converted capacitor serves."""
        self.appraiser, self.plant, self.method, self._effort = appraiser, plant, method, effort
        self._progress, self._convert = progress, convert
        existing = [plant.existing_units(name)[0] for name in convert]
        self.buses = list(dict.fromkeys([*buses, *existing]))
        places = [self._place(bus, bus in existing) for bus in self.buses]
        slots = [conversion_slot(plant, name, places) for name in convert]
        slots += [slot for k in range(len(buses)) for slot in slots_for(plant, places[k], k)]
        self.space, self._required = Space(slots, places), 0 if convert else len(buses)
        self.estimator = Estimator(self._reduced(()), appraiser.costs, plant.settings)
        self.runs: list[Evolution] = []  # the last for each way of switching, the best first
        self.found = NOTHING
        self._judged: list[tuple[Found, Option]] = []

    def _place(self, bus: str, is_of_existing: bool) -> Place:
        place = self.plant.place_of_existing(bus) if is_of_existing else self.plant.place(bus)
        for name in self._convert:
            if (capacitor := entries_of(self.plant.case, "capacitors")[name]).bus == bus:
                place = place._replace(
                    neutral=place.neutral or self.plant.neutral_of(name),
                    has_delta=place.has_delta or capacitor.connected == "delta",
                )
        return place

    def _reduced(self, watched: Sequence[str]) -> ReducedPlant:
        rule = self.appraiser.rule
        reduced = ReducedPlant(self.plant, rule, self.space.places, self._convert, watched=watched)
        reduced.include_likely()
        return reduced

    def estimate(self, found: Found) -> Estimate:
        return estimate_of(self.estimator, found)

    def closed(self, found: Found) -> Closed:
        """Return the share of each new branch that is closed, in the scenarios in which not all is."""
        reduced, bank = self.estimator.reduced, Candidates.of(found.branches, self.buses)
        closed: list[dict[str, float]] = [{} for _ in found.branches]
        for scenario in (s for s in self.plant.case.scenarios if s in found.switching.most_kvar):
            shares = found.switching.shares(reduced, bank, scenario)
            for k in range(len(self._convert), len(closed)):
                if shares is not None and shares[k, 0] < 1:
                    closed[k][scenario] = float(shares[k, 0])
        return closed

    def case_with(self, found: Found) -> Case:
        return with_branches(self.plant.case, found.branches, self.closed(found))

    def design(self, ceiling: float = math.inf) -> BankDesign:
        """Run the loop of correction for the least margin."""
        for _ in searched(self, self.appraiser, self.plant.settings.margin_pct, ceiling):
            pass
        return self.best()

    def best(self) -> BankDesign:
        if passing := [tried for tried in self._judged if tried[1].passed]:
            return BankDesign(self, *min(passing, key=lambda tried: tried[1].cost.total))
        option = next(
            (option for found, option in self._judged if found[:2] == self.found[:2]), None
        )
        return BankDesign(self, self.found, option)

    def judged(self, found: Found) -> BankDesign:
        """Judge a bank, unless that has been done, and learn from it."""
        option = next((option for old, option in self._judged if old[:2] == found[:2]), None)
        if option is None:
            option = self.appraiser.judged(case := self.case_with(found))
            self.learn(Candidate(case, math.nan, found), option, 0)
        return BankDesign(self, found, option)

    def propose(self, margin_pct: float, ceiling: float) -> Candidate | None:
        """The direct model errs either way, so the first bank is judged even if it seems to miss a little."""
        self.estimator.reduced.rule = aiming_at(self.appraiser.rule, margin_pct)
        if self._judged and self._is_settled(*self._judged[-1], margin_pct):
            return None
        self.found = found = self._cheapest()
        is_in_doubt = (
            self.appraiser.drives_respond and not self._judged and found.worst < _OUT_OF_REACH
        )
        is_new = all(found[:2] != old[:2] for old, _ in self._judged)
        cost = found.cost + self.estimator.best_running_cost
        if (found.feasible or is_in_doubt) and is_new and cost < ceiling:
            return Candidate(self.case_with(found), cost, found)
        return None

    def _is_settled(self, found: Found, option: Option, margin_pct: float) -> bool:
        """Say whether no further search could do better than a bank that has been judged."""
        if not option.has_margin(margin_pct, self.plant.settings.margin_pct):
            return bool(self.out_of_reach(option) or option.against(Ground.UNSOLVED))
        tight = self.estimate(found).beyond(_SLACK)
        return not self.appraiser.drives_respond or any(one.is_distortion for one in tight)

    def out_of_reach(self, option: Option) -> str:
        """Return the objection to a power factor that no bank at these buses moves."""
        written = self.estimator.reduced.written
        for one in option.against(Ground.BOUND):
            if (
                one.quantity == "target_pf"
                and one.location not in written[one.scenario].supply.moved
            ):
                return one.text
        return ""

    def learn(self, candidate: Candidate, option: Option, caution: float) -> None:
        """Take up the equipment and the states that stopped a bank, and then the judge's values."""
        found, reduced = candidate.detail, self.estimator.reduced
        self._judged.append((found, option))
        if overloaded := [one.location for one in option.against(Ground.OVERLOAD)]:
            if not set(overloaded) <= set(reduced.watched):
                loadings = self.appraiser.rule.loadings.items()
                near = [
                    location for (_, location, _), usage in loadings if usage > _NEAR_ITS_RATING
                ]
                watching = self._reduced([*reduced.watched, *overloaded, *near])
                watching.include([condition.state for condition in reduced.conditions])
                watching.rule, reduced = reduced.rule, watching
                self.estimator = replace(self.estimator, reduced=reduced)
        failures = [one.finding for one in option.objections if one.finding and one.finding.decides]
        reduced.include(reduced.governing(failures, _LEARNED_STATES))
        bank, estimator = Candidates.of(found.branches, self.buses), self.estimator
        every_corner = drifts(self.plant.settings, len(found.branches))
        estimated = replace(estimator, switching=found.switching).by_limit(bank, every_corner)
        judged = judged_usage(option, reduced.rule, list(named(self.plant.case, found.branches)))
        estimator.corrections.update(correction(estimated, judged, caution))

    def _cheapest(self) -> Found:
        """Search for a fixed bank, and for each way of switching that could do better."""
        earlier = {
            run.estimator.switching.in_steps + bool(run.estimator.switching.most_kvar): run
            for run in self.runs
        }
        self.runs = []
        best = fixed = self._sized(Switching(), earlier.get(0))
        for switching in ways_to_switch(self.estimator.reduced):
            if self._could_gain(fixed, switching):
                other = self._simplest(self._sized(switching, earlier.get(1 + switching.in_steps)))
                is_worth_it = not best.feasible or other.cost < _WORTH_SWITCHING * best.cost
                best = other if other.rank < best.rank and is_worth_it else best
        self.runs.sort(key=lambda run: run.best.rank)
        return self.closest() if 1 < best.worst < _NARROW_MISS and self.runs else best

    def _could_gain(self, fixed: Found, switching: Switching) -> bool:
        """Say whether the scenarios that would be switched hold a fixed bank back, or make it dearer."""
        reduced, limits = self.estimator.reduced, switching.most_kvar
        if not fixed.feasible:
            binding = self.estimate(fixed).beyond(_BINDING)
            return any(reduced.conditions[one.condition].scenario.name in limits for one in binding)
        spare = switching._replace(
            most_kvar={k: _FILLS_A_SCENARIO * kvar for k, kvar in limits.items()}
        )
        if not any(self.closed(fixed._replace(switching=spare))):
            return False
        estimate = self.estimate(fixed._replace(switching=switching))
        return switching.in_steps or estimate.cost[0] < _WORTH_SWITCHING * fixed.cost

    def _sized(self, switching: Switching, earlier: Evolution | None) -> Found:
        """A bank may have a very small branch only if no other passes."""
        estimator = replace(self.estimator, switching=switching)
        if self.method == "stepwise":
            return stepwise(estimator)
        run = self._evolved(replace(estimator, in_proportion=True), earlier)
        if not run.best.feasible:
            tight = {
                one.quantity
                for one in estimate_of(run.estimator, run.best).beyond(_NEARLY_TOO_SMALL)
            }
            if (
                "branch_size" in tight
                and run.nearest(lambda one: one.quantity == "branch_size").worst < UNBUILDABLE
            ):
                run = self._evolved(estimator, run)
        self.runs.append(run)
        return scored(estimator, run.best.branches)

    def _evolved(self, estimator: Estimator, earlier: Evolution | None) -> Evolution:
        def progress(share: float) -> None:
            self.appraiser.clock.check()
            self._progress(share)

        run = Evolution(estimator, self.space, self._effort, self._required, earlier)
        if earlier is None or not run.resized().feasible:
            run.run(progress)
        types = set(self.plant.settings.types)
        is_usual = (
            len(self.buses) == 1 and self._required and {"single_tuned", "high_pass"} <= types
        )
        if is_usual and run.best.worst < _OUT_OF_REACH:
            # The answer must be no worse than the stepwise method's.
            dearest = run.best.cost if run.best.feasible else math.inf
            branches = stepwise(estimator, self._effort.most_branches(estimator), dearest).branches
            run.scores.best = min(run.best, scored(estimator, branches), key=lambda bank: bank.rank)
        return run

    def _simplest(self, found: Found) -> Found:
        """Leave a bank closed in each scenario in which switching gains little."""
        for family in families(self.plant.case, self.buses[0]) if found.feasible else ():
            switching = found.switching.without(family)
            closed = scored(replace(self.estimator, switching=switching), found.branches)
            if closed.feasible and _WORTH_SWITCHING * closed.cost < found.cost:
                found = closed
        return found

    def closest_of_each(self) -> Iterator[Found]:
        """Yield, for each of ``runs``, the bank that misses the limits least and could be built."""
        for run in self.runs:
            estimator = replace(self.estimator, switching=run.estimator.switching)
            modest = replace(estimator, in_proportion=True, is_modest=True)
            found = NOTHING
            if self.plant.settings.target_pf:  # the limits come before a target power factor
                found = run.nearest(lambda one: one.quantity == "target_pf", modest)
            if found.worst >= UNBUILDABLE:
                found = run.nearest(lambda one: one.is_of_the_plant, modest)
            yield scored(estimator, found.branches)

    def closest(self) -> Found:
        return min(self.closest_of_each(), key=lambda found: found.rank, default=self.found)
