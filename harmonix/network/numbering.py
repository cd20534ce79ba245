"""The numbers of a network's nodes and terminals, which follow from its connections alone."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array, distinct
from harmonix.base.values import GROUND
from harmonix.elements.common.bus import PHASES, Terminal

# Above this many elements or buses, a network is not remembered.
LARGEST_REMEMBERED = 1000

Ends = Sequence[Sequence[Terminal]]  # of each element


class Terminals(NamedTuple):
    """The element and the node of each terminal."""

    owners: Array
    nodes: Array


class Numbering:
    """Nodes are numbered bus by bus. Networks share this, so do not change its arrays."""

    def __init__(self, buses: Sequence[str], phase_volts: Sequence[float], ends: Ends) -> None:
        self.ends = ends
        used: dict[str, set[str]] = {name: set() for name in buses}
        for terminals in ends:
            for bus, conductors, _ in terminals:
                used[bus].update(conductors)
        self.numbers: dict[str, dict[str, int]] = {}  # by bus and conductor
        phases: list[str] = []
        starts = []
        for bus, names in used.items():
            ordered = _in_order(frozenset(names))
            starts.append(first := len(phases))
            self.numbers[bus] = numbers = {name: k for k, name in enumerate(ordered, first)}
            numbers[GROUND] = -1
            phases += ordered
        self.node_count = len(phases)
        self.bus_names = np.array(buses, dtype=object)
        self.bus_starts = np.array(starts)
        self.node_bus = np.repeat(np.arange(len(buses)), np.diff([*starts, len(phases)]))
        self.node_phase = np.array(phases, dtype=object)
        self.is_phase = np.array([phase in PHASES for phase in phases])
        self.nominal_volts = np.array(phase_volts)[self.node_bus]

    @cached_property
    def terminal_keys(self) -> Array:
        """Return each terminal's element times the node count plus its node, in rising order."""
        nodes: list[int] = []
        ends = [0]  # of each element's run of those
        for terminals in self.ends:
            for bus, conductors, _ in terminals:
                nodes += map(self.numbers[bus].__getitem__, conductors)
            ends.append(len(nodes))
        owners, touched = np.repeat(np.arange(len(self.ends)), np.diff(ends)), np.array(nodes)
        return distinct((owners * self.node_count + touched)[touched >= 0])

    @cached_property
    def terminals(self) -> Terminals:
        """Return each terminal's element and node."""
        return Terminals(*np.divmod(self.terminal_keys, self.node_count))


def numbering_of(buses: Sequence[str], phase_volts: Sequence[float], ends: Ends) -> Numbering:
    """Return the numbering of these connections.

    The states of a plant differ in values alone, so they share one result.
    """
    if max(len(buses), len(ends)) > LARGEST_REMEMBERED:
        return Numbering(buses, phase_volts, ends)
    return _remembered(tuple(buses), tuple(phase_volts), tuple(map(tuple, ends)))


_remembered = lru_cache(maxsize=16)(Numbering)


@lru_cache(maxsize=256)
def _in_order(conductors: frozenset[str]) -> tuple[str, ...]:
    """Return the conductors with letters before numbers. A bus that nothing touches has three phases."""
    names = sorted(
        conductors - {GROUND}, key=lambda name: (int(name), "") if name.isdigit() else (0, name)
    )
    return tuple(names) or PHASES
