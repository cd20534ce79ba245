"""How a load follows its voltage at the fundamental, and what it looks like at harmonics."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.elements.common.impedance import ImpedanceTable, tabulated
from harmonix.elements.common.primitives import Law, columns

OUTSIDE_BAND = ("continuous", "nominal_power", "nominal_reactance")


class Response(NamedTuple):
    """A power, per unit of nominal, as z·v² + i·v + p·v^exponent."""

    z: float
    i: float
    p: float
    exponent: float = 0.0


class Band(NamedTuple):
    """The voltages between which a load keeps its model."""

    min_pu: float = 0.0
    max_pu: float = 1e9
    impedance_pu: float = 0.0
    outside: int = 0  # place in OUTSIDE_BAND


def voltage_dependent(parameters: Sequence[Sequence[float]]) -> Callable[[Array], Array]:
    """Return the loads' power as a function of their voltage.

    Each set is watts, vars, the Response of each, and a Band.
    """
    table = np.array(parameters, dtype=float).T
    watts, var = table[:2]
    active, reactive = Response(*table[2:6]), Response(*table[6:10])
    least, most, lowest, outside = table[10:]
    nominal = watts + 1j * var
    is_constant = not np.any([(part.z, part.i, part.exponent) for part in (active, reactive)])
    constant = watts * active.p + 1j * var * reactive.p

    def within_band(v: Array) -> Array:
        if is_constant:
            return constant
        p, q = (z * v**2 + i * v + p * v**e for z, i, p, e in (active, reactive))
        return watts * p + 1j * var * q

    if not least.any() and (most > 1e8).all():
        return within_band
    least = np.maximum(least, 1e-9)
    continuous = outside == OUTSIDE_BAND.index("continuous")
    fixed_x = outside == OUTSIDE_BAND.index("nominal_reactance")
    low_edge, high_edge = (
        np.where(continuous, within_band(edge), nominal) for edge in (least, most)
    )
    slope = (low_edge / least - nominal * lowest) / np.maximum(least - lowest, 1e-9)

    def power(v: Array) -> Array:
        if ((v > np.maximum(least, lowest)) & (v <= most)).all():
            return within_band(v)
        # Below the band the current runs straight from the band's edge to the nominal impedance's.
        below = np.where(
            fixed_x, watts * (v / least) ** 2, v * (nominal * lowest + slope * (v - lowest))
        )
        beyond = np.where(v > most, high_edge * (v / most) ** 2, below)
        beyond = np.where(fixed_x, beyond.real + 1j * var * v**2, beyond)
        inside = np.where((v > least) & (v <= most), within_band(v), beyond)
        return np.where(v <= lowest, nominal * v**2, inside)

    return power


# Admittances per unit of |S|/V², from (P/|S|, Q/|S|, ...).
# They follow Hosseinimanesh (2015), Eq 2.72 to 2.85.


def split_model(orders: Array, parameters: Sequence[Sequence[float]]) -> Array:
    """Return the admittance of a share in series and the rest in parallel.

    The series branch has its own R and X.
    """
    p, q, share, r, x = columns(parameters)
    return share / (r + 1j * x * orders) + (1 - share) * (p - 1j * q / orders)


def parallel_skin(orders: Array, parameters: Sequence[Sequence[float]]) -> Array:
    p, q = columns(parameters)
    return (0.1 * orders + 0.9) * (p - 1j * q / orders)


def cigre(orders: Array, parameters: Sequence[Sequence[float]]) -> Array:
    """Return the admittance of (R + j0.073hR) in parallel with jhR/(6.7Q/P - 0.74).

    Hosseinimanesh (2015) swaps the two reactances.
    """
    p, q = columns(parameters)
    return p / (1 + 0.073j * orders) + (6.7 * q - 0.74 * p) / (1j * orders)


def table_admittance(orders: Array, tables: Sequence[ImpedanceTable]) -> Array:
    return 1 / np.array([tabulated(orders, table) for table in tables])


OTHER_MODELS: dict[str, Law] = {"parallel_skin": parallel_skin, "cigre": cigre}
