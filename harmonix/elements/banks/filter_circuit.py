"""The circuit of one filter branch: its parts, its impedance and the current in each part.

Every type is the main capacitor, a series R-L, and then up to three legs in parallel:

    single_tuned   C - R - L                    c_type        C - [ L + C2 | R ]
    first_order    C - R                        third_order   C - [ L | R + C2 ]
    high_pass      C - [ L | R ]                double_tuned  C - R - L - [ L2 | C2 | R2 ]

Values may be arrays, which broadcast against the orders.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import Array

NEUTRAL_REACTOR = "LN"
# The power of the order that a part's impedance follows, by the first letter of its name.
_IMPEDANCE_EXPONENTS = {"C": -1, "L": 1, "R": 0}
PARTS = {
    "single_tuned": ("C", "L", "R"),
    "first_order": ("C", "R"),
    "high_pass": ("C", "L", "R"),
    "third_order": ("C", "L", "R", "C2"),
    "c_type": ("C", "L", "R", "C2"),
    "double_tuned": ("C", "L", "R", "C2", "L2", "R2"),
}


class Circuit(NamedTuple):
    """One branch's parts, in ohms at the fundamental."""

    type: str
    xc: Any
    xl: Any = 0.0
    r: Any = 0.0
    xc2: Any = 0.0
    xl2: Any = 0.0
    r2: Any = math.inf

    def ohms(self, part: str) -> Any:
        return getattr(self, part.lower() if part[0] == "R" else "x" + part.lower())

    def drifted(self, capacitance: Any, inductance: Any) -> "Circuit":
        """Return a copy with every C and every L times these factors."""
        return self._replace(
            xc=self.xc / capacitance,
            xc2=self.xc2 / capacitance,
            xl=self.xl * inductance,
            xl2=self.xl2 * inductance,
        )

    def in_zero_sequence(self, ratio: Any) -> "Circuit":
        """Return the zero-sequence circuit of a single-tuned wye with a neutral reactor.

        That reactor divides the tuning by ``ratio`` and keeps q.
        """
        return self._replace(xl=self.xl * ratio**2, r=self.r * ratio)

    def neutral_ohm(self, ratio: Any) -> Any:
        """Return the neutral reactor's R + jX at the fundamental.

        It carries the current of all three phases.
        """
        zero = self.in_zero_sequence(ratio)
        return (zero.r - self.r + 1j * (zero.xl - self.xl)) / 3

    def _parallel_legs(self, h: Array) -> tuple[Array, Array]:
        """Return the reactor's leg and the leg across it."""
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
        """Return the current in each part (C, L, R, C2, L2, R2), per ampere of the branch."""
        whole = np.ones(np.shape(h))
        if self.type in ("capacitor", "first_order", "single_tuned"):
            return dict.fromkeys(PARTS.get(self.type, "C"), whole)
        reactor, across = self._parallel_legs(h)
        inner = across / (reactor + across)
        outer = 1 - inner
        if self.type == "double_tuned":
            damper = outer * across / self.r2
            return dict.fromkeys("CLR", whole) | {"L2": inner, "C2": outer - damper, "R2": damper}
        second = {"c_type": {"C2": inner}, "third_order": {"C2": outer}}.get(self.type, {})
        return {"C": whole, "L": inner, "R": outer} | second


def tuned(kind: str, xc: Any, order: Any, q: Any) -> Circuit:
    """Return the branch that has this main capacitor's reactance, tuned order and quality factor."""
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


def double_tuned(xc: Any, first: Any, second: Any, share: Any, q: Any) -> Circuit:
    """Return the equal of two lossless single-tuned branches that divide one capacitance.

    One series resistor gives it the quality factor at the mean of the two orders.
    """
    ca, cb = share / xc, (1 - share) / xc
    la, lb = 1 / (ca * first**2), 1 / (cb * second**2)
    apart = (la * ca - lb * cb) ** 2
    c2 = ca * cb * (ca + cb) * (la + lb) ** 2 / apart
    l2 = apart / ((ca + cb) ** 2 * (la + lb))
    return Circuit(
        "double_tuned", xc, la * lb / (la + lb), xc / ((first * second) ** 0.5 * q), 1 / c2, l2
    )


def single_tuned_pair(circuit: Circuit) -> tuple[Circuit, Circuit]:
    """Return the two lossless single-tuned branches that equal a double-tuned one, the lower first."""
    xc, xl, xc2, xl2 = circuit.xc, circuit.xl, circuit.xc2, circuit.xl2
    # Its zeros in h², and then the residue of its admittance at each.
    low, high = np.sort(np.roots([xl * xl2, -(xl * xc2 + xc * xl2 + xl2 * xc2), xc * xc2]).real)
    branches = []
    for root, other in ((low, high), (high, low)):
        reactor = xl * (root - other) / (root - xc2 / xl2)
        branches.append(Circuit("single_tuned", float(reactor * root), float(reactor)))
    return branches[0], branches[1]


def part_value(part: str, ohms: float, frequency_hz: float) -> tuple[float, str]:
    """Return what is ordered for a part of this reactance or resistance, and its unit."""
    omega = 2 * math.pi * frequency_hz
    if part[0] == "C":
        return 1e6 / omega / ohms, "uF"
    return (1e3 * ohms / omega, "mH") if part[0] == "L" else (ohms, "ohm")


class PartDuty(NamedTuple):
    """The current and the voltage of one part in one branch."""

    part: str
    ohms: float
    amps: Array  # by order
    volts: Array


def part_duties(circuit: Circuit, orders: Array, amps: Array) -> Iterator[PartDuty]:
    """Yield each part's current and voltage, from the size of the branch's current at each order."""
    for part, share in circuit.shares(orders).items():
        ohms = circuit.ohms(part)
        if 0 < ohms < math.inf:
            part_amps = amps * np.abs(share)
            exponent = _IMPEDANCE_EXPONENTS[part[0]]
            yield PartDuty(part, ohms, part_amps, part_amps * ohms * orders**exponent)
