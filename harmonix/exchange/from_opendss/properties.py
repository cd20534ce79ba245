"""What becomes of every property of every OpenDSS class that is imported.

A property is used if its value is read, or if the engine folds it into values that are read: a line
code into the line's matrices, irradiance into the power. It is irrelevant if it cannot change a
snapshot or its harmonics. An element that sets a refused one is refused.
"""

from collections.abc import Mapping
from typing import NamedTuple

from harmonix.exchange.draft import Unsupported
from harmonix.exchange.from_opendss.engine import Properties


class PropertyMarks(NamedTuple):
    used: str
    irrelevant: str = ""
    refused: Mapping[str, str] = {}  # each with what to do instead


_ELEMENT = "basefreq enabled like"
_RATINGS = "normamps emergamps seasons ratings"
_RELIABILITY = "normamps emergamps faultrate pctperm repair"
_SHAPES = "yearly daily duty"
_IMPEDANCES = "r1 x1 r0 x0 c1 c0 b1 b0 rmatrix xmatrix cmatrix rg xg rho units"
_WIRE = "rdc rac runits gmrac gmrunits radius radunits diam capradius like"
_INSULATION = "epsr inslayer diains diacable"
_WINDINGS = (
    "phases windings wdg conn kv kva tap %r conns kvs kvas taps xht xscarray %loadloss %noloadloss "
    "%imag ppm_antifloat %rs maxtap mintap numtaps"
)
_HEATING = "thermal n m flrise hsrise normhkva emerghkva rdcohms"
_SUBSTATION = f"{_HEATING} {_RELIABILITY} sub subname bank core wdgcurrents"
_INVERTER = (
    f"phases bus1 kv conn kvar pf kva %cutin %cutout effcurve varfollowinverter kvarmax kvarmaxabs "
    f"wattpriority pfpriority %pminnovars %pminkvarmax %r %x model vminpu vmaxpu balanced "
    f"limitcurrent controlmode spectrum {_ELEMENT}"
)
_DYNAMICS = (
    "class userdata debugtrace kvdc kp pitol safevoltage safemode dynamiceq dynout amplimit "
    "amplimitgain"
)
_PROGRAM = "harmonix cannot run a user's model. Remove it"

MARKS = {
    "vsource": PropertyMarks(
        "bus1 bus2 basekv pu angle frequency phases mvasc3 mvasc1 x1r1 x0r0 isc3 isc1 r1 x1 r0 x0 z1 "
        f"z0 z2 puz1 puz0 puz2 basemva scantype sequence model puzideal spectrum {_ELEMENT}",
        _SHAPES,
    ),
    "isource": PropertyMarks(
        f"bus1 bus2 amps angle frequency phases scantype sequence spectrum {_ELEMENT}", _SHAPES
    ),
    "line": PropertyMarks(
        "bus1 bus2 linecode length phases switch geometry spacing wires earthmodel cncables tscables "
        f"{_IMPEDANCES} {_ELEMENT}",
        f"{_RELIABILITY} seasons ratings linetype",
    ),
    "linecode": PropertyMarks(
        f"nphases basefreq kron neutral like {_IMPEDANCES}",
        f"{_RELIABILITY} seasons ratings linetype",
    ),
    "linegeometry": PropertyMarks(
        "nconds nphases cond wire x h units reduce spacing wires cncable tscable cncables tscables like",
        f"{_RATINGS} linetype",
    ),
    "linespacing": PropertyMarks("nconds nphases x h units like"),
    "wiredata": PropertyMarks(_WIRE, _RATINGS),
    "cndata": PropertyMarks(f"k diastrand gmrstrand rstrand {_INSULATION} {_WIRE}", _RATINGS),
    "tsdata": PropertyMarks(f"diashield tapelayer tapelap {_INSULATION} {_WIRE}", _RATINGS),
    "transformer": PropertyMarks(
        f"{_WINDINGS} bus buses rneut xneut xhl xlt x12 x13 x23 xfmrcode xrconst leadlag {_ELEMENT}",
        f"{_SUBSTATION} seasons ratings",
    ),
    "xfmrcode": PropertyMarks(
        f"{_WINDINGS} rneut xneut xhl xlt x12 x13 x23 like", f"{_HEATING} seasons ratings"
    ),
    "autotrans": PropertyMarks(
        f"{_WINDINGS} bus buses xhx xxt xrconst {_ELEMENT}", f"{_SUBSTATION} leadlag"
    ),
    "reactor": PropertyMarks(
        f"bus1 bus2 phases kvar kv conn rmatrix xmatrix parallel r x rp z1 z2 z0 z rcurve lcurve lmh "
        f"{_ELEMENT}",
        _RELIABILITY,
    ),
    "capacitor": PropertyMarks(
        f"bus1 bus2 phases kvar kv conn cuf r xl harm numsteps states {_ELEMENT}",
        _RELIABILITY,
        {"cmatrix": "a bank cannot be given by a matrix. Give kvar or cuf for each phase"},
    ),
    "fault": PropertyMarks(
        f"bus1 bus2 phases r ontime temporary minamps {_ELEMENT}",
        f"%stddev {_RELIABILITY}",
        {"gmatrix": "a fault cannot be given by a matrix. Give r for each phase"},
    ),
    "load": PropertyMarks(
        "phases bus1 kv kw pf model conn kvar rneut xneut status vminpu vmaxpu xfkva "
        "allocationfactor kva cvrwatts cvrvars kwh kwhdays cfactor zipv %seriesrl vlowpu puxharm "
        f"xrharm spectrum {_ELEMENT}",
        f"{_SHAPES} growth class vminnorm vminemerg %mean %stddev cvrcurve numcust relweight",
    ),
    "generator": PropertyMarks(
        "phases bus1 kv kw pf kvar model vminpu vmaxpu dispmode dispvalue conn status vpu maxkvar "
        f"minkvar pvfactor forceon kva mva xdpp balanced spectrum {_ELEMENT}",
        f"{_SHAPES} class xd xdp xrdp h d userdata shaftdata dutystart debugtrace usefuel fuelkwh "
        "%fuel %reserve refuel dynamiceq dynout",
        {"usermodel": _PROGRAM, "shaftmodel": _PROGRAM},
    ),
    "pvsystem": PropertyMarks(
        f"{_INVERTER} irradiance pmpp %pmpp temperature p-tcurve",
        f"{_SHAPES} {_DYNAMICS} tyearly tdaily tduty dutystart",
        {"usermodel": _PROGRAM},
    ),
    "storage": PropertyMarks(
        f"{_INVERTER} kw kwrated %kwrated kwhrated kwhstored %stored %reserve state %discharge %charge "
        "%idlingkw dispmode dischargetrigger chargetrigger timechargetrig",
        f"{_SHAPES} {_DYNAMICS} dynadata %effcharge %effdischarge %idlingkvar",
        {"usermodel": _PROGRAM, "dynadll": _PROGRAM},
    ),
    "indmach012": PropertyMarks(
        f"phases bus1 kv kw kva purs puxs purr puxr puxm slip maxslip slipoption {_ELEMENT}",
        f"{_SHAPES} pf conn h d debugtrace spectrum",
    ),
    "spectrum": PropertyMarks("numharm harmonic %mag angle csvfile like"),
    "xycurve": PropertyMarks(
        "npts points yarray xarray csvfile sngfile dblfile like", "x y xshift yshift xscale yscale"
    ),
}

# The property that each field of a case comes from, where the two names differ.
SOURCE_OF_FIELD = {
    "from": "bus1", "to": "bus2", "bus": "bus1", "phases": "bus1", "to_phases": "bus2",
    "connection": "conn", "rated_kv": "kv", "voltage_pu": "pu", "angle_deg": "angle",
    "r1_ohm": "r1", "x1_ohm": "x1", "r0_ohm": "r0", "x0_ohm": "x0", "r2_ohm": "z2", "x2_ohm": "z2",
    "r_ohm": "r", "x_ohm": "x", "c_uf": "cuf", "parallel_r_ohm": "rp", "r_pct": "%r", "x_pct": "xhl",
    "from_kv": "kvs", "to_kv": "kvs", "tertiary_kv": "kvs", "tap_pct": "taps", "to_tap_pct": "taps",
    "tertiary_tap_pct": "taps", "from_phases": "buses", "tertiary_phases": "buses",
    "from_tertiary_x_pct": "xht", "to_tertiary_x_pct": "xlt", "from_tertiary_r_pct": "%r",
    "to_tertiary_r_pct": "%r", "no_load_loss_pct": "%noloadloss", "magnetising_pct": "%imag",
    "ground_ppm": "ppm_antifloat", "min_pu": "vminpu", "max_pu": "vmaxpu", "zip_p": "zipv",
    "zip_q": "zipv", "impedance_below_pu": "vlowpu", "p_exponent": "cvrwatts", "q_exponent": "cvrvars",
    "series_pct": "%seriesrl", "series_x_pu": "puxharm", "series_x_over_r": "xrharm",
    "r_pu": "%r", "x_pu": "xdpp or %x", "voltage_spectrum": "spectrum", "orders": "spectrum",
    "conductors": "geometry", "earth_ohm_m": "rho", "rs_ohm": "purs", "xs_ohm": "puxs",
    "rr_ohm": "purr", "xr_ohm": "puxr", "xm_ohm": "puxm", "r_factor_by_order": "rcurve",
    "l_factor_by_order": "lcurve", "r_matrix_ohm": "rmatrix", "x_matrix_ohm": "xmatrix",
    "c_matrix_nf": "cmatrix", "c1_nf": "c1", "c0_nf": "c0", "earth_r_ohm": "rg", "earth_x_ohm": "xg",
    "length": "length",
}  # fmt: skip


def refuse_marked(element: Properties) -> None:
    """Raise if the script set a property of this element that cannot be imported."""
    refused = MARKS[element.kind].refused
    for name in sorted(element.given() & refused.keys()) if refused else ():
        if element.text(name):
            raise Unsupported(f"{name}: {refused[name]}")
