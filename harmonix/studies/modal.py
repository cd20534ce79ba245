"""Resonance modes: eigenvalues of the per-unit bus impedance matrix, against frequency."""

from collections.abc import Sequence

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.tables import Table
from harmonix.network.network import Network
from harmonix.network.structure import BASE_VA
from harmonix.studies import resonance
from harmonix.studies.ports import Port, transfer_ohm

MAX_MODAL_PORTS = 60
# A mode's peak can lie under the skirts of larger modes, so several are followed.
_FOLLOWED = 6

_COLUMNS = "scenario mode order frequency_hz z_pu bus sequence participation_pct"


def modes(network: Network, ports: Sequence[Port], first: float, last: float) -> Table:
    """Return each mode's peak, in per unit on 1 MVA, and each port's participation factor there."""
    volts = np.array([network.nominal_volts[port.nodes[0]] for port in ports])
    to_pu = BASE_VA / 3 / np.outer(volts, volts)

    def matrices(orders: Array) -> Array:
        return transfer_ohm(network.harmonic, orders, ports, ports).T * to_pu

    def traces(orders: Array) -> Array:
        return np.trace(matrices(orders), axis1=1, axis2=2)[None]

    def sizes(orders: Array) -> Array:
        return -np.sort(-np.abs(np.linalg.eigvals(matrices(orders))), axis=1).T[:_FOLLOWED]

    # The trace has every pole and is smooth between them, so it shows where points are needed.
    orders = np.linspace(first, last, max(8, int((last - first) / resonance.SEARCH_STEP) + 1))
    maxima = []
    if last > first:
        orders = resonance.resolved(orders, traces(orders), traces)[0]
        size = sizes(orders).clip(1e-12)
        maxima = [
            (k, peak) for k in range(len(size)) for peak, *_ in resonance.prominent_peaks(size[k])
        ]
    rows: list[tuple[object, ...]] = []
    if maxima:
        rank, index = np.array(maxima).T
        around = index[:, None] + np.arange(-1, 2)
        start = orders[around], size[rank[:, None], around]
        peaks = resonance.refined(*start, rank, -np.ones(len(rank)), sizes)[0]
        for k in np.argsort(peaks):
            mode = _mode(matrices(peaks[k] * np.array([1, 1 - 1e-3, 1 + 1e-3])), rank[k])
            if mode is not None:
                z_pu, participation_pct = mode
                number = len(rows) // len(ports) + 1
                hertz = peaks[k] * network.scenario.settings.actual_hz
                head = (network.scenario.name, number, peaks[k], hertz, z_pu)
                rows += [
                    (*head, ports[p].bus, ports[p].sequence, participation_pct[p])
                    for p in np.argsort(-participation_pct, kind="stable")
                ]
    return Table.from_rows(_COLUMNS, rows)


def _mode(matrices: Array, rank: int) -> tuple[float, Array] | None:
    """Return the mode's size and participation, unless its peak is only two modes changing places."""
    values, right = np.linalg.eig(matrices[0])
    which = np.argsort(-np.abs(values))[rank]
    left = np.linalg.inv(right)[which]
    beside = np.abs(left @ matrices[1:] @ right[:, which])
    if (beside > abs(values[which]) * (1 + 1e-9)).any():
        return None
    factors = np.abs(left * right[:, which])
    return float(abs(values[which])), 100 * factors / factors.sum()
