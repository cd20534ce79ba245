"""Impedance against frequency: resistance that grows, R-L branches, and tables by order."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.records import Fault, Record, fault, field
from harmonix.base.values import ANY, ByOrder, Choice, ListOf, Number

ImpedanceTable: TypeAlias = tuple[tuple[float, tuple[float, float]], ...]
IMPEDANCE_TABLE = ByOrder(ListOf(ANY, least=2, most=2))


class Growth(NamedTuple):
    """R(h)/R(1) = 1 - weight + weight * h^exponent, which covers every resistance model."""

    weight: float = 0.0
    exponent: float = 0.0


CONSTANT = Growth()


def grown(orders: Array, weight: Any, exponent: Any) -> Array:
    return 1 - weight + weight * orders**exponent


class Resistive(Record):
    """Fields of equipment whose resistance may grow with frequency."""

    resistance_model: str = field(
        Choice("constant", "constant_xr", "power_law", "eddy"),
        "R at order h: R, R·h, R·h^x, or R·(1 + e·h^x)/(1 + e)",
        default="constant",
    )
    resistance_exponent: float | None = field(
        Number(least=0, most=3), "x; needed by power_law, and 2 for eddy when absent", default=None
    )
    eddy_pct: float | None = field(
        Number(least=0, most=1000, percent=True), "e, for the eddy model", default=None
    )

    @property
    def growth(self) -> Growth:
        model, exponent = self.resistance_model, self.resistance_exponent
        if model == "constant":
            return CONSTANT
        if model == "eddy":
            assert self.eddy_pct is not None
            return Growth(
                self.eddy_pct / (100 + self.eddy_pct), 2 if exponent is None else exponent
            )
        return Growth(1, 1 if exponent is None else exponent)

    def growth_faults(self) -> Iterator[Fault]:
        model = self.resistance_model
        if (model == "eddy") != (self.eddy_pct is not None):
            yield fault("eddy_pct", "goes with resistance_model: eddy. Give both or neither.")
        if self.resistance_exponent is None:
            if model == "power_law":
                yield fault("resistance_model", "power_law needs resistance_exponent. Add it.")
        elif model not in ("power_law", "eddy"):
            yield fault("resistance_exponent", "needs resistance_model: power_law or eddy.")


def split(magnitude: float, x_over_r: float) -> complex:
    """Return the R + jX of the given size and ratio."""
    if math.isinf(x_over_r):
        return 1j * magnitude
    return complex(1, x_over_r) * (magnitude / math.hypot(1, x_over_r))


def at_orders(orders: Array, ohms: Any, growth: Growth = CONSTANT) -> Array:
    """Return the impedance at each order of an R-L that is ``ohms`` at the fundamental."""
    return ohms.real * grown(orders, *growth) + 1j * ohms.imag * orders


class Coupled:
    """Coupled R-L branches. Compared by identity: make one per type and share it."""

    def __init__(self, ohms: Array, growth: Growth = CONSTANT, fixed_ohms: Any = 0.0) -> None:
        """Hold the matrices of R and X. ``fixed_ohms`` is a further R + jX whose resistance does not grow."""
        self.r, self.growth = ohms.real, growth
        self.fixed_r = np.zeros(ohms.shape) + np.real(fixed_ohms)
        self.x = ohms.imag + np.imag(fixed_ohms)


def coupled_impedance(orders: Array, parameters: Sequence[Coupled]) -> Array:
    h = orders[:, None, None]
    r, fixed_r, x = np.array([(p.r, p.fixed_r, p.x) for p in parameters]).swapaxes(0, 1)[:, :, None]
    weight, exponent = np.array([p.growth for p in parameters]).T[:, :, None, None, None]
    return r * grown(h, weight, exponent) + fixed_r + 1j * x * h


def coupled_admittance(orders: Array, parameters: Sequence[Coupled]) -> Array:
    return inverse(coupled_impedance(orders, parameters))


def inverse(matrices: Array) -> Array:
    """Invert a stack. LAPACK's overhead per matrix dwarfs the work for the commonest sizes."""
    if matrices.shape[-1] == 1:
        return 1 / matrices
    if matrices.shape[-1] > 2:
        return np.linalg.inv(matrices)
    (a, b), (c, d) = np.moveaxis(matrices, (-2, -1), (0, 1))
    return np.moveaxis(np.array([[d, -b], [-c, a]]) / (a * d - b * c), (0, 1), (-2, -1))


def inverse_of_passive(matrices: Array) -> Array:
    """Invert a stack of R + jX whose R and X are positive definite, which need no pivoting."""
    size = matrices.shape[-1]
    if size < 3 or matrices.size < 100 * size**2:
        return inverse(matrices)
    work = np.moveaxis(matrices, (-2, -1), (0, 1)).astype(complex, order="C")
    for k in range(size):
        reciprocal, work[k, k] = 1 / work[k, k], 1
        work[k] *= reciprocal
        for row in (*range(k), *range(k + 1, size)):
            factor, work[row, k] = work[row, k].copy(), 0
            work[row] -= factor * work[k]
    return np.moveaxis(work, (0, 1), (-2, -1))


def tabulated(orders: Array, table: ImpedanceTable) -> Array:
    """Return R + jX, linear between the table's orders. Beyond them, R is held and X is an L or a C."""
    known = np.array([order for order, _ in table])
    r, x = (np.interp(orders, known, column) for column in zip(*(ohms for _, ohms in table)))
    beyond = orders / np.clip(orders, known[0], known[-1])
    return r + 1j * np.where(x >= 0, x * beyond, x / beyond)


def scaled_table(table: ImpedanceTable, factor: float) -> ImpedanceTable:
    return tuple((order, (factor * r, factor * x)) for order, (r, x) in table)


def table_faults(key: str, table: ImpedanceTable | None) -> Iterator[Fault]:
    for order, (r, x) in table or ():
        if r < 0 or r == x == 0:
            yield fault(key, f"order {order:g} needs [R, X] with R at least 0, and not both 0.")


def table_assumption(table: ImpedanceTable) -> str:
    return (
        f"impedance is linear between its tabulated orders; outside {table[0][0]:g} to "
        f"{table[-1][0]:g}, R is held and X follows the frequency"
    )
