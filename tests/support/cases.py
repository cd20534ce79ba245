"""Small cases, and phasors out of results."""

from pathlib import Path

import numpy as np
import pytest

import harmonix
from harmonix.case.writer import flow

ROOT = Path(__file__).parents[2]
CASES = ROOT / "cases"
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")

INF = float("inf")
SIX_PULSE = {"orders": {5: [20, 180], 7: 14, 11: [9, 180], 13: 7}}


def text_of(**sections):
    """A 60 Hz case with a lossless 100 MVA source on a 10 kV bus S: 1 ohm per order."""
    document = {"harmonix": 1, "frequency_hz": 60} | sections
    document["buses"] = {"S": {"kv": 10}} | sections.get("buses", {})
    document.setdefault("sources", {"grid": {"bus": "S", "sc_mva": 100, "x_over_r": INF}})
    lines = []
    for key, value in document.items():
        if isinstance(value, dict):
            lines += [f"{key}:", *(f"  {flow(name)}: {flow(v)}" for name, v in value.items())]
        else:
            lines.append(f"{key}: {flow(value)}")
    return "\n".join(lines) + "\n"


def case_of(**sections):
    return harmonix.parse_case(text_of(**sections))


def transformer(group="Dyn1", to="L", **fields):
    usual = {"kva": 1000, "z_pct": 5, "x_over_r": 8, "vector_group": group}
    return {"from": "S", "to": to} | usual | fields


def line(start, end, **fields):
    usual = {"length_km": 1, "r1_ohm_per_km": 0.2, "x1_ohm_per_km": 0.4}
    return {"from": start, "to": end} | usual | fields


def phasors(table, size):
    return table[size] * np.exp(1j * np.radians(table["angle_deg"]))


def volts(result, bus, order=1, scenario="base"):
    rows = result.tables["bus_voltages"].where(scenario=scenario, bus=bus, order=order)
    assert len(rows)
    return phasors(rows, "v_volt")


def amps(result, element, bus, order=1):
    rows = result.tables["branch_currents"].where(element=element, bus=bus, order=order)
    assert len(rows)
    return phasors(rows, "i_amp")


def ohms(case, bus, order, **options):
    table = harmonix.scan(case, buses=[bus], start=order, stop=order, **options).tables["scan"]
    return complex(table["r_ohm"][0], table["x_ohm"][0])


def voltage_map(result, scenario="base"):
    table = result.tables["bus_voltages"].where(scenario=scenario)
    keys = zip((bus.lower() for bus in table["bus"]), table["phase"], table["order"].tolist())
    return dict(zip(keys, phasors(table, "v_volt").tolist()))


def notes_of(result):
    return "\n".join(map(str, result.notes))


def problems(text):
    with pytest.raises(harmonix.InputError) as caught:
        harmonix.parse_case(text, "plant.yaml")
    return [str(problem) for problem in caught.value.problems]


def thorough_but(quick, every):
    """Parameters of which only some run every time."""
    return [
        value if value in quick else pytest.param(value, marks=pytest.mark.thorough)
        for value in every
    ]
