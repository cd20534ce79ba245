"""The ``design`` section: what a remedy must meet, and what its parts cost."""

from harmonix.base.records import Either, Nested, Record, field
from harmonix.base.values import NOT_NEGATIVE, POSITIVE, ByOrder, Choice, Flag, ListOf, Number, Text
from harmonix.elements.banks.filter import FILTER_TYPE

MOST_BRANCHES = 6

_TOLERANCE = ListOf(Number(least=-50, most=50, percent=True), most=2)
_SMALL_PERCENT = Number(least=0, most=20, percent=True)
_PF = Number(above=0, most=1)


class Prices(Record):
    """In any one currency. The defaults are rough, and only rank designs."""

    capacitor_per_kvar: float = field(NOT_NEGATIVE, "of nameplate rating", default=12.0)
    reactor_per_kvar: float = field(NOT_NEGATIVE, "of its duty over all orders", default=60.0)
    resistor_per_kw: float = field(NOT_NEGATIVE, "of its dissipation", default=100.0)
    per_branch: float = field(NOT_NEGATIVE, "switchgear, protection and enclosure", default=5000.0)
    per_step: float = field(NOT_NEGATIVE, "each further switched step of a branch", 1500.0)
    loss_per_kw: float = field(NOT_NEGATIVE, "losses, capitalised", default=3000.0)
    worse_pf_per_kva_month: float = field(
        NOT_NEGATIVE, "with no tariff, of the kVA that a worse power factor adds", default=8.0
    )
    per_line_reactor: float = field(NOT_NEGATIVE, "fitting one", default=400.0)
    line_reactor_per_kw: float = field(
        NOT_NEGATIVE, "of the drive, for 3 %; others in proportion", 5.0
    )
    per_dc_choke: float = field(NOT_NEGATIVE, "fitting one", default=500.0)
    dc_choke_per_kw: float = field(NOT_NEGATIVE, "of the drive", default=5.0)
    per_broadband: float = field(NOT_NEGATIVE, "fitting one filter", default=1500.0)
    broadband_per_kw: float = field(NOT_NEGATIVE, "of the drive", default=45.0)
    per_broadband_cutout: float = field(NOT_NEGATIVE, "a contactor for its capacitor", 600.0)
    per_twelve_pulse: float = field(NOT_NEGATIVE, "refitting one drive", default=4000.0)
    twelve_pulse_per_kw: float = field(NOT_NEGATIVE, "of the drive, with its transformer", 70.0)
    per_eighteen_pulse: float = field(NOT_NEGATIVE, "refitting one drive", default=5000.0)
    eighteen_pulse_per_kw: float = field(NOT_NEGATIVE, "of the drive, with its transformer", 100.0)
    per_active_front_end: float = field(NOT_NEGATIVE, "refitting one drive", default=3000.0)
    active_front_end_per_kw: float = field(NOT_NEGATIVE, "of the drive", default=130.0)
    per_phase_shift: float = field(NOT_NEGATIVE, "a transformer's switchgear and cables", 4000.0)
    phase_shift_per_kva: float = field(NOT_NEGATIVE, "of that transformer", default=40.0)
    per_active_filter: float = field(NOT_NEGATIVE, "fitting one unit, shunt or series", 8000.0)
    active_filter_per_amp: float = field(NOT_NEGATIVE, "of its frame, at low voltage", 150.0)
    series_active_filter_per_kva: float = field(
        NOT_NEGATIVE, "its inserted volts times its line current, in all phases", 600.0
    )
    per_zigzag: float = field(NOT_NEGATIVE, "fitting one trap", default=1500.0)
    zigzag_per_amp: float = field(NOT_NEGATIVE, "of its neutral, at low voltage", default=15.0)
    per_transformer: float = field(NOT_NEGATIVE, "replacing or adding one", default=3000.0)
    transformer_per_kva: float = field(NOT_NEGATIVE, "of an ordinary one", default=45.0)
    k_rated_transformer_per_kva: float = field(NOT_NEGATIVE, "of one up to K-20", default=65.0)
    per_neutral: float = field(NOT_NEGATIVE, "replacing one conductor", default=500.0)
    neutral_per_amp_km: float = field(NOT_NEGATIVE, "of its rating and its length", default=150.0)


class UnitRating(Record):
    """Capacitor units of one rated voltage."""

    volt: float = field(POSITIVE, "line to line, or across a single-phase unit", units={"kv": 1e3})
    kvar: tuple[float, ...] = field(ListOf(POSITIVE, most=50), "the sizes on offer")
    phases: str = field(Choice("1", "3"), "single-phase units are built into a wye", default="1")


class DesignSettings(Record):
    """What design-filter, place-filter and mitigate must meet, in every scenario and at every corner."""

    capacitance_tolerance_pct: tuple[float, ...] = field(
        _TOLERANCE, "plus and minus, or [least, most]", default=(5.0,)
    )
    inductance_tolerance_pct: tuple[float, ...] = field(
        _TOLERANCE, "plus and minus, or [least, most]", default=(3.0,)
    )
    cable_capacitance_tolerance_pct: tuple[float, ...] = field(
        _TOLERANCE, "of all cables together; plus and minus, or [least, most]", default=(10.0,)
    )
    frequency_tolerance_pct: float = field(_SMALL_PERCENT, "of the system, plus and minus", 0.0)
    margin_pct: float = field(
        Number(least=0, most=90, percent=True), "to keep below each distortion limit", default=1.0
    )
    target_pf: float | None = field(_PF, "the least lagging power factor at a PCC", default=None)
    leading_pf: float | None = field(_PF, "the least leading power factor at a PCC", default=None)
    max_absorption_pct: float = field(
        Number(above=0, most=100, percent=True),
        "the reactive power that a bank may make a machine absorb, of its kVA",
        default=20.0,
    )
    max_voltage_rise_pct: float = field(
        Number(above=0, most=20, percent=True), "that the whole bank may cause", default=8.0
    )
    max_voltage_pu: float = field(
        Number(least=0.9, most=1.5), "that the bank may raise any bus to", default=1.1
    )
    allow_overloads: bool = field(
        Flag(), "a remedy may overload equipment that is not judged, or add to that", default=False
    )
    beyond_meter: bool = field(
        Flag(), "remedies may also go on the supply's side of the PCCs", default=False
    )
    resonance_margin_pct: float = field(
        _SMALL_PERCENT, "between a parallel resonance and an injected order", default=2.0
    )
    background_allowance_pct: tuple[tuple[float, float], ...] = field(
        ByOrder(_SMALL_PERCENT),
        "order: percent; new parts are rated for this background if no source has a spectrum",
        default=((5.0, 2.0), (7.0, 1.0), (11.0, 0.5), (13.0, 0.5)),
    )
    max_branches: int = field(Number(least=1, most=MOST_BRANCHES, whole=True), "in all", default=4)
    types: tuple[str, ...] = field(
        ListOf(FILTER_TYPE), "the types to try", default=("single_tuned", "high_pass", "c_type")
    )
    prices: Prices = field(Nested(Prices), "what parts and losses cost", default=None)
    prices_file: str | None = field(
        Text(), "a CSV table of name and price, for those that prices leaves out", default=None
    )
    active_filter_amps: tuple[float, ...] = field(
        ListOf(POSITIVE, most=50),
        "the frames on offer at low voltage; several of the largest may stand together",
        default=(25.0, 35.0, 50.0, 60.0, 75.0, 100.0, 125.0, 150.0, 200.0, 250.0, 300.0),
    )
    catalogue: tuple[UnitRating, ...] | None = field(
        ListOf(Nested(UnitRating), most=200), "replaces the standard capacitor units", default=None
    )
    catalogue_file: str | None = field(
        Text(), "the same as CSV: volt or kv, kvar, phases", default=None
    )

    alternatives = (Either("catalogue", "catalogue_file", required=False),)


def factors(tolerance_pct: tuple[float, ...]) -> tuple[float, float]:
    """Return the least and the most that a value may be, per unit of nominal."""
    ends = (-tolerance_pct[0], *tolerance_pct) if len(tolerance_pct) == 1 else tolerance_pct
    return 1 + min(ends) / 100, 1 + max(ends) / 100
