"""Finds where filter banks should go: a design for every candidate, and the best of them."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.errors import InputError, NoSolutionError, Note
from harmonix.base.tables import Table, Tables
from harmonix.base.workers import Lost, run_jobs
from harmonix.case.model import Case, pick, with_buses_sensitive
from harmonix.compliance.assessment import Assessment
from harmonix.compliance.gauges import Gauge
from harmonix.compliance.transformers import thermal_loading, winding_gauges
from harmonix.compliance.verdicts import describe, worst_row
from harmonix.design.branch import named, with_branches
from harmonix.design.designer import Designer
from harmonix.design.explanation import constraint_table, constraint_words
from harmonix.design.plant import Plant
from harmonix.design.screening import bus_thd_pct, free_remedies, screened
from harmonix.design.search import Effort, Found
from harmonix.design.study import Design, explained, needless, with_design_options
from harmonix.network.network import Network
from harmonix.studies.solution import Penetration

RANKINGS = ("cost", "distortion")
MAX_COMBINATIONS = 200
_FINALISTS = 3
_MOST_WATCHED = 30
_EFFORT = {1: Effort(5, 20, 12, 5), 2: Effort(3, 12, 8, 4, saving=0.4)}
_COLUMNS = "rank buses kvar cost worst_thd_pct verdict reason"


class Option(NamedTuple):
    """The best bank on one combination of buses."""

    buses: tuple[str, ...]
    found: Found
    thd_pct: dict[str, float]
    reason: str  # why it is rejected, if it is

    @property
    def worst_thd_pct(self) -> float:
        return max(self.thd_pct.values(), default=math.nan)


def _loadings(solution: Penetration) -> dict[str, float]:
    return {
        gauge.location: float(
            thermal_loading(gauge.subject, solution.orders, gauge.sizes(solution) / rated)
        )
        for gauge, rated in winding_gauges(solution.network)
    }


class Placer:
    """A bank may neither overload a transformer nor worsen an overload that is there."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self._before = {s.network.scenario.name: _loadings(s) for s in plant.before.nominal}

    def _allowed(self, scenario: str, location: str) -> float:
        before = self._before.get(scenario.partition(" (locus")[0], {})
        return max(1.0, 1.001 * before.get(location, 0))

    def _watch(self, buses: Sequence[str], network: Network) -> list[Gauge]:
        """The transformers at the banks, and those near their rating. Full solutions see the rest."""

        def usage(gauge: Gauge, rated: float, orders: Array, amps: Array) -> Array:
            allowed = self._allowed(network.scenario.name, gauge.location)
            return thermal_loading(gauge.subject, orders, amps / rated) / allowed

        before = self._before.get(network.scenario.name, {})
        found = sorted(winding_gauges(network), key=lambda pair: -before.get(pair[0].location, 0))
        return [
            gauge._replace(kind="harmonic_overload", subject=partial(usage, gauge, rated))
            for gauge, rated in found[:_MOST_WATCHED]
            if {gauge.subject.from_bus, gauge.subject.to_bus} & set(buses)
            or before.get(gauge.location, 1) > 0.9
        ]

    def designer(self, buses: Sequence[str]) -> Designer:
        return Designer(
            self.plant, buses, watch=partial(self._watch, buses), effort=_EFFORT[min(len(buses), 2)]
        )

    def option(self, buses: tuple[str, ...]) -> Option:
        try:
            designer = self.designer(buses)
            return self.solved(designer, designer.find())
        except NoSolutionError as error:
            return Option(buses, Found((), math.nan, math.inf), {}, str(error))

    def solved(self, designer: Designer, found: Found) -> Option:
        """With the nominal network solved in full, which also sees every transformer."""
        plant, reason = self.plant, ""
        after = Assessment(with_branches(plant.case, found.branches), plant.scenarios)
        if not found.feasible:
            table = constraint_table(plant, found.branches, designer.judged(found.branches))
            reason = "; ".join(
                constraint_words(row, False) for row in table.where(verdict="fail").rows()[:3]
            )
        elif not after.passed:
            reason = describe(worst_row(after.compliance))
        for solution in after.nominal:
            for location, loading in _loadings(solution).items():
                if not reason and loading > self._allowed(solution.network.scenario.name, location):
                    reason = f"harmonic overload at {location}: {100 * loading:.1f} % of its rating"
        return Option(tuple(designer.buses), found, bus_thd_pct(after.nominal), reason)


def _options_for(job: tuple[Case, list[str] | None, Sequence[tuple[str, ...]]]) -> list[Option]:
    case, scenarios, groups = job
    return list(map(Placer(Plant(case, scenarios)).option, groups))


def _options(plant: Plant, groups: Sequence[tuple[str, ...]], jobs: int | None) -> Iterator[Option]:
    work = ((plant.case, plant.scenarios, [group]) for group in groups)
    for _, found in run_jobs(_options_for, work, jobs if len(groups) > 1 else 1):
        if isinstance(found, Lost):
            raise RuntimeError(found.reason)
        yield from found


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
    jobs: int | None = 1,
    progress: Callable[[float], None] = lambda _: None,
) -> Design:
    """Design a bank for every candidate bus and combination of up to ``max_sites``, and rank them.

    ``jobs`` is the number of processes, or None for one per core.
    """
    pick("rankings", rank, RANKINGS)
    if not 1 <= max_sites <= 3 or max_combinations < 1:
        raise InputError("--max-sites must be 1, 2 or 3, and --max-combinations at least 1.")
    options = {
        "types": list(types or ()) or None,
        "target_pf": target_pf,
        "max_branches": max_branches,
    }
    judged_case = with_buses_sensitive(
        with_design_options(case, **options), pick("buses", sensitive, case.buses)
    )
    plant, named_buses = Plant(judged_case, scenarios), pick("buses", buses, case.buses)
    if plant.before.passed and not plant.lacks_pf():
        design = needless(plant, case)
        return replace(
            design, tables=Tables(placement=Table.from_rows(_COLUMNS, []), **design.tables)
        )
    reasons = {plant.place(bus).bus: "" for bus in named_buses} or screened(plant)
    candidates = [bus for bus in reasons if not reasons[bus]]
    if not candidates:
        raise InputError(
            "no bus passes the screening for a filter. Name the candidates with --bus."
        )
    total = _count(len(candidates), max_sites)
    if total > max_combinations and not prune:
        raise InputError(
            f"{len(candidates)} candidates on up to {max_sites} sites make {total:,} designs, at about a "
            f"second each, and the limit is {max_combinations}. --prune searches the most promising; "
            "or name fewer with --bus, or raise --max-combinations."
        )
    order = _ranking(rank)
    found = _explore(plant, candidates, max_sites, max_combinations, order, jobs, progress)
    notes = []
    if total > max_combinations:
        text = f"PRUNED search: {len(found)} of {total:,} combinations were tried, so a better one may exist."
        notes.append(Note("warning", text))
    return _result(plant, case, sorted(found, key=order), order, reasons, notes)


def _ranking(rank: str) -> Callable[[Option], tuple[object, ...]]:
    def key(option: Option) -> tuple[object, ...]:
        merit = option.found.cost if rank == "cost" else option.worst_thd_pct
        miss = option.found.worst if option.reason else merit
        return bool(option.reason), float(f"{miss:.8g}"), len(option.buses), option.buses

    return key


def _explore(
    plant: Plant,
    candidates: list[str],
    max_sites: int,
    limit: int,
    order: Callable[[Option], tuple[object, ...]],
    jobs: int | None,
    progress: Callable[[float], None],
) -> list[Option]:
    """Every combination; or within the limit, the neediest buses and then groups of the best of those."""
    total, found = min(_count(len(candidates), max_sites), limit), []

    def run(groups: Sequence[tuple[str, ...]]) -> None:
        for option in _options(plant, groups, jobs):
            found.append(option)
            progress(len(found) / total)

    if _count(len(candidates), max_sites) > limit:
        needy = [bus for bus in plant.buses_by_need() if bus in candidates]
        kept = set(needy[: limit if max_sites == 1 else max(1, limit // 2)])
        candidates = [bus for bus in candidates if bus in kept]
    run([(bus,) for bus in candidates])
    best = [option.buses[0] for option in sorted(found, key=order)]
    while _count(len(best), max_sites) - len(best) + len(candidates) > limit:
        best.pop()
    pool = [bus for bus in candidates if bus in best]
    run([group for size in range(2, max_sites + 1) for group in combinations(pool, size)])
    return found


def _result(
    plant: Plant,
    case: Case,
    options: list[Option],
    order: Callable[[Option], tuple[object, ...]],
    reasons: dict[str, str],
    notes: list[Note],
) -> Design:
    placer, confirmed = Placer(plant), {}
    # A finalist that fails its full solutions at the corners gives way to the next.
    while waiting := [
        o for o in options[:_FINALISTS] if o.buses not in confirmed and o.found.branches
    ]:
        designer = placer.designer(waiting[0].buses)
        confirmed[waiting[0].buses] = outcome = designer.design("search", found=waiting[0].found)
        judged = outcome.judged
        option = placer.solved(
            designer, Found(outcome.branches, float(judged.cost[0]), float(judged.worst[0]))
        )
        if not option.reason and not outcome.passed:
            option = option._replace(reason="it fails a full solution at a tolerance corner")
        options = sorted([option if o.buses == option.buses else o for o in options], key=order)
    winner, remedies = options[0], free_remedies(plant)
    if not winner.found.branches:
        raise NoSolutionError(winner.reason)
    design = explained(plant, confirmed[winner.buses]._replace(passed=not winner.reason), case)
    tables = Tables(**_tables(plant, options, reasons), remedies=remedies, **design.tables)
    passing = sum(not option.reason for option in options)
    lines = [
        f"{passing} of {len(options)} placements pass{' in a PRUNED search' * bool(notes)}.",
        design.summary,
    ]
    for row in remedies.where(verdict="pass").rows()[:1]:
        lines.append(
            f"At no cost: capacitor {row['capacitor']}, {row['action']}, also passes, at nominal values."
        )
    return replace(design, tables=tables, notes=(*notes, *design.notes), summary="\n".join(lines))


def _tables(plant: Plant, options: list[Option], reasons: dict[str, str]) -> dict[str, Table]:
    rows = []
    distortion = [("none", *item) for item in bus_thd_pct(plant.before.nominal).items()]
    branches = []
    for place, option in enumerate(options, 1):
        label, kvar = "+".join(option.buses), sum(b.units.kvar for b in option.found.branches)
        verdict = ("fail", option.reason) if option.reason else ("pass", "meets every constraint")
        rows.append(
            (
                np.nan if option.reason else place,
                label,
                kvar,
                option.found.cost,
                option.worst_thd_pct,
                *verdict,
            )
        )
        distortion += [(label, *item) for item in option.thd_pct.items()]
        for name, b in named(plant.case, option.found.branches).items():
            branches.append((label, name, *b[:4], b.units.kvar, b.units.rated_kv))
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
