"""What the parts of a capacitor bank or filter must withstand, over all orders."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import Array, rss
from harmonix.criteria.criterion import Criterion, Kind, Level, weighted_sum
from harmonix.elements.banks.capacitor import Bank
from harmonix.elements.common.bus import Site
from harmonix.standards.equipment import DUTIES, DUTY_LIMITS


class Capacitance(NamedTuple):
    """The capacitor of one branch. Each value may vary along the leading axes of the sizes."""

    xc_ohm: Any
    rated_xc_ohm: Any
    rated_volts: Any


class CapacitorDuty(Criterion):
    """A capacitor's duty, from its branch's currents. ``orders`` are multiples of the rated frequency.

    The peak is the arithmetic sum, which bounds it whatever the phase angles.
    """

    kind = Kind.DUTY

    def __init__(self, location: str, standard: str, orders: Array, part: Capacitance) -> None:
        super().__init__(location, standard)
        self.orders, self.part = orders, part
        self.limits = dict(zip(DUTIES, DUTY_LIMITS[standard]))

    def share_for_new_units(self, quantity: str) -> float:
        """Return the share of a limit that a new unit may use.

        The standards' overvoltage is for contingencies, and is not to be designed for.
        """
        return 100 / self.limits[quantity] if quantity == "capacitor_rms_voltage" else 1.0

    def levels(self, sizes: Array) -> Iterator[Level]:
        xc_ohm, rated_xc_ohm, rated_volts = self.part
        # Each in percent of its rating, per ampere; the voltage also falls with the order.
        current, voltage = (np.asarray(100 * xc / rated_volts) for xc in (rated_xc_ohm, xc_ohm))
        if current.ndim:
            current, voltage = current[..., 0], voltage[..., 0]
        squares, per_order = sizes**2, 1 / self.orders
        values = (
            voltage * np.sqrt(weighted_sum(squares, per_order**2)),
            voltage * weighted_sum(sizes, per_order),
            current * np.sqrt(squares.sum(axis=-1)),
            voltage * current / 100 * weighted_sum(squares, per_order),
        )
        for (quantity, limit), value in zip(self.limits.items(), values):
            if math.isfinite(limit):
                yield Level.overall(quantity, value, limit)


class SecondCapacitorDuty(CapacitorDuty):
    """The duty of C2, which carries ``shares`` of the branch's current at each order."""

    def __init__(
        self, location: str, standard: str, orders: Array, part: Capacitance, shares: Array
    ) -> None:
        super().__init__(location, standard, orders, part)
        self.shares = shares

    def levels(self, sizes: Array) -> Iterator[Level]:
        for level in super().levels(sizes * self.shares):
            yield level._replace(quantity=f"second_{level.quantity}")


class ReactorCurrent(Criterion):
    """The rms current of a filter's reactor, in percent of its rated fundamental current."""

    kind = Kind.DUTY

    def __init__(self, location: str, standard: str, rated_amps: float, most_pct: float) -> None:
        super().__init__(location, standard)
        self.rated_amps, self.most_pct = rated_amps, most_pct

    def levels(self, sizes: Array) -> Iterator[Level]:
        yield Level.overall("reactor_current", 100 * rss(sizes) / self.rated_amps, self.most_pct)


def bank_criteria(
    location: str, bank: Bank, site: Site, standard: str, orders: Array
) -> Iterator[Criterion]:
    """Yield the criteria of a bank that has some sections closed."""
    circuit, nominal, bus = bank.circuit(site), bank.nominal_circuit(site), site.bus(bank.bus)
    main = Capacitance(circuit.xc, nominal.xc, bank.rated_volts(bus))
    yield CapacitorDuty(location, standard, orders, main)
    if rated_volts := getattr(bank, "c2_rated_volt", None):
        second = Capacitance(circuit.xc2, nominal.xc2, rated_volts)
        shares = np.abs(circuit.shares(orders)["C2"])
        yield SecondCapacitorDuty(location, standard, orders, second, shares)
    if most_pct := getattr(bank, "max_current_pct", None):
        rated_amps = bank.nominal_volts(bus) / abs(nominal.impedance(np.ones(1))[0])
        yield ReactorCurrent(location, standard, rated_amps, most_pct)


class RatedDuty(Criterion):
    """An rms value against its rating. Each order of the current counts times its weight."""

    kind = Kind.DUTY

    def __init__(self, location: str, quantity: str, weights: Any, rating: float) -> None:
        super().__init__(location, "rating")
        self.quantity, self.weights, self.rating = quantity, weights, rating

    def levels(self, sizes: Array) -> Iterator[Level]:
        yield Level.overall(self.quantity, rss(sizes * self.weights) * (100 / self.rating), 100.0)
