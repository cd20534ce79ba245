"""What an engineer needs to know beside a design, or when there is none."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from harmonix.base.errors import listed
from harmonix.base.tables import Table
from harmonix.case.model import changed_everywhere, text_of
from harmonix.case.sections import BASE
from harmonix.case.writer import written_scenarios
from harmonix.compliance.assessment import assess
from harmonix.compliance.findings import Finding, LimitKey, in_words
from harmonix.criteria.criterion import Kind
from harmonix.design.accept import Ground
from harmonix.design.explanation.active_filter import active_filter_advice
from harmonix.design.explanation.bank import JudgedBank
from harmonix.design.explanation.conversion import conversion_advice
from harmonix.design.explanation.fault_level import FaultRange
from harmonix.design.explanation.relaxation import Relaxation
from harmonix.design.explanation.tables import constraint_table, constraint_words
from harmonix.design.search.banks.branches import LEAST_BRANCH_SHARE, shares_of_largest
from harmonix.design.search.banks.candidates import Candidates
from harmonix.design.search.banks.switching import Switching

_MOST_MISSES = 5
_OF_A_LARGE_BANK = ("leading_pf", "reactive_absorption", "overvoltage", "voltage_rise")


def on_a_design(bank: JudgedBank, constraints: Table, levels: FaultRange | None) -> Iterator[str]:
    rows = constraints.rows()
    binding = next(
        row for row in rows if row["verdict"] == "pass" or row["quantity"] != "resonance"
    )
    yield f"Binding: {constraint_words(binding)}."
    yield from _switching_rules(bank)
    yield from _small_branches(bank)
    if levels:
        yield from levels.lines()
    yield from conversion_advice(bank)
    yield from bank.robust.remarks(with_overloads=False)


def _switching_rules(bank: JudgedBank) -> Iterator[str]:
    alike: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for name, closed in bank.closed.items():
        for share in sorted(set(closed.values())):
            kvar = bank.branches[name].units.kvar
            state = (
                f"have only {share * kvar:.6g} of its {kvar:.6g} kvar closed"
                if share
                else "be open"
            )
            alike.setdefault((state, tuple(s for s in closed if closed[s] == share)), []).append(
                name
            )
    if not alike:
        return
    rules = [
        f"{'the bank' if len(names) == len(bank.branches) else listed(names)} must {state} in "
        f"scenario {listed(list(scenarios), 12)}"
        for (state, scenarios), names in alike.items()
    ]
    fixed = bank.found._replace(switching=Switching())
    tightest = constraint_table(bank.search, fixed).rows()[0]
    reason = constraint_words(tightest, with_corner=False)
    if tightest["verdict"] == "pass":
        dearer = bank.search.estimate(fixed).cost[0] - bank.estimate.cost[0]
        reason = f"it would cost about {dearer:,.0f} more"
    yield f"Interlock: {'; '.join(rules)}. The case is written so. If it all stayed closed, {reason}."


def _small_branches(bank: JudgedBank) -> Iterator[str]:
    branches, names = bank.found.branches, list(bank.branches)
    shares = shares_of_largest(Candidates.of(branches, bank.search.buses), bank.places)[:, 0]
    for k in np.flatnonzero(shares < LEAST_BRANCH_SHARE * (1 - 1e-9)).tolist():
        if branches[k].replaces:
            continue
        opened = changed_everywhere(
            bank.robust.case, "filters", names[k], lambda own: own.replace(steps_on=0)
        )
        if failures := assess(opened, bank.robust.plan).failures:
            purpose = f"{failures[0].subject} is {failures[0].value:.2f} % against {failures[0].limit:.4g} %"
        else:
            others = bank.found._replace(branches=branches[:k] + branches[k + 1 :])
            row = constraint_table(bank.search, others).rows()[0]
            purpose = f"the limits are still met, but {constraint_words(row, with_corner=False)}"
        yield f"{names[k]} is very small beside the rest. Without it, {purpose}."


def on_a_failure(
    bank: JudgedBank, constraints: Table, relaxed: Sequence[Relaxation]
) -> Iterator[str]:
    plant, option, first = bank.plant, bank.option, bank.found.branches[0]
    out_of_reach = bank.search.unmoved_pf(option)
    if option.reason != out_of_reach:
        yield f"At its worst: {option.reason}."
    for row in constraints.where(verdict="fail").rows()[:_MOST_MISSES]:
        yield f"Misses: {constraint_words(row)}."
    if out_of_reach:
        yield f"Misses: {out_of_reach}, which no bank at {first.bus} changes. Try place-filter --max-sites 2."
    if option.against(Ground.OVERLOAD):
        yield "To accept an overload, set design.allow_overloads: true."
    writable = {BASE, *written_scenarios(text_of(plant.case))}
    for row in constraints.rows():
        if (
            row["usage_pct"] > 90
            and row["quantity"] in _OF_A_LARGE_BANK
            and row["scenario"] not in writable
        ):
            yield (
                f'Scenario "{row["scenario"]}" holds the bank back, and cannot have an interlock of its own '
                "since it is generated. Remove generate, write its scenarios out, and try again."
            )
            break
    for rank, relaxation in enumerate(relaxed):
        changes = " and ".join(
            f"no design.{name}" if math.isnan(value) else f"design.{name}: {value:g}"
            for name, value in relaxation.changes.items()
        )
        missed = [
            f"{in_words(quantity)} at {where}" if where else in_words(quantity)
            for quantity, where in relaxation.constraints
        ]
        yield (
            f"{'Or relax' if rank else 'Smallest relaxation:'} {listed(missed) or 'the number of branches'}. "
            f"With {changes}, a bank passes that costs {relaxation.cost:,.0f} or less."
        )
    if bank.search.method == "stepwise":
        yield "Try --method search, which tries other banks, and names a relaxation if none passes."
    elif not (relaxed or out_of_reach):
        yield from list(_beyond_reach(bank)) or [
            "No relaxation of one setting was found to be enough."
        ]
    if not (out_of_reach and bank.robust.passed) and len(first.phases) == 3:
        yield active_filter_advice(plant, bank.robust, first.bus)


def _beyond_reach(bank: JudgedBank) -> Iterator[str]:
    """Say what the closest bank would need, where no setting is enough. A rating cannot be relaxed."""
    worst: dict[LimitKey, Finding] = {}
    for objection in bank.option.against(Ground.LIMIT, Ground.RATING):
        if objection.finding:
            worst.setdefault(objection.finding.key, objection.finding)
    new = {f"filters.{name}" for name in bank.branches}
    if strained := [
        finding.location for finding in worst.values() if finding.kind is not Kind.DISTORTION
    ]:
        strained = list(dict.fromkeys(strained))
        remedy = (
            "choose other units"
            if new.issuperset(strained)
            else "uprate, convert or switch off what is old"
        )
        yield f"Cannot be met: the rating of {listed(strained)}. Check its fundamental voltage, and {remedy}."
    needed = [
        f"{finding.limit:.4g} to {_rounded_up(finding.value):g} % for {finding.subject}"
        for finding in worst.values()
        if finding.kind is Kind.DISTORTION
    ]
    if needed:
        yield (
            "Smallest relaxation: no change to the design section was found to be enough. This bank "
            f"needs {'limits' if needed[1:] else 'the limit'} raised from {listed(needed, _MOST_MISSES)}."
        )


def _rounded_up(value: float) -> float:
    return math.ceil(100 * value) / 100 if math.isfinite(value) else value
