"""The sections of a case, and its entries that are not equipment."""

from collections.abc import Iterator
from typing import Any

from harmonix.base.orders import HIGHEST_ORDER, USUAL_MAX_ORDER
from harmonix.base.records import Fault, Nested, Record, fault, field
from harmonix.base.values import POSITIVE, Choice, Flag, ListOf, Number, Text, ValueKind
from harmonix.case.design_settings import DesignSettings
from harmonix.case.economics import Economics
from harmonix.case.generate import Generate
from harmonix.case.own_limits import DEFAULT_STANDARD, STANDARD, Allocation, OwnLimits
from harmonix.case.sampling import Sampling
from harmonix.elements import ELEMENTS
from harmonix.elements.common.bus import BUS, Bus
from harmonix.spectra.models import PULSES
from harmonix.spectra.spectrum import Spectrum

FORMAT_VERSION = 1
BASE = "base"
SCENARIO_SETTINGS = ("short_duration",)
SUMMATIONS = ("phasor", "arithmetic", "iec61000-3-6")


class Project(Record):
    """The title block of the report. It changes no result."""

    client: str = field(Text(), "for whom the study is made", default="")
    site: str = field(Text(), "the plant, or its address", default="")
    author: str = field(Text(), "who made the study", default="")
    checker: str = field(Text(), "who checked it", default="")
    number: str = field(Text(), "of the project or the document", default="")
    revision: str = field(Text(), "of the document", default="")
    date: str = field(Text(), "of issue, shown as it is typed", default="")


class Settings(Record):
    """The keys at the top of a case."""

    harmonix: int = field(Number(least=1, whole=True), "the format version, 1")
    frequency_hz: float = field(Number(least=10, most=1000), "the system frequency")
    name: str = field(Text(), "a title for the study", default="")
    project: Project | None = field(Nested(Project), "the report's title block", default=None)
    standard: str = field(STANDARD, "the limits to apply", default=DEFAULT_STANDARD)
    limits: OwnLimits | None = field(Nested(OwnLimits), "a utility's own table", default=None)
    max_order: int = field(
        Number(least=2, most=HIGHEST_ORDER, whole=True),
        "the highest order studied",
        USUAL_MAX_ORDER,
    )
    short_duration: bool = field(
        Flag(), "it lasts under an hour; a scenario can say so too", default=False
    )
    summation: str = field(Choice(*SUMMATIONS), "how the sources add", default=SUMMATIONS[0])
    iterative: bool = field(
        Flag(), "converters respond to their distorted voltage, in every command", default=False
    )
    judge_equipment: bool = field(
        Flag(), "an overloaded transformer, cable, neutral or machine fails the case", default=False
    )
    capacitor_standard: str = field(
        Choice("ieee18", "iec60871"), "for their duty", default="ieee18"
    )
    frequency_drift_pct: float = field(
        Number(least=-20, most=20, percent=True), "of the system from frequency_hz", default=0.0
    )
    design: DesignSettings = field(
        Nested(DesignSettings), "for new filters, and the tolerances of every bank", default=None
    )
    economics: Economics | None = field(
        Nested(Economics), "the hours, the price of energy and the tariff", default=None
    )
    generate: Generate = field(Nested(Generate), "further scenarios", default=None)
    monte_carlo: Sampling = field(Nested(Sampling), "what varies at random", default=None)

    @property
    def frequency_pu(self) -> float:
        return 1 + self.frequency_drift_pct / 100

    @property
    def actual_hz(self) -> float:
        """Return the fundamental after drift, of which every order is a multiple."""
        return self.frequency_hz * self.frequency_pu


class NameOrList(ValueKind):
    """One name, or a list of them. A list of one stays a list."""

    _LIST = ListOf(Text(), most=200)

    def read(self, raw: Any) -> str | tuple[str, ...]:
        return self._LIST.read(raw) if isinstance(raw, list) else Text().read(raw)

    def schema(self) -> dict[str, Any]:
        return self._LIST.schema()


class Pcc(Record):
    """A point of common coupling, where the limits apply."""

    bus: str = field(BUS, "the bus whose voltage is judged")
    through: str | tuple[str, ...] | None = field(
        NameOrList(),
        "the element that carries the site's current at that bus, as NAME or section.NAME, with "
        "any in parallel; or a list of exactly those to sum; the bus's source when absent",
        default=None,
    )
    demand_a: float | None = field(
        POSITIVE,
        "I_L, or the rated current for ieee1547-2018; from the network when absent",
        default=None,
    )
    sc_ka: float | None = field(POSITIVE, "I_sc; from the network when absent", default=None)
    standard: str | None = field(STANDARD, "if it differs from the case's", default=None)
    limits: OwnLimits | None = field(Nested(OwnLimits), "a table for this PCC alone", default=None)
    incremental_limits: OwnLimits | None = field(
        Nested(OwnLimits), "as limits, for the voltage that the site's own sources cause", None
    )
    allocation: Allocation | None = field(
        Nested(Allocation), "derives those by the standard's own rule", default=None
    )
    pst_limit: float | None = field(POSITIVE, "on the flicker of pulsed loads", default=None)
    lamp_volt: str | None = field(
        Choice("120", "230"), "for flicker; 230 at 50 Hz and 120 at 60 Hz when absent", None
    )
    generation: bool = field(
        Flag(), "the site generates, and takes the strictest row", default=False
    )
    pulses: str = field(
        PULSES,
        "claim the allowance for this pulse number",
        default="6",
    )

    @property
    def named(self) -> tuple[str | None, ...]:
        """Return what ``through`` names. None stands for the bus's source."""
        return self.through if isinstance(self.through, tuple) else (self.through,)

    @property
    def limits_its_own(self) -> bool:
        """Return whether the voltage that the site causes has limits of its own."""
        return bool(self.incremental_limits or self.allocation)

    def faults(self) -> Iterator[Fault]:
        if (limits := self.incremental_limits) is None:
            return
        if limits.current_pct or limits.current_others_pct or limits.tdd_pct:
            yield fault(
                "incremental_limits", "are for voltage. Give those on current under limits."
            )
        elif not (limits.voltage_pct or limits.voltage_others_pct or limits.thd_pct):
            yield fault("incremental_limits", "has no limit. Give voltage_pct, thd_pct or file.")


# Sections whose entries are parts of the entries of another.
TYPES = {"line_types": "lines", "transformer_types": "transformers"}

SECTIONS: dict[str, type[Record]] = {
    "buses": Bus,
    "spectra": Spectrum,
    **{types: ELEMENTS[section] for types, section in TYPES.items()},
    **ELEMENTS,
    "pcc": Pcc,
}


def singular(section: str) -> str:
    """Return what one entry of a section is called in a message."""
    irregular = {"buses": "bus", "spectra": "spectrum", "pcc": "PCC", "studies": "study"}
    irregular["remedies"] = "remedy"
    word = section.removesuffix("es" if section.endswith("ches") else "s")
    return irregular.get(section, word.replace("_", " "))
