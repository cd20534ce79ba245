"""Tables that say why a design is what it is, and how to buy and switch it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from harmonix.base.arrays import SEQUENCES, rss
from harmonix.base.tables import Table
from harmonix.case.model import Case, scenarios_of, with_entries
from harmonix.compliance.assessment import Assessment
from harmonix.compliance.parts import bank_parts, reactor_currents
from harmonix.compliance.verdicts import WORDS, describe, in_words, worst_row
from harmonix.design.branch import Branch, Corner, drifts, named, with_branches
from harmonix.design.costs import ITEMS
from harmonix.design.designer import Outcome
from harmonix.design.evaluation import Judged
from harmonix.design.plant import Plant, metered_kva
from harmonix.elements.banks.active_filter import ActiveFilter
from harmonix.elements.banks.filter_circuit import part_value
from harmonix.studies.loadflow import power_factor
from harmonix.studies.ports import driving_point_ohm, ports_at
from harmonix.studies.solution import settled_network

_PART_NAMES = {"C": "capacitor", "L": "reactor", "R": "resistor"}


def filter_table(plant: Plant, outcome: Outcome) -> Table:
    rows = []
    for k, (name, branch) in enumerate(named(plant.case, outcome.branches).items()):
        kv, units = plant.case._sections["buses"][branch.bus].kv, branch.units
        delivered = -1e3 * (kv**2 / branch.circuit.impedance(np.ones(1))[0].conjugate()).imag
        sizes = (units.kvar, units.rated_kv, units.kvar * (kv / units.rated_kv) ** 2, delivered)
        bank = f"existing {branch.replaces}" if branch.replaces else str(units)
        rows.append((name, *branch[:4], *sizes, bank, outcome.judged.costs[:, 0, k].sum()))
    columns = "name bus type tuned_order q kvar rated_kv kvar_at_bus delivered_kvar units cost"
    return Table.from_rows(columns, rows)


def cost_table(plant: Plant, outcome: Outcome) -> Table:
    names = list(named(plant.case, outcome.branches))
    return Table(name=names, **dict(zip(ITEMS, outcome.judged.costs[:, 0])))


def constraint_table(plant: Plant, branches: Sequence[Branch], judged: Judged) -> Table:
    """Each constraint where it comes nearest its limit, the binding one first."""
    names = list(named(plant.case, branches))
    drift, usage = drifts(plant.settings, len(names)), judged.usage[0]
    rows: dict[tuple[str, str], tuple[object, ...]] = {}
    for k in np.argsort(-usage.max(axis=0), kind="stable"):
        location, quantity, scenario, frequency_pu = judged.constraints[k]
        location = f"filters.{names[location]}" if isinstance(location, int) else location
        corner = Corner(drift[usage[:, k].argmax()], frequency_pu).describe(names)
        used = usage[:, k].max()
        row = (location, quantity, 100 * used, "pass" if used <= 1 else "fail", scenario)
        rows.setdefault((location, quantity), (*row, "any" if quantity == "resonance" else corner))
    return Table.from_rows("location quantity usage_pct verdict scenario corner", rows.values())


def comparison_table(plant: Plant, outcome: Outcome) -> Table:
    """The worst of each limit over the scenarios: before, after, and at the corners solved in full."""
    tables = [one.compliance for one in (plant.before, *outcome.assessments)]
    worst: dict[tuple[str, str, str], list[tuple[float, float]]] = {}
    for column, table in enumerate(tables):
        for row in table.take(np.isin(table["quantity"], list(WORDS))).rows():
            cells = worst.setdefault(
                (row["location"], row["quantity"], str(row["order"])), [(0.0, 1.0)] * 3
            )
            for k in {min(column, 2), 2 * bool(column)}:
                cells[k] = max(
                    cells[k], (row["value"], row["limit"]), key=lambda pair: pair[0] / pair[1]
                )
    rows = [
        (*key[:2], float(key[2]), *(value for value, _ in cells), cells[2][1])
        for key, cells in worst.items()
    ]
    return Table.from_rows("location quantity order before after worst_corner limit", rows)


def power_factor_table(plant: Plant, outcome: Outcome) -> Table:
    rows = [
        (old.network.scenario.name, *power_factor(np.array([before, after])))
        for old, new in zip(plant.before.nominal, outcome.assessments[0].nominal)
        for before, after in zip(metered_kva(old)[:1], metered_kva(new))
    ]
    return Table.from_rows("scenario before after", rows)


def effectiveness_table(plant: Plant, outcome: Outcome) -> Table:
    """Of one ampere drawn at the bank's bus: the part that its filters supply, and the sources."""
    tables, filters = [], named(plant.case, outcome.branches)
    for solution in outcome.assessments[0].nominal:
        network, orders = solution.network, plant.orders
        owners, nodes = network.terminals
        for bus in dict.fromkeys(branch.bus for branch in outcome.branches):
            if len(at := network.phase_nodes(bus)) < 3:
                continue
            injected = np.zeros((network.harmonic.size, 1, 1), dtype=complex)
            injected[at, 0, 0] = SEQUENCES["positive"]
            amps = network.response(orders, injected)[1][:, :, 0]
            own = [
                network.owner_of["filters", name]
                for name, branch in filters.items()
                if branch.bus == bus
            ]
            in_filters = np.abs(amps[np.isin(owners, own) & (nodes == at[0])].sum(axis=0))
            supply = np.isin(
                owners,
                [network.primitives.passives[e.passive].owner for e in network.primitives.emfs],
            )
            in_sources = (
                network.nominal_volts[nodes[supply]]
                @ np.abs(amps[supply])
                / network.nominal_volts[at].sum()
            )
            shares = {"to_filter_pct": 100 * in_filters, "to_source_pct": 100 * in_sources}
            tables.append(Table(scenario=network.scenario.name, bus=bus, order=orders, **shares))
    return Table.join(tables)


def specification_table(plant: Plant, outcome: Outcome) -> Table:
    """Each part of one phase of a wye, with its largest duty in any scenario or corner solved."""
    duties = Table.join(bank_parts(s) for one in outcome.assessments for s in one.solved)
    rows = []
    for name, branch in named(plant.case, outcome.branches).items():
        own = duties.where(location=f"filters.{name}")
        in_delta = branch.element(plant.case).connected == "delta"
        for part in dict.fromkeys(own["part"].tolist()):
            duty, ohms = own.where(part=part), branch.circuit.ohms(part) * (3 if in_delta else 1)
            value, unit = part_value(part, ohms, plant.case.frequency_hz)
            what = "second " * (len(part) > 1) + _PART_NAMES[part[0]]
            if part == "R" and "tuned" in branch.type:
                what = "reactor's resistance"
            largest = (
                duty[column].max() for column in ("rms_amp", "rms_volt", "peak_volt", "kvar", "kw")
            )
            rows.append((name, what, value, unit, *largest))
    return Table.from_rows("name part value unit rms_amp rms_volt peak_volt kvar kw", rows)


def reactor_table(plant: Plant, outcome: Outcome) -> Table:
    """The largest current of each order in each new reactor."""
    currents = Table.join(reactor_currents(s) for one in outcome.assessments for s in one.solved)
    rows = []
    for name in named(plant.case, outcome.branches):
        own = currents.where(location=f"filters.{name}")
        for part, order in dict.fromkeys(zip(own["part"].tolist(), own["order"].tolist())):
            rows.append((name, part, order, own.where(part=part, order=order)["i_amp"].max()))
    return Table.from_rows("name part order i_amp", rows)


def impedance_table(plant: Plant, outcome: Outcome) -> Table:
    """At the bank's bus in the first scenario: before, after, and the band over the corners."""
    orders, bus = np.arange(100, 2501, 2) / 100, outcome.branches[0].bus
    drift = drifts(plant.settings, len(outcome.branches))
    # The corners at which every branch drifts alike hold each tuning's extremes.
    alike = [corner for corner in drift if (corner == corner[0]).all()]
    off = plant.settings.frequency_tolerance_pct / 100
    cases = [
        plant.case,
        *(
            with_branches(plant.case, outcome.branches, Corner(d, pu))
            for d in alike
            for pu in dict.fromkeys((1, 1 - off, 1 + off))
        ),
    ]
    name, curves = plant.before.nominal[0].network.scenario.name, []
    for case in cases:
        network = settled_network(scenarios_of(case, name)[0])
        ports = ports_at(network, bus, "positive")
        curves.append(
            np.abs(driving_point_ohm(network.harmonic, orders, ports[:1])[0])
            if ports
            else orders * np.nan
        )
    band = {"least_ohm": np.min(curves[1:], axis=0), "most_ohm": np.max(curves[1:], axis=0)}
    return Table(
        scenario=name, bus=bus, order=orders, before_ohm=curves[0], after_ohm=curves[1], **band
    )


def switching_table(plant: Plant, outcome: Outcome) -> Table:
    """Close from the lowest tuning up, since a branch alone amplifies the orders below its own."""
    filters = named(plant.case, outcome.branches)
    order = sorted(filters, key=lambda name: filters[name].tuned_order)
    events = [(f"close {name}", order[: k + 1]) for k, name in enumerate(order)]
    events += [(f"{name} trips", [other for other in order if other != name]) for name in order]
    whole, rows = with_branches(plant.case, outcome.branches), []
    known: dict[tuple[str, ...], Assessment] = {tuple(order): outcome.assessments[0]}
    for event, closed in events:
        if tuple(closed) not in known:
            # An empty bank, so that a converted capacitor does not come back in its place.
            opened = {
                name: whole._sections["filters"][name].replace(steps_on=0)
                for name in order
                if name not in closed
            }
            known[tuple(closed)] = Assessment(
                with_entries(whole, "filters", opened), plant.scenarios
            )
        table = known[tuple(closed)].compliance
        overloaded = table.take(
            (table["verdict"] != "pass") & ~np.isin(table["quantity"], list(WORDS))
        )
        effect = "within limits" if known[tuple(closed)].passed else describe(worst_row(table))
        tripped = order.index(event.split()[0]) if event.endswith("trips") else len(order)
        above = order[tripped + 1 :]
        action = f"open {', '.join(above[::-1])}" if above else ""
        hurt = ", ".join(dict.fromkeys(overloaded["location"].tolist()))
        thd = table.where(quantity="voltage_thd")["value"].max(initial=0)
        rows.append((event, " ".join(closed), thd, effect, hurt, action))
    return Table.from_rows("event closed voltage_thd_pct effect overloads action", rows)


def active_filter_amps(case: Case, scenarios: Sequence[str] | None, bus: str) -> float | None:
    """The least rating at a bus with which the case passes, within 2 %; None if none does."""

    def passes(amps: float) -> bool:
        added = {"\0active": ActiveFilter(bus=bus, amps=amps, four_wire=True)}
        return Assessment(with_entries(case, "active_filters", added), scenarios).passed

    low, high = 0.0, 0.0
    for solution in Assessment(case, scenarios).nominal:
        high = max(high, rss(solution.rhs[solution.network.phase_nodes(bus)]).max(initial=0))
    if not passes(high := 1.001 * high):
        return None
    if passes(0.0):
        return 0.0
    while high - low > 0.02 * high:
        middle = (low + high) / 2
        low, high = (low, middle) if passes(middle) else (middle, high)
    return float(high)


def constraint_words(row: dict[str, Any], with_corner: bool = True) -> str:
    what = in_words(row["quantity"])
    if row["quantity"] == "resonance":
        return f"a parallel resonance can reach an injected order in scenario {row['scenario']}"
    where = f" at {row['location']}" * bool(row["location"])
    when = f"scenario {row['scenario']}" + f"; {row['corner']}" * with_corner
    return f"{what}{where} uses {row['usage_pct']:.1f} % of what is allowed ({when})"
