"""A designed filter branch, and the case that has it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count, product
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.values import GROUND
from harmonix.case.design_settings import DesignSettings
from harmonix.case.model import Case, entries_of, scenarios_of
from harmonix.case.rewriting import with_added
from harmonix.compliance.states.enumeration import tolerance_corners
from harmonix.compliance.states.state import Drift, State
from harmonix.design.catalogue import Units
from harmonix.elements.banks.filter import Filter
from harmonix.elements.banks.filter_circuit import Circuit, double_tuned, tuned
from harmonix.elements.common.bus import PHASES

_PREFIXES = {"single_tuned": "F", "double_tuned": "DT", "c_type": "CT", "detuned": "F"}

# For each branch, the share of it that is closed in each scenario in which not all of it is.
Closed = Sequence[Mapping[str, float]]


def circuit_of(kind: str, xc: Any, order: Any, q: Any, second_order: Any) -> Circuit:
    if kind == "double_tuned":
        return double_tuned(xc, order, second_order, 0.5, q)
    return tuned(kind, xc, order, q)


class FilterBranch(NamedTuple):
    bus: str
    type: str
    tuned_order: float
    q: float
    units: Units
    second_order: float = 0.0
    replaces: str = ""  # the capacitor whose units these are
    neutral: str = ""  # the conductor to which its star point returns, if it has four wires
    zero_order: float = 0.0  # to which a neutral reactor tunes the zero sequence
    phases: tuple[str, ...] = PHASES

    @property
    def circuit(self) -> Circuit:
        """Return one phase of its equivalent wye."""
        xc = 1e3 * self.units.rated_kv**2 / self.units.kvar * self.units.legs / 3
        return circuit_of(self.type, xc, self.tuned_order, self.q, self.second_order)

    def element(self, case: Case) -> Filter:
        fields = {"bus": self.bus, "type": self.type, "kvar": self.units.kvar}
        fields |= {"rated_kv": self._rated_kv(case), "tuned_order": self.tuned_order}
        fields |= {"second_order": self.second_order} if self.second_order else {}
        fields |= {} if self.type == "first_order" else {"q": self.q}
        fields |= {"zero_sequence_order": self.zero_order} if self.zero_order else {}
        fields |= {} if self.phases == PHASES else {"phases": self.phases}
        if self.replaces:
            old = entries_of(case, "capacitors")[self.replaces]
            fields |= {"connection": old.connected, "replaces": self.replaces}
            fields |= {"neutral": old.neutral} if old.given("neutral") else {}
        elif self.neutral:
            fields |= {"connection": "wye"}
            fields |= {} if self.neutral == GROUND else {"neutral": self.neutral}
        elif self.phases != PHASES:
            fields |= {"connection": "delta"}
        return Filter(**fields)

    def _rated_kv(self, case: Case) -> float:
        """Return the rating as a case takes it: across a single leg, and else between two phases."""
        if self.units.legs == 3:
            return self.units.rated_kv
        bus, leg_kv = (
            entries_of(case, "buses")[self.bus],
            self.units.volts * self.units.series / 1e3,
        )
        return round(leg_kv * (1 if self.units.legs == 1 else 1e3 * bus.kv / bus.phase_volts), 6)


def drifts(settings: DesignSettings, branch_count: int) -> Array:
    """Return the nominal parts, and then every corner of each branch independently: [corner, branch, 2]."""
    single = list(dict.fromkeys(tolerance_corners(settings)))
    corners = [((1.0, 1.0),) * branch_count, *product(single, repeat=branch_count)]
    return np.array(corners).reshape(len(corners), branch_count, 2)


def alike(settings: DesignSettings, branch_count: int) -> Array:
    """Return those of ``drifts`` at which every branch drifts the same way."""
    return drifts(settings, 1).repeat(branch_count, axis=1)


def named(case: Case, branches: Sequence[FilterBranch]) -> dict[str, FilterBranch]:
    """Give the branches names, such as F5 and HP11, that no filter of the case has."""
    taken = {name.casefold() for s in scenarios_of(case) for name in s.sections["filters"]}
    names = {}
    for branch in branches:
        stem = f"{_PREFIXES.get(branch.type, 'HP')}{int(branch.tuned_order * 1.04 + 0.5)}"
        options = (stem if k == 1 else f"{stem}_{k}" for k in count(1))
        name = next(option for option in options if option.casefold() not in taken)
        taken.add(name.casefold())
        names[name] = branch
    return names


def filters_of(case: Case, branches: Sequence[FilterBranch]) -> dict[str, Filter]:
    return {name: branch.element(case) for name, branch in named(case, branches).items()}


def with_branches(case: Case, branches: Sequence[FilterBranch], closed: Closed) -> Case:
    """Return the case that is read from its text with these branches added, and switched."""
    entries = {}
    for (name, bank), shares in zip(filters_of(case, branches).items(), closed, strict=True):
        entries[name] = {"": bank} | {
            scenario: bank.replace(kvar=round(share * bank.kvar, 6))
            if share
            else bank.replace(in_service=False)
            for scenario, share in shares.items()
        }
    return with_added(case, "filters", entries)


def at_corner(state: State, names: Sequence[str], drift: Array) -> State:
    """Return a state with the new branches that have these names at one of their ``drifts``."""
    percent = np.round(100 * (drift - 1), 9).tolist()
    new = [Drift("filters", name, *own) for name, own in zip(names, percent) if any(own)]
    return replace(state, drifts=(*state.drifts, *new))
