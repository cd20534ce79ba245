"""Searches for the cheapest bank that meets every constraint at every corner.

Structures, which say what kinds of branch a bank has, grow one branch at a time from the best so
far. Differential evolution sizes all structures of one length together, and drops the worst as it goes.
The best are then walked downhill through the catalogue.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.case.design_settings import MOST_BRANCHES
from harmonix.design.search.banks.descent import Leader, descended
from harmonix.design.search.banks.estimator import Estimator
from harmonix.design.search.banks.fitness import Fitness, Found, Yields
from harmonix.design.search.banks.space import Space

Structure = tuple[int, ...]

_FAR = 0.5  # an excess that walking through the catalogue will not remove
_VERY_FAR = 10.0
_NEAR = 0.03  # one that it may
_HARDLY_CHEAPER = 0.98  # a branch that saves no more than this leaves little for the next
_CONTENDING = 0.6  # in fitness, behind the leader


class Effort(NamedTuple):
    beam: int = 6  # the structures that get another branch
    population: int = 36
    # Of all structures, of the better ones, and of the finalists.
    generations: tuple[int, int, int] = (8, 8, 10)
    finalists: int = 8
    saving: float = 1.0  # the most of a bank's variable cost that one more branch is hoped to save
    second_looks: int = 4  # the structures that are sized once more at the end
    branches: int = MOST_BRANCHES
    seed: int = 519

    def most_branches(self, estimator: Estimator) -> int:
        return min(self.branches, estimator.settings.max_branches)


FULL_EFFORT = Effort()
LESS_EFFORT = Effort(
    beam=3, population=20, generations=(3, 4, 6), finalists=4, saving=0.5, second_looks=0
)
# For comparing buses.
SCREENING = Effort(
    beam=2,
    population=12,
    generations=(2, 3, 4),
    finalists=2,
    saving=0.2,
    second_looks=0,
    branches=2,
)
# For sizing again what has been sized, and for going on where more branches have hardly helped.
_LIGHT = Effort(beam=2, population=16, generations=(3, 3, 4), finalists=2)
# For the textbook structures, when all else has missed by less than this.
_PATIENT, _NEAR_MISS = Effort(population=128, generations=(8, 8, 12), finalists=3), 1.12
_DEAR = 2  # times the fixed sums of a bank with one more branch
_SECOND_LOOK = Effort(population=64, generations=(8, 8, 20), finalists=2)
_WORTH_ANOTHER_LOOK = 0.2  # in fitness, behind the best bank
_TOWARDS_SHARP = (0.5, 0.25)  # powers of the first genes for tuning and for q
_RESIZED = 4  # structures of each length


class Evolution:
    def __init__(
        self,
        estimator: Estimator,
        space: Space,
        effort: Effort,
        required: int,
        earlier: "Evolution | None" = None,
        yields: Yields | None = None,
    ) -> None:
        """Each of the first ``required`` places must get a branch.

        Each structure begins near its best bank in an ``earlier`` run.
        With ``yields``, it seeks the bank that misses those constraints least, and meets all others.
        """
        self.estimator, self.space, self.effort, self.required = estimator, space, effort, required
        self.scores = Fitness(estimator, space, yields)
        self.random = np.random.default_rng(effort.seed)
        self._leaders: dict[Structure, Leader] = {}
        self._seeds = dict(earlier._leaders) if earlier else {}

    @property
    def best(self) -> Found:
        return self.scores.best

    def run(self, progress: Callable[[float], None] = lambda _: None) -> Found:
        slots, scores = self.space.slots, self.scores
        converted = tuple(k for k, slot in enumerate(slots) if slot.replaces)
        new = [k for k, slot in enumerate(slots) if not slot.replaces]
        at_each = [[k for k in new if slots[k].place == place] for place in range(self.required)]
        structures = [converted + chosen for chosen in product(*at_each)]
        most = max(self.effort.most_branches(self.estimator), len(structures[0]))
        missed, effort = math.inf, self.effort
        for length in range(len(structures[0]), most + 1):
            # Further branches must save more than their fixed sums.
            fixed, held = self.estimator.costs.price({"per_branch": 1}), len(self.best.branches)
            hope = self.effort.saving * (self.best.cost - held * fixed)
            if self.best.feasible and (length - held) * fixed >= hope:
                break
            before = self.best
            ranked = self._size(structures, effort)
            has_helped = scores.least_excess < max(_NEAR, missed / 2)
            if effort is _LIGHT and has_helped:
                self._seeds, effort = dict(self._leaders), self.effort
                ranked = self._size(structures, effort)
            progress(length / most)
            if before.feasible and self.best.cost > _HARDLY_CHEAPER * before.cost:
                is_close = self._leaders[ranked[0]].fitness < math.log(1.1 * before.cost)
                if length > 2 or not is_close:
                    break
            gain, missed = missed - scores.least_excess, scores.least_excess
            # The hope is that each further branch does twice as much as this one.
            hoped_gain = 2 * gain * (most - length) if length < most else 0
            if missed > max(_FAR, hoped_gain):
                break
            is_slow = missed > min(max(_NEAR, hoped_gain / 2), _VERY_FAR)
            effort = _LIGHT if is_slow else self.effort
            if not (structures := self._children(ranked[: effort.beam])):
                break
        for length in range(2, most + 1):
            is_near = 1 < self.best.worst < _NEAR_MISS and self.effort is not SCREENING
            if is_near and (structures := self._textbook(length)):
                self._size(structures, _PATIENT)
        if self.best.feasible and self.effort.second_looks:
            # Tuned branches work only together, and so may hide behind a damped one that loses much.
            longer = len(self.best.branches) + 1
            is_dear = self.best.cost > _DEAR * longer * self.estimator.costs.price(
                {"per_branch": 1}
            )
            if is_dear and longer <= most and (structures := self._textbook(longer)):
                self._size(structures, _PATIENT)
            self._look_again()
        return self.best

    def _look_again(self) -> None:
        """Size the best structures once more, since a bank of several branches has many local optima.

        Half of each population starts near its leader, and follows ridges that single moves cannot.
        """
        near = math.log(self.best.cost + 1e-9) + _WORTH_ANOTHER_LOOK
        rivals = [s for s, leader in self._leaders.items() if len(s) > 1 and leader.fitness < near]
        rivals = sorted(rivals, key=lambda s: self._leaders[s].fitness)[: self.effort.second_looks]
        self._seeds = dict(self._leaders)
        for length in sorted(set(map(len, rivals))):
            self._size([s for s in rivals if len(s) == length], _SECOND_LOOK)

    def _children(self, parents: Sequence[Structure]) -> list[Structure]:
        """Return the structures with one more branch. Only a damped one, or a switched step, may repeat."""
        slots, converted = self.space.slots, len(self.estimator.reduced.converted)
        switching = self.estimator.switching
        may_repeat = any(switching.most_kvar.values()) and not switching.in_steps
        children = (
            (*parent[:converted], *sorted((*parent[converted:], k)))
            for parent in parents
            for k, slot in enumerate(slots)
            if not slot.replaces and (k not in parent or slot.kind == "high_pass" or may_repeat)
        )
        return list(dict.fromkeys([*children, *self._textbook(len(parents[0]) + 1)]))

    def _textbook(self, length: int) -> list[Structure]:
        """Return branches tuned to the lowest orders, with one of the next two or a damped one above."""
        slots = self.space.slots
        if length < 2 or len(self.space.places) > 1 or self.estimator.reduced.converted:
            return []
        tuned = [k for k, slot in enumerate(slots) if slot.kind == "single_tuned"]
        damped = [k for k, slot in enumerate(slots) if slot.kind in ("high_pass", "c_type")]
        lasts = [*tuned[length - 1 : length + 1], *damped]
        banks = [[*tuned[: length - 1], k] for k in lasts]
        return [tuple(sorted(bank)) for bank in banks if len(bank) == length]

    def resized(self) -> Found:
        """Size again the best structures of the earlier run, which is quick."""
        for length in sorted(set(map(len, self._seeds))):
            self._size(_best_structures(self._seeds, length, _RESIZED), _LIGHT)
        return self.best

    def nearest(self, yields: Yields, estimator: Estimator | None = None) -> Found:
        """After a run that found nothing, size its best structures again while some constraints yield."""
        estimator = estimator or self.estimator
        return Evolution(estimator, self.space, _LIGHT, self.required, self, yields).resized()

    def longer(self, most: int) -> Found:
        """After a run that found nothing, go on up to so many branches while that helps."""
        sequel = Evolution(self.estimator, self.space, _LIGHT, self.required, self)
        sequel._leaders, sequel.scores.best = dict(self._leaders), self.best
        for length in range(max(map(len, self._leaders)), most):
            missed = sequel.best.worst
            if structures := sequel._children(
                _best_structures(sequel._leaders, length, _LIGHT.beam)
            ):
                sequel._size(structures, _LIGHT)
            # The next branch will do less than this one did.
            if not structures or not 1 < sequel.best.worst < missed**0.5:
                break
        return sequel.best

    def _size(self, structures: list[Structure], effort: Effort) -> list[Structure]:
        """Evolve all, then fewer and fewer for longer. Return them with the best first."""
        slots, length = np.array(structures)[:, None], len(structures[0])
        population, rounds = effort.population, effort.generations
        if length == 1:  # its sweep tries nearly everything
            rounds = _LIGHT.generations
        genes = self.random.random((len(structures), population, length, 4))
        # Most good tuned branches have low losses, and sit close below their order.
        is_tuned = np.array([slot.kind == "single_tuned" for slot in self.space.slots])[slots]
        genes[..., :2] **= np.where(is_tuned[..., None], _TOWARDS_SHARP, 1)
        for row, structure in enumerate(structures):
            self._inherit(structure, genes[row])
        fitness = self.scores.of(self.space.decode(slots, genes))
        alive = np.arange(len(structures))
        # A textbook bank may work only once all its branches are near their size, so it is not dropped.
        textbook = self._textbook(length)
        is_textbook = np.array([structure in textbook for structure in structures])
        kept = len(structures), 2 * effort.finalists, effort.finalists
        for keep, generations in zip(kept, rounds):
            alive = alive[np.argsort(fitness[alive].min(axis=1), kind="stable")]
            alive = alive[(np.arange(len(alive)) < keep) | is_textbook[alive]]
            for _ in range(generations):
                genes[alive], fitness[alive] = self._evolve(
                    slots[alive], genes[alive], fitness[alive]
                )
        winners = self.space.decode(
            slots[:, 0], genes[np.arange(len(genes)), fitness.argmin(axis=1)]
        )
        least = fitness.min(axis=1)
        self._leaders |= zip(structures, map(Leader, least.tolist(), winners))
        lead = min(least.min(), math.log(self.best.cost + 1e-9) if self.best.feasible else math.inf)
        ranked = alive[np.argsort(least[alive], kind="stable")]
        is_contending = (least < lead + _CONTENDING) | (is_textbook & (not self.best.feasible))
        finalists = [structures[row] for row in ranked if is_contending[row]]
        if finalists := finalists[:1] if self.scores.least_excess > _FAR else finalists:
            starts = [self._leaders[structure] for structure in finalists]
            self._leaders |= zip(finalists, descended(self.scores, starts))
        return sorted(structures, key=lambda structure: self._leaders[structure].fitness)

    def _inherit(self, structure: Structure, genes: Array) -> None:
        """Start half of a population near its own best bank, or the best that lacks one branch."""
        if (seed := self._seeds.get(structure)) is not None:
            spread = self.random.normal(0, 0.06, (len(genes) // 2, len(structure), 4))
            spread[0] = 0
            genes[: len(spread)] = (self.space.encode(seed.candidate) + spread).clip(0, 1)
            return
        parents = {
            k: leader
            for k in range(len(structure))
            if (leader := self._leaders.get(structure[:k] + structure[k + 1 :]))
        }
        if parents:
            added = min(parents, key=lambda k: parents[k].fitness)
            parent = parents[added].candidate
            half, others = len(genes) // 2, np.arange(len(structure)) != added
            spread = self.random.normal(0, 0.06, (half, len(parent), 4))
            spread[:, :, 3] -= 0.04
            genes[:half, others] = (self.space.encode(parent) + spread).clip(0, 1)

    def _evolve(self, slots: Array, genes: Array, fitness: Array) -> tuple[Array, Array]:
        """Return the next generation: each member moves towards a good one, if that makes it fitter."""
        (count, size), random = fitness.shape, self.random
        rows = np.arange(count)[:, None]
        good = np.argsort(fitness, axis=1)[
            rows, random.integers(max(2, size // 5), size=fitness.shape)
        ]
        first, second = random.integers(size, size=(2, count, size))
        weight = random.uniform(0.4, 0.9, (count, size, 1, 1))
        moved = genes + weight * (
            genes[rows, good] - genes + genes[rows, first] - genes[rows, second]
        )
        trial = np.where(random.random(genes.shape) < 0.85, moved, genes).clip(0, 1)
        found = self.scores.of(self.space.decode(slots, trial), fitness)
        better = found <= fitness
        return np.where(better[:, :, None, None], trial, genes), np.where(better, found, fitness)


def _best_structures(
    leaders: Mapping[Structure, Leader], length: int, count: int
) -> list[Structure]:
    own = (structure for structure in leaders if len(structure) == length)
    return sorted(own, key=lambda structure: leaders[structure].fitness)[:count]
