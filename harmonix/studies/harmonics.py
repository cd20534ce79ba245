"""The harmonic penetration study: voltages, currents, distortion and who causes it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from harmonix.base.arrays import Array, is_harmonic, ratio, rss
from harmonix.base.errors import Note
from harmonix.base.tables import Result, Table, Tables
from harmonix.case.model import Case, Scenario, pick, scenarios_of, settings_of, with_method
from harmonix.studies.columns import (
    all_notes,
    angles,
    degrees,
    locus_notes,
    node_columns,
    terminal_columns,
    voltage_table,
)
from harmonix.studies.contributions import contribution_table, largest_contributions
from harmonix.studies.envelope import envelope, highest, of_phases
from harmonix.studies.notching import damping, notch_notes, notches
from harmonix.studies.solution import Penetration, solve_penetration
from harmonix.studies.tabulation import Tabulators, scenario_tables, separately

_DIGESTS = ("worst_currents", "largest_contributions")
# Those that a terminal shows.
_USUAL_TABLES = ("voltage_distortion", "notches", "damping", *_DIGESTS)


@dataclass(frozen=True)
class HarmonicsResult(Result):
    """A result that also has the few rows of its long tables that a terminal chooses from."""

    digests: Mapping[str, Table] = field(default_factory=dict, repr=False, compare=False)


def harmonics(
    case: Case,
    *,
    scenarios: Iterable[str] | None = None,
    buses: Iterable[str] | None = None,
    iterative: bool = False,
    summation: str | None = None,
) -> Result:
    """Solve every order that is injected, in each scenario.

    Each source's contribution is found at ``buses``: by default the PCCs and the most distorted bus.
    ``iterative`` lets converters respond to their voltage. ``summation`` overrides the case's.
    """
    chosen = pick("buses", buses, case.buses)
    case = with_method(case, iterative, summation)
    studied = scenarios_of(case, scenarios)
    notes: dict[Note, None] = {}
    steps: dict[str, list[float]] = {}  # the mismatches of each scenario's iteration

    def solve(scenario: Scenario) -> Penetration:
        if not scenario.settings.iterative:
            return solve_penetration(scenario)
        from harmonix.studies.iterative import solve_converters

        solution, steps[scenario.name] = solve_converters(scenario)
        return solution

    def observe(solution: Penetration) -> None:
        notes.update(dict.fromkeys(solution.notes()))

    tables = scenario_tables(studied, solve, observe, _tabulators(studied, chosen), _USUAL_TABLES)
    result = _result(case, studied, tables, notes)
    if not settings_of(case).iterative:
        return result
    rows = [(name, k, size) for name, sizes in steps.items() for k, size in enumerate(sizes, 1)]
    history = Table.from_rows("scenario iteration mismatch_pu", rows)
    return replace(result, tables=Tables.of(result.tables, iterations=history))


def penetration_result(case: Case, solved: Sequence[Penetration], chosen: list[str]) -> Result:
    studied, notes = [], []
    for solution in solved:
        studied.append(solution.network.scenario)
        notes += solution.notes()
    return _result(case, studied, separately(lambda: solved, _tabulators(studied, chosen)), notes)


def _tabulators(scenarios: Sequence[Scenario], chosen: list[str]) -> Tabulators:
    tabulators: Tabulators = {
        "bus_voltages": voltage_table,
        "voltage_distortion": voltage_distortion,
        "branch_currents": branch_currents,
        "current_distortion": _current_distortion,
        "injections": _injections,
        "contributions": partial(contribution_table, buses=chosen),
        "worst_currents": _worst_currents,
        "largest_contributions": partial(largest_contributions, buses=chosen),
    }
    if any(scenario.sections["converters"] for scenario in scenarios):
        return {**tabulators, "notches": notches, "damping": damping}
    return tabulators


def _result(
    case: Case,
    scenarios: Sequence[Scenario],
    tabulated: Mapping[str, Table | Callable[[], Table]],
    notes: Iterable[Note],
) -> Result:
    general = dict(tabulated)
    of_converters = {name: general.pop(name) for name in ("notches", "damping") if name in general}
    digests = Tables(**{name: general.pop(name) for name in _DIGESTS})
    tables: Tables = Tables(
        **general,
        envelope=lambda: _envelope(tables["voltage_distortion"]),
        **of_converters,
    )
    more = [locus_notes(scenario, "the phasors of harmonics") for scenario in scenarios]
    if of_converters:
        more.append(notch_notes(tables["notches"]))
    return HarmonicsResult(tables, all_notes(case, notes, *more), digests=digests)


def _envelope(distortion: Table) -> Table:
    needed = {name: distortion[name] for name in ("scenario", "bus", "phase", "thd_pct")}
    phases = of_phases(Table(**needed))
    worst = phases.take(highest(phases, ["scenario", "bus"], phases["thd_pct"]))
    return envelope(worst, ["bus"], "thd_pct")


def _distortion(orders: Array, values: Array, floor: Array | float) -> dict[str, Array]:
    """Return the columns of distortion. A fundamental under ``floor`` gives none, as it is only noise."""
    size = np.abs(values)
    fundamental = np.where(size[:, 0] > floor, size[:, 0], 0)
    worst = 1 + size[:, 1:].argmax(axis=1) if len(orders) > 1 else np.zeros(len(size), dtype=int)
    largest = size[np.arange(len(size)), worst] * (worst > 0)
    columns = {
        "thd_pct": 100 * ratio(_rss_of_sizes(size[:, _whole(orders)]), fundamental),
        "total_distortion_pct": 100 * ratio(_rss_of_sizes(size[:, 1:]), fundamental),
        "worst_order": np.where(largest > floor, orders[worst], np.nan),
        "worst_pct": 100 * ratio(largest, fundamental),
    }
    return {name: column[:, None] for name, column in columns.items()}


def _whole(orders: Array) -> Array | slice:
    """Return an index of the harmonics among these orders.

    It is a slice, which copies nothing, if it can be.
    """
    whole = is_harmonic(orders)
    return slice(1, None) if whole[1:].all() else whole


def _rss_of_sizes(sizes: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->i", sizes, sizes))


def voltage_distortion(solution: Penetration) -> Table:
    network, volts, orders = solution.network, solution.metered_volts, solution.orders
    harmonic_volts = rss(volts[:, _whole(orders)])
    return Table(
        **node_columns(network),
        v1_volt=np.abs(volts[:, :1]),
        v1_pu=np.abs(volts[:, :1]) / network.nominal_volts[:, None],
        rms_volt=rss(volts)[:, None],
        thd_of_nominal_pct=(100 * harmonic_volts / network.nominal_volts)[:, None],
        **_distortion(orders, volts, 1e-9 * network.nominal_volts),
    )


def branch_currents(solution: Penetration, terminals: Array | slice = slice(None)) -> Table:
    return Table(
        **terminal_columns(solution.network, terminals),
        order=solution.orders,
        i_amp=np.abs(solution.amps[terminals]),
        angle_deg=angles(solution, solution.amps[terminals]),
    )


def _current_distortion(solution: Penetration) -> Table:
    return Table(
        **terminal_columns(solution.network),
        i1_amp=np.abs(solution.amps[:, :1]),
        rms_amp=rss(solution.amps)[:, None],
        harmonic_amp=rss(solution.amps[:, 1:])[:, None],
        **_distortion(solution.orders, solution.amps, 1e-6),
    )


def _worst_currents(solution: Penetration) -> Table:
    """Return the most distorted conductor of each element at each of its buses."""
    amps = _current_distortion(solution)
    return amps.take(highest(amps, ["section", "element", "bus"], amps["harmonic_amp"]))


def _injections(solution: Penetration) -> Table:
    """Return the currents of each source's spectrum and of its terminals.

    A Norton shunt takes part of the spectrum's current, so the terminal's differs from it.
    """
    network = solution.network
    terminals = np.flatnonzero(
        np.isin(network.terminals.owners, solution.emissions.incidence.owners)
    )
    spectrum, terminal = solution.spectrum_amps[terminals], solution.amps[terminals, 1:]
    return Table(
        **terminal_columns(network, terminals),
        order=solution.harmonic_orders,
        spectrum_amp=np.abs(spectrum),
        spectrum_angle_deg=degrees(spectrum),
        terminal_amp=np.abs(terminal),
        terminal_angle_deg=angles(solution, terminal, 0),
    )
