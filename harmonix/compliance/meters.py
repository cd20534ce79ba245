"""Where limits apply, and the demand and short-circuit currents that choose them."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import SQRT3, Array
from harmonix.base.errors import InputError
from harmonix.case.sections import Pcc
from harmonix.network.network import Network
from harmonix.studies.ports import driving_point_ohm, ports_at
from harmonix.studies.solution import FUNDAMENTAL, Fundamental


class Meter(NamedTuple):
    """A live PCC in one scenario."""

    name: str
    pcc: Pcc
    nodes: Array
    terminals: Array


def meters(network: Network) -> Iterator[Meter]:
    scenario = network.scenario
    for name, pcc in scenario.sections["pcc"].items():
        nodes = network.phase_nodes(pcc.bus)
        if len(nodes):
            owner = network.owner_of[scenario.metered(pcc)[0]]
            yield Meter(name, pcc, nodes, network.terminals_of(owner, nodes))


def short_circuit_amps(network: Network, pcc: Pcc) -> float:
    """From the sources alone, at nominal voltage: loads, banks and the plant's machines add none."""
    if pcc.sc_ka is not None:
        return 1e3 * pcc.sc_ka
    ports = ports_at(network, pcc.bus, "positive")
    ohms = float(np.abs(driving_point_ohm(network.short_circuit, FUNDAMENTAL, ports)).max())
    bus = network.scenario.site.bus(pcc.bus)
    volts = 1e3 * bus.kv / SQRT3 if len(ports[0].nodes) == 3 else bus.phase_volts
    return volts / ohms if ohms > 1e-12 * volts else math.inf


def largest_currents(flows: Sequence[Fundamental]) -> dict[str, float]:
    """Each PCC's largest fundamental current, over phases and scenarios."""
    largest: dict[str, float] = {}
    for flow in flows:
        for meter in meters(flow.network):
            amps = float(np.abs(flow.amps[meter.terminals]).max(initial=0))
            largest[meter.name] = max(amps, largest.get(meter.name, 0.0))
    return largest


def demand_amps(name: str, pcc: Pcc, largest: dict[str, float]) -> float:
    if pcc.demand_a is not None:
        return pcc.demand_a
    if largest[name] < 1e-4:
        raise InputError(
            f"pcc.{name}: no fundamental current flows through it, so there is no demand "
            "current to judge against. Give demand_a."
        )
    return largest[name]
