"""The region in which a utility's harmonic impedance is known to lie."""

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.records import Either, Record, field
from harmonix.base.values import ANY, ListOf

MOST_CORNERS = 100
_POINTS_ON_ARC = 25


def _numbers(count: int) -> ListOf:
    return ListOf(ANY, least=count, most=count)


def _line(start: complex, end: complex) -> list[complex]:
    return [start, end - start, 1, 0]


def _arc(centre: complex, radius: float, first_rad: float, last_rad: float) -> list[complex]:
    """Return the a, b, c and d of an arc.

    As u runs from -s to s, (1 + ju)/(1 - ju) turns through four times the arctangent of s.
    """
    s = math.tan((last_rad - first_rad) / 4)
    middle = cmath.rect(radius, (first_rad + last_rad) / 2)
    c, d = 1 + 1j * s, -2j * s
    return [centre * c + middle * c.conjugate(), (centre - middle) * d, c, d]


class Locus(Record):
    """A region of the R-X plane in ohms. It holds from its order up to the next one given."""

    sector: tuple[float, ...] = field(
        _numbers(4), "[least ohms, most ohms, least degrees, most degrees]", default=None
    )
    circle: tuple[float, ...] = field(_numbers(3), "[R, X, radius]", default=None)
    polygon: tuple[tuple[float, float], ...] = field(
        ListOf(_numbers(2), least=2, most=MOST_CORNERS),
        "[[R, X], ...] around its edge",
        default=None,
    )

    alternatives = (Either("sector", "circle", "polygon"),)

    def pieces(self) -> Array:
        """Return its edge, as [piece, 4]. A piece is (a + b·t)/(c + d·t) for t from 0 to 1.

        That form covers both a straight line and an arc.
        """
        if self.polygon is not None:
            corners = [complex(r, x) for r, x in self.polygon]
            return np.array([_line(*ends) for ends in pairwise([*corners, corners[0]])])
        if self.circle is not None:
            r, x, radius = self.circle
            # A network is passive, so what lies left of the X axis is cut off.
            end_rad = math.acos(-r / radius) if radius > r else math.pi
            arcs = [_arc(complex(r, x), radius, 0, sign * end_rad) for sign in (1, -1)]
            half = radius * math.sin(end_rad)
            chord = [_line(1j * (x - half), 1j * (x + half))] if radius > r else []
            return np.array(arcs + chord)
        least, most, *angles_deg = self.sector
        angles = [math.radians(angle) for angle in angles_deg]
        sides = [_line(cmath.rect(least, angle), cmath.rect(most, angle)) for angle in angles]
        return np.array(sides + [_arc(0, ohms, *angles) for ohms in (least, most)])

    def outline(self) -> Array:
        """Return points along its edge, as [piece, point]."""
        a, b, c, d = self.pieces().T[..., None]
        places = np.linspace(0, 1, 2 if self.polygon else _POINTS_ON_ARC)
        return (a + b * places) / (c + d * places)

    def contains(self, ohms: Array) -> Array:
        if self.circle is not None:
            r, x, radius = self.circle
            return (np.abs(ohms - complex(r, x)) <= radius) & (ohms.real >= 0)
        if self.sector is not None:
            (least, most, first, last), degrees = self.sector, np.angle(ohms, deg=True)
            return (
                (least <= abs(ohms)) & (abs(ohms) <= most) & (first <= degrees) & (degrees <= last)
            )
        # Seen from inside, the edge turns through a whole circle.
        corners = np.array([complex(r, x) for r, x in self.polygon]) - ohms[..., None]
        return np.abs(np.angle(np.roll(corners, -1, axis=-1) * corners.conj()).sum(axis=-1)) > 3

    def flaws(self) -> Iterator[str]:
        if self.sector is not None:
            least, most, first, last = self.sector
            if not (0 <= least <= most and -90 <= first <= last <= 90):
                yield "needs ohms from 0 and degrees from -90 to 90, each with the least first"
        elif self.circle is not None:
            r, _, radius = self.circle
            if min(r, radius) < 0:
                yield "needs R and a radius of at least 0"
        elif self.polygon is not None and min(r for r, _ in self.polygon) < 0:
            yield "needs every R to be at least 0"


def edges(loci: Sequence[Locus]) -> Array:
    """Return the a, b, c and d of each locus's pieces, as [4, locus, piece]. Short lists are repeated."""
    pieces = [locus.pieces() for locus in loci]
    width = max(map(len, pieces))
    return np.array([np.resize(edge, (width, 4)) for edge in pieces]).transpose(2, 0, 1)


def squared(start: Array, slope: Array) -> tuple[Array, Array, Array]:
    """Return the coefficients of 1, t and t² in |start + slope·t|²."""
    return (
        start.real**2 + start.imag**2,
        2 * (start.real * slope.real + start.imag * slope.imag),
        slope.real**2 + slope.imag**2,
    )


def peak_place(top: Sequence[Array] | Array, bottom: Sequence[Array] | Array) -> Array:
    """Return where a ratio of two quadratics in t has its maximum, moved to lie between 0 and 1."""
    (p0, p1, p2), (q0, q1, q2) = top, bottom
    # Its slope has the sign of a·t² + 2b·t + c, which falls through zero at the maximum.
    a, b, c = p2 * q1 - p1 * q2, p2 * q0 - p0 * q2, p1 * q0 - p0 * q1
    root = np.sqrt(np.maximum(b * b - a * c, 0))
    with np.errstate(all="ignore"):
        place = np.where(b > 0, -(b + root) / a, c / (root - b))
    return np.fmin(np.fmax(place, 0), 1)
