"""Which searches mitigate makes, in three rounds. Each round knows the costs that it has to beat."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

from harmonix.base.errors import HarmonixError, listed
from harmonix.design.accept import Ground
from harmonix.design.appraiser import Appraiser
from harmonix.design.commands import mitigate_jobs as jobs
from harmonix.design.commands.mitigate_jobs import Job, Prospect
from harmonix.design.option import Option
from harmonix.design.plant import Plant
from harmonix.design.remedies import banks, hybrid
from harmonix.design.remedies.drives import with_reactors
from harmonix.design.search.banks.evolution import FULL_EFFORT, LESS_EFFORT
from harmonix.design.search.choices.slots import CHOICES

_HELPS = 0.95  # the share of the excess over the limits that a helpful remedy leaves at most
_MOST_BASES = 2  # of the variants that help
_FAR_DEARER = 3  # times the price and losses of the best option
_IN_DOUBT = 0.75  # a combination may turn out to cost this share of its estimate
_AT_DRIVES = "drive treatments and active filters"


def first(appraiser: Appraiser, *_: object) -> Iterator[Job]:
    """Yield the searches for what is usually cheapest: banks and free changes."""
    scope, before, ceilings = (
        appraiser.scope,
        appraiser.as_it_stands.portable(),
        _ceilings(appraiser, ()),
    )
    names = Plant(scope).plain_capacitors() if scope.allows(banks.CONVERT) else []
    least, *wider = ceilings.items()
    together = tuple(names[: scope.settings.max_branches])
    # Each of the first two capacitors is converted alone, and all of them together.
    conversions = dict.fromkeys([*((name,) for name in names[:2]), together] if names else [])
    for convert in [*([()] if scope.allows(banks.NEW_BANK) else []), *conversions]:
        subject = f"converting {listed(convert)}" if convert else "a new bank"
        yield Job(subject, jobs.banks, appraiser, (before, convert, dict([least]), FULL_EFFORT))
        if wider:
            yield Job(subject, jobs.banks, appraiser, (before, convert, dict(wider), LESS_EFFORT))
    yield Job(
        "free changes, detuning, traps and larger equipment", jobs.variants, appraiser, (ceilings,)
    )
    if appraiser.is_slow:
        yield Job(_AT_DRIVES, jobs.survey, appraiser)


def second(
    appraiser: Appraiser, so_far: Sequence[Option], prospects: Sequence[Prospect]
) -> Iterator[Job]:
    """Yield the searches for the other remedies, alone and beside those that help."""
    scope, before, dearest = appraiser.scope, appraiser.as_it_stands, _far_dearer(appraiser, so_far)
    least_pct, bases, ceilings = (
        scope.settings.margin_pct,
        _bases(appraiser, so_far),
        _ceilings(appraiser, so_far),
    )
    kinds = None
    if appraiser.is_slow:
        ceilings = {least_pct: ceilings[least_pct]}
        kinds = [
            kind
            for kind, cost in prospects
            if cost <= (dearest if kind else ceilings[least_pct] / _IN_DOUBT)
        ]
    if kinds != []:
        yield Job(_AT_DRIVES, jobs.choices, appraiser, (before.portable(), ceilings, kinds))
    for base in bases:
        open_to_it = {
            pct: cost
            for pct, cost in ceilings.items()
            if _least_cost(appraiser, base) < cost and not base.has_margin(pct, least_pct)
        }
        if open_to_it:
            yield Job(
                f"more beside {base.description}", jobs.choices, appraiser, (base, open_to_it)
            )
    has_both = any(one.passed and one.has_bank and one.kinds[1:] for one in so_far)
    if (
        scope.allows("line_reactor")
        and scope.allows(banks.NEW_BANK)
        and not (before.passed or has_both)
    ):
        with suppress(HarmonixError):
            bases += (
                appraiser.at_nominal(case, direct=True).portable() for case in with_reactors(scope)
            )
    yield from _banks_beside(appraiser, bases, ceilings[least_pct])
    if scope.allows(hybrid.KIND) and not before.passed:
        yield Job("a hybrid filter", jobs.hybrid_filter, appraiser, (dearest,))


def third(appraiser: Appraiser, so_far: Sequence[Option], *_: object) -> Iterator[Job]:
    """With a tariff, a bank may pay for itself beside the cheapest option that has none."""
    passing = [
        one for one in so_far if one.passed and not one.has_bank and hybrid.KIND not in one.kinds
    ]
    if appraiser.costs.tariff and passing:
        ceiling = _ceilings(appraiser, so_far)[appraiser.scope.settings.margin_pct]
        yield from _banks_beside(appraiser, [min(passing, key=_cost)], ceiling)


def _cost(option: Option) -> float:
    return float(option.cost.total)


def _ceilings(appraiser: Appraiser, so_far: Sequence[Option]) -> dict[float, float]:
    margins_pct, options = appraiser.margins_pct, [appraiser.as_it_stands, *so_far]
    return {
        pct: min(
            (_cost(one) for one in options if one.has_margin(pct, margins_pct[0])), default=math.inf
        )
        for pct in margins_pct
    }


def _far_dearer(appraiser: Appraiser, so_far: Sequence[Option]) -> float:
    """Return the cost above which an option is not worth a verdict."""
    if not (appraiser.is_slow and (passing := [option for option in so_far if option.passed])):
        return math.inf
    best = min(passing, key=_cost).cost
    outlay = max(best.outlay, appraiser.costs.price({"per_active_filter": 1}))
    return float(best.total + (_FAR_DEARER - 1) * outlay)


def _banks_beside(appraiser: Appraiser, bases: Sequence[Option], ceiling: float) -> Iterator[Job]:
    scope, least_price = appraiser.scope, appraiser.costs.price({"per_branch": 1})
    for base in bases if scope.allows(banks.NEW_BANK) else ():
        if not base.has_bank and _least_cost(appraiser, base) + least_price < ceiling:
            arguments = base, (), {scope.settings.margin_pct: ceiling}, LESS_EFFORT
            yield Job(f"a bank beside {base.description}", jobs.banks, appraiser, arguments)


def _least_cost(appraiser: Appraiser, base: Option) -> float:
    return float(base.cost.outlay - appraiser.costs.most_saved())


def _bases(appraiser: Appraiser, so_far: Sequence[Option]) -> list[Option]:
    """Return what to build on: the best bank of each kind, and the cheapest variants that help."""
    before = appraiser.as_it_stands
    known = {finding.location for finding in before.findings}

    def excess(option: Option) -> float:
        return sum(one.usage - 1 for one in option.against(Ground.LIMIT, Ground.BOUND))

    def helps(option: Option) -> bool:
        is_sound = all(one.location in known for one in option.against(Ground.LIMIT, Ground.RATING))
        is_nearer = option.passed or excess(option) < _HELPS * excess(before)
        return bool(option.binding) and is_sound and is_nearer

    # The search among drive treatments and active filters finds their combinations by itself.
    alone = (one for one in so_far if not any(kind in CHOICES for kind in one.kinds))
    helpful = sorted(filter(helps, alone), key=lambda one: (not one.passed, _cost(one)))
    best = sorted({one.kinds: one for one in reversed(helpful)}.values(), key=_cost)
    return [one for one in best if one.has_bank] + [one for one in best if not one.has_bank][
        :_MOST_BASES
    ]
