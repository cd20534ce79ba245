"""Where OpenDSS elements connect, and the nominal voltage of each bus."""

from collections.abc import Iterable
from functools import cached_property
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import SQRT3
from harmonix.base.values import GROUND
from harmonix.elements.common.bus import PHASES, Bus
from harmonix.exchange.draft import Draft
from harmonix.exchange.from_opendss.engine import Engine, Properties
from harmonix.solver.nullspace import components

NODE_NAMES = {0: GROUND, 1: "a", 2: "b", 3: "c"}
_DEFAULT_BASES = [0.208, 0.48, 12.47, 24.9, 34.5, 115, 230]
_FIRST_SPARE_NODE = 901


class End(NamedTuple):
    bus: str
    nodes: tuple[str, ...]


class VoltageClue(NamedTuple):
    """What a winding or a source says about the voltage of its bus. Lower ranks decide."""

    rank: int
    end: End
    kv: float
    phase_kv: float | None = None


class DssCircuit:
    """The engine's circuit, and the draft that it is becoming."""

    def __init__(self, engine: Engine, draft: Draft) -> None:
        self.engine, self.draft = engine, draft
        self.joins: list[tuple[End, End]] = []
        self.ratings: list[VoltageClue] = []
        self.supplied: dict[str, set[str]] = {}
        self.buses: dict[str, Bus] = {}
        self.earth_models: dict[str, str] = {}
        self.source_buses: list[str] = []
        self._links: list[tuple[str, str]] = []  # buses that an element in service joins
        self._spare = count(_FIRST_SPARE_NODE)

    def ends(self, element: Properties) -> tuple[list[End], bool]:
        """Return each terminal's conductors, and whether the element is in service.

        An open conductor goes to a spare node of its bus, where nothing else connects.
        """
        active = self.engine.dss.CktElement
        phases, size, enabled = active.NumPhases(), active.NumConductors(), active.Enabled()
        names = active.BusNames()
        opened = [
            [active.IsOpen(t + 1, k + 1) for k in range(size)]
            if active.IsOpen(t + 1, 0)
            else [False] * size
            for t in range(len(names))
        ]
        cut = [all(states[:phases]) for states in opened]
        out = all(cut) or (any(cut) and (element.kind != "line" or element.flag("switch")))
        out &= element.kind != "transformer" or sum(cut) >= len(cut) - 1
        ends = []
        for spec, states in zip(names, opened):
            bus, *given = spec.lower().split(".")
            numbers = [*range(1, phases + 1), *[0] * size][:size]
            numbers[: len(given)] = [int(n or 0) for n in given]
            if not out:
                numbers = [next(self._spare) if off else n for n, off in zip(numbers, states)]
            ends.append(End(bus, tuple(NODE_NAMES.get(n, str(n)) for n in numbers[:size])))
        in_service = enabled and not out
        if in_service:
            self._links += [(ends[0].bus, end.bus) for end in ends[1:]]
        return ends, in_service

    def reaches_source(self, bus: str) -> bool:
        """Say whether a voltage source feeds this bus. The network must have been read."""
        return self._islands.get(bus) in {self._islands[name] for name in self.source_buses}

    @cached_property
    def _islands(self) -> dict[str, int]:
        return _classes([*self.source_buses, *chain(*self._links)], self._links)

    def supply(self, *ends: End) -> None:
        for bus, nodes in ends:
            self.supplied.setdefault(bus, set()).update(nodes)

    def join(self, near: End, far: End) -> None:
        self.supply(near, far)
        self.joins.append((near, far))

    def bus(self, name: str) -> Bus:
        """Return a bus.

        One that only shunt elements name is isolated, and takes the first source's voltage.
        """
        if name not in self.buses:
            self._add_bus(name, min(self.ratings, key=lambda rating: rating.rank))
        return self.buses[name]

    def _add_bus(self, name: str, rating: VoltageClue) -> None:
        self.buses[name] = Bus(kv=rating.kv, phase_kv=rating.phase_kv)
        self.draft.add("buses", name, {"kv": rating.kv, "phase_kv": rating.phase_kv})

    def settle_voltages(self, bases: list[float]) -> None:
        """Give the buses that phase conductors join one voltage, from the source or a winding."""
        ends = [*(end for pair in self.joins for end in pair), *(r.end for r in self.ratings)]
        wires = _classes(
            ((bus, node) for bus, nodes in ends for node in nodes),
            (
                ((a.bus, m), (b.bus, n))
                for a, b in self.joins
                for m, n in zip(a.nodes, b.nodes)
                if GROUND not in (m, n)
            ),
        )
        hot = {
            wires[r.end.bus, node] for r in self.ratings for node in r.end.nodes if node != GROUND
        }
        zones = _classes(
            self.supplied,
            (
                (a.bus, b.bus)
                for a, b in self.joins
                if any(m in PHASES or wires[a.bus, m] in hot for m in a.nodes)
            ),
        )
        tolerance = 0.015 if np.array_equal(np.round(bases, 6), _DEFAULT_BASES) else 0.12
        deciding: dict[int, VoltageClue] = {}
        for rating in sorted(self.ratings, key=lambda rating: rating.rank):
            near = min(bases, key=lambda base: abs(base / rating.kv - 1), default=rating.kv)
            snap = abs(near / rating.kv - 1) < tolerance and rating.phase_kv is None
            deciding.setdefault(
                zones[rating.end.bus], rating._replace(kv=near if snap else round(rating.kv, 6))
            )
        for name, zone in zones.items():
            self._add_bus(name, deciding.get(zone) or next(iter(deciding.values())))


def coil_rating(rank: int, end: End, kv: float) -> VoltageClue:
    """Return the clue of a single-phase coil, whose second node is its neutral unless that is a phase."""
    if all(node in PHASES for node in end.nodes):
        return VoltageClue(rank, end, kv)
    hot = min(end.nodes, key=lambda node: (node not in PHASES, node == GROUND))
    return VoltageClue(rank, End(end.bus, (hot,)), kv * SQRT3)


def _classes(items: Iterable[object], pairs: Iterable[tuple[object, object]]) -> dict[Any, int]:
    numbers = {item: k for k, item in enumerate(dict.fromkeys(items))}
    edges = np.array([(numbers[a], numbers[b]) for a, b in pairs], dtype=int).reshape(-1, 2)
    return dict(zip(numbers, components(len(numbers), *edges.T).tolist()))
