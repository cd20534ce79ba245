"""Tables that say why a design is what it is, and how to buy and switch it."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from harmonix.base.arrays import SQRT3
from harmonix.base.orders import USUAL_MAX_ORDER
from harmonix.base.tables import Table
from harmonix.base.values import GROUND
from harmonix.case.model import changed_everywhere, scenarios_of, settings_of
from harmonix.compliance.assessment import assess
from harmonix.compliance.findings import Tally, in_words
from harmonix.compliance.indices.parts import Loaded, part_table, reactor_table
from harmonix.compliance.states.state import State
from harmonix.criteria.criterion import Kind
from harmonix.design.branch import FilterBranch, alike, at_corner, drifts, named
from harmonix.design.explanation.bank import JudgedBank
from harmonix.design.explanation.fault_level import FaultRange
from harmonix.design.explanation.relaxation import Relaxation
from harmonix.design.plant import Plant
from harmonix.design.remedies import banks
from harmonix.design.search.banks.fitness import Found
from harmonix.design.search.banks.search import BankSearch
from harmonix.design.search.reduced.modes import Modes
from harmonix.elements.banks.filter_circuit import NEUTRAL_REACTOR, part_value
from harmonix.elements.common.bus import PHASES
from harmonix.elements.common.primitives import HARMONIC
from harmonix.studies.loadflow import power_factor
from harmonix.studies.ports import driving_point_ohm, injections, ports_at
from harmonix.studies.solution import settled_network

FILTER_COLUMNS = (
    "name bus type tuned_order q kvar rated_kv kvar_at_bus delivered_kvar units cost purchase_cost"
)
_PART_NAMES = {"C": "capacitor", "L": "reactor", "R": "resistor"}
# The columns of the costs table that are bought, and the prices of each.
_BOUGHT = {
    "capacitors": ("capacitor_per_kvar",),
    "reactors": ("reactor_per_kvar",),
    "resistors": ("resistor_per_kw",),
    "fixed": ("per_branch", "per_step"),
}


def _kvar(bank: JudgedBank, branch: FilterBranch) -> tuple[float, float]:
    """Return that of a branch's capacitor at the bus's voltage, and what it delivers."""
    place = next(place for place in bank.places if place.bus == branch.bus)
    siemens = 1 / branch.circuit.impedance(np.ones(1))[0]
    return place.kvar_per_siemens / branch.circuit.xc, place.kvar_per_siemens * siemens.imag


def filter_table(bank: JudgedBank) -> Table:
    rows = []
    for (name, branch), costs in zip(bank.branches.items(), cost_table(bank).rows()):
        circuit = branch.bus, branch.type, branch.tuned_order, branch.q
        sizes = branch.units.kvar, branch.element(bank.plant.case).rated_kv, *_kvar(bank, branch)
        units = f"existing {branch.replaces}" if branch.replaces else str(branch.units)
        purchase = sum(costs[column] for column in _BOUGHT)
        cost = purchase + costs["losses"] + costs["network_losses"] + costs["bill"]
        rows.append((name, *circuit, *sizes, units + _connection(branch), cost, purchase))
    return Table.from_rows(FILTER_COLUMNS, rows)


def _connection(branch: FilterBranch) -> str:
    neutral = "ground" if branch.neutral == GROUND else branch.neutral
    if branch.replaces:
        return ""
    if branch.phases != PHASES:
        ends = [" and ".join(branch.phases), neutral] if neutral else branch.phases
        return f", from phase {' to '.join(ends)}"
    reactor = f" through a reactor for order {branch.zero_order:g}" if branch.zero_order else ""
    return f", star point to {neutral}{reactor}" if neutral else ""


def fault_level_table(levels: FaultRange | None) -> Table:
    rows = [
        (name, mva, low.share * mva, high.share * mva, low.beyond, high.beyond)
        for given, low, high in ([levels] if levels else [])
        for name, mva in given.items()
    ]
    return Table.from_rows("source sc_mva least_mva most_mva fails_below fails_above", rows)


def relaxation_table(relaxed: Sequence[Relaxation]) -> Table:
    rows = [
        (rank, name, value, relaxation.cost)
        for rank, relaxation in enumerate(relaxed, 1)
        for name, value in relaxation.changes.items()
    ]
    return Table.from_rows("rank setting value cost", rows)


def cost_table(bank: JudgedBank) -> Table:
    """Tabulate each branch's cost. They share the bill and the network's losses by their kvar."""
    costs, whole, rows = bank.appraiser.costs, bank.option.cost, []
    bought = {purchase.elements[0][1]: purchase for _, purchase in banks.branches(bank.change)}
    kvar = np.array([_kvar(bank, branch)[1] for branch in bank.branches.values()])
    for name, share in zip(bank.branches, kvar / kvar.sum()):
        amounts, own_losses = bought[name].amounts, costs.of_purchases([bought[name]]).own_losses
        prices = (costs.price({price: amounts[price] for price in own}) for own in _BOUGHT.values())
        rows.append((name, *prices, own_losses, share * whole.network_losses, share * whole.bill))
    return Table.from_rows(f"name {' '.join(_BOUGHT)} losses network_losses bill", rows)


def constraint_table(search: BankSearch, found: Found) -> Table:
    """Tabulate each constraint where it comes nearest its limit, the binding one first."""
    names, estimate = list(named(search.plant.case, found.branches)), search.estimate(found)
    drift, usage = drifts(search.plant.settings, len(names)), estimate.usage[:, 0]
    corners, rows = estimate.worst_corners(), dict[tuple[str, str], tuple[object, ...]]()
    for k in np.argsort(-usage, kind="stable"):
        location, quantity, condition, _ = estimate.constraints[k]
        location = f"filters.{names[location]}" if isinstance(location, int) else location
        state = search.estimator.reduced.conditions[condition].state
        corner = (
            "any" if quantity == "resonance" else str(at_corner(state, names, drift[corners[k]]))
        )
        row = (location, quantity, 100 * usage[k], "pass" if usage[k] <= 1 else "fail")
        rows.setdefault((location, quantity), (*row, state.parent.name, corner))
    return Table.from_rows("location quantity usage_pct verdict scenario corner", rows.values())


def comparison_table(bank: JudgedBank) -> Table:
    """Tabulate the worst of each limit on distortion over the scenarios: before, after, and in any state."""
    before, after, robust = (
        Tally(finding for finding in verdict.findings if finding.kind is Kind.DISTORTION).worst
        for verdict in (bank.before, bank.nominal, bank.robust)
    )
    rows = []
    for key, worst in (before | robust).items():
        values = (found[key].value if key in found else 0.0 for found in (before, after, robust))
        rows.append((worst.location, worst.quantity, worst.order, *values, worst.limit))
    return Table.from_rows("location quantity order before after worst_corner limit", rows)


def power_factor_table(bank: JudgedBank) -> Table:
    rows = []
    for scenario, operation in bank.option.operations.items():
        for pcc, kva in operation.kva.items():
            before = bank.plant.scope.operations[scenario].kva.get(pcc, 0)
            rows.append((scenario, *power_factor(np.array([before, kva])), pcc))
    return Table.from_rows("scenario before after location", rows)


def effectiveness_table(bank: JudgedBank) -> Table:
    """Tabulate the shares of an ampere drawn at the bank's bus that the filters and the sources supply."""
    tables, filters = [], bank.branches
    places = {place.bus: place for place in bank.places}
    for solution in bank.nominal.written:
        network, orders = solution.network, bank.plant.orders
        owners, nodes = network.terminals
        for bus in dict.fromkeys(branch.bus for branch in bank.found.branches):
            if len(at := network.phase_nodes(bus)) < len(places[bus].phases):
                continue
            ports = ports_at(network, bus, "positive")[:1]
            if places[bus].legs < len(at):
                ports = Modes(network, places[bus], False).ports[:1]
            in_zero = np.isin(orders, places[bus].zero_sequence_orders)
            in_zero &= ~network.unearthed(HARMONIC)[at[0]]
            ports += ports_at(network, bus, "zero") if in_zero.any() else []
            injected = injections(ports, network.harmonic.size).T.toarray()[:, None]
            amps = network.response(orders, injected)[1][
                :, np.arange(len(orders)), in_zero.astype(int)
            ]
            own = [
                network.owner_of["filters", name]
                for name, branch in filters.items()
                if branch.bus == bus
            ]
            in_filters = np.abs(amps[np.isin(owners, own) & (nodes == at[0])].sum(axis=0))
            if not in_filters.any():  # the bank is open
                continue
            supply = np.isin(
                owners,
                [network.primitives.passives[e.passive].owner for e in network.primitives.emfs],
            )
            in_sources = (
                network.nominal_volts[nodes[supply]]
                @ np.abs(amps[supply])
                / network.nominal_volts[ports[0].nodes].sum()
            )
            shares = {"to_filter_pct": 100 * in_filters, "to_source_pct": 100 * in_sources}
            tables.append(Table(scenario=network.scenario.name, bus=bus, order=orders, **shares))
    return Table.join(
        tables or [Table.from_rows("scenario bus order to_filter_pct to_source_pct", [])]
    )


def _line_amps_per_amp(plant: Plant, branch: FilterBranch) -> float:
    """Return the line current per ampere of a branch, since every bank has its reactors in the lines."""
    is_delta = branch.element(plant.case).connected == "delta" and branch.phases == PHASES
    return SQRT3 if is_delta else 1.0


def _of_whole_banks(bank: JudgedBank) -> list[Loaded]:
    """Return the duty of each branch as if all its sections were loaded like those that are closed."""
    duties = []
    for duty in bank.duties:
        whole = bank.branches[duty.location.partition(".")[2]]
        kvar = whole.units.kvar * bank.plant.largest_size(whole.replaces)
        duties.append(
            duty._replace(bank=duty.bank.replace(kvar=kvar), amps=duty.amps * kvar / duty.bank.kvar)
        )
    return duties


def specification_table(bank: JudgedBank) -> Table:
    """Tabulate each part of one phase of a wye, with its largest duty in any state that was judged."""
    duties = part_table(_of_whole_banks(bank))
    rows = []
    for name, branch in bank.branches.items():
        own = duties.where(location=f"filters.{name}")
        per_amp = _line_amps_per_amp(bank.plant, branch)
        to_wye = {"rms_amp": per_amp, "rms_volt": 1 / per_amp, "peak_volt": 1 / per_amp}
        for part in dict.fromkeys(own["part"].tolist()):
            duty, what = own.where(part=part), _PART_NAMES[part[0]]
            what = f"second {what}" if part.endswith("2") else what
            if part == NEUTRAL_REACTOR:
                what = "neutral reactor, one in all"
                ohms = branch.circuit.neutral_ohm(branch.tuned_order / branch.zero_order).imag
            else:
                ohms = branch.circuit.ohms(part) / bank.plant.largest_size(branch.replaces)
            value, unit = part_value(part, ohms, bank.plant.case.frequency_hz)
            if part == "R" and "tuned" in branch.type:
                what = "reactor's resistance"
            largest = (
                duty[column].max() * to_wye.get(column, 1) for column in (*to_wye, "kvar", "kw")
            )
            rows.append((name, what, value, unit, *largest))
    return Table.from_rows("name part value unit rms_amp rms_volt peak_volt kvar kw", rows)


def reactor_current_table(bank: JudgedBank) -> Table:
    """Tabulate the largest current of each order in each new reactor."""
    currents = reactor_table(_of_whole_banks(bank))
    rows = []
    for name, branch in bank.branches.items():
        own, per_amp = (
            currents.where(location=f"filters.{name}"),
            _line_amps_per_amp(bank.plant, branch),
        )
        for part, order in dict.fromkeys(zip(own["part"].tolist(), own["order"].tolist())):
            rows.append(
                (name, part, order, per_amp * own.where(part=part, order=order)["i_amp"].max())
            )
    return Table.from_rows("name part order i_amp", rows)


def impedance_table(bank: JudgedBank) -> Table:
    """Tabulate the impedance at the bank's bus before, after, and over the corners."""
    max_order = settings_of(bank.plant.case).max_order
    last = max_order if max_order > USUAL_MAX_ORDER else 25
    orders, bus = np.arange(100, 100 * last + 1, 2) / 100, bank.found.branches[0].bus
    names, opened = list(bank.branches), set(chain(*bank.closed.values()))
    name = min(bank.before.meters, key=opened.__contains__)
    is_triplen = bool(bank.found.branches[0].neutral) and all(
        branch.neutral for branch in bank.found.branches
    )
    sequence = "zero" if is_triplen and not bank.found.branches[0].replaces else "positive"
    (before,), (after,) = (scenarios_of(case, name) for case in (bank.plant.case, bank.option.case))
    off_pct = bank.plant.settings.frequency_tolerance_pct
    # The corners at which every branch drifts alike hold each tuning's extremes.
    drifted = [
        at_corner(State(after, frequency_pct=pct), names, drift).scenario
        for drift in alike(bank.plant.settings, len(names))
        for pct in dict.fromkeys((0.0, -off_pct, off_pct))
    ]
    curves = []
    for scenario in (before, *drifted):
        network = settled_network(scenario)
        ports = ports_at(network, bus, sequence)
        curves.append(
            np.abs(driving_point_ohm(network.harmonic, orders, ports[:1])[0])
            if ports
            else orders * np.nan
        )
    band = {"least_ohm": np.min(curves[1:], axis=0), "most_ohm": np.max(curves[1:], axis=0)}
    return Table(
        scenario=name,
        bus=bus,
        order=orders,
        before_ohm=curves[0],
        after_ohm=curves[1],
        **band,
        sequence=sequence,
    )


def switching_table(bank: JudgedBank) -> Table:
    """Close from the lowest tuning up, since a branch alone amplifies the orders below its own."""
    filters = bank.branches
    order = sorted(filters, key=lambda name: filters[name].tuned_order)
    # Each event, the branches that are closed after it, and those that should then be opened.
    events = [(f"close {name}", order[: k + 1], list[str]()) for k, name in enumerate(order)]
    events += [
        (f"{name} trips", order[:k] + order[k + 1 :], order[:k:-1]) for k, name in enumerate(order)
    ]
    whole, known, rows = bank.nominal.case, {tuple(order): bank.nominal}, []
    for event, closed, to_open in events:
        if tuple(closed) not in known:
            # An empty bank, so that a converted capacitor does not come back in its place.
            case = whole
            for name in (name for name in order if name not in closed):
                case = changed_everywhere(
                    case, "filters", name, lambda own: own.replace(steps_on=0)
                )
            known[tuple(closed)] = assess(case, bank.plant.scope.plan)
        verdict = known[tuple(closed)]
        effect = "within limits" if verdict.passed else str(verdict.worst)
        hurt = dict.fromkeys(
            finding.location for finding in verdict.failures if finding.kind is not Kind.DISTORTION
        )
        thd_pct = verdict.compliance.where(quantity="voltage_thd")["value"].max(initial=0)
        action = f"open {', '.join(to_open)}" if to_open else ""
        rows.append((event, " ".join(closed), thd_pct, effect, ", ".join(hurt), action))
    return Table.from_rows("event closed voltage_thd_pct effect overloads action", rows)


def constraint_words(row: dict[str, Any], with_corner: bool = True) -> str:
    what = in_words(row["quantity"])
    if row["quantity"] == "resonance":
        return f"a parallel resonance can reach an injected order in scenario {row['scenario']}"
    if row["quantity"] == "bank_size":
        what = "the bank's size, which its transformer or the voltage rise bounds,"
    where = f" at {row['location']}" if row["location"] else ""
    when = f"scenario {row['scenario']}"
    if with_corner:
        when += f"; {row['corner']}"
    return f"{what}{where} uses {row['usage_pct']:.1f} % of what is allowed ({when})"
