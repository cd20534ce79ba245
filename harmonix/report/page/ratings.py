"""The duty that new banks and active filters must be rated for, in the states that the designers use."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import SQRT3, Array, rss
from harmonix.case.model import Case, Scenario, scenarios_of
from harmonix.compliance.assessment import assess
from harmonix.compliance.findings import Finding, Tally
from harmonix.compliance.indices.parts import Loaded, part_table
from harmonix.compliance.judge import Reading
from harmonix.compliance.metering.gauges import sum_gauge
from harmonix.compliance.states.state import Plan, State
from harmonix.compliance.verdict import Verdict
from harmonix.design.background import Allowance, allowance_of, duties_with_allowance
from harmonix.design.remedies.banks import duties, with_every_step
from harmonix.design.remedies.remedy import as_built
from harmonix.elements.banks.capacitor import Bank
from harmonix.elements.banks.filter import Filter

ACTIVE_SECTIONS = ("active_filters", "series_active_filters")
SECTIONS = ("filters", "capacitors", *ACTIVE_SECTIONS)
LINE, NEUTRAL = "line", "neutral"

_LEAST_AMPS = 1e-6


class RatingKey(NamedTuple):
    section: str
    name: str

    def __str__(self) -> str:
        return f"{self.section}.{self.name}"


class PartRating(NamedTuple):
    """The currents and voltages are of one branch, and the powers of all phases together."""

    rms_amp: float = 0.0
    rms_volt: float = 0.0
    peak_volt: float = 0.0
    kvar: float = 0.0
    kw: float = 0.0


@dataclass
class Duty:
    """The largest of each quantity so far. For a bank they are of one step."""

    parts: dict[str, PartRating] = field(default_factory=dict)
    amps: dict[str, dict[float, float]] = field(default_factory=dict)  # by path, then by order
    rms_amps: dict[str, float] = field(default_factory=dict)  # by path
    loss_kw: float = 0.0

    def add_current(self, path: str, orders: Array, amps: Array) -> None:
        known = self.amps.setdefault(path, {})
        for order, size in zip(orders.tolist(), amps.tolist()):
            known[order] = max(size, known.get(order, 0.0))
        self.rms_amps[path] = max(float(rss(amps)), self.rms_amps.get(path, 0.0))

    def add_bank(self, loaded: Loaded) -> None:
        per_amp = SQRT3 if _is_delta(loaded.bank) else 1.0
        to_wye = per_amp if is_bought_as_wye(loaded.bank) else 1.0
        self.add_current(LINE, loaded.orders, per_amp * loaded.amps)
        for part in loaded.parts():
            self.add_current(part.part, loaded.orders, to_wye * part.amps)
        for row in part_table([loaded]).rows():
            volts = row["rms_volt"] / to_wye, row["peak_volt"] / to_wye
            rating = PartRating(to_wye * row["rms_amp"], *volts, row["kvar"], row["kw"])
            known = self.parts.get(row["part"], PartRating())
            self.parts[row["part"]] = PartRating(*map(max, rating, known))
        self.loss_kw = max(duties(loaded)[-1], self.loss_kw)


@dataclass
class Purchase:
    """A bank or an active filter to buy."""

    key: RatingKey
    element: Any  # at its largest, with every step closed
    scenario: Scenario  # in which it is so
    worst: Duty = field(default_factory=Duty)  # in any state, with the background allowed for
    nominal: Duty = field(default_factory=Duty)  # in the scenarios as they are written
    limits: Tally = field(default_factory=Tally)  # on its duty
    in_use: dict[str, Any] = field(default_factory=dict)  # by each scenario in which it is live

    @property
    def steps(self) -> int:
        return self.element.steps if isinstance(self.element, Filter) else 1

    @property
    def step(self) -> Any:
        """Return one of its equal steps."""
        if self.steps == 1:
            return self.element
        return self.element.resized(1 / self.steps).replace(steps=1, steps_on=1)

    @property
    def overloads(self) -> list[Finding]:
        return [finding for finding in self.limits if not finding.passes]

    def as_one_step(self, loaded: Loaded) -> Loaded:
        """Return the duty of one whole step, from that of however much of the bank is closed."""
        bank = loaded.bank
        share = self.step.siemens(loaded.site) / bank.siemens(loaded.site)
        resized = bank.resized(share)
        neutral_amps = None if loaded.neutral_amps is None else share * loaded.neutral_amps
        return loaded._replace(bank=resized, amps=share * loaded.amps, neutral_amps=neutral_amps)


class Order(NamedTuple):
    """What is to be bought for one case."""

    purchases: Sequence[Purchase]
    verdict: Verdict  # at every step and corner
    allowance: Allowance


def _is_delta(bank: Bank) -> bool:
    return bank.connected == "delta" and len(bank.phases) == 3


def is_bought_as_wye(bank: Bank) -> bool:
    """A delta filter has its reactors in the lines, so it is specified as the wye that equals it."""
    return isinstance(bank, Filter) and _is_delta(bank)


def as_bought(bank: Bank) -> Bank:
    """Return the bank with its nameplate values, and as a wye if it is specified as one."""
    if not isinstance(bank, Filter):
        return bank.replace(c_drift_pct=0.0)
    bank = bank.replace(c_drift_pct=0.0, l_drift_pct=0.0)
    if not is_bought_as_wye(bank):
        return bank
    # Each branch of the wye has three times the admittance, and the kvar of the whole is the same.
    return bank.resized(3).scaled(kvar=1 / 3).replace(connection="wye_ungrounded")


def versions(case: Case) -> dict[RatingKey, list[dict[str, Any]]]:
    """Return the fields that each element has in any scenario, apart from its state."""
    found: dict[RatingKey, list[dict[str, Any]]] = defaultdict(list)
    for scenario in scenarios_of(case):
        for section, name, element in scenario.elements():
            fields = as_built(element)
            if fields not in found[RatingKey(section, name)]:
                found[RatingKey(section, name)].append(fields)
    return dict(found)


def new_keys(case: Case, before: Case | None) -> list[RatingKey]:
    """Return the banks and active filters that ``before`` lacks, or with none, all but capacitors.

    A filter that has other values than before is new. A capacitor that was moved or resized is not.
    """
    old = {} if before is None else versions(before)
    keys = []
    for key, own in versions(case).items():
        if key.section == "capacitors":
            is_new = before is not None and key not in old
        else:
            is_new = key.section in SECTIONS and any(v not in old.get(key, ()) for v in own)
        if is_new:
            keys.append(key)
    return keys


def _at_its_largest(key: RatingKey, scenarios: Sequence[Scenario]) -> Purchase:
    purchases = []
    for scenario in scenarios:
        if (element := scenario.sections[key.section].get(key.name)) is not None:
            purchases.append(Purchase(key, with_every_step(element), scenario))
    if key.section in ACTIVE_SECTIONS:
        return max(purchases, key=lambda purchase: getattr(purchase.element, "amps", 0.0))
    return max(purchases, key=lambda purchase: purchase.element.siemens(purchase.scenario.site))


def rated(case: Case, keys: Collection[RatingKey]) -> Order:
    """Solve every scenario, step and corner, and gather the duty of these elements."""
    every, allowance = scenarios_of(case), allowance_of(case)
    purchases = {str(key): _at_its_largest(key, every) for key in keys}
    # As in the designers, the background is allowed for in banks alone.
    of_banks = {str(key) for key in keys if key.section not in ACTIVE_SECTIONS}

    def observe(reading: Reading) -> None:
        is_nominal = reading.state.whole == State(reading.state.parent)
        banks, findings = duties_with_allowance(reading, allowance, of_banks)
        for loaded in banks:
            purchase = purchases[loaded.location]
            purchase.worst.add_bank(purchase.as_one_step(loaded))
        for loaded in reading.banks(purchases) if is_nominal else ():
            purchase = purchases[loaded.location]
            purchase.nominal.add_bank(purchase.as_one_step(loaded))
            if loaded.amps.max() > _LEAST_AMPS:
                _note_its_use(purchase, reading)
        for finding in (*reading.findings, *findings):
            if finding.location in purchases:
                purchases[finding.location].limits.add([finding])
        for purchase in purchases.values():
            if purchase.key.section in ACTIVE_SECTIONS:
                _add_active_filter(purchase, reading, purchase.worst)
                if is_nominal and _add_active_filter(purchase, reading, purchase.nominal):
                    _note_its_use(purchase, reading)

    verdict = assess(case, Plan(tuple(case.scenarios), robust=True), observe)
    return Order(list(purchases.values()), verdict, allowance)


def _note_its_use(purchase: Purchase, reading: Reading) -> None:
    scenario = reading.state.parent
    purchase.in_use[scenario.name] = scenario.sections[purchase.key.section][purchase.key.name]


def _add_active_filter(purchase: Purchase, reading: Reading, duty: Duty) -> bool:
    """Add its currents to a duty, and say whether it is live."""
    network, orders = reading.solution.network, reading.solution.orders
    unit = network.scenario.sections[purchase.key.section].get(purchase.key.name)
    if unit is None or not unit.in_service:
        return False
    gauge = sum_gauge(network, unit.terminals(network.scenario.site)[0].bus, [purchase.key])
    if len(gauge.rows):
        duty.add_current(LINE, orders, reading.sizes_at(gauge).max(axis=0))
        if getattr(unit, "four_wire", False):
            returned = gauge._replace(mix=np.ones((1, len(gauge.rows))))
            duty.add_current(NEUTRAL, orders, reading.sizes_at(returned)[0])
    return len(gauge.rows) > 0
