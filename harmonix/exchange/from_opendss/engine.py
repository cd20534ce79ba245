"""The OpenDSS engine, and the parameters of its elements."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from harmonix.base.arrays import Array


class Engine:
    def __init__(self, scratch: Path) -> None:
        """Whatever OpenDSS writes goes to ``scratch``."""
        import opendssdirect

        self.dss: Any = opendssdirect.NewContext()
        for allow in ("AllowEditor", "AllowChangeDir", "AllowDOScmd", "AllowForms"):
            getattr(self.dss.Basic, allow)(False)
        self.dss.Basic.DataPath(str(scratch))
        self.run("set defaultbasefrequency=60")

    def run(self, command: str) -> str:
        self.dss.Text.Command(command)
        return self.dss.Text.Result()

    def is_set(self, option: str) -> bool:
        return self.run(f"get {option}").lower().startswith("y")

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
        """Return an object's properties, which can be read until another is selected."""
        self.dss.Circuit.SetActiveClass(kind)
        self.dss.ActiveClass.Name(name)
        return Properties(self, kind, name)


class Properties:
    def __init__(self, engine: Engine, kind: str, name: str) -> None:
        self.engine, self.kind, self.name = engine, kind, name
        self.label = f"{kind}.{name}"

    def text(self, key: str) -> str:
        return self.engine.dss.Properties.Value(key).strip().lower()

    def number(self, key: str) -> float:
        return float(self.text(key))

    def flag(self, key: str) -> bool:
        return self.text(key)[:1] in ("y", "t")

    def words(self, key: str) -> list[str]:
        """Return the items of a list. A name may have brackets of its own."""
        return re.findall(r"[^\s,]+", self.text(key).removeprefix("[").removesuffix("]"))

    def numbers(self, key: str) -> list[float]:
        return list(map(float, re.findall(r"[^\s,\[\]()|]+", self.text(key))))

    def admittances(self) -> Array:
        """Return the entries of its own admittance matrix, as OpenDSS last built it."""
        return np.array(self.engine.dss.CktElement.YPrim(), dtype=float).view(complex)

    def triangle(self, key: str) -> list[list[float]]:
        rows = self.text(key).strip("[]() ").split("|")
        return [list(map(float, row.split()))[: k + 1] for k, row in enumerate(rows)]

    def given(self) -> set[str]:
        """Return the properties that the script set."""
        return set(re.findall(r'"([^"]+)":', self.engine.dss.Element.ToJSON().lower()))
