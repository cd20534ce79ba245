"""The ``economics`` section: how the year is spent, and what energy and reactive power cost."""

from collections.abc import Collection, Iterator

from harmonix.base.errors import hint
from harmonix.base.records import Fault, Nested, Record, field
from harmonix.base.values import NOT_NEGATIVE, ByName, Flag, ListOf, Number, Text

HOURS_A_YEAR, _HOURS_A_LEAP_YEAR = 8760.0, 8784.0
_PF = Number(above=0, most=1)
_DEMAND = ("demand_per_kva_month", "demand_per_kw_month")
# Each of these fields qualifies a charge, and means nothing without one of those.
_QUALIFIES = {
    "target_pf": ("demand_per_kw_month",),
    "ratchet_pct": _DEMAND,
    "true_pf": _DEMAND,
    "free_kvarh_pct": ("reactive_per_kvarh",),
    "free_leading_pct": ("leading_per_kvarh",),
}


class Tariff(Record):
    """The charges for demand and reactive power, on the fundamental at each PCC."""

    demand_per_kva_month: float = field(NOT_NEGATIVE, "of the month's highest kVA", default=0.0)
    demand_per_kw_month: float = field(NOT_NEGATIVE, "of the month's highest kW", default=0.0)
    target_pf: float | None = field(
        _PF, "those kW are raised by this over a lower, lagging power factor", default=None
    )
    ratchet_pct: float = field(
        Number(least=0, most=100, percent=True),
        "no month's demand is billed below this share of the year's highest",
        default=0.0,
    )
    true_pf: bool = field(Flag(), "the meter counts harmonics in the kVA", default=False)
    reactive_per_kvarh: float = field(NOT_NEGATIVE, "of lagging kvarh", default=0.0)
    free_kvarh_pct: float = field(
        Number(least=0, percent=True), "the lagging kvarh that are free, of the kWh", default=0.0
    )
    leading_per_kvarh: float = field(NOT_NEGATIVE, "of leading kvarh", default=0.0)
    free_leading_pct: float = field(
        Number(least=0, percent=True), "the leading kvar that are free, of the kW", default=0.0
    )
    pcc: tuple[str, ...] = field(
        ListOf(Text(), most=200),
        "the PCCs that are billed; when absent, each that is not behind another",
        default=(),
    )


class Economics(Record):
    """What a remedy costs or saves in service. Money is in the currency of design.prices."""

    currency: str = field(Text(), "a label for the figures, such as USD", default="")
    years: float = field(Number(least=1, most=100), "over which costs are counted", default=15.0)
    discount_pct: float = field(Number(least=0, most=50, percent=True), "a year", default=8.0)
    energy_per_kwh: float | None = field(
        NOT_NEGATIVE, "prices the losses, in place of design.prices.loss_per_kw", default=None
    )
    hours: tuple[tuple[str, float], ...] = field(
        ByName(Number(least=0, most=_HOURS_A_LEAP_YEAR)),
        "scenario: hours a year; one that is not named has none",
        default=(),
    )
    months: tuple[tuple[str, float], ...] = field(
        ByName(Number(least=0, most=12)),
        "scenario: the months in which it occurs, if those are not all twelve",
        default=(),
    )
    tariff: Tariff | None = field(Nested(Tariff), "the utility's charges", default=None)

    @property
    def annuity(self) -> float:
        """Return the present value of 1 a year."""
        rate = self.discount_pct / 100
        return (1 - (1 + rate) ** -self.years) / rate if rate else self.years

    def faults(self, scenarios: Collection[str], pccs: Collection[str]) -> Iterator[Fault]:
        for key in ("hours", "months"):
            for name in (name for name, _ in getattr(self, key) if name not in scenarios):
                yield _at(key, f'no scenario named "{name}".{hint(name, scenarios)}')
        total = sum(hours for _, hours in self.hours)
        if self.hours and not 0 < total <= _HOURS_A_LEAP_YEAR:
            yield _at("hours", f"add up to {total:,g}, and a year has 8,760. Give those of a year.")
        if (tariff := self.tariff) is None:
            return
        if not any(tariff.given(name) for name in tariff.fields if "_per_" in name):
            yield _at("tariff", "has no charge. Give one, such as demand_per_kva_month.")
        for name, charges in _QUALIFIES.items():
            if tariff.given(name) and not any(map(tariff.given, charges)):
                yield _at("tariff", f"{name} goes with {' or '.join(charges)}. Give that too.")
        for name in (name for name in tariff.pcc if name not in pccs):
            yield _at("tariff", f'pcc: no PCC named "{name}".{hint(name, pccs)}')


def _at(key: str, message: str) -> Fault:
    return Fault(("economics", key, ""), f"{key}: {message}")
