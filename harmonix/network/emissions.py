"""The harmonic currents that nonlinear equipment draws, and the background EMFs."""

from typing import Protocol

import numpy as np

from harmonix.base.arrays import Array, rss
from harmonix.base.errors import NoSolutionError, listed
from harmonix.elements.common import wiring
from harmonix.elements.common.element import Nonlinear
from harmonix.elements.common.primitives import HARMONIC, Cancellation, Emission, Remark
from harmonix.network.demands import Demands
from harmonix.network.equations import Equations
from harmonix.network.incidence import gather
from harmonix.network.network import Network
from harmonix.network.parts import Parts
from harmonix.network.summation import exponents, summed
from harmonix.spectra.spectrum import NATURAL


class SolvedFlow(Protocol):
    """What the emissions need from a solved load flow."""

    demands: Demands
    demand_amps: Array
    volts: Array

    @property
    def amps(self) -> Array: ...


def injected_orders(network: Network) -> Array:
    """Return every order that a live source of harmonics has, within the range that is studied."""
    net = network.primitives
    spectra = {}
    for emission in net.emissions:
        if id(emission.spectrum) not in spectra and any(
            network.live[node] for node in emission.nodes if node >= 0
        ):
            spectra[id(emission.spectrum)] = emission.spectrum
    orders = {order for spectrum in spectra.values() for order in spectrum}
    orders = orders.union(*(emf.volts for emf in net.emfs)) - {1.0}
    return np.array(sorted(h for h in orders if h <= net.site.max_order), dtype=float)


class Emissions:
    """All emitting branches of a network, in the order of its emission primitives."""

    def __init__(self, network: Network) -> None:
        self.network = network
        # Of each active filter that does not sense: its first branch, and its share of each order.
        self.cancelled: list[tuple[int, Emission, Array]] = []
        self.within_rating: dict[int, float] = {}  # by owner, for every active filter
        self._served: dict[int, Array] = {}  # by the same, what each branch draws from its phases
        self.items = _without_blocked_zero_sequence(network)
        self.orders = injected_orders(network)
        self.parts = Parts(network, self.items, self.orders)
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

    def fundamentals(self, flow: SolvedFlow) -> Array:
        """Return the fundamental phasor that each branch's spectrum is a percentage of."""
        incidence, network = self.incidence, self.network
        demand = np.array([emission.demand or 0 for emission in self.items], dtype=int)
        amps = np.zeros(len(self.live), dtype=complex)
        if len(flow.demand_amps) and len(amps):
            offsets = (flow.demands.incidence.starts[demand] - incidence.starts)[
                incidence.primitive
            ]
            amps[:] = flow.demand_amps.take(offsets + np.arange(len(amps)), mode="clip")
        for start, emission in zip(incidence.starts, self.items):
            if emission.reference is not None:
                nodes = np.array(emission.nodes)
                line_amps = flow.amps[network.terminals_of(emission.owner, nodes), 0]
                amps[start : start + emission.wiring.branches] = emission.reference(
                    flow.volts[nodes, 0], line_amps
                )
        return amps * self.live

    def drawn(self, orders: Array, fundamentals: Array) -> Array:
        """Return each branch's current as [branch, order]: |I1| m_h at its own angle plus h times I1's."""
        incidence = self.incidence
        spectra = {id(emission.spectrum): emission.spectrum for emission in self.items}
        place = {key: row for row, key in enumerate(spectra)}
        shares = np.array(
            [[spectrum.get(h, 0) for h in orders.tolist()] for spectrum in spectra.values()],
            dtype=complex,
        ).reshape(len(spectra), len(orders))
        rows = np.array([place[id(emission.spectrum)] for emission in self.items], dtype=int)
        angles = np.multiply.outer(np.angle(fundamentals), orders)
        sizes = np.abs(fundamentals)[:, None] * shares[rows[incidence.primitive]]
        between = (orders % 1).any()
        for start, emission in zip(incidence.starts, self.items):
            if emission.wiring.branches == 3 and (between or emission.rotation != NATURAL):
                angles[start : start + 3] = emission.rotation.angles(
                    fundamentals[start : start + 3], orders
                )
            if emission.weight is not None:
                sizes[start : start + emission.wiring.branches] *= emission.weight(orders)
            if emission.units > 1:
                alpha = exponents(self.network.scenario.settings.summation, orders)
                sizes[start : start + emission.wiring.branches] *= emission.units ** (1 / alpha - 1)
        if any(shifts_deg := [emission.shift_deg for emission in self.items]):
            angles += np.multiply.outer(np.radians(shifts_deg)[incidence.primitive], orders)
        drawn = sizes * np.exp(1j * angles)
        uncancelled = drawn.copy() if any(emission.cancels for emission in self.items) else drawn
        self.cancelled.clear()
        for start, emission in zip(incidence.starts, self.items):
            if emission.cancels is not None and not emission.cancels.senses:
                cancels = spare(emission.cancels, fundamentals[start : start + 3])
                shares = self._cancelled_shares(emission, cancels, orders, drawn, uncancelled)
                self.cancelled.append((start, emission, shares))
                drawn[start : start + 3] = -shares * self._beside(emission, drawn)
        return drawn

    def _at_its_bus(self, emission: Emission, drawn: Array) -> Array:
        """Return what is drawn from each phase of an active filter's bus, directly or through switches."""
        if emission.owner not in self._served:
            nodes = self.network.fed_through(emission.nodes[:3], "switches")
            self._served[emission.owner] = nodes @ self.incidence.matrix.T
        return self._served[emission.owner] @ drawn

    def _beside(self, emission: Emission, drawn: Array) -> Array:
        """Return what is drawn at an active filter's bus, as far as it can see it."""
        return emission.wiring.matrix[:, :3] @ self._at_its_bus(emission, drawn)

    def alone(self, part: int, drawn: Array) -> Array:
        """Return one part of ``drawn``, with the active filters' answer to it."""
        amps = drawn * self.parts.weights(part, self.incidence.owners)
        for start, emission, shares in self.cancelled:
            amps[start : start + 3] = -shares * self._beside(emission, amps)
        return amps

    def remark_on_trapped_orders(self, orders: Array, drawn: Array) -> None:
        """Name the orders of a spectrum that are zero sequence, where three wires cannot pass them."""
        for start, emission in zip(self.incidence.starts, self.items):
            if emission.wiring.branches != 3 or emission.cancels or _passes_zero_sequence(emission):
                continue
            element = self.network.elements[emission.owner].element
            amps = drawn[start : start + 3]
            # A machine's EMF drives no such current, and a delta's own branches circulate theirs.
            if getattr(element, "voltage_spectrum", None) or getattr(
                element, "spectrum_per_branch", False
            ):
                continue
            trapped = np.abs(amps.mean(axis=0)) > 0.5 * np.abs(amps).max(axis=0)
            if trapped.any():
                text = (
                    f"order {listed([f'{h:g}' for h in orders[trapped]])} of its harmonics is zero "
                    "sequence, which three wires do not carry, so it is left out; if it was measured "
                    "in the lines, give a spectrum with triplen_sequence: positive"
                )
                self.network.remark(Remark(emission.owner, "trapped_orders", text, warning=True))

    def _cancelled_shares(
        self,
        emission: Emission,
        cancels: Cancellation,
        orders: Array,
        drawn: Array,
        uncancelled: Array,
    ) -> Array:
        wanted = cancels.wanted(orders)
        summation = self.network.scenario.settings.summation
        sizes = np.abs(self._beside(emission, drawn))
        if not self.parts.are_phasors:
            parts = [
                self._beside(emission, self.alone(part, uncancelled))
                for part in range(self.parts.count)
            ]
            sizes = summed(np.stack(parts, axis=-1), exponents(summation, orders))
        needed = float(rss(wanted * sizes).max())
        self.within_rating[emission.owner] = allowed = cancels.within_rating(needed)
        if allowed < 1:
            self.network.remark(at_its_rating(emission.owner, needed))
        if not needed and self.network.live[emission.nodes[0]] and not self._idles(emission, drawn):
            text = "no equipment on its bus draws the harmonics that it cancels; give senses"
            self.network.remark(
                Remark(emission.owner, "nothing_to_cancel", text, warning=True, in_scenario=True)
            )
        elif needed and self._misses_a_feeder(emission, uncancelled):
            text = (
                "it cancels only what is drawn on its bus, and not what the lines from there carry; "
                "give senses"
            )
            self.network.remark(Remark(emission.owner, "unsensed_feeder", text))
        return wanted * (allowed if cancels.held is None else cancels.held)

    def _misses_a_feeder(self, emission: Emission, drawn: Array) -> bool:
        if not self.network.scenario.sections["lines"]:
            return False
        fed = self.network.fed_through(emission.nodes[:3], "switches", "lines")
        beyond = fed @ self.incidence.matrix.T @ drawn - self._at_its_bus(emission, drawn)
        return bool(np.abs(beyond).max() > 1e-6)

    def _idles(self, emission: Emission, drawn: Array) -> bool:
        """Return whether its bus has nonlinear equipment, all of which is off."""
        bus, elements = self.network.ends[emission.owner][0].bus, self.network.elements
        beside = (
            element
            for (_, _, element), ends in zip(elements, self.network.ends)
            if ends[0].bus == bus
        )
        is_quiet = not self._at_its_bus(emission, drawn).any()
        return is_quiet and any(
            isinstance(element, Nonlinear) and element.emits for element in beside
        )


def spare(cancels: Cancellation, fundamental_amps: Array) -> Cancellation:
    """Return the cancellation with only the rating that its fundamental current leaves."""
    squared = cancels.amps**2 - float(np.abs(fundamental_amps).max()) ** 2
    return cancels._replace(amps=max(squared, 0) ** 0.5)


def at_its_rating(owner: int, needed_amps: float) -> Remark:
    text = f"at its rating: it would take {needed_amps:.4g} A to cancel its harmonics"
    return Remark(owner, "at_its_rating", text, warning=True)


def _passes_zero_sequence(emission: Emission) -> bool:
    return bool(np.abs(emission.wiring.matrix.sum(axis=0)).max() > 1e-9)


def _without_blocked_zero_sequence(network: Network) -> list[Emission]:
    emissions = list(network.primitives.emissions)
    if not any(emission.grounded_star for emission in emissions):
        return emissions
    unearthed = network.unearthed(HARMONIC) & network.live
    for index, emission in enumerate(emissions):
        if emission.grounded_star and unearthed[list(emission.nodes)].all():
            emissions[index] = emission._replace(wiring=wiring.centroid(3))
            text = "its zone has no ground, so it draws no zero-sequence harmonics"
            network.remark(Remark(emission.owner, "no_ground", text))
    return emissions


def emfs(network: Network, equations: Equations, orders: Array) -> Array:
    """Return the sources' voltages on the right-hand side, as [unknown, order]."""
    rhs = np.zeros((equations.size, len(orders)), dtype=complex)
    places = {order: column for column, order in enumerate(orders.tolist())}
    for emf in network.primitives.emfs:
        for order in places.keys() & emf.volts.keys():
            passive = network.primitives.passives[emf.passive]
            rhs[equations.emf_rows(passive), places[order]] = emf.volts[order]
    return rhs
