"""Scores a search's candidates with as little work as each deserves, and keeps the best bank.

Candidates meet a few states and corners first. One that would win meets them all, and whichever stops
it joins the few.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.errors import Note
from harmonix.design.branch import FilterBranch, drifts
from harmonix.design.search.banks.candidates import Candidates
from harmonix.design.search.banks.estimator import Estimator
from harmonix.design.search.banks.space import Space
from harmonix.design.search.banks.switching import Switching
from harmonix.design.search.banks.trial import Constraint, Estimate

Yields = Callable[[Constraint], bool]

# Where some constraints may yield, a miss of any other ranks behind every miss of theirs.
UNBUILDABLE = 1e3
# How much of the logarithm of cost one unit of excess outweighs, and what any excess adds.
_PENALTY, _STEP = 6.0, 0.01
_HOPELESS = 1.0
_MOST_CORNERS, _MOST_CONTENDERS = 10, 6
_WORTH_A_FIRST_CORNER = 100  # candidates
# A bank that misses must miss by this much less than the best to be worth every corner.
_NEARER = 0.995
_HASH_FACTORS = np.random.default_rng(0).integers(2**62, size=64)


class Found(NamedTuple):
    branches: tuple[FilterBranch, ...]
    switching: Switching
    cost: float  # as an estimate has it
    worst: float  # the largest usage of any constraint
    notes: tuple[Note, ...] = ()

    @property
    def feasible(self) -> bool:
        return self.worst <= 1

    @property
    def rank(self) -> tuple[float, float]:
        """Rank feasible banks by cost, and then the others by how far they miss."""
        return max(round(self.worst, 3), 1.0005) if self.worst > 1 else 1.0, self.cost


NOTHING = Found((), Switching(), math.inf, math.inf)


def estimate_of(estimator: Estimator, found: Found) -> Estimate:
    """Estimate one bank at every corner, switched in its own way."""
    bank = Candidates.of(found.branches, [place.bus for place in estimator.reduced.places])
    corners = drifts(estimator.settings, len(found.branches))
    return replace(estimator, switching=found.switching).estimate(bank, corners)


def scored(estimator: Estimator, branches: Sequence[FilterBranch]) -> Found:
    found = NOTHING._replace(branches=tuple(branches), switching=estimator.switching)
    estimate = estimate_of(estimator, found)
    return found._replace(cost=float(estimate.cost[0]), worst=float(estimate.worst[0]))


class Fitness:
    """The logarithm of a bank's cost, plus a penalty for what it misses. Less is better."""

    def __init__(self, estimator: Estimator, space: Space, yields: Yields | None) -> None:
        """With ``yields``, the best bank misses those constraints least, and meets all others."""
        self.estimator, self.space, self.yields = estimator, space, yields
        self.best = NOTHING
        self.least_excess = math.inf  # of any candidate so far
        self.lessons = 0  # how often a corner has joined the few, which moves earlier scores
        # Each by the number of branches:
        self._corners: dict[int, tuple[Array, dict[int, list[int]]]] = {}
        self._binding: dict[int, tuple[int, int]] = {}  # a condition and a corner

    def of(self, candidates: Array, to_beat: Array | float = math.inf) -> Array:
        """Score candidates. One that cannot beat its mark, nor be the best so far, gets a rough figure."""
        shape, length = candidates.shape[:-2], candidates.shape[-2]
        keys = candidates.reshape(-1, 4 * length) @ _HASH_FACTORS[: 4 * length]
        _, first, copies = np.unique(keys, return_index=True, return_inverse=True)
        flat, marks = candidates.reshape(-1, length, 4)[first], np.full(len(first), -math.inf)
        np.maximum.at(marks, copies, np.broadcast_to(to_beat, shape).ravel())
        # What costs too much before its harmonics are known needs no solution to lose.
        banks = self.space.banks(flat)
        floor = self.estimator.least_cost(banks)
        hopeful = floor < (self.best.cost if self.best.feasible else math.inf)
        fitness = np.log(floor + 1e-9) + _HOPELESS
        if (
            length in self._binding
            and marks.min() < math.inf
            and hopeful.sum() > _WORTH_A_FIRST_CORNER
        ):
            corners, excess = self._corners_for(length)[0], np.zeros(len(flat))
            first_look = self.estimator.at_one_corner(
                banks.take(hopeful), corners, *self._binding[length]
            )
            excess[hopeful] = self._misses(first_look)[1]
            least = _fitness_of(floor, excess)
            beaten = hopeful & (excess > 0) & (least > marks)
            fitness[beaten], hopeful = least[beaten], hopeful & ~beaten
        if hopeful.any():
            fitness[hopeful] = self._scored(flat[hopeful], banks.take(hopeful))
        return fitness[copies].reshape(shape)

    def _scored(self, flat: Array, banks: Candidates) -> Array:
        length = flat.shape[1]
        corners, few = self._corners_for(length)
        estimate = self.estimator.estimate(banks, corners, few)
        cost, (worst, excess) = estimate.cost, self._misses(estimate)
        for row in np.lexsort((cost, np.maximum(worst, 1)))[:_MOST_CONTENDERS]:
            is_no_nearer = worst[row] > max(1, _NEARER * self.best.worst) and not self.yields
            if (
                is_no_nearer
                or NOTHING._replace(cost=cost[row], worst=worst[row]).rank >= self.best.rank
            ):
                break
            whole = self._in_full(banks.take(slice(row, row + 1)), worst[row] <= 1)
            (missed,), (excess[row],) = self._misses(whole)
            if missed > max(1, worst[row]):
                self._learn(whole, few)
            found = Found(
                self.space.branches(flat[row]),
                self.estimator.switching,
                float(cost[row]),
                float(missed),
            )
            self.best = min(self.best, found, key=lambda bank: bank.rank)
        fitness = _fitness_of(cost, excess)
        self.least_excess = min(self.least_excess, excess.min())
        leader = int(fitness.argmin())
        is_limit = [constraint.is_distortion for constraint in estimate.constraints]
        tightest = int((estimate.usage[:, leader] * is_limit).argmax())
        corner = int(estimate.worst_corners(leader)[tightest])
        self._binding[length] = estimate.constraints[tightest].condition, corner
        return fitness

    def _in_full(self, bank: Candidates, could_pass: bool) -> Estimate:
        """Estimate one bank at every corner, and in every condition if it could win."""
        corners, few = self._corners_for(len(bank.shape))
        if could_pass or self.yields:
            return self.estimator.estimate(bank, corners)
        return self.estimator.estimate(bank, corners, dict.fromkeys(few, range(len(corners))))

    def _misses(self, estimate: Estimate) -> tuple[Array, Array]:
        """Return what ranks each candidate, and the excess that steers the search."""
        if self.yields is None:
            return estimate.worst, estimate.excess
        may_yield = np.array([self.yields(constraint) for constraint in estimate.constraints])
        soft = estimate.usage[may_yield].max(axis=0, initial=1).clip(max=UNBUILDABLE)
        hard = np.maximum(estimate.usage[~may_yield] - 1, 0).sum(axis=0)
        worst = np.where(hard > 0, UNBUILDABLE * (1 + hard) + soft, soft)
        return worst, np.log(soft) + 10 * hard + 0.05 * (hard > 0)

    def _corners_for(self, length: int) -> tuple[Array, dict[int, list[int]]]:
        """Return all the corners of a bank of this many branches, and the few for each condition."""
        if length not in self._corners:
            corners = drifts(self.estimator.plant.settings, length)
            alike = sorted({0, 1, len(corners) - 1})  # nominal, all low and all high
            few = self.estimator.as_written(alike)
            for _, earlier in self._corners.values():
                few |= {number: alike[1:] for number in earlier if number not in few}
            self._corners[length] = corners, few
        return self._corners[length]

    def _learn(self, whole: Estimate, few: dict[int, list[int]]) -> None:
        usage = whole.usage[:, 0]
        if self.yields:
            is_hard = np.array([not self.yields(constraint) for constraint in whole.constraints])
            usage = usage + UNBUILDABLE * (is_hard & (usage > 1))
        worst = int(usage.argmax())
        known = few.setdefault(whole.constraints[worst].condition, [])
        if (corner := int(whole.worst_corners()[worst])) not in known and len(
            known
        ) < _MOST_CORNERS:
            known.append(corner)
            self.lessons += 1


def _fitness_of(cost: Array, excess: Array) -> Array:
    return np.log(cost + 1e-9) + _PENALTY * excess + _STEP * (excess > 0)
