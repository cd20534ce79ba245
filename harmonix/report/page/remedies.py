"""The comparison of remedies: whether it is made, and its section."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from harmonix.base.errors import HarmonixError, InputError
from harmonix.case.model import Case, settings_of
from harmonix.compliance.findings import FAIL
from harmonix.compliance.verdict import Verdict
from harmonix.design.commands.mitigate import mitigate
from harmonix.design.explanation.conclusion import Design
from harmonix.report.page.blocks import Block, Bullets, Paragraph, table

# A larger case is compared only on request, since it can take many minutes.
MOST_BUSES = 12


class Remedies(NamedTuple):
    design: Design | None = None  # what mitigate found
    is_of_before: bool = False
    why_not: str = ""  # the reason that a failing case has no comparison

    @property
    def best(self) -> dict[str, Any] | None:
        """Return the row of the cheapest option that passes, or None if nothing need be done."""
        options = self.design.tables["options"].where(verdict="pass").rows() if self.design else []
        return options[0] if options and options[0]["remedy"] != "none" else None

    @property
    def recommended_case(self) -> Case | None:
        """Return the reported case with that option."""
        return self.design.case if self.design and self.best and not self.is_of_before else None


def fails(verdict: Verdict | None) -> bool:
    return verdict is not None and verdict.outcome == FAIL


def compared(
    verdict: Verdict,
    case: Case,
    earlier: Verdict | None,
    before: Case | None,
    wanted: bool | None,
    jobs: int | None,
    progress: Callable[[float], None],
) -> Remedies:
    """Compare the remedies for the case, or on request for the earlier one if only that fails.

    ``case`` and ``before`` are as they were typed, and the verdicts have the method of the report.
    """
    if not wanted and not fails(verdict):
        return Remedies()
    is_of_before = fails(earlier) and not fails(verdict)
    if earlier is not None and before is not None and is_of_before:
        verdict, case = earlier, before
    how = "To include it, run harmonix report with --remedies."
    if wanted is False:
        return Remedies(None, is_of_before, f"No comparison of remedies was asked for. {how}")
    if wanted is None and len(case.buses) > MOST_BUSES:
        reason = f"No comparison of remedies was run, since the case has over {MOST_BUSES} buses."
        return Remedies(None, is_of_before, f"{reason} {how}")
    try:
        settings = settings_of(verdict.case)
        design = mitigate(
            case,
            scenarios=verdict.plan.scenarios,
            iterative=settings.iterative,
            summation=settings.summation,
            jobs=jobs,
            progress=progress,
        )
    except HarmonixError as error:
        if isinstance(error, InputError):  # a client has no business with the author's paths
            error = InputError(own._replace(file=Path(own.file).name) for own in error.problems)
        reason = f"The comparison of remedies was refused: {error}"
        return Remedies(None, is_of_before, f"{reason} After that, run harmonix report again.")
    return Remedies(design, is_of_before)


def section(remedies: Remedies) -> Iterator[Block]:
    if remedies.design is None:
        yield from [Paragraph(remedies.why_not)] if remedies.why_not else []
        return
    design, options = remedies.design, remedies.design.tables["options"]
    subject = "the site as it was before" if remedies.is_of_before else "this case"
    yield Paragraph(
        f"These remedies for {subject} were each judged at every switching step and tolerance "
        "corner. A cost is the price to buy, plus the present value of the changes in the losses and the "
        "bill. A saving is negative."
    )
    if design.case is not None and settings_of(design.case).iterative:
        yield Paragraph(
            "Here the converters respond to their distorted voltage, so a figure can differ from "
            "that of a direct solution."
        )
    yield Bullets(design.summary.splitlines())
    if options["remedy"].tolist() == ["none"]:
        return
    columns = [
        "rank=option",
        "description=remedy",
        "purchase_cost=to buy:,.0f",
        "loss_cost=losses:,.0f",
        "bill_cost=bill:,.0f",
        "cost:,.0f",
        "margin_pct=margin %:.1f",
        "overloads=leaves overloaded",
        *(["worse_buses=raises THD at"] if any(options["worse_buses"]) else []),
    ]
    yield from table(
        "Remedies that pass, from the cheapest.", options.where(verdict="pass"), columns
    )
    yield from table(
        "Remedies that fail: the closest of each kind.",
        options.where(verdict="fail"),
        ["rank=option", "description=remedy", "cost:,.0f", "reason=why it fails"],
    )
