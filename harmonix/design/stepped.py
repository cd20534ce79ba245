"""Automatic detuned banks: every switching state, and the design of one.

A bank's kinds of section close in the order that the case lists them. The first section of each kind
meets the distortion alone, so it can be overloaded where several together are not.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import is_harmonic, rss
from harmonix.base.errors import InputError, Note
from harmonix.base.tables import Table, Tables
from harmonix.case.checks import resonant_mix
from harmonix.case.model import Case, Scenario, pick, scenarios_of, with_entries
from harmonix.case.reader import parse_case
from harmonix.case.writer import add_entries
from harmonix.compliance.duty import bank_duties
from harmonix.compliance.gauges import Gauge, bank_gauges
from harmonix.compliance.rules import thd_limit_pct
from harmonix.design.plant import Plant
from harmonix.design.sizing import kvar_for_pf
from harmonix.design.study import Design
from harmonix.elements.banks.filter import Filter
from harmonix.studies.columns import all_notes
from harmonix.studies.solution import solve_penetration

_COLUMNS = (
    "scenario step kvar thd_pct name sections_on section_amp section_harmonic_amp usage_pct verdict"
)
_MOST_SECTIONS = 24
_USUAL_PF = 0.95


class State(NamedTuple):
    """One kind of section in one switching state of one scenario."""

    scenario: str
    step: int
    kvar: float
    thd_pct: float
    name: str
    sections_on: int
    section_amp: float
    section_harmonic_amp: float
    usage_pct: float  # of its tightest duty limit
    verdict: str


def _states(scenario: Scenario, bus: str, names: Sequence[str]) -> Iterator[State]:
    bank = {name: one for name in names if (one := scenario.sections["filters"][name]).in_service}
    sequence = [name for name, one in bank.items() for _ in range(one.steps)]
    for step in range(len(sequence) + 1):
        closed = {
            name: one.replace(steps_on=sequence[:step].count(name)) for name, one in bank.items()
        }
        solution = solve_penetration(scenario.changed({"filters": closed}))
        network, site = solution.network, scenario.site
        if not len(nodes := network.phase_nodes(bus)):
            return
        volts = Gauge(bus, "voltage", bus, nodes).sizes(solution)[:, 1:]
        counted = is_harmonic(solution.harmonic_orders)
        thd_pct = 100 * float(rss(volts[:, counted]).max()) / site.bus(bus).phase_volts
        kvar = sum(_delivered_kvar(one, scenario) for one in closed.values() if one.steps_on)
        if step == 0:
            yield State(scenario.name, 0, 0.0, thd_pct, "", 0, math.nan, math.nan, math.nan, "pass")
        for gauge in bank_gauges(network):
            if (name := gauge.location.removeprefix("filters.")) in closed:
                one, standard = closed[name], scenario.settings.capacitor_standard
                duties = bank_duties(
                    one, site, standard, solution.actual_orders, gauge.sizes(solution)
                )
                usage = max(100 * float(value.max()) / limit for _, value, limit in duties)
                amps = gauge._replace(mix=None).sizes(solution) / one.steps_on
                own = (name, one.steps_on, rss(amps).max(), rss(amps[:, 1:]).max(), usage)
                yield State(
                    scenario.name, step, kvar, thd_pct, *own, "pass" if usage <= 100 else "fail"
                )


def _delivered_kvar(one: Filter, scenario: Scenario) -> float:
    volts = one.nominal_volts(scenario.site.bus(one.bus))
    return (
        one.branch_count
        * (volts**2 / one.circuit(scenario.site).impedance(np.ones(1))[0]).imag
        / 1e3
    )


class Verified(NamedTuple):
    states: list[State]
    first_steps: dict[str, int | None]  # the sections of each kind that must close together

    @property
    def safe(self) -> bool:
        return None not in self.first_steps.values()

    @property
    def final_thd_pct(self) -> float:
        last = {state.scenario: state.thd_pct for state in self.states}
        return max(last.values())


def _verify(
    case: Case, scenarios: Iterable[str] | None, bus: str, names: Sequence[str]
) -> Verified:
    chosen = scenarios_of(case, scenarios)
    states = [state for scenario in chosen for state in _states(scenario, bus, names)]
    if not states:
        raise InputError(f'bus "{bus}" is de-energised in every scenario. Choose another.')
    # The kind that closed last in each state answers for whatever is overloaded in it.
    newest = {(state.scenario, state.step): state for state in states}
    first_steps: dict[str, int | None] = {}
    for name in names:
        closing = (newest[s.scenario, s.step] for s in states if s.verdict == "fail")
        unsafe = max((state.sections_on for state in closing if state.name == name), default=0)
        first_steps[name] = unsafe + 1 if unsafe < case._sections["filters"][name].steps else None
    return Verified(states, first_steps)


def stepped_bank(
    case: Case,
    *,
    bus: str | None = None,
    scenarios: Iterable[str] | None = None,
    step_kvar: float | None = None,
    kvar: float | None = None,
    detuning_pct: Sequence[float] | None = None,
    rated_kv: float | None = None,
    target_pf: float | None = None,
) -> Design:
    """Verify the case's stepped bank in every switching state, or with ``step_kvar`` design one.

    ``step_kvar`` and ``kvar`` are delivered at the bus's voltage. With two values of
    ``detuning_pct``, the second is used for as few sections as bring THD within its limit.
    """
    pick("buses", bus, case.buses)
    scenarios = pick("scenarios", scenarios, case.scenarios) or None
    if step_kvar is None:
        found = {
            n: f.bus
            for n, f in case._sections["filters"].items()
            if f.steps > 1 or f.type == "detuned"
        }
        bus = bus or next(iter(found.values()), "")
        if not (names := [name for name in found if found[name] == bus]):
            raise InputError("there is no stepped bank to verify. Give --step-kvar to design one.")
        return _result(case, _verify(case, scenarios, bus, names), bus, {})
    kinds = list(detuning_pct or (7.0,))
    if not (0 < step_kvar < math.inf and len(kinds) <= 2 and all(1 <= p <= 30 for p in kinds)):
        raise InputError("give a --step-kvar above 0, and one or two --detuning from 1 to 30 %.")
    if bus is None or kvar is None:
        plant = Plant(case, scenarios)
        bus, load = bus or plant.buses_by_need()[0], plant.load_kva
        wanted = target_pf or plant.settings.target_pf or _USUAL_PF
        if kvar is None:
            kvar = (
                kvar_for_pf(load.real, load.real / abs(load), min(wanted, 1))
                if load.real and load.imag > 0
                else 0
            )
    if not 0 < kvar <= _MOST_SECTIONS * step_kvar:
        raise InputError(
            f"{kvar:.4g} kvar is not 1 to {_MOST_SECTIONS} sections. Give --kvar, or another --step-kvar."
        )
    return _design(
        case, scenarios, bus, step_kvar, math.ceil(kvar / step_kvar - 1e-9), kinds, rated_kv
    )


def _design(
    case: Case,
    scenarios: list[str] | None,
    bus: str,
    step_kvar: float,
    count: int,
    kinds: list[float],
    rated_kv: float | None,
) -> Design:
    kv = case._sections["buses"][bus].kv
    taken = {name.casefold() for name in case._sections["filters"]}
    scenario = scenarios_of(case)[0]
    limit = thd_limit_pct(scenario, bus)
    if (
        rated_kv is None
    ):  # the reactor raises the capacitor's voltage, and the supply may be 10 % high
        rated_kv = float(f"{1.1 * kv / (1 - max(kinds) / 100):.3g}")
    elif not 0.9 * kv <= rated_kv <= 3 * kv:
        raise InputError(f"--rated-kv {rated_kv:g} does not suit a bus of {kv:g} kV.")
    tried = []
    for second in range(count if kinds[1:] else 1):
        bank: dict[str, Filter] = {}
        for p, steps in zip(kinds, (count - second, second)):
            name = f"P{p:g}"
            while name.casefold() in taken or name in bank:
                name += "_new"
            nameplate = round(steps * step_kvar * (1 - p / 100) * (rated_kv / kv) ** 2, 3)
            fields = {
                "bus": bus,
                "type": "detuned",
                "detuning_pct": p,
                "kvar": nameplate,
                "rated_kv": rated_kv,
            }
            bank |= {name: Filter(**fields, steps=steps)} if steps else {}
        verified = _verify(with_entries(case, "filters", bank), scenarios, bus, list(bank))
        tried.append(((not verified.safe, max(verified.final_thd_pct, limit)), verified, bank))
        if tried[-1][0] == (False, limit):
            break
    _, verified, bank = min(tried, key=lambda entry: entry[0])
    notes = []
    if verified.final_thd_pct > limit:
        notes.append(
            Note(
                "warning",
                f"with every section closed, THD is still above its limit of {limit:g} %.",
            )
        )
    if mix := resonant_mix(*sorted(10 / math.sqrt(p) for p in (kinds[0], kinds[-1]))):
        notes.append(Note("warning", mix))
    return _result(case, verified, bus, bank, notes)


def _result(
    case: Case, verified: Verified, bus: str, new: dict[str, Filter], notes: Sequence[Note] = ()
) -> Design:
    filters = {**case._sections["filters"], **new}
    rows = [
        (name, filters[name].steps, math.nan if first is None else first)
        for name, first in verified.first_steps.items()
    ]
    kinds = Table.from_rows("name sections first_step_sections", rows)
    tables = Tables(states=Table.from_rows(_COLUMNS, verified.states), kinds=kinds)
    start = max(state.thd_pct for state in verified.states if state.step == 0)
    verdict, end = "SAFE" if verified.safe else "OVERLOADED", verified.final_thd_pct
    lines = [f"{verdict}: the bank at {bus} takes THD from {start:.2f} to {end:.2f} %."]
    for name, first in verified.first_steps.items():
        rule = (
            f"its first step must close {first} at once"
            if first
            else "overloaded even with all closed"
        )
        lines.append(
            f"{name}: {filters[name].steps} sections; {'any can close alone' if first == 1 else rule}."
        )
    every_note = all_notes(case, notes)
    if not verified.safe:
        return Design(tables, every_note, False, "\n".join(lines))
    text = add_entries(case._text, "filters", new) if new else case._text
    return Design(tables, every_note, True, "\n".join(lines), parse_case(text, case._file), text)
