"""OpenDSS generators, inverters and induction machines."""

from typing import Any

import numpy as np

from harmonix.base.values import GROUND
from harmonix.elements.common.bus import PHASES
from harmonix.exchange.draft import Unsupported
from harmonix.exchange.from_opendss.ends import DssCircuit
from harmonix.exchange.from_opendss.engine import Properties
from harmonix.exchange.from_opendss.shunts import parts_of, remark_on_quirks
from harmonix.exchange.from_opendss.spectra import spectrum


def generator(circuit: DssCircuit, element: Properties) -> None:
    """Add a generator, PV system or storage unit, at the output that its controls settled on."""
    dss, label = circuit.engine.dss, element.label
    (end,), in_service = circuit.ends(element)
    remark_on_quirks(circuit, element, in_service)
    model = int(element.number("model"))
    fields: dict[str, Any] = {
        "min_pu": element.number("vminpu"),
        "max_pu": min(element.number("vmaxpu"), 10),
    }
    if element.kind == "generator":
        if model == 6:
            raise Unsupported("model: it has a user-written model")
        if in_service and not _is_dispatched(element):
            in_service = False
            circuit.draft.remark("is dispatched off, so it is out of service", label)
        z_pu, limited, balanced = 1j * element.number("xdpp"), model == 7, model == 7
        if model in (3, 7):
            fields = {"min_pu": fields["min_pu"] if limited else 0.0}
        if model == 3:
            circuit.draft.remark("voltage control is frozen at its solved kvar", label)
    else:
        if model > 2:
            raise Unsupported("model: it has a user-written model")
        if element.text("controlmode") == "gfm":
            raise Unsupported("controlmode: a grid-forming inverter must be entered as a source")
        z_pu = complex(element.number("%r"), element.number("%x")) / 100
        limited, balanced = element.flag("limitcurrent"), True
    fields["model"] = {2: "constant_impedance", 5: "constant_reactance"}.get(
        model, "constant_power"
    )
    fields["current_limited"] = limited
    balanced &= element.flag("balanced") and element.number("phases") == 3
    ohms = z_pu * element.number("kv") ** 2 * 1e3 / element.number("kva")
    kva = element.number("kva")
    parts, name = list(parts_of(circuit, element, end, in_service)), element.text("spectrum")
    if end.nodes[-1] != GROUND and element.number("phases") < 3:
        circuit.draft.remark(
            "between two nodes, OpenDSS's own harmonic model is not reciprocal and differs", label
        )
    if element.kind == "storage":
        output = complex(element.number("kw"), element.number("kvar"))
    else:
        present = dss.Generators if element.kind == "generator" else dss.PVsystems
        present.Name(element.name)
        output = complex(present.kW(), present.kvar())
    fields |= {"balanced": balanced, "voltage_spectrum": spectrum(circuit, name)}
    for part in parts:
        in_delta = 3 if part.branches == 3 and part.fields["connection"] == "delta" else 1
        own = in_delta * ohms * 1e3 * kva * part.share / (part.volts**2 * part.branches)
        power = {
            "kw": output.real * part.share,
            "kvar": output.imag * part.share,
            "kva": kva * part.share,
        }
        impedance = {"r_pu": own.real or None, "x_pu": own.imag or None}
        form = {"impedance_form": "parallel" if own.real and own.imag else None}
        circuit.draft.add("generators", part.name, part.fields | power | impedance | form | fields)


def _is_dispatched(element: Properties) -> bool:
    """Say whether a generator is on, as OpenDSS decides it in a snapshot."""
    threshold, engine = element.number("dispvalue"), element.engine
    if element.flag("forceon") or threshold <= 0:
        return True
    mode = element.text("dispmode")
    if mode == "loadlevel":
        return engine.dss.Solution.LoadMult() >= threshold
    return mode != "price" or float(engine.run("get pricesignal")) >= threshold


def induction_machine(circuit: DssCircuit, element: Properties) -> None:
    (end,), in_service = circuit.ends(element)
    if end.nodes[:3] not in (PHASES, ("b", "c", "a"), ("c", "a", "b")):
        raise Unsupported("phases, bus1: it needs the three phases, in their order")
    remark_on_quirks(circuit, element, in_service)
    circuit.bus(end.bus)
    base_ohm = 1e3 * element.number("kv") ** 2 / element.number("kva")
    fields: dict[str, Any] = {"bus": end.bus, "rated_kv": element.number("kv")}
    for part in ("rs", "xs", "rr", "xr", "xm"):
        fields[f"{part}_ohm"] = element.number(f"pu{part}") * base_ohm
    slip = element.number("slip")
    at_limit = np.isclose(abs(slip), element.number("maxslip"))
    if element.text("slipoption").startswith("f") or at_limit:
        fields["slip"] = slip
    else:
        fields["kw"] = element.number("kw")
    text = "at harmonics it is its equivalent circuit, where OpenDSS has a reactance of 1 pu"
    circuit.draft.remark(text, element.label)
    circuit.draft.add("motors", element.name, fields | {"in_service": in_service})
