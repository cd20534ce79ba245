"""A case as seen from the bus where a filter bank would go."""

from collections.abc import Iterable

import numpy as np

from harmonix.base.arrays import rss
from harmonix.base.errors import InputError
from harmonix.case.model import Case, pick
from harmonix.case.sections import Pcc
from harmonix.compliance.assessment import Assessment
from harmonix.compliance.meters import meters, short_circuit_amps
from harmonix.studies.loadflow import terminal_kva
from harmonix.studies.solution import Penetration


def busiest_bus(assessment: Assessment) -> str:
    """The three-phase bus that draws the most harmonic kVA, or else the most distorted one."""
    scores: dict[str, tuple[float, float]] = {}
    for solution in assessment.solved:
        network = solution.network
        drawn = rss(solution.rhs[: network.node_count]) * network.nominal_volts
        distortion = rss(solution.volts[:, 1:]) / network.nominal_volts
        for bus in network.bus_names:
            if len(nodes := network.phase_nodes(bus)) == 3:
                score = (round(drawn[nodes].sum(), 3), distortion[nodes].max())
                scores[bus] = max(score, scores.get(bus, score))
    if not scores:
        raise InputError("the case has no live three-phase bus to put a filter bank on.")
    return max(scores, key=scores.__getitem__)


class Plant:
    def __init__(self, case: Case, bus: str | None, scenarios: Iterable[str] | None) -> None:
        pick("buses", bus, case.buses)
        self.case = case
        self.scenarios = pick("scenarios", scenarios, case.scenarios) or None
        self.before = Assessment(case, self.scenarios)
        self.bus = busiest_bus(self.before) if bus is None else bus
        self.live = [s for s in self.before.solved if len(s.network.phase_nodes(self.bus)) == 3]
        if not self.live:
            raise InputError(f'bus "{self.bus}" does not have three live phases. Choose another.')
        self.kv = case._sections["buses"][self.bus].kv
        supplied = max(map(self._metered_kva, self.live), key=lambda kva: kva.real)
        self.load_kw, self.load_kvar = supplied.real, supplied.imag
        sc_amps = min(short_circuit_amps(s.network, Pcc(bus=self.bus)) for s in self.live)
        if not np.isfinite(sc_amps):
            raise InputError(f'bus "{self.bus}" is an ideal source, where a filter does nothing.')
        self.sc_kva = 3**0.5 * self.kv * sc_amps
        # A bank this large raises the bus's voltage by a tenth.
        self.most_kvar = 0.1 * self.sc_kva

    @staticmethod
    def _metered_kva(solution: Penetration) -> complex:
        """Through the most loaded PCC, in the direction of its active power."""
        kva = terminal_kva(solution.fundamental)
        flows = [complex(kva[meter.terminals].sum()) for meter in meters(solution.network)]
        flow = max(flows, key=abs, default=0j)
        return flow if flow.real >= 0 else -flow

    def injected_amps(self, order: float) -> float:
        """The largest current of this order that all sources draw, referred to the bus."""
        amps = 0.0
        for solution in self.live:
            network, at_order = solution.network, solution.harmonic_orders == order
            va = network.nominal_volts @ np.abs(solution.rhs[: network.node_count, at_order])
            amps = max(amps, float(va.sum()) / (3**0.5 * 1e3 * self.kv))
        return amps
