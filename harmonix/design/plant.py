"""A case as a designer sees it: its state without new filters, and the places where they can go."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import SQRT3, Array, rss
from harmonix.base.errors import InputError
from harmonix.base.values import GROUND
from harmonix.case.design_settings import Prices
from harmonix.case.model import (
    Case,
    design_settings_of,
    entries_of,
    pick,
    scenarios_of,
    settings_of,
    with_buses_sensitive,
)
from harmonix.case.sections import Pcc
from harmonix.compliance.assessment import assess, plan_for
from harmonix.compliance.metering.gauges import bus_gauge
from harmonix.compliance.metering.meters import short_circuit_amps
from harmonix.compliance.verdict import Verdict
from harmonix.criteria.criterion import Kind
from harmonix.design.parts.catalogue import Units, banks_for, catalogue_of, four_wire_catalogue
from harmonix.elements.common.bus import PHASES
from harmonix.elements.common.primitives import HARMONIC
from harmonix.studies.loadflow import terminal_kva
from harmonix.studies.solution import Penetration, solve_penetration


class Place(NamedTuple):
    """A bus, the largest bank that is worth trying there, and the banks that can be bought."""

    bus: str
    kv: float
    most_kvar: float
    ladders: list[list[Units]]
    neutral: str = ""  # the conductor to which a four-wire branch would return, if one can help
    zero_sequence_orders: tuple[float, ...] = ()  # which only a four-wire branch can filter
    four_wire_ladders: Sequence[list[Units]] = ()


class Plant:
    def __init__(
        self,
        case: Case,
        scenarios: Iterable[str] | None = None,
        sensitive: Sequence[str] = (),
        off_in: Sequence[str] = (),
    ) -> None:
        """``sensitive`` buses are held to the limits, as well as those that the case marks.

        ``off_in`` names other scenarios, in which a new bank is written as switched off.
        """
        self.off_in = off_in
        self.case, self.sensitive = with_buses_sensitive(case, sensitive), sensitive
        self.settings = design_settings_of(case)
        self.prices = self.settings.prices or Prices()
        self.plan = plan_for(case, scenarios)
        self.before = assess(self.case, self.plan)
        held = {f"buses.{bus}" for bus in sensitive if not entries_of(case, "buses")[bus].judged}
        if all(one.location in held for one in self.before.findings if one.kind is Kind.DISTORTION):
            raise (assess(case, self.plan) if held else self.before).refusal()
        for name in ("target_pf", "leading_pf"):
            if getattr(self.settings, name) is not None and not metered_kva(self.before):
                raise InputError(f"{name} applies at a PCC, and none is in use. Add one under pcc.")
        # Searches work on the direct model, whatever the judge uses.
        self.direct: Sequence[Penetration] = self.before.written
        if settings_of(case).iterative:
            self.direct = [solve_penetration(state.parent) for state in self.before.written.states]
        self.orders = np.unique(np.concatenate([s.harmonic_orders for s in self.direct]))
        self.load_kva = max(
            metered_kva(self.before).values() or map(_supplied_kva, self.direct), key=abs
        )
        # At each order, the most that all sources together draw in any scenario.
        self.drawn_kva = np.zeros(len(self.orders))
        for solution in self.direct:
            network, at = solution.network, np.searchsorted(self.orders, solution.harmonic_orders)
            kva = network.nominal_volts @ np.abs(solution.rhs[: network.node_count]) / 1e3
            self.drawn_kva[at] = np.maximum(self.drawn_kva[at], kva)

    def buses_by_need(self) -> list[str]:
        """Three-phase buses: those that draw the most harmonic kVA first, then the most distorted."""
        scores: dict[str, tuple[float, float]] = {}
        for solution in self.direct:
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
        if refusal and not usable:
            raise refusal
        return usable[:4]

    def place(self, bus: str) -> Place:
        pick("buses", bus, self.case.buses)
        live = [s.network for s in self.direct if len(s.network.phase_nodes(bus)) == 3]
        if not live:
            raise InputError(f'bus "{bus}" does not have three live phases. Choose another.')
        kv = entries_of(self.case, "buses")[bus].kv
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
        place, ratings = Place(bus, kv, most_kvar, ladders), four_wire_catalogue(self.case)
        orders = self._zero_sequence_orders(bus)
        if not (orders and ratings and (single_phase := banks_for(ratings, kv, most_kvar))):
            return place
        node = live[0].neutrals.of_node[live[0].phase_nodes(bus)[0]]
        neutral = GROUND if node < 0 else str(live[0].node_phase[node])
        return place._replace(
            neutral=neutral, zero_sequence_orders=orders, four_wire_ladders=single_phase
        )

    def _zero_sequence_orders(self, bus: str) -> tuple[float, ...]:
        """The orders whose voltage at a bus has much zero sequence, where that has a way back."""
        sizes = np.zeros((2, len(self.orders)))  # of the zero sequence, and of the others
        for solution in self.direct:
            network, gauge = solution.network, bus_gauge(solution.network, bus)
            if len(gauge.phases) == 3 and not network.unearthed(HARMONIC)[gauge.rows[0]]:
                volts = gauge.read(*solution.parts)[:, 1:]  # [phase, order, part]
                zero = volts.mean(axis=0)
                own = [abs(zero).sum(axis=-1), abs(volts - zero).sum(axis=-1).max(axis=0)]
                at = np.searchsorted(self.orders, solution.harmonic_orders)
                sizes[:, at] = np.maximum(sizes[:, at], own)
        # A single-phase load's triplens are a third in each sequence.
        share = np.where(self.orders % 3 == 0, 0.3, 1)
        chosen = (sizes[0] > share * sizes[1]) & (sizes[0] > 0.02 * sizes.max(initial=0))
        return tuple(self.orders[chosen].tolist())

    def converted(self) -> dict[str, str]:
        """The capacitors that are filters already, and the names of those."""
        return {
            one.replaces: name
            for scenario in scenarios_of(self.case)
            for name, one in scenario.sections["filters"].items()
            if one.replaces and one.in_service
        }

    def existing_units(self, name: str) -> tuple[str, Units]:
        """The bus of a capacitor that is to become a filter, and its bank."""
        pick("capacitors", name, entries_of(self.case, "capacitors"))
        capacitor = entries_of(self.case, "capacitors")[name]
        site = self.direct[0].network.scenario.site
        if capacitor.phases != PHASES or not capacitor.siemens(site):
            raise InputError(f"capacitors.{name}: only a three-phase bank can be converted.")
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
            other = scenario.sections["capacitors"][name].replace(in_service=True)
            if other != capacitor.replace(in_service=True):
                raise InputError(
                    f'capacitors.{name}: scenario "{scenario.name}" changes more than its in_service, '
                    "which a converted bank cannot follow. Enter its steps as separate capacitors."
                )
        bus = site.bus(capacitor.bus)
        kvar = 3 * capacitor.siemens(site) * capacitor.rated_volts(bus) ** 2 / 1e3
        return capacitor.bus, Units(1e3 * (capacitor.rated_kv or bus.kv), kvar, 3, 1, 1)

    def neutral_of(self, name: str) -> str:
        """The conductor to which a capacitor returns, if it has four wires."""
        capacitor = entries_of(self.case, "capacitors")[name]
        return str(capacitor.neutral) if capacitor.connected == "wye" else ""

    def worst_usage(self) -> Array:
        """At each order, the largest share of a limit that the case uses."""
        table, usage = self.before.compliance, np.zeros(len(self.orders))
        rows = table.take(np.isin(table["order"], self.orders))
        np.maximum.at(
            usage, np.searchsorted(self.orders, rows["order"]), rows["value"] / rows["limit"]
        )
        return usage


def drawn_kva(verdict: Verdict) -> dict[tuple[str, str], complex]:
    """By scenario and PCC in use."""
    return {
        (scenario, meter.name): meter.drawn_kva(solution.fundamental)
        for (scenario, meters), solution in zip(verdict.meters.items(), verdict.written)
        for meter in meters
        if meter.in_use
    }


def metered_kva(verdict: Verdict) -> dict[tuple[str, str], complex]:
    """In the direction of its active power."""
    return {key: kva if kva.real >= 0 else -kva for key, kva in drawn_kva(verdict).items()}


def missed_pf(
    verdict: Verdict, target_pf: float | None, apart_from: Collection[tuple[str, str]] = ()
) -> str:
    """Where the power factor lags most, if that is below the target. Keys are scenario and PCC."""
    flows = drawn_kva(verdict).items()
    lagging = {key: kva for key, kva in flows if kva.imag > 1e-6 and key not in apart_from}
    pfs = {key: abs(kva.real) / abs(kva) for key, kva in lagging.items()}
    if target_pf is None or min(pfs.values(), default=1) >= target_pf - 1e-9:
        return ""
    scenario, pcc = key = min(pfs, key=pfs.__getitem__)
    return f"power factor at {pcc}, scenario {scenario}: {pfs[key]:.3f} against a target of {target_pf:g}"


def _supplied_kva(solution: Penetration) -> complex:
    """By the sources and machines, which stands in where there is no PCC."""
    network = solution.network
    suppliers = [
        k for k, entry in enumerate(network.elements) if entry[0] in ("sources", "machines")
    ]
    return -complex(
        terminal_kva(solution.fundamental)[np.isin(network.terminals[0], suppliers)].sum()
    )
