"""The bounds of the design section on the fundamental, checked in full solutions."""

from collections.abc import Iterator, Sequence

import numpy as np

from harmonix.case.design_settings import DesignSettings
from harmonix.case.model import Case, design_settings_of, entries_of, scenarios_of
from harmonix.compliance.metering.meters import Meter, meters_of
from harmonix.compliance.states.enumeration import tolerance_corners
from harmonix.compliance.verdict import Verdict
from harmonix.design.absorption import over_absorbed
from harmonix.design.plant import missed_pf
from harmonix.studies.solution import Fundamental, solve_fundamental


def broken_bound(before: Case, after: Verdict) -> str:
    """Name the first bound that a remedy breaks, or breaks further than the case ``before`` did."""
    settings = design_settings_of(before)
    flows = [_at_most_kvar(before, solution.fundamental) for solution in after.written]
    for flow, meters in zip(flows, after.meters.values()):
        name = flow.network.scenario.name
        bare = solve_fundamental(scenarios_of(before, name)[0])
        for text in _broken(settings, bare, flow, meters):
            return f"in scenario {name}, {text}"
    return over_absorbed(before, flows) or missed_pf(after, settings.target_pf)


def _at_most_kvar(before: Case, flow: Fundamental) -> Fundamental:
    """Return the load flow with the new filters at the corner at which they deliver most."""
    scenario, corner = flow.network.scenario, max(tolerance_corners(design_settings_of(before)))
    drifted = {
        name: bank.drifted(*(100 * (factor - 1) for factor in corner))
        for name, bank in scenario.sections["filters"].items()
        if name not in entries_of(before, "filters")
    }
    return solve_fundamental(scenario.changed({"filters": drifted})) if drifted else flow


def _phase_volts_pu(flow: Fundamental) -> dict[tuple[str, str], float]:
    network = flow.network
    nodes = zip(network.bus_names[network.node_bus], network.node_phase)
    sizes = np.abs(flow.volts[:, 0]) / network.nominal_volts
    return {node: size for node, size, is_phase in zip(nodes, sizes, network.is_phase) if is_phase}


def _broken(
    settings: DesignSettings, bare: Fundamental, flow: Fundamental, meters: Sequence[Meter]
) -> Iterator[str]:
    """Yield each bound that is broken. A remedy may add buses, and may move a PCC to one of them."""
    was, now = _phase_volts_pu(bare), _phase_volts_pu(flow)
    was_pu, now_pu = np.array([(was[node], now[node]) for node in was.keys() & now.keys()]).T
    if (rise_pct := 100 * (now_pu - was_pu).max()) > settings.max_voltage_rise_pct:
        yield f"it raises the voltage by {rise_pct:.2f} %, against {settings.max_voltage_rise_pct:g} %"
    if (too_high := now_pu > np.maximum(settings.max_voltage_pu, was_pu + 1e-4)).any():
        yield f"it raises a bus to {now_pu[too_high].max():.4f} pu, against {settings.max_voltage_pu:g}"
    for meter in (candidate for candidate in meters if candidate.in_use and settings.leading_pf):
        kva = meter.drawn_kva(flow)
        (bare_kva,) = (old.drawn_kva(bare) for old in meters_of(bare) if old.name == meter.name)
        is_to_blame = kva.imag < min(bare_kva.imag - 1e-4 * abs(kva), 0)
        if is_to_blame and (pf := abs(kva.real) / abs(kva)) < (settings.leading_pf or 0):
            yield f"{meter.name} has a power factor of {pf:.2f} leading, against {settings.leading_pf:g}"
