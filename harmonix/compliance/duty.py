"""What the parts of a capacitor bank or filter must withstand, over all orders."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import Array, rss
from harmonix.elements.capacitor import Bank
from harmonix.elements.filter_circuit import Circuit
from harmonix.studies.solution import Penetration

DUTIES = ("capacitor_rms_voltage", "capacitor_peak_voltage", "capacitor_current", "capacitor_kvar")

# Percent of rating for each of DUTIES. NaN is no limit.
DUTY_LIMITS = {"ieee18": (110.0, 120.0, 135.0, 135.0)}


def capacitor_duty_pct(orders: Array, amps: Array, xc: Any, rated_volts: Any) -> Array:
    """Each of DUTIES, on a new last axis, from currents with the order last.

    The peak is the arithmetic sum, which bounds it whatever the phase angles.
    """
    current = np.abs(amps) * (xc / rated_volts)
    voltage = current / orders
    duties = [rss(voltage), voltage.sum(axis=-1), rss(current), (voltage * current).sum(axis=-1)]
    return 100 * np.stack(duties, axis=-1)


class LoadedBank(NamedTuple):
    """A bank in a solved network."""

    label: str
    bank: Bank
    circuit: Circuit
    rated_volts: float
    terminals: Array
    to_branches: Array  # from its line currents to its branch currents

    def branch_amps(self, solution: Penetration) -> Array:
        return self.to_branches @ solution.amps[self.terminals]

    def duty_pct(self, solution: Penetration) -> Array:
        """Of the worst branch."""
        amps = self.branch_amps(solution)
        return capacitor_duty_pct(solution.orders, amps, self.circuit.xc, self.rated_volts).max(
            axis=0
        )


def banks(solution: Penetration) -> Iterator[LoadedBank]:
    """The capacitors and filters that are in service and live."""
    network = solution.network
    site = network.scenario.site
    for owner, (_, _, bank) in enumerate(network.elements):
        if isinstance(bank, Bank) and bank.in_service and bank.siemens(site):
            nodes = np.array(network.primitives.nodes(bank.bus, bank.conductors))
            if network.live[nodes].any():
                # Equal branches in a delta carry no circulating current, so this inverse is exact.
                to_branches = np.linalg.pinv(bank.wiring.matrix.T, rcond=1e-9)
                rated_volts = bank.rated_volts(site.bus(bank.bus))
                terminals = network.terminals_of(owner, nodes)
                yield LoadedBank(
                    network.label(owner),
                    bank,
                    bank.circuit(site),
                    rated_volts,
                    terminals,
                    to_branches,
                )
