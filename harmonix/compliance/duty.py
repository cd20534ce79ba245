"""What the parts of a capacitor bank or filter must withstand, over all orders."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.elements.banks.capacitor import Bank
from harmonix.elements.banks.filter_circuit import Circuit
from harmonix.elements.common.bus import Site

DUTIES = ("capacitor_rms_voltage", "capacitor_peak_voltage", "capacitor_current", "capacitor_kvar")

# Percent of rating for each of DUTIES. IEC 60871 (and 60831) limit neither peak nor kvar.
DUTY_LIMITS = {
    "ieee18": (110.0, 120.0, 135.0, 135.0),
    "iec60871": (100.0, math.inf, 130.0, math.inf),
}


def capacitor_duty_pct(
    orders: Array, amps: Array, xc: Any, rated_xc: Any, rated_volts: Any
) -> Array:
    """Each of DUTIES, on a new first axis, from the sizes of currents with the order last.

    The peak is the arithmetic sum, which bounds it whatever the phase angles.
    """
    current = amps * (rated_xc / rated_volts)
    voltage = amps * (xc / rated_volts) / orders
    rms_voltage, rms_current, kvar = (
        np.einsum("...k,...k", a, b)
        for a, b in ((voltage, voltage), (current, current), (voltage, current))
    )
    return 100 * np.array([np.sqrt(rms_voltage), voltage.sum(axis=-1), np.sqrt(rms_current), kvar])


class Duty(NamedTuple):
    quantity: str
    value: Array
    limit: float


def bank_duties(
    bank: Bank, site: Site, standard: str, orders: Array, amps: Array
) -> Iterator[Duty]:
    """The limits of an existing bank, from the sizes of its branch currents as [..., order]."""
    circuit, nominal, bus = bank.circuit(site), bank.nominal_circuit(site), site.bus(bank.bus)
    capacitors: list[tuple[Any, ...]] = [("", amps, circuit.xc, nominal.xc, bank.rated_volts(bus))]
    if rated_volts := getattr(bank, "c2_rated_volt", None):
        second = amps * np.abs(circuit.shares(orders)["C2"])
        capacitors.append(("second_", second, circuit.xc2, nominal.xc2, rated_volts))
    for prefix, *capacitor in capacitors:
        for quantity, value, limit in zip(
            DUTIES, capacitor_duty_pct(orders, *capacitor), DUTY_LIMITS[standard]
        ):
            if math.isfinite(limit):
                yield Duty(prefix + quantity, value, limit)
    if most_pct := getattr(bank, "max_current_pct", None):
        rated_amps = bank.nominal_volts(bus) / abs(nominal.impedance(np.ones(1))[0])
        yield Duty("reactor_current", 100 * np.sqrt((amps**2).sum(axis=-1)) / rated_amps, most_pct)


class PartDuty(NamedTuple):
    """Of one part in one branch."""

    part: str
    ohms: float
    amps: Array  # by order
    volts: Array


def part_duties(circuit: Circuit, orders: Array, amps: Array) -> Iterator[PartDuty]:
    """From the size of the branch's current at each order."""
    for part, share in circuit.shares(orders).items():
        ohms = circuit.ohms(part)
        if 0 < ohms < math.inf:
            own = amps * np.abs(share)
            yield PartDuty(
                part, ohms, own, own * ohms * orders ** {"C": -1, "L": 1, "R": 0}[part[0]]
            )
