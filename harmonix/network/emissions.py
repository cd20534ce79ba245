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
from harmonix.network.summation import exponents, summed
from harmonix.spectra.spectrum import NATURAL


class SolvedFlow(Protocol):
    demands: Demands
    demand_amps: Array
    volts: Array

    @property
    def amps(self) -> Array: ...


def injected_orders(network: Network) -> Array:
    """Every order that a live source of harmonics has, within the range that is studied."""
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
        self.items = _without_blocked_zero_sequence(network)
        self.coincidences = {i.owner: i.coincidence for i in self.items if i.cancels is None}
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
        """The fundamental phasor that each branch's spectrum is a percentage of."""
        incidence, network = self.incidence, self.network
        demand = np.array([item.demand or 0 for item in self.items], dtype=int)
        amps = np.zeros(len(self.live), dtype=complex)
        if len(flow.demand_amps) and len(amps):
            offsets = (flow.demands.incidence.starts[demand] - incidence.starts)[
                incidence.primitive
            ]
            amps[:] = flow.demand_amps.take(offsets + np.arange(len(amps)), mode="clip")
        for start, item in zip(incidence.starts, self.items):
            if item.reference is not None:
                nodes = np.array(item.nodes)
                line_amps = flow.amps[network.terminals_of(item.owner, nodes), 0]
                amps[start : start + item.wiring.branches] = item.reference(
                    flow.volts[nodes, 0], line_amps
                )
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
        sizes = np.abs(fundamentals)[:, None] * shares[rows[incidence.primitive]]
        between = (orders % 1).any()
        for start, item in zip(incidence.starts, self.items):
            if item.wiring.branches == 3 and (between or item.rotation != NATURAL):
                angles[start : start + 3] = item.rotation.angles(
                    fundamentals[start : start + 3], orders
                )
            if item.weight is not None:
                sizes[start : start + item.wiring.branches] *= item.weight(orders)
            if item.units > 1:
                alpha = exponents(self.network.scenario.settings.summation, orders)
                sizes[start : start + item.wiring.branches] *= item.units ** (1 / alpha - 1)
        if any(shifts_deg := [item.shift_deg for item in self.items]):
            angles += np.multiply.outer(np.radians(shifts_deg)[incidence.primitive], orders)
        drawn = sizes * np.exp(1j * angles)
        uncancelled = drawn.copy() if any(item.cancels for item in self.items) else drawn
        self.cancelled.clear()
        for start, item in zip(incidence.starts, self.items):
            if item.cancels is not None and not item.cancels.senses:
                cancels = spare(item.cancels, fundamentals[start : start + 3])
                shares = self._cancelled_shares(item, cancels, orders, drawn, uncancelled)
                self.cancelled.append((start, item, shares))
                drawn[start : start + 3] = -shares * self._beside(item, drawn)
        return drawn

    def _beside(self, item: Emission, drawn: Array) -> Array:
        """What is drawn at an active filter's nodes, as far as it can see it."""
        at_phases = self.incidence.matrix[:, list(item.nodes[:3])].T @ drawn
        return item.wiring.matrix[:, :3] @ at_phases

    def alone(self, owner: int, drawn: Array) -> Array:
        """One source's part of ``drawn``, times its coincidence, with the active filters' answer."""
        own = self.coincidences[owner] * drawn * (self.incidence.owners == owner)[:, None]
        for start, item, shares in self.cancelled:
            own[start : start + 3] = -shares * self._beside(item, own)
        return own

    def remark_on_trapped_orders(self, orders: Array, drawn: Array) -> None:
        """Name the orders of a spectrum that are zero sequence, where three wires cannot pass them."""
        for start, item in zip(self.incidence.starts, self.items):
            if item.wiring.branches != 3 or item.cancels or _passes_zero_sequence(item):
                continue
            element, own = self.network.elements[item.owner][2], drawn[start : start + 3]
            # A machine's EMF drives no such current, and a delta's own branches circulate theirs.
            if getattr(element, "voltage_spectrum", None) or getattr(
                element, "spectrum_per_branch", False
            ):
                continue
            trapped = np.abs(own.mean(axis=0)) > 0.5 * np.abs(own).max(axis=0)
            if trapped.any():
                text = (
                    f"order {listed([f'{h:g}' for h in orders[trapped]])} of its harmonics is zero "
                    "sequence, which three wires do not carry, so it is left out; if it was measured "
                    "in the lines, give a spectrum with triplen_sequence: positive"
                )
                self.network.remark(Remark(item.owner, text, warning=True))

    def _cancelled_shares(
        self, item: Emission, cancels: Cancellation, orders: Array, drawn: Array, uncancelled: Array
    ) -> Array:
        wanted = cancels.wanted(orders)
        summation = self.network.scenario.settings.summation
        sizes = np.abs(self._beside(item, drawn))
        if summation != "phasor" and self.coincidences:
            parts = [
                self._beside(item, self.alone(owner, uncancelled)) for owner in self.coincidences
            ]
            sizes = summed(np.stack(parts, axis=-1), exponents(summation, orders))
        needed = float(rss(wanted * sizes).max())
        self.within_rating[item.owner] = allowed = cancels.within_rating(needed)
        if allowed < 1:
            self.network.remark(at_its_rating(item.owner, needed))
        if not needed and self.network.live[item.nodes[0]] and not self._idles(item, drawn):
            text = "no equipment on its bus draws the harmonics that it cancels; give senses"
            self.network.remark(Remark(item.owner, text, warning=True))
        return wanted * (allowed if cancels.held is None else cancels.held)

    def _idles(self, item: Emission, drawn: Array) -> bool:
        """Whether its bus has nonlinear equipment, all of which is off."""
        bus, elements = self.network.ends[item.owner][0].bus, self.network.elements
        beside = (
            one for (_, _, one), ends in zip(elements, self.network.ends) if ends[0].bus == bus
        )
        is_quiet = not (self.incidence.matrix[:, list(item.nodes[:3])].T @ drawn).any()
        return is_quiet and any(isinstance(one, Nonlinear) and one.emits for one in beside)


def spare(cancels: Cancellation, fundamental_amps: Array) -> Cancellation:
    """With the part of its rating that its fundamental current leaves."""
    squared = cancels.amps**2 - float(np.abs(fundamental_amps).max()) ** 2
    return cancels._replace(amps=max(squared, 0) ** 0.5)


def at_its_rating(owner: int, needed_amps: float) -> Remark:
    text = f"at its rating: it would take {needed_amps:.4g} A to cancel its harmonics"
    return Remark(owner, text, warning=True)


def _passes_zero_sequence(item: Emission) -> bool:
    return bool(np.abs(item.wiring.matrix.sum(axis=0)).max() > 1e-9)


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
