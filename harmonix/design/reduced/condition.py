"""One state of the plant without its new bank, reduced, with the criteria that apply in it."""

from collections.abc import Callable, Sequence

import numpy as np

from harmonix.base.arrays import Array
from harmonix.compliance.metering.meters import Meter, meters_of
from harmonix.compliance.metering.posts import Post, judged_posts
from harmonix.compliance.states.state import State
from harmonix.criteria.distortion import Distortion
from harmonix.design.background import allowed_background
from harmonix.design.place import Place
from harmonix.design.plant import Plant
from harmonix.design.reduced.load_flows import BankSample
from harmonix.design.reduced.reduction import Reduction
from harmonix.design.reduced.resonance_guard import ResonanceGuard
from harmonix.design.reduced.sampling import largest_sample
from harmonix.design.reduced.supply import Supply
from harmonix.network.network import Network

# More posts for a written scenario's network, at these orders.
Watcher = Callable[[Network, Array], list[Post]]


class Condition:
    def __init__(
        self,
        plant: Plant,
        state: State,
        places: Sequence[Place],
        meters: Sequence[Meter] | None,
        watch: Watcher | None,
    ) -> None:
        """``meters`` are those of its scenario, once they are known."""
        self.state = state
        self.scenario, self.is_written = state.scenario, state == State(state.parent)
        self.places = places = [place.in_scenario(self.scenario.name) for place in places]
        samples = plant.load_flows.samples(state, places)
        network, orders = samples[0].fundamental.network, np.append(1.0, plant.orders)
        if meters is None:
            # An I_L that is not given moves with the bank, and is put in for each candidate.
            found = meters_of(samples[largest_sample(len(places))].fundamental)
            meters = [meter._replace(demand_amps=meter.pcc.demand_a or 1.0) for meter in found]
        self.meters = meters
        self.posts = judged_posts(network, meters, orders)
        if watch and self.is_written:
            self.posts += watch(network, orders)
        margin = 1 - plant.settings.margin_pct / 100
        self.criteria = [
            criterion.tightened(margin) if isinstance(criterion, Distortion) else criterion
            for _, criterion in self.posts
        ]
        # The fundamental of a siemens at each place, per unit of the largest bank that is sampled.
        self.shares_per_siemens = np.array([[p.kvar_per_siemens / p.most_kvar] for p in places])
        gauges = [post.gauge for post in self.posts]
        summation = self.scenario.settings.summation
        self.reduction = Reduction(samples, places, plant.orders, gauges, summation)
        self.supply = Supply([sample.fundamental for sample in samples], places, meters)
        # The voltages that the allowance for background alone would put across the new branches.
        self.background = None
        if background := allowed_background(samples[0].fundamental, plant.allowance):
            own = background.harmonic_orders
            alike = [BankSample(background.fundamental, own, background.parts)] * len(samples)
            self.background = Reduction(alike, places, own, [], "arithmetic")
        self.guards = []
        if self.is_written and len(plant.orders) and not self.reduction.has_locus:
            sequences = (False, True) if self.reduction.has_four_wires else (False,)
            self.guards = [
                ResonanceGuard(self.reduction, plant.settings, zero_sequence)
                for zero_sequence in sequences
            ]

    @property
    def is_blind(self) -> bool:
        """Say whether it has a locus that it cannot follow, so that points of it must stand in."""
        return self.reduction.has_locus and self.reduction.locus is None
