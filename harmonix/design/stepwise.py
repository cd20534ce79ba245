"""The stepwise method of mana-thesis 3.4: add a branch, size it, re-solve, until the case passes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import is_harmonic
from harmonix.base.errors import InputError, NoSolutionError
from harmonix.compliance.assessment import Assessment, failing
from harmonix.compliance.duty import DUTIES
from harmonix.design.branch import Branch, named, with_branches
from harmonix.design.catalogue import Rating, Units, banks_for
from harmonix.design.plant import Plant

DETUNING = 0.95  # single-tuned branches sit 5 % below their order
SINGLE_TUNED_Q = 50.0
HIGH_PASS_Q = 3.0
HIGH_PASS_FROM = 17
_GROWTH = 1.15
_MOST_STEPS = 60


class Trial(NamedTuple):
    branches: tuple[Branch, ...]
    assessment: Assessment

    @property
    def excess(self) -> float:
        return float(-self.assessment.compliance["margin_pct"].min())


def stepwise(
    plant: Plant, ratings: Sequence[Rating], target_pf: float, most_branches: int
) -> Trial:
    """The first design that passes, or else the closest one tried."""
    ladders = banks_for(ratings, plant.kv, plant.most_kvar)
    if not ladders:
        raise InputError(f"the catalogue has no capacitor unit for {plant.kv:g} kV. Add one.")
    need = plant.load_kvar - plant.load_kw * math.tan(math.acos(target_pf))
    total_kvar = min(max(need, 0.1 * plant.load_kw, 0.02 * plant.most_kvar), plant.most_kvar)
    best = trial = Trial((), plant.before)
    orders: list[float] = []
    for _ in range(_MOST_STEPS):
        order = _next_order(trial.assessment, orders)
        if order is not None and len(orders) < most_branches:
            orders = sorted([*orders, order])
        elif not orders or (total_kvar := total_kvar * _GROWTH) > plant.most_kvar:
            break
        try:
            trial = _sized(plant, ladders, orders, total_kvar)
        except NoSolutionError:
            break
        if trial.assessment.passed:
            return trial
        best = min(best, trial, key=lambda one: one.excess)
    return best


def _next_order(assessment: Assessment, filtered: list[float]) -> float | None:
    """The lowest order over its limit, if it has no branch yet; a higher branch would amplify it."""
    over = sorted({row["order"] for row in failing(assessment.compliance) if row["order"] > 1})
    if not over:  # only a total or a duty fails, so take the largest order
        rows = assessment.compliance.take(is_harmonic(assessment.compliance["order"]))
        over = [rows["order"][rows["value"].argmax()]] if len(rows) and rows["value"].any() else []
    covered = [h for h in over if h in filtered or HIGH_PASS_FROM <= max(filtered, default=0) <= h]
    return next((float(order) for order in over if order not in covered), None)


def _sized(
    plant: Plant, ladders: list[list[Units]], orders: list[float], total_kvar: float
) -> Trial:
    """Share the kvar by harmonic current, and raise each rating until its capacitor holds."""
    amps = np.array([plant.injected_amps(order) for order in orders])
    shares = np.maximum(amps / amps.sum(), 0.1) if amps.any() else np.ones(len(orders))
    rungs = [0] * len(orders)
    while True:
        branches = tuple(
            _branch(plant, order, total_kvar * share / shares.sum(), ladders[rung])
            for order, share, rung in zip(orders, shares, rungs)
        )
        trial = Trial(branches, Assessment(with_branches(plant.case, branches), plant.scenarios))
        raised = False
        for k, name in enumerate(named(plant.case, branches)):
            duty = trial.assessment.compliance.where(location=f"filters.{name}")
            # IEEE 18's 110 % is for contingencies, so a new bank stays within its rated voltage.
            over_rated = duty.where(quantity=DUTIES[0])["value"].max(initial=0) > 100
            if (over_rated or (duty["verdict"] != "pass").any()) and rungs[k] + 1 < len(ladders):
                rungs[k] += 1
                raised = True
        if not raised:
            return trial


def _branch(plant: Plant, order: float, kvar_at_bus: float, ladder: list[Units]) -> Branch:
    nameplate = kvar_at_bus * (ladder[0].rated_kv / plant.kv) ** 2
    units = next((units for units in ladder if units.kvar >= nameplate), ladder[-1])
    if order >= HIGH_PASS_FROM:
        return Branch(plant.bus, "high_pass", order, HIGH_PASS_Q, units)
    return Branch(plant.bus, "single_tuned", round(DETUNING * order, 4), SINGLE_TUNED_Q, units)
