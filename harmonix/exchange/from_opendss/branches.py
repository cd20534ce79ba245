"""OpenDSS reactors, faults and other two-terminal branches."""

from typing import Any

import numpy as np

from harmonix.base.orders import HIGHEST_ORDER
from harmonix.base.values import GROUND
from harmonix.exchange.draft import Unsupported
from harmonix.exchange.from_opendss.ends import DssCircuit, End
from harmonix.exchange.from_opendss.engine import Properties

_LOWEST_ORDER = 0.01


def ground_neutral(circuit: DssCircuit, element: Properties, end: End, in_service: bool) -> None:
    if element.number("rneut") >= 0:
        fields = {"from": end.bus, "phases": end.nodes[-1:], "in_service": in_service}
        fields |= {"r_ohm": element.number("rneut"), "x_ohm": element.number("xneut")}
        circuit.draft.add("branches", f"{element.name}_neutral", fields)


def between(circuit: DssCircuit, element: Properties) -> dict[str, Any]:
    """Return the ends of a two-terminal or delta-connected element, as the fields of a branch."""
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


def reactor(circuit: DssCircuit, element: Properties) -> None:
    given, k = element.given(), circuit.draft.frequency_hz / element.number("basefreq")
    fields = between(circuit, element)
    if given & {"rmatrix", "xmatrix"}:
        if element.flag("parallel"):
            raise Unsupported("parallel: its matrices must be in series")
        r, x = (element.triangle(f"{part}matrix") for part in "rx")
    elif "z1" in given:
        z = _sequence_triangle(circuit, element, len(fields["phases"]))
        r, x = [[v.real for v in row] for row in z], [[v.imag for v in row] for row in z]
    else:
        circuit.draft.add("branches", element.name, fields | _coil(circuit, element, k))
        return
    fields |= {"r_matrix_ohm": r, "x_matrix_ohm": [[v * k for v in row] for row in x]}
    circuit.draft.add("branches", element.name, fields)


def _sequence_triangle(circuit: DssCircuit, element: Properties, count: int) -> list[list[complex]]:
    z1, z2, z0 = (complex(*element.numbers(key)) for key in ("z1", "z2", "z0"))
    if z2 != z1:
        raise Unsupported("z2: it differs from z1, which only a source may")
    if count == 1:
        circuit.draft.remark("on one phase it has a third of z1, as in OpenDSS", element.label)
        return [[z1 / 3]]
    mutual = (z0 - z1) / 3
    return [[mutual if count == 3 else 0j] * row + [z1 + mutual] for row in range(count)]


def _coil(circuit: DssCircuit, element: Properties, k: float) -> dict[str, Any]:
    r_ohm, x_ohm = element.number("r"), element.number("x") * k
    if r_ohm < 0:
        raise Unsupported("r: it is negative")
    fields: dict[str, Any] = {"r_ohm": r_ohm, "x_ohm": abs(x_ohm)}
    fields["parallel_r_ohm"] = element.number("rp") or None
    curves = element.text("rcurve"), element.text("lcurve")
    if x_ohm < 0:
        text = "its negative reactance grows with frequency, as in OpenDSS, which a capacitor's does not"
        circuit.draft.remark(text, element.label)
    r_factors, l_factors = (_factors(circuit, name) for name in curves)
    if x_ohm < 0:
        l_factors = {order: -factor for order, factor in (l_factors or {1: 1}).items()}
    return fields | {"r_factor_by_order": r_factors, "l_factor_by_order": l_factors}


def _factors(circuit: DssCircuit, name: str) -> dict[float, float] | None:
    """Return a curve by order. OpenDSS continues its first and last segments beyond its ends."""
    if not name:
        return None
    curve = circuit.engine.select("xycurve", name)
    orders = np.array(curve.numbers("xarray")) / circuit.draft.frequency_hz
    factors = np.array(curve.numbers("yarray"))
    if not len(orders) or (np.diff(orders) <= 0).any():
        raise Unsupported(f"the frequencies of xycurve.{name} must rise")
    table = {round(h, 10): factor for h, factor in zip(orders.tolist(), factors.tolist())}
    if len(orders) > 1:
        for order, ends in ((_LOWEST_ORDER, slice(2)), (HIGHEST_ORDER, slice(-2, None))):
            (h1, h2), (f1, f2) = orders[ends], factors[ends]
            if not orders[0] <= order <= orders[-1]:
                table[order] = float(f1 + (f2 - f1) * (order - h1) / (h2 - h1))
    return {order: table[order] for order in sorted(table) if 0 < order <= 10_000}


def fault(circuit: DssCircuit, element: Properties) -> None:
    fields = between(circuit, element) | {"r_ohm": element.number("r")}
    if fields["in_service"] and not element.admittances().any():
        circuit.draft.remark("has not begun or has cleared, so it is out of service", element.label)
        fields["in_service"] = False
    circuit.draft.add("branches", element.name, fields)
