"""Tables over any number of scenarios, without holding a solution for each."""

from collections import defaultdict, deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import Any, TypeAlias, TypeVar

from harmonix.base.tables import InPieces, Table
from harmonix.case.model import Scenario
from harmonix.studies.solution import Fundamental, Penetration

Solved = TypeVar("Solved", Fundamental, Penetration)
Tabulators: TypeAlias = Mapping[str, Callable[[Any], Table]]

# The voltages that a study holds, which is some 60 states of a plant or two of a large feeder.
MOST_HELD_VALUES = 100_000
_VALUES_OF_A_NETWORK = 1000
_MOST_PIECES, _MOST_ROWS = 32, 20_000  # in one block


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

    If the solutions are too many to hold, the ``usual`` tables are built as they pass, and the
    others solve the scenarios again.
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
    """Return a builder for each table, which makes its own pass over the solutions.

    Tables that are only written out share one pass, and are never held whole.
    """

    def source(names: Collection[str]) -> Iterator[dict[str, Table]]:
        return _in_blocks(solved(), {name: tabulators[name] for name in names})

    return {name: InPieces(name, source) for name in tabulators}


def together(
    solved: Callable[[], Iterable[Any]], tabulators: Tabulators
) -> dict[str, Callable[[], Table]]:
    """Return a builder for each table. The first that is called builds them all in one pass."""
    tables = cache(lambda: _tabulated(solved(), tabulators))
    return {name: partial(lambda name: tables()[name], name) for name in tabulators}


def _tabulated(solved: Iterable[Any], tabulators: Tabulators) -> dict[str, Table]:
    blocks = list(_in_blocks(solved, tabulators))
    return {name: Table.join(block.pop(name) for block in blocks) for name in tabulators}


def _in_blocks(solved: Iterable[Any], tabulators: Tabulators) -> Iterator[dict[str, Table]]:
    """Yield the tables of a few solutions at a time, since a small table is mostly overhead."""
    pieces: dict[str, list[Table]] = defaultdict(list)
    count = rows = 0
    for solution in solved:
        for name, tabulate in tabulators.items():
            pieces[name].append(table := tabulate(solution))
            rows += len(table)
        count += 1
        if count == _MOST_PIECES or rows > _MOST_ROWS:
            yield {name: Table.join(pieces.pop(name)) for name in tabulators}
            count = rows = 0
    if count:
        yield {name: Table.join(pieces.pop(name)) for name in tabulators}
