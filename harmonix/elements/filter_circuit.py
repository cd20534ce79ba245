"""The circuit of one filter branch: its parts, its impedance and the current in each part.

Every type is the main capacitor, a series R-L, and then up to three legs in parallel:

    single_tuned   C - R - L                    c_type        C - [ L + C2 | R ]
    first_order    C - R                        third_order   C - [ L | R + C2 ]
    high_pass      C - [ L | R ]                double_tuned  C - R - L - [ L2 | C2 | R2 ]

Values may be arrays, which broadcast against the orders.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import Array


class Circuit(NamedTuple):
    """Ohms at the fundamental."""

    type: str
    xc: Any
    xl: Any = 0.0
    r: Any = 0.0
    xc2: Any = 0.0
    xl2: Any = 0.0
    r2: Any = math.inf

    def _parallel_legs(self, h: Array) -> tuple[Array, Array]:
        """The reactor's leg and the leg across it."""
        reactor, second = 1j * self.xl * h, -1j * self.xc2 / h
        if self.type == "double_tuned":
            return 1j * self.xl2 * h, 1 / (1 / second + 1 / self.r2)
        if self.type == "third_order":
            return reactor, self.r + second
        return reactor + second, self.r + 0j * h

    def impedance(self, h: Array) -> Array:
        z = -1j * self.xc / h
        if self.type not in ("high_pass", "c_type", "third_order"):
            z = z + self.r + 1j * self.xl * h
        if self.type in ("high_pass", "c_type", "third_order", "double_tuned"):
            reactor, across = self._parallel_legs(h)
            loop = reactor + across
            # A lossless tank at its own frequency is open; rounding alone decides how open.
            z = z + reactor * across / np.where(loop == 0, 1e-15 * across, loop)
        return z

    def shares(self, h: Array) -> dict[str, Array]:
        """The current in each part (C, L, R, C2, L2, R2), per ampere of the branch."""
        whole = np.ones(np.shape(h))
        if self.type in ("capacitor", "first_order", "single_tuned"):
            parts = {"capacitor": "C", "first_order": "CR"}.get(self.type, "CLR")
            return dict.fromkeys(parts, whole)
        reactor, across = self._parallel_legs(h)
        inner = across / (reactor + across)
        outer = 1 - inner
        if self.type == "double_tuned":
            damper = outer * across / self.r2
            return dict.fromkeys("CLR", whole) | {"L2": inner, "C2": outer - damper, "R2": damper}
        second = {"c_type": {"C2": inner}, "third_order": {"C2": outer}}.get(self.type, {})
        return {"C": whole, "L": inner, "R": outer} | second


def tuned(kind: str, xc: Any, order: Any, q: Any) -> Circuit:
    """The branch of a main capacitor's reactance, a tuned order and a quality factor."""
    if kind == "single_tuned":
        return Circuit(kind, xc, xc / order**2, xc / (order * q))
    if kind == "first_order":
        return Circuit(kind, xc, r=xc / order)
    r = q * xc / order
    if kind == "c_type":
        # L and C2 cancel at the fundamental, which keeps its current out of the resistor.
        x = xc / (order**2 - 1)
        return Circuit(kind, xc, x, r, x)
    return Circuit(kind, xc, xc / order**2, r, xc if kind == "third_order" else 0.0)
