"""OpenDSS transformers and autotransformers."""

from typing import Any

from harmonix.base.arrays import SQRT3
from harmonix.base.values import GROUND
from harmonix.elements.common.bus import PHASES
from harmonix.exchange.draft import Unsupported
from harmonix.exchange.from_opendss.branches import ground_neutral
from harmonix.exchange.from_opendss.ends import DssCircuit, End, VoltageClue, coil_rating
from harmonix.exchange.from_opendss.engine import Properties

_SIDES = ("from", "to", "tertiary")
_TAPS = ("tap_pct", "to_tap_pct", "tertiary_tap_pct")


def transformer(circuit: DssCircuit, element: Properties) -> None:
    ends, in_service = circuit.ends(element)
    phases, connections = int(element.number("phases")), element.words("conns")
    if len(ends) > 3 or phases > 3 or (phases == 2 and "delta" in connections):
        raise Unsupported("windings, phases: it has over three of either, or is a two-phase delta")
    circuit.supply(*ends)
    kvs, kva = element.numbers("kvs"), element.numbers("kvas")[0]
    data = _impedances(circuit, element)
    taps = {key: round(100 * (tap - 1), 10) for key, tap in zip(_TAPS, element.numbers("taps"))}
    name, code = element.name, element.text("xfmrcode")
    if phases == 3:
        data |= {"vector_group": _vector_group(element, connections, kvs), "z0_over_z1": 1}
        units = [(name, [End(bus, nodes[:3]) for bus, nodes in ends])]
        circuit.ratings += [
            VoltageClue(1 if k else 2, end, kv) for k, (end, kv) in enumerate(zip(units[0][1], kvs))
        ]
        for side, end, connection in zip(_SIDES, ends, connections):
            taps[f"{side}_neutral"] = end.nodes[3] if connection == "wye" else GROUND  # type: ignore[assignment]
    else:
        data["vector_group"], kva = "single_phase", kva / phases
        kvs = [kv / SQRT3 for kv in kvs] if phases == 2 else kvs
        units = [
            (
                f"{name}_{k + 1}" if phases > 1 else name,
                [End(bus, (nodes[k], nodes[-1])) for bus, nodes in ends],
            )
            for k in range(phases)
        ]
        for _, coils in units:
            circuit.ratings += [
                coil_rating(3 if k else 4, *pair) for k, pair in enumerate(zip(coils, kvs))
            ]
            if len(coils) == 3 and coils[1].bus == coils[2].bus:
                circuit.ratings.append(
                    VoltageClue(2, End(coils[1].bus, ()), kvs[1] + kvs[2], kvs[1])
                )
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


def _impedances(circuit: DssCircuit, element: Properties) -> dict[str, Any]:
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
    """Return the group. OpenDSS winds its deltas so that the lower voltage lags, or leads if asked."""
    delta_lag = 1
    if connections[0] != connections[1]:
        high_is_delta = connections[kvs[0] < kvs[1]] == "delta"
        delta_lag = -1 if high_is_delta == (element.text("leadlag") in ("lag", "ansi")) else 1
    lags = [delta_lag if connection == "delta" else 0 for connection in connections]
    letters = ["d" if connection == "delta" else "yn" for connection in connections]
    others = (f"{kind}{(lag - lags[0]) % 12}" for kind, lag in zip(letters[1:], lags[1:]))
    return letters[0].upper() + "".join(others)


def _ground_neutrals(
    circuit: DssCircuit,
    element: Properties,
    ends: list[End],
    connections: list[str],
    in_service: bool,
) -> None:
    for k, (end, connection) in enumerate(zip(ends, connections)):
        if connection == "wye" and end.nodes[-1] != GROUND:
            circuit.engine.dss.Properties.Value("wdg", k + 1)
            ground_neutral(circuit, element, end, in_service)


def autotransformer(circuit: DssCircuit, element: Properties) -> None:
    """Add an autotransformer, which with its neutral grounded is a wye-wye transformer at its terminals."""
    ends, in_service = circuit.ends(element)
    phases, connections = int(element.number("phases")), element.words("conns")
    kvs, taps = element.numbers("kvs"), element.numbers("taps")
    if len(ends) > 3 or phases not in (1, 3) or connections[:2] != ["series", "wye"]:
        raise Unsupported(
            "conns: it needs one or three phases of series, wye and at most a tertiary"
        )
    stars = [end for end, kind in zip(ends, connections) if kind == "wye" and phases == 3]
    if any(set(end.nodes[phases:]) != {GROUND} for end in (ends[1], *stars)):
        raise Unsupported("buses: its neutrals must go straight to ground")
    if kvs[0] <= kvs[1]:
        raise Unsupported("kvs: the first must be above the second")
    series_kv, common_kv = (kvs[0] - kvs[1]) * taps[0], kvs[1] * taps[1]
    taps[0] = (series_kv + common_kv) / kvs[0]
    fields = _impedances(circuit, element)
    fields |= _terminal_leakages(circuit, element, fields, series_kv / (series_kv + common_kv))
    coils = [End(bus, nodes[:phases]) for bus, nodes in ends]
    if phases == 3:
        tertiary = {"wye": "yn0", "delta": "d1"}  # OpenDSS takes no notice of leadlag here
        fields["vector_group"] = "YNa0" + "".join(tertiary[kind] for kind in connections[2:])
        fields["z0_over_z1"] = 1
        circuit.ratings += [
            VoltageClue(1 if k else 2, *pair) for k, pair in enumerate(zip(coils, kvs))
        ]
    else:
        fields["vector_group"] = "single_phase"
        coils[2:] = ends[2:]
        for k, (bus, nodes) in enumerate(coils):
            circuit.ratings.append(
                coil_rating(3 if k else 4, End(bus, (*nodes, GROUND)[:2]), kvs[k])
            )
    circuit.supply(*coils)
    for side, key, (bus, nodes), kv, tap in zip(_SIDES, _TAPS, coils, kvs, taps):
        nodes = nodes[:1] if nodes[1:] == (GROUND,) else nodes
        fields |= {side: bus, f"{side}_kv": kv, key: round(100 * (tap - 1), 10)}
        fields[f"{side}_phases"] = None if nodes == PHASES else nodes
    fields |= {"kva": element.numbers("kvas")[0], "in_service": in_service}
    circuit.draft.add("transformers", element.name, fields)


def _terminal_leakages(
    circuit: DssCircuit, element: Properties, given: dict[str, Any], series_share: float
) -> dict[str, float]:
    """Return the leakages between terminals, on a tap that leaves the series winding this share.

    OpenDSS turns the given ones into those between its series (s), common (c) and tertiary (t)
    windings, by Dommel's EMTP Theory Book, 6.45 to 6.50, and holds those on every tap.
    """
    high_kv, low_kv = element.numbers("kvs")[:2]
    rated_share = 1 - low_kv / high_kv
    z_hx = complex(given["r_pct"], given["x_pct"])
    z_sc = z_hx / rated_share**2
    z_hx = z_sc * series_share**2
    leakages = {"r_pct": z_hx.real, "x_pct": z_hx.imag}
    if "to_tertiary_x_pct" in given:
        z_ct = complex(given["to_tertiary_r_pct"], given["to_tertiary_x_pct"])
        x_st = given["from_tertiary_x_pct"] - (1 - rated_share) * z_ct.imag
        z_st = complex(
            given["from_tertiary_r_pct"], x_st / rated_share + (1 - rated_share) * z_sc.imag
        )
        z_ht = series_share * z_st + (1 - series_share) * (z_ct - series_share * z_sc)
        if z_ht.real < 0:
            text = "OpenDSS's resistance from H to the tertiary is negative, so 0 stands in for it"
            circuit.draft.remark(text, element.label)
        leakages |= {"from_tertiary_r_pct": max(z_ht.real, 0), "from_tertiary_x_pct": z_ht.imag}
    return leakages
