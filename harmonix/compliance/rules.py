"""Which limits apply at a gauge."""

import math

import numpy as np

from harmonix.base.arrays import Array, is_harmonic
from harmonix.base.errors import InputError
from harmonix.case.model import Scenario
from harmonix.case.own_limits import IEEE_EDITIONS, OwnLimits, out_of_scope
from harmonix.compliance.gauges import Gauge
from harmonix.compliance.limits import (
    Limits,
    current_limits,
    current_table,
    pulse_factor,
    voltage_limits,
)
from harmonix.compliance.voltage_levels import LEVELS, voltage_levels
from harmonix.elements.common.bus import SYSTEM_CLASSES

SHORT_DURATION_EDITION, _SHORT_DURATION_FACTOR = "ieee519-1992", 1.5
NONCHARACTERISTIC_SHARE = 0.25


def standard_at(scenario: Scenario, gauge: Gauge) -> str:
    return getattr(gauge.subject, "standard", None) or scenario.settings.standard


def limits_at(
    scenario: Scenario, gauge: Gauge, orders: Array, sc_ratio: float = math.nan
) -> Limits:
    standard, bus = standard_at(scenario, gauge), scenario.site.bus(gauge.bus)
    if reason := out_of_scope(standard, bus.kv):
        raise InputError(f"{gauge.location}: {reason}")
    limits = Limits(np.full(len(orders), np.nan), math.nan, is_harmonic(orders), "")
    if standard in IEEE_EDITIONS:
        limits = _ieee_519(scenario, gauge, standard, orders, sc_ratio)
    elif standard in LEVELS and gauge.kind == "voltage":
        limits = voltage_levels(standard, bus.kv, orders)
    for own in filter(None, (scenario.settings.limits, getattr(gauge.subject, "limits", None))):
        limits = _overridden(limits, own, gauge.kind, orders)
    if (
        gauge.kind == "current"
        and standard in IEEE_EDITIONS
        and (pulses := int(gauge.subject.pulses)) > 6
    ):
        characteristic = np.isin(orders % pulses, (1, pulses - 1))
        shares = np.where(characteristic, pulse_factor(standard, pulses), NONCHARACTERISTIC_SHARE)
        limits = limits._replace(multipulse=limits.individual * shares)
    return limits


def _ieee_519(
    scenario: Scenario, gauge: Gauge, standard: str, orders: Array, sc_ratio: float
) -> Limits:
    bus = scenario.site.bus(gauge.bus)
    if gauge.kind == "current":
        limits = current_limits(
            standard, bus.kv, 0 if gauge.subject.generation else sc_ratio, orders
        )
        limits = limits._replace(row=limits.row + ", for generation" * gauge.subject.generation)
    else:
        limits = voltage_limits(standard, bus.kv, orders)
        if bus.system_class:
            # Table 10.2 has no limit for single orders, and a dedicated system serves no one else.
            each = limits.individual * (math.nan if bus.system_class == "dedicated" else 1)
            row = f"{limits.row}; THD of 1992 Table 10.2, {bus.system_class} system"
            limits = limits._replace(
                individual=each, total=SYSTEM_CLASSES[bus.system_class][1], row=row
            )
    if scenario.settings.short_duration and standard == SHORT_DURATION_EDITION:
        each = limits.individual * _SHORT_DURATION_FACTOR
        total = limits.total * _SHORT_DURATION_FACTOR
        limits = limits._replace(
            individual=each, total=total, row=f"{limits.row}, 50 % more for under an hour"
        )
    return limits


def _overridden(limits: Limits, own: OwnLimits, kind: str, orders: Array) -> Limits:
    by_order, others = dict(getattr(own, f"{kind}_pct")), getattr(own, f"{kind}_others_pct")
    total = own.thd_pct if kind == "voltage" else own.tdd_pct
    if not (by_order or others or total):
        return limits
    rest = np.where(is_harmonic(orders), others, np.nan) if others else limits.individual
    each = np.array(
        [by_order.get(h, usual) for h, usual in zip(orders.tolist(), rest)], dtype=float
    )
    row = own.name + f", else {limits.row}" * bool(limits.row and not (others and total))
    return limits._replace(individual=each, total=total or limits.total, row=row)


def thd_limit_pct(scenario: Scenario, bus: str) -> float:
    """What a bus would be held to. Infinite where nothing would apply."""
    if out_of_scope(scenario.settings.standard, scenario.site.bus(bus).kv):
        return math.inf
    total = limits_at(scenario, Gauge(bus, "voltage", bus, np.zeros(0)), np.zeros(0)).total
    return math.inf if math.isnan(total) else total


def limits_current(scenario: Scenario, gauge: Gauge) -> bool:
    """Whether anything limits a current gauge: the IEC and EN levels are of voltage alone."""
    return bool(limits_at(scenario, gauge, np.zeros(0), 0).row)


def ratio_steps(scenario: Scenario, gauge: Gauge) -> list[float]:
    """The values of Isc/IL, from 0, at which a current gauge's limits change."""
    if (standard := standard_at(scenario, gauge)) not in IEEE_EDITIONS:
        return [0.0]
    return [row.from_ratio for row in current_table(standard, scenario.site.bus(gauge.bus).kv).rows]
