"""The voltage characteristics of EN 50160, in percent of the fundamental."""

from harmonix.standards.standard import Levels, VoltageStandard

_2010: dict[int, float] = {
    **dict.fromkeys(range(6, 25, 2), 0.5),
    2: 2, 3: 5, 4: 1, 5: 6, 7: 5, 9: 1.5, 11: 3.5, 13: 3, 15: 0.5, 17: 2, 19: 1.5, 21: 0.5, 23: 1.5, 25: 1.5,
}  # fmt: skip

EDITIONS = (
    VoltageStandard(
        "en50160",
        "EN 50160:2010",
        up_to_kv=36,
        highest_order=40,
        levels=(Levels(36, "EN 50160:2010 Tables 1 and 4", _2010, 8),),
    ),
    VoltageStandard(
        "en50160-2019",
        "EN 50160:2010/A3:2019",
        up_to_kv=36,
        highest_order=40,
        levels=(
            Levels(1, "EN 50160:2010/A3:2019 Table 1", _2010 | {15: 1.0, 21: 0.75}, 8),
            Levels(36, "EN 50160:2010/A3:2019 Table 4", _2010, 8),
        ),
    ),
)
