"""One state of the plant without its new bank, reduced, with the criteria that apply in it."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.compliance.metering.meters import Meter, meters_of
from harmonix.compliance.metering.posts import Post, judged_posts
from harmonix.compliance.states.state import State
from harmonix.design.absorption import allowed_pu
from harmonix.design.plant import Place, Plant
from harmonix.design.reduced.reduction import Reduction, load_flows
from harmonix.design.reduced.resonance_guard import ResonanceGuard
from harmonix.network.network import Network

# More posts for a written scenario's network, at these orders.
Watcher = Callable[[Network, Array], list[Post]]


class Usage(NamedTuple):
    """One constraint for every bank, per unit of what the design may use."""

    location: str | int  # a number is a new branch's place in the bank
    quantity: str
    values: Array  # by bank, or by candidate where corners do not tell
    share: float = 1.0  # of the judge's limit that the design may use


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
        self.state, self.settings = state, plant.settings
        self.scenario, self.is_written = state.scenario, state == State(state.parent)
        samples = load_flows(self.scenario, places)
        network, orders = samples[0].network, np.append(1.0, plant.orders)
        if meters is None:
            # An I_L that is not given moves with the bank, and is put in for each candidate.
            found = meters_of(samples[-1].fundamental)
            meters = [meter._replace(demand_amps=meter.pcc.demand_a or 1.0) for meter in found]
        self.meters = meters
        self.posts = judged_posts(network, meters, orders)
        if watch and self.is_written:
            self.posts += watch(network, orders)
        gauges = [post.gauge for post in self.posts]
        self.reduction = Reduction(samples, places, plant.orders, gauges, meters)
        self.guards = []
        if self.is_written and len(plant.orders) and not self.reduction.has_locus:
            sequences = (False, True) if self.reduction.has_four_wires else (False,)
            self.guards = [ResonanceGuard(self.reduction, plant.settings, one) for one in sequences]

    @property
    def is_blind(self) -> bool:
        """Whether it has a locus that it cannot follow, so that points of it must stand in."""
        return self.reduction.has_locus and self.reduction.locus is None

    def supply_usage(self, basis: Array, shares: Array) -> Iterator[Usage]:
        """What the design section asks of the fundamental."""
        settings, reduction = self.settings, self.reduction
        voltage_pu = basis @ reduction.voltage_pu
        rise = 100 * (voltage_pu - reduction.bare_pu).max(axis=1) / settings.max_voltage_rise_pct
        # The largest bank that was sampled stands for the rise that the polynomials cannot reach.
        yield Usage("", "voltage_rise", np.maximum(rise, shares.max(axis=1)))
        # A bus that is too high already may not be raised further.
        allowed = np.maximum(settings.max_voltage_pu, reduction.bare_pu + 1e-4)
        yield Usage("", "overvoltage", 1 + 10 * (voltage_pu - allowed).max(axis=1))
        for location, (bare_pu, coefficients) in reduction.absorbed_pu.items():
            most_pu = allowed_pu(settings, bare_pu)
            yield Usage(location, "reactive_absorption", basis @ coefficients / most_pu)
        least_pfs = (("target_pf", settings.target_pf, 1), ("leading_pf", settings.leading_pf, -1))
        for location, coefficients in reduction.supply_kva.items():
            kva = basis @ coefficients
            for quantity, least, sign in least_pfs:
                if least is not None:
                    beyond_kvar = sign * kva.imag - np.abs(kva.real) * math.tan(math.acos(least))
                    yield Usage(location, quantity, 1.002 + beyond_kvar / (np.abs(kva) + 1e-9))
