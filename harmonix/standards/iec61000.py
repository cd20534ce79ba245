"""The voltage levels of IEC 61000, in percent of the fundamental."""

import math

from harmonix.standards.standard import Levels, VoltageStandard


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
    VoltageStandard(
        "iec61000-3-6",
        "IEC TR 61000-3-6:2008",
        above_kv=1,
        levels=(
            Levels(35, "IEC TR 61000-3-6:2008 Table 2, MV", _PLANNING_MV, 6.5),
            Levels(math.inf, "IEC TR 61000-3-6:2008 Table 2, HV-EHV", _PLANNING_HV, 3),
        ),
    ),
)
