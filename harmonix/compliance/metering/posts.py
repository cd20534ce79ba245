"""Every place in a network where something is judged: a criterion, and the gauge that feeds it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from harmonix.base.arrays import SQRT3, Array
from harmonix.compliance.metering.gauges import (
    Gauge,
    bank_gauges,
    bus_gauge,
    line_gauges,
    winding_gauge,
)
from harmonix.compliance.metering.meters import Meter
from harmonix.criteria.criterion import Criterion
from harmonix.criteria.distortion import CurrentDistortion, IncrementalVoltage, VoltageDistortion
from harmonix.criteria.duty import RatedDuty, bank_criteria
from harmonix.criteria.equipment import HarmonicVoltageFactor, RmsCurrent, WindingHeating
from harmonix.criteria.rules import Rules
from harmonix.elements.common import wiring
from harmonix.elements.common.rotating import Rotating
from harmonix.elements.lines.line import Line
from harmonix.elements.supply.machine import Machine
from harmonix.elements.transformers.transformer import Transformer
from harmonix.network.network import Network


class Post(NamedTuple):
    gauge: Gauge
    criterion: Criterion


def judged_posts(network: Network, meters: Sequence[Meter], orders: Array) -> list[Post]:
    """Return the posts that can fail the case.

    Here and below, ``orders`` begin with the fundamental.
    """
    if network.scenario.alone:
        return incremental_posts(network, meters, orders)
    posts = [*distortion_posts(network, meters, orders), *duty_posts(network, orders)]
    if network.scenario.settings.judge_equipment:
        posts += equipment_posts(network, orders)
    return posts


def incremental_posts(network: Network, meters: Sequence[Meter], orders: Array) -> list[Post]:
    """Return the one post of a network that has only one site's harmonics."""
    scenario, posts = network.scenario, []
    for meter in meters:
        if scenario.alone and meter.name == scenario.alone.pcc:
            rules = meter.rules(scenario)
            volts = scenario.site.bus(meter.pcc.bus).phase_volts
            posts.append(
                Post(
                    meter.voltage(network), IncrementalVoltage(meter.name, rules, orders[1:], volts)
                )
            )
    return posts


def distortion_posts(network: Network, meters: Sequence[Meter], orders: Array) -> Iterator[Post]:
    """Yield posts at every PCC in use, and every live bus that is sensitive or has a system class."""
    scenario, harmonics = network.scenario, orders[1:]
    for meter in meters:
        if meter.in_use:
            rules = meter.rules(scenario)
            volts = scenario.site.bus(meter.pcc.bus).phase_volts
            yield Post(
                meter.voltage(network), VoltageDistortion(meter.name, rules, harmonics, volts)
            )
            if rules.limits_current and len((gauge := meter.current(network)).rows):
                amps = meter.sc_amps, meter.demand_amps
                yield Post(gauge, CurrentDistortion(meter.name, rules, harmonics, *amps))
    for name, bus in scenario.sections["buses"].items():
        if bus.judged and len((gauge := bus_gauge(network, name)).rows):
            rules = Rules.at_bus(scenario, name)
            yield Post(gauge, VoltageDistortion(f"buses.{name}", rules, harmonics, bus.phase_volts))


def duty_posts(network: Network, orders: Array) -> Iterator[Post]:
    """Yield the posts that rate banks, series active filters and zigzag traps."""
    site, standard = network.scenario.site, network.scenario.settings.capacitor_standard
    for location, bank, gauge in bank_gauges(network):
        for criterion in bank_criteria(location, bank, site, standard, orders * site.frequency_pu):
            yield Post(gauge, criterion)
    for name, unit in network.scenario.sections["series_active_filters"].items():
        if _is_live(network, owner := network.owner_of["series_active_filters", name]):
            lines = Gauge(False, network.terminals_of(owner, network.phase_nodes(unit.from_bus)))
            gains = unit.gains_ohm(orders)
            yield Post(lines, RatedDuty(network.label(owner), "inserted_voltage", gains, unit.volt))
    for name, unit in network.scenario.sections["zigzag_traps"].items():
        if _is_live(network, owner := network.owner_of["zigzag_traps", name]):
            lines = Gauge(False, network.terminals_of(owner, network.phase_nodes(unit.bus)))
            yield Post(lines, RatedDuty(network.label(owner), "trap_current", 3, unit.neutral_amps))


def equipment_posts(network: Network, orders: Array) -> Iterator[Post]:
    """Yield the posts that rate transformers, lines and machines."""
    for owner, (_, _, element) in enumerate(network.elements):
        if isinstance(element, Transformer):
            yield from (
                Post(gauge, heating) for gauge, heating in windings(network, owner, element, orders)
            )
        elif isinstance(element, Line) and (element.rated_a or element.neutral_rated_a):
            yield from _line_posts(network, owner, element)
        elif isinstance(element, Rotating):
            yield from machine_posts(network, owner, element, orders)


def _is_live(network: Network, owner: int) -> bool:
    _, _, element = network.elements[owner]
    return element.in_service and network.is_live(network.ends[owner][0].bus)


def windings(
    network: Network, owner: int, unit: Transformer, orders: Array
) -> Iterator[tuple[Gauge, WindingHeating]]:
    """Yield the gauge and the criterion of each winding of a live transformer, the second first."""
    if _is_live(network, owner):
        for side in ("to", "from", *unit.sides[2:]):
            rated_amps = unit.rated_amps(network.scenario.site, side)
            heating = WindingHeating(network.label(owner), unit, side, rated_amps, orders)
            yield winding_gauge(network, owner, unit, side), heating


def _line_posts(network: Network, owner: int, line: Line) -> Iterator[Post]:
    if _is_live(network, owner):
        ratings = {"cable_current": line.rated_a, "neutral_current": line.neutral_amps}
        for gauge, (quantity, rated_amps) in zip(line_gauges(network, owner), ratings.items()):
            if rated_amps and len(gauge.rows):
                yield Post(gauge, RmsCurrent(network.label(owner), quantity, rated_amps))


def machine_posts(network: Network, owner: int, machine: Rotating, orders: Array) -> Iterator[Post]:
    """Yield posts for the harmonic voltage factor of any machine, and then the stator current of a
    synchronous one.
    """
    if machine.in_service and len(nodes := network.phase_nodes(machine.bus)) == 3:
        location, rated_volts = network.label(owner), machine.rated_volts(network.scenario.site)
        between_phases = Gauge(True, nodes, wiring.delta(3).matrix)
        yield Post(between_phases, HarmonicVoltageFactor(location, rated_volts, orders))
        if isinstance(machine, Machine):
            stator = Gauge(False, network.terminals_of(owner, nodes))
            rated_amps = 1e3 * machine.kva / SQRT3 / rated_volts
            yield Post(stator, RmsCurrent(location, "machine_current", rated_amps))
