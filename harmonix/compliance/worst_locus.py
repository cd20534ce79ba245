"""The utility impedance, within its locus, that is worst for each judged quantity.

Every result is a ratio of linear functions of that impedance, with no pole at positive resistance,
so its largest size lies on the locus's edge. The network is reduced to the source's port, the edge
is searched in closed form, and the worst points become scenarios that are solved like any other.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from harmonix.base.arrays import Array, phase_matrix
from harmonix.case.model import Scenario
from harmonix.compliance.gauges import Gauge, gauges
from harmonix.elements.common.primitives import HARMONIC
from harmonix.elements.supply.locus import Locus
from harmonix.elements.supply.source import Source, thevenin_impedance
from harmonix.studies.solution import Penetration

_POINTS = 720


def locus_scenarios(solution: Penetration) -> Iterator[Scenario]:
    scenario = solution.network.scenario
    for name, source in scenario.sections["sources"].items():
        if source.impedance_locus and source.in_service and len(solution.harmonic_orders):
            search = _Search(solution, name, source)
            for gauge in gauges(solution.network):
                fixed = source.replace(impedance_locus=None, impedance_by_order=search.worst(gauge))
                label = gauge.location + f" {gauge.kind}" * (gauge.kind != "bank")
                changed = scenario.changed({"sources": {name: fixed}})
                yield replace(changed, name=f"{scenario.name} (locus, worst for {label})")


class _Search:
    def __init__(self, solution: Penetration, name: str, source: Source) -> None:
        network, self.solution = solution.network, solution
        self.orders = orders = solution.harmonic_orders
        self.loci = dict(source.impedance_locus or ())
        owner, equations = network.owner_of["sources", name], network.harmonic
        (passive,) = (p for p in network.passives_of(owner) if p.roles & HARMONIC)
        thevenin = source.thevenin(network.scenario.site)
        self.present = thevenin_impedance(orders * equations.frequency_pu, [thevenin])[0]
        count = len(source.phases)
        ratio = abs(thevenin.z0_ohm / thevenin.z1_ohm) if thevenin.z1_ohm else 1
        self.pattern = phase_matrix(ratio, 1, 1)[:count, :count]
        unit_emfs = np.zeros((equations.size, 1, count))
        unit_emfs[equations.emf_rows(passive), 0, np.arange(count)] = 1
        self.response = network.response(orders, unit_emfs)
        self.own = Gauge(
            name, "current", source.bus, network.terminals_of(owner, np.array(passive.nodes))
        )

    def worst(self, gauge: Gauge) -> tuple[tuple[float, tuple[float, float]], ...]:
        now, own = (g.read(*self.solution.parts)[:, 1:] for g in (gauge, self.own))
        per_volt, own_per_volt = (g.read(*self.response) for g in (gauge, self.own))
        table = []
        for k, order in enumerate(self.orders.tolist()):

            def size(ohms: Array, k: int = k) -> Array:
                # A change of impedance acts as an EMF of that change times the source's current.
                change = ohms[:, None, None] * self.pattern - self.present[k]
                loop = np.eye(len(self.pattern)) - own_per_volt[:, k] @ change
                emf = change @ np.linalg.solve(loop, own[None, :, k])
                parts = now[:, k] + per_volt[:, k] @ emf
                return self.solution.summed(parts[:, :, None], [k + 1]).max(axis=(1, 2))

            locus = self.loci[max((h for h in self.loci if h <= order), default=min(self.loci))]
            ohms = _peak(locus, size)
            table.append((order, (max(ohms.real, 0.0), ohms.imag)))
        return tuple(table)


def _peak(locus: Locus, size: Callable[[Array], Array]) -> complex:
    """Zoom in on the largest value along the edge."""
    places, width = np.arange(_POINTS) / _POINTS, 1 / _POINTS
    for _ in range(5):
        best = places[size(locus.edge(places)).argmax()]
        places, width = best + width * np.linspace(-1, 1, 21), width / 10
    return complex(locus.edge(np.array([best]))[0])
