"""Tables over any number of scenarios, without holding a solution for each."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any, TypeAlias, TypeVar

from harmonix.base.tables import Table
from harmonix.case.model import Scenario
from harmonix.studies.solution import Fundamental, Penetration

Solved = TypeVar("Solved", Fundamental, Penetration)
Tabulators: TypeAlias = Mapping[str, Callable[[Any], Table]]

# The voltages that a study holds, which is some 60 states of a plant or two of a large feeder.
MOST_HELD_VALUES = 100_000
_VALUES_OF_A_NETWORK = 1000
_MOST_PIECES = 32


def values_in(solution: Fundamental | Penetration) -> int:
    """Return a measure of a solution's memory.

    It holds some thirty numbers for each voltage, and its network holds more.
    """
    return solution.volts.size + _VALUES_OF_A_NETWORK


def scenario_tables(
    scenarios: Sequence[Scenario],
    solve: Callable[[Scenario], Solved],
    observe: Callable[[Solved], None],
    tabulators: Tabulators,
    usual: Collection[str],
) -> dict[str, Table | Callable[[], Table]]:
    """Solve each scenario and let ``observe`` see it. A table is built when it is first read.

    If the solutions are too many to hold, the ``usual`` tables are built as they pass, and each of
    the others solves the scenarios again.
    """
    held: deque[Solved] = deque()
    waiting, room = deque(scenarios), MOST_HELD_VALUES

    def solve_next() -> Solved:
        observe(solution := solve(waiting.popleft()))
        return solution

    def passing() -> Iterator[Solved]:
        while held or waiting:
            yield held.popleft() if held else solve_next()

    while waiting and room > 0:
        held.append(solve_next())
        room -= values_in(held[-1])
    if not waiting:
        return dict(separately(lambda: held, tabulators))
    built = _tabulated(passing(), {name: tabulators[name] for name in tabulators if name in usual})
    return {**separately(lambda: map(solve, scenarios), tabulators), **built}


def separately(
    solved: Callable[[], Iterable[Any]], tabulators: Tabulators
) -> dict[str, Callable[[], Table]]:
    """Return a builder for each table, which makes its own pass over the solutions."""
    return {name: together(solved, {name: tabulate})[name] for name, tabulate in tabulators.items()}


def together(
    solved: Callable[[], Iterable[Any]], tabulators: Tabulators
) -> dict[str, Callable[[], Table]]:
    """Return a builder for each table. The first that is called builds them all in one pass."""
    tables = cache(lambda: _tabulated(solved(), tabulators))
    return {name: partial(lambda name: tables()[name], name) for name in tabulators}


def _tabulated(solved: Iterable[Any], tabulators: Tabulators) -> dict[str, Table]:
    blocks: dict[str, list[Table]] = {name: [] for name in tabulators}
    pieces: dict[str, list[Table]] = {name: [] for name in tabulators}
    for solution in solved:
        for name, tabulate in tabulators.items():
            pieces[name].append(tabulate(solution))
            if len(pieces[name]) == _MOST_PIECES:  # a small table is mostly overhead
                blocks[name].append(Table.join(pieces[name]))
                pieces[name].clear()
    return {name: Table.join(blocks.pop(name) + pieces.pop(name)) for name in tabulators}
