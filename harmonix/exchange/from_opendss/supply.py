"""OpenDSS voltage sources, transformers, reactors and faults."""

from typing import Any

from harmonix.base.arrays import SQRT3
from harmonix.base.values import GROUND
from harmonix.elements.common.bus import PHASES
from harmonix.exchange.draft import Unsupported
from harmonix.exchange.from_opendss.ends import Circuit, End, Rating, coil_rating
from harmonix.exchange.from_opendss.engine import Properties
from harmonix.exchange.from_opendss.spectra import spectrum

_LAST_RANK = 99
_SIDES = ("from", "to", "tertiary")


def note_source(circuit: Circuit, element: Properties) -> None:
    (end, _), in_service = circuit.ends(element)
    circuit.supply(end)
    # Scripts disable the default 115 kV source to put their own in its place.
    rank = 0 if in_service else _LAST_RANK
    circuit.ratings.append(
        Rating(rank, end, element.number("basekv") * (SQRT3 if len(end.nodes) == 1 else 1))
    )


def source(circuit: Circuit, element: Properties) -> None:
    (end, back), in_service = circuit.ends(element)
    count, k = len(end.nodes), circuit.draft.frequency_hz / element.number("basefreq")
    first = PHASES.index(end.nodes[0]) if end.nodes[0] in PHASES else 0
    in_order = count == 1 or end.nodes == (PHASES * 2)[first : first + 3]
    if set(back.nodes) != {GROUND} or not in_order or not element.text("sequence").startswith("p"):
        raise Unsupported("only a grounded source of one phase, or three in positive sequence")
    if element.numbers("z2") != element.numbers("z1") or element.text("model") == "ideal":
        raise Unsupported("its impedance differs by sequence or between load flow and harmonics")
    if element.number("frequency") != circuit.draft.frequency_hz:
        raise Unsupported("it runs at another frequency than the circuit")
    volts = 1e3 * element.number("basekv") * element.number("pu") / (1 if count == 1 else SQRT3)
    fields: dict[str, Any] = {"bus": end.bus, "phases": end.nodes}
    for key in ("r1", "x1", "r0", "x0"):
        fields[f"{key}_ohm"] = element.number(key) * (k if key[0] == "x" else 1)
    fields["voltage_pu"] = round(volts / circuit.bus(end.bus).phase_volts, 12)
    if not in_service and not 0.5 < fields["voltage_pu"] < 1.5:
        return  # it belongs to another voltage, and could never be switched in
    fields["angle_deg"] = (element.number("angle") + 120 * first + 180) % 360 - 180
    scan_type = element.text("scantype")[0]
    rotation = {"p": "positive", "z": "zero"}.get(scan_type, "by_phase")
    fields["spectrum"] = spectrum(circuit, element.text("spectrum"), rotation)
    circuit.draft.add("sources", element.name, fields | {"in_service": in_service})


def transformer(circuit: Circuit, element: Properties) -> None:
    ends, in_service = circuit.ends(element)
    phases, connections = int(element.number("phases")), element.words("conns")
    if len(ends) > 3 or phases > 3 or (phases == 2 and "delta" in connections):
        raise Unsupported("it has over three windings or phases, or is a two-phase delta")
    circuit.supply(*ends)
    kvs, kva = element.numbers("kvs"), element.numbers("kvas")[0]
    data = _impedances(circuit, element)
    taps = {
        key: round(100 * (tap - 1), 10)
        for key, tap in zip(("tap_pct", "to_tap_pct", "tertiary_tap_pct"), element.numbers("taps"))
    }
    name, code = element.name, element.text("xfmrcode")
    if phases == 3:
        data |= {"vector_group": _vector_group(element, connections, kvs), "z0_over_z1": 1}
        units = [(name, [End(bus, nodes[:3]) for bus, nodes in ends])]
        circuit.ratings += [
            Rating(2 - bool(k), end, kv) for k, (end, kv) in enumerate(zip(units[0][1], kvs))
        ]
        for side, end, connection in zip(_SIDES, ends, connections):
            taps[f"{side}_neutral"] = end.nodes[3] if connection == "wye" else GROUND  # type: ignore[assignment]
    else:
        data["vector_group"], kva = "single_phase", kva / phases
        kvs = [kv / SQRT3 for kv in kvs] if phases == 2 else kvs
        units = [
            (
                name + f"_{k + 1}" * (phases > 1),
                [End(bus, (nodes[k], nodes[-1])) for bus, nodes in ends],
            )
            for k in range(phases)
        ]
        for _, coils in units:
            circuit.ratings += [
                coil_rating(4 - bool(k), *pair) for k, pair in enumerate(zip(coils, kvs))
            ]
            if len(coils) == 3 and coils[1].bus == coils[2].bus:
                circuit.ratings.append(Rating(2, End(coils[1].bus, ()), kvs[1] + kvs[2], kvs[1]))
    data |= {"kva": kva} | {f"{side}_kv": kv for side, kv in zip(_SIDES, kvs)}
    _ground_neutrals(circuit, element, ends, connections, in_service)
    if code:
        data = {"type": circuit.draft.shared("transformer_types", code, data)}
    for unit_name, coils in units:
        fields: dict[str, Any] = {side: coil.bus for side, coil in zip(_SIDES, coils)}
        for side, (_, nodes) in zip(_SIDES, coils):
            nodes = nodes[:1] if nodes[1:] == (GROUND,) else nodes
            fields[f"{side}_phases"] = None if nodes == PHASES else nodes
        circuit.draft.add(
            "transformers", unit_name, fields | data | taps | {"in_service": in_service}
        )


def _impedances(circuit: Circuit, element: Properties) -> dict[str, Any]:
    k, r = circuit.draft.frequency_hz / element.number("basefreq"), element.numbers("%rs")
    data: dict[str, Any] = {}
    pairs = (("", 0, 1), ("from_tertiary_", 0, 2), ("to_tertiary_", 1, 2))
    for (prefix, i, j), x in zip(pairs, element.numbers("xscarray")):
        data |= {f"{prefix}r_pct": r[i] + r[j], f"{prefix}x_pct": x * k}
    data["no_load_loss_pct"] = element.number("%noloadloss")
    data["magnetising_pct"] = element.number("%imag") / k
    data["resistance_model"] = "constant_xr" if element.flag("xrconst") else "constant"
    # So little only keeps OpenDSS's matrix regular, and would leave a zone's voltage to rounding.
    data["ground_ppm"] = ppm if abs(ppm := element.number("ppm_antifloat")) > 0.001 else 0.0
    return data


def _vector_group(element: Properties, connections: list[str], kvs: list[float]) -> str:
    """OpenDSS winds its deltas so that the lower voltage lags, or leads if asked."""
    delta_lag = 1
    if connections[0] != connections[1]:
        high_is_delta = connections[kvs[0] < kvs[1]] == "delta"
        delta_lag = -1 if high_is_delta == (element.text("leadlag") in ("lag", "ansi")) else 1
    lags = [delta_lag * (connection == "delta") for connection in connections]
    letters = ["d" if connection == "delta" else "yn" for connection in connections]
    others = (f"{kind}{(lag - lags[0]) % 12}" for kind, lag in zip(letters[1:], lags[1:]))
    return letters[0].upper() + "".join(others)


def _ground_neutrals(
    circuit: Circuit, element: Properties, ends: list[End], connections: list[str], in_service: bool
) -> None:
    for k, (end, connection) in enumerate(zip(ends, connections)):
        if connection == "wye" and end.nodes[-1] != GROUND:
            circuit.engine.dss.Properties.Value("wdg", k + 1)
            ground_neutral(circuit, element, end, in_service)


def ground_neutral(circuit: Circuit, element: Properties, end: End, in_service: bool) -> None:
    if element.number("rneut") >= 0:
        fields = {"from": end.bus, "phases": end.nodes[-1:], "in_service": in_service}
        fields |= {"r_ohm": element.number("rneut"), "x_ohm": element.number("xneut")}
        circuit.draft.add("branches", f"{element.name}_neutral", fields)


def between(circuit: Circuit, element: Properties) -> dict[str, Any]:
    """The ends of a two-terminal or delta-connected element, as the fields of a branch."""
    ends, in_service = circuit.ends(element)
    near, far = ends[0], ends[-1]
    if len(ends) == 1:
        count = 3 if element.number("phases") == 3 else len(near.nodes) - 1
        near, far = (
            End(near.bus, near.nodes[:count]),
            End(near.bus, (near.nodes * 2)[1 : count + 1]),
        )
    fields: dict[str, Any] = {"from": near.bus, "phases": near.nodes}
    if set(far.nodes) != {GROUND}:
        fields |= {"to": far.bus, "to_phases": None if far.nodes == near.nodes else far.nodes}
        if far.bus != near.bus:
            circuit.join(near, far)
    return fields | {"in_service": in_service}


def reactor(circuit: Circuit, element: Properties) -> None:
    given, k = element.given(), circuit.draft.frequency_hz / element.number("basefreq")
    if given & {"rcurve", "lcurve"} or (element.flag("parallel") and "xmatrix" in given):
        raise Unsupported("it has a curve of R or L, or parallel matrices")
    fields = between(circuit, element)
    count = len(fields["phases"])
    if given & {"rmatrix", "xmatrix"}:
        r, x = (element.triangle(f"{part}matrix") for part in "rx")
    elif "z1" in given:
        z1, z2, z0 = (complex(*element.numbers(key)) for key in ("z1", "z2", "z0"))
        if z2 != z1:
            raise Unsupported("its negative-sequence impedance differs from its positive")
        mutual = (z0 - z1) / 3 if count > 1 else 0j
        z = [[mutual] * row + [z1 + mutual] for row in range(count)]
        r, x = [[v.real for v in row] for row in z], [[v.imag for v in row] for row in z]
    else:
        if min(element.number("r"), element.number("x")) < 0:
            raise Unsupported("its resistance or reactance is negative")
        fields |= {"r_ohm": element.number("r"), "x_ohm": element.number("x") * k}
        circuit.draft.add(
            "branches", element.name, fields | {"parallel_r_ohm": element.number("rp") or None}
        )
        return
    fields |= {"r_matrix_ohm": r, "x_matrix_ohm": [[v * k for v in row] for row in x]}
    circuit.draft.add("branches", element.name, fields)


def fault(circuit: Circuit, element: Properties) -> None:
    if "gmatrix" in element.given():
        raise Unsupported("it is given by a conductance matrix")
    circuit.draft.add(
        "branches", element.name, between(circuit, element) | {"r_ohm": element.number("r")}
    )
