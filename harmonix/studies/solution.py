"""The solved harmonics of one scenario, which follow from its load flow."""

from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np

from harmonix.base.arrays import Array, is_harmonic, rss
from harmonix.base.errors import NoSolutionError, Note
from harmonix.case.model import Scenario
from harmonix.elements.common.primitives import Remark
from harmonix.elements.loads.converter import Converter
from harmonix.network.emissions import Emissions, emfs
from harmonix.network.equations import Undamped
from harmonix.network.network import Network
from harmonix.network.summation import exponents, least_sum, summed
from harmonix.studies.beyond_range import remark_on_higher_orders
from harmonix.studies.fundamental import (
    FUNDAMENTAL,
    Fundamental,
    carries_zero_sequence,
    settled_network,
    solve_fundamental,
)
from harmonix.studies.sensing import sensors_of, settle
from harmonix.studies.summation import by_part

# Callers take both kinds of solution from here.
__all__ = [
    "FUNDAMENTAL",
    "Fundamental",
    "Penetration",
    "settled_network",
    "solve_fundamental",
    "solve_harmonics",
    "solve_penetration",
]

# A harmonic voltage this many times nominal is a division by rounding error, not a result.
_UNBOUNDED_PU = 1e4
# Above this at its bus, a converter no longer draws the currents of a clean supply.
_RESPONDING_THD = 0.1
_AT_ZERO = (
    "its spectrum has no angles, so they are 0 in the phasor sum, which may cancel or add by chance; "
    "give them, or use summation: arithmetic"
)
_NOTHING_RESPONDS = (
    "--iterative has nothing to iterate, since no diode or thyristor bridge of the converters "
    "section is running. Only those respond to their voltage."
)
# From this many, picking out the terminals that emit saves more than it costs.
_MANY_TERMINALS = 1000


class Penetration:
    """The fundamental and every harmonic. Arrays are [node, order] and [terminal, order]."""

    seed: Any = None  # if it was iterated, what a state near it can start from
    is_at_best = False
    nothing_responds = False  # it was to be iterated, but has no converter that responds

    def __init__(self, fundamental: Fundamental) -> None:
        self.fundamental, self.network = fundamental, fundamental.network
        network = self.network
        self.emissions = emissions = Emissions(network)
        self.harmonic_orders = orders = emissions.orders
        self.orders = np.concatenate([FUNDAMENTAL, orders])
        fundamentals = emissions.fundamentals(fundamental)
        self.drawn = emissions.drawn(orders, fundamentals)
        self.by_phasor = emissions.parts.are_phasors
        self.alpha = exponents(network.scenario.settings.summation, self.orders)
        if self.by_phasor:
            rhs, self._drawn = self._right_hand_side()[:, :, None], self.drawn[:, :, None]
        else:
            rhs, self._drawn = by_part(network, emissions, orders, self.drawn)
        # The voltages are a view of the solution, which a large network cannot afford twice.
        unknowns = np.zeros((len(rhs), len(self.orders), rhs.shape[2]), dtype=complex)
        unknowns[: network.node_count, :1, 0] = fundamental.volts
        self._solution = solve_harmonics(network, orders, rhs, unknowns[:, 1:])
        self.sensors = sensors_of(emissions, orders, fundamentals)
        if self.sensors:
            self._drawn = self._drawn.copy()
            settle(self.sensors, self._solution, self._drawn)
            self._count_sensors()
        self._volts = unknowns[: network.node_count]
        self.volts = self.total(self._volts)

    def _count_sensors(self) -> None:
        """Add the sensing filters' currents to the phasor sums of what is drawn."""
        for sensor in self.sensors:
            self.drawn[sensor.branches] = self._drawn[sensor.branches].sum(axis=2)

    def _right_hand_side(self) -> Array:
        rhs = emfs(self.network, self.network.harmonic, self.harmonic_orders)
        rhs[: self.network.node_count] -= self.emissions.incidence.matrix.T @ self.drawn
        return rhs

    @cached_property
    def rhs(self) -> Array:
        """Return the injected currents and the EMFs, as [unknown, order], without the fundamental."""
        return self._right_hand_side()

    def total(self, parts: Array) -> Array:
        """Return phasors or, where sources add by size, sizes with only the fundamental's angle."""
        if self.by_phasor:
            return parts[:, :, 0]
        return np.hstack([parts[:, :1, 0], self.summed(parts)[:, 1:]])

    @cached_property
    def spectrum_amps(self) -> Array:
        """Return what the spectra alone draw at each terminal, without the fundamental."""
        return self.network.to_terminals(self.emissions.incidence) @ self.drawn

    @cached_property
    def _amps(self) -> Array:
        network, orders = self.network, self.harmonic_orders
        to_terminals = network.to_terminals(self.emissions.incidence)
        part_count = self._solution.shape[2]
        amps = np.zeros((to_terminals.shape[0], len(self.orders), part_count), dtype=complex)
        amps[:, :1, 0], harmonic = self.fundamental.amps, amps[:, 1:]
        network.passive_amps(orders, self._solution, out=harmonic)
        for part in range(part_count):
            if len(harmonic) < _MANY_TERMINALS:
                harmonic[:, :, part] += to_terminals @ self._drawn[:, :, part]
            else:
                emitting = np.flatnonzero(np.diff(to_terminals.indptr))
                harmonic[emitting, :, part] += to_terminals[emitting] @ self._drawn[:, :, part]
        return amps

    @cached_property
    def amps(self) -> Array:
        """Return the current into each terminal."""
        return self.total(self._amps)

    @property
    def actual_orders(self) -> Array:
        """Return the orders in multiples of the rated frequency, from which the system may have drifted."""
        return self.orders * self.network.scenario.settings.frequency_pu

    @property
    def parts(self) -> tuple[Array, Array]:
        """Return the voltages and currents as [row, order, part], where the parts are summed by size."""
        return self._volts, self._amps

    @cached_property
    def metered_volts(self) -> Array:
        """Return ``volts``, but with each phase measured to its bus's neutral where there is one."""
        neutrals = self.network.neutrals
        return self.total(neutrals.subtracted(self._volts)) if neutrals.exist else self.volts

    def thd_volts(self) -> Array:
        """Return the root-sum-square of the whole orders at each node."""
        return rss(self.metered_volts[:, is_harmonic(self.orders)])

    def at_best(self) -> Self:
        """Return a copy whose sizes are the least at any of the open angles, and not the most."""
        best = copy(self)
        for name in ("amps", "metered_volts"):
            vars(best).pop(name, None)
        best.is_at_best = True
        best.volts = best.total(best._volts)
        return best

    def summed(self, parts: Array, orders: Any = slice(None)) -> Array:
        """Return the summed sizes of phasors shaped [..., order, part]. ``orders`` picks those present."""
        if self.is_at_best:
            return least_sum(parts)
        return summed(parts, self.alpha[orders])

    def _remark_on_sources(self) -> None:
        network, net = self.network, self.network.primitives
        live = set(self.emissions.incidence.owners[np.abs(self.drawn).any(axis=1)].tolist())
        background = [net.passives[emf.passive].owner for emf in net.emfs if emf.is_distorted]
        sources = {
            emission.owner for emission in net.emissions if emission.cancels is None
        } & live | set(background)
        for owner in sorted(sources) if self.by_phasor and len(sources) > 1 else ():
            element = network.elements[owner].element
            unknown = element.unknown_angles(network.scenario.site)
            if unknown and not isinstance(element, Converter):  # which says what it assumes
                network.remark(Remark(owner, unknown.kind, _AT_ZERO))
        emitting = self.emissions.incidence.owners[self.emissions.live]
        remark_on_higher_orders(network, set(emitting.tolist()))
        thd = self.thd_volts() / network.nominal_volts
        for owner in live:
            element = network.elements[owner].element
            if (
                isinstance(element, Converter)
                and element.has_bridge
                and element.drawn is None
                and thd[network.phase_nodes(element.bus)].max() > _RESPONDING_THD
            ):
                text = "THD at its bus is over 10 %, which changes what it draws; use --iterative"
                network.remark(Remark(owner, "distorted_converter", text, warning=True))

    def notes(self) -> list[Note]:
        self._remark_on_sources()
        self.emissions.remark_on_trapped_orders(self.harmonic_orders, self.drawn)
        _, amps = self.parts
        notes = (
            self.network.notes(carries_zero_sequence(self.network, amps))
            + self.fundamental.warnings()
        )
        scenario = self.network.scenario.name
        if self.nothing_responds:
            notes.append(Note("warning", "nothing_responds", _NOTHING_RESPONDS, scenario=scenario))
        if not len(self.harmonic_orders):
            text = "nothing injects harmonics, so all distortion is zero. Give a load a spectrum."
            notes.append(Note("warning", "no_harmonics", text, scenario=scenario))
        return notes


def solve_harmonics(network: Network, orders: Array, rhs: Array, out: Array | None = None) -> Array:
    """Return the unknowns at these orders, or raise ``NoSolutionError`` at an undamped resonance."""
    try:
        solution = network.harmonic.solve(orders, rhs, out=out)
        size = np.abs(solution[: network.node_count])
        size /= network.nominal_volts[:, None, None]
        if (unbounded := size.max(axis=0).max(axis=1, initial=0) > _UNBOUNDED_PU).any():
            raise Undamped(orders[unbounded])
    except Undamped as error:
        raise NoSolutionError(network.prefix + str(error)) from None
    return solution


def solve_penetration(scenario: Scenario) -> Penetration:
    """Solve the load flow and then every harmonic, without iterating the converters."""
    return Penetration(solve_fundamental(scenario))
