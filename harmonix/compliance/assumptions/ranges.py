"""The defaults that are tried, and the plausible range of each."""

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from harmonix.case.model import Angles
from harmonix.compliance.states.guesses import (
    open_angles,
    triplen_sequences,
    turned_angles,
    unknown_angles,
    why_not_responding,
)
from harmonix.compliance.states.state import CABLES, State, locus_sources
from harmonix.compliance.verdict import Verdict
from harmonix.elements.common.element import BACKGROUND_ANGLE, SOURCE_ANGLES
from harmonix.elements.lines.line import Line
from harmonix.elements.loads.converter import TYPICAL_CAPACITOR_PU, Converter
from harmonix.elements.loads.load import Load
from harmonix.elements.supply.source import Source
from harmonix.elements.transformers.transformer import Transformer

CABLE_CAPACITANCE, DC_CAPACITOR, LOAD_DAMPING = "cable_capacitance", "dc_capacitor", "load_damping"

Change: TypeAlias = Callable[[State], State]


class Other(NamedTuple):
    """Another value of a default."""

    words: str  # which follow "with"
    change: Change
    words_at_best: str = ""  # if it opens angles, and the same solution is also read at their best


Others: TypeAlias = Iterator[Other]


class Assumption(NamedTuple):
    """A default. ``others`` yields nothing for a state in which the case gives the value."""

    code: str
    subject: str
    settled_by: str
    others: Callable[[Verdict, State], Others]
    moves_resonances: bool = False  # or sharpens them, so that another state may govern


def _angles(kind: str, whose: str, verdict: Verdict, state: State) -> Others:
    if kind not in open_angles(state.parent):
        return
    worst = f"{whose} at the worst angles", partial(_opened, kind)
    if verdict.plan.robust:
        yield Other(
            f"{whose} at the angle of 0", lambda s: replace(s, open_angles=s.open_angles - {kind})
        )
    elif not locus_sources(state.parent):
        yield Other(*worst, f"{whose} at the best angles")
    else:  # each point of a locus has its own best angle, and one angle must do for them all
        yield Other(*worst)
        for turn_deg in () if verdict.passed else (90, 180, 270):
            yield Other(f"{whose} turned by {turn_deg} degrees", partial(_turned, kind, turn_deg))


def _opened(kind: str, state: State) -> State:
    angles = Angles(state.parent.angles.open | {kind})
    return replace(state, parent=replace(state.parent, angles=angles))


def _turned(kind: str, turn_deg: float, state: State) -> State:
    """Return the state with the first spectrum of a kind turned."""
    scenario, turn = state.parent, cmath.rect(1, math.radians(turn_deg))
    every = (element.unknown_angles(scenario.site) for _, _, element in scenario.elements())
    first = next(unknown for unknown in every if unknown and unknown.kind == kind)
    factors = {first.spectrum: dict.fromkeys(first.orders, turn)}
    return replace(state, parent=replace(scenario, angles=Angles(factors=factors)))


def _sequences(verdict: Verdict, state: State) -> Others:
    every = triplen_sequences(state.parent)
    for sequence in every[:1] if verdict.plan.robust and len(every) > 1 else every[1:]:
        words = f"the background's triplens in {sequence or 'zero'} sequence"
        yield Other(words, partial(replace, triplens=sequence))


def _response(verdict: Verdict, state: State) -> Others:
    scenario = state.parent
    has_bridge = any(drive.has_bridge for drive in scenario.sections["converters"].values())
    if not has_bridge or why_not_responding(scenario):
        return
    # A law leaves no angle to be tried by itself, though the converters notice it.
    kinds = unknown_angles(scenario) - open_angles(scenario)
    responding = partial(replace, responding=True, open_angles=kinds)
    if not verdict.plan.robust:
        yield Other("the converters responding to their voltage", responding)
        return
    yield Other("the converters on a clean supply", partial(replace, responding=False))
    if kinds - turned_angles(scenario):
        yield Other("the converters responding at the worst angles", responding)


def _nominal_cables(verdict: Verdict, state: State) -> Others:
    """Yield the nominal value. A plain verdict has that, and searches the tolerance instead."""
    if any(drift.bank == CABLES for drift in state.drifts):
        yield Other(
            "the cables' nominal capacitance",
            lambda s: s.drifting(drift for drift in s.drifts if drift.bank != CABLES),
        )


def _changing(state: State, words: str, fields_of: Callable[[str, Any], dict[str, Any]]) -> Others:
    """Yield the change that gives each element some fields, unless none gets any.

    ``fields_of`` is told its name in messages too.
    """
    changes: dict[str, dict[str, dict[str, Any]]] = {}
    for section, name, element in state.parent.elements():
        if element.in_service and (fields := fields_of(f"{section}.{name}", element)):
            changes.setdefault(section, {})[name] = fields

    def change(state: State) -> State:
        sections = state.parent.sections
        changed = {
            section: {name: sections[section][name].replace(**own) for name, own in entries.items()}
            for section, entries in changes.items()
        }
        return replace(state, parent=state.parent.changed(changed))

    if changes:
        yield Other(words, change)


def _load_damping(verdict: Verdict, state: State) -> Others:
    return other_dampings(state)


def other_dampings(state: State) -> Others:
    def fields(model: str, _: str, load: Any) -> dict[str, Any]:
        is_open = isinstance(load, Load) and load.has_default_damping
        return {"harmonic_model": model} if is_open else {}

    for model, words in (
        ("none", "loads that do not damp"),
        ("parallel", "loads that damp as a parallel R-L"),
        ("series", "loads that damp as a series R-L"),
    ):
        yield from _changing(state, words, partial(fields, model))


def _dc_capacitors(verdict: Verdict, state: State) -> Others:
    def fields(share: float, _: str, drive: Any) -> dict[str, Any]:
        is_open = isinstance(drive, Converter) and drive.has_bridge and drive.has_typical_capacitor
        return {"dc_capacitor_pu": share * TYPICAL_CAPACITOR_PU} if is_open else {}

    for share, words in ((0.5, "half"), (2, "twice")):
        yield from _changing(state, f"{words} the typical DC capacitor", partial(fields, share))


def _line_resistance(verdict: Verdict, state: State) -> Others:
    def fields(_: str, line: Any) -> dict[str, Any]:
        is_open = isinstance(line, Line) and not (line.conductors or line.given("resistance_model"))
        return {"resistance_model": "power_law", "resistance_exponent": 0.5} if is_open else {}

    yield from _changing(state, "lines whose resistance grows as the root of the order", fields)


def _zero_sequence(verdict: Verdict, state: State) -> Others:
    # These notes name only the elements that carry zero-sequence current.
    carrying = {
        name for note in verdict.notes if note.code == "zero_sequence" for name in note.elements
    }

    def fields(end: int, label: str, element: Any) -> dict[str, Any]:
        return _zero_sequence_fields(element, end) if label in carrying else {}

    for end, words in enumerate(("low", "high") if carrying else ()):
        yield from _changing(state, f"{words} zero-sequence impedances", partial(fields, end))


def _zero_sequence_fields(element: Any, end: int) -> dict[str, float]:
    """Return an element's missing data at the low end of their range (0), or at the high end (1)."""
    if isinstance(element, Transformer):
        return {
            "z0_over_z1": ((0.2, 1.0) if "z" in element.vector_group.lower() else (0.8, 1.0))[end]
        }
    if isinstance(element, Source):
        ratio = (0.5, 3.0)[end]
        if element.given("r1_ohm"):
            return {"r0_ohm": ratio * element.r1_ohm, "x0_ohm": ratio * element.x1_ohm}
        return {"z0_over_z1": ratio}
    if element.conductors:
        return {"earth_ohm_m": (10.0, 1000.0)[end]}
    ratio = (1.5, 5.0)[end]
    ends = {
        "r0_ohm_per_km": ratio * element.r1_ohm_per_km,
        "x0_ohm_per_km": ratio * element.x1_ohm_per_km,
        "c0_nf_per_km": (0.5, 1.0)[end] * element.c1_nf_per_km,
    }
    return {name: value for name, value in ends.items() if not element.given(name)}


# The likeliest to matter come first, since a large network leaves time for only some.
ASSUMPTIONS = (
    Assumption(
        SOURCE_ANGLES,
        "the angles of the sources' spectra",
        "the angle of each order in those spectra, or a law of summation",
        partial(_angles, SOURCE_ANGLES, "the sources' spectra"),
    ),
    Assumption(
        BACKGROUND_ANGLE,
        "the angle of the background",
        "the measured angle of each order in the background's spectrum",
        partial(_angles, BACKGROUND_ANGLE, "the background"),
    ),
    Assumption(
        "background_sequence",
        "the sequence of the background's triplens",
        "the measured triplen_sequence of the background's spectrum",
        _sequences,
    ),
    Assumption(
        "converter_response",
        "the converters' response to their voltage",
        "iterative: true, with summation: phasor",
        _response,
    ),
    Assumption(
        LOAD_DAMPING,
        "the damping by loads",
        "each load's harmonic_model",
        _load_damping,
        moves_resonances=True,
    ),
    Assumption(
        CABLE_CAPACITANCE,
        "the cables' capacitance",
        "their tested capacitance, and design.cable_capacitance_tolerance_pct",
        _nominal_cables,
    ),
    Assumption(
        "zero_sequence",
        "the zero-sequence impedances",
        "the zero-sequence data of the sources, transformers and lines",
        _zero_sequence,
        moves_resonances=True,
    ),
    Assumption(
        "line_resistance",
        "the lines' resistance at harmonics",
        "each line's resistance_model",
        _line_resistance,
    ),
    Assumption(
        DC_CAPACITOR, "the drives' DC capacitors", "each drive's dc_capacitor_uf", _dc_capacitors
    ),
)
TOGETHER = Assumption(
    "together",
    "several defaults together",
    "the values that --table assumptions shows to move it most",
    lambda *_: iter(()),
)
