"""Judges solved scenarios against the case's limits."""

from collections.abc import Iterable, Iterator
from typing import Any

from harmonix.base.errors import InputError, Note
from harmonix.base.tables import Result, Table, Tables
from harmonix.case.model import Case, scenarios_of, with_summation
from harmonix.compliance.meters import demand_amps, largest_currents, meters, short_circuit_amps
from harmonix.compliance.parts import bank_parts, reactor_currents
from harmonix.compliance.values import judged_values
from harmonix.compliance.verdicts import WORDS, verdict_text, with_verdicts
from harmonix.compliance.worst_locus import locus_scenarios
from harmonix.studies.columns import all_notes, joined
from harmonix.studies.envelope import highest
from harmonix.studies.harmonics import voltage_distortion
from harmonix.studies.iterative import solve_converters
from harmonix.studies.solution import Fundamental, Penetration, solve_fundamental, solve_penetration

_COLUMNS = "scenario location standard quantity order value limit phase table_row"
_PCC_COLUMNS = "scenario location bus kv sc_ka demand_a sc_ratio voltage_row current_row"

Row = tuple[Any, ...]


def check(
    case: Case,
    *,
    scenarios: Iterable[str] | None = None,
    iterative: bool = False,
    summation: str | None = None,
) -> Result:
    """Judge each scenario against the case's standard, and each capacitor against its ratings."""
    return Assessment(with_summation(case, summation), scenarios, iterative).result()


def require_pcc(case: Case) -> None:
    if not any(scenario.sections["pcc"] for scenario in scenarios_of(case)):
        raise InputError(
            f"{case._file}: the case has no PCC, so there is nowhere to apply the limits. Add one, "
            "such as\n  pcc:\n    utility: {bus: BUS, through: TRANSFORMER, demand_a: AMPS}"
        )


class Assessment:
    def __init__(
        self, case: Case, scenarios: Iterable[str] | None = None, iterative: bool = False
    ) -> None:
        require_pcc(case)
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
        if not self._pcc_rows:
            raise InputError("no PCC is energised, so nothing can be judged. Check in_service.")
        self.compliance = with_verdicts(Table.from_rows(_COLUMNS, rows))
        self.passed = bool((self.compliance["verdict"] == "pass").all())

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
            demand, sc_amps = (
                demand_amps(name, pcc, self.largest_amps),
                short_circuit_amps(network, pcc),
            )
            clauses = {row.quantity: row.table_row for row in rows if row.location == name}
            place = (
                scenario.name,
                name,
                pcc.bus,
                scenario.site.bus(pcc.bus).kv,
                sc_amps / 1e3,
                demand,
            )
            self._pcc_rows.append(
                (*place, sc_amps / demand, clauses["voltage_thd"], clauses.get("tdd", ""))
            )
            self._note_demand(name, pcc.demand_a, demand)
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
        return Result(tables, notes, self.passed, verdict_text(self.compliance, self.case.standard))
