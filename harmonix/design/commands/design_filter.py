"""design-filter: the pipeline with one remedy, a passive bank at one bus."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

from harmonix.base.errors import InputError, Note
from harmonix.case.model import Case, entries_of, pick
from harmonix.design.appraiser import Appraiser
from harmonix.design.explanation.conclusion import Design
from harmonix.design.explanation.summary import explained, needless
from harmonix.design.plant import Plant
from harmonix.design.scope import Scope, with_options
from harmonix.design.search.banks.buses import best_of, likeliest_searches
from harmonix.design.search.banks.search import BankDesign

METHODS = ("search", "stepwise")


def design_filter(
    case: Case,
    *,
    bus: str | None = None,
    scenarios: Iterable[str] | None = None,
    method: str = "search",
    convert: Iterable[str] | None = None,
    types: Iterable[str] | None = None,
    target_pf: float | None = None,
    max_branches: int | None = None,
    iterative: bool = False,
    summation: str | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Design:
    """Design the bank of standard parts that costs least over its life, and passes at every corner.

    ``convert`` names capacitors to make into filters. The other options override the case's
    ``design`` section. ``progress`` is called with the share of the work that is done.
    """
    pick("methods", method, METHODS)
    pick("buses", bus, case.buses)
    converted = pick("capacitors", convert, entries_of(case, "capacitors"))
    if converted and method == "stepwise":
        raise InputError("the stepwise method does not convert capacitors. Use --method search.")
    design = {
        "types": list(types or ()) or None,
        "target_pf": target_pf,
        "max_branches": max_branches,
    }
    appraiser = Appraiser(Scope(with_options(case, iterative, summation, **design), scenarios))
    appraiser.refuse_what_no_remedy_mends()
    is_optional = appraiser.as_it_stands.passed and not converted
    if is_optional and not appraiser.could_pay:
        return needless(appraiser)
    plant, tried = Plant(appraiser.scope), list[BankDesign]()
    for search in likeliest_searches(
        appraiser, plant, appraiser.as_it_stands, bus, converted, method=method, progress=progress
    ):
        tried.append(search.design(0 if is_optional else math.inf))
        if tried[-1].passed:
            break
    best = best_of(tried)
    if is_optional and not (best.option and best.passed and best.option.cost.total < 0):
        return needless(appraiser)
    result = explained(best)
    if bus is not None or len(case.buses) == 1:
        return result
    text = f'the bank goes on bus "{best.search.buses[0]}". Name another with --bus, or try place-filter.'
    if not result.passed and appraiser.scope.out_of_bounds.intersection(case.buses):
        text += " No bus beyond the meter was tried. design.beyond_meter: true allows that."
    return replace(result, notes=(*result.notes, Note("assumption", "chosen_bus", text)))
