"""The currents that a bridge's valves allow. Line currents are one complex number, alpha + j beta.

Diodes allow any whose DC current is at least the largest line current. Those fill a cone with a hexagon
for its section. Each edge of the cone is a pair of valves, and each face is a commutation between two.
"""

import math

import numpy as np

from harmonix.base.arrays import Array

_SIXTH = math.pi / 3
_SIDES = np.exp(1j * _SIXTH * np.arange(-3, 4))
# Per unit of DC current: from the hexagon's centre to a side, and from there along it to a corner.
_TO_SIDE, _TO_CORNER = 1.5**0.5, 0.5**0.5
# A thyristor that still conducts this long after its natural commutation would not turn off.
_LATEST_RAD = math.radians(175)


def through_diodes(line: Array, dc: Array) -> tuple[Array, Array]:
    """Return the nearest currents that are allowed."""
    side = _SIDES[(np.arctan2(line.imag, line.real) / _SIXTH + 3.5).astype(int)]
    facing = line * side.conj()
    is_inside = facing.real <= _TO_SIDE * dc
    on_face, dc_on_face = _on_face(facing, dc)
    return np.where(is_inside, line, side * on_face), np.where(is_inside, dc, dc_on_face)


def _on_face(line: Array, dc: Array, has_ended: Array | None = None) -> tuple[Array, Array]:
    """Return the nearest currents on the face across the real axis, or on its later edge alone."""
    across, along = _TO_SIDE * line.real + dc, line.imag
    on_face = across / (_TO_SIDE**2 + 1)
    on_edge = (across + _TO_CORNER * np.abs(along)) / (_TO_SIDE**2 + _TO_CORNER**2 + 1)
    dc = np.maximum(np.maximum(on_face, on_edge), 0)
    corner = _TO_CORNER * dc
    along = np.minimum(np.maximum(along, -corner), corner)
    if has_ended is not None:
        on_later = (across + _TO_CORNER * line.imag) / (_TO_SIDE**2 + _TO_CORNER**2 + 1)
        dc = np.where(has_ended, np.maximum(on_later, 0), dc)
        along = np.where(has_ended, _TO_CORNER * dc, along)
    return _TO_SIDE * dc + 1j * along, dc


class Firing:
    """Between two firings, thyristors allow one face."""

    def __init__(self, delay_rad: float, sync_rad: float, samples_rad: Array) -> None:
        step_rad, angles = samples_rad[1], samples_rad + sync_rad - delay_rad
        sixths = np.floor((angles + step_rad / 2) / _SIXTH)
        since_rad = angles - _SIXTH * sixths
        self._side = np.exp(1j * _SIXTH * sixths)
        self._has_ended = delay_rad + since_rad > _LATEST_RAD
        # A sample in which a valve fires belongs in part to the face before.
        self._firing = np.flatnonzero(since_rad < step_rad / 2)
        self._share_before = 0.5 - since_rad[self._firing] / step_rad
        self._deadline = (
            np.abs(since_rad - min(_SIXTH, _LATEST_RAD - delay_rad) + 2 * step_rad) <= step_rad
        )

    def through(self, line: Array, dc: Array) -> tuple[Array, Array]:
        facing, at, turn = line * self._side.conj(), self._firing, np.exp(1j * _SIXTH)
        allowed, allowed_dc = _on_face(facing, dc, self._has_ended)
        before, dc_before = _on_face(facing[at] * turn, dc[at], at >= 0)
        allowed[at] += self._share_before * (before / turn - allowed[at])
        allowed_dc[at] += self._share_before * (dc_before - allowed_dc[at])
        return allowed * self._side, allowed_dc

    def commutates(self, line: Array, dc: Array) -> bool:
        """Return whether each outgoing valve has given up its current by itself."""
        left = (_TO_CORNER * dc - (line * self._side.conj()).imag)[self._deadline]
        return bool(left.max() <= 0.02 * dc.max())
