"""place-filter: the pipeline with a passive bank at every candidate bus and group of buses."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple
from uuid import UUID, uuid4

import numpy as np

from harmonix.base.errors import InputError, NoSolutionError, Note
from harmonix.base.tables import Table, Tables
from harmonix.base.workers import Lost, run_jobs
from harmonix.case.model import Case, pick
from harmonix.design.appraiser import Appraiser, bus_thd_pct
from harmonix.design.branch import named
from harmonix.design.commands.screening import screened
from harmonix.design.explanation.conclusion import Design
from harmonix.design.explanation.options import money
from harmonix.design.explanation.summary import explained, needless
from harmonix.design.explanation.tables import constraint_table, constraint_words
from harmonix.design.plant import Plant
from harmonix.design.remedies import capacitors
from harmonix.design.scope import Scope, with_options
from harmonix.design.search.banks.evolution import FULL_EFFORT, Effort
from harmonix.design.search.banks.fitness import NOTHING, Found
from harmonix.design.search.banks.search import BankSearch

RANKINGS = ("cost", "distortion")
MAX_COMBINATIONS = 200
_COLUMNS = "rank buses kvar cost worst_thd_pct verdict reason"
_OF_SEVERAL_SITES = Effort(
    beam=2, population=12, generations=(2, 4, 5), finalists=3, saving=0.2, second_looks=0
)


class Placement(NamedTuple):
    """The best bank on one combination of buses."""

    buses: tuple[str, ...]
    found: Found
    cost: float
    thd_pct: dict[str, float]
    reason: str  # why it fails, if it does

    @property
    def worst_thd_pct(self) -> float:
        return max(self.thd_pct.values(), default=math.nan)


Ranking = Callable[[Placement], tuple[object, ...]]
Workers = tuple[int | None, str | None]  # the number of processes, and a cluster's address


def _search_at(appraiser: Appraiser, plant: Plant, buses: Sequence[str]) -> BankSearch:
    """One bus gets the very search that design-filter would give it."""
    return BankSearch(
        appraiser, plant, buses, effort=_OF_SEVERAL_SITES if buses[1:] else FULL_EFFORT
    )


def _placement(appraiser: Appraiser, plant: Plant, buses: tuple[str, ...]) -> Placement:
    try:
        search, found, judged = _search_at(appraiser, plant, buses).design()
    except NoSolutionError as error:
        return Placement(buses, NOTHING, math.nan, {}, str(error))
    option = judged or appraiser.at_nominal(search.case_with(found))
    reason = option.reason
    if judged is None:
        constraints = constraint_table(search, found)
        missed = constraints.where(verdict="fail").rows()[:3] or constraints.rows()[:1]
        reason = "; ".join(constraint_words(row, with_corner=False) for row in missed)
    return Placement(buses, found, float(option.cost.total), dict(option.thd_pct), reason)


class _Job(NamedTuple):
    study: UUID  # the same for all the jobs of one plant
    appraiser: Appraiser
    buses: tuple[str, ...]


# A worker keeps the plant of its last job. Dask's workers are threads, and must not share one.
_worker = threading.local()


def _run(job: _Job) -> Placement:
    if getattr(_worker, "study", None) != job.study:
        _worker.appraiser, _worker.plant = job.appraiser, Plant(job.appraiser.scope)
        _worker.study = job.study
    return _placement(_worker.appraiser, _worker.plant, job.buses)


def _placements(
    appraiser: Appraiser, plant: Plant, groups: Sequence[tuple[str, ...]], workers: Workers
) -> Iterator[Placement]:
    jobs, scheduler = workers
    if scheduler is None and (jobs == 1 or len(groups) < 2):
        yield from (_placement(appraiser, plant, group) for group in groups)
        return
    study = uuid4()
    for _, found in run_jobs(
        _run, (_Job(study, appraiser, own) for own in groups), jobs, scheduler
    ):
        if isinstance(found, Lost):
            raise RuntimeError(found.reason)
        yield found


def _count(candidates: int, sites: int) -> int:
    return sum(math.comb(candidates, k) for k in range(1, sites + 1))


def place_filter(
    case: Case,
    *,
    buses: Iterable[str] | None = None,
    scenarios: Iterable[str] | None = None,
    max_sites: int = 1,
    rank: str = "cost",
    sensitive: Iterable[str] | None = None,
    prune: bool = False,
    max_combinations: int = MAX_COMBINATIONS,
    types: Iterable[str] | None = None,
    target_pf: float | None = None,
    max_branches: int | None = None,
    iterative: bool = False,
    summation: str | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Design:
    """Design a bank for every candidate bus and combination of up to ``max_sites``, and rank them.

    ``jobs`` is the number of processes, or None for one per core. ``scheduler`` is the address of a
    Dask cluster.
    """
    pick("rankings", rank, RANKINGS)
    if not 1 <= max_sites <= 3 or max_combinations < 1:
        raise InputError("--max-sites must be 1, 2 or 3, and --max-combinations at least 1.")
    design = {
        "types": list(types or ()) or None,
        "target_pf": target_pf,
        "max_branches": max_branches,
    }
    named_buses, held = pick("buses", buses, case.buses), pick("buses", sensitive, case.buses)
    appraiser = Appraiser(
        Scope(with_options(case, iterative, summation, **design), scenarios, held)
    )
    appraiser.refuse_what_no_remedy_mends()
    if appraiser.as_it_stands.passed and not appraiser.could_pay:
        return _needless(appraiser)
    plant = Plant(appraiser.scope)
    reasons = {plant.place(bus).bus: "" for bus in named_buses} or screened(plant)
    candidates = [bus for bus in reasons if not reasons[bus]]
    if not candidates and appraiser.as_it_stands.passed:
        return _needless(appraiser)
    if not candidates:
        raise InputError(
            "no bus passes the screening for a filter. Name the candidates with --bus."
        )
    total = _count(len(candidates), max_sites)
    if total > max_combinations and not prune:
        raise InputError(
            f"{len(candidates)} candidates on up to {max_sites} sites make {total:,} designs, at under a "
            f"second each, and the limit is {max_combinations}. --prune searches the most promising; "
            "or name fewer with --bus, or raise --max-combinations."
        )
    order = _ranking(rank)
    found = _explore(
        appraiser,
        plant,
        candidates,
        max_sites,
        max_combinations,
        order,
        (jobs, scheduler),
        progress,
    )
    notes = []
    if total > max_combinations:
        text = f"PRUNED search: {len(found)} of {total:,} combinations were tried, so a better one may exist."
        notes.append(Note("warning", "pruned_search", text))
    if appraiser.as_it_stands.passed:
        found = [
            one if one.reason or one.cost < 0 else one._replace(reason="it does not pay for itself")
            for one in found
        ]
        if all(placement.reason for placement in found):
            return _needless(appraiser)
    return _result(appraiser, plant, sorted(found, key=order), reasons, notes)


def _needless(appraiser: Appraiser) -> Design:
    design = needless(appraiser)
    return replace(design, tables=Tables(placement=Table.from_rows(_COLUMNS, []), **design.tables))


def _ranking(rank: str) -> Ranking:
    def key(option: Placement) -> tuple[object, ...]:
        merit = option.cost if rank == "cost" else option.worst_thd_pct
        miss = option.found.worst if option.reason else merit
        return bool(option.reason), float(f"{miss:.8g}"), len(option.buses), option.buses

    return key


def _explore(
    appraiser: Appraiser,
    plant: Plant,
    candidates: list[str],
    max_sites: int,
    limit: int,
    order: Ranking,
    workers: Workers,
    progress: Callable[[float], None],
) -> list[Placement]:
    """Try every combination or, within the limit, the neediest buses and then groups of the best."""
    total, found = min(_count(len(candidates), max_sites), limit), []

    def run(groups: Sequence[tuple[str, ...]]) -> None:
        for option in _placements(appraiser, plant, groups, workers):
            found.append(option)
            progress(len(found) / total)

    if _count(len(candidates), max_sites) <= limit:
        run(_groups(candidates, 1, max_sites))
        return found
    needy = [bus for bus in plant.buses_by_need() if bus in candidates]
    kept = set(needy[: limit if max_sites == 1 else max(1, limit // 2)])
    candidates = [bus for bus in candidates if bus in kept]
    run(_groups(candidates, 1, 1))
    best = [option.buses[0] for option in sorted(found, key=order)]
    while _count(len(best), max_sites) - len(best) + len(candidates) > limit:
        best.pop()
    pool = [bus for bus in candidates if bus in best]
    run(_groups(pool, 2, max_sites))
    return found


def _groups(buses: Sequence[str], fewest: int, most: int) -> list[tuple[str, ...]]:
    return [group for size in range(fewest, most + 1) for group in combinations(buses, size)]


def _result(
    appraiser: Appraiser,
    plant: Plant,
    options: list[Placement],
    reasons: dict[str, str],
    notes: list[Note],
) -> Design:
    winner, remedies = options[0], _free_remedies(appraiser, plant)
    if not winner.found.branches:
        raise NoSolutionError(winner.reason)
    # Another process may have found it, so this one judges it again in order to explain it.
    search = _search_at(appraiser, plant, winner.buses)
    design = explained(search.design() if winner.reason else search.judged(winner.found))
    tables = Tables(**_tables(plant, options, reasons), remedies=remedies, **design.tables)
    passing = sum(not option.reason for option in options)
    lines = [
        f"{passing} of {len(options)} placements pass{' in a PRUNED search' if notes else ''}.",
        design.summary,
    ]
    for row in remedies.where(verdict="pass").rows()[:1]:
        lines.append(
            f"With no purchase: capacitor {row['capacitor']}, {row['action']}, also passes. It costs "
            f"{money(row['cost'], appraiser)} in losses and on the bill."
        )
    return replace(design, tables=tables, notes=(*notes, *design.notes), summary="\n".join(lines))


def _free_remedies(appraiser: Appraiser, plant: Plant) -> Table:
    """Tabulate the changes to existing capacitors: the cheapest that passes first, and then the closest."""
    rows = []
    for variant in capacitors.variants(plant):
        try:
            option = appraiser.unless_it_fails(variant.case())
        except InputError:
            continue
        if option.binding:
            pf = np.nan_to_num(abs(option.least_pf), nan=1)
            judged = (
                "pass" if option.passed else "fail",
                option.margin_pct,
                pf,
                option.reason or str(option.binding),
            )
            merit = (round(option.cost.total, 6), -pf) if option.passed else (-option.margin_pct, 0)
            rows.append(
                (
                    (not option.passed, merit),
                    (variant.element, variant.action, *judged, float(option.cost.total)),
                )
            )
    columns = "capacitor action verdict margin_pct least_pf worst cost"
    return Table.from_rows(columns, [row for _, row in sorted(rows, key=lambda pair: pair[0])])


def _tables(plant: Plant, options: list[Placement], reasons: dict[str, str]) -> dict[str, Table]:
    rows = []
    distortion = [("none", *item) for item in bus_thd_pct(plant.before.shown).items()]
    branches = []
    for place, option in enumerate(options, 1):
        label, kvar = "+".join(option.buses), sum(b.units.kvar for b in option.found.branches)
        verdict = ("fail", option.reason) if option.reason else ("pass", "meets every constraint")
        rows.append(
            (
                np.nan if option.reason else place,
                label,
                kvar,
                option.cost,
                option.worst_thd_pct,
                *verdict,
            )
        )
        distortion += [(label, *item) for item in option.thd_pct.items()]
        for name, branch in named(plant.case, option.found.branches).items():
            circuit = branch.bus, branch.type, branch.tuned_order, branch.q
            rating = branch.units.kvar, branch.element(plant.case).rated_kv
            branches.append((label, name, *circuit, *rating))
    screening = [
        (bus, "dropped" if reason else "candidate", reason) for bus, reason in reasons.items()
    ]
    return {
        "placement": Table.from_rows(_COLUMNS, rows),
        "placement_thd": Table.from_rows("buses bus thd_pct", distortion),
        "placement_filters": Table.from_rows(
            "buses name bus type tuned_order q kvar rated_kv", branches
        ),
        "screening": Table.from_rows("bus verdict reason", screening),
    }
