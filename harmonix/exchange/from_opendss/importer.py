"""Turns an OpenDSS circuit into a case, from its elements' parameters alone."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from harmonix.base.errors import InputError, Problem, listed
from harmonix.base.orders import HIGHEST_ORDER, USUAL_MAX_ORDER
from harmonix.exchange.draft import Converted, Draft, Unsupported
from harmonix.exchange.from_opendss import (
    branches,
    generation,
    lines,
    shunts,
    spectra,
    supply,
    transformers,
)
from harmonix.exchange.from_opendss.agreement import DssVoltages, compared
from harmonix.exchange.from_opendss.ends import DssCircuit
from harmonix.exchange.from_opendss.engine import Engine, Properties
from harmonix.exchange.from_opendss.properties import SOURCE_OF_FIELD, refuse_marked
from harmonix.exchange.from_opendss.script import ScriptLine, ScriptReader

Reader = Callable[[DssCircuit, Properties], None]

# What joins buses comes first, since the rest is rated against the buses' voltages.
_NETWORK: dict[str, Reader] = {
    "vsource": supply.note_source,
    "transformer": transformers.transformer,
    "autotrans": transformers.autotransformer,
    "line": lines.line,
    "reactor": branches.reactor,
    "fault": branches.fault,
    "capacitor": shunts.series_capacitor,
}
_AT_BUSES: dict[str, Reader] = {
    "vsource": supply.source,
    "load": shunts.load,
    "capacitor": shunts.capacitor,
    "isource": spectra.current_source,
    **dict.fromkeys(("generator", "pvsystem", "storage"), generation.generator),
    "indmach012": generation.induction_machine,
}
_CONTROLS = (
    "regcontrol",
    "capcontrol",
    "invcontrol",
    "expcontrol",
    "storagecontroller",
    "swtcontrol",
)
_HARMLESS = (
    *_CONTROLS,
    "gendispatcher",
    "relay",
    "recloser",
    "fuse",
    "monitor",
    "energymeter",
    "sensor",
)


class ReadCircuit(NamedTuple):
    """All that is taken from the engine."""

    draft: Draft
    files: tuple[Path, ...]
    converged: bool

    @property
    def orders(self) -> list[float]:
        """Return the harmonic orders that the circuit injects."""
        injected = {
            h for spectrum in self.draft.sections["spectra"].values() for h in spectrum["orders"]
        }
        return sorted(float(h) for h in injected if h != 1 and h <= HIGHEST_ORDER)


def read_circuit(
    engine: Engine,
    path: Path,
    solves: bool = True,
    reached: Callable[[ScriptLine], None] = lambda _: None,
) -> ReadCircuit:
    script = ScriptReader(engine, solves, reached)
    script.read(path)
    if not engine.dss.Basic.NumCircuits():
        raise InputError([Problem("defines no circuit. Name the master file.", str(path))])
    _refuse_other_circuits(script, path)
    draft = Draft(str(path), engine.dss.Circuit.Name(), float(engine.run("get basefrequency")))
    draft.places, draft.property_names = dict(script.places), SOURCE_OF_FIELD
    if has_controls := any(engine.names(kind) for kind in _CONTROLS):
        draft.remark(
            "taps, capacitor states and inverter outputs are frozen as OpenDSS solved them"
        )
    converged = solves and engine.solve()
    if has_controls and not converged:
        draft.remark(
            "OpenDSS's load flow did not converge, so controls are as its last try left them"
        )
    for label in (label for label in script.copies if label.startswith("line.")):
        text = (
            "OpenDSS's like= loses a line's units, and solves without its sequence data; "
            "check its length and impedance here"
        )
        draft.remark(text, label)
    if script.left_snapshot:
        draft.remark("the circuit is taken as a snapshot, whatever mode the script sets")
    circuit = DssCircuit(engine, draft)
    _convert(circuit, _NETWORK)
    draft.origin = ""
    circuit.settle_voltages([float(kv) for kv in engine.dss.Settings.VoltageBases() if kv > 0])
    _convert(circuit, _AT_BUSES)
    for branch in draft.sections["branches"].values():
        circuit.bus(branch["from"])
    for label in engine.dss.Circuit.AllElementNames():
        kind, _, name = label.lower().partition(".")
        known = kind in _NETWORK or kind in _AT_BUSES or kind in _HARMLESS
        if not known and engine.select(kind, name).flag("enabled"):
            draft.unsupported[f"{kind}.{name}"] = "harmonix has no such element"
    reading = ReadCircuit(draft, tuple(script.files), converged)
    if (highest := max(reading.orders, default=0)) > USUAL_MAX_ORDER:
        draft.settings["max_order"] = math.ceil(highest)
    return reading


def finished(
    reading: ReadCircuit, reference: DssVoltages | None, drop_unsupported: bool
) -> Converted:
    check = partial(compared, reference=reference)
    return reading.draft.finish(drop_unsupported, check)._replace(files=reading.files)


def _refuse_other_circuits(script: ScriptReader, path: Path) -> None:
    engine, anywhere = script.engine, ScriptLine(str(path), 0)
    if engine.run("get cktmodel").lower().startswith("p"):
        message = (
            "is a positive-sequence model. Import the multiphase circuit that it was made from."
        )
        raise InputError([Problem(message, *script.option_places.get("cktmodel", anywhere))])
    labels = Counter(label.lower() for label in engine.dss.Circuit.AllElementNames())
    if twice := [label for label, count in labels.items() if count > 1]:
        message = f"defines {listed(twice)} more than once. Give each its own name."
        raise InputError([Problem(message, str(path))])
    if engine.dss.Solution.Year():
        message = "sets a year of load growth. Remove it, and use loadmult instead."
        raise InputError([Problem(message, *script.option_places.get("year", anywhere))])


def _convert(circuit: DssCircuit, readers: dict[str, Reader]) -> None:
    engine = circuit.engine
    for kind, reader in readers.items():
        for name in engine.names(kind):
            element = engine.select(kind, name)
            circuit.draft.origin = element.label
            try:
                refuse_marked(element)
                reader(circuit, element)
            except Unsupported as reason:
                if engine.select(kind, name).flag("enabled"):
                    circuit.draft.unsupported[element.label] = str(reason)
