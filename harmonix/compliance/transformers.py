"""The heating of transformers by harmonic currents, after IEEE C57.110."""

from collections.abc import Iterator

import numpy as np

from harmonix.base.arrays import Array
from harmonix.compliance.gauges import Gauge
from harmonix.elements.transformer import Transformer
from harmonix.network.network import Network


def winding_gauges(network: Network) -> Iterator[tuple[Gauge, float]]:
    """The line currents of each live transformer's second winding, and their rated value."""
    site = network.scenario.site
    for owner, (_, _, one) in enumerate(network.elements):
        if isinstance(one, Transformer) and one.in_service:
            nodes = np.array(network.primitives.nodes(one.to_bus, one.phases_of("to")))
            nodes = nodes[nodes >= 0]
            if network.live[nodes].any():
                terminals = network.terminals_of(owner, nodes)
                yield (
                    Gauge(network.label(owner), "transformer", one.to_bus, terminals, one),
                    one.rated_amps(site),
                )


def thermal_loading(one: Transformer, orders: Array, amps_pu: Array) -> Array:
    """Rms current over the most that it can carry of this spectrum, from [..., phase, order]."""
    eddy = one.eddy_loss_pct / 100
    return np.sqrt((amps_pu**2 @ (1 + eddy * orders**2)).max(axis=-1) / (1 + eddy * one.k_rating))
