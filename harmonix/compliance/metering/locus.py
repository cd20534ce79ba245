"""The largest size that each reading takes while the utility's impedance moves over its locus.

Orders do not affect each other, and every criterion grows with each of them, so these sizes together
are the worst case.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array, phase_matrix
from harmonix.compliance.metering.gauges import Gauge
from harmonix.compliance.metering.locus_search import LocusSearch, SourceLoop
from harmonix.compliance.metering.several_loci import JointSearch
from harmonix.elements.common.primitives import HARMONIC
from harmonix.elements.supply.locus import edges
from harmonix.elements.supply.source import Points, thevenin_impedance
from harmonix.network.network import Network
from harmonix.studies.solution import Penetration


class SourcePort:
    """A source with a locus, as the rest of its network sees it at some harmonic orders."""

    def __init__(self, network: Network, name: str, orders: Array) -> None:
        scenario, owner = network.scenario, network.owner_of["sources", name]
        source = scenario.sections["sources"][name]
        loci = [source.locus_at(order) for order in orders.tolist()]
        # The places of the orders that have a locus, and their loci.
        self.free = np.flatnonzero([locus is not None for locus in loci])
        self.loci = [loci[k] for k in self.free]
        self.edges = edges(self.loci) if len(self.free) else np.zeros((4, 0, 1))
        thevenin, count = source.thevenin(scenario.site), len(source.phases)
        self.present_ohm = thevenin_impedance(orders * scenario.site.frequency_pu, [thevenin])[0]
        self.per_ohm = phase_matrix(thevenin.zero_share, 1, 1)[:count, :count]
        (passive,) = (passive for passive in network.passives_of(owner) if passive.roles & HARMONIC)
        self.current = Gauge(False, network.terminals_of(owner, np.array(passive.nodes)))
        unit_emfs = np.zeros((network.harmonic.size, 1, count))
        unit_emfs[network.harmonic.emf_rows(passive), 0, np.arange(count)] = 1
        # Voltages and currents per volt of EMF in each phase, as [row, order, phase].
        self.response = network.response(orders, unit_emfs)

    def loop(self, solution: Penetration, columns: Array) -> SourceLoop:
        """Return the source's circuit at some orders that have a locus, given by their place among the
        harmonics.
        """
        at = np.searchsorted(self.free, columns)
        return SourceLoop(
            [self.loci[k] for k in at],
            self.edges[:, at],
            self.per_ohm,
            self.present_ohm[columns],
            self.current.read(*self.response)[:, columns].swapaxes(0, 1),
            self.current.read(*solution.parts)[:, 1 + columns].swapaxes(0, 1),
            solution.alpha[1 + columns],
        )


def source_ports(solution: Penetration, names: Iterable[str]) -> list[SourcePort]:
    """Return a port for each named source, or none if the solution has no harmonics."""
    orders = solution.harmonic_orders
    return [SourcePort(solution.network, name, orders) for name in names if len(orders)]


class Worst(NamedTuple):
    """One gauge's largest sizes, and the impedances at which they arise."""

    sizes: Array  # [reading, order], the fundamental first
    orders: Array  # the harmonic ones
    ohms: Array  # [reading, order of these, source]; NaN where it has no locus

    def points(self, reading: int) -> tuple[Points, ...]:
        """Return, for each source, the impedances at which one reading is largest."""
        points = []
        for ohms in self.ohms[reading].T:
            known = np.isfinite(ohms)
            points.append(tuple(zip(self.orders[known].tolist(), ohms[known].tolist())))
        return tuple(points) if any(points) else ()


def worst_over_locus(
    solution: Penetration, ports: Sequence[SourcePort], gauges: Sequence[Gauge]
) -> list[Worst]:
    """Return each gauge's largest sizes while the sources move over their loci."""
    if not gauges:
        return []
    orders = solution.harmonic_orders
    now = np.concatenate([gauge.read(*solution.parts) for gauge in gauges])
    per_volt = [np.concatenate([gauge.read(*port.response) for gauge in gauges]) for port in ports]
    sizes = solution.summed(now)
    ohms = np.full((len(now), len(orders), len(ports)), np.nan, dtype=complex)
    is_free = np.array([np.isin(np.arange(len(orders)), port.free) for port in ports])
    for pattern in np.unique(is_free[:, is_free.any(axis=0)], axis=1).T:
        moving = np.flatnonzero(pattern)
        columns = np.flatnonzero((pattern == is_free.T).all(axis=1))
        search = _search(solution, [ports[k] for k in moving.tolist()], columns)
        by_emf = np.concatenate([per_volt[k][:, columns] for k in moving], axis=2)
        sizes[:, 1 + columns], peak_ohms = search.peaks(now[:, 1 + columns], by_emf)
        ohms[:, columns[:, None], moving] = peak_ohms.reshape(len(now), len(columns), -1)
    ends = np.cumsum([len(gauge.rows if gauge.mix is None else gauge.mix) for gauge in gauges])[:-1]
    return [
        Worst(own_sizes, orders, own_ohms)
        for own_sizes, own_ohms in zip(np.split(sizes, ends), np.split(ohms, ends))
    ]


def worst_sizes(solution: Penetration, ports: Sequence[SourcePort], gauge: Gauge) -> Array:
    """Return a gauge's largest sizes as [reading, order].

    With no locus, they are those that were solved.
    """
    return worst_over_locus(solution, ports, [gauge])[0].sizes if ports else gauge.sizes(solution)


def _search(
    solution: Penetration, ports: Sequence[SourcePort], columns: Array
) -> LocusSearch | JointSearch:
    loops = [port.loop(solution, columns) for port in ports]
    if len(ports) == 1:
        return LocusSearch(loops[0])
    blocks = [
        [seen_from.current.read(*port.response).swapaxes(0, 1) for port in ports]
        for seen_from in ports
    ]
    return JointSearch(loops, np.block(blocks)[columns])
