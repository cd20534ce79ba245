"""The one rule of acceptance: what may be said against a change to a case. Nothing else accepts."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.case.design_settings import DesignSettings
from harmonix.compliance.findings import Finding, tightest_first
from harmonix.compliance.verdict import Verdict
from harmonix.criteria.criterion import Kind, within
from harmonix.design.operation import Operation, Operations

# An overload may grow by this much, since any remedy moves the voltage.
NO_WORSE = 1.01
_SPARE_KVAR_PER_KVA = 0.01

# The share of its rating that equipment uses, by scenario, location and quantity.
Loadings = Mapping[tuple[str, str, str], float]


class Ground(Enum):
    """Why a change is not accepted."""

    UNSOLVED = "it cannot be written or solved"
    UNJUDGED = "no limit on distortion applies to it"
    LIMIT = "check --robust fails it"
    RATING = "a new bank is overloaded once background distortion is allowed for"
    MARGIN = "it leaves less than design.margin_pct"
    STABILITY = "an active filter would oscillate"
    BOUND = "it breaks a bound of the design section on the fundamental"
    OVERLOAD = "it overloads equipment, or adds to an overload"


class Objection(NamedTuple):
    ground: Ground
    text: str
    scenario: str = ""
    location: str = ""
    quantity: str = ""
    usage: float = math.inf  # of what is allowed
    finding: Finding | None = None

    @property
    def place(self) -> tuple[str, str, str]:
        return self.scenario, self.location, self.quantity


class Bound(NamedTuple):
    """One bound on the fundamental. In a search, its figures are arrays of candidates."""

    location: str
    quantity: str
    usage: Any  # above 1 where it is broken
    value: Any


_BOUND_WORDS = {
    "voltage_rise": "in scenario {scenario}, it raises the voltage by {value:.2f} %, against "
    "{settings.max_voltage_rise_pct:g} %",
    "overvoltage": "in scenario {scenario}, it raises a bus to {value:.4f} pu, against "
    "{settings.max_voltage_pu:g}",
    "reactive_absorption": "{location} absorbs {value:.0f} % of its kVA in scenario {scenario}, "
    "against {settings.max_absorption_pct:g} %",
    "leading_pf": "in scenario {scenario}, {location} has a power factor of {value:.2f} leading, "
    "against {settings.leading_pf:g}",
    "target_pf": "power factor at {location}, scenario {scenario}: {value:.3f} against a target of "
    "{settings.target_pf:g}",
}


def bounds(settings: DesignSettings, before: Operation, after: Operation) -> Iterator[Bound]:
    """Yield the bounds of one scenario. What is beyond one already may go no further."""
    if nodes := [node for node in after.volts_pu if node in before.volts_pu]:
        now_pu = np.array([after.volts_pu[node] for node in nodes])
        was_pu = np.reshape(
            [before.volts_pu[node] for node in nodes], (-1, *[1] * (now_pu.ndim - 1))
        )
        rise_pct = 100 * (now_pu - was_pu).max(axis=0)
        yield Bound("", "voltage_rise", rise_pct / settings.max_voltage_rise_pct, rise_pct)
        over_pu = now_pu - np.maximum(settings.max_voltage_pu, was_pu + 1e-4)
        highest_pu = (now_pu * (over_pu > 0)).max(axis=0)
        yield Bound("", "overvoltage", 1 + 10 * over_pu.max(axis=0), highest_pu)
    for machine, absorbed_pu in after.absorbed_pu.items():
        most_pu = max(settings.max_absorption_pct / 100, before.absorbed_pu.get(machine, 0) + 1e-3)
        yield Bound(machine, "reactive_absorption", absorbed_pu / most_pu, 100 * absorbed_pu)
    for pcc, kva in after.kva.items():
        kw, size = np.abs(kva.real), np.abs(kva) + 1e-6
        if settings.leading_pf is not None:
            had_kvar = -before.kva.get(pcc, 0j).imag + 1e-4 * size
            most_kvar = np.maximum(kvar_at_pf(kw, settings.leading_pf), had_kvar)
            yield Bound(pcc, "leading_pf", 1 + (-kva.imag - most_kvar) / size, kw / size)
        if settings.target_pf is not None:
            short_kvar = kva.imag - kvar_at_pf(kw, settings.target_pf) - 1e-6
            yield Bound(pcc, "target_pf", 1 + short_kvar / size, kw / size)


def kvar_at_pf(kw: Any, pf: Any) -> Any:
    return kw * np.tan(np.arccos(pf))


def lacking_kvar(kva: Any, pf: Any) -> Array:
    """Return what must be delivered to reach a power factor, with some to spare. One of 0 asks nothing."""
    lacking = np.imag(kva) - kvar_at_pf(np.abs(np.real(kva)), pf)
    return np.where(
        (lacking > 0) & (np.asarray(pf) > 0), lacking + _SPARE_KVAR_PER_KVA * np.abs(kva), 0
    )


def loadings_of(findings: Iterable[Finding]) -> Loadings:
    equipment = tightest_first(finding for finding in findings if finding.kind is Kind.EQUIPMENT)
    return {(f.scenario, f.location, f.quantity): f.usage for f in reversed(equipment)}


@dataclass(frozen=True)
class Rule:
    """What a change must meet, given the case as it stands."""

    settings: DesignSettings
    before: Operations
    loadings: Loadings

    def allowed(self, kind: Kind, is_judged: bool, place: tuple[str, str, str]) -> float:
        """Return the share of a limit that may be used, at a scenario, location and quantity."""
        aim, had = 1 - self.settings.margin_pct / 100, self.loadings.get(place, 0)
        if kind is Kind.DISTORTION:
            return aim
        if kind is not Kind.EQUIPMENT:
            return 1.0
        if not is_judged:
            return math.inf if self.settings.allow_overloads else max(1, NO_WORSE * had)
        # Equipment that was on the edge of its rating need not gain a margin.
        return 1.0 if 1 / NO_WORSE < had <= 1 else aim

    def usage(self, finding: Finding) -> float:
        """Return a value per unit of what a change may use."""
        place = finding.scenario, finding.location, finding.quantity
        return finding.usage / self.allowed(finding.kind, finding.decides, place)

    def objections(
        self,
        verdict: Verdict,
        for_background: Sequence[Finding],
        at_most_kvar: Operations,
        nominal: Operations,
    ) -> list[Objection]:
        """Return all that stands against a change, the gravest first.

        ``for_background`` has the duty of its new banks, with the background allowed for.
        """
        found = [
            *self._to_findings(verdict.rated, Ground.LIMIT),
            *self._to_findings(for_background, Ground.RATING),
            *_instabilities(verdict),
            *self.broken_bounds(at_most_kvar, nominal),
        ]
        grounds = list(Ground)
        return sorted(found, key=lambda one: (grounds.index(one.ground), -one.usage))

    def _to_findings(self, findings: Iterable[Finding], if_failed: Ground) -> Iterator[Objection]:
        for finding in findings:
            if within(usage := self.usage(finding), 1):
                continue
            if not finding.decides:
                ground = Ground.OVERLOAD
                lead = f"it overloads equipment, with a harmonic overload at {finding.location}: "
            elif finding.passes:
                ground = Ground.MARGIN
                lead = f"its margin is under design.margin_pct, which is {self.settings.margin_pct:g}: "
            else:
                ground = if_failed
                lead = "with the allowance for background, " if ground is Ground.RATING else ""
            place = finding.scenario, finding.location, finding.quantity
            yield Objection(ground, f"{lead}{finding}", *place, usage, finding)

    def broken_bounds(self, at_most_kvar: Operations, nominal: Operations) -> Iterator[Objection]:
        """The target power factor holds at nominal values, and the rest where new banks deliver most."""
        for scenario, before in self.before.items():
            for is_target, after in ((False, at_most_kvar[scenario]), (True, nominal[scenario])):
                for location, quantity, usage, value in bounds(self.settings, before, after):
                    if (quantity == "target_pf") == is_target and not within(usage, 1):
                        text = _BOUND_WORDS[quantity].format(
                            scenario=scenario,
                            location=location,
                            value=value,
                            settings=self.settings,
                        )
                        yield Objection(Ground.BOUND, text, scenario, location, quantity, usage)


def _instabilities(verdict: Verdict) -> Iterator[Objection]:
    for solution in verdict.written:
        for sensor in solution.sensors:
            if orders := sensor.unstable_orders():
                label = solution.network.label(sensor.owner)
                text = f"{label} senses a capacitor, and would oscillate at order {orders[0]:g}"
                yield Objection(Ground.STABILITY, text, solution.network.scenario.name, label)
