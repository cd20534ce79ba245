"""Short-term flicker severity, from the voltage steps of pulsed loads."""

from harmonix.base.arrays import Array
from harmonix.case.sections import Pcc
from harmonix.standards.flicker import pst_per_pct

QUANTITY, STANDARD = "flicker_pst", "iec61000-4-15"


def lamp_volt(pcc: Pcc, frequency_hz: float) -> int:
    return int(pcc.lamp_volt or (230 if frequency_hz < 55 else 120))


def pst(step_pct: Array, changes_per_minute: float, pcc: Pcc, frequency_hz: float) -> Array:
    return step_pct * pst_per_pct(changes_per_minute, lamp_volt(pcc, frequency_hz), frequency_hz)


def together(each_pst: Array) -> Array:
    """Return the P_st of all loads, which lie along the first axis and add as cubes."""
    return (each_pst**3).sum(axis=0) ** (1 / 3)
