"""A standard reactor ahead of every plain capacitor."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

from harmonix.base.errors import listed
from harmonix.case.model import Case
from harmonix.case.rewriting import with_added
from harmonix.design.branch import FilterBranch, filters_of
from harmonix.design.plant import Plant
from harmonix.design.remedies.banks import branches
from harmonix.design.remedies.remedy import Change, Purchase, Remedy, Variant, together
from harmonix.elements.banks.filter import DETUNED_Q

KIND = "detune"
_DETUNING_PCT = (7.0, 14.0)


def _variants(plant: Plant) -> Iterator[Variant]:
    for pct in _DETUNING_PCT if (names := plant.plain_capacitors()) else ():
        yield Variant(KIND, listed(names), "detune", partial(_detuned, plant, names, pct))


def _detuned(plant: Plant, names: Sequence[str], pct: float) -> Case:
    converted = [
        FilterBranch(bus, "detuned", 10 / pct**0.5, DETUNED_Q, units, replaces=name)
        for name in names
        for bus, units in [plant.existing_units(name)]
    ]
    filters = filters_of(plant.case, converted).items()
    entries = {name: {"": bank.replace(detuning_pct=pct)} for name, bank in filters}
    return with_added(plant.case, "filters", entries)


def _bought(change: Change) -> Iterator[Purchase]:
    alike: dict[str, dict[str, Purchase]] = defaultdict(dict)
    for bank, purchase in branches(change):
        if getattr(bank, "replaces", None) and bank.type == "detuned":
            reactor = f" with a reactor of {bank.detuning_pct:g} %" if bank.detuning_pct else ""
            alike[reactor][bank.replaces] = purchase
    for reactor, own in alike.items():
        yield together(list(own.values()), KIND, f"detune {listed(list(own))}{reactor}")


REMEDY = Remedy((KIND,), _bought, _variants)
