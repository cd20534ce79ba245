"""Lists the states of a scenario: its switching steps, tolerance corners and frequencies."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, product

from harmonix.case.design_settings import DesignSettings, factors
from harmonix.case.model import Scenario
from harmonix.compliance.states.state import BROADBAND, Drift, State, Step, with_broadband
from harmonix.compliance.states.steps import stepped_banks
from harmonix.elements.banks.capacitor import Bank

# A scenario with more states than this is searched. An iterated state takes far longer to solve.
MOST_STATES, MOST_ITERATED_STATES = 300, 70

_BETWEEN = (0.2, 0.4, 0.6, 0.8)


def tolerance_corners(settings: DesignSettings) -> list[tuple[float, float]]:
    """Return the four pairs of a capacitance and an inductance, per unit of nominal."""
    ends = factors(settings.capacitance_tolerance_pct), factors(settings.inductance_tolerance_pct)
    return list(product(*ends))


class States:
    """The states of one scenario.

    Every bank drifts independently of the others, and every stepped bank switches by itself.

    Broadband filters drift together, to their lowest tuning and to their highest.
    """

    def __init__(self, scenario: Scenario, robust: bool) -> None:
        self.scenario, settings = scenario, scenario.settings.design or DesignSettings()
        self._banks = stepped_banks(scenario) if robust else []
        self._positions = [bank.positions() for bank in self._banks]
        off_pct = settings.frequency_tolerance_pct if robust else 0.0
        self._frequencies = list(dict.fromkeys([0.0, -off_pct, off_pct]))
        corners_pct = [
            (round(100 * (c - 1), 9), round(100 * (x - 1), 9))
            for c, x in tolerance_corners(settings)
        ]
        # For each bank, its drift at each of the four corners.
        self._corners = [
            [Drift(section, name, c, x if bank.has_reactor else 0.0) for c, x in corners_pct]
            for section, name, bank in scenario.elements()
            if robust and isinstance(bank, Bank) and bank.in_service and bank.kvar != 0
        ]
        if robust and with_broadband(scenario):
            lowest, highest = (Drift(*BROADBAND, *corners_pct[k]) for k in (0, -1))
            self._corners.append([lowest, lowest, highest, highest])
        self._corners = [
            corners
            for corners in self._corners
            if any(drift.capacitance_pct or drift.inductance_pct for drift in corners)
        ]
        self.most = MOST_ITERATED_STATES if scenario.settings.iterative else MOST_STATES
        self.count = len(self._frequencies) * math.prod(map(len, self._positions))
        if self._corners:
            self.count *= 1 + math.prod(len(set(corners)) for corners in self._corners)

    @property
    def are_searched(self) -> bool:
        return self.count > self.most

    def stream(self, governing: Callable[[], Iterable[State]]) -> Iterator[State]:
        """Yield each state once, from the one that is written.

        If they are too many, it climbs from the likely ones: the states that ``governing`` names,
        with the tightest first, get all their neighbours tried, until none is worse.
        """
        if not self.are_searched:
            yield from self._every()
            return
        seen = dict.fromkeys([*self.likely(), *self._drifting_alike(self._switched_together())])
        yield from seen
        expanded: set[State] = set()
        enough = len(seen) + self.most
        while len(seen) < enough:
            centre = next((state for state in governing() if state not in expanded), None)
            if centre is None:
                return
            expanded.add(centre)
            for state in self._neighbours(centre):
                if state not in seen:
                    seen[state] = None
                    yield state

    def other_steps(self) -> list[State]:
        """Return each other step of each bank, at nominal values and with the other banks as written."""
        return [
            State(self.scenario, steps) for positions in self._positions for steps in positions[1:]
        ]

    def likely(self, extreme_steps: bool = False) -> list[State]:
        """Return each step and frequency, at nominal values and with all banks drifting alike.

        With ``extreme_steps``, only a bank's two lowest other steps and its highest are among them.
        """
        switched = [State(self.scenario), *self.other_steps()]
        if extreme_steps:
            ends = {
                steps for positions in self._positions for steps in (*positions[:3], positions[-1])
            }
            switched = [state for state in switched if not state.steps or state.steps in ends]
        return self._drifting_alike([state.steps for state in switched])

    def _switched_together(self) -> list[tuple[Step, ...]]:
        """Return every combination of steps; or of each bank's ends; or, failing that, all open and all
        closed.
        """
        ends = [[bank.position(0), bank.position(bank.sections)] for bank in self._banks]
        for choices in (self._positions, ends):
            if math.prod(map(len, choices)) <= self.most // 5:
                return [tuple(chain(*steps)) for steps in product(*choices)]
        return [tuple(chain(*steps)) for steps in zip(*ends)]

    def _drifting_alike(self, switched: Iterable[tuple[Step, ...]]) -> list[State]:
        alike = [(), *zip(*self._corners)]
        states = (
            self._state(steps, drifts, off_pct)
            for steps, off_pct, drifts in product(switched, self._frequencies, alike)
        )
        return list(dict.fromkeys(states))

    def between_corners(self) -> list[State]:
        """Return states on the way from nominal to all low and to all high, where a sharp resonance
        could hide.
        """
        all_open = tuple(chain(*(bank.position(0) for bank in self._banks)))
        switched = [(), all_open]
        if not self.scenario.settings.iterative:
            switched += (state.steps for state in self.other_steps())
        states = []
        # A broadband filter resonates below the orders that matter, and is damped by its drive.
        has_bank = any(corners[0].bank != BROADBAND for corners in self._corners)
        if not has_bank:
            return []
        for steps, end, share in product(switched, (0, -1), _BETWEEN):
            drifts = (corners[end].scaled(share) for corners in self._corners)
            states.append(self._state(steps, drifts, 0.0))
        return list(dict.fromkeys(states))

    def _every(self) -> Iterable[State]:
        corners = [(), *product(*map(dict.fromkeys, self._corners))]
        return dict.fromkeys(
            self._state(tuple(chain(*steps)), drifts, off_pct)
            for steps in product(*self._positions)
            for off_pct in self._frequencies
            for drifts in corners
        )

    def _neighbours(self, state: State) -> Iterator[State]:
        """Yield the states that differ in one bank's corner, one bank's step, or the frequency."""
        present = {drift.bank: drift for drift in state.drifts}
        drifts = [present.get(corners[0].bank, corners[0]) for corners in self._corners]
        for k, corners in enumerate(self._corners):
            for drift in corners:
                changed = (*drifts[:k], drift, *drifts[k + 1 :])
                yield self._state(state.steps, changed, state.frequency_pct)
        for positions in self._positions:
            names = {step.name for steps in positions for step in steps}
            others = tuple(step for step in state.steps if step.name not in names)
            for steps in positions:
                yield self._state(others + steps, drifts if present else (), state.frequency_pct)
        for off_pct in self._frequencies:
            yield replace(state, frequency_pct=off_pct)

    def _state(self, steps: tuple[Step, ...], drifts: Iterable[Drift], off_pct: float) -> State:
        """Return a state, without the drifts of filters that have no section closed."""
        filters, closed = self.scenario.sections["filters"], dict(steps)
        drifts = tuple(
            drift
            for drift in drifts
            if drift.section != "filters" or closed.get(drift.name, filters[drift.name].closed)
        )
        return State(self.scenario, tuple(sorted(steps)), drifts, off_pct)
