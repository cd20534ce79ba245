"""Every value that is judged in one solved scenario, with its limit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array, rss
from harmonix.compliance.duty import bank_duties
from harmonix.compliance.gauges import Gauge, gauges
from harmonix.compliance.limits import Limits
from harmonix.compliance.meters import demand_amps, short_circuit_amps
from harmonix.compliance.rules import limits_at, limits_current, standard_at
from harmonix.compliance.verdicts import ON_THE_LIMIT
from harmonix.studies.solution import Penetration

QUANTITIES = {
    "voltage": ("voltage_harmonic", "voltage_thd"),
    "current": ("current_harmonic", "tdd"),
}
REFUSED = "no allowance"


class Value(NamedTuple):
    location: str
    standard: str
    quantity: str
    order: float
    value: float
    limit: float
    phase: str = ""
    table_row: str = ""
    with_interharmonics: float | None = None  # a total, if it leaves some out


def judged_values(solution: Penetration, largest_amps: dict[str, float]) -> Iterator[Value]:
    """``largest_amps`` stands in for I_L at the PCCs that have no demand_a."""
    network, orders = solution.network, solution.harmonic_orders
    scenario = network.scenario
    for gauge in gauges(network):
        sizes = gauge.sizes(solution)
        if gauge.kind == "bank":
            standard = scenario.settings.capacitor_standard
            for duty in bank_duties(
                gauge.subject, scenario.site, standard, solution.actual_orders, sizes
            ):
                yield Value(
                    gauge.location, standard, duty.quantity, np.nan, duty.value.max(), duty.limit
                )
        elif gauge.kind == "voltage":
            limits = limits_at(scenario, gauge, orders)
            base = (
                sizes[:, :1] if limits.of_fundamental else network.nominal_volts[gauge.rows, None]
            )
            yield from _spectrum(solution, gauge, 100 * sizes[:, 1:] / base, limits)
        elif limits_current(scenario, gauge):
            demand = demand_amps(gauge.location, gauge.subject, largest_amps)
            limits = limits_at(
                scenario, gauge, orders, short_circuit_amps(network, gauge.subject) / demand
            )
            yield from _spectrum(solution, gauge, 100 * sizes[:, 1:] / demand, limits)


def _spectrum(
    solution: Penetration, gauge: Gauge, percent: Array, limits: Limits
) -> Iterator[Value]:
    """The worst phase of each order and of the total, from percentages as [phase, order]."""
    (each, whole), orders = QUANTITIES[gauge.kind], solution.harmonic_orders
    columns = np.column_stack([percent, rss(percent[:, limits.counted])])
    worst = columns.max(axis=0)
    # Balanced phases differ only by rounding, which must not pick the phase.
    phases = gauge.phases(solution.network)[np.argmax(columns * ON_THE_LIMIT >= worst, axis=0)]
    head = (gauge.location, standard_at(solution.network.scenario, gauge))
    if limits.multipulse is not None:
        limits = _with_allowance(
            limits, limits.multipulse, orders, worst[:-1], gauge.subject.pulses
        )
    for k in np.flatnonzero(np.isfinite(limits.individual)):
        yield Value(*head, each, orders[k], worst[k], limits.individual[k], phases[k], limits.row)
    everything = float(rss(percent).max()) if (orders % 1).any() else None
    if np.isfinite(limits.total):
        yield Value(
            *head, whole, np.nan, worst[-1], limits.total, phases[-1], limits.row, everything
        )


def _with_allowance(
    limits: Limits, others: Array, orders: Array, percent: Array, pulses: str
) -> Limits:
    """Characteristic orders get more, if every other order is within a quarter of its limit."""
    barring = orders[(others < limits.individual) & (percent > others * ON_THE_LIMIT)]
    if len(barring):
        return limits._replace(
            row=f"{limits.row}; {REFUSED} for {pulses} pulses: order {barring[0]:g} is over 25 % of its limit"
        )
    return limits._replace(
        individual=np.fmax(limits.individual, others),
        row=f"{limits.row}; with the allowance for {pulses} pulses",
    )
