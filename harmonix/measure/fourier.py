"""Harmonic subgroups of sampled waves, in windows that follow the true frequency."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.orders import HIGHEST_ORDER

LOCK_RANGE = 0.1  # of the nominal frequency


class NoFundamental(Exception):
    """The wave has no steady component near the nominal frequency."""


class Window(NamedTuple):
    start_s: float
    frequency_hz: float
    phasors: Array  # rms, cosine, as [order, channel]
    subgroups: Array  # their sizes with the two neighbouring lines
    dc: Array
    products: Array  # the mean of each channel times each other


def standard_cycles(nominal_hz: float) -> int:
    """Return the number of cycles in the 200 ms window of IEC 61000-4-7."""
    return max(round(nominal_hz / 5), 2)


def highest_order(rate_hz: float, frequency_hz: float) -> int:
    """Return the highest order whose subgroup is clear of half the sampling rate."""
    return min(HIGHEST_ORDER, math.floor(rate_hz / 2 / frequency_hz - 0.2))


def true_frequency(wave: Array, rate_hz: float, near_hz: float, cycles: int) -> float:
    """Return the frequency of a wave's fundamental.

    It comes from the phase slope under a Hann window, which over whole cycles is blind to
    harmonics.
    """
    hertz, steps = near_hz, np.arange(min(len(wave), math.ceil(1.3 * cycles * rate_hz / near_hz)))
    # Two cycles first: a long window would lock onto a side lobe.
    for length in (2, 2, *[cycles] * 5):
        span = min(length * rate_hz / hertz, len(wave))
        across = 2 * np.pi * steps[: math.ceil(span)] / span
        part = wave[: len(across)]
        turned = (part - part.mean()) * np.exp(-2j * np.pi * hertz / rate_hz * steps[: len(across)])
        line = turned @ (1 - np.cos(across))
        if not abs(line) > 0.05 * len(part) * part.std():
            raise NoFundamental
        hertz -= (turned @ np.sin(across) / line).imag * rate_hz / span
        if not abs(hertz / near_hz - 1) < 2.5 * LOCK_RANGE:
            raise NoFundamental
    if abs(hertz / near_hz - 1) > LOCK_RANGE:
        raise NoFundamental
    return hertz


def analysed(
    samples: Array, rate_hz: float, start_s: float, hertz: float, top: int, cycles: int
) -> Window:
    """Return one window's spectrum. It is a least-squares fit, so the window need not hold whole
    samples.

    With ``cycles`` of 0 there are no subgroups.
    """
    angle = 2 * np.pi * hertz / rate_hz * np.arange(len(samples))
    turns = np.cumprod(np.broadcast_to(np.exp(1j * angle)[:, None], (len(angle), top)), axis=1)
    basis = np.column_stack([turns.real, -turns.imag, np.ones(len(angle))])
    fit = np.linalg.solve(basis.T @ basis, basis.T @ samples)
    phasors, rest = (fit[:top] + 1j * fit[top:-1]) / 2**0.5, samples - basis @ fit
    squares = np.abs(phasors) ** 2
    if cycles:
        for side in (-1, 1):
            line = turns.T @ (rest * np.exp(1j * side * angle / cycles)[:, None])
            squares += 2 * np.abs(line / len(angle)) ** 2
    products = (
        (phasors.T @ phasors.conj()).real + np.outer(fit[-1], fit[-1]) + rest.T @ rest / len(rest)
    )
    return Window(start_s, hertz, phasors, np.sqrt(squares), fit[-1], products)


def windows(
    samples: Array, rate_hz: float, reference: int, hertz: float, top: int, cycles: int
) -> Iterator[Window | None]:
    """Yield standard windows end to end, and None for any in which the reference has lost its fundamental."""
    place = 0.0
    while len(samples) - place >= cycles * rate_hz / hertz - 0.5:
        first = round(place)
        try:
            hertz = true_frequency(samples[first:, reference], rate_hz, hertz, cycles)
            part = samples[first : first + round(cycles * rate_hz / hertz)]
            yield analysed(part, rate_hz, first / rate_hz, hertz, top, cycles)
        except NoFundamental:
            yield None
        place += cycles * rate_hz / hertz
