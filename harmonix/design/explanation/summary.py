"""A design's result: its summary, its notes and its tables."""

from collections.abc import Callable, Iterator
from functools import partial

from harmonix.base.errors import Note, listed
from harmonix.base.tables import Result, Table, Tables
from harmonix.compliance.assessment import assess
from harmonix.design.designer import Outcome
from harmonix.design.explanation import tables as explain
from harmonix.design.explanation.active_filter import active_filter_advice
from harmonix.design.explanation.tables import constraint_words
from harmonix.design.plant import Plant, missed_pf
from harmonix.design.proposal import Design
from harmonix.studies.columns import all_notes, locus_notes

_TABLES: dict[str, Callable[[Plant, Outcome], Table]] = {
    "filters": explain.filter_table,
    "comparison": explain.comparison_table,
    "constraints": lambda _, one: explain.constraint_table(one.evaluator, one.branches, one.judged),
    "power_factor": explain.power_factor_table,
    "effectiveness": explain.effectiveness_table,
    "specification": explain.specification_table,
    "reactor_currents": explain.reactor_current_table,
    "switching": explain.switching_table,
    "impedance": explain.impedance_table,
    "costs": explain.cost_table,
}


def explained(plant: Plant, outcome: Outcome) -> Design:
    parts = {name: partial(table, plant, outcome) for name, table in _TABLES.items()}
    tables = Tables(**parts, compliance=outcome.nominal.compliance)
    notes = all_notes(plant.case, outcome.proposal.verdict.notes, _notes(plant, outcome, tables))
    summary = "\n".join(_summary(plant, outcome, tables))
    return outcome.proposal.design(Result(tables, notes, outcome.passed, summary))


def _summary(plant: Plant, outcome: Outcome, tables: Tables) -> Iterator[str]:
    count, constraints, verdict = (
        len(outcome.branches),
        tables["constraints"],
        outcome.proposal.verdict,
    )
    buses = list(dict.fromkeys(branch.bus for branch in outcome.branches))
    bank = (
        f"{count} {'branches' if count > 1 else 'branch'} at {', '.join(buses)}, delivering "
        f"{tables['filters']['delivered_kvar'].sum():,.0f} kvar, cost {outcome.judged.cost[0]:,.0f}"
    )
    yield f"DESIGNED: {bank}." if outcome.passed else f"NO DESIGN passes. The closest is {bank}."
    before = plant.before
    if before.passed:  # the reason for a design may lie at a step or a corner
        before = assess(plant.case, plant.plan._replace(robust=True))
    yield f"Before: {before.between[0] if before.between else before.worst}."
    yield f"After: {outcome.nominal.worst}."
    if outcome.passed:
        binding = next(
            row
            for row in constraints.rows()
            if row["verdict"] == "pass" or row["quantity"] != "resonance"
        )
        yield f"Binding: {constraint_words(binding)}."
        if plant.off_in:
            yield (
                f"Interlock: the bank must be open in scenario {listed(plant.off_in, 12)}, where it is "
                "not needed and no bank that passes could stay closed. The case is written so."
            )
        yield from verdict.remarks()
        return
    for worst in (verdict.failures + verdict.between)[:1]:
        yield f"At its worst: {worst}."
    for row in constraints.where(verdict="fail").rows()[:5]:
        yield f"Misses: {constraint_words(row)}."
    if outcome.out_of_reach:
        yield (
            f"Misses: {outcome.out_of_reach}, which no bank at {listed(buses)} changes. "
            "Try place-filter --max-sites 2."
        )
    if not (outcome.out_of_reach and verdict.holds):
        yield active_filter_advice(plant, verdict, buses[0])


def _notes(plant: Plant, outcome: Outcome, tables: Tables) -> Iterator[Note]:
    settings = plant.settings
    yield from locus_notes(
        plant.direct[0].network.scenario, "the impedance and effectiveness tables"
    )
    if settings.prices is None:
        yield Note("assumption", "prices are rough defaults. Give your own under design.prices.")
    new = {branch.type for branch in outcome.branches if not branch.replaces}
    types = ["single_tuned" if one == "detuned" else one for one in settings.types]
    if settings.given("types") and (others := sorted(new - set(types))):
        text = f"the stepwise method chooses its own types, and uses {listed(others)}."
        yield Note("warning", f"{text} --method search follows --type.")
    for row in tables["constraints"].where(quantity="resonance", verdict="fail").rows():
        if outcome.passed:
            text = (
                f"{constraint_words(row)}, between the corners. --method search keeps them apart."
            )
            yield Note("warning", text)
    if outcome.passed and (missed := missed_pf(outcome.nominal, settings.target_pf)):
        yield Note("warning", f"solved in full, {missed}.")
    for row in tables["power_factor"].rows() if settings.leading_pf is None else ():
        if -0.95 < row["after"] < 0:
            text = f"the power factor is {-row['after']:.2f} leading in scenario {row['scenario']}."
            yield Note("warning", f"{text} design.leading_pf limits it.")
