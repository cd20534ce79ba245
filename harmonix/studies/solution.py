"""The solved state of one scenario: the load flow, and the harmonics that follow from it."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from harmonix.base.arrays import Array, is_harmonic, rss
from harmonix.base.errors import NoSolutionError, Note, listed
from harmonix.case.model import Scenario
from harmonix.elements.common.primitives import LOAD_FLOW, Remark
from harmonix.elements.loads.converter import Converter
from harmonix.elements.transformers.regulator import Regulator
from harmonix.network.demands import Demands
from harmonix.network.emissions import Emissions, emfs, injected_orders
from harmonix.network.equations import Equations, Undamped
from harmonix.network.incidence import gather
from harmonix.network.network import Network
from harmonix.network.structure import BASE_VA
from harmonix.network.summation import exponents, summed
from harmonix.studies.beyond_range import remark_on_higher_orders
from harmonix.studies.newton import Diverged, LoadFlow
from harmonix.studies.sensing import sensors_of, settle
from harmonix.studies.summation import by_source

FUNDAMENTAL = np.ones(1)

# A harmonic voltage this many times nominal is a division by rounding error, not a result.
_UNBOUNDED_PU = 1e4


class Fundamental:
    """A converged load flow. Arrays are [node, 1] and [terminal, 1], to match ``Penetration``."""

    orders = FUNDAMENTAL

    def __init__(self, network: Network) -> None:
        self.network, self.demands = network, Demands(network)
        self.equations = network.equations(LOAD_FLOW, self.demands.connections())
        rhs = emfs(network, self.equations, FUNDAMENTAL)[:, 0]
        if fixed := network.primitives.fixed_currents:
            self._fixed = gather(fixed, network.node_count)
            self._fixed_amps = np.concatenate([f.amps for f in fixed]) * network.any_live(
                self._fixed
            )
            rhs[: network.node_count] -= self._fixed.matrix.T @ self._fixed_amps
        flow = LoadFlow(self.equations, self.demands, rhs)
        try:
            state = flow.solve(self._flat_start)
        except Diverged as error:
            raise NoSolutionError(self._failure(error, flow)) from None
        except (RuntimeError, Undamped):
            raise NoSolutionError(network.prefix + str(Undamped(FUNDAMENTAL))) from None
        self.iterations = flow.iterations
        self._solution = (state.x * self.equations.scale)[:, None]
        self.volts = self._solution[: network.node_count]
        self.demand_amps = flow.currents(state) * BASE_VA / self.demands.nominal_volts
        for branch in self.demands.held[~flow.holding]:
            text = "at its reactive limit, so it does not hold its voltage"
            network.remark(Remark(int(self.demands.incidence.owners[branch]), text, warning=True))

    def _flat_start(self) -> Array:
        """Nominal voltages with every ratio and phase shift on the way from the sources."""
        network, net = self.network, self.network.primitives
        driving = {id(net.passives[emf.passive]) for emf in net.emfs}
        series = [p for p in network.passives(LOAD_FLOW) if p.conducts or id(p) in driving]
        bare = Equations(series, network.nominal_volts)
        volts = bare.solve(FUNDAMENTAL, emfs(network, bare, FUNDAMENTAL)[:, :, None])
        return volts[: network.node_count, 0, 0] / network.nominal_volts

    def _failure(self, error: Diverged, flow: LoadFlow) -> str:
        network = self.network
        voltage_pu = np.abs(error.state.x[: network.node_count])
        loaded = abs(self.demands.incidence.matrix).T @ self.demands.live > 0
        if error.loading in (0, 1):
            with np.errstate(all="ignore"):
                mismatch = np.abs(flow.mismatch(error.state))[: network.node_count]
            worst, detail = int(np.argmax(np.nan_to_num(mismatch))), "has the largest mismatch"
        else:
            worst = int(np.argmin(np.where(loaded & network.is_phase, voltage_pu, np.inf)))
            detail = (
                f"collapses first: at {100 * error.loading:.0f} % of the load it is at "
                f"{voltage_pu[worst]:.2f} pu"
            )
        return (
            f"{network.prefix}the load flow does not converge. The worst is "
            f"{network.node_label(worst)}, which {detail}. Check the loads (kW), and the "
            "impedances and grounding of what feeds them."
        )

    @cached_property
    def amps(self) -> Array:
        """The current into each terminal."""
        network, equations = self.network, self.equations
        passive = equations.branch_currents(FUNDAMENTAL, self._solution)
        drawn = network.to_terminals(self.demands.incidence) @ self.demand_amps[:, None]
        if network.primitives.fixed_currents:
            drawn += network.to_terminals(self._fixed) @ self._fixed_amps[:, None]
        return network.to_terminals(equations.incidence) @ passive + drawn

    def notes(self) -> list[Note]:
        return self.network.notes(carries_zero_sequence(self), harmonic=False) + self.warnings()

    def warnings(self) -> list[Note]:
        network = self.network
        size = np.abs(self.volts[:, 0]) / network.nominal_volts
        unusual = np.flatnonzero(network.live & network.is_phase & (np.abs(size - 1) > 0.1 + 1e-9))
        unusual = unusual[np.argsort(-np.abs(size[unusual] - 1), kind="stable")]
        worst = {int(network.node_bus[node]): node for node in unusual[::-1]}
        places = [
            f"{network.bus_names[bus]} ({size[worst[bus]]:.3f} pu)"
            for bus in dict.fromkeys(network.node_bus[unusual].tolist())
        ]
        text = (
            f"{network.prefix}voltage to ground is over 10 % from nominal at {listed(places, 4)}."
        )
        return [Note("warning", text)] if places else []


class Penetration:
    """The fundamental and every harmonic. Arrays are [node, order] and [terminal, order]."""

    seed: Any = None  # if it was iterated, what a state near it can start from

    def __init__(self, fundamental: Fundamental) -> None:
        self.fundamental, self.network = fundamental, fundamental.network
        network = self.network
        self.harmonic_orders = orders = injected_orders(network)
        self.orders = np.concatenate([FUNDAMENTAL, orders])
        self.emissions = emissions = Emissions(network)
        fundamentals = emissions.fundamentals(fundamental)
        self.drawn = emissions.drawn(orders, fundamentals)
        self.by_phasor = network.scenario.settings.summation == "phasor"
        self.alpha = exponents(network.scenario.settings.summation, self.orders)
        if self.by_phasor:
            rhs, self._drawn = self._right_hand_side()[:, :, None], self.drawn[:, :, None]
        else:
            rhs, self._drawn = by_source(network, emissions, orders, self.drawn)
        # The voltages are a view of the solution, which a large network cannot afford twice.
        unknowns = np.zeros((len(rhs), len(self.orders), rhs.shape[2]), dtype=complex)
        unknowns[: network.node_count, :1, 0] = fundamental.volts
        self._solution = solve_harmonics(network, orders, rhs, unknowns[:, 1:])
        self.sensors = sensors_of(emissions, orders, fundamentals)
        if self.sensors:
            self._drawn = self._drawn.copy()
            settle(self.sensors, self._solution, self._drawn)
            self._count_sensors()
        self._volts = unknowns[: network.node_count]
        self.volts = self.total(self._volts)

    def _count_sensors(self) -> None:
        """In the phasor sums of what is drawn."""
        for sensor in self.sensors:
            self.drawn[sensor.branches] = self._drawn[sensor.branches].sum(axis=2)

    def _right_hand_side(self) -> Array:
        rhs = emfs(self.network, self.network.harmonic, self.harmonic_orders)
        rhs[: self.network.node_count] -= self.emissions.incidence.matrix.T @ self.drawn
        return rhs

    @cached_property
    def rhs(self) -> Array:
        """The injected currents and the EMFs, as [unknown, order], without the fundamental."""
        return self._right_hand_side()

    def total(self, parts: Array) -> Array:
        """Phasors; or where sources add by size, sizes with only the fundamental's angle."""
        if self.by_phasor:
            return parts[:, :, 0]
        return np.hstack([parts[:, :1, 0], self.summed(parts)[:, 1:]])

    @cached_property
    def spectrum_amps(self) -> Array:
        """What the spectra alone draw at each terminal, without the fundamental."""
        return self.network.to_terminals(self.emissions.incidence) @ self.drawn

    @cached_property
    def _amps(self) -> Array:
        network, orders = self.network, self.harmonic_orders
        to_terminals = network.to_terminals(self.emissions.incidence)
        part_count = self._solution.shape[2]
        amps = np.zeros((to_terminals.shape[0], len(self.orders), part_count), dtype=complex)
        amps[:, :1, 0], harmonic = self.fundamental.amps, amps[:, 1:]
        for run in network.harmonic.short_runs(len(orders)):
            harmonic[:, run] = network.passive_amps(orders[run], self._solution[:, run])
            for part in range(part_count):
                harmonic[:, run, part] += to_terminals @ self._drawn[:, run, part]
        return amps

    @cached_property
    def amps(self) -> Array:
        """The current into each terminal."""
        return self.total(self._amps)

    @property
    def actual_orders(self) -> Array:
        """In multiples of the rated frequency, from which the system may have drifted."""
        return self.orders * self.network.scenario.settings.frequency_pu

    @property
    def parts(self) -> tuple[Array, Array]:
        """Voltages and currents as [row, order, part], where the parts are summed by size."""
        return self._volts, self._amps

    @cached_property
    def metered_volts(self) -> Array:
        """As ``volts``, but a phase is to its bus's neutral where there is one."""
        neutrals = self.network.neutrals
        return self.total(neutrals.subtracted(self._volts)) if neutrals.exist else self.volts

    def thd_volts(self) -> Array:
        """At each node, the root-sum-square of the whole orders."""
        return rss(self.metered_volts[:, is_harmonic(self.orders)])

    def summed(self, parts: Array, orders: Any = slice(None)) -> Array:
        """Sizes from phasors as [..., order, part]. ``orders`` picks those that are present."""
        return summed(parts, self.alpha[orders])

    def _remark_on_sources(self) -> None:
        network, net = self.network, self.network.primitives
        live = set(self.emissions.incidence.owners[np.abs(self.drawn).any(axis=1)].tolist())
        background = [net.passives[emf.passive].owner for emf in net.emfs if emf.is_distorted]
        sources = {item.owner for item in net.emissions if item.cancels is None} & live | set(
            background
        )
        spectra = network.scenario.sections["spectra"]
        for owner in sorted(sources) if self.by_phasor and len(sources) > 1 else ():
            element = network.elements[owner][2]
            named = getattr(element, "spectrum", None) or getattr(element, "voltage_spectrum", None)
            table = spectra[named] if named else getattr(element, "maker", None)
            if table and not table.has_angles:
                text = (
                    "its spectrum has no angles, so they are 0 in the phasor sum, which may cancel or "
                    "add by chance; give them, or use summation: arithmetic"
                )
                network.remark(Remark(owner, text))
        emitting = self.emissions.incidence.owners[self.emissions.live]
        remark_on_higher_orders(network, set(emitting.tolist()))
        thd = self.thd_volts() / network.nominal_volts
        for owner in live:
            element = network.elements[owner][2]
            if (
                isinstance(element, Converter)
                and element.has_bridge
                and element.drawn is None
                and thd[network.phase_nodes(element.bus)].max() > 0.1
            ):
                text = "THD at its bus is over 10 %, which changes what it draws; use --iterative"
                network.remark(Remark(owner, text, warning=True))

    def notes(self) -> list[Note]:
        self._remark_on_sources()
        self.emissions.remark_on_trapped_orders(self.harmonic_orders, self.drawn)
        notes = self.network.notes(carries_zero_sequence(self)) + self.fundamental.warnings()
        if not len(self.harmonic_orders):
            text = "nothing injects harmonics, so all distortion is zero. Give a load a spectrum."
            notes.append(Note("warning", self.network.prefix + text))
        return notes


def solve_harmonics(network: Network, orders: Array, rhs: Array, out: Array | None = None) -> Array:
    try:
        solution = network.harmonic.solve(orders, rhs, out=out)
        size = np.abs(solution[: network.node_count])
        size /= network.nominal_volts[:, None, None]
        if (unbounded := size.max(axis=0).max(axis=1, initial=0) > _UNBOUNDED_PU).any():
            raise Undamped(orders[unbounded])
    except Undamped as error:
        raise NoSolutionError(network.prefix + str(error)) from None
    return solution


def carries_zero_sequence(solution: Fundamental | Penetration) -> Array:
    """Which elements return current through ground or a neutral, at any order."""
    network = solution.network
    owners, nodes = network.terminals
    amps = (
        solution.amps
        if isinstance(solution, Fundamental)
        else solution.parts[1].reshape(len(nodes), -1)
    )
    is_phase = network.is_phase[nodes]
    starts = np.flatnonzero(
        np.diff(owners * network.node_count + network.node_bus[nodes], prepend=-1)
    )
    layout = is_phase.astype(float), np.arange(len(nodes)), np.append(starts, len(nodes))
    residual = rss(sparse.csr_array(layout) @ amps)  # of each element's phases at each of its buses
    carries = residual > 1e-4 * np.maximum.reduceat(rss(amps) * is_phase, starts) + 1e-6
    return np.bincount(owners[starts], carries, len(network.elements)) > 0


def solve_fundamental(scenario: Scenario) -> Fundamental:
    """The load flow, once every controlled regulator has settled."""
    tried: set[tuple[tuple[int, ...], ...]] = set()
    while True:
        flow = Fundamental(Network(scenario))
        regulators = controlled_regulators(scenario)
        stepped = {
            name: one.stepped(*regulator_output(flow, name)) for name, one in regulators.items()
        }
        moving = [
            name for name, one in stepped.items() if (one.ratios != regulators[name].ratios).any()
        ]
        if not moving:
            _note_regulators_at_limit(flow, regulators)
            return flow
        if (state := tuple(one.taps for one in stepped.values())) in tried or len(tried) > 200:
            raise NoSolutionError(
                f"{flow.network.prefix}regulator {listed(moving)} hunts between taps. "
                "Widen band_volt to more than one step, or fix the taps."
            )
        tried.add(state)
        scenario = scenario.changed({"regulators": stepped})


def controlled_regulators(scenario: Scenario) -> dict[str, Regulator]:
    regulators = scenario.sections["regulators"].items()
    return {name: one for name, one in regulators if one.in_service and one.controlled}


def regulator_output(flow: Fundamental, name: str) -> tuple[Array, Array]:
    """The voltages at a regulator's to bus, and the currents that it delivers there."""
    network = flow.network
    regulator = network.scenario.sections["regulators"][name]
    nodes = np.array(regulator.nodes(network.primitives)[len(regulator.phases) :])
    terminals = network.terminals_of(network.owner_of["regulators", name], nodes)
    return flow.volts[nodes, 0], -flow.amps[terminals, 0]


def _note_regulators_at_limit(flow: Fundamental, regulators: dict[str, Regulator]) -> None:
    for name, regulator in regulators.items():
        if max(map(abs, regulator.taps)) == regulator.max_tap:
            owner = flow.network.owner_of["regulators", name]
            flow.network.remark(Remark(owner, "is on its last tap", warning=True))


def settled_network(scenario: Scenario) -> Network:
    """The network at its solved taps, with no load flow unless a regulator needs one."""
    return (
        solve_fundamental(scenario).network
        if controlled_regulators(scenario)
        else Network(scenario)
    )


def solve_penetration(scenario: Scenario) -> Penetration:
    return Penetration(solve_fundamental(scenario))
