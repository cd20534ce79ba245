"""Passive banks: new branches, and plain capacitors that are converted into filters."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from harmonix.base.arrays import rss
from harmonix.base.errors import listed
from harmonix.compliance.indices.parts import Loaded, part_table
from harmonix.design.remedies.remedy import Change, Purchase, Remedy, Version, together
from harmonix.elements.banks.capacitor import Bank
from harmonix.elements.banks.filter import Filter, order_of
from harmonix.elements.common.bus import Site

KINDS = CONVERT, NEW_BANK = "convert", "passive_bank"
# At the fundamental, of a reactor whose resistance is not the branch's q.
REACTOR_X_OVER_R = 60


def is_tuned(bank: Bank) -> bool:
    """Say whether its R stands for the reactor's own resistance, and not for a resistor."""
    return isinstance(bank, Filter) and bank.kind in ("single_tuned", "double_tuned")


def nameplate_kvar(bank: Bank, site: Site) -> float:
    volts = bank.rated_volts(site.bus(bank.bus))
    return bank.branch_count * bank.siemens(site) * volts**2 / 1e3


def with_every_step(element: Any) -> Any:
    return element.replace(steps_on=None) if isinstance(element, Filter) else element


def branch_amounts(
    tuned: Any, steps: Any, capacitor_kvar: Any, reactor_kvar: Any, resistance_kw: Any
) -> dict[str, Any]:
    """Return what is bought for a branch, from the duty of its parts in their worst scenario."""
    return {
        "capacitor_per_kvar": capacitor_kvar,
        "reactor_per_kvar": reactor_kvar,
        "resistor_per_kw": np.where(tuned, 0, resistance_kw),
        "per_branch": np.ones_like(reactor_kvar),
        "per_step": np.maximum(steps - 1, 0),
    }


def branch_loss_kw(tuned: Any, reactor_kvar: Any, resistance_kw: Any) -> Any:
    return resistance_kw + np.where(tuned, 0, reactor_kvar / REACTOR_X_OVER_R)


def duties(loaded: Loaded) -> tuple[float, float, float, float]:
    """Return the kvar of a second capacitor and of the reactors, the resistance's kW, and all the losses."""
    parts = part_table([loaded])
    letter = np.array([part[0] for part in parts["part"].tolist()])
    reactor_kvar, kw = parts["kvar"][letter == "L"].sum(), parts["kw"].sum()
    loss_kw = branch_loss_kw(is_tuned(loaded.bank), reactor_kvar, kw)
    if loaded.neutral_amps is not None:
        ratio = loaded.bank.neutral_ratio(loaded.site)
        neutral_ohm = loaded.bank.circuit(loaded.site).neutral_ohm(ratio).real
        loss_kw += neutral_ohm * rss(loaded.neutral_amps) ** 2 / 1e3
    return parts.where(part="C2")["kvar"].sum(), reactor_kvar, kw, float(loss_kw)


def branches(change: Change) -> Iterator[tuple[Any, Purchase]]:
    """Yield each new branch or capacitor at its largest, and its purchase."""
    for section in ("filters", "capacitors"):
        for name, versions in change.new_in(section):
            is_new = section == "filters" or not any(version.old for version in versions.values())
            if is_new and any(version.new.in_service for version in versions.values()):
                yield _branch(change, section, name, versions)


def _branch(
    change: Change, section: str, name: str, versions: Mapping[str, Version]
) -> tuple[Any, Purchase]:
    sizes = {s: with_every_step(new).siemens(site) for s, (_, new, site) in versions.items()}
    _, largest, site = versions[max(sizes, key=sizes.__getitem__)]
    bank, most, loss_kw = with_every_step(largest), np.zeros(3), dict[str, float]()
    for loaded in (one for one in change.banks if one.location == f"{section}.{name}"):
        *parts, kw = duties(loaded)
        # Every section needs the parts that those which are closed do.
        most = np.maximum(most, np.multiply(parts, bank.siemens(site) / loaded.bank.siemens(site)))
        loss_kw[loaded.scenario] = max(kw, loss_kw.get(loaded.scenario, 0))
    closed_kvar = {
        scenario: new.in_service * nameplate_kvar(new, site)
        for scenario, (_, new, site) in versions.items()
    }
    distinct = {round(size / max(sizes.values()), 4) for size in sizes.values() if size}
    steps = max(getattr(bank, "steps", 1), len(distinct))
    new_kvar = 0.0 if getattr(bank, "replaces", None) else nameplate_kvar(bank, site)
    amounts = branch_amounts(is_tuned(bank), steps, new_kvar + most[0], most[1], most[2])
    words = _words(bank, site, steps, closed_kvar)
    floats = {price: float(amount) for price, amount in amounts.items()}
    return bank, Purchase(NEW_BANK, words, floats, loss_kw, ((section, name),))


def _words(bank: Any, site: Site, steps: int, closed_kvar: Mapping[str, float]) -> str:
    whole_kvar = nameplate_kvar(bank, site)
    if not isinstance(bank, Filter):
        return f"{whole_kvar:.6g} kvar of plain capacitors"
    order = bank.order(site) or order_of(bank.nominal_circuit(site))
    if bank.replaces:
        return f"convert {bank.replaces} into a filter tuned to order {order:.4g}"
    shape = bank.type.replace("_", "-").replace("single-tuned", "tuned")
    wires = "four-wire " if bank.connected == "wye" else ""
    words = f"{whole_kvar:.6g} kvar {wires}{shape} at order {order:.4g}"
    words += " with a neutral reactor" if bank.zero_sequence_order else ""
    words += f" in {steps} steps" if steps > 1 else ""
    partly: dict[str, list[str]] = defaultdict(list)
    for scenario, kvar in closed_kvar.items():
        if kvar < 0.9999 * whole_kvar:
            partly[f"with {kvar:.6g} kvar closed" if kvar else "open"].append(scenario)
    rules = [f"{state} in scenario {listed(names, 3)}" for state, names in partly.items()]
    return f"{words} ({'; '.join(rules)})" if rules else words


def _bought(change: Change) -> Iterator[Purchase]:
    """A standard detuning reactor is a remedy of its own, and so is the bank behind a series filter."""
    at_bus: dict[str, list[Purchase]] = defaultdict(list)
    for bank, purchase in branches(change):
        if not getattr(bank, "replaces", None):
            at_bus[bank.bus].append(purchase)
        elif bank.type != "detuned":
            yield purchase._replace(kind=CONVERT)
    kind = "hybrid" if any(change.new_in("series_active_filters")) else NEW_BANK
    for bus, new in at_bus.items():
        words = " and ".join(purchase.description for purchase in new)
        words = words.replace(" (", " (this branch ") if new[1:] else words
        yield together(new, kind, f"a bank at {bus} of {words}")


REMEDY = Remedy(KINDS, _bought)
