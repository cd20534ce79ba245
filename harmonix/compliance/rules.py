"""Which limits apply at a gauge."""

import math

from harmonix.base.arrays import Array
from harmonix.case.model import Scenario
from harmonix.compliance.gauges import Gauge
from harmonix.compliance.limits import Limits, current_limits, current_table, voltage_limits


def limits_at(
    scenario: Scenario, gauge: Gauge, orders: Array, sc_ratio: float = math.nan
) -> Limits:
    standard, kv = scenario.settings.standard, scenario.site.bus(gauge.bus).kv
    if gauge.kind == "voltage":
        return voltage_limits(standard, kv, orders)
    return current_limits(standard, kv, sc_ratio, orders)


def ratio_steps(scenario: Scenario, gauge: Gauge) -> list[float]:
    """The values of Isc/IL, from 0, at which a current gauge's limits change."""
    table = current_table(scenario.settings.standard, scenario.site.bus(gauge.bus).kv)
    return [row.from_ratio for row in table.rows]
