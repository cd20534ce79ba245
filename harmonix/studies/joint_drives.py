"""A case's converters as one circuit with its network, for where they cannot be solved one by one."""

import numpy as np
from scipy import sparse

from harmonix.base.arrays import SQRT3, Array
from harmonix.base.errors import NoSolutionError
from harmonix.elements.common import wiring
from harmonix.spectra.cycle import NoSteadyState
from harmonix.spectra.rectifiers import EVERY_ORDER, Rectifiers, Waves
from harmonix.studies.drive_groups import Group, seen_by_bridges
from harmonix.studies.solution import Penetration

_MODES = wiring.THREE_WIRE.matrix


class JointDrives:
    """Voltages and currents are per unit of each group's rating, as [group, phase, order]."""

    def __init__(
        self, start: Penetration, groups: list[Group], repeats: int, near: Waves | None
    ) -> None:
        """Join the drives to their network.

        ``repeats`` is how often the network's other voltages repeat in a cycle.
        """
        network_pu = seen_by_bridges(start, groups, EVERY_ORDER, SQRT3 * _MODES)
        if not _is_balanced(network_pu):
            repeats = min(repeats, 2)
        self._network_pu = network_pu[: start.network.scenario.settings.max_order]
        sets = [list(group.bridges.each()) for group in groups]
        self._groups = [
            k for k, bridge_set in enumerate(sets) for _ in bridge_set
        ]  # of each bridge
        self._labels = [groups[k].label for k in self._groups]
        turns = [
            np.vstack([_MODES @ turn @ _MODES.T for _, _, turn in bridge_set])
            for bridge_set in sets
        ]
        self._to_bridges = _block_diagonal(turns)
        self._to_drives = _block_diagonal(
            [turn.T / len(bridge_set) for turn, bridge_set in zip(turns, sets)]
        )
        bridges = [bridge for bridge_set in sets for bridge, _, _ in bridge_set]
        network_pu = self._to_bridges @ network_pu @ self._to_drives
        self.rectifiers = Rectifiers(bridges, network_pu, repeats, near)

    def drawn(self, terminal: Array, currents: Array, tolerance_pu: Array) -> Array:
        """Return what they would draw from a network that has these voltages while they draw ``currents``."""
        max_order = len(self._network_pu)
        volts, amps = ((_MODES @ phases).reshape(-1, max_order) for phases in (terminal, currents))
        emfs = self._to_bridges @ (volts + np.einsum("hij,jh->ih", self._network_pu, amps))
        sync_rad = np.angle((self._to_bridges @ volts[:, 0]).reshape(-1, 2) @ [1, 1j])
        try:
            bridge_amps = self.rectifiers.solve(
                emfs.reshape(-1, 2, max_order), sync_rad, tolerance_pu[self._groups]
            )
        except NoSteadyState as error:
            label = self._labels[error.bridge]
            raise NoSolutionError(f"{label} has no steady state: {error}") from None
        drawn = self._to_drives @ bridge_amps.reshape(-1, max_order)
        return _MODES.T @ drawn.reshape(len(currents), 2, -1)


def _block_diagonal(blocks: list[Array]) -> Array:
    """Return a block-diagonal matrix. Importing scipy.linalg for it takes longer than solving a plant."""
    return sparse.block_diag(blocks).toarray()


def _is_balanced(ohms: Array) -> bool:
    """Return whether a current in one sequence causes no voltage in the other."""
    (aa, ab), (ba, bb) = ([ohms[:, i::2, j::2] for j in (0, 1)] for i in (0, 1))
    return bool((np.abs(aa - bb) + np.abs(ab + ba)).max() <= 1e-9 * np.abs(ohms).max())
