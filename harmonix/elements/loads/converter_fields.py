"""The fields of a converter, and which go together."""

import math
from collections.abc import Iterator

from harmonix.base.records import Either, Fault, fault, field
from harmonix.base.values import NOT_NEGATIVE, POSITIVE, ByOrder, Choice, Number
from harmonix.elements.common.bus import BUS, KV, Site
from harmonix.elements.common.element import Nonlinear
from harmonix.elements.common.emitter import COINCIDENCE, SHIFT
from harmonix.elements.loads.load import KW_PER_HP

FRONT_END = "active_front_end"

_PERCENT = Number(least=0, most=1e5, percent=True)
_PART = Number(above=0, most=200, percent=True)
_BRIDGES = ("diode", "thyristor", "broadband")
_ONLY_FOR = {
    **dict.fromkeys(("delay_deg", "dc_amps"), ("thyristor",)),
    "dc_capacitor_uf": ("diode", "broadband"),
    **dict.fromkeys(("dc_choke_pct", "dc_choke_mh", "pulses", "imbalance_pct"), _BRIDGES),
    **dict.fromkeys(("filter_reactor_pct", "filter_capacitor_pct"), ("broadband", FRONT_END)),
    **dict.fromkeys(("filter_tuned_order", "filter_cutout_pct"), ("broadband",)),
    **dict.fromkeys(
        ("filter_damping_pct", "pf", "thd_pct", "residue_pct", "front_end_loss_pct"), (FRONT_END,)
    ),
}


class ConverterFields(Nonlinear):
    """The fields of a converter, without its physics."""

    bus: str = field(BUS, "the bus that it is on")
    type: str = field(Choice("diode", "thyristor", FRONT_END), "its rectifier", default="diode")
    hp: float = field(POSITIVE, "rated shaft power", None, units={"shaft_kw": 1 / KW_PER_HP})
    efficiency_pct: float = field(
        Number(above=1, most=100, percent=True), "from DC link to shaft", 92.0
    )
    kw: float = field(POSITIVE, "rated DC power", default=None, units={"mw": 1e3})
    dc_amps: float = field(POSITIVE, "rated DC current of a thyristor bridge", default=None)
    loading_pct: float = field(Number(least=0, most=200, percent=True), "of that rating", 100.0)
    rated_kv: float | None = field(KV, "line to line; the bus's when absent", default=None)
    delay_deg: float = field(
        Number(least=0, most=160), "of thyristors, from the fundamental at its bus", default=None
    )
    line_reactor_pct: float = field(_PERCENT, "reactance of each AC line or its transformer", 0.0)
    line_reactor_mh: float = field(NOT_NEGATIVE, "the same as an inductance", default=None)
    dc_choke_pct: float = field(
        _PERCENT, "none for diodes and smooth for thyristors when absent", None
    )
    dc_choke_mh: float = field(NOT_NEGATIVE, "the same as an inductance", default=None)
    x_over_r: float = field(
        Number(above=0, infinite=True), "of its reactors and a diode choke", 30.0
    )
    dc_capacitor_uf: float = field(POSITIVE, "of a diode drive; a typical one when absent", None)
    pulses: str = field(Choice("6", "12", "18", "24"), "bridges behind phase shifts", default="6")
    imbalance_pct: float = field(
        Number(least=0, most=50, percent=True),
        "between their loads, which spoils cancellation",
        0.0,
    )
    input_filter: str = field(
        Choice("none", "broadband"), "ahead of a six-pulse diode drive and its line reactor", "none"
    )
    filter_reactor_pct: float = field(
        _PART, "the filter's series reactor; 15 for a broadband, and 4 for a front end's LCL", None
    )
    filter_capacitor_pct: float = field(
        _PART, "the filter's kvar; 30 for a broadband, and 5 for a front end's LCL", None
    )
    filter_tuned_order: float = field(
        Number(least=2, most=25), "of a broadband's shunt branch", 4.8
    )
    filter_cutout_pct: float = field(
        Number(least=0, most=100, percent=True),
        "a broadband's capacitor opens below this loading",
        0.0,
    )
    filter_damping_pct: float = field(
        _PART, "the resistor in series with each capacitor of an LCL", 25.0
    )
    pf: float = field(
        Number(least=-1, most=1), "of a front end, at its terminals; negative leads", default=1.0
    )
    thd_pct: float = field(
        Number(least=0, most=50, percent=True), "a front end's residue, of its rated current", 4.0
    )
    residue_pct: tuple[tuple[float, float], ...] = field(
        ByOrder(Number(least=0, most=50, percent=True)), "the same as order: percent", None
    )
    front_end_loss_pct: float = field(
        Number(least=0, most=20, percent=True), "of the DC power, in a front end and its LCL", 2.0
    )
    coincidence: float = COINCIDENCE
    spectrum_shift_deg: float = SHIFT

    alternatives = (
        Either("hp efficiency_pct?", "kw", "dc_amps"),
        Either("line_reactor_pct", "line_reactor_mh", required=False),
        Either("dc_choke_pct", "dc_choke_mh", required=False),
        Either("thd_pct", "residue_pct", required=False),
    )

    @property
    def _dc_share(self) -> float:
        """Return its DC voltage, per unit of that with no delay or overlap."""
        return math.cos(math.radians(self.delay_deg)) - self.line_reactor_pct / 200

    def faults(self, site: Site) -> Iterator[Fault]:
        kind = "broadband" if self.input_filter == "broadband" else self.type
        if kind == "broadband" and (self.type, self.pulses) != ("diode", "6"):
            yield fault("input_filter", "is modelled only for a six-pulse diode drive. Remove it.")
            return
        for name, kinds in _ONLY_FOR.items():
            if self.given(name) and kind not in kinds:
                remedy = (
                    "give input_filter: broadband" if kinds[0] == "broadband" else "change type"
                )
                article = "an" if self.type == FRONT_END else "a"
                yield fault(
                    name, f"is not for {article} {self.type} converter. Remove it, or {remedy}."
                )
        if abs(self.pf) < 0.5:
            yield fault("pf", "must be from 0.5 to 1, or negative if it leads.")
        if any(
            order % 1 or not 2 <= order <= site.max_order for order, _ in self.residue_pct or ()
        ):
            yield fault(
                "residue_pct", f"needs whole orders from 2 to {site.max_order} (max_order)."
            )
        if self.type == "thyristor":
            if self.delay_deg is None:
                yield fault("", 'missing field "delay_deg" (the firing delay angle). Add it.')
            elif self.dc_amps is None and self._dc_share < 0.1:
                yield fault(
                    "delay_deg", "leaves too little DC voltage to rate it by power. Give dc_amps."
                )
        if 0 < self.line_reactor_pct < 0.2:
            message = (
                f"{self.line_reactor_pct:g} % is very low. If it is per "
                f"unit, write {100 * self.line_reactor_pct:g}."
            )
            yield fault("line_reactor_pct", message, warning=True)
