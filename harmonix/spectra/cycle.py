"""Steps a six-pulse bridge through its cycle.

Valves are ideal. Between two switchings the circuit is linear and is stepped by Heun's method, and each
switching is placed within its step.

Time is in radians. Voltages and currents are per unit of the rated rms phase voltage and current, on
the DC side too, so rated power is 3.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.orders import HIGHEST_ORDER, whole_orders

NO_LOAD_DC = 3 * 6**0.5 / math.pi

_STEPS = 720
_STEP = 2 * math.pi / _STEPS
_SIXTH = _STEPS // 6
_COLLAPSED = 0.2 * NO_LOAD_DC
_DC = 3  # the place of the DC voltage in the state, after the three line currents

Gates = tuple[tuple[int, ...], tuple[int, ...]]


@cache
def _waves() -> Array:
    """Return the waveform of a unit rms phasor, as [step, order]. Few studies need it."""
    angles = np.outer(_STEP * np.arange(_STEPS + 1), whole_orders(HIGHEST_ORDER))
    return 2**0.5 * np.exp(1j * angles)


# The columns of the samples that ``Cycle.run`` returns.
ANGLE, LINE_AMPS, DC_VOLTS = 0, slice(1, 4), 4


def sign_of(amps: float) -> int:
    """Return +1 for a current in an upper valve, -1 for one in a lower valve, and 0 for none."""
    if amps > 0:
        return 1
    return -1 if amps < 0 else 0


class NoSteadyState(Exception):
    """A bridge has no steady state. ``bridge`` says which it is among several."""

    def __init__(self, reason: str, bridge: int = 0) -> None:
        super().__init__(reason)
        self.bridge = bridge


class Bridge(NamedTuple):
    """The circuit of one six-pulse bridge, per unit of its rating."""

    x: float  # in each AC line
    r: float
    dc_x: float
    dc_r: float
    dc_b: float  # of the DC capacitor; infinite for a thyristor bridge's back EMF
    load: float  # the DC power of a diode bridge, or the mean DC current of a thyristor bridge
    delay_rad: float | None = None  # None for diodes


class Cycle:
    """As much of a cycle as does not repeat. A phase's sign is +1 or -1 while it conducts, and else 0.

    The state ``y`` is the three line currents and the DC voltage.
    """

    def __init__(self, bridge: Bridge, emfs: Array, sync_rad: float, repeats: int) -> None:
        self.bridge, self.repeats = bridge, repeats
        # It starts as a thyristor fires, or on a crest of the line voltage: clear of overlap.
        first = -math.pi / 3 + bridge.delay_rad if bridge.delay_rad is not None else -math.pi / 6
        self.first, self._steps = first - sync_rad, _STEPS // self.repeats
        self.orders = whole_orders(emfs.shape[1])
        waves = _waves()[: self._steps + 1, : len(self.orders)]
        self._emfs = (waves @ (emfs * np.exp(1j * self.orders * self.first)).T).real
        self._drives: dict[tuple[int, ...], list[list[float]]] = {}

    def _gates(self, step: int) -> Gates:
        """Return the upper and the lower valves that may turn on."""
        if self.bridge.delay_rad is None:
            return (0, 1, 2), (0, 1, 2)
        return (3 * step // _STEPS,), ((3 * (step + _STEPS // 2) // _STEPS) % 3,)

    def _slopes(
        self, e: list[float], y: list[float], signs: list[int]
    ) -> tuple[list[float], float, float]:
        """Return the slopes of the three currents and the DC voltage, and the voltage of each DC rail."""
        x, r, dc_x, dc_r, dc_b, load, _ = self.bridge
        upper = lower = dc = 0.0
        up = down = 0
        for k in (0, 1, 2):
            if signs[k] > 0:
                upper, up, dc = upper + e[k] - r * y[k], up + 1, dc + y[k]
            elif signs[k] < 0:
                lower, down = lower + e[k] - r * y[k], down + 1
        slopes = [0.0, 0.0, 0.0, (dc - load / y[_DC]) / dc_b if dc_b < math.inf else 0.0]
        if not up:
            return slopes, 0.0, 0.0
        upper, lower = upper / up, lower / down
        rise = (upper - lower - y[_DC] - dc_r * dc) / (dc_x + x / up + x / down)
        upper, lower = upper - x / up * rise, lower + x / down * rise
        for k in (0, 1, 2):
            if signs[k]:
                slopes[k] = (e[k] - r * y[k] - (upper if signs[k] > 0 else lower)) / x
        return slopes, upper, lower

    @staticmethod
    def _bias(
        e: list[float],
        y: list[float],
        signs: list[int],
        rails: tuple[float, float],
        gates: Gates,
    ) -> tuple[float, list[tuple[int, int]]]:
        """Return the largest forward voltage of a valve that could turn on, and what would conduct."""
        if not any(signs):
            high, low = max(gates[0], key=e.__getitem__), min(gates[1], key=e.__getitem__)
            return e[high] - e[low] - y[_DC], [(high, 1), (low, -1)]
        if all(signs):
            return -1.0, []
        idle = signs.index(0)
        above = e[idle] - rails[0] if idle in gates[0] else -1.0
        below = rails[1] - e[idle] if idle in gates[1] else -1.0
        return (above, [(idle, 1)]) if above > below else (below, [(idle, -1)])

    def run(self, dc_amps: float, dc_volts: float, shares: tuple[float, ...]) -> Array:
        """Return rows of angle, the three currents and the DC voltage, at every step and switching."""
        y = [*(max(dc_amps, 0.0) * share for share in shares), dc_volts]
        signs = [sign_of(amps) for amps in y[:3]]
        rows, step = [0.0, *y], 0
        while step < self._steps:
            if any(signs):
                step = self._conduct(step, y, signs, rows)
            elif self.bridge.delay_rad is None:
                step = self._discharge(step, y, rows)
            if step < self._steps:
                y = self._switch(step, rows[-4:], signs, rows)
                step += 1
        return np.array(rows).reshape(-1, 5)

    def _discharge(self, step: int, y: list[float], rows: list[float]) -> int:
        """Take the steps in which no diode conducts. Returns the first that is left."""
        crests, volts = np.ptp(self._emfs, axis=1).tolist(), y[_DC]
        fall = _STEP * self.bridge.load / self.bridge.dc_b
        while step < self._steps:
            guess = volts - fall / volts
            if crests[step] > volts or crests[step + 1] > guess or guess < _COLLAPSED:
                break
            volts, step = volts - fall * (1 / volts + 1 / guess) / 2, step + 1
            rows += (step * _STEP, 0.0, 0.0, 0.0, volts)
        return step

    def _conduct(self, step: int, y: list[float], signs: list[int], rows: list[float]) -> int:
        """Take the steps in which the same valves go on conducting. Returns the first that is left.

        It is ``_switch`` with fewer unknowns, for speed: the DC current and voltage, and during a
        commutation the difference between the two currents that share a rail.
        """
        x, r, dc_x, dc_r, dc_b, load, delay_rad = self.bridge
        stop = self._steps if delay_rad is None else (step // _SIXTH + 1) * _SIXTH
        watts, least_volts = (load, _COLLAPSED) if delay_rad is None else (0.0, -math.inf)
        per_dc = [sign / signs.count(sign) if sign else 0.0 for sign in signs]
        sharing = [k for k in (0, 1, 2) if signs.count(signs[k]) == 2]
        per_gap = [(0.5 if k == sharing[0] else -0.5) if k in sharing else 0.0 for k in (0, 1, 2)]
        link, across, room = self._driving(step, signs, per_dc, per_gap)
        lines = 1.5 if sharing else 2.0
        loop_x, loop_r, h = dc_x + lines * x, dc_r + lines * r, _STEP
        (a, b, c), (gap_a, gap_b, gap_c) = per_dc, per_gap
        dc, volts = (abs(y[0]) + abs(y[1]) + abs(y[2])) / 2, y[_DC]
        gap = y[sharing[0]] - y[sharing[1]] if sharing else 0.0
        while step < stop:
            rise = (link[step] - volts - loop_r * dc) / loop_x
            charge = (dc - (watts and watts / volts)) / dc_b
            dc_ahead, volts_ahead = dc + h * rise, volts + h * charge
            rise_ahead = (link[step + 1] - volts_ahead - loop_r * dc_ahead) / loop_x
            if sharing:
                swing = (across[step] - r * gap) / x
                gap += h * (swing + (across[step + 1] - r * (gap + h * swing)) / x) / 2
            elif r * dc + x * rise > room[step] or r * dc_ahead + x * rise_ahead > room[step + 1]:
                break
            dc += h * (rise + rise_ahead) / 2
            if dc <= abs(gap) or volts_ahead < least_volts:
                break
            volts += h * (charge + (dc_ahead - (watts and watts / volts_ahead)) / dc_b) / 2
            step += 1
            rows += (
                step * h,
                a * dc + gap_a * gap,
                b * dc + gap_b * gap,
                c * dc + gap_c * gap,
                volts,
            )
        return step

    def _driving(
        self, step: int, signs: list[int], per_dc: list[float], per_gap: list[float]
    ) -> list[list[float]]:
        """Return three voltages at each step.

        They are the EMF across the DC link, that between the phases that share a rail, and the drop in
        a conducting line that would turn the idle one on.
        """
        key = (*signs, 0 if self.bridge.delay_rad is None else step // _SIXTH)
        if key not in self._drives:
            emfs, room = self._emfs, np.full(len(self._emfs), math.inf)
            if not all(signs):
                idle = signs.index(0)
                for sign, gated in zip((1, -1), self._gates(step)):
                    if idle in gated:
                        room = np.minimum(room, sign * (emfs[:, signs.index(sign)] - emfs[:, idle]))
            drives = emfs @ per_dc, 2 * emfs @ per_gap, room
            self._drives[key] = [volts.tolist() for volts in drives]
        return self._drives[key]

    def _switch(
        self, step: int, y: list[float], signs: list[int], rows: list[float]
    ) -> list[float]:
        """Take one step, with any switchings in it."""
        (e, end), gates, done = self._emfs[step : step + 2].tolist(), self._gates(step), 0.0
        for attempt in range(6):
            slopes, *rails = self._slopes(e, y, signs)
            bias, closing = self._bias(e, y, signs, (rails[0], rails[1]), gates)
            if bias > 0 and attempt < 4:
                for k, sign in closing:
                    signs[k] = sign
                slopes, bias = self._slopes(e, y, signs)[0], -1.0
            h = _STEP * (1 - done)
            guess = [a + h * b for a, b in zip(y, slopes)]
            later, *rails = self._slopes(end, guess, signs)
            ahead, closing = self._bias(end, guess, signs, (rails[0], rails[1]), gates)
            share, opening = (bias / (bias - ahead) if bias <= 0 < ahead else 1.0), -1
            new = [a + h * (b + c) / 2 for a, b, c in zip(y, slopes, later)]
            for k in (0, 1, 2):
                if signs[k] * new[k] < 0 and y[k] / (y[k] - new[k]) < share:
                    share, opening = y[k] / (y[k] - new[k]), k
            if share >= 1 or attempt == 5:
                y = new
                break
            y = [a + h * share * (b + (c - b) * share / 2) for a, b, c in zip(y, slopes, later)]
            e, done = [a + share * (b - a) for a, b in zip(e, end)], done + share * (1 - done)
            if opening >= 0:
                _open(y, signs, opening)
            for k, sign in closing if opening < 0 else ():
                signs[k] = sign
            rows += ((step + done) * _STEP, *y)
        if self.bridge.dc_b < math.inf and y[_DC] < _COLLAPSED:
            raise NoSteadyState("its DC voltage collapses under this load")
        rows += ((step + 1) * _STEP, *y)
        return y


def _open(y: list[float], signs: list[int], phase: int) -> None:
    """Turn off a valve whose current has reached zero. What rounding left of it goes to its partner."""
    partners = [k for k in (0, 1, 2) if k != phase and signs[k] == signs[phase]]
    if partners:
        y[partners[0]] += y[phase]
        y[phase], signs[phase] = 0.0, 0
    else:
        y[:3], signs[:] = [0.0] * 3, [0] * 3
