"""Many candidate banks at once, as arrays.

The candidate is the last axis of every array in a search, since NumPy is quickest along a long one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harmonix.base.arrays import SQRT3, Array
from harmonix.design.branch import FilterBranch
from harmonix.design.search.banks.shapes import Shape, Shapes, shapes_of


@dataclass(frozen=True)
class Candidates:
    """Every array is [branch, candidate]. Converted capacitors are the first branches."""

    shapes: Shapes
    shape: Array  # the number of each branch's, among those
    place: Array
    kvar: Array
    rated_kv: Array
    legs: Array
    parallel: Array  # its units, which are the most steps that it could have

    @classmethod
    def of(cls, bank: Sequence[FilterBranch], buses: Sequence[str]) -> "Candidates":
        """Return one bank as the only candidate."""
        shapes = tuple(
            Shape(b.type, b.tuned_order, b.second_order, b.q, bool(b.neutral), b.zero_order)
            for b in bank
        )
        rows = [
            (
                number,
                buses.index(b.bus),
                b.units.kvar,
                b.units.rated_kv,
                b.units.legs,
                b.units.parallel,
            )
            for number, b in enumerate(bank)
        ]
        return cls(shapes_of(shapes), *(np.array(column)[:, None] for column in zip(*rows)))

    def __len__(self) -> int:
        return self.shape.shape[1]

    def take(self, which: Array | slice) -> "Candidates":
        columns = self.shape, self.place, self.kvar, self.rated_kv, self.legs, self.parallel
        return Candidates(self.shapes, *(column[:, which] for column in columns))

    @cached_property
    def xc_ohm(self) -> Array:
        return 1e3 * self.rated_kv**2 / self.kvar * self.legs / 3

    @cached_property
    def rated_volts(self) -> Array:
        return 1e3 * self.rated_kv / SQRT3

    @cached_property
    def order(self) -> Array:
        return self.shapes.order[self.shape]

    @cached_property
    def four_wire(self) -> Array:
        return self.shapes.four_wire[self.shape]

    @cached_property
    def has_neutral_reactor(self) -> Array:
        return self.shapes.zero_order[self.shape] > 0

    def kvar_at(self, kv: Array) -> Array:
        """Return that of the capacitors alone, from the voltage of each place."""
        return self.kvar * (kv[self.place] / self.rated_kv) ** 2

    def admittances(self, orders: Array, drift: Array, zero_sequence: bool = False) -> Array:
        """Return them as [order, branch, corner, candidate], from drift as [corner, branch, 2]."""
        drifts, which = np.unique(drift[..., 0].T + 1j * drift[..., 1].T, return_inverse=True)
        table = self.shapes.admittances(orders, drifts, zero_sequence)
        columns = which.reshape(len(self.shape), -1, 1) * table.shape[2] + self.shape[:, None]
        siemens = table.reshape(len(orders), -1).take(columns, axis=1)
        # The two parts of a complex number lie side by side, and real products are quicker.
        siemens.view(float)[...] *= (1 / self.xc_ohm).repeat(2, axis=1)[:, None]
        return siemens
