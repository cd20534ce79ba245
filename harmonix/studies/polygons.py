"""A convex polygon of few corners around some impedances."""

import numpy as np

from harmonix.base.arrays import Array

_MOST_CORNERS = 16
_LEAST_MARGIN = 1e-4  # which covers the rounding of the corners, and gives a line some width
_AROUND = np.exp(2j * np.pi * np.arange(12) / 12) / np.cos(np.pi / 12)


def _cross(first: Array, second: Array) -> Array:
    return (first.conj() * second).imag


def _hull(ohms: Array) -> Array:
    """Return the corners of the convex hull, anticlockwise."""
    from scipy.spatial import ConvexHull

    return ohms[ConvexHull(np.column_stack([ohms.real, ohms.imag])).vertices]


def polygon_around(ohms: Array, margin: float) -> Array:
    """Return the corners of a convex polygon around these impedances.

    It holds every point with R at least 0 that is within ``margin`` of its size from one of them.
    """
    radii = max(margin, _LEAST_MARGIN) * np.maximum(np.abs(ohms), 1e-3 * np.abs(ohms).max() + 1e-9)
    grown = (ohms[:, None] + radii[:, None] * _AROUND).ravel()
    corners = _hull(grown.real.clip(0) + 1j * grown.imag)
    while len(corners) > _MOST_CORNERS:
        # An edge goes if its two neighbours are drawn on until they meet. Take the one that adds least.
        edges = np.roll(corners, -1) - corners
        before, after = np.roll(edges, 1), np.roll(edges, -1)
        turn = _cross(before, after)
        meeting = corners + before * _cross(edges, after) / np.where(turn > 0, turn, 1)
        is_possible = (turn > 0) & (meeting.real >= -1e-12 * np.abs(meeting))
        k = np.where(is_possible, _cross(meeting - corners, edges), np.inf).argmin()
        corners[k] = max(meeting[k].real, 0) + 1j * meeting[k].imag
        corners = np.delete(corners, (k + 1) % len(corners))
    return corners
