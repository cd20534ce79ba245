"""The plant in each state in which a search tries its candidates, reduced to where they connect."""

from collections.abc import Collection, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.compliance.assumptions.ranges import other_dampings
from harmonix.compliance.findings import Finding, tightest_first
from harmonix.compliance.metering.meters import Meter, meters_of
from harmonix.compliance.metering.posts import Post, equipment_posts, judged_posts
from harmonix.compliance.states.enumeration import States
from harmonix.compliance.states.state import BROADBAND, CABLES, State
from harmonix.criteria.criterion import Criterion, Kind
from harmonix.criteria.distortion import Distortion
from harmonix.design.accept import Rule, loadings_of
from harmonix.design.background import allowed_background
from harmonix.design.place import Place
from harmonix.design.plant import Plant
from harmonix.design.search.loop import Limit
from harmonix.design.search.reduced.load_flows import BankSample
from harmonix.design.search.reduced.reduction import Reduction
from harmonix.design.search.reduced.resonance_guard import ResonanceGuard
from harmonix.design.search.reduced.sampling import largest_sample
from harmonix.design.search.reduced.supply import Supply

_GOVERNING_STATES = 3
_MOST_WATCHED, _MOST_GUESSED = 30, 12
# Room for the error of interpolating the load flow: in a duty, and in equipment that may be no worse.
DUTY_ROOM, _LOADING_ROOM = 0.999, 0.996


class Share(NamedTuple):
    """One quantity at one place, per unit of what a change may use."""

    location: str | int  # a number is a new branch's place in the bank
    quantity: str
    orders: Array  # NaN for a value over all orders
    values: Array  # [candidate, order]

    def limits(self, scenario: str) -> list[Limit]:
        orders = self.orders.tolist()
        return [(scenario, self.location, self.quantity, h if h > 0 else 0.0) for h in orders]


class Condition:
    """One state without the new equipment, with the criteria that apply in it."""

    def __init__(self, plant: "ReducedPlant", state: State, is_a_guess: bool = False) -> None:
        self.state, self.scenario, self._plant = state, state.scenario, plant.plant
        self.is_written = state == State(state.parent) and not is_a_guess
        self.places = [place.in_scenario(self.scenario.name) for place in plant.places]
        self.samples = samples = plant.plant.load_flows.samples(state, self.places)
        if written := plant.written.get(state.parent.name):
            self.meters: list[Meter] = written.meters
        else:
            known = {m.name: m.demand_amps for m in plant.plant.before.meters[state.parent.name]}
            self.meters = [
                meter._replace(demand_amps=np.nan_to_num(known.get(meter.name, 1.0), nan=1.0))
                for meter in meters_of(samples[largest_sample(self.places)].fundamental)
            ]
        network, orders = samples[0].fundamental.network, np.append(1.0, plant.orders)
        self.posts: list[Post] = judged_posts(network, self.meters, orders)
        if self.is_written and plant.watched and not self.scenario.settings.judge_equipment:
            rated = equipment_posts(network, orders)
            self.posts += (post for post in rated if post.criterion.location in plant.watched)
        gauges = [post.gauge for post in self.posts]
        summation = self.scenario.settings.summation
        self.reduction = Reduction(samples, self.places, plant.orders, gauges, summation)
        if self.is_written:
            flows, outside = (
                [one.fundamental for one in samples],
                plant.plant.scope.sides.outside_elements,
            )
            self.supply = Supply(flows, self.places, self.meters, outside)

    @cached_property
    def background(self) -> Reduction | None:
        """Return the voltages that the allowance for background alone would put across new branches."""
        if (
            solved := allowed_background(self.samples[0].fundamental, self._plant.allowance)
        ) is None:
            return None
        orders = solved.harmonic_orders
        alike = [BankSample(solved.fundamental, orders, solved.parts)] * len(self.samples)
        return Reduction(alike, self.places, orders, [], "arithmetic")

    @cached_property
    def guards(self) -> list[ResonanceGuard]:
        reduction = self.reduction
        if reduction.has_locus or not len(reduction.orders):
            return []
        sequences = (False, True) if reduction.has_four_wires else (False,)
        return [ResonanceGuard(reduction, self._plant.settings, is_zero) for is_zero in sequences]

    @property
    def is_blind(self) -> bool:
        """Say whether it has a locus that it cannot follow, so that points of it must stand in."""
        return self.reduction.has_locus and self.reduction.locus is None


class ReducedPlant:
    def __init__(
        self,
        plant: Plant,
        rule: Rule,
        places: Sequence[Place],
        converted: Sequence[str] = (),
        orders: Array | None = None,
        watched: Collection[str] = (),
    ) -> None:
        """``converted`` capacitors are left out, and ``watched`` equipment is rated though not judged."""
        self.plant, self.places, self.converted = plant, places, converted
        self.orders = plant.orders if orders is None else orders
        self.watched = list(dict.fromkeys(watched))[:_MOST_WATCHED]
        self.rule = rule  # with the margin that the search aims at
        self.converted_sizes = [plant.sizes_of(name) for name in converted]
        # The rule's own loadings are of other states, and of converters that respond.
        self._as_it_stands = loadings_of(Plant(plant.scope).before.rated) if self.watched else {}
        self.written: dict[str, Condition] = {}
        for bare in plant.without(converted):
            self.written[bare.name] = Condition(self, State(bare))
        self.conditions = list(self.written.values())

    def include_likely(self) -> None:
        """Add the steps, corners and power bins that are likely to govern a new bank."""
        before = self.plant.before
        for name, written in self.written.items():
            scenario = written.state.parent
            states = [] if written.is_blind else States(State(scenario)).likely(extreme_steps=True)
            own = tightest_first(finding for finding in before.findings if finding.scenario == name)
            # The power bins and the points that govern, for the total and for each site's own share.
            for alone in dict.fromkeys(finding.state.alone for finding in own):
                states += self.governing(
                    [finding for finding in own if finding.state.alone == alone]
                )
            # A bank moves I_L in the bin that sets it.
            for demands in before.demands.values():
                largest = max(demands, key=lambda demand: demand.metered_amps, default=None)
                if largest and largest.scenario == name:
                    states.append(State(scenario, bins=largest.bins))
            self.include(states)

    def with_any_damping(self) -> "ReducedPlant":
        """Return a copy that also has its first states with each other damping, if that is left open."""
        states = (condition.state for condition in self.conditions[:_MOST_GUESSED])
        others = [other.change(state) for state in states for other in other_dampings(state)]
        wider = copy(self)
        wider.conditions = [*self.conditions, *(Condition(self, state, True) for state in others)]
        return wider

    def governing(self, findings: Sequence[Finding], most: int = _GOVERNING_STATES) -> list[State]:
        return list(dict.fromkeys(self._bare(finding.state) for finding in findings))[:most]

    def include(self, states: Sequence[State]) -> None:
        for state in dict.fromkeys(map(self._bare, states)):
            if all(state != condition.state for condition in self.conditions):
                self.conditions.append(Condition(self, state))

    def _bare(self, state: State) -> State:
        """Return a state of a changed case as one of this plant, without the drifts of new banks."""
        written = self.written[state.parent.name]
        bare = written.state.parent
        drifts = tuple(
            drift
            for drift in state.drifts
            if drift.bank in (BROADBAND, CABLES)
            or getattr(bare.sections[drift.section].get(drift.name), "in_service", False)
        )
        points = state.locus_points if written.is_blind else ()
        # Every scenario here has its angles open already.
        return replace(
            state,
            parent=bare,
            drifts=drifts,
            locus_points=points,
            open_angles=frozenset(),
            responding=False,
        )

    def shares(self, condition: Condition, criterion: Criterion, sizes: Array) -> Iterator[Share]:
        """Yield the levels of one criterion, from sizes as [candidate, row, order]."""
        is_judged = (
            criterion.kind is not Kind.EQUIPMENT or condition.scenario.settings.judge_equipment
        )
        rule = self.rule if is_judged else replace(self.rule, loadings=self._as_it_stands)
        if isinstance(
            criterion, Distortion
        ):  # so that an allowance for pulses keeps the margin too
            criterion = criterion.tightened(1 - rule.settings.margin_pct / 100)
        for level in criterion.levels(sizes):
            limits = level.limits
            if not isinstance(criterion, Distortion):
                place = condition.scenario.name, criterion.location, level.quantity
                room = DUTY_ROOM if is_judged else _LOADING_ROOM
                limits = limits * room * rule.allowed(criterion.kind, is_judged, place)
            yield Share(criterion.location, level.quantity, level.orders, level.values / limits)
