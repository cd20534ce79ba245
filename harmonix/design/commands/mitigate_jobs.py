"""The searches that mitigate makes. Each can run in a process of its own."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import groupby
from typing import Any, NamedTuple

from harmonix.base.errors import HarmonixError, Note, listed
from harmonix.case.model import Case, entries_of
from harmonix.case.rewriting import rewritten, unused_name
from harmonix.design.accept import Ground
from harmonix.design.appraiser import Appraiser
from harmonix.design.clock import Stopped
from harmonix.design.commands.design_filter import bank_searches, best_of
from harmonix.design.option import Option
from harmonix.design.plant import Plant
from harmonix.design.remedies import KINDS, REMEDIES, banks, hybrid
from harmonix.design.remedies.drives import drives_of, treatments_for
from harmonix.design.search.banks.evolution import FULL_EFFORT, Effort
from harmonix.design.search.banks.search import BankDesign, BankSearch
from harmonix.design.search.choices.search import ChoiceSearch
from harmonix.design.search.choices.slots import Slots
from harmonix.design.search.loop import Search, searched
from harmonix.design.search.variants import VariantSearch

_LESS_EFFORT = Effort(
    beam=3, population=20, generations=(3, 4, 6), finalists=4, saving=0.5, second_looks=0
)
_LEAST_TREATED_SHARE = 0.1  # of the drives' kW, for reactors to be worth adding beside a bank
_HELPS = 0.95  # the share of the excess over the limits that a helpful remedy leaves at most
_MOST_BASES = 2  # of the remedies that help without passing
# A verdict takes time in proportion to the drives and the scenarios, so a larger plant gets fewer.
_DRIVE_VERDICTS, _MOST_DOUBTS = 80, 30

Ceilings = Mapping[float, float]  # for each margin, the cost to beat


class Job(NamedTuple):
    subject: str  # what it looks for, in words
    search: Callable[..., Iterator[Option]]
    appraiser: Appraiser
    arguments: tuple[Any, ...] = ()


class Answer(NamedTuple):
    options: list[Option]
    notes: list[Note]
    is_whole: bool


def run(job: Job) -> Answer:
    """Run a search. One that cannot be made gives a warning, and one that is stopped what it has."""
    options: list[Option] = []
    try:
        job.appraiser.clock.check()
        for option in job.search(job.appraiser, *job.arguments):
            options.append(option.portable())
    except Stopped:
        return Answer(options, [], is_whole=False)
    except HarmonixError as error:
        return Answer(
            options,
            [Note("warning", "not_tried", f"{job.subject} could not be tried: {error}")],
            True,
        )
    return Answer(options, [], is_whole=True)


def first_jobs(appraiser: Appraiser) -> Iterator[Job]:
    """Yield a search for each kind of remedy on the plant as it stands, the likeliest to be cheap first."""
    scope, before = appraiser.scope, appraiser.as_it_stands
    ceilings = (
        {scope.settings.margin_pct: 0.0}
        if before.passed
        else dict.fromkeys(scope.margins_pct, math.inf)
    )
    yield Job(
        "free changes, detuning, traps and larger equipment", _variants, appraiser, (ceilings,)
    )
    least = dict([next(iter(ceilings.items()))])
    if scope.allows(banks.NEW_BANK):
        yield Job("a new bank", _banks, appraiser, (None, (), least))
    yield Job(
        "drive treatments and active filters", _choices, appraiser, (before.portable(), ceilings)
    )
    for names in _conversions(appraiser):
        yield Job(f"converting {listed(names)}", _banks, appraiser, (None, names, least))
    if scope.allows(hybrid.KIND) and not before.passed:
        yield Job("a hybrid filter", _hybrid, appraiser)


def _conversions(appraiser: Appraiser) -> list[tuple[str, ...]]:
    """Return the sets of capacitors to convert: each of the first two alone, and all together."""
    scope = appraiser.scope
    names = Plant(scope).plain_capacitors() if scope.allows(banks.CONVERT) else []
    together = tuple(names[: scope.settings.max_branches])
    return list(dict.fromkeys([*((name,) for name in names[:2]), together])) if names else []


def later_jobs(appraiser: Appraiser, so_far: Sequence[Option]) -> Iterator[Job]:
    """Yield searches for the combinations and the wider margins that could still beat what has been found."""
    scope, before, costs = appraiser.scope, appraiser.as_it_stands, appraiser.costs
    least_pct, *wider_pct = scope.margins_pct[: 1 if before.passed else None]
    ceilings = {
        pct: min(
            (one.cost.total for one in [before, *so_far] if one.has_margin(pct, least_pct)),
            default=math.inf,
        )
        for pct in (least_pct, *wider_pct)
    }

    def least_cost(base: Option) -> float:
        return float(base.cost.purchase + base.cost.own_losses - costs.most_saved())

    bases = _bases(appraiser, so_far)
    for base in bases:
        if open_to_it := {
            pct: cost
            for pct, cost in ceilings.items()
            if least_cost(base) < cost and not base.has_margin(pct, least_pct)
        }:
            yield Job(f"more beside {base.description}", _choices, appraiser, (base, open_to_it))
    for base in [*bases, *_with_reactors(appraiser)] if scope.allows(banks.NEW_BANK) else ():
        is_hopeful = least_cost(base) + costs.price({"per_branch": 1}) < ceilings[least_pct]
        if is_hopeful and not _has_bank(base):
            arguments = base.case, (), {least_pct: ceilings[least_pct]}, _LESS_EFFORT
            yield Job(f"a bank beside {base.description}", _banks, appraiser, arguments)
    for bank in (base for base in bases if base.passed and _has_bank(base)):
        if open_to_it := {
            pct: ceilings[pct] for pct in wider_pct if bank.cost.total < ceilings[pct]
        }:
            yield Job(
                "a bank with more margin",
                _banks,
                appraiser,
                (None, _converted(bank), open_to_it, _LESS_EFFORT),
            )


def _has_bank(option: Option) -> bool:
    return not set(option.kinds).isdisjoint(banks.KINDS)


def _converted(option: Option) -> tuple[str, ...]:
    filters = [
        name for one in option.purchases if one.kind == banks.CONVERT for _, name in one.elements
    ]
    return tuple(entries_of(option.case, "filters")[name].replaces for name in filters)


def _bases(appraiser: Appraiser, so_far: Sequence[Option]) -> list[Option]:
    """Return the options that other remedies could build on.

    They are the best of each bank, the cheapest variants that help, and with a tariff the cheapest
    that passes with no bank.
    """
    before, by_cost = (
        appraiser.as_it_stands,
        sorted((one for one in so_far if one.binding), key=lambda one: one.cost.total),
    )
    known = {finding.location for finding in before.findings}

    def excess(option: Option) -> float:
        return sum(one.usage - 1 for one in option.against(Ground.LIMIT))

    def helps(option: Option) -> bool:
        is_sound = all(one.location in known for one in option.against(Ground.LIMIT, Ground.RATING))
        return is_sound and (option.passed or excess(option) < _HELPS * excess(before))

    best_banks: dict[tuple[str, ...], Option] = {}
    for bank in sorted(filter(_has_bank, by_cost), key=lambda one: not one.passed):
        if helps(bank):
            best_banks.setdefault(_converted(bank), bank)
    of_variants = {kind for remedy in REMEDIES if remedy.variants for kind in remedy.kinds}
    helpful: dict[tuple[str, ...], Option] = {}
    for option in (one for one in by_cost if of_variants.issuperset(one.kinds) and helps(one)):
        helpful.setdefault(option.kinds, option)
    bases = [*best_banks.values(), *list(helpful.values())[:_MOST_BASES]]
    if appraiser.costs.tariff:
        others = (
            one
            for one in by_cost
            if one.passed and not _has_bank(one) and hybrid.KIND not in one.kinds
        )
        bases += [one for one in [*others][:1] if all(one is not base for base in bases)]
    return bases


def _with_reactors(appraiser: Appraiser) -> Iterator[Option]:
    """Yield a reactor on each drive that has neither that nor a choke, which often saves a bank a branch."""
    scope, changes, treated_kw = appraiser.scope, {}, 0.0
    drives = [drive for drive in drives_of(scope.case) if drive.bus not in scope.out_of_bounds]
    for drive in (
        drives if scope.allows("line_reactor") and not appraiser.as_it_stands.passed else ()
    ):
        offered = [
            (one, [bought.kind for bought in drive.purchases(one)])
            for one in treatments_for(scope.case, drive)
        ]
        reactors = [treatment for treatment, kinds in offered if kinds == ["line_reactor"]]
        if len(reactors) > 1 and any(kinds == ["dc_choke"] for _, kinds in offered):
            changes["converters", drive.name] = reactors[0].applied
            treated_kw += drive.kw
    if treated_kw > _LEAST_TREATED_SHARE * sum(drive.kw for drive in drives):
        with suppress(HarmonixError):
            yield appraiser.at_nominal(rewritten(scope.case, changes), direct=True).portable()


def _for_each_margin(
    search: Search, appraiser: Appraiser, ceilings: Ceilings, rounds: int, found: list[Option]
) -> Iterator[Option]:
    """Yield what a search finds for each margin in turn, and add it to ``found``. It ends at one that is out of reach."""
    least_pct = appraiser.scope.settings.margin_pct
    for pct, ceiling in ceilings.items():
        known = [one.cost.total for one in found if one.has_margin(pct, least_pct)]
        for _, option in searched(search, appraiser, pct, min([ceiling, *known]), rounds):
            found.append(option)
            yield option
        if ceiling == math.inf and not any(one.has_margin(pct, least_pct) for one in found):
            return


def _variants(appraiser: Appraiser, ceilings: Ceilings) -> Iterator[Option]:
    plant = Plant(appraiser.scope)
    offered = (
        one
        for remedy in REMEDIES
        if remedy.variants and any(map(plant.scope.allows, remedy.kinds))
        for one in remedy.variants(plant)
    )
    allowed = sorted(
        (one for one in offered if plant.scope.allows(one.kind)), key=lambda one: one.kind
    )
    for _, variants in groupby(allowed, key=lambda one: one.kind):
        search, found = VariantSearch(appraiser, variants), list[Option]()
        yield from _for_each_margin(search, appraiser, ceilings, 6, found)
        if not found and not appraiser.as_it_stands.passed and (closest := search.closest()):
            yield appraiser.unless_it_fails(closest.case) if closest.binding else closest


def _choices(appraiser: Appraiser, base: Option, ceilings: Ceilings) -> Iterator[Option]:
    """On the plant as it stands, each kind is also tried alone."""
    plant = Plant(appraiser.scope, base.case)
    # A broadband filter would add its kvar to a new bank's.
    if not (slots := Slots(plant, appraiser.costs, with_broadband=not _has_bank(base))).all_kinds():
        return
    search, found = ChoiceSearch(appraiser, slots, base), list[Option]()
    doubts = min(_DRIVE_VERDICTS // (max(len(slots.drives), 1) * len(plant.direct)), _MOST_DOUBTS)
    is_first = not (base.purchases or base.passed)
    least = dict([next(iter(ceilings.items()))])
    for kind in [None, *sorted(slots.all_kinds(), key=KINDS.index)][: None if is_first else 1]:
        search.keep_to(kind, max(ceilings.values()))
        own = [one for one in found if kind is None or one.kinds == (kind,)]
        search.doubts = doubts if kind is None and is_first else doubts // 8
        for option in _for_each_margin(
            search, appraiser, least if kind else ceilings, 4 + search.doubts, own
        ):
            found.append(option)
            yield option
        if is_first and not any(one.passed for one in own):
            for option in _last_tries(search, appraiser, is_known=bool(own)):
                found.append(option)
                yield option


def _last_tries(search: ChoiceSearch, appraiser: Appraiser, is_known: bool) -> Iterator[Option]:
    """Try the combination that seems nearest, so that it can be shown, and the strongest of all."""
    for strongest in (True,) if is_known else (False, True):
        if candidate := search.nearest(strongest):
            yield (option := appraiser.unless_it_fails(candidate.case))
            if option.passed:
                search.learn(candidate, option, 0)
                margin_pct = appraiser.scope.settings.margin_pct
                yield from (
                    one for _, one in searched(search, appraiser, margin_pct, candidate.cost, 3)
                )
                return


def _banks(
    appraiser: Appraiser,
    base: Case | None,
    convert: Sequence[str],
    ceilings: Ceilings,
    effort: Effort = FULL_EFFORT,
) -> Iterator[Option]:
    """With full effort it is the search of design-filter, and gives its closest bank if none passes."""
    plant, tried = Plant(appraiser.scope, base), list[BankDesign]()
    for search in bank_searches(appraiser, plant, None, convert, effort=effort):
        yield from _for_each_margin(search, appraiser, ceilings, 6 if effort == FULL_EFFORT else 3, [])
        tried.append(search.best())
        if tried[-1].passed:
            return
    if effort == FULL_EFFORT and not appraiser.as_it_stands.passed:
        yield _closest(best_of(tried).search)


def _closest(search: BankSearch) -> Option:
    return search.appraiser.unless_it_fails(search.case_with(search.closest()))


def _hybrid(appraiser: Appraiser) -> Iterator[Option]:
    """The series filter is amply rated while a bank is sought, and then rated for what it has to insert."""
    plant, name = Plant(appraiser.scope), unused_name(appraiser.scope.case, "SAF")
    bus = plant.likely_buses()[0]
    option = appraiser.unless_it_fails(isolated := hybrid.with_series_filter(plant, bus, name))
    if not option.passed:
        search = BankSearch(appraiser, Plant(appraiser.scope, isolated), [bus], effort=_LESS_EFFORT)
        option = search.design().option or _closest(search)
    if option.findings:
        rated = hybrid.rated(option.case, name, option.findings)
        option = (
            appraiser.judged(rated)
            if option.passed
            else appraiser.priced(rated)._replace(
                objections=option.objections, findings=option.findings
            )
        )
    yield option
