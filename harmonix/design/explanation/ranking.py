"""Which of mitigate's options are shown, in what order, and the lines that name the best."""

import math
from collections.abc import Iterator, Sequence

from harmonix.design.accept import Ground
from harmonix.design.appraiser import Appraiser
from harmonix.design.explanation.options import as_it_stands, cautions, cost_line, money
from harmonix.design.option import Option
from harmonix.design.remedies import KINDS, OWN, banks
from harmonix.design.scope import WIDER_MARGINS_PCT

_MOST_COMBINATIONS = 4


def ranked(found: Sequence[Option], appraiser: Appraiser) -> list[Option]:
    """Return the options to show, in the order of their ranks. It accepts and rejects none.

    First come the cheapest of each kind and for each margin, and then the closest of each kind that
    fails. A case that passes is offered only what saves money. The user's own are all shown.
    """
    before, own = appraiser.as_it_stands, [option for option in found if OWN in option.kinds]
    ours = [option for option in found if OWN not in option.kinds and option.purchases]
    if before.passed:
        ours = [before, *(option for option in ours if option.passed and option.cost.total < 0)]
    passing = sorted((option for option in ours if option.passed), key=_preference)
    best = sorted({option.kinds: option for option in reversed(passing)}.values(), key=_preference)
    # A combination is worth showing if it is cheaper than any of its parts that passes. A new bank alone
    # is no part of a conversion, since it leaves the plain capacitor to resonate.
    combined = [
        option
        for rank, option in enumerate(best)
        if option.kinds[1:]
        and not any(
            set(other.kinds) < set(option.kinds)
            and (option.kinds, other.kinds) != (banks.KINDS, (banks.NEW_BANK,))
            for other in best[:rank]
        )
    ]
    shown = [option for option in best if not option.kinds[1:]] + combined[:_MOST_COMBINATIONS]
    shown += [option for pct in WIDER_MARGINS_PCT if (option := _with_margin(passing, pct))]
    failing = sorted((option for option in ours if option.objections), key=_closeness)
    closest = {option.kinds: option for option in reversed(failing)}
    for option in passing:
        closest.pop(option.kinds, None)
    shown += (
        one for one in closest.values() if not (one.kinds[1:] and passing) or "convert" in one.kinds
    )
    every = list({id(option): option for option in [*shown, *own]}.values())
    winners = sorted((option for option in every if option.passed), key=_preference)
    return winners + sorted((option for option in every if not option.passed), key=_closeness)


def _preference(option: Option) -> tuple[float, float, float, str]:
    """Return a sort key: the cheapest first, then the best power factor, then the widest margin."""
    pf = 1 if math.isnan(option.least_pf) else abs(option.least_pf)
    return round(option.cost.total, 6), -round(pf, 3), -option.margin_pct, option.description


def _closeness(option: Option) -> tuple[float, list[int], str]:
    """Return a sort key that puts first the option that fails by least."""
    usage = max(objection.usage for objection in option.objections)
    return usage, [KINDS.index(kind) for kind in option.kinds], option.description


def _with_margin(options: Sequence[Option], margin_pct: float) -> Option | None:
    return next((one for one in options if one.passed and one.margin_pct >= margin_pct), None)


def headlines(options: Sequence[Option], appraiser: Appraiser) -> Iterator[str]:
    """Yield the lines that name the winner, the runner-up and the options with wider margins."""
    before = appraiser.as_it_stands

    def named(option: Option) -> str:
        rank = next(rank for rank, other in enumerate(options, 1) if other is option)
        amount = "saving" if round(option.cost.total) < 0 else "at"
        return f"option {rank}, {option.description}, {amount} {money(abs(option.cost.total), appraiser)}"

    if not (passing := [option for option in options if option.passed]):
        yield "NO REMEDY that was tried passes."
        yield f"Before: {before.reason}."
        for closest in (option for option in options[:1] if option.findings):
            yield f"The closest is {named(closest)}. It fails since {closest.reason}."
        if any(one.objections == one.against(Ground.OVERLOAD) for one in options):
            yield "To accept an overload, set design.allow_overloads: true."
        return
    if (winner := passing[0]) is before:
        yield from as_it_stands(appraiser, "remedy")
        return
    total = money(abs(winner.cost.total), appraiser)
    outlay = (
        f"saves {total} more than it costs" if round(winner.cost.total) < 0 else f"costs {total}"
    )
    yield f"CHEAPEST: {winner.description}. It {outlay}, with a margin of {winner.margin_pct:.1f} %."
    yield from cautions(winner, before)
    yield cost_line(winner, appraiser)
    yield (
        "Before: the case already passes, so this is only to save money."
        if before.passed
        else f"Before: {before.reason}."
    )
    yield f"Binding: {winner.binding}."
    # One that has all of the winner's remedies would rise in price with it.
    rivals = (
        one for one in passing[1:] if OWN in one.kinds or not set(one.kinds) >= set(winner.kinds)
    )
    if runner_up := next(rivals, None):
        gap = runner_up.cost.total - winner.cost.total
        share = f" ({100 * gap / winner.cost.purchase:.0f} %)" if winner.cost.purchase else ""
        yield f"Its price could rise by {gap:,.0f}{share} before the runner-up wins: {named(runner_up)}."
    for pct in () if before.passed else WIDER_MARGINS_PCT:
        if (safer := _with_margin(passing, pct)) is None:
            if pct not in appraiser.margins_pct:
                yield f"A margin of {pct:g} % was not sought, to save time. design.margin_pct asks for one."
                return
            yield f"No option was found with a margin of {pct:g} %."
        else:
            yield f"With a margin of {pct:g} %: {'the same option' if safer is winner else named(safer)}."
