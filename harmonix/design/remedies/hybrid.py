"""A series active filter in a bus's supply, which may have a passive bank behind it."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from operator import methodcaller

from harmonix.base.arrays import rss
from harmonix.base.errors import InputError
from harmonix.base.records import Record
from harmonix.case.model import Case, entries_of
from harmonix.case.rewriting import Change as Edit
from harmonix.case.rewriting import Key, rewritten, unused_name
from harmonix.case.sections import Pcc
from harmonix.compliance.findings import Finding
from harmonix.compliance.metering.gauges import sum_gauge
from harmonix.compliance.metering.meters import short_circuit_amps
from harmonix.design.plant import Plant
from harmonix.design.remedies.remedy import Change, Purchase, Remedy
from harmonix.design.remedies.sides import incomers
from harmonix.elements.common.bus import PHASES

KIND, _SECTION = "hybrid", "series_active_filters"
# Its gain is twice the stiffest supply's impedance at the 5th.
_GAIN_PER_SUPPLY_OHM = 10
_SPARE, _LOSS_PCT = 1.25, 3.0


def with_series_filter(plant: Plant, bus: str, name: str) -> Case:
    """Return the case with an amply rated series active filter ahead of a bus.

    What supplies the bus moves to a new one, with any PCC that meters that.
    """
    networks = (solution.network for solution in plant.direct)
    live = [network for network in networks if len(network.phase_nodes(bus)) == 3]
    if not live or any(set(network.conductors(bus)) - {*PHASES, "ground"} for network in live):
        raise InputError(f'bus "{bus}" does not have three phases and no other conductor.')
    case, scenario = plant.case, live[0].scenario
    supplies = dict.fromkeys(key for network in live for key in incomers(network, bus))
    entry, ahead = entries_of(case, "buses")[bus], unused_name(case, f"{bus}_supply")
    changes: dict[Key, Edit] = dict.fromkeys(supplies, partial(_moved, bus, ahead))
    for pcc_name, pcc in scenario.sections["pcc"].items():
        if pcc.bus == bus and supplies.keys() >= set(scenario.metered(pcc)):
            changes["pcc", pcc_name] = methodcaller("replace", bus=ahead)
    sc_amps = max(short_circuit_amps(network, Pcc(bus=bus)) for network in live)
    gain_ohm = float(f"{_GAIN_PER_SUPPLY_OHM * entry.phase_volts / sc_amps:.2g}")
    series = {"from": ahead, "to": bus, "gain_ohm": gain_ohm, "volt": round(entry.phase_volts)}
    return rewritten(case, changes, {"buses": {ahead: {"kv": entry.kv}}, _SECTION: {name: series}})


def _moved(bus: str, ahead: str, element: Record) -> Record:
    ends = [name for name, section in element.references.items() if section == "buses"]
    return element.replace(**{name: ahead for name in ends if getattr(element, name) == bus})


def rated(case: Case, name: str, findings: Iterable[Finding]) -> Case:
    """Return the case with its series filter rated for what it had to insert."""
    usage = max(finding.usage for finding in findings if finding.location == f"{_SECTION}.{name}")
    volt = float(math.ceil(_SPARE * usage * entries_of(case, _SECTION)[name].volt))
    return rewritten(case, {(_SECTION, name): methodcaller("replace", volt=max(volt, 1.0))})


def _bought(change: Change) -> Iterator[Purchase]:
    for name, versions in change.new_in(_SECTION):
        unit, key, amps = next(iter(versions.values())).new, (_SECTION, name), {}
        for solution in (one for one in change.solutions if key in one.network.owner_of):
            sizes = sum_gauge(solution.network, unit.to_bus, [key]).sizes(solution)
            amps[solution.network.scenario.name] = float(rss(sizes).max(initial=0))
        phases = len(unit.phases)
        kva = phases * unit.volt * max(amps.values(), default=0) / 1e3
        loss_kw = {
            scenario: phases * unit.r_ohm * own**2 / 1e3 if unit.r_ohm else _LOSS_PCT / 100 * kva
            for scenario, own in amps.items()
        }
        rating = f"{kva:,.0f}" if kva >= 100 else f"{kva:.3g}"
        words = f"a series active filter of {rating} kVA and {unit.gain_ohm:g} ohm ahead of {unit.to_bus}"
        amounts = {"per_active_filter": 1, "series_active_filter_per_kva": kva}
        yield Purchase(KIND, words, amounts, loss_kw, (key,))


REMEDY = Remedy((KIND,), _bought)
