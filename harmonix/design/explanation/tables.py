"""Tables that say why a design is what it is, and how to buy and switch it."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np

from harmonix.base.arrays import SQRT3
from harmonix.base.orders import USUAL_MAX_ORDER
from harmonix.base.tables import Table
from harmonix.base.values import GROUND
from harmonix.case.model import changed_everywhere, entries_of, scenarios_of, settings_of
from harmonix.compliance.assessment import assess
from harmonix.compliance.findings import Tally, in_words
from harmonix.compliance.indices.parts import Loaded, part_table, reactor_table
from harmonix.compliance.states.state import State
from harmonix.criteria.criterion import Kind
from harmonix.design.designer import Outcome
from harmonix.design.fault_level import FaultRange
from harmonix.design.parts.branch import FilterBranch, alike, at_corner, drifts, named
from harmonix.design.parts.costs import ITEMS
from harmonix.design.plant import Plant, metered_kva
from harmonix.design.reduced.evaluation import Evaluator
from harmonix.design.reduced.modes import Modes
from harmonix.design.reduced.trial import Judged
from harmonix.design.relaxation import Relaxation
from harmonix.elements.banks.filter_circuit import NEUTRAL_REACTOR, part_value
from harmonix.elements.common.bus import PHASES
from harmonix.elements.common.primitives import HARMONIC
from harmonix.studies.loadflow import power_factor
from harmonix.studies.ports import driving_point_ohm, injections, ports_at
from harmonix.studies.solution import settled_network

FILTER_COLUMNS = "name bus type tuned_order q kvar rated_kv kvar_at_bus delivered_kvar units cost"
_PART_NAMES = {"C": "capacitor", "L": "reactor", "R": "resistor"}


def filter_table(plant: Plant, outcome: Outcome) -> Table:
    rows = []
    for k, (name, branch) in enumerate(named(plant.case, outcome.branches).items()):
        place = next(place for place in outcome.evaluator.places if place.bus == branch.bus)
        units, siemens = branch.units, 1 / branch.circuit.impedance(np.ones(1))[0]
        at_bus, delivered = (
            place.kvar_per_siemens * b for b in (1 / branch.circuit.xc, siemens.imag)
        )
        sizes = (units.kvar, branch.element(plant.case).rated_kv, at_bus, delivered)
        bank = f"existing {branch.replaces}" if branch.replaces else str(units)
        bank += _connection(branch)
        rows.append(
            (
                name,
                branch.bus,
                branch.type,
                branch.tuned_order,
                branch.q,
                *sizes,
                bank,
                outcome.judged.costs[:, k, 0].sum(),
            )
        )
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
        (rank, name, value, relaxation.found.cost)
        for rank, relaxation in enumerate(relaxed, 1)
        for name, value in relaxation.changes.items()
    ]
    return Table.from_rows("rank setting value cost", rows)


def cost_table(plant: Plant, outcome: Outcome) -> Table:
    names = list(named(plant.case, outcome.branches))
    return Table(name=names, **dict(zip(ITEMS, outcome.judged.costs[:, :, 0])))


def constraint_table(
    evaluator: Evaluator, branches: Sequence[FilterBranch], judged: Judged
) -> Table:
    """Tabulate each constraint where it comes nearest its limit, the binding one first."""
    names = list(named(evaluator.plant.case, branches))
    drift, usage = drifts(evaluator.plant.settings, len(names)), judged.usage[:, 0]
    rows: dict[tuple[str, str], tuple[object, ...]] = {}
    for k in np.argsort(-usage, kind="stable"):
        location, quantity, condition, _ = judged.constraints[k]
        location = f"filters.{names[location]}" if isinstance(location, int) else location
        state = at_corner(
            evaluator.conditions[condition].state, names, drift[judged.worst_corners()[k]]
        )
        corner = "any" if quantity == "resonance" else str(state)
        row = (location, quantity, 100 * usage[k], "pass" if usage[k] <= 1 else "fail")
        rows.setdefault((location, quantity), (*row, state.parent.name, corner))
    return Table.from_rows("location quantity usage_pct verdict scenario corner", rows.values())


def comparison_table(plant: Plant, outcome: Outcome) -> Table:
    """Tabulate the worst of each limit on distortion over the scenarios: before, after, and in any state."""
    before, after, robust = (
        Tally(finding for finding in verdict.findings if finding.kind is Kind.DISTORTION).worst
        for verdict in (plant.before, outcome.nominal, outcome.proposal.verdict)
    )
    rows = []
    for key, worst in (before | robust).items():
        values = (found[key].value if key in found else 0.0 for found in (before, after, robust))
        rows.append((worst.location, worst.quantity, worst.order, *values, worst.limit))
    return Table.from_rows("location quantity order before after worst_corner limit", rows)


def power_factor_table(plant: Plant, outcome: Outcome) -> Table:
    before = metered_kva(plant.before)
    rows = [
        (scenario, *power_factor(np.array([before.get((scenario, pcc), 0), kva])), pcc)
        for (scenario, pcc), kva in metered_kva(outcome.nominal).items()
    ]
    return Table.from_rows("scenario before after location", rows)


def effectiveness_table(plant: Plant, outcome: Outcome) -> Table:
    """Tabulate the shares of an ampere drawn at the bank's bus that the filters and the sources supply."""
    tables, filters = [], named(plant.case, outcome.branches)
    places = {place.bus: place for place in outcome.evaluator.places}
    for solution in outcome.nominal.written:
        network, orders = solution.network, plant.orders
        owners, nodes = network.terminals
        for bus in dict.fromkeys(branch.bus for branch in outcome.branches):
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


def _of_whole_banks(plant: Plant, outcome: Outcome) -> list[Loaded]:
    """Return the duty of a converted bank as if all its sections were loaded like those that are closed."""
    filters, duties = entries_of(outcome.proposal.case, "filters"), []
    for duty in outcome.duties:
        whole = filters[duty.location.partition(".")[2]]
        kvar = whole.kvar * plant.largest_size(whole.replaces)
        duties.append(
            duty._replace(bank=duty.bank.replace(kvar=kvar), amps=duty.amps * kvar / duty.bank.kvar)
        )
    return duties


def specification_table(plant: Plant, outcome: Outcome) -> Table:
    """Tabulate each part of one phase of a wye, with its largest duty in any state that was judged."""
    duties = part_table(_of_whole_banks(plant, outcome))
    rows = []
    for name, branch in named(plant.case, outcome.branches).items():
        own = duties.where(location=f"filters.{name}")
        per_amp = _line_amps_per_amp(plant, branch)
        to_wye = {"rms_amp": per_amp, "rms_volt": 1 / per_amp, "peak_volt": 1 / per_amp}
        for part in dict.fromkeys(own["part"].tolist()):
            duty, what = own.where(part=part), _PART_NAMES[part[0]]
            what = f"second {what}" if part.endswith("2") else what
            if part == NEUTRAL_REACTOR:
                what = "neutral reactor, one in all"
                ohms = branch.circuit.neutral_ohm(branch.tuned_order / branch.zero_order).imag
            else:
                ohms = branch.circuit.ohms(part) / plant.largest_size(branch.replaces)
            value, unit = part_value(part, ohms, plant.case.frequency_hz)
            if part == "R" and "tuned" in branch.type:
                what = "reactor's resistance"
            largest = (
                duty[column].max() * to_wye.get(column, 1) for column in (*to_wye, "kvar", "kw")
            )
            rows.append((name, what, value, unit, *largest))
    return Table.from_rows("name part value unit rms_amp rms_volt peak_volt kvar kw", rows)


def reactor_current_table(plant: Plant, outcome: Outcome) -> Table:
    """Tabulate the largest current of each order in each new reactor."""
    currents = reactor_table(_of_whole_banks(plant, outcome))
    rows = []
    for name, branch in named(plant.case, outcome.branches).items():
        own, per_amp = currents.where(location=f"filters.{name}"), _line_amps_per_amp(plant, branch)
        for part, order in dict.fromkeys(zip(own["part"].tolist(), own["order"].tolist())):
            rows.append(
                (name, part, order, per_amp * own.where(part=part, order=order)["i_amp"].max())
            )
    return Table.from_rows("name part order i_amp", rows)


def impedance_table(plant: Plant, outcome: Outcome) -> Table:
    """Tabulate the impedance at the bank's bus before, after, and over the corners."""
    max_order = settings_of(plant.case).max_order
    last = max_order if max_order > USUAL_MAX_ORDER else 25
    orders, bus = np.arange(100, 100 * last + 1, 2) / 100, outcome.branches[0].bus
    names, opened = list(named(plant.case, outcome.branches)), set(chain(*outcome.off_in.values()))
    name = min(plant.before.meters, key=opened.__contains__)
    is_triplen = bool(outcome.branches[0].neutral) and all(
        branch.neutral for branch in outcome.branches
    )
    sequence = "zero" if is_triplen and not outcome.branches[0].replaces else "positive"
    (before,), (after,) = (scenarios_of(case, name) for case in (plant.case, outcome.proposal.case))
    off_pct = plant.settings.frequency_tolerance_pct
    # The corners at which every branch drifts alike hold each tuning's extremes.
    drifted = [
        at_corner(State(after, frequency_pct=pct), names, drift).scenario
        for drift in alike(plant.settings, len(names))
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


def switching_table(plant: Plant, outcome: Outcome) -> Table:
    """Close from the lowest tuning up, since a branch alone amplifies the orders below its own."""
    filters = named(plant.case, outcome.branches)
    order = sorted(filters, key=lambda name: filters[name].tuned_order)
    # Each event, the branches that are closed after it, and those that should then be opened.
    events = [(f"close {name}", order[: k + 1], list[str]()) for k, name in enumerate(order)]
    events += [
        (f"{name} trips", order[:k] + order[k + 1 :], order[:k:-1]) for k, name in enumerate(order)
    ]
    whole, known, rows = outcome.nominal.case, {tuple(order): outcome.nominal}, []
    for event, closed, to_open in events:
        if tuple(closed) not in known:
            # An empty bank, so that a converted capacitor does not come back in its place.
            case = whole
            for name in (name for name in order if name not in closed):
                case = changed_everywhere(
                    case, "filters", name, lambda bank: bank.replace(steps_on=0)
                )
            known[tuple(closed)] = assess(case, plant.plan)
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
