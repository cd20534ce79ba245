"""Searches for the cheapest bank that meets every constraint at every corner.

Structures, which say what kinds of branch a bank has, grow one branch at a time from the best so
far. Differential evolution sizes all structures of one length together, and the best are then
walked downhill through the catalogue. Candidates meet a few states and corners first; one that would
win meets them all, and whichever stops it joins the few.
"""

import math
from collections.abc import Callable, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array, distinct_rows
from harmonix.criteria.distortion import WORDS
from harmonix.design.methods.space import Space
from harmonix.design.parts.branch import Branch, drifts
from harmonix.design.reduced.evaluation import Evaluator
from harmonix.design.reduced.trial import Constraint, Judged

Structure = tuple[int, ...]
Yields = Callable[[Constraint], bool]

_SEED = 519
# How much of the logarithm of cost one unit of excess outweighs, and what any excess adds.
_PENALTY, _STEP = 6.0, 0.01
_HOPELESS = 1.0
_FAR = 0.5  # an excess that walking through the catalogue will not remove
_MOST_CORNERS = 10
_WORTH_A_GLANCE = 150  # candidates
# Where some constraints may yield, a miss of any other ranks behind every miss of theirs.
UNBUILDABLE = 1e3


class Effort(NamedTuple):
    beam: int = 8
    population: int = 32
    generations: int = 16
    finalists: int = 8
    saving: float = 1.0  # the most of a bank's variable cost that one more branch is hoped to save


_SEQUEL = Effort(beam=3, population=24, generations=8, finalists=2)


class Found(NamedTuple):
    branches: tuple[Branch, ...]
    cost: float
    worst: float  # the largest usage of any constraint

    @property
    def feasible(self) -> bool:
        return self.worst <= 1

    @property
    def rank(self) -> tuple[float, float]:
        """Feasible ones by cost, and then the others by how far they miss."""
        return max(round(self.worst, 3), 1.0005) if self.worst > 1 else 1.0, self.cost


class Search:
    def __init__(
        self,
        evaluator: Evaluator,
        space: Space,
        effort: Effort,
        required: int,
        yields: Yields | None = None,
    ) -> None:
        """Each of the first ``required`` places must get a branch.

        With ``yields``, it seeks the bank that misses those constraints least, and meets all others.
        """
        self.yields, self._seeds = yields, dict[Structure, Array]()
        self.evaluator, self.space, self.effort, self.required = evaluator, space, effort, required
        self.random = np.random.default_rng(_SEED)
        self.best = Found((), math.inf, math.inf)
        self._corners: dict[int, tuple[Array, dict[int, list[int]]]] = {}
        self._least_excess = math.inf  # of any candidate so far
        self._binding: dict[int, tuple[int, int]] = {}  # a condition and a corner, by length
        self._leaders: dict[Structure, tuple[float, Array]] = {}

    def run(self, progress: Callable[[float], None] = lambda _: None) -> Found:
        slots, plant = self.space.slots, self.evaluator.plant
        converted = tuple(k for k, slot in enumerate(slots) if slot.replaces)
        new = [k for k, slot in enumerate(slots) if not slot.replaces]
        at_each = [[k for k in new if slots[k].place == place] for place in range(self.required)]
        structures = [converted + chosen for chosen in product(*at_each)]
        most = max(plant.settings.max_branches, len(structures[0]))
        missed = math.inf
        for length in range(len(structures[0]), most + 1):
            # Further branches must save more than their fixed sums.
            fixed, held = plant.prices.per_branch, len(self.best.branches)
            hope = self.effort.saving * (self.best.cost - held * fixed)
            if self.best.feasible and (length - held) * fixed >= hope:
                break
            before = self.best
            ranked = self._size(structures)
            progress(length / most)
            if (
                before.feasible
                and before == self.best
                and self._leaders[ranked[0]][0] > math.log(1.1 * before.cost)
            ):
                break
            gain, missed = missed - self._least_excess, self._least_excess
            if length < most and missed > max(_FAR, 2 * gain * (most - length)):
                break  # not even if each further branch did twice as much as this one
            if not (structures := self._children(ranked[: self.effort.beam])):
                break
        return self.best

    def _children(self, parents: Sequence[Structure]) -> list[Structure]:
        """With one more branch. Only a damped one, or a step that is switched, may repeat."""
        slots, converted = self.space.slots, len(self.evaluator.converted)
        in_steps = any(self.evaluator.closing.most_kvar.values())
        children = (
            (*parent[:converted], *sorted((*parent[converted:], k)))
            for parent in parents
            for k, slot in enumerate(slots)
            if not slot.replaces and (k not in parent or slot.kind == "high_pass" or in_steps)
        )
        return list(dict.fromkeys(children))

    def _best_structures(self, length: int, count: int) -> list[Structure]:
        own = (structure for structure in self._leaders if len(structure) == length)
        return sorted(own, key=lambda structure: self._leaders[structure][0])[:count]

    def _sequel(self, yields: Yields | None) -> "Search":
        sequel = Search(self.evaluator, self.space, _SEQUEL, self.required, yields)
        sequel._seeds = {structure: leader[1] for structure, leader in self._leaders.items()}
        return sequel

    def nearest(self, yields: Yields) -> Found:
        """After a run that found nothing, size its best structures again while some constraints yield."""
        sequel = self._sequel(yields)
        for length in sorted(set(map(len, self._leaders))):
            sequel._size(self._best_structures(length, _SEQUEL.beam))
        return sequel.best

    def longer(self, most: int) -> Found:
        """After a run that found nothing, go on up to so many branches while that helps."""
        sequel = self._sequel(None)
        sequel._leaders, sequel.best = dict(self._leaders), self.best
        for length in range(max(map(len, self._leaders)), most):
            missed = sequel.best.worst
            if structures := sequel._children(sequel._best_structures(length, 2)):
                sequel._size(structures)
            # The next branch will do less than this one did.
            if not structures or not 1 < sequel.best.worst < missed**0.5:
                break
        return sequel.best

    def _size(self, structures: list[Structure]) -> list[Structure]:
        """Evolve all, then fewer and fewer for longer. Returns them with the best first."""
        effort, slots = self.effort, np.array(structures)[:, None]
        genes = self.random.random((len(structures), effort.population, slots.shape[2], 4))
        for row, structure in enumerate(structures):
            self._inherit(structure, genes[row])
        fitness = self._fitness(self.space.decode(slots, genes))
        alive = np.arange(len(structures))
        for keep in (len(structures), 2 * effort.finalists, effort.finalists):
            alive = alive[np.argsort(fitness[alive].min(axis=1), kind="stable")[:keep]]
            genes[alive], fitness[alive] = self._evolve(slots[alive], genes[alive], fitness[alive])
        for row, structure in enumerate(structures):
            winner = int(fitness[row].argmin())
            candidate = self.space.decode(slots[row, 0], genes[row, winner])
            self._leaders[structure] = (float(fitness[row, winner]), candidate)
        lead = fitness[alive].min()
        if self.best.feasible:
            lead = min(lead, math.log(self.best.cost + 1e-9))
        finalists = alive[np.argsort(fitness[alive].min(axis=1), kind="stable")]
        finalists = finalists[fitness[finalists].min(axis=1) < lead + 0.25]
        for row in finalists[:2] if self._least_excess > _FAR else finalists:
            self._leaders[structures[row]] = self._descend(*self._leaders[structures[row]])
        return sorted(structures, key=lambda structure: self._leaders[structure][0])

    def _inherit(self, structure: Structure, genes: Array) -> None:
        """Start half of a population near its own best bank, or the best that lacks one branch."""
        if (seed := self._seeds.get(structure)) is not None:
            spread = self.random.normal(0, 0.06, (len(genes) // 2, len(seed), 4))
            spread[0] = 0
            genes[: len(spread)] = (self.space.encode(seed) + spread).clip(0, 1)
            return
        parents = [
            (self._leaders.get(structure[:k] + structure[k + 1 :]), k)
            for k in range(len(structure))
        ]
        known = [(*leader, k) for leader, k in parents if leader]
        if known:
            _, parent, added = min(known, key=lambda entry: entry[0])
            half, others = len(genes) // 2, np.arange(len(structure)) != added
            spread = self.random.normal(0, 0.06, (half, len(parent), 4))
            spread[:, :, 3] -= 0.04
            genes[:half, others] = (self.space.encode(parent) + spread).clip(0, 1)

    def _evolve(self, slots: Array, genes: Array, fitness: Array) -> tuple[Array, Array]:
        count, size = fitness.shape
        rows = np.arange(count)[:, None]
        for _ in range(self.effort.generations):
            good = np.argsort(fitness, axis=1)[
                rows, self.random.integers(max(2, size // 5), size=(count, size))
            ]
            first, second = self.random.integers(size, size=(2, count, size))
            weight = self.random.uniform(0.4, 0.9, (count, size, 1, 1))
            moved = genes + weight * (
                genes[rows, good] - genes + genes[rows, first] - genes[rows, second]
            )
            trial = np.where(self.random.random(genes.shape) < 0.85, moved, genes).clip(0, 1)
            found = self._fitness(self.space.decode(slots, trial), fitness)
            better = found <= fitness
            genes = np.where(better[:, :, None, None], trial, genes)
            fitness = np.where(better, found, fitness)
        return genes, fitness

    def _descend(self, fitness: float, candidate: Array) -> tuple[float, Array]:
        """Change one branch, or two together a little. When neither helps, sweep each branch."""
        space, sweep = self.space, False
        for _ in range(16):
            moves = [candidate[None]]
            for k, branch in enumerate(candidate):
                moves.append(_with(candidate, (k,), self._choices(branch, sweep)[:, None]))
            near = [
                space.neighbours(branch, 2 if len(candidate) < 3 else 1, rungs=False)
                for branch in candidate
            ]
            for i, j in combinations(range(len(candidate)), 2):
                pairs = np.stack(np.broadcast_arrays(near[i][:, None], near[j][None]), axis=2)
                moves.append(_with(candidate, (i, j), pairs.reshape(-1, 2, 4)))
            options = np.concatenate(moves)
            found = self._fitness(options, np.append(math.inf, np.full(len(options) - 1, fitness)))
            if found[0] > fitness + 1e-9:  # a corner that was learned since has moved the mark
                found = self._fitness(options, found[0] + 1e-9)
            fitness, winner = float(found.min()), int(found.argmin())
            if winner == 0 and sweep:
                break
            candidate, sweep = options[winner], winner == 0
        return fitness, candidate

    def _choices(self, branch: Array, sweep: bool) -> Array:
        """Its neighbours, or every tuning with every bank that is cheap enough to matter."""
        if not sweep:
            return self.space.neighbours(branch, 2, rungs=True)
        price = self.evaluator.plant.prices.capacitor_per_kvar
        most_kvar = self.best.cost / price if self.best.feasible and price else math.inf
        return self.space.sweep(branch, min(most_kvar, 4 * self.space.kvar[branch[3]]))

    def _fitness(self, candidates: Array, to_beat: Array | float = math.inf) -> Array:
        """One that cannot beat its mark, nor be the best bank so far, gets only a rough figure."""
        shape, length = candidates.shape[:-2], candidates.shape[-2]
        first, copies = distinct_rows(candidates.reshape(-1, 4 * length))
        flat, marks = candidates.reshape(-1, length, 4)[first], np.full(len(first), -math.inf)
        np.maximum.at(marks, copies, np.broadcast_to(to_beat, shape).ravel())
        # What costs too much before its harmonics are known needs no solution to lose.
        banks = self.space.banks(flat)
        floor = self.evaluator.least_cost(banks)
        hopeful = floor < (self.best.cost if self.best.feasible else math.inf)
        fitness, excess = np.log(floor + 1e-9) + _HOPELESS, np.zeros(len(flat))
        can_lose = length in self._binding and marks.min() < math.inf and self._least_excess < _FAR
        if can_lose and hopeful.sum() > _WORTH_A_GLANCE:
            corners = self._corners_for(length)[0]
            glanced = self.evaluator.glance(banks.take(hopeful), corners, *self._binding[length])
            excess[hopeful] = self._misses(glanced)[1]
            least = _fitness_of(floor, excess)
            beaten = (excess > 0) & (least > marks)
            fitness[beaten], hopeful = least[beaten], hopeful & ~beaten
        if hopeful.any():
            fitness[hopeful] = self._judged_fitness(flat[hopeful])
        return fitness[copies].reshape(shape)

    def _judged_fitness(self, flat: Array) -> Array:
        length = flat.shape[1]
        corners, few = self._corners_for(length)
        banks = self.space.banks(flat)
        judged = self.evaluator.judge(banks, corners, few)
        cost, (worst, excess) = judged.cost, self._misses(judged)
        for row in np.lexsort((cost, np.maximum(worst, 1)))[:6]:
            if Found((), cost[row], worst[row]).rank >= self.best.rank:
                break
            one = banks.take(slice(row, row + 1))
            whole = self.evaluator.judge(one, corners, dict.fromkeys(few, range(len(corners))))
            could_win = whole.worst[0] <= 1 or self.yields
            if could_win and len(few) < len(self.evaluator.conditions):
                whole = self.evaluator.judge(one, corners)
            (missed,), (excess[row],) = self._misses(whole)
            if missed > max(1, worst[row]):
                self._learn(whole, few)
            found = Found(self.space.branches(flat[row]), float(cost[row]), float(missed))
            self.best = min(self.best, found, key=lambda one: one.rank)
        fitness = _fitness_of(cost, excess)
        self._least_excess = min(self._least_excess, excess.min())
        leader = int(fitness.argmin())
        is_limit = [one.quantity in WORDS for one in judged.constraints]
        tightest = int((judged.usage[:, leader] * is_limit).argmax())
        self._binding[length] = (
            judged.constraints[tightest].condition,
            int(judged.worst_corners(leader)[tightest]),
        )
        return fitness

    def _misses(self, judged: Judged) -> tuple[Array, Array]:
        """What ranks each candidate, and the excess that steers the search."""
        if self.yields is None:
            return judged.worst, judged.excess
        may_yield = np.array([self.yields(one) for one in judged.constraints])
        soft = judged.usage[may_yield].max(axis=0, initial=1).clip(max=UNBUILDABLE)
        hard = np.maximum(judged.usage[~may_yield] - 1, 0).sum(axis=0)
        worst = np.where(hard > 0, UNBUILDABLE * (1 + hard) + soft, soft)
        return worst, np.log(soft) + 10 * hard + 0.05 * (hard > 0)

    def _corners_for(self, length: int) -> tuple[Array, dict[int, list[int]]]:
        """All the corners of a bank of this many branches, and the few for each condition."""
        if length not in self._corners:
            corners = drifts(self.evaluator.plant.settings, length)
            alike = sorted({0, 1, len(corners) - 1})  # nominal, all low and all high
            few = self.evaluator.written_sight(alike)
            for _, earlier in self._corners.values():
                few |= {number: alike[1:] for number in earlier if number not in few}
            self._corners[length] = corners, few
        return self._corners[length]

    def _learn(self, whole: Judged, few: dict[int, list[int]]) -> None:
        usage = whole.usage[:, 0]
        if self.yields:
            is_hard = np.array([not self.yields(one) for one in whole.constraints])
            usage = usage + UNBUILDABLE * (is_hard & (usage > 1))
        worst = int(usage.argmax())
        known = few.setdefault(whole.constraints[worst].condition, [])
        if (corner := int(whole.worst_corners()[worst])) not in known and len(
            known
        ) < _MOST_CORNERS:
            known.append(corner)


def _fitness_of(cost: Array, excess: Array) -> Array:
    return np.log(cost + 1e-9) + _PENALTY * excess + _STEP * (excess > 0)


def _with(candidate: Array, branches: tuple[int, ...], choices: Array) -> Array:
    copies = np.repeat(candidate[None], len(choices), axis=0)
    copies[:, branches] = choices
    return copies
