"""Runs the OpenDSS engine in a child process, because some scripts crash it."""

import os
import pickle
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from harmonix.base.errors import InputError, Problem
from harmonix.base.extras import require
from harmonix.exchange.draft import Converted
from harmonix.exchange.from_opendss.agreement import DssVoltages, opendss_voltages
from harmonix.exchange.from_opendss.engine import Engine
from harmonix.exchange.from_opendss.importer import ReadCircuit, finished, read_circuit
from harmonix.exchange.from_opendss.script import ScriptLine

# The child needs no pandas, which the engine would import, nor the folder that it starts in.
_START = (
    "import sys; sys.modules['pandas'] = None; sys.path[:] = sys.argv[4:]; "
    f"from {__name__} import child; child(*sys.argv[1:4])"
)
_SOLVING, _NOT_SOLVING = "solving", "not-solving"


def import_opendss(path: Path, drop_unsupported: bool = False) -> Converted:
    if find_spec("opendssdirect") is None:
        require("opendssdirect", "opendss", "OpenDSSDirect.py")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        reading = _in_child(path, scratch, _SOLVING)
        if reading is None:
            raise _crash(path, scratch)
        reference: DssVoltages | None = _received(scratch / "reference")
    return finished(reading, reference, drop_unsupported)


def _in_child(path: Path, scratch: Path, mode: str) -> ReadCircuit | None:
    """Return None if the engine crashed."""
    arguments = [sys.executable, "-c", _START, str(path), str(scratch), mode, *sys.path]
    with (scratch / "output").open("wb") as output:
        subprocess.run(arguments, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    answer = _received(scratch / "reading")
    if isinstance(answer, Exception):
        raise answer
    return answer


def _crash(path: Path, scratch: Path) -> InputError:
    """Read the script again without solving it, to find the element that is to blame."""
    if not (scratch / "place").exists():
        last_words = (scratch / "output").read_text("utf-8", "replace").strip().rpartition("\n")[2]
        message = (
            f"the OpenDSS engine does not start ({last_words}). Install OpenDSSDirect.py again."
        )
        return InputError([Problem(message, str(path))])
    line, _, file = (scratch / "place").read_text("utf-8").partition("\n")[0].partition(" ")
    unsolved = _in_child(path, scratch, _NOT_SOLVING)
    if unsolved is not None and unsolved.draft.unsupported:
        remedy = "The OpenDSS engine crashes on this circuit. Correct or remove what is named here."
        return InputError([*unsolved.draft.refusals(), Problem(remedy, str(path))])
    message = (
        "the OpenDSS engine crashed at this line or, if it is the last, in solving. "
        "Run the script in OpenDSS, and correct the element that stops it."
    )
    return InputError([Problem(message, file, int(line))])


def _received(path: Path) -> Any:
    return pickle.loads(path.read_bytes()) if path.exists() else None


def _send(path: Path, answer: object) -> None:
    draft = path.with_suffix(".part")
    draft.write_bytes(pickle.dumps(answer))
    draft.replace(path)


def child(script: str, folder: str, mode: str) -> None:
    """Leave in ``folder`` the line that was reached, the draft, and OpenDSS's own voltages."""
    scratch = Path(folder)
    engine = Engine(scratch)
    with (scratch / "place").open("wb", buffering=0) as progress:

        def reached(place: ScriptLine) -> None:
            progress.seek(0)
            progress.write(f"{place.line} {place.file}\n".encode(errors="replace"))

        reached(ScriptLine(script, 0))
        try:
            reading = read_circuit(engine, Path(script), mode == _SOLVING, reached)
        except Exception as error:  # the parent reports it, as bad input or as our own fault
            _send(scratch / "reading", error)
        else:
            _send(scratch / "reading", reading)
            if reading.converged:
                _send(scratch / "reference", opendss_voltages(engine, reading.orders))
    os._exit(0)  # a damaged engine may crash as it is unloaded
