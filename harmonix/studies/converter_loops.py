"""Two ways from the converters' currents to what they would draw: one by one, or jointly.

One by one, the plain fixed point diverges wherever the network's impedance exceeds a converter's own. So
each bridge takes the network's high-frequency inductance into its circuit, and its EMF makes up for that.
Each step is divided by the loop gain that a rough admittance of the bridge predicts.

That fails where a drive has no reactor, so then all are solved jointly with their network.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import SEQUENCES, Array
from harmonix.base.errors import NoSolutionError
from harmonix.base.orders import whole_orders
from harmonix.elements.loads.converter import LEAST_X_PU, Converter, rough_admittance_pu
from harmonix.spectra.bridge import Steady
from harmonix.spectra.cycle import NoSteadyState
from harmonix.spectra.symmetry import repeats_of
from harmonix.studies.drive_groups import Group, seen_by_bridges, through_filters
from harmonix.studies.joint_drives import JointDrives
from harmonix.studies.solution import Penetration, solve_penetration

TOLERANCE_PU, _JOINT_TOLERANCE_PU = 1e-5, 2e-4
_MOST_SLACK = 10
BARE_X_PU = 0.005  # a drive with less than this in its lines counts as having no reactor
MIXING = 0.7  # the share of a step that the iteration takes


class Loop:
    """From the bridges' per-unit currents, as [group, phase, order], to what they would draw."""

    def __init__(self, direct: Penetration, groups: list[Group]) -> None:
        network = direct.network
        self.scenario, self.groups = network.scenario, groups
        self.orders = whole_orders(self.scenario.settings.max_order)
        self.nodes = np.array([network.phase_nodes(group.bus) for group in groups])
        ratings = np.array([(group.volts, group.amps) for group in groups])
        self.volts, self.amps = ratings.T[..., None, None]
        self.gains, self.behind_pu = (
            values[:, None] for values in through_filters(groups, self.orders)
        )
        # A small drive follows the voltage that the large ones make, and must not hold them back.
        self.weights = self.volts * self.amps / (self.volts * self.amps).max()
        self.tolerance_pu, self.slack = TOLERANCE_PU, np.ones(self.weights.shape)
        # The currents that the network was last solved for, and that solution.
        self._solved_currents: Array | None = None
        self._solution = direct
        # Starting with no harmonics keeps the first voltages sane, however sharp a resonance is.
        self.first = np.zeros((len(groups), 3, len(self.orders)), dtype=complex)
        for k, (group, nodes) in enumerate(zip(groups, self.nodes)):
            name, amps = next(iter(group.members.items()))
            terminals = network.terminals_of(network.owner_of["converters", name], nodes)
            source, volts = direct.amps[terminals, 0] / amps, direct.volts[nodes, 0] / group.volts
            if group.filter:
                source -= group.filter.admittance_pu(self.orders[:1]) * (volts - volts.mean())
            self.first[k, :, 0] = source / self.gains[k, 0, 0]

    def resume(self, start: Penetration, near: "Seed") -> None:
        """Go on from a nearby state. ``start`` is this state, with the currents that were drawn there."""
        self.first = near.currents
        if not any(group.filter for group in self.groups):  # whose gain may have drifted
            self._solved_currents, self._solution = self.first, start

    def network(self, currents: Array, floor_pu: float = 0.0) -> Penetration:
        sources = self.gains * currents * (np.abs(currents).max(axis=(0, 1)) > floor_pu)
        converters = self.scenario.sections["converters"]
        drawing = {
            name: Converter(**vars(converters[name]) | {"drawn": source_pu * amps})
            for group, source_pu in zip(self.groups, sources)
            for name, amps in group.members.items()
        }
        return solve_penetration(self.scenario.changed({"converters": drawing}))

    def bus_volts(self, solution: Penetration) -> Array:
        whole, volts = solution.orders % 1 == 0, np.zeros(self.first.shape, dtype=complex)
        volts[..., solution.orders[whole].astype(int) - 1] = solution.volts[self.nodes][..., whole]
        return volts / self.volts

    def terminal_volts(self, currents: Array) -> Array:
        """Return the voltages at the bridges, behind any input filter."""
        if currents is not self._solved_currents:
            self._solved_currents, self._solution = currents, self.network(currents)
        return self.gains * self.bus_volts(self._solution) - self.behind_pu * currents

    def mismatch(self, currents: Array) -> Array:
        raise NotImplementedError

    def step(self, mismatch: Array) -> Array:
        """Return the change of the currents that should remove a mismatch."""
        raise NotImplementedError

    def memory(self) -> Any:
        """Return what its bridges would start from, in a state near this one."""
        raise NotImplementedError


class Seed(NamedTuple):
    """Where an iteration ended."""

    method: Callable[..., Loop]
    members: list[dict[str, float]]
    currents: Array
    bridges: Any


class OneByOne(Loop):
    """Solves each group of bridges alone, against the voltage that the network last gave it."""

    def __init__(self, direct: Penetration, groups: list[Group], near: Seed | None) -> None:
        super().__init__(direct, groups)
        self.states: list[list[Steady]] = [[] for _ in groups]
        if near is not None:
            self.resume(direct, near)
            self.states = list(near.bridges)
        impedance = seen_by_bridges(direct, groups, self.orders, SEQUENCES["positive"][None])
        own_x, dc_x = np.array(
            [(group.bridges.bridge.x, group.bridges.bridge.dc_x) for group in groups]
        ).T
        # At the top of the range the network is an inductance, or near a capacitor nothing at all.
        top, low = (impedance[k].diagonal().imag / self.orders[k] for k in (-1, 0))
        self.outside_x = np.maximum(top.clip(0, np.abs(low)), np.maximum(LEAST_X_PU - own_x, 0))
        # Without it, diodes commutate against a capacitor or a neighbour, as if they had no choke.
        is_thyristor = np.array([group.bridges.bridge.delay_rad is not None for group in groups])
        self.each_has_inductance = all(is_thyristor | (own_x + self.outside_x >= BARE_X_PU))
        admittance = rough_admittance_pu(self.orders[:, None], own_x + self.outside_x, dc_x)
        remaining = impedance - 1j * self.orders[:, None, None] * np.diag(self.outside_x)
        remaining[0] = 0
        self.gain = np.linalg.inv(np.eye(len(groups)) + admittance[:, :, None] * remaining)

    def mismatch(self, currents: Array) -> Array:
        terminals, drawn = self.terminal_volts(currents), np.empty_like(currents)
        for k, (group, x, terminal) in enumerate(
            zip(self.groups, self.outside_x.tolist(), terminals)
        ):
            sync_rad = float(np.angle(SEQUENCES["positive"].conj() @ terminal[:, 0]))
            emfs = terminal + 1j * x * self.orders * currents[k]
            try:
                drawn[k], self.states[k] = group.bridges.solve(
                    1j * x, emfs, sync_rad, self.states[k]
                )
            except NoSteadyState as error:
                raise NoSolutionError(f"{group.label} has no steady state: {error}") from None
        return drawn - currents

    def step(self, mismatch: Array) -> Array:
        return np.einsum("hij,jph->iph", self.gain, mismatch)

    def memory(self) -> Any:
        return self.states


class Jointly(Loop):
    """What is left to iterate is the load flow, the firing and any active filter."""

    def __init__(self, direct: Penetration, groups: list[Group], near: Seed | None) -> None:
        super().__init__(direct, groups)
        repeats = repeats_of(self.bus_volts(direct).swapaxes(0, 1))
        self._drives = JointDrives(direct, groups, repeats, near and near.bridges)
        # A small drive with no reactor settles last, and matters least.
        self.slack = (self.weights**-0.5).clip(max=_MOST_SLACK)
        self.tolerance_pu, self._rough_pu = _JOINT_TOLERANCE_PU, 2e-3
        if near is None:
            self.first = self.first + self.mismatch(self.first)
        else:
            self.resume(direct, near)

    def mismatch(self, currents: Array) -> Array:
        """Return what the drives would draw less ``currents``. Far from the end, they are solved roughly."""
        tolerance_pu = max(self._rough_pu, self.tolerance_pu / 4) * self.slack.ravel()
        drawn = self._drives.drawn(self.terminal_volts(currents), currents, tolerance_pu)
        self._rough_pu = min(self._rough_pu, 0.02 * np.abs((drawn - currents) / self.slack).max())
        return drawn - currents

    def step(self, mismatch: Array) -> Array:
        """Return a step that is taken nearly whole, since the drives have met their network already."""
        return mismatch / MIXING

    def memory(self) -> Any:
        return self._drives.rectifiers.waves
