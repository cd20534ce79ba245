"""Confirms a design in OpenDSS, with the limits worked out here from its raw phasors."""

import tempfile
from itertools import product
from pathlib import Path

import numpy as np

import harmonix
from harmonix.case.model import with_entries
from tests.support import opendss

# IEEE 519-2022 up to 69 kV: by Isc/IL, the limits below orders 11, 17, 23 and 35, and TDD.
LIMITS = {
    0: (4, 2, 1.5, 0.6, 5),
    20: (7, 3.5, 2.5, 1, 8),
    50: (10, 4.5, 4, 1.5, 12),
    100: (12, 5.5, 5, 2, 15),
}


def _currents(dss, name):
    dss.Circuit.SetActiveElement(name)
    return np.abs(np.array(dss.CktElement.Currents()).view(complex)[:3])


def worst_usage(design, sections):
    """The largest share of any limit, over every scenario and corner, for ``plant_sections``."""
    filters, kv = design.case._sections["filters"], sections["buses"]["S"]["kv"]
    orders = np.array([1, *sections["spectra"]["s"]["orders"]], dtype=float)
    demand = sections["pcc"]["P"]["demand_a"]
    ratio = 1e3 * sections["sources"]["grid"]["sc_mva"] / kv / 3**0.5 / demand
    *bands, tdd = LIMITS[max(start for start in LIMITS if start <= ratio)]
    each = np.array(bands)[np.searchsorted([11, 17, 23], orders[1:], side="right")]
    worst, context = 0, opendss.context()
    for corner, scenario in product(
        product(product((-5, 5), (-3, 3)), repeat=len(filters)), design.case.scenarios
    ):
        drifted = {
            name: one.replace(c_drift_pct=c, l_drift_pct=x)
            for (name, one), (c, x) in zip(filters.items(), corner)
        }
        text = harmonix.export_case(
            with_entries(design.case, "filters", drifted), scenario=scenario
        ).text
        with tempfile.TemporaryDirectory() as scratch:
            (script := Path(scratch, "plant.dss")).write_text(text, "utf-8")
            with opendss.engine(script, reused=context) as dss:
                readings = []
                for order in orders.tolist():
                    if order != 1:
                        dss.Text.Command("set mode=harmonics" if order == orders[1] else "")
                        opendss.solve_order(dss, order)
                    at = opendss.node_volts(dss, order)
                    banks = [_currents(dss, f"capacitor.{name}") for name in filters]
                    readings.append(
                        [
                            [abs(at["s", p, order]) for p in "abc"],
                            _currents(dss, "vsource.grid"),
                            *banks,
                        ]
                    )
        volts, amps, *banks = np.array(readings).transpose(1, 2, 0)
        volts, amps = 100 * volts[:, 1:] / (1e3 * kv / 3**0.5), 100 * amps[:, 1:] / demand
        usage = [
            volts / 3,
            np.linalg.norm(volts, axis=1) / 5,
            amps / each,
            np.linalg.norm(amps, axis=1) / tdd,
        ]
        for bank, one in zip(banks, drifted.values()):
            current = bank / (one.kvar / one.rated_kv / 3**0.5)
            voltage = current / orders / (1 + one.c_drift_pct / 100)
            usage += [np.linalg.norm(voltage, axis=1), voltage.sum(axis=1) / 1.2]
            usage += [
                np.linalg.norm(current, axis=1) / 1.35,
                (voltage * current).sum(axis=1) / 1.35,
            ]
        worst = max(worst, *(values.max() for values in usage))
    return worst
