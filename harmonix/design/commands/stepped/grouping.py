"""Groups the sections of a new bank so that its controller never rests on a step that fails."""

from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import NamedTuple


class Groups(NamedTuple):
    """The sections of one kind."""

    fixed: int  # always closed
    first: int  # closed together, before the others
    single: int

    def entries(self) -> Iterator[tuple[str, int, int | None]]:
        """Return a name's ending, the sections and the steps of each filter that this takes."""
        if self.fixed:
            yield "_fixed", self.fixed, None
        if self.first:
            yield "_first", self.first, 1
        if self.single:
            yield "", self.single, self.single

    def __str__(self) -> str:
        rules = []
        if self.fixed:
            rules.append(f"{self.fixed} must stay closed whenever the plant runs")
        if self.first:
            rules.append(f"its first step must close {self.first} at once")
        if self.single:
            rules.append("the rest close one by one" if rules else "any can close alone")
        return ", and ".join(rules)


def grouped(sections: Mapping[str, int], failing: set[int]) -> dict[str, Groups] | None:
    """Group the sections by kind, in their order of closing. None if the bank fails even when all closed."""
    ends = list(accumulate(sections.values()))
    if ends[-1] in failing:
        return None
    # A step cannot span two kinds, nor can a controller skip being all open.
    fixed = max((step for step in (0, *ends) if step in failing), default=0)
    while fixed in failing:
        fixed += 1
    groups = {}
    for (name, count), end in zip(sections.items(), ends):
        start = min(max(fixed, end - count), end)
        first = max((step + 1 - start for step in failing if start < step < end), default=0)
        groups[name] = Groups(start - (end - count), first, end - start - first)
    return groups
