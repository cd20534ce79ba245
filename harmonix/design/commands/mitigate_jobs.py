"""The searches that mitigate makes. Each is a job, which can run in a process of its own."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from harmonix.base.errors import HarmonixError, InputError, Note
from harmonix.case.rewriting import unused_name
from harmonix.design.appraiser import Appraiser
from harmonix.design.branch import with_branches
from harmonix.design.clock import Stopped
from harmonix.design.option import Option
from harmonix.design.plant import Plant
from harmonix.design.remedies import REMEDIES, hybrid
from harmonix.design.remedies.banks import NEW_BANK
from harmonix.design.search.banks.buses import best_of, likeliest_searches
from harmonix.design.search.banks.evolution import FULL_EFFORT, LESS_EFFORT, Effort
from harmonix.design.search.banks.search import BankSearch
from harmonix.design.search.choices.search import ChoiceSearch
from harmonix.design.search.loop import RESPONSES, Search
from harmonix.design.search.variants import VariantSearch

_DOUBTS_OF_ONE_DRIVE, _MOST_DOUBTS = 100, 30  # a larger plant gets fewer
_MOST_SITES = 3
_MOST_TREATMENTS = 3  # that are judged for what a bank cannot mend

Ceilings = Mapping[float, float]  # for each margin, the cost to beat


class Prospect(NamedTuple):
    """A kind of remedy that seems to pass, and has not been judged. None stands for their combinations."""

    kind: str | None
    cost: float


Found = Iterator[Option | Prospect]


class Job(NamedTuple):
    subject: str  # what it looks for, in words
    search: Callable[..., Found]
    appraiser: Appraiser
    arguments: tuple[Any, ...] = ()


class Answer(NamedTuple):
    options: list[Option]
    prospects: list[Prospect]
    notes: list[Note]
    is_whole: bool = True


def run(job: Job) -> Answer:
    """Run a search. One that cannot be made gives a warning, and one that is stopped what it has."""
    answer = Answer([], [], [])
    try:
        job.appraiser.clock.check()
        for found in job.search(job.appraiser, *job.arguments):
            if isinstance(found, Prospect):
                answer.prospects.append(found)
            else:
                answer.options.append(found.portable())
    except Stopped:
        return answer._replace(is_whole=False)
    except HarmonixError as error:
        answer.notes.append(
            Note("warning", "not_tried", f"{job.subject} could not be tried: {error}")
        )
    return answer


def _for_each_margin(
    search: Search,
    ceilings: Ceilings,
    found: list[Option],
    verdicts: int = 6,
    responses: int = RESPONSES,
) -> Iterator[Option]:
    """Yield what a search finds for each margin in turn, and add it to ``found``."""
    least_pct = search.appraiser.scope.settings.margin_pct
    for pct, ceiling in ceilings.items():
        known = [one.cost.total for one in found if one.has_margin(pct, least_pct)]
        for option in search.options(pct, min([ceiling, *known]), verdicts, responses):
            found.append(option)
            yield option
        if ceiling == math.inf and not any(one.has_margin(pct, least_pct) for one in found):
            return  # a wider margin is out of reach too


def variants(appraiser: Appraiser, ceilings: Ceilings) -> Found:
    plant, allows = Plant(appraiser.scope), appraiser.scope.allows
    offered = (
        remedy.variants(plant)
        for remedy in REMEDIES
        if remedy.variants and any(map(allows, remedy.kinds))
    )
    allowed = sorted(
        (one for own in offered for one in own if allows(one.kind)), key=lambda one: one.kind
    )
    for _, of_one_kind in groupby(allowed, key=lambda one: one.kind):
        search, found = VariantSearch(appraiser, of_one_kind), list[Option]()
        yield from _for_each_margin(search, ceilings, found)
        if not found and not appraiser.as_it_stands.passed and (closest := search.closest()):
            yield appraiser.unless_it_fails(closest.case) if closest.binding else closest


def survey(appraiser: Appraiser) -> Found:
    """Estimate each kind of drive treatment and active filter, and solve only those that seem to fail."""
    before, least_pct = appraiser.as_it_stands, appraiser.scope.settings.margin_pct
    if (search := ChoiceSearch.beside(appraiser, before)) is None:
        return
    ceiling = 0 if before.passed else math.inf
    for kind in (None, *search.kinds):
        search.keep_to(kind, ceiling)
        if (candidate := search.propose(least_pct, ceiling)) or kind is None:
            yield Prospect(kind, candidate.cost if candidate else math.inf)
        elif not before.passed:
            yield from search.last_tries(least_pct, with_nearest=True)


def choices(
    appraiser: Appraiser,
    base: Option,
    ceilings: Ceilings,
    kinds: Sequence[str | None] = (None,),
) -> Found:
    """Add drive treatments and active filters to a base: each of some ``kinds`` alone.

    The kind None stands for their combinations, and only those must beat the ceilings.
    """
    if (search := ChoiceSearch.beside(appraiser, base)) is None:
        return
    found, least_pct = list[Option](), appraiser.scope.settings.margin_pct
    doubts = 1 if appraiser.is_slow else min(_DOUBTS_OF_ONE_DRIVE // appraiser.size, _MOST_DOUBTS)
    of_one_kind = {least_pct: 0 if appraiser.as_it_stands.passed else math.inf}
    for kind in (kind for kind in kinds if kind is None or kind in search.kinds):
        own = [option for option in found if option.kinds == (kind,)]
        known, to_beat = len(own), of_one_kind if kind else ceilings
        search.keep_to(kind, max(to_beat.values()))
        search.doubts = more = doubts // 8 if kind else doubts
        yield from _for_each_margin(search, to_beat, own, 3 + more // 4, RESPONSES + more)
        if to_beat.get(least_pct) == math.inf and not any(option.passed for option in own):
            own += (last := list(search.last_tries(least_pct, with_nearest=not own)))
            yield from last
        found += own[known:]


def banks(
    appraiser: Appraiser, base: Option, convert: Sequence[str], ceilings: Ceilings, effort: Effort
) -> Found:
    """With full effort it is the search of design-filter. What no bank can mend is left to the drives."""
    plant, is_own, tried = Plant(appraiser.scope, base.case), effort == FULL_EFFORT, []
    for search in likeliest_searches(appraiser, plant, base, None, convert, effort=effort):
        if search.beyond_reach(base):
            if is_own:
                yield from _beside_treatments(search, base, convert, ceilings)
            if appraiser.is_slow or not is_own:
                return
        yield from _for_each_margin(search, ceilings, [], 6 if is_own else 3)
        if not is_own or search.best().passed:
            return
        tried.append(search.best())
    if not base.passed:
        search = best_of(tried).search
        yield appraiser.unless_it_fails(search.case_with(search.closest()))


def bank_at_each_service(appraiser: Appraiser, ceilings: Ceilings) -> Found:
    """No one bank cleans the current of two services."""
    plant = Plant(appraiser.scope)
    likely = plant.likely_buses(most=None)
    behind = (
        next((bus for bus in likely if bus in fed), None)
        for fed in appraiser.scope.sides.services.values()
    )
    if len(buses := list(dict.fromkeys(filter(None, behind)))[:_MOST_SITES]) > 1:
        yield from _for_each_margin(
            BankSearch(appraiser, plant, buses, effort=LESS_EFFORT), ceilings, [], 3
        )


def _beside_treatments(
    bank: BankSearch, base: Option, convert: Sequence[str], ceilings: Ceilings
) -> Found:
    """Treat the drives for what a bank would leave, and then seek the bank."""
    appraiser = bank.appraiser
    if (search := ChoiceSearch.beside(appraiser, base, bank)) is None:
        return
    search.keep_to(None)
    for option in search.options(min(ceilings), verdicts=_MOST_TREATMENTS):
        yield option
        if option.findings and not bank.beyond_reach(option):
            yield from banks(appraiser, option, convert, ceilings, LESS_EFFORT)
            return


def hybrid_filter(appraiser: Appraiser, dearest: float) -> Found:
    """The series filter is amply rated while a bank is sought, and then rated for what it has to insert."""
    plant, name = Plant(appraiser.scope), unused_name(appraiser.scope.case, "SAF")
    ample, refusal = dict[str, Option](), None
    for bus in plant.likely_buses():
        try:
            ample[bus] = appraiser.at_nominal(
                hybrid.with_series_filter(plant, bus, name), direct=True
            )
        except InputError as error:
            refusal = refusal or error
    if not ample:
        raise refusal or InputError("it has no bus.")
    bus = max(
        ample, key=lambda bus: round(ample[bus].margin_pct) if ample[bus].binding else -math.inf
    )
    if dearest < math.inf and ample[bus].findings:
        rated = hybrid.rated(ample[bus].case, name, ample[bus].findings)
        if (cost := appraiser.at_nominal(rated, direct=True).cost.total) > dearest:
            yield Prospect(hybrid.KIND, cost)
            return
    if not (option := appraiser.unless_it_fails(ample[bus].case)).passed:
        search = BankSearch(
            appraiser, Plant(appraiser.scope, ample[bus].case), [bus], effort=LESS_EFFORT
        )
        if not search.beyond_reach(option):
            _, found, judged = search.design()
            alone = with_branches(plant.case, found.branches, search.closed(found))
            # Beside a bank that passes alone, the series filter would do nothing.
            if not (
                judged
                and appraiser.scope.allows(NEW_BANK)
                and appraiser.unless_it_fails(alone).passed
            ):
                option = judged or appraiser.unless_it_fails(search.case_with(search.closest()))
    if option.findings:
        option = appraiser.unless_it_fails(hybrid.rated(option.case, name, option.findings))
    yield option
