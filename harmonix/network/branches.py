"""The admittances and impedances of a set of passives, at any frequencies."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from harmonix.base.arrays import Array
from harmonix.elements.common.primitives import Law, Passive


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
        self._laws: list[tuple[Law, list[Hashable]]] = []
        self.function_count = 1
        parts = []
        for (law, size), members in groups.items():
            known: dict[Hashable, int] = {}
            which = np.array(
                [known.setdefault(passives[i].parameters, len(known)) for i in members]
            )
            scales = np.array([passives[i].scale for i in members])
            self._laws.append((law, list(known)))
            with np.errstate(all="ignore"):
                coupled = law(np.ones(1), self._laws[-1][1][:1]).ndim > 2
            row, column = np.divmod(np.arange(size**2), size) if coupled else (np.arange(size),) * 2
            width = size**2 if coupled else 1
            function = (
                self.function_count + which[:, None] * width + (row * size + column) * coupled
            )
            first = starts[members][:, None]
            parts.append((first + row, first + column, function, scales.repeat(len(row))))
            self.function_count += len(known) * width
        self.rows, self.columns, self.functions, self.scales = (
            np.concatenate([piece.ravel() for piece in pieces]) for pieces in zip(*parts)
        )

    def evaluate(self, orders: Array) -> Array:
        """Every function at every order, as [function, order]."""
        table = np.ones((self.function_count, len(orders)), dtype=complex)
        start = 1
        with np.errstate(all="ignore"):  # the solver refuses what is not finite
            for law, parameters in self._laws:
                values = np.moveaxis(law(orders, parameters), 1, -1).reshape(-1, len(orders))
                table[start : start + len(values)] = values
                start += len(values)
        return table
