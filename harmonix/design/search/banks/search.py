"""Proposes a bank at given buses: the cheapest that is always closed, or a switched one that beats it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from harmonix.base.errors import Note
from harmonix.case.model import Case, entries_of
from harmonix.design.accept import Ground
from harmonix.design.appraiser import Appraiser
from harmonix.design.branch import Closed, drifts, named, with_branches
from harmonix.design.option import Option
from harmonix.design.place import Place
from harmonix.design.plant import Plant
from harmonix.design.search.banks.candidates import Candidates
from harmonix.design.search.banks.estimator import Estimator
from harmonix.design.search.banks.evolution import (
    FULL_EFFORT,
    SCREENING,
    Effort,
    Evolution,
)
from harmonix.design.search.banks.fitness import NOTHING, UNBUILDABLE, Found, estimate_of, scored
from harmonix.design.search.banks.space import Space, conversion_slot, slots_for
from harmonix.design.search.banks.stepwise import stepwise
from harmonix.design.search.banks.switching import Switching, ways_to_switch
from harmonix.design.search.banks.trial import Estimate
from harmonix.design.search.loop import (
    Candidate,
    Factors,
    Search,
    aiming_at,
    corrected,
    correction,
    judged_usage,
)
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
_FAR_BEHIND = 2  # a way of switching that costs so many times the best is not sized again
_HOLDS = 1.005  # another damping may use a little of the margin
_WORTH_BEING_SURE = 1.2  # times the cost of a bank that rests on the assumed damping
_OF_THE_IDEAL = 0.7  # the share of an ideal bank's effect that one of a fair price has


class BankDesign(NamedTuple):
    """The cheapest bank that passed, or else the best that the search found."""

    search: "BankSearch"
    found: Found
    option: Option | None  # if it has been judged

    @property
    def passed(self) -> bool:
        return self.option is not None and self.option.passed


class BankSearch(Search):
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
        super().__init__(appraiser)
        self.plant, self.method, self._effort = plant, method, effort
        self._progress, self._convert = progress, convert
        existing = [plant.existing_units(name)[0] for name in convert]
        self.buses = list(dict.fromkeys([*buses, *existing]))
        places = [self._place(bus, bus in existing) for bus in self.buses]
        slots = [conversion_slot(plant, name, places) for name in convert]
        slots += [slot for k in range(len(buses)) for slot in slots_for(plant, places[k], k)]
        self.space, self._required = Space(slots, places), 0 if convert else len(buses)
        self.estimator = Estimator(self._reduced(()), appraiser.costs, plant.settings)
        self._base_outlay = appraiser.outlay_of(plant.case)
        self.runs: list[Evolution] = []  # the last for each way of switching, the best first
        self.found = self._responded = NOTHING
        self._judged: list[tuple[Found, Option]] = []
        self._seeks_surer = method == "search" and not (appraiser.is_slow or self._base_outlay)
        self._response: Factors = {}
        self._residual: Factors = {}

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

    def shares_left(self) -> Factors:
        """Return the share of each limit's present value that a good bank would leave."""
        shares = {limit: 1 - _OF_THE_IDEAL * (1 - own) for limit, own in self._least_shares.items()}
        for scenario, condition in self.estimator.reduced.written.items():
            shares |= {(scenario, pcc, "target_pf", 0.0): 0.0 for pcc in condition.supply.moved}
        return shares

    @cached_property
    def _least_shares(self) -> Factors:
        return self.estimator.least_shares()

    def beyond_reach(self, base: Option) -> float:
        """Return by how much an ideal bank here would leave the limits of an option exceeded."""
        judged, left = judged_usage(base, self.appraiser.rule), dict[Any, float]()
        for limit, share in self._least_shares.items():
            left[limit[:3]] = max(share * judged.get(limit, 0), left.get(limit[:3], 1))
        left |= {one.place: one.usage for one in base.objections if self._is_unmoved(*one.place)}
        return sum(left.values()) - len(left)

    def _is_unmoved(self, scenario: str, pcc: str, quantity: str) -> bool:
        return (
            quantity == "target_pf"
            and pcc not in self.estimator.reduced.written[scenario].supply.moved
        )

    def unmoved_pf(self, option: Option) -> str:
        """Return the objection to a power factor that no bank at these buses moves."""
        return next((one.text for one in option.objections if self._is_unmoved(*one.place)), "")

    def screened(self) -> tuple[float, float]:
        """Return the rank of the best bank that a short search finds, to compare with other buses."""
        effort, self._effort = self._effort, SCREENING
        worst, cost = self._cheapest().rank
        self._effort, self.runs = effort, []
        return worst, cost + self.estimator.best_running_cost

    def design(self, ceiling: float = math.inf) -> BankDesign:
        """Run the loop of correction for the least margin."""
        list(self.options(self.plant.settings.margin_pct, ceiling))
        return self.best()

    def best(self) -> BankDesign:
        if passing := [tried for tried in self._judged if tried[1].passed]:
            return BankDesign(self, *min(passing, key=lambda tried: tried[1].cost.total))
        return BankDesign(self, self.found, self._option_of(self.found))

    def _option_of(self, found: Found) -> Option | None:
        return next((option for old, option in self._judged if old[:2] == found[:2]), None)

    def judged(self, found: Found) -> BankDesign:
        """Judge a bank, unless that has been done, and learn from it."""
        if (option := self._option_of(found)) is None:
            candidate = self._candidate(found)
            self.learn(candidate, option := self.judged_option(candidate), 0)
        return BankDesign(self, found, option)

    def judged_option(self, candidate: Candidate) -> Option:
        option = super().judged_option(candidate)
        return option._replace(notes=(*candidate.detail.notes, *option.notes))

    def _candidate(self, found: Found) -> Candidate:
        cost, names = (
            found.cost + self.estimator.best_running_cost + self._base_outlay,
            named(self.plant.case, found.branches),
        )
        return Candidate(
            self.case_with(found), cost, found, found[:2] != self._responded[:2], list(names)
        )

    def propose(self, margin_pct: float, ceiling: float) -> Candidate | None:
        """The direct model errs either way, so the first bank is solved even if it seems to miss a little."""
        self.estimator.reduced.rule = aiming_at(self.appraiser.rule, margin_pct)
        last = self._option_of(self.found)
        if last and (last.against(Ground.UNSOLVED, Ground.STABILITY) or self.unmoved_pf(last)):
            return None
        if not self._is_settled(
            last and last.has_margin(margin_pct, self.plant.settings.margin_pct)
        ):
            self.found = self._cheapest()
            if 1 < self.found.worst < _NARROW_MISS and self._effort == FULL_EFFORT:
                self.found = self.closest()
        found, is_first = self.found, not (self._judged or self._responded.branches)
        is_in_doubt = self.appraiser.drives_respond and is_first and found.worst < _OUT_OF_REACH
        if (found.feasible or is_in_doubt) and not self._option_of(found):
            candidate = self._candidate(found)
            return candidate if candidate.cost < ceiling else None
        return None

    def _is_settled(self, has_passed: bool | None) -> bool:
        """Say whether the last bank passes or seems to, and has no room to be made cheaper."""
        if has_passed is False or not self.found.branches:
            return False
        estimate = self.estimate(self.found)
        is_tight = any(one.is_of_the_plant for one in estimate.beyond(_SLACK))
        if has_passed:
            return is_tight or not self.appraiser.drives_respond
        self.found = self.found._replace(worst=float(estimate.worst[0]))
        return is_tight and self.found.feasible

    def respond(self, candidate: Candidate, response: Factors) -> None:
        self._responded = candidate.detail
        self._response |= response
        self._correct()

    def _correct(self) -> None:
        for limit in self._response.keys() | self._residual.keys():
            self.estimator.corrections[limit] = self._response.get(limit, 1) * self._residual.get(
                limit, 1
            )

    def learn(self, candidate: Candidate, option: Option, caution: float) -> None:
        """Take up the equipment and the states that stopped a bank, and then the judge's values."""
        found, reduced = candidate.detail, self.estimator.reduced
        self._judged.append((found, option))
        overloaded = [one.location for one in option.against(Ground.OVERLOAD)]
        if not set(overloaded) <= set(reduced.watched):
            loadings = self.appraiser.rule.loadings.items()
            near = [location for (_, location, _), usage in loadings if usage > _NEAR_ITS_RATING]
            watching = self._reduced([*reduced.watched, *overloaded, *near])
            watching.include([condition.state for condition in reduced.conditions])
            watching.rule, reduced = reduced.rule, watching
            self.estimator = replace(self.estimator, reduced=reduced)
        failures = [one.finding for one in option.objections if one.finding and one.finding.decides]
        reduced.include(reduced.governing(failures, _LEARNED_STATES))
        bank, corners = (
            Candidates.of(found.branches, self.buses),
            drifts(self.plant.settings, len(found.branches)),
        )
        raw = replace(self.estimator, switching=found.switching).by_limit(bank, corners)
        estimated = {
            limit: corrected(usage, self._response.get(limit, 1)) for limit, usage in raw.items()
        }
        self._residual |= correction(
            estimated, judged_usage(option, reduced.rule, candidate.new_branches), caution
        )
        self._correct()

    def _cheapest(self) -> Found:
        """Search for a fixed bank, and for each way of switching that could do better."""
        earlier, self.runs = self.runs, []
        best = NOTHING
        if earlier and earlier[0].best.feasible:
            lead, *others = earlier
            if others and all(
                not run.best.feasible or run.best.cost > _FAR_BEHIND * lead.best.cost
                for run in others
            ):
                best = self._simplest(self._sized(lead.estimator.switching, earlier))
                self.runs = [*self.runs, *others] if best.feasible else []
        if not best.feasible:
            best = self._of_every_way(earlier)
        is_final = best.feasible and self._effort is not SCREENING
        return self._surer(best) if is_final and self._seeks_surer else best

    def _of_every_way(self, earlier: Sequence[Evolution]) -> Found:
        best = fixed = self._sized(Switching(), earlier)
        for switching in self._ways:
            if self._could_gain(fixed, switching):
                other = self._simplest(self._sized(switching, earlier))
                is_worth_it = not best.feasible or other.cost < _WORTH_SWITCHING * best.cost
                best = other if other.rank < best.rank and is_worth_it else best
        self.runs.sort(key=lambda run: run.best.rank)
        return best

    def _surer(self, found: Found) -> Found:
        """If a bank needs the loads to damp as is assumed, return one that does not and costs little more."""
        self._any_damping.rule = self.estimator.reduced.rule
        estimator = replace(
            self.estimator, reduced=self._any_damping, switching=found.switching, in_proportion=True
        )
        if estimate_of(estimator, found).worst[0] <= _HOLDS:
            return found
        run = Evolution(estimator, self.space, self._effort, self._required, self.runs[0])
        surer = run.run(self.appraiser.clock.check)
        self._seeks_surer = surer.feasible and surer.cost < _WORTH_BEING_SURE * found.cost
        if not self._seeks_surer:
            return found
        text = (
            f"a bank that costs about {surer.cost - found.cost:,.0f} less passes only if the loads damp as "
            "is assumed, so it was passed over. To settle that, give each load's harmonic_model."
        )
        return surer._replace(
            notes=(Note("assumption", "surer_bank", text),) * (surer.cost > found.cost)
        )

    @cached_property
    def _any_damping(self) -> ReducedPlant:
        return self.estimator.reduced.with_any_damping()

    @cached_property
    def _ways(self) -> list[Switching]:
        return list(ways_to_switch(self.estimator.reduced))

    def _could_gain(self, fixed: Found, switching: Switching) -> bool:
        """Say whether the scenarios that would be switched hold a fixed bank back, or make it dearer."""
        conditions, limits = self.estimator.reduced.conditions, switching.most_kvar
        if not fixed.feasible:
            estimate = self.estimate(fixed)
            bounds = (
                one
                for one in estimate.beyond(_BINDING)
                if isinstance(one.location, str) and not one.is_of_the_plant
            )
            return any(
                conditions[one.condition].scenario.name in limits
                for one in (*estimate.beyond(1), *bounds)
            )
        spare = switching._replace(
            most_kvar={k: _FILLS_A_SCENARIO * kvar for k, kvar in limits.items()}
        )
        if not any(self.closed(fixed._replace(switching=spare))):
            return False
        is_cheaper = (
            self.estimate(fixed._replace(switching=switching)).cost[0]
            < _WORTH_SWITCHING * fixed.cost
        )
        is_bound = any(
            one.quantity in ("leading_pf", "reactive_absorption")
            for one in self.estimate(fixed).beyond(_BINDING)
        )
        return bool(is_cheaper or is_bound or (switching.in_steps and self.appraiser.costs.tariff))

    def _sized(self, switching: Switching, earlier: Sequence[Evolution]) -> Found:
        """A bank may have a very small branch only if no other passes."""
        estimator = replace(self.estimator, switching=switching)
        if self.method == "stepwise":
            return stepwise(estimator)
        alike = next((run for run in earlier if run.estimator.switching == switching), None)
        run = self._evolved(replace(estimator, in_proportion=True), alike)
        if not run.best.feasible and self._effort is not SCREENING:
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
        # What was far from passing before its correction does not get a whole search again.
        if earlier is None or (
            not run.resized().feasible and min(earlier.best.worst, run.best.worst) < _NARROW_MISS
        ):
            run.run(progress)
        is_usual = self._required == 1 and {"single_tuned", "high_pass"} <= set(
            self.plant.settings.types
        )
        if is_usual and self._effort == FULL_EFFORT and run.best.worst < _OUT_OF_REACH:
            # The answer must be no worse than the stepwise method's.
            dearest = run.best.cost if run.best.feasible else math.inf
            branches = stepwise(estimator, self.plant.settings.max_branches, dearest).branches
            run.scores.best = min(run.best, scored(estimator, branches), key=lambda bank: bank.rank)
        return run

    def _simplest(self, found: Found) -> Found:
        """Leave a bank wholly open, or else closed, in each scenario in which steps gain little."""
        for family in self.plant.families if found.feasible else ():
            most_kvar = found.switching.most_kvar
            opened = found.switching._replace(
                most_kvar={s: kvar * (s not in family) for s, kvar in most_kvar.items()}
            )
            for switching, worth in (
                (opened, 1),
                (found.switching.without(family), _WORTH_SWITCHING),
            ):
                other = scored(replace(self.estimator, switching=switching), found.branches)
                if other.feasible and worth * other.cost < found.cost:
                    found = other
        return found

    def closest_of_each(self) -> Iterator[Found]:
        """Yield, for each of ``runs``, the bank that misses the limits least and could be built."""
        for run in self.runs:
            estimator = replace(self.estimator, switching=run.estimator.switching)
            modest, found = replace(estimator, in_proportion=True, is_modest=True), NOTHING
            if self.plant.settings.target_pf:  # the limits come before a target power factor
                found = run.nearest(lambda one: one.quantity == "target_pf", modest)
            if found.worst >= UNBUILDABLE:
                found = run.nearest(lambda one: one.is_of_the_plant, modest)
            yield scored(estimator, found.branches)

    def closest(self) -> Found:
        return min(self.closest_of_each(), key=lambda found: found.rank, default=self.found)
