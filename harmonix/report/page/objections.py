"""Why a bank or an active filter cannot be ordered as its specification stands."""

import math
from collections.abc import Iterator

from harmonix.base.arrays import SQRT3
from harmonix.base.errors import listed
from harmonix.case.writer import flow
from harmonix.design.remedies.banks import nameplate_kvar, with_every_step
from harmonix.design.remedies.remedy import as_built
from harmonix.elements.banks.capacitor import Bank
from harmonix.report.page.ratings import Purchase

_ALIKE = 0.005  # saved values are rounded


def objections(purchase: Purchase) -> list[str]:
    """Return a sentence for each reason, the overload first."""
    overloads = [
        f"Do not order it at this rating. In the worst state, {finding}."
        for finding in purchase.overloads[:1]
    ]
    return [*overloads, *_unlike_its_capacitor(purchase), *_unlike_in_some_scenario(purchase)]


def _unlike_its_capacitor(purchase: Purchase) -> Iterator[str]:
    bank, scenario = purchase.element, purchase.scenario
    if getattr(bank, "replaces", None) is None:
        return
    capacitor, site = scenario.sections["capacitors"][bank.replaces], scenario.site
    old_volts, new_volts = (each.rated_volts(site.bus(each.bus)) for each in (capacitor, bank))
    old_kvar, new_kvar = (nameplate_kvar(each, site) for each in (capacitor, bank))
    # A delta is the same bank as its equal wye.
    ratios = (1.0,) if capacitor.connected == bank.connected else (1.0, SQRT3, 1 / SQRT3)
    is_same_voltage = any(_is_alike(new_volts, ratio * old_volts) for ratio in ratios)
    if not (is_same_voltage and _is_alike(new_kvar, old_kvar)):
        yield (
            f"Do not order it as it stands. It reuses {bank.replaces}, which is {old_kvar:.4g} kvar "
            f"at {old_volts:.4g} V across each branch, but was studied with {new_kvar:.4g} kvar at "
            f"{new_volts:.4g} V. Correct the filter, or remove its replaces to buy new capacitors."
        )


def _unlike_in_some_scenario(purchase: Purchase) -> Iterator[str]:
    """Find values that no switching explains. A smaller share of a bank is one of its interlocks."""
    specified, site = as_built(purchase.element), purchase.scenario.site
    for scenario, element in purchase.in_use.items():
        studied = as_built(element)
        if isinstance(element, Bank):
            whole = with_every_step(element)
            share = purchase.element.siemens(site) / whole.siemens(site)
            studied = as_built(whole.resized(share)) | {"steps": specified.get("steps")}
        changed = [
            f"{name}: {flow(studied[name])}"
            for name, value in specified.items()
            if studied[name] is not None and not _is_alike(studied[name], value)
        ]
        if changed:
            yield (
                f"Do not order it as it stands. In scenario {scenario} it was studied with other "
                f"values ({listed(changed, 20)}). Give it the same values in every scenario, or "
                "make them two items."
            )


def _is_alike(first: object, second: object) -> bool:
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=_ALIKE)
    return first == second
