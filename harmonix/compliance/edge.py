"""Finds the largest multiple of a load that still passes, from few trials."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

from harmonix.criteria.criterion import within

LEAST_FACTOR, MOST_FACTOR = 1 / 1024, 1024.0
_STEP = 2**0.25
_PRECISION, _STRAIGHT_GUESSES = 1.0005, 5
_GOLDEN = (5**0.5 - 1) / 2
_FINE_STEPS_DOWN_TO = 1 / 16  # below this factor, the size is halved at each step
_STILL_FALLING = 0.999


class Tightest(NamedTuple):
    """The limit that is nearest to being exceeded."""

    usage: float  # of the tightest limit, per unit
    words: str

    @property
    def passes(self) -> bool:
        return within(self.usage, 1)


class Edge(NamedTuple):
    """Where the sizes that pass end."""

    factor: float  # infinite if no larger size fails, and 0 if no size passes
    binding: str  # what fails just above it


def edge_of(trial: Callable[[float], Tightest]) -> Edge:
    """Return the edge of the sizes that pass.

    SciPy's root finders do not serve: usage jumps where a limit changes, and the answer must be a
    size that was judged and passed.
    """
    low, high = (1.0, _STEP) if trial(1.0).passes else _passing_elsewhere(trial)
    if not low:
        return Edge(0.0, trial(high).words)
    while trial(high).passes:
        if high >= MOST_FACTOR:
            return Edge(math.inf, "")
        low, high = high, high * _STEP
    for count in itertools.count():
        if high <= low * _PRECISION:
            break
        # Usage is nearly straight between two near sizes, except where a limit changes.
        share = (1 - trial(low).usage) / (trial(high).usage - trial(low).usage)
        middle = low + (share if count < _STRAIGHT_GUESSES else 0.5) * (high - low)
        middle = min(max(middle, low * _PRECISION**0.5), high / _PRECISION**0.5)
        low, high = (middle, high) if trial(middle).passes else (low, middle)
    return Edge(low, trial(high).words)


def _passing_elsewhere(trial: Callable[[float], Tightest]) -> tuple[float, float]:
    """Return a factor that passes and a larger one; or else 0, and the factor that comes nearest.

    Less is not always better: a load may cancel another's harmonics, or damp a resonance.
    """
    factors = [1.0]
    while factors[0] > LEAST_FACTOR:
        factors.insert(0, factors[0] / (_STEP if factors[0] > _FINE_STEPS_DOWN_TO else 2))
        if trial(factors[0]).passes:
            return factors[0], factors[1]
    falling = trial(_STEP).usage < trial(1.0).usage
    while falling and factors[-1] < MOST_FACTOR:
        factors.append(factors[-1] * _STEP)
        if trial(factors[-1]).passes:
            return factors[-1], factors[-1] * _STEP
        falling = trial(factors[-1]).usage < _STILL_FALLING * trial(factors[-2]).usage
    # A narrow window can lie between two steps, beside the best of them.
    best = min(range(len(factors)), key=lambda k: round(trial(factors[k]).usage, 9))
    if best == 0:
        return 0.0, factors[0]
    low, high = factors[best - 1], factors[best] * _STEP
    while high > low * _PRECISION:
        inner = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        left, right = (round(factor, 12) for factor in inner)
        for factor in (right, left):
            if trial(factor).passes:
                return factor, high
        low, high = (low, right) if trial(left).usage < trial(right).usage else (left, high)
    return 0.0, low
