"""OpenDSS loads and capacitors."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from harmonix.base.arrays import SQRT3
from harmonix.base.values import GROUND
from harmonix.elements.common.bus import PHASES
from harmonix.elements.common.element import Shunt
from harmonix.exchange.draft import Unsupported
from harmonix.exchange.from_opendss.branches import between, ground_neutral
from harmonix.exchange.from_opendss.ends import DssCircuit, End
from harmonix.exchange.from_opendss.engine import Properties
from harmonix.exchange.from_opendss.spectra import spectrum

_FIRST_LOST_CORNER = 891
_LOAD_MODELS: dict[int, dict[str, Any]] = {
    1: {},
    2: {"model": "constant_impedance"},
    3: {"model": "exponential", "p_exponent": 0, "q_exponent": 2, "outside_band": "nominal_power"},
    4: {"model": "exponential", "outside_band": "nominal_power"},
    5: {"model": "constant_current"},
    6: {"outside_band": "nominal_reactance"},
    7: {
        "model": "exponential",
        "p_exponent": 0,
        "q_exponent": 2,
        "outside_band": "nominal_reactance",
    },
    8: {"model": "zip"},
}


class Part(NamedTuple):
    """What one entry of the case holds of an element."""

    name: str
    fields: dict[str, Any]
    share: float
    branches: int
    volts: float


def parts_of(
    circuit: DssCircuit, element: Properties, end: End, in_service: bool
) -> Iterator[Part]:
    count, delta = int(element.number("phases")), element.text("conn") == "delta"
    volts = 1e3 * element.number("kv") / (SQRT3 if count in (2, 3) and not delta else 1)
    nodes, bus = end.nodes, circuit.bus(end.bus)
    pairs = [(nodes[k], nodes[(k + 1) % len(nodes)] if delta else nodes[-1]) for k in range(count)]
    supplied = circuit.supplied.get(end.bus)
    if supplied and delta and count == 3 and len(lost := set(nodes) & set(PHASES) - supplied) == 1:
        # Two branches of a delta still conduct in series, through the corner that has lost its phase.
        corner = {phase: str(_FIRST_LOST_CORNER + PHASES.index(phase)) for phase in lost}
        pairs = [(corner.get(a, a), corner.get(b, b)) for a, b in pairs]
    # Any other branch on a phase that nothing supplies carries no current.
    fed = [p for p in pairs if not supplied or all(n in supplied or n not in PHASES for n in p)]
    fed = [(a, b) if a != GROUND else (b, a) for a, b in fed if a != b]
    if len(fed) < count:
        circuit.draft.remark("what is on a phase that nothing supplies is left out", element.label)
    whole = (
        fed == pairs and count <= 3 and len(set(nodes)) == len(nodes) and (count == 3 or not delta)
    )
    whole &= {a for a, _ in pairs} <= set(nodes)
    groups = [fed] if whole and not (delta and GROUND in nodes) else [[pair] for pair in fed]
    for k, group in enumerate(groups):
        phases, neutral = tuple(a for a, _ in group), group[0][1]
        if (delta and len(group) == 3) or (len(group) == 1 and neutral in PHASES):
            phases = (*phases, neutral) if len(group) == 1 else phases
            fields: dict[str, Any] = {"phases": phases, "connection": "delta"}
        else:
            fields = {"phases": phases, "connection": "wye", "neutral": neutral}
        nominal = Shunt(**{key: v for key, v in fields.items() if v != GROUND}).nominal_volts(bus)
        if not math.isclose(volts, nominal, rel_tol=1e-11):
            fields["rated_kv"] = volts / 1e3 if len(group) == 1 else bus.kv * volts / nominal
        name = f"{element.name}_{k + 1}" if len(groups) > 1 else element.name
        fields = {"bus": end.bus} | fields | {"in_service": in_service}
        yield Part(name, fields, len(group) / count, len(group), volts)


def remark_on_quirks(circuit: DssCircuit, element: Properties, in_service: bool) -> None:
    """Say where OpenDSS's model of a load or a machine is not what its script describes."""
    if element.flag("enabled") and circuit.engine.dss.CktElement.IsOpen(1, 0):
        effect = "draws nothing through it" if in_service else "is out of service"
        text = f"has an open conductor, so it {effect}; OpenDSS goes on drawing its current"
        circuit.draft.remark(text, element.label)
    if element.number("basefreq") != circuit.draft.frequency_hz:
        text = (
            "its basefreq is not the circuit's; its data are taken to be at the circuit's, where "
            "OpenDSS rescales its reactance at harmonics only"
        )
        circuit.draft.remark(text, element.label)


def load(circuit: DssCircuit, element: Properties) -> None:
    engine = circuit.engine
    (end,), in_service = circuit.ends(element)
    remark_on_quirks(circuit, element, in_service)
    model = 2 if engine.dss.Solution.LoadModel() == 2 else int(element.number("model"))
    if engine.dss.Solution.LoadModel() == 2:
        text = "loads keep their spectra, though with loadmodel=admittance OpenDSS injects none"
        circuit.draft.remark(text)
    multiplier = engine.dss.Solution.LoadMult() if element.text("status") == "variable" else 1.0
    kva = complex(
        element.number("kw") * multiplier,
        element.number("kvar") * (1 if model in (6, 7) else multiplier),
    )
    fields = dict(_LOAD_MODELS[model])
    if model == 4:
        fields |= {
            "p_exponent": element.number("cvrwatts"),
            "q_exponent": element.number("cvrvars"),
        }
    elif model == 8:
        shares = element.numbers("zipv")
        fields |= {"zip_p": shares[:3], "zip_q": shares[3:6]}
        if shares[6] > element.number("vlowpu"):
            circuit.draft.remark("the low-voltage cut-off is left out", f"load.{element.name}")
    if model != 2:
        fields |= {"min_pu": element.number("vminpu"), "max_pu": min(element.number("vmaxpu"), 10)}
        fields["impedance_below_pu"] = element.number("vlowpu")
    parts = list(parts_of(circuit, element, end, in_service))
    if element.text("conn") == "wye" and end.nodes[-1] != GROUND:
        ground_neutral(circuit, element, end, in_service)
    if parts:
        fields |= _harmonic_model(circuit, element, parts[0], abs(kva))
    fields["spectrum"] = spectrum(circuit, element.text("spectrum"))
    for part in parts:
        power = {"kw": kva.real * part.share, "kvar": kva.imag * part.share}
        per_branch = {
            "spectrum_per_branch": part.branches == 3 and part.fields["connection"] == "delta"
        }
        circuit.draft.add("loads", part.name, part.fields | power | fields | per_branch)


def _harmonic_model(
    circuit: DssCircuit, element: Properties, part: Part, kva: float
) -> dict[str, Any]:
    series_pct, x_pu = element.number("%seriesrl"), element.number("puxharm")
    if circuit.engine.is_set("neglectloady") or (series_pct == 100 and x_pu >= 1e6):
        return {"harmonic_model": "none"}
    if x_pu > 0 and series_pct and kva and element.number("kva"):
        # OpenDSS takes this reactance on the load's kV and kVA, however it is connected.
        base_ohm = element.number("kv") ** 2 * 1e3 / element.number("kva")
        branch_ohm = part.volts**2 * part.branches / (1e3 * kva * part.share)
        motor = {
            "series_x_pu": x_pu * base_ohm / branch_ohm,
            "series_x_over_r": element.number("xrharm"),
        }
        return {"harmonic_model": "split", "series_pct": series_pct} | motor
    if series_pct in (0, 100):
        return {"harmonic_model": "series" if series_pct else "parallel"}
    return {"harmonic_model": "split", "series_pct": series_pct}


def series_capacitor(circuit: DssCircuit, element: Properties) -> None:
    """Note the buses that it joins, before their voltages are settled."""
    between(circuit, element)


def capacitor(circuit: DssCircuit, element: Properties) -> None:
    ends, in_service = circuit.ends(element)
    near, far = ends[0], ends[-1]
    star = (
        len(ends) == 1
        or set(far.nodes) == {GROUND}
        or (far.bus == near.bus and len(set(far.nodes)) == 1)
    )
    k = circuit.draft.frequency_hz / element.number("basefreq")
    steps = list(zip(*map(element.numbers, ("cuf", "r", "xl", "states"))))
    if len(ends) == 1 and in_service and sum(closed for *_, closed in steps) > 1:
        text = "each step counts once; in a delta, OpenDSS counts the earlier steps again with each"
        circuit.draft.remark(text, element.label)
    for number, (c_uf, r, xl, closed) in enumerate(steps, 1):
        suffix, on = f"_step{number}" if len(steps) > 1 else "", in_service and bool(closed)
        if not c_uf:
            continue
        if (r or xl) and len(ends) == 1:
            r, xl = _inside_delta(element, r, xl)
        if r or xl or not star:
            circuit.bus(near.bus)
            fields = between(circuit, element) | {"r_ohm": r, "x_ohm": xl * k, "c_uf": c_uf}
            circuit.draft.add("branches", element.name + suffix, fields | {"in_service": on})
            continue
        end = near if len(ends) == 1 else End(near.bus, (*near.nodes, far.nodes[0]))
        for part in parts_of(circuit, element, end, on):
            siemens = 2e-6 * math.pi * circuit.draft.frequency_hz * c_uf
            kvar = siemens * part.volts**2 * part.branches / 1e3
            circuit.draft.add("capacitors", part.name + suffix, part.fields | {"kvar": kvar})


def _inside_delta(element: Properties, r: float, xl: float) -> tuple[float, float]:
    """OpenDSS puts a delta bank's R and XL in each line. Return their equal in each branch."""
    phases = element.number("phases")
    if phases == 2:
        raise Unsupported("r, xl: an open delta cannot have them. Enter its reactors by themselves")
    return (3 * r, 3 * xl) if phases == 3 else (r, xl)
