"""Active filters that clean the current of a branch, which their own current changes.

Each finds the current that would leave nothing of an order there, and draws its share of that.
"""

import numpy as np

from harmonix.base.arrays import SEQUENCES, Array, rss
from harmonix.base.errors import NoSolutionError, listed
from harmonix.elements.common import wiring
from harmonix.elements.common.primitives import Emission, Remark
from harmonix.network.emissions import Emissions, at_its_rating, spare
from harmonix.network.network import Network
from harmonix.network.summation import exponents, summed

# What carries this share of the fault current at its bus is its supply, and not a feeder.
SUPPLY_SHARE = 0.3
_NOTICEABLE = 0.02  # of the largest order that it draws
_MOST_ROUNDS = 200


def supply_share(network: Network, bus: str, terminals: Array) -> complex:
    """Return the current into some terminals, per ampere of fault current into a bus."""
    equations, nodes = network.short_circuit, network.terminals.nodes[terminals]
    injected = np.zeros((equations.size, 1, 1), dtype=complex)
    injected[network.phase_nodes(bus), 0, 0] = SEQUENCES["positive"]
    solution = equations.solve(np.ones(1), injected)[..., 0]
    to_terminals = network.to_terminals(equations.incidence)
    amps = equations.terminal_amps(np.ones(1), solution, to_terminals)[terminals, 0]
    return complex(SEQUENCES["positive"].conj() @ _by_phase(network, nodes) @ amps / 3)


def _by_phase(network: Network, nodes: Array) -> Array:
    return np.array([network.node_phase[nodes] == phase for phase in "abc"], dtype=float)


class Sensor:
    """An active filter that senses a branch, in two modes for three wires or three for four."""

    def __init__(
        self,
        emissions: Emissions,
        start: int,
        emission: Emission,
        orders: Array,
        fundamentals: Array,
    ) -> None:
        assert emission.cancels is not None
        self.network = network = emissions.network
        self.owner, self.branches, self.orders = emission.owner, slice(start, start + 3), orders
        self.cancels = spare(emission.cancels, fundamentals[self.branches])
        self.bus = bus = network.ends[emission.owner][0].bus
        self.modes = (
            wiring.THREE_WIRE.matrix if emission.wiring is wiring.centroid(3) else np.eye(3)
        )
        ends = [network.scenario.sensed(typed, bus)[0] for typed in self.cancels.senses]
        self.terminals = np.concatenate(
            [
                network.terminals_of(network.owner_of[key], network.phase_nodes(at))
                for key, at in ends
            ]
        )
        self._mix = self.modes @ _by_phase(network, network.terminals.nodes[self.terminals])
        self._within_rating = emissions.within_rating
        self._from_emissions = network.to_terminals(emissions.incidence)[self.terminals]
        rhs = np.zeros((network.harmonic.size, 1, len(self.modes)), dtype=complex)
        rhs[: network.node_count, 0] = -(emissions.incidence.matrix[self.branches].T @ self.modes.T)
        self.response = network.harmonic.solve(orders, rhs)  # per ampere, as [unknown, order, mode]
        self._own_effect = self._passive_amps(self.response)
        share = supply_share(network, bus, self.terminals)
        self.senses_supply = abs(share) >= SUPPLY_SHARE
        self.is_idle = not self.senses_supply and any(at != bus for _, at in ends)
        # What it must null, per ampere of its own. On a feeder that is the feeder's current and its own.
        self._loop = self._own_effect
        if not self.senses_supply:
            self._loop = self._own_effect + np.eye(len(self.modes))
        self._direction = -np.sign(share.real) if self.senses_supply else 1.0
        self.amps: Array | int = 0  # as [order, mode, part]
        self.needed_amps, self.shares = 0.0, np.zeros(len(orders))

    def _passive_amps(self, solution: Array) -> Array:
        amps = self.network.passive_amps(self.orders, solution)[self.terminals]
        return np.einsum("mt,thp->hmp", self._mix, amps)

    def update(self, solution: Array, drawn: Array, helped: Array | int) -> float:
        """Change both to its new current, and return by how much. ``helped`` is that of its twins."""
        of_sources = (self._from_emissions @ drawn.reshape(len(drawn), -1)).reshape(
            -1, *drawn.shape[1:]
        )
        seen = (
            self._passive_amps(solution) + np.einsum("mt,thp->hmp", self._mix, of_sources) + helped
        )
        if isinstance(self.amps, np.ndarray):
            seen -= self._own_effect @ self.amps
        wanted = np.zeros(len(self.orders)) if self.is_idle else self.cancels.wanted(self.orders)
        amps = -wanted[:, None, None] * (np.linalg.pinv(self._loop, rcond=1e-9) @ seen)
        self.needed_amps = float(rss(self._sizes(amps)).max())
        self._within_rating[self.owner] = allowed = self.cancels.within_rating(self.needed_amps)
        taken = allowed if self.cancels.held is None else self.cancels.held
        amps, self.shares = taken * amps, taken * wanted
        change, self.amps = amps - self.amps, amps
        solution += np.einsum("uhm,hmp->uhp", self.response, change)
        drawn[self.branches] = np.einsum("mb,hmp->bhp", self.modes, amps)
        return float(np.abs(change).max(initial=0))

    def sees(self, bus: str, owner: int) -> bool:
        """Return whether the current of an element at a bus passes through what it senses."""
        is_sensed = owner in self.network.terminals.owners[self.terminals]
        return is_sensed or abs(supply_share(self.network, bus, self.terminals)) >= SUPPLY_SHARE

    def _sizes(self, amps: Array) -> Array:
        """Return the sizes as [phase, order], with the sources summed as the case asks."""
        alpha = exponents(self.network.scenario.settings.summation, self.orders)
        return summed(np.einsum("mb,hmp->bhp", self.modes, amps), alpha)

    def unstable_orders(self) -> list[float]:
        """Return the orders at which a resonance within what it senses reverses its own current's effect."""
        sizes = self._sizes(np.asarray(self.amps)).max(axis=0)
        gains = np.linalg.eigvals(self._direction * self._loop).real.min(axis=1)
        return self.orders[(gains < -1e-9) & (sizes > _NOTICEABLE * sizes.max(initial=0))].tolist()

    def remarks(self) -> list[Remark]:
        at_rating = []
        if self.needed_amps > self.cancels.amps:
            at_rating.append(at_its_rating(self.owner, self.needed_amps))
        texts = {}
        if self.is_idle:
            texts["idle_sensor"] = (
                "what it senses is neither at its bus nor its supply, so it is taken to be off"
            )
        elif not self.needed_amps:
            texts["nothing_to_cancel"] = (
                "what it senses carries none of the harmonics that it cancels"
            )
        if orders := self.unstable_orders():
            texts["oscillates"] = (
                f"a capacitor within what it senses reverses its effect at order "
                f"{listed([f'{h:g}' for h in orders], 3)}, where a real one would oscillate; sense "
                "only the nonlinear loads, or detune that capacitor"
            )
        return at_rating + [
            Remark(self.owner, *said, warning=True, in_scenario=True) for said in texts.items()
        ]


def sensors_of(emissions: Emissions, orders: Array, fundamentals: Array) -> list[Sensor]:
    live = emissions.network.live
    return [
        Sensor(emissions, start, emission, orders, fundamentals)
        for start, emission in zip(emissions.incidence.starts.tolist(), emissions.items)
        if emission.cancels
        and emission.cancels.senses
        and len(orders)
        and live[list(emission.nodes[:3])].all()
    ]


def settle(sensors: list[Sensor], solution: Array, drawn: Array) -> None:
    """Add their currents to ``drawn`` and their effect to ``solution``, both as [row, order, part]."""
    for _ in range(_MOST_ROUNDS):
        moved = 0.0
        for k, sensor in enumerate(sensors):
            # Units on the same feeders share the work: each takes what those before it leave.
            twins = [unit for unit in sensors[:k] if _are_twins(unit, sensor)]
            moved += sensor.update(solution, drawn, sum(unit.amps for unit in twins))
        if len(sensors) == 1 or moved <= 1e-9 * max(unit.needed_amps for unit in sensors):
            for remark in (remark for unit in sensors for remark in unit.remarks()):
                sensors[0].network.remark(remark)
            return
    network = sensors[0].network
    raise NoSolutionError(
        f"{network.prefix}{listed([network.label(unit.owner) for unit in sensors])} work against each "
        "other. Let each sense a current that the others do not change."
    )


def _are_twins(sensor: Sensor, other: Sensor) -> bool:
    is_alike = set(sensor.terminals.tolist()) == set(other.terminals.tolist())
    return is_alike and len(sensor.modes) == len(other.modes) and not sensor.senses_supply
