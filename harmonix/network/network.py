"""A scenario compiled to numbered nodes and primitives."""

import weakref
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from harmonix.base.arrays import Array
from harmonix.base.errors import InputError, Note, listed, scenario_prefix
from harmonix.case.model import Scenario
from harmonix.elements.common.bus import PHASES
from harmonix.elements.common.element import Element
from harmonix.elements.common.primitives import (
    EARTHING,
    FAULT,
    HARMONIC,
    ISLAND_FAULT,
    ISLAND_SUPPLY,
    Builder,
    Passive,
    Remark,
)
from harmonix.network import topology
from harmonix.network.commutation import shared_ohms
from harmonix.network.equations import Equations
from harmonix.network.incidence import Incidence, entry_rows, gather
from harmonix.network.islands import share_loads, without_a_utility
from harmonix.network.neutrals import Neutrals
from harmonix.network.numbering import Terminals, numbering_of
from harmonix.network.stamping import stamp_all
from harmonix.network.structure import Connections
from harmonix.solver.nullspace import free_modes


class NamedElement(NamedTuple):
    """An element, with the section and the name that it has in the case."""

    section: str
    name: str
    element: Element


class Network:
    """Nodes are numbered bus by bus. A terminal is one node of one element."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.elements = list(map(NamedElement._make, scenario.elements()))
        site = scenario.site
        self.ends = [element.terminals(site) for _, _, element in self.elements]  # of each element
        buses = scenario.sections["buses"]
        phase_volts = [bus.phase_volts for bus in buses.values()]
        self._numbering = numbering = numbering_of(list(buses), phase_volts, self.ends)
        self._numbers, self.node_count = numbering.numbers, numbering.node_count
        self.bus_names, self.bus_starts = numbering.bus_names, numbering.bus_starts
        self.node_bus, self.node_phase = numbering.node_bus, numbering.node_phase
        self.is_phase, self.nominal_volts = numbering.is_phase, numbering.nominal_volts
        # Without a cycle of references, a study's arrays are freed as soon as it is dropped.
        weak = weakref.proxy(self)
        self.primitives = net = Builder(site, self._numbers, lambda: weak._shared_volts)
        stamp_all(net, [element for _, _, element in self.elements], numbering)
        self.shared_loads = share_loads(net, self.node_count)
        if scenario.alone or scenario.angles.factors:
            self._scale_harmonics()
        self.live = self._energised()

    def _scale_harmonics(self) -> None:
        """Mute or turn the harmonics of some elements, which keep their orders and their impedance."""
        net = self.primitives
        for k, emission in enumerate(net.emissions):
            net.emissions[k] = emission._replace(
                spectrum=self._scaled(emission.owner, emission.spectrum)
            )
        for k, emf in enumerate(net.emfs):
            net.emfs[k] = emf._replace(
                volts=self._scaled(net.passives[emf.passive].owner, emf.volts)
            )

    def _scaled(self, owner: int, by_order: Mapping[float, Any]) -> Mapping[float, Any]:
        scenario, (section, name, element) = self.scenario, self.elements[owner]
        factors: Mapping[float, complex] = {}
        if scenario.is_muted(section, name):
            factors = dict.fromkeys(by_order.keys() - {1}, 0)
        elif scenario.angles.factors and (unknown := element.unknown_angles(scenario.site)):
            factors = scenario.angles.factors.get(unknown.spectrum, {})
        if not factors:
            return by_order
        return {order: value * factors.get(order, 1) for order, value in by_order.items()}

    @property
    def prefix(self) -> str:
        """Return what leads a message about this scenario."""
        return scenario_prefix(self.scenario.name)

    def label(self, owner: int) -> str:
        """Return an element's name in messages, such as "loads.pump"."""
        section, name, _ = self.elements[owner]
        return f"{section}.{name}"

    def node_label(self, node: int) -> str:
        return f'bus "{self.bus_names[self.node_bus[node]]}" phase {self.node_phase[node]}'

    def conductors(self, bus: str) -> Iterable[str]:
        return self._numbers[bus].keys()

    def is_live(self, bus: str) -> bool:
        """Return whether a source reaches it. A bus of neutrals alone counts as live."""
        nodes = [node for node in self._numbers[bus].values() if node >= 0]
        return bool(self.live[nodes].any() or not self.is_phase[nodes].any())

    def passives_of(self, owner: int) -> list[Passive]:
        passives = self.primitives.passives
        start, stop = (bisect_left(passives, k, key=lambda p: p.owner) for k in (owner, owner + 1))
        return passives[start:stop]

    def phase_nodes(self, bus: str) -> Array:
        """Return the live nodes of a bus among a, b and c."""
        numbers = self._numbers[bus]
        nodes = np.array([numbers[phase] for phase in PHASES if phase in numbers], dtype=int)
        return nodes[self.live[nodes]]

    @cached_property
    def owner_of(self) -> dict[tuple[str, str], int]:
        return {(section, name): k for k, (section, name, _) in enumerate(self.elements)}

    @cached_property
    def neutrals(self) -> Neutrals:
        return Neutrals(self.elements, self.primitives, self.node_bus, self.node_phase)

    def passives(self, roles: int) -> list[Passive]:
        return [passive for passive in self.primitives.passives if passive.roles & roles == roles]

    def equations(self, role: int, also_connected: Connections | None = None) -> Equations:
        return self._equations(
            self.passives(role), also_connected, self.scenario.settings.frequency_pu
        )

    def _equations(
        self,
        passives: list[Passive],
        also_connected: Connections | None = None,
        frequency_pu: float = 1.0,
    ) -> Equations:
        equations = Equations(passives, self.nominal_volts, also_connected, frequency_pu)
        if equations.loops.shape[0]:
            self._judge_loops(equations)
        return equations

    @cached_property
    def harmonic(self) -> Equations:
        return self.equations(HARMONIC)

    @cached_property
    def short_circuit(self) -> Equations:
        """Return the equations of the sources alone, or on an island those of its generating machines."""
        return self._equations(self.passives(FAULT) + self._on_islands(ISLAND_FAULT))

    @cached_property
    def commutation(self) -> Equations:
        """Return the equations of the supply that a drive sees."""
        on_islands = self._on_islands(ISLAND_SUPPLY)
        if all(passive.roles & ISLAND_FAULT for passive in on_islands):
            return self.short_circuit
        return self._equations(self.passives(FAULT) + on_islands)

    def _on_islands(self, role: int) -> list[Passive]:
        return without_a_utility(self.primitives, self.node_count, self.passives(role))

    @cached_property
    def _shared_volts(self) -> dict[tuple[str, bool], complex]:
        live, converters = self._energised(), self.scenario.sections["converters"].values()
        nodes = {drive.bus: list(self.primitives.nodes(drive.bus, PHASES)) for drive in converters}
        if not (buses := [bus for bus in nodes if live[nodes[bus]].all()]):
            return {}
        amps = {bus: [0.0, 0.0] for bus in nodes}
        for drive in converters:
            amps[drive.bus][drive.has_broadband] += drive.commutating_amps(self.scenario.site)
        ohms = shared_ohms(self.commutation, np.array([nodes[bus] for bus in buses]))
        volts = (ohms @ np.array([amps[bus] for bus in buses])).ravel().tolist()
        return dict(zip(product(buses, (False, True)), volts))

    def _energised(self) -> Array:
        net = self.primitives
        if not net.emfs:
            raise InputError(f"{self.prefix}no source is in service. Put one in service.")
        driven = [node for emf in net.emfs for node in net.passives[emf.passive].nodes if node >= 0]
        driven += net.energised
        conducting = gather([p for p in net.passives if p.conducts], self.node_count)
        return conducting.derived(
            ("live", *driven),
            lambda: topology.energised(conducting.matrix, np.array(driven, dtype=int)),
        )

    def fed_through(self, nodes: Sequence[int], *sections: str) -> Array:
        """Mark each node of a bus and those that only such elements feed from it, as [node, any node]."""
        net = self.primitives
        conducting = [passive for passive in net.passives if passive.conducts]
        poles = [p for p in conducting if self.elements[p.owner].section in sections]
        driven = [node for emf in net.emfs for node in net.passives[emf.passive].nodes if node >= 0]
        return topology.fed_through(
            gather(poles, self.node_count).matrix,
            gather(conducting, self.node_count).matrix,
            np.array(nodes),
            np.array(driven, dtype=int),
        )

    def _judge_loops(self, equations: Equations) -> None:
        owners = equations.incidence.owners[equations.ideal]
        sources = {self.primitives.passives[emf.passive].owner for emf in self.primitives.emfs}
        for loop in np.split(equations.loops.indices, equations.loops.indptr[1:-1]):
            members = set(owners[loop].tolist())
            if members & sources:
                names = listed([self.label(owner) for owner in sorted(members)])
                raise InputError(
                    f"{self.prefix}{names} form a loop of no impedance through an ideal source. "
                    "Give a source its short-circuit level, or open a switch."
                )
            for owner in members if len(members) > 1 else ():
                text = "in a loop of no impedance, so the current is taken to divide evenly"
                self.remark(Remark(owner, "ideal_loop", text, warning=True, at_harmonics=False))

    def unearthed(self, role: int) -> Array:
        """Return the nodes of zones that nothing but stray capacitance holds to ground."""
        earthing = gather(self.passives(role | EARTHING), self.node_count)
        return earthing.derived(
            ("unearthed", self.nominal_volts.tobytes()),
            lambda: topology.floating_nodes(free_modes(earthing.matrix, self.nominal_volts)),
        )

    def any_live(self, incidence: Incidence) -> Array:
        """Return which branches touch a live node."""
        return incidence.derived(
            ("any live", self.live.tobytes()), lambda: abs(incidence.matrix) @ self.live > 0
        )

    @property
    def _terminal_keys(self) -> Array:
        return self._numbering.terminal_keys

    @property
    def terminals(self) -> Terminals:
        """Return each terminal's element and node."""
        return self._numbering.terminals

    def terminals_of(self, owner: int, nodes: Array) -> Array:
        """Return an element's terminals on those of these nodes that it touches."""
        keys = owner * self.node_count + nodes
        places = self._terminal_keys.searchsorted(keys) % len(self._terminal_keys)
        return places[self._terminal_keys[places] == keys]

    def to_terminals(self, incidence: Incidence) -> sparse.csr_array:
        """Return the map from branch currents to the currents into each terminal."""
        key = "terminals", self._terminal_keys.tobytes()
        return incidence.derived(key, lambda: self._to_terminals(incidence))

    def _to_terminals(self, incidence: Incidence) -> sparse.csr_array:
        matrix, rows = incidence.matrix, entry_rows(incidence.matrix)
        keys = incidence.owners[rows] * self.node_count + matrix.indices
        places = np.searchsorted(self._terminal_keys, keys)
        shape = (len(self._terminal_keys), matrix.shape[0])
        return sparse.csr_array((matrix.data.conj(), (places, rows)), shape)

    def response(self, orders: Array, rhs: Array) -> tuple[Array, Array]:
        """Return the passive network's node voltages and terminal currents, as [row, order, column]."""
        solution = self.harmonic.solve(orders, rhs)
        return solution[: self.node_count], self.passive_amps(orders, solution)

    def passive_amps(self, orders: Array, solution: Array, out: Array | None = None) -> Array:
        """Return the current that its passives take at each terminal, as [terminal, order, column]."""
        equations = self.harmonic
        to_terminals = self.to_terminals(equations.incidence)
        if out is None:
            out = np.empty((to_terminals.shape[0], *solution.shape[1:]), dtype=complex)
        for column in range(solution.shape[2]):
            equations.terminal_amps(orders, solution[:, :, column], to_terminals, out[:, :, column])
        return out

    def remark(self, remark: Remark) -> None:
        self.primitives.remarks.append(remark)

    def notes(self, zero_sequence: Array | bool = False, harmonic: bool = True) -> list[Note]:
        """Return the warnings and assumptions. ``zero_sequence`` says which elements carry any."""
        carries = np.broadcast_to(zero_sequence, len(self.elements))
        labels: dict[tuple[bool, str, str, str], dict[str, None]] = defaultdict(dict)
        for remark in self.primitives.remarks + self.neutrals.remarks:
            # A scan's network is not iterated, but its notes stand beside results that are.
            if remark.code == "converter_response" and self.scenario.settings.iterative:
                continue
            matters = carries[remark.owner] or not remark.zero_sequence
            if matters and (harmonic or not remark.at_harmonics):
                scenario = self.scenario.name if remark.in_scenario else ""
                said = remark.warning, remark.code, remark.text, scenario
                labels[said][self.label(remark.owner)] = None
        notes = [
            Note(
                "warning" if warning else "assumption",
                code,
                f"{text}.",
                scenario=scenario,
                elements=tuple(remarked),
            )
            for (warning, code, text, scenario), remarked in labels.items()
        ]
        return self._island_notes() + notes

    def _island_notes(self) -> list[Note]:
        live_buses = np.logical_or.reduceat(self.live, self.bus_starts)
        dead = np.flatnonzero(~self.live & self.is_phase)
        names = dict.fromkeys(
            self.node_label(node) if live_buses[bus] else f'bus "{self.bus_names[bus]}"'
            for node, bus in zip(dead.tolist(), self.node_bus[dead])
        )
        text = "de-energised, with no path to a source; what is there draws and injects nothing."
        message = f"{listed(list(names))}: {text}"
        return [Note("warning", "dead_bus", message, scenario=self.scenario.name)] if names else []
