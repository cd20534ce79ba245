"""Which searches mitigate makes, in rounds. Each round knows the costs that it has to beat."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial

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
    """Yield the searches that need no cost to beat. The quick ones lead, in case of a stop."""
    scope, before = appraiser.scope, appraiser.as_it_stands.portable()
    ceilings = _ceilings(appraiser, ())
    yield Job(
        "free changes, detuning, traps and larger equipment", jobs.variants, appraiser, (ceilings,)
    )
    if not appraiser.is_slow:
        yield Job(_AT_DRIVES, jobs.choices, appraiser, (before, ceilings, CHOICES))
    least, *wider = ceilings.items()
    names = Plant(scope).plain_capacitors() if scope.allows(banks.CONVERT) else []
    together = tuple(names[: scope.settings.max_branches])
    # Each of the first two capacitors is converted alone, and all of them together.
    conversions = dict.fromkeys([*((name,) for name in names[:2]), together] if names else [])
    for convert in [*([()] if scope.allows(banks.NEW_BANK) else []), *conversions]:
        subject = f"converting {listed(convert)}" if convert else "a new bank"
        yield Job(subject, jobs.banks, appraiser, (before, convert, dict([least]), FULL_EFFORT))
        if wider:
            yield Job(subject, jobs.banks, appraiser, (before, convert, dict(wider), LESS_EFFORT))
    if appraiser.is_slow:
        yield Job(_AT_DRIVES, jobs.survey, appraiser)


def second(
    appraiser: Appraiser, so_far: Sequence[Option], prospects: Sequence[Prospect]
) -> Iterator[Job]:
    """Yield the searches for combinations, and for what is seldom cheapest."""
    scope, before = appraiser.scope, appraiser.as_it_stands
    least_pct, dearest = scope.settings.margin_pct, _far_dearer(appraiser, so_far)
    bases, ceilings = _bases(appraiser, so_far), _later_ceilings(appraiser, so_far)
    kinds = [
        kind
        for kind, cost in prospects
        if cost <= (dearest if kind else ceilings[least_pct] / _IN_DOUBT)
    ]
    if kinds or not appraiser.is_slow:
        yield Job(
            _AT_DRIVES, jobs.choices, appraiser, (before.portable(), ceilings, kinds or [None])
        )
    for base in bases:
        if open_to_it := {
            pct: cost
            for pct, cost in ceilings.items()
            if _least_cost(appraiser, base) < cost and not base.has_margin(pct, least_pct)
        }:
            yield Job(
                f"more beside {base.description}", jobs.choices, appraiser, (base, open_to_it)
            )
    bases = [base for base in bases if not base.has_bank]
    has_both = any(one.passed and one.has_bank and one.kinds[1:] for one in so_far)
    if scope.allows("line_reactor") and not (before.passed or has_both):
        with suppress(HarmonixError):
            bases += (
                appraiser.at_nominal(case, direct=True).portable() for case in with_reactors(scope)
            )
    yield from _banks_beside(appraiser, bases, ceilings)
    if scope.allows(banks.NEW_BANK) and len(scope.sides.services) > 1:
        yield Job("a bank behind each meter", jobs.bank_at_each_service, appraiser, (ceilings,))
    if scope.allows(hybrid.KIND) and not before.passed:
        yield Job("a hybrid filter", jobs.hybrid_filter, appraiser, (dearest,))


def further_bank(
    counts: Sequence[int], appraiser: Appraiser, so_far: Sequence[Option], *_: object
) -> Iterator[Job]:
    """With a tariff, a bank may pay for itself beside the best option with so many, up to one a meter."""
    for count in counts if appraiser.costs.tariff else ():
        passing = [
            one
            for one in so_far
            if one.passed and hybrid.KIND not in one.kinds
            if count == sum(bought.kind in banks.KINDS for bought in one.purchases)
        ]
        if passing and count < len(appraiser.scope.sides.services):
            yield from _banks_beside(
                appraiser, [min(passing, key=_cost)], _later_ceilings(appraiser, so_far)
            )


# Each round, with the share of the work that is done before it and after.
ROUNDS: Sequence[tuple[Callable[..., Iterator[Job]], float, float]] = (
    (first, 0, 0.6),
    (second, 0.6, 0.9),
    (partial(further_bank, (0, 1)), 0.9, 0.97),
    (partial(further_bank, (2,)), 0.97, 1),
)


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


def _later_ceilings(appraiser: Appraiser, so_far: Sequence[Option]) -> dict[float, float]:
    """Where verdicts are slow, only the first round seeks a wider margin."""
    return dict(list(_ceilings(appraiser, so_far).items())[: 1 if appraiser.is_slow else None])


def _far_dearer(appraiser: Appraiser, so_far: Sequence[Option]) -> float:
    """Return the cost above which an option is not worth a verdict."""
    if not (appraiser.is_slow and (passing := [option for option in so_far if option.passed])):
        return math.inf
    best = min(passing, key=_cost).cost
    outlay = max(best.outlay, appraiser.costs.price({"per_active_filter": 1}))
    return float(best.total + (_FAR_DEARER - 1) * outlay)


def _banks_beside(
    appraiser: Appraiser, bases: Sequence[Option], ceilings: jobs.Ceilings
) -> Iterator[Job]:
    for base in bases if appraiser.scope.allows(banks.NEW_BANK) else ():
        least_cost = _least_cost(appraiser, base) + appraiser.costs.price({"per_branch": 1})
        if open_to_it := {
            pct: cost for pct, cost in list(ceilings.items())[:2] if least_cost < cost
        }:
            yield Job(
                f"a bank beside {base.description}",
                jobs.banks,
                appraiser,
                (base, (), open_to_it, LESS_EFFORT),
            )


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
