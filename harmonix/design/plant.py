"""A case as a search sees it: its direct solutions, and the places where remedies can go."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from harmonix.base.arrays import Array, rss
from harmonix.base.errors import InputError
from harmonix.case.checks import absent_phases, supplied_conductors
from harmonix.case.model import (
    Angles,
    Case,
    Scenario,
    entries_of,
    pick,
    scenarios_of,
    text_of,
    with_buses_sensitive,
    with_settings,
)
from harmonix.case.rewriting import with_added
from harmonix.case.writer import written_scenarios
from harmonix.compliance.assessment import assess
from harmonix.compliance.states.guesses import open_angles
from harmonix.compliance.verdict import Verdict
from harmonix.design.background import allowance_of
from harmonix.design.catalogue import Units
from harmonix.design.place import Place, place_at
from harmonix.design.scope import Scope
from harmonix.design.search.reduced.load_flows import LoadFlows
from harmonix.elements.banks.capacitor import Capacitor
from harmonix.elements.common.bus import PHASES
from harmonix.studies.loadflow import element_kva

_PROBE = "interlock_probe"
_MOST_CAPACITORS = 6
# A bank that takes a harmonic current is about this many times as large as that current's kVA.
_KVAR_PER_HARMONIC_KVA = 7


class Plant:
    def __init__(self, scope: Scope, case: Case | None = None) -> None:
        """``case`` may have some remedies already, for a search to add to."""
        self.scope, self.settings = scope, scope.settings
        self._places: dict[str, Place] = {}
        self._without: dict[tuple[str, ...], list[Scenario]] = {}
        self.load_flows = LoadFlows()
        self.case = with_buses_sensitive(case or scope.case, scope.sensitive)
        self.allowance = allowance_of(self.case)
        self.before = assess(with_settings(self.case, iterative=False), scope.plan)
        self.direct = self.before.written
        self.orders = np.unique(np.concatenate([s.harmonic_orders for s in self.direct]))
        metered = [kva for own in scope.operations.values() for kva in own.kva.values()]
        supplied = [element_kva(solution.fundamental) for solution in self.direct if not metered]
        self.load_kva: complex = max(
            [kva if kva.real >= 0 else -kva for kva in metered]
            or [-complex(taken[is_source].sum()) for taken, is_source, _ in supplied],
            key=abs,
        )
        # At each order, the most that all sources together draw in any scenario.
        self.drawn_kva = np.zeros(len(self.orders))
        for solution in self.direct:
            network, at = solution.network, np.searchsorted(self.orders, solution.harmonic_orders)
            kva = network.nominal_volts @ np.abs(solution.rhs[: network.node_count]) / 1e3
            self.drawn_kva[at] = np.maximum(self.drawn_kva[at], kva)

    @cached_property
    def robust(self) -> Verdict:
        """Return the direct verdict at every step and corner."""
        return assess(self.before.case, self.scope.plan._replace(robust=True))

    @cached_property
    def families(self) -> list[set[str]]:
        """Return the scenarios that must switch a filter alike, since only one of them can be written to."""
        case, found = self.case, list[set[str]]()
        probe = Capacitor(bus=(self.buses_by_need(3) or self.buses_by_need())[0], kvar=1.0)
        for name in written_scenarios(text_of(case)):
            entry = {_PROBE: {"": probe, name: probe.replace(in_service=False)}}
            probed = scenarios_of(with_added(case, "capacitors", entry))
            found.append(
                {s.name for s in probed if not s.sections["capacitors"][_PROBE].in_service}
            )
        return [*found, set(case.scenarios).difference(*found)]

    @property
    def failing_scenarios(self) -> set[str]:
        return {finding.scenario for finding in self.robust.failures}

    def buses_by_need(self, least_phases: int = 1) -> list[str]:
        """Return the live buses that may have a remedy, by harmonic kVA and then by distortion."""
        scores: dict[str, tuple[float, float]] = {}
        for solution in self.direct:
            network = solution.network
            drawn = rss(solution.rhs[: network.node_count]) * network.nominal_volts
            distortion = rss(solution.volts[:, 1:]) / network.nominal_volts
            for bus in network.bus_names.tolist():
                nodes = network.phase_nodes(bus)
                if len(nodes) >= least_phases and bus not in self.scope.out_of_bounds:
                    score = (round(drawn[nodes].sum(), 3), round(distortion[nodes].max(), 9))
                    scores[bus] = max(score, scores.get(bus, score))
        return sorted(sorted(scores), key=scores.__getitem__, reverse=True)

    def plain_capacitors(self) -> list[str]:
        """Return the site's capacitors that have no reactor and could be changed."""
        site = self.direct[0].network.scenario.site
        names = [
            name
            for name, capacitor in entries_of(self.case, "capacitors").items()
            if capacitor.siemens(site) and capacitor.bus not in self.scope.out_of_bounds
            if any(self.sizes_of(name).values()) and name not in self.converted()
        ]
        return names[:_MOST_CAPACITORS]

    def likely_buses(self, most: int | None = 4) -> list[str]:
        """Return where to try a bank: at the largest source of harmonics, and then nearer each PCC."""
        needy, scenario = self.buses_by_need(), self.direct[0].network.scenario
        buses = needy[:1]
        for pcc in scenario.sections["pcc"].values():
            for section, name in scenario.metered(pcc):
                ends = scenario.sections[section][name].terminals(scenario.site)
                buses += [end.bus for end in reversed(ends)]
        usable, refusal = [], None
        for bus in dict.fromkeys(bus for bus in [*buses, *needy[1:3]] if bus in needy):
            try:
                usable.append(self.place(bus).bus)
            except InputError as error:
                refusal = refusal or error
        if not usable:
            raise refusal or InputError("the site has no live bus to put a filter bank on.")
        return usable[:most]

    def place(self, bus: str) -> Place:
        """Return the place for a new bank. That is written once, so every scenario must have its phases."""
        place = self.place_of_existing(bus)
        for name, supplied in self._supplied.items():
            if absent := absent_phases(place.phases, supplied.get(bus)):
                raise InputError(
                    f'bus "{bus}" has no phase {" or ".join(absent)} in scenario "{name}". '
                    "Choose a bus that keeps its phases, or open that phase with a switch."
                )
        return place

    def place_of_existing(self, bus: str) -> Place:
        """Return the place of a capacitor, which the scenarios already switch as they need."""
        if bus not in self._places:
            pick("buses", bus, self.case.buses)
            allocated = [
                meter
                for own in self.before.meters.values()
                for meter in own
                if meter.background_pct is not None
            ]
            if allocated and all(bus not in meter.intake.buses for meter in allocated):
                raise InputError(
                    f'bus "{bus}" is outside the site of pcc.{allocated[0].name}, so a bank there '
                    "would change its allocation. Choose a bus of the site, or name the supply as "
                    "the PCC's through."
                )
            need_kva = abs(self.load_kva) + _KVAR_PER_HARMONIC_KVA * float(rss(self.drawn_kva))
            self._places[bus] = place_at(self.case, bus, self.direct, self.orders, need_kva)
        return self._places[bus]

    @cached_property
    def _supplied(self) -> dict[str, dict[str, set[str]]]:
        return {s.name: supplied_conductors(s) for s in scenarios_of(self.case)}

    def without(self, capacitors: Sequence[str]) -> list[Scenario]:
        """Return the scenarios as a search starts from them, with these capacitors out.

        They are not iterated, and their unknown angles are at their worst.
        """
        if (names := tuple(capacitors)) not in self._without:
            scenarios = []
            for state in self.before.written.states:
                banks = state.parent.sections["capacitors"]
                gone = {name: banks[name].replace(in_service=False) for name in names}
                bare = state.parent.changed({"capacitors": gone})
                bare = replace(bare, angles=Angles(open_angles(bare)))
                scenarios.append(bare.with_settings(iterative=False))
            self._without[names] = scenarios
        return self._without[names]

    def converted(self) -> dict[str, str]:
        """Return the capacitors that are filters already, and the names of those."""
        return {
            bank.replaces: name
            for scenario in scenarios_of(self.case)
            for name, bank in scenario.sections["filters"].items()
            if bank.replaces and bank.in_service
        }

    def existing_units(self, name: str) -> tuple[str, Units]:
        """Return the bus of a capacitor that is to become a filter, and its bank."""
        pick("capacitors", name, entries_of(self.case, "capacitors"))
        capacitor = entries_of(self.case, "capacitors")[name]
        site = self.direct[0].network.scenario.site
        if not capacitor.siemens(site):
            raise InputError(f"capacitors.{name}: it has no kvar in the base scenario to convert.")
        place = self.place_of_existing(capacitor.bus)
        if sorted(capacitor.phases) != sorted(place.phases) or (
            place.phases != PHASES and self.neutral_of(name) != place.neutral
        ):
            raise InputError(
                f"capacitors.{name}: only a bank on every phase of its bus can be converted, and "
                "with fewer than three it must return as that bus does."
            )
        if capacitor.c_drift_pct:
            raise InputError(
                f"capacitors.{name}: a bank with c_drift_pct cannot be converted, since its reactor is "
                "tuned to its kvar. Give the measured size as kvar, and remove c_drift_pct."
            )
        if made := self.converted().get(name):
            raise InputError(
                f"capacitors.{name}: filters.{made} replaces it already. Choose another."
            )
        for scenario in scenarios_of(self.case):
            other = scenario.sections["capacitors"][name]
            if other.replace(in_service=True, kvar=1) != capacitor.replace(in_service=True, kvar=1):
                raise InputError(
                    f'capacitors.{name}: scenario "{scenario.name}" changes more than its size and '
                    "in_service, which a converted bank cannot follow. Enter separate capacitors."
                )
        bus = site.bus(capacitor.bus)
        leg_kvar = capacitor.siemens(site) * capacitor.rated_volts(bus) ** 2 / 1e3
        if place.phases != PHASES:
            return capacitor.bus, Units(capacitor.rated_volts(bus), leg_kvar, 1, 1, 1, place.legs)
        return capacitor.bus, Units(1e3 * (capacitor.rated_kv or bus.kv), 3 * leg_kvar, 3, 1, 1)

    def sizes_of(self, capacitor: str) -> dict[str, float]:
        """Return a capacitor's size in each scenario over that in the base case, and 0 where it is off."""
        usual = entries_of(self.case, "capacitors")[capacitor]
        return {
            scenario.name: bank.in_service
            * bank.siemens(scenario.site)
            / usual.siemens(scenario.site)
            for scenario in scenarios_of(self.case)
            for bank in [scenario.sections["capacitors"][capacitor]]
        }

    def largest_size(self, capacitor: str) -> float:
        """Return the largest of those sizes, or 1 if no capacitor is named."""
        return max(1, *self.sizes_of(capacitor).values()) if capacitor else 1

    def neutral_of(self, name: str) -> str:
        """Return the conductor to which a capacitor returns, if it has four wires."""
        capacitor = entries_of(self.case, "capacitors")[name]
        return str(capacitor.neutral) if capacitor.connected == "wye" else ""

    def worst_usage(self) -> Array:
        """Return the largest share of a limit that the case uses at each order."""
        table, usage = self.before.compliance, np.zeros(len(self.orders))
        rows = table.take(np.isin(table["order"], self.orders))
        np.maximum.at(
            usage, np.searchsorted(self.orders, rows["order"]), rows["value"] / rows["limit"]
        )
        return usage
