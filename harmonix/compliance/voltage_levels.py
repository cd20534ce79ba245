"""The voltage levels of IEC 61000 and EN 50160, in percent of the fundamental."""

from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array, is_harmonic
from harmonix.compliance.limits import Limits


class Levels(NamedTuple):
    up_to_kv: float
    clause: str
    by_order: dict[int, float]
    thd: float
    thd_up_to: int = 50


def _table(
    odd: tuple[float, ...],
    triplen: tuple[float, ...],
    even: tuple[float, ...],
    odd_tail: tuple[float, float],
    even_tail: tuple[float, float],
) -> dict[int, float]:
    """Above the listed orders, levels fall as a·17/h + b when odd and a·10/h + b when even."""
    return {
        **{h: odd_tail[0] * 17 / h + odd_tail[1] for h in range(17, 50, 2)},
        **dict.fromkeys(range(27, 46, 6), 0.2),
        **{h: even_tail[0] * 10 / h + even_tail[1] for h in range(10, 51, 2)},
        **dict(zip((5, 7, 11, 13, 3, 9, 15, 21, 2, 4, 6, 8), odd + triplen + even, strict=True)),
    }


_COMPATIBILITY = _table(
    (6, 5, 3.5, 3), (5, 1.5, 0.4, 0.3), (2, 1, 0.5, 0.5), (2.27, -0.27), (0.25, 0.25)
)
_PLANNING_MV = _table(
    (5, 4, 3, 2.5), (4, 1.2, 0.3, 0.2), (1.8, 1, 0.5, 0.5), (1.9, -0.2), (0.25, 0.22)
)
_PLANNING_HV = _table(
    (2, 2, 1.5, 1.5), (2, 1, 0.3, 0.2), (1.4, 0.8, 0.4, 0.4), (1.2, 0), (0.19, 0.16)
)
_EN_50160: dict[int, float] = {
    **dict.fromkeys(range(6, 25, 2), 0.5),
    2: 2, 3: 5, 4: 1, 5: 6, 7: 5, 9: 1.5, 11: 3.5, 13: 3, 15: 0.5, 17: 2, 19: 1.5, 21: 0.5, 23: 1.5, 25: 1.5,
}  # fmt: skip

LEVELS = {
    "iec61000-2-2": (Levels(1, "IEC 61000-2-2:2002 Table 1", _COMPATIBILITY, 8),),
    "iec61000-2-4": (Levels(35, "IEC 61000-2-4:2002 Tables 2 to 5, class 2", _COMPATIBILITY, 8),),
    "iec61000-3-6": (
        Levels(35, "IEC TR 61000-3-6:2008 Table 2, MV", _PLANNING_MV, 6.5),
        Levels(np.inf, "IEC TR 61000-3-6:2008 Table 2, HV-EHV", _PLANNING_HV, 3),
    ),
    "en50160": (Levels(36, "EN 50160:2010 Tables 1 and 4", _EN_50160, 8, 40),),
    "en50160-2019": (
        Levels(1, "EN 50160:2010/A3:2019 Table 1", _EN_50160 | {15: 1.0, 21: 0.75}, 8, 40),
        Levels(36, "EN 50160:2010/A3:2019 Table 4", _EN_50160, 8, 40),
    ),
}


def voltage_levels(standard: str, kv: float, orders: Array) -> Limits:
    table = next(one for one in LEVELS[standard] if kv <= one.up_to_kv)
    each = np.array([table.by_order.get(h, np.nan) for h in orders.tolist()], dtype=float)
    counted = is_harmonic(orders) & (orders <= table.thd_up_to)
    return Limits(each, table.thd, counted, table.clause, of_fundamental=True)
