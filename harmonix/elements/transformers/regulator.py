"""Step voltage regulators."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.records import Either, Fault, fault, field
from harmonix.base.values import ANY, POSITIVE, X_OVER_R, Choice, Flag, ListOf, Number
from harmonix.elements.common.bus import Site
from harmonix.elements.common.element import Branch
from harmonix.elements.common.impedance import Coupled, Resistive, coupled_admittance, split
from harmonix.elements.common.primitives import SERIES, Builder, short_circuit
from harmonix.elements.common.series import per_unit, stamp_series
from harmonix.elements.common.wiring import Wiring, series

_EACH = "one value, or one per unit"
_PER_UNIT = ("taps", "set_volt", "r_volt", "x_volt")


class Regulator(Branch, Resistive):
    """Step regulators: the voltage at to is (1 + tap × step) times that at from."""

    connection: str = field(
        Choice("wye", "open_delta"),
        "open_delta has two units, and the second of phases is common",
        default="wye",
    )
    taps: tuple[int, ...] = field(
        ListOf(Number(whole=True), most=3), f"fixed, or where control starts; {_EACH}", (0,)
    )
    step_pct: float = field(Number(above=0, most=10, percent=True), "one tap", default=0.625)
    max_tap: int = field(Number(least=1, most=100, whole=True), "raise or lower", default=16)
    kva: float = field(POSITIVE, "the through power of all units, base of z_pct", default=None)
    z_pct: float = field(Number(above=0, percent=True), "ideal when absent", default=None)
    x_over_r: float = field(X_OVER_R, "X/R of that impedance", default=None)
    set_volt: tuple[float, ...] = field(
        ListOf(POSITIVE, most=3), f"turns on control: the relay's set point; {_EACH}", None
    )
    band_volt: float = field(POSITIVE, "the whole width of the relay's band", default=2.0)
    pt_ratio: float = field(POSITIVE, "ratio of the voltage transformer", default=None)
    ct_amp: float = field(POSITIVE, "primary rating of the current transformer", default=None)
    r_volt: tuple[float, ...] = field(ListOf(ANY, most=3), f"line-drop R; {_EACH}", default=(0.0,))
    x_volt: tuple[float, ...] = field(ListOf(ANY, most=3), f"line-drop X; {_EACH}", default=(0.0,))
    ganged: bool = field(Flag(), "the first unit's relay moves every tap", default=False)

    alternatives = (
        Either("z_pct kva x_over_r", required=False),
        Either("set_volt pt_ratio band_volt? ganged? ct_amp? r_volt? x_volt?", required=False),
    )

    @property
    def controlled(self) -> bool:
        return self.set_volt is not None

    @property
    def coils(self) -> Array:
        """Return the matrix from the voltages of its phases to those across its units."""
        if self.connection == "wye":
            return np.eye(len(self.phases))
        return np.array([[1.0, -1, 0], [0, -1, 1]])

    def each(self, name: str) -> Array:
        return np.broadcast_to(getattr(self, name), len(self.coils))

    @property
    def ratios(self) -> Array:
        return 1 + self.each("taps") * self.step_pct / 100

    def unit_ohm(self, site: Site) -> complex:
        if self.z_pct is None:
            return 0j
        bus = site.bus(self.to_bus)
        volts = bus.phase_volts if self.connection == "wye" else 1e3 * bus.kv
        return (
            split(self.z_pct / 100, self.x_over_r) * volts**2 * len(self.coils) / (1e3 * self.kva)
        )

    def faults(self, site: Site) -> Iterator[Fault]:
        yield from super().faults(site)
        yield from self.growth_faults()
        if len(self.phases) not in ((1, 2, 3) if self.connection == "wye" else (3,)):
            yield fault("phases", "needs one to three phases in wye, or three in open delta.")
        for name in _PER_UNIT:
            if self.given(name) and len(getattr(self, name)) not in (1, len(self.coils)):
                yield fault(name, f"needs one value, or {len(self.coils)}.")
        if max(map(abs, self.taps)) > self.max_tap:
            yield fault("taps", f"must be between -{self.max_tap} and {self.max_tap} (max_tap).")
        if self.max_tap * self.step_pct >= 50:
            yield fault("step_pct", "gives a range of 50 % or more. Lower it, or max_tap.")
        if self.ct_amp is None and (self.given("r_volt") or self.given("x_volt")):
            yield fault("", 'missing field "ct_amp", which line-drop compensation needs. Add it.')

    def stamp(self, net: Builder) -> None:
        nodes, ohms = self.nodes(net), self.unit_ohm(net.site)
        units = Wiring(np.hstack([self.ratios[:, None] * self.coils, -self.coils]))
        if ohms:
            leakage = Coupled(ohms * np.eye(units.branches), self.growth)
            size_pu = per_unit(abs(self.unit_ohm(net.site)), self.volts(net.site))
            stamp_series(net, coupled_admittance, leakage, units, nodes, SERIES, (size_pu, size_pu))
        else:
            net.impedance(short_circuit, (), units, nodes, SERIES, conducts=True)
        if self.connection == "open_delta":
            net.impedance(short_circuit, (), series(1), nodes[1::3], SERIES, conducts=True)

    def relay_volts(self, volts: Array, amps: Array) -> Array:
        """Return what each relay sees, from the voltages at the to bus and the currents into it."""
        if self.connection == "open_delta":
            # The relay turns each line current by the 30 degrees between line and phase voltage.
            amps = amps[::2] * cmath.rect(1, math.pi / 6) ** np.array([1, -1])
        compensator = self.each("r_volt") + 1j * self.each("x_volt")
        drop = 0 if self.ct_amp is None else compensator * amps / self.ct_amp
        return np.abs(self.coils @ volts / self.pt_ratio - drop)

    def stepped(self, volts: Array, amps: Array) -> "Regulator":
        """Return a copy with its taps half-way to the band, so that regulators in series do not overshoot."""
        seen = self.relay_volts(volts, amps)
        error = self.each("set_volt") - seen
        outside = np.maximum(np.abs(error) - self.band_volt / 2, 0)
        steps = np.sign(error) * np.ceil(outside / (2 * seen.clip(1e-6) * self.step_pct / 100))
        steps *= seen > 0  # a dead regulator does not move
        taps = np.clip(
            self.each("taps") + (steps[0] if self.ganged else steps), -self.max_tap, self.max_tap
        )
        return self.replace(taps=tuple(map(int, taps)))
