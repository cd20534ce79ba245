"""How often a three-wire wave repeats itself in a cycle, so that only one repeat need be solved."""

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.orders import whole_orders

_ROUNDING = 1e-9


def a_sixth_later(phases: Array, times: int = 1) -> Array:
    """Return a balanced wave, as [phase, ...], 60 degrees later, when each phase is minus the next."""
    return (-1) ** times * phases[(np.arange(3) + times) % 3]


def repeats_of(phasors: Array) -> int:
    """Return 6 if a wave is balanced, 2 if it has only odd orders, and else 1.

    ``phasors`` is [phase, ..., order].
    """
    lines, orders = phasors - phasors.sum(axis=0) / 3, whole_orders(phasors.shape[-1])
    for repeats in (6, 2):
        later = lines * np.exp(2j * np.pi / repeats * orders)
        if np.abs(later - a_sixth_later(lines, 6 // repeats)).max() < _ROUNDING:
            return repeats
    return 1
