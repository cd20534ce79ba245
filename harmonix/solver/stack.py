"""Solves a stack of matrices by the quickest method whose residual holds."""

from functools import cached_property

import numpy as np

from harmonix.base.arrays import Array
from harmonix.solver.elimination import Elimination, Factors
from harmonix.solver.pattern import Pattern

# Largest accepted backward error: a solve is exact for a matrix this close to the given one.
TOLERANCE = 1e-10
# Elimination in a fixed order must do as well as pivoting would, or it gives way to it.
_FIXED_ORDER_TOLERANCE = 1e-14


class Singular(Exception):
    """The matrices at ``positions`` of the stack have no solution that passes the residual check."""

    def __init__(self, positions: Array) -> None:
        super().__init__(positions)
        self.positions = positions


class Solver:
    """Values are [entry, frequency]; right-hand sides and answers are [row, frequency, column]."""

    def __init__(self, pattern: Pattern, pivoted: Array) -> None:
        """``pivoted`` marks the unknowns whose diagonal may vanish."""
        self.pattern, self._pivoted, self._expected = pattern, pivoted, 0

    @cached_property
    def plan(self) -> Elimination:
        return Elimination(self.pattern, self._pivoted)

    def expect(self, frequencies: int) -> None:
        """The fixed order is worked out once enough frequencies are asked for to repay it."""
        self._expected += frequencies

    def _repays(self, frequencies: int) -> bool:
        size = self.pattern.size
        known = "plan" in vars(self) or self._expected > 12 + 20_000 / size
        if not (known and size > 24 and frequencies * size > 4000 and frequencies > 1):
            return False
        # A dense mesh would leave most of the work to SuperLU anyway.
        return self.plan.core.size < size / 2

    def solve(self, values: Array, rhs: Array) -> Array:
        with np.errstate(all="ignore"):
            if not self._repays(values.shape[1]):
                return self._with_pivoting(values, rhs, np.arange(values.shape[1]))
            pattern, factors = self.pattern, Factors(self.plan, values)
            answer = factors.solve(rhs)
            if pattern.misses(values, answer, rhs, _FIXED_ORDER_TOLERANCE).any():
                answer -= factors.solve(pattern.residual(values, answer, rhs))
                left = np.flatnonzero(pattern.misses(values, answer, rhs, _FIXED_ORDER_TOLERANCE))
                if len(left):
                    answer[:, left] = self._with_pivoting(values[:, left], rhs[:, left], left)
        return answer

    def _with_pivoting(self, values: Array, rhs: Array, positions: Array) -> Array:
        pattern = self.pattern
        answer = pattern.solve(values, rhs)
        if pattern.misses(values, answer, rhs, TOLERANCE).any():
            # One refinement recovers what pivoting loses between rows of very different size.
            answer = answer - pattern.solve(values, pattern.residual(values, answer, rhs))
            if (failed := pattern.misses(values, answer, rhs, TOLERANCE)).any():
                raise Singular(positions[failed])
        return answer


class Inverter:
    """Chosen entries of the inverses of a stack, at about the cost of two factorisations."""

    def __init__(self, pattern: Pattern, pivoted: Array, rows: Array, columns: Array) -> None:
        self.pattern, self.plan = pattern, Elimination(pattern, pivoted, (rows, columns))

    def entries(self, values: Array) -> tuple[Array, Array]:
        """As [entry, frequency], and the frequencies at which they cannot be trusted."""
        pattern, plan = self.pattern, self.plan
        with np.errstate(all="ignore"):
            inverse = Factors(plan, values).inverted()
            # The diagonal of a matrix times its inverse needs only entries that are known.
            terms = values * inverse.take(pattern.transposed(plan.slots), axis=0)
            errors = np.abs(pattern.row_sums @ terms - 1) / (pattern.row_sums @ np.abs(terms))
        return inverse.take(plan.more_slots, axis=0), ~(
            errors.max(axis=0) <= 100 * _FIXED_ORDER_TOLERANCE
        )
