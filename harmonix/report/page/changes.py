"""What a case changes from an earlier one, and what the cost model makes of that."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from harmonix.base.errors import NoSolutionError, Note, listed
from harmonix.base.tables import Table
from harmonix.case.model import Case, settings_of, with_settings
from harmonix.design.appraiser import Appraiser
from harmonix.design.explanation.options import cost_line, parts_table
from harmonix.design.option import Option
from harmonix.design.remedies.remedy import Change
from harmonix.design.scope import Scope
from harmonix.report.page.blocks import Block, Paragraph, table


class Changes(NamedTuple):
    unpriced: list[str]
    option: Option | None = None  # if any change is a known remedy
    parts: Table | None = None
    cost_line: str = ""
    notes: Sequence[Note] = ()


def changes_of(case: Case, before: Case, scenarios: Sequence[str]) -> Changes:
    """Cost the changes in some scenarios that both cases have, at the prices of the later one."""
    settings, change = settings_of(case), Change(before, case, (), ())
    before = with_settings(before, design=settings.design, economics=settings.economics)
    try:
        appraiser = Appraiser(Scope(before, scenarios))
        option = appraiser.priced(case)
    except NoSolutionError:
        return Changes(list(change.unexplained(())))
    unpriced = list(change.unexplained(option.purchases))
    if not option.purchases:
        return Changes(unpriced)
    notes = list(appraiser.costs.notes(option.purchases, [option.cost]))
    return Changes(
        unpriced, option, parts_table([option], appraiser), cost_line(option, appraiser), notes
    )


def cost_blocks(changes: Changes) -> Iterator[Block]:
    if changes.parts is not None:
        columns = ["description=item", "purchase_cost=to buy:,.0f", "loss_kw=own losses kW:.2f"]
        yield from table("The changes, at the design prices.", changes.parts, columns)
        yield Paragraph(changes.cost_line)
    if changes.unpriced:
        effect = (
            ", though their effect on the losses and the bill is counted" if changes.option else ""
        )
        yield Paragraph(f"These changes are not priced{effect}: {listed(changes.unpriced, 20)}.")
