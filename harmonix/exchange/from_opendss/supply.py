"""OpenDSS voltage sources."""

import cmath
from typing import Any

from harmonix.base.arrays import SQRT3
from harmonix.base.values import GROUND
from harmonix.elements.common.bus import PHASES
from harmonix.exchange.draft import Unsupported
from harmonix.exchange.from_opendss.ends import DssCircuit, VoltageClue
from harmonix.exchange.from_opendss.engine import Properties
from harmonix.exchange.from_opendss.spectra import spectrum

_LAST_RANK = 99
# A zero-sequence impedance this many times the positive is open, and more would be lost in rounding.
_OPEN_RATIO = 1e7
_IDEAL_PU = 1e-6
_NEARLY_IDEAL_PU = 1.1e-3  # just above OpenDSS's own default


def note_source(circuit: DssCircuit, element: Properties) -> None:
    (end, _), in_service = circuit.ends(element)
    circuit.supply(end)
    if in_service:
        circuit.source_buses.append(end.bus)
    # Scripts disable the default 115 kV source to put their own in its place.
    rank = 0 if in_service else _LAST_RANK
    circuit.ratings.append(
        VoltageClue(rank, end, element.number("basekv") * (SQRT3 if len(end.nodes) == 1 else 1))
    )


def source(circuit: DssCircuit, element: Properties) -> None:
    (end, back), in_service = circuit.ends(element)
    count = len(end.nodes)
    first = PHASES.index(end.nodes[0]) if end.nodes[0] in PHASES else 0
    in_order = count == 1 or end.nodes == (PHASES * 2)[first : first + 3]
    if set(back.nodes) != {GROUND} or not in_order or not element.text("sequence").startswith("p"):
        raise Unsupported(
            "bus1, bus2, sequence: it needs one grounded phase, or three in positive sequence"
        )
    is_ideal = element.text("model") == "ideal"
    ideal_pu = abs(complex(*element.numbers("puzideal"))) if is_ideal else 0
    if ideal_pu > _NEARLY_IDEAL_PU:
        raise Unsupported("puzideal: an ideal source has no impedance in the load flow. Remove it")
    if element.number("frequency") != circuit.draft.frequency_hz:
        raise Unsupported("frequency: it runs at another frequency than the circuit")
    volts = 1e3 * element.number("basekv") * element.number("pu") / (1 if count == 1 else SQRT3)
    fields: dict[str, Any] = {"bus": end.bus, "phases": end.nodes}
    fields |= _impedances(circuit, element) | {"holds_voltage": is_ideal}
    if ideal_pu > _IDEAL_PU:
        circuit.draft.remark(
            "holds its voltage exactly, without OpenDSS's small puzideal", element.label
        )
    fields["voltage_pu"] = round(volts / circuit.bus(end.bus).phase_volts, 12)
    if not in_service and not 0.5 < fields["voltage_pu"] < 1.5:
        return  # it belongs to another voltage, and could never be switched in
    fields["angle_deg"] = (element.number("angle") + 120 * first + 180) % 360 - 180
    scan_type = element.text("scantype")[0]
    rotation = {"p": "positive", "z": "zero"}.get(scan_type, "by_phase")
    fields["spectrum"] = spectrum(circuit, element.text("spectrum"), rotation)
    circuit.draft.add("sources", element.name, fields | {"in_service": in_service})


def _impedances(circuit: DssCircuit, element: Properties) -> dict[str, Any]:
    k = circuit.draft.frequency_hz / element.number("basefreq")
    z1, z2, z0 = (complex(r, k * x) for r, x in map(element.numbers, ("z1", "z2", "z0")))
    if element.number("phases") == 1:
        z1 = z2 = z0 = (2 * z1 + z0) / 3
    fields: dict[str, Any] = {"r1_ohm": z1.real, "x1_ohm": z1.imag}
    if not cmath.isclose(z2, z1, rel_tol=1e-9):
        fields |= {"r2_ohm": z2.real, "x2_ohm": z2.imag, "sequence_model": "opendss"}
        text = "at harmonics its two sequences mix as in OpenDSS; see sequence_model"
        circuit.draft.remark(text, element.label)
    if min(z0.real, z0.imag) < 0:
        text = (
            "its zero-sequence impedance comes out negative, as it does when mvasc1 (2100 unless "
            "given) is over 1.5 times mvasc3, so the positive-sequence one stands in for it"
        )
        circuit.draft.remark(text, element.label)
        return fields
    if abs(z0) > 2 * _OPEN_RATIO * abs(z1) > 0:
        z0 = complex(*(min(part, _OPEN_RATIO * abs(z1)) for part in (z0.real, z0.imag)))
        text = "its zero sequence is open; OpenDSS itself loses z1 in rounding beside so large a z0"
        circuit.draft.remark(text, element.label)
    return fields | {"r0_ohm": z0.real, "x0_ohm": z0.imag}
