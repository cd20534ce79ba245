"""Chooses the sections of a new stepped bank, and has the judge try them."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from harmonix.case.model import Case, entries_of, scenarios_of
from harmonix.case.rewriting import with_added
from harmonix.compliance.assessment import assess
from harmonix.criteria.criterion import Kind
from harmonix.criteria.rules import thd_limit_pct
from harmonix.design.accept import Ground, lacking_kvar
from harmonix.design.appraiser import Appraiser
from harmonix.design.commands.stepped.grouping import Groups, grouped
from harmonix.design.commands.stepped.steps import Steps, kinds_at
from harmonix.design.option import Option
from harmonix.design.plant import Plant
from harmonix.design.scope import Scope
from harmonix.elements.banks.filter import Filter


class SteppedRequest(NamedTuple):
    """A bank to design."""

    bus: str
    step_kvar: float
    sections: int
    detuning_pct: Sequence[float]
    rated_kv: float
    off_in: Sequence[str] = ()  # the scenarios in which it is interlocked

    closed: Mapping[str, int] = {}  # the sections that the load calls for, where those are not all

    def case_with(self, case: Case, filters: Mapping[str, Filter]) -> Case:
        entries, left = {}, dict(self.closed)
        kv = entries_of(case, "buses")[self.bus].kv
        for name, bank in filters.items():
            is_switched = bank.given("steps") and left
            entries[name] = versions = {
                "": bank.replace(steps_on=bank.steps) if is_switched else bank
            }
            kvar = bank.kvar * (kv / self.rated_kv) ** 2 / (1 - bank.detuning_pct / 100)
            sections = round(kvar / self.step_kvar)
            for scenario, count in left.items() if is_switched else ():
                versions[scenario] = bank.replace(
                    steps_on=min(max(count, 0) * bank.steps // sections, bank.steps)
                )
            versions |= dict.fromkeys(self.off_in, bank.replace(in_service=False))
            left = {scenario: count - sections for scenario, count in left.items()}
        return with_added(case, "filters", entries)


class TriedSteps(NamedTuple):
    steps: Steps  # with every section closing by itself
    kinds: Mapping[str, Filter]
    case: Case
    option: Option
    groups: Mapping[str, Groups] | None = None  # as a new bank is written


def designed(appraiser: Appraiser, request: SteppedRequest) -> TriedSteps:
    """Return the bank with the fewest sections of the second kind that passes, or else the nearest."""
    case, plan = appraiser.scope.case, appraiser.scope.plan
    limit_pct, failed = thd_limit_pct(scenarios_of(case)[0], request.bus), []
    for second in range(request.sections if request.detuning_pct[1:] else 1):
        kinds, closed = _kinds(case, request, second), Steps(request.bus)
        # With all closed and at nominal values, most that cannot pass are found out quickly.
        all_closed = assess(
            request._replace(closed={}).case_with(case, kinds), plan, closed.observe
        )
        if all_closed.passed and (tried := _tried(appraiser, request, kinds)).option.passed:
            return tried
        thd_pct = closed.thd_range_pct()[1] if closed.sections else math.inf
        overloaded = any(finding.kind is Kind.DUTY for finding in all_closed.failures)
        failed.append(((overloaded, max(thd_pct, limit_pct)), kinds))
    return _tried(appraiser, request, min(failed, key=lambda pair: pair[0])[1])


def _names_taken(case: Case) -> set[str]:
    return {name.casefold() for s in scenarios_of(case) for name in s.sections["filters"]}


def _kinds(case: Case, request: SteppedRequest, second: int) -> dict[str, Filter]:
    kv, taken, kinds = entries_of(case, "buses")[request.bus].kv, _names_taken(case), {}
    for p, steps in zip(request.detuning_pct, (request.sections - second, second)):
        name = f"P{p:g}"
        while taken & {f"{name}{ending}".casefold() for ending in ("", "_fixed", "_first")}:
            name += "_new"
        taken.add(name.casefold())
        nameplate = round(
            steps * request.step_kvar * (1 - p / 100) * (request.rated_kv / kv) ** 2, 3
        )
        if steps:
            kinds[name] = Filter(
                bus=request.bus,
                type="detuned",
                detuning_pct=p,
                kvar=nameplate,
                rated_kv=request.rated_kv,
                steps=steps,
            )
    return kinds


def _tried(appraiser: Appraiser, request: SteppedRequest, kinds: dict[str, Filter]) -> TriedSteps:
    steps, case = Steps(request.bus), request.case_with(appraiser.scope.case, kinds)
    tried = TriedSteps(steps, kinds, case, option := appraiser.judged(case, steps.observe))
    # Beside another stepped bank, the steps are not this one's alone to group.
    alone = all(
        kinds_at(s, request.bus)[0].kinds.keys() <= kinds.keys() for s in scenarios_of(case)
    )
    steps.add(one.finding for one in option.against(Ground.RATING) if one.finding)
    if option.passed or not alone or not (failing := steps.failing(appraiser.rule.usage)):
        return tried
    groups = grouped({name: bank.steps for name, bank in kinds.items()}, failing)
    if groups is None:
        return tried
    filters = {}
    for name, bank in kinds.items():
        fields = {key: value for key, value in vars(bank).items() if key != "steps"}
        for ending, sections, count in groups[name].entries():
            fields["kvar"] = round(bank.kvar * sections / bank.steps, 3)
            filters[name + ending] = Filter(**fields, **({"steps": count} if count else {}))
    option = appraiser.judged(case := request.case_with(appraiser.scope.case, filters))
    fails = option.against(Ground.UNSOLVED, Ground.LIMIT)
    return tried if fails else TriedSteps(steps, kinds, case, option, groups)


def called_for(scope: Scope, request: SteppedRequest) -> dict[str, int]:
    """Return the sections that a controller would close in each lighter scenario.

    They are the most that do not lead, or more if the target power factor needs them.
    """
    counts, target_pf = {}, scope.settings.target_pf or 0
    for scenario, operation in scope.operations.items():
        fed = scope.sides.fed[scenario]
        for kva in (kva for pcc, kva in operation.kva.items() if request.bus in fed.get(pcc, ())):
            needed = math.ceil(lacking_kvar(kva, target_pf) / request.step_kvar)
            counts[scenario] = max(math.floor(kva.imag / request.step_kvar), needed, 0)
    most = min(max(counts.values(), default=0), request.sections)
    return {scenario: count for scenario, count in counts.items() if count < most}


def objecting(appraiser: Appraiser, request: SteppedRequest) -> list[str]:
    """Return the scenarios that must do without the bank, since a machine would absorb too much of it."""
    case, studied = appraiser.scope.case, appraiser.scope.operations
    if not any(operation.absorbed_pu for operation in studied.values()):
        return []
    closed = appraiser.at_nominal(request.case_with(case, _kinds(case, request, 0)), direct=True)
    names = {one.scenario for one in closed.objections if one.quantity == "reactive_absorption"}
    off = set().union(*(family for family in Plant(appraiser.scope).families if family & names))
    return [name for name in case.scenarios if name in off] if studied.keys() - off else []
