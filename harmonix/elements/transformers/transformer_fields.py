"""The fields of a transformer."""

from collections.abc import Iterator

from harmonix.base.records import Either, Fault, fault, field
from harmonix.base.values import (
    GROUND,
    NOT_NEGATIVE,
    POSITIVE,
    X_OVER_R,
    Choice,
    Flag,
    Node,
    Number,
    Phases,
    Reference,
)
from harmonix.elements.common.bus import BUS, KV
from harmonix.elements.common.element import Supplier
from harmonix.elements.common.impedance import Resistive
from harmonix.elements.transformers.vector_group import VectorGroup
from harmonix.elements.transformers.windings import ZeroSequence

_LEAKAGE = Number(least=0, most=1e6, percent=True)
_PART = Number(least=-1e6, most=1e6, percent=True)  # negative only in an equivalent
_LOSS = Number(least=0, most=100, percent=True)
_TAP = Number(least=-50, most=50, percent=True)
_SHIFT = Number(least=-180, most=180)
_PAIRS = ("", "from_tertiary_", "to_tertiary_")
_KV_DOC = "rated voltage, line to line or across a single-phase coil; the bus's when absent"
_PHASES_DOC = "its conductors; a single-phase coil has one (to the neutral) or two"
_NEUTRAL_DOC = "the conductor that its star point or coil returns to"
_GROUND_R_DOC = "resistance between its star point and that conductor"
_GROUND_X_DOC = "reactance between its star point and that conductor"


class TransformerFields(Supplier, Resistive):
    """The fields of a transformer, without its physics."""

    from_bus: str = field(BUS, "the bus of the first winding", key="from")
    to_bus: str = field(BUS, "the bus of the second winding", key="to")
    kva: float = field(POSITIVE, "rating, and the base of its impedances", units={"mva": 1e3})
    vector_group: str = field(
        VectorGroup(),
        "IEC clock notation with the from side first (Dyn1, YNyn0d1, Dzn0, or YNa0d1 for an "
        "autotransformer), single_phase, centre_tapped, open_wye_open_delta or open_delta_open_delta",
    )
    type: str | None = field(
        Reference("transformer_types"), "a named set of any of these fields", default=None
    )
    z_pct: float = field(_LEAKAGE, "leakage impedance on the tapped voltage", default=None)
    x_over_r: float = field(X_OVER_R, "X/R of the leakage impedance", default=None)
    r_pct: float = field(_PART, "resistance of both windings", default=None)
    x_pct: float = field(_PART, "leakage reactance", default=None)
    z0_over_z1: float | None = field(
        POSITIVE, "zero- over positive-sequence leakage; 1, or 0.5 with a zigzag", default=None
    )
    r0_pct: float = field(_PART, "zero-sequence resistance, in place of z0_over_z1", default=None)
    x0_pct: float = field(_PART, "zero-sequence leakage reactance", default=None)
    from_z0_share_pct: float = field(
        _LOSS, "how much of r0_pct and x0_pct is in the first of two windings", default=50.0
    )
    magnetising_r0_pct: float = field(_LEAKAGE, "in series with magnetising_x0_pct", default=0.0)
    magnetising_x0_pct: float | None = field(
        Number(above=0, percent=True),
        "zero-sequence magnetising reactance, which is low in a three-limb core",
        default=None,
    )
    equivalent: bool = field(
        Flag(), "it stands for a reduced network, so its R and X may be negative", default=False
    )
    shift_deg: float = field(_SHIFT, "further lag of the to winding", default=0.0)

    from_kv: float | None = field(KV, _KV_DOC, default=None)
    from_phases: tuple[str, ...] | None = field(Phases(), _PHASES_DOC, default=None)
    from_neutral: str = field(Node(), _NEUTRAL_DOC, default=GROUND)
    from_grounding_r_ohm: float = field(NOT_NEGATIVE, _GROUND_R_DOC, default=0.0)
    from_grounding_x_ohm: float = field(NOT_NEGATIVE, _GROUND_X_DOC, default=0.0)
    tap_pct: float = field(_TAP, "extra turns on the from winding", default=0.0)

    to_kv: float | None = field(KV, _KV_DOC, default=None)
    to_phases: tuple[str, ...] | None = field(Phases(), _PHASES_DOC, default=None)
    to_neutral: str = field(Node(), _NEUTRAL_DOC, default=GROUND)
    to_grounding_r_ohm: float = field(NOT_NEGATIVE, _GROUND_R_DOC, default=0.0)
    to_grounding_x_ohm: float = field(NOT_NEGATIVE, _GROUND_X_DOC, default=0.0)
    to_tap_pct: float = field(_TAP, "extra turns on the to winding", default=0.0)

    tertiary_bus: str | None = field(BUS, "the bus of a third winding", None, key="tertiary")
    tertiary_kv: float | None = field(KV, _KV_DOC, default=None)
    tertiary_phases: tuple[str, ...] | None = field(Phases(), _PHASES_DOC, default=None)
    tertiary_neutral: str = field(Node(), _NEUTRAL_DOC, default=GROUND)
    tertiary_grounding_r_ohm: float = field(NOT_NEGATIVE, _GROUND_R_DOC, default=0.0)
    tertiary_grounding_x_ohm: float = field(NOT_NEGATIVE, _GROUND_X_DOC, default=0.0)
    tertiary_tap_pct: float = field(_TAP, "extra turns on the third winding", default=0.0)
    tertiary_shift_deg: float = field(_SHIFT, "further lag of the third winding", default=0.0)
    from_tertiary_z_pct: float = field(_LEAKAGE, "first to third winding, on kva", default=None)
    from_tertiary_x_over_r: float | None = field(X_OVER_R, "its X/R, if it differs", default=None)
    from_tertiary_r_pct: float = field(_PART, "first to third winding, on kva", default=None)
    from_tertiary_x_pct: float = field(_PART, "first to third winding, on kva", default=None)
    to_tertiary_z_pct: float = field(_LEAKAGE, "second to third winding, on kva", default=None)
    to_tertiary_x_over_r: float | None = field(X_OVER_R, "its X/R, if it differs", default=None)
    to_tertiary_r_pct: float = field(_PART, "second to third winding, on kva", default=None)
    to_tertiary_x_pct: float = field(_PART, "second to third winding, on kva", default=None)
    from_tertiary_r0_pct: float = field(_PART, "zero-sequence, with r0_pct", default=None)
    from_tertiary_x0_pct: float = field(_PART, "zero-sequence, with x0_pct", default=None)
    to_tertiary_r0_pct: float = field(_PART, "zero-sequence, with r0_pct", default=None)
    to_tertiary_x0_pct: float = field(_PART, "zero-sequence, with x0_pct", default=None)

    no_load_loss_pct: float = field(_LOSS, "core loss at rated voltage", default=0.0)
    magnetising_pct: float = field(_LOSS, "reactive part of the no-load current", default=0.0)
    magnetising_at: str = field(
        Choice("to", "core"), "across the to winding, or inside the leakage (T model)", default="to"
    )
    k_rating: float = field(Number(least=1, most=100), "its K-factor rating", default=1.0)
    eddy_loss_pct: float = field(
        _LOSS, "winding eddy loss at rated current, in percent of I²R; for its heating only", 15.0
    )
    ground_ppm: float = field(
        Number(least=-1e6, most=1e6),
        "inductive leakage from each winding to ground, in millionths of kva, as OpenDSS adds",
        default=0.0,
    )

    alternatives = (
        Either("z_pct x_over_r", "r_pct x_pct"),
        Either(
            "z0_over_z1",
            "r0_pct x0_pct from_z0_share_pct?",
            "r0_pct x0_pct from_z0_share_pct? magnetising_r0_pct? magnetising_x0_pct",
            "r0_pct x0_pct from_tertiary_r0_pct from_tertiary_x0_pct to_tertiary_r0_pct "
            "to_tertiary_x0_pct",
            required=False,
        ),
        *(
            Either(f"{pair}_z_pct {pair}_x_over_r?", f"{pair}_r_pct {pair}_x_pct", required=False)
            for pair in ("from_tertiary", "to_tertiary")
        ),
    )

    def zero_sequence(self) -> float | ZeroSequence:
        """Return its zero-sequence circuit, or else the ratio to its positive-sequence leakage."""
        if self.r0_pct is None:
            usual = 0.5 if "z" in self.vector_group.lower() else 1.0
            return usual if self.z0_over_z1 is None else self.z0_over_z1
        leakages = tuple(
            complex(getattr(self, pair + "r0_pct"), getattr(self, pair + "x0_pct")) / 100
            for pair in _PAIRS
            if self.given(pair + "r0_pct")
        )
        magnetising = None
        if self.magnetising_x0_pct is not None:
            magnetising = complex(self.magnetising_r0_pct, self.magnetising_x0_pct) / 100
        return ZeroSequence(leakages, self.from_z0_share_pct / 100, magnetising)

    def impedance_faults(self) -> Iterator[Fault]:
        for name, value in vars(self).items():
            if self.fields[name].kind is _PART and value < 0 and not self.equivalent:
                message = f"must be at least 0, but is {value:g}."
                yield fault(name, f"{message} In a reduced network, add equivalent: true.")
        zero = self.zero_sequence()
        if not isinstance(zero, ZeroSequence):
            return
        if self.tertiary_bus is not None and len(zero.leakage_pu) < 3:
            yield fault("r0_pct", "also needs r0_pct and x0_pct from and to the tertiary.")
        if 0 in zero.leakage_pu or not (self.z_pct or self.r_pct or self.x_pct):
            yield fault("x0_pct", "needs leakage in both sequences. Give it, or remove this.")
