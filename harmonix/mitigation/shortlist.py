"""The remedies of which there are few enough to try each: free changes, detuning, traps and upgrades."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from harmonix.base.errors import HarmonixError
from harmonix.case.model import settings_of, with_settings
from harmonix.compliance.assessment import assess
from harmonix.compliance.states.state import Plan
from harmonix.compliance.verdict import Verdict
from harmonix.design.plant import Plant
from harmonix.mitigation.capacitors import detuned, free_changes
from harmonix.mitigation.equipment import upgrades
from harmonix.mitigation.option import (
    FREE,
    Brief,
    Option,
    Remedy,
    Scheme,
    Shortlist,
    binding,
    can_iterate,
    least_pf,
)
from harmonix.mitigation.zigzag import traps

# The direct model errs, so a scheme that it puts this far over a limit is still judged in full.
_IN_DOUBT = 1.25
_HELPS = 0.95  # the share of the excess over the limits that a helpful scheme leaves at most
_AS_NEAR = 1.05  # schemes within this ratio of the least usage count as equally near
_TRIES_EACH_KIND, _MOST_STARTS = 6, 2


def shortlisted(brief: Brief) -> Shortlist:
    """Try each free change, detuning reactor, trap and upgrade."""
    bare = Scheme((), brief.case)
    plant = Plant(with_settings(brief.case, iterative=False), brief.scenarios)
    before, parts = assess(plant.case, Plan(brief.scenarios, robust=True)), []
    if brief.kinds & set(FREE):
        parts.append(_best_of(brief, free_changes(brief, bare, plant, before), before))
    if "detune" in brief.kinds:
        parts.append(_best_of(brief, detuned(brief, bare, plant), before))
    if "zigzag" in brief.kinds:
        parts.append(_best_of(brief, traps(brief, bare, plant), before))
    if settings_of(brief.case).judge_equipment:
        parts.append(_upgraded(brief, bare, before))
    return Shortlist.together(parts)


def _upgraded(brief: Brief, bare: Scheme, before: Verdict) -> Shortlist:
    judged: dict[tuple[Remedy, ...], Option] = {}
    starts: list[Scheme] = []
    for margin_pct in brief.margins_pct:
        larger = [
            scheme
            for scheme in upgrades(brief, bare, before, margin_pct)
            if scheme.remedies not in judged
        ]
        starts += larger[-1:] if judged else larger[-_MOST_STARTS - 1 :]
        judged |= {scheme.remedies: brief.judged(scheme) for scheme in larger}
    return Shortlist(list(judged.values()), starts)


class _Tried(NamedTuple):
    scheme: Scheme
    direct: Verdict


def _best_of(brief: Brief, schemes: Iterable[Scheme | Option], before: Verdict) -> Shortlist:
    """Keep, of each kind, the first scheme that passes with each margin, or else the closest."""
    by_kind: dict[str, list[_Tried]] = defaultdict(list)
    options: list[Option] = []
    for scheme in schemes:
        if scheme.remedies[-1].kind not in brief.kinds:
            continue
        if isinstance(scheme, Option):  # it could not be written
            options.append(scheme)
            continue
        with suppress(HarmonixError):
            direct = assess(with_settings(scheme.case, iterative=False), before.plan).required()
            by_kind[scheme.remedies[-1].kind].append(_Tried(scheme, direct))
    for tried in by_kind.values():
        # Among free changes, the one that keeps the best power factor comes first.
        tried.sort(
            key=lambda trial: (brief.cost(trial.scheme.remedies), -round(_pf(trial.direct), 3))
        )
        sound = [trial for trial in tried if not _has_own_overload(trial.direct, before)]
        options += _judged_in_turn(brief, sound or tried)
    helpful = [
        trial for trials in by_kind.values() for trial in trials if _helps(trial.direct, before)
    ]
    helpful.sort(key=lambda trial: (brief.cost(trial.scheme.remedies), binding(trial.direct).usage))
    return Shortlist(options, [trial.scheme for trial in helpful[:_MOST_STARTS]])


def _judged_in_turn(brief: Brief, tried: Sequence[_Tried]) -> list[Option]:
    options: dict[int, Option] = {}
    for margin_pct in brief.margins_pct:
        doubt = _IN_DOUBT if can_iterate(brief.case) else 1
        hopeful = [
            k
            for k, trial in enumerate(tried)
            if binding(trial.direct).usage <= doubt * (1 - margin_pct / 100)
        ]
        for k in hopeful[:_TRIES_EACH_KIND]:
            options[k] = options.get(k) or brief.judged(tried[k].scheme)
            if options[k].passed and options[k].margin_pct >= margin_pct:
                break
    if options:
        return list(options.values())
    near = _AS_NEAR * min(binding(trial.direct).usage for trial in tried)
    return [
        brief.judged(next(trial.scheme for trial in tried if binding(trial.direct).usage <= near))
    ]


def _pf(verdict: Verdict) -> float:
    pf = abs(least_pf(verdict))
    return 1.0 if math.isnan(pf) else pf


def _has_own_overload(after: Verdict, before: Verdict) -> bool:
    """Return whether a part that a remedy has added is beyond its rating."""
    known = {finding.location for finding in before.findings}
    return any(finding.location not in known for finding in after.failures)


def _excess(verdict: Verdict) -> float:
    return sum(finding.usage - 1 for finding in verdict.failures)


def _helps(after: Verdict, before: Verdict) -> bool:
    """Return whether a remedy lessens the excess over the limits."""
    return _excess(after) < _HELPS * _excess(before) and not _has_own_overload(after, before)
