"""Solves a state with banks of several sizes, which exist in the load flow alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.compliance.states.state import State
from harmonix.design.place import Place
from harmonix.design.search.reduced.sampling import share_grid
from harmonix.elements.common.bus import PHASES
from harmonix.elements.loads.load import Load
from harmonix.network.network import Network
from harmonix.studies.solution import Fundamental, Penetration, solve_penetration
from harmonix.studies.tabulation import values_in

_STAND_IN = "\0"  # leads the name of a stand-in, as no case can type it
_MOST_HELD_VALUES = 200_000


class BankSample(NamedTuple):
    """A solution with stand-ins for the banks. Its parts have the terminals of the sample with no bank."""

    fundamental: Fundamental
    harmonic_orders: Array
    parts: tuple[Array, Array]


class LoadFlows:
    """The samples of one plant. Most have a bank at only one bus, so combinations of buses share them."""

    def __init__(self) -> None:
        self._held: dict[tuple[object, ...], Penetration] = {}
        self._room = _MOST_HELD_VALUES

    def samples(self, state: State, places: Sequence[Place]) -> list[BankSample]:
        """Return a sample for each size of bank on the grid. The first has no bank."""
        none, *others = (
            {_STAND_IN + place.bus: _stand_in(place, share) for place, share in zip(places, shares)}
            for shares in share_grid(places).tolist()
        )
        # This one is never shared, since its solver adapts to the work that a search gives it.
        bare = _solved(state, none)
        samples = [BankSample(bare.fundamental, bare.harmonic_orders, bare.parts)]
        for loads in others:
            solution = self._shared(
                state, {name: load for name, load in loads.items() if load.kvar}
            )
            if solution.network.node_count != bare.network.node_count:
                solution = _solved(state, loads)  # an idle stand-in brings a conductor of its own
            samples.append(_on_terminals_of(bare.network, solution))
        return samples

    def _shared(self, state: State, loads: dict[str, Load]) -> Penetration:
        key = state, *loads.values()
        if key in self._held:
            return self._held[key]
        solution = _solved(state, loads)
        if len(loads) == 1 and self._room > 0:
            self._held[key] = solution
            self._room -= values_in(solution)
        return solution


def _solved(state: State, loads: dict[str, Load]) -> Penetration:
    return solve_penetration(state.scenario.changed({"loads": loads}))


def _on_terminals_of(network: Network, solution: Penetration) -> BankSample:
    volts, own_amps = solution.parts
    amps = np.zeros((len(network.terminals.nodes), *own_amps.shape[1:]), dtype=complex)
    amps[_of_the_plant(network)] = own_amps[_of_the_plant(solution.network)]
    return BankSample(solution.fundamental, solution.harmonic_orders, (volts, amps))


def _of_the_plant(network: Network) -> Array:
    """Mark the terminals that are not those of a stand-in."""
    is_real = np.array([not name.startswith(_STAND_IN) for _, name, _ in network.elements])
    return is_real[network.terminals.owners]


def _stand_in(place: Place, share: float) -> Load:
    wires = {"connection": "delta"}
    if place.phases != PHASES and place.neutral:
        wires = {"neutral": place.neutral}
    return Load(
        bus=place.bus,
        phases=place.phases,
        kw=0.0,
        kvar=-share * place.most_kvar,
        model="constant_impedance",
        harmonic_model="none",
        **wires,
    )
