"""What the judge sees at each switching step of one automatic bank.

The first section of each kind meets the distortion alone, so it can be overloaded where several
together are not.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import is_harmonic, rss
from harmonix.base.tables import Table
from harmonix.case.model import Scenario
from harmonix.compliance.findings import Finding, decisive
from harmonix.compliance.judge import Reading
from harmonix.compliance.metering.gauges import bank_gauges, bus_gauge
from harmonix.compliance.states.state import State
from harmonix.compliance.states.steps import SteppedBank, stepped_banks
from harmonix.criteria.criterion import Kind, within
from harmonix.elements.banks.filter import Filter

_COLUMNS = (
    "scenario step kvar thd_pct name sections_on section_amp section_harmonic_amp usage_pct verdict "
    "margin_pct worst"
)


class StepSection(NamedTuple):
    """One kind of section at one step, at nominal values."""

    kvar: float  # of the whole bank
    thd_pct: float
    name: str = ""
    sections_on: int = 0
    amps: float = math.nan
    harmonic_amps: float = math.nan
    usage_pct: float = math.nan  # of its tightest duty limit


def kinds_at(scenario: Scenario, bus: str) -> tuple[SteppedBank, list[str]]:
    """Return the bus's stepped bank, which may be empty, and the detuned filters that are fixed beside it."""
    bank = next(
        (stepped for stepped in stepped_banks(scenario) if stepped.bus == bus), SteppedBank(bus, {})
    )
    fixed = [
        name
        for name, branch in scenario.sections["filters"].items()
        if branch.bus == bus
        and branch.type == "detuned"
        and branch.in_service
        and name not in bank.kinds
    ]
    return bank, fixed


class Steps:
    """Watches an assessment. Its entries are by scenario and step."""

    def __init__(self, bus: str) -> None:
        self.bus = bus
        self.sections: dict[tuple[str, int], dict[str, StepSection]] = {}
        self.worst: dict[tuple[str, int], Finding] = {}  # at any corner
        self._kinds: dict[str, tuple[SteppedBank, list[str]]] = {}

    def observe(self, reading: Reading) -> None:
        state = reading.state
        if state.parent.name not in self._kinds:
            self._kinds[state.parent.name] = kinds_at(state.parent, self.bus)
        bank, fixed = self._kinds[state.parent.name]
        if (step := _step_of(bank, state)) is None or not reading.solution.network.is_live(
            self.bus
        ):
            return
        if not (bank.kinds or fixed):  # the bank is out of service in this scenario
            return
        key, judged = (state.parent.name, step), reading.deciding()
        if judged:
            self.worst[key] = decisive([*judged, self.worst.get(key, judged[0])])
        if replace(state, steps=()).is_written and all(
            step.name in bank.kinds for step in state.steps
        ):
            known = self.sections.setdefault(key, {})
            for section in self._sections(reading, [*fixed, *bank.kinds]):
                # A locus that is solved point by point gives several readings.
                pairs: Iterable[Any] = zip(section, known.get(section.name, section))
                known[section.name] = StepSection(*map(max, pairs))

    def add(self, findings: Iterable[Finding]) -> None:
        """Take up the duties that the allowance for background takes beyond their limits."""
        for finding in findings:
            step = _step_of(self._kinds[finding.scenario][0], finding.state)
            if step is not None and (known := self.worst.get((finding.scenario, step))):
                self.worst[finding.scenario, step] = decisive([finding, known])

    def _sections(self, reading: Reading, names: Sequence[str]) -> list[StepSection]:
        solution, scenario = reading.solution, reading.state.scenario
        volts = reading.sizes_at(bus_gauge(solution.network, self.bus))[
            :, is_harmonic(solution.orders)
        ]
        thd_pct = 100 * float(rss(volts).max()) / scenario.site.bus(self.bus).phase_volts
        gauges = {location: gauge for location, _, gauge in bank_gauges(solution.network)}
        live = {n: scenario.sections["filters"][n] for n in names if f"filters.{n}" in gauges}
        kvar, sections = sum(_delivered_kvar(bank, scenario) for bank in live.values()), []
        for name, bank in live.items():
            location = f"filters.{name}"
            amps = reading.sizes_at(gauges[location]._replace(mix=None)) / bank.closed
            usage = max(
                f.usage for f in reading.findings if (f.location, f.kind) == (location, Kind.DUTY)
            )
            own = name, bank.closed, rss(amps).max(), rss(amps[:, 1:]).max(), 100 * usage
            sections.append(StepSection(kvar, thd_pct, *own))
        return sections or [StepSection(0.0, thd_pct)]

    def _in_order(self) -> list[tuple[str, int]]:
        scenarios = list(self._kinds)
        return sorted(self.sections, key=lambda key: (scenarios.index(key[0]), key[1]))

    def table(self) -> Table:
        rows = []
        for key in self._in_order():
            judged: tuple[object, ...] = ("pass", math.nan, "")
            if worst := self.worst.get(key):
                judged = "pass" if worst.passes else "fail", 100 * (1 - worst.usage), str(worst)
            rows += [(*key, *section, *judged) for section in self.sections[key].values()]
        return Table.from_rows(_COLUMNS, rows)

    def thd_range_pct(self) -> tuple[float, float]:
        """Return the THD at the first step and at the last, each in its worst scenario."""
        by_scenario: dict[str, list[float]] = {}
        for key in self._in_order():
            thd_pct = max(section.thd_pct for section in self.sections[key].values())
            by_scenario.setdefault(key[0], []).append(thd_pct)
        return max(own[0] for own in by_scenario.values()), max(
            own[-1] for own in by_scenario.values()
        )

    def failing(self, usage: Callable[[Finding], float] = attrgetter("usage")) -> set[int]:
        """Return the steps at which some usage is above 1, in any scenario and at any corner."""
        return {step for (_, step), worst in self.worst.items() if not within(usage(worst), 1)}

    def first_steps(self, name: str) -> tuple[int, int]:
        """Return the most sections of a kind at which, while that kind closes, something fails.

        The first number is for an overload of the bank at nominal values, and the second for any limit.
        """
        overloaded = failed = 0
        for key, sections in self.sections.items():
            newest = list(sections.values())[-1]
            if newest.name == name:
                if any(section.usage_pct > 100 for section in sections.values()):
                    overloaded = max(overloaded, newest.sections_on)
                if key in self.worst and not self.worst[key].passes:
                    failed = max(failed, newest.sections_on)
        return overloaded, failed


def _step_of(bank: SteppedBank, state: State) -> int | None:
    """Return a state's step, or None if its sections are closed out of order."""
    closed = {name: state.scenario.sections["filters"][name].closed for name in bank.kinds}
    return step if closed == bank.closed_at(step := sum(closed.values())) else None


def _delivered_kvar(bank: Filter, scenario: Scenario) -> float:
    volts = bank.nominal_volts(scenario.site.bus(bank.bus))
    ohms = bank.circuit(scenario.site).impedance(np.ones(1))[0]
    return bank.branch_count * (volts**2 / ohms).imag / 1e3
