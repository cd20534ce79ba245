"""What a study of remedies is asked: the case as it stands, its scenarios, and what may be changed."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from harmonix.base.errors import InputError
from harmonix.base.records import Fault
from harmonix.case.design_settings import DesignSettings
from harmonix.case.model import (
    Case,
    design_settings_of,
    scenarios_of,
    settings_of,
    text_of,
    with_method,
    with_settings,
)
from harmonix.case.reader import reread
from harmonix.case.writer import with_setting
from harmonix.compliance.assessment import plan_for
from harmonix.compliance.metering.meters import meters_of
from harmonix.design.operation import operation_of
from harmonix.design.site import meter_sides
from harmonix.design.tariff import USUAL_LEADING_PF
from harmonix.studies.solution import solve_fundamental

WIDER_MARGINS_PCT = (10.0, 25.0)  # for which mitigate shows the cheapest option too


class Scope:
    def __init__(
        self,
        case: Case,
        scenarios: Iterable[str] | None = None,
        sensitive: Sequence[str] = (),
        kinds: Collection[str] = (),
    ) -> None:
        """``sensitive`` buses are judged too. If any ``kinds`` of remedy are named, only those are used."""
        self.case, self.sensitive, self.kinds = case, sensitive, kinds
        self.plan, self.settings = plan_for(case, scenarios), design_settings_of(case)
        flows = [solve_fundamental(own) for own in scenarios_of(case, self.plan.scenarios)]
        meters = [meters_of(flow) for flow in flows]
        self.sides = sides = meter_sides(zip((flow.network for flow in flows), meters))
        self.operations = {
            flow.network.scenario.name: operation_of(flow, own, sides.outside_elements)
            for flow, own in zip(flows, meters)
        }
        # The buses, and by section and name the elements, that no search may use.
        self.out_of_bounds: frozenset[object] = sides.outside_buses | sides.outside_elements
        if self.settings.beyond_meter:
            self.out_of_bounds = frozenset()
        economics = settings_of(case).economics
        tariff = economics.tariff if economics else None
        # A tariff that is silent on leading kvar would otherwise make any amount of it free.
        self.assumes_leading_pf = bool(
            tariff and not tariff.given("leading_per_kvarh") and self.settings.leading_pf is None
        )
        if self.assumes_leading_pf:
            self.settings = self.settings.replace(leading_pf=USUAL_LEADING_PF)

    def allows(self, kind: str) -> bool:
        return not self.kinds or kind in self.kinds

    @property
    def margins_pct(self) -> list[float]:
        """Return the margins that mitigate searches for, from the least that passes."""
        least_pct = self.settings.margin_pct
        return [least_pct, *(pct for pct in WIDER_MARGINS_PCT if pct > least_pct)]


def with_options(case: Case, iterative: bool, summation: str | None, **design: Any) -> Case:
    """Return the case with a command's options, which are checked as if they were typed in it.

    The method is written into its text, so that a saved case is checked as it was made.
    """
    old, new = settings_of(case), settings_of(with_method(case, iterative, summation))
    text = text_of(case)
    for name in ("iterative", "summation"):
        if getattr(new, name) != getattr(old, name):
            text = with_setting(text, name, getattr(new, name))
    case = case if text == text_of(case) else reread(case, text)
    given = {key: value for key, value in design.items() if value is not None}
    raw = {k: list(v) if isinstance(v, list | tuple) else str(v) for k, v in given.items()}
    faults: list[Fault] = []
    values = DesignSettings.read(raw, faults)
    if faults:
        raise InputError("\n".join(f"{fault.at[0]}: {fault.message}" for fault in faults))
    return with_settings(case, design=design_settings_of(case).replace(**values)) if given else case
