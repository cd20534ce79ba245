"""The cheapest bank by trying every one."""

from itertools import combinations, product

import numpy as np

from harmonix.design.branch import drifts


def cheapest_by_enumeration(search):
    space, settings, best = search.space, search.plant.settings, np.inf
    options = [
        np.array(
            [
                (k, *c)
                for c in product(
                    range(len(slot.orders)), range(len(slot.qs)), range(len(space.units))
                )
            ]
        )
        for k, slot in enumerate(space.slots)
    ]
    for length in range(1, settings.max_branches + 1):
        corners = drifts(settings, length)
        for chosen in combinations(options, length):
            picks = np.indices([len(choices) for choices in chosen]).reshape(length, -1)
            candidates = np.stack([choices[pick] for choices, pick in zip(chosen, picks)], axis=1)
            # A bank that fails at some corners, or costs more than the best, needs no further look.
            for subset in (corners[:1], corners):
                if len(candidates):
                    judged = search.estimator.estimate(space.banks(candidates), subset)
                    keep = (judged.worst <= 1) & (judged.cost < best)
                    candidates, costs = candidates[keep], judged.cost[keep]
            best = costs.min(initial=best)
    return best
