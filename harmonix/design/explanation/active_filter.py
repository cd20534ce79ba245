"""The active filter that would do where no passive bank does."""

from dataclasses import replace

from harmonix.base.arrays import rss
from harmonix.base.errors import NoSolutionError
from harmonix.case.model import with_entries
from harmonix.compliance.assessment import assess
from harmonix.compliance.judge import Judge
from harmonix.compliance.states.state import State
from harmonix.compliance.verdict import Verdict
from harmonix.design.plant import Plant
from harmonix.elements.banks.active_filter import ActiveFilter
from harmonix.elements.common.primitives import HARMONIC

_NAME = "\0active"
_ROUNDS, _STATES_EACH_ROUND = 3, 3


def active_filter_advice(plant: Plant, with_bank: Verdict, bus: str) -> str:
    alone = assess(plant.case, with_bank.plan)
    ratings = {"beside this bank": least_amps(with_bank, bus), "alone": least_amps(alone, bus)}
    if options := [f"{amps:.3g} A {how}" for how, amps in ratings.items() if amps]:
        return f"An active filter at {bus} would meet the limits with {', or '.join(options)}."
    return (
        f"No active filter at {bus} closes the gap: try another bus, or relax the design section."
    )


def least_amps(verdict: Verdict, bus: str) -> float | None:
    """Return the least rating at a bus with which a case passes, within 2 %.

    None if none does, or is needed.
    """
    networks = [solution.network for solution in verdict.written]
    four_wire = not any(net.unearthed(HARMONIC)[net.phase_nodes(bus)].any() for net in networks)
    # Sources that add by size need more than their phasor sum.
    plenty = 2 * max(rss(abs(solution.drawn).sum(axis=0)) for solution in verdict.written)
    states: list[State] = []

    def added(amps: float) -> dict[str, ActiveFilter]:
        return {_NAME: ActiveFilter(bus=bus, amps=amps, four_wire=four_wire)}

    def passes(amps: float) -> bool:
        for state in states:
            judge = Judge(verdict.meters[state.parent.name], equipment=False)
            helped = replace(state, parent=state.parent.changed({"active_filters": added(amps)}))
            if not all(finding.passes for finding in judge.findings(helped)):
                return False
        return True

    latest, high = verdict, None
    try:
        for _ in range(_ROUNDS):
            if latest.passed:
                return high
            # The rating is sought in the states that failed, and then judged in all.
            parents = {state.parent.name: state.parent for state in verdict.written.states}
            failed = (
                replace(f.state, parent=parents[f.scenario], locus_points=())
                for f in latest.failures
            )
            states += list(dict.fromkeys(failed))[:_STATES_EACH_ROUND]
            low, high = 0.0, float(plenty)
            if not passes(high):
                return None
            while high - low > 0.015 * high and high > 1e-6 * plenty:
                middle = (low + high) / 2
                low, high = (low, middle) if passes(middle) else (middle, high)
            high = float(f"{1.005 * high:.3g}")
            latest = assess(with_entries(verdict.case, "active_filters", added(high)), verdict.plan)
    except NoSolutionError:
        return None
    return high if latest.passed else None
