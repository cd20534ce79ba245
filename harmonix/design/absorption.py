"""The reactive power that a bank makes a machine absorb, which can cost it its excitation."""

from collections.abc import Iterable

from harmonix.case.design_settings import DesignSettings
from harmonix.case.model import Case, design_settings_of, scenarios_of
from harmonix.studies.loadflow import terminal_kva
from harmonix.studies.solution import Fundamental, solve_fundamental


def absorbed_pu(flow: Fundamental, machine: str) -> float:
    """Return the reactive power that a machine absorbs, per unit of its rating."""
    network = flow.network
    own = network.terminals[0] == network.owner_of["machines", machine]
    kva = network.scenario.sections["machines"][machine].kva
    return float(terminal_kva(flow)[own].sum().imag / kva)


def allowed_pu(settings: DesignSettings, bare_pu: float) -> float:
    """Return the most that a machine may absorb. One that is beyond that already may absorb no more."""
    return max(settings.max_absorption_pct / 100, bare_pu + 1e-3)


def over_absorbed(before: Case, flows: Iterable[Fundamental]) -> str:
    """Return the first machine that absorbs more than it may in these load flows of the case with a bank."""
    settings = design_settings_of(before)
    for flow in flows:
        scenario = flow.network.scenario
        for name in scenario.sections["machines"]:
            if (now_pu := absorbed_pu(flow, name)) > allowed_pu(settings, 0):
                bare = solve_fundamental(scenarios_of(before, scenario.name)[0])
                if now_pu > allowed_pu(settings, absorbed_pu(bare, name)):
                    return (
                        f"machines.{name} absorbs {100 * now_pu:.0f} % of its kVA in scenario "
                        f"{scenario.name}, against {settings.max_absorption_pct:g} %"
                    )
    return ""
