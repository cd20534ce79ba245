"""What a scenario's load flow means to its owner. The bounds and the bill both read it."""

from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import rss
from harmonix.case.rewriting import Key
from harmonix.compliance.metering.meters import Meter
from harmonix.studies.loadflow import element_kva
from harmonix.studies.solution import Fundamental, Penetration

# Besides lines and transformers, all the real power that these take is lost.
_LOSSY_SHUNTS = ("filters", "active_filters", "zigzag_traps")


class Operation(NamedTuple):
    """In a search, each value is an array with one entry for each candidate."""

    kva: Mapping[str, Any]  # drawn at each PCC that is in use
    loss_kw: Any  # in the site's network
    volts_pu: Mapping[tuple[str, str], Any] = {}  # by bus and phase
    absorbed_pu: Mapping[str, Any] = {}  # each machine's kvar, over its kVA
    distortion: Mapping[str, float] = {}  # at each PCC, the true kVA over the fundamental's


# By scenario.
Operations = Mapping[str, Operation]


def operation_of(flow: Fundamental, meters: Sequence[Meter], left_out: Container[Key]) -> Operation:
    """The losses of the elements that are ``left_out`` are another's, or are counted elsewhere."""
    network, (taken_kva, _, is_branch) = flow.network, element_kva(flow)
    loss_kw, absorbed_pu = 0.0, {}
    for owner, (section, name, _) in enumerate(network.elements):
        if section == "machines":
            rated_kva = network.scenario.sections[section][name].kva
            absorbed_pu[f"machines.{name}"] = float(taken_kva[owner].imag / rated_kva)
        elif (is_branch[owner] or section in _LOSSY_SHUNTS) and (section, name) not in left_out:
            loss_kw += float(taken_kva[owner].real)
    phases = np.flatnonzero(network.is_phase & network.live)
    nodes = zip(
        network.bus_names[network.node_bus[phases]].tolist(), network.node_phase[phases].tolist()
    )
    volts_pu = np.abs(flow.volts[phases, 0]) / network.nominal_volts[phases]
    kva = {meter.name: meter.drawn_kva(flow) for meter in meters if meter.in_use}
    return Operation(kva, loss_kw, dict(zip(nodes, volts_pu.tolist())), absorbed_pu)


def distortion_factors(solution: Penetration, meters: Sequence[Meter]) -> dict[str, float]:
    """Return each PCC's rms volts times its rms amperes, over those of the fundamental."""
    factors = {}
    for meter in (meter for meter in meters if meter.in_use):
        gauges = meter.voltage(solution.network), meter.current(solution.network)
        sizes = [gauge.sizes(solution) for gauge in gauges]
        factors[meter.name] = float(
            np.prod([rss(own).sum() / max(own[:, 0].sum(), 1e-9) for own in sizes])
        )
    return factors
