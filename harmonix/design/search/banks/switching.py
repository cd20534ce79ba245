"""How a new bank is switched: always closed, in steps that follow the load, or with an interlock."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.case.design_settings import factors
from harmonix.design.accept import bounds
from harmonix.design.search.banks.candidates import Candidates
from harmonix.design.search.reduced.sampling import polynomials
from harmonix.design.search.reduced.states import Condition, ReducedPlant

_SHARES = np.linspace(0, 1, 201)
_LIGHTER = 0.9  # a scenario is switched if it takes less than this share of what another does


class Switching(NamedTuple):
    """Where a scenario takes only so many kvar, the new branches close from the lowest tuning up."""

    most_kvar: Mapping[str, float] = {}  # by scenario
    in_steps: bool = False  # the first branch that does not fit closes as many of its units as do

    def without(self, scenarios: set[str]) -> "Switching":
        return self._replace(
            most_kvar={k: v for k, v in self.most_kvar.items() if k not in scenarios}
        )

    def shares(self, reduced: ReducedPlant, banks: Candidates, scenario: str) -> Array | None:
        """Return what is closed as [branch, candidate], or None if all is.

        A converted capacitor is switched as it was.
        """
        converted = [sizes[scenario] for sizes in reduced.converted_sizes]
        count, most_kvar = len(converted), self.most_kvar.get(scenario, math.inf)
        if most_kvar == math.inf and all(share == 1 for share in converted):
            return None
        on = np.ones(banks.shape.shape)
        on[:count] = np.array(converted)[:, None]
        if most_kvar < math.inf:
            highest = factors(reduced.plant.settings.capacitance_tolerance_pct)[1]
            kvar = on * banks.kvar_at(np.array([place.kv for place in reduced.places]))
            kvar *= highest / (1 - highest / banks.order**2)
            turns = np.argsort(banks.order[count:], axis=0, kind="stable")
            each = np.take_along_axis(kvar[count:], turns, axis=0)
            room = (most_kvar - kvar[:count].sum(axis=0) - each.cumsum(axis=0)) / each + 1
            units = (
                np.take_along_axis(banks.parallel[count:], turns, axis=0) if self.in_steps else 1
            )
            np.put_along_axis(on[count:], turns, np.floor(room.clip(0, 1) * units) / units, axis=0)
        return on


def ways_to_switch(reduced: ReducedPlant) -> Iterator[Switching]:
    """Yield steps that never lead, and then an interlock that is open wherever no bank is needed.

    A bank on several buses is not switched.
    """
    plant = reduced.plant
    if len(reduced.places) > 1 or len(reduced.written) < 2:
        return
    bounded = {name: _most_kvar(reduced, own, False) for name, own in reduced.written.items()}
    to_unity = {name: _most_kvar(reduced, own, True) for name, own in reduced.written.items()}
    before = plant.scope.operations
    for name in () if reduced.converted else bounded:
        lags = any(b.usage > 1 for b in bounds(plant.settings, before[name], before[name]))
        bounded[name] *= lags or name in plant.failing_scenarios
    alike = plant.families
    for in_steps, limits in ((True, to_unity), (False, bounded)):
        least = [min(limits.get(name, math.inf) for name in family) for family in alike]
        largest = max(kvar for kvar in least if kvar < math.inf)
        lighter = {
            n: kvar for own, kvar in zip(alike, least) for n in own if kvar < _LIGHTER * largest
        }
        if lighter:
            yield Switching(lighter, in_steps)


def _most_kvar(reduced: ReducedPlant, condition: Condition, to_unity: bool) -> float:
    """Return the largest bank that the bounds allow in a scenario, or also that leads at no PCC."""
    after = condition.supply.operation(polynomials(_SHARES[None]))
    every = bounds(
        reduced.plant.settings, reduced.plant.scope.operations[condition.scenario.name], after
    )
    refused = [bound.usage > 1 for bound in every if bound.quantity != "target_pf"]
    if to_unity:
        refused += [after.kva[pcc].imag < 0 for pcc in condition.supply.moved]
    first = np.any([*refused, _SHARES > 1], axis=0).tolist()
    share = _SHARES[max(first.index(True) - 1, 0)] if any(first) else 1.0
    return float(share * condition.places[0].most_kvar)
