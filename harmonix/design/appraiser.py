"""Makes a changed case into an option: it has it judged, accepted and costed. Every command uses it."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from harmonix.base.errors import HarmonixError, InputError, NoSolutionError
from harmonix.case.model import (
    Case,
    Scenario,
    entries_of,
    scenarios_of,
    settings_of,
    text_of,
    with_buses_sensitive,
    with_settings,
)
from harmonix.case.reader import reread
from harmonix.case.writer import with_setting
from harmonix.compliance.assessment import assess
from harmonix.compliance.findings import NOT_JUDGED, Tally
from harmonix.compliance.indices.parts import Loaded
from harmonix.compliance.judge import Reading
from harmonix.compliance.states.enumeration import tolerance_corners
from harmonix.compliance.verdict import Verdict
from harmonix.criteria.criterion import Kind
from harmonix.design.accept import Ground, Objection, Rule, loadings_of
from harmonix.design.background import allowance_of, duties_with_allowance
from harmonix.design.clock import Clock
from harmonix.design.cost import CostModel
from harmonix.design.held_demand import derived_demands, with_demands_held
from harmonix.design.operation import Operations, distortion_factors, operation_of
from harmonix.design.option import Option, Solved, refused
from harmonix.design.remedies import equipment, purchases_of
from harmonix.design.remedies.remedy import Change
from harmonix.design.scope import Scope
from harmonix.studies.solution import Penetration, solve_fundamental

_SMALL_PLANT = 12  # drives times scenarios
Observer = Callable[[Reading], None]


def responding(case: Case) -> Case:
    """Return the case with ``iterative: true`` in its text, if it has converters and leaves that open.

    A remedy changes what they draw. Under a law of summation, the judge has them respond by itself.
    """
    settings = settings_of(case)
    is_open = not settings.given("iterative") and settings.summation == "phasor"
    if is_open and _has_a_bridge(case):
        return reread(case, with_setting(text_of(case), "iterative", True))
    return case


def _has_a_bridge(case: Case) -> bool:
    return any(
        d.has_bridge for own in scenarios_of(case) for d in own.sections["converters"].values()
    )


def bus_thd_pct(solutions: Sequence[Penetration]) -> dict[str, float]:
    """Return each bus's THD in percent of nominal, on the worst phase and in the worst solution."""
    worst: dict[str, float] = defaultdict(float)
    for solution in solutions:
        network = solution.network
        thd = solution.thd_volts() / network.nominal_volts * network.is_phase
        each = 100 * np.maximum.reduceat(thd, network.bus_starts)
        worst |= {
            b: max(pct, worst[b]) for b, pct in zip(network.bus_names.tolist(), each.tolist())
        }
    return dict(worst)


class Appraiser:
    def __init__(self, scope: Scope) -> None:
        self.scope, self.clock = scope, Clock()
        self._demands, self._allowance = derived_demands(scope.case), allowance_of(scope.case)
        operations: Operations = scope.operations
        settings = settings_of(scope.case)
        economics = settings.economics
        if economics and economics.tariff and economics.tariff.true_pf:
            operations = _with_distortion(operations, assess(responding(scope.case), scope.plan))
        self.drives_respond = _has_a_bridge(scope.case) and (
            settings.iterative or not settings.given("iterative")
        )
        # A verdict takes time in proportion to this.
        self.size = len(operations) * max(
            len(entries_of(scope.case, "converters")) * self.drives_respond, 1
        )
        self.costs = CostModel(scope.case, operations, scope.sides)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"as_it_stands": self.as_it_stands.portable()}

    @cached_property
    def as_it_stands(self) -> Option:
        """Return the option of changing nothing, which needs no margin."""
        case, scope = self.scope.case, self.scope
        rule = Rule(
            scope.settings.replace(margin_pct=0, allow_overloads=True), scope.operations, {}
        )
        try:
            option = self._appraised(responding(case), rule, robust=True)
            return option._replace(cost=self.costs.of_purchases(()), network_loss_kw=0.0)
        except NoSolutionError as error:
            direct = self._appraised(with_settings(case, iterative=False), rule, robust=True)
            return direct._replace(objections=refused(case, (), error).objections)

    @cached_property
    def rule(self) -> Rule:
        scope = self.scope
        return Rule(scope.settings, scope.operations, loadings_of(self.as_it_stands.findings))

    @property
    def could_pay(self) -> bool:
        """Say whether a remedy could save more than it costs, by the case's own prices."""
        economics = self.costs.economics
        is_priced = economics.tariff is not None or economics.energy_per_kwh is not None
        return is_priced and self.costs.most_saved() > self.costs.price({"per_line_reactor": 1})

    @property
    def is_slow(self) -> bool:
        """Say whether verdicts take so long that they are rationed."""
        return self.drives_respond and self.size > _SMALL_PLANT

    @property
    def margins_pct(self) -> list[float]:
        """Return those that mitigate searches for. A case that passes is offered only what saves money."""
        return self.scope.margins_pct[
            : 1 if self.as_it_stands.passed else 2 if self.is_slow else None
        ]

    @property
    def worth_saving(self) -> float:
        """Return the share of its outlay by which an option must be beaten, to earn another verdict."""
        return 0.04 if self.is_slow else 0.01

    def judged(self, case: Case, observe: Observer = lambda _: None) -> Option:
        """Appraise a changed case at every step and corner, with its converters responding."""
        return self.as_typed(responding(self.with_demands_held(case)), observe)

    def as_typed(self, case: Case, observe: Observer = lambda _: None) -> Option:
        """Appraise a case by what ``check --robust`` finds for its text as it is."""
        return self._or_refused(case, self.rule, True, observe)

    def at_nominal(self, case: Case, direct: bool = False) -> Option:
        """Appraise a changed case at nominal values. That is quick, and can fail it but never pass it."""
        case = self.with_demands_held(case)
        option = self._or_refused(
            with_settings(case, iterative=False) if direct else case, self.rule, False
        )
        return option._replace(case=case)

    def unless_it_fails(self, case: Case) -> Option:
        """Appraise a case that will probably fail: in full only if it passes at nominal values."""
        option = self.at_nominal(responding(case))
        return option if option.objections else self.judged(case)

    def priced(self, case: Case) -> Option:
        """Return only what a changed case buys and costs, which needs no robust verdict."""
        rule = Rule(self.scope.settings, self.scope.operations, {})
        return self._appraised(responding(case), rule, robust=False)

    def outlay_of(self, case: Case) -> float:
        """Return the cost of what a changed case has bought, as far as that needs no solution."""
        return float(
            self.costs.of_purchases(purchases_of(Change(self.scope.case, case, (), ()))).total
        )

    def with_demands_held(self, case: Case) -> Case:
        return with_demands_held(self._demands, case)

    def _or_refused(
        self, case: Case, rule: Rule, robust: bool, observe: Observer = lambda _: None
    ) -> Option:
        try:
            return self._appraised(case, rule, robust, observe)
        except HarmonixError as error:
            purchases = purchases_of(Change(self.scope.case, case, (), ()))
            return refused(case, purchases, error)._replace(cost=self.costs.of_purchases(purchases))

    def _appraised(
        self, case: Case, rule: Rule, robust: bool, observe: Observer = lambda _: None
    ) -> Option:
        scope, unsolved = self.scope, Change(self.scope.case, case, (), ())
        new = {
            f"{section}.{name}"
            for section in ("filters", "capacitors")
            for name, versions in unsolved.new_in(section)
            if section == "filters" or not any(version.old for version in versions.values())
        }
        nominal_banks, duties = list[Loaded](), list[Loaded]()
        for_background: dict[str, Tally] = defaultdict(Tally)

        def watch(reading: Reading) -> None:
            self.clock.check()
            observe(reading)
            if new:
                nominal_banks.extend(reading.banks(new) if reading.state.is_written else ())
                loaded, findings = duties_with_allowance(reading, self._allowance, new)
                duties.extend(loaded)
                for_background[reading.state.parent.name].add(findings)

        plan = scope.plan._replace(robust=robust)
        verdict = assess(with_buses_sensitive(case, scope.sensitive), plan, watch)
        change = Change(scope.case, case, verdict.written, nominal_banks)
        purchases = purchases_of(change)
        added = (one for one in purchases if one.loss_kw and one.kind not in equipment.KINDS)
        costed_apart = {key for one in added for key in one.elements}
        nominal, at_most_kvar = self._operations(verdict, new, costed_apart)
        rated = [finding for tally in for_background.values() for finding in tally]
        objections = rule.objections(verdict, rated, at_most_kvar, nominal)
        if verdict.outcome == NOT_JUDGED:
            objections.append(Objection(Ground.UNJUDGED, "no limit on distortion applies"))
        return Option(
            case=case,
            purchases=purchases,
            objections=objections,
            cost=self.costs.of_change(purchases, nominal),
            findings=verdict.rated,
            for_background=rated,
            operations=nominal,
            network_loss_kw=self.costs.network_loss_kw(nominal),
            thd_pct=bus_thd_pct(verdict.written),
            notes=verdict.notes,
            is_confirmed=robust,
            solved=Solved(verdict, change, duties),
        )

    def _operations(
        self, verdict: Verdict, new: set[str], costed_apart: set[tuple[str, str]]
    ) -> tuple[Operations, Operations]:
        """Return what ``loadflow`` finds, and the same with the new banks delivering their most."""
        left_out, nominal, at_most = self.scope.sides.outside_elements | costed_apart, {}, {}
        corner_pct = [100 * (factor - 1) for factor in max(tolerance_corners(self.scope.settings))]

        def operation(scenario: Scenario) -> Any:
            return operation_of(
                solve_fundamental(scenario), verdict.meters[scenario.name], left_out
            )

        for scenario in (state.parent for state in verdict.written.states):
            drifted: dict[str, dict[str, Any]] = defaultdict(dict)
            for section, name, _ in scenario.elements():
                if f"{section}.{name}" in new:
                    drifted[section][name] = scenario.sections[section][name].drifted(*corner_pct)
            nominal[scenario.name] = own = operation(scenario)
            at_most[scenario.name] = operation(scenario.changed(drifted)) if drifted else own
        is_true_pf = self.costs.tariff and self.costs.tariff.true_pf
        return _with_distortion(nominal, verdict) if is_true_pf else nominal, at_most

    def refuse_what_no_remedy_mends(self) -> None:
        """Raise an error if the case asks for what a search cannot honour."""
        scope, findings = self.scope, self.as_it_stands.findings
        buses = entries_of(scope.case, "buses")
        asked = {f"buses.{bus}" for bus in scope.sensitive if not buses[bus].judged}
        if all(f.location in asked for f in findings if f.kind is Kind.DISTORTION):
            raise assess(scope.case, scope.plan).refusal()
        for finding in (f for f in findings if f.kind is Kind.FLICKER and not f.passes):
            raise InputError(
                f"no filter or drive remedy lessens flicker, and this fails: {finding}. Mend that "
                "first, or remove pst_limit to work on the harmonics alone."
            )
        self.costs.require_a_meter()
        is_metered = any(operation.kva for operation in scope.operations.values())
        for name in ("target_pf", "leading_pf"):
            if getattr(scope.settings, name) is not None and not is_metered:
                raise InputError(f"{name} applies at a PCC, and none is in use. Add one under pcc.")

    def elsewhere(self, option: Option) -> str:
        """Say why an option does not pass in the scenarios that were not asked for."""
        scope, asked = self.scope, self.scope.plan.scenarios
        if not (others := [name for name in scope.case.scenarios if asked and name not in asked]):
            return ""
        try:
            rest = Appraiser(Scope(scope.case, others, scope.sensitive))
            judged = rest.as_typed(option.case) if option.purchases else rest.as_it_stands
        except HarmonixError as error:
            judged = refused(option.case, (), error)
        for objection in judged.against(Ground.UNSOLVED):
            return f"a scenario that was left out cannot be judged: {objection.text}."
        for objection in (one for one in judged.objections if one.ground is not Ground.UNJUDGED):
            return f"it fails in a scenario that was left out: {objection.text}."
        return ""


def _with_distortion(operations: Operations, verdict: Verdict) -> Operations:
    return {
        name: operations[name]._replace(distortion=distortion_factors(solution, meters))
        for (name, meters), solution in zip(verdict.meters.items(), verdict.written)
    }
