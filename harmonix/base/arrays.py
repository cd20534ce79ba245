"""Array types and the symmetrical-component constants."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

SQRT3 = 3.0**0.5

# Phases a, b, c of a unit set in each sequence.
SEQUENCES: dict[str, Array] = {
    "zero": np.ones(3, dtype=complex),
    "positive": np.exp(-2j * np.pi / 3 * np.arange(3)),
    "negative": np.exp(2j * np.pi / 3 * np.arange(3)),
}
_PROJECTIONS = [np.outer(unit, unit.conj()) / 3 for unit in SEQUENCES.values()]


def phase_matrix(zero: Any, positive: Any, negative: Any) -> Array:
    """Return the 3 x 3 phase-frame matrices, on two new last axes, with these sequence values."""
    first, second, third = map(np.multiply.outer, (zero, positive, negative), _PROJECTIONS)
    return first + second + third


def rss(values: Array, axis: int = -1) -> Array:
    """Return the root of the sum of squared magnitudes."""
    if np.size(values) > 10_000 and axis == -1 and np.iscomplexobj(values):
        # This takes no root of each value, and no memory.
        squares = (np.einsum("...k,...k", part, part) for part in (values.real, values.imag))
        return np.sqrt(sum(squares))
    return np.sqrt((np.abs(values) ** 2).sum(axis=axis))


def ratio(top: Any, bottom: Any) -> Array:
    """Return ``top / bottom``, and NaN (no value) where ``bottom`` is zero."""
    return top / np.where(np.asarray(bottom) == 0, np.nan, bottom)


def is_harmonic(orders: Array) -> Array:
    """Return which orders are whole multiples of the fundamental, from the second up."""
    return (orders >= 2) & (orders == np.round(orders))


def waveform(orders: Array, phasors: Array, cycles: Array) -> Array:
    """Return instantaneous values at times in cycles of the fundamental, from rms phasors as [..., order]."""
    return 2**0.5 * (phasors @ np.exp(2j * np.pi * np.outer(orders, cycles))).real


def distinct(keys: Array) -> Array:
    """Return each of some keys once, in rising order. None may be negative, and they are sorted in place."""
    keys.sort(kind="stable")  # they come as sorted runs
    return keys[np.diff(keys, prepend=-1) > 0]


def distinct_rows(table: Array) -> tuple[Array, Array]:
    """Return the index of one row of each kind, in rising order, and which of those each row equals.

    np.unique does the same several times more slowly.
    """
    order = np.lexsort(table.T[::-1])
    is_new = np.append(True, np.diff(table[order], axis=0).any(axis=1))
    copies = np.empty(len(order), dtype=int)
    copies[order] = np.cumsum(is_new) - 1
    return order[is_new], copies
