"""The admittances and impedances of a set of passives, at any frequencies."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import lru_cache

import numpy as np

from harmonix.base.arrays import Array
from harmonix.elements.common.primitives import Law, Passive

# A design solves one plant thousands of times, with most of its equipment unchanged.
_MOST_REMEMBERED, _LARGEST_REMEMBERED = 256, 1000


def _law_values(law: Law, parameters: Sequence[Hashable], orders: Array) -> Array:
    """Return a law's values as [parameters, order], or [parameters, row, column, order] if coupled."""
    with np.errstate(all="ignore"):  # the solver refuses what is not finite
        values = law(orders, parameters)
    return values.transpose(0, *range(2, values.ndim), 1)


@lru_cache(maxsize=_MOST_REMEMBERED)
def _remembered(law: Law, parameters: tuple[Hashable, ...], orders: bytes) -> Array:
    return _law_values(law, parameters, np.frombuffer(orders))


class BranchValues:
    """A block-diagonal matrix over branches, whose entries are multiples of a few functions.

    Entry k stands at (``rows[k]``, ``columns[k]``) and equals ``scales[k]`` times function
    ``functions[k]`` of frequency. Passives with equal parameters share their functions, so a
    thousand lines of one type cost one matrix inversion per frequency. Function 0 is the constant 1.
    """

    def __init__(self, passives: Sequence[Passive], starts: Array) -> None:
        groups: dict[tuple[Law, int], list[int]] = defaultdict(list)
        for index, passive in enumerate(passives):
            groups[passive.law, passive.wiring.branches].append(index)
        self._laws: list[tuple[Law, tuple[Hashable, ...]]] = []
        self.function_count = 1
        parts = []
        for (law, size), members in groups.items():
            known: dict[Hashable, int] = {}
            which = np.array(
                [known.setdefault(passives[i].parameters, len(known)) for i in members]
            )
            scales = np.array([passives[i].scale for i in members])
            self._laws.append((law, tuple(known)))
            coupled = _remembered(law, tuple(known)[:1], np.ones(1).tobytes()).ndim > 2
            if coupled:  # each entry of the block has a function of its own
                width, offsets = size**2, np.arange(size**2)
                row, column = np.divmod(offsets, size)
            else:  # the diagonal shares one
                width, offsets = 1, np.zeros(size, dtype=int)
                row = column = np.arange(size)
            function = self.function_count + which[:, None] * width + offsets
            first = starts[members][:, None]
            parts.append((first + row, first + column, function, scales.repeat(len(row))))
            self.function_count += len(known) * width
        self.rows, self.columns, self.functions, self.scales = (
            np.concatenate([piece.ravel() for piece in pieces]) for pieces in zip(*parts)
        )

    def evaluate(self, orders: Array) -> Array:
        """Return every function at every order, as [function, order]."""
        table = np.empty((self.function_count, len(orders)), dtype=complex)
        table[0], start, key = 1, 1, np.asarray(orders, dtype=float).tobytes()
        for law, parameters in self._laws:
            if len(parameters) * len(orders) < _LARGEST_REMEMBERED:
                values = _remembered(law, parameters, key)
            else:
                values = _law_values(law, parameters, orders)
            stop = start + math.prod(values.shape[:-1])
            table[start:stop].reshape(values.shape)[...] = values
            start = stop
        return table
