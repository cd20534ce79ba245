"""The remedies, one to a module. Each changes a case, and says what a changed case has bought."""

from harmonix.design.remedies import (
    active_filter,
    banks,
    capacitors,
    detuning,
    drives,
    equipment,
    hybrid,
    phase_shift,
    zigzag,
)
from harmonix.design.remedies.remedy import Change, Purchase

REMEDIES = (
    capacitors.REMEDY,
    drives.REMEDY,
    phase_shift.REMEDY,
    detuning.REMEDY,
    hybrid.REMEDY,
    banks.REMEDY,
    active_filter.REMEDY,
    zigzag.REMEDY,
    equipment.REMEDY,
)
OWN = "own"  # a case that the user has changed
KINDS = (*(kind for remedy in REMEDIES for kind in remedy.kinds), OWN)


def purchases_of(change: Change) -> tuple[Purchase, ...]:
    return tuple(purchase for remedy in REMEDIES for purchase in remedy.bought(change))
