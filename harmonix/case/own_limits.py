"""The standards that a case can name, and a utility's own table of limits."""

from harmonix.base.records import Record, field
from harmonix.base.values import ByOrder, Choice, Number, Text, fold
from harmonix.standards import STANDARDS

DEFAULT_STANDARD = "ieee519-2022"
OWN = "utility"
STANDARD = Choice(
    *STANDARDS,
    aliases={
        **{
            fold(name.replace(body, body + " ")): name
            for name in STANDARDS
            for body in ("ieee", "iec", "en")
        },
        "iec61000_2_4_class2": "iec61000-2-4",
    },
)
_LIMIT = Number(above=0, percent=True)


class OwnLimits(Record):
    """A utility's own table. What it gives replaces the standard's; the rest stays."""

    name: str = field(
        Text(), "its edition and clause, for the tables", default="the case's own table"
    )
    voltage_pct: tuple[tuple[float, float], ...] = field(
        ByOrder(_LIMIT), "order: limit", default=()
    )
    voltage_others_pct: float | None = field(_LIMIT, "for every other whole order", default=None)
    thd_pct: float | None = field(_LIMIT, "of voltage", default=None)
    current_pct: tuple[tuple[float, float], ...] = field(
        ByOrder(_LIMIT), "order: limit, of I_L", default=()
    )
    current_others_pct: float | None = field(_LIMIT, "for every other whole order", default=None)
    tdd_pct: float | None = field(_LIMIT, "of current", default=None)


def out_of_scope(standard: str, kv: float) -> str:
    """Why a standard does not apply at a voltage; empty if it does."""
    low, high = STANDARDS[standard].above_kv, STANDARDS[standard].up_to_kv
    if low < kv <= high:
        return ""
    covers = f"above {low} kV" if low else f"up to {high} kV"
    return (
        f"{standard} has limits {covers} only, and this bus is at {kv:g} kV. Name another standard."
    )
