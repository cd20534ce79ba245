"""The voltage levels of IEC 61000, in percent of the fundamental."""

import math

from harmonix.base.arrays import Array
from harmonix.standards.standard import Allocated, Levels, Share, VoltageStandard, headroom_pct

_MV_UP_TO_KV = 35


def _table(
    odd: tuple[float, ...],
    triplen: tuple[float, ...],
    even: tuple[float, ...],
    odd_tail: tuple[float, float],
    even_tail: tuple[float, float],
) -> dict[int, float]:
    """Return the level at each order.

    Above the listed orders, levels fall as a·17/h + b when odd and a·10/h + b when even.
    """
    (odd_a, odd_b), (even_a, even_b) = odd_tail, even_tail
    return {
        **{h: odd_a * 17 / h + odd_b for h in range(17, 50, 2)},
        **dict.fromkeys(range(27, 46, 6), 0.2),
        **{h: even_a * 10 / h + even_b for h in range(10, 51, 2)},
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


class PlanningLevels(VoltageStandard):
    """IEC TR 61000-3-6, which shares its planning levels by agreed power."""

    def allocated(self, kv: float, share: Share, orders: Array, alpha: Array) -> Allocated:
        """Return the stage 2 limits at MV, where users share by agreed power what the HV level leaves."""
        level_pct = self.levels_pct(kv, orders)
        upstream_pct = self.levels_pct(math.inf, orders).clip(max=100) * share.upstream_transfer
        all_users_pct = headroom_pct(level_pct, upstream_pct, alpha)
        own_pct = all_users_pct * (share.agreed_mva / share.supply_mva) ** (1 / alpha)
        return Allocated(
            own_pct.clip(share.least_pct), level_pct, "IEC TR 61000-3-6:2008 stage 2, MV"
        )


PARTS = (
    VoltageStandard(
        "iec61000-2-2",
        "IEC 61000-2-2:2002",
        up_to_kv=1,
        levels=(Levels(1, "IEC 61000-2-2:2002 Table 1", _COMPATIBILITY, 8),),
    ),
    VoltageStandard(
        "iec61000-2-4",
        "IEC 61000-2-4:2002",
        up_to_kv=35,
        levels=(Levels(35, "IEC 61000-2-4:2002 Tables 2 to 5, class 2", _COMPATIBILITY, 8),),
    ),
    PlanningLevels(
        "iec61000-3-6",
        "IEC TR 61000-3-6:2008",
        above_kv=1,
        is_planning_level=True,
        allocates_up_to_kv=_MV_UP_TO_KV,
        shares_by_capacity=True,
        levels=(
            Levels(_MV_UP_TO_KV, "IEC TR 61000-3-6:2008 Table 2, MV", _PLANNING_MV, 6.5),
            Levels(math.inf, "IEC TR 61000-3-6:2008 Table 2, HV-EHV", _PLANNING_HV, 3),
        ),
    ),
)
