"""The filter at a drive's input: a reactor from the bus, and then a branch across the lines.

    bus ──reactor──┬── bridge
                   shunt branch

From the bus, it is a shunt admittance beside a share of the bridge's current. Values are per unit of
the drive's rating.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.spectra.cycle import Bridge
from harmonix.spectra.rectifiers import EVERY_ORDER, Rectifiers

_TOLERANCE_PU = 2e-5


class InputFilter(NamedTuple):
    """A drive's input filter, per unit of its rating at the fundamental."""

    series_x: float
    series_r: float
    shunt_xc: float
    shunt_x: float
    shunt_r: float

    def _series_pu(self, orders: Array) -> Array:
        return self.series_r + 1j * self.series_x * orders

    def _shunt_pu(self, orders: Array) -> Array:
        return self.shunt_r + 1j * (self.shunt_x * orders - self.shunt_xc / orders)

    def admittance_pu(self, orders: Array) -> Array:
        return 1 / (self._series_pu(orders) + self._shunt_pu(orders))

    def gain(self, orders: Array) -> Array:
        """Return the share of the bus's voltage that reaches the bridge, and of its current that returns."""
        return self._shunt_pu(orders) * self.admittance_pu(orders)

    def behind_pu(self, orders: Array) -> Array:
        """Return the impedance that the bridge sees, if the bus is stiff."""
        return self._series_pu(orders) * self.gain(orders)

    def drifted(self, capacitance: float, inductance: float) -> "InputFilter":
        """Return a copy with its capacitance and inductances multiplied by these."""
        return self._replace(
            series_x=self.series_x * inductance,
            shunt_xc=self.shunt_xc / capacitance,
            shunt_x=self.shunt_x * inductance,
        )


def filter_admittance(orders: Array, filters: Sequence[InputFilter]) -> Array:
    return np.array([circuit.admittance_pu(orders) for circuit in filters])


@lru_cache(maxsize=512)
def filtered_amps(
    bridge: Bridge, input_filter: InputFilter, supply_pu: complex, max_order: int
) -> Array:
    """Return the source beside the filter's admittance, by order, at rated bus voltage."""
    on_supply = input_filter._replace(
        series_r=input_filter.series_r + supply_pu.real,
        series_x=input_filter.series_x + supply_pu.imag,
    )
    behind_pu = np.where(
        EVERY_ORDER == 1, input_filter.behind_pu(EVERY_ORDER), on_supply.behind_pu(EVERY_ORDER)
    )
    emfs, orders = np.zeros((1, 2, max_order), dtype=complex), EVERY_ORDER[:max_order]
    per_phase = 1.5**0.5  # alpha's size
    emfs[0, :, 0] = per_phase * input_filter.gain(orders[:1]) * np.array([1, -1j])
    circuit = Rectifiers([bridge], behind_pu[:, None, None] * np.eye(2), repeats=6)
    return (
        input_filter.gain(orders)
        * circuit.solve(emfs, np.zeros(1), _TOLERANCE_PU)[0, 0]
        / per_phase
    )
