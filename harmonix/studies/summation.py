"""Solves each source alone, for the laws that sum them by size."""

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.errors import InputError
from harmonix.network.emissions import Emissions, emfs
from harmonix.network.network import Network

_MOST_VALUES = 60_000_000


def by_source(
    network: Network, emissions: Emissions, orders: Array, drawn: Array
) -> tuple[Array, Array]:
    """Return the right-hand sides as [unknown, order, source], and each source's own branch currents."""
    net, equations, incidence = network.primitives, network.harmonic, emissions.incidence
    weights = emissions.coincidences
    background = [emf for emf in net.emfs if emf.is_distorted]
    count = max(len(weights) + len(background), 1)
    if count * len(orders) * (equations.size + len(network.terminals.owners)) > _MOST_VALUES:
        raise InputError(
            f"{count} sources on this network are too many to solve one by one. Use summation: phasor, "
            "or merge the sources."
        )
    rhs = np.zeros((equations.size, len(orders), count), dtype=complex)
    alone = np.zeros((len(drawn), len(orders), count), dtype=complex)
    for k, owner in enumerate(weights):
        alone[:, :, k] = emissions.alone(owner, drawn)
        rhs[: network.node_count, :, k] = -(incidence.matrix.T @ alone[:, :, k])
    for k, emf in enumerate(background, len(weights)):
        rows = equations.emf_rows(net.passives[emf.passive])
        rhs[rows, :, k] = emfs(network, equations, orders)[rows]
    return rhs, alone
