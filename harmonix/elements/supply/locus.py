"""The region in which a utility's harmonic impedance is known to lie."""

from collections.abc import Iterator

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.records import Either, Record, field
from harmonix.base.values import ANY, ListOf


def _numbers(count: int) -> ListOf:
    return ListOf(ANY, least=count, most=count)


class Locus(Record):
    """A region of the R-X plane in ohms. It holds from its order up to the next one given."""

    sector: tuple[float, ...] = field(
        _numbers(4), "[least ohms, most ohms, least degrees, most degrees]", default=None
    )
    circle: tuple[float, ...] = field(_numbers(3), "[R, X, radius]", default=None)
    polygon: tuple[tuple[float, float], ...] = field(
        ListOf(_numbers(2), least=2, most=100), "[[R, X], ...] around its edge", default=None
    )

    alternatives = (Either("sector", "circle", "polygon"),)

    def edge(self, place: Array) -> Array:
        """Points on its edge, which ``place`` runs around from 0 to 1."""
        place = place % 1
        if self.circle is not None:
            r, x, radius = self.circle
            points = complex(r, x) + radius * np.exp(2j * np.pi * place)
            # A network is passive, so what lies left of the X axis is cut off.
            return np.maximum(points.real, 0) + 1j * points.imag
        if self.polygon is not None:
            corners = np.array([*self.polygon, self.polygon[0]]) @ [1, 1j]
            return np.interp(place, np.linspace(0, 1, len(corners)), corners)
        least, most, first, last = self.sector
        stops = np.linspace(0, 1, 5)
        size = np.interp(place, stops, [least, most, most, least, least])
        return size * np.exp(
            1j * np.radians(np.interp(place, stops, [first, first, last, last, first]))
        )

    def flaws(self) -> Iterator[str]:
        if self.sector is not None:
            least, most, first, last = self.sector
            if not (0 <= least <= most and -90 <= first <= last <= 90):
                yield "needs ohms from 0 and degrees from -90 to 90, each with the least first"
        elif self.circle is not None and min(self.circle[::2]) < 0:
            yield "needs R and a radius of at least 0"
        elif self.polygon is not None and min(r for r, _ in self.polygon) < 0:
            yield "needs every R to be at least 0"
