"""A screening of stability, from the plant's impedance beside the grid's.

Where the two are equal in size, the phase margin is 180 degrees less the angle between them. It takes
the maker's table as it is, and cannot show what a study of the controls would.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import SEQUENCES, Array, is_harmonic
from harmonix.compliance.metering.locus import SourcePort
from harmonix.compliance.metering.locus_search import UNBOUNDED, enclosed
from harmonix.elements.supply.locus import squared
from harmonix.network.network import Network

_STEP, _HALVINGS = 0.125, 8  # the orders between points, and how often a crossing's step is halved


class Crossing(NamedTuple):
    order: float
    phase_margin_deg: float
    grid_ohm: complex


class Screening:
    """The stability of the network as one source sees it, in one sequence."""

    def __init__(self, network: Network, source: str, port: SourcePort, sequence: str) -> None:
        """Screen a source whose ``port`` is solved at ``fine_orders``."""
        self._network, self._source, self._port, self.sequence = network, source, port, sequence
        self.orders = fine_orders(network)
        self.plant_ohm, self._grid_ohm = self._impedances(port)
        self.is_enclosed = np.zeros(len(self.orders), dtype=bool)
        if len(port.free):
            self.is_enclosed[port.free] = enclosed(-self.plant_ohm[port.free], port.loci)

    @property
    def is_passive(self) -> Array:
        return self.plant_ohm.real >= -1e-9 * np.abs(self.plant_ohm)

    def _impedances(self, port: SourcePort) -> tuple[Array, Array]:
        """Return the plant's impedance and the grid's own."""
        unit = SEQUENCES[self.sequence][: len(port.per_ohm)]
        siemens, grid_ohm = (
            unit.conj() @ matrices @ unit / len(unit)
            for matrices in (port.current.read(*port.response).swapaxes(0, 1), port.present_ohm)
        )
        is_open = np.abs(siemens) * (np.abs(grid_ohm) + 1) < 1e-11
        return -grid_ohm - 1 / np.where(is_open, -1 / UNBOUNDED, siemens), grid_ohm

    def crossings(self) -> list[Crossing]:
        """Return each crossing with the grid's own impedance, and over a locus the worst near each
        whole order.
        """
        worst: dict[int, Crossing] = {}
        for crossing in sorted(self._over_locus(), key=lambda crossing: crossing.phase_margin_deg):
            worst.setdefault(int(crossing.order), crossing)
        return sorted(
            [*self._with_own_impedance(), *worst.values()], key=lambda crossing: crossing.order
        )

    def _with_own_impedance(self) -> Iterator[Crossing]:
        fixed = slice(self._port.free[0] + 1 if len(self._port.free) else None)
        is_larger = (np.abs(self.plant_ohm) > np.abs(self._grid_ohm))[fixed]
        if not len(before := np.flatnonzero(np.diff(is_larger))):
            return
        # All crossings are halved in one solve, where a SciPy root finder would need one for each.
        low, high = self.orders[before], self.orders[before + 1]
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            plant_ohm, grid_ohm = self._impedances(SourcePort(self._network, self._source, middle))
            is_before = (np.abs(plant_ohm) > np.abs(grid_ohm)) == is_larger[before]
            low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
        yield from map(
            Crossing, middle.tolist(), _margin_deg(plant_ohm, grid_ohm).tolist(), grid_ohm.tolist()
        )

    def _over_locus(self) -> Iterator[Crossing]:
        """Yield the crossing with least margin at each order that has a locus.

        The angle is widest where the circle of the plant's size cuts the edge.
        """
        free, (a, b, c, d) = self._port.free, self._port.edges
        plant_ohm = self.plant_ohm[free, None]
        q0, q1, q2 = (
            top - abs(plant_ohm) ** 2 * bottom for top, bottom in zip(squared(a, b), squared(c, d))
        )
        with np.errstate(all="ignore"):
            places = (-q1 + np.multiply.outer([-1, 1], np.sqrt(q1**2 - 4 * q2 * q0))) / (2 * q2)
            grid_ohm = (a + b * places) / (c + d * places)
            margins_deg = np.where(
                (places >= 0) & (places <= 1), _margin_deg(plant_ohm, grid_ohm), np.inf
            )
        for k in np.flatnonzero(np.isfinite(margins_deg).any(axis=(0, 2))):
            least = margins_deg[:, k].argmin()
            yield Crossing(
                float(self.orders[free[k]]),
                margins_deg[:, k].flat[least],
                grid_ohm[:, k].flat[least],
            )

    @property
    def is_whole_order(self) -> Array:
        return is_harmonic(self.orders)


def _margin_deg(plant_ohm: Array, grid_ohm: Array) -> Array:
    return 180 - np.abs(np.angle(grid_ohm, deg=True) - np.angle(plant_ohm, deg=True))


def fine_orders(network: Network) -> Array:
    return np.arange(2, network.scenario.settings.max_order + _STEP / 2, _STEP)


def screenings(network: Network, source: str) -> list[Screening]:
    """Return a screening in the positive sequence, and in the negative if that differs."""
    port = SourcePort(network, source, fine_orders(network))
    positive, negative = (
        Screening(network, source, port, sequence) for sequence in ("positive", "negative")
    )
    is_alike = np.allclose(positive.plant_ohm, negative.plant_ohm, rtol=1e-3)
    return [positive] if is_alike else [positive, negative]
