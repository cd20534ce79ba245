"""A case as a designer sees it: its state without new filters, and the places where they can go."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import SQRT3, Array, rss
from harmonix.base.errors import InputError
from harmonix.case.design_settings import DesignSettings, Prices
from harmonix.case.model import Case, pick
from harmonix.case.sections import Pcc
from harmonix.compliance.assessment import Assessment
from harmonix.compliance.meters import meters, short_circuit_amps
from harmonix.design.catalogue import Units, banks_for, catalogue_of
from harmonix.elements.common.bus import PHASES
from harmonix.studies.loadflow import terminal_kva
from harmonix.studies.solution import Penetration


class Place(NamedTuple):
    """A bus, the largest bank that is worth trying there, and the banks that can be bought."""

    bus: str
    kv: float
    most_kvar: float
    ladders: list[list[Units]]


class Plant:
    def __init__(self, case: Case, scenarios: Iterable[str] | None = None) -> None:
        self.case = case
        self.settings = case._settings.design or DesignSettings()
        self.prices = self.settings.prices or Prices()
        self.scenarios = pick("scenarios", scenarios, case.scenarios) or None
        self.before = Assessment(case, self.scenarios)
        self.orders = np.unique(np.concatenate([s.harmonic_orders for s in self.before.solved]))
        flows = [kva for solution in self.before.nominal for kva in metered_kva(solution)]
        self.load_kva = max(flows, key=abs, default=0j)
        # At each order, the most that all sources together draw in any scenario.
        self.drawn_kva = np.zeros(len(self.orders))
        for solution in self.before.nominal:
            network, at = solution.network, np.searchsorted(self.orders, solution.harmonic_orders)
            kva = network.nominal_volts @ np.abs(solution.rhs[: network.node_count]) / 1e3
            self.drawn_kva[at] = np.maximum(self.drawn_kva[at], kva)

    def lacks_pf(self) -> bool:
        """Whether a PCC is below the target power factor."""
        if self.settings.target_pf is None:
            return False
        slope = math.tan(math.acos(self.settings.target_pf))
        flows = (kva for solution in self.before.nominal for kva in metered_kva(solution))
        return any(kva.imag > slope * kva.real + 1e-6 for kva in flows)

    def buses_by_need(self) -> list[str]:
        """Three-phase buses: those that draw the most harmonic kVA first, then the most distorted."""
        scores: dict[str, tuple[float, float]] = {}
        for solution in self.before.nominal:
            network = solution.network
            drawn = rss(solution.rhs[: network.node_count]) * network.nominal_volts
            distortion = rss(solution.volts[:, 1:]) / network.nominal_volts
            for bus in network.bus_names:
                if len(nodes := network.phase_nodes(bus)) == 3:
                    score = (round(drawn[nodes].sum(), 3), round(distortion[nodes].max(), 9))
                    scores[bus] = max(score, scores.get(bus, score))
        if not scores:
            raise InputError("the case has no live three-phase bus to put a filter bank on.")
        return sorted(scores, key=scores.__getitem__, reverse=True)

    def likely_buses(self) -> list[str]:
        """Where to try a bank: at the largest source of harmonics, and then nearer each PCC."""
        needy, scenario = self.buses_by_need(), self.before.nominal[0].network.scenario
        buses = needy[:1]
        for pcc in scenario.sections["pcc"].values():
            ((section, name),) = scenario.metered(pcc)
            buses += [end.bus for end in scenario.sections[section][name].terminals(scenario.site)][
                ::-1
            ]
        usable, refusal = [], None
        for bus in dict.fromkeys(bus for bus in [*buses, *needy[1:3]] if bus in needy):
            try:
                usable.append(self.place(bus).bus)
            except InputError as error:
                refusal = refusal or error
        if refusal and not usable:
            raise refusal
        return usable[:4]

    def place(self, bus: str) -> Place:
        pick("buses", bus, self.case.buses)
        live = [s.network for s in self.before.nominal if len(s.network.phase_nodes(bus)) == 3]
        if not live:
            raise InputError(f'bus "{bus}" does not have three live phases. Choose another.')
        kv = self.case._sections["buses"][bus].kv
        sc_kva = SQRT3 * kv * min(short_circuit_amps(network, Pcc(bus=bus)) for network in live)
        if not math.isfinite(sc_kva):
            raise InputError(f'bus "{bus}" is an ideal source, where a filter does nothing.')
        # The rise is about kvar over the short-circuit level, and no plant needs many times its load.
        plenty = max(3 * abs(self.load_kva) + 20 * float(rss(self.drawn_kva)), 0.01 * sc_kva)
        most_kvar = min(1.25 * sc_kva * self.settings.max_voltage_rise_pct / 100, plenty)
        if not (ladders := banks_for(catalogue_of(self.case), kv, most_kvar)):
            raise InputError(
                f"the catalogue has no capacitor unit for {kv:g} kV. Add one under design.catalogue."
            )
        return Place(bus, kv, most_kvar, ladders)

    def existing_units(self, name: str) -> tuple[str, Units]:
        """The bus of a capacitor that is to become a filter, and its bank."""
        pick("capacitors", name, self.case._sections["capacitors"])
        capacitor = self.case._sections["capacitors"][name]
        site = self.before.nominal[0].network.scenario.site
        if capacitor.phases != PHASES or not capacitor.siemens(site):
            raise InputError(f"capacitors.{name}: only a three-phase bank can be converted.")
        bus = site.bus(capacitor.bus)
        kvar = 3 * capacitor.siemens(site) * capacitor.rated_volts(bus) ** 2 / 1e3
        return capacitor.bus, Units(1e3 * (capacitor.rated_kv or bus.kv), kvar, 3, 1, 1)

    def worst_usage(self) -> Array:
        """At each order, the largest share of a limit that the case uses."""
        table, usage = self.before.compliance, np.zeros(len(self.orders))
        rows = table.take(np.isin(table["order"], self.orders))
        np.maximum.at(
            usage, np.searchsorted(self.orders, rows["order"]), rows["value"] / rows["limit"]
        )
        return usage


def metered_kva(solution: Penetration) -> list[complex]:
    """Through each PCC, in the direction of its active power."""
    kva = terminal_kva(solution.fundamental)
    flows = [complex(kva[meter.terminals].sum()) for meter in meters(solution.network)]
    return [flow if flow.real >= 0 else -flow for flow in flows]
