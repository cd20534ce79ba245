"""The largest size that each reading takes while one source's impedance moves over its locus.

A change of that impedance acts as an EMF of the change times the source's current. So every reading is a
ratio of polynomials in the impedance, and its largest size lies on the edge, unless a pole lies inside.
Only a negative resistance in the plant can put one there.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.elements.supply.locus import Locus, peak_place, squared
from harmonix.network.summation import summed

_GRID = np.linspace(0, 1, 17)
_ZOOM, _ZOOMS = np.linspace(-1, 1, 9), 6
_VALUES_AT_ONCE = 1_000_000
# What a resonance with no damping at all is shown as.
UNBOUNDED = 1e12


class SourceLoop(NamedTuple):
    """The circuit through a source. The first axis of each, but for ``per_ohm``, is the order."""

    loci: Sequence[Locus]
    edges: Array  # [4, order, piece]
    per_ohm: Array  # the source's matrix for each ohm in the positive sequence
    present_ohm: Array
    siemens: Array  # its currents per volt of its EMF
    amps: Array  # [order, phase, part]
    alpha: Array


def enclosed(poles_ohm: Array, loci: Sequence[Locus]) -> Array:
    """Return which poles, as [order, ...], lie inside the locus of their order."""
    inside = (poles_ohm.real > 1e-9 * np.abs(poles_ohm)) & np.isfinite(poles_ohm)
    for k in np.flatnonzero(inside.reshape(len(inside), -1).any(axis=1)).tolist():
        inside[k] &= loci[k].contains(np.nan_to_num(poles_ohm[k]))
    return inside


class LocusSearch:
    """Splits the loop into modes, each of which has one pole in the R-X plane."""

    def __init__(self, loop: SourceLoop) -> None:
        self.loop = loop
        a, b, c, d = loop.edges
        # Impedances count from a pure resistance, at which no passive network can resonate.
        self.origin_ohm = np.abs([a / c, (a + b) / (c + d)]).max(axis=(0, 2)) + 1e-9
        change = self.origin_ohm[:, None, None] * loop.per_ohm - loop.present_ohm
        closed = np.eye(len(loop.per_ohm)) - loop.siemens @ change
        self.inverse_poles, modes = np.linalg.eig(
            np.linalg.solve(closed, loop.siemens @ loop.per_ohm)
        )
        self.mode_amps = np.linalg.solve(closed @ modes, loop.amps)  # [order, mode, part]
        self.fixed_emf, self.emf_per_ohm = change @ modes, loop.per_ohm @ modes

    def peaks(self, now: Array, per_volt: Array) -> tuple[Array, Array]:
        """Return the largest sizes and their impedances, as [reading, order].

        ``now`` is [reading, order, part], and ``per_volt`` of the source's EMF [reading, order,
        phase].
        """
        step = max(1, _VALUES_AT_ONCE // (self.loop.edges[0].size * len(_GRID) * now.shape[2]))
        with np.errstate(all="ignore"):
            batches = [
                self._on_edge(now[k : k + step], per_volt[k : k + step])
                for k in range(0, len(now), step)
            ]
            poles_ohm = self.origin_ohm[:, None] + 1 / self.inverse_poles
            inside = enclosed(poles_ohm, self.loop.loci)
        sizes, ohms = (np.concatenate(parts) for parts in zip(*batches))
        is_unbounded = inside.any(axis=1) & (np.abs(per_volt).max(axis=2) > 1e-12)
        pole_ohm = poles_ohm[np.arange(len(inside)), inside.argmax(axis=1)]
        return np.where(is_unbounded, UNBOUNDED, sizes), np.where(is_unbounded, pole_ohm, ohms)

    def _ohms(self, places: Array) -> Array:
        """Return the impedances at places along the edge, which are given as [..., order, piece, sample]."""
        a, b, c, d = self.loop.edges[..., None]
        return (a + b * places) / (c + d * places)

    def _beside_poles(self) -> Array:
        """Return the place on each piece that is nearest each pole, where a grid could step over a
        sharp peak.
        """
        a, b, c, d = self.loop.edges[..., None]
        origin, inverse = self.origin_ohm[:, None, None], self.inverse_poles[:, None, :]
        gap = squared(c - inverse * (a - origin * c), d - inverse * (b - origin * d))
        return peak_place(squared(c, d), gap)

    def _on_edge(self, now: Array, per_volt: Array) -> tuple[Array, Array]:
        """Return the largest sizes on the edge and their impedances, by zooming in from a grid."""
        fixed, rising = (
            np.einsum("rhp,hpm->rhm", per_volt, emf)[:, :, None, None]
            for emf in (self.fixed_emf, self.emf_per_ohm)
        )

        def size_at(places: Array) -> Array:
            moved = (self._ohms(places) - self.origin_ohm[:, None, None])[..., None]
            weights = (fixed + rising * moved) / (1 - self.inverse_poles[:, None, None] * moved)
            parts = now[:, :, None, None] + weights @ self.mode_amps[:, None]
            sizes = summed(np.moveaxis(parts, 1, -2), self.loop.alpha)
            return np.fmin(np.moveaxis(sizes, -1, 1), UNBOUNDED)

        poles = self._beside_poles()
        grid = np.concatenate([np.broadcast_to(_GRID, (*poles.shape[:2], len(_GRID))), poles], -1)
        places, width = grid[None], _GRID[1]
        for _ in range(_ZOOMS + 1):
            sizes = size_at(places)
            best = sizes.argmax(axis=-1)[..., None]
            peaks = np.take_along_axis(np.broadcast_to(places, sizes.shape), best, -1)
            places, width = (peaks + width * _ZOOM).clip(0, 1), width / 4
        by_piece = sizes.max(axis=-1)
        piece = by_piece.argmax(axis=-1)[..., None]
        ohms = np.take_along_axis(self._ohms(peaks)[..., 0], piece, -1)[..., 0]
        return by_piece.max(axis=-1), np.maximum(ohms.real, 0) + 1j * ohms.imag
