"""The periodic steady state of a six-pulse bridge: Newton's method finds the start that repeats."""

import math
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.orders import HIGHEST_ORDER, whole_orders
from harmonix.spectra.cycle import (
    ANGLE,
    DC_VOLTS,
    LINE_AMPS,
    NO_LOAD_DC,
    Bridge,
    Cycle,
    NoSteadyState,
    sign_of,
)
from harmonix.spectra.symmetry import a_sixth_later, repeats_of

_SETTLED = 1e-9
_MOST_NEWTON_STEPS = 40
_NUDGE_PU = 1e-6  # the change from which a slope is found
_QUICK_CONTRACTION = 0.02  # a Jacobian is kept while each error is under this share of the last
_LARGEST_VOLTAGE_STEP_PU = 0.1
_MOST_OVERLAP_SHARE = 0.97  # of the cycle, during which all three phases conduct
# The orders that a wave can have, by how often it repeats.
_EVERY = whole_orders(HIGHEST_ORDER)
_PRESENT = {1: _EVERY > 0, 2: _EVERY % 2 == 1, 6: np.isin(_EVERY % 6, (1, 5))}


class Start(NamedTuple):
    """The state of a bridge at the start of a repeat."""

    dc_amps: float
    dc_volts: float
    shares: tuple[float, ...]  # of the DC current, in each phase

    @property
    def signs(self) -> list[int]:
        return [sign_of(share) for share in self.shares]

    @property
    def sharing(self) -> list[int]:
        """Return the two phases that are commutating, if any are."""
        signs = self.signs
        return [k for k in (0, 1, 2) if signs.count(signs[k]) == 2]

    def moved(self, changes: Array) -> "Start":
        """Return a copy with changes to its current, its voltage and, in a commutation, one phase's share."""
        amps, volts, *passed = changes.tolist()
        shares = list(self.shares)
        for k, sign in zip(self.sharing, (1, -1)):
            shares[k] += sign * passed[0]
        return Start(max(self.dc_amps + amps, 0.0), self.dc_volts + volts, tuple(shares))


class Steady(NamedTuple):
    """The periodic steady state of one bridge."""

    amps: Array  # rms phasors as [phase, order]
    dc_amps: float
    repeats: int  # in a cycle
    start: Start
    inverse_jacobian: Array | None  # which serves again for a state near this one


def steady_state(
    bridge: Bridge, emfs: Array, sync_rad: float, near: Steady | None = None
) -> Steady:
    """Return the state that repeats.

    ``emfs`` is [phase, order]. Firing follows a fundamental whose phase a is at ``sync_rad``.
    """
    repeats, guess = repeats_of(emfs), _guess(bridge, emfs)
    if near is not None:
        repeats = min(repeats, near.repeats)
    cycle = Cycle(bridge, emfs, sync_rad, repeats)
    steady = _settled(cycle, near.start, near.inverse_jacobian) if near else _settled(cycle, guess)
    if repeats > 1 and bridge.delay_rad is None and _grows(steady, bridge):
        # A small DC capacitor can oscillate against a constant power, and its pulses then differ.
        return _settled(Cycle(bridge, emfs, sync_rad, 1), guess)
    return steady


def _grows(steady: Steady, bridge: Bridge) -> bool:
    """Return whether a small disturbance would be larger one repeat later."""
    if steady.inverse_jacobian is None or bridge.dc_x > 1:
        return False
    return bool((np.abs(1 + 1 / np.linalg.eigvals(steady.inverse_jacobian)) > 1).any())


def _settled(cycle: Cycle, start: Start, inverse: Array | None = None) -> Steady:
    bridge, last = cycle.bridge, math.inf
    for _ in range(_MOST_NEWTON_STEPS):
        error, rows, ended = _residual(cycle, start)
        size, is_alike = float(np.abs(error).max()), ended.signs == start.signs
        is_same = is_alike or np.abs(np.subtract(ended.shares, start.shares)).max() < 1e-6
        if size < _SETTLED * max(1, bridge.dc_x) and is_same:
            dc_amps = _mean(rows, _dc_amps(rows))
            return Steady(_phasors(cycle, rows), dc_amps, cycle.repeats, start, inverse)
        if inverse is None or len(inverse) != len(error) or size > _QUICK_CONTRACTION * last:
            nudges = _NUDGE_PU * np.eye(len(error))
            slopes = [
                (_residual(cycle, start.moved(nudge))[0] - error) / _NUDGE_PU for nudge in nudges
            ]
            if not np.isfinite(slopes).all():
                raise NoSteadyState("its currents grow without bound")
            inverse = np.linalg.pinv(np.column_stack(slopes))
        step = inverse @ error
        moved, last = (
            start.moved(-step * min(1, _LARGEST_VOLTAGE_STEP_PU / max(abs(step[1]), 1e-30))),
            size,
        )
        start = moved if moved.signs == ended.signs else moved._replace(shares=ended.shares)
    raise NoSteadyState("its currents do not settle, as happens when commutation fails")


def _usual_shares(bridge: Bridge) -> tuple[float, ...]:
    return (1.0, -1.0, 0.0) if bridge.delay_rad is None else (0.0, -1.0, 1.0)


def _guess(bridge: Bridge, emfs: Array) -> Start:
    ideal = NO_LOAD_DC * float(np.abs(emfs[:, 0]).mean()) * math.cos(bridge.delay_rad or 0)
    dc_amps = bridge.load / ideal if bridge.delay_rad is None else bridge.load
    drop = (3 / math.pi * bridge.x + 2 * bridge.r + bridge.dc_r) * dc_amps
    return Start(dc_amps, ideal - drop, _usual_shares(bridge))


def _residual(cycle: Cycle, start: Start) -> tuple[Array, Array, Start]:
    """Return how far a start is from repeating, the samples of its run, and the start that follows it."""
    bridge, rows = cycle.bridge, cycle.run(*start)
    dc_amps, shares = float(_dc_amps(rows[-1])), _usual_shares(bridge)
    if dc_amps:
        shares = tuple(
            a_sixth_later(rows[-1, LINE_AMPS] / dc_amps, 6 - 6 // cycle.repeats).tolist()
        )
    ended = Start(dc_amps, float(rows[-1, DC_VOLTS]), shares)
    error = [(dc_amps - start.dc_amps) * max(1, bridge.dc_x), ended.dc_volts - start.dc_volts]
    if bridge.delay_rad is not None:  # thyristors hold their mean current
        error[1] = _mean(rows, _dc_amps(rows)) - bridge.load
    error += [ended.shares[k] - start.shares[k] for k in start.sharing[:1]]
    return np.array(error), rows, ended


def _dc_amps(rows: Array) -> Array:
    return np.abs(rows[..., LINE_AMPS]).sum(axis=-1) / 2


def _mean(rows: Array, values: Array) -> float:
    angles = rows[:, ANGLE]
    return float((angles[1:] - angles[:-1]) @ (values[1:] + values[:-1]) / (2 * angles[-1]))


def _phasors(cycle: Cycle, rows: Array) -> Array:
    """Return the exact Fourier series of the straight lines between the samples."""
    angles, currents = rows[:, ANGLE], rows[:, LINE_AMPS]
    present = _PRESENT[cycle.repeats][: len(cycle.orders)]
    if _mean(rows, np.where(currents.all(axis=1), 1.0, 0.0)) > _MOST_OVERLAP_SHARE:
        raise NoSteadyState("its commutations overlap by 60 degrees or more, which is not modelled")
    orders, widths = cycle.orders[present], angles[1:] - angles[:-1]
    turns = np.exp(-1j * np.outer(cycle.first + angles[:-1] + widths / 2, orders))
    weights = turns * np.sinc(np.outer(widths, orders) / (2 * np.pi))
    one_repeat = (currents[1:] - currents[:-1]).T @ weights / (1j * orders * np.pi * 2**0.5)
    amps = np.zeros((3, len(cycle.orders)), dtype=complex)
    amps[:, present] = sum(
        a_sixth_later(one_repeat, sixths) * np.exp(-1j * np.pi / 3 * sixths * orders)
        for sixths in range(0, 6, 6 // cycle.repeats)
    )
    return amps
