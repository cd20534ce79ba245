"""Finds the peaks and dips of impedance curves, wherever they fall between grid points."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from harmonix.base.arrays import Array

# The impedance of every curve at these orders, as [curve, order].
Curves: TypeAlias = Callable[[Array], Array]

SEARCH_STEP = 0.1
# A resonance that bends a curve less than this at the search step goes unseen.
_SMOOTH = 2e-5
_FINEST_STEP = 1e-5
_MOST_POINTS = 20_000
# An extreme counts if it stands out from its surroundings by this factor.
_PROMINENCE = 1.01


class Resonance(NamedTuple):
    curve: int
    kind: str  # "parallel" for a peak, "series" for a dip
    order: float
    z_ohm: float
    threatens: float  # an injected order, or NaN


def _merged(orders: Array, values: Array, new: Array, curves: Curves) -> tuple[Array, Array]:
    new = np.unique(new)
    after = np.searchsorted(orders, new).clip(1, len(orders) - 1)
    apart = np.minimum(np.abs(new - orders[after]), np.abs(new - orders[after - 1])) > 1e-9
    new = new[apart & (np.diff(new, prepend=-1) > 1e-9)]
    if not len(new):
        return orders, values
    orders = np.concatenate([orders, new])
    sorting = np.argsort(orders)
    return orders[sorting], np.hstack([values, curves(new)])[:, sorting]


def _regridded(orders: Array, values: Array, grid: Array, curves: Curves) -> tuple[Array, Array]:
    """The curves on another grid, solved only where it differs."""
    nearest = np.searchsorted(orders, grid - 1e-11).clip(max=len(orders) - 1)
    values, new = values[:, nearest], np.abs(orders[nearest] - grid) > 1e-11
    if new.any():
        values[:, new] = curves(grid[new])
    return grid, values


def _roughness(orders: Array, values: Array) -> Array:
    """How far each inner point lies from the quintic through its six neighbours."""
    windows = np.lib.stride_tricks.sliding_window_view
    gaps = windows(orders, 7)[:, :, None] - windows(orders, 7)[:, None, :] + np.eye(7)
    weights = 1 / gaps.prod(axis=2)
    weights /= weights[:, 3:4]
    values = windows(values, 7, axis=1)
    typical = np.abs(values).mean(axis=2) + 1e-300
    return (np.abs((values * weights).sum(axis=2)) / typical).max(axis=0)


def resolved(orders: Array, values: Array, curves: Curves) -> tuple[Array, Array]:
    """Add points until the curves are smooth between them.

    A sharp pole beside a zero makes no peak on a coarse grid, but it does leave a kink.
    """
    while 7 <= len(orders) < _MOST_POINTS:
        rough = np.pad(_roughness(orders, values) > _SMOOTH, 3, mode="edge")
        gaps = np.diff(orders)
        split = (rough[:-1] | rough[1:]) & (gaps > _FINEST_STEP)
        if not split.any():
            break
        orders, values = _merged(orders, values, (orders[:-1] + gaps / 2)[split], curves)
    return orders, values


def prominent_peaks(size: Array) -> list[tuple[int, int, int]]:
    """Each peak's index, and those of the lowest points before a higher one on either side."""
    peaks = []
    for index in np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:])) + 1:
        higher = np.flatnonzero(size > size[index])
        start = higher[higher < index].max(initial=0)
        stop = higher[higher > index].min(initial=len(size) - 1)
        left, right = start + size[start:index].argmin(), index + size[index : stop + 1].argmin()
        if size[index] > _PROMINENCE * max(size[left], size[right]):
            peaks.append((int(index), int(left), int(right)))
    return peaks


def _vertex(x: Array, y: Array) -> Array:
    """Of the parabolas through three points each, on the last axis, kept between the outer two."""
    left, right = x[:, 1] - x[:, 0], x[:, 1] - x[:, 2]
    a, b = left * (y[:, 1] - y[:, 2]), right * (y[:, 1] - y[:, 0])
    shift = np.divide(left * a - right * b, 2 * (a - b), out=np.zeros(len(x)), where=a != b)
    return np.clip(x[:, 1] - shift, x[:, 0], x[:, 2])


def refined(
    x: Array, size: Array, curve: Array, power: Array, curves: Curves
) -> tuple[Array, Array]:
    """Close in on extremes from three points each, the middle one the best so far.

    Near a pole 1/|Z|² is a parabola in frequency, and near a zero |Z|² is.
    """
    rows = np.arange(len(x))
    for _ in range(5):
        guess = _vertex(x, size ** (2.0 * power[:, None]))
        x = np.column_stack([x, guess])
        size = np.column_stack([size, np.abs(curves(guess))[curve, rows].clip(1e-150)])
        sorting = np.argsort(x, axis=1, kind="stable")
        x, size = x[rows[:, None], sorting], size[rows[:, None], sorting]
        keep = (size[:, 1:3] ** (1.0 * power[:, None])).argmin(axis=1)[:, None] + np.arange(3)
        x, size = x[rows[:, None], keep], size[rows[:, None], keep]
    return x[:, 1], size[:, 1]


def find(
    orders: Array,
    values: Array,
    curves: Curves,
    injected: Array,
    bare_ohm: Array,
    between: bool = True,
) -> list[Resonance]:
    """The resonances between the first and last of ``orders``, where ``values`` are known.

    ``bare_ohm`` is each curve's impedance at the fundamental. Without ``between``, only the extremes
    that show on the grid are found.
    """
    first, last = orders[0], orders[-1]
    if len(orders) < 2:
        return []
    if between and (np.diff(orders).max() > SEARCH_STEP * 1.001 or len(orders) < 7):
        count = max(8, int(np.ceil((last - first) / SEARCH_STEP)) + 1)
        orders, values = _regridded(orders, values, np.linspace(first, last, count), curves)
    # One point beyond each end shows an extreme that lies in the first or last step.
    beyond = np.array([max(first - SEARCH_STEP, first / 2), last + SEARCH_STEP])
    if between:
        orders, values = resolved(*_merged(orders, values, beyond, curves), curves)
    size = np.maximum(np.abs(values), 1e-150)
    found = [
        (curve, power, index, left, right)
        for curve in range(len(values))
        for power in (-1, 1)
        for index, left, right in prominent_peaks(size[curve] ** -power)
    ]
    if not found:
        return []
    curve, power, index, left, right = np.array(found).T
    around = index[:, None] + np.arange(-1, 2)
    best, peak_ohm = refined(orders[around], size[curve[:, None], around], curve, power, curves)
    known, values = _merged(orders, values, injected, curves)
    at_injected = np.abs(values[:, np.searchsorted(known, injected - 1e-8)])
    resonances = []
    for k in np.flatnonzero((best >= first) & (best <= last)):
        threat = np.nan
        if power[k] < 0:
            lobe = (injected > orders[left[k]]) & (injected < orders[right[k]])
            raised = at_injected[curve[k]] > 1.5 * injected * bare_ohm[curve[k]]
            off = np.abs(injected / best[k] - 1)
            near = (off <= 0.05) | (lobe & raised & (off <= 0.3))
            threat = injected[near][off[near].argmin()] if near.any() else np.nan
        kind = "parallel" if power[k] < 0 else "series"
        resonances.append(Resonance(int(curve[k]), kind, best[k], peak_ohm[k], threat))
    return sorted(resonances, key=lambda resonance: (resonance.curve, resonance.order))
