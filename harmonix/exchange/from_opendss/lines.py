"""OpenDSS lines, line codes and geometries."""

import math
from typing import Any

from harmonix.base.values import SMALLEST
from harmonix.elements.lines.geometry import KM_PER
from harmonix.exchange.draft import Unsupported
from harmonix.exchange.from_opendss.ends import DssCircuit
from harmonix.exchange.from_opendss.engine import Engine, Properties

_KM = KM_PER | {"km": 1.0, "in": 25.4e-6, "cm": 1e-5, "mm": 1e-6}
_UNIT_CODES = ("none", "mi", "kft", "km", "m", "ft", "in", "cm", "mm")
_EARTH = {"carson": "simplified_carson", "fullcarson": "carson", "deri": "deri"}
_TAPE_OHM_M = 2.3718e-8


def _metres(unit: str) -> float:
    return 1e3 * _KM.get(unit, 1e-3)


def line(circuit: DssCircuit, element: Properties) -> None:
    draft = circuit.draft
    (near, far), in_service = circuit.ends(element)
    circuit.join(near, far)
    fields: dict[str, Any] = {"from": near.bus, "to": far.bus, "phases": near.nodes}
    fields["to_phases"] = None if far.nodes == near.nodes else far.nodes
    if not in_service and element.flag("switch"):
        draft.add("switches", element.name, fields | {"closed": False})
        return
    length, unit = element.number("length"), element.text("units")
    name = element.text("geometry") or element.text("spacing")
    if name:
        unit = unit if unit in _KM else "m"
        data = _geometry(circuit, element)
    else:
        name = element.text("linecode")
        unit, data = _constants(circuit, element, unit, name)
    if _has_no_impedance(data):
        draft.add("switches", element.name, fields | {"closed": in_service})
        return
    if "model" not in data:
        data["model"] = "nominal_pi"
    if unit in ("in", "cm", "mm"):
        length, unit = length * _metres(unit), "m"
    fields |= {f"length_{unit}": length, "in_service": in_service}
    fields |= {"type": draft.shared("line_types", name, data)} if name else data
    draft.add("lines", element.name, fields)


def _has_no_impedance(data: dict[str, Any]) -> bool:
    """Say whether its own R and X are too small for a case to hold. Its earth return is then moot."""
    ohms = [
        value for key, value in data.items() if key.startswith(("r1_", "x1_", "r_mat", "x_mat"))
    ]
    rows = [row for value in ohms for row in (value if isinstance(value, list) else [[value]])]
    return bool(rows) and all(abs(entry) < SMALLEST for row in rows for entry in row)


def _constants(
    circuit: DssCircuit, element: Properties, unit: str, code: str
) -> tuple[str, dict[str, Any]]:
    """Return the unit of the line's length, and its data per unit of its line code."""
    engine = circuit.engine
    symmetrical = element.number("phases") == 3 and not element.text("r1").startswith("--")
    if symmetrical:
        values = {key: element.number(key) for key in ("r1", "x1", "c1", "r0", "x0", "c0")}
    else:
        matrices = {key: element.triangle(f"{key}matrix") for key in "rxc"}
    rg, xg, rho, base_hz = map(element.number, ("rg", "xg", "rho", "basefreq"))
    code_unit = engine.select("linecode", code).text("units") if code else unit
    unit = next(u for u in (unit, code_unit, "km") if u in _KM)
    code_unit = code_unit if code_unit in _KM else unit
    per = code_unit if code_unit in (*KM_PER, "km") else "m"
    # Impedances come per unit of the line's length, but Rg and Xg per unit of the code's.
    scale, earth_scale = _KM[per] / _KM[unit], _KM[per] / _KM[code_unit]
    k = circuit.draft.frequency_hz / base_hz
    per_log = earth_scale * xg / math.log(658.5 * math.sqrt(rho / base_hz))
    # Data for another frequency move to this one as they would to a harmonic.
    gain = {"r": scale, "x": scale * k, "c": scale}
    shift = {"r": earth_scale * rg * (k - 1), "x": -0.5 * k * per_log * math.log(k), "c": 0}
    unit_of = {"r": "ohm", "x": "ohm", "c": "nf"}
    data: dict[str, Any]
    if symmetrical:
        data = {
            f"{part}{sequence}_{unit_of[part]}_per_{per}": values[part + sequence] * gain[part]
            + returns * shift[part]
            for sequence, returns in (("1", 0), ("0", 3))  # the currents that go through the earth
            for part in "rxc"
        }
        if engine.is_set("longlinecorrection"):
            data["model"] = "distributed"
            if rg or xg:
                text = (
                    "its earth return is part of the long line; OpenDSS adds it afterwards, so the "
                    "zero sequence differs at harmonics"
                )
                circuit.draft.remark(text, element.label)
    else:
        data = {
            f"{key}_matrix_{unit_of[key]}_per_{per}": [
                [v * gain[key] + shift[key] for v in row] for row in rows
            ]
            for key, rows in matrices.items()
        }
    if rg or xg:
        data[f"earth_r_ohm_per_{per}"] = earth_scale * rg * k
        data[f"earth_x_ohm_per_{per}"] = (
            k * per_log * math.log(658.5 * math.sqrt(rho / base_hz / k))
        )
        data["earth_ohm_m"] = rho
    return unit, data


def _geometry(circuit: DssCircuit, element: Properties) -> dict[str, Any]:
    engine = circuit.engine
    model, rho = _EARTH[element.text("earthmodel")], element.number("rho")
    if name := element.text("geometry"):
        source = engine.select("linegeometry", name)
        wires, phases = source.words("wires"), int(source.number("nphases"))
        geometries = engine.dss.LineGeometries
        geometries.Name(name)
        units = [_UNIT_CODES[code] for code in geometries.Units()]
        xs, heights = geometries.Xcoords(), geometries.Ycoords()
        # OpenDSS keeps one earth per geometry: the last resistivity set, and the first line's model.
        shared = circuit.earth_models.setdefault(name, model), geometries.RhoEarth()
        if shared != (model, rho):
            text = "has the earth of the other lines of its geometry, as it does in OpenDSS"
            circuit.draft.remark(text, f"line.{element.name}")
        model, rho = shared
    else:
        wires = element.words("wires")
        source = engine.select("linespacing", element.text("spacing"))
        xs = source.numbers("x")
        heights = source.numbers("h")
        phases = int(source.number("nphases"))
        units = [source.text("units")] * len(xs)
    if len(wires) != len(xs):
        raise Unsupported("geometry, wires: it has positions without a wire")
    conductors = [
        {"x_m": x * _metres(unit), "height_m": height * _metres(unit)}
        | _wire(engine, wire, k < phases)
        for k, (x, height, unit, wire) in enumerate(zip(xs, heights, units, wires))
    ]
    return {
        "earth_model": model,
        "skin_effect": "opendss",
        "earth_ohm_m": rho,
        "conductors": conductors,
    }


def _wire(engine: Engine, name: str, is_phase: bool) -> dict[str, Any]:
    kinds = ("cndata", "tsdata", "wiredata") if is_phase else ("wiredata", "cndata", "tsdata")
    kind = next(kind for kind in kinds if name in engine.names(kind))
    wire = engine.select(kind, name)
    per_km = 1e3 / _metres(wire.text("runits"))
    mm, gmr_mm = (1e3 * _metres(wire.text(key)) for key in ("radunits", "gmrunits"))
    fields: dict[str, Any] = {
        "r_ohm_per_km": wire.number("rac") * per_km,
        "dc_r_ohm_per_km": wire.number("rdc") * per_km,
        "diameter_mm": 2 * wire.number("radius") * mm,
        "gmr_mm": wire.number("gmrac") * gmr_mm,
    }
    if wire.number("capradius") not in (wire.number("radius"), -1):
        fields["capacitive_diameter_mm"] = 2 * wire.number("capradius") * mm
    if kind == "wiredata" or not is_phase:
        return fields
    if kind == "cndata":
        strands = int(wire.number("k"))
        fields["screen_diameter_mm"] = (wire.number("diacable") - wire.number("diastrand")) * mm
        fields["screen_r_ohm_per_km"] = wire.number("rstrand") * per_km / strands
        fields |= {"strands": strands, "strand_gmr_mm": wire.number("gmrstrand") * gmr_mm}
    else:
        diameter, layer = wire.number("diashield") * mm, wire.number("tapelayer") * mm
        area_m2 = 1e-6 * math.pi * diameter * layer * math.sqrt(50 / (100 - wire.number("tapelap")))
        fields |= {
            "screen_diameter_mm": diameter - layer,
            "screen_r_ohm_per_km": 1e3 * _TAPE_OHM_M / area_m2,
        }
    return fields | {
        "insulation_diameter_mm": wire.number("diains") * mm,
        "insulation_mm": wire.number("inslayer") * mm,
        "permittivity": wire.number("epsr"),
    }
