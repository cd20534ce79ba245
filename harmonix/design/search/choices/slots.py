"""The combinations of drive treatments and active filters: what each buys, and its case.

A combination is a row of whole numbers: each drive's treatment, each site's frame, and last the power
factor that the active filters correct to. In each slot, 0 is none.
"""

from collections import defaultdict
from collections.abc import Container, Mapping
from functools import cache
from itertools import compress

import numpy as np

from harmonix.base.arrays import SQRT3, Array, distinct_rows
from harmonix.case.model import Case
from harmonix.case.rewriting import Change, Key, rewritten
from harmonix.design.accept import lacking_kvar
from harmonix.design.cost import CostModel
from harmonix.design.plant import Plant
from harmonix.design.remedies import active_filter, phase_shift
from harmonix.design.remedies.drives import KINDS as DRIVE_KINDS
from harmonix.design.remedies.drives import Treatment, drives_of, treatments_for
from harmonix.design.remedies.equipment import standard_kva

CHOICES = (*DRIVE_KINDS, phase_shift.KIND, active_filter.KIND)
_MOST_DRIVES = 40
_PAYING_PFS = (0.95, 0.99)  # that are tried where there is a tariff


class Slots:
    def __init__(self, plant: Plant, costs: CostModel, barred: Container[str] = ()) -> None:
        self.plant, self._costs, scope = plant, costs, plant.scope
        usable = set(plant.case.buses) - scope.out_of_bounds
        self.drives = [drive for drive in drives_of(plant.case) if drive.bus in usable][
            :_MOST_DRIVES
        ]
        # By slot, and in it by choice:
        self.treatments: list[list[Treatment]] = [[] for _ in self.drives]
        self.kinds: list[list[set[str]]] = [[] for _ in self.drives]
        each_cost: list[list[float]] = [[] for _ in self.drives]
        for k, drive in enumerate(self.drives):
            for treatment in treatments_for(plant.case, drive):
                bought = drive.purchases(treatment)
                kinds = {phase_shift.KIND} if treatment.is_shifted else {one.kind for one in bought}
                if all(scope.allows(kind) and kind not in barred for kind in kinds):
                    self.treatments[k].append(treatment)
                    self.kinds[k].append(kinds)
                    each_cost[k].append(costs.of_purchases(bought).total)
        self._needed_kva = [phase_shift.needed_kva(plant, drive) for drive in self.drives]
        self._shifter_cost = cache(self._cost_of_shifter)

        has_sites = scope.allows(active_filter.KIND) and active_filter.KIND not in barred
        self.sites = active_filter.sites_of(plant) if has_sites else []
        target_pf = plant.settings.target_pf
        paying = [pf for pf in _PAYING_PFS if costs.tariff and pf > (target_pf or 0)]
        self.pfs = [0.0, *([target_pf] if target_pf else []), *paying][: None if self.sites else 1]
        every_kva = [kva for own in scope.operations.values() for kva in own.kva.values()]
        most_kvar = max((float(lacking_kvar(kva, max(self.pfs))) for kva in every_kva), default=0)
        sizes, scenarios = plant.settings.active_filter_amps, list(scope.operations)
        self.frames = [np.array([0, *site.frames(sizes, most_kvar)]) for site in self.sites]
        for site, frames in zip(self.sites, self.frames):
            units = (
                active_filter.purchase(site.unit(a), site.kv, sizes, scenarios) for a in frames[1:]
            )
            self.kinds.append([set(), *({active_filter.KIND} for _ in frames[1:])])
            each_cost.append([0, *(costs.of_purchases([unit]).total for unit in units)])
        self.kinds.append([set() for _ in self.pfs])
        self._each_cost = [np.array(slot, dtype=float) for slot in each_cost]
        self.none = np.zeros((1, len(self.kinds)), dtype=int)

    def all_kinds(self) -> set[str]:
        return {kind for slot in self.kinds for choice in slot for kind in choice}

    def having(self, rows: Array, kind: str) -> Array:
        """Return which slots of each combination have this kind of remedy."""
        has = ([kind in kinds for kinds in slot] for slot in self.kinds)
        return np.stack([np.array(own)[rows[:, k]] for k, own in enumerate(has)], axis=1)

    def only(self, rows: Array, kind: str) -> Array:
        """Return which combinations have no other kind of remedy."""
        allowed = ([kinds <= {kind} for kinds in slot] for slot in self.kinds)
        return np.all([np.array(own)[rows[:, k]] for k, own in enumerate(allowed)], axis=0)

    def equipment_cost(self, rows: Array) -> Array:
        """Return the price and own losses of each. The shifted drives of a bus share one transformer."""
        cost = np.zeros(len(rows))
        for k, slot in enumerate(self._each_cost):
            cost += slot[rows[:, k]]
        is_shifted = self.having(rows, phase_shift.KIND)[:, : len(self.drives)]
        for bus in {self.drives[k].bus for k in np.flatnonzero(is_shifted.any(axis=0))}:
            behind = is_shifted & [drive.bus == bus for drive in self.drives]
            first, copies = distinct_rows(behind.astype(int))
            cost += np.array(
                [self._shifter_cost(bus, tuple(row)) for row in behind[first].tolist()]
            )[copies]
        return cost

    def _cost_of_shifter(self, bus: str, is_behind: tuple[bool, ...]) -> float:
        if not (drives := list(compress(self.drives, is_behind))):
            return 0.0
        kva = standard_kva(sum(compress(self._needed_kva, is_behind)))
        return float(self._costs.of_purchases([phase_shift.purchase(bus, kva, drives)]).total)

    def rated_kva(self, rows: Array) -> Array:
        """Return that of each site's active filter, as [site, combination]."""
        frames = rows[:, len(self.drives) : -1].T
        every = (SQRT3 * site.kv * own[k] for site, own, k in zip(self.sites, self.frames, frames))
        return np.array([*every]).reshape(len(self.sites), len(rows))

    def case(self, row: Array, kvar: Mapping[str, Array]) -> Case:
        """Return the case with one combination. ``kvar`` has what each site delivers, by scenario."""
        changes: dict[Key, Change] = {}
        shifted: dict[str, dict[str, float]] = defaultdict(dict)
        for k, drive in enumerate(self.drives):
            if (treatment := self.treatments[k][row[k]]).fittings:
                changes["converters", drive.name] = treatment.applied
            if treatment.is_shifted:
                shifted[drive.bus][drive.name] = self._needed_kva[k]
        case = rewritten(self.plant.case, changes)
        for bus, needed in shifted.items():
            case = phase_shift.shifted(case, bus, needed)
        for k, frame in enumerate(row[len(self.drives) : -1].tolist()):
            if frame:
                own = {scenario: float(each[k]) for scenario, each in kvar.items()}
                case = active_filter.with_active_filter(
                    case, self.sites[k], float(self.frames[k][frame]), own
                )
        return case
