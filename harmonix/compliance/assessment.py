"""Judges solved scenarios against the case's limits."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from harmonix.base.arrays import Array, rss
from harmonix.base.errors import InputError, Note
from harmonix.base.tables import Result, Table, Tables
from harmonix.case.model import Case, scenarios_of
from harmonix.compliance.duty import DUTIES, DUTY_LIMITS, banks
from harmonix.compliance.limits import Limits, current_limits, voltage_limits
from harmonix.compliance.meters import demand_amps, largest_currents, meters, short_circuit_amps
from harmonix.studies.columns import all_notes, joined
from harmonix.studies.harmonics import voltage_distortion
from harmonix.studies.solution import Fundamental, Penetration, solve_fundamental

# A value on its limit passes, even if rounding left it a hair above.
ON_THE_LIMIT = 1 + 1e-9

_COLUMNS = "scenario location standard quantity order value limit phase table_row"
_PCC_COLUMNS = "scenario location bus kv sc_ka demand_a sc_ratio voltage_row current_row"
_WORDS = {
    "voltage_harmonic": "voltage",
    "voltage_thd": "voltage THD",
    "current_harmonic": "current",
    "tdd": "current TDD",
}


def check(case: Case, *, scenarios: Iterable[str] | None = None) -> Result:
    """Judge each scenario against the case's standard, and each capacitor against its ratings."""
    return Assessment(case, scenarios).result()


def require_pcc(case: Case) -> None:
    if not any(scenario.sections["pcc"] for scenario in scenarios_of(case)):
        raise InputError(
            f"{case._file}: the case has no PCC, so there is nowhere to apply the limits. Add one, "
            "such as\n  pcc:\n    utility: {bus: BUS, through: TRANSFORMER, demand_a: AMPS}"
        )


class Assessment:
    def __init__(self, case: Case, scenarios: Iterable[str] | None = None) -> None:
        require_pcc(case)
        self.case = case
        chosen = scenarios_of(case, scenarios)
        flows = {scenario.name: solve_fundamental(scenario) for scenario in chosen}
        self.solved = [Penetration(flow) for flow in flows.values()]
        self.largest_amps = self._largest_currents(flows)
        self.notes: list[Note] = []
        self._pcc_rows: list[tuple[Any, ...]] = []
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

    def _rows(self, solution: Penetration) -> Iterator[tuple[Any, ...]]:
        network, standard = solution.network, self.case.standard
        scenario, orders = network.scenario, solution.harmonic_orders
        live = list(meters(network))
        for meter in live:
            kv = scenario.site.bus(meter.pcc.bus).kv
            demand, sc_amps = (
                demand_amps(meter, self.largest_amps),
                short_circuit_amps(network, meter.pcc),
            )
            voltage = voltage_limits(standard, kv, orders)
            current = current_limits(standard, kv, sc_amps / demand, orders)
            yield from self._voltage_rows(solution, meter.name, meter.nodes, voltage)
            percent = 100 * np.abs(solution.amps[meter.terminals, 1:]) / demand
            nodes = network.terminals[1][meter.terminals]
            quantities = ("current_harmonic", "tdd")
            yield from self._spectrum_rows(
                solution, meter.name, quantities, nodes, percent, current
            )
            self._pcc_rows.append(
                (
                    scenario.name,
                    meter.name,
                    meter.pcc.bus,
                    kv,
                    sc_amps / 1e3,
                    demand,
                    sc_amps / demand,
                    voltage.row,
                    current.row,
                )
            )
            self._note_demand(meter.name, meter.pcc.demand_a, demand)
        for name in sorted(scenario.sections["pcc"].keys() - {meter.name for meter in live}):
            self.notes.append(
                Note("warning", f"{network.prefix}pcc.{name} is de-energised, and is not judged.")
            )
        for name, bus in scenario.sections["buses"].items():
            if bus.sensitive and len(nodes := network.phase_nodes(name)):
                limits = voltage_limits(standard, bus.kv, orders)
                yield from self._voltage_rows(solution, f"buses.{name}", nodes, limits)
        for bank in banks(solution):
            for quantity, value, limit in zip(
                DUTIES, bank.duty_pct(solution), DUTY_LIMITS["ieee18"]
            ):
                yield scenario.name, bank.label, "ieee18", quantity, np.nan, value, limit, "", ""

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

    def _voltage_rows(
        self, solution: Penetration, location: str, nodes: Array, limits: Limits
    ) -> Iterator[tuple[Any, ...]]:
        percent = (
            100 * np.abs(solution.volts[nodes, 1:]) / solution.network.nominal_volts[nodes, None]
        )
        quantities = ("voltage_harmonic", "voltage_thd")
        return self._spectrum_rows(solution, location, quantities, nodes, percent, limits)

    def _spectrum_rows(
        self,
        solution: Penetration,
        location: str,
        quantities: tuple[str, str],
        nodes: Array,
        percent: Array,
        limits: Limits,
    ) -> Iterator[tuple[Any, ...]]:
        """The worst phase of each order and of the total, from percentages as [phase, order]."""
        network, orders = solution.network, solution.harmonic_orders
        if not len(nodes):
            return
        total = rss(percent[:, limits.counted])
        judged = np.flatnonzero(np.isfinite(limits.individual))
        items = [(quantities[0], orders[k], percent[:, k], limits.individual[k]) for k in judged]
        for quantity, order, values, limit in [
            *items,
            (quantities[1], np.nan, total, limits.total),
        ]:
            # Balanced phases differ only by rounding, which must not pick the phase.
            phase = network.node_phase[nodes[np.argmax(values * ON_THE_LIMIT >= values.max())]]
            head = (network.scenario.name, location, self.case.standard, quantity)
            yield *head, order, values.max(), limit, phase, limits.row
        between = orders % 1 != 0
        if between.any():
            text = (
                f"{network.prefix}{location}: the standard has no limit for interharmonics and "
                f"leaves them out of {_WORDS[quantities[1]]}; with them it is "
                f"{rss(percent).max():.3g} %."
            )
            self.notes.append(Note("warning", text))

    def result(self) -> Result:
        tables = Tables(
            compliance=self.compliance,
            pcc=Table.from_rows(_PCC_COLUMNS, self._pcc_rows),
            voltage_distortion=joined(voltage_distortion, self.solved),
        )
        notes = all_notes(self.case, self.notes, *(solution.notes() for solution in self.solved))
        return Result(tables, notes, self.passed, verdict_text(self.compliance, self.case.standard))


def with_verdicts(table: Table) -> Table:
    """Add the verdict and the margin, in percent of the limit. NaN never passes."""
    value, limit = table["value"], table["limit"]
    columns = {name: table[name] for name in table.columns}
    verdict = np.where(value <= limit * ON_THE_LIMIT, "pass", "fail")
    head = {name: columns.pop(name) for name in table.columns[: table.columns.index("limit") + 1]}
    return Table(**head, verdict=verdict, margin_pct=100 * (1 - value / limit), **columns)


def worst_row(compliance: Table) -> dict[str, Any]:
    """The row with the least margin: among harmonic limits if all pass, as duty is near 100 %."""
    margins = np.nan_to_num(compliance["margin_pct"], nan=-np.inf)
    passes = (compliance["verdict"] == "pass").all()
    distortion = np.isin(compliance["quantity"], list(_WORDS))
    return compliance.take([np.where(distortion | ~passes, margins, np.inf).argmin()]).rows()[0]


def describe(row: dict[str, Any]) -> str:
    """One row of a compliance table, in words."""
    quantity = _WORDS.get(row["quantity"], row["quantity"].replace("_", " "))
    order = "" if np.isnan(row["order"]) else f"order {row['order']:g} "
    return (
        f"{order}{quantity} at {row['location']}, scenario {row['scenario']}: "
        f"{row['value']:.2f} % against a limit of {row['limit']:.4g} %"
    )


def verdict_text(compliance: Table, standard: str) -> str:
    failed, worst = int((compliance["verdict"] != "pass").sum()), describe(worst_row(compliance))
    if failed:
        return f"FAIL ({standard}): {failed} of {len(compliance)} limits exceeded.\nWorst: {worst}."
    return f"PASS ({standard}): all {len(compliance)} limits are met.\nClosest: {worst}."


def failing(compliance: Table) -> Sequence[dict[str, Any]]:
    """The rows over their limit, the worst first."""
    failed = compliance.take(compliance["verdict"] != "pass")
    return failed.take(np.argsort(failed["margin_pct"], kind="stable")).rows()
