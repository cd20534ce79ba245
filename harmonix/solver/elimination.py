"""LU factors in a fixed order, with frequency as the last axis of every operation."""

import numpy as np

from harmonix.base.arrays import Array
from harmonix.solver.blocks import BlockFactors
from harmonix.solver.plan import Elimination, Gathering
from harmonix.solver.sums import weighted_sums

# A scan drives so few rows that following their paths beats a pass over all the factors.
_FEW_DRIVEN = 16


def _gathered(gathering: Gathering, left: Array, right: Array) -> Array:
    products = right.take(gathering.right, axis=0)
    products *= left.take(gathering.left, axis=0)
    return weighted_sums(gathering.sums, products)


class Factors:
    """The numbers, for a stack of matrices as [value, frequency]. A zero pivot gives NaN.

    Each pivot is held as its reciprocal, and the lower entries are divided by their pivot.
    """

    def __init__(self, plan: Elimination, values: Array) -> None:
        self.plan, count = plan, len(values)
        # As one allocation, it is reused for the next stack and not returned to the system.
        space = np.empty((plan.entry_count + count + plan.most_products, values.shape[1]), complex)
        self.work = work = space[: plan.entry_count]
        # With the products below the values, one sparse product both assembles and updates.
        pool = space[plan.entry_count :]
        pool[:count] = values

        def entries(gathering: Gathering) -> Array:
            used = pool[: count + len(gathering.left)]
            work.take(gathering.left, axis=0, out=used[count:], mode="clip")
            used[count:] *= work.take(gathering.right, axis=0)
            return weighted_sums(gathering.sums, used)

        for step in plan.steps:
            assembled, pivots = entries(step.entries), work[step.pivots]
            np.reciprocal(assembled[: len(pivots)], out=pivots)
            work[step.upper] = assembled[len(pivots) : len(pivots) + len(step.owners)]
            lower = assembled[
                len(assembled) - len(step.owners) :
            ]  # the upper entries again, if symmetric
            np.multiply(lower, pivots.take(step.owners, axis=0), out=work[step.lower])
        work[plan.core_entries] = core = entries(plan.core_sums)
        self._blocks = BlockFactors(plan.fronts, core) if plan.fronts else None

    def _forward(self, x: Array) -> None:
        plan, work = self.plan, self.work[:, None]
        driven = np.flatnonzero(x.view(float).any(axis=(1, 2)))
        if len(driven) <= _FEW_DRIVEN:
            for pivot, neighbours, lower in plan.reached(driven.tolist()):
                x[neighbours] -= work[lower] * x[pivot]
            return
        for step in plan.steps:
            if len(step.forward.left):
                x[step.unknowns] -= _gathered(step.forward, work, x)
        x[plan.core_start :] -= _gathered(plan.core_forward, work, x)

    def solve(self, rhs: Array) -> Array:
        """Return the solution for ``rhs``. Both are [row, frequency, column]."""
        plan, work = self.plan, self.work[:, None]
        x = np.ascontiguousarray(rhs.swapaxes(1, 2)[plan.order], dtype=complex)
        self._forward(x)
        core = x[plan.core_start :].swapaxes(1, 2)
        if self._blocks:
            core[...] = self._blocks.solve(core)
        else:
            core[...] = plan.core.solve(self.work[plan.core_entries], core)
        for step in reversed(plan.steps):
            products, solved = x.take(step.neighbours, axis=0), x[step.unknowns]
            products *= work[step.upper]
            solved -= weighted_sums(step.link_sums, products)
            solved *= work[step.pivots]
        return x.take(plan.place, axis=0).swapaxes(1, 2)

    def inverted(self) -> Array:
        """Return the inverse's entries on the pattern of the factors (Takahashi). It uses up the factors."""
        plan, work = self.plan, self.work
        core = work[plan.core_entries]
        core[...] = (
            self._blocks.inverse_entries() if self._blocks else plan.core.inverse_entries(core)
        )
        for step, (lower, upper) in zip(reversed(plan.steps), reversed(plan.inverse_sums)):
            work[step.upper] *= work[step.pivots].take(step.owners, axis=0)
            work[step.lower] = _gathered(lower, work, work)
            work[step.pivots] -= weighted_sums(step.link_sums, work[step.upper] * work[step.lower])
            # Mirroring the lower entries would lose digits beside a very short line.
            work[step.upper] = _gathered(upper, work, work)
        return work
