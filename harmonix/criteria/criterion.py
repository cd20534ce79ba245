"""What every criterion provides."""

from collections.abc import Iterator
from enum import Enum
from typing import Any, ClassVar, NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.errors import Note

# A value on its limit passes, even if rounding left it a hair above.
ON_THE_LIMIT = 1 + 1e-9
# A level beyond this is a resonance with no damping.
UNBOUNDED_PCT = 1e6
ALL_ORDERS = np.array([np.nan])


def within(value: Any, limit: Any) -> Any:
    """Return whether a value meets its limit. NaN never does."""
    return value <= limit * ON_THE_LIMIT


def weighted_sum(values: Array, weights: Array) -> Array:
    """Sum over the orders, which are the last axis. Unlike @, it is quick in any memory layout."""
    return np.einsum("...k,k->...", values, weights)


class Kind(Enum):
    """What a criterion protects, which decides its part in the verdict."""

    DISTORTION = "distortion"  # a case can pass only if it has some of these
    DUTY = "duty"  # of a bank
    FLICKER = "flicker"
    EQUIPMENT = "equipment"  # which fails a case only if it asks for that


class Level(NamedTuple):
    """One quantity, in percent."""

    quantity: str
    orders: Array  # NaN for a value over all orders
    by_phase: Array  # [..., phase, order]
    limits: Array  # [..., order]; infinite where there is none

    @classmethod
    def overall(cls, quantity: str, by_phase: Array, limit: Any) -> "Level":
        return cls(quantity, ALL_ORDERS, by_phase[..., None], np.asarray(limit)[..., None])

    @property
    def values(self) -> Array:
        """Return the values of the worst phase, as [..., order]."""
        if self.by_phase.shape[-2] == 1:
            return self.by_phase[..., 0, :]
        return self.by_phase.max(axis=-2, initial=-np.inf)

    @property
    def usage(self) -> Array:
        """Return the largest share of a limit that any order takes."""
        shares = self.values / self.limits
        return shares[..., 0] if shares.shape[-1] == 1 else shares.max(axis=-1, initial=0)


class Criterion:
    """A place, what is measured there, and its limit.

    It evaluates rms sizes shaped [..., phase, order], with the fundamental first. The leading axes
    are free: none for one solution, candidates for a search, and time for a log.
    """

    kind: ClassVar[Kind]

    def __init__(self, location: str, standard: str) -> None:
        self.location, self.standard = location, standard

    def levels(self, sizes: Array) -> Iterator[Level]:
        raise NotImplementedError

    def clause(self, sizes: Array) -> str:
        """Return where the limits of one solution come from."""
        return ""

    def cautions(self, sizes: Array) -> Iterator[Note]:
        """Yield what a reader should know about the levels of one solution."""
        yield from ()
