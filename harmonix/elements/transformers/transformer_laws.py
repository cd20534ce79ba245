"""The branches of a transformer's core against frequency: its leakage and its magnetising."""

import math
from collections.abc import Sequence

import numpy as np

from harmonix.base.arrays import Array
from harmonix.elements.common.impedance import (
    Coupled,
    coupled_admittance,
    coupled_impedance,
    inverse,
)
from harmonix.elements.common.primitives import SERIES, Builder, columns, short_circuit
from harmonix.elements.common.series import stamp_series
from harmonix.elements.transformers.windings import Core, couple


def parallel_rl(orders: Array, parameters: Sequence[tuple[float, float]]) -> Array:
    """Return the admittance of a resistance beside an inductance."""
    g, b = columns(parameters)
    return g - 1j * b / orders


def fixed_susceptance(orders: Array, parameters: Sequence[tuple[()]]) -> Array:
    """Return one inductive siemens at every order."""
    return np.full((len(parameters), len(orders)), -1j)


def t_model(orders: Array, parameters: Sequence[tuple[Core, float, float]]) -> Array:
    """Return the admittance of the leakage with the magnetising branch at its star point."""
    matrices = []
    for core, g, b in parameters:
        _, leakage, legs = couple(core, magnetised=True)
        core_ohm = np.multiply.outer(1 / (g - 1j * b / orders), legs @ legs.T)
        matrices.append(inverse(coupled_impedance(orders, [leakage])[0] + core_ohm))
    return np.array(matrices)


def stamp_leakage(net: Builder, core: Core, nodes: tuple[int, ...]) -> None:
    """Add a core's leakage as admittances, or as augmented rows if the transformer is ideal."""
    branches, leakage, _ = couple(core)
    if any(core.leakage_pu):
        least_pu = min(map(abs, core.leakage_pu)) * 1e6 / core.va_per_leg
        stamp_series(
            net, coupled_admittance, leakage, branches, nodes, SERIES, (least_pu, math.inf)
        )
    elif _grounded_through_impedance(leakage):
        net.impedance(coupled_impedance, leakage, branches, nodes, SERIES, conducts=True)
    else:
        net.impedance(short_circuit, (), branches, nodes, SERIES, conducts=True)


def _grounded_through_impedance(leakage: Coupled) -> bool:
    return bool(leakage.fixed_r.any() or leakage.x.any())
