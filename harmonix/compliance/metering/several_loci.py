"""The largest sizes while the impedances of several sources move, each over its own locus.

With the others fixed, one source is searched exactly. That is done for each source from points all
around the others' edges, and each reading then climbs from its best, one source at a time.
"""

from collections.abc import Sequence

import numpy as np

from harmonix.base.arrays import Array
from harmonix.compliance.metering.locus_search import LocusSearch, SourceLoop

_POINTS_ON_A_PIECE, _MOST_STARTS, _ROUNDS = 4, 48, 4


class JointSearch:
    def __init__(self, loops: Sequence[SourceLoop], siemens: Array) -> None:
        """Join the loops of several sources.

        ``siemens`` is each source's current per volt of each one's EMF, as [order, phase, phase].
        """
        self.loops, self.siemens = loops, siemens
        self.amps = np.concatenate([loop.amps for loop in loops], axis=1)
        ends = np.cumsum([len(loop.per_ohm) for loop in loops]).tolist()
        self.phases = [slice(end - len(loop.per_ohm), end) for loop, end in zip(loops, ends)]

    def peaks(self, now: Array, per_volt: Array) -> tuple[Array, Array]:
        """Return the largest sizes as [reading, order], and their impedances as [reading, order, source]."""
        sizes = np.full(now.shape[:2], -1.0)
        ohms = np.zeros((*sizes.shape, len(self.loops)), dtype=complex)
        orders = np.arange(now.shape[1])
        for start in self._starts():
            for free in range(len(self.loops)):
                peak_sizes, own_ohm = self._with_one_free(free, orders, start, now, per_volt)
                better = peak_sizes > sizes
                sizes[better] = peak_sizes[better]
                ohms[better] = np.broadcast_to(start, ohms.shape)[better]
                ohms[better, free] = own_ohm[better]
        # Each reading has impedances of its own from here on, so it counts as further orders.
        each = np.tile(orders, len(now))
        now, per_volt = (values.reshape(1, len(each), -1) for values in (now, per_volt))
        climbed = ohms.reshape(len(each), -1)
        for free in [*range(len(self.loops))] * _ROUNDS:
            peak_sizes, (climbed[:, free],) = self._with_one_free(
                free, each, climbed, now, per_volt
            )
        return peak_sizes.reshape(sizes.shape), climbed.reshape(ohms.shape)

    def _starts(self) -> Array:
        """Return points on every edge, as [start, order, source].

        They are seeded, so that a study repeats.
        """
        random, columns = np.random.default_rng(0), []
        pieces = max(loop.edges.shape[2] for loop in self.loops)
        count = min(_POINTS_ON_A_PIECE * pieces * (len(self.loops) - 1), max(_MOST_STARTS, pieces))
        for loop in self.loops:
            # The corners come first.
            place, piece = np.divmod(random.permutation(count), loop.edges.shape[2])
            (a, b, c, d), along = loop.edges[:, :, piece], np.array([0, 0.5, 0.25, 0.75])[place % 4]
            columns.append(((a + b * along) / (c + d * along)).T)
        return np.stack(columns, axis=-1)

    def _with_one_free(
        self, free: int, orders: Array, ohms: Array, now: Array, per_volt: Array
    ) -> tuple[Array, Array]:
        """Return the peaks over one source's locus while the others have ``ohms``, as [order, source]."""
        siemens, free_phases = self.siemens[orders], self.phases[free]
        change = np.zeros(siemens.shape, dtype=complex)
        for k, (loop, phases) in enumerate(zip(self.loops, self.phases)):
            if k != free:
                change[:, phases, phases] = (
                    ohms[:, k, None, None] * loop.per_ohm - loop.present_ohm[orders]
                )
        closed = np.eye(siemens.shape[1]) - siemens @ change
        amps, per_emf = (
            np.linalg.solve(closed, right_side)
            for right_side in (self.amps[orders], siemens[:, :, free_phases])
        )
        loop = self.loops[free]
        moved = SourceLoop(
            [loop.loci[k] for k in orders],
            loop.edges[:, orders],
            loop.per_ohm,
            loop.present_ohm[orders],
            per_emf[:, free_phases],
            amps[:, free_phases],
            loop.alpha[orders],
        )
        return LocusSearch(moved).peaks(
            now + np.einsum("rhp,hpk->rhk", per_volt, change @ amps),
            per_volt[:, :, free_phases] + np.einsum("rhp,hpk->rhk", per_volt, change @ per_emf),
        )
