"""Sums the sources by size, for when their angles are unknown or vary."""

from typing import Any

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.errors import InputError
from harmonix.network.emissions import Emissions, emfs
from harmonix.network.network import Network

_MOST_VALUES = 60_000_000


def exponents(method: str, orders: Array) -> Array:
    """Sizes add as (Σ x^α)^(1/α). IEC 61000-3-6 has 1 below order 5, 1.4 to order 10, and 2 above."""
    if method == "iec61000-3-6":
        return np.select([orders < 5, orders <= 10], [1.0, 1.4], 2.0)
    return np.ones(len(orders))


def summed(parts: Array, alpha: Any) -> Array:
    """Sizes from phasors as [..., order, part]."""
    if parts.shape[-1] == 1:
        return np.abs(parts[..., 0])
    return (np.abs(parts) ** alpha[:, None]).sum(axis=-1) ** (1 / alpha)


def by_source(
    network: Network, emissions: Emissions, orders: Array, drawn: Array
) -> tuple[Array, Array]:
    """Each source alone: the right-hand sides as [unknown, order, source], and the branch currents."""
    net, equations, incidence = network.primitives, network.harmonic, emissions.incidence
    weights = {item.owner: item.coincidence for item in emissions.items if item.cancels is None}
    background = [emf for emf in net.emfs if set(emf.volts) - {1.0}]
    count = max(len(weights) + len(background), 1)
    if count * len(orders) * (equations.size + len(network.terminals[0])) > _MOST_VALUES:
        raise InputError(
            f"{count} sources on this network are too many to solve one by one. Use summation: phasor, "
            "or merge the sources."
        )
    rhs = np.zeros((equations.size, len(orders), count), dtype=complex)
    alone = np.zeros((len(drawn), len(orders), count), dtype=complex)
    for k, (owner, weight) in enumerate(weights.items()):
        alone[:, :, k] = emissions.after_cancelling(
            weight * drawn * (incidence.owners == owner)[:, None]
        )
        rhs[: network.node_count, :, k] = -(incidence.matrix.T @ alone[:, :, k])
    for k, emf in enumerate(background, len(weights)):
        rows = equations.emf_rows(net.passives[emf.passive])
        rhs[rows, :, k] = emfs(network, equations, orders)[rows]
    return rhs, alone
