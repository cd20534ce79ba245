"""The changes to a plain capacitor that need no purchase."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from operator import methodcaller

from harmonix.base.errors import InputError, listed
from harmonix.case.model import Case, entries_of, scenarios_of, text_of
from harmonix.case.rewriting import rewritten, switched
from harmonix.case.sections import BASE
from harmonix.case.writer import written_scenarios
from harmonix.design.plant import Plant
from harmonix.design.remedies.remedy import Change, Purchase, Remedy, Variant, Version, together
from harmonix.elements.banks.capacitor import Capacitor
from harmonix.elements.common.bus import PHASES

KINDS = REMOVE, RESIZE, MOVE, SWITCH = (
    "remove_capacitor",
    "resize_capacitor",
    "move_capacitor",
    "switch_capacitor",
)
_SMALLER = (0.75, 0.5, 0.25)
_MOST_MOVES = 12


def variants(plant: Plant) -> Iterator[Variant]:
    case, names, network = plant.case, plant.plain_capacitors(), plant.direct[0].network
    buses, needy = entries_of(case, "buses"), plant.buses_by_need(least_phases=3)

    def changed(name: str, change: methodcaller) -> Case:
        return rewritten(case, {("capacitors", name): change})

    for name in names:
        capacitor = entries_of(case, "capacitors")[name]
        for share in _SMALLER:
            action = f"reduce to {_size(capacitor.resized(share))}"
            smaller = methodcaller("resized", share)
            yield Variant(RESIZE, name, action, partial(changed, name, smaller))
        yield Variant(REMOVE, name, "remove", partial(_removed, case, [name]))
        others = [b for b in needy if b != capacitor.bus and buses[b].kv == buses[capacitor.bus].kv]
        others = [bus for bus in others if len(network.phase_nodes(bus)) == 3]
        for bus in others[:_MOST_MOVES] if capacitor.phases == PHASES else ():
            moved = methodcaller("replace", bus=bus)
            yield Variant(MOVE, name, f"move to {bus}", partial(changed, name, moved))
        yield from _switched_otherwise(plant, name)
    if len(names) > 1:
        yield Variant(REMOVE, listed(names), "remove", partial(_removed, case, names))


def _removed(case: Case, names: Sequence[str]) -> Case:
    """One that generate switches back on is emptied instead."""
    keys = [("capacitors", name) for name in names]
    try:
        return rewritten(case, dict.fromkeys(keys, methodcaller("replace", in_service=False)))
    except InputError:
        return rewritten(case, dict.fromkeys(keys, methodcaller("replace", kvar=0.0)))


def _switched_otherwise(plant: Plant, name: str) -> Iterator[Variant]:
    """Open a capacitor, or else close it, in each scenario that fails."""
    written = scenarios_of(plant.case, [BASE, *written_scenarios(text_of(plant.case))])
    now = {scenario.name: scenario.sections["capacitors"][name].in_service for scenario in written}
    for is_on, verb in ((False, "open"), (True, "close")):
        changed = [s for s in now if s in plant.failing_scenarios and now[s] != is_on]
        wanted = now | dict.fromkeys(changed, is_on)
        if changed and any(wanted.values()):
            case = partial(switched, plant.case, "capacitors", name, wanted)
            yield Variant(SWITCH, name, f"{verb} in scenario {listed(changed)}", case)


def _size(capacitor: Capacitor) -> str:
    return f"{capacitor.kvar:g} kvar" if capacitor.c_uf is None else f"{capacitor.c_uf:g} uF"


def _bought(change: Change) -> Iterator[Purchase]:
    found = [
        Purchase(kind, words, elements=(("capacitors", name),))
        for name, versions in change.of("capacitors")
        if all(version.old for version in versions.values())
        for kind, words in _changes(name, versions)
    ]
    if removed := [purchase for purchase in found if purchase.kind == REMOVE]:
        names = [name for purchase in removed for _, name in purchase.elements]
        yield together(removed, REMOVE, f"remove {listed(names)}")
    yield from (purchase for purchase in found if purchase.kind != REMOVE)


def _changes(name: str, versions: Mapping[str, Version]) -> Iterator[tuple[str, str]]:
    """A capacitor that grows anywhere is not free, and is not recognised."""
    every = versions.values()
    if not any(new and new.in_service and new.siemens(site) for _, new, site in every):
        yield REMOVE, name
        return
    if not all(new and new.siemens(site) <= old.siemens(site) for old, new, site in every):
        return
    old, new, site = next(iter(every))
    if new.siemens(site) < old.siemens(site):
        yield RESIZE, f"reduce {name} to {_size(new)}"
    if new.bus != old.bus:
        yield MOVE, f"move {name} to {new.bus}"
    for is_on, verb in ((False, "open"), (True, "close")):
        scenarios = [
            s for s, (old, new, _) in versions.items() if old.in_service != new.in_service == is_on
        ]
        if scenarios:
            yield SWITCH, f"{verb} {name} in scenario {listed(scenarios)}"


REMEDY = Remedy(KINDS, _bought, variants)
