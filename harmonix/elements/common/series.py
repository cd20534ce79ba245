"""Series impedances, which may be too small to add to the admittances around them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from harmonix.base.arrays import Array
from harmonix.elements.common.impedance import inverse
from harmonix.elements.common.primitives import Builder, Law, Passive, short_circuit
from harmonix.elements.common.wiring import Wiring

# Per unit on 1 MVA. An admittance above the first would drown its neighbours in rounding error.
# Under the second, even the current that circulates in a loop of such branches would be noise.
_TINY_PU = 1e-7
_NEGLIGIBLE_PU = 1e-10


@dataclass(frozen=True)
class _Inverted:
    """The law of an impedance, from that of its admittance."""

    admittance: Law

    def __call__(self, orders: Array, parameters: Sequence[Any]) -> Array:
        siemens = self.admittance(orders, parameters)
        return inverse(siemens) if siemens.ndim > 2 else 1 / siemens


def is_tiny(passive: Passive) -> bool:
    """Return whether it is in series, and has little or no impedance."""
    return passive.conducts and (passive.law is short_circuit or isinstance(passive.law, _Inverted))


def stamp_series(
    net: Builder,
    admittance: Law,
    parameters: Hashable,
    branches: Wiring,
    nodes: tuple[int, ...],
    roles: int,
    size_pu: tuple[float, float],
    scale: float = 1.0,
) -> None:
    """Add conducting branches. ``size_pu`` is their least and their largest impedance, roughly."""
    least_pu, largest_pu = size_pu
    if least_pu >= _TINY_PU:
        net.admittance(admittance, parameters, branches, nodes, roles, scale, True)
    elif largest_pu >= _NEGLIGIBLE_PU:
        net.impedance(_Inverted(admittance), parameters, branches, nodes, roles, 1 / scale, True)
    else:
        net.impedance(short_circuit, (), branches, nodes, roles, conducts=True)


def per_unit(ohms: float, volts: float) -> float:
    return 1e6 * ohms / volts**2
