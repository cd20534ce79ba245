"""The worst of a utility's locus for many candidates at once, in closed form.

Where each order has one sequence, every phasor is a ratio of two linear functions along a piece of the
locus's edge, so its peak is the root of a quadratic.
"""

from collections.abc import Sequence

import numpy as np

from harmonix.base.arrays import SEQUENCES, Array
from harmonix.compliance.metering.gauges import Gauge
from harmonix.compliance.metering.locus import SourcePort
from harmonix.compliance.metering.locus_search import UNBOUNDED, enclosed
from harmonix.elements.supply.locus import peak_place

_UNITS = np.array(list(SEQUENCES.values()))
# Other sequences may be this share of the largest harmonic. Full solutions correct for them.
_NEARLY_BALANCED = 0.005
# More banks than this are a search's crowd, which single precision ranks well enough and sooner.
_MOST_IN_DOUBLE = 300


class BalancedLocus:
    def __init__(self, port: SourcePort, units: Array) -> None:
        """``units`` holds the three phases of each order's sequence, as [order, phase]."""
        self.free, self._loci = port.free, port.loci
        self.current = Gauge(False, port.current.rows[:1])
        # Voltages and currents per volt of EMF in that sequence, as [row, order, 1].
        self.response = [np.einsum("rhp,hp->rh", own, units)[..., None] for own in port.response]
        per_ohm = (units @ port.per_ohm[0])[port.free, None]
        present_ohm = np.einsum("hp,hp->h", port.present_ohm[:, 0], units)[port.free, None]
        self.fixed = np.setdiff1d(np.arange(len(units)), port.free)  # the orders with no locus
        self._per_ohm, self._present_ohm = per_ohm, present_ohm
        a, b, c, d = port.edges
        # Along a piece, the impedance changes by (a + bt) / (c + dt).
        a, b = per_ohm * a - present_ohm * c, per_ohm * b - present_ohm * d
        self._forms = _quadratic_forms(a, b, c, d)
        # Each side of a polygon ends where the next begins.
        self._ends = (0.0,) if all(locus.polygon for locus in port.loci) else (0.0, 1.0)

    @classmethod
    def of(cls, port: SourcePort, volts: Sequence[Array]) -> "BalancedLocus | None":
        """Build one from the source's voltages as [phase, order, part], or None if orders mix sequences."""
        if len(port.per_ohm) != 3:
            return None
        sizes = sum(np.abs(np.einsum("sp,phk->shk", _UNITS.conj(), v)).sum(axis=2) for v in volts)
        if (np.sort(sizes, axis=0)[1] > _NEARLY_BALANCED * np.max(sizes, initial=0)).any():
            return None
        return cls(port, _UNITS[np.argmax(sizes, axis=0)])

    def worst(self, values: Array, source_amps: Array, alpha: Array) -> Array:
        """Return sizes at the orders that have a locus, from phasors as [row, part, order, bank].

        The last part of each is what one volt of EMF in the source causes.
        """
        worst = np.empty((len(values), len(self.free), values.shape[-1]))
        poles_ohm = (self._present_ohm + 1 / source_amps[-1, self.free]) / self._per_ohm
        forms = self._forms
        if values.shape[-1] > _MOST_IN_DOUBLE:
            values, source_amps = values.astype(np.complex64), source_amps.astype(np.complex64)
            forms = forms.astype(np.float32)
        for k, column in enumerate(self.free):
            exponent = float(alpha[column])
            now, siemens = values[:, :-1, column], source_amps[-1, column]
            per_ohm = values[:, -1:, column] * source_amps[:-1, column] - now * siemens
            products = _products(now, per_ohm)
            if exponent == 2:
                products = products.sum(axis=2, keepdims=True)
            top = np.tensordot(forms[k], products, 1)  # [power, piece, row, part, bank]
            bottom = (forms[k] @ _products(np.ones_like(siemens), -siemens))[:, :, None]
            # For sources that add by size, their root-sum-square peaks at nearly the same place.
            peak = peak_place(top.sum(axis=3) if top.shape[3] > 1 else top[:, :, :, 0], bottom)
            squares = _law_squared(_at(top, peak[:, :, None]), exponent) / _at(bottom, peak)
            for t in self._ends:
                at_end = _law_squared(_at(top, t), exponent) / _at(bottom, t)
                np.fmax(squares, at_end, out=squares)
            worst[:, k] = np.sqrt(np.abs(squares).max(axis=0))
        return np.where(enclosed(poles_ohm, self._loci), UNBOUNDED, worst)


def _products(x: Array, y: Array) -> Array:
    """Return the four real numbers in which |cx + ay|² is linear, whatever c and a are."""
    mixed = x * y.conj()
    return np.array([x.real**2 + x.imag**2, y.real**2 + y.imag**2, mixed.real, mixed.imag])


def _quadratic_forms(a: Array, b: Array, c: Array, d: Array) -> Array:
    """Return the weights of ``_products`` in |(c + dt)x + (a + bt)y|², as [order, power of t, piece, 4]."""

    def weights(first: tuple[Array, Array], second: tuple[Array, Array]) -> Array:
        (x1, y1), (x2, y2) = first, second
        mixed = x1 * y2.conj() + x2 * y1.conj()
        return np.stack([(x1 * x2.conj()).real, (y1 * y2.conj()).real, mixed.real, -mixed.imag], -1)

    start, slope = (c, a), (d, b)
    return np.stack([weights(start, start), 2 * weights(start, slope), weights(slope, slope)], 1)


def _law_squared(squares: Array, alpha: float) -> Array:
    """Return the square of a sum by the law, from squares as [piece, row, part, bank]."""
    if squares.shape[2] == 1:
        return squares[:, :, 0]
    return (np.abs(squares) ** (alpha / 2)).sum(axis=2) ** (2 / alpha)


def _at(quadratic: Array, t: Array | float) -> Array:
    if isinstance(t, float) and not t:
        return quadratic[0]
    return quadratic[0] + t * (quadratic[1] + t * quadratic[2])
