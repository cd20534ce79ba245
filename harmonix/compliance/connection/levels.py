"""At each PCC and order: the gain of the background, the site's own level and the total."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from harmonix.base.arrays import SEQUENCES, Array
from harmonix.base.tables import Table
from harmonix.case.model import Scenario
from harmonix.compliance.findings import as_shown
from harmonix.compliance.judge import Reading
from harmonix.compliance.metering.gauges import Gauge
from harmonix.compliance.metering.locus import source_ports, worst_sizes
from harmonix.compliance.states.state import State, locus_sources
from harmonix.criteria.criterion import ON_THE_LIMIT, within
from harmonix.criteria.distortion import IncrementalVoltage, VoltageDistortion
from harmonix.criteria.rules import background_pct
from harmonix.elements.supply.source import balanced, thevenin_impedance
from harmonix.spectra.spectrum import NATURAL
from harmonix.studies.background import Background

_COLUMNS = (
    "location order background_pct gain incremental_pct incremental_limit_pct total_pct "
    "total_limit_pct r_ohm x_ohm state scenario verdict margin_pct"
)


class Peak(NamedTuple):
    percent: float = 0.0
    limit_pct: float = math.inf
    ohms: complex = complex(math.nan, math.nan)
    state: State | None = None

    @property
    def usage(self) -> float:
        """Return the share of its limit, rounded so that noise cannot decide between two peaks."""
        return round(self.percent / self.limit_pct, 9)

    @property
    def rank(self) -> tuple[float, float]:
        return self.usage, round(self.percent, 9)


def grid_of(scenario: Scenario) -> str | None:
    """Return the source whose impedance is reported: the first that has a locus, or else the first."""
    live = (name for name, source in scenario.sections["sources"].items() if source.in_service)
    return next(iter(locus_sources(scenario)), None) or next(live, None)


class ConnectionLevels:
    """Each figure at its own worst, by PCC and order."""

    def __init__(self) -> None:
        self._total: dict[tuple[str, float], Peak] = {}
        self._incremental: dict[tuple[str, float], Peak] = {}
        self._gain: dict[tuple[str, float], float] = defaultdict(float)

    def add(self, reading: Reading) -> None:
        """Keep whatever in a reading is worse than was known."""
        scenario = reading.state.parent
        gauges: dict[str, Gauge] = {}
        for k, (gauge, criterion) in enumerate(reading.posts):
            is_at_a_pcc = criterion.location in scenario.sections["pcc"]
            if is_at_a_pcc and isinstance(criterion, VoltageDistortion):
                gauges[criterion.location] = gauge
                self._add_peaks(reading, k)
        if not reading.state.alone and len(reading.solution.harmonic_orders) and grid_of(scenario):
            self._add_gains(reading, gauges)

    def _add_peaks(self, reading: Reading, post: int) -> None:
        criterion, orders = reading.posts[post].criterion, reading.solution.harmonic_orders
        level, grid_ohm = next(criterion.levels(reading.sizes[post])), _own_ohm(reading)
        if reading.worst:
            phases = np.argmax(level.by_phase * ON_THE_LIMIT >= level.values, axis=0)
            on_locus = reading.worst[post].ohms[phases, np.arange(len(orders)), 0]
            grid_ohm = np.where(np.isnan(on_locus), grid_ohm, on_locus)
        peaks = self._incremental if isinstance(criterion, IncrementalVoltage) else self._total
        columns = (column.tolist() for column in (orders, level.values, level.limits, grid_ohm))
        for order, percent, limit_pct, ohms in zip(*columns):
            peak = Peak(percent, limit_pct, ohms, reading.state)
            if peak.rank > peaks.setdefault((criterion.location, order), peak).rank:
                peaks[criterion.location, order] = peak

    def _add_gains(self, reading: Reading, gauges: dict[str, Gauge]) -> None:
        scenario, background = reading.state.parent, _unit_background(reading)
        ports = reading.ports or source_ports(background, locus_sources(scenario))
        for name, gauge in gauges.items():
            nominal_volts = scenario.site.bus(scenario.sections["pcc"][name].bus).phase_volts
            gains = worst_sizes(background, ports, gauge)[:, 1:].max(axis=0) / nominal_volts
            for order, gain in zip(background.harmonic_orders.tolist(), gains.tolist()):
                self._gain[name, order] = max(self._gain[name, order], gain)

    def table(self) -> Table:
        """Return a row for each PCC and order."""
        rows, places = [], list(dict.fromkeys(name for name, _ in self._total))
        backgrounds: dict[str, dict[float, float]] = {}
        for place in places:
            for order in sorted(order for name, order in self._total if name == place):
                state = self._total[place, order].state
                assert state is not None
                if (scenario := state.parent).name not in backgrounds:
                    backgrounds[scenario.name] = background_pct(scenario)
                rows.append(self._row(place, order, backgrounds[scenario.name].get(order, 0.0)))
        return Table.from_rows(_COLUMNS, rows)

    def _row(self, place: str, order: float, background: float) -> tuple[object, ...]:
        total, incremental = (
            self._total[place, order],
            self._incremental.get((place, order), Peak()),
        )
        worst = max(total, incremental, key=lambda peak: peak.usage)
        assert worst.state is not None
        verdict, margin_pct = "no limit", math.nan
        if min(total.limit_pct, incremental.limit_pct) < math.inf:
            passes = all(within(peak.percent, peak.limit_pct) for peak in (total, incremental))
            verdict = "pass" if passes else "fail"
            margin_pct = 100 * (1 - as_shown(worst.percent) / worst.limit_pct)
        gain = as_shown(100 * self._gain.get((place, order), math.nan)) / 100
        return (
            place,
            order,
            background,
            gain,
            as_shown(incremental.percent),
            _limit(incremental),
            as_shown(total.percent),
            _limit(total),
            worst.ohms.real,
            worst.ohms.imag,
            str(worst.state),
            worst.state.parent.name,
            verdict,
            margin_pct,
        )


def _limit(peak: Peak) -> float:
    return peak.limit_pct if peak.limit_pct < math.inf else math.nan


def _own_ohm(reading: Reading) -> Array:
    """Return the grid's impedance as it was solved, in the positive sequence."""
    scenario, orders = reading.solution.network.scenario, reading.solution.actual_orders[1:]
    if (name := grid_of(reading.state.parent)) is None:
        return np.full(len(orders), complex(math.nan, math.nan))
    thevenin = scenario.sections["sources"][name].thevenin(scenario.site)._replace(phase_count=3)
    return (
        SEQUENCES["positive"].conj()
        @ thevenin_impedance(orders, [thevenin])[0]
        @ SEQUENCES["positive"]
        / 3
    )


def _unit_background(reading: Reading) -> Background:
    """Return the sources' backgrounds, scaled at each order so that the largest is nominal voltage.

    At an order that none has, the grid has that voltage in the usual sequence; a triplen is
    positive.
    """
    network, orders = reading.solution.network, reading.solution.harmonic_orders
    scenario, net = network.scenario, network.primitives
    volts: dict[int, Array] = {}
    level_pu = np.zeros(len(orders))
    for emf in (emf for emf in net.emfs if emf.is_distorted):
        passive = net.passives[emf.passive]
        none = np.zeros(len(passive.nodes))
        volts[passive.owner] = emf_volts = np.array(
            [emf.volts.get(h, none) for h in orders.tolist()]
        ).T
        level_pu = np.maximum(
            level_pu, np.abs(emf_volts[0]) / network.nominal_volts[passive.nodes[0]]
        )
    volts = {
        owner: emf_volts / np.where(level_pu, level_pu, 1) for owner, emf_volts in volts.items()
    }
    name = grid_of(reading.state.parent)
    assert name is not None
    grid, owner = scenario.sections["sources"][name], network.owner_of["sources", name]
    angles = NATURAL._replace(triplens="positive").angles(balanced(1, 0, grid.phases), orders)
    usual = scenario.site.bus(grid.bus).phase_volts * np.exp(1j * angles) * (level_pu == 0)
    volts[owner] = volts.get(owner, 0) + usual
    return Background(reading.solution.fundamental, orders, volts, scenario.settings.summation)
