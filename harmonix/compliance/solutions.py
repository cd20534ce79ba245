"""The solutions of some states, of which only so many are held."""

from collections.abc import Iterator, Sequence
from typing import Any

from harmonix.compliance.judge import solve
from harmonix.compliance.states.state import State
from harmonix.studies.solution import Penetration
from harmonix.studies.tabulation import values_in

# About 1 GB.
MOST_VALUES = 2_000_000
_LEAST_HELD_SHARE = 0.1


class Solutions(Sequence[Penetration]):
    """The solutions of some states.

    Each is solved when it is first read. Those beyond the limit are solved again every time.
    """

    def __init__(self, states: Sequence[State], most_values: int = MOST_VALUES) -> None:
        self.states = states
        self._kept: dict[int, Penetration] = {}
        self._room = most_values

    @property
    def all_held(self) -> bool:
        return len(self._kept) == len(self.states)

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
        # Holding a small share of them would save little time.
        if not self._kept and values_in(solution) * len(self) > self._room / _LEAST_HELD_SHARE:
            self._room = 0
        if self._room > 0:
            self._kept[index] = solution
            self._room -= values_in(solution)
        return solution
