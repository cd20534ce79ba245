"""The range of harmonic orders that a study covers."""

from collections.abc import Iterable

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.errors import listed

USUAL_MAX_ORDER, HIGHEST_ORDER = 50, 100


def whole_orders(max_order: int) -> Array:
    """Return the whole orders from the fundamental up to ``max_order``."""
    return np.arange(1.0, max_order + 1)


def left_out(orders: Iterable[float], max_order: int) -> str:
    """Return a warning that names the orders above ``max_order``, or "" if there are none."""
    if not (high := sorted({order for order in orders if order > max_order})):
        return ""
    names = listed([f"{order:g}" for order in high])
    remedy = f" max_order can be up to {HIGHEST_ORDER}." if high[0] <= HIGHEST_ORDER else ""
    return f"orders above {max_order} are not studied, which leaves out {names}.{remedy}"


def in_runs(orders: Iterable[float]) -> str:
    """Return the orders as text with their runs joined, such as "5, 7, 11 to 14"."""
    runs: list[list[float]] = []
    for order in sorted(set(orders)):
        if runs and order == runs[-1][-1] + 1:
            runs[-1].append(order)
        else:
            runs.append([order])
    return ", ".join(
        f"{run[0]:g} to {run[-1]:g}" if len(run) > 2 else ", ".join(f"{h:g}" for h in run)
        for run in runs
    )
