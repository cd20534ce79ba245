"""The solutions of some states, of which only so many are held."""

from collections.abc import Iterator, Sequence
from typing import Any

from harmonix.compliance.judge import solve
from harmonix.compliance.states.state import State
from harmonix.studies.solution import Penetration

# About 1 GB: a solution holds some thirty numbers for each node and order, and its network far more.
_MOST_VALUES = 2_000_000
_VALUES_OF_A_NETWORK = 1000


class Solutions(Sequence[Penetration]):
    """Each is solved when it is first read. Those beyond the limit are solved again every time."""

    def __init__(self, states: Sequence[State]) -> None:
        self.states = states
        self._kept: dict[int, Penetration] = {}
        self._room = _MOST_VALUES

    def __len__(self) -> int:
        return len(self.states)

    def __iter__(self) -> Iterator[Penetration]:
        return (self[k] for k in range(len(self)))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        if index in self._kept:
            return self._kept[index]
        solution = solve(self.states[index])
        if self._room > 0:
            self._kept[index] = solution
            self._room -= solution.volts.size + _VALUES_OF_A_NETWORK
        return solution
