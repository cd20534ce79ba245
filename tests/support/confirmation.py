"""Confirms a design in OpenDSS, with the limits worked out here from its raw phasors."""

import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import yaml

import harmonix
from harmonix.case.model import scenarios_of
from harmonix.case.writer import flow
from tests.support import opendss

# IEEE 519-2022 up to 69 kV: by Isc/IL, the limits below orders 11, 17, 23, 35 and 50, and TDD.
LIMITS = {
    0: (4, 2, 1.5, 0.6, 0.3, 5),
    20: (7, 3.5, 2.5, 1, 0.5, 8),
    50: (10, 4.5, 4, 1.5, 0.7, 12),
    100: (12, 5.5, 5, 2, 1, 15),
}


def _currents(dss, name):
    dss.Circuit.SetActiveElement(name)
    return np.abs(np.array(dss.CktElement.Currents()).view(complex)[:3])


def at_corners(design):
    """The written case with every bank, old or new, at each of its corners."""
    sections = {key: value for key, value in yaml.safe_load(design.text).items() if value}
    replaced = {bank.get("replaces") for bank in sections.get("filters", {}).values()}
    corners = [
        [
            (section, name, {"c_drift_pct": c_pct} | reactor)
            for c_pct in (-5, 5)
            for reactor in reactors
        ]
        for section, reactors in (
            ("capacitors", [{}]),
            ("filters", [{"l_drift_pct": x} for x in (-3, 3)]),
        )
        for name in sections.get(section, {})
        if name not in replaced
    ]
    for corner in product(*corners):
        for section, name, drift in corner:
            sections[section][name] |= drift
        yield harmonix.parse_case(flow(sections))


def current_usage(amps, orders, demand, ratio):
    """Of odd orders, from amperes as [..., order] with the fundamental first."""
    *bands, tdd = LIMITS[max(start for start in LIMITS if start <= ratio)]
    each = np.array(bands)[np.searchsorted([11, 17, 23, 35], orders[1:], side="right")]
    percent = 100 * amps[..., 1:] / demand
    return max((percent / each).max(), np.linalg.norm(percent, axis=-1).max() / tdd)


def _voltage_usage(volts, kv):
    percent, (each, total) = 100 * volts[:, 1:] / (1e3 * kv / 3**0.5), (5, 8) if kv <= 1 else (3, 5)
    return max(percent.max() / each, np.linalg.norm(percent, axis=1).max() / total)


def _duty_usage(amps, orders, bank, bus_kv, most_volts_pu):
    current = amps / (bank.kvar / (bank.rated_kv or bus_kv) / 3**0.5)
    voltage = current / orders / (1 + bank.c_drift_pct / 100)
    rms = np.linalg.norm([voltage / most_volts_pu, current / 1.35], axis=2)
    return max(
        rms.max(), voltage.sum(axis=1).max() / 1.2, (voltage * current).sum(axis=1).max() / 1.35
    )


def _readings(text, orders, banks, context):
    """The volts at S and at L, and the amperes of the grid and each bank, as [what, phase, order]."""
    readings = []
    with tempfile.TemporaryDirectory() as scratch:
        (script := Path(scratch, "plant.dss")).write_text(text, "utf-8")
        with opendss.engine(script, reused=context) as dss:
            for order in orders.tolist():
                if order != 1:
                    dss.Text.Command("set mode=harmonics" if order == orders[1] else "")
                    opendss.solve_order(dss, order)
                at = opendss.node_volts(dss, order)
                volts = [[abs(at[bus, p, order]) for p in "abc"] for bus in "sl"]
                names = ["vsource.grid", *(f"capacitor.{name}" for name in banks)]
                readings.append(volts + [_currents(dss, name) for name in names])
    return np.array(readings).transpose(1, 2, 0)


def worst_usage(design, sections):
    """The largest share of any limit, over every scenario and corner, for ``plant_sections``."""
    kv, low = sections["buses"]["S"]["kv"], sections["buses"]["L"]
    orders = np.unique(
        [1.0, *(h for spectrum in sections["spectra"].values() for h in spectrum["orders"])]
    )
    demand = sections["pcc"]["P"]["demand_a"]
    ratio = 1e3 * sections["sources"]["grid"]["sc_mva"] / kv / 3**0.5 / demand
    usage, context = [], opendss.context()
    for case in at_corners(design):
        for scenario in scenarios_of(case):
            banks = {
                name: (element, 1.0 if section == "filters" else 1.1)
                for section, name, element in scenario.elements()
                if section in ("capacitors", "filters") and element.in_service
            }
            text = harmonix.export_case(case, scenario=scenario.name).text
            high_volts, low_volts, amps, *in_banks = _readings(text, orders, banks, context)
            usage += [_voltage_usage(high_volts, kv), current_usage(amps, orders, demand, ratio)]
            usage += [_voltage_usage(low_volts, low["kv"])] * low.get("sensitive", False)
            for bank_amps, (bank, most_volts_pu) in zip(in_banks, banks.values()):
                usage.append(_duty_usage(bank_amps, orders, bank, low["kv"], most_volts_pu))
    return max(usage)
