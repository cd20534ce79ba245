"""The combinations of drive treatments and active filters, and those among them that are promising.

A plan is a row of whole numbers: each drive's treatment, and then each site's frame. 0 is none.
"""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from harmonix.base.arrays import Array, distinct_rows
from harmonix.mitigation.active_filters import FilterSite, with_active_filter
from harmonix.mitigation.drives import Drive, shifter, treated
from harmonix.mitigation.option import Brief, Remedy, Scheme

# Up to the fourth drive, this many partial plans are all there are.
_WIDE, _NARROW, _WIDE_SLOTS = 1400, 200, 4


class Plans:
    def __init__(
        self, brief: Brief, base: Scheme, drives: Sequence[Drive], sites: Sequence[FilterSite]
    ) -> None:
        """Every plan adds to the remedies of ``base``."""
        self.brief, self.base, self.drives, self.sites = brief, base, drives, sites
        self._kinds = [[one.kinds for one in drive.treatments] for drive in drives]
        self._kinds += [[set(), *({"active_filter"} for _ in site.frames)] for site in sites]
        costs = [
            [brief.cost(f.remedy for f in one.fittings) for one in d.treatments] for d in drives
        ]
        costs += [[0, *(brief.cost([frame.remedy]) for frame in site.frames)] for site in sites]
        self._costs = [np.array(own, dtype=float) for own in costs]
        self.none = np.zeros((1, len(costs)), dtype=int)

    def kinds(self) -> set[str]:
        return {kind for slot in self._kinds for own in slot for kind in own} & self.brief.kinds

    def having(self, plans: Array, kind: str) -> Array:
        """Which slots of each plan have this kind of remedy."""
        has = [
            np.array([kind in own for own in slot])[plans[:, k]]
            for k, slot in enumerate(self._kinds)
        ]
        return np.stack(has, axis=1)

    def only(self, plans: Array, kind: str) -> Array:
        """Which plans have this kind and no other."""
        is_own = [np.array([own <= {kind} for own in slot]) for slot in self._kinds]
        return np.all([own[plans[:, k]] for k, own in enumerate(is_own)], axis=0) & plans.any(
            axis=1
        )

    def cost(self, plans: Array) -> Array:
        cost = sum(own[plans[:, k]] for k, own in enumerate(self._costs)) + self.brief.cost(
            self.base.remedies
        )
        if not len(plans):
            return np.zeros(0)
        is_shifted = self.having(plans, "phase_shift")[:, : len(self.drives)]
        for bus in {drive.bus for drive in self.drives} if is_shifted.any() else ():
            behind = is_shifted & [drive.bus == bus for drive in self.drives]
            first, copies = distinct_rows(behind.astype(int))
            groups = [[d for d, is_in in zip(self.drives, row) if is_in] for row in behind[first]]
            each = [
                self.brief.cost(shifter(bus, own, self.brief.prices)[:1]) if own else 0
                for own in groups
            ]
            cost = cost + np.array(each)[copies]
        return np.asarray(cost)

    def filtered_kw(self, plans: Array) -> Array:
        """The rating of the drives that get a broadband filter whose kvar is always there."""
        total_kw = np.zeros(len(plans))
        for k, drive in enumerate(self.drives):
            total_kw += (
                drive.kw * np.array([one.always_has_kvar for one in drive.treatments])[plans[:, k]]
            )
        return total_kw

    def outline(self, plan: Array) -> tuple[Remedy, ...]:
        """Its kinds of remedy, for one that could not be written."""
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
        kept, found = self.none, [self.none]
        for k, slot in enumerate(self._kinds):
            choices = [n for n, own in enumerate(slot) if own and own <= set(kinds)]
            grown = np.repeat(kept, len(choices), axis=0)
            grown[:, k] = np.tile(choices, len(kept))
            found.append(grown := grown[self.cost(grown) < ceiling])
            kept = np.concatenate([kept, grown])
            width = _NARROW if narrow or k + 1 >= _WIDE_SLOTS else _WIDE
            if len(kept) > width and k + 1 < len(self._kinds):
                kept = kept[_frontier(self.cost(kept), worst(kept), width)]
        return np.concatenate(found)


def _frontier(cost: Array, usage: Array, count: int) -> Array:
    """Those that nothing cheaper beats; then the same of the rest, until there are enough."""
    _, order = np.unique(np.round([cost, usage], 5), axis=1, return_index=True)
    layers: list[Array] = []
    while len(order) and (room := count - sum(map(len, layers))) > 0:
        best_so_far = np.minimum.accumulate(np.append(np.inf, usage[order]))[:-1]
        is_front = usage[order] < best_so_far
        front = order[is_front]
        layers.append(front[np.linspace(0, len(front) - 1, min(room, len(front))).astype(int)])
        order = order[~is_front]
    return np.concatenate(layers)
