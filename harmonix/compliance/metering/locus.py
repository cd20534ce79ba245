"""The largest size that each reading takes while the utility's impedance moves over its locus.

A change of that impedance acts as an EMF of the change times the source's current. So every reading is a
ratio of polynomials in the impedance, with no pole at positive resistance, and its largest size lies on
the edge. Orders do not affect each other, and every criterion grows with each of them, so these sizes
together are the worst case.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array, phase_matrix
from harmonix.compliance.metering.gauges import Gauge
from harmonix.elements.common.primitives import HARMONIC
from harmonix.elements.supply.locus import edges, peak_place, squared
from harmonix.elements.supply.source import Points, thevenin_impedance
from harmonix.network.network import Network
from harmonix.studies.solution import Penetration

_GRID = np.linspace(0, 1, 17)
_ZOOM, _ZOOMS = np.linspace(-1, 1, 9), 6
_VALUES_AT_ONCE = 1_000_000
# What a resonance with no damping at all is shown as.
_UNBOUNDED = 1e12


class SourcePort:
    """A source with a locus, as the rest of its network sees it at some harmonic orders."""

    def __init__(self, network: Network, name: str, orders: Array) -> None:
        scenario, owner = network.scenario, network.owner_of["sources", name]
        source = scenario.sections["sources"][name]
        loci = [source.locus_at(order) for order in orders.tolist()]
        self.free = np.flatnonzero(
            [locus is not None for locus in loci]
        )  # the orders that have one
        self.edges = edges([loci[k] for k in self.free]) if len(self.free) else np.zeros((4, 0, 1))
        thevenin, count = source.thevenin(scenario.site), len(source.phases)
        self.present_ohm = thevenin_impedance(orders * scenario.site.frequency_pu, [thevenin])[0]
        self.per_ohm = phase_matrix(thevenin.zero_share, 1, 1)[:count, :count]
        (passive,) = (one for one in network.passives_of(owner) if one.roles & HARMONIC)
        self.current = Gauge(False, network.terminals_of(owner, np.array(passive.nodes)))
        unit_emfs = np.zeros((network.harmonic.size, 1, count))
        unit_emfs[network.harmonic.emf_rows(passive), 0, np.arange(count)] = 1
        # Voltages and currents per volt of EMF in each phase, as [row, order, phase].
        self.response = network.response(orders, unit_emfs)


class Worst(NamedTuple):
    sizes: Array  # [reading, order], the fundamental first
    orders: Array  # those that have a locus
    ohms: Array  # [reading, order of these]

    def points(self, reading: int) -> Points:
        return tuple(zip(self.orders.tolist(), self.ohms[reading].tolist()))


def worst_over_locus(
    solution: Penetration, port: SourcePort, gauges: Sequence[Gauge]
) -> list[Worst]:
    if not gauges:
        return []
    now = np.concatenate([gauge.read(*solution.parts) for gauge in gauges])
    per_volt = np.concatenate([gauge.read(*port.response) for gauge in gauges])[:, port.free]
    sizes, ohms = solution.summed(now), np.zeros((len(now), len(port.free)), dtype=complex)
    if len(port.free):
        search, columns = _Search(solution, port), 1 + port.free
        step = max(1, _VALUES_AT_ONCE // (port.edges[0].size * len(_GRID) * now.shape[2]))
        for rows in (slice(k, k + step) for k in range(0, len(now), step)):
            with np.errstate(all="ignore"):
                sizes[rows, columns], ohms[rows] = search.peaks(now[rows, columns], per_volt[rows])
    ends = np.cumsum([len(g.rows if g.mix is None else g.mix) for g in gauges])[:-1]
    orders = solution.harmonic_orders[port.free]
    return [Worst(a, orders, b) for a, b in zip(np.split(sizes, ends), np.split(ohms, ends))]


class _Search:
    """Splits the loop through the source into modes, each of which has one pole in the R-X plane."""

    def __init__(self, solution: Penetration, port: SourcePort) -> None:
        self.solution, self.port, free = solution, port, port.free
        amps = port.current.read(*solution.parts)[:, 1 + free].swapaxes(0, 1)
        siemens = port.current.read(*port.response)[:, free].swapaxes(0, 1)
        a, b, c, d = port.edges
        # Impedances count from a pure resistance, at which no passive network can resonate.
        self.origin_ohm = np.abs([a / c, (a + b) / (c + d)]).max(axis=(0, 2)) + 1e-9
        change = self.origin_ohm[:, None, None] * port.per_ohm - port.present_ohm[free]
        loop = np.eye(len(port.per_ohm)) - siemens @ change
        self.inverse_poles, modes = np.linalg.eig(np.linalg.solve(loop, siemens @ port.per_ohm))
        self.mode_amps = np.linalg.solve(loop @ modes, amps)  # [order, mode, part]
        self.fixed_emf, self.emf_per_ohm = change @ modes, port.per_ohm @ modes

    def _ohms(self, places: Array) -> Array:
        """From places as [..., order, piece, sample]."""
        a, b, c, d = self.port.edges[..., None]
        return (a + b * places) / (c + d * places)

    def _beside_poles(self) -> Array:
        """On each piece, the place nearest each pole, where a grid could step over a sharp peak."""
        a, b, c, d = self.port.edges[..., None]
        origin, inverse = self.origin_ohm[:, None, None], self.inverse_poles[:, None, :]
        gap = squared(c - inverse * (a - origin * c), d - inverse * (b - origin * d))
        return peak_place(squared(c, d), gap)

    def peaks(self, now: Array, per_volt: Array) -> tuple[Array, Array]:
        """The largest sizes and their impedances, as [reading, order]."""
        fixed, rising = (
            np.einsum("rhp,hpm->rhm", per_volt, emf)[:, :, None, None]
            for emf in (self.fixed_emf, self.emf_per_ohm)
        )

        def size_at(places: Array) -> Array:
            moved = (self._ohms(places) - self.origin_ohm[:, None, None])[..., None]
            weights = (fixed + rising * moved) / (1 - self.inverse_poles[:, None, None] * moved)
            parts = now[:, :, None, None] + weights @ self.mode_amps[:, None]
            sizes = self.solution.summed(np.moveaxis(parts, 1, -2), 1 + self.port.free)
            return np.fmin(np.moveaxis(sizes, -1, 1), _UNBOUNDED)

        poles = self._beside_poles()
        grid = np.concatenate([np.broadcast_to(_GRID, (*poles.shape[:2], len(_GRID))), poles], -1)
        places, width = grid[None], _GRID[1]
        for _ in range(_ZOOMS + 1):
            sizes = size_at(places)
            best = sizes.argmax(axis=-1)[..., None]
            peaks = np.take_along_axis(np.broadcast_to(places, sizes.shape), best, -1)
            places, width = (peaks + width * _ZOOM).clip(0, 1), width / 4
        by_piece = sizes.max(axis=-1)
        ohms = np.take_along_axis(self._ohms(peaks)[..., 0], by_piece.argmax(-1)[..., None], -1)[
            ..., 0
        ]
        return by_piece.max(axis=-1), np.maximum(ohms.real, 0) + 1j * ohms.imag
