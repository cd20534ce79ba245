"""From the windings on a core to coupled branches.

Each winding w obeys D_w v = T_w e + Z_w i_w, where e holds the per-unit EMF of each leg, T_w the
turns and D_w the coils' connections. Ampere-turns balance, so the currents lie in the null space N
of the transposed turns. That leaves N'D v = N'ZN j, with no internal nodes. Phase shift and the
blocking of zero sequence are properties of T and D.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array, phase_matrix
from harmonix.elements.common import wiring
from harmonix.elements.common.impedance import Coupled, Growth
from harmonix.elements.common.wiring import Wiring
from harmonix.solver.nullspace import echelon_null_space


class Winding(NamedTuple):
    """Three coils on the nodes a, b, c and neutral, or (kind "i") one coil on two nodes."""

    kind: str  # "y", "d", "z" or "i"
    coil_volts: float
    lag_deg: float = 0.0  # of its terminal voltages behind the core's EMF
    floating: bool = False  # its star point connects to nothing
    neutral_ohm: complex = 0j

    def coils(self) -> Array:
        if self.kind == "i":
            return wiring.series(1).matrix
        if self.kind == "d":
            return np.hstack([wiring.delta(3).matrix, np.zeros((3, 1))])
        return wiring.star(3).matrix

    def turns(self) -> Array:
        if self.kind == "i":
            return np.ones((1, 1))
        # The coil a-b of a delta leads phase a by 30 degrees.
        lead_deg = (30 if self.kind == "d" else 0) - self.lag_deg
        gain = np.exp(1j * math.radians(lead_deg))
        # Reversed coils (60, 180 or 300 degrees) also reverse the zero sequence, and the two
        # halves of a zigzag cancel it.
        reversed_coils = abs(lead_deg % 120 - 60) < 1e-9
        zero_gain = -1 if reversed_coils else 1
        if self.kind == "z":
            zero_gain = 0
        turns = phase_matrix(zero_gain, gain, gain.conjugate()).real
        whole = np.round(turns)
        return np.where(np.abs(turns - whole) < 1e-12, whole, turns)


class ZeroSequence(NamedTuple):
    """A core's zero-sequence circuit, per unit."""

    leakage_pu: tuple[complex, ...]  # between the same pairs of windings as in the core
    first_share: float  # of the leakage of two windings
    magnetising_pu: complex | None  # at the star point of that leakage


class Core(NamedTuple):
    """The windings on one core. Impedances are per unit of ``va_per_leg`` and the coil voltages."""

    windings: tuple[Winding, ...]
    va_per_leg: float
    leakage_pu: tuple[complex, ...]  # between windings 1-2, and then 1-3 and 2-3
    growth: Growth = Growth()
    z0_over_z1: float | ZeroSequence = 1.0  # one ratio for all leakage, or the circuit in full
    first_share: complex = 0.5 + 0.5j  # of R and of X in the first of two windings
    shares_neutral: bool = False  # an autotransformer, whose first two windings have one star point


def star_equivalent(core: Core) -> Sequence[complex]:
    if len(core.windings) == 2:
        (z,), share = core.leakage_pu, core.first_share
        first = complex(z.real * share.real, z.imag * share.imag)
        return first, z - first
    z12, z13, z23 = core.leakage_pu
    return (z12 + z13 - z23) / 2, (z12 + z23 - z13) / 2, (z13 + z23 - z12) / 2


def _zero_sequence(core: Core) -> tuple[list[complex], complex | None]:
    """Return the zero-sequence leakage of each winding, and the magnetising impedance if it has its own."""
    zero = core.z0_over_z1
    if not isinstance(zero, ZeroSequence):
        zero = ZeroSequence(tuple(zero * z for z in core.leakage_pu), 0.5, None)
    star = star_equivalent(
        core._replace(leakage_pu=zero.leakage_pu, first_share=zero.first_share * (1 + 1j))
    )
    # A zigzag carries zero-sequence current with no other winding, so it has the whole leakage.
    whole = zero.leakage_pu[0]
    return [whole if w.kind == "z" else z for w, z in zip(core.windings, star)], zero.magnetising_pu


def _diagonal(blocks: Sequence[Array]) -> Array:
    rows, columns = blocks[0].shape
    matrix = np.zeros((rows * len(blocks), columns * len(blocks)), dtype=np.result_type(*blocks))
    for k, block in enumerate(blocks):
        matrix[k * rows : (k + 1) * rows, k * columns : (k + 1) * columns] = block
    return matrix


@lru_cache(maxsize=4096)
def couple(core: Core, magnetised: bool = False) -> tuple[Wiring, Coupled, Array]:
    """Return the branches of a core in ohms at the first winding, and the map from legs' EMFs to them.

    When ``magnetised``, ampere-turns need not balance, and the caller adds the core's impedance
    through that map.
    """
    legs = 1 if core.windings[0].kind == "i" else 3
    base_volts = core.windings[0].coil_volts
    base_ohm = base_volts**2 / core.va_per_leg
    common = np.full((legs, legs), 1 / legs)
    coils, leakage, grounding = [], [], []
    zero_leakages, zero_magnetising = _zero_sequence(core)
    for winding, z, z0 in zip(core.windings, star_equivalent(core), zero_leakages):
        ratio = base_volts / winding.coil_volts
        coils.append(winding.coils() * ratio)
        leakage.append(base_ohm * (z * (np.eye(legs) - common) + z0 * common))
        grounding.append(common * (legs * winding.neutral_ohm * ratio**2))
    turns = np.vstack([winding.turns() for winding in core.windings])
    sums = np.kron(np.eye(len(core.windings)), np.ones(legs))
    rules = [sums[k : k + 1] for k, winding in enumerate(core.windings) if winding.floating]
    earthing = _diagonal(grounding)
    if core.shares_neutral:
        # The amperes of both windings meet in the star point, and not their ampere-turns.
        star = sums[:1] + sums[1:2] * base_volts / core.windings[1].coil_volts
        if core.windings[0].floating:
            rules[:2] = [star]
        earthing[: 2 * legs, : 2 * legs] = 0
        earthing = earthing + core.windings[0].neutral_ohm * star.T @ star
    if zero_magnetising is not None:
        # Zero-sequence ampere-turns need not balance: what is left of them meets this impedance.
        earthing = earthing + base_ohm * zero_magnetising * turns @ common @ turns.T
        turns = turns @ (np.eye(legs) - common)
    rules.append(np.zeros((1, len(turns))) if magnetised else turns.T)
    loops = echelon_null_space(np.vstack(rules))
    if magnetised:
        loops[1:] += loops[0]  # any basis serves, and this one shows that the windings are joined
    matrix = loops @ _diagonal(coils)
    matrix[np.abs(matrix) < 1e-12 * np.abs(matrix).max()] = 0
    ohms, fixed = (loops @ by_coil @ loops.T for by_coil in (_diagonal(leakage), earthing))
    return Wiring(matrix), Coupled(ohms, core.growth, fixed), loops @ turns


@lru_cache(maxsize=4096)
def across_coils(winding: Winding) -> Wiring:
    """Return the voltage of each coil, for a branch in parallel with it."""
    coils = winding.coils()
    return Wiring(wiring.centroid(3).matrix @ coils if winding.floating else coils)


@lru_cache(maxsize=4096)
def to_ground(core: Core, turns: tuple[float, ...]) -> Wiring:
    """Return branches to ground that take the core's rating when each has one siemens.

    As in OpenDSS, half is at each end of each coil, and as much again at a star point.
    """
    siemens = []
    for winding, tapped in zip(core.windings, turns):
        shares = np.abs(winding.coils()).sum(axis=0)
        if winding.kind in "yz":
            shares[-1] += 1
        siemens.append(shares / 2 * core.va_per_leg * (tapped / winding.coil_volts) ** 2)
    return Wiring(np.diag(np.sqrt(np.concatenate(siemens))))
