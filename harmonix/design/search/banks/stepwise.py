"""The stepwise method of Hosseinimanesh (2015), 3.4: add and size branches until the case passes."""

import math
from collections.abc import Mapping

import numpy as np

from harmonix.base.arrays import Array
from harmonix.design.accept import kvar_at_pf
from harmonix.design.branch import FilterBranch, alike, drifts
from harmonix.design.catalogue import Units
from harmonix.design.place import Place
from harmonix.design.search.banks.candidates import Candidates
from harmonix.design.search.banks.estimator import Estimator
from harmonix.design.search.banks.fitness import NOTHING, UNBUILDABLE, Found
from harmonix.design.search.banks.trial import Estimate
from harmonix.design.search.loop import Limit

DETUNING = 0.95  # single-tuned branches sit 5 % below their order
SINGLE_TUNED_Q = 50.0
HIGH_PASS_Q = 3.0
HIGH_PASS_FROM = 17
_USUAL_PF = 0.95
_GROWTH = 1.15
_MOST_BRANCHES = 6


def stepwise(estimator: Estimator, most: int | None = None, dearest: float = math.inf) -> Found:
    """Return the first design of up to ``most`` branches that passes, or else the closest one tried.

    Its banks only grow, so it gives up once their parts cost more than ``dearest``.
    """
    plant, place = estimator.plant, estimator.reduced.places[0]
    settings, load = plant.settings, plant.load_kva
    need = load.imag - kvar_at_pf(load.real, settings.target_pf or _USUAL_PF)
    total_kvar = min(max(need, 0.1 * load.real, 0.02 * place.most_kvar), place.most_kvar)
    most = most or (settings.max_branches if settings.given("max_branches") else _MOST_BRANCHES)
    best, usage = NOTHING, plant.worst_usage()
    orders: list[float] = []
    while True:
        order = _next_order(plant.orders, usage, orders)
        if order is not None and len(orders) < most:
            orders = sorted([*orders, order])
        elif (total_kvar := total_kvar * _GROWTH) > place.most_kvar:
            return best
        branches, estimate = _sized(estimator, orders, total_kvar)
        found = Found(branches, estimator.switching, float(estimate.cost[0]), _worst(estimate))
        if found.feasible:
            return found
        if not _could_be_built(branches, estimate, place):
            found = found._replace(worst=UNBUILDABLE + found.worst)
        best = min(best, found, key=lambda bank: bank.rank)
        bank = Candidates.of(branches, [place.bus])
        if estimator.least_cost(bank)[0] > dearest:
            return best
        if len(orders) < most:
            usage = _by_order(plant.orders, estimator.by_limit(bank, alike(settings, len(orders))))


def _by_order(orders: Array, by_limit: Mapping[Limit, float]) -> Array:
    """Return the largest share of a limit that is left at each order."""
    usage = dict.fromkeys(orders.tolist(), 0.0)
    for (*_, order), share in by_limit.items():
        if order in usage:
            usage[order] = max(usage[order], share)
    return np.array([*usage.values()])


def _worst(estimate: Estimate) -> float:
    """Return the largest usage. The method does not look for resonances between the corners."""
    counted = [constraint.quantity != "resonance" for constraint in estimate.constraints]
    return float(estimate.usage[counted, 0].max())


def _could_be_built(branches: tuple[FilterBranch, ...], estimate: Estimate, place: Place) -> bool:
    is_modest = sum(branch.units.kvar for branch in branches) <= place.modest_kvar
    return is_modest and all(
        constraint.is_of_the_plant or constraint.quantity == "resonance"
        for constraint in estimate.beyond(1)
    )


def _next_order(orders: Array, usage: Array, filtered: list[float]) -> float | None:
    """Return the lowest order over its limit that has no branch yet; a higher branch would amplify it."""
    over = orders[(usage > 1) & (orders > 1.5)].tolist()
    if not over and not filtered:  # only a total or a duty fails, so take the largest order
        return float(orders[usage.argmax()]) if len(orders) and orders[usage.argmax()] >= 2 else 5.0
    covered = max(filtered, default=0) >= HIGH_PASS_FROM
    return next((h for h in over if h not in filtered and not (covered and h > filtered[-1])), None)


def _sized(
    estimator: Estimator, orders: list[float], total_kvar: float
) -> tuple[tuple[FilterBranch, ...], Estimate]:
    """Share the kvar by harmonic current, and raise each rating until its capacitor holds."""
    plant, place = estimator.plant, estimator.reduced.places[0]
    drawn = np.array([plant.drawn_kva[plant.orders == order].sum() for order in orders])
    shares = np.maximum(drawn / drawn.sum(), 0.1) if drawn.any() else np.ones(len(orders))
    ratings = [0] * len(orders)
    sizes_by_rating = [
        place.four_wire_sizes if place.needs_neutral(h) else place.sizes_by_rating for h in orders
    ]
    while True:
        branches = tuple(
            _branch(place, order, total_kvar * share / shares.sum(), own[rating])
            for order, share, own, rating in zip(orders, shares, sizes_by_rating, ratings)
        )
        banks = Candidates.of(branches, [place.bus])
        estimate = estimator.estimate(banks, alike(plant.settings, len(orders)))
        if _worst(estimate) <= 1:
            estimate = estimator.estimate(banks, drifts(plant.settings, len(orders)))
        overloaded = {constraint.location for constraint in estimate.beyond(1)}
        raised = [
            rating + 1 if k in overloaded and rating + 1 < len(sizes_by_rating[k]) else rating
            for k, rating in enumerate(ratings)
        ]
        if raised == ratings:
            return branches, estimate
        ratings = raised


def _branch(place: Place, order: float, kvar_at_bus: float, sizes: list[Units]) -> FilterBranch:
    nameplate = kvar_at_bus * (sizes[0].rated_kv / place.kv) ** 2
    units = next((units for units in sizes if units.kvar >= nameplate), sizes[-1])
    neutral = place.neutral if place.needs_neutral(order) else ""
    branch = FilterBranch(
        place.bus, "high_pass", order, HIGH_PASS_Q, units, neutral=neutral, phases=place.phases
    )
    if order >= HIGH_PASS_FROM:
        return branch
    return branch._replace(
        type="single_tuned", tuned_order=round(DETUNING * order, 4), q=SINGLE_TUNED_Q
    )
