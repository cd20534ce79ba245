"""A scenario's load flow with a bank of any size, interpolated between a few."""

from collections.abc import Container, Sequence

import numpy as np

from harmonix.base.arrays import Array
from harmonix.case.rewriting import Key
from harmonix.compliance.metering.meters import Meter
from harmonix.design.operation import Operation, operation_of
from harmonix.design.place import Place
from harmonix.design.search.reduced.sampling import fitted, largest_sample
from harmonix.studies.solution import Fundamental


class Supply:
    def __init__(
        self,
        flows: Sequence[Fundamental],
        places: Sequence[Place],
        meters: Sequence[Meter],
        outside: Container[Key],
    ) -> None:
        """``flows`` are those of ``LoadFlows.samples``."""
        sampled = [operation_of(flow, meters, outside) for flow in flows]
        self.bare, most = sampled[0], sampled[largest_sample(places)]
        nodes = list(self.bare.volts_pu)
        size_pu = np.array([[one.volts_pu[node] for node in nodes] for one in sampled])
        rise = size_pu - size_pu[0]
        # The nodes that can bind: the highest of those that the banks raise, and those raised most.
        raised = size_pu * (rise.max(axis=0) > 1e-4)
        watched = np.unique([*raised.argmax(axis=1), *rise.argmax(axis=1)]).tolist()
        # The least that each place has with any bank, of its nominal voltage.
        at_places = ([(place.bus, phase) for phase in place.phases] for place in places)
        self.least_pu = np.array(
            [min(one.volts_pu.get(node, 0) for one in sampled for node in own) for own in at_places]
        )
        least_kvar = 0.01 * min((place.most_kvar for place in places), default=0)
        # The PCCs whose reactive power a bank moves.
        self.moved = {
            pcc
            for pcc, kva in self.bare.kva.items()
            if abs((most.kva[pcc] - kva).imag) > least_kvar
        }
        self._coefficients = Operation(
            {pcc: fitted(places, [one.kva[pcc] for one in sampled]) for pcc in self.bare.kva},
            fitted(places, [one.loss_kw for one in sampled]),
            {nodes[k]: fitted(places, size_pu[:, k]) for k in watched},
            {
                machine: fitted(places, [one.absorbed_pu[machine] for one in sampled])
                for machine, bare_pu in self.bare.absorbed_pu.items()
                if most.absorbed_pu[machine] - bare_pu > 0.01
            },
        )

    def operation(self, basis: Array) -> Operation:
        """Return the load flow with each bank, from its ``polynomials``."""
        kva, loss_kw, volts_pu, absorbed_pu, _ = self._coefficients
        return Operation(
            {pcc: own @ basis for pcc, own in kva.items()},
            loss_kw @ basis,
            {node: own @ basis for node, own in volts_pu.items()},
            {machine: own @ basis for machine, own in absorbed_pu.items()},
        )
