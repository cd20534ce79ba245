"""The figures of one filter branch on a bus of its own: its parts, duty, drift and resonances."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import SQRT3, Array
from harmonix.base.tables import Table
from harmonix.elements.banks.filter import Filter, order_of
from harmonix.elements.banks.filter_circuit import PARTS, Circuit, part_value, single_tuned_pair
from harmonix.elements.common.bus import Site
from harmonix.studies import resonance

BUS = "BUS"
_FUNDAMENTAL = np.ones(1)


class Figure(NamedTuple):
    quantity: str
    value: float
    unit: str = ""


def figure_table(figures: Iterable[Figure]) -> Table:
    return Table.from_rows("quantity value unit", figures)


class LoneBranch:
    """A filter at nominal voltage, beside a lossless supply if ``sc_mva`` is given."""

    def __init__(self, bank: Filter, site: Site, sc_mva: float | None = None) -> None:
        self.bank, self.site, self.sc_mva = bank, site, sc_mva
        self.bus = site.bus(BUS)
        self.circuit = bank.nominal_circuit(site)
        self.order = order_of(self.circuit)
        self.wye_share = 1 / 3 if bank.connected == "delta" else 1.0

    def delivered_kva(self) -> complex:
        """Return the losses, and the reactive power that is delivered."""
        return complex(1e3 * self.bus.kv**2 / self._wye_ohms(self.circuit, _FUNDAMENTAL)[0])

    def figures(self, frequency_drift_pct: float) -> Iterator[Figure]:
        yield from self._parts()
        if self.bank.kind == "double_tuned":
            yield from self._as_single_tuned()
        else:
            yield from self._tuning()
        yield from self._duty()
        yield from self._drift(1 + frequency_drift_pct / 100)
        if self.sc_mva is not None:
            yield from self._resonances(self.sc_mva)

    def impedance_table(self) -> Table:
        orders = np.round(np.linspace(1, 50, 981), 9)
        ohms = self._wye_ohms(self.circuit, orders)
        return Table(
            order=orders,
            frequency_hz=orders * self.site.frequency_hz,
            r_ohm=ohms.real,
            x_ohm=ohms.imag,
            z_ohm=np.abs(ohms),
            z_with_supply_ohm=np.abs(self._with_supply(orders)[0]) if self.sc_mva else np.nan,
        )

    def _parts(self) -> Iterator[Figure]:
        for part in PARTS[self.bank.kind]:
            ohms = self.circuit.ohms(part)
            if not part.startswith("R"):
                yield Figure(part, *part_value(part, ohms, self.site.frequency_hz))
                yield Figure(f"X_{part}", ohms, "ohm")
            elif math.isfinite(ohms):
                yield Figure(part, ohms, "ohm")

    def _tuning(self) -> Iterator[Figure]:
        xn, r = self.circuit.xc / self.order, self.circuit.r
        yield Figure("X_n", xn, "ohm")
        yield Figure("tuned order", self.order)
        yield Figure("tuned frequency", self.order * self.site.frequency_hz, "Hz")
        if r and self.bank.has_reactor:
            yield Figure("q", xn / r if self.bank.kind == "single_tuned" else r / xn)

    def _as_single_tuned(self) -> Iterator[Figure]:
        hertz = self.site.frequency_hz
        for count, branch in enumerate(single_tuned_pair(self.circuit), 1):
            yield Figure(f"as single-tuned {count}: order", order_of(branch))
            yield Figure(f"as single-tuned {count}: C", *part_value("C", branch.xc, hertz))
            yield Figure(f"as single-tuned {count}: L", *part_value("L", branch.xl, hertz))

    def _duty(self) -> Iterator[Figure]:
        rated_volts, bus_volts = self.bank.rated_volts(self.bus), self.bank.nominal_volts(self.bus)
        xc, kva = self.circuit.xc, self.delivered_kva()
        yield Figure("capacitor, nameplate", 3 * rated_volts**2 / xc / 1e3, "kvar")
        yield Figure("capacitor, at bus voltage", 3 * bus_volts**2 / xc / 1e3, "kvar")
        yield Figure("delivered", kva.imag, "kvar")
        yield Figure("fundamental losses", kva.real, "kW")
        yield Figure("fundamental current", abs(kva) / SQRT3 / self.bus.kv, "A")
        branch_amps = bus_volts / abs(self.circuit.impedance(_FUNDAMENTAL)[0])
        yield Figure("capacitor voltage", 100 * branch_amps * xc / rated_volts, "% of rated")

    def _drift(self, frequency_pu: float) -> Iterator[Figure]:
        drifted = self.bank.circuit(self.site)
        if drifted == self.circuit and frequency_pu == 1:
            return
        drifted_order = order_of(drifted) / frequency_pu
        yield Figure("tuned order after drift", drifted_order)
        yield Figure("detuning", 100 * (self.order / drifted_order - 1), "%")
        ohms = self._wye_ohms(drifted, np.array([self.order * frequency_pu]))[0]
        yield Figure("impedance at its order after drift", abs(ohms), "ohm")

    def _resonances(self, sc_mva: float) -> Iterator[Figure]:
        bare_order = math.sqrt(self.circuit.xc * self.wye_share * sc_mva) / self.bus.kv
        yield Figure("resonance of the capacitor alone", bare_order, "order")
        orders = np.linspace(1, 50, 491)
        ohms = self._with_supply(orders)
        for found in resonance.find(orders, ohms, self._with_supply, np.zeros(0), np.zeros(1)):
            if found.kind == "parallel":
                yield Figure("parallel resonance", found.order, "order")

    def _wye_ohms(self, circuit: Circuit, orders: Array) -> Array:
        return circuit.impedance(orders) * self.wye_share

    def _with_supply(self, orders: Array) -> Array:
        """Return the impedance of the branch and the supply in parallel, as [1, order]."""
        supply = 1j * orders * self.bus.kv**2 / (self.sc_mva or math.inf)
        branch = self._wye_ohms(self.circuit, orders)
        loop = supply + branch
        return (supply * branch / np.where(loop == 0, 1e-15 * supply, loop))[None]
