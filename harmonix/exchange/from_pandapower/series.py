"""Lines, switches and impedances."""

import math

from harmonix.exchange.draft import Unsupported
from harmonix.exchange.from_pandapower.network import Fields, PandapowerNet, Row

NEGATIVE_LEAKAGE = (
    "at harmonics its negative R stays the same, or its negative X grows with the order"
)

_REFERENCE_CELSIUS = 20
_USUAL_ALPHA = 4e-3  # per kelvin
_USUAL_SWITCH_RX = 2
_LINE_COLUMNS = {
    "r1_ohm_per_km": "r_ohm_per_km",
    "x1_ohm_per_km": "x_ohm_per_km",
    "c1_nf_per_km": "c_nf_per_km",
    "rated_a": "max_i_ka",
    "from": "from_bus",
    "to": "to_bus",
}


def _matrices(z1: complex, z0: complex) -> Fields:
    """Return three coupled conductors, which is the form of a branch that may have negative parts."""
    own, mutual = (z0 + 2 * z1) / 3, (z0 - z1) / 3
    triangle = [[own], [mutual, own], [mutual, mutual, own]]
    return {
        "r_matrix_ohm": [[z.real for z in entries] for entries in triangle],
        "x_matrix_ohm": [[z.imag for z in entries] for entries in triangle],
    }


def add_series(
    net: PandapowerNet, row: Row, ends: Fields, z1: complex, z0: complex | None = None
) -> None:
    """Add an impedance in ohms, of any sign. Without ``z0``, the phases are not coupled."""
    if z1.real < 0:
        net.remark(row, "its negative R stays the same at harmonics, where it takes damping away")
    if z1.real < 0 or z0 not in (None, z1):
        fields = _matrices(z1, z1 if z0 is None else z0)
        if z1.imag < 0:
            net.remark(row, "its negative X grows with the order, as a negative inductance")
    elif z1.imag < 0:
        fields = {"r_ohm": z1.real, "xc_ohm": -z1.imag}
        net.remark(row, "its negative X is taken for a series capacitor, and falls with the order")
    else:
        fields = {"r_ohm": z1.real, "x_ohm": z1.imag}
    net.add("branches", row, ends | fields)


def _add_shunt(net: PandapowerNet, row: Row, side: str, bus: str, siemens: complex) -> None:
    """Add an admittance from each phase to ground."""
    g, b, at = siemens.real, siemens.imag, {"from": bus}
    if g > 0:
        net.add("branches", row, at | {"r_ohm": 1 / g}, part=f"{side}_leakage")
    elif g < 0:
        net.add("branches", row, at | _matrices(1 / g, 1 / g), part=f"{side}_leakage")
        net.remark(row, "its negative G stays the same at harmonics, where it takes damping away")
    if b > 0:
        net.add("branches", row, at | {"xc_ohm": 1 / b}, part=f"{side}_shunt")
    elif b < 0:
        net.add("branches", row, at | {"x_ohm": -1 / b}, part=f"{side}_shunt")
        net.remark(row, "its negative C or B is taken for a shunt reactor at harmonics")


def _warming(net: PandapowerNet, row: Row) -> float:
    """Return the factor on a line's resistance."""
    if not net.option("consider_line_temperature"):
        return 1
    rise = row["temperature_degree_celsius"] - _REFERENCE_CELSIUS
    has_alpha = "alpha" in net.saved.tables["line"].columns
    return 1 + rise * row.get("alpha", 0 if has_alpha else _USUAL_ALPHA)


def _remark_on_voltages(net: PandapowerNet, row: Row, *columns: str) -> None:
    if len({net.kv(row, column) for column in columns}) > 1:
        net.remark(
            row,
            "joins buses of different vn_kv. It keeps the volts, where pandapower keeps the "
            "per-unit value as if it were a transformer, so check them",
        )


def line(net: PandapowerNet, row: Row) -> None:
    count, km = row.positive("parallel", 1), row["length_km"]
    z1 = complex(row["r_ohm_per_km"] * _warming(net, row), row["x_ohm_per_km"]) / count
    c1, g1 = row["c_nf_per_km"] * count, row.get("g_us_per_km", 0) * count
    zero = {
        column: row[column] * factor
        for column, factor in (
            ("r0_ohm_per_km", 1 / count),
            ("x0_ohm_per_km", 1 / count),
            ("c0_nf_per_km", count),
        )
        if column in row
    }
    if zero.get("r0_ohm_per_km") == zero.get("x0_ohm_per_km") == 0:
        net.remark(row, "its zero-sequence impedance of 0 is taken to be missing")
        zero = {"c0_nf_per_km": zero["c0_nf_per_km"]} if zero.get("c0_nf_per_km") else {}
    rated_a = 1e3 * row.get("max_i_ka", 0) * row.get("df", 1) * count
    if km < 0:
        raise Unsupported(f"length_km is {km:g}, but must be at least 0")
    ends = {side: net.end(row, f"{side}_bus") for side in ("from", "to")}
    _remark_on_voltages(net, row, "from_bus", "to_bus")
    c_apart = c1  # the capacitance that is no part of a line in the case
    if not z1 * km:
        net.add("switches", row, ends)
        net.remark(row, "has no impedance, so it is a closed switch")
    elif z1.real < 0 or z1.imag < 0:
        z0 = complex(zero.get("r0_ohm_per_km", z1.real), zero.get("x0_ohm_per_km", z1.imag))
        add_series(net, row, ends, z1 * km, z0 * km)
        net.remark(row, "is an equivalent, whose shunt parts are the same in every sequence")
    else:
        c_apart = min(c1, 0)
        fields = {
            "length_km": km,
            "model": "nominal_pi",
            "r1_ohm_per_km": z1.real,
            "x1_ohm_per_km": z1.imag,
            "c1_nf_per_km": max(c1, 0),
            "rated_a": rated_a if 0 < rated_a < 1e9 else None,
        }
        net.add("lines", row, ends | fields | zero, _LINE_COLUMNS)
    siemens = km * complex(1e-6 * g1, 2e-9 * math.pi * net.saved.frequency_hz * c_apart)
    for side, bus in ends.items():
        _add_shunt(net, row, side, bus, siemens / 2)


def switch(net: PandapowerNet, row: Row) -> None:
    if row["et"] not in ("b", "l", "t", "t3"):
        raise Unsupported(f"et is {row['et']!r}, and not one of b, l, t and t3")
    if row["et"] != "b":  # the line or transformer looks for its own open switches
        return
    row.in_service &= net.bus(row, "element").in_service
    ends = {"from": net.bus_name(row), "to": net.bus_name(row, "element")}
    _remark_on_voltages(net, row, "bus", "element")
    if row.get("z_ohm", 0) > 0 and row["closed"]:
        rx = net.option("switch_rx_ratio", _USUAL_SWITCH_RX)
        add_series(net, row, ends, row["z_ohm"] * complex(rx, 1) / math.hypot(rx, 1))
    else:
        net.add("switches", row, ends | {"closed": bool(row["closed"])}, {"to": "element"})


def _both_ways(row: Row, sequence: str) -> complex:
    """Return an impedance per unit, which must be the same from either end."""
    for part in "rx":
        there, back = f"{part}ft{sequence}_pu", f"{part}tf{sequence}_pu"
        if not math.isclose(row[there], row.get(back, row[there])):
            raise Unsupported(f"{back} differs from {there}, as no passive branch can")
    return complex(row[f"rft{sequence}_pu"], row[f"xft{sequence}_pu"])


def impedance(net: PandapowerNet, row: Row) -> None:
    mva, z1 = row.positive("sn_mva"), _both_ways(row, "")
    z0 = _both_ways(row, "0") if row.get("rft0_pu") or row.get("xft0_pu") else None
    ends = {side: net.bus_name(row, f"{side}_bus") for side in ("from", "to")}
    base_ohm = {side: net.kv(row, f"{side}_bus") ** 2 / mva for side in ends}
    shunts_pu = {
        "from": complex(row.get("gf_pu", 0), row.get("bf_pu", 0)),
        "to": complex(row.get("gt_pu", 0), row.get("bt_pu", 0)),
    }
    negative = min(z1.real, z1.imag) < 0
    if negative and base_ohm["from"] == base_ohm["to"]:
        add_series(net, row, ends, z1 * base_ohm["to"], z0 and z0 * base_ohm["to"])
    else:  # it is per unit at each end, so it may join two voltages
        fields = {"mva": mva, "r_pct": 100 * z1.real, "x_pct": 100 * z1.imag}
        if z0 is not None:
            fields |= {"r0_pct": 100 * z0.real, "x0_pct": 100 * z0.imag}
        if negative:
            fields["equivalent"] = True
            net.remark(row, NEGATIVE_LEAKAGE)
        columns = {"r_pct": "rft_pu", "x_pct": "xft_pu", "r0_pct": "rft0_pu", "x0_pct": "xft0_pu"}
        net.add("transformers", row, ends | fields | {"vector_group": "YNyn0"}, columns)
    for side, bus in ends.items():
        _add_shunt(net, row, side, bus, shunts_pu[side] / base_ohm[side])
