"""When no bank passes: the smallest change to the design section with which one would."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harmonix.case.design_settings import MOST_BRANCHES
from harmonix.design.accept import Ground
from harmonix.design.search.banks.evolution import Evolution
from harmonix.design.search.banks.fitness import UNBUILDABLE, Found, estimate_of
from harmonix.design.search.banks.search import BankDesign, BankSearch

_BINDING = 0.9
# One more branch is not tried where the best misses by more than this for each that it has.
_WITHIN_REACH = 1.5
_MOST_ROUNDS = 3


class Loosening(NamedTuple):
    name: str
    step: float  # by which it is loosened
    loosest: float


_SETTINGS = {
    "voltage_rise": Loosening("max_voltage_rise_pct", 0.1, 20),
    "overvoltage": Loosening("max_voltage_pu", 0.005, 1.5),
    "reactive_absorption": Loosening("max_absorption_pct", 1, 100),
    "leading_pf": Loosening("leading_pf", -0.01, 0.01),
    "target_pf": Loosening("target_pf", -0.005, 0.005),
}


class Relaxation(NamedTuple):
    """It has no changes if its bank turns out to pass as it is."""

    changes: dict[str, float]  # to the design section; NaN removes a power factor
    design: BankDesign
    constraints: list[tuple[str, str]]  # the quantity and location of each that it misses

    @property
    def cost(self) -> float:
        assert self.design.option is not None
        return float(self.design.option.cost.total)


def relaxations(search: BankSearch, run: Evolution, closest: Found) -> list[Relaxation]:
    """Return relaxations against whose bank nothing else stands. The one that asks least comes first."""
    near = [search.estimate(found) for found in (closest, run.best)]
    binding = sorted(
        {one.quantity for own in near for one in own.beyond(_BINDING)} & _SETTINGS.keys()
    )
    found = [
        one for quantity in binding for one in _with_settings_loosened(search, run, [quantity])
    ]
    if not found and len(binding) > 1:
        found += _with_settings_loosened(search, run, binding)
    found.sort(key=lambda relaxation: relaxation.design.found.worst)
    found += _with_less_margin(search, [closest, run.best])
    most = search.plant.settings.max_branches
    if not found and (most < 3 or run.best.worst < _WITHIN_REACH):
        longer = run.longer(min(most + 2, MOST_BRANCHES))
        if longer.feasible and (design := search.judged(longer)).passed:
            found.append(Relaxation({"max_branches": float(len(longer.branches))}, design, []))
    return found


def _missed(search: BankSearch, found: Found) -> list[tuple[str, str]]:
    return list(
        {(one.quantity, str(one.location)): None for one in search.estimate(found).beyond(1)}
    )


def _with_settings_loosened(
    search: BankSearch, run: Evolution, quantities: Sequence[str]
) -> Iterator[Relaxation]:
    # The judge may find more than the search did, as it does once converters respond.
    for _ in range(_MOST_ROUNDS):
        estimator = replace(search.estimator, switching=run.estimator.switching)
        found = run.nearest(lambda constraint: constraint.quantity in quantities, estimator)
        if (
            found.worst >= UNBUILDABLE
            or (option := (design := search.judged(found)).option) is None
        ):
            return
        if search.unmoved_pf(option) or any(
            one.quantity not in quantities for one in option.objections
        ):
            continue
        missed = [
            one for one in _missed(search, found) if one[0] in quantities and not option.passed
        ]
        needed = {
            _SETTINGS[quantity].name: _least_value(search, found, quantity)
            for quantity, _ in missed
        }
        if not any(np.isnan(value) for name, value in needed.items() if not name.endswith("_pf")):
            yield Relaxation(needed, design, missed)
        return


def _least_value(search: BankSearch, found: Found, quantity: str) -> float:
    """Return the least loosening of a setting at which a bank meets it, or NaN if there is none."""
    usual, (name, step, loosest) = search.estimator.settings, _SETTINGS[quantity]
    values = step * np.arange(getattr(usual, name) // step, round(loosest / step) + 1)

    def is_met(value: float) -> bool:
        estimate = estimate_of(
            replace(search.estimator, settings=usual.replace(**{name: value})), found
        )
        return all(missed.quantity != quantity for missed in estimate.beyond(0.999))

    first = bisect_left(values.tolist(), True, key=is_met)
    return round(float(values[first]), 4) if first < len(values) else np.nan


def _with_less_margin(search: BankSearch, near: Sequence[Found]) -> Iterator[Relaxation]:
    """Yield a smaller margin, if a bank meets the limits and misses only the room kept below them."""
    aim = 1 - search.plant.settings.margin_pct / 100
    for found in near:
        estimate = search.estimate(found)
        if aim * estimate.worst[0] <= 1 and all(one.is_distortion for one in estimate.beyond(1)):
            design = search.judged(found)
            if design.option and design.option.objections == design.option.against(Ground.MARGIN):
                changes = {"margin_pct": float(np.floor(10 * design.option.margin_pct) / 10)}
                yield Relaxation({} if design.passed else changes, design, _missed(search, found))
                return
