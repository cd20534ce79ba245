"""Points of a locus, one for each order, at which iterated converters are solved."""

import numpy as np

from harmonix.base.orders import whole_orders
from harmonix.case.model import Scenario
from harmonix.compliance.states.state import locus_sources
from harmonix.elements.supply.source import Points

_ALONG_AN_EDGE = np.array([[0], [0.25], [0.5], [0.75]])
_SAME_POINT = 0.02  # of its impedance


def calm_points(scenario: Scenario) -> Points:
    """Return points near the stiffest supply that the locus allows, at each order that a converter may
    draw.
    """
    (source,), points = locus_sources(scenario).values(), []
    for order in whole_orders(scenario.settings.max_order)[1:].tolist():
        if (locus := source.locus_at(order)) is not None:
            a, b, c, d = locus.pieces().T
            ohms = ((a + b * _ALONG_AN_EDGE) / (c + d * _ALONG_AN_EDGE)).ravel()
            least = ohms[np.abs(ohms).argmin()]
            points.append((order, complex(max(least.real, 0), least.imag)))
    return tuple(points)


def laid_over(calm: Points, worst: Points, from_order: float = 0) -> Points:
    """Return the worst points from one order up, and wherever there is no calm one."""
    points = dict(calm)
    points |= {order: ohms for order, ohms in worst if order >= from_order or order not in points}
    return tuple(sorted(points.items()))


def nearly_equal(first: Points, second: Points) -> bool:
    ours, theirs = dict(first), dict(second)
    return ours.keys() == theirs.keys() and all(
        abs(ohms - theirs[order]) <= _SAME_POINT * abs(ohms) for order, ohms in ours.items()
    )
