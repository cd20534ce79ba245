"""Finds the cheapest plans that the judge passes, with few full solutions.

The screen ranks the plans. The likely ones get a glance, which corrects the screen's figures for those
nearest them. Only the cheapest that survives is judged in full.
"""

import math
from dataclasses import replace

import numpy as np

from harmonix.base.arrays import Array, distinct_rows
from harmonix.base.errors import HarmonixError
from harmonix.case.model import with_settings
from harmonix.compliance.assessment import assess
from harmonix.compliance.findings import Finding
from harmonix.compliance.states.state import State
from harmonix.compliance.verdict import Verdict
from harmonix.design.plant import Plant
from harmonix.mitigation.active_filters import sites_of
from harmonix.mitigation.drives import drives_of
from harmonix.mitigation.forecast import Forecast
from harmonix.mitigation.glance import glance
from harmonix.mitigation.option import KINDS, Brief, Option, Scheme, as_judged, binding
from harmonix.mitigation.plans import Plans
from harmonix.mitigation.screen import Screen

_WORTH_SAVING = 0.99
# How far over its aim a cheaper plan may seem, and how many such plans get a glance.
_THOROUGH, _BRIEF = (1.12, 40), (1.03, 2)
_MOST_MISSES, _MOST_IN_FULL, _MOST_UNSOLVED = 8, 4, 2
_FEW_DRIVES, _MOST_DRIVES = 4, 40


class PlanSearch:
    """Arrays have a row for each plan that is worth a look."""

    def __init__(self, plans: Plans, direct: Verdict, ceiling: float, with_each_kind: bool) -> None:
        self.brief, self.plans = plans.brief, plans
        screen = Screen(direct, plans.drives, plans.sites)
        found = [plans.promising(plans.kinds(), screen.worst, ceiling, narrow=not with_each_kind)]
        for kind in plans.kinds() if with_each_kind else ():
            found.append(plans.promising([kind], screen.worst, math.inf, narrow=True))
        rows = np.concatenate(found)
        self.rows = rows[np.sort(distinct_rows(rows)[0])]
        self.cost, self.forecast = plans.cost(self.rows), Forecast(screen, self.rows)
        self.options: dict[int, Option] = {}
        self._filtered_kw = plans.filtered_kw(self.rows)
        self._is_open = self.rows.any(axis=1) | bool(plans.base.remedies)
        self._seen = np.full(len(self.rows), np.nan)  # the usage that the judge has found so far
        self._governing: dict[str, State] = {}
        self._note_governing(direct)

    def _note_governing(self, verdict: Verdict) -> None:
        for scenario in verdict.meters:
            if own := [one for one in verdict.findings if one.scenario == scenario]:
                self._governing[scenario] = binding(replace(verdict, rated=own, between=[])).state

    def calibrate(self) -> None:
        """On the plan that adds nothing, which is the first."""
        self._look(0, in_full=False)

    def _look(self, row: int, in_full: bool) -> None:
        brief, remedies = self.brief, self.plans.outline(self.rows[row])
        try:
            remedies, case = self.plans.scheme(self.rows[row])
            scenario = self.forecast.tightest_scenario(row)
            if in_full:
                self._note_governing(verdict := brief.assessed(case))
            else:
                verdict = glance(as_judged(case), scenario, [self._governing[scenario]])
            self.forecast.learn(row, verdict.findings + verdict.between)
            self._seen[row] = binding(verdict).usage
            if not in_full and self._seen[row] <= 1 - brief.settings.margin_pct / 100:
                return
            option = brief.option(remedies, verdict)
        except HarmonixError as error:
            option = brief.refused(remedies, error)._replace(cost=float(self.cost[row]))
        self.options[row], self._is_open[row] = option, option.passed
        if "absorbs" in option.reason or "leading" in option.reason:  # more such kvar would too
            self._is_open &= self._filtered_kw < (self._filtered_kw[row] or math.inf)

    def cheapest(self, among: Array, margin_pct: float, ceiling: float, is_thorough: bool) -> None:
        """Go on until the judge has passed a plan with this margin, and no cheaper one seems to have it."""
        aim, (doubt, tries) = 1 - margin_pct / 100, _THOROUGH if is_thorough else _BRIEF
        misses = in_full = 0
        while (
            in_full <= _MOST_IN_FULL * (1 + is_thorough) and self._unsolved(among) <= _MOST_UNSOLVED
        ):
            surviving = among & self._is_open & (self._seen <= aim) & (self.cost < ceiling)
            best = int(np.where(surviving, self.cost, np.inf).argmin()) if surviving.any() else None
            to_beat = _WORTH_SAVING * (ceiling if best is None else self.cost[best])
            unseen = among & self._is_open & np.isnan(self._seen) & (self.cost < to_beat)
            predicted = self.forecast.usage(aim)
            likely = unseen & (predicted <= aim * (1 - 0.003 * misses**2))
            possible = unseen & (predicted <= aim * doubt)
            if likely.any() and misses < _MOST_MISSES:
                row = int(np.where(likely, self.cost, np.inf).argmin())
            elif possible.any() and tries:
                row, tries = int(np.where(possible, predicted, np.inf).argmin()), tries - 1
            elif best is None or best in self.options:
                return
            else:
                self._look(best, in_full=True)
                in_full += 1
                continue
            self._look(row, in_full=False)
            misses = 0 if self._seen[row] <= aim else misses + 1

    def _unsolved(self, among: Array) -> int:
        return sum(math.isnan(one.margin_pct) for row, one in self.options.items() if among[row])

    def last_tries(self, among: Array, margin_pct: float) -> None:
        """If none has passed, the screen may have been corrected too far.

        So glance at the plan that seems nearest, which can then be shown, and at the strongest of all.
        """
        for is_strongest in (False, True):
            unseen = among & self._is_open & np.isnan(self._seen)
            if not unseen.any() or any(
                among[row] and one.passed for row, one in self.options.items()
            ):
                return
            usage = self.forecast.uncorrected() if is_strongest else self.forecast.usage(1)
            near = np.flatnonzero(unseen & (usage <= 1.02 * usage[unseen].min()))
            if not is_strongest or usage[near[0]] < 1:
                pick = np.argmax if is_strongest else np.argmin
                self._look(int(near[pick(self.cost[near])]), in_full=False)
                self.cheapest(among, margin_pct, math.inf, is_thorough=False)


def plans_for(brief: Brief, base: Scheme, plant: Plant) -> Plans:
    # A broadband filter would add its kvar to a new bank's.
    kinds = brief.kinds - ({"broadband"} if base.has_bank else set())
    drives = drives_of(base.case, brief.prices)[:_MOST_DRIVES]
    for drive in drives:
        drive.treatments[:] = [one for one in drive.treatments if one.kinds <= kinds]
    sites = []
    if "active_filter" in kinds:
        sites = sites_of(brief, plant)
    return Plans(brief, base, drives, sites)


def _is_new_overload(brief: Brief, finding: Finding) -> bool:
    """One that the remedies so far have caused, and that the screen would not see."""
    was = (brief.loadings or {}).get((finding.scenario, *finding.key[:2]), 0)
    return not finding.decides and finding.usage > 1.05 * max(was, 1)


def searched(brief: Brief, base: Scheme, ceilings: dict[float, float]) -> list[Option]:
    """``ceilings`` has the cost to beat for each margin. On the bare plant, each kind is tried alone."""
    plant = Plant(with_settings(base.case, iterative=False), brief.scenarios)
    if not (plans := plans_for(brief, base, plant)).kinds():
        return []
    direct, is_first = assess(plant.case, plant.plan._replace(robust=True)), not base.remedies
    if not is_first and any(_is_new_overload(brief, one) for one in direct.overloads):
        return []
    search, least_pct = PlanSearch(plans, direct, max(ceilings.values()), is_first), min(ceilings)
    search.calibrate()
    for kind in sorted(plans.kinds(), key=KINDS.index) if is_first else ():
        among = plans.only(search.rows, kind)
        search.cheapest(among, least_pct, math.inf, is_thorough=False)
        search.last_tries(among, least_pct)
    every = np.ones(len(search.rows), dtype=bool)
    for margin_pct, ceiling in sorted(ceilings.items()):
        is_thorough = margin_pct == least_pct and len(plans.drives) <= _FEW_DRIVES
        search.cheapest(every, margin_pct, ceiling, is_thorough)
    if is_first:
        search.last_tries(every, least_pct)
    return [one for one in search.options.values() if one.remedies]
