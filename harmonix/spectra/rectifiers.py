"""The periodic steady state of several bridges that share a network, all in one circuit.

A drive with no reactor commutates against its neighbours and the nearest capacitor, at orders far above
the 50th, so it cannot be solved alone. Here the network and the DC links are impedances at every order
that the samples of a cycle can hold, and the valves are a rule on each sample.
Douglas-Rachford splitting goes back and forth between the two, and converges because both are passive.
Anderson's method speeds it up.

Currents are per unit of each bridge's rating. Its line currents are one complex wave, alpha + j beta,
whose negative orders are the negative sequence.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harmonix.base.anderson import Anderson
from harmonix.base.arrays import Array
from harmonix.spectra.cycle import NO_LOAD_DC, Bridge, NoSteadyState
from harmonix.spectra.valves import Firing, through_diodes

SAMPLES = 720
EVERY_ORDER = np.arange(1.0, SAMPLES // 2)

# These set only how fast it converges. Each bridge is split at about its impedance at a middle order.
_MIDDLE_ORDER, _LEAST_SPLIT_PU, _MOST_SPLIT_PU, _OVERSTEP = 20, 0.1, 1.0, 1.8
_PASSES, _MEMORY, _SETBACK = 15, 10, 2.0
# Ideal diodes leave open how two bare drives share a step of current. This resistance, times the square
# of the order, settles it. It is a quarter of a percent at order 50.
_DAMPING_PU = 1e-6
_CALM_ROUNDS, _ROUGH_ROUNDS, _MOST_ROUNDS = 3, 20, 600


_COLLAPSED_PU = 0.5 * NO_LOAD_DC
_LEAST_DC_PU = 0.4 * NO_LOAD_DC  # keeps a constant power's current finite on the way
_DC_RELAXATION = 0.05  # the share of its error by which a DC voltage moves in one pass


class Waves(NamedTuple):
    """Where the splitting stands, as [bridge, sample or order]."""

    line: Array
    dc: Array
    dc_volts: Array
    load_ripple: Array

    def flat(self) -> Array:
        return np.concatenate([part.ravel().view(float) for part in self])

    def like(self, flat: Array) -> "Waves":
        """Return waves of these shapes, from real numbers."""
        parts = np.split(flat, np.cumsum([part.nbytes // 8 for part in self[:-1]]))
        return Waves(*(new.view(old.dtype).reshape(old.shape) for new, old in zip(parts, self)))


class Rectifiers:
    """Several bridges on one network. It keeps its waves, so that each solution starts from the last."""

    def __init__(
        self, bridges: Sequence[Bridge], network_pu: Array, repeats: int, near: Waves | None = None
    ) -> None:
        """Set up the circuit.

        ``network_pu`` is each port's drop per unit of each port's current, as [order, port, port].

        Each bridge has two ports, alpha and beta. All waves repeat so many times in a cycle.
        """
        circuits = [(b.x, b.r, b.dc_x, b.dc_r, b.dc_b, b.load) for b in bridges]
        values = np.array(circuits, dtype=float).T[..., None]
        x, r, dc_x, self._dc_r, dc_b, self._load = values
        count, samples = len(bridges), SAMPLES // repeats
        self._samples_rad = 2 * np.pi / SAMPLES * np.arange(samples)
        self._turning = np.exp(1j * self._samples_rad)
        self._orders = np.rint(np.fft.fftfreq(samples, 1 / SAMPLES)).astype(int) + 1
        outside_pu = np.abs(network_pu[: 2 * _MIDDLE_ORDER].diagonal(0, 1, 2)).mean(axis=0)[
            ::2, None
        ]
        self._split_pu = (_MIDDLE_ORDER * (x + dc_x / 2) + outside_pu).clip(
            _LEAST_SPLIT_PU, _MOST_SPLIT_PU
        )
        own_pu = np.maximum(r, _DAMPING_PU * EVERY_ORDER**2) + 1j * x * EVERY_ORDER + self._split_pu
        self._same_pu, self._mirrored_pu = self._admittances(network_pu, own_pu)
        self._mirror = None if repeats == 6 else (-np.arange(samples) - 2 // repeats) % samples
        ripples = repeats * np.arange(1.0, samples // 2)
        self._link_pu = -1j * (1 / (dc_b * ripples))
        self._dc_pu = 1 / (self._split_pu + self._dc_r + 1j * dc_x * ripples + self._link_pu)
        self._delays_rad = {
            k: b.delay_rad for k, b in enumerate(bridges) if b.delay_rad is not None
        }
        self._is_diode = np.array([[bridge.delay_rad is None] for bridge in bridges])
        self.waves = Waves(
            np.zeros((count, samples), dtype=complex),
            np.zeros((count, samples)),
            np.full((count, 1), NO_LOAD_DC),
            np.zeros((count, len(ripples)), dtype=complex),
        )
        if near is not None and near.line.shape == self.waves.line.shape:
            self.waves = near

    def _admittances(self, network_pu: Array, own_pu: Array) -> tuple[Array, Array]:
        """Return the current at each order per unit of its own voltage, and of that at minus the order."""
        at = np.abs(self._orders).clip(1, len(EVERY_ORDER)) - 1
        diagonal = own_pu.repeat(2, axis=0).T[at, :, None] * np.eye(2 * len(own_pu))
        ports = (
            np.linalg.inv(network_pu[at] + diagonal)
            * (np.abs(self._orders) == at + 1)[:, None, None]
        )
        ports[self._orders < 0] = ports[self._orders < 0].conj()
        (aa, ab), (ba, bb) = ([ports[:, i::2, j::2] for j in (0, 1)] for i in (0, 1))
        return (aa + bb + 1j * (ba - ab)) / 2, (aa - bb + 1j * (ba + ab)) / 2

    def solve(self, emfs: Array, sync_rad: Array, tolerance_pu: Array | float) -> Array:
        """Return the rms currents for these EMFs. Both are [bridge, alpha or beta, order], from order 1.

        Each thyristor bridge fires by a fundamental whose phase a is at its ``sync_rad``.
        """
        firings = {
            k: Firing(delay, sync_rad[k], self._samples_rad)
            for k, delay in self._delays_rad.items()
        }
        driving, anderson = self._as_terms(emfs), Anderson(_MEMORY, 1.0)
        recent_terms, least_step = list[Array](), np.inf
        for count in range(_MOST_ROUNDS):
            after, line_terms, (line_amps, dc_amps) = self._round(driving, firings)
            has_collapsed = after.dc_volts.min() < _COLLAPSED_PU
            if has_collapsed and count > _ROUGH_ROUNDS:
                at = int(after.dc_volts.argmin())
                raise NoSteadyState("its DC voltage collapses under this load", at)
            recent_terms = [
                *recent_terms[-_CALM_ROUNDS:],
                line_terms[:, np.abs(self._orders) <= emfs.shape[2]],
            ]
            moved = np.abs(np.array(recent_terms) - recent_terms[-1]).max(axis=(0, 2))
            if (
                len(recent_terms) > _CALM_ROUNDS
                and (moved < tolerance_pu).all()
                and not has_collapsed
            ):
                for k, firing in firings.items():
                    if not firing.commutates(line_amps[k], dc_amps[k]):
                        raise NoSteadyState("its commutations do not finish in time", k)
                self.waves = after
                return self._as_phasors(line_terms, emfs.shape[2])
            point = self.waves.flat()
            step = after.flat() - point
            size = float(np.linalg.norm(step))
            if has_collapsed or size > _SETBACK * least_step:  # other valves conduct now
                anderson, least_step = Anderson(_MEMORY, 1.0), np.inf
            least_step = min(least_step, size)
            self.waves = after.like(point + anderson.move(point, step))
        raise NoSteadyState("its currents do not settle", int(moved.argmax()))

    def _round(
        self, driving: Array, firings: dict[int, Firing]
    ) -> tuple[Waves, Array, tuple[Array, Array]]:
        """Return the waves after some passes, the terms of the line currents, and all currents by sample."""
        line, dc, dc_volts, load_ripple = self.waves
        ripple_emfs, dc_volts = self._link_pu * load_ripple, np.maximum(dc_volts, _LEAST_DC_PU)
        for _ in range(_PASSES):
            line_terms = self._through_network(line, driving)
            dc_terms, dc_volts = self._through_links(dc, ripple_emfs, dc_volts)
            linear = np.fft.ifft(line_terms, norm="forward") * self._turning
            linear_dc = np.fft.irfft(dc_terms, norm="forward")
            reflected, reflected_dc = 2 * linear - line, 2 * linear_dc - dc
            allowed, allowed_dc = through_diodes(reflected, reflected_dc)
            for k, firing in firings.items():
                allowed[k], allowed_dc[k] = firing.through(reflected[k], reflected_dc[k])
            line = line + _OVERSTEP * (allowed - linear)
            dc = dc + _OVERSTEP * (allowed_dc - linear_dc)
        # A constant power is not passive, so its answer to the ripple follows a round behind.
        ripple_volts = self._link_pu * (dc_terms[:, 1:-1] - load_ripple)
        waves = Waves(line, dc, dc_volts, -ripple_volts * self._load / dc_volts**2)
        return waves, line_terms, (linear, linear_dc)

    def _as_terms(self, phasors: Array) -> Array:
        """Return the terms of a complex wave's transform, from the rms phasors of alpha and beta."""
        at = np.abs(self._orders).clip(1, phasors.shape[2]) - 1
        terms = phasors[:, :, at] * (np.abs(self._orders) == at + 1)
        terms = np.where(self._orders < 0, terms.conj(), terms)
        return (terms[:, 0] + 1j * terms[:, 1]) / 2**0.5

    def _as_phasors(self, terms: Array, max_order: int) -> Array:
        every = np.zeros((len(terms), SAMPLES), dtype=complex)
        every[:, self._orders] = terms
        forward, backward = every[:, 1 : 1 + max_order], every[:, : -1 - max_order : -1].conj()
        return np.stack([forward + backward, -1j * (forward - backward)], axis=1) / 2**0.5

    def _through_network(self, line: Array, driving: Array) -> Array:
        """Return the terms of the line currents, with each bridge as a current source beside a resistance."""
        volts = (self._split_pu * np.fft.fft(line / self._turning, norm="forward") + driving).T[
            ..., None
        ]
        amps = self._same_pu @ volts
        if self._mirror is not None:
            amps += self._mirrored_pu @ volts[self._mirror].conj()
        return amps[..., 0].T

    def _through_links(self, dc: Array, ripple_emfs: Array, dc_volts: Array) -> tuple[Array, Array]:
        """Return the terms of the DC currents, and the DC voltages moved towards what the waves give."""
        terms = np.fft.rfft(dc, norm="forward")
        terms[:, 1:-1] = self._dc_pu * (self._split_pu * terms[:, 1:-1] + ripple_emfs)
        dc_amps = np.where(self._is_diode, self._load / dc_volts, self._load)
        target_volts = self._split_pu * (terms[:, :1].real - dc_amps) - self._dc_r * dc_amps
        terms[:, :1], terms[:, -1] = dc_amps, 0
        target_volts = np.maximum(target_volts, _LEAST_DC_PU)
        return terms, dc_volts + _DC_RELAXATION * self._is_diode * (target_volts - dc_volts)
