"""What a case adds to an earlier one, and what that costs."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from harmonix.base.errors import listed
from harmonix.base.tables import Table
from harmonix.case.model import Case, design_settings_of, scenarios_of
from harmonix.report.page.blocks import Block, Paragraph, table
from harmonix.report.page.pricing import Cost, cost_of
from harmonix.report.page.ratings import Order, Purchase, versions
from harmonix.report.page.remedies import Remedies
from harmonix.report.page.specification import kind_of


class Changes(NamedTuple):
    priced: dict[str, Cost]  # by description
    unpriced: list[str]

    @property
    def cost(self) -> Cost:
        return Cost(*map(sum, zip(Cost(0, 0, 0), *self.priced.values())))


def changes_of(case: Case, before: Case, order: Order | None, remedies: Remedies) -> Changes:
    new, old = versions(case), versions(before)
    design, best = remedies.design, remedies.best
    is_the_best = design and design.case and remedies.is_of_before and versions(design.case) == new
    specified = order.purchases if order else ()
    purchases = [purchase for purchase in specified if purchase.in_use]
    unused = {purchase.key for purchase in specified if not purchase.in_use}
    settings = design_settings_of(case)
    priced = {_described(purchase): cost_of(purchase, settings) for purchase in purchases}
    bought = {purchase.key for purchase in purchases}
    unpriced = [f"{key} is removed" for key in old if key not in new]
    for key in (key for key in new if key not in bought and new[key] != old.get(key)):
        remark = " but never in service" if key in unused else ""
        unpriced.append(f"{key} is {'changed' if key in old else 'added'}{remark}")
    unpriced += _switched(case, before)
    if unpriced and best and is_the_best:  # the comparison has priced the rest too
        cost = Cost(best["purchase_cost"], best["loss_kw"], best["loss_cost"])
        return Changes({best["description"]: cost}, [])
    return Changes(priced, unpriced)


def _switched(case: Case, before: Case) -> Iterator[str]:
    """Name what is switched otherwise than before, in the scenarios that both cases have."""
    shared = [name for name in case.scenarios if name in before.scenarios]
    changes: dict[str, list[str]] = defaultdict(list)
    for now, earlier in zip(scenarios_of(case, shared), scenarios_of(before, shared)):
        converted = {bank.replaces for bank in now.sections["filters"].values() if bank.in_service}
        for section, name, element in now.elements():
            old = earlier.sections[section].get(name)
            is_converted = section == "capacitors" and name in converted
            if old is not None and old.in_service != element.in_service and not is_converted:
                way = "on" if element.in_service else "off"
                changes[f"{section}.{name} is switched {way}"].append(now.name)
    for change, names in changes.items():
        yield change if names == shared else f"{change} in scenario {listed(names, 3)}"


def _described(purchase: Purchase) -> str:
    bus = purchase.element.terminals(purchase.scenario.site)[0].bus
    words = f"the {kind_of(purchase)} {purchase.key.name} at {bus}"
    capacitor = getattr(purchase.element, "replaces", None)
    return f"converting {capacitor} into {words}" if capacitor else words


def cost_blocks(changes: Changes) -> Iterator[Block]:
    costs = changes.priced | ({"in all": changes.cost} if len(changes.priced) > 1 else {})
    data = Table.from_rows(
        "item to_buy loss_kw of_losses total",
        [(item, *cost, cost.total) for item, cost in costs.items()],
    )
    columns = ["item", "to_buy=to buy:,.0f", "loss_kw=loss kW:.2f", "of_losses=losses:,.0f"]
    caption = "The cost of what was added, at the design prices, with its losses capitalised."
    yield from table(caption, data, [*columns, "total=cost:,.0f"])
    if changes.unpriced:
        yield Paragraph(f"These changes are not priced: {listed(changes.unpriced, 20)}.")
