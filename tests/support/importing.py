"""Imports in this process, which spares the start of a child for each of many small scripts."""

import re
import tempfile
from pathlib import Path

import harmonix
from harmonix.exchange.from_opendss import importer
from harmonix.exchange.from_opendss.agreement import opendss_voltages
from harmonix.exchange.from_opendss.engine import Engine
from tests.support import opendss
from tests.support.cases import voltage_map


def imported(script):
    with tempfile.TemporaryDirectory() as scratch:
        engine = Engine(Path(scratch))
        reading = importer.read_circuit(engine, Path(script))
        reference = opendss_voltages(engine, reading.orders) if reading.converged else None
        engine.run("clear")
    return importer.finished(reading, reference, drop_unsupported=False)


def round_trip_error(case, scenario="base"):
    """Of every voltage, once the case has been exported and imported again."""
    before = voltage_map(harmonix.harmonics(case, scenarios=[scenario]), scenario)
    with tempfile.TemporaryDirectory() as scratch:
        script = Path(scratch, "exported.dss")
        script.write_text(harmonix.export_case(case, scenario=scenario).text, "utf-8")
        after = voltage_map(harmonix.harmonics(imported(script).case))
    # OpenDSS numbers its nodes, and the neutral comes back as the 4 that it went out as.
    live = {
        (re.sub(r"[^a-z0-9_-]", "_", bus), {"n": "4"}.get(node, node), h): v
        for (bus, node, h), v in before.items()
        if v
    }
    return opendss.worst_error({key: after.get(key, 0) for key in live}, live, floor=1e-4)[0]
