"""What a case adds to an earlier one, and what that costs."""

from collections.abc import Iterator
from typing import NamedTuple

from harmonix.base.errors import listed
from harmonix.base.tables import Table
from harmonix.case.model import Case, design_settings_of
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
    purchases = order.purchases if order else ()
    settings = design_settings_of(case)
    priced = {_described(purchase): cost_of(purchase, settings) for purchase in purchases}
    bought = {purchase.key for purchase in purchases}
    unpriced = [f"{key} is removed" for key in old if key not in new]
    for key in (key for key in new if key not in bought and new[key] != old.get(key)):
        unpriced.append(f"{key} is {'changed' if key in old else 'added'}")
    if unpriced and best and is_the_best:  # the comparison has priced the rest too
        cost = Cost(best["purchase_cost"], best["loss_kw"], best["loss_cost"])
        return Changes({best["description"]: cost}, [])
    return Changes(priced, unpriced)


def _described(purchase: Purchase) -> str:
    bus = purchase.element.terminals(purchase.scenario.site)[0].bus
    return f"the {kind_of(purchase)} {purchase.key.name} at {bus}"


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
