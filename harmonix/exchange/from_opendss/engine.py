"""Has the OpenDSS engine read a script, and gives back its elements' parameters.

Commands are passed on one at a time, and only those that build or solve a circuit. That keeps a
script from running programs, opening windows or writing files.
"""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from harmonix.base.errors import InputError, Problem
from harmonix.base.extras import require
from harmonix.base.files import read_text

MAX_REDIRECT_DEPTH = 20
MAX_COMMANDS = 5_000_000

_BUILDING = {
    "new", "edit", "more", "m", "~", "select", "enable", "disable", "open", "close", "set",
    "solve", "clear", "clearall", "batchedit", "var", "calcvoltagebases", "setkvbase",
    "makebuslist", "reprocessbuses", "allocateloads", "reset", "init", "buildy", "remove",
    "reduce", "makeposseq", "setloadandgenkv", "rephase", "reconductor",
}  # fmt: skip
# Options that write files or start threads, and those that leave the snapshot at base frequency.
_OUTPUT_OPTIONS = {
    "datapath", "editor", "recorder", "log", "querylog", "tracecontrol", "demandinterval",
    "diverbose", "casename", "showexport", "overloadreport", "voltexceptionreport", "showreports",
    "parallel", "cpu", "activeactor",
}  # fmt: skip
_STUDY_OPTIONS = {
    "mode",
    "number",
    "stepsize",
    "h",
    "hour",
    "sec",
    "time",
    "frequency",
    "harmonics",
}
_VALUE = r"""("[^"]*"|'[^']*'|\([^)]*\)|\[[^\]]*\]|\{[^}]*\}|[^\s,=]+)"""
_PARAMETER = re.compile(rf"(?:([^\s,=]+)\s*=\s*)?{_VALUE}")
_DATA_FILE = re.compile(
    r"""\b((?:csv|sng|dbl|pqcsv)?file\s*=\s*)("[^"]*"|'[^']*'|[^\s,)\]}"']+)""", re.I
)
_COMMENT = re.compile(r"""((?:"[^"]*"|'[^']*'|[^!/]|/(?!/))*)""")
_LIBRARIES = ("usermodel", "shaftmodel", "dynadll")


def _found(folder: Path, typed: str) -> Path:
    """A path as Windows would find it: with either separator, and in any letter case."""
    path = folder
    for part in Path(typed.strip("\"'()[]{} ").replace("\\", "/")).parts:
        if not (path / part).exists() and path.is_dir():
            part = next((p.name for p in path.iterdir() if p.name.lower() == part.lower()), part)
        path = path / part
    return path


def _meant(word: str, names: list[str]) -> str:
    """OpenDSS takes the first name that starts with what was typed."""
    word = word.lower()
    return word if word in names else next((n for n in names if n.startswith(word)), "")


class Engine:
    def __init__(self, dss: Any) -> None:
        self.dss = dss
        self.files: list[Path] = []
        self.left_snapshot = False
        executive = dss.Executive
        self._commands = [executive.Command(k + 1).lower() for k in range(executive.NumCommands())]
        self._options = [executive.Option(k + 1).lower() for k in range(executive.NumOptions())]
        self._count = 0

    def run(self, command: str) -> str:
        self.dss.Text.Command(command)
        return self.dss.Text.Result()

    def read(self, path: Path, depth: int = 0) -> None:
        self.files.append(path)
        folder, commented = path.parent, False
        for number, line in enumerate(read_text(path).splitlines(), 1):
            line = line.strip()
            if commented or line.startswith("/*"):
                commented = "*/" not in line
                continue
            try:
                folder = self._command(_COMMENT.match(line)[1].strip("\x1a "), folder, depth)  # type: ignore[index]
            except (self.dss.DSSException, ValueError) as error:
                message = " ".join(str(error).split())
                raise InputError([Problem(message, str(path), number)]) from None

    def _command(self, line: str, folder: Path, depth: int) -> Path:
        """Run one line. Returns the folder that the next line's paths start from."""
        self._count += 1
        if depth > MAX_REDIRECT_DEPTH or self._count > MAX_COMMANDS:
            raise ValueError("redirects nest too deeply or too often. Look for a loop.")
        parameters = _PARAMETER.findall(line)
        if not parameters:
            return folder
        key, word = parameters[0]
        command = "edit" if key or word[0] == "~" else _meant(word.strip("\"'"), self._commands)
        if not command:
            raise ValueError(f'OpenDSS has no command "{word}". Correct it.')
        if command in ("redirect", "compile", "cd") and len(parameters) > 1:
            typed = parameters[1][1]
            target = _found(folder, self.run(f"var {typed}") if typed[0] == "@" else typed)
            if command == "cd":
                return target
            target = target if target.exists() else _found(target.parent, target.name + ".dss")
            if not target.is_file():
                raise ValueError(f"cannot find {typed}. Check the path.")
            self.read(target, depth + 1)
            return target.parent if command == "compile" else folder
        if command in ("set", "solve"):
            self.run(" ".join([command, *self._safe_options(parameters[1:])]))
        elif command in _BUILDING:
            for name, value in parameters:
                tail = name.lower().rsplit(".", 1)[-1]
                if (
                    len(tail) > 3
                    and any(n.startswith(tail) for n in _LIBRARIES)
                    and value.strip("\"'")
                ):
                    raise ValueError(f"{name} would load a program, so it is refused. Remove it.")
            self.run(_DATA_FILE.sub(lambda m: f'{m[1]}"{_found(folder, m[2]).absolute()}"', line))
        return folder

    def _safe_options(self, parameters: list[tuple[str, str]]) -> Iterator[str]:
        for name, value in parameters:
            option = _meant(name, self._options) if name else ""
            self.left_snapshot |= option == "mode" and not value.lower().startswith("sn")
            if name and option not in _OUTPUT_OPTIONS and option not in _STUDY_OPTIONS:
                yield f"{name}={value}"

    def solve(self) -> bool:
        """Let regulators and capacitor controls settle. False if they did not."""
        self.run("set maxiterations=500 maxcontroliter=500")
        for tolerance in (1e-10, 1e-4):
            try:
                self.run(f"solve tolerance={tolerance}")
            except self.dss.DSSException:
                continue
            if self.dss.Solution.Converged():
                return True
        return False

    def names(self, kind: str) -> list[str]:
        self.dss.Circuit.SetActiveClass(kind)
        return list(self.dss.ActiveClass.AllNames()) if self.dss.ActiveClass.Count() else []

    def select(self, kind: str, name: str) -> "Properties":
        """An object's properties, which can be read until another is selected."""
        self.dss.Circuit.SetActiveClass(kind)
        self.dss.ActiveClass.Name(name)
        return Properties(self, kind, name)


class Properties:
    def __init__(self, engine: Engine, kind: str, name: str) -> None:
        self.engine, self.kind, self.name = engine, kind, name

    def text(self, key: str) -> str:
        return self.engine.dss.Properties.Value(key).strip().lower()

    def number(self, key: str) -> float:
        return float(self.text(key))

    def flag(self, key: str) -> bool:
        return self.text(key)[:1] in ("y", "t")

    def words(self, key: str) -> list[str]:
        return re.findall(r"[^\s,\[\]()|]+", self.text(key))

    def numbers(self, key: str) -> list[float]:
        return list(map(float, self.words(key)))

    def triangle(self, key: str) -> list[list[float]]:
        rows = self.text(key).strip("[]() ").split("|")
        return [list(map(float, row.split()))[: k + 1] for k, row in enumerate(rows)]

    def given(self) -> set[str]:
        """The properties that the script set."""
        return set(re.findall(r'"([^"]+)":', self.engine.dss.Element.ToJSON().lower()))


@contextmanager
def opened(path: Path) -> Iterator[Engine]:
    dss = require("opendssdirect", "opendss", "OpenDSSDirect.py").NewContext()
    for allow in ("AllowEditor", "AllowChangeDir", "AllowDOScmd", "AllowForms"):
        getattr(dss.Basic, allow)(False)
    with tempfile.TemporaryDirectory() as scratch:
        dss.Basic.DataPath(scratch)
        engine = Engine(dss)
        try:
            engine.run("set defaultbasefrequency=60")
            engine.read(path)
            if not dss.Basic.NumCircuits():
                raise InputError([Problem("defines no circuit. Name the master file.", str(path))])
            yield engine
        finally:
            engine.run("clear")
