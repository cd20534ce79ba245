"""Evaluates candidate banks in the judge's states and by its criteria, on the reduced networks.

It only proposes. Where ``assess`` finds a state or a value that this missed, it learns from that.
"""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from harmonix.base.arrays import SQRT3, Array
from harmonix.compliance.findings import Finding, tightest_first
from harmonix.design.parts.candidates import Candidates
from harmonix.design.parts.costs import branch_costs
from harmonix.design.reduced.bench import Bench
from harmonix.design.reduced.trial import Constraint, Judged, Sight, Trial

_VALUES_AT_ONCE = 400_000
_HOPELESS_USAGE = 1e6  # of a bank that has no finite solution


@cache
def keep_freed_memory() -> None:
    """Once glibc has freed one large block, it keeps the next ones instead of returning their pages.

    Fetching those pages again for every array would take a third of a search's time.
    """
    np.empty(30_000_000, dtype=np.uint8)


class Evaluator(Bench):
    @cached_property
    def corrections(self) -> dict[tuple[str, str | int, str], float]:
        """Return a full solution's value over this evaluator's, by scenario, location and quantity."""
        return {}

    def correct(
        self, judged: Judged, findings: Sequence[Finding], names: Sequence[str], both_ways: bool
    ) -> None:
        """Scale each constraint to what full solutions found for one bank, whose branches have ``names``."""
        branches = {f"filters.{name}": k for k, name in enumerate(names)}
        full: dict[tuple[str, str | int, str], float] = {}
        for finding in reversed(tightest_first(findings)):
            full[
                finding.scenario, branches.get(finding.location, finding.location), finding.quantity
            ] = finding.usage
        fast: dict[tuple[str, str | int, str], float] = {}
        for constraint, usage in zip(judged.constraints, judged.usage[:, 0].tolist()):
            key = self._key(constraint)
            fast[key] = max(fast.get(key, 0.0), usage * constraint.share)
        for key in fast.keys() & full.keys():
            if fast[key] > 1e-3 and (both_ways or full[key] > fast[key]):
                factor = min(max(full[key] / fast[key], 0.2), 5.0)
                self.corrections[key] = self.corrections.get(key, 1.0) * factor

    def _key(self, constraint: Constraint) -> tuple[str, str | int, str]:
        scenario = self.conditions[constraint.condition].scenario.name
        return scenario, constraint.location, constraint.quantity

    def least_cost(self, banks: Candidates) -> Array:
        """Return what each bank would cost if it carried no harmonics, and did not raise the voltage."""
        scenario = next(name for name in self.written if name not in self.closing.most_kvar)
        written = self.written[scenario]
        order = np.array([written.scenario.site.frequency_pu])
        # The stars of an unbalanced bus can lie a little below its phases.
        volts = 0.97e3 / SQRT3 * written.supply.least_pu * [place.kv for place in self.places]
        siemens = banks.admittances(order, np.ones((1, len(banks.shape), 2)))[0, :, 0]
        amps = np.abs(siemens) * volts[banks.place]
        amps[: len(self.converted)] = 0
        costs = branch_costs(banks, self.plant.prices, order, amps[None, None], len(self.converted))
        return costs.sum(axis=(0, 1))

    def judge(self, banks: Candidates, drift: Array, sight: Sight | None = None) -> Judged:
        """``drift`` is [corner, branch, 2], the nominal one first. By default all meet all conditions.

        A ``sight`` must begin with the written scenarios, each with the nominal corner first.
        """
        sight = sight or self._everything(drift)
        return self._in_parts(banks, drift, sight, list(sight), in_full=True)

    def glance(self, banks: Candidates, drift: Array, number: int, corner: int) -> Judged:
        """Judge some of the constraints in one condition and at one corner, with no costs."""
        sight = self.written_sight([0]) if any(self.plant.before.demands.values()) else {}
        sight[number] = list(dict.fromkeys([*sight.get(number, ()), corner]))
        return self._in_parts(banks, drift, sight, [number], in_full=False)

    def usage_by_order(self, banks: Candidates, drift: Array) -> Array:
        """Return the largest share of a limit that one bank leaves at each order."""
        return Trial(self, banks, drift, self._everything(drift), in_full=False).usage_by_order()

    def _everything(self, drift: Array) -> Sight:
        return dict.fromkeys(range(len(self.conditions)), range(len(drift)))

    def _in_parts(
        self, banks: Candidates, drift: Array, sight: Sight, numbers: Sequence[int], in_full: bool
    ) -> Judged:
        keep_freed_memory()
        rows = max(self.conditions[k].reduction.open_circuit[..., 0].size for k in sight)
        step = max(1, _VALUES_AT_ONCE // (max(map(len, sight.values())) * (rows + 10)))
        with np.errstate(all="ignore"):
            parts = [
                Trial(self, banks.take(slice(k, k + step)), drift, sight, in_full).judged(numbers)
                for k in range(0, len(banks), step)
            ]
        constraints = parts[0].constraints
        usage = np.concatenate([part.usage for part in parts], axis=1)
        usage[~(usage < np.inf)] = _HOPELESS_USAGE
        if self.corrections:
            factors = [
                self.corrections.get(self._key(constraint), 1.0) for constraint in constraints
            ]
            usage *= np.array(factors)[:, None]
        costs = np.concatenate([part.costs for part in parts], axis=2)
        others = np.concatenate([part.others for part in parts], axis=1)
        others[~(others < np.inf)] = 0
        return Judged(costs, usage, others, constraints, [part.parts[0] for part in parts])
