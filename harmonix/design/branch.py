"""A designed filter branch, and the case that has it."""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from harmonix.case.model import Case, scenarios_of, with_entries
from harmonix.design.catalogue import Units
from harmonix.elements.filter import Filter
from harmonix.elements.filter_circuit import Circuit, tuned


class Branch(NamedTuple):
    bus: str
    type: str
    tuned_order: float
    q: float
    units: Units

    @property
    def circuit(self) -> Circuit:
        """One phase of its equivalent wye."""
        xc = 1e3 * self.units.rated_kv**2 / self.units.kvar
        return tuned(self.type, xc, self.tuned_order, self.q)

    def element(self) -> Filter:
        return Filter(
            bus=self.bus,
            type=self.type,
            kvar=self.units.kvar,
            rated_kv=self.units.rated_kv,
            tuned_order=self.tuned_order,
            q=self.q,
        )


def named(case: Case, branches: Sequence[Branch]) -> dict[str, Branch]:
    """Names such as F5 and HP11 that no filter of the case has."""
    taken = {name.casefold() for s in scenarios_of(case) for name in s.sections["filters"]}
    names = {}
    for branch in branches:
        prefix = {"single_tuned": "F", "c_type": "CT"}.get(branch.type, "HP")
        stem = f"{prefix}{int(branch.tuned_order * 1.03 + 0.5)}"
        options = (stem if k == 1 else f"{stem}_{k}" for k in count(1))
        name = next(option for option in options if option.casefold() not in taken)
        taken.add(name.casefold())
        names[name] = branch
    return names


def with_branches(case: Case, branches: Sequence[Branch]) -> Case:
    filters = {name: branch.element() for name, branch in named(case, branches).items()}
    return with_entries(case, "filters", filters)
