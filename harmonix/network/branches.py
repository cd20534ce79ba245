"""The admittances and impedances of a set of passives, at any frequencies."""

import math
from collections.abc import Hashable, Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.elements.common.primitives import Law, Passive
from harmonix.elements.common.wiring import Wiring
from harmonix.solver.sums import starts_of

# A design solves one plant thousands of times, with most of its equipment unchanged.
_MOST_REMEMBERED, _LARGEST_REMEMBERED = 256, 1000
_ONE = np.ones(1).tobytes()  # the fundamental, as a key


def _law_values(law: Law, parameters: Sequence[Hashable], orders: Array) -> Array:
    """Return a law's values as [parameters, order], or [parameters, row, column, order] if coupled."""
    with np.errstate(all="ignore"):  # the solver refuses what is not finite
        values = law(orders, parameters)
    return values.transpose(0, *range(2, values.ndim), 1)


@lru_cache(maxsize=_MOST_REMEMBERED)
def _remembered(law: Law, parameters: tuple[Hashable, ...], orders: bytes) -> Array:
    return _law_values(law, parameters, np.frombuffer(orders))


class _Block(NamedTuple):
    """The passives that have one law and one number of branches."""

    size: int
    parameter_sets: int
    is_coupled: bool


class _Layout(NamedTuple):
    """Each entry's place, function and passive. Networks share this, so do not change its arrays."""

    rows: Array
    columns: Array
    functions: Array
    passives: Array
    function_count: int


def _layout(blocks: Sequence[_Block], numbers: Sequence[tuple[int, int]]) -> _Layout:
    """Number the entries, from each passive's kind of block and its parameter set among that kind's."""
    kinds, sets = np.fromiter(chain.from_iterable(numbers), dtype=int).reshape(-1, 2).T
    starts = starts_of(np.array([block.size for block in blocks])[kinds])
    parts, function_count = [], 1
    for number, (size, parameter_sets, is_coupled) in enumerate(blocks):
        members = np.flatnonzero(kinds == number)
        if is_coupled:  # each entry of the block has a function of its own
            width, offsets = size**2, np.arange(size**2)
            row, column = np.divmod(offsets, size)
        else:  # the diagonal shares one
            width, offsets = 1, np.zeros(size, dtype=int)
            row = column = np.arange(size)
        function = function_count + sets[members, None] * width + offsets
        first = starts[members, None]
        parts.append((first + row, first + column, function, members.repeat(len(row))))
        function_count += parameter_sets * width
    rows, columns, functions, passives = (
        np.concatenate([piece.ravel() for piece in pieces]) for pieces in zip(*parts)
    )
    return _Layout(rows, columns, functions, passives, function_count)


_remembered_layout = lru_cache(maxsize=64)(_layout)


class BranchValues:
    """A block-diagonal matrix over branches, whose entries are multiples of a few functions.

    Entry k stands at (``rows[k]``, ``columns[k]``) and equals ``scales[k]`` times function
    ``functions[k]`` of frequency. Passives with equal parameters share their functions, so a
    thousand lines of one type cost one matrix inversion per frequency. Function 0 is the constant 1.
    """

    def __init__(self, passives: Sequence[Passive]) -> None:
        kinds: dict[tuple[Law, int], tuple[int, dict[Hashable, int]]] = {}
        # Most passives share their parameters with others, and hashing those would be slow.
        by_identity: dict[tuple[Law, Wiring, int], tuple[int, int]] = {}
        numbers = []  # of each passive's kind, and of its parameters among that kind's
        for passive in passives:
            if (key := (passive.law, passive.wiring, id(passive.parameters))) not in by_identity:
                kind = passive.law, passive.wiring.branches
                number, known = kinds.setdefault(kind, (len(kinds), {}))
                by_identity[key] = number, known.setdefault(passive.parameters, len(known))
            numbers.append(by_identity[key])
        self._laws = [(law, tuple(known)) for (law, _), (_, known) in kinds.items()]
        blocks = tuple(
            _Block(size, len(known), _remembered(law, (next(iter(known)),), _ONE).ndim > 2)
            for (law, size), (_, known) in kinds.items()
        )
        lay_out = _remembered_layout if len(passives) < _LARGEST_REMEMBERED else _layout
        layout = lay_out(blocks, tuple(numbers))
        self.rows, self.columns, self.functions = layout.rows, layout.columns, layout.functions
        self.function_count = layout.function_count
        self.scales = np.array([passive.scale for passive in passives])[layout.passives]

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
