"""Branches of one ohm. Every part of a branch is in proportion to its main capacitor's reactance, so
the thousands of candidates in a search share a few hundred shapes, which are worked out once.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.design.branch import circuit_of
from harmonix.elements.banks.filter_circuit import Circuit, tuned

# The parts whose price follows their duty, and the power of the order in the ohms of each.
PRICED_PARTS = {"L": 1, "R": 0, "C2": -1, "L2": 1}
_MOST_TABLES = 64


class Shape(NamedTuple):
    kind: str
    order: float
    second_order: float
    q: float
    four_wire: bool = False  # whether the star point returns to a neutral
    zero_order: float = 0.0  # to which a neutral reactor tunes the zero sequence


class Shapes:
    """Each attribute is an array by shape, and each table has the shape as its last axis."""

    def __init__(self, shapes: Sequence[Shape]) -> None:
        self.kind, self.order, self.second_order, self.q, self.four_wire, self.zero_order = map(
            np.array, zip(*shapes)
        )
        self.is_tuned = np.isin(self.kind, ("single_tuned", "double_tuned"))
        self._zero_tuning = np.where(self.zero_order > 0, self.zero_order, self.order)
        self._tables: dict[tuple[object, ...], Array] = {}

    def admittances(self, orders: Array, drifts: Array, zero_sequence: bool) -> Array:
        """Return them as [order, drift, shape]. A drift is a C factor plus j times an L factor."""

        def work_out() -> Array:
            siemens = np.empty((len(orders), len(drifts), len(self.kind)), dtype=complex)
            for which, circuit in self._circuits(
                self._zero_tuning if zero_sequence else self.order
            ):
                drifted = circuit.drifted(drifts.real[:, None], drifts.imag[:, None])
                siemens[..., which] = 1 / drifted.impedance(orders[:, None, None])
            return siemens * self.four_wire if zero_sequence else siemens

        return self._table((orders.tobytes(), drifts.tobytes(), zero_sequence), work_out)

    def duties(self, orders: Array) -> Array:
        """Return the VA in each priced part per square ampere of the branch, as [part, order, shape]."""

        def work_out() -> Array:
            ohms, h = np.zeros((len(PRICED_PARTS), len(orders), len(self.kind))), orders[:, None]
            for which, circuit in self._circuits(self.order):
                shares = circuit.shares(h)
                for row, (part, power) in zip(ohms, PRICED_PARTS.items()):
                    if part in shares:
                        row[:, which] = np.abs(shares[part]) ** 2 * circuit.ohms(part) * h**power
            return ohms

        return self._table((orders.tobytes(),), work_out)

    def neutral_ohms(self) -> Array:
        """Return the R + jX of each one's neutral reactor, which is 0 where there is none."""
        circuit = tuned("single_tuned", 1.0, self.order, self.q)
        return circuit.neutral_ohm(self.order / self._zero_tuning)

    def _circuits(self, tuning: Array) -> Iterator[tuple[Array, Circuit]]:
        for kind in np.unique(self.kind).tolist():
            which = np.flatnonzero(self.kind == kind)
            xc_ohm = np.ones(len(which))
            yield (
                which,
                circuit_of(kind, xc_ohm, tuning[which], self.q[which], self.second_order[which]),
            )

    def _table(self, key: tuple[object, ...], work_out: Callable[[], Array]) -> Array:
        if key not in self._tables:
            if len(self._tables) >= _MOST_TABLES:
                self._tables.clear()
            self._tables[key] = work_out()
        return self._tables[key]


@lru_cache(maxsize=16)
def shapes_of(shapes: tuple[Shape, ...]) -> Shapes:
    """Searches at different buses mostly have the same shapes, and so share their tables."""
    return Shapes(shapes)
