"""Designs a filter bank for a case."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from harmonix.base.errors import InputError, Note
from harmonix.base.tables import Result, Table, Tables
from harmonix.case.model import Case
from harmonix.case.reader import parse_case
from harmonix.case.writer import add_entries
from harmonix.compliance.assessment import describe, worst_row
from harmonix.design.branch import named
from harmonix.design.catalogue import standard_units
from harmonix.design.plant import Plant
from harmonix.design.stepwise import stepwise


@dataclass(frozen=True)
class Design(Result):
    """A result that also has the case with its new filters, and that case's text."""

    case: Case | None = None
    text: str = ""


def design_filter(
    case: Case,
    *,
    bus: str | None = None,
    scenarios: Iterable[str] | None = None,
    target_pf: float = 0.95,
    max_branches: int = 5,
) -> Design:
    """Add filter branches at a bus until the case passes."""
    if not 0 < target_pf <= 1:
        raise InputError("the target power factor must be above 0 and at most 1.")
    plant = Plant(case, bus, scenarios)
    before = plant.before.result()
    columns = "name bus type tuned_order q kvar rated_kv delivered_kvar units"
    if before.passed:
        tables = Tables(filters=Table.from_rows(columns, []), compliance=plant.before.compliance)
        summary = f"The case already passes, so it needs no filter.\n{before.summary}"
        return Design(tables, before.notes, True, summary, case, case._text)
    trial = stepwise(plant, standard_units(case.frequency_hz), target_pf, max_branches)
    branches, after = named(case, trial.branches), trial.assessment.result()
    rows = [
        (
            name,
            *b[:4],
            b.units.kvar,
            b.units.rated_kv,
            1e3 * (plant.kv**2 / b.circuit.impedance(np.ones(1))[0]).imag,
            str(b.units),
        )
        for name, b in branches.items()
    ]
    tables = Tables(filters=Table.from_rows(columns, rows), compliance=trial.assessment.compliance)
    notes = after.notes
    if bus is None:
        notes += (Note("assumption", f'the bank goes on bus "{plant.bus}". Choose with --bus.'),)
    summary = (
        f"{'Designed' if after.passed else 'NO DESIGN passes. Closest'}: "
        f"{len(rows)} branches at {plant.bus}.\n"
        f"Before: {describe(worst_row(plant.before.compliance))}.\nAfter: {after.summary}"
    )
    if not after.passed:
        return Design(tables, notes, False, summary)
    text = add_entries(case._text, "filters", {n: b.element() for n, b in branches.items()})
    return Design(tables, notes, True, summary, parse_case(text, case._file), text)
