"""The combinations of drive treatments and active filters, and those among them that are promising.

A plan is a row of whole numbers: each drive's treatment, and then each site's frame. 0 is none.
"""

from collections.abc import Callable, Collection, Sequence
from itertools import compress

import numpy as np

from harmonix.base.arrays import Array, distinct_rows
from harmonix.mitigation.active_filters import FilterSite, with_active_filter
from harmonix.mitigation.drives import shifter, treated
from harmonix.mitigation.option import Brief, Remedy, Scheme
from harmonix.mitigation.treatments import Drive

# Up to the fourth drive, this many partial plans are all there are.
_WIDE, _NARROW, _WIDE_SLOTS = 1400, 200, 4


class Plans:
    def __init__(
        self, brief: Brief, base: Scheme, drives: Sequence[Drive], sites: Sequence[FilterSite]
    ) -> None:
        """List the choices for each drive and site. Every plan adds to the remedies of ``base``."""
        self.brief, self.base, self.drives, self.sites = brief, base, drives, sites
        self._kinds = [[treatment.kinds for treatment in drive.treatments] for drive in drives]
        self._kinds += [[set(), *({"active_filter"} for _ in site.frames)] for site in sites]
        costs = [
            [
                brief.cost(fitting.remedy for fitting in treatment.fittings)
                for treatment in drive.treatments
            ]
            for drive in drives
        ]
        costs += [[0, *(brief.cost([frame.remedy]) for frame in site.frames)] for site in sites]
        self._costs = [np.array(slot, dtype=float) for slot in costs]
        self.none = np.zeros((1, len(costs)), dtype=int)

    def kinds(self) -> set[str]:
        """Return the kinds of remedy that some plan has, and that may be used."""
        return {
            kind for slot in self._kinds for choice in slot for kind in choice
        } & self.brief.kinds

    def having(self, plans: Array, kind: str) -> Array:
        """Return which slots of each plan have this kind of remedy."""
        has = [
            np.array([kind in kinds for kinds in slot])[plans[:, k]]
            for k, slot in enumerate(self._kinds)
        ]
        return np.stack(has, axis=1)

    def only(self, plans: Array, kind: str) -> Array:
        """Return which plans have this kind and no other."""
        allowed = [np.array([kinds <= {kind} for kinds in slot]) for slot in self._kinds]
        has_no_other = np.all([slot[plans[:, k]] for k, slot in enumerate(allowed)], axis=0)
        return has_no_other & plans.any(axis=1)

    def cost(self, plans: Array) -> Array:
        """Return the cost of each plan. The shifted drives of a bus share one transformer."""
        base_cost = self.brief.cost(self.base.remedies)
        cost = sum(slot[plans[:, k]] for k, slot in enumerate(self._costs)) + base_cost
        if not len(plans):
            return np.zeros(0)
        is_shifted = self.having(plans, "phase_shift")[:, : len(self.drives)]
        if not is_shifted.any():
            return np.asarray(cost)
        for bus in {drive.bus for drive in self.drives}:
            behind = is_shifted & [drive.bus == bus for drive in self.drives]
            first, copies = distinct_rows(behind.astype(int))
            each = [self._shifter_cost(bus, row) for row in behind[first]]
            cost = cost + np.array(each)[copies]
        return np.asarray(cost)

    def _shifter_cost(self, bus: str, is_behind: Array) -> float:
        if not (drives := list(compress(self.drives, is_behind))):
            return 0.0
        remedy, _ = shifter(bus, drives, self.brief.prices)
        return self.brief.cost([remedy])

    def filtered_kw(self, plans: Array) -> Array:
        """Return the rating of the drives that get a broadband filter whose kvar is always there."""
        total_kw = np.zeros(len(plans))
        for k, drive in enumerate(self.drives):
            total_kw += (
                drive.kw
                * np.array([treatment.always_has_kvar for treatment in drive.treatments])[
                    plans[:, k]
                ]
            )
        return total_kw

    def outline(self, plan: Array) -> tuple[Remedy, ...]:
        """Return only the kinds of remedy in a plan, for one that could not be written."""
        kinds = sorted({kind for slot, k in zip(self._kinds, plan.tolist()) for kind in slot[k]})
        return (*self.base.remedies, *(Remedy(kind, kind.replace("_", " ")) for kind in kinds))

    def scheme(self, plan: Array) -> Scheme:
        chosen = [(drive, drive.treatments[k]) for drive, k in zip(self.drives, plan.tolist())]
        scheme = treated(self.base, chosen, self.brief.prices)
        for site, k in zip(self.sites, plan[len(self.drives) :].tolist()):
            scheme = with_active_filter(scheme, site, site.frames[k - 1]) if k else scheme
        return scheme

    def promising(
        self,
        kinds: Collection[str],
        worst: Callable[[Array], Array],
        ceiling: float,
        narrow: bool = False,
    ) -> Array:
        """Decide one slot after another, keeping the plans that do most for their cost.

        ``worst`` gives the largest share of a limit that each would use.
        """
        kept, tried = self.none, [self.none]
        for k, slot in enumerate(self._kinds):
            choices = [n for n, choice in enumerate(slot) if choice and choice <= set(kinds)]
            grown = np.repeat(kept, len(choices), axis=0)
            grown[:, k] = np.tile(choices, len(kept))
            tried.append(grown := grown[self.cost(grown) < ceiling])
            kept = np.concatenate([kept, grown])
            width = _NARROW if narrow or k + 1 >= _WIDE_SLOTS else _WIDE
            if len(kept) > width and k + 1 < len(self._kinds):
                kept = kept[_frontier(self.cost(kept), worst(kept), width)]
        return np.concatenate(tried)


def _frontier(cost: Array, usage: Array, count: int) -> Array:
    """Return the plans that nothing cheaper beats, and then the same of the rest, until there are enough."""
    _, order = np.unique(np.round([cost, usage], 5), axis=1, return_index=True)
    layers: list[Array] = []
    while len(order) and (room := count - sum(map(len, layers))) > 0:
        best_so_far = np.minimum.accumulate(np.append(np.inf, usage[order]))[:-1]
        is_front = usage[order] < best_so_far
        front = order[is_front]
        layers.append(front[np.linspace(0, len(front) - 1, min(room, len(front))).astype(int)])
        order = order[~is_front]
    return np.concatenate(layers)
