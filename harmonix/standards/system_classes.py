"""The classes of low-voltage system in IEEE 519-1992 Table 10.2."""

from typing import NamedTuple


class SystemClass(NamedTuple):
    """The limits on the notches and the THD of one class of system."""

    notch_depth_pct: float
    thd_pct: float
    notch_area_volt_us: float  # at 480 V


SYSTEM_CLASSES = {
    "special": SystemClass(10.0, 3.0, 16_400),
    "general": SystemClass(20.0, 5.0, 22_800),
    "dedicated": SystemClass(50.0, 10.0, 36_500),
}
