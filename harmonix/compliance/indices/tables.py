"""The tables that inform beside a verdict, each at the worst of a scenario's states."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from harmonix.base.tables import Table
from harmonix.compliance.indices.conductors import cables, machines, rotor_harmonics
from harmonix.compliance.indices.parts import bank_parts, reactor_currents
from harmonix.compliance.indices.quality import power_quality, voltage_steps
from harmonix.compliance.indices.telephone import telephone
from harmonix.compliance.indices.transformers import transformer_duty
from harmonix.compliance.verdict import Verdict
from harmonix.studies.envelope import highest, largest
from harmonix.studies.harmonics import voltage_distortion
from harmonix.studies.solution import Penetration
from harmonix.studies.tabulation import separately, together

# Each step costs a load flow.
STEP_SCENARIOS = 12

Tabulate = Callable[[Penetration], Table]


# From the solutions of one scenario's states.
Summarise = Callable[[Sequence[Penetration]], Table]


def worst_rows(tabulate: Tabulate, verdict: Verdict, keys: str, column: str) -> Summarise:
    """Return a builder that keeps, for each of ``keys``, the row of the state that is highest in a column."""

    def table(solutions: Sequence[Penetration]) -> Table:
        rows = Table.join(map(tabulate, solutions))
        if verdict.only_written_govern or not len(rows):
            return rows
        return rows.take(highest(rows, ["scenario", *keys.split()], np.abs(rows[column])))

    return table


def each_largest(tabulate: Tabulate, verdict: Verdict, keys: str) -> Summarise:
    """Return a builder that keeps, for each of ``keys``, the largest value of every column."""

    def table(solutions: Sequence[Penetration]) -> Table:
        rows = Table.join(map(tabulate, solutions))
        return rows if verdict.only_written_govern else largest(rows, ["scenario", *keys.split()])

    return table


def state_tables(verdict: Verdict) -> dict[str, Callable[[], Table]]:
    """Return the builders of the tables that come from solved states."""
    at_meters = partial(_at_meters, verdict)
    usual = {
        "voltage_distortion": worst_rows(
            voltage_distortion, verdict, "bus phase", "thd_of_nominal_pct"
        ),
        "transformers": worst_rows(transformer_duty, verdict, "location", "thermal_loading_pct"),
        "machines": worst_rows(machines, verdict, "location", "hvf"),
        "telephone": worst_rows(partial(at_meters, telephone), verdict, "location", "i_t_balanced"),
        "power_quality": worst_rows(
            partial(at_meters, power_quality), verdict, "location", "voltage_crest_factor"
        ),
    }
    others = {
        "bank_parts": each_largest(bank_parts, verdict, "location part"),
        "reactor_currents": each_largest(reactor_currents, verdict, "location part order"),
        "cables": each_largest(cables, verdict, "location"),
        "rotor_harmonics": each_largest(rotor_harmonics, verdict, "location rotor_order"),
    }
    if verdict.written.all_held:
        return separately(partial(_held_by_scenario, verdict), usual | others)
    # Each pass solves the scenarios again, so those that a terminal shows share one.
    return together(verdict.shown_by_scenario, usual) | together(verdict.shown_by_scenario, others)


def index_tables(
    verdict: Verdict, of_states: Mapping[str, Callable[[], Table]]
) -> dict[str, Callable[[], Table]]:
    """Return the builders of the indices. ``of_states`` comes from ``state_tables``."""
    names = ("transformers", "cables", "machines", "rotor_harmonics", "telephone", "power_quality")
    return {
        **{name: of_states[name] for name in names},
        "voltage_steps": lambda: Table.join(map(voltage_steps, verdict.written[:STEP_SCENARIOS])),
    }


def _held_by_scenario(verdict: Verdict) -> list[list[Penetration]]:
    by_name = groupby(verdict.shown, key=lambda solution: solution.network.scenario.name)
    return [list(solutions) for _, solutions in by_name]


def _at_meters(verdict: Verdict, tabulate: Callable[..., Table], solution: Penetration) -> Table:
    meters = verdict.meters[solution.network.scenario.name]
    return tabulate(solution, [meter for meter in meters if meter.in_use])
