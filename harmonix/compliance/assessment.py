"""Judges solved scenarios against the case's limits."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from harmonix.base.errors import InputError, Note
from harmonix.base.tables import Result, Table, Tables
from harmonix.case.model import Case, scenarios_of, with_summation
from harmonix.compliance.indices import index_notes, index_tables
from harmonix.compliance.meters import demand_amps, largest_currents, meters, short_circuit_amps
from harmonix.compliance.parts import bank_parts, reactor_currents
from harmonix.compliance.rules import SHORT_DURATION_EDITION
from harmonix.compliance.values import QUANTITIES, REFUSED, judged_values
from harmonix.compliance.verdicts import WORDS, verdict_text, with_verdicts
from harmonix.compliance.worst_locus import locus_scenarios
from harmonix.network.network import Network
from harmonix.studies.columns import all_notes, joined
from harmonix.studies.envelope import highest
from harmonix.studies.harmonics import voltage_distortion
from harmonix.studies.iterative import solve_converters
from harmonix.studies.solution import Fundamental, Penetration, solve_fundamental, solve_penetration

_COLUMNS = "scenario location standard quantity order value limit phase table_row"
_PCC_COLUMNS = "scenario location bus kv sc_ka demand_a sc_ratio voltage_row current_row"

_SIDES = {quantity: kind for kind, pair in QUANTITIES.items() for quantity in pair}

Row = tuple[Any, ...]


def check(
    case: Case,
    *,
    scenarios: Iterable[str] | None = None,
    iterative: bool = False,
    summation: str | None = None,
) -> Result:
    """Judge each scenario against the case's standard, and each capacitor against its ratings."""
    return Assessment(with_summation(case, summation), scenarios, iterative).with_indices()


def has_pcc(case: Case) -> bool:
    return any(scenario.sections["pcc"] for scenario in scenarios_of(case))


class Assessment:
    def __init__(
        self,
        case: Case,
        scenarios: Iterable[str] | None = None,
        iterative: bool = False,
        needs_pcc: bool = True,
    ) -> None:
        """Without ``needs_pcc``, a case that has none is judged on its equipment alone."""
        if needs_pcc and not has_pcc(case):
            raise InputError(
                f"{case._file}: the case has no PCC, so there is nowhere to apply the limits. Add one, "
                "such as\n  pcc:\n    utility: {bus: BUS, through: TRANSFORMER, demand_a: AMPS}"
            )
        self.case = case
        self.nominal = [
            solve_converters(s, iterative).solution for s in scenarios_of(case, scenarios)
        ]
        flows = {one.network.scenario.name: one.fundamental for one in self.nominal}
        self.on_locus = [solve_penetration(s) for one in self.nominal for s in locus_scenarios(one)]
        self.solved = self.nominal + self.on_locus
        self.largest_amps = self._largest_currents(flows)
        self.notes: list[Note] = []
        self._pcc_rows: list[Row] = []
        rows = [row for solution in self.solved for row in self._rows(solution)]
        if needs_pcc and not self._pcc_rows:
            raise InputError("no PCC is energised, so nothing can be judged. Check in_service.")
        table = Table.from_rows(_COLUMNS, rows)
        if needs_pcc and _SIDES.keys().isdisjoint(table["quantity"]):
            raise InputError(
                "no limit applies to the orders that are present. Add thd_pct to limits."
            )
        self.compliance = with_verdicts(table)
        self.passed = bool((self.compliance["verdict"] == "pass").all())

    def solution_of(self, scenario: str) -> Penetration:
        return next(one for one in self.solved if one.network.scenario.name == scenario)

    def _largest_currents(self, flows: dict[str, Fundamental]) -> dict[str, float]:
        """I_L belongs to the site, so it comes from every scenario, whichever are judged."""
        pccs = [
            p for flow in flows.values() for p in flow.network.scenario.sections["pcc"].values()
        ]
        others = []
        if any(pcc.demand_a is None for pcc in pccs):
            others = [solve_fundamental(s) for s in scenarios_of(self.case) if s.name not in flows]
        return largest_currents([*flows.values(), *others])

    def _rows(self, solution: Penetration) -> Iterator[Row]:
        network, scenario = solution.network, solution.network.scenario
        rows = list(judged_values(solution, self.largest_amps))
        live = {meter.name: meter.pcc for meter in meters(network)}
        for name, pcc in live.items():
            clauses = {
                _SIDES[row.quantity]: row.table_row
                for row in rows
                if row.location == name and row.quantity in _SIDES
            }
            sc_amps, demand = short_circuit_amps(network, pcc), pcc.demand_a or math.nan
            if "current" in clauses:
                demand = demand_amps(name, pcc, self.largest_amps)
                self._note_demand(name, pcc.demand_a, demand)
            place = (
                scenario.name,
                name,
                pcc.bus,
                scenario.site.bus(pcc.bus).kv,
                sc_amps / 1e3,
                demand,
            )
            self._pcc_rows.append(
                (*place, sc_amps / demand, clauses.get("voltage", ""), clauses.get("current", ""))
            )
            self.notes += _rule_notes(network, name, demand, clauses.get("current", ""))
        for name in sorted(scenario.sections["pcc"].keys() - live.keys()):
            text = f"{network.prefix}pcc.{name} is de-energised, and is not judged."
            self.notes.append(Note("warning", text))
        for row in rows:
            if row.with_interharmonics is not None:
                text = (
                    f"{network.prefix}{row.location}: the standard has no limit for interharmonics and "
                    f"leaves them out of {WORDS[row.quantity]}; "
                    f"with them it is {row.with_interharmonics:.3g} %."
                )
                self.notes.append(Note("warning", text))
            yield scenario.name, *row[:-1]

    def _note_demand(self, name: str, given: float | None, demand: float) -> None:
        if given is None:
            text = (
                f"pcc.{name}: the demand current I_L is taken as {demand:.4g} A, the largest "
                "fundamental current of any scenario. Give demand_a."
            )
            self.notes.append(Note("assumption", text))
        elif not 0.1 < self.largest_amps[name] / given < 1.25 and self.largest_amps[name] > 1e-4:
            text = (
                f"pcc.{name}: demand_a is {given:g} A, but the largest fundamental current there "
                f"is {self.largest_amps[name]:.4g} A. Check that it is for this bus's voltage."
            )
            self.notes.append(Note("warning", text))

    def result(self) -> Result:
        table = self.compliance
        tables = Tables(
            compliance=self.compliance,
            pcc=Table.from_rows(_PCC_COLUMNS, self._pcc_rows),
            voltage_distortion=joined(voltage_distortion, self.solved),
            envelope=lambda: table.take(
                highest(table, ["location", "quantity", "order"], -table["margin_pct"])
            ),
            bank_parts=joined(bank_parts, self.solved),
            reactor_currents=joined(reactor_currents, self.solved),
        )
        notes = all_notes(self.case, self.notes, *(solution.notes() for solution in self.nominal))
        return Result(
            tables, notes, self.passed, verdict_text(self.compliance, bool(self._pcc_rows))
        )

    def with_indices(self) -> Result:
        result = self.result()
        tables = Tables.of(result.tables, **index_tables(self.nominal))
        return replace(
            result, tables=tables, notes=all_notes(self.case, result.notes, index_notes(tables))
        )


def _rule_notes(network: Network, name: str, demand_a: float, clause: str) -> Iterator[Note]:
    scenario = network.scenario
    pcc = scenario.sections["pcc"][name]
    standard = pcc.standard or scenario.settings.standard
    if scenario.settings.short_duration and standard != SHORT_DURATION_EDITION:
        text = f"only {SHORT_DURATION_EDITION} allows more for under an hour, so the usual limits apply."
        yield Note("warning", f"{network.prefix}pcc.{name}: {text}")
    if REFUSED in clause:
        yield Note("warning", f"{network.prefix}pcc.{name}: {clause[clause.index(REFUSED) :]}.")
    if standard != "ieee519-2022":
        return
    if pcc.pulses != "6":
        yield Note(
            "assumption",
            f"pcc.{name}: the pulse allowance is that of 2014; it is not confirmed for 2022.",
        )
    generated_kw = sum(
        one.power_kva.real for one in scenario.sections["generators"].values() if one.in_service
    )
    if abs(generated_kw) >= 0.1 * 3**0.5 * scenario.site.bus(pcc.bus).kv * demand_a:
        text = (
            "generators make 10 % or more of the demand. If they are inverters, "
            "the 2022 edition refers the site to IEEE 1547 or 2800."
        )
        yield Note("warning", f"pcc.{name}: {text}")
