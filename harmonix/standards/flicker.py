"""The flickermeter of IEC 61000-4-15, for a voltage that steps up and down at a steady rate.

The wave repeats, so each filter is a product on its Fourier series.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array


class Lamp(NamedTuple):
    """The response of a lamp and the eye, with its corners in hertz."""

    damping_hz: float
    resonance_hz: float
    zero_hz: float
    poles_hz: tuple[float, float]
    threshold_pct: float  # the sinusoidal change at 8.8 Hz that can just be seen


LAMPS = {
    230: Lamp(4.05981, 9.15494, 2.27979, (1.22535, 21.9), 0.250),
    120: Lamp(4.167375, 9.077169, 2.939902, (1.394468, 17.31512), 0.321),
}
_HIGH_PASS_HZ, _MEMORY_S = 0.05, 0.3
_MOST_VISIBLE_HZ = 8.8
_SAMPLING_HZ, _LEAST_SAMPLES = 400, 1024
# Each weight, and the percentages of the time whose levels it takes the mean of.
_CLASSIFIER = (
    (0.0314, (0.1,)),
    (0.0525, (0.7, 1, 1.5)),
    (0.0657, (2.2, 3, 4)),
    (0.28, (6, 8, 10, 13, 17)),
    (0.08, (30, 50, 80)),
)


def _weighting(hertz: Array, lamp: Lamp, frequency_hz: float) -> Array:
    s, (low_hz, high_hz) = 1j * hertz, lamp.poles_hz
    eye = s / (s**2 + 2 * lamp.damping_hz * s + lamp.resonance_hz**2)
    eye *= (1 + s / lamp.zero_hz) / (1 + s / low_hz) / (1 + s / high_hz)
    # A Butterworth filter of the sixth order takes out the carrier.
    cutoff_hz = 35 if frequency_hz < 55 else 42
    poles_hz = cutoff_hz * np.exp(1j * np.pi * np.arange(7, 18, 2) / 12)
    return eye * s / (s + _HIGH_PASS_HZ) * np.prod(poles_hz / (poles_hz - s[:, None]), axis=1)


def _sensation(terms: Array, period_s: float, lamp: Lamp, frequency_hz: float) -> Array:
    """Return the flicker sensation over one period, from the Fourier terms of the relative voltage."""
    hertz = np.arange(len(terms)) / period_s
    weighted = np.fft.irfft(terms * _weighting(hertz, lamp, frequency_hz), norm="forward")
    return np.fft.irfft(np.fft.rfft(weighted**2) / (1 + 2j * np.pi * hertz * _MEMORY_S))


@cache
def pst_per_pct(changes_per_minute: float, lamp_volt: int, frequency_hz: float) -> float:
    """Return P_st for steps of 1 %. Each step up or down is one change."""
    lamp, period_s = LAMPS[lamp_volt], 120 / changes_per_minute
    multiples = np.arange(max(_LEAST_SAMPLES, round(period_s * _SAMPLING_HZ)) // 2 + 1)
    square = (multiples % 2) / (1j * np.pi * multiples.clip(1))
    sine = lamp.threshold_pct / 4 * (np.arange(_LEAST_SAMPLES) == 1)
    just_seen = _sensation(sine, 1 / _MOST_VISIBLE_HZ, lamp, frequency_hz).max()
    seen = _sensation(square, period_s, lamp, frequency_hz).clip(0) / just_seen
    levels = (
        weight * np.percentile(seen, 100 - np.array(shares)).mean()
        for weight, shares in _CLASSIFIER
    )
    return float(np.sqrt(sum(levels)))
