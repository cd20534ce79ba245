"""Finds which buses are worth a filter, after Hosseinimanesh (2015), 3.8."""

import numpy as np

from harmonix.base.errors import InputError
from harmonix.case.model import entries_of
from harmonix.criteria.rules import thd_limit_pct
from harmonix.design.appraiser import bus_thd_pct
from harmonix.design.plant import Plant
from harmonix.studies.loadflow import terminal_kva
from harmonix.studies.solution import Penetration

# A bus has very little distortion if it is under both of these.
_SHARE_OF_LIMIT, _SHARE_OF_WORST = 0.2, 0.2


def _lagging_kvar(solution: Penetration) -> dict[str, float]:
    """Return what each bus's own equipment takes, with the branches that it feeds."""
    network, kva = solution.network, terminal_kva(solution.fundamental)
    owners, nodes = network.terminals
    keys, which = np.unique(
        owners * len(network.bus_names) + network.node_bus[nodes], return_inverse=True
    )
    into = np.bincount(which, kva.real) + 1j * np.bincount(which, kva.imag)
    taken = np.bincount(
        keys % len(network.bus_names), into.imag * (into.real > -1e-6), len(network.bus_names)
    )
    return dict(zip(network.bus_names.tolist(), taken.tolist()))


def screened(plant: Plant) -> dict[str, str]:
    """Return why each bus is no candidate, which is empty if it is one."""
    solutions, machines = plant.direct, entries_of(plant.case, "machines").values()
    thd, kvar = bus_thd_pct(plant.before.shown), [_lagging_kvar(solution) for solution in solutions]
    scenario, live = solutions[0].network.scenario, set(plant.buses_by_need())
    generating = {m.bus for m in machines if m.in_service and (m.supplies or m.kw > 0)}
    # Inverters make up for a bank's kvar, and such a plant takes none to begin with.
    has_inverters = any(
        generator.in_service and generator.emits
        for generator in scenario.sections["generators"].values()
    )
    is_a_load, reasons = plant.load_kva and not has_inverters, {}
    for bus in plant.case.buses:
        limit = thd_limit_pct(scenario, bus)
        if bus in plant.scope.out_of_bounds:
            reasons[bus] = (
                "it is not behind a meter of the site; design.beyond_meter: true allows that"
            )
        elif bus not in live:
            reasons[bus] = "it has no live phase"
        elif bus in generating:
            reasons[bus] = (
                "it has a synchronous generator, which a bank would drive towards leading"
            )
        elif thd[bus] < min(_SHARE_OF_LIMIT * limit, _SHARE_OF_WORST * max(thd.values())):
            reasons[bus] = f"its distortion is very low: THD {thd[bus]:.2f} % against {limit:g} %"
        elif max(taken[bus] for taken in kvar) <= 1e-3 and is_a_load:
            reasons[bus] = "it needs no reactive power"
        else:
            reasons[bus] = _unbuildable(plant, bus)
    return reasons


def _unbuildable(plant: Plant, bus: str) -> str:
    try:
        plant.place(bus)
    except InputError as error:
        return str(error).rstrip(".")
    return ""
