"""A bus where a remedy could go. For a bank: its connection, its largest size, and the units for it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import SQRT3, Array
from harmonix.base.errors import InputError
from harmonix.base.values import GROUND
from harmonix.case.model import Case, design_settings_of, entries_of
from harmonix.case.rewriting import Key
from harmonix.case.sections import Pcc
from harmonix.compliance.metering.gauges import bus_gauge
from harmonix.compliance.metering.meters import short_circuit_amps
from harmonix.compliance.metering.posts import windings
from harmonix.design.catalogue import Units, banks_for, catalogue_of, four_wire_catalogue
from harmonix.elements.common.bus import PHASES
from harmonix.elements.common.primitives import HARMONIC
from harmonix.elements.transformers.transformer import Transformer
from harmonix.network.network import Network
from harmonix.studies.ports import injections, ports_at
from harmonix.studies.solution import FUNDAMENTAL, Penetration


class Place(NamedTuple):
    bus: str
    kv: float  # √3 times the voltage across a leg of the bank
    most_kvar: float  # the largest bank that is worth trying, at that voltage
    modest_kvar: float  # the largest nameplate that is in proportion to the plant
    sizes_by_rating: Sequence[list[Units]]
    neutral: str = ""  # the conductor to which a four-wire branch would return, if one can help
    zero_sequence_orders: tuple[float, ...] = ()  # which only a four-wire branch can filter
    four_wire_sizes: Sequence[list[Units]] = ()
    phases: tuple[str, ...] = PHASES
    has_delta: bool = False  # a converted bank, whose legs are between the phases
    most_kvar_in: tuple[tuple[str, float], ...] = ()  # by scenario, since a weak supply takes less
    # Where it stands for a change to existing equipment: the elements that draw that change.
    through: tuple[Key, ...] = ()
    sensed: tuple[Key, ...] = ()  # by an active filter there

    @property
    def legs(self) -> int:
        """Two phases with no neutral have one leg between them."""
        return 1 if len(self.phases) == 2 and not self.neutral else len(self.phases)

    @property
    def kvar_per_siemens(self) -> float:
        return 1e3 * self.kv**2 * self.legs / 3

    def in_scenario(self, name: str) -> "Place":
        return self._replace(most_kvar=dict(self.most_kvar_in).get(name, self.most_kvar))

    def needs_neutral(self, order: float) -> bool:
        return bool(self.neutral) and (self.phases != PHASES or order in self.zero_sequence_orders)


def place_at(
    case: Case, bus: str, solutions: Sequence[Penetration], orders: Array, need_kva: float
) -> Place:
    """``need_kva`` is the size of the plant, by its load and its harmonics."""
    count = max(len(solution.network.phase_nodes(bus)) for solution in solutions)
    if not count:
        raise InputError(f'bus "{bus}" has no live phase. Choose another.')
    live = [
        solution.network
        for solution in solutions
        if len(solution.network.phase_nodes(bus)) == count
    ]
    place = _connected(case, bus, live[0])
    sc_amps = [short_circuit_amps(network, Pcc(bus=bus)) for network in live]
    if not any(map(math.isfinite, sc_amps)):
        raise InputError(f'bus "{bus}" is an ideal source, where a filter does nothing.')
    sc_kva = count * np.array(sc_amps) * entries_of(case, "buses")[bus].phase_volts / 1e3
    # The rise is about kvar over the short-circuit level. Larger banks show what more rise would allow.
    rise_pct = design_settings_of(case).max_voltage_rise_pct
    rising_kvar = sc_kva * max(1.25 * rise_pct, min(2 * rise_pct, 10), 3) / 100
    plenty_kvar = max(3 * need_kva, 0.01 * sc_kva.min())
    supply_kva = np.array([_transformer_kva(network, bus) for network in live])
    each_kvar = np.minimum(np.minimum(rising_kvar, supply_kva), plenty_kvar)
    most_kvar = float(each_kvar.max())
    place = place._replace(
        most_kvar=most_kvar,
        modest_kvar=min(plenty_kvar / 3, supply_kva[each_kvar.argmax()]),
        most_kvar_in=tuple(zip((network.scenario.name for network in live), each_kvar.tolist())),
    )
    ratings = four_wire_catalogue(case)
    single_phase = banks_for(ratings, place.kv, most_kvar, place.legs) if ratings else []
    sizes_by_rating = (
        banks_for(catalogue_of(case), place.kv, most_kvar) if count == 3 else single_phase
    )
    if not sizes_by_rating:
        unit = f"capacitor unit for {place.kv:g} kV"
        if count < 3:
            unit = f"single-phase capacitor unit for {1e3 * place.kv / SQRT3:.0f} V"
        raise InputError(f"the catalogue has no {unit}. Add one under design.catalogue.")
    place = place._replace(sizes_by_rating=sizes_by_rating, four_wire_sizes=single_phase)
    if count == 3 and single_phase and (found := _zero_sequence_orders(solutions, bus, orders)):
        return place._replace(neutral=neutral_at(live[0], bus), zero_sequence_orders=found)
    return place


def _connected(case: Case, bus: str, network: Network) -> Place:
    """Return how a bank connects. With fewer than three phases it returns by the neutral, if it can."""
    nodes, rated = network.phase_nodes(bus), entries_of(case, "buses")[bus]
    if len(nodes) == 3:
        return Place(bus, rated.kv, 0, 0, [])
    place = Place(bus, SQRT3 * rated.kv, 0, 0, [], phases=tuple(network.node_phase[nodes].tolist()))
    neutral = neutral_at(network, bus)
    if neutral != GROUND or not network.unearthed(HARMONIC)[nodes[0]]:
        return place._replace(kv=SQRT3 * rated.phase_volts / 1e3, neutral=neutral)
    if len(nodes) == 1:
        raise InputError(f'bus "{bus}" has one phase and no way back. Choose another.')
    return place


def neutral_at(network: Network, bus: str) -> str:
    node = network.neutrals.of_node[network.phase_nodes(bus)[0]]
    return GROUND if node < 0 else str(network.node_phase[node])


def _transformer_kva(network: Network, bus: str) -> float:
    """Return the bank whose current alone would load a transformer fully."""
    port = ports_at(network, bus, "positive")[0]
    if len(port.nodes) < 3 and network.unearthed(HARMONIC)[port.nodes[0]]:
        port = port._replace(nodes=network.phase_nodes(bus), amps=np.array([1, -1]), neutral=-1)
    injected = injections([port], network.harmonic.size).T.toarray()[:, None]
    response = network.response(FUNDAMENTAL, injected)
    loadings = [
        np.abs(gauge.read(*response)).max(initial=0) / heating.rated_amps
        for owner, (_, _, unit) in enumerate(network.elements)
        if isinstance(unit, Transformer)
        for gauge, heating in windings(network, owner, unit, FUNDAMENTAL)
    ]
    kva_per_amp = network.nominal_volts[network.phase_nodes(bus)].sum() / 1e3
    return float(kva_per_amp / max([*loadings, 1e-30]))


def _zero_sequence_orders(
    solutions: Sequence[Penetration], bus: str, orders: Array
) -> tuple[float, ...]:
    """Return the orders whose voltage at a bus has much zero sequence, where that has a way back."""
    sizes = np.zeros((2, len(orders)))  # of the zero sequence, and of the others
    for solution in solutions:
        network, gauge = solution.network, bus_gauge(solution.network, bus)
        if len(gauge.phases) == 3 and not network.unearthed(HARMONIC)[gauge.rows[0]]:
            volts = gauge.read(*solution.parts)[:, 1:]  # [phase, order, part]
            zero = volts.mean(axis=0)
            own = [abs(zero).sum(axis=-1), abs(volts - zero).sum(axis=-1).max(axis=0)]
            at = np.searchsorted(orders, solution.harmonic_orders)
            sizes[:, at] = np.maximum(sizes[:, at], own)
    # A single-phase load's triplens are a third in each sequence.
    share = np.where(orders % 3 == 0, 0.3, 1)
    chosen = (sizes[0] > share * sizes[1]) & (sizes[0] > 0.02 * sizes.max(initial=0))
    return tuple(orders[chosen].tolist())
