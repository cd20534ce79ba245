"""Proposes the combination of drive treatments and active filters that seems cheapest.

It decides one slot after another, and keeps the combinations that do most for their cost. Each of them
is corrected by the nearest one that has been judged.
"""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.errors import InputError
from harmonix.case.model import entries_of
from harmonix.design.accept import Ground
from harmonix.design.appraiser import Appraiser
from harmonix.design.option import Option
from harmonix.design.plant import Plant
from harmonix.design.remedies import KINDS
from harmonix.design.search.banks.search import BankSearch
from harmonix.design.search.choices.estimator import ChoiceEstimator
from harmonix.design.search.choices.slots import Slots
from harmonix.design.search.loop import (
    Candidate,
    Factors,
    Search,
    aiming_at,
    corrected,
    correction,
    judged_usage,
    response_of,
)

# So many partial combinations are kept, in all the slots together. Of up to four drives, that is nearly all.
_KEPT, _KEPT_OF_ONE_KIND, _LEAST_KEPT = 2400, 600, 40
# How far apart two combinations are taken to be, beside the difference between their estimates.
_PER_DIFFERENT_SLOT, _PER_FRAME = 0.3, 0.02
_IN_DOUBT = 1.12  # a combination that seems this far over a limit may still pass
_AS_NEAR = 1.02  # combinations within this ratio of the least usage count as equally near
_MOST_MOVES, _MOST_UNSOLVED = 12, 2


class ChoiceSearch(Search):
    @classmethod
    def beside(
        cls, appraiser: Appraiser, base: Option, bank: BankSearch | None = None
    ) -> "ChoiceSearch | None":
        """Return a search that adds to an option, if there is anything to add.

        With a ``bank``, it mends only what that would leave.
        """
        # A broadband filter would add its kvar to a new bank's, and an active filter may oscillate with one.
        barred = ["broadband"] if base.has_bank else ["active_filter"] if bank else []
        slots = Slots(Plant(appraiser.scope, base.case), appraiser.costs, barred)
        return (
            cls(appraiser, slots, base, bank.shares_left() if bank else {})
            if slots.all_kinds()
            else None
        )

    def __init__(self, appraiser: Appraiser, slots: Slots, base: Option, shares: Factors) -> None:
        """Only ``shares`` of some values count."""
        super().__init__(appraiser)
        self.slots, self._rule = slots, aiming_at(appraiser.rule, 0)
        self.kinds = sorted(slots.all_kinds(), key=KINDS.index)
        self._estimator = ChoiceEstimator(slots, self._rule, appraiser.costs, base)
        self._base_outlay, self._shares = (
            base.cost.outlay,
            self._as_array(shares)[:, None],
        )
        self.kind: str | None = None  # to which it keeps
        self.doubts = 0  # how many more combinations it proposes that seem to miss a little
        self._unsolved, self._known = 0, set[bytes]()
        self._barred: list[int] = []  # the slots that must stay empty
        self._responses: dict[int, Array] = {}  # by row
        self._residual = np.ones(len(self._estimator.limits), dtype=np.float32)
        # For each combination so far: its usage of each limit, and that with its nearest response.
        self._rows, self._cost, self._apart = slots.none[:0], np.zeros(0), np.zeros(0)
        self._raw = self._responding = np.zeros((len(self._residual), 0), dtype=np.float32)
        self._is_open = np.zeros(0, dtype=bool)
        self._add(slots.none)
        self._is_open[0], itself = False, Candidate(base.case, 0, 0)
        if appraiser.drives_respond:
            self.respond(itself, response_of(appraiser, itself))

    def keep_to(self, kind: str | None, ceiling: float = math.inf) -> None:
        """Gather the promising combinations of one kind, or of all, and propose only those."""
        self.kind, self._unsolved = kind, 0
        kinds, slots = {kind} if kind else self.kinds, self.slots
        width = max(
            (_KEPT_OF_ONE_KIND if kind or self.appraiser.is_slow else _KEPT)
            // max(len(slots.drives), 1),
            _LEAST_KEPT,
        )
        treated = self._grown(slots.none, range(len(slots.drives)), kinds, width, ceiling)
        for aim in range(len(slots.pfs)) if slots.sites and "active_filter" in kinds else ():
            treated[:, -1] = aim
            self._grown(
                treated, range(len(slots.drives), len(slots.kinds) - 1), kinds, width, ceiling
            )

    def _grown(
        self, kept: Array, slots: range, kinds: Collection[str], width: int, ceiling: float
    ) -> Array:
        """Decide these slots in turn. Every combination that is tried on the way is kept to propose."""
        most_cost = ceiling - self._base_outlay + self.appraiser.costs.most_saved()
        cost, usage = self._estimator.estimate(kept)
        worst, batches = self._worst_of_limits(usage), []
        for k in slots:
            self.appraiser.clock.check()
            choices = [n for n, own in enumerate(self.slots.kinds[k]) if own and own <= set(kinds)]
            grown = np.repeat(kept, len(choices), axis=0)
            grown[:, k] = np.tile(choices, len(kept))
            if len(grown := grown[self.slots.equipment_cost(grown) < most_cost]):
                grown_cost, usage = self._estimator.estimate(grown)
                batches.append((grown, grown_cost, usage))
                kept, cost = np.concatenate([kept, grown]), np.append(cost, grown_cost)
                worst = np.append(worst, self._worst_of_limits(usage))
            if len(kept) > width:
                best = _frontier(cost, worst, width)
                kept, cost, worst = kept[best], cost[best], worst[best]
        if batches:
            rows, costs, usages = zip(*batches)
            self._add(np.concatenate(rows), (np.concatenate(costs), np.concatenate(usages, axis=1)))
        return kept

    def _worst_of_limits(self, usage: Array) -> Array:
        return (usage * self._shares)[self._estimator.needs_margin].max(axis=0, initial=0)

    def _add(self, rows: Array, estimate: tuple[Array, Array] | None = None) -> None:
        is_new = np.zeros(len(rows), dtype=bool)
        for k, key in enumerate(map(bytes, rows)):
            is_new[k] = key not in self._known
            self._known.add(key)
        if not is_new.any():
            return
        rows, start = rows[is_new], len(self._rows)
        cost, raw = (
            (own[..., is_new] for own in estimate) if estimate else self._estimator.estimate(rows)
        )
        self._rows, self._cost = (
            np.concatenate([self._rows, rows]),
            np.append(self._cost, cost),
        )
        self._raw, self._responding = (
            np.concatenate([own, raw], axis=1) for own in (self._raw, self._responding)
        )
        self._apart = np.append(self._apart, np.full(len(rows), np.inf))
        # A power factor to correct to means nothing without an active filter.
        is_sensible = (rows[:, -1] == 0) | rows[:, len(self.slots.drives) : -1].any(axis=1)
        self._is_open = np.append(self._is_open, is_sensible)
        for row, factors in self._responses.items():
            self._apply(row, factors, start)

    def _apply(self, row: int, factors: Array, start: int = 0) -> None:
        """Correct the combinations from ``start`` on, to which this one is the nearest."""
        raw, rows, own = self._raw[:, start:], self._rows[start:], self._raw[:, row, None]
        apart = np.abs(raw - own).max(axis=0) / (1 + own.max())
        apart += _PER_DIFFERENT_SLOT * (rows != self._rows[row]).mean(axis=1)
        apart += _PER_FRAME * np.abs(rows - self._rows[row])[:, len(self.slots.drives) :].sum(
            axis=1
        )
        nearer = start + np.flatnonzero(apart <= self._apart[start:])
        self._apart[nearer] = apart[nearer - start]
        self._responding[:, nearer] = corrected(self._raw[:, nearer], factors[:, None])

    def _worst(self, margin_pct: float, is_corrected: bool = True) -> Array:
        """Return the largest usage of each combination, or infinity if it is not to be proposed."""
        needs_margin = self._estimator.needs_margin[:, None]
        is_open = self._is_open & (self.slots.only(self._rows, self.kind) if self.kind else True)
        is_open &= ~self._rows[:, self._barred].any(axis=1)
        usage = (
            corrected(self._responding[:, is_open], self._residual[:, None])
            if is_corrected
            else self._raw[:, is_open]
        )
        usage *= self._shares / np.where(needs_margin, 1 - margin_pct / 100, 1).astype(np.float32)
        worst = np.full(len(is_open), np.inf)
        worst[is_open] = (usage * (needs_margin | (usage > 1))).max(axis=0)
        return worst

    def propose(self, margin_pct: float, ceiling: float) -> Candidate | None:
        row = None
        for _ in range(_MOST_MOVES):  # so that no part of it could be left out, or be cheaper
            worst = np.where(self._cost < ceiling, self._worst(margin_pct), np.inf)
            cheapest = int(np.where(worst <= 1, self._cost, np.inf).argmin())
            if worst[cheapest] > 1 or cheapest == row:
                break
            self._add(self._neighbours(row := cheapest))
        # Before the cheapest is judged, some cheaper ones that seem to miss a little are solved.
        if self.doubts and (row is None or row in self._responses):
            worst[[*self._responses]] = np.inf
            worst[self._cost[: len(worst)] >= (ceiling if row is None else self._cost[row] - 1)] = (
                np.inf
            )
            if worst.min() <= _IN_DOUBT:
                row, self.doubts = int(worst.argmin()), self.doubts - 1
        if row is None or self._unsolved > _MOST_UNSOLVED:
            return None
        return self._candidate(row) or self.propose(margin_pct, ceiling)

    def _neighbours(self, row: int) -> Array:
        """Return the combinations that differ from one in a single slot."""
        slots, choices = np.array(
            [(k, n) for k, own in enumerate(self.slots.kinds) for n in range(len(own))]
        ).T
        rows = np.repeat(self._rows[row, None], len(slots), axis=0)
        rows[np.arange(len(slots)), slots] = choices
        return rows[self.slots.only(rows, self.kind)] if self.kind else rows

    def last_tries(self, margin_pct: float, with_nearest: bool) -> Iterator[Option]:
        """Where none has passed, try the combination that seems nearest, and the strongest of all."""
        for strongest in (False, True) if with_nearest else (True,):
            if candidate := self._nearest(strongest):
                yield (option := self.appraiser.unless_it_fails(candidate.case))
                self.learn(candidate, option, 0)
                if option.passed:
                    yield from self.options(margin_pct, candidate.cost, verdicts=2)
                    return

    def _nearest(self, strongest: bool) -> Candidate | None:
        """Return the cheapest of those nearest to passing, or the dearest by uncorrected estimates."""
        worst = self._worst(0, is_corrected=not strongest)
        if worst.min() > (1 if strongest else np.finfo(float).max):
            return None
        near = np.flatnonzero(worst <= _AS_NEAR * worst.min())
        return self._candidate(int(near[(np.argmax if strongest else np.argmin)(self._cost[near])]))

    def _candidate(self, row: int) -> Candidate | None:
        kvar = self._estimator.load_flows(self._rows[row, None])[1]
        with suppress(InputError):
            case = self.slots.case(self._rows[row], {name: own[:, 0] for name, own in kvar.items()})
            return Candidate(case, float(self._cost[row]), row, row not in self._responses)
        self._is_open[row], self._unsolved = False, self._unsolved + 1
        return None

    def _as_array(self, factors: Factors) -> Array:
        return np.array(
            [factors.get(limit, 1) for limit in self._estimator.limits], dtype=np.float32
        )

    def respond(self, candidate: Candidate, response: Factors) -> None:
        self._responses[candidate.detail] = factors = self._as_array(response)
        self._apply(candidate.detail, factors)
        self._is_open[candidate.detail] &= bool(response)

    def learn(self, candidate: Candidate, option: Option, caution: float) -> None:
        self._is_open[row := candidate.detail] = False
        self._unsolved += not option.findings
        for unstable in option.against(Ground.STABILITY):  # it would be so at any rating
            bus = entries_of(option.case, "active_filters")[unstable.location.partition(".")[2]].bus
            self._barred += (
                len(self.slots.drives) + k
                for k, site in enumerate(self.slots.sites)
                if site.bus == bus
            )
        if option.findings and option.is_confirmed:
            estimated = dict(zip(self._estimator.limits, self._responding[:, row].tolist()))
            self._residual = self._as_array(
                correction(estimated, judged_usage(option, self._rule), caution)
            )


def _frontier(cost: Array, usage: Array, count: int) -> Array:
    """Return those that nothing cheaper beats, and then the same of the rest, until there are enough."""
    _, order = np.unique(np.round([cost, usage], 5), axis=1, return_index=True)
    layers: list[Array] = []
    while len(order) and (room := count - sum(map(len, layers))) > 0:
        best_so_far = np.minimum.accumulate(np.append(np.inf, usage[order]))[:-1]
        is_front = usage[order] < best_so_far
        front = order[is_front]
        layers.append(front[np.linspace(0, len(front) - 1, min(room, len(front))).astype(int)])
        order = order[~is_front]
    return np.concatenate(layers)
