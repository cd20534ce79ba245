"""The searches that mitigate makes, in three rounds. Each can run in a process of its own."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

from harmonix.base.errors import HarmonixError, Note, listed
from harmonix.case.rewriting import unused_name
from harmonix.design.accept import Ground
from harmonix.design.appraiser import Appraiser, responding
from harmonix.design.clock import Stopped
from harmonix.design.commands.design_filter import best_of
from harmonix.design.option import Option
from harmonix.design.plant import Plant
from harmonix.design.remedies import KINDS, REMEDIES, banks, hybrid
from harmonix.design.remedies.drives import with_reactors
from harmonix.design.search.banks.evolution import FULL_EFFORT, LESS_EFFORT, Effort
from harmonix.design.search.banks.search import BankSearch, likeliest_searches
from harmonix.design.search.choices.search import ChoiceSearch
from harmonix.design.search.choices.slots import Slots
from harmonix.design.search.loop import RESPONSES, Search
from harmonix.design.search.variants import VariantSearch

_HELPS = 0.95  # the share of the excess over the limits that a helpful remedy leaves at most
_MOST_BASES = 2  # of the variants that help
_DOUBTS_OF_ONE_DRIVE, _MOST_DOUBTS = 100, 30  # a larger plant gets fewer
_FAR_DEARER = 3  # times the price and losses of the best option

Ceilings = Mapping[float, float]  # for each margin, the cost to beat
Found = Iterator[Option | Note]


class Job(NamedTuple):
    subject: str  # what it looks for, in words
    search: Callable[..., Found]
    appraiser: Appraiser
    arguments: tuple[Any, ...] = ()


class Answer(NamedTuple):
    options: list[Option]
    notes: list[Note]
    is_whole: bool = True


def run(job: Job) -> Answer:
    """Run a search. One that cannot be made gives a warning, and one that is stopped what it has."""
    answer = Answer([], [])
    try:
        job.appraiser.clock.check()
        for found in job.search(job.appraiser, *job.arguments):
            if isinstance(found, Note):
                answer.notes.append(found)
            else:
                answer.options.append(found.portable())
    except Stopped:
        return answer._replace(is_whole=False)
    except HarmonixError as error:
        answer.notes.append(
            Note("warning", "not_tried", f"{job.subject} could not be tried: {error}")
        )
    return answer


def _ceilings(appraiser: Appraiser, so_far: Sequence[Option]) -> dict[float, float]:
    """A case that passes is offered only what saves money, and so no wider margin."""
    before, (least_pct, *wider_pct) = appraiser.as_it_stands, appraiser.scope.margins_pct
    return {
        pct: min(
            (one.cost.total for one in [before, *so_far] if one.has_margin(pct, least_pct)),
            default=math.inf,
        )
        for pct in (least_pct, *(() if before.passed else wider_pct))
    }


def _far_dearer(appraiser: Appraiser, so_far: Sequence[Option]) -> float:
    """Return the cost above which an option is not worth a verdict."""
    passing = [option.cost for option in so_far if option.passed]
    if not (passing and appraiser.is_slow):
        return math.inf
    best = min(passing, key=lambda cost: cost.total)
    outlay = max(best.purchase + best.own_losses, appraiser.costs.price({"per_active_filter": 1}))
    return float(best.total + (_FAR_DEARER - 1) * outlay)


def first_jobs(appraiser: Appraiser, _: Sequence[Option]) -> Iterator[Job]:
    """Yield the searches for what is usually cheapest: free changes and banks."""
    scope, before, ceilings = (
        appraiser.scope,
        appraiser.as_it_stands.portable(),
        _ceilings(appraiser, ()),
    )
    yield Job(
        "free changes, detuning, traps and larger equipment", _variants, appraiser, (ceilings,)
    )
    least, *wider = ceilings.items()
    names = Plant(scope).plain_capacitors() if scope.allows(banks.CONVERT) else []
    together = tuple(names[: scope.settings.max_branches])
    # Each of the first two capacitors is converted alone, and all of them together.
    conversions = dict.fromkeys([*((name,) for name in names[:2]), together] if names else [])
    for convert in [*([()] if scope.allows(banks.NEW_BANK) else []), *conversions]:
        subject = f"converting {listed(convert)}" if convert else "a new bank"
        yield Job(subject, _banks, appraiser, (before, convert, dict([least]), FULL_EFFORT))
        if wider:
            yield Job(subject, _banks, appraiser, (before, convert, dict(wider), LESS_EFFORT))


def second_jobs(appraiser: Appraiser, so_far: Sequence[Option]) -> Iterator[Job]:
    """Yield the searches for the other remedies, alone and beside those that help."""
    scope, before, dearest = appraiser.scope, appraiser.as_it_stands, _far_dearer(appraiser, so_far)
    ceilings = {pct: min(cost, dearest) for pct, cost in _ceilings(appraiser, so_far).items()}
    least_pct, bases = scope.settings.margin_pct, _bases(appraiser, so_far)
    for base in bases:
        open_to_it = {
            pct: cost
            for pct, cost in ceilings.items()
            if _least_cost(appraiser, base) < cost and not base.has_margin(pct, least_pct)
        }
        if any(
            one.passed and base.purchases[0][:2] in (bought[:2] for bought in one.purchases)
            for one in so_far
        ):
            open_to_it.pop(least_pct, None)  # it has been built on already
        if open_to_it:
            yield Job(f"more beside {base.description}", _choices, appraiser, (base, open_to_it))
    arguments = before.portable(), ceilings, 0.0 if before.passed else dearest
    yield Job("drive treatments and active filters", _choices, appraiser, arguments)
    if scope.allows("line_reactor") and scope.allows(banks.NEW_BANK) and not before.passed:
        with suppress(HarmonixError):
            bases += (
                appraiser.at_nominal(case, direct=True).portable() for case in with_reactors(scope)
            )
    yield from _banks_beside(appraiser, bases, ceilings[least_pct])
    if scope.allows(hybrid.KIND) and not before.passed:
        yield Job("a hybrid filter", _hybrid, appraiser, (dearest,))


def third_jobs(appraiser: Appraiser, so_far: Sequence[Option]) -> Iterator[Job]:
    """With a tariff, a bank may pay for itself beside the cheapest option that has none."""
    passing = (
        one for one in so_far if one.passed and not _has_bank(one) and hybrid.KIND not in one.kinds
    )
    if appraiser.costs.tariff and (
        base := min(passing, key=lambda one: one.cost.total, default=None)
    ):
        yield from _banks_beside(
            appraiser, [base], next(iter(_ceilings(appraiser, so_far).values()))
        )


def _banks_beside(appraiser: Appraiser, bases: Sequence[Option], ceiling: float) -> Iterator[Job]:
    scope, least_price = appraiser.scope, appraiser.costs.price({"per_branch": 1})
    for base in bases if scope.allows(banks.NEW_BANK) else ():
        if not _has_bank(base) and _least_cost(appraiser, base) + least_price < ceiling:
            arguments = base, (), {scope.settings.margin_pct: ceiling}, LESS_EFFORT
            yield Job(f"a bank beside {base.description}", _banks, appraiser, arguments)


def _least_cost(appraiser: Appraiser, base: Option) -> float:
    return float(base.cost.purchase + base.cost.own_losses - appraiser.costs.most_saved())


def _has_bank(option: Option) -> bool:
    return not set(option.kinds).isdisjoint(banks.KINDS)


def _bases(appraiser: Appraiser, so_far: Sequence[Option]) -> list[Option]:
    """Return what to build on: the best bank of each kind, and the cheapest variants that help."""
    before = appraiser.as_it_stands
    known = {finding.location for finding in before.findings}

    def excess(option: Option) -> float:
        return sum(one.usage - 1 for one in option.against(Ground.LIMIT, Ground.BOUND))

    def helps(option: Option) -> bool:
        is_sound = all(one.location in known for one in option.against(Ground.LIMIT, Ground.RATING))
        return (
            bool(option.binding)
            and is_sound
            and (option.passed or excess(option) < _HELPS * excess(before))
        )

    alone = (one for one in so_far if not (_has_bank(one) and set(one.kinds) - set(banks.KINDS)))
    helpful = sorted(filter(helps, alone), key=lambda one: (not one.passed, one.cost.total))
    best_banks = {one.kinds: one for one in reversed(helpful) if _has_bank(one)}
    variants = {one.kinds: one for one in reversed(helpful) if not _has_bank(one)}
    return [
        *best_banks.values(),
        *sorted(variants.values(), key=lambda one: one.cost.total)[:_MOST_BASES],
    ]


def _for_each_margin(
    search: Search, ceilings: Ceilings, found: list[Option], *effort: int
) -> Iterator[Option]:
    """Yield what a search finds for each margin in turn, and add it to ``found``."""
    least_pct = search.appraiser.scope.settings.margin_pct
    for pct, ceiling in ceilings.items():
        known = [one.cost.total for one in found if one.has_margin(pct, least_pct)]
        for option in search.options(pct, min([ceiling, *known]), *effort):
            found.append(option)
            yield option
        if ceiling == math.inf and not any(one.has_margin(pct, least_pct) for one in found):
            return  # a wider margin is out of reach too


def _variants(appraiser: Appraiser, ceilings: Ceilings) -> Found:
    plant, allows = Plant(appraiser.scope), appraiser.scope.allows
    offered = (
        remedy.variants(plant)
        for remedy in REMEDIES
        if remedy.variants and any(map(allows, remedy.kinds))
    )
    allowed = sorted(
        (one for own in offered for one in own if allows(one.kind)), key=lambda one: one.kind
    )
    for _, variants in groupby(allowed, key=lambda one: one.kind):
        search, found = VariantSearch(appraiser, variants), list[Option]()
        yield from _for_each_margin(search, ceilings, found)
        if not found and not appraiser.as_it_stands.passed and (closest := search.closest()):
            yield appraiser.unless_it_fails(closest.case) if closest.binding else closest


def _choices(
    appraiser: Appraiser, base: Option, ceilings: Ceilings, each_kind: float | None = None
) -> Found:
    """With ``each_kind``, every kind is also tried alone, up to that cost."""
    plant, found = Plant(appraiser.scope, base.case), list[Option]()
    # A broadband filter would add its kvar to a new bank's.
    if not (slots := Slots(plant, appraiser.costs, with_broadband=not _has_bank(base))).all_kinds():
        return
    search, least_pct = ChoiceSearch(appraiser, slots, base), appraiser.scope.settings.margin_pct
    doubts = 1 if appraiser.is_slow else min(_DOUBTS_OF_ONE_DRIVE // appraiser.size, _MOST_DOUBTS)
    search.keep_to(None, max(ceilings.values()))
    search.doubts, verdicts = doubts, 3 + doubts // 4
    yield from _for_each_margin(search, ceilings, found, verdicts, RESPONSES + doubts)
    if each_kind is None:
        return
    for kind in [*sorted(slots.all_kinds(), key=KINDS.index), None]:
        own = [option for option in found if kind is None or option.kinds == (kind,)]
        search.keep_to(kind, math.inf if kind else -math.inf)
        search.doubts, known = doubts // 8, len(own)
        if kind:
            yield from _for_each_margin(search, {least_pct: each_kind}, own, 3)
        if (
            any(option.passed for option in own)
            or base.passed
            or (kind is None and each_kind < math.inf)
        ):
            pass
        elif candidate := each_kind < math.inf and search.propose(least_pct, math.inf):
            yield _not_judged(str(kind), candidate.cost)
        else:
            for option in search.last_tries(least_pct, with_nearest=not own):
                own.append(option)
                yield option
        found += own[known:]


def _not_judged(kind: str, cost: float) -> Note:
    text = (
        f"{kind} alone would cost about {float(f'{cost:.2g}'):,.0f}, far more than the best option, "
        f"and was not judged. Use --remedy {kind}."
    )
    return Note("assumption", "far_dearer", text)


def _banks(
    appraiser: Appraiser, base: Option, convert: Sequence[str], ceilings: Ceilings, effort: Effort
) -> Found:
    """With full effort it is the search of design-filter. What no bank can mend is left to the drives."""
    plant, margin_pct, tried = Plant(appraiser.scope, base.case), min(ceilings), []
    is_own, searches = effort == FULL_EFFORT, []
    if convert:
        searches = [
            BankSearch(
                appraiser, plant, [plant.existing_units(convert[0])[0]], convert, effort=effort
            )
        ]
    for search in searches or likeliest_searches(
        appraiser, plant, base, margin_pct, is_own, effort=effort
    ):
        if not is_own and search.beyond_reach(base):
            return
        own = {
            pct: cost - base.cost.purchase - base.cost.own_losses for pct, cost in ceilings.items()
        }
        if search.estimator.ignored and (
            candidate := search.best_candidate(margin_pct, math.inf, RESPONSES)
        ):
            yield (bank := appraiser.at_nominal(responding(candidate.case)))
            yield from _choices(appraiser, bank, ceilings) if bank.findings else ()
            return
        yield from _for_each_margin(search, own, [], 6 if is_own else 3)
        if not is_own or search.best().passed:
            return
        tried.append(search.best())
    if not base.passed:
        search = best_of(tried).search
        yield appraiser.unless_it_fails(search.case_with(search.closest()))


def _hybrid(appraiser: Appraiser, dearest: float) -> Found:
    """The series filter is amply rated while a bank is sought, and then rated for what it has to insert."""
    plant, name = Plant(appraiser.scope), unused_name(appraiser.scope.case, "SAF")
    bus = plant.likely_buses()[0]
    option = appraiser.at_nominal(
        isolated := hybrid.with_series_filter(plant, bus, name), direct=True
    )
    if dearest < math.inf and option.findings:
        cost = appraiser.at_nominal(
            hybrid.rated(isolated, name, option.findings), direct=True
        ).cost.total
        if cost > dearest:
            yield _not_judged(hybrid.KIND, cost)
            return
    if not (option := appraiser.unless_it_fails(isolated)).passed:
        search = BankSearch(appraiser, Plant(appraiser.scope, isolated), [bus], effort=LESS_EFFORT)
        if not search.beyond_reach(option):
            option = search.design().option or appraiser.unless_it_fails(
                search.case_with(search.closest())
            )
    yield (
        appraiser.unless_it_fails(hybrid.rated(option.case, name, option.findings))
        if option.findings
        else option
    )
