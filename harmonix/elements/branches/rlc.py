"""Reactors, and a general R-L-C branch between any nodes."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.records import Either, Fault, fault, field
from harmonix.base.values import (
    ANY,
    GROUND,
    NOT_NEGATIVE,
    POSITIVE,
    ByOrder,
    Choice,
    Matrix,
    Number,
)
from harmonix.elements.common import wiring
from harmonix.elements.common.bus import BUS, PHASES, Site, Terminal
from harmonix.elements.common.element import Branch, Shunt
from harmonix.elements.common.impedance import (
    Coupled,
    Growth,
    Resistive,
    coupled_impedance,
    grown,
    split,
)
from harmonix.elements.common.primitives import SERIES, SHUNT, Builder, columns, short_circuit
from harmonix.elements.common.series import per_unit, stamp_series
from harmonix.elements.lines.line_laws import Rows


class Rlc(NamedTuple):
    """A branch in ohms at the fundamental. The capacitor is in series with R-L, or across it."""

    r: float
    xl: float
    xc: float = 0.0
    shunt_g: float = 0.0  # across R-L
    shunt_b: float = 0.0
    weight: float = 0.0
    exponent: float = 0.0


Curve: TypeAlias = tuple[tuple[float, float], ...]
_FLAT: Curve = ((1.0, 1.0),)


class Curved(NamedTuple):
    """A branch whose resistance and inductance have a factor at each order."""

    rlc: Rlc
    r_factors: Curve
    l_factors: Curve


def _factor(orders: Array, curve: Curve) -> Array:
    known_orders, factors = np.array(curve).T
    return np.interp(orders, known_orders, factors)


def curved_impedance(orders: Array, parameters: Sequence[Curved]) -> Array:
    r_factors = np.array([_factor(orders, branch.r_factors) for branch in parameters])
    l_factors = np.array([_factor(orders, branch.l_factors) for branch in parameters])
    return rlc_impedance(orders, [branch.rlc for branch in parameters], r_factors, l_factors)


def curved_admittance(orders: Array, parameters: Sequence[Curved]) -> Array:
    return 1 / curved_impedance(orders, parameters)


def rlc_impedance(
    orders: Array, parameters: Sequence[Rlc], r_factor: Array | int = 1, l_factor: Array | int = 1
) -> Array:
    r, xl, xc, shunt_g, shunt_b, weight, exponent = columns(parameters)
    coil = r * r_factor * grown(orders, weight, exponent) + 1j * xl * l_factor * orders
    divisor = 1 + coil * (shunt_g + 1j * shunt_b * orders)
    # A lossless tank at its own frequency is open; rounding alone decides how open.
    return coil / np.where(divisor == 0, 1e-15, divisor) - 1j * xc / orders


def rlc_admittance(orders: Array, parameters: Sequence[Rlc]) -> Array:
    return 1 / rlc_impedance(orders, parameters)


def stamp_rlc(
    net: Builder,
    rlc: Rlc,
    branches: wiring.Wiring,
    nodes: tuple[int, ...],
    roles: int,
    through_volts: float | None = None,
) -> None:
    """Add R-L-C branches.

    ``through_volts`` is the nominal voltage of a branch that carries supply between nodes.
    """
    conducts = through_volts is not None
    if not rlc.r and not rlc.xl and not rlc.xc:
        net.impedance(short_circuit, (), branches, nodes, roles, conducts=conducts)
    elif rlc.xl and rlc.xc:  # it may be a short circuit at its tuned order
        net.impedance(rlc_impedance, rlc, branches, nodes, roles, conducts=conducts)
    elif through_volts is not None:
        size_pu = per_unit(rlc.r + rlc.xl + rlc.xc, through_volts)
        largest_pu = math.inf if rlc.shunt_b else size_pu  # a tank is open at its tuned order
        stamp_series(net, rlc_admittance, rlc, branches, nodes, roles, (size_pu, largest_pu))
    else:
        net.admittance(rlc_admittance, rlc, branches, nodes, roles)


def reactance_ohm(x_ohm: float | None, l_mh: float | None, site: Site) -> float:
    return 2e-3 * math.pi * site.frequency_hz * l_mh if l_mh is not None else x_ohm or 0.0


def _rl(ohms: complex, growth: Growth) -> Rlc:
    return Rlc(ohms.real, ohms.imag, 0.0, 0.0, 0.0, *growth)


class Reactor(Shunt, Resistive):
    """A shunt reactor."""

    kvar: float = field(POSITIVE, "absorbed at rated_kv", units={"mvar": 1e3})
    x_over_r: float = field(Number(above=0, infinite=True), "X/R; .inf is lossless")

    def faults(self, site: Site) -> Iterator[Fault]:
        yield from super().faults(site)
        yield from self.growth_faults()

    def rlc(self, site: Site) -> Rlc:
        unit = split(1, self.x_over_r)
        ohms = self.rated_volts(site.bus(self.bus)) ** 2 * self.branch_count / (1e3 * self.kvar)
        return _rl(ohms * unit.imag * unit, self.growth)

    def stamp(self, net: Builder) -> None:
        nodes = net.nodes(self.bus, self.conductors)
        stamp_rlc(net, self.rlc(net.site), self.wiring, nodes, SHUNT)


class SeriesReactor(Branch, Resistive):
    """A reactor in each phase between two buses."""

    x_ohm: float = field(POSITIVE, "reactance of each phase", default=None)
    l_mh: float = field(POSITIVE, "inductance of each phase", default=None)
    z_pct: float = field(Number(above=0, percent=True), "reactance on kva", default=None)
    kva: float = field(POSITIVE, "three-phase base of z_pct", default=None)
    x_over_r: float = field(Number(above=0, infinite=True), "X/R; .inf is lossless")

    alternatives = (Either("x_ohm", "l_mh", "z_pct kva"),)

    def faults(self, site: Site) -> Iterator[Fault]:
        yield from super().faults(site)
        yield from self.growth_faults()

    def rlc(self, site: Site) -> Rlc:
        x = reactance_ohm(self.x_ohm, self.l_mh, site)
        if self.z_pct is not None:
            x = 10 * self.z_pct * site.bus(self.from_bus).kv ** 2 / self.kva
        return _rl(complex(x / self.x_over_r, x), self.growth)

    def stamp(self, net: Builder) -> None:
        poles = wiring.series(len(self.phases))
        stamp_rlc(net, self.rlc(net.site), poles, self.nodes(net), SERIES, self.volts(net.site))


class RlcBranch(Branch, Resistive):
    """R, L and C in each conductor, between any nodes: a grounding impedance, a series capacitor."""

    to_bus: str = field(BUS, "the bus at the other end; ground when absent", None, key="to")
    r_ohm: float = field(NOT_NEGATIVE, "in series with the inductance", default=0.0)
    x_ohm: float | None = field(NOT_NEGATIVE, "inductive reactance", default=None)
    l_mh: float | None = field(NOT_NEGATIVE, "inductance", default=None)
    xc_ohm: float | None = field(POSITIVE, "capacitive reactance", default=None)
    c_uf: float | None = field(POSITIVE, "capacitance", default=None)
    capacitor: str = field(
        Choice("series", "parallel"), "the capacitor is in series with R-L, or across it", "series"
    )
    parallel_r_ohm: float | None = field(POSITIVE, "a resistor across R-L", default=None)
    r_factor_by_order: Curve | None = field(
        ByOrder(ANY), "order: factor on r_ohm; linear between orders, and held beyond", default=None
    )
    l_factor_by_order: Curve | None = field(
        ByOrder(ANY), "order: factor on the inductance, likewise", default=None
    )
    r_matrix_ohm: Rows = field(Matrix(), "resistance of coupled conductors", default=None)
    x_matrix_ohm: Rows = field(Matrix(), "reactance of coupled conductors", default=None)

    alternatives = (
        Either(
            "r_ohm? x_ohm? l_mh? xc_ohm? c_uf? capacitor? parallel_r_ohm? "
            "r_factor_by_order? l_factor_by_order?",
            "r_matrix_ohm x_matrix_ohm",
        ),
        Either("x_ohm", "l_mh", required=False),
        Either("xc_ohm", "c_uf", required=False),
    )

    @property
    def supplies(self) -> bool:
        return self.to_bus is not None

    def terminals(self, site: Site) -> Sequence[Terminal]:
        return super().terminals(site) if self.supplies else (Terminal(self.from_bus, self.phases),)

    def rlc(self, site: Site) -> Rlc:
        xc = self.xc_ohm or 0.0
        if self.c_uf is not None:
            xc = 1e6 / (2 * math.pi * site.frequency_hz * self.c_uf)
        across = 1 / xc if xc and self.capacitor == "parallel" else 0.0
        g = 0.0 if self.parallel_r_ohm is None else 1 / self.parallel_r_ohm
        xl = reactance_ohm(self.x_ohm, self.l_mh, site)
        return Rlc(self.r_ohm, xl, 0.0 if across else xc, g, across, *self.growth)

    @property
    def has_curves(self) -> bool:
        return bool(self.r_factor_by_order or self.l_factor_by_order)

    def curved(self, site: Site) -> Curved:
        return Curved(
            self.rlc(site), self.r_factor_by_order or _FLAT, self.l_factor_by_order or _FLAT
        )

    def faults(self, site: Site) -> Iterator[Fault]:
        yield from self.growth_faults()
        studied = np.arange(1.0, site.max_order + 1)
        if self.r_factor_by_order and _factor(studied, self.r_factor_by_order).min() < 0:
            message = "makes the resistance negative, so the branch amplifies harmonics there."
            yield fault("r_factor_by_order", message, warning=True)
        if self.supplies:
            yield from super().faults(site)
        elif self.to_phases:
            yield fault("to_phases", "needs the to bus, which may be the same as from. Add it.")
        rlc = self.rlc(site)
        if self.r_matrix_ohm is not None:
            for key in ("r_matrix_ohm", "x_matrix_ohm"):
                if len(getattr(self, key)) != len(self.phases):
                    yield fault(key, f"needs {len(self.phases)} rows, one for each of phases.")
        elif not any(map(self.given, ("r_ohm", "x_ohm", "l_mh", "xc_ohm", "c_uf"))):
            yield fault("", 'missing field. Give "r_ohm", "x_ohm" or "c_uf".')
        elif (rlc.shunt_g or rlc.shunt_b) and not (rlc.r or rlc.xl):
            yield fault("", "what is in parallel is shorted by an R-L of 0. Give r_ohm or x_ohm.")

    def stamp(self, net: Builder) -> None:
        count, far = len(self.phases), self.to_phases or self.phases
        if self.supplies:
            branches, nodes = wiring.series(count), self.nodes(net)
        else:
            branches, nodes = wiring.grounded(count), net.nodes(self.from_bus, self.phases)
        through = self.supplies and self.to_bus != self.from_bus and set(far) != {GROUND}
        # What hangs on a phase is a load. What grounds a neutral is part of the supply.
        roles = SHUNT if not through and set(self.phases) & set(PHASES) else SERIES
        if self.has_curves:
            curved = self.curved(net.site)
            if through:  # a factor may bring it near zero
                net.impedance(curved_impedance, curved, branches, nodes, roles, conducts=True)
            else:
                net.admittance(curved_admittance, curved, branches, nodes, roles, 1, self.supplies)
        elif self.r_matrix_ohm is None:
            through_volts = self.volts(net.site) if self.supplies else None
            stamp_rlc(net, self.rlc(net.site), branches, nodes, roles, through_volts)
        else:
            ohms = Coupled(
                np.array(self.r_matrix_ohm) + 1j * np.array(self.x_matrix_ohm), self.growth
            )
            net.impedance(coupled_impedance, ohms, branches, nodes, roles, conducts=self.supplies)
