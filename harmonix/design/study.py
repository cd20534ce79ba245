"""Designs a filter bank for a case."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from harmonix.base.errors import InputError, Note
from harmonix.base.records import Fault
from harmonix.base.tables import Result, Table, Tables
from harmonix.case.design_settings import DesignSettings
from harmonix.case.model import Case, pick, with_settings
from harmonix.case.reader import parse_case
from harmonix.case.writer import add_entries
from harmonix.compliance.verdicts import describe, worst_row
from harmonix.design import explanation
from harmonix.design.branch import named, with_branches
from harmonix.design.designer import Designer, Outcome
from harmonix.design.explanation import constraint_words
from harmonix.design.plant import Plant

METHODS = ("search", "stepwise")
_TABLES: dict[str, Callable[[Plant, Outcome], Table]] = {
    "filters": explanation.filter_table,
    "comparison": explanation.comparison_table,
    "constraints": lambda plant, one: explanation.constraint_table(plant, one.branches, one.judged),
    "power_factor": explanation.power_factor_table,
    "effectiveness": explanation.effectiveness_table,
    "specification": explanation.specification_table,
    "reactor_currents": explanation.reactor_table,
    "switching": explanation.switching_table,
    "impedance": explanation.impedance_table,
    "costs": explanation.cost_table,
}


@dataclass(frozen=True)
class Design(Result):
    """A result that, if it passed, also has the case with its new filters, and that case's text."""

    case: Case | None = None
    text: str = ""


def with_design_options(case: Case, **options: Any) -> Case:
    """The case with options laid over its design section, checked as if they were typed there."""
    given = {key: value for key, value in options.items() if value is not None}
    raw = {k: list(v) if isinstance(v, list | tuple) else str(v) for k, v in given.items()}
    faults: list[Fault] = []
    values = DesignSettings.read(raw, faults)
    if faults:
        raise InputError("\n".join(f"{fault.at[0]}: {fault.message}" for fault in faults))
    return with_settings(case, design=(case._settings.design or DesignSettings()).replace(**values))


def design_filter(
    case: Case,
    *,
    bus: str | None = None,
    scenarios: Iterable[str] | None = None,
    method: str = "search",
    convert: Iterable[str] | None = None,
    types: Iterable[str] | None = None,
    target_pf: float | None = None,
    max_branches: int | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Design:
    """The cheapest bank of standard parts that passes in every scenario and at every corner.

    ``convert`` names capacitors to make into filters. The other options override the case's
    ``design`` section. ``progress`` is called with the share of the work that is done.
    """
    pick("methods", method, METHODS)
    converted = pick("capacitors", convert, case._sections["capacitors"])
    if converted and method == "stepwise":
        raise InputError("the stepwise method does not convert capacitors. Use --method search.")
    options = {
        "types": list(types or ()) or None,
        "target_pf": target_pf,
        "max_branches": max_branches,
    }
    plant = Plant(with_design_options(case, **options), scenarios)
    pick("buses", bus, case.buses)
    if plant.before.passed and not plant.lacks_pf() and not converted:
        return needless(plant, case)
    buses = (
        [bus]
        if bus
        else [plant.existing_units(converted[0])[0]]
        if converted
        else plant.likely_buses()
    )
    tried = []
    for candidate in buses:
        designer = Designer(plant, [candidate], converted)
        tried.append((designer.find(method, progress), designer))
        if tried[-1][0].feasible:
            break
    found, designer = min(tried, key=lambda pair: pair[0].rank)
    design = explained(plant, designer.design(method, progress, found), case)
    chosen = designer.buses[0]
    if bus is None and len(case.buses) > 1:
        text = f'the bank goes on bus "{chosen}". Name another with --bus, or try place-filter.'
        design = replace(design, notes=(*design.notes, Note("assumption", text)))
    return design


def needless(plant: Plant, case: Case) -> Design:
    before = plant.before.result()
    columns = "name bus type tuned_order q kvar rated_kv kvar_at_bus delivered_kvar units cost"
    tables = Tables(filters=Table.from_rows(columns, []), compliance=plant.before.compliance)
    summary = f"The case already passes, so it needs no filter.\n{before.summary}"
    return Design(tables, before.notes, True, summary, case, case._text)


def explained(plant: Plant, outcome: Outcome, case: Case) -> Design:
    after = outcome.assessments[0]
    parts = {name: partial(table, plant, outcome) for name, table in _TABLES.items()}
    tables = Tables(**parts, compliance=after.compliance)
    notes = (*after.result().notes, *_design_notes(plant, outcome, tables))
    summary = "\n".join(_summary(plant, outcome, tables))
    if not outcome.passed:
        return Design(tables, notes, False, summary)
    filters = {name: branch.element(case) for name, branch in named(case, outcome.branches).items()}
    text = add_entries(case._text, "filters", filters)
    return Design(tables, notes, True, summary, parse_case(text, case._file), text)


def _summary(plant: Plant, outcome: Outcome, tables: Tables) -> list[str]:
    count, constraints = len(outcome.branches), tables["constraints"]
    buses = list(dict.fromkeys(branch.bus for branch in outcome.branches))
    bank = (
        f"{count} branch{'es' * (count > 1)} at {', '.join(buses)}, delivering "
        f"{tables['filters']['delivered_kvar'].sum():,.0f} kvar, cost {outcome.judged.cost[0]:,.0f}"
    )
    lines = [
        f"DESIGNED: {bank}." if outcome.passed else f"NO DESIGN passes. The closest is {bank}."
    ]
    lines.append(f"Before: {describe(worst_row(plant.before.compliance))}.")
    lines.append(f"After: {describe(worst_row(outcome.assessments[0].compliance))}.")
    missed = constraints.where(verdict="fail").rows()
    if outcome.passed:
        return [
            *lines,
            f"{'At a corner' if missed else 'Binding'}: {constraint_words(constraints.rows()[0])}.",
        ]
    lines += [f"Misses: {constraint_words(row)}." for row in missed[:5]]
    return lines + _active_filter_advice(plant, outcome, buses[0])


def _active_filter_advice(plant: Plant, outcome: Outcome, bus: str) -> list[str]:
    margins = [one.compliance["margin_pct"].min() for one in outcome.assessments]
    worst = with_branches(
        plant.case, outcome.branches, outcome.corners[margins.index(min(margins))]
    )
    beside, alone = (
        explanation.active_filter_amps(c, plant.scenarios, bus) for c in (worst, plant.case)
    )
    options = [f"{beside:.3g} A beside this bank"] if beside else []
    options += [f"{alone:.3g} A alone"] if alone else []
    if options:
        return [f"An active filter at {bus} would meet the limits with {', or '.join(options)}."]
    return [
        f"No active filter at {bus} closes the gap: try another bus, or relax the design section."
    ]


def _design_notes(plant: Plant, outcome: Outcome, tables: Tables) -> list[Note]:
    settings, notes = plant.settings, []
    if settings.prices is None:
        notes.append(
            Note("assumption", "prices are rough defaults. Give your own under design.prices.")
        )
    if not (
        settings.given("capacitance_tolerance_pct") and settings.given("inductance_tolerance_pct")
    ):
        text = "unless design says otherwise, each new branch has C within 5 % and L within 3 %."
        notes.append(Note("assumption", text))
    if outcome.passed and outcome.judged.worst[0] > 1:
        text = "this design passes at nominal values only. The default method also holds at the corners."
        notes.append(Note("warning", text))
    for row in tables["power_factor"].rows() if settings.leading_pf is None else ():
        if -0.95 < row["after"] < 0:
            text = (
                f"the power factor is {-row['after']:.2f} leading in scenario {row['scenario']}. "
            )
            text += "design.leading_pf limits it."
            notes.append(Note("warning", text))
    return notes
