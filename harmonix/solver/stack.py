"""Solves a stack of matrices by the quickest method whose residual holds."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from harmonix.base.arrays import Array
from harmonix.solver.elimination import Factors
from harmonix.solver.pattern import DENSE_SIZE, Pattern
from harmonix.solver.plan import Elimination
from harmonix.solver.residuals import Residuals
from harmonix.solver.sums import weighted_sums

# Largest accepted backward error: a solve is exact for a matrix this close to the given one.
TOLERANCE = 1e-10
# Elimination in a fixed order must do as well as pivoting would, or it gives way to it.
_FIXED_ORDER_TOLERANCE = 1e-14
# Complex numbers in the factors of the frequencies that are solved together.
_HELD_VALUES = 1_600_000
# From this size, the fronts of a mesh beat SuperLU even at a single frequency.
_LARGE = 500
# With more frequencies than this at a time, the rows of one step no longer fit the cache.
MOST_FREQUENCIES = 400


class Singular(Exception):
    """The matrices at ``positions`` of the stack have no solution that passes the residual check."""

    def __init__(self, positions: Array) -> None:
        super().__init__(positions)
        self.positions = positions


def runs(count: int, longest: int) -> list[slice]:
    """Return the fewest runs of about equal length that cover ``count`` frequencies."""
    length = math.ceil(count / math.ceil(count / max(longest, 1))) if count else 1
    return [slice(start, start + length) for start in range(0, count, length)]


def _fixed_order_runs(plan: Elimination, count: int, columns: int) -> list[slice]:
    longest = _HELD_VALUES // (plan.held_values + 4 * plan.size * (columns - 1))
    # With very few frequencies at a time, indexing would cost more than arithmetic.
    fewest = 1 if plan.fronts else max(32 // (3 + columns), 2)
    return runs(count, min(max(longest, fewest), MOST_FREQUENCIES))


def _or_identity(terms: sparse.csr_array | None, pattern: Pattern) -> sparse.csr_array:
    return sparse.eye_array(len(pattern.rows), format="csr") if terms is None else terms


class Solver:
    """Values are [value, frequency]; right-hand sides and answers are [row, frequency, column]."""

    def __init__(
        self,
        pattern: Pattern,
        pivoted: Array,
        terms: sparse.csr_array | None = None,
        sample: Callable[[], Array] | None = None,
    ) -> None:
        """Prepare to solve matrices of this pattern.

        ``pivoted`` marks the unknowns whose diagonal may vanish.

        ``terms`` makes the pattern's entries from the values, if those are not the entries already.
        ``sample`` gives typical values, which show whether the matrices are symmetric.
        """
        self.pattern, self._pivoted, self._expected = pattern, pivoted, 0
        self._terms, self._sample = _or_identity(terms, pattern), sample

    @cached_property
    def symmetric(self) -> bool:
        """Return whether the matrices are symmetric to within rounding.

        Answers are checked against the whole matrices in any case.
        """
        if self._sample is None:
            return False
        pattern, entries = self.pattern, weighted_sums(self._terms, self._sample())
        with np.errstate(all="ignore"):
            skew = pattern.row_sums @ np.abs(entries - pattern.transposed(entries))
            sizes = pattern.row_sums @ np.abs(entries)
        return bool((skew <= _FIXED_ORDER_TOLERANCE / 5 * sizes).all())

    @cached_property
    def transposed(self) -> "Solver":
        """Return the solver of the transposed matrices, from the same values."""
        terms = self.pattern.transposed(self._terms)
        solver = Solver(self.pattern, self._pivoted, terms, self._sample)
        if "plan" in vars(self) and self.symmetric:
            solver.plan = self.plan
        return solver

    @cached_property
    def plan(self) -> Elimination:
        return Elimination(self.pattern, self._pivoted, self._terms, symmetric=self.symmetric)

    @cached_property
    def _residuals(self) -> Residuals:
        return Residuals(self.pattern, self._terms)

    def expect(self, frequencies: int) -> None:
        """Count frequencies that are to come. The fixed order is worked out once enough would repay it."""
        self._expected += frequencies

    def _repays(self, frequencies: int) -> bool:
        size = self.pattern.size
        known = "plan" in vars(self) or self._expected > 12 + 20_000 / size
        if not (known and size > 24):
            return False
        if size > _LARGE and self.plan.fronts:
            return True
        # A large core without fronts would leave most of the work to SuperLU anyway.
        return frequencies * size > 4000 and frequencies > 1 and self.plan.core.size < size / 2

    def solve(
        self, values: Array, rhs: Array, scales: Array | None = None, out: Array | None = None
    ) -> Array:
        """Return the answer, in ``out`` if given.

        The two rows of ``scales`` multiply ``rhs`` and the answer.
        """
        (size, count, columns), failed = rhs.shape, []
        if self._repays(count):
            method, parts = self._in_fixed_order, _fixed_order_runs(self.plan, count, columns)
        else:
            each = max(2 * len(self.pattern.rows) + 3 * size * columns, min(size, DENSE_SIZE) ** 2)
            method, parts = self._with_pivoting, runs(count, _HELD_VALUES // each)
        answer = np.empty(rhs.shape, dtype=complex) if out is None else out
        before, after = np.ones((2, 1, 1, 1)) if scales is None else scales[:, :, None, None]
        with np.errstate(all="ignore"):
            for run in parts:
                # Until the answer is known, its place holds the scaled right-hand side.
                run_answer = np.multiply(rhs[:, run], before, out=answer[:, run])
                solved, missed = method(np.ascontiguousarray(values[:, run]), run_answer)
                np.multiply(solved, after, out=run_answer)
                del solved
                failed += (run.start + np.flatnonzero(missed)).tolist()
        if failed:
            raise Singular(np.array(failed))
        return answer

    def _in_fixed_order(self, values: Array, rhs: Array) -> tuple[Array, Array]:
        """Return the answers, and the frequencies at which they fail their check."""
        residuals, factors = self._residuals, Factors(self.plan, values)
        answer = factors.solve(rhs)
        missed = residuals.misses(values, answer, rhs, _FIXED_ORDER_TOLERANCE)
        if missed.any():
            answer -= factors.solve(residuals.of(values, answer, rhs))
            missed = residuals.misses(values, answer, rhs, _FIXED_ORDER_TOLERANCE)
        if len(left := np.flatnonzero(missed)):
            answer[:, left], missed[left] = self._with_pivoting(values[:, left], rhs[:, left])
        return answer, missed

    def _with_pivoting(self, values: Array, rhs: Array) -> tuple[Array, Array]:
        """Return the answers, and the frequencies at which they fail their check."""
        pattern, entries = self.pattern, weighted_sums(self._terms, values)
        answer = pattern.solve(entries, rhs)
        missed = pattern.misses(entries, answer, rhs, TOLERANCE)
        if missed.any():
            # One refinement recovers what pivoting loses between rows of very different size.
            answer = answer - pattern.solve(entries, pattern.residual(entries, answer, rhs))
            missed = pattern.misses(entries, answer, rhs, TOLERANCE)
        return answer, missed


class Inverter:
    """Chosen entries of the inverses of a stack, at about the cost of three factorisations."""

    def __init__(
        self,
        pattern: Pattern,
        pivoted: Array,
        rows: Array,
        columns: Array,
        terms: sparse.csr_array | None = None,
        symmetric: bool = False,
    ) -> None:
        terms = _or_identity(terms, pattern)
        self.plan = Elimination(pattern, pivoted, terms, (rows, columns), symmetric)
        self._residuals = Residuals(pattern, terms)
        self._mirrored = pattern.transposed(self.plan.slots)

    def runs(self, count: int) -> list[slice]:
        """Return runs of frequencies that are small enough to invert together."""
        return _fixed_order_runs(self.plan, count, 1)

    def entries(self, values: Array) -> tuple[Array, Array]:
        """Return the entries as [entry, frequency], and the frequencies at which they cannot be trusted."""
        values = np.ascontiguousarray(values)
        with np.errstate(all="ignore"):
            inverse = Factors(self.plan, values).inverted()
            errors = self._residuals.of_inverse(values, inverse, self._mirrored)
        return inverse.take(self.plan.more_slots, axis=0), ~(errors <= 100 * _FIXED_ORDER_TOLERANCE)
