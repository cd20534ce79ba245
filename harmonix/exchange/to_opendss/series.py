"""Sources, lines, transformers and other series equipment, in OpenDSS's terms."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from harmonix.base.arrays import SQRT3
from harmonix.base.values import GROUND
from harmonix.elements.branches.rlc import (
    Rlc,
    RlcBranch,
    SeriesReactor,
    curved_impedance,
    rlc_impedance,
)
from harmonix.elements.branches.switch import Switch
from harmonix.elements.common.bus import PHASES
from harmonix.elements.common.impedance import CONSTANT, Growth, grown
from harmonix.elements.lines import line_laws
from harmonix.elements.lines.geometry import Geometry
from harmonix.elements.lines.line import Line
from harmonix.elements.supply.source import Source
from harmonix.elements.transformers.regulator import Regulator
from harmonix.elements.transformers.transformer import Coil, Transformer
from harmonix.elements.transformers.windings import Core, Winding, star_equivalent
from harmonix.exchange.to_opendss.script import Script, triangle

# OpenDSS has no ideal elements. These stand in, in per unit on 1 MVA or on the unit's own rating.
IDEAL_PU = 1e-8
_ANTI_FLOAT_PPM = 1e-3
# The electrical length of one nominal-pi section of a distributed line, in radians.
_SECTION_RAD = 0.01
_MOST_SECTIONS = 400


def tiny_ohm(script: Script, bus: str) -> float:
    return IDEAL_PU * script.site.bus(bus).kv ** 2


def source(script: Script, name: str, supply: Source) -> None:
    thevenin = supply.thevenin(script.site)
    z1, z0, count = thevenin.z1_ohm, thevenin.z0_ohm, thevenin.phase_count
    options: dict[str, Any] = {}
    if (z2 := thevenin.z2_ohm) is not None:
        options["z2"] = [z2.real, z2.imag]
        if not thevenin.mixes_sequences and z2 != z1 and len(script.solution.orders) > 1:
            script.inexact[script.label] = "OpenDSS mixes its sequences (sequence_model: opendss)"
    if supply.holds_voltage and z1:
        options |= {"model": "ideal", "puzideal": [0, IDEAL_PU]}
    if thevenin.table or thevenin.growth != CONSTANT:
        script.inexact[script.label] = "its impedance is not one constant R and L"
    if count == 2 or (count == 3 and supply.phases != PHASES):
        script.impossible[script.label] = "it needs one phase, or abc"
    z1, z0 = (z or 1j * tiny_ohm(script, supply.bus) for z in (z1, z0))
    volts = script.site.bus(supply.bus).phase_volts * supply.voltage_pu
    angle = supply.angle_deg
    scan = "none"
    if count == 1:
        z1 = z0 = (2 * z1 + z0) / 3
        angle -= 120 * (PHASES.index(supply.phases[0]) if supply.phases[0] in PHASES else 0)
    if supply.spectrum is not None:
        spectrum = script.site.sections["spectra"][supply.spectrum]
        rules = {spectrum.rotation.at(order) for order in spectrum.phasors(script.site.max_order)}
        scan = {"positive": "positive", "zero": "zero"}.get(min(rules, default=""), "none")
        if len(rules) > 1 or "negative" in rules:
            script.inexact[script.label] = (
                "its background orders do not follow one rule of sequence"
            )
    script.new(
        "vsource",
        name,
        phases=count,
        bus1=script.at(supply.bus, supply.phases),
        basekv=volts / 1e3 * (1 if count == 1 else SQRT3),
        pu=1,
        angle=(angle + 180) % 360 - 180,
        z1=[z1.real, z1.imag],
        z0=[z0.real, z0.imag],
        **options,
        scantype=scan,
        spectrum=script.spectrum(supply.spectrum),
    )


def _ends(script: Script, element: Any) -> tuple[str, str]:
    near = script.at(element.from_bus, element.phases)
    if element.to_bus is None:
        return near, script.at(element.from_bus, [GROUND] * len(element.phases))
    return near, script.at(element.to_bus, element.to_phases or element.phases)


def switch(script: Script, name: str, breaker: Switch) -> None:
    if breaker.closed:
        rlc(script, name, *_ends(script, breaker), Rlc(tiny_ohm(script, breaker.from_bus), 0))


def rlc(script: Script, name: str, near: str, far: str, parts: Rlc) -> None:
    ends = {"phases": near.count("."), "bus1": near, "bus2": far}
    if parts.weight or parts.shunt_b or (parts.xc and parts.shunt_g):
        script.impedance(name, near, far, rlc_impedance(script.orders, [parts])[0])
    elif parts.xc:
        c_uf = 1e6 / (2 * math.pi * script.site.frequency_hz * parts.xc)
        script.new("capacitor", name, **ends, cuf=c_uf, r=parts.r, xl=parts.xl)
    else:
        across = {"rp": 1 / parts.shunt_g} if parts.shunt_g else {}
        script.new("reactor", name, **ends, r=parts.r, x=parts.xl, **across)


def branch(script: Script, name: str, element: RlcBranch | SeriesReactor) -> None:
    near, far = _ends(script, element)
    if isinstance(element, RlcBranch) and element.r_matrix_ohm is not None:
        _note_growth(script, element.growth)
        r, x = (
            triangle(np.array(matrix)) for matrix in (element.r_matrix_ohm, element.x_matrix_ohm)
        )
        script.new(
            "reactor", name, phases=len(element.phases), bus1=near, bus2=far, rmatrix=r, xmatrix=x
        )
        return
    if isinstance(element, RlcBranch) and element.has_curves:
        ohms = curved_impedance(script.orders, [element.curved(script.site)])[0]
        script.impedance(name, near, far, ohms)
        return
    parts, least_ohm = element.rlc(script.site), tiny_ohm(script, element.from_bus)
    is_tiny = parts.r + parts.xl + parts.xc < least_ohm
    rlc(script, name, near, far, Rlc(least_ohm, 0) if is_tiny else parts)


def _note_growth(script: Script, growth: Growth) -> None:
    if grown(np.array(2.0), *growth) != 1:
        script.inexact[script.label] = (
            "its resistance grows with frequency in a way that OpenDSS's cannot"
        )


def line(script: Script, name: str, element: Line) -> None:
    constants, count = element.constants(script.site.frequency_hz), len(element.phases)
    series, shunt = line_laws.laws_of(constants)
    orders = np.array([1.0, script.solution.orders.max()])
    z, y = np.linalg.inv(series(orders, [(constants, 0)])[0]), shunt(orders, [(constants, 0)])[0]
    # OpenDSS would lose the neighbours of a smaller impedance in rounding.
    z *= max(1, tiny_ohm(script, element.from_bus) / (np.abs(z[0]).max() * element.length_km))
    if element.tan_delta:
        script.inexact[script.label] = "OpenDSS's lines have no dielectric loss"
    if isinstance(constants, Geometry):
        data = _geometry(script, name, constants)
    else:
        _note_growth(script, element.growth)
        if (
            len(element.r_matrix_ohm_per_km or element.phases) > count
            and len(script.solution.orders) > 1
        ):
            script.inexact[script.label] = (
                "its grounded conductors are reduced at the fundamental only"
            )
        c_nf = y[0].imag / (2e-9 * math.pi * script.site.frequency_hz)
        data = {
            "rmatrix": triangle(z[0].real),
            "xmatrix": triangle(z[0].imag),
            "cmatrix": triangle(c_nf),
        }
        data |= {
            "rg": element.earth_r_ohm_per_km,
            "xg": element.earth_x_ohm_per_km,
            "rho": element.earth_ohm_m,
        }
    sections = 1
    if element.model == "distributed":
        radians = math.sqrt(np.abs(np.linalg.eigvals(z[1] @ y[1])).max()) * element.length_km
        sections = min(max(1, math.ceil(radians / _SECTION_RAD)), _MOST_SECTIONS)
    near, far = _ends(script, element)
    nodes = "".join(f".{k + 1}" for k in range(count))
    stops = [near, *(script.unique("bus", f"{name}_s{k}") + nodes for k in range(1, sections)), far]
    for start, end in pairwise(stops):
        script.new(
            "line",
            name,
            phases=count,
            bus1=start,
            bus2=end,
            **data,
            length=element.length_km / sections,
            units="km",
        )


def _geometry(script: Script, name: str, geometry: Geometry) -> dict[str, Any]:
    if geometry.skin_effect != "opendss" and len(script.solution.orders) > 1:
        script.inexact[script.label] = "OpenDSS has only its own skin effect (skin_effect: opendss)"
    places = []
    for k, wire in enumerate(geometry.conductors, 1):
        data: dict[str, Any] = {
            "runits": "km",
            "radunits": "mm",
            "gmrunits": "mm",
            "rac": wire.r_ohm_per_km,
        }
        data |= {"rdc": wire.dc_r_ohm_per_km or wire.r_ohm_per_km / 1.02, "diam": wire.diameter_mm}
        data["gmrac"] = wire.gmr_mm or wire.diameter_mm / 2 * math.exp(-0.25)
        data["capradius"] = (wire.capacitive_diameter_mm or wire.diameter_mm) / 2
        kind, key = "wiredata", "wire"
        if wire.screened:
            # A tape is a concentric neutral of very many strands, each with the tape's radius.
            strands, diameter = wire.strands or 50, wire.screen_diameter_mm
            gmr = wire.strand_gmr_mm or diameter / 2 / strands
            data |= {
                "k": strands,
                "diastrand": diameter / 100,
                "gmrstrand": gmr,
                "diacable": 1.01 * diameter,
            }
            data |= {"rstrand": wire.screen_r_ohm_per_km * strands, "epsr": wire.permittivity}
            data |= {"inslayer": wire.insulation_mm, "diains": wire.insulation_diameter_mm}
            kind, key = "cndata", "cncable"
        made = script.new(kind, f"{name}_{k}", **data)
        places.append(f"~ cond={k} {key}={made} x={wire.x_m:.12g} h={wire.height_m:.12g} units=m")
    made = script.new("linegeometry", name, nconds=len(places), nphases=geometry.kept)
    script.lines += [*places, "~ reduce=yes"]
    model = {"carson": "fullcarson", "simplified_carson": "carson"}.get(
        geometry.earth_model, "deri"
    )
    return {"geometry": made, "earthmodel": model, "rho": geometry.earth_ohm_m}


def _unit(script: Script, name: str, core: Core, legs: Sequence[str], **more: Any) -> None:
    """Write one core leg, with a coil on each of ``legs``."""
    leakage = core.leakage_pu if any(core.leakage_pu) else (1j * IDEAL_PU,)
    if any(not z.imag for z in leakage):  # OpenDSS would put its default in place of a zero
        leakage = tuple(complex(z.real, z.imag or IDEAL_PU) for z in leakage)
    script.new(
        "transformer",
        name,
        phases=1,
        windings=len(legs),
        buses=legs,
        conns=["delta"] * len(legs),  # for one phase this only says that it has no star point
        kvs=[winding.coil_volts / 1e3 for winding in core.windings],
        kvas=[core.va_per_leg / 1e3] * len(legs),
        pct_rs=[100 * z.real for z in star_equivalent(core._replace(leakage_pu=leakage))],
        xscarray=[100 * z.imag for z in leakage],
        xrconst="yes" if core.growth == Growth(1, 1) else "no",
        **more,
    )


def transformer(script: Script, name: str, unit: Transformer) -> None:
    if unit.growth != Growth(1, 1):
        _note_growth(script, unit.growth)
    if unit.magnetising_at == "core" and (unit.magnetising_pct or unit.no_load_loss_pct):
        script.inexact[script.label] = "its magnetising branch moves to the second winding"
    more = {"pct_noloadloss": unit.no_load_loss_pct, "pct_imag": unit.magnetising_pct}
    units = unit.units(script.site)
    for coils in units:
        core = unit.core(coils, len(units))
        turns = [coil.winding.turns() for coil in coils]
        if any((np.count_nonzero(t, axis=0) != 1).any() for t in turns):
            script.impossible[script.label] = "OpenDSS has no zigzag or phase-shifting winding"
            return
        if core.shares_neutral and (core.windings[0].floating or core.windings[0].neutral_ohm):
            script.impossible[script.label] = "an autotransformer needs a solidly grounded neutral"
            return
        if core.z0_over_z1 != 1:
            script.inexact[script.label] = "its zero-sequence leakage becomes the positive-sequence"
        legs = zip(*(_coil_ends(script, name, coil, t) for coil, t in zip(coils, turns)))
        for k, leg in enumerate(legs, 1):
            unit_name = name if len(turns[0]) == 1 else f"{name}_{k}"
            _unit(script, unit_name, core, leg, **more, ppm=unit.ground_ppm or _ANTI_FLOAT_PPM)


def _coil_ends(script: Script, name: str, coil: Coil, turns: Any) -> list[str]:
    """Return the two nodes of this winding's coil on each leg."""
    nodes, winding = list(coil.conductors), coil.winding
    if winding.floating or winding.neutral_ohm:
        nodes[3] = script.spare_node(coil.bus)
    if ohms := winding.neutral_ohm:
        star, earth = (script.at(coil.bus, [node]) for node in (nodes[3], coil.conductors[3]))
        rlc(script, f"{name}_{coil.side}_grounding", star, earth, Rlc(ohms.real, ohms.imag))
    rows = turns.T @ winding.coils()
    return [script.at(coil.bus, [nodes[row.argmax()], nodes[row.argmin()]]) for row in rows]


def regulator(script: Script, name: str, unit: Regulator) -> None:
    _note_growth(script, unit.growth)
    volts, far = script.site.bus(unit.to_bus).phase_volts, unit.to_phases or unit.phases
    z_pu = unit.unit_ohm(script.site) * 1e6 / volts**2
    for row, ratio in zip(unit.coils, unit.ratios):
        ends = [row.argmax(), row.argmin() if row.min() < 0 else -1]
        legs = [
            script.at(bus, [(*phases, GROUND)[k] for k in ends])
            for bus, phases in ((unit.from_bus, unit.phases), (unit.to_bus, far))
        ]
        core = Core((Winding("i", volts / ratio), Winding("i", volts)), 1e6, (z_pu,))
        _unit(script, f"{name}_{unit.phases[ends[0]]}", core, legs, ppm=0)
    if unit.connection == "open_delta":
        common = script.at(unit.from_bus, unit.phases[1:2]), script.at(unit.to_bus, far[1:2])
        rlc(script, f"{name}_common", *common, Rlc(tiny_ohm(script, unit.to_bus), 0))
