"""How the branches of an element connect to its nodes."""

from functools import cache
from typing import Any

import numpy as np


class Wiring:
    """Branch voltages are ``matrix @ node voltages``; node currents follow from its adjoint.

    A wiring is compared by identity, so the primitives that share one are stamped together.
    """

    def __init__(self, matrix: Any) -> None:
        self.matrix = np.atleast_2d(matrix)
        self.branches = len(self.matrix)


@cache
def grounded(count: int) -> Wiring:
    """Return the wiring from each node to ground."""
    return Wiring(np.eye(count))


@cache
def series(count: int) -> Wiring:
    """Return the wiring from each of the first ``count`` nodes to its partner among the last ``count``."""
    return Wiring(np.hstack([np.eye(count), -np.eye(count)]))


@cache
def star(count: int) -> Wiring:
    """Return the wiring from each of ``count`` nodes to one more node, the star point."""
    return Wiring(np.hstack([np.eye(count), -np.ones((count, 1))]))


@cache
def centroid(count: int) -> Wiring:
    """Return the wiring from each node to their mean, where equal branches put a floating star."""
    return Wiring(np.eye(count) - 1 / count)


@cache
def delta(count: int) -> Wiring:
    """Return the wiring a-b, b-c and c-a, or the one branch between two nodes."""
    ring = np.eye(count) - np.roll(np.eye(count), 1, axis=1)
    return Wiring(ring if count > 2 else ring[:1])


# The two independent modes of a three-wire connection (Clarke's alpha and beta). Unlike the three
# branches of a floating star, they stay independent when their impedance is zero.
THREE_WIRE = Wiring(np.array([[2, -1, -1], [0, 3**0.5, -(3**0.5)]]) / 6**0.5)
