"""Which limits apply at a bus: the standard's, a utility's own, and those of its system class."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array, is_harmonic
from harmonix.base.errors import InputError, Note, listed
from harmonix.case.model import Scenario
from harmonix.case.own_limits import OwnLimits, out_of_scope
from harmonix.case.sections import Pcc
from harmonix.spectra.formulas import MAX_ORDER
from harmonix.standards import STANDARDS
from harmonix.standards.standard import Connection, Limits
from harmonix.standards.standard import Statistic as Statistic
from harmonix.standards.system_classes import SYSTEM_CLASSES

# The standards that say how a meter's log is judged.
LOG_STANDARDS = tuple(name for name, standard in STANDARDS.items() if standard.statistics)
_NO_ORDERS = np.zeros(0)


class Rules(NamedTuple):
    standard: str
    connection: Connection
    own: tuple[OwnLimits, ...] = ()  # the last has the last word

    @classmethod
    def at_voltage(cls, standard: str, kv: float) -> "Rules":
        """With no case to say more about the place."""
        return cls(standard, Connection(kv))

    @classmethod
    def at_bus(cls, scenario: Scenario, name: str, pcc: Pcc | None = None) -> "Rules":
        settings, bus = scenario.settings, scenario.site.bus(name)
        pcc = pcc or Pcc(bus=name)
        standard = pcc.standard or settings.standard
        if reason := out_of_scope(standard, bus.kv):
            raise InputError(f"buses.{name}: {reason}")
        connection = Connection(
            bus.kv, bus.system_class, pcc.generation, int(pcc.pulses), settings.short_duration
        )
        return cls(standard, connection, tuple(filter(None, (settings.limits, pcc.limits))))

    def voltage_limits(self, orders: Array) -> Limits:
        standard, name = STANDARDS[self.standard], self.connection.system_class
        limits = tabled = standard.voltage_limits(self.connection, orders)
        for own in self.own:
            table = _OwnTable(own.name, dict(own.voltage_pct), own.voltage_others_pct, own.thd_pct)
            limits = table.laid_over(limits, orders)
        if name is None:
            return limits
        # A standard that has system classes has applied its own rule already.
        general = standard.voltage_limits(self.connection._replace(system_class=None), orders)
        thd_pct = SYSTEM_CLASSES[name].thd_pct if general.clause == tabled.clause else tabled.total
        if thd_pct >= limits.total:
            return limits
        clause = f"THD of 1992 Table 10.2, {name} system"
        return limits._replace(
            total=thd_pct, clause="; ".join(filter(None, (limits.clause, clause)))
        )

    def current_limits(self, sc_ratio: float, orders: Array) -> Limits:
        limits = STANDARDS[self.standard].current_limits(self.connection, sc_ratio, orders)
        for own in self.own:
            table = _OwnTable(own.name, dict(own.current_pct), own.current_others_pct, own.tdd_pct)
            limits = table.laid_over(limits, orders)
        return limits

    @property
    def limits_current(self) -> bool:
        """The IEC and EN levels are of voltage alone."""
        return bool(self.current_limits(0, _NO_ORDERS).clause)

    @property
    def ratio_steps(self) -> list[float]:
        return STANDARDS[self.standard].ratio_steps(self.connection)

    @property
    def statistics(self) -> tuple[Statistic, ...]:
        return STANDARDS[self.standard].statistics

    @property
    def highest_order(self) -> int:
        return STANDARDS[self.standard].highest_order

    def cautions(self, generation_share: float = 0.0) -> Iterator[Note]:
        yield from STANDARDS[self.standard].cautions(self.connection, generation_share)
        limited = {order for own in self.own for order, _ in own.voltage_pct + own.current_pct}
        if high := [f"{order:g}" for order in sorted(limited) if order > MAX_ORDER]:
            text = (
                f"order {listed(high)} has a limit, but orders above {MAX_ORDER} are not studied."
            )
            yield Note("warning", text)


class _OwnTable(NamedTuple):
    """One side of a utility's table. What it gives is final: no allowance multiplies it."""

    name: str
    by_order: Mapping[float, float]
    others: float | None
    total: float | None

    def laid_over(self, limits: Limits, orders: Array) -> Limits:
        if not (self.by_order or self.others or self.total):
            return limits
        given = np.where(is_harmonic(orders), self.others or math.nan, math.nan)
        given = np.array([self.by_order.get(h, rest) for h, rest in zip(orders.tolist(), given)])
        individual = np.where(np.isnan(given), limits.individual, given)
        if (allowance := limits.allowance) is not None:
            raised = np.where(np.isnan(given), allowance.individual, given)
            allowance = (
                allowance._replace(individual=raised) if (raised > individual).any() else None
            )
        whole = self.others and self.total
        return limits._replace(
            individual=individual,
            total=self.total or limits.total,
            clause=self.name
            if whole or not limits.clause
            else f"{self.name}, else {limits.clause}",
            allowance=allowance,
        )


def thd_limit_pct(scenario: Scenario, bus: str) -> float:
    """What a bus would be held to. Infinite where nothing would apply."""
    if out_of_scope(scenario.settings.standard, scenario.site.bus(bus).kv):
        return math.inf
    return Rules.at_bus(scenario, bus).voltage_limits(_NO_ORDERS).total
