"""Which buses are worth a filter (thesis 3.8), and the remedies that need none."""

from collections.abc import Iterator
from operator import methodcaller
from typing import Any

import numpy as np

from harmonix.base.errors import HarmonixError, InputError
from harmonix.base.tables import Table
from harmonix.case.model import changed_everywhere
from harmonix.compliance.assessment import Assessment
from harmonix.compliance.rules import thd_limit_pct
from harmonix.compliance.verdicts import describe, worst_row
from harmonix.design.plant import Plant, metered_kva
from harmonix.elements.common.bus import PHASES
from harmonix.studies.loadflow import power_factor, terminal_kva
from harmonix.studies.solution import Penetration

# A bus has very little distortion if it is under both of these.
_SHARE_OF_LIMIT, _SHARE_OF_WORST = 0.2, 0.2
_SMALLER = (0.75, 0.5, 0.25, 0.0)
_MOST_MOVES = 12


def bus_thd_pct(solutions: list[Penetration]) -> dict[str, float]:
    """Of nominal voltage, on the worst phase and in the worst scenario."""
    worst = 0.0
    for solution in solutions:
        network = solution.network
        thd = solution.thd_volts() / network.nominal_volts * network.is_phase
        worst = np.maximum(worst, 100 * np.maximum.reduceat(thd, network.bus_starts))
    names = solutions[0].network.bus_names
    return dict(zip(names.tolist(), np.broadcast_to(worst, len(names)).tolist()))


def _lagging_kvar(solution: Penetration) -> dict[str, float]:
    """At each bus, what its own equipment and the branches that it feeds take."""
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
    """For every bus, why it is no candidate; empty if it is one."""
    solutions, sections = plant.before.nominal, plant.case._sections
    thd, kvar = bus_thd_pct(solutions), [_lagging_kvar(solution) for solution in solutions]
    scenario, three_phase = solutions[0].network.scenario, set(plant.buses_by_need())
    generating = {
        m.bus for m in sections["machines"].values() if m.in_service and (m.supplies or m.kw > 0)
    }
    reasons = {}
    for bus in plant.case.buses:
        limit = thd_limit_pct(scenario, bus)
        if bus not in three_phase:
            reasons[bus] = "it does not have three live phases"
        elif bus in generating:
            reasons[bus] = (
                "it has a synchronous generator, which a bank would drive towards leading"
            )
        elif thd[bus] < min(_SHARE_OF_LIMIT * limit, _SHARE_OF_WORST * max(thd.values())):
            reasons[bus] = f"its distortion is very low: THD {thd[bus]:.2f} % against {limit:g} %"
        elif max(taken[bus] for taken in kvar) <= 1e-3 and plant.load_kva:
            reasons[bus] = "it needs no reactive power"
        else:
            reasons[bus] = _unbuildable(plant, bus)
    return reasons


def _unbuildable(plant: Plant, bus: str) -> str:
    try:
        plant.place(bus)
    except InputError as error:
        return str(error).partition(". ")[0].rstrip(".")
    return ""


def _changes(plant: Plant) -> Iterator[tuple[str, str, dict[str, Any]]]:
    sections, buses = plant.case._sections, plant.buses_by_need()
    for name, capacitor in sections["capacitors"].items():
        key = "kvar" if capacitor.c_uf is None else "c_uf"
        if not capacitor.in_service or not getattr(capacitor, key):
            continue
        for share in _SMALLER:
            size = share * getattr(capacitor, key)
            action = f"reduce to {size:g} {key.replace('c_uf', 'uF')}" if share else "remove"
            yield name, action, {key: size} if share else {"in_service": False}
        kv = sections["buses"][capacitor.bus].kv
        others = [bus for bus in buses if bus != capacitor.bus and sections["buses"][bus].kv == kv]
        for bus in others[:_MOST_MOVES] if capacitor.phases == PHASES else ():
            yield name, f"move to {bus}", {"bus": bus}


def free_remedies(plant: Plant) -> Table:
    """Each existing capacitor made smaller or moved, the best first."""
    rows = []
    for name, action, changes in _changes(plant):
        try:
            after = Assessment(
                changed_everywhere(
                    plant.case, "capacitors", name, methodcaller("replace", **changes)
                ),
                plant.scenarios,
            )
        except HarmonixError:
            continue
        worst = worst_row(after.compliance)
        pf = np.abs(power_factor(np.array([kva for s in after.nominal for kva in metered_kva(s)])))
        verdict = "pass" if after.passed else "fail"
        rows.append(
            (
                name,
                action,
                verdict,
                worst["margin_pct"],
                np.nan_to_num(pf, nan=1).min(),
                describe(worst),
            )
        )
    rows.sort(key=lambda row: (row[2] != "pass", -round(row[4], 3) * (row[2] == "pass"), -row[3]))
    return Table.from_rows("capacitor action verdict margin_pct least_pf worst", rows)
