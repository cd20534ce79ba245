"""The user's own changed cases, such as vendors' quotes, to rank beside the remedies that are found."""

import math
from collections.abc import Iterator
from pathlib import Path

from harmonix.base.errors import InputError, Note, Problem, listed
from harmonix.case.model import (
    Case,
    design_settings_of,
    entries_of,
    file_of,
    scenarios_of,
    settings_of,
)
from harmonix.design.appraiser import Appraiser
from harmonix.design.held_demand import derived_demands
from harmonix.design.option import Option
from harmonix.design.remedies import OWN
from harmonix.design.remedies.remedy import Change, together

# These move no verdict, or the study takes them from the case as it stands.
_FREE_SETTINGS = ("name", "project", "economics", "monte_carlo", "design", "generate", "iterative")
# A remedy in series with the supply moves the meter to a bus of its own.
_FREE_OF_A_PCC = ("bus", "through")
_AS_SAVED = 1.002  # a held I_L is rounded


def refuse_if_unlike(case: Case, other: Case, price: float) -> None:
    """Raise an error unless another case is judged just as this one is, so that the two can be compared."""
    if not 0 <= price < math.inf:
        raise InputError(f"--option: the price of {file_of(other)} must be 0 or more.")
    if differences := list(dict.fromkeys(_differences(case, other))):
        text = (
            f"cannot be ranked, since it differs from the case in {listed(differences)}. Copy the case, "
            "and change only its equipment."
        )
        raise InputError([Problem(text, file_of(other))])


def _differences(case: Case, other: Case) -> Iterator[str]:
    if set(case.scenarios) != set(other.scenarios):
        yield "its scenarios"
        return
    demands = derived_demands(case)
    for name in design_settings_of(case).fields:
        if "tolerance" in name and getattr(design_settings_of(case), name) != getattr(
            design_settings_of(other), name
        ):
            yield f"design.{name}"
    if settings_of(other).given("iterative") and not settings_of(other).iterative:
        yield from ["iterative"] * (
            not settings_of(case).given("iterative") or settings_of(case).iterative
        )
    for ours, theirs in zip(scenarios_of(case), scenarios_of(other, case.scenarios)):
        names = (name for name in ours.settings.fields if name not in _FREE_SETTINGS)
        yield from (
            name for name in names if getattr(ours.settings, name) != getattr(theirs.settings, name)
        )
        for name, bus in ours.sections["buses"].items():
            if bus.judged and theirs.sections["buses"].get(name) != bus:
                yield f"buses.{name}"
        for name in ours.sections["pcc"].keys() | theirs.sections["pcc"].keys():
            was, now = (own.sections["pcc"].get(name) for own in (ours, theirs))
            if was is None or now is None:
                yield f"pcc.{name}"
                continue
            is_held = was.demand_a is None and (now.demand_a or 0) <= _AS_SAVED * demands.get(
                name, 0
            )
            is_moved = now.bus not in case.buses
            free = [*(_FREE_OF_A_PCC if is_moved else ()), *(["demand_a"] if is_held else [])]
            yield from (
                f"pcc.{name}.{key}"
                for key in was.fields
                if key not in free and getattr(was, key) != getattr(now, key)
            )


def own_option(appraiser: Appraiser, other: Case, price: float) -> Iterator[Option]:
    """Its price takes the place of those of its parts. Their losses are counted as for any remedy."""
    option = appraiser.judged(other)
    words = Path(file_of(other)).name + (f": {option.description}" if option.purchases else "")
    purchase = together(option.purchases, OWN, words)._replace(amounts={}, quoted=price)
    notes = (*option.notes, *_notes(appraiser.scope.case, option, Path(file_of(other)).name))
    yield option._replace(
        purchases=(purchase,), cost=option.cost._replace(purchase=price), notes=notes
    )


def _notes(case: Case, option: Option, label: str) -> Iterator[Note]:
    if others := list(Change(case, option.case, (), ()).unexplained(option.purchases)):
        text = f"{label} also differs in that {listed(others)}. Check that its price covers that."
        yield Note("warning", "own_option", text)
    for name, unit in entries_of(option.case, "active_filters").items():
        if name not in entries_of(case, "active_filters") and not unit.given("loss_pct"):
            text = (
                f"{label} gives no loss_pct for active_filters.{name}, so its losses cost nothing. "
                "About 3 is usual."
            )
            yield Note("warning", "own_option", text)
