"""Buses, and what else an element may know about the case around it."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from harmonix.base.arrays import SQRT3
from harmonix.base.orders import USUAL_MAX_ORDER
from harmonix.base.records import Fault, Record, fault, field
from harmonix.base.values import GROUND, Choice, Flag, Number, Reference

BUS = Reference("buses")
SPECTRUM = Reference("spectra")
KV = Number(least=0.001)
PHASES = ("a", "b", "c")
LOW_VOLTAGE_KV = 1.0


_HIGHEST_KV = 1200
_USUAL_LOW_VOLTS = (120, 208, 240, 277, 415, 440, 460, 480, 575, 600, 690)


class Bus(Record):
    """A place where equipment connects. It has the conductors that its equipment uses."""

    kv: float = field(KV, "nominal voltage, line to line", units={"volt": 1e-3})
    phase_kv: float | None = field(
        KV, "nominal voltage to ground, where it is not kv/√3 (split phase)", default=None
    )
    sensitive: bool = field(Flag(), "hold it to the voltage limits, as a PCC is", default=False)
    system_class: str | None = field(
        Choice("special", "general", "dedicated"),
        "hold a low-voltage bus to IEEE 519-1992 Table 10.2",
        default=None,
    )

    @property
    def judged(self) -> bool:
        return self.sensitive or self.system_class is not None

    @property
    def phase_volts(self) -> float:
        return 1e3 * (self.kv / SQRT3 if self.phase_kv is None else self.phase_kv)

    def volts_between(self, first: str, second: str) -> float:
        """Return the nominal voltage between two conductors."""
        return 1e3 * self.kv if first in PHASES and second in PHASES else self.phase_volts

    def faults(self) -> Iterator[Fault]:
        if self.system_class and self.kv > LOW_VOLTAGE_KV:
            yield fault("system_class", "is for buses up to 1 kV. Remove it, or use sensitive.")
        if self.kv > _HIGHEST_KV or self.kv in _USUAL_LOW_VOLTS:
            message = f"{self.kv:g} kV looks like volts. If so, write {self.kv / 1e3:g}."
            yield fault("kv", message, warning=True)


class Site(NamedTuple):
    """The system frequency and the case's entries, by section and name."""

    frequency_hz: float
    sections: Mapping[str, Mapping[str, Any]]
    frequency_pu: float = 1.0  # what the system has drifted to
    max_order: int = USUAL_MAX_ORDER

    def bus(self, name: str) -> Bus:
        return self.sections["buses"][name]


class Terminal(NamedTuple):
    """The conductors of one bus that an element touches, and the key that names them."""

    bus: str
    conductors: tuple[str, ...]
    key: str = "phases"


def repeated(conductors: tuple[str, ...]) -> bool:
    """Return whether any conductor but ground is listed twice."""
    live = [conductor for conductor in conductors if conductor != GROUND]
    return len(set(live)) < len(live)
