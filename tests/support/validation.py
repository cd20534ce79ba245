"""Validation folders: each has a validation.yaml, a case, and results from another source.

A folder with a circuit.dss keeps OpenDSS's results in voltages.csv and scan.csv.
"""

import csv

import numpy as np
import yaml

import harmonix
from tests.support import opendss
from tests.support.cases import ROOT, voltage_map

FOLDERS = sorted(path.parent for path in (ROOT / "tests/validation").glob("*/validation.yaml"))
WITH_CIRCUIT = [folder for folder in FOLDERS if (folder / "circuit.dss").exists()]


def settings(folder):
    return yaml.safe_load((folder / "validation.yaml").read_text(encoding="utf-8"))


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def read_phasors(path):
    return {
        (row["bus"], row["phase"], float(row["order"])): complex(float(row["re"]), float(row["im"]))
        for row in rows(path)
    }


def write_phasors(path, phasors):
    lines = [f"{b},{p},{h:g},{v.real:.10g},{v.imag:.10g}\n" for (b, p, h), v in phasors.items()]
    path.write_text("bus,phase,order,re,im\n" + "".join(lines), encoding="utf-8")


def our_results(folder):
    """Phasors by file name."""
    case = harmonix.load_case(folder / "case.yaml")
    found = {"voltages.csv": voltage_map(harmonix.harmonics(case))}
    if scan := settings(folder).get("scan"):
        grid = {"start": scan["from"], "stop": scan["to"], "step": scan["step"]}
        found["scan.csv"] = {
            (row["bus"], sequence, row["order"]): complex(row["r_ohm"], row["x_ohm"])
            for sequence in scan["sequences"]
            for row in harmonix.scan(case, buses=[scan["bus"]], sequence=sequence, **grid)
            .tables["scan"]
            .rows()
        }
    return found


def opendss_results(folder):
    """The same phasors from OpenDSS, which has further buses inside filters."""
    ours, script = our_results(folder), folder / "circuit.dss"
    orders = sorted({order for *_, order in ours["voltages.csv"]} - {1})
    theirs = opendss.voltages(script, orders)
    found = {"voltages.csv": {key: theirs[key] for key in ours["voltages.csv"]}}
    if scan := settings(folder).get("scan"):
        orders = np.arange(scan["from"], scan["to"] + 1e-9, scan["step"]).tolist()
        found["scan.csv"] = {
            (scan["bus"], sequence, order): z
            for sequence in scan["sequences"]
            for order, z in zip(orders, opendss.scan(script, scan["bus"], orders, sequence))
        }
    return found


def phasor_error(folder, expected=None):
    """The largest error of any phasor relative to itself, against the stored results by default."""
    errors = []
    for name, found in our_results(folder).items():
        wanted = read_phasors(folder / name) if expected is None else expected[name]
        assert found.keys() == wanted.keys()
        errors += [abs(found[key] - value) / max(abs(value), 1e-4) for key, value in wanted.items()]
    return max(errors)
