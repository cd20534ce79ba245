"""Seeded Monte Carlo over tolerances, loading and the angles of harmonic sources.

Each sample has a random stream of its own, so results do not depend on how samples are shared out.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.base.errors import InputError, NoSolutionError, Note
from harmonix.base.tables import Result, Table, Tables
from harmonix.base.workers import Lost, run_jobs
from harmonix.case.model import Case, Scenario
from harmonix.case.sampling import Sampling
from harmonix.compliance.assessment import Assessment
from harmonix.compliance.meters import demand_amps, meters, short_circuit_amps
from harmonix.compliance.values import judged_values
from harmonix.compliance.verdicts import ON_THE_LIMIT
from harmonix.elements.banks.capacitor import Bank
from harmonix.elements.banks.filter import Filter
from harmonix.elements.common.element import Element
from harmonix.elements.common.emitter import Emitter
from harmonix.elements.loads.converter import Converter
from harmonix.studies.solution import solve_penetration

MAX_SAMPLES = 1_000_000
_SAMPLES_PER_JOB = 25
_MOST_VALUES = 200_000_000
_PERCENTILES = (5, 50, 95, 99)
# The fields that scale with loading, and with the supply's impedance to this power.
_LOADING = {
    "loads": ("kw", "kvar", "kva"),
    "motors": ("kw", "loading_pct"),
    "current_sources": ("amps",),
}
_IMPEDANCE = {"sc_mva": -1, "sc_ka": -1, "r1_ohm": 1, "x1_ohm": 1, "r0_ohm": 1, "x0_ohm": 1}


def _varied(section: str, one: Element, sampling: Sampling, first: float, second: float) -> Element:
    """With two draws between -1 and 1."""
    changes: dict[str, Any] = {}
    if isinstance(one, Bank):
        changes["c_drift_pct"] = one.c_drift_pct + first * sampling.capacitance_pct
    if isinstance(one, Filter):
        changes["l_drift_pct"] = one.l_drift_pct + second * sampling.inductance_pct
    if isinstance(one, Emitter | Converter):
        changes["spectrum_shift_deg"] = one.spectrum_shift_deg + second * sampling.angle_deg
    scaled = {name: 1 + first * sampling.load_pct / 100 for name in _LOADING.get(section, ())}
    if section == "sources":
        scaled = {
            name: (1 + first * sampling.source_impedance_pct / 100) ** k
            for name, k in _IMPEDANCE.items()
        }
    changes |= {
        name: value * k for name, k in scaled.items() if (value := getattr(one, name)) is not None
    }
    if isinstance(one, Converter):  # each loading is a simulation, so samples share a few
        changes["loading_pct"] = one.loading_pct * (
            1 + round(first * 10) / 10 * sampling.load_pct / 100
        )
    return type(one)(**vars(one) | changes) if changes else one


def sample_of(scenario: Scenario, seed: int, index: int) -> Scenario:
    sampling = scenario.settings.monte_carlo or Sampling()
    random = np.random.default_rng([seed, index])
    elements = [(s, name, scenario.sections[s][name]) for s, name, _ in scenario.elements()]
    shape = (len(elements), 2)
    uniform = sampling.distribution == "uniform"
    draws = random.uniform(-1, 1, shape) if uniform else (random.normal(size=shape) / 3).clip(-1, 1)
    changes: dict[str, dict[str, Element]] = {}
    for (section, name, one), (first, second) in zip(elements, draws.tolist()):
        changes.setdefault(section, {})[name] = _varied(section, one, sampling, first, second)
    return scenario.changed(changes)


class Work(NamedTuple):
    scenario: Scenario
    seed: int
    samples: range
    width: int


def _run(work: Work) -> Array:
    """Values and limits as [sample, 2, quantity]; NaN where there is no solution."""
    found = np.full((len(work.samples), 2, work.width), np.nan)
    for row, index in enumerate(work.samples):
        try:
            solution = solve_penetration(sample_of(work.scenario, work.seed, index))
        except NoSolutionError:
            continue
        rows = list(judged_values(solution, {}))
        found[row] = np.array([(one.value, one.limit) for one in rows]).T
    return found


def _with_fixed_pccs(assessment: Assessment) -> list[Scenario]:
    """I_L and Isc are facts of the site, so they stay at their nominal values in every sample."""
    fixed = []
    for solution in assessment.nominal:
        network = solution.network
        pccs = {
            name: pcc.replace(
                demand_a=demand_amps(name, pcc, assessment.largest_amps),
                sc_ka=short_circuit_amps(network, pcc) / 1e3,
            )
            for name, pcc, *_ in meters(network)
        }
        fixed.append(network.scenario.changed({"pcc": pccs}))
    return fixed


def monte_carlo(
    case: Case,
    *,
    samples: int = 1000,
    seed: int = 1,
    scenarios: Iterable[str] | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Result:
    """Percentiles of every judged quantity, and the chance that it exceeds its limit, by scenario."""
    if not 1 <= samples <= MAX_SAMPLES or seed < 0:
        raise InputError(f"--samples must be 1 to {MAX_SAMPLES:,}, and --seed at least 0.")
    nominal = Assessment(case, scenarios)
    fixed = _with_fixed_pccs(nominal)
    heads = {s.name: list(judged_values(solve_penetration(s), {})) for s in fixed}
    if samples * sum(map(len, heads.values())) > _MOST_VALUES:
        raise InputError("these samples would not fit in memory. Take fewer, or pick a --scenario.")
    found = {name: np.empty((samples, 2, len(rows))) for name, rows in heads.items()}
    work = [
        Work(s, seed, range(start, min(start + _SAMPLES_PER_JOB, samples)), len(heads[s.name]))
        for s in fixed
        for start in range(0, samples if heads[s.name] else 0, _SAMPLES_PER_JOB)
    ]
    for count, (job, values) in enumerate(
        run_jobs(_run, work, jobs if len(work) > 1 else 1, scheduler), 1
    ):
        if isinstance(values, Lost):
            raise RuntimeError(values.reason)
        found[job.scenario.name][job.samples] = values
        progress(count / len(work))
    return _result(case, nominal, heads, found, seed)


def _result(
    case: Case, nominal: Assessment, heads: dict[str, list[Any]], found: dict[str, Array], seed: int
) -> Result:
    rows, totals, notes = [], [], list(nominal.result().notes)
    for name, values in found.items():
        if not heads[name]:
            continue
        solved = ~np.isnan(values[:, 0, 0])
        if not solved.any():
            raise NoSolutionError(f'scenario "{name}": no sample has a solution.')
        # A sample with no solution is no pass.
        over = ~(values[:, 0] <= values[:, 1] * ON_THE_LIMIT)
        levels = np.percentile(values[solved, 0], [*_PERCENTILES, 100], axis=0)
        for one, mean, own, chance in zip(
            heads[name], values[solved, 0].mean(axis=0), levels.T, over.mean(axis=0)
        ):
            rows.append(
                (
                    name,
                    one.location,
                    one.quantity,
                    one.order,
                    one.limit,
                    one.value,
                    mean,
                    *own,
                    100 * chance,
                )
            )
        chance, count = over.any(axis=1).mean(), len(values)
        totals.append(
            (
                name,
                count,
                count - solved.sum(),
                100 * chance,
                100 * (chance * (1 - chance) / count) ** 0.5,
            )
        )
        if not solved.all():
            notes.append(
                Note(
                    "warning",
                    f"{count - solved.sum()} samples of {name} have no solution, and count as over.",
                )
            )
    sampling = case._settings.monte_carlo or Sampling()
    if defaults := [
        f"{key} {getattr(sampling, key)}" for key in Sampling.fields if not sampling.given(key)
    ]:
        notes.append(Note("assumption", f"monte_carlo has its defaults: {', '.join(defaults)}."))
    if nominal.on_locus:
        notes.append(Note("warning", "samples use the source's own impedance, not its locus."))
    columns = "scenario location quantity order limit nominal mean p5 p50 p95 p99 max exceed_pct"
    overall = Table.from_rows("scenario samples unsolved exceed_pct standard_error_pct", totals)
    worst = overall.rows()[int(overall["exceed_pct"].argmax())]
    summary = (
        f"Some limit is exceeded in {worst['exceed_pct']:.1f} % of {worst['samples']} samples "
        f"(scenario {worst['scenario']}, seed {seed})."
    )
    return Result(
        Tables(percentiles=Table.from_rows(columns, rows), overall=overall),
        tuple(notes),
        True,
        summary,
    )
