"""An OpenDSS script under construction: safe names, node numbers and shared building blocks."""

import re
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.orders import whole_orders
from harmonix.base.values import GROUND
from harmonix.exchange.draft import printable
from harmonix.spectra.spectrum import Spectrum
from harmonix.studies.solution import Penetration

_NUMBERS = {GROUND: 0, "a": 1, "b": 2, "c": 3}
OPEN_OHM = 1e12


def value(item: Any) -> str:
    if isinstance(item, str):
        return item
    if isinstance(item, Iterable):
        return "[" + " ".join(map(value, item)) + "]"
    return f"{item + 0:.12g}"


def triangle(matrix: Array) -> str:
    return "[" + " | ".join(value(row[: k + 1])[1:-1] for k, row in enumerate(matrix)) + "]"


class Script:
    def __init__(self, solution: Penetration) -> None:
        self.solution, self.network = solution, solution.network
        self.site = self.network.scenario.site
        self.lines: list[str] = []
        self.inexact: dict[str, str] = {}
        self.impossible: dict[str, str] = {}
        self.frozen: list[str] = []
        self.owner = -1
        self._taken: dict[str, set[str]] = {}
        self._spectra: dict[str, str] = {}
        self.buses = {name: self.unique("bus", name) for name in self.network.bus_names}
        # Curves are exact at every whole order and every injected one, and linear between.
        self.orders = np.union1d(whole_orders(self.site.max_order), solution.orders)

    @property
    def label(self) -> str:
        return self.network.label(self.owner)

    def unique(self, kind: str, name: str) -> str:
        """Return a name that OpenDSS reads as one word, and as no other of its kind."""
        stem, taken = re.sub(r"[^A-Za-z0-9_-]", "_", name), self._taken.setdefault(kind, set())
        options = (stem if k == 1 else f"{stem}_{k}" for k in count(1))
        safe = next(option for option in options if option.lower() not in taken)
        taken.add(safe.lower())
        return safe

    def comment(self, text: str) -> None:
        self.lines.append(f"! {printable(text)}")

    def new(self, kind: str, name: str, **properties: Any) -> str:
        """Define an object. Properties keep their order, and ``pct_`` stands for the percent sign."""
        name = self.unique(kind, name)
        pairs = (f"{key.replace('pct_', '%')}={value(v)}" for key, v in properties.items())
        self.lines.append(" ".join([f"new {kind}.{name}", *pairs]))
        return name

    def at(self, bus: str, conductors: Sequence[str]) -> str:
        """Return a bus and its nodes. The neutral n is node 4, unless the bus has a 4 of its own."""
        own = self.network.conductors(bus)
        neutral = next(k for k in count(4) if str(k) not in own)
        numbers = (_NUMBERS.get(c, neutral if c == "n" else c) for c in conductors)
        return ".".join([self.buses[bus], *map(str, numbers)])

    def spare_node(self, bus: str) -> str:
        """Return a node of this bus that nothing else uses, for a floating star point."""
        own, taken = self.network.conductors(bus), self._taken.setdefault(f"nodes of {bus}", set())
        node = next(str(k) for k in count(101) if str(k) not in own and str(k) not in taken)
        taken.add(node)
        return node

    def spectrum(self, name: str | None) -> str:
        if name is None:
            return "harmonix_linear"
        if name not in self._spectra:
            spectrum: Spectrum = self.site.sections["spectra"][name]
            self._spectra[name] = self._table(
                name, {1.0: 1 + 0j} | spectrum.phasors(self.site.max_order)
            )
        return self._spectra[name]

    def _table(self, name: str, phasors: dict[float, complex]) -> str:
        sizes, angles = np.abs(list(phasors.values())), np.angle(list(phasors.values()), deg=True)
        return self.new(
            "spectrum",
            name,
            numharm=len(phasors),
            harmonic=phasors,
            pct_mag=100 * sizes,
            angle=angles,
        )

    def draw(self, name: str, node: str, amps: dict[float, complex], back: str = "") -> None:
        """Write currents that are drawn from one node, and return by ``back`` or by ground."""
        ends = {"phases": 1, "bus1": node} | ({"bus2": back} if back else {})
        if (first := amps.pop(1.0, 0)) != 0:
            angle = np.angle(-first, deg=True)
            self.new(
                "isource",
                name,
                **ends,
                amps=abs(first),
                angle=angle,
                spectrum=self.spectrum(None),
            )
        if harmonics := {h: -i for h, i in amps.items() if abs(i) > 1e-12}:
            # An Isource at another frequency than the circuit's stays out of the load flow. Its
            # orders are scaled to match, and none of them may be 1, which would turn the others.
            k = next(k for k in count(2) if all(abs(h * k - 1) > 0.02 for h in harmonics))
            table = self._table(name, {h * k: i for h, i in harmonics.items()})
            hertz = self.site.frequency_hz / k
            self.new("isource", name, **ends, amps=1, frequency=hertz, spectrum=table)

    def impedance(self, name: str, near: str, far: str, ohms: Array) -> None:
        """Write equal branches of any impedance, given at ``self.orders``."""
        hertz = self.orders * self.site.frequency_hz
        ends = {"phases": near.count("."), "bus1": near, "bus2": far}
        r, x = (
            self.new("xycurve", f"{name}_{part}", npts=len(hertz), xarray=hertz, yarray=curve)
            for part, curve in (("r", ohms.real), ("l", ohms.imag / self.orders))
        )
        self.new("reactor", name, **ends, r=1, x=1, rcurve=r, lcurve=x)
