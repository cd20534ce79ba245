"""Turns an OpenDSS circuit into a case, from its elements' parameters alone."""

from collections.abc import Callable
from pathlib import Path

from harmonix.base.errors import InputError, Problem
from harmonix.exchange.draft import Converted, Draft, Unsupported
from harmonix.exchange.from_opendss import lines, shunts, spectra, supply
from harmonix.exchange.from_opendss.ends import Circuit
from harmonix.exchange.from_opendss.engine import Engine, Properties, opened

Reader = Callable[[Circuit, Properties], None]

# What joins buses comes first, since the rest is rated against the buses' voltages.
_NETWORK: dict[str, Reader] = {
    "vsource": supply.note_source,
    "transformer": supply.transformer,
    "line": lines.line,
    "reactor": supply.reactor,
    "fault": supply.fault,
    "capacitor": shunts.series_capacitor,
}
_AT_BUSES: dict[str, Reader] = {
    "vsource": supply.source,
    "load": shunts.load,
    "capacitor": shunts.capacitor,
    "isource": spectra.current_source,
    **dict.fromkeys(("generator", "pvsystem", "storage"), shunts.generation),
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


def import_opendss(path: Path, drop_unsupported: bool = False) -> Converted:
    with opened(path) as engine:
        _refuse_other_circuits(engine, path)
        draft = Draft(str(path), engine.dss.Circuit.Name(), float(engine.run("get basefrequency")))
        if any(engine.names(kind) for kind in _CONTROLS):
            draft.remark(
                "taps, capacitor states and inverter outputs are frozen as OpenDSS solved them"
            )
        if not engine.solve():
            draft.remark(
                "OpenDSS's load flow did not converge, so controls are as its last try left them"
            )
        if engine.left_snapshot:
            draft.remark("the circuit is taken as a snapshot, whatever mode the script sets")
        circuit = Circuit(engine, draft)
        _convert(circuit, _NETWORK)
        circuit.settle_voltages([float(kv) for kv in engine.dss.Settings.VoltageBases() if kv > 0])
        _convert(circuit, _AT_BUSES)
        for branch in draft.sections["branches"].values():
            circuit.bus(branch["from"])
        for label in engine.dss.Circuit.AllElementNames():
            kind, _, name = label.lower().partition(".")
            known = kind in _NETWORK or kind in _AT_BUSES or kind in _HARMLESS
            if not known and engine.select(kind, name).flag("enabled"):
                draft.unsupported[f"{kind}.{name}"] = "harmonix has no such element"
        return draft.finish(drop_unsupported)._replace(files=tuple(engine.files))


def _refuse_other_circuits(engine: Engine, path: Path) -> None:
    if engine.run("get cktmodel").lower().startswith("p"):
        message = (
            "is a positive-sequence model. Import the multiphase circuit that it was made from."
        )
        raise InputError([Problem(message, str(path))])
    if engine.dss.Solution.Year():
        message = "sets a year of load growth. Remove it, and use loadmult instead."
        raise InputError([Problem(message, str(path))])


def _convert(circuit: Circuit, readers: dict[str, Reader]) -> None:
    engine = circuit.engine
    for kind, reader in readers.items():
        for name in engine.names(kind):
            try:
                reader(circuit, engine.select(kind, name))
            except Unsupported as reason:
                if engine.select(kind, name).flag("enabled"):
                    circuit.draft.unsupported[f"{kind}.{name}"] = str(reason)
