"""Banks raise the fundamental voltage, which moves every injection.

That dependence is smooth, so it is interpolated between a few load flows. A bank's size is its share
of the largest at its place.
"""

from collections.abc import Sequence
from functools import cache, reduce
from itertools import product
from typing import Any

import numpy as np

from harmonix.base.arrays import Array
from harmonix.design.place import Place


@cache
def _powers(place_count: int) -> Array:
    """Return the terms of a polynomial, as [term, place].

    The places hardly interact, so few terms mix them.
    """
    degree = 3 if place_count == 1 else 2
    every = product(range(degree + 1), repeat=place_count)
    return np.array([powers for powers in every if sum(powers) <= degree], dtype=int)


def _sampled(places: Sequence[Place]) -> int:
    """Return how many places can have a bank. Either all can, or none."""
    return sum(bool(place.most_kvar) for place in places)


def share_grid(places: Sequence[Place]) -> Array:
    """Return shares at Chebyshev points, as [sample, place]. The first sample has no bank."""
    return _grid(_sampled(places))


def _grid(place_count: int) -> Array:
    points = np.array([0, 1, 0.25, 0.75] if place_count == 1 else [0, 1, 0.5])
    return points[_powers(place_count)]


def polynomials(shares: Array) -> Array:
    """Return [term, bank], from shares as [place, bank]."""
    exponents, x = _powers(len(shares)), 2 * shares - 1
    powers = np.ones((exponents.max() + 1, *x.shape), dtype=x.dtype)
    for k in range(1, len(powers)):
        powers[k] = powers[k - 1] * x
    return reduce(np.multiply, (powers[own, place] for place, own in enumerate(exponents.T)))


def largest_sample(places: Sequence[Place]) -> int:
    """Return the number of a sample with the most bank."""
    return int(share_grid(places).sum(axis=1).argmax())


@cache
def _fit(place_count: int) -> Array:
    return np.linalg.inv(polynomials(_grid(place_count).T).T) if place_count else np.ones((1, 1))


def fitted(places: Sequence[Place], values: Any) -> Array:
    """Return coefficients with the term last, from values with the sample first."""
    return np.tensordot(np.array(values), _fit(_sampled(places)), (0, 1))
