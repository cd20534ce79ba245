"""Loads, banks and machines, in OpenDSS's terms."""

from typing import Any

import numpy as np

from harmonix.base.arrays import SEQUENCES, SQRT3, Array
from harmonix.base.values import GROUND
from harmonix.elements.banks.capacitor import Bank
from harmonix.elements.branches.rlc import Reactor, Rlc
from harmonix.elements.common.bus import PHASES
from harmonix.elements.common.element import Element, Shunt
from harmonix.elements.common.primitives import HARMONIC
from harmonix.elements.common.rotating import Rotating
from harmonix.elements.loads.load import Load
from harmonix.exchange.to_opendss.script import OPEN_OHM, Script
from harmonix.exchange.to_opendss.series import rlc, tiny_ohm

_NO_SHUNT = {"pct_seriesrl": 100, "puxharm": 1e12}


def _ends(script: Script, element: Shunt, bus: str) -> tuple[str, str]:
    """Return the nodes at the two ends of each branch."""
    phases, count = element.phases, element.branch_count
    if element.connected == "delta":
        return script.at(bus, phases[:count]), script.at(bus, (phases * 2)[1 : count + 1])
    star = element.neutral if element.connected == "wye" else script.spare_node(bus)
    return script.at(bus, phases), script.at(bus, [star] * count)


def reactor(script: Script, name: str, element: Reactor) -> None:
    rlc(script, name, *_ends(script, element, element.bus), element.rlc(script.site))


def bank(script: Script, name: str, element: Bank) -> None:
    if not element.siemens(script.site):
        return
    (near, far), c = _ends(script, element, element.bus), element.circuit(script.site)
    if ratio := element.neutral_ratio(script.site):
        star, ohms = script.spare_node(element.bus), c.neutral_ohm(ratio)
        ends = script.at(element.bus, [star]), script.at(element.bus, [element.neutral])
        rlc(script, f"{name}_neutral", *ends, Rlc(ohms.real, ohms.imag))
        far = script.at(element.bus, [star] * 3)
    if c.type in ("capacitor", "single_tuned", "first_order"):
        rlc(
            script,
            name,
            near,
            far,
            Rlc(c.r or (1e-3 * tiny_ohm(script, element.bus) if c.xl else 0.0), c.xl, c.xc),
        )
        return
    inner = script.unique("bus", name) + "".join(f".{k + 1}" for k in range(element.branch_count))
    if c.type == "double_tuned":
        first, legs = Rlc(c.r, c.xl, c.xc), [Rlc(0, c.xl2, shunt_g=1 / c.r2), Rlc(0, 0, c.xc2)]
    elif c.type == "third_order":
        first, legs = Rlc(0, 0, c.xc), [Rlc(0, c.xl), Rlc(c.r, 0, c.xc2)]
    else:  # L and C2 of a C-type cancel exactly, and OpenDSS cannot invert a zero
        first, legs = Rlc(0, 0, c.xc), [Rlc(1e-9 * c.xl, c.xl, c.xc2), Rlc(c.r, 0)]
    rlc(script, name, near, inner, first)
    for k, leg in enumerate(legs, 1):
        rlc(script, f"{name}_leg{k}", inner, far, leg)


def _harmonic_siemens(script: Script) -> Array | None:
    """Return the admittance of the element's first shunt at harmonics, as a matrix if it is coupled."""
    for passive in script.network.passives_of(script.owner):
        if passive.roles & HARMONIC:
            return passive.scale * passive.law(script.orders, [passive.parameters])[0]
    return None


def _by_sequence(matrices: Array) -> list[Array]:
    return [unit.conj() @ matrices @ unit / 3 for unit in SEQUENCES.values()]


def _of_usual_sequence(script: Script, matrices: Array) -> Array:
    _, y1, y2 = _by_sequence(matrices)
    if not np.allclose(y1, y2, rtol=1e-9):
        script.inexact[script.label] = "each order gets the impedance of its usual sequence only"
    return np.where((np.round(script.orders) % 3 == 1) & (script.orders != 1), y1, y2)


def _harmonic_shunt(script: Script, name: str, element: Shunt, bus: str) -> None:
    """Write an impedance that is open in the load flow."""
    if (siemens := _harmonic_siemens(script)) is not None:
        if siemens.ndim > 1:
            siemens = _of_usual_sequence(script, siemens)
        ohms = np.where(script.orders == 1, OPEN_OHM, 1 / siemens)
        script.impedance(name, *_ends(script, element, bus), ohms)


def draw(
    script: Script, name: str, fundamental: Array | None = None, with_shunts: bool = False
) -> None:
    """Write the element's spectrum as harmonix solved it, with this fundamental at each terminal."""
    network, solution = script.network, script.solution
    harmonics = solution.parts[1][:, 1:].sum(axis=2) if with_shunts else solution.spectrum_amps
    terminals = np.flatnonzero(network.terminals[0] == script.owner)
    nodes = network.terminals[1][terminals]
    first = np.zeros(len(nodes)) if fundamental is None else fundamental
    amps = np.column_stack([first, harmonics[terminals]])
    buses = network.node_bus[nodes]
    for number in np.unique(buses):
        bus, own = network.bus_names[number], amps[buses == number]
        phases, back = list(network.node_phase[nodes[buses == number]]), ""
        # What has no return through ground must get none, since its zone may have no ground.
        if len(phases) > 1 and np.abs(own.sum(axis=0)).max() <= 1e-9 * np.abs(own).max():
            back = script.at(bus, [phases.pop()])
        for phase, row in zip(phases, own):
            by_order = dict(zip(solution.orders.tolist(), row.tolist()))
            script.draw(f"{name}_{phase}", script.at(bus, [phase]), by_order, back)


def solved_amps(script: Script) -> Array:
    return script.solution.amps[script.network.terminals[0] == script.owner, 0]


def current_source(script: Script, name: str, element: Element) -> None:
    draw(script, name, solved_amps(script))


def solved_currents(script: Script, name: str, element: Element) -> None:
    script.frozen.append(script.label)
    has_filter = bool(script.network.passives_of(script.owner))
    draw(script, name, solved_amps(script), with_shunts=has_filter)


def _load_model(element: Load) -> dict[str, Any]:
    active, reactive = element.responses()
    if element.outside_band == "nominal_reactance" and active.exponent == 0:
        return {"model": 7 if reactive.exponent == 2 else 6}
    if element.model == "zip":
        return {"model": 8, "zipv": [*active[:3], *reactive[:3], 0]}
    if element.model == "exponential":
        return {"model": 4, "cvrwatts": active.exponent, "cvrvars": reactive.exponent}
    return {
        "model": {"constant_power": 1, "constant_impedance": 2, "constant_current": 5}[
            element.model
        ]
    }


def load(script: Script, name: str, element: Load) -> None:
    terminals, count, band = element.terminals(script.site), element.branch_count, element.band()
    kva, model = element.power_kva / len(terminals), element.shunt_model
    emissions = [e for e in script.solution.emissions.items if e.owner == script.owner]
    own_spectrum = all(
        e.wiring is element.wiring
        and e.demand is not None
        and not e.shift_deg
        and all(e.rotation.at(order) == "by_phase" for order in e.spectrum)
        for e in emissions
    )
    shunt: dict[str, Any] = _NO_SHUNT
    if model in ("series", "parallel", "split") and element.series_x_pu is None:
        shunt = {"pct_seriesrl": {"series": 100, "parallel": 0}.get(model, element.series_pct)}
    for bus, conductors, _ in terminals:
        volts = element.rated_volts(script.site.bus(bus))
        # A floating star has no stable constant-power solution in OpenDSS; its delta is the same load.
        in_delta = element.connected != "wye"
        volts *= (
            SQRT3 if element.connected == "wye_ungrounded" or (count > 1 and not in_delta) else 1
        )
        if kva:
            script.new(
                "load",
                name,
                phases=count,
                bus1=script.at(bus, conductors),
                conn="delta" if in_delta else "wye",
                kv=volts / 1e3,
                kw=kva.real,
                kvar=kva.imag,
                **_load_model(element),
                vminpu=max(band.min_pu, 1e-3),
                vmaxpu=min(band.max_pu, 100),
                vlowpu=band.impedance_pu,
                spectrum=script.spectrum(element.spectrum if own_spectrum else None),
                **shunt,
            )
        if shunt is _NO_SHUNT:
            _harmonic_shunt(script, name, element, bus)
    if not own_spectrum:
        script.frozen.append(script.label)
        draw(script, name)


def generator(script: Script, name: str, element: Shunt) -> None:
    script.frozen.append(script.label)
    _harmonic_shunt(script, name, element, element.bus)
    draw(script, name, solved_amps(script))


def rotating(script: Script, name: str, element: Rotating) -> None:
    """Write its impedance at every order, and a source of the rest of its solved fundamental current."""
    script.frozen.append(script.label)
    matrices = _harmonic_siemens(script)
    assert matrices is not None
    (y0, y1, _), siemens = _by_sequence(matrices), _of_usual_sequence(script, matrices)
    star = [script.spare_node(element.bus)]
    script.impedance(
        name, script.at(element.bus, PHASES), script.at(element.bus, star * 3), 1 / siemens
    )
    if grounded := bool(np.abs(y0).min() > 1e-12 * np.abs(y1).min()):
        earth = (1 / y0 - 1 / siemens) / 3 + tiny_ohm(script, element.bus)
        script.impedance(
            f"{name}_star", script.at(element.bus, star), script.at(element.bus, [GROUND]), earth
        )
    volts = script.solution.volts[list(script.network.primitives.nodes(element.bus, PHASES)), 0]
    first = int(np.searchsorted(script.orders, 1))
    through = siemens[first] * (volts - volts.mean())
    if grounded:
        through += y0[first] * volts.mean()
    draw(script, name, solved_amps(script) - through)
