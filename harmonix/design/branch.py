"""A designed filter branch, and the case that has it."""

from collections.abc import Sequence
from itertools import count, product
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.case.design_settings import DesignSettings, factors
from harmonix.case.model import Case, scenarios_of, with_entries, with_settings
from harmonix.design.catalogue import Units
from harmonix.elements.banks.filter import Filter
from harmonix.elements.banks.filter_circuit import Circuit, double_tuned, tuned

_PREFIXES = {"single_tuned": "F", "double_tuned": "DT", "c_type": "CT"}


def circuit_of(kind: str, xc: Any, order: Any, q: Any, second_order: Any) -> Circuit:
    if kind == "double_tuned":
        return double_tuned(xc, order, second_order, 0.5, q)
    return tuned(kind, xc, order, q)


class Branch(NamedTuple):
    bus: str
    type: str
    tuned_order: float
    q: float
    units: Units
    second_order: float = 0.0
    replaces: str = ""  # the capacitor whose units these are

    @property
    def circuit(self) -> Circuit:
        """One phase of its equivalent wye."""
        xc = 1e3 * self.units.rated_kv**2 / self.units.kvar
        return circuit_of(self.type, xc, self.tuned_order, self.q, self.second_order)

    def element(self, case: Case) -> Filter:
        fields = {"bus": self.bus, "type": self.type, "kvar": self.units.kvar}
        fields |= {"rated_kv": self.units.rated_kv, "tuned_order": self.tuned_order}
        fields |= {"second_order": self.second_order} if self.second_order else {}
        fields |= {} if self.type == "first_order" else {"q": self.q}
        if self.replaces:
            connection = case._sections["capacitors"][self.replaces].connection
            fields |= {"connection": connection, "replaces": self.replaces}
        return Filter(**fields)


class Corner(NamedTuple):
    """Capacitance and inductance of each branch as [branch, 2], and the frequency, per unit."""

    drift: Array
    frequency_pu: float = 1.0

    def describe(self, names: Sequence[str]) -> str:
        parts = [
            f"{name} C {100 * (c - 1):+.3g} % L {100 * (inductance - 1):+.3g} %"
            for name, (c, inductance) in zip(names, self.drift)
            if (c, inductance) != (1, 1)
        ]
        parts += [f"frequency {100 * (self.frequency_pu - 1):+.3g} %"] * (self.frequency_pu != 1)
        return ", ".join(parts) or "nominal"


def drifts(settings: DesignSettings, branch_count: int) -> Array:
    """The nominal parts, and then every corner of each branch independently: [corner, branch, 2]."""
    ends = (factors(settings.capacitance_tolerance_pct), factors(settings.inductance_tolerance_pct))
    one = list(dict.fromkeys(product(*ends)))
    corners = [((1.0, 1.0),) * branch_count, *product(one, repeat=branch_count)]
    return np.array(corners).reshape(len(corners), branch_count, 2)


def named(case: Case, branches: Sequence[Branch]) -> dict[str, Branch]:
    """Names such as F5 and HP11 that no filter of the case has."""
    taken = {name.casefold() for s in scenarios_of(case) for name in s.sections["filters"]}
    names = {}
    for branch in branches:
        stem = f"{_PREFIXES.get(branch.type, 'HP')}{int(branch.tuned_order * 1.04 + 0.5)}"
        options = (stem if k == 1 else f"{stem}_{k}" for k in count(1))
        name = next(option for option in options if option.casefold() not in taken)
        taken.add(name.casefold())
        names[name] = branch
    return names


def with_branches(case: Case, branches: Sequence[Branch], corner: Corner | None = None) -> Case:
    filters = {name: branch.element(case) for name, branch in named(case, branches).items()}
    if corner is not None:
        for name, (c, inductance) in zip(list(filters), (100 * (corner.drift - 1)).tolist()):
            filters[name] = filters[name].replace(c_drift_pct=c, l_drift_pct=inductance)
        case = with_settings(case, frequency_drift_pct=100 * (corner.frequency_pu - 1))
    return with_entries(case, "filters", filters)
