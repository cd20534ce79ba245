"""Iterative harmonic analysis: converters respond to the voltage that they help to distort.

The unknowns are the converters' currents, and Anderson's method combines the last steps towards them.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from harmonix.base.anderson import Anderson
from harmonix.base.arrays import Array
from harmonix.base.errors import InputError, NoSolutionError
from harmonix.case.model import Scenario
from harmonix.studies.converter_loops import (
    BARE_X_PU,
    MIXING,
    TOLERANCE_PU,
    Jointly,
    Loop,
    OneByOne,
    Seed,
)
from harmonix.studies.drive_groups import Group, groups_of
from harmonix.studies.solution import Penetration, solve_penetration

_BARE_DC_X_PU = 0.01
MAX_ITERATIONS, _MOST_SHARES = 120, 30
_MEMORY = 25
_LARGEST_STEP_PU = 0.25


class Iterated(NamedTuple):
    """A solution, and how its iteration converged."""

    solution: Penetration
    history: list[float]  # the largest mismatch of each iteration, per unit of a converter's rating


def solve_converters(scenario: Scenario, near: Penetration | None = None) -> Iterated:
    """Return the penetration, directly or with the converters iterated, as the scenario asks.

    The iteration starts from ``near``, a solution of the same scenario at another step or corner.
    """
    iterative = scenario.settings.iterative
    if iterative and scenario.settings.summation != "phasor":
        raise InputError(
            "the iterative analysis works on waveforms, so it needs summation: phasor, and not "
            f"{scenario.settings.summation}. Change one of --iterative and --summation, or the case."
        )
    if iterative and near is not None and near.seed is not None:
        with suppress(NoSolutionError):
            if (resumed := _from(near, scenario)) is not None:
                return resumed
    direct = solve_penetration(scenario)
    if not iterative:
        return Iterated(direct, [])
    if not (groups := groups_of(direct.network)):
        direct.nothing_responds = True
        return Iterated(direct, [])
    diodes = [group for group in groups if group.bridges.bridge.delay_rad is None]
    if not any(_is_bare(group) for group in diodes):
        try:
            if (loop := OneByOne(direct, groups, None)).each_has_inductance:
                return _iterate(direct, loop)
        except NoSolutionError:
            if not diodes:
                raise
    return _jointly(direct, groups, None)


def _from(near: Penetration, scenario: Scenario) -> Iterated | None:
    """Iterate from a nearby solution. Return None if the converters were grouped differently there."""
    seed: Seed = near.seed
    nearby = near.network.scenario.sections["converters"]
    drawing = {
        name: converter.replace(drawn=nearby[name].drawn)
        for name, converter in scenario.sections["converters"].items()
    }
    start = solve_penetration(scenario.changed({"converters": drawing}))
    groups = groups_of(start.network)
    if seed.members != [group.members for group in groups]:
        return None
    if seed.method is Jointly:
        return _jointly(start, groups, seed)
    return _iterate(start, OneByOne(start, groups, seed))


def _jointly(start: Penetration, groups: list[Group], seed: Seed | None) -> Iterated:
    """Iterate all drives as one circuit.

    An active filter at its rating cancels less as the drives draw more, and they then draw less.

    So each is held at a share while the drives settle, and the shares are iterated around that.
    """
    if not (allowed := start.emissions.within_rating):
        return _iterate(start, Jointly(start, groups, seed))
    free = start.network.scenario.sections["active_filters"]
    names = [start.network.elements[owner].name for owner in allowed]
    shares = np.array(list(allowed.values()))
    anderson, history = Anderson(len(names), 0.5), list[float]()
    for _ in range(_MOST_SHARES):
        held = {name: free[name].replace(held=share) for name, share in zip(names, shares.tolist())}
        start = solve_penetration(start.network.scenario.changed({"active_filters": held}))
        start, more = _iterate(start, loop := Jointly(start, groups, seed))
        seed, history = start.seed, [*history, *more]
        step = np.array([start.emissions.within_rating.get(owner, 1) for owner in allowed]) - shares
        if np.abs(step).max() < 2 * loop.tolerance_pu:
            solution = solve_penetration(start.network.scenario.changed({"active_filters": free}))
            solution.seed = seed
            return Iterated(solution, history)
        move = anderson.move(shares, step)
        # Where the drives answer steeply, the step stays above their noise though the share is found.
        if np.abs(move).max() < loop.tolerance_pu and np.abs(step).max() < 20 * loop.tolerance_pu:
            return Iterated(start, history)
        shares = (shares + move).clip(0, 1)
    raise NoSolutionError(
        f"{start.network.prefix}the iterative analysis does not converge: active_filters.{names[0]} does "
        "not settle at its rating. Give each drive's line reactor or the inductance of its cable."
    )


def _is_bare(group: Group) -> bool:
    bridge = group.bridges.bridge
    return bridge.x < BARE_X_PU and bridge.dc_x < _BARE_DC_X_PU and group.filter is None


def _iterate(direct: Penetration, loop: Loop) -> Iterated:
    currents, history = loop.first, list[float]()
    last = currents
    anderson = Anderson(_MEMORY, MIXING)
    reason = f"it has not settled in {MAX_ITERATIONS} iterations"
    for _ in range(MAX_ITERATIONS):
        try:
            mismatch = loop.mismatch(currents)
        except NoSolutionError as error:
            reason = str(error).rstrip(".")
            if not history:
                break
            # Go back most of the way to the last point that had one.
            currents = 0.7 * last + 0.3 * currents
            continue
        history.append(float(np.abs(mismatch / loop.slack).max()))
        if history[-1] < loop.tolerance_pu:
            solution = loop.network(currents, TOLERANCE_PU)
            members = [group.members for group in loop.groups]
            solution.seed = Seed(type(loop), members, currents, loop.memory())
            return Iterated(solution, history)
        step = np.ascontiguousarray(loop.step(mismatch)) * loop.weights
        move = anderson.move(
            (currents * loop.weights).ravel().view(float), step.ravel().view(float)
        )
        move *= min(1, _LARGEST_STEP_PU / max(np.abs(move).max(), 1e-300))
        last, currents = currents, currents + move.view(complex).reshape(step.shape) / loop.weights
    raise NoSolutionError(
        f"{direct.network.prefix}the iterative analysis does not converge: {reason}. "
        f"{_culprit(loop, mismatch) if history else ''}Give each drive's line reactor or the "
        "inductance of its cable, and check the damping of the resonances near them."
    )


def _culprit(loop: Loop, mismatch: Array) -> str:
    sizes = np.abs(mismatch).max(axis=(1, 2))
    label = loop.groups[int(sizes.argmax())].label
    return f"The largest mismatch is that of {label}, at {sizes.max():.2g} of its rating. "
