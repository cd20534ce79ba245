"""Power factor, crest factor, unbalance and voltage steps."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from harmonix.base.arrays import SEQUENCES, Array, ratio, rss, waveform
from harmonix.base.errors import NoSolutionError
from harmonix.base.tables import Table
from harmonix.compliance.metering.meters import Meter
from harmonix.elements.common.element import Element
from harmonix.network.network import Network
from harmonix.studies.loadflow import power_factor
from harmonix.studies.solution import Fundamental, Penetration

_COLUMNS = (
    "scenario location pf displacement_pf voltage_crest_factor current_crest_factor "
    "voltage_unbalance_pct current_unbalance_pct"
)


_POINTS_PER_CYCLE, _CYCLES_WITH_INTERHARMONICS = 1440, 12


def _crest(solution: Penetration, phasors: Array) -> float:
    """Return the highest crest factor of any phase.

    Where sources add by size there are no angles, and the peaks are taken to coincide.
    """
    if solution.by_phasor:
        span = _CYCLES_WITH_INTERHARMONICS if (solution.orders % 1).any() else 1
        cycles = np.arange(0, span, 1 / _POINTS_PER_CYCLE)
        peaks = np.abs(waveform(solution.orders, phasors, cycles)).max(axis=1)
    else:
        peaks = 2**0.5 * np.abs(phasors).sum(axis=1)
    return float(np.fmax.reduce(ratio(peaks, rss(phasors)), initial=np.nan))


def _unbalance_pct(phasors: Array) -> float:
    if len(phasors) < 3:
        return np.nan
    positive, negative = (
        abs(np.vdot(SEQUENCES[name], phasors[:, 0])) for name in ("positive", "negative")
    )
    return float(np.round(100 * ratio(negative, positive if positive > 1e-6 else 0.0), 9))


def power_quality(solution: Penetration, meters: Sequence[Meter]) -> Table:
    """Tabulate the power factors, crest factors and unbalance at each PCC."""
    network, rows = solution.network, []
    for meter in meters:
        voltage, current = meter.voltage(network), meter.current(network)
        volts, amps = (solution.total(gauge.read(*solution.parts)) for gauge in (voltage, current))
        beside = volts[np.isin(voltage.phases, current.phases)]
        by_order = (beside * amps.conj()).sum(axis=0)
        watts = by_order.real.sum() if solution.by_phasor else by_order[0].real
        factors = ratio(abs(watts), rss(beside) @ rss(amps)), power_factor(by_order[:1])[0]
        shapes = (
            _crest(solution, volts),
            _crest(solution, amps),
            _unbalance_pct(volts),
            _unbalance_pct(amps),
        )
        rows.append((network.scenario.name, meter.name, *factors, *shapes))
    return Table.from_rows(_COLUMNS, rows)


def _switchings(network: Network) -> Iterator[tuple[str, str, str, Element]]:
    """Yield the section and name of what is switched, the event, and the element after it."""
    element: Any
    for section, name, element in network.elements:
        is_pulsed = section == "loads" and (element.pulsed or element.changes_per_minute)
        if section in ("capacitors", "filters") or is_pulsed:
            steps, steps_on = getattr(element, "steps", 1), getattr(element, "steps_on", None)
            closed = steps if steps_on is None else steps_on
            if element.in_service and steps > 1:
                event = "one step opens" if closed else "one step closes"
                yield section, name, event, element.replace(steps_on=closed - 1 if closed else 1)
            elif (
                element == network.scenario.sections[section][name]
            ):  # else it was made into a filter
                event = "opens" if element.in_service else "closes"
                yield section, name, event, element.replace(in_service=not element.in_service)


def voltage_steps(solution: Penetration) -> Table:
    """Tabulate the change that one switching makes before any tap moves, at its bus and at the PCCs."""
    network, rows = solution.network, []
    scenario = network.scenario
    for section, name, event, after in _switchings(network):
        try:
            volts = Fundamental(Network(scenario.changed({section: {name: after}}))).volts
        except NoSolutionError:
            volts = np.full(solution.fundamental.volts.shape, np.nan)
        steps = (
            100 * (np.abs(volts) - np.abs(solution.fundamental.volts))[:, 0] / network.nominal_volts
        )
        buses = [
            after.terminals(scenario.site)[0].bus,
            *(pcc.bus for pcc in scenario.sections["pcc"].values()),
        ]
        for bus in dict.fromkeys(buses):
            if len(bus_steps := steps[network.phase_nodes(bus)]):
                rows.append(
                    (
                        scenario.name,
                        f"{section}.{name}",
                        event,
                        bus,
                        bus_steps[np.abs(bus_steps).argmax()],
                    )
                )
    return Table.from_rows("scenario location event bus step_pct", rows)
