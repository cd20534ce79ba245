"""The bridges of one converter, and what they draw from a supply that has no distortion of its own."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import SEQUENCES, Array, phase_matrix
from harmonix.spectra.bridge import Steady, steady_state
from harmonix.spectra.cycle import Bridge

_MOST_ROUNDS, _SETTLED_PU = 12, 1e-5  # in finding the EMF that gives rated voltage


class BridgeSet(NamedTuple):
    """Bridges behind equal phase shifts. Each is per unit of its own share of the rating."""

    bridge: Bridge
    number: int
    imbalance: float

    def solve(
        self, outside_pu: complex, emfs: Array, sync_rad: float, near: Sequence[Steady | None] = ()
    ) -> tuple[Array, list[Steady]]:
        """Return the currents as [phase, order], and each bridge's state, behind this impedance."""
        amps, states = np.zeros(emfs.shape, dtype=complex), []
        for k, (bridge, shift, turn) in enumerate(self.each()):
            with_outside = bridge._replace(
                x=bridge.x + outside_pu.imag, r=bridge.r + outside_pu.real
            )
            states.append(
                steady_state(with_outside, turn @ emfs, sync_rad + shift, near[k] if near else None)
            )
            amps += turn.T @ states[-1].amps / self.number
        return amps, states

    def each(self) -> Iterator[tuple[Bridge, float, Array]]:
        """Yield each bridge with its share of the load, its phase shift, and the matrix of that shift."""
        for k in range(self.number):
            shift = k * math.pi / 3 / self.number
            turn = phase_matrix(0, np.exp(1j * shift), np.exp(-1j * shift)).real
            imbalance = self.imbalance if self.number > 1 else 0.0
            share = 1 + imbalance * math.cos(2 * math.pi * k / self.number)
            yield self.bridge._replace(load=self.bridge.load * share), shift, turn


@lru_cache(maxsize=2048)
def on_clean_supply(
    bridges: BridgeSet, supply_pu: complex, max_order: int
) -> tuple[Array, list[Steady]]:
    """Return the line currents and the bridges' states, with a sinusoid behind the supply.

    The fundamental voltage at the terminals is the rated one.
    """
    emfs = np.zeros((3, max_order), dtype=complex)
    first: complex = bridges.bridge.load / 3
    states: list[Steady] = []
    for _ in range(_MOST_ROUNDS):
        emfs[:, 0] = (1 + supply_pu * first) * SEQUENCES["positive"]
        amps, states = bridges.solve(supply_pu, emfs, 0.0, states)
        moved, first = abs(supply_pu * (amps[0, 0] - first)), amps[0, 0]
        if moved < _SETTLED_PU:
            break
    return amps, states
