"""How much of each branch of a candidate bank is closed in a scenario."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from harmonix.base.arrays import Array
from harmonix.case.design_settings import factors
from harmonix.design.parts.candidates import Candidates
from harmonix.design.place import Place
from harmonix.design.plant import Plant


class Closing:
    """A converted capacitor is switched as it was. Where a scenario can take only so many kvar, the
    new branches close from the lowest tuning up, as long as they fit.
    """

    def __init__(self, plant: Plant, places: Sequence[Place], converted: Sequence[str]) -> None:
        self.most_kvar: Mapping[str, float] = {}  # by scenario
        self._kv = np.array([place.kv for place in places])
        self._highest = factors(plant.settings.capacitance_tolerance_pct)[1]
        self._count = len(converted)
        sizes = [plant.sizes_of(name) for name in converted]
        self._converted_on = {name: [own[name] for own in sizes] for name in plant.case.scenarios}
        self.largest_sizes = [plant.largest_size(name) for name in converted]

    def shares(self, banks: Candidates, scenario: str) -> Array | None:
        """Return them as [branch, candidate], or None if all are closed."""
        converted, most_kvar = self._converted_on[scenario], self.most_kvar.get(scenario, math.inf)
        if most_kvar == math.inf and all(share == 1 for share in converted):
            return None
        on, new = np.ones(banks.shape.shape), slice(self._count, None)
        on[: self._count] = np.array(converted)[:, None]
        if most_kvar < math.inf:
            kvar = (
                on * banks.kvar_at(self._kv) * self._highest / (1 - self._highest / banks.order**2)
            )
            spare_kvar = most_kvar - kvar[: self._count].sum(axis=0)
            turns = np.argsort(banks.order[new], axis=0, kind="stable")
            fits = np.take_along_axis(kvar[new], turns, axis=0).cumsum(axis=0) <= spare_kvar
            np.put_along_axis(on[new], turns, fits, axis=0)
        return on
