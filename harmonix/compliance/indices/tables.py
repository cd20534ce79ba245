"""The tables that inform beside a verdict, each at the worst of a scenario's states."""

from collections.abc import Callable
from functools import partial

import numpy as np

from harmonix.base.tables import Table
from harmonix.compliance.indices.conductors import cables, machines, rotor_harmonics
from harmonix.compliance.indices.quality import power_quality, voltage_steps
from harmonix.compliance.indices.telephone import telephone
from harmonix.compliance.indices.transformers import transformer_duty
from harmonix.compliance.verdict import Verdict
from harmonix.studies.envelope import highest, largest
from harmonix.studies.solution import Penetration

# Each step costs a load flow.
STEP_SCENARIOS = 12

Tabulate = Callable[[Penetration], Table]


def worst_rows(tabulate: Tabulate, verdict: Verdict, keys: str, column: str) -> Callable[[], Table]:
    """In each scenario and for each of ``keys``, the row of the state that is highest in a column."""

    def table() -> Table:
        rows = Table.join(map(tabulate, verdict.shown))
        if verdict.shown is verdict.written or not len(rows):
            return rows
        return rows.take(highest(rows, ["scenario", *keys.split()], np.abs(rows[column])))

    return table


def each_largest(tabulate: Tabulate, verdict: Verdict, keys: str) -> Callable[[], Table]:
    """The same, with every column at its own largest."""

    def table() -> Table:
        rows = Table.join(map(tabulate, verdict.shown))
        return (
            rows if verdict.shown is verdict.written else largest(rows, ["scenario", *keys.split()])
        )

    return table


def index_tables(verdict: Verdict) -> dict[str, Callable[[], Table]]:
    at_meters = partial(_at_meters, verdict)
    return {
        "transformers": worst_rows(transformer_duty, verdict, "location", "thermal_loading_pct"),
        "cables": each_largest(cables, verdict, "location"),
        "machines": worst_rows(machines, verdict, "location", "hvf"),
        "rotor_harmonics": each_largest(rotor_harmonics, verdict, "location rotor_order"),
        "telephone": worst_rows(partial(at_meters, telephone), verdict, "location", "i_t_balanced"),
        "power_quality": worst_rows(
            partial(at_meters, power_quality), verdict, "location", "voltage_crest_factor"
        ),
        "voltage_steps": lambda: Table.join(map(voltage_steps, verdict.written[:STEP_SCENARIOS])),
    }


def _at_meters(verdict: Verdict, tabulate: Callable[..., Table], solution: Penetration) -> Table:
    meters = verdict.meters[solution.network.scenario.name]
    return tabulate(solution, [meter for meter in meters if meter.in_use])
