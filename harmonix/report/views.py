"""What each study shows in a terminal: the answer first, then what explains it.

The views of a check import the compliance package themselves, so that other studies start sooner.
"""

from collections.abc import Iterator

import numpy as np

from harmonix.base.tables import Result, Table
from harmonix.report.pcc_tables import pcc_columns, pcc_heading, pcc_rows
from harmonix.report.text import answer, grid, worst_per_group, wrapped
from harmonix.studies.envelope import highest

_MOST_BLOCKS, _MOST_CURVES = 6, 2
NOTCH_COLUMNS = (
    "scenario",
    "bus",
    "depth_pct=depth %:.1f",
    "depth_limit_pct=limit",
    "area_volt_us=area V us:.0f",
    "area_limit_volt_us=limit:.0f",
    "verdict",
)


def loadflow(result: Result) -> Iterator[str]:
    tables = result.tables
    totals = [
        "scenario",
        "supply_kw=kW:.1f",
        "supply_kvar=kvar:.1f",
        "pf:.4f",
        "loss_kw=loss kW:.2f",
    ]
    yield grid("Supply (a negative pf leads)", tables["totals"], totals)
    volts = tables["bus_voltages"]
    columns = [
        "scenario",
        "bus",
        "phase",
        "v_volt=volts:.1f",
        "v_pu=pu:.4f",
        "angle_deg=degrees:.2f",
    ]
    off = np.where(np.isin(volts["phase"], ["a", "b", "c"]), np.abs(volts["v_pu"] - 1), 0.0)
    yield grid("Voltages to ground", volts, columns, off)
    power = tables["power"]
    columns = ["scenario", "element", "bus", "kw=kW:.1f", "kvar:.1f", "pf:.3f", "max_amp=amps:.1f"]
    yield grid("Power into each element", power, columns, np.hypot(power["kw"], power["kvar"]))
    losses = tables["losses"]
    columns = ["scenario", "element", "loss_kw=kW:.2f", "loss_kvar=kvar:.2f"]
    yield grid("Losses", losses, columns, losses["loss_kw"])
    if len(tables["taps"]):
        yield grid(
            "Regulator taps", tables["taps"], ["scenario", "element", "phase", "tap", "ratio:.5f"]
        )


def _bus_distortion(title: str, table: Table) -> str:
    if not (is_phase := np.isin(table["phase"], ["a", "b", "c"])).all():
        table = table.take(is_phase)
    table = worst_per_group(table, ["scenario", "bus"], table["thd_pct"])
    columns = ["scenario", "bus", "phase", "v1_pu=V1 pu:.4f", "thd_pct=THD %:.2f"]
    if (table["total_distortion_pct"] > table["thd_pct"] + 0.005).any():
        columns.append("total_distortion_pct=with inter-\nharmonics %:.2f")
    columns += ["worst_order=largest\norder", "worst_pct=at %:.2f"]
    return grid(title, table, columns, table["thd_pct"])


def harmonics(result: Result) -> Iterator[str]:
    from harmonix.studies.harmonics import HarmonicsResult

    assert isinstance(result, HarmonicsResult)
    tables = result.tables
    if len(set(tables["voltage_distortion"]["scenario"])) > 2:
        worst = tables["envelope"]
        columns = [
            "bus",
            "min_thd_pct=least %:.2f",
            "max_thd_pct=most %:.2f",
            "max_scenario=governing scenario",
        ]
        yield grid(
            "Envelope of voltage THD over all scenarios", worst, columns, worst["max_thd_pct"]
        )
    yield _bus_distortion(
        "Voltage distortion, worst phase, in % of the fundamental", tables["voltage_distortion"]
    )
    if "notches" in tables:
        yield grid(
            "Commutation notches", tables["notches"], NOTCH_COLUMNS, tables["notches"]["depth_pct"]
        )
    if len(tables.get("damping", ())):
        columns = [
            "scenario",
            "bus",
            "converter",
            "natural_hz=rings at Hz:.0f",
            "damping_factor=damping:.3f",
            "verdict",
        ]
        yield grid(
            "Ringing at capacitors (damping should exceed 0.5 below 2100 Hz)",
            tables["damping"],
            columns,
        )
    amps = result.digests["worst_currents"]
    columns = [
        "scenario",
        "element",
        "bus",
        "i1_amp=I1 A:.1f",
        "harmonic_amp=harmonic A:.1f",
        "thd_pct=THD %:.1f",
    ]
    yield grid("Current distortion, worst phase", amps, columns, amps["harmonic_amp"])
    parts = result.digests["largest_contributions"]
    columns = [
        "scenario",
        "bus",
        "element=source",
        "order",
        "percent_of_nominal=% of nominal:.2f",
        "share_pct=share %:.0f",
    ]
    yield grid("Each source's largest contribution", parts, columns, parts["percent_of_nominal"])


def scan(result: Result) -> Iterator[str]:
    from harmonix.report.curve import curve

    found = result.tables["resonances"]
    peaks = found.where(kind="parallel")
    columns = ["scenario", "bus", "sequence", "order:.3f", "frequency_hz=Hz:.1f", "z_ohm=ohms"]
    threat = np.where(np.isfinite(peaks["threatens_order"].astype(float)), 1.0, 0.0)
    yield grid("Parallel resonances", peaks, [*columns, "threatens_order=threatens\norder"], threat)
    table, injected = result.tables["scan"], result.tables["injected"]
    for bus, sequence in telling_ports(table, _MOST_CURVES) if np.ptp(table["order"]) else ():
        own = table.where(bus=bus, sequence=sequence)
        scenario = own["scenario"][(own["z_ohm"] / own["order"]).argmax()]
        own = own.where(scenario=scenario)
        title = f"Bus {bus}, {sequence}, scenario {scenario} (^ is an injected order)"
        yield curve(
            wrapped(title), own["order"], own["z_ohm"], injected.where(scenario=scenario)["order"]
        )
    if len(dips := found.where(kind="series")):
        yield grid("Series resonances", dips, columns)
    if "modes" in result.tables:
        modes = result.tables["modes"]
        modes = modes.take(modes["participation_pct"] >= 5)
        columns = [
            "scenario",
            "mode",
            "order:.3f",
            "z_pu=pu on\n1 MVA",
            "bus",
            "participation_pct=takes\npart %:.0f",
        ]
        yield grid("Resonance modes, and the buses that take 5 % or more", modes, columns)
    if "transfer" in result.tables:
        table = result.tables["transfer"]
        table = worst_per_group(table, ["scenario", "bus", "to_bus"], table["z_ohm"])
        columns = ["scenario", "bus=current into", "to_bus=voltage at", "order", "z_ohm=ohms"]
        yield grid("Largest transfer impedance on the grid", table, columns)


def check(result: Result) -> Iterator[str]:
    from harmonix.compliance.check import NOT_IN_USE
    from harmonix.report import connection_views, index_views

    yield answer(result.summary)
    compliance, pccs = result.tables["compliance"], result.tables["pcc"]
    if len(idle := pccs.where(voltage_row=NOT_IN_USE)):
        yield grid("PCCs that are not in use", idle, ["location=PCC", "scenario", "bus"])
        pccs = pccs.take(pccs["voltage_row"] != NOT_IN_USE)
    if len(pccs) > _MOST_BLOCKS:
        worst = worded(result.tables["envelope"])
        columns = [
            "location",
            "quantity",
            "order",
            "value=%:.2f",
            "limit",
            "scenario=governing scenario",
        ]
        yield grid("Envelope over all scenarios", worst, columns, -worst["margin_pct"])
        pccs = pccs.take(np.isin(pccs["scenario"], worst["scenario"]))
    blocks = pccs.rows()
    if len(blocks) > _MOST_BLOCKS:
        least = _least_margins(compliance)
        blocks.sort(key=lambda pcc: least.get((pcc["scenario"], pcc["location"]), 100))
        yield wrapped(
            f"The worst {_MOST_BLOCKS} of {len(blocks)} PCC tables follow. --out DIR writes them all."
        )
    for pcc in blocks[:_MOST_BLOCKS]:
        rows = compliance.where(scenario=pcc["scenario"], location=pcc["location"])
        table = pcc_rows(rows)
        yield grid(
            pcc_heading(pcc, rows),
            table,
            pcc_columns(table),
            -np.fmin(table["i_margin"], table["v_margin"]),
        )
    for listing in connection_views.views(result):
        yield grid(*listing)
    others = compliance.take(~np.isin(compliance["location"], np.unique(pccs["location"])))
    if len(others):
        others = worst_per_group(others, ["location", "quantity"], -others["margin_pct"])
        columns = ["location", "quantity", "scenario", "value=%:.1f", "limit", "verdict"]
        yield grid(
            "Equipment and sensitive buses, worst scenario", others, columns, -others["margin_pct"]
        )
    yield _bus_distortion("All buses, for information", result.tables["voltage_distortion"])
    for listing in index_views.views(
        result, ("transformers", "machines", "power_quality", "telephone")
    ):
        yield grid(*listing)
    yield wrapped("--table NAME shows more: cables, rotor_harmonics, voltage_steps, bank_parts.")


def _least_margins(compliance: Table) -> dict[tuple[str, str], float]:
    """Return the least margin for each scenario and location."""
    least: dict[tuple[str, str], float] = {}
    places = zip(compliance["scenario"], compliance["location"])
    for place, margin in zip(places, compliance["margin_pct"]):
        least[place] = min(margin, least.get(place, 100))
    return least


def summary(result: Result) -> Iterator[str]:
    yield answer(result.summary)


def worded(table: Table) -> Table:
    """Return the table with its quantities in words."""
    from harmonix.compliance.findings import in_words

    words = list(map(in_words, table["quantity"]))
    return Table(**{name: table[name] for name in table.columns} | {"quantity": words})


def telling_ports(scan: Table, most: int) -> list[tuple[str, str]]:
    """Return the buses and sequences whose curves rise most above their inductive line."""
    per_order = scan["z_ohm"] / scan["order"]
    starts = np.flatnonzero(scan["order"] == scan["order"][0])
    rise = np.maximum.reduceat(per_order, starts) / (per_order[starts] + 1e-12)
    curves = scan.take(starts)
    best = highest(curves, ["bus", "sequence"], rise)
    best = np.sort(best[np.argsort(-rise[best], kind="stable")[:most]])
    return list(zip(curves["bus"][best].tolist(), curves["sequence"][best].tolist()))
