"""The screen's figures for many plans, each corrected by the nearest plan that the judge has seen."""

from collections.abc import Iterable

import numpy as np

from harmonix.base.arrays import Array
from harmonix.compliance.findings import Finding, tightest_first
from harmonix.mitigation.screen import Limit, Screen

# A value is corrected as if this share of its limit were added, so that one near zero scales nothing.
_OFFSET = 0.15
# How far apart two plans are taken to be, beside the difference between their figures.
_PER_DIFFERENT_SLOT, _PER_FRAME = 0.3, 0.02
_MOST_USAGE = 1e3  # stands in for an unbounded level


class Forecast:
    def __init__(self, screen: Screen, plans: Array) -> None:
        self._screen, self._plans, self._fast = screen, plans, screen.usage(plans)
        self._corrected = self._fast.copy()
        self._scenarios = np.array([limit.scenario for limit in screen.limits], dtype=object)
        self._nearest = {name: np.full(len(plans), np.inf) for name in set(self._scenarios)}

    def learn(self, row: int, findings: Iterable[Finding]) -> None:
        """Correct the plans near one plan by what the judge found for it."""
        full: dict[int, float] = {}
        for finding in reversed(tightest_first(findings)):
            if (
                column := self._screen.columns.get(Limit(finding.scenario, *finding.key))
            ) is not None:
                full[column] = min(finding.usage, _MOST_USAGE)
        apart = np.abs(self._fast - self._fast[row]).max(axis=1) / (1 + self._fast[row].max())
        apart += _PER_DIFFERENT_SLOT * (self._plans != self._plans[row]).mean(axis=1)
        frames = self._plans[:, self._screen.drive_count :]
        apart += _PER_FRAME * np.abs(frames - frames[row]).sum(axis=1)
        for scenario in {self._scenarios[column] for column in full}:
            columns = [column for column in full if self._scenarios[column] == scenario]
            judged = np.array([full[column] for column in columns])
            factors = (judged + _OFFSET) / (self._fast[row, columns] + _OFFSET)
            is_nearer = apart <= self._nearest[scenario]
            self._nearest[scenario][is_nearer] = apart[is_nearer]
            cells = np.ix_(is_nearer, columns)
            self._corrected[cells] = (self._fast[cells] + _OFFSET) * factors - _OFFSET

    def usage(self, aim: float) -> Array:
        """Return the largest share of a limit that each plan would use.

        A bank's duty needs no margin, so it is scaled to meet the aim at its limit.
        """
        scale = np.where(self._screen.needs_margin, 1, aim).astype(np.float32)
        return (self._corrected * scale).max(axis=1)

    def uncorrected(self) -> Array:
        """Return the screen's own figure for each plan, without the duty of banks."""
        return (self._fast * self._screen.needs_margin).max(axis=1)

    def tightest_scenario(self, row: int) -> str:
        usage = self._corrected[row]
        return str(self._scenarios[(usage * (self._screen.needs_margin | (usage > 1))).argmax()])
