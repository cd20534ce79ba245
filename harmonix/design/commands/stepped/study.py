"""Verifies an automatic detuned bank at every switching step, or designs one."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from harmonix.base.errors import InputError, NoSolutionError, Note, listed
from harmonix.base.tables import Result, Table, Tables
from harmonix.case.checks import resonant_mix
from harmonix.case.model import Case, design_settings_of, entries_of, pick, scenarios_of, text_of
from harmonix.compliance.assessment import assess, plan_for
from harmonix.compliance.assumptions.study import Reliance, reliance_of, with_reliance
from harmonix.compliance.findings import FAIL, NOT_JUDGED
from harmonix.compliance.verdict import Verdict
from harmonix.criteria.criterion import Kind
from harmonix.design.accept import Ground, kvar_at_pf
from harmonix.design.appraiser import Appraiser
from harmonix.design.background import allowance_notes, allowance_of
from harmonix.design.commands.stepped.grouping import Groups
from harmonix.design.commands.stepped.sections import (
    SteppedRequest,
    called_for,
    designed,
    objecting,
)
from harmonix.design.commands.stepped.steps import Steps
from harmonix.design.explanation.conclusion import Design, concluded, with_least_change
from harmonix.design.explanation.fault_level import fault_range
from harmonix.design.explanation.options import cautions, cost_line
from harmonix.design.option import Option
from harmonix.design.plant import Plant
from harmonix.design.scope import Scope, with_options
from harmonix.elements.banks.filter import Filter
from harmonix.studies.columns import all_notes

_MOST_SECTIONS = 24
_MOST_RATINGS = 4  # each a tenth higher, while its duty is all that stops a bank
_USUAL_PF = 0.95
# The fields of the design section that only steer a search, which this method does not make.
_NOT_FOLLOWED = ("resonance_margin_pct", "max_branches", "types", "catalogue", "catalogue_file")
_LESS_KVAR = "Give a smaller --kvar."
_MENDED_BY = {"target_pf": "Give a larger --kvar."}


def stepped_bank(
    case: Case,
    *,
    bus: str | None = None,
    scenarios: Iterable[str] | None = None,
    step_kvar: float | None = None,
    kvar: float | None = None,
    detuning_pct: Sequence[float] | None = None,
    rated_kv: float | None = None,
    target_pf: float | None = None,
    iterative: bool = False,
    summation: str | None = None,
) -> Design:
    """Verify the case's stepped bank in every switching state, or with ``step_kvar`` design one.

    ``step_kvar`` and ``kvar`` are delivered at the bus's voltage. With two values of
    ``detuning_pct``, the second is used for as few sections as pass.
    """
    pick("buses", bus, case.buses)
    if step_kvar is None:
        if any(option is not None for option in (kvar, detuning_pct or None, rated_kv, target_pf)):
            raise InputError(
                "--kvar, --detuning, --rated-kv and --target-pf are for a new bank. Give --step-kvar."
            )
        return _verified(with_options(case, iterative, summation), scenarios, bus)
    kinds = list(detuning_pct or (7.0,))
    if not (0 < step_kvar < math.inf and len(kinds) <= 2 and all(1 <= p <= 30 for p in kinds)):
        raise InputError("give a --step-kvar above 0, and one or two --detuning from 1 to 30 %.")
    # The size is the user's and not a search's, so it needs a margin only if the case asks for one.
    margin_pct = None if design_settings_of(case).given("margin_pct") else 0
    scope = Scope(
        with_options(case, iterative, summation, target_pf=target_pf, margin_pct=margin_pct),
        scenarios,
    )
    appraiser = Appraiser(scope)
    appraiser.costs.require_a_meter()
    if bus is None or kvar is None:
        appraiser.refuse_what_no_remedy_mends()
        plant = Plant(scope)
        if not (buses := [bus] if bus else plant.buses_by_need(least_phases=3)):
            raise InputError("the site has no live three-phase bus to put a filter bank on.")
        bus, kvar = buses[0], _needed_kvar(plant) if kvar is None else kvar
    if not 0 < kvar <= _MOST_SECTIONS * step_kvar:
        raise InputError(
            f"{kvar:.4g} kvar is not 1 to {_MOST_SECTIONS} sections. Give --kvar, or another --step-kvar."
        )
    kv = entries_of(case, "buses")[bus].kv
    tries = _MOST_RATINGS if rated_kv is None else 1
    if rated_kv is None:
        # The reactor raises the capacitor's voltage, and the supply may be 10 % high.
        rated_kv = float(f"{1.1 * kv / (1 - max(kinds) / 100):.3g}")
    elif not 0.9 * kv <= rated_kv <= 3 * kv:
        raise InputError(f"--rated-kv {rated_kv:g} does not suit a bus of {kv:g} kV.")
    request = SteppedRequest(bus, step_kvar, math.ceil(kvar / step_kvar - 1e-9), kinds, rated_kv)
    request = request._replace(
        off_in=objecting(appraiser, request), closed=called_for(scope, request)
    )
    tried = designed(appraiser, request)
    for _ in range(tries - 1):
        strained = [one.finding for one in tried.option.against(Ground.RATING) if one.finding]
        if any(not (tried.option.against(Ground.LIMIT) and one.state.steps) for one in strained):
            request = request._replace(rated_kv=float(f"{1.1 * request.rated_kv:.3g}"))
            tried = designed(appraiser, request)
    option = with_least_change(appraiser, tried.case, tried.option)
    if option.solved is None:
        raise NoSolutionError(f"{option.reason}.")
    verdict, notes = option.solved.verdict, _design_notes(scope, request, option)
    advice = list(_advice(appraiser, option, request))
    is_refused = verdict.passed and not option.passed
    result = _result(tried.steps, tried.kinds, verdict, tried.groups, advice, notes, is_refused)
    if verdict.outcome == NOT_JUDGED:
        return _not_judged(result, verdict)
    return concluded(appraiser, result, [option], option)


def _advice(appraiser: Appraiser, option: Option, request: SteppedRequest) -> Iterator[str]:
    if option.passed:
        yield from cautions(option, appraiser.as_it_stands)
        yield cost_line(option, appraiser)
    for broken in option.against(Ground.BOUND)[:1]:
        yield f"It is not accepted, since {broken.text}. {_MENDED_BY.get(broken.quantity, _LESS_KVAR)}"
    for objection in option.against(Ground.MARGIN, Ground.STABILITY, Ground.OVERLOAD)[:1]:
        yield f"It is not accepted, since {objection.text}."
    if request.off_in:
        yield (
            f"Interlock: the bank must be open in scenario {listed(request.off_in, 12)}, where a "
            "machine would absorb too much of it. The case is written so."
        )
    for failure in [one for one in option.against(Ground.LIMIT) if one.scenario in request.off_in][
        :1
    ]:
        yield f"Without it there: {failure.text}. Try --method search."
    strained = [one.finding for one in option.against(Ground.RATING) if one.finding]
    for finding in sorted(strained, key=lambda finding: bool(finding.state.steps))[:1]:
        yield f"With the allowance for background: {finding}. Give a higher --rated-kv or --detuning."
    if option.passed and option.solved and (levels := fault_range(option.solved.verdict)):
        yield from levels.lines()


def _needed_kvar(plant: Plant) -> float:
    """Return the kvar for a target in every scenario, or else for the usual power factor at most load."""
    target_pf, operations = plant.settings.target_pf, plant.scope.operations.values()
    loads = [kva for own in operations for kva in own.kva.values() if target_pf] or [plant.load_kva]
    return max(
        0.0, *(float(kva.imag - kvar_at_pf(abs(kva.real), target_pf or _USUAL_PF)) for kva in loads)
    )


def _verified(case: Case, scenarios: Iterable[str] | None, bus: str | None) -> Design:
    """No change is made, so there is nothing to accept but the verdict."""
    plan = plan_for(case, scenarios, robust=True)
    found = {
        name: bank
        for scenario in scenarios_of(case, plan.scenarios)
        for name, bank in scenario.sections["filters"].items()
        if bank.in_service and (bank.steps > 1 or bank.given("steps") or bank.type == "detuned")
    }
    bus = bus or next((bank.bus for bank in found.values()), "")
    if not (kinds := {name: bank for name, bank in found.items() if bank.bus == bus}):
        raise InputError("there is no stepped bank to verify. Give --step-kvar to design one.")
    steps = Steps(bus)
    result = _result(steps, kinds, verdict := assess(case, plan, steps.observe))
    if verdict.outcome == NOT_JUDGED:
        return _not_judged(result, verdict)
    if not verdict.passed:
        return with_reliance(Design(**vars(result)), Reliance())
    appraiser = Appraiser(Scope(case, plan.scenarios))
    withheld = appraiser.elsewhere(Option(case, (), ()))
    summary = result.summary + (
        withheld and f"\nThe case as a whole does not pass, since {withheld}"
    )
    design = Design(result.tables, result.notes, True, summary, case, text_of(case), withheld)
    return with_reliance(design, reliance_of(verdict))


def _not_judged(result: Result, verdict: Verdict) -> Design:
    result = replace(result, passed=True)
    return Design(**vars(result), withheld=f"it is not judged: {verdict.refusal()}")


def _design_notes(scope: Scope, request: SteppedRequest, option: Option) -> Iterator[Note]:
    orders = sorted(10 / math.sqrt(p) for p in request.detuning_pct)
    if mix := resonant_mix(orders[0], orders[-1]):
        yield Note("warning", "resonant_mix", mix)
    if others := [name for name in _NOT_FOLLOWED if scope.settings.given(name)]:
        text = f"the stepped method does not follow design.{listed(others, 12)}."
        yield Note("warning", "setting_ignored", text)
    for missed in (one for one in option.objections if one.quantity == "target_pf"):
        yield Note(
            "warning",
            "missed_pf",
            f"with every section closed, {missed.text}. Give a larger --kvar.",
        )
    if scope.settings.target_pf and not any(own.kva for own in scope.operations.values()):
        text = "the target power factor is not checked, with no PCC in use."
        yield Note("warning", "pf_not_checked", text)
    yield from allowance_notes(allowance_of(scope.case))


def _result(
    steps: Steps,
    kinds: Mapping[str, Filter],
    verdict: Verdict,
    groups: Mapping[str, Groups] | None = None,
    advice: Sequence[str] = (),
    notes: Iterable[Note] = (),
    is_refused: bool = False,
) -> Result:
    if not steps.sections:
        raise InputError(f'bus "{steps.bus}" is de-energised in every scenario. Choose another.')
    word = FAIL if is_refused else "SAFE" if verdict.passed else verdict.outcome
    if any(finding.kind is Kind.DUTY for finding in verdict.failures):
        word = "OVERLOADED"
    start_pct, end_pct = steps.thd_range_pct()
    lines = [f"{word}: the bank at {steps.bus} takes THD from {start_pct:.2f} to {end_pct:.2f} %."]
    rows = []
    for name, bank in kinds.items():
        firsts = [bad + 1 if bad < bank.steps else math.nan for bad in steps.first_steps(name)]
        rows.append((name, bank.steps, *firsts))
        rule = str(groups[name]) if groups else _rule(bank, *firsts)
        lines.append(f"{name}: {bank.steps} {'sections' if bank.steps > 1 else 'section'}; {rule}.")
    if 0 in steps.failing() and not groups and any(kind.given("steps") for kind in kinds.values()):
        lines.append("It fails with every section open. A filter with no steps field is fixed.")
    lines += [verdict.summary, *advice]
    firsts_table = Table.from_rows("name sections first_step_sections first_passing_sections", rows)
    tables = Tables(states=steps.table(), kinds=firsts_table)
    return Result(
        tables, all_notes(verdict.case, notes, verdict.notes), word == "SAFE", "\n".join(lines)
    )


def _rule(kind: Filter, first_unloaded: float, first_passing: float) -> str:
    if math.isnan(first_unloaded):
        return "overloaded even with all closed"
    if math.isnan(first_passing):
        overload = f", and fewer than {first_unloaded} are overloaded" if first_unloaded > 1 else ""
        return f"a limit is exceeded even with all closed{overload}"
    if first_passing > 1:
        return f"its first step must close {first_passing} at once"
    return (
        "any can close alone"
        if kind.given("steps")
        else "it has no steps, so it is judged as fixed"
    )
