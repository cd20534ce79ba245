"""The standards that a case can name, and a utility's own table of limits."""

from harmonix.base.records import Nested, Record, field
from harmonix.base.values import POSITIVE, ByOrder, Choice, ListOf, Number, Text, fold
from harmonix.standards import STANDARDS

DEFAULT_STANDARD = "ieee519-2022"
OWN = "utility"
STANDARD = Choice(
    *STANDARDS,
    aliases={
        **{
            fold(name.replace(body, body + " ")): name
            for name in STANDARDS
            for body in ("ieee", "iec", "en", "iacs")
        },
        "erec_g5/5": "erec-g5-5",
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
    file: str | None = field(Text(), "a table of limits by order, beneath those given here", None)


class RemoteNodeFields(Record):
    """Another place whose headroom limits the plant, under EREC G5/5."""

    kv: float = field(POSITIVE, "its nominal voltage")
    background_pct: tuple[tuple[float, float], ...] = field(
        ByOrder(Number(least=0, percent=True)), "order: its present level", default=()
    )
    transfer: float = field(POSITIVE, "its level per unit of that at the PCC", default=1.0)
    transfer_by_order: tuple[tuple[float, float], ...] = field(
        ByOrder(POSITIVE), "order: that ratio, where it differs", default=()
    )


class Allocation(Record):
    """Derives a plant's limits by the rule of iec61000-3-6 or erec-g5-5."""

    agreed_mva: float = field(POSITIVE, "the plant's agreed power")
    supply_mva: float | None = field(POSITIVE, "the capacity of the supply, for iec61000-3-6", None)
    upstream_transfer: float = field(
        Number(least=0, most=10), "T, of the HV level into MV, for iec61000-3-6", default=1.0
    )
    remote_nodes: tuple[RemoteNodeFields, ...] = field(
        ListOf(Nested(RemoteNodeFields), most=50), "for erec-g5-5", default=()
    )
    least_pct: float = field(
        Number(least=0, most=5, percent=True), "a floor that the operator grants on each order", 0.0
    )

    def flaw(self, standard: str, kv: float) -> str:
        """Return why it cannot be used, or "" if it can."""
        rule = STANDARDS[standard]
        if kv > rule.allocates_up_to_kv:
            where = f" above {rule.allocates_up_to_kv:g} kV" if rule.allocates_up_to_kv else ""
            return f"{standard} has no rule for it{where}. Give the operator's incremental_limits."
        if not rule.shares_by_capacity:
            if self.given("upstream_transfer"):
                return f"{standard} has no upstream_transfer. Remove it."
            return ""
        if self.supply_mva is None or self.supply_mva < self.agreed_mva:
            return f"{standard} needs a supply_mva of at least agreed_mva."
        if self.remote_nodes:
            return f"{standard} has no remote_nodes. Remove them."
        return ""


def out_of_scope(standard: str, kv: float) -> str:
    """Return why a standard does not apply at a voltage, or "" if it does."""
    low, high = STANDARDS[standard].above_kv, STANDARDS[standard].up_to_kv
    if low < kv <= high:
        return ""
    covers = f"above {low} kV" if low else f"up to {high} kV"
    return (
        f"{standard} has limits {covers} only, and this bus is at {kv:g} kV. Name another standard."
    )
