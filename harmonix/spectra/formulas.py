"""Spectra of line-commutated equipment, from its ideal waveforms.

Each gives phasors by order, in per unit of the fundamental's size, with the supply voltage as cos θ.
So the angle of order 1 is the displacement.
"""

import math
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.orders import HIGHEST_ORDER, USUAL_MAX_ORDER

Phasors: TypeAlias = dict[float, complex]

_POINTS = 12 * 2400
_ANGLES = (np.arange(_POINTS) + 0.5) * (2 * np.pi / _POINTS)


def _phasors(wave: Array, periods: int = 1, floor: float = 1e-6) -> Phasors:
    """Return the phasors of a wave that is sampled in the middle of each step, over whole cycles."""
    bins = np.arange(1, HIGHEST_ORDER * periods + 1)
    values = np.fft.rfft(wave)[bins] * np.exp(-1j * np.pi * bins / len(wave))
    values /= abs(values[periods - 1])
    return {
        round(k / periods, 9): value
        for k, value in zip(bins.tolist(), values.tolist())
        if abs(value) > floor
    }


def with_pulses(six_pulse: Phasors, pulses: int, residual: float) -> Phasors:
    """Return the spectrum of several bridges, which leave a share of each order that they should cancel."""
    shares = {h: 1.0 if h % pulses in (1, pulses - 1) else residual for h in six_pulse}
    return {h: six_pulse[h] * share for h, share in shares.items() if share}


def ideal_bridge() -> Phasors:
    """Return the spectrum of 120-degree blocks, which is 1/h with the 5th and 11th reversed."""
    return {
        float(h): complex((1 if h % 6 == 1 else -1) / h)
        for h in range(1, HIGHEST_ORDER + 1)
        if h % 6 in (1, 5)
    }


def overlap_rad(delay_rad: float, reactance_pu: float) -> float:
    """Return the overlap angle by IEEE 519-1992 Eq 4.6, or NaN if the commutation cannot finish."""
    end = math.cos(delay_rad) - reactance_pu
    return math.acos(end) - delay_rad if end >= -1 else math.nan


def thyristor_bridge(delay_deg: float, reactance_pu: float, ripple: float) -> Phasors:
    """Return a six-pulse bridge's spectrum, which without ripple is IEEE 519-1992 Eq 4.3.

    ``ripple`` is peak to peak over the mean DC current.
    """
    delay = math.radians(delay_deg)
    overlap = overlap_rad(delay, reactance_pu)

    def conducting(since_firing: Array) -> Array:
        """Return one valve's share of the DC current."""
        t = since_firing % (2 * np.pi)
        # Without overlap the edge is spread over one step, which keeps its place exact.
        rise, fall = (
            (math.cos(delay) - np.cos(delay + (t - start).clip(0, overlap))) / reactance_pu
            if overlap > 1e-3
            else ((t - start) / (_ANGLES[1] - _ANGLES[0]) + 0.5).clip(0, 1)
            for start in (0, 2 * np.pi / 3)
        )
        return rise - fall

    fired = _ANGLES + np.pi / 3 - delay
    # A DC reactor integrates the bridge's voltage, which is the mean of two phases during overlap.
    within = fired % (np.pi / 3)
    volts = np.where(
        within < overlap, np.cos(within + delay) * 3**0.5 / 2, np.cos(within + delay - np.pi / 6)
    )
    swing = np.cumsum(volts - volts.mean())
    dc = 1 + ripple * (swing - swing.mean()) / np.ptp(swing)
    phasors = _phasors(dc * (conducting(fired) - conducting(fired - np.pi)))
    return {h: value for h, value in phasors.items() if h % 6 in (1, 5)}


def phase_controlled_wave(firing_deg: float, pf: float) -> Array:
    """Return the current through antiparallel thyristors into R-L, per unit of its full peak."""
    lag = math.acos(pf)
    firing = max(math.radians(firing_deg), lag)
    since = (_ANGLES + np.pi / 2 - firing) % (2 * np.pi)  # firing is counted from the voltage zero
    half = since % np.pi
    decay = np.exp(-half * pf / math.sin(lag)) if lag else 0
    pulse = np.sin(half + firing - lag) - math.sin(firing - lag) * decay
    return np.maximum(pulse, 0) * (half + firing < np.pi + lag) * np.where(since < np.pi, 1, -1)


def phase_controlled(firing_deg: float, pf: float) -> Phasors:
    """Return that current's spectrum. At zero power factor it is a TCR's (IEEE 519-1992 Eq 4.10)."""
    return _phasors(phase_controlled_wave(firing_deg, pf))


def cycloconverter(
    output_ratio: float, pulses: int, modulation: float, pf: float, max_order: int
) -> Phasors:
    """Return the spectrum of a three-phase cycloconverter with no circulating current or overlap.

    Its orders are those of IEEE 519-1992 Eq 4.11.
    """
    ratio = Fraction(6 * output_ratio).limit_denominator(100)
    periods = ratio.denominator
    angles = (np.arange(3600 * periods) + 0.5) * (2 * np.pi / 3600)
    # The sidebands of higher orders reach down into the range.
    reach = 2 * max(max_order, USUAL_MAX_ORDER)
    orders = [h for h in range(1, reach) if h % pulses in (1, pulses - 1)]
    wave = np.zeros(len(angles))
    for phase in range(3):
        output = float(ratio) / 6 * angles - phase * 2 * np.pi / 3
        amps = np.sin(output - math.acos(pf))
        delay = np.arccos(modulation * np.sin(output) * np.sign(amps))
        for h in orders:
            wave += np.abs(amps) * np.cos(h * (angles - delay)) * (1 if h % 6 == 1 else -1) / h
    return _phasors(wave, periods, floor=2e-3)


def machine_voltage(pitch: float, slots: int, pole_arc: float) -> Phasors:
    """Return the EMF of a distributed winding under a flat-topped field that spans ``pole_arc`` of a pole."""
    h = np.arange(1, HIGHEST_ORDER, 2)
    spread = np.sin(h * np.pi / 6) / (slots * np.sin(h * np.pi / 6 / slots))
    emf = np.sin(h * pole_arc * np.pi / 2) / h * np.sin(h * pitch * np.pi / 2) * spread
    return {
        float(order): complex(share) for order, share in zip(h, emf / emf[0]) if abs(share) > 1e-9
    }
