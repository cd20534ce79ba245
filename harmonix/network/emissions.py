"""The harmonic currents that nonlinear equipment draws, and the background EMFs."""

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.errors import NoSolutionError, listed
from harmonix.elements import wiring
from harmonix.elements.primitives import HARMONIC, Emission, Remark
from harmonix.network.equations import Equations
from harmonix.network.incidence import gather
from harmonix.network.network import Network


def injected_orders(network: Network) -> Array:
    """Every order that a live source of harmonics has."""
    net = network.primitives
    spectra = {
        id(emission.spectrum): emission.spectrum
        for emission in net.emissions
        if any(network.live[node] for node in emission.nodes if node >= 0)
    }
    orders = {order for spectrum in spectra.values() for order in spectrum}
    return np.array(sorted(orders.union(*(emf.volts for emf in net.emfs)) - {1.0}), dtype=float)


class Emissions:
    """All emitting branches of a network, in the order of its emission primitives."""

    def __init__(self, network: Network) -> None:
        self.items = _without_blocked_zero_sequence(network)
        self.incidence = gather(self.items, network.node_count)
        self.live = network.any_live(self.incidence)
        trapped = network.harmonic.enters_floating(self.incidence.matrix) & self.live
        if trapped.any():
            names = [network.label(owner) for owner in np.unique(self.incidence.owners[trapped])]
            raise NoSolutionError(
                f"{network.prefix}{listed(names)}: draws harmonics from a phase to ground in a "
                "zone that has no ground, so they have no way back. Connect it between phases "
                "(connection: delta), or ground the zone."
            )

    def fundamentals(self, demand_amps: Array, demand_starts: Array) -> Array:
        """The fundamental current that each branch's spectrum is a percentage of."""
        incidence = self.incidence
        demand = np.array([item.demand or 0 for item in self.items], dtype=int)
        amps = np.zeros(len(self.live), dtype=complex)
        if len(demand_amps) and len(amps):
            offsets = (demand_starts[demand] - incidence.starts)[incidence.primitive]
            amps[:] = demand_amps.take(offsets + np.arange(len(amps)), mode="clip")
        for start, item in zip(incidence.starts, self.items):
            if item.amps is not None:
                amps[start : start + len(item.amps)] = item.amps
            elif item.transform is not None:
                amps[start : start + 3] = item.transform.matrix @ amps[start : start + 3]
        return amps * self.live

    def drawn(self, orders: Array, fundamentals: Array) -> Array:
        """Each branch's current as [branch, order]: |I1| m_h at its own angle plus h times I1's."""
        incidence = self.incidence
        spectra = {id(item.spectrum): item.spectrum for item in self.items}
        place = {key: row for row, key in enumerate(spectra)}
        shares = np.array(
            [[spectrum.get(h, 0) for h in orders.tolist()] for spectrum in spectra.values()],
            dtype=complex,
        ).reshape(len(spectra), len(orders))
        rows = np.array([place[id(item.spectrum)] for item in self.items], dtype=int)
        angles = np.multiply.outer(np.angle(fundamentals), orders)
        between = np.flatnonzero(orders % 1)
        # Order times angle is not periodic for an interharmonic, and would mix the sequences.
        for start, item in zip(incidence.starts, self.items if len(between) else ()):
            if item.wiring.branches == 3 and item.interharmonic_sequence != "by_phase":
                sign = 1 if item.interharmonic_sequence == "positive" else -1
                apart = np.angle(fundamentals[start : start + 3] * fundamentals[start].conj())
                angles[start : start + 3, between] = angles[start, between] + sign * apart[:, None]
        return (
            np.abs(fundamentals)[:, None] * shares[rows[incidence.primitive]] * np.exp(1j * angles)
        )


def _without_blocked_zero_sequence(network: Network) -> list[Emission]:
    emissions = list(network.primitives.emissions)
    if not any(emission.grounded_star for emission in emissions):
        return emissions
    unearthed = network.unearthed(HARMONIC) & network.live
    for index, emission in enumerate(emissions):
        if emission.grounded_star and unearthed[list(emission.nodes)].all():
            emissions[index] = emission._replace(wiring=wiring.centroid(3))
            text = "its zone has no ground, so it draws no zero-sequence harmonics"
            network.remark(Remark(emission.owner, text))
    return emissions


def emfs(network: Network, equations: Equations, orders: Array) -> Array:
    """The sources' voltages on the right-hand side, as [unknown, order]."""
    rhs = np.zeros((equations.size, len(orders)), dtype=complex)
    places = {order: column for column, order in enumerate(orders.tolist())}
    for emf in network.primitives.emfs:
        for order in places.keys() & emf.volts.keys():
            passive = network.primitives.passives[emf.passive]
            rhs[equations.emf_rows(passive), places[order]] = emf.volts[order]
    return rhs
