"""The load flow study: voltages, flows, losses and power factor."""

from collections.abc import Iterable

import numpy as np

from harmonix.base.arrays import Array, ratio
from harmonix.base.errors import Note
from harmonix.base.tables import Result, Table, Tables
from harmonix.case.model import Case, scenarios_of
from harmonix.studies.columns import (
    all_notes,
    degrees,
    element_columns,
    terminal_columns,
    voltage_table,
)
from harmonix.studies.envelope import envelope, of_phases
from harmonix.studies.solution import Fundamental, solve_fundamental
from harmonix.studies.tabulation import scenario_tables


def loadflow(case: Case, *, scenarios: Iterable[str] | None = None) -> Result:
    """Solve the unbalanced load flow of each scenario."""
    notes: dict[Note, None] = {}

    def observe(solution: Fundamental) -> None:
        notes.update(dict.fromkeys(solution.notes()))

    tabulators = {
        "bus_voltages": voltage_table,
        "flows": _flows,
        "power": _power,
        "losses": _losses,
        "totals": _totals,
        "taps": _taps,
    }
    usual = tabulators.keys() - {"flows"}
    tables: Tables = Tables(
        **scenario_tables(
            scenarios_of(case, scenarios), solve_fundamental, observe, tabulators, usual
        ),
        envelope=lambda: envelope(of_phases(tables["bus_voltages"]), ["bus"], "v_pu"),
    )
    return Result(tables, all_notes(case, notes))


def terminal_kva(solution: Fundamental) -> Array:
    """Return the complex power into each terminal."""
    return (solution.volts[solution.network.terminals.nodes] * solution.amps.conj())[:, 0] / 1e3


def power_factor(kva: Array) -> Array:
    """Return the power factor, which is negative when it leads."""
    size = np.where(np.abs(kva) > 1e-6, np.abs(kva), 0)
    leads = kva.real * kva.imag < -1e-9 * size**2
    return np.where(leads, -1, 1) * ratio(np.abs(kva.real), size)


def _flows(solution: Fundamental) -> Table:
    kva = terminal_kva(solution)[:, None]
    return Table(
        **terminal_columns(solution.network),
        i_amp=np.abs(solution.amps),
        angle_deg=degrees(solution.amps),
        kw=kva.real,
        kvar=kva.imag,
    )


def _power(solution: Fundamental) -> Table:
    """Return the power into each element at each of its buses."""
    network = solution.network
    owners, nodes = network.terminals
    buses = network.node_bus[nodes]
    starts = np.flatnonzero(np.diff(owners * network.node_count + buses, prepend=-1))
    kva = np.add.reduceat(terminal_kva(solution), starts)[:, None]
    return Table(
        **element_columns(network, owners[starts]),
        bus=network.bus_names[buses[starts], None],
        kw=kva.real,
        kvar=kva.imag,
        pf=power_factor(kva),
        max_amp=np.maximum.reduceat(np.abs(solution.amps), starts),
    )


def element_kva(solution: Fundamental) -> tuple[Array, Array, Array]:
    """Return the power that each element takes, and which ones are sources and which branches."""
    network, kva = solution.network, terminal_kva(solution)
    taken = np.zeros(len(network.elements), dtype=complex)
    np.add.at(taken, network.terminals.owners, kva)
    net, count = network.primitives, np.arange(len(taken))
    sources = np.isin(count, [net.passives[emf.passive].owner for emf in net.emfs])
    return taken, sources, np.isin(count, [p.owner for p in net.passives if p.conducts])


def _losses(solution: Fundamental) -> Table:
    taken, _, branches = element_kva(solution)
    lost = taken[branches, None]
    names = element_columns(solution.network, np.flatnonzero(branches))
    return Table(**names, loss_kw=lost.real, loss_kvar=lost.imag)


def _totals(solution: Fundamental) -> Table:
    taken, sources, branches = element_kva(solution)
    supplied = -taken[sources].sum(keepdims=True)
    return Table(
        scenario=solution.network.scenario.name,
        supply_kw=supplied.real,
        supply_kvar=supplied.imag,
        pf=power_factor(supplied),
        loss_kw=taken[branches].real.sum(),
        iterations=solution.iterations,
    )


def _taps(solution: Fundamental) -> Table:
    scenario = solution.network.scenario
    rows = []
    for name, regulator in scenario.sections["regulators"].items():
        # The second phase of an open delta is common, and has no unit.
        phases = regulator.phases if regulator.connection == "wye" else regulator.phases[::2]
        for phase, tap, turns in zip(phases, regulator.each("taps"), regulator.ratios):
            rows.append((scenario.name, name, phase, tap, turns))
    return Table.from_rows("scenario element phase tap ratio", rows)
