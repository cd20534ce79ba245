"""Loads, motors, storage, shunts and ward equivalents."""

import math
from collections import Counter

from harmonix.exchange.draft import Unsupported
from harmonix.exchange.from_pandapower.network import Fields, PandapowerNet, Row
from harmonix.exchange.from_pandapower.series import add_series
from harmonix.exchange.from_pandapower.supply import POWER_COLUMNS, by_phase

# The machine that holds an xward's voltage has this share of the xward's own impedance.
_NEGLIGIBLE_PU = 1e-6
_SHARE_COLUMNS = {
    "zip_p": ("const_z_p_percent", "const_i_p_percent"),
    "zip_q": ("const_z_q_percent", "const_i_q_percent"),
}
_POWER_TABLES = ("load", "sgen", "motor", "storage", "ward", "xward")


def _add_load(
    net: PandapowerNet, row: Row, fields: Fields, columns: Fields, part: str = ""
) -> None:
    if fields["mw"] < 0:  # as an impedance, it would be a negative resistance
        fields = fields | {"harmonic_model": "none"}
    net.add("loads", row, {"bus": net.bus_name(row)} | fields, columns, part)


def _scaled_power(row: Row) -> Fields:
    return {field: row[column] * row.get("scaling", 1) for field, column in POWER_COLUMNS.items()}


def _zip_shares(net: PandapowerNet, row: Row) -> Fields:
    """Return the fields of a load that depends on its voltage, and none for one that does not."""
    shares = {
        field: [row.get(column, 0) / 100 for column in columns]
        for field, columns in _SHARE_COLUMNS.items()
    }
    if not net.option("voltage_depend_loads", True) or not any(map(any, shares.values())):
        return {}
    return {field: (z, i, 1 - z - i) for field, (z, i) in shares.items()} | {"model": "zip"}


def load(net: PandapowerNet, row: Row) -> None:
    fields = _scaled_power(row) | _zip_shares(net, row)
    fields["connection"] = "delta" if row.get("type") == "delta" else "wye"
    _add_load(net, row, fields, POWER_COLUMNS)


def remark_on_shared_buses(net: PandapowerNet) -> None:
    """pandapower applies the mean of the loads' shares to all the power at a bus."""
    rows = [row for table in _POWER_TABLES for row in net.rows(table) if row.in_service]
    counts = Counter(row.cells.get("bus") for row in rows)
    columns = [column for pair in _SHARE_COLUMNS.values() for column in pair]
    for row in rows if net.option("voltage_depend_loads", True) else ():
        if counts[row.cells.get("bus")] > 1 and any(map(row.cells.get, columns)):
            net.remark(row, "keeps its own ZIP shares, where pandapower averages them over the bus")


def asymmetric_load(net: PandapowerNet, row: Row) -> None:
    for fields, columns in list(by_phase(net, row)):
        _add_load(net, row, fields, columns, part=fields["phases"])


def storage(net: PandapowerNet, row: Row) -> None:
    _add_load(net, row, _scaled_power(row) | {"harmonic_model": "none"}, POWER_COLUMNS)


def ward(net: PandapowerNet, row: Row) -> None:
    fixed, power = {"mw": "pz_mw", "mvar": "qz_mvar"}, {"mw": "ps_mw", "mvar": "qs_mvar"}
    fixed_fields, power_fields = ({f: row[c] for f, c in part.items()} for part in (fixed, power))
    _add_load(net, row, fixed_fields | {"model": "constant_impedance"}, fixed, "impedance")
    _add_load(net, row, power_fields, power)


def xward(net: PandapowerNet, row: Row) -> None:
    """Add a ward and, behind an impedance, a machine that holds a voltage with no active power."""
    ohms, kv, voltage_pu = complex(row["r_ohm"], row["x_ohm"]), net.kv(row), row["vm_pu"]
    if not ohms:
        raise Unsupported("r_ohm and x_ohm are both 0")
    ward(net, row)
    inner = net.entry("buses", f"{row.name}_internal", row, {"kv": kv})
    add_series(net, row, {"from": net.bus_name(row), "to": inner}, ohms)
    machine = {
        "bus": inner,
        "mva": kv**2 / abs(ohms),
        "xd_subtransient_pu": _NEGLIGIBLE_PU,
        "r_pu": 0,
        "control": "pv",
        "mw": 0,
        "voltage_pu": voltage_pu,
    }
    net.add("machines", row, machine, {"voltage_pu": "vm_pu"})
    net.remark(row, "at harmonics it is r_ohm and x_ohm beside its loads, with no resonance")


def motor(net: PandapowerNet, row: Row) -> None:
    efficiency_pct, pf = row.positive("efficiency_percent"), row.positive("cos_phi")
    loading_pct = row["loading_percent"] * row.get("scaling", 1)
    if pf > 1:
        raise Unsupported(f"cos_phi is {pf:g}, but must be at most 1")
    if "lrc_pu" not in row or not row["pn_mech_mw"]:
        net.remark(row, "has no lrc_pu, so it is a plain load at harmonics")
        mw = row["pn_mech_mw"] * loading_pct / efficiency_pct
        _add_load(net, row, {"mw": mw, "mvar": mw * math.tan(math.acos(pf))}, {"mw": "pn_mech_mw"})
        return
    # lrc_pu is on the current at the rated efficiency and power factor, and ours on the running.
    rated = row.positive("efficiency_n_percent", efficiency_pct) * row.positive("cos_phi_n", pf)
    fields = {
        "bus": net.bus_name(row),
        "shaft_kw": 1e3 * row["pn_mech_mw"],
        "efficiency_pct": efficiency_pct,
        "pf": pf,
        "loading_pct": loading_pct,
        "locked_rotor_pu": row["lrc_pu"] * efficiency_pct * pf / rated,
        "locked_rotor_pf": row["rx"] / math.hypot(1, row["rx"]) if "rx" in row else None,
        "rated_kv": row.get("vn_kv"),
    }
    columns = {
        "shaft_kw": "pn_mech_mw",
        "efficiency_pct": "efficiency_percent",
        "loading_pct": "loading_percent",
        "locked_rotor_pu": "lrc_pu",
        "locked_rotor_pf": "rx",
        "rated_kv": "vn_kv",
    }
    net.add("motors", row, fields, columns)


def shunt(net: PandapowerNet, row: Row) -> None:
    steps = row.get("step", 1)
    if not steps:
        net.remark(row, "is at step 0, so it is out of service, with the size of one step")
        row.in_service, steps = False, 1
    mw, mvar = row.get("p_mw", 0) * steps, row["q_mvar"] * steps
    rated = {"bus": net.bus_name(row), "rated_kv": row.get("vn_kv"), "connection": "wye"}
    columns = POWER_COLUMNS | {"rated_kv": "vn_kv"}
    if mvar < 0:
        net.add("capacitors", row, rated | {"mvar": -mvar}, columns)
    elif mvar > 0:
        net.add("reactors", row, rated | {"mvar": mvar, "x_over_r": math.inf}, columns)
    if mw:
        losses = {"mw": mw, "mvar": 0, "model": "constant_impedance", "harmonic_model": "parallel"}
        _add_load(net, row, rated | losses, columns)
    net.remark(row, "is taken to be in grounded wye")
