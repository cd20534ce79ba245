"""Solves impedance curves at more frequencies, until they are smooth in the R-X plane."""

from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.studies.resonance import Curves

_SHARPEST_TURN = np.radians(6)
# A chord shorter than this share of the impedance is not split, since rounding could bend it.
_SHORTEST_CHORD = 1e-3
_NOISE_OHM = 1e-9
# These end the search at a lossless resonance, where the curve is never smooth.
_FINEST_STEP = 1e-7
_MOST_ADDED = 4000


class Trace(NamedTuple):
    """Complex impedances as [curve, order], at rising orders that need not be evenly spaced."""

    orders: Array
    ohms: Array

    def including(self, orders: Array, curves: Curves) -> "Trace":
        """Return a copy that is also solved at these orders."""
        new = np.setdiff1d(orders.round(12), self.orders)
        if not len(new):
            return self
        places = np.searchsorted(self.orders, new)
        return Trace(
            np.insert(self.orders, places, new), np.insert(self.ohms, places, curves(new), axis=1)
        )


def _coarse_steps(ohms: Array) -> Array:
    """Return whether each step ends at a visible corner of any curve."""
    chords = np.diff(ohms)
    is_corner = np.abs(np.angle(chords[:, 1:] * chords[:, :-1].conj())) > _SHARPEST_TURN
    is_corner = np.pad(is_corner, ((0, 0), (1, 1)))
    is_visible = np.abs(chords) > _SHORTEST_CHORD * np.abs(ohms[:, 1:]) + _NOISE_OHM
    return ((is_corner[:, :-1] | is_corner[:, 1:]) & is_visible).any(axis=0)


def smoothed(trace: Trace, curves: Curves) -> Trace:
    """Halve the steps of a trace wherever a curve turns sharply.

    The trace must include each resonance, since a narrow loop can lie wholly inside one step.
    """
    most = len(trace.orders) + _MOST_ADDED
    while 2 < len(trace.orders) < most:
        steps = np.diff(trace.orders)
        is_split = _coarse_steps(trace.ohms) & (steps > _FINEST_STEP)
        if not is_split.any():
            break
        trace = trace.including((trace.orders[:-1] + steps / 2)[is_split], curves)
    return trace
