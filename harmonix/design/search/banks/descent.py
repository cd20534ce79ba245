"""Walks the best banks of a search downhill through the catalogue, all in step."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.design.search.banks.fitness import Fitness
from harmonix.design.search.banks.space import Space

_MOST_STEPS = 12
_SCALES = np.array([-0.2, -0.1, -0.05, -0.02, 0.02, 0.05, 0.1, 0.2])  # in the logarithm of size
# In fitness, which is the logarithm of cost: a step that gains less is the last.
_WORTH_A_STEP = 5e-4
# A walk ends when this many more steps like its last, and one sweep, would not catch the leader.
_HOPED_STEPS, _HOPED_SWEEP = 4, 0.3


class Leader(NamedTuple):
    fitness: float
    candidate: Array


def descended(scores: Fitness, starts: Sequence[Leader]) -> list[Leader]:
    """Change one branch, or two together a little. When neither helps, sweep each branch."""
    leaders, lessons = list(starts), -1
    sweeps = dict.fromkeys(range(len(leaders)), False)  # of those that still walk
    for _ in range(_MOST_STEPS):
        if lessons != scores.lessons:
            lessons, candidates = scores.lessons, [leader.candidate for leader in leaders]
            leaders = list(map(Leader, scores.of(np.array(candidates)).tolist(), candidates))
        moves = {k: _moves(scores, leaders[k].candidate, sweep) for k, sweep in sweeps.items()}
        counts = [len(own) for own in moves.values()]
        marks = np.repeat([leaders[k].fitness for k in moves], counts)
        found = np.split(scores.of(np.concatenate([*moves.values()]), marks), np.cumsum(counts))
        gains = {}
        for (k, options), fitness in zip(moves.items(), found):
            gains[k] = max(leaders[k].fitness - float(fitness.min()), 0.0)
            if gains[k]:
                leaders[k] = Leader(float(fitness.min()), options[fitness.argmin()])
        lead = min(leader.fitness for leader in leaders)
        if scores.best.feasible:
            lead = min(lead, math.log(scores.best.cost + 1e-9))
        # A leader that a new corner has stopped must walk on.
        is_settled = lessons == scores.lessons
        sweeps = {
            k: gain < _WORTH_A_STEP
            for k, gain in gains.items()
            if not (sweeps[k] and gain < _WORTH_A_STEP and is_settled)
            and leaders[k].fitness - _HOPED_STEPS * gain - _HOPED_SWEEP < lead
        }
        if not sweeps:
            break
    return leaders


def _moves(scores: Fitness, candidate: Array, sweep: bool) -> Array:
    space, price = scores.space, scores.estimator.costs.price({"capacitor_per_kvar": 1})
    if sweep:
        most_kvar = scores.best.cost / price if scores.best.feasible and price else math.inf
        choices = [space.sweep(branch, most_kvar, wide=len(candidate) == 1) for branch in candidate]
    else:
        choices = [space.neighbours(branch) for branch in candidate]
    moves = [_with(candidate, (k,), own[:, None]) for k, own in enumerate(choices)]
    return np.concatenate(
        moves if sweep else [*moves, *_pair_moves(space, candidate), _scaled(space, candidate)]
    )


def _pair_moves(space: Space, candidate: Array) -> list[Array]:
    near = [space.nudged(branch) for branch in candidate]
    moves = []
    for i, j in combinations(range(len(candidate)), 2):
        pairs = np.stack(np.broadcast_arrays(near[i][:, None], near[j][None]), axis=2)
        moves.append(_with(candidate, (i, j), pairs.reshape(-1, 2, 4)))
    return moves


def _scaled(space: Space, candidate: Array) -> Array:
    """Return it with all its branches made larger or smaller together."""
    copies = np.repeat(candidate[None], len(_SCALES), axis=0)
    copies[:, :, 3] = space.resized(candidate[:, 3], _SCALES[:, None])
    return copies


def _with(candidate: Array, branches: tuple[int, ...], choices: Array) -> Array:
    copies = np.repeat(candidate[None], len(choices), axis=0)
    copies[:, branches] = choices
    return copies
