"""The last step of every command: the case to save, and what its verdict and its cost rest on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from harmonix.base.errors import Note
from harmonix.base.tables import Result, Tables
from harmonix.case.model import Case, scenarios_of, settings_of, text_of
from harmonix.compliance.assumptions.study import Reliance, reliance_of, with_reliance
from harmonix.design.appraiser import Appraiser
from harmonix.design.explanation.options import options_table
from harmonix.design.held_demand import held_notes
from harmonix.design.option import Option
from harmonix.design.scope import Scope
from harmonix.studies.columns import all_notes

_SECONDS_FOR_DEFAULTS = (
    4  # as their cost is estimated; check --robust on the saved case takes longer
)


@dataclass(frozen=True)
class Design(Result):
    """A result that, if it passed, also has the case with its remedy, and that case's text.

    ``withheld`` says why that text is not fit to be saved, if it is not.
    """

    case: Case | None = None
    text: str = ""
    withheld: str = ""


def with_least_change(appraiser: Appraiser, case: Case, option: Option) -> Option:
    """Return an option without ``iterative: true`` in its text, if its ``case`` passes that way too."""
    if not option.passed or settings_of(option.case).iterative == settings_of(case).iterative:
        return option
    plain = appraiser.as_typed(appraiser.with_demands_held(case))
    needs_margin = bool(option.purchases)
    is_sound = plain.passed if needs_margin else plain.solved and plain.solved.verdict.passed
    return (
        plain._replace(
            cost=option.cost, purchases=option.purchases, objections=(), notes=option.notes
        )
        if is_sound
        else option
    )


def concluded(
    appraiser: Appraiser, result: Result, options: Sequence[Option], chosen: Option | None
) -> Design:
    """Return a result with the table of its ``options``, and the chosen one's case if that passes."""
    tables = result.tables
    if "options" not in tables:
        tables = Tables.of(tables, options=options_table(options, appraiser.as_it_stands))
    notes = all_notes(appraiser.scope.case, result.notes, _notes(appraiser, options, chosen))
    if chosen is None or not chosen.passed:
        return with_reliance(Design(tables, notes, result.passed, result.summary), Reliance())
    summary = result.summary
    if withheld := appraiser.elsewhere(chosen):
        summary += f"\nThe case as a whole does not pass, since {withheld}"
    solved = chosen.solved
    design = Design(tables, notes, True, summary, chosen.case, text_of(chosen.case), withheld)
    return with_reliance(
        design, reliance_of(solved.verdict, _SECONDS_FOR_DEFAULTS) if solved else Reliance()
    )


def _sets_with_fixed_kvar(scope: Scope) -> tuple[str, ...]:
    held = (
        f"machines.{name}"
        for scenario in scenarios_of(scope.case, scope.plan.scenarios)
        if not any(source.in_service for source in scenario.sections["sources"].values())
        for name, machine in scenario.sections["machines"].items()
        if machine.in_service and machine.control == "pq" and machine.kw > 0
    )
    return tuple(dict.fromkeys(held))


def _notes(
    appraiser: Appraiser, options: Sequence[Option], chosen: Option | None
) -> Iterator[Note]:
    scope = appraiser.scope
    shown = [
        option for option in options if option.purchases and (option.passed or option is chosen)
    ]
    yield from appraiser.costs.notes(
        [one for own in shown for one in own.purchases], [own.cost for own in shown]
    )
    if scope.assumes_leading_pf:
        text = (
            f"the tariff has no charge for leading kvar, so no remedy may lead by more than "
            f"{scope.settings.leading_pf:g}. Give design.leading_pf, or the tariff's leading_per_kvarh."
        )
        yield Note("assumption", "leading_pf", text)
    if shown and (held := _sets_with_fixed_kvar(scope)):
        text = (
            "its kvar is fixed, so on an island the slack set alone takes up a remedy's. If the sets "
            "share their load, give each control: slack."
        )
        yield Note("warning", "fixed_kvar", text, elements=held)
    if chosen is not None:
        yield from chosen.notes
        yield from held_notes(scope.case, chosen.case)
        if (
            chosen.passed
            and settings_of(chosen.case).iterative
            and not settings_of(scope.case).iterative
        ):
            text = "converters respond to their voltage in every option, so a saved case has iterative: true."
            yield Note("assumption", "saved_iterative", text)
